"""invariant/I: every generator annihilates I on the manifold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr
from verifier.model.results import Result

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def _check(session: Session, name: str) -> Result:
    return check_invariant(session, name, session.case.grid_residuals)


def check_invariant(session: Session, name: str, grid: Sequence[Expr] = ()) -> Result:
    """On the manifold `on`, and where the equations of `grid` hold."""
    from verifier.groups.criterion import annihilated, manifold

    claimed = session.case.invariants
    function = claimed.functions[name]
    window = session.window_around([*claimed.functions.values(), *claimed.on])
    premises = manifold(session.case, [*claimed.on, *grid], window).plus((), domain([function]))
    return annihilated(session, premises, name, function)


INVARIANT = ClaimKind(
    prefix="invariant",
    names=lambda case: case.invariants.functions,
    check=_check,
    advice="`verifier invariants {case}` computes a complete set from the generators",
)
