"""What is found about a limit besides its verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from verifier.model.findings import Finding

EXACT: Literal["exact"] = "exact"
Order = int | float | Literal["exact"]


@dataclass(frozen=True)
class TendsTo(Finding):
    limit: Mapping[str, str]
    """The left side of the differential equation that each equation tends to."""


@dataclass(frozen=True)
class TruncationError(Finding):
    order: Mapping[str, Order]
    error: Mapping[str, str]
    expanded_to: int

    def remarks(self, holds: bool) -> Sequence[str]:
        orders = ", ".join(f"{k} in {name}" for name, k in self.order.items())
        return [f"order {orders}"] if holds else []


@dataclass(frozen=True)
class LargeTerm(Finding):
    """A term that diverges, or the relation between the steps that would make it small."""

    diverges: str | None = None
    condition: str | None = None
