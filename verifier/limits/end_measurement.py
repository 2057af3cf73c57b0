"""The second opinion on an end: the size of its residual, measured without any series.

Each variable is a polynomial with the derivatives of a solution at the end point, and arbitrary
ones where the series saw no need for any. Arb evaluates the equation as it was written, on a
lattice whose steps are multiples of one tiny scale. The logarithm of the residual to that base is
the power of the first term that is not 0.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, product
from math import factorial, prod
from random import Random

from flint import arb, ctx

from verifier import effort
from verifier.errors import NoValue
from verifier.expressions.sites import mean_position
from verifier.expressions.tree import Expr, Orders, Variable, leaves_of
from verifier.limits.differential_elimination import SolvedForm
from verifier.limits.end_series import EndSeries
from verifier.limits.measured_error import monomial_derivative
from verifier.numeric.balls import Evaluator, Number, is_nonzero, magnitude
from verifier.numeric.points import Point

_SLACK_BITS = 128
_SPECIMENS = 3
_SPARE_POWERS = 8
"""What cancellation may cost in precision, in powers of the scale."""


def measured_powers(
    series: EndSeries,
    label: str,
    specimens: Iterable[tuple[SolvedForm, Point]],
    equations: Sequence[Expr],
    highest: int,
) -> Iterator[int]:
    """The power of the scale in a row, on each specimen that is seen to satisfy the equations.

    Any power above `highest` may come out as a lower one that is still above it.
    """
    for form, point in islice(specimens, _SPECIMENS):
        with suppress(NoValue):
            rough = _jet(form, point, _SLACK_BITS)
            for expr in (*series.used, *equations):
                rough(expr)
            if (spread := rough.spread() + rough.saturation()) > effort.MOST_SPREAD_BITS:
                continue
            size = _SLACK_BITS + 4 * spread
            bits = size * (abs(highest) + _SPARE_POWERS * series.truncator.roots)
            with ctx.workprec(bits):
                at = _jet(form, point, bits)
                if any(is_nonzero(at(equation)) for equation in equations):
                    continue
                residual = _residual(series, series.rows[label], at, point, size)
                power = round(-magnitude(abs(residual).upper()) / size)
            if residual.is_zero() or power > highest:
                yield highest + 1
            elif is_nonzero(residual):
                yield power


def _jet(form: SolvedForm, point: Point, bits: int) -> Evaluator:
    def of_leaf(leaf: Expr) -> Number:
        formula = form.value_of(leaf)
        return point.at(bits)(leaf) if formula is None else at(formula)

    at = Evaluator(bits, of_leaf, {}, point.formula)
    return at


def _residual(series: EndSeries, row: Expr, at: Evaluator, point: Point, size: int) -> arb:
    space, lattice = series.truncator.case.space, series.truncator.lattice
    scale, random = arb(2) ** (-size * series.truncator.roots), Random(0)
    small = Evaluator(
        at.bits, lambda z: at(z) * scale if z in lattice.steps else at(z), {}, point.formula
    )
    true = {key: at(z) for z in leaves_of(series.used) if (key := space.as_derivative(z))}
    degree = max((sum(orders) for _, orders in true), default=0) + 1
    box = product(range(degree + 1), repeat=len(space.independent))
    all_orders = [Orders(orders) for orders in box if sum(orders) <= degree]
    weights = {
        u: [
            arb(true.get((u, orders), random.uniform(1, 2))) / prod(map(factorial, orders))
            for orders in all_orders
        ]
        for u in space.dependent
    }

    def of_leaf(leaf: Expr) -> Number:
        if not isinstance(leaf, Variable) or leaf.field not in weights:
            return small(lattice.geometry(leaf))
        places = (
            lattice.geometry(mean_position(space, x, leaf)) - space.at(x) for x in space.independent
        )
        away = [arb(small(place)) for place in places]
        value, taken = arb(0), list(map(leaf.rates.count, space.independent))
        for weight, orders in zip(weights[leaf.field], all_orders, strict=True):
            value += weight * monomial_derivative(away, orders, taken)
        return value

    return arb(Evaluator(at.bits, of_leaf, {}, point.formula)(row))
