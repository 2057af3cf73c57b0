"""The searches as tasks that a parent can name without loading the engines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verifier.decide.session import Session
    from verifier.discovery.findings import Construction, FoundInvariants, FoundSymmetries
    from verifier.expressions.tree import Expr, Shift
    from verifier.invariantize.findings import Requirements, Validation
    from verifier.limits.findings import Order


def find_symmetries(
    session: Session, degree: int, factors: Sequence[Expr], of_pde: bool
) -> FoundSymmetries:
    from verifier.discovery import symmetries

    return symmetries.find_symmetries(session, degree, factors, of_pde)


def find_invariants(
    session: Session, points: Sequence[Shift], on: Sequence[Expr] | None
) -> FoundInvariants:
    from verifier.discovery import invariants

    return invariants.find_invariants(session, points, on)


def brief(session: Session, degree: int, factors: Sequence[Expr]) -> Requirements:
    from verifier.invariantize import requirements as briefing

    return briefing.requirements_of(session, degree, factors)


def candidate(
    session: Session, names: tuple[str, ...], closing: bool, number: int
) -> Construction | str:
    from verifier.invariantize import construction as invariantizing

    return invariantizing.candidate(session, names, closing, number)


def judged(session: Session, found: Construction, order: Mapping[str, Order] | None) -> Validation:
    from verifier.invariantize import validation as judging

    return judging.judged(session, found, order)


def failing_flow(session: Session, found: Construction) -> tuple[bool, str]:
    from verifier.invariantize import validation as judging

    return judging.failing_flow(session, found)


def with_new_needs(session: Session, found: Construction) -> Construction:
    from verifier.invariantize import validation as domains

    return domains.with_new_needs(session, found)


def with_offer(session: Session, names: tuple[str, ...], found: Construction) -> Construction:
    from verifier.invariantize import construction as invariantizing

    return invariantizing.with_offer(session, names, found)
