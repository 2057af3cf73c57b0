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


@dataclass(frozen=True, kw_only=True)
class Dispersion:
    """Branches of values, one at each of the `waves`, which are in units of pi. NaN for none."""

    index: str
    waves: list[float]
    physical: list[list[complex]]
    """The factors that go with those in `exact`, in the same order."""
    parasitic: list[list[complex]]
    exact: list[list[complex]]
    exact_name: str
    phases: list[list[float]]
    """Of the physical factors, without jumps of 2*pi."""
    exact_phases: list[list[float]]
    chosen: str

    @property
    def phase_errors(self) -> list[list[float]]:
        return [
            [round(own - true, 12) for own, true in zip(*pair, strict=True)]
            for pair in zip(self.phases, self.exact_phases, strict=True)
        ]

    @property
    def is_real(self) -> bool:
        branches = (*self.physical, *self.parasitic, *self.exact)
        return not any(abs(g.imag) > 1e-9 for branch in branches for g in branch)


@dataclass(frozen=True)
class StableRegion:
    """Boxes are given by their left, right, bottom and top."""

    ratios: tuple[str, str]
    frame: tuple[float, float, float, float]
    strips: list[tuple[float, float, float, float]]
