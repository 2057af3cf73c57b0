"""equivalence/N: two schemes have the same solutions."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Literal

from verifier.claims.circularity import heeding_assumption
from verifier.claims.kinds import ClaimKind, Rows, Source, Table
from verifier.claims.stages import without_stages
from verifier.errors import Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.printing import full_name
from verifier.expressions.rates import is_shared, rate_after
from verifier.expressions.sites import all_halves, missing_values, placed
from verifier.expressions.space import Space
from verifier.expressions.substitution import Rewriter, replacing, shift
from verifier.expressions.tree import ZERO, Expr, Parameter, Variable, parameter, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.lattice.stages import written_out
from verifier.model.case import Case, EndEquation, Equation
from verifier.model.ends import collected
from verifier.model.findings import Finding, Note
from verifier.model.premises import Premises
from verifier.model.results import PROVED, REFUTED, Result, adding, finding, weakest, with_findings
from verifier.parsing.declarations import items, real_formulas, scope_of, table
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.formulas import parse_parts
from verifier.parsing.grids import with_sites
from verifier.parsing.objects import (
    read_equations,
    require_small_window,
    split_scheme,
)
from verifier.parsing.ranges import read_sides
from verifier.parsing.scope import Scope

if TYPE_CHECKING:
    from verifier.decide.session import Session

_NO_ENDS = "the other scheme has no end equations; to compare the interiors, give it the same ones"


@dataclass(frozen=True)
class Equivalence:
    """Another scheme, in this case's variables, and the equations under which both agree."""

    equations: Mapping[str, Expr]
    given: tuple[Expr, ...]
    whole: Case = field(compare=False)
    """The same with its ends, and with the stages that this case lacks and that an end may give."""


@dataclass(frozen=True)
class BrokenScheme(Finding):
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
    if ("to" in entries) == ("scheme" in entries):
        raise entry.error('give either to = "file or catalogue id", or scheme = { E1 = "..." }')
    if "scheme" in entries:
        whole = _inline_scheme(entries, source)
        given += tuple(source.case.grid_residuals)
        own = [label for label in whole.equations if label not in source.case.grid_equations]
        stages = [u for u in lattice_of(whole).half_stages if u not in scope.space.unknowns]
    else:
        whole = _other_scheme(entries, source)
        own, stages = list(whole.equations), _lacking(whole.space, scope.space)
    if not own:
        raise entry.error("the other scheme has no equations")
    other = written_out(whole, stages).case
    for name in _lacking(other.space, scope.space):
        _refuse(name, entries, other.space, scope)
    return Equivalence({k: e for k, e in other.residuals.items() if k in own}, given, whole)


def _lacking(theirs: Space, ours: Space) -> list[str]:
    return [
        u for u in theirs.unknowns if u not in ours.unknowns or theirs.site_of(u) != ours.site_of(u)
    ]


def _refuse(name: str, entries: Tables, theirs: Space, scope: Scope) -> None:
    """An unknown of the other scheme that this one has not, and that no equation gives."""
    if "scheme" in entries:
        _read_scheme(entries["scheme"], scope)  # It names the value that is missing.
    elif name in theirs.dependent:
        cure = f'where = {{ {name} = "..." }}'
        raise entries["to"].error(f"say what its variable {name} is here: {cure}")
    else:
        raise entries["to"].error(
            f"this scheme has no value for its {full_name(theirs.value(name))}"
        )


def _read_scheme(entry: Entry, scope: Scope) -> tuple[dict[str, Equation], dict[str, EndEquation]]:
    written = {label: read_sides(own, scope) for label, own in entry.table().items()}
    return split_scheme(entry.table(), written, scope)


