"""conserved/N: the change of a density is the divergence of a local flux, on the scheme."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from verifier.claims.circularity import heeding_new_layer
from verifier.claims.kinds import ClaimKind, Source, Table, rows_of_the_scheme
from verifier.conservation.findings import Balance, LocalLaw
from verifier.errors import Undecided
from verifier.expressions.sites import value_name
from verifier.expressions.substitution import abbreviated, placing
from verifier.expressions.tree import ZERO, Expr
from verifier.expressions.wedges import degree_of
from verifier.lattice.reading import Lattice, lattice_of
from verifier.model.findings import AssumedTime, AtEnds, Note, WholeStep
from verifier.model.results import REFUTED, Result, adding, attempt, finding, weakest
from verifier.parsing.declarations import table
from verifier.parsing.entries import Entry
from verifier.parsing.formulas import lowered, parse_as_written
from verifier.parsing.input_limits import MAX_FORM_DEGREE
from verifier.parsing.objects import read_time, require_small_window

if TYPE_CHECKING:
    from verifier.conservation.balance_law import Law
    from verifier.decide.session import Session


@dataclass(frozen=True)
class RealLaw:
    density: Expr
    flux: tuple[Expr, ...] | None
    """Along each index, and then each continuous variable, but that of time."""


@dataclass(frozen=True)
class StatedLaw:
    parts: tuple[RealLaw, ...]
    """One, or the real and the imaginary part."""
    along: str | None
    """The index of time, if the law has one of its own."""
    degree: int
    """Of its wedges, or 0 if it has none."""


def _read(source: Source) -> dict[str, StatedLaw]:
    laws = {name: _law(entry, source) for name, entry in table(source.tables, "conserved").items()}
    if laws:
        source.require("conserved", "scheme", source.case.equations)
    parts = [part for law in laws.values() for part in law.parts]
    used = [expr for part in parts for expr in (part.density, *(part.flux or ()))]
    require_small_window(source.tables, "conserved", used, source.scope)
    return laws


def _law(entry: Entry, source: Source) -> StatedLaw:
    scope, indices = replace(source.scope, has_forms=True), source.scope.space.indices
    is_table = isinstance(entry.value, dict)
    entries = entry.table(["density", "flux", "along"]) if is_table else {"density": entry}
    if "density" not in entries:
        raise entry.error('the density is missing; add density = "..."')
    along = read_time(entries["along"], scope) if "along" in entries else None
    fluxes = []
    if flux := entries.get("flux"):
        time = lattice_of(source.case, along).time_index
        is_open = not (along or scope.space.continuous)
        if is_open and isinstance(flux.value, dict) and time in flux.value:
            along = time = indices[0]  # A flux along time says that the law is along another index.
        fluxes = _fluxes(flux, lattice_of(source.case, time).directions)
    written = [own.parse(parse_as_written, scope) for own in (entries["density"], *fluxes)]
    values = entries["density"].parse(lambda _, own: lowered(written, own), scope)
    if not values[0].joined.leaves:
        raise entries["density"].error("this density has no variable in it")
    real, imaginary = zip(*values, strict=True)
    parts = [real] if all(part is ZERO for part in imaginary) else [real, imaginary]
    laws = (
        RealLaw(density, tuple(flux) if "flux" in entries else None) for density, *flux in parts
    )
    degree = entries["density"].parse(lambda *_: degree_of([*real, *imaginary]), scope)
    if degree > MAX_FORM_DEGREE:
        raise entry.error(f"the degree of this form exceeds the limit of {MAX_FORM_DEGREE}")
    return StatedLaw(tuple(laws), along, degree)


def _fluxes(entry: Entry, across: list[str]) -> list[Entry]:
    """The flux in each direction, 0 if left out. With one direction the formula alone will do."""
    if len(across) == 1 and not isinstance(entry.value, dict):
        return [entry]
    if not across:
        raise entry.error("with one index there is no flux: the density is a first integral")
    given = entry.table(across)
    return [given.get(name, Entry("0", entry.place)) for name in across]


CONSERVED_TABLE = Table("conserved", _read, is_inherited=False)


def _check(session: Session, name: str) -> Result:
    from verifier.conservation.findings import joined

    stated, results = CONSERVED_TABLE.of(session.case)[name], []
    lattice = lattice_of(session.case, stated.along)
    for part in stated.parts:
        if stated.degree:
            results.append(_of_form(session, lattice, name, part, stated.degree))
        else:
            results.append(_of_density(session, lattice, name, part))
        if not results[-1].holds:
            break
    result = joined(weakest(results), results) if results[-1].holds else results[-1]
    if result.holds:
        reason = next((own.reason for own in results if own.reason), "")
        result = adding(replace(result, reason=reason), finding(results[-1], AtEnds))
    changes = (lattice.change(part.density) for part in stated.parts)
    result = heeding_new_layer(session.case, result, changes)
    return adding(result, AssumedTime(lattice.time_note)) if lattice.time_note else result


_ALWAYS_SINGULAR = "no solution was found on which the step is regular; is an equation redundant?"


def _of_density(session: Session, lattice: Lattice, name: str, part: RealLaw) -> Result:
    return (_in_total if session.case.ranges else _decide)(session, lattice, name, part)


def _of_form(session: Session, lattice: Lattice, name: str, form: RealLaw, degree: int) -> Result:
    """A failure where an implicit step is singular does not count."""
    from verifier.conservation.forms import Tangents
    from verifier.conservation.tangent_maps import by_tangent_map
    from verifier.decide.session import Session

    tangents = Tangents(lattice, degree, [form.density, *(form.flux or ())])
    flux = form.flux and tuple(map(tangents.evaluated, form.flux))
    law, case = RealLaw(tangents.evaluated(form.density), flux), tangents.case

    def decided(own: Session) -> Result:
        within = lattice_of(own.case, lattice.time_index)
        return attempt(partial(_of_density, own, within, name, law))

    apart = ["the scheme has a kink"] * bool(tangents.kinks)
    result = by_tangent_map(session, tangents, name, form.density)
    if result is not None:
        apart += ["the step is singular"] * tangents.is_implicit
    elif not (result := decided(Session(case, session.settings))).holds and (
        regular := tangents.regular
    ):
        narrower = Session(
            replace(case, assumptions=(*case.assumptions, regular)), session.settings
        )
        if narrower.variety(narrower.scheme).emptiness:
            raise Undecided(_ALWAYS_SINGULAR)
        result = decided(narrower)
        apart.append("the step is singular")
    if not result.holds:
        return result
    for x in tangents.doubtful:
        raise Undecided(
            f"it holds if {x} is held fixed, which the file does not say; "
            f"put {x} in a [grid] to hold it, or among the dependent variables to vary it"
        )
    local, across = finding(result, LocalLaw), (lattice.space.indices[a] for a in lattice.across)
    fluxes = dict(zip(across, map(tangents.as_form, local.flux if local else ()), strict=False))
    result = adding(result, Balance(tangents.as_form(law.density), fluxes or None, None))
    remarks = [result.reason, f"apart from where {' or '.join(apart)}" if apart else ""]
    remarks += [f"with {x} held fixed" for x in tangents.held]
    return replace(result, reason="; ".join(own for own in remarks if own))


def _in_total(session: Session, lattice: Lattice, name: str, part: RealLaw) -> Result:
    """A stated flux is claimed of the interior, beside the total."""
    from verifier.conservation.totals import over_the_range

    results = []

    def locally(own: Session, density: Expr) -> Result:
        within = lattice_of(own.case, lattice.time_index)
        results.append(attempt(lambda: _decide(own, within, name, replace(part, density=density))))
        return results[0]

    total = over_the_range(session, lattice, name, part.density, locally)
    return total if not part.flux or results[0].holds or not total.holds else results[0]


def _decide(session: Session, lattice: Lattice, name: str, part: RealLaw) -> Result:
    """Decide the law for the scheme as written, and else with its defined values written out."""
    from verifier.conservation.balance_law import Law
    from verifier.conservation.continuous_laws import ContinuousLaw
    from verifier.decide.session import Session
    from verifier.lattice.extent import Edges, bounded_axes, edge_text
    from verifier.lattice.whole_step import whole_step

    kind = ContinuousLaw if lattice.space.continuous else Law
    result = kind(session, lattice, name, part.density).decide(part.flux)
    if result.holds:
        return result
    whole, values = whole_step(session.case, lattice.defined)
    step, put = Session(whole, session.settings), placing(values)
    law = kind(step, lattice_of(whole, lattice.time_index), name, put(part.density))
    # A balance is refuted on a window, beyond which the equation of a stage may lie.
    if values and (result.verdict != REFUTED or part.flux is not None or not lattice.directions):
        result = law.decide(None if part.flux is None else tuple(map(put, part.flux)))
        if balance := finding(result, Balance):
            result = adding(
                result,
                replace(balance, density=abbreviated(part.density, session.case.abbreviations)),
            )
        if found := finding(result, LocalLaw):  # Its multipliers are those of other equations.
            result = adding(result, replace(found, multipliers=()))
        result = adding(result, WholeStep([value_name(lattice.space, u) for u in values]))
    if result.verdict != REFUTED or part.flux:
        return result
    # That no flux exists is shown by a sum over all rows, those beyond an end among them.
    for bound in Edges(lattice, formulas=[part.density]).bounds:
        if bounded_axes(lattice, bound) - {lattice.time}:
            raise Undecided(f"no flux exists on a lattice without ends, but {edge_text(bound)}")
    return result if lattice.space.continuous else _heeding_start(law, result)


def _heeding_start(law: Law, result: Result) -> Result:
    from verifier.conservation.density_search import kept_combination
    from verifier.conservation.summation_by_parts import shown

    kept = kept_combination(law.session, law.lattice, law.density)
    if kept is None:
        return result
    note = (
        f"the scheme conserves {shown(law.lattice, kept)}, so this total does stay constant if it "
        "is the same on all starting layers"
    )
    return adding(result, Note(note))


CONSERVED = ClaimKind(
    prefix="conserved",
    names=CONSERVED_TABLE.of,
    check=_check,
    can_be_sampled=False,
    rows=rows_of_the_scheme,
    advice="`verifier conserved {case}` finds the densities that the scheme does conserve",
    table=CONSERVED_TABLE,
)
