"""What a check finds besides its verdict. These are the findings that several claims share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Finding:
    """What a check found. Each field that is not None goes into the JSON and `Result.details`."""

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def remarks(self, holds: bool) -> Sequence[str]:
        """What to say beside the verdict."""
        return ()

    def breakdown(self) -> str:
        """What a report says in addition, where it has the room."""
        return ""


@dataclass(frozen=True)
class Evidence(Finding):
    """What a `numeric` verdict rests on."""

    points: int
    digits: int

    def remarks(self, holds: bool) -> Sequence[str]:
        return [f"at {self.points} points to {self.digits} digits"] if holds else []


@dataclass(frozen=True)
class Exceptions(Finding):
    """The values of the parameters that a claim about generic ones leaves out."""

    values: Sequence[str]

    @classmethod
    def widest(cls, cases: Sequence[Sequence[str]]) -> "Exceptions":
        """Exceptions from cases, each a list of equations. One within another is dropped."""
        found = set(map(frozenset, cases))
        kept = (case for case in found if not any(other < case for other in found))
        return cls(sorted(" and ".join(sorted(case)) for case in kept))

    def to_json(self) -> dict[str, Any]:
        return {"except": list(self.values)} if self.values else {}

    def remarks(self, holds: bool) -> Sequence[str]:
        return ["except where " + ", or ".join(self.values)] if self.values else []


@dataclass(frozen=True)
class Note(Finding):
    """A warning that the file may not say what was meant, with the cure, in one or more lines."""

    note: str

    def breakdown(self) -> str:
        return self.note


@dataclass(frozen=True)
class WholeStep(Finding):
    """The stages that the claim does not name, and that follow from their equations."""

    written_out: list[str]

    def remarks(self, holds: bool) -> Sequence[str]:
        return [f"with {', '.join(self.written_out)} written out"]


@dataclass(frozen=True)
class AtEnds(Finding):
    """The end equations that a verdict answers for, and how large the lattice must be for it."""

    ends: list[str]
    sizes: list[str]

    def remarks(self, holds: bool) -> Sequence[str]:
        large = f" for {', '.join(self.sizes)}" if self.sizes else ""
        return [f"at the ends too{large}"] if holds else []


@dataclass(frozen=True)
class OnlyInRange(Finding):
    """The claim may fail beyond the ends, so a patch without ends is no check of it."""


@dataclass(frozen=True)
class OfInterior(Finding):
    """A warning that the ends of the range play no part in a verdict."""

    interior_only: bool = True

    def remarks(self, holds: bool) -> Sequence[str]:
        return ["of the interior; the ends are not examined"]


@dataclass(frozen=True)
class AssumedTime(Finding):
    """A warning that only the order of the indices tells which of them is time."""

    time: str

    def remarks(self, holds: bool) -> Sequence[str]:
        return [self.time]


@dataclass(frozen=True)
class Proof(Finding):
    """The lines that a paper would print."""

    proof: list[str]


@dataclass(frozen=True)
class Culprit(Finding):
    """The generator that does not annihilate an invariant or a manifold."""

    generator: str


@dataclass(frozen=True)
class InvariantCount(Finding):
    dimension: int
    rank: int
    count: int

    def remarks(self, holds: bool) -> Sequence[str]:
        sum_up = f"dim M - rank Z = {self.dimension} - {self.rank} = {self.count}"
        return [sum_up] if holds else []


@dataclass(frozen=True)
class OnPatch(Finding):
    """The largest relative residual that mpmath finds on a patch of the lattice, and where."""

    points: int
    outside: int
    digits: int
    residual: str
    equation: str
    at: Mapping[str, int]

    def to_json(self) -> dict[str, Any]:
        return {"patch": super().to_json()}

    def remarks(self, holds: bool) -> Sequence[str]:
        if not (holds and self.points):
            return []
        inside = f"residual {self.residual} on {self.points} points"
        return [inside, f"{self.outside} outside the domain"] if self.outside else [inside]
