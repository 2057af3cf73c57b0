"""The discrete Euler operator, as a certificate that no local flux exists.

It is the sum over k of (dR/du[i+k]) moved back by k, and is 0 on every divergence R. It applies to
an explicit scheme, whose data are free. A flux may use earlier layers, so it starts as far back as
the equations there restrict the state.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from verifier.conservation.explicit_schemes import Evolution, levels
from verifier.conservation.periodic_states import (
    TOTAL,
    with_positions_of,
)
from verifier.decide.session import Session
from verifier.errors import NoValue
from verifier.expressions.conditions import domain
from verifier.expressions.printing import full_name
from verifier.expressions.tree import (
    Expr,
)
from verifier.expressions.variations import euler_operator
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.results import Result
from verifier.model.window import Window, stencil
from verifier.numeric.balls import is_nonzero
from verifier.numeric.random_values import Style
from verifier.numeric.sampling import SEARCH_BITS

_DRAWS, _SIMPLE_CONDITION = 4, 20


def by_euler_operator(
    session: Session, evolution: Evolution, change: Expr, depth: Callable[[], int | None]
) -> Result | None:
    """The witness is that with the shortest past, but it counts only if one has the whole past."""
    first = levels(evolution.lattice, change)[0]

    def from_layer(layer: int) -> Result | None:
        derivatives = _derivatives(session.case, evolution, change, layer)
        results = (_at_free_data(session, *derivative) for derivative in derivatives)
        return next((result for result in results if result is not None), None)

    shortest = from_layer(first)
    if shortest is None or (back := depth()) is None or from_layer(first - back) is None:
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
                    result = question.at(f"d({TOTAL})/d{name}", goal, point)
                    if result is not None:
                        reason = f"the change of its total depends on {name}, so no flux exists"
                        return with_positions_of(
                            [goal], session.case, replace(result, reason=reason)
                        )
    return None


def _derivatives(
    case: Case, evolution: Evolution, change: Expr, first: int
) -> Iterator[tuple[str, Expr, Premises]]:
    """The Euler operator for each free value of the layers from `first` on, and where it is."""
    lattice = evolution.lattice
    reduce = evolution.from_layer(first)
    reduced = reduce(change)
    slopes = euler_operator(case.space, reduced, lattice.across).items()
    for leaf, goal in (own for own in slopes if case.space.has_dependent(own[0])):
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
