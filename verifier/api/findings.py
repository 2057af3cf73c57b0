"""What the searches of a scheme return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from verifier.api.groups import Generator

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True, kw_only=True)
class Symmetries:
    """A proved basis. If `complete`, there are no others within the ansatz."""

    generators: tuple[Generator, ...]
    complete: bool
    surviving: tuple[str, ...]
    """A basis of the combinations of the scheme's own generators that hold."""

    @property
    def dimension(self) -> int:
        return len(self.generators)


@dataclass(frozen=True, kw_only=True)
class Invariants:
    """A complete set, proved: there are `dimension - rank` of them."""

    invariants: tuple[sympy.Expr, ...]
    dimension: int
    rank: int
    manifolds: tuple[sympy.Expr, ...]
    """Each is zero on an invariant manifold, where the rank drops."""
