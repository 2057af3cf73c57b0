"""invariant/I and invariants/complete: every generator annihilates I, and there are no others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr, Shift
from verifier.model.results import Result

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _check(session: Session, name: str) -> Result:
    return check_invariant(session, name, session.case.grid_residuals)


def check_invariant(session: Session, name: str, grid: Sequence[Expr] = ()) -> Result:
    """Whether every generator annihilates the function, where `on` and `grid` hold."""
    from verifier.symmetry.criterion import annihilated, manifold

    claimed = session.case.invariants
    function = claimed.functions[name]
    window = session.window_around([*claimed.functions.values(), *claimed.on])
    premises = manifold(session.case, [*claimed.on, *grid], window).plus((), domain([function]))
    return annihilated(session, premises, name, function)


INVARIANT = ClaimKind(
    prefix="invariant",
    names=lambda case: case.invariants.functions,
    check=_check,
    can_be_sampled=True,
    advice="`verifier invariants {case}` computes a complete set from the generators",
)


def _check_completeness(session: Session, name: str) -> Result:
    return check_on_points(session, ())


def check_on_points(session: Session, points: Sequence[Shift]) -> Result:
    """M lies over these points, or else over those that the invariants use."""
    from verifier.symmetry.invariant_count import check_complete

    # M is what `on` says, so on a [grid] the verdicts of `invariant/` are about too few points.
    decide = check_invariant if session.case.grid else INVARIANT.decide
    each = [decide(session, name) for name in session.case.invariants.functions]
    return check_complete(session, each, points)


COMPLETENESS = ClaimKind(
    prefix="invariants",
    names=lambda case: ["complete"] if case.invariants.complete else [],
    check=_check_completeness,
    can_be_sampled=False,
    advice=INVARIANT.advice,
)
