"""The window: the box of lattice points on which the equations are imposed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import prod

from verifier.expressions.conditions import Condition
from verifier.expressions.substitution import shift
from verifier.expressions.tree import Expr, Index, Shift, Variable


def stencil(exprs: Iterable[Expr]) -> list[Shift]:
    """The lattice points whose values the expressions use, or that these lie between."""
    values = (leaf for expr in exprs for leaf in expr.leaves if isinstance(leaf, Variable))
    return sorted({point for value in values for point in value.corners})


@dataclass(frozen=True)
class Window:
    indices: tuple[str, ...]
    low: Shift
    high: Shift

    @classmethod
    def around(cls, points: Iterable[Shift], indices: tuple[str, ...]) -> "Window":
        columns = list(zip(*(list(points) or [Shift((0,) * len(indices))]), strict=True))
        return cls(indices, Shift(tuple(map(min, columns))), Shift(tuple(map(max, columns))))

    @classmethod
    def box(cls, indices: tuple[str, ...], low: Sequence[int], shape: Sequence[int]) -> "Window":
        high = (k + length - 1 for k, length in zip(low, shape, strict=False))
        return cls(indices, Shift(tuple(low)), Shift(tuple(high)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(b - a + 1 for a, b in zip(self.low, self.high, strict=True))

    @property
    def size(self) -> int:
        return prod(self.shape)

    def points(self) -> Iterator[Shift]:
        return map(
            Shift, product(*(range(a, b + 1) for a, b in zip(self.low, self.high, strict=True)))
        )

    def grown(self) -> "Window":
        return Window(self.indices, self.low, Shift(tuple(k + 1 for k in self.high)))

    def with_margin(self) -> "Window":
        """This window with one point more on either side, along each index."""
        return Window(self.indices, Shift(tuple(k - 1 for k in self.low)), self.grown().high)

    def widened(self, by: "Window") -> "Window":
        """The box that `by` sweeps as its base point goes through this one."""
        low, high = zip(self.low, by.low, strict=True), zip(self.high, by.high, strict=True)
        return Window(self.indices, Shift(tuple(map(sum, low))), Shift(tuple(map(sum, high))))

    def moves(self, expr: Expr) -> list[Shift]:
        """The shifts that keep the expression inside, smallest first."""
        return list(_moves(self, expr))

    def copies(self, expr: Expr, like: Expr | None = None) -> Iterator[Expr]:
        """The expression under each shift that keeps it, or the expression `like`, inside."""
        return (shift(expr, move, self.indices) for move in self.moves(like or expr))

    def lay(self, exprs: Iterable[Expr]) -> list[Expr]:
        """Every shift of every expression that fits."""
        return list(dict.fromkeys(copy for expr in exprs for copy in self.copies(expr)))

    def lay_conditions(self, conditions: Iterable[Condition]) -> list[Condition]:
        laid = (Condition(copy, c.relation) for c in conditions for copy in self.copies(c.expr))
        return list(dict.fromkeys(laid))


@lru_cache(maxsize=2_000)
def _moves(window: Window, expr: Expr) -> tuple[Shift, ...]:
    points = stencil([expr])
    if not points and not any(isinstance(leaf, Index) for leaf in expr.leaves):
        return (Shift((0,) * len(window.indices)),)
    own = Window.around(points, window.indices)
    bounds = zip(window.low, window.high, own.low, own.high, strict=True)
    found = product(*(range(low - a, high - b + 1) for low, high, a, b in bounds))
    return tuple(sorted(map(Shift, found), key=lambda move: sum(map(abs, move))))
