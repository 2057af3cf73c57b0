"""Choosing the root of a nonlinear step: the one that continues the old values as the step grows.

Newton's method alone may end at any root of a stiff step. So the step is first solved at a tiny
share of its length, and the share is raised to 1: at once if nothing is amiss, and else in strides.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from verifier.errors import Stopped
from verifier.marching.arrays import Array
from verifier.marching.linear_systems import Jacobian

_OCTAVES, _DEEPEST_OCTAVES = 30.0, 100.0
"""The first share is 2 to the minus this, or to the latter if the step is stiff even then."""
_MOST_STRIDES, _SHORTEST_STRIDE, _MOST_PIECES = 300, 1e-12, 100
_UNMOVED, _SLIGHT = 1e-11, 0.05
"""Changes, relative to the size of an unknown."""


class StepRoot(NamedTuple):
    values: Array
    start: Array
    """The values that Newton's method started from."""
    sizes: Array
    """For each value, the largest of its unknown."""
    jacobian: Jacobian

    @property
    def is_near_start(self) -> bool:
        return bool((np.abs(self.values - self.start) <= _SLIGHT * self.sizes).all())


class Homotopy(NamedTuple):
    """The equations of one step. Each function takes the share of the step first."""

    solve: Callable[[float, Array | None], StepRoot]
    """From these values, or from the last layers. Raises Stopped."""
    residuals: Callable[[float, Array], Array]
    divisors: Callable[[float, Array], Array]


def follow_root(step: Homotopy) -> StepRoot | None:
    """The root of the whole step, unless it is lost. Raises Stopped if the tiny step has none."""
    left, root = _first_root(step)
    stride, sizes = left, root.sizes
    for _ in range(_MOST_STRIDES):
        further = None
        with suppress(Stopped):
            further = step.solve(2 ** (stride - left), root.values)
        if further and _continues(step, (2**-left, 2 ** (stride - left)), root, further, sizes):
            if stride == left:
                return further
            root, left, sizes = further, left - stride, np.maximum(sizes, further.sizes)
            stride = min(2 * stride, left)
        elif (stride := stride / 2) < _SHORTEST_STRIDE:
            break
    return None


def _first_root(step: Homotopy) -> tuple[float, StepRoot]:
    """A root at a tiny share. A stage or a multiplier is far from its guess at any share."""
    root = step.solve(2**-_OCTAVES, None)
    with suppress(Stopped):
        if (
            not root.is_near_start
            and (deeper := step.solve(2**-_DEEPEST_OCTAVES, None)).is_near_start
        ):
            return _DEEPEST_OCTAVES, deeper
    return _OCTAVES, root


def _continues(
    step: Homotopy, shares: tuple[float, float], before: StepRoot, after: StepRoot, largest: Array
) -> bool:
    """Whether no singularity, pole or sharp bend lies between two roots."""
    sizes, change = np.maximum(before.sizes, after.sizes), after.values - before.values

    def is_straight_from(values: Array, slack: float = _UNMOVED) -> bool:
        way = (after.values - values) / sizes
        bend = after.jacobian.solve(step.residuals(shares[1], values)) / sizes + way
        return bool(np.abs(bend).max() < np.abs(way).max() / 2 + slack)

    if np.abs(change / sizes).max() < _UNMOVED:
        return True
    # Several modes may turn at once and leave the determinant its sign. The change then turns too.
    turned = before.jacobian.solve(after.jacobian.times(change))
    if np.dot(turned / sizes, change / sizes) < 0:
        return False
    if after.jacobian.is_across_a_singularity(before.jacobian):
        return False
    old, new = (step.divisors(s, z.values) for s, z in zip(shares, (before, after), strict=True))
    if (old * new < 0).any():
        return False
    # A rate that saturates is flat on both sides of 0, and changes only there.
    has_crossed = before.values * after.values < 0
    if has_crossed.any() and not is_straight_from(np.where(has_crossed, 0.0, after.values)):
        return False
    # A long way is tried at points a slight change apart. A slight one passes, as kinks need.
    pieces = int(min((np.abs(change) / largest).max() / _SLIGHT, _MOST_PIECES)) + 1
    between = (before.values + change * k / pieces for k in range(1, pieces))
    return pieces == 1 or (
        is_straight_from(before.values) and all(is_straight_from(z, _SLIGHT) for z in between)
    )
