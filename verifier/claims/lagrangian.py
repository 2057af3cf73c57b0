"""lagrangian, variational/V and noether/V: from an action to a scheme and its conservation laws."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.claims.equivalence import BrokenScheme, Equivalence, equivalent_inside
from verifier.claims.kinds import ClaimKind, Source, Table, rows_of_the_scheme
from verifier.expressions.rates import require_no_jump
from verifier.expressions.tree import Expr
from verifier.model.case import Case
from verifier.model.findings import OfInterior
from verifier.model.results import Result, adding, finding
from verifier.parsing.declarations import items, table
from verifier.parsing.entries import Entry
from verifier.parsing.formulas import parse_expression
from verifier.parsing.lagrangians import KEYS, euler_equations
from verifier.parsing.objects import choose, require_small_window

if TYPE_CHECKING:
    from verifier.decide.session import Session

Stated = Mapping[str, Mapping[str, Expr] | None]
"""The generators that are claimed to be variational, each with its divergence if that is stated."""


def _read(source: Source) -> Stated:
    entries, case = table(source.tables, "lagrangian", KEYS), source.case
    names = [
        choose(own, case.generators, "a generator of this file")
        for own in items(entries, "symmetries")
    ]
    for name, entry in table(entries, "divergence").items():
        if name not in names:
            raise entry.place.error(f"{name!r} is not among `symmetries`; add it there")
    stated = {name: _parts(entry, source) for name, entry in table(entries, "divergence").items()}
    if case.lagrangian:
        used = [case.lagrangian.formula, *(e for own in stated.values() for e in own.values())]
        require_small_window(source.tables, "lagrangian", used, source.scope)
    return {name: stated.get(name) for name in names}


def _parts(entry: Entry, source: Source) -> dict[str, Expr]:
    """As a flux is written: 0 where it is left out, and the formula alone for one direction."""
    space = source.scope.space
    directions = (*space.indices, *space.continuous)
    is_bare = len(directions) == 1 and not isinstance(entry.value, dict)
    given = {directions[0]: entry} if is_bare else entry.table(directions)
    return {name: own.parse(parse_expression, source.scope) for name, own in given.items()}


LAGRANGIAN_TABLE = Table("lagrangian", _read)
_DIRECTIONS = {
    "other": "a solution of the scheme does not satisfy the Euler equations",
    "this": "a solution of the Euler equations does not satisfy the scheme",
}


def _inside(case: Case, result: Result) -> Result:
    return adding(result, OfInterior()) if case.ranges else result


def _check(session: Session, name: str) -> Result:
    from verifier.conservation.noether import grid_equations

    session = session.interior
    case = session.case
    assert case.lagrangian
    require_no_jump([case.lagrangian.formula], "L")
    equations = euler_equations(case.lagrangian, case.space)
    residuals = {label: equation.residual for label, equation in equations.items()}
    other = Equivalence(residuals, tuple(grid_equations(case).values()), case)
    result = equivalent_inside(session, "the Euler equations", other)
    if side := finding(result, BrokenScheme):
        result = replace(result, reason=_DIRECTIONS[side.broken])
    return _inside(case, result)


def _check_variational(session: Session, name: str) -> Result:
    from verifier.conservation.noether import Action

    case = session.case
    stated = LAGRANGIAN_TABLE.of(case)[name]
    return _inside(case, Action(session.interior).variational(case.generators[name], stated))


def _check_noether(session: Session, name: str) -> Result:
    from verifier.conservation.noether import Action

    case, variational = session.case, VARIATIONAL.decide(session, name)
    return _inside(case, Action(session.interior).law(case.generators[name], variational))


LAGRANGIAN = ClaimKind(
    prefix="lagrangian",
    names=lambda case: [None] if case.lagrangian and "scheme" in case.written else [],
    check=_check,
    can_be_sampled=True,
    rows=rows_of_the_scheme,
    advice="`verifier noether {case}` prints the Euler equations",
    table=LAGRANGIAN_TABLE,
)
VARIATIONAL = ClaimKind(
    prefix="variational",
    names=LAGRANGIAN_TABLE.of,
    check=_check_variational,
    can_be_sampled=False,
    advice="a symmetry of the scheme may scale its action; without `divergence`, one is sought",
)
NOETHER = ClaimKind(
    prefix="noether",
    names=LAGRANGIAN_TABLE.of,
    check=_check_noether,
    can_be_sampled=False,
    rows=rows_of_the_scheme,
    advice="`verifier noether {case}` prints the laws that do follow",
    follows=VARIATIONAL,
)
