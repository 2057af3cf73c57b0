"""What the methods of a scheme return, besides verdicts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from verifier.api.groups import Generator, Solution, Transformation
from verifier.api.values import to_sympy
from verifier.continuum.findings import TendsTo, TruncationError
from verifier.model.results import Result, finding
from verifier.model.writing import formulas_table

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True, kw_only=True)
class Symmetries:
    """A proved basis. If `complete`, there are no others within the ansatz."""

    generators: tuple[Generator, ...]
    complete: bool
    surviving: tuple[str, ...]
    """A basis of the combinations of the scheme's own generators that hold."""
    at_most: int | None = None
    """A bound on the dimension within the ansatz."""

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
    left_out: tuple[str, ...] = ()
    """Generators that are expected to fail, and with which the others do not close."""


@dataclass(frozen=True, kw_only=True)
class Algebra:
    """The flows of a scheme's generators, and their commutators."""

    flows: Mapping[str, Transformation | None]
    """None where no closed form was found."""
    commutators: Mapping[str, str]
    closure: Result
    """The verdict on `algebra/closed`."""


@dataclass(frozen=True, kw_only=True)
class Orbit:
    """The image of a solution under a word, and whether it solves the scheme."""

    solution: Solution | None
    """None if a flow has no closed form, so that the points were moved by integration."""
    result: Result


class ModifiedEquation:
    """What each equation of a scheme tends to, with the leading error term in each step."""

    def __init__(self, result: Result):
        self.result = result
        """The verdict on the limit. Unless it holds, there are no error terms."""
        tends, error = finding(result, TendsTo), finding(result, TruncationError)
        self._limits = tends.limit if tends else {}
        self._errors = error.error if error else {}

    @property
    def limit(self) -> dict[str, sympy.Expr]:
        """The left side of the differential equation that each equation tends to."""
        return to_sympy(self._limits)

    @property
    def error(self) -> dict[str, sympy.Expr]:
        """The leading terms of each truncation error, on solutions."""
        return to_sympy(self._errors)

    @property
    def equations(self) -> dict[str, str]:
        """Limit plus error, as text."""
        limits, errors = formulas_table(self._limits), formulas_table(self._errors)
        return {label: f"{_sum(limits[label], error)} = 0" for label, error in errors.items()}

    def __repr__(self) -> str:
        return "\n".join(f"{k}: {text}" for k, text in self.equations.items()) or str(self.result)


def _sum(first: str, second: str) -> str:
    """As text, so that the terms of the limit stay ahead of those of the error."""
    if second == "0":
        return first
    return f"{first} - {second[1:]}" if second.startswith("-") else f"{first} + {second}"
