"""The searches as tasks that a parent can name without loading the engines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verifier.deciding.session import Session
    from verifier.discovery.findings import Construction, FoundInvariants, FoundSymmetries
    from verifier.expressions.tree import Expr, Shift


def find_symmetries(session: Session, degree: int, factors: Sequence[Expr]) -> FoundSymmetries:
    from verifier.discovery import symmetries

    return symmetries.find_symmetries(session, degree, factors)


def find_invariants(
    session: Session, points: Sequence[Shift], on: Sequence[Expr] | None
) -> FoundInvariants:
    from verifier.discovery import invariants

    return invariants.find_invariants(session, points, on)


def invariantize(session: Session) -> Construction:
    from verifier.discovery import invariantizing

    return invariantizing.invariantize(session)
