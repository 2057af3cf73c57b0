"""The options that every check shares."""

from dataclasses import dataclass
from fractions import Fraction

from verifier.errors import InputError

RANGES: dict[str, tuple[float, float]] = {
    "seed": (0, 2**64),
    "digits": (15, 10_000),
    "timeout": (0.001, 1_000_000),
    "memory": (16, 1_000_000),
    "patch": (1, 1_000),
    "examples": (1, 1_000_000),
}


def require_range(name: str, value: object, low: float, high: float, whole: bool = True) -> None:
    kinds = (int,) if whole else (int, float)
    if isinstance(value, bool) or not isinstance(value, kinds) or not low <= value <= high:
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} must be {kind} from {low} to {high}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`timeout` is in seconds and `memory` in megabytes, both for each claim.

    `digits` is the precision of numeric evidence, and `patch` the number of lattice points along
    each index on which a solution is evaluated.
    """

    seed: int = 0
    digits: int = 50
    timeout: float = 60
    memory: int = 2048
    patch: int = 4
    examples: int = 100
    replay: tuple[int, tuple[tuple[str, Fraction], ...]] | None = None
    """A sample's number and a word, for the fuzzer to try in place of random ones."""

    def __post_init__(self) -> None:
        for name, (low, high) in RANGES.items():
            require_range(name, getattr(self, name), low, high, whole=name != "timeout")