def _inline_scheme(entries: Tables, source: Source) -> Case:
    """Read the other scheme's equations, which may have half-index stages that this one lacks."""
    entry, scope = entries["scheme"], source.scope
    if "where" in entries:
        return _in_other_variables(entries, source)
    space = scope.space
    sides = (read_sides(own, scope) for own in entry.table().values())
    written = [equation.residual for equation, at in sides if not at]
    if not all(any(not missing_values(space, [e], h) for h in all_halves(space)) for e in written):
        scope = replace(scope, space=with_sites(replace(space, sites=()), written))
    inner, ends = _read_scheme(entry, scope)
    other = _as_case(source.case, {k: e.residual for k, e in inner.items()}, scope.space)
    return replace(other, ends=ends)


def _in_other_variables(entries: Tables, source: Source) -> Case:
    """An inline scheme whose variables `where` gives. Those that are new hide abbreviations."""
    scope, space, where = source.scope, source.scope.space, entries["where"].table()
    new = tuple(Entry(name, own.place).name() for name, own in where.items())
    new = tuple(name for name in new if name not in scope.variables)
    for name in (z for z in new if scope.declares(z) and z not in scope.definitions):
        raise where[name].place.error(f"{name} is no variable; give this one another name")
    values = {name: own.parse(parse_parts, scope.at_a_point()) for name, own in where.items()}
    pairs = {z: (f"{z}@re", f"{z}@im") for z in new if values[z].imaginary is not ZERO}
    added = tuple(part for name in new for part in pairs.get(name, (name,)))
    theirs = replace(
        scope,
        space=replace(space, dependent=(*space.dependent, *added)),
        definitions={k: own for k, own in scope.definitions.items() if k not in new},
        pairs={**scope.pairs, **pairs},
        any_values=True,
        on_lattice=False,
    )
    images = {name: space.at(name) for name in space.variables}
    for name, own in where.items():
        images |= real_formulas(name, values[name], own, theirs)
    inner, ends = _read_scheme(entries["scheme"], theirs)
    put = _in_our_variables(images, [], entries["scheme"], scope)
    other = _as_case(source.case, {k: put(e.residual) for k, e in inner.items()}, space)
    return replace(other, ends=_put_in_ends(put, ends))


def _in_our_variables(
    images: Mapping[str, Expr], lacking: Container[str], entry: Entry, scope: Scope
) -> Callable[[Expr], Expr]:
    """Puts in what the other scheme's variables and parameters are here, but for `lacking`."""
    space = scope.space
    clocks = {t: images[t] for t in space.continuous if images[t] is not space.at(t)}
    for name in (t for t, image in clocks.items() if not is_shared(image)):
        raise entry.error(f"all sites share one {name}, so `where` may give it only in such ones")

    def rule(leaf: Expr) -> Expr:
        if isinstance(leaf, Parameter):
            return scope.constants.get(leaf.name, leaf)
        if not isinstance(leaf, Variable) or leaf.unknown in lacking:
            return leaf
        try:
            image = placed(space, images[leaf.field], leaf.halves)
        except Undecided:
            raise entry.error(f"this scheme has no value for its {full_name(leaf)}") from None
        for name in leaf.rates:
            image = rate_after(image, name, clocks)
        return shift(image, leaf.shift, space.indices)

    return Rewriter(rule)


def _put_in_ends(
    put: Callable[[Expr], Expr], ends: Mapping[str, EndEquation]
) -> dict[str, EndEquation]:
    return {
        k: replace(end, equation=Equation(put(end.equation.residual), ZERO))
        for k, end in ends.items()
    }


def _as_case(case: Case, residuals: Mapping[str, Expr], space: Space) -> Case:
    equations = {label: Equation(residual, ZERO) for label, residual in residuals.items()}
    return replace(case, space=space, equations=equations | dict(case.grid_equations))


