"""What an analysis of stability finds besides its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from verifier.model.findings import Finding


@dataclass(frozen=True)
class Analysed(Finding):
    polynomial: str | None
    """Its roots g are the amplification factors."""
    simplified: list[str]
    """What was analysed in place of the scheme itself."""

    def remarks(self, holds: bool) -> Sequence[str]:
        return self.simplified

    def breakdown(self) -> str:
        return f"{self.polynomial} = 0" if self.polynomial else ""


@dataclass(frozen=True)
class MultipleRoot(Finding):
    multiple_root: str
    """Where one on the unit circle has a Jordan block that the differential equation lacks."""

    def remarks(self, holds: bool) -> Sequence[str]:
        where = f"a multiple root on the unit circle, at {self.multiple_root}"
        return [f"{where}, allows linear growth, faster than the equation's"]


@dataclass(frozen=True)
class UnsettledRoots(Finding):
    multiple_root_unsettled: str
    """Why it is not known whether there is such a root."""

    def remarks(self, holds: bool) -> Sequence[str]:
        return [
            f"multiple roots on the unit circle were not settled: {self.multiple_root_unsettled}"
        ]


@dataclass(frozen=True)
class ComparedGrowth(Finding):
    growth: str
    """How the growth that refutes a claim compares with the differential equation's."""

    def remarks(self, holds: bool) -> Sequence[str]:
        return [self.growth]


@dataclass(frozen=True, kw_only=True)
class FoundRange:
    polynomial: str
    wave_numbers: list[str]
    range: str
    exact: bool
    reason: str
    """Why it is not exact."""
    notes: list[str]


@dataclass(frozen=True)
class Dispersion:
    """Pairs of a wave number over pi and a value, with one pair for each factor."""

    wave_number: str
    moduli: list[tuple[float, float]]
    phase_errors: list[tuple[float, float]]
    chosen: str
