"""What fuzzing finds besides its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from verifier.model.findings import Finding


@dataclass(frozen=True)
class Examples(Finding):
    """How many were tested, and how many left a domain."""

    points: int
    discarded: int

    def remarks(self, holds: bool) -> Sequence[str]:
        return [f"{self.discarded} examples left a domain"] if self.discarded else []


@dataclass(frozen=True)
class Replay(Finding):
    """The word that breaks the claim, and the command that tries it again."""

    word: list[str]
    replay: str
