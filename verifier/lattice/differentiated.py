"""Which derivatives of the equations a question needs, where there are continuous variables.

Each equation is matched with the highest derivative of an unknown of its own, its leader. If no
leader needs itself, the system is evolutionary: every derivative of a leader has one row that gives
it, and all other values are free data. The premises are then those rows, however far they reach.

Any other system is differentiated on the whole window, as far as Pryce's offsets say. It may still
hide constraints, so a witness has to extend to one order more, as it has to one point more. Where
Pryce's method fails, it has to extend by an order for each value of the state.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from verifier import effort
from verifier.errors import Contradiction, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.linear_algebra import row_reduce
from verifier.expressions.conditions import NONZERO, Condition
from verifier.expressions.derivatives import gradient
from verifier.expressions.rates import differentiated_equation, rate_order, rates_in
from verifier.expressions.substitution import shift, substitute
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Shift,
    Variable,
    add,
    multiply,
    parameter,
    symbols_of,
)
from verifier.lattice.structural_analysis import best_matching
from verifier.model.premises import Layout, Premises, differentiated

_OUTWEIGHING = 1_000
"""More than the order of any derivative."""


class Leader(NamedTuple):
    value: Variable
    equation: Expr


class DifferentialSystem:
    """Equations that hold at every lattice point, for all values of the variables `names`."""

    def __init__(self, equations: Sequence[Expr], names: Sequence[str]):
        self.names = names
        bare = [e for e in equations if isinstance(e, Variable) and len(e.rates) == 1]
        counts = Counter(z.unknown for z in set(bare))
        self.resting = frozenset(u for u, count in counts.items() if count == len(names))
        """The variables with an equation x_t = 0 for each continuous variable, as on a grid."""
        self.equations = [e for e in equations if self._values(e)]
        """Those on the other variables."""
        self.still = [e for e in equations if not self._values(e)]

    def _values(self, expr: Expr) -> list[Variable]:
        found = symbols_of(Variable, [expr])
        return [z for z in found if not z.is_shared and z.unknown not in self.resting]

    def _has_time(self, expr: Expr) -> bool:
        return any(z.is_shared for z in symbols_of(Variable, [expr]))

    def leaders(self, time: str = "") -> dict[str, Leader] | None:
        """By unknown, if the system is evolutionary. A derivative by `time` outranks all others."""

        def rank(value: Variable) -> int:
            return _OUTWEIGHING * value.rates.count(time) + len(value.rates)

        tops = [self._highest(equation, rank) for equation in self.equations]
        matched = _matched([{u: rank(own[0]) for u, own in top.items()} for top in tops])
        if any(map(self._has_time, self.still)) or len(matched) < len(tops):
            return None
        if any(len(tops[i][u]) > 1 for i, u in matched.items()):
            return None
        gains = {
            (u, other): rank(own[0]) - rank(tops[i][u][0])
            for i, u in matched.items()
            for other, own in tops[i].items()
            if other != u
        }
        # A path from an unknown back to itself must end at a lower derivative.
        for via, u, other in product(matched.values(), repeat=3):
            if (u, via) in gains and (via, other) in gains:
                through = gains[u, via] + gains[via, other]
                gains[u, other] = max(gains.get((u, other), through), through)
        if any(gain >= 0 for (u, other), gain in gains.items() if u == other):
            return None
        return {u: Leader(tops[i][u][0], self.equations[i]) for i, u in matched.items()}

    def _highest(
        self, equation: Expr, rank: Callable[[Variable], int]
    ) -> dict[str, list[Variable]]:
        """For each unknown, its values of the highest rank."""
        found: dict[str, list[Variable]] = {}
        for value in sorted(self._values(equation), key=rank, reverse=True):
            own = found.setdefault(value.unknown, [])
            own += [value] if not own or rank(own[0]) == rank(value) else []
        return found

    def row_for(self, leaders: Mapping[str, Leader], value: Expr) -> Expr | None:
        """The shift of a derivative of an equation that gives this value. None if it is free."""
        if not isinstance(value, Variable):
            return None
        if value.unknown in self.resting:
            return value if value.rates else None
        leader = leaders.get(value.unknown)
        if leader is None or Counter(leader.value.rates) - Counter(value.rates):
            return None
        further = Counter(value.rates) - Counter(leader.value.rates)
        row = differentiated_equation(leader.equation, further.elements(), self.resting)
        move = Shift(tuple(map(int.__sub__, value.shift, leader.value.shift)))
        return shift(row, move, value.indices)

    def rows_for(self, leaders: Mapping[str, Leader], exprs: Iterable[Expr]) -> list[Expr]:
        """The rows that write these formulas in the free data. Raises Undecided."""
        values, rows = symbols_of(Variable, exprs), list[Expr]()
        for value in values:
            if (row := self.row_for(leaders, value)) is not None:
                rows.append(row)
                values += [z for z in symbols_of(Variable, [row]) if z not in values]
            if len(rows) > effort.MOST_DIFFERENTIATED_ROWS:
                raise Undecided("it takes too many derivatives of the equations")
        return rows

    def depths(self, exprs: Sequence[Expr]) -> list[int]:
        """How often each equation is differentiated, to say all about the values in `exprs`."""
        tops = [self._highest(equation, lambda z: len(z.rates)) for equation in self.equations]
        orders = [{u: len(own[0].rates) for u, own in top.items()} for top in tops]
        matched, depths = _matched(orders), [0] * len(orders)
        if len(matched) < len(orders):
            # The derivatives of two equations for one unknown meet at the sum of their orders.
            highest = max(rate_order(exprs), rate_order(self.equations) * min(len(self.names), 2))
            return [max(highest, 1) - max(own.values()) for own in orders]
        while True:  # It ends, because no other matching has higher derivatives.
            reached = {
                u: max(own[u] + k for own, k in zip(orders, depths, strict=True) if u in own)
                for u in matched.values()
            }
            before, depths = depths, [reached[u] - orders[i][u] for i, u in sorted(matched.items())]
            if depths == before:
                break
        excess = (len(z.rates) - reached.get(z.unknown, len(z.rates)) for z in rates_in(exprs))
        further = max([0, *excess])
        return [depth + further for depth in depths]

    @property
    def further_orders(self) -> int:
        """Each derivative that still shows a new constraint takes one value from the state."""
        state = {(z.unknown, k) for z in rates_in(self.equations) for k in range(len(z.rates))}
        with suppress(NoValue, TooLarge):
            if self._has_regular_offsets():
                return 1
        return max(len(state), 1)

    def _has_regular_offsets(self) -> bool:
        """Whether the equations, differentiated by their offsets, give the highest derivatives.

        Shifts count as factors and coefficients as frozen, which only makes it singular sooner.
        """
        field, depths = Field(), self.depths(())
        values = [self._values(equation) for equation in self.equations]
        reached = {
            z.unknown: len(z.rates) + depth
            for depth, z in sorted(
                ((depth, z) for depth, own in zip(depths, values, strict=True) for z in own),
                key=lambda pair: pair[0] + len(pair[1].rates),
            )
        }
        rows = []
        for equation, depth, own in zip(self.equations, depths, values, strict=True):
            frozen: dict[Expr, Expr] = {z: parameter(f"({z.name})") for z in own}
            row = dict.fromkeys(reached, field.ring.zero)
            for z in (z for z in own if len(z.rates) + depth == reached[z.unknown]):
                moves = (parameter(f"(shift {a})") ** k for a, k in enumerate(z.shift))
                symbol = multiply(*moves, *(parameter(f"(by {t})") for t in z.rates))
                row[z.unknown] += field.value(substitute(gradient(equation)[z], frozen) * symbol)
            rows.append(list(row.values()))
        return len(row_reduce(rows, field.ring.normal)) == len(rows)


def separants(premises: Premises) -> list[Condition]:
    """That each equation gives a highest derivative. Elsewhere no solution need pass a point."""
    layout = premises.layout
    if layout is None or not layout.continuous:
        return []
    leaders = system_of(layout.equations, layout.continuous)[1] or {}
    slopes = [gradient(equation)[value] for value, equation in leaders.values()]
    found = [*layout.window.lay_conditions([Condition(z, NONZERO) for z in slopes if z.leaves])]
    for equation in premises.equations:
        highest = [z for z in rates_in([equation]) if len(z.rates) == rate_order([equation])]
        slopes = [gradient(equation)[z] for z in highest]
        if slopes and all(slope.leaves or slope is ZERO for slope in slopes):
            size = slopes[0] if len(slopes) == 1 else add(*(slope**2 for slope in slopes))
            found.append(Condition(size, NONZERO))
    with suppress(Contradiction, NoValue, TooLarge):
        return Field(premises.conditions).assume_new(found) if found else []
    return found


def _matched(orders: Sequence[Mapping[str, int]]) -> dict[int, str]:
    """An unknown for as many equations as possible, and among those with the highest sum."""
    unknowns = sorted({u for own in orders for u in own})
    bonus = 1 + sum(k for own in orders for k in own.values())
    weights = [[own[u] + bonus if u in own else 0 for u in unknowns] for own in orders]
    return {i: unknowns[j] for i, j in best_matching(weights).items()} if weights else {}


@lru_cache(maxsize=64)
def system_of(
    equations: tuple[Expr, ...], names: tuple[str, ...]
) -> tuple[DifferentialSystem, dict[str, Leader] | None]:
    """With its leaders, if it is evolutionary in any sense."""
    system = DifferentialSystem(equations, names)
    choices = map(system.leaders, names if len(names) == 1 else ("", *names))
    return system, next((own for own in choices if own is not None), None)


def with_derivatives(premises: Premises, goals: Sequence[Expr]) -> Premises:
    """The premises with the derivatives of their laid equations that bear on these goals."""
    layout = premises.layout
    if layout is None or not layout.continuous:
        return premises
    if layout.is_differentiated:
        further = rate_order(goals) - rate_order(layout.equations)
        return premises.laid_as(differentiated(layout, lambda _: further))
    system, leaders = system_of(layout.equations, layout.continuous)
    used = [*goals, *premises.equations, *(condition.expr for condition in premises.conditions)]
    if leaders is not None and layout.region is None:
        rows = system.rows_for(leaders, [*goals, *rates_in(used)])
        return premises.covering(rows).plus(rows)
    deeper = premises.laid_as(_deepened(layout, system, used))
    at_rest = (z for z in rates_in([*goals, *deeper.equations]) if z.unknown in system.resting)
    return deeper.plus(at_rest)


def _deepened(layout: Layout, system: DifferentialSystem, used: Sequence[Expr]) -> Layout:
    depths = dict(zip(system.equations, system.depths(used), strict=True))
    # An end equation may fix a value whose derivatives the interior has, as u[0] = sin(t) does.
    at_ends = rate_order([*used, *layout.equations]) + max(depths.values(), default=0)
    # What a jump kept out of the premises of a proof must still hold at a witness.
    further = system.further_orders + layout.has_kinks * max(depths.values(), default=0)
    layout = replace(layout, resting=system.resting, is_differentiated=True, further_orders=further)
    return differentiated(layout, lambda e: depths.get(e, at_ends - rate_order([e])))
