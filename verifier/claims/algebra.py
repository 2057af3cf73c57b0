"""algebra/closed: every commutator is a constant combination of the generators."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.model.findings import Finding
from verifier.model.results import Result, adding
from verifier.parsing.declarations import table

if TYPE_CHECKING:
    from verifier.decide.session import Session


@dataclass(frozen=True)
class Commutators(Finding):
    commutators: Mapping[str, str]


def _read(source: Source) -> bool:
    entries = table(source.tables, "algebra", ["closed"])
    closed = "closed" in entries and entries["closed"].flag()
    if closed:
        source.require("algebra", "generators", source.case.generators)
    return closed


CLOSED = Table("algebra", _read, needs_scheme=False)


def _check(session: Session, name: str) -> Result:
    from verifier.symmetry.algebra import check_closure

    result, commutators = check_closure(session)
    return adding(result, Commutators(commutators))


ALGEBRA = ClaimKind(
    prefix="algebra",
    names=lambda case: ["closed"] if CLOSED.of(case) else [],
    check=_check,
    can_be_sampled=False,
    advice="`verifier algebra {case}` prints the commutators; add the missing one",
    table=CLOSED,
)
