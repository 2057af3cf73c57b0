"""The absolute tolerances of an integration: one for each field, which follows the field's size."""

from collections.abc import Iterator

import numpy as np

from verifier.marching.arrays import Array
from verifier.marching.right_sides import RightSide

TOLERANCE = 1e-10
_ABSOLUTE, _BAND, _DEEPEST, _TINY = TOLERANCE / 100, 100, 1e-30, 1e-280
_EPS = float(np.finfo(float).eps)
_NEWTON = 1e5
"""Radau solves for its stages to a tolerance that is so much finer."""
_INSIDE = (3 - 5**0.5) / 2
"""A share of a piece at which no formula is likely to switch."""


class Scales:
    """Each derivative in the state counts as a field of its own."""

    def __init__(self, right_side: RightSide, state: Array):
        self.right_side = right_side
        self._counts = [len(own) for own in right_side.places.values()]
        self._starts = np.cumsum([0, *self._counts[:-1]])
        self._peaks = self._sizes = self._of(state)
        self._scales = _filled(self._sizes)
        self._floors = np.zeros(len(self._counts))
        self._coarsest = np.zeros(len(self._counts))
        """The largest tolerance that was no longer small beside its field."""

    def _of(self, values: Array) -> Array:
        return np.maximum.reduceat(np.where(np.isfinite(values), abs(values), 0), self._starts)

    @property
    def weights(self) -> Array:
        """The scale of each value of the state."""
        return np.repeat(self._scales, self._counts)

    @property
    def tolerances(self) -> Array:
        return _ABSOLUTE * self.weights

    @property
    def floor(self) -> float:
        """The size below which errors are not relative ones."""
        return float(self._floors.max())

    def renew(
        self, span: tuple[float, float], state: Array, radius: float, step: float, is_implicit: bool
    ) -> None:
        """`radius` is that of the Jacobian's spectrum, and `step` the integrator's latest."""
        self._sizes = sizes = self._of(state)
        short = min((span[1] - span[0]) / 100, 1 / radius if radius else np.inf)
        # A field that is 0, or is about to be driven, takes the size that it is about to have.
        ahead = state
        for _ in self._counts:
            ahead = state + short * np.nan_to_num(self.right_side.tried(span[1], ahead))
        wanted = np.maximum(sizes, self._of(ahead) / _BAND)
        self._peaks = np.maximum(self._peaks, sizes)
        # No step is short enough for a tolerance below the round-off of larger terms.
        of_values, of_time = self._noise(span, state)
        of_values[of_values < 100 * _EPS * radius * sizes] = 0  # The field's own is harmless.
        weight = 10 * min(max(step, short), span[1] - span[0]) / _ABSOLUTE
        of_values *= _NEWTON if is_implicit else 1
        # At a kink or a root, what looks like noise may be none, so its share is bounded.
        blurred = np.minimum(weight * of_values, self._peaks.max()) + weight * of_time
        self._floors = np.maximum(blurred, _DEEPEST * self._peaks)
        self._scales = np.maximum(_filled(np.maximum(wanted, self._floors)), _TINY)

    def _noise(self, span: tuple[float, float], state: Array) -> tuple[Array, Array]:
        """The round-off in the rates as the values move, and as time does.

        It shows in second differences that are too short to feel any curvature.
        """
        rates, length = self.right_side.tried, span[1] - span[0]
        move = 1e-9 * self.weights * np.random.default_rng(0).uniform(0.5, 1, len(state))
        lines = (
            [rates(span[0], state + k * move) for k in range(2, 8)],
            [rates(span[0] + (_INSIDE + 1e-9 * k) * length, state) for k in range(6)],
        )
        of_values, of_time = (self._of(abs(np.diff(z, 2, axis=0)).max(axis=0)) for z in lines)
        # The move has a round-off of its own, which a field at 0 does not have.
        of_values[of_values < 100 * _EPS * self._of(lines[0][-1] - lines[0][0])] = 0
        return of_values, of_time

    def suit(self, state: Array) -> bool:
        """Whether no field has grown or shrunk so far that the scales must be renewed."""
        sizes = self._of(state)
        is_coarse = (sizes > 0) & (sizes * _BAND**2 < self._floors)
        self._coarsest = np.maximum(self._coarsest, is_coarse * _ABSOLUTE * self._scales)
        has_shrunk = (sizes * _BAND < self._sizes) & (self._sizes > self._floors)
        has_appeared = (self._sizes == 0) & (sizes > 0) & (self._floors == 0)
        return not (has_shrunk | has_appeared | (sizes > _BAND * self._scales)).any()

    def notes(self) -> Iterator[str]:
        for key, tolerance in zip(self.right_side.places, self._coarsest, strict=True):
            if tolerance:
                yield (
                    f"{self.right_side.plan.derivative(*key)} became too small for a relative "
                    f"tolerance, and had an absolute one of up to {tolerance:.1g}"
                )


def _filled(sizes: Array) -> Array:
    """A field that is 0 borrows the smallest size of the others."""
    return np.where(sizes > 0, sizes, sizes[sizes > 0].min() if sizes.any() else 1)
