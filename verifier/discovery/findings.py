"""What the searches find, as text. The command's JSON is made of these fields."""

from dataclasses import dataclass, field
from typing import Literal, NotRequired, TypedDict

UNCHANGED = "no change"
"""The method of a construction that leaves the scheme as it was written."""


@dataclass(frozen=True, kw_only=True)
class FoundSymmetries:
    dimension: int
    generators: list[dict[str, str]]
    degree: int
    factors: list[str]
    complete: bool
    at_most: int
    surviving: list[str]
    of: Literal["scheme", "pde"]
    linear: bool
    superposition: list[dict[str, str]]
    written_out: list[str]
    """The stages that follow from their equations, and are no variables of the search."""
    implicit: list[str]
    """Those that could not be written out. The generators must move them as points."""
    indexed: list[dict[str, str]]
    """In a file with independent variables, the further generators that have an index in them."""
    indexed_at_most: int
    index_factors: list[str]
    generalised: list[dict[str, str]]
    generalised_at_most: int
    generalised_in: list[str]
    """What they are polynomials in. Empty if none were sought."""
    interior_only: bool = False
    """Whether the scheme has ends, which the search leaves aside."""


def ansatz_text(degree: int, factors: list[str]) -> str:
    times = f", times 1 or {' or '.join(factors)}" if factors else ""
    return f"polynomial coefficients of degree up to {degree}{times}"


class NoetherSymmetry(TypedDict):
    name: str
    generator: str
    variational: str
    verdict: str
    divergence: NotRequired[dict[str, str]]
    density: NotRequired[str]
    flux: NotRequired[dict[str, str]]
    reason: NotRequired[str]


@dataclass(frozen=True, kw_only=True)
class FoundNoether:
    euler_equations: dict[str, str]
    symmetries: list[NoetherSymmetry]
    ansatz: str
    complete: bool
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class FoundInvariants:
    dimension: int
    rank: int
    invariants: list[str]
    abbreviated: list[str]
    left_out: list[str]
    stencil: list[list[int]]
    on: list[str]
    manifolds: list[str]
    shows_stencil: bool
    """Whether the formulas use just these points, as a claim of completeness takes them to."""


@dataclass(frozen=True, kw_only=True)
class Construction:
    tables: dict[str, object]
    """Of the new case file."""
    notes: list[str]
    dropped: list[str]
    replaced: list[str]
    method: str = UNCHANGED
    complete: bool = True
    """Whether it keeps all the generators that it should."""
    left_out: list[str] = field(default_factory=list)
    """The generators that it does not keep."""
    closing: list[str] = field(default_factory=list)
    """Invariant equations for nodes that it leaves free."""
    warnings: list[str] = field(default_factory=list)
    """The notes that say in what it falls short."""
