"""What the worker is asked for. Naming a task loads no engine."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.stability.findings import Dispersion, FoundRange

if TYPE_CHECKING:
    from verifier.decide.session import Session


def find_range(session: Session, along: int) -> FoundRange:
    from verifier.stability import von_neumann as judging

    return judging.find_range(session, along)


def dispersion(session: Session, along: int) -> Dispersion:
    from verifier.stability import dispersion as curves

    return curves.dispersion(session, along)
