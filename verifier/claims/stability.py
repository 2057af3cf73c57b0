"""stability and stability/sharp: von Neumann's condition holds where stated, and only there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.expressions.conditions import Condition
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case
from verifier.model.findings import AssumedTime, OfInterior
from verifier.model.results import Result, adding
from verifier.parsing.declarations import items
from verifier.parsing.formulas import parse_conditions_or_equation

if TYPE_CHECKING:
    from verifier.decide.session import Session

SHARP = "sharp"


@dataclass(frozen=True)
class Stated:
    when: tuple[Condition, ...]
    sharp: bool


def _read(source: Source) -> Stated | None:
    if "stability" not in source.tables:
        return None
    entries = source.tables["stability"].table(["when", SHARP, "along"])
    source.require("stability", "scheme", source.case.equations)
    when = (own.parse(parse_conditions_or_equation, source.scope) for own in items(entries, "when"))
    return Stated(
        when=tuple(condition for own in when for condition in own),
        sharp=SHARP in entries and entries[SHARP].flag(),
    )


STABILITY_TABLE = Table("stability", _read, is_inherited=False)


def _names(case: Case) -> list[str | None]:
    stated = STABILITY_TABLE.of(case)
    return [] if stated is None else [None, SHARP] if stated.sharp else [None]


def _check(session: Session, name: str) -> Result:
    from verifier.stability.von_neumann import StabilityQuestion

    stated = STABILITY_TABLE.of(session.case)
    assert stated
    lattice = lattice_of(session.case)
    question = StabilityQuestion(session.interior, lattice.time, stated.when)
    result = question.sharpness() if name == SHARP else question.stability()
    result = adding(result, OfInterior()) if session.case.ranges else result
    return adding(result, AssumedTime(lattice.time_note)) if lattice.time_note else result


STABILITY = ClaimKind(
    prefix="stability",
    names=_names,
    check=_check,
    can_be_sampled=False,
    advice="`verifier stability {case}` prints the exact range",
    table=STABILITY_TABLE,
)
