"""What the worker is asked for. Naming a task loads no engine."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.conservation.findings import FoundLaws

if TYPE_CHECKING:
    from verifier.decide.session import Session


def find_laws(session: Session, along: str | None, degree: int, width: int) -> FoundLaws:
    from verifier.conservation import density_search as densities

    return densities.find_laws(session, along, degree, width)
