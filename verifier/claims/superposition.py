"""superposition: a linear combination of two solutions on one lattice is a solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.errors import Contradiction
from verifier.expressions.conditions import domain
from verifier.expressions.printing import text
from verifier.expressions.substituting import placing, replacing
from verifier.expressions.tree import Expr, parameter
from verifier.model.findings import Finding
from verifier.model.premises import Premises
from verifier.model.results import UNDECIDED, Result, adding
from verifier.reading.declarations import items, table
from verifier.reading.formulas import parse_expression
from verifier.reading.objects import require_one_point

if TYPE_CHECKING:
    from verifier.deciding.session import Session


@dataclass(frozen=True)
class Superposed(Finding):
    combination: Mapping[str, str]
    """Each variable in terms of its values in the two solutions."""


def _read(source: Source) -> tuple[Expr, ...]:
    tables, scope, found = source.tables, source.scope, []
    for entry in items(table(tables, "superposition", ["linear_in"]), "linear_in"):
        found.append(require_one_point(entry.parse(parse_expression, scope), entry, "this"))
        if not scope.space.has_dependent(found[-1]):
            raise entry.error("this must be a function of the dependent variables")
    if found and len(found) != len(scope.space.dependent):
        raise tables["superposition"].error("linear_in needs one entry for each dependent variable")
    return tuple(found)


LINEAR_IN = Table("superposition", _read)


def _check(session: Session, name: str) -> Result:
    from verifier.deciding.variety import NO_SOLUTION
    from verifier.exact.field import Field
    from verifier.groups.maps import image_symbol, solve_map

    case, scheme, linear_in = session.case, session.scheme, LINEAR_IN.of(session.case)
    space, window = case.space, case.window
    functions = dict(zip(space.dependent, linear_in, strict=True))
    own = session.window_around([]).lay_conditions(case.assumptions)
    try:
        field = Field([*domain(linear_in), *own])
    except Contradiction:
        return Result(verdict=UNDECIDED, reason=NO_SOLUTION)
    inverse = solve_map(functions, map(space.at, space.dependent), field)
    names = [{u: case.fresh_name(f"{u}{k}") for u in space.dependent} for k in (1, 2)]
    first, second = (placing({u: space.at(new) for u, new in copy.items()}) for copy in names)
    letter = "k" if "c" in space.dependent else "c"  # The copies of c are c1 and c2.
    while letter in space.dependent:
        letter += "k"
    a, b = (parameter(case.fresh_name(f"{letter}{k}")) for k in (1, 2))
    sums = {u: a * first(g) + b * second(g) for u, g in functions.items()}
    combine = replacing({image_symbol(u): total for u, total in sums.items()})
    values = {str(leaf): combine(value) for leaf, value in inverse.items()}
    both = placing(values)
    real = [*scheme.conditions, *window.lay_conditions(domain(linear_in))]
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
    return adding(result, Superposed(combination))


SUPERPOSITION = ClaimKind(
    prefix="superposition",
    names=lambda case: [None] if case.equations and LINEAR_IN.of(case) else [],
    check=_check,
    table=LINEAR_IN,
)
