"""invariants/complete: the invariants are independent, and there are no others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from verifier.claims.invariant import INVARIANT, check_invariant
from verifier.claims.kinds import ClaimKind
from verifier.expressions.tree import Shift
from verifier.model.results import Result

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def _check(session: Session, name: str) -> Result:
    return check_on_points(session, ())


def check_on_points(session: Session, points: Sequence[Shift]) -> Result:
    """M lies over these points, or else over those that the invariants use."""
    from verifier.groups.counting import check_complete

    # M is what `on` says, so on a [grid] the verdicts of `invariant/` are about too few points.
    decide = check_invariant if session.case.grid else INVARIANT.decide
    each = [decide(session, name) for name in session.case.invariants.functions]
    return check_complete(session, each, points)


COMPLETENESS = ClaimKind(
    prefix="invariants",
    names=lambda case: ["complete"] if case.invariants.complete else [],
    check=_check,
    advice=INVARIANT.advice,
)
