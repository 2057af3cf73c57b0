"""Certificates that no local flux exists.

The discrete Euler operator, sum over k of (dR/du[i+k]) moved back by k, is 0 on every divergence.
It applies to an explicit scheme, whose data are free. For any scheme, the total of a divergence
over a periodic lattice is 0. A flux may use earlier layers, so both start as far back as the
equations there restrict the state.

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

from verifier.conservation.explicit_schemes import Evolution, levels
from verifier.conservation.periodic_lattice import Torus, is_periodic, rank_at
from verifier.decide.session import Session
from verifier.decide.variety import Variety
from verifier.errors import NoValue, TooLarge
from verifier.expressions.conditions import domain
from verifier.expressions.derivatives import gradient
from verifier.expressions.printing import full_name
from verifier.expressions.substitution import shift
from verifier.expressions.tree import (
    Expr,
    Variable,
    add,
    symbols_of,
)
from verifier.lattice.reading import Lattice
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result
from verifier.model.window import Window, stencil
from verifier.numeric.balls import is_nonzero
from verifier.numeric.random_values import Style
from verifier.numeric.sampling import SEARCH_BITS

_DRAWS, _SIMPLE_CONDITION, _LONGEST_PERIOD, _MOST_OPEN_POINTS = 4, 20, 5, 2
_TOTAL = "the change of the total"


def by_euler_operator(
    session: Session, evolution: Evolution, change: Expr, depth: Callable[[], int]
) -> Result | None:
    """The witness is that with the shortest past, but it counts only if one has the whole past."""
    first = levels(evolution.lattice, change)[0]

    def from_layer(layer: int) -> Result | None:
        derivatives = _derivatives(session.case, evolution, change, layer)
        results = (_at_free_data(session, *derivative) for derivative in derivatives)
        return next((result for result in results if result is not None), None)

    shortest = from_layer(first)
    if shortest is None or from_layer(first - depth()) is None:
        return None
    return shortest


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
            window.with_margin().lay(lattice.geometric.values()),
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
    result = _refutation(session, premises(low, high), _TOTAL, total)
    formulas = [total, *torus.scheme(low, high)]
    variety = session.variety(premises(low, high))
    if result is None or not _are_independent(variety, formulas, torus.state(formulas)):
        return None
    return _with_positions_of(formulas, session.case, result)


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
    return bool(rows) and rank_at(variety.samples.points[0][1], rows, values) == len(rows)
