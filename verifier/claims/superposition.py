"""superposition: a linear combination of two solutions on one lattice is a solution."""

from dataclasses import replace

from verifier.claims.session import Session
from verifier.deciding.locus import NO_SOLUTION
from verifier.exact.field import Field
from verifier.exact.signs import Contradiction
from verifier.expressions.conditions import domain
from verifier.expressions.printing import text
from verifier.expressions.substituting import placing, replacing
from verifier.expressions.tree import parameter
from verifier.groups.maps import image_symbol, solve_map
from verifier.model.premises import Premises
from verifier.model.results import UNDECIDED, Result


def check_superposition(session: Session) -> Result:
    case, scheme = session.case, session.scheme
    space, window = case.space, case.window
    functions = dict(zip(space.dependent, case.linear_in, strict=True))
    own = session.window_around([]).lay_conditions(case.assumptions)
    try:
        field = Field([*domain(case.linear_in), *own])
    except Contradiction:
        return Result(verdict=UNDECIDED, reason=NO_SOLUTION)
    inverse = solve_map(functions, map(space.at, space.dependent), field)
    names = [{u: case.fresh_name(f"{u}{k}") for u in space.dependent} for k in (1, 2)]
    first, second = (placing({u: space.at(new) for u, new in copy.items()}) for copy in names)
    a, b = (parameter(case.fresh_name(name)) for name in ("c1", "c2"))
    sums = {u: a * first(g) + b * second(g) for u, g in functions.items()}
    combine = replacing({image_symbol(u): total for u, total in sums.items()})
    values = {leaf.data[0]: combine(value) for leaf, value in inverse.items()}
    both = placing(values)
    real = [*scheme.conditions, *window.lay_conditions(domain(case.linear_in))]
    in_range = window.lay(both(g) - sums[u] for u, g in functions.items() if g is not space.at(u))
    dependent = tuple(new for copy in names for new in copy.values())
    assumed = (c.map(copy) for copy in (first, second) for c in case.assumptions)
    pair = Premises.laid(
        replace(case, assumptions=tuple(dict.fromkeys(assumed))),
        dict.fromkeys(copy(e) for copy in (first, second) for e in case.residuals.values()),
        window,
    )
    premises = replace(pair, dependent=dependent).plus(
        in_range,
        [
            *window.lay_conditions(domain(values.values())),
            *(c.map(copy) for copy in (first, second, both) for c in real),
        ],
    )
    goals = {label: map(both, window.copies(e)) for label, e in case.residuals.items()}
    result = session.unless_vacuous(session.ask(premises).all(goals))
    combination = {name: text(value) for name, value in values.items()}
    return replace(result, details={**result.details, "combination": combination})
