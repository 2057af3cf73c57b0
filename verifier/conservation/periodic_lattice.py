"""A scheme on a lattice that is periodic in space, and how many of its layers a state needs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import chain, count, product

from verifier.conservation.explicit_schemes import fixed_names, levels
from verifier.decide.generic_rank import RANK_BITS
from verifier.decide.session import Session
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, domain
from verifier.expressions.derivatives import gradient
from verifier.expressions.substitution import Rewriter, replacing, shift
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Index,
    Variable,
    add,
    parameter,
    symbols_of,
    variable,
)
from verifier.lattice.reading import Lattice
from verifier.model.premises import Premises
from verifier.model.window import stencil
from verifier.numeric.certified_rank import certain_rank
from verifier.numeric.points import Point


class Torus:
    def __init__(self, lattice: Lattice, periods: tuple[int, ...]):
        self.lattice, self.periods, self._wrap = lattice, periods, _wrapping(lattice, periods)

    def copies(self, expr: Expr, own: Sequence[int], low: int, high: int) -> Iterator[Expr]:
        """At every point, and at each time at which its layers `own` lie from `low` to `high`."""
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
        structure = self.lattice.structure
        low = min(low, high - structure.span)
        if len(structure.unknowns) * structure.span <= 1:
            return low, high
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
        return rank_at(point, equations, values) - rank_at(point, equations, outer)


def rank_at(point: Point, rows: Sequence[Expr], values: Sequence[Expr]) -> int:
    """Of the gradients in these values, at least. Raises NoValue."""
    at = point.at(RANK_BITS)
    matrix = [[at(gradient(row).get(z, ZERO)) for z in values] for row in rows]
    return certain_rank(matrix, RANK_BITS) if rows and values else 0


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
