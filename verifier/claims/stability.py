"""stability and stability/sharp: von Neumann's condition holds where stated, and only there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.expressions.conditions import Condition
from verifier.model.case import Case
from verifier.model.results import Result
from verifier.reading.declarations import items
from verifier.reading.objects import choose, read_conditions

if TYPE_CHECKING:
    from verifier.deciding.session import Session

SHARP = "sharp"


@dataclass(frozen=True)
class Stated:
    when: tuple[Condition, ...]
    sharp: bool
    along: int
    """The place of the index that counts time."""


def _read(source: Source) -> Stated | None:
    if "stability" not in source.tables:
        return None
    entries = source.tables["stability"].table(["when", SHARP, "along"])
    source.require("stability", "scheme", source.case.equations)
    indices = source.scope.space.indices
    along = choose(entries["along"], indices, "an index") if "along" in entries else indices[0]
    return Stated(
        when=read_conditions(items(entries, "when"), source.scope),
        sharp=SHARP in entries and entries[SHARP].flag(),
        along=indices.index(along),
    )


STABILITY_TABLE = Table("stability", _read, is_inherited=False)


def _names(case: Case) -> list[str | None]:
    stated = STABILITY_TABLE.of(case)
    return [] if stated is None else [None, SHARP] if stated.sharp else [None]


def _check(session: Session, name: str) -> Result:
    from verifier.stability.judging import Question

    stated = STABILITY_TABLE.of(session.case)
    assert stated
    question = Question(session, stated.along, stated.when)
    return question.sharpness() if name == SHARP else question.stability()


STABILITY = ClaimKind(
    prefix="stability",
    names=_names,
    check=_check,
    advice="`verifier stability {case}` prints the exact range",
    table=STABILITY_TABLE,
)
