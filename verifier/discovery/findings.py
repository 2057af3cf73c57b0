"""What the searches find, as text. Each field is a field of the command's JSON."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FoundSymmetries:
    dimension: int
    generators: list[dict[str, str]]
    degree: int
    factors: list[str]
    complete: bool
    at_most: int
    surviving: list[str]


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


@dataclass(frozen=True, kw_only=True)
class Construction:
    tables: dict[str, object]
    """Of the new case file."""
    notes: list[str]
    dropped: list[str]
    replaced: list[str]
