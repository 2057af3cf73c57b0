"""solution/S: a lattice with values satisfies every equation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind
from verifier.model.results import Result

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def _check(session: Session, name: str) -> Result:
    from verifier.groups.solutions import check_values

    return check_values(session, session.case.solutions[name])


SOLUTION = ClaimKind(
    prefix="solution",
    names=lambda case: case.solutions if case.equations else (),
    check=_check,
    is_about_rows=True,
    advice="a solution of the PDE is exact on few lattices, if any; try another lattice",
)