def _other_scheme(entries: Tables, source: Source) -> Case:
    """The scheme of another file, in the variables of this one and in its own stages."""
    target, scope, space = entries["to"], source.scope, source.scope.space
    other = source.open(target)
    if other.space.indices != space.indices:
        raise target.error(f"the other scheme must have the indices {', '.join(space.indices)}")
    if other.space.continuous != space.continuous:
        names = ", ".join(space.continuous) or "none"
        raise target.error(f"the other scheme must have the same continuous variables: {names}")
    images, theirs = {name: space.at(name) for name in space.variables}, scope_of(other)
    for name, entry in table(entries, "where", theirs.variables).items():
        value = entry.parse(parse_parts, scope.at_a_point())
        images |= real_formulas(name, value, entry, theirs)
    for x in (x for x in other.space.independent if x not in images):
        raise target.error(f'say what its variable {x} is here: where = {{ {x} = "..." }}')
    given = replacing({parameter(name): value for name, value in scope.constants.items()})
    for name, own in other.ranges.items():
        if own.map(given).map(collected) != source.case.ranges.get(name):
            raise target.error(f'its index {name} has the range "{own}"; give this file the same')
    lacking = [u for u in other.space.unknowns if u not in (*images, *space.unknowns)]
    put = _in_our_variables(images, lacking, target, scope)
    return replace(
        source.case,
        space=replace(
            space,
            dependent=(*space.dependent, *(u for u in other.space.dependent if u in lacking)),
            sites=(*space.sites, *(own for own in other.space.sites if own[0] in lacking)),
        ),
        assumptions=(*source.case.assumptions, *(c.map(put) for c in other.assumptions)),
        equations={k: Equation(put(e), ZERO) for k, e in other.residuals.items()},
        ends=_put_in_ends(put, other.ends),
    )


EQUIVALENCES = Table("equivalences", _read, has_sections=True)


def _check(session: Session, name: str) -> Result:
    case, other = session.case, EQUIVALENCES.of(session.case)[name]
    inside = equivalent_inside(session, name, other)
    if not session.case.ranges:
        return inside
    whole, side = replace(other.whole, assumptions=case.assumptions), finding(inside, BrokenScheme)

    def follows(known: Case, asked: Case, broken: BrokenScheme) -> Result:
        from verifier.decide.end_rows import RowClaim, row_holds, with_ends

        used = {z.unknown for z in symbols_of(Variable, [*known.residuals.values(), *other.given])}
        stages = lattice_of(asked).stages_besides(used)
        claim = RowClaim(row_holds, known, asked, stages, given=other.given)
        # A failure inside says nothing of the other direction, so that is asked in full.
        start = inside if side in (None, broken) else Result(verdict=REFUTED)
        result = with_ends(session, start, claim)
        if result.verdict != REFUTED or result is inside:
            return result
        result = with_findings(replace(result, reason=_reason(name, broken)), broken)
        return result if whole.ends or not case.ends else adding(result, Note(_NO_ENDS))

    directions = [(case, whole, BrokenScheme("other")), (whole, case, BrokenScheme("this"))]
    results = []
    for direction in sorted(directions, key=lambda own: own[2] != side):
        results.append(follows(*direction))
        if results[-1].verdict == REFUTED:
            break
    return weakest(results) if not all(results) else min(results, key=lambda r: r.verdict == PROVED)


def _reason(name: str, side: BrokenScheme) -> str:
    if side.broken == "other":
        return f"a solution of this scheme does not satisfy {name}"
    return f"a solution of {name} does not satisfy this scheme"


def equivalent_inside(session: Session, name: str, other: Equivalence) -> Result:
    """Compare the two schemes. Each one's stages are written out, unless the other has them too."""
    from verifier.lattice.whole_step import whole_step

    case = session.case
    ours, theirs, given = (
        {z.unknown for z in symbols_of(Variable, own)}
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
    for known, wanted, side in (
        (case.residuals, other.equations, BrokenScheme("other")),
        (other.equations, case.residuals, BrokenScheme("this")),
    ):
        premises = Premises.laid(case, [*known.values(), *other.given], window).plus((), real)
        result = session.ask(premises).all({label: window.copies(e) for label, e in wanted.items()})
        if result.verdict == REFUTED:
            return with_findings(replace(result, reason=_reason(name, side)), side)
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
