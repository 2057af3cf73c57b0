"""Adding the written proof to results that are to be shown."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.claims.generator import GENERATOR
from verifier.claims.registry import kind_of
from verifier.errors import Undecided
from verifier.model.case import Case
from verifier.model.findings import Proof
from verifier.model.ids import ClaimId
from verifier.model.results import PROVED, Report, Result, adding
from verifier.model.settings import Settings
from verifier.workers.process import compute

if TYPE_CHECKING:
    from verifier.deciding.session import Session

_MOST_SECONDS = 5


def _lines(session: Session, name: str) -> list[str] | None:
    from verifier.groups.proofs import write_proof  # Only the worker needs the engines.

    return write_proof(session, name)


def with_proof(case: Case, result: Result, settings: Settings) -> Result:
    """A task of its own, after the verdict, so that reaching a limit loses only the lines."""
    claim = ClaimId(result.id)
    if kind_of(claim) is not GENERATOR or result.verdict != PROVED:
        return result
    brief = replace(settings, timeout=min(settings.timeout, _MOST_SECONDS))
    try:
        lines = compute(_lines, case, brief, claim.name)
    except Undecided:
        return result
    return adding(result, Proof(lines)) if lines else result


def with_proofs(case: Case, report: Report, settings: Settings) -> Report:
    return replace(report, results=tuple(with_proof(case, r, settings) for r in report.results))
