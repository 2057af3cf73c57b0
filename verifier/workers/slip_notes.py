"""A note for a limit or an order that a likely slip has spoilt. It never changes the verdict."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

from verifier.claims.registry import check_claim
from verifier.errors import Undecided
from verifier.loading.likely_slips import free_ratios, mended_cases
from verifier.model.case import Case
from verifier.model.findings import Note
from verifier.model.ids import ClaimId
from verifier.model.results import REFUTED, Result, adding, note_of
from verifier.model.settings import Settings
from verifier.workers.process import Worker

if TYPE_CHECKING:
    from verifier.decide.session import Session

_MOST_SECONDS, _MOST_TRIED = 5, 16


def _confirmed_slip(session: Session, claim: ClaimId) -> str:
    from verifier.decide.session import Session  # Only the worker needs the engines.

    for note, case in islice(mended_cases(session.case), _MOST_TRIED):
        if check_claim(Session(case, session.settings), claim).holds:
            return note
    return ""


def with_slip_note(
    case: Case, claim: ClaimId, result: Result, settings: Settings, worker: Worker
) -> Result:
    """A task of its own, after the verdict, so that reaching a limit loses only the note."""
    is_about_limit = claim.partition("/")[0] in ("limit", "order") and case.pde
    if result.verdict != REFUTED or not is_about_limit or note_of(result):
        return result
    try:
        share = min(_MOST_SECONDS / settings.timeout, 1)
        note = worker.run(_confirmed_slip, case, settings, claim, share=share)
    except Undecided:
        note = ""
    if not note and claim == "limit" and (names := ", ".join(free_ratios(case))):
        note = (
            f"[pde] does not have {names}, and a parameter stays fixed as the steps go to 0. A "
            'step or a ratio of steps belongs under [define] instead, as in r = "dt/dx^2"'
        )
    return adding(result, Note(note)) if note else result
