"""limit and limit/L: the scheme tends to the differential equations."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind
from verifier.claims.order import limit_and_order
from verifier.claims.remedies import with_remedy
from verifier.model.results import Result

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def _check(session: Session, lattice: str) -> Result:
    """Without a [pde], the claim is that the scheme has some limit."""
    from verifier.continuum.verdicts import LimitQuestion, decide_limit

    if lattice:
        return with_remedy(session, lambda own: decide_limit(own, LimitQuestion(lattice)).limit)
    return with_remedy(session, lambda own: limit_and_order(own).limit)


LIMIT = ClaimKind(
    prefix="limit",
    names=lambda case: [None] if case.equations and case.pde else [],
    check=_check,
    advice="`verifier limit {case}` prints what the scheme does tend to",
)
LIMIT_ON_LATTICE = replace(LIMIT, names=lambda case: case.lattices if case.equations else ())
