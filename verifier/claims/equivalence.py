"""equivalence/N: two schemes have the same solutions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Literal

from verifier.claims.circularity import heeding_assumption
from verifier.claims.kinds import ClaimKind, Rows, Source, Table
from verifier.claims.stages import without_stages
from verifier.errors import Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.printing import full_name
from verifier.expressions.sites import all_halves, missing_values, placed
from verifier.expressions.space import Space
from verifier.expressions.substitution import shift, substitute
from verifier.expressions.tree import ZERO, Expr, Variable, parameter, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.lattice.stages import written_out
from verifier.model.case import Case, Equation
from verifier.model.findings import Finding, Note
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, adding, finding, weakest, with_findings
from verifier.parsing.declarations import items, real_formulas, scope_of, table
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.formulas import parse_parts, parse_sides
from verifier.parsing.grids import with_sites
from verifier.parsing.objects import (
    read_equations,
    read_residuals,
    require_one_point,
    require_small_window,
)

if TYPE_CHECKING:
    from verifier.decide.session import Session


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
        equations = _inline_scheme(entries["scheme"], source)
        given += tuple(source.case.grid_residuals)
    else:
        equations = _other_scheme(entries, source)
    if not equations:
        raise entry.error("the other scheme has no equations")
    return Equivalence(equations, given)


def _inline_scheme(entry: Entry, source: Source) -> dict[str, Expr]:
    """Read the other scheme's equations, which may have half-index stages that this one lacks."""
    scope, space = source.scope, source.scope.space
    written = [own.parse(parse_sides, scope).residual for own in entry.table().values()]
    if all(any(not missing_values(space, [e], h) for h in all_halves(space)) for e in written):
        return read_residuals(entry.table(), scope)
    own = replace(scope, space=with_sites(replace(space, sites=()), written))
    other = _as_case(source.case, read_residuals(entry.table(), own), own.space)
    other = written_out(
        other, (u for u in lattice_of(other).half_stages if u not in space.unknowns)
    ).case
    if not set(other.space.sites) <= set(space.sites):
        return read_residuals(entry.table(), scope)  # It names the value that is missing.
    return {
        label: other.residuals[label]
        for label in other.equations
        if label not in source.case.grid_equations
    }


def _as_case(case: Case, residuals: Mapping[str, Expr], space: Space) -> Case:
    equations = {label: Equation(residual, ZERO) for label, residual in residuals.items()}
    return replace(case, space=space, equations=equations | dict(case.grid_equations))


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
    lacking = (u for u in other.space.unknowns if u not in (*images, *space.unknowns))
    other = written_out(other, lacking).case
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
    """Compare the two schemes. Each one's stages are written out, unless the other has them too."""
    from verifier.lattice.whole_step import whole_step

    case, other = session.case, EQUIVALENCES.of(session.case)[name]
    ours, theirs, given = (
        {z.name for z in symbols_of(Variable, own)}
        for own in (case.residuals.values(), other.equations.values(), other.given)
    )
    if foreign := [u for u in case.space.unknowns if u in theirs - ours - given]:
        case = _as_case(case, other.equations, case.space)
        whole = whole_step(case, foreign).case
        if left := [
            u for u in foreign if u in whole.space.unknowns and u in lattice_of(case).defined
        ]:
            raise Undecided(f"no equation of {name} gives its stage {left[0]} outright")
        kept = {k: e for k, e in whole.residuals.items() if k in other.equations}
        other = replace(other, equations=kept)
    check, named = partial(_as_written, name=name, other=other), theirs | given
    # The other scheme can only be about this one with the variables that it lacks written out.
    lacking = [u for u in session.case.space.unknowns if u in ours - named]
    step, stages = session.written_out(lacking).case, lattice_of(session.case).stages_besides(named)
    stages = [u for u in lacking if u in stages or u not in step.space.unknowns]
    return without_stages(session, stages, check) if stages else check(session)


def _as_written(session: Session, name: str, other: Equivalence) -> Result:
    case = session.case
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
        results.append(heeding_assumption(session, premises, result, wanted.values()))
    notes = (finding(result, Note) for result in results)
    return session.unless_vacuous(adding(weakest(results), *notes), other.given)


def _rows(case: Case, name: str) -> Rows:
    other = EQUIVALENCES.of(case)[name]
    return Rows(equations=[*other.equations.values(), *other.given])


EQUIVALENCE = ClaimKind(
    prefix="equivalence",
    names=lambda case: EQUIVALENCES.of(case) if case.equations else (),
    check=_check,
    can_be_sampled=True,
    rows=_rows,
    advice="`given` adds equations under which the two should agree",
    table=EQUIVALENCES,
)
