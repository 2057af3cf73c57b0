"""transformation/T: a given point map takes solutions to solutions."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind
from verifier.model.results import REFUTED, Result, weakest

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def _check(session: Session, name: str) -> Result:
    from verifier.groups.invariance import check_flow_of, check_map

    action = session.case.transformations[name]
    result = check_map(session, action)
    if action.flow_of is None or result.verdict == REFUTED:
        return result
    return weakest([result, check_flow_of(session, action, action.flow_of)])


TRANSFORMATION = ClaimKind(
    prefix="transformation",
    names=lambda case: case.transformations if case.equations else (),
    check=_check,
    advice="look at the map's signs and its `assume`; `reverse` turns an index round",
)
