"""conserved/N: the change of a density is the divergence of a local flux, on the scheme."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.expressions.tree import ZERO, Expr
from verifier.model.results import Result, weakest
from verifier.reading.declarations import table
from verifier.reading.entries import Entry
from verifier.reading.formulas import lowered, parse_as_written
from verifier.reading.objects import choose, require_small_window

if TYPE_CHECKING:
    from verifier.deciding.session import Session


@dataclass(frozen=True)
class RealLaw:
    density: Expr
    flux: tuple[Expr, ...] | None
    """Along each index but that of time."""


@dataclass(frozen=True)
class StatedLaw:
    parts: tuple[RealLaw, ...]
    """One, or the real and the imaginary part."""
    along: int


def _read(source: Source) -> dict[str, StatedLaw]:
    laws = {name: _law(entry, source) for name, entry in table(source.tables, "conserved").items()}
    if laws:
        source.require("conserved", "scheme", source.case.equations)
    parts = [part for law in laws.values() for part in law.parts]
    used = [expr for part in parts for expr in (part.density, *(part.flux or ()))]
    require_small_window(source.tables, "conserved", used, source.scope)
    return laws


def _law(entry: Entry, source: Source) -> StatedLaw:
    scope, indices = source.scope, source.scope.space.indices
    is_table = isinstance(entry.value, dict)
    entries = entry.table(["density", "flux", "along"]) if is_table else {"density": entry}
    if "density" not in entries:
        raise entry.error('the density is missing; add density = "..."')
    along = choose(entries["along"], indices, "an index") if "along" in entries else indices[0]
    fluxes = (
        _fluxes(entries["flux"], [i for i in indices if i != along]) if "flux" in entries else []
    )
    written = [own.parse(parse_as_written, scope) for own in (entries["density"], *fluxes)]
    values = entries["density"].parse(lambda _, own: lowered(written, own), scope)
    if not values[0].joined.leaves:
        raise entries["density"].error("this density has no variable in it")
    real, imaginary = zip(*values, strict=True)
    parts = [real] if all(part is ZERO for part in imaginary) else [real, imaginary]
    laws = (
        RealLaw(density, tuple(flux) if "flux" in entries else None) for density, *flux in parts
    )
    return StatedLaw(tuple(laws), indices.index(along))


def _fluxes(entry: Entry, across: list[str]) -> list[Entry]:
    """With one index of space, the formula alone will do. A direction left out has no flux."""
    if len(across) == 1 and not isinstance(entry.value, dict):
        return [entry]
    if not across:
        raise entry.error("with one index there is no flux: the density is a first integral")
    given = entry.table(across)
    return [given.get(name, Entry("0", entry.place)) for name in across]


CONSERVED_TABLE = Table("conserved", _read, is_inherited=False)


def _check(session: Session, name: str) -> Result:
    from verifier.conservation.findings import joined
    from verifier.conservation.lattices import Lattice
    from verifier.conservation.verdicts import Law

    stated = CONSERVED_TABLE.of(session.case)[name]
    lattice, results = Lattice(session.case, stated.along), []
    for part in stated.parts:
        law = Law(session, lattice, name, part.density)
        results.append(law.without_flux() if part.flux is None else law.with_flux(part.flux))
        if not results[-1].holds:
            return results[-1]
    return joined(weakest(results), results)


CONSERVED = ClaimKind(
    prefix="conserved",
    names=CONSERVED_TABLE.of,
    check=_check,
    advice="`verifier conserved {case}` finds the densities that the scheme does conserve",
    table=CONSERVED_TABLE,
)
