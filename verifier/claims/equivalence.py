"""equivalence/N: two schemes have the same solutions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.errors import Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.printing import full_name
from verifier.expressions.sites import placed
from verifier.expressions.substituting import shift, substitute
from verifier.expressions.tree import Expr, Variable, parameter, symbols_of
from verifier.model.findings import Finding
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, weakest, with_findings
from verifier.reading.declarations import items, real_formulas, scope_of, table
from verifier.reading.entries import Entry, Tables
from verifier.reading.formulas import parse_parts
from verifier.reading.objects import (
    read_equations,
    read_residuals,
    require_one_point,
    require_small_window,
)

if TYPE_CHECKING:
    from verifier.deciding.session import Session


@dataclass(frozen=True)
class Equivalence:
    """Another scheme, in this case's variables, and the equations under which both agree."""

    equations: Mapping[str, Expr]
    given: tuple[Expr, ...]


@dataclass(frozen=True)
class Side(Finding):
    broken: Literal["this", "other"]


def _read(source: Source) -> dict[str, Equivalence]:
    entries = table(source.tables, "equivalences")
    found = {name: _equivalence(entry, source) for name, entry in entries.items()}
    used = [e for other in found.values() for e in (*other.equations.values(), *other.given)]
    require_small_window(source.tables, "equivalences", used, source.scope)
    return found


def _equivalence(entry: Entry, source: Source) -> Equivalence:
    scope = source.scope
    entries = entry.table(["to", "scheme", "given", "where"])
    given = read_equations(items(entries, "given"), scope)
    if ("to" in entries) == ("scheme" in entries) or ("where" in entries and "to" not in entries):
        raise entry.error('give either to = "file or catalogue id", or scheme = { E1 = "..." }')
    if "scheme" in entries:
        equations = read_residuals(entries["scheme"].table(), scope)
        given += tuple(equation.residual for equation in source.case.grid_equations.values())
    else:
        equations = _other_scheme(entries, source)
    if not equations:
        raise entry.error("the other scheme has no equations")
    return Equivalence(equations, given)


def _other_scheme(entries: Tables, source: Source) -> dict[str, Expr]:
    """The equations of another file, written in the variables of this one."""
    target, scope, space = entries["to"], source.scope, source.scope.space
    other = source.open(target)
    if other.space.indices != space.indices:
        raise target.error(f"the other scheme must have the indices {', '.join(space.indices)}")
    images, theirs = {name: space.at(name) for name in space.variables}, scope_of(other)
    for name, entry in table(entries, "where", theirs.variables).items():
        value = entry.parse(parse_parts, scope.at_a_point())
        for part, image in real_formulas(name, value, entry, theirs).items():
            images[part] = require_one_point(image, entry, "a point map")
    for name in other.space.variables:
        if name not in images:
            raise target.error(
                f'say what its variable {name} is here: where = {{ {name} = "..." }}'
            )
    values = {parameter(name): value for name, value in scope.constants.items()}
    for leaf in symbols_of(Variable, other.residuals.values()):
        try:
            image = placed(space, images[leaf.field], leaf.halves)
        except Undecided:
            raise target.error(f"this scheme has no value for its {full_name(leaf)}") from None
        values[leaf] = shift(image, leaf.shift, space.indices)
    return {key: substitute(residual, values) for key, residual in other.residuals.items()}


EQUIVALENCES = Table("equivalences", _read, has_sections=True)


def _check(session: Session, name: str) -> Result:
    case, other = session.case, EQUIVALENCES.of(session.case)[name]
    everything = [*case.residuals.values(), *other.equations.values(), *other.given]
    window = session.window_around(everything)
    real = domain(window.lay(everything))
    results = []
    for known, wanted, reason in (
        (case.residuals, other.equations, f"a solution of this scheme does not satisfy {name}"),
        (other.equations, case.residuals, f"a solution of {name} does not satisfy this scheme"),
    ):
        premises = Premises.laid(case, [*known.values(), *other.given], window).plus((), real)
        result = session.ask(premises).all({label: window.copies(e) for label, e in wanted.items()})
        if result.verdict == REFUTED:
            side = Side("other" if wanted is other.equations else "this")
            return with_findings(replace(result, reason=reason), side)
        results.append(result)
    return session.unless_vacuous(weakest(results), other.given)


EQUIVALENCE = ClaimKind(
    prefix="equivalence",
    names=lambda case: EQUIVALENCES.of(case) if case.equations else (),
    check=_check,
    advice="`given` adds equations under which the two should agree",
    table=EQUIVALENCES,
)
