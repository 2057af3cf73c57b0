"""What is found about a limit besides its verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from verifier.expressions.tree import Expr
from verifier.model.case import EXACT as EXACT
from verifier.model.case_tables import formulas_table
from verifier.model.findings import Finding
from verifier.model.results import Result

AT_LEAST = "at least "
Order = int | float | str
"""A number, EXACT, or AT_LEAST and a number where the series ends without a term."""


def is_bound(order: Order) -> bool:
    return isinstance(order, str) and order.startswith(AT_LEAST)


@dataclass(frozen=True)
class TendsTo(Finding):
    limit: Mapping[str, Expr]
    """The left side of the differential equation that each equation tends to."""

    def to_json(self) -> dict[str, Any]:
        return {"limit": formulas_table(self.limit)}


@dataclass(frozen=True)
class TruncationError(Finding):
    order: Mapping[str, Order]
    error: Mapping[str, Expr]
    expanded_to: int
    smooth_only: bool = False
    """Whether the steps may vary, and were taken to vary smoothly."""

    def to_json(self) -> dict[str, Any]:
        error = formulas_table(self.error)
        found = {"order": dict(self.order), "error": error, "expanded_to": self.expanded_to}
        return found | ({"smooth_only": True} if self.smooth_only else {})

    def remarks(self, holds: bool) -> Sequence[str]:
        orders = ", ".join(f"{k} in {name}" for name, k in self.order.items())
        where = " on smooth lattices only" if self.smooth_only else ""
        return [f"order {orders}{where}"] if holds else []


@dataclass(frozen=True)
class EndError(Finding):
    """The error of an end equation, while all steps shrink together."""

    order: Order
    error: Mapping[str, Expr]
    """The leading term for each equation of `TendsTo`, or 0 if none was found."""
    smooth_only: bool = False

    def to_json(self) -> dict[str, Any]:
        found = {"order": self.order, "error": formulas_table(self.error)}
        return found | ({"smooth_only": True} if self.smooth_only else {})

    def remarks(self, holds: bool) -> Sequence[str]:
        order = EXACT if self.order == EXACT else f"order {self.order}"
        return [order + " on smooth lattices only" * self.smooth_only] if holds else []


@dataclass(frozen=True)
class AtTheEnds(Finding):
    """The limit of each end equation, beside that of the interior."""

    ends: Mapping[str, Result]

    def to_json(self) -> dict[str, Any]:
        return {"ends": {name: result.to_json() for name, result in self.ends.items()}}


@dataclass(frozen=True)
class LargeTerm(Finding):
    """A term that diverges, or the relation between the steps that would make it small."""

    diverges: str | None = None
    condition: str | None = None
