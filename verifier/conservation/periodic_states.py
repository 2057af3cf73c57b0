"""Periodic solutions whose total changes, as a certificate that no local flux exists.

The total of a divergence over a periodic lattice is 0, for any scheme. But a flux that holds a
position is not periodic: x*G has the divergence G*dx if G has none. Such a G is a constant, or
makes the equations on the periodic lattice depend on each other. So a periodic state counts only
where those equations and the total have independent gradients, and with all its binding layers.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain, count, product
from math import prod
from random import Random

from verifier.conservation.explicit_schemes import fixed_names, levels
from verifier.decide.generic_rank import rank_at
from verifier.decide.session import Session
from verifier.decide.variety import Variety
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, domain
from verifier.expressions.derivatives import jacobian
from verifier.expressions.substitution import Rewriter, replacing, shift
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Index,
    Variable,
    add,
    leaves_of,
    parameter,
    symbols_of,
    variable,
)
from verifier.lattice.reading import Lattice
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, restricted
from verifier.model.window import stencil

_LONGEST_PERIOD, _MOST_OPEN_POINTS = 5, 2
TOTAL = "the change of the total"


class Torus:
    def __init__(self, lattice: Lattice, periods: tuple[int, ...]):
        self.lattice, self.periods, self._wrap = lattice, periods, _wrapping(lattice, periods)

    def copies(self, expr: Expr, own: Sequence[int], low: int, high: int) -> Iterator[Expr]:
        """The formula at every point and time at which its layers lie from `low` to `high`."""
        lattice = self.lattice
        for time in range(low - min(own), high - max(own) + 1):
            for offset in product(*map(range, self.periods)):
                yield self._wrap(shift(expr, lattice.as_shift(offset, time), lattice.space.indices))

    def scheme(self, low: int, high: int) -> list[Expr]:
        equations = self.lattice.equations.values()
        return [
            own for e in equations for own in self.copies(e, levels(self.lattice, e), low, high)
        ]

    def nodes(self, low: int, high: int) -> Premises:
        """The lattice equations and the assumptions, on these layers and one more on each side."""
        lattice = self.lattice

        def around(expr: Expr) -> Iterator[Expr]:
            own = [point[lattice.time] for point in stencil([expr])] or [0]
            return self.copies(expr, own, low - 1, high + 1)

        known = (Condition(e, c.relation) for c in lattice.case.assumptions for e in around(c.expr))
        equations = chain(*map(around, lattice.geometric.values()))
        return Premises.of(lattice.case).plus(equations, known)

    def state(self, exprs: Iterable[Expr]) -> list[Variable]:
        """The values in these formulas that evolve."""
        return [z for z in symbols_of(Variable, exprs) if z.name not in fixed_names(self.lattice)]

    def binding_layers(self, session: Session, low: int, high: int) -> tuple[int, int] | None:
        """The first and the last layer whose equations restrict the values from `low` to `high`.

        A stored value is tied to the others by an earlier equation, and one that looks ahead by a
        later one. Take a stretch that is as long as any equation. If one more layer on each side
        forces nothing new on it, neither does the next, as the scheme is the same at every time.
        None if no point is found to take the ranks at.
        """
        low = min(low, high - self.lattice.structure.span)
        forced = cache(partial(self._forced, session, low, high))
        try:
            depth = next(k for k in count() if forced(k + 1, k + 1) <= forced(k, k))
            ahead = depth if forced(depth, depth) > forced(depth, 0) else 0
            back = depth if forced(depth, ahead) > forced(0, ahead) else 0
        except NoValue:
            return None
        return low - back, high + ahead

    def _forced(self, session: Session, low: int, high: int, back: int, ahead: int) -> int:
        """How many equations the longer stretch puts on the shorter, at a generic point."""
        first, last, time = low - back, high + ahead, self.lattice.time
        equations = self.scheme(first, last)
        variety = session.variety(self.nodes(first, last).plus((), domain(equations)))
        if variety.emptiness:
            raise NoValue
        values, point = self.state(equations), variety.samples.points[0][1]
        outer = [z for z in values if not low <= z.shift[time] <= high]
        whole, outside = jacobian(equations, values), jacobian(equations, outer)
        return rank_at(point, whole) - rank_at(point, outside)


def depth_of_past(session: Session, lattice: Lattice, layers: Sequence[int]) -> int:
    """How many layers before these can restrict the totals over them, and at least one."""
    structure, periods = lattice.structure, (1,) * len(lattice.across)
    most = structure.state_size
    if most <= 1:
        return 1
    with suppress(NoValue, TooLarge):
        if all(is_periodic(lattice, equation, periods) for equation in lattice.equations.values()):
            found = Torus(lattice, periods).binding_layers(session, layers[0], layers[-1])
            if found:
                return max(layers[0] - found[0], 1)
    # Each further layer that restricts the state takes one of its dimensions.
    return most + max(structure.span - (layers[-1] - layers[0]), 0)


def _length(lattice: Lattice, name: str, place: int) -> Expr:
    """How far an independent variable advances in one period."""
    if lattice.geometry.steps.get((name, lattice.across[place])) is ZERO:
        return ZERO
    index = lattice.space.indices[lattice.across[place]]
    return parameter(lattice.case.fresh_name(f"period_of_{name}_in_{index}"))


def is_periodic(lattice: Lattice, expr: Expr, periods: tuple[int, ...]) -> bool:
    """Whether it has the same value one period on, wherever the solution has."""
    space, field = lattice.space, Field(symbols=len(expr.leaves))
    for place, (axis, period) in enumerate(zip(lattice.across, periods, strict=True)):
        positions = (z for z in symbols_of(Variable, [expr]) if z.name in space.independent)
        onward: dict[Expr, Expr] = {z: z + _length(lattice, z.name, place) for z in positions}
        onward |= {
            z: z + period for z in symbols_of(Index, [expr]) if z.name == space.indices[axis]
        }
        moved = lattice.geometry.normal(replacing(onward)(expr))
        if moved is not lattice.geometry.normal(expr) and not field.is_zero(
            moved - lattice.geometry.normal(expr)
        ):
            return False
    return True


def _wrapping(lattice: Lattice, periods: tuple[int, ...]) -> Callable[[Expr], Expr]:
    def rule(expr: Expr) -> Expr:
        if not isinstance(expr, Variable):
            return expr
        turns, offset = zip(*map(divmod, lattice.offset_of(expr), periods), strict=True)
        point = lattice.as_shift(offset, expr.shift[lattice.time])
        value = variable(expr.name, point, expr.indices, expr.site)
        if expr.name not in lattice.space.independent:
            return value
        return add(value, *(k * _length(lattice, expr.name, i) for i, k in enumerate(turns)))

    return Rewriter(rule)


def _refutation(session: Session, premises: Premises, label: str, goal: Expr) -> Result | None:
    """A refutation at the first sample points, if there is one. A proof is of no use here."""
    question = session.ask(premises)
    if question.variety.emptiness or not question.variety.nonzero_at(goal):
        return None
    result = question.one(label, [goal])
    return result if result.verdict == REFUTED else None


def by_periodic_state(
    session: Session, lattice: Lattice, change: Expr, sizes: range
) -> Result | None:
    """The change may have had multiples of the equations taken from it."""
    for periods in _periods(len(lattice.across), sizes):
        formulas = [
            change,
            *lattice.equations.values(),
            *(c.expr for c in lattice.case.assumptions),
        ]
        try:
            repeats = all(is_periodic(lattice, formula, periods) for formula in formulas)
            result = _on_torus(session, Torus(lattice, periods), change) if repeats else None
            if result is not None:
                size = " x ".join(map(str, periods))
                return replace(result, reason=f"its total changes on a lattice of period {size}")
        except (NoValue, TooLarge):
            return None
    return None


def _periods(dimension: int, sizes: range) -> list[tuple[int, ...]]:
    found = product(range(1, _LONGEST_PERIOD + 1), repeat=dimension)
    return sorted((periods for periods in found if prod(periods) in sizes), key=prod)


def _on_torus(session: Session, torus: Torus, change: Expr) -> Result | None:
    """The state has all the past and future that could rule it out. Raises NoValue and TooLarge."""
    lattice, layers = torus.lattice, levels(torus.lattice, change)
    total = add(*torus.copies(change, layers, layers[0], layers[-1]))

    def premises(low: int, high: int) -> Premises:
        equations = torus.scheme(low, high)
        is_large = prod(torus.periods) > _MOST_OPEN_POINTS
        chosen = _some_data(lattice, equations, low) if is_large else []
        return torus.nodes(low, high).plus([*equations, *chosen], domain([total]))

    narrow = session.variety(premises(layers[0], layers[-1]))
    if narrow.emptiness or not narrow.nonzero_at(total):
        return None
    if (binding := torus.binding_layers(session, layers[0], layers[-1])) is None:
        return None
    low, high = binding
    if low == layers[0] and not _is_reversible(narrow, torus, low):
        low -= 1
    result = _refutation(session, premises(low, high), TOTAL, total)
    formulas = [total, *torus.scheme(low, high)]
    variety = session.variety(premises(low, high))
    if result is None or not _are_independent(variety, formulas, torus.state(formulas)):
        return None
    return with_positions_of(formulas, session.case, result)


def with_positions_of(formulas: Sequence[Expr], case: Case, result: Result) -> Result:
    """Leaves out of the witness the points of the lattice that these formulas do not have."""
    if result.witness is None:
        return result
    used = set(leaves_of(formulas))
    witness = restricted(
        result.witness,
        lambda z: z in used or not isinstance(z, Variable) or z.name not in case.space.independent,
    )
    return replace(result, witness=witness) if witness.point else result


def _some_data(lattice: Lattice, equations: Sequence[Expr], first: int) -> list[Expr]:
    """Small numbers for the first layer, but for its stages. Solving for all data is slow."""
    values = [z for z in symbols_of(Variable, equations) if lattice.space.has_dependent(z)]
    evolving = {z.name for z in values if z.shift[lattice.time] > first}
    has_stages, random = len(lattice.equations) > len(evolving), Random(len(values))
    data = (
        z
        for z in values
        if (z.name in evolving or not has_stages) and z.name not in lattice.defined
    )
    return [z - random.randint(1, 5) for z in data if z.shift[lattice.time] == first]


def _is_reversible(variety: Variety, torus: Torus, first: int) -> bool:
    """Whether the equations can be solved for their first layer, so that a past forces nothing."""
    equations = list(filter(torus.lattice.space.has_dependent, variety.premises.equations))
    values = [z for z in torus.state(equations) if z.shift[torus.lattice.time] == first]
    rows = [e for e in equations if len(e.leaves) > 1 and not e.leaves.isdisjoint(values)]
    return _are_independent(variety, rows, values)


def _are_independent(variety: Variety, rows: Sequence[Expr], values: Sequence[Expr]) -> bool:
    """Whether their gradients in these values certainly are, at the first sample point."""
    return bool(rows) and rank_at(variety.samples.points[0][1], jacobian(rows, values)) == len(rows)
