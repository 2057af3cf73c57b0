"""What a construction starts from, and what each attempt gives. The parent process reads these."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from verifier.discovery.findings import Construction
from verifier.limits.findings import Order
from verifier.model.case import Case

SCHEME_TABLES = (
    "format", "title", "source", "indices", "independent", "dependent", "parameters", "functions",
    "complex", "assume", "grid", "define", "scheme", "pde", "function_equations", "generators",
)  # fmt: skip
"""The keys that state a scheme and its algebra. The others make claims about that scheme."""


@dataclass(frozen=True)
class Brackets:
    needed: Mapping[tuple[str, str], frozenset[str] | None]
    """The generators that make up each commutator; None if it is not seen to lie in their span."""

    def closure(self, names: Iterable[str]) -> frozenset[str] | None:
        """The fewest generators that close and include these, if there are such."""
        found = frozenset(names)
        parts = [needed for pair, needed in self.needed.items() if found.issuperset(pair)]
        if None in parts:
            return None
        more = found.union(*filter(None, parts))
        return found if more == found else self.closure(more)


@dataclass(frozen=True, eq=False)
class Requirements:
    case: Case
    """With the generators to keep, and with the scheme's limit where it had no [pde]."""
    order: Mapping[str, Order] | None
    """That of the standard scheme, if it is known."""
    kept: frozenset[str]
    """The generators that the standard scheme keeps."""
    brackets: Brackets
    families: tuple[str, ...]
    """The file's generators with arbitrary functions, which no frame is built for."""
    were_found: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Validation:
    construction: Construction | None
    failure: str = ""
    """Why there is none, or in what it falls short."""
