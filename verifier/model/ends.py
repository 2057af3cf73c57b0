"""Where an index begins and ends. `region.py` says which values and equations exist there."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from verifier.expressions.conditions import linear_form
from verifier.expressions.linear import form_expr
from verifier.expressions.tree import ZERO, Expr


class Side(Enum):
    """The value is the direction that leads into the range."""

    LOW = 1
    HIGH = -1

    @property
    def opposite(self) -> "Side":
        return Side(-self.value)


@dataclass(frozen=True)
class Range:
    """Each bound is a whole number, or linear in a size such as N. None for an open side."""

    low: Expr | None
    high: Expr | None

    def bound(self, side: Side) -> Expr | None:
        return self.low if side is Side.LOW else self.high

    @property
    def sides(self) -> dict[Side, Expr]:
        return {side: bound for side in Side if (bound := self.bound(side)) is not None}

    @property
    def length(self) -> Expr | None:
        """The number of intervals."""
        return None if self.low is None or self.high is None else collected(self.high - self.low)

    @property
    def mirror(self) -> Expr:
        """Reversing the index takes i to this less i, which exchanges the ends."""
        return ZERO if self.low is None or self.high is None else collected(self.low + self.high)

    def map(self, change: Callable[[Expr], Expr]) -> "Range":
        return Range(*(bound and change(bound) for bound in (self.low, self.high)))

    def __str__(self) -> str:
        return f"{self.low or ''}..{self.high or ''}"


def collected(expr: Expr) -> Expr:
    """A linear formula with its like terms gathered, so that N - N is 0."""
    form = linear_form(expr)
    return expr if form is None else form_expr(form)
