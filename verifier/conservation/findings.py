"""What comes with a conservation law."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from verifier.expressions.tree import Expr, Shift
from verifier.model.findings import Finding
from verifier.model.results import Result, adding, finding

_SHORT = 60


@dataclass(frozen=True)
class Balance(Finding):
    """density[n+1] - density + the divergence of the flux = the sum of multiplier*equation."""

    density: str
    flux: Mapping[str, str] | None
    """By index. None for a first integral."""
    multipliers: Mapping[str, str] | None
    """By equation, with its point if that is not the base point."""

    def remarks(self, holds: bool) -> Sequence[str]:
        shown = self._fluxes()
        return [shown] if holds and 0 < len(shown) <= _SHORT * len(self.flux or ()) else []

    def _fluxes(self) -> str:
        return "; ".join(f"flux in {index}: {flux}" for index, flux in (self.flux or {}).items())

    def breakdown(self) -> str:
        lines = [f"multiplier of {label}: {own}" for label, own in (self.multipliers or {}).items()]
        return "; ".join(filter(None, ["" if self.remarks(True) else self._fluxes(), *lines]))


@dataclass(frozen=True)
class LocalLaw(Finding):
    """The same as formulas, for a total or a form to build on. It is not shown."""

    flux: Sequence[Expr]
    multipliers: Sequence[tuple[tuple[str, Shift], Expr]]

    def to_json(self) -> dict[str, Any]:
        return {}


@dataclass(frozen=True)
class ThroughEnds(Finding):
    through_ends: Mapping[str, str]
    """What enters in a step at each end where that is not 0."""

    def remarks(self, holds: bool) -> Sequence[str]:
        return [f"at {end} it gains {gain}" for end, gain in self.through_ends.items()]


def joined(result: Result, parts: Sequence[Result]) -> Result:
    """The result with its balance. Those of a real and an imaginary part are joined."""
    balances = [own for part in parts if (own := finding(part, Balance))]
    if len(balances) < len(parts):  # A total on one small lattice is proved without a flux.
        return result
    real, *others = balances
    for imaginary in others:
        real = Balance(
            _complex(real.density, imaginary.density),
            _both(real.flux, imaginary.flux),
            _both(real.multipliers, imaginary.multipliers),
        )
    return adding(result, real)


def _complex(real: str, imaginary: str) -> str:
    parts = [real if real != "0" else "", f"I*({imaginary})" if imaginary != "0" else ""]
    return " + ".join(filter(None, parts)) or "0"


def _both(
    real: Mapping[str, str] | None, imaginary: Mapping[str, str] | None
) -> dict[str, str] | None:
    if real is None or imaginary is None:
        return None
    return {k: _complex(real.get(k, "0"), imaginary.get(k, "0")) for k in {**real, **imaginary}}


@dataclass(frozen=True, kw_only=True)
class FoundLaws:
    laws: list[Balance]
    ansatz: str
    complete: bool
    """Whether every law within the ansatz is a combination of these and of trivial ones."""
