"""Setting up mpmath patches from certified sample points."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement

from verifier import effort
from verifier.errors import NoValue, Undecided
from verifier.expressions.conditions import Condition
from verifier.expressions.rates import rate_order, rates_in, speed_of, with_rates
from verifier.expressions.substitution import Rewriter, choosing_functions, placing
from verifier.expressions.tree import Expr, Variable, index
from verifier.model.case import Case, LatticeSolution, PointMap
from verifier.model.findings import OnPatch
from verifier.model.window import Window
from verifier.numeric.balls import as_fraction
from verifier.numeric.mpmath_values import Float, float_text, from_fraction
from verifier.numeric.patches import NumericFlow, Patch, Reading, Trial, Values
from verifier.numeric.points import Point, functions_at
from verifier.numeric.sampling import SEARCH_BITS

Word = Sequence[PointMap | NumericFlow]


def _floats(point: Point) -> Callable[[Expr, int], Float]:
    return cache(lambda leaf, bits: from_fraction(as_fraction(point.at(2 * bits)(leaf)), 2 * bits))


def _particular(point: Point, exprs: Iterable[Expr]) -> Rewriter:
    return choosing_functions(functions_at(point, exprs))


def _rates(case: Case) -> list[Variable]:
    """Every derivative up to the scheme's order, at the base point. Each gets a column."""
    space = case.space
    highest = rate_order([*case.residuals.values(), *(c.expr for c in case.assumptions)])
    orders = range(1, highest + 1)
    each = [own for k in orders for own in combinations_with_replacement(space.continuous, k)]
    values = [space.value(name) for name in (*space.positions, *space.unknowns)]
    return rates_in(with_rates(value, own) for value in values for own in each)


def rates_on_window(case: Case) -> list[Expr]:
    """The derivatives that the image of an equation under a point map may have in it."""
    return case.window.lay(_rates(case))


def _with_rates(case: Case, element: PointMap | NumericFlow) -> PointMap | NumericFlow:
    """The same group element, acting on the derivatives too."""
    if isinstance(element, PointMap):
        images = {z.name: placing(element.images)(z) for z in _rates(case)}
        return replace(element, images={**element.images, **images})
    speeds = {z.name: speed_of(element.generator, z, case.space.continuous) for z in _rates(case)}
    return element._replace(generator={**element.generator, **speeds})


def _trial(case: Case, point: Point, size: int, start: Callable[[Patch, int], Values],
           own: Sequence[Condition], word: Word) -> Trial:  # fmt: skip
    if word and case.space.sites:
        raise Undecided("a flow without a closed form is not integrated at half indices")
    indices = case.space.indices
    corner = tuple(int(as_fraction(point.at(SEARCH_BITS)(index(name)))) for name in indices)
    patch = Patch(case.window, Window.box(indices, corner, [size] * len(indices)), _floats(point))
    conditions = [condition.expr for condition in (*case.assumptions, *own)]
    choose = _particular(point, [*case.residuals.values(), *conditions])
    word = [_with_rates(case, element) for element in word]
    return Trial(
        patch,
        start,
        {name: choose(residual) for name, residual in case.residuals.items()},
        [condition.map(choose) for condition in case.assumptions],
        [condition.map(choose) for condition in own],
        word,
    )


def solution_trial(
    case: Case, solution: LatticeSolution, point: Point, size: int, word: Word = ()
) -> Trial:
    """`point` gives the parameters, the arbitrary functions and the corner of the patch."""
    choose, space = _particular(point, solution.values.values()), case.space
    formulas = {**solution.values, **{z.name: placing(solution.values)(z) for z in _rates(case)}}

    def start(patch: Patch, bits: int) -> Values:
        times = {t: [patch.constant(space.at(t), bits)] for t in space.continuous}
        at = patch.columns(times, bits)
        return {name: at(choose(value)) for name, value in formulas.items()}

    return _trial(case, point, size, start, solution.conditions, word)


def window_trial(case: Case, point: Point, word: Word) -> Trial:
    """A trial of a word on one window, which starts from a point of the scheme."""

    def start(patch: Patch, bits: int) -> Values:
        space, points = case.space, list(case.window.points())
        names = (*space.lattice_variables, *(z.name for z in _rates(case)))
        return {v: [patch.constant(space.value(v, k), bits) for k in points] for v in names}

    return _trial(case, point, 1, start, (), word)


def guard_bits(point: Point, exprs: Iterable[Expr]) -> int:
    """Enough to span the sizes of the values met, as with steps of 1e-30 beside x = 1."""
    at = replace(point, _evaluators={}).at(SEARCH_BITS)
    try:
        for expr in exprs:
            at(expr)
    except NoValue:
        pass
    return min(2 * max(at.spread() - 32, 0), effort.MOST_GUARD_BITS)


def patch_finding(reading: Reading, indices: tuple[str, ...], digits: int) -> OnPatch:
    return OnPatch(
        points=reading.inside,
        outside=reading.outside,
        digits=digits,
        residual=float_text(reading.largest),
        equation=reading.equation,
        at=dict(zip(indices, reading.index, strict=True)),
    )
