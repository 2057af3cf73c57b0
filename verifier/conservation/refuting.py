"""Certificates that no local flux exists.

The discrete Euler operator, sum over k of (dR/du[i+k]) moved back by k, is 0 on every divergence.
It applies to an explicit scheme, whose data are free. For any scheme, the total of a divergence
over a periodic lattice is 0. Both start a layer earlier than they must, as a flux may use that.

A flux that holds a position is not periodic: x*G has the divergence G*dx if G has none.
Such a G is a constant, or makes the equations on the periodic lattice depend on each other. So a
periodic state counts only where those equations and the total have independent gradients.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, product
from math import prod
from random import Random

from verifier.conservation.evolution import Evolution, fixed_names, levels
from verifier.conservation.lattices import Lattice
from verifier.deciding.ranks import RANK_BITS
from verifier.deciding.session import Session
from verifier.deciding.variety import Variety
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, domain
from verifier.expressions.differentiating import gradient
from verifier.expressions.printing import full_name
from verifier.expressions.substituting import Rewriter, replacing, shift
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
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result
from verifier.model.window import Window, stencil
from verifier.numeric.balls import is_nonzero
from verifier.numeric.draws import Style
from verifier.numeric.matrices import certain_rank
from verifier.numeric.sampling import SEARCH_BITS

_DRAWS, _SIMPLE_CONDITION, _LONGEST_PERIOD, _MOST_OPEN_POINTS = 4, 20, 5, 2
_TOTAL = "the change of the total"


def by_euler_operator(session: Session, evolution: Evolution, change: Expr) -> Result | None:
    first = levels(evolution.lattice, change)[0]
    with_past = _derivatives(session.case, evolution, change, first - 1)
    if all(_at_free_data(session, *derivative) is None for derivative in with_past):
        return None
    layers = (_derivatives(session.case, evolution, change, k) for k in (first, first - 1))
    results = (_at_free_data(session, *derivative) for derivative in chain(*layers))
    return next((result for result in results if result is not None), None)


def _at_free_data(session: Session, name: str, goal: Expr, premises: Premises) -> Result | None:
    """Conditions on the solution are only checked at each point: solving with them is slow."""
    on_values = [c for c in premises.conditions if session.case.space.has_dependent(c.expr)]
    simple = [c for c in on_values if c.expr.size <= _SIMPLE_CONDITION]
    kept = (c for c in premises.conditions if c not in on_values or c in simple)
    question = session.ask(replace(premises, conditions=tuple(kept)))
    for branch, _ in question.variety.samples.points:
        styles = (Style.SIMPLE, Style.GENERIC, Style.WIDE)
        for point in chain(*(question.variety.sample(branch, s, name, _DRAWS) for s in styles)):
            at = point.at(SEARCH_BITS)
            with suppress(NoValue):
                if all(map(at.holds, on_values)) and is_nonzero(at(goal)):
                    result = question.at(f"d({_TOTAL})/d{name}", goal, point)
                    if result is not None:
                        reason = f"the change of its total depends on {name}, so no flux exists"
                        return _with_positions_of(
                            [goal], session.case, replace(result, reason=reason)
                        )
    return None


def _derivatives(
    case: Case, evolution: Evolution, change: Expr, first: int
) -> Iterator[tuple[str, Expr, Premises]]:
    """The Euler operator for each free value of the layers from `first` on, and where it is."""
    lattice = evolution.lattice
    reduce = evolution.from_layer(first)
    reduced, sums = reduce(change), dict[Expr, list[Expr]]()
    for leaf, slope in gradient(reduced).items():
        if isinstance(leaf, Variable) and case.space.has_dependent(leaf):
            back = lattice.as_shift(tuple(-k for k in lattice.offset_of(leaf)))
            own = shift(leaf, back, case.space.indices)
            sums.setdefault(own, []).append(shift(slope, back, case.space.indices))
    for leaf, slopes in sums.items():
        goal = add(*slopes)
        window = Window.around(stencil([goal, change, leaf]), case.space.indices)
        known = [
            *window.lay_conditions(case.assumptions),
            *domain(window.lay(lattice.equations.values())),
        ]
        premises = Premises.of(case).plus(
            window.with_margin().lay(lattice.geometric),
            [*(c.map(reduce) for c in known), *domain([goal, reduced])],
        )
        yield full_name(leaf), goal, premises


def _refutation(session: Session, premises: Premises, label: str, goal: Expr) -> Result | None:
    """Only at the first sample points: a proof is of no use here."""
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
            result = _on_torus(session, lattice, change, periods) if repeats else None
            if result is not None:
                size = " x ".join(map(str, periods))
                return replace(result, reason=f"its total changes on a lattice of period {size}")
        except (NoValue, TooLarge):
            return None
    return None


def _periods(dimension: int, sizes: range) -> list[tuple[int, ...]]:
    found = product(range(1, _LONGEST_PERIOD + 1), repeat=dimension)
    return sorted((periods for periods in found if prod(periods) in sizes), key=prod)


def _length(lattice: Lattice, name: str, place: int) -> Expr:
    """How far an independent variable advances in one period."""
    if lattice.steps.get((name, lattice.across[place])) is ZERO:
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
        moved = lattice.normal(replacing(onward)(expr))
        if moved is not lattice.normal(expr) and not field.is_zero(moved - lattice.normal(expr)):
            return False
    return True


def _wrapping(lattice: Lattice, periods: tuple[int, ...]) -> Callable[[Expr], Expr]:
    def rule(expr: Expr) -> Expr:
        if not isinstance(expr, Variable):
            return expr
        turns, offset = zip(*map(divmod, lattice.offset_of(expr), periods), strict=True)
        point = lattice.as_shift(offset, expr.shift[lattice.along])
        value = variable(expr.name, point, expr.indices, expr.site)
        if expr.name not in lattice.space.independent:
            return value
        return add(value, *(k * _length(lattice, expr.name, i) for i, k in enumerate(turns)))

    return Rewriter(rule)


def _on_torus(
    session: Session, lattice: Lattice, change: Expr, periods: tuple[int, ...]
) -> Result | None:
    """The state needs a past only if that could rule it out. Raises NoValue and TooLarge."""
    case, wrap, layers = session.case, _wrapping(lattice, periods), levels(lattice, change)

    def copies(expr: Expr, own: Sequence[int], low: int, high: int) -> Iterator[Expr]:
        for time in range(low - min(own), high - max(own) + 1):
            for offset in product(*map(range, periods)):
                yield wrap(shift(expr, lattice.as_shift(offset, time), case.space.indices))

    def around(expr: Expr, low: int) -> Iterator[Expr]:
        own = [point[lattice.along] for point in stencil([expr])] or [0]
        return copies(expr, own, low - 1, layers[-1] + 1)

    def scheme(low: int) -> list[Expr]:
        laid = (copies(e, levels(lattice, e), low, layers[-1]) for e in lattice.equations.values())
        return list(chain(*laid))

    def premises(low: int) -> Premises:
        equations = [*scheme(low), *chain(*(around(e, low) for e in lattice.geometric))]
        known = [Condition(e, c.relation) for c in case.assumptions for e in around(c.expr, low)]
        chosen = _some_data(lattice, equations, low) if prod(periods) > _MOST_OPEN_POINTS else []
        return Premises.of(case).plus([*equations, *chosen], [*known, *domain([total])])

    total = add(*copies(change, layers, layers[0], layers[-1]))
    result = _refutation(session, premises(layers[0]), _TOTAL, total)
    if result is None:
        return None
    variety, first = session.variety(premises(layers[0])), layers[0]
    formulas = [total, *scheme(first)]
    state = [z for z in symbols_of(Variable, formulas) if z.name not in fixed_names(lattice)]
    if not _are_independent(variety, formulas, state):
        return None
    if not _is_reversible(variety, lattice, first):
        result = _refutation(session, premises(first - 1), _TOTAL, total)
        formulas += scheme(first - 1)
    return None if result is None else _with_positions_of(formulas, case, result)


def _with_positions_of(formulas: Sequence[Expr], case: Case, result: Result) -> Result:
    """Leaves out of the witness the points of the lattice that these formulas do not have."""
    if result.witness is None:
        return result
    used = set(map(full_name, symbols_of(Variable, formulas)))
    point = {
        name: value
        for name, value in result.witness.point.items()
        if name in used or name.partition("[")[0] not in case.space.independent
    }
    return replace(result, witness=replace(result.witness, point=point)) if point else result


def _some_data(lattice: Lattice, equations: Sequence[Expr], first: int) -> list[Expr]:
    """Small numbers for the first layer, but for its stages. Solving for all data is slow."""
    values = [z for z in symbols_of(Variable, equations) if lattice.space.has_dependent(z)]
    evolving = {z.name for z in values if z.shift[lattice.along] > first}
    has_stages, random = len(lattice.equations) > len(evolving), Random(len(values))
    data = (z for z in values if z.name in evolving or not has_stages)
    return [z - random.randint(1, 5) for z in data if z.shift[lattice.along] == first]


def _is_reversible(variety: Variety, lattice: Lattice, first: int) -> bool:
    """Whether the equations can be solved for their first layer, so that a past forces nothing."""
    equations = [e for e in variety.premises.equations if lattice.space.has_dependent(e)]
    values = [z for z in symbols_of(Variable, equations) if z.shift[lattice.along] == first]
    values = [z for z in values if z.name not in fixed_names(lattice)]
    rows = [e for e in equations if len(e.leaves) > 1 and not e.leaves.isdisjoint(values)]
    return _are_independent(variety, rows, values)


def _are_independent(variety: Variety, rows: Sequence[Expr], values: Sequence[Expr]) -> bool:
    """Whether their gradients in these values certainly are, at the first sample point."""
    at = variety.samples.points[0][1].at(RANK_BITS)
    matrix = [[at(gradient(row).get(z, ZERO)) for z in values] for row in rows]
    return bool(rows) and certain_rank(matrix, RANK_BITS) == len(rows)
