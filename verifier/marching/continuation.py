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

_SHORT, _TINY, _TINIEST = 10.0, 30.0, 100.0
"""Shares of the step, in octaves below 1."""
_MOST_STRIDES, _SHORTEST_STRIDE, _MOST_PIECES = 300, 1e-12, 100
_UNMOVED, _SLIGHT = 1e-11, 0.05
"""Changes, relative to the size of an unknown."""
_NEWBORN = 1e-6
"""An unknown that was this much smaller is measured by its new size."""


class StepRoot(NamedTuple):
    share: float
    values: Array
    start: Array
    """The values that Newton's method started from."""
    sizes: Array
    """For each value, the largest of its unknown."""
    jacobian: Jacobian

    def is_near_start(self, sizes: Array) -> bool:
        return bool((np.abs(self.values - self.start) <= _SLIGHT * sizes).all())


class Homotopy(NamedTuple):
    """The equations of one step. Each function takes the share of the step first."""

    solve: Callable[[float, Array | None], StepRoot]
    """From these values, or from the last layers. Raises Stopped."""
    residuals: Callable[[float, Array], Array]
    divisors: Callable[[float, Array], Array]

    def tried(self, octaves: float, start: Array | None) -> StepRoot | None:
        with suppress(Stopped):
            return self.solve(2**-octaves, start)
        return None


def follow_root(step: Homotopy) -> StepRoot | None:
    """The root of the whole step, unless it is lost. Raises Stopped if the tiny step has none."""
    left, root = _TINY, step.solve(2**-_TINY, None)
    if not root.is_near_start(root.sizes):  # Either it is a stage, or even this step is stiff.
        deeper = step.tried(_TINIEST, None)
        if deeper and deeper.is_near_start(deeper.sizes):
            left, root = _TINIEST, deeper
    sizes, whole = root.sizes, step.tried(0, root.values)
    if whole:  # What starts from 0 has no size of its own yet.
        sizes = np.where(root.start == 0, np.maximum(sizes, whole.sizes), sizes)
        if _continues(step, root, whole, sizes):
            return whole
    # A tiny step magnifies round-off in difference quotients, so a short one is the better start.
    short = step.tried(_SHORT, None)
    if short and short.is_near_start(sizes) and not _are_separated(step, root, short):
        left, root = _SHORT, short
    return _in_strides(step, root, left, sizes)


def _in_strides(step: Homotopy, root: StepRoot, left: float, sizes: Array) -> StepRoot | None:
    """Raise the share by `left` octaves. A stride is halved if it fails, and doubled if not."""
    stride = left
    for _ in range(_MOST_STRIDES):
        further = step.tried(left - stride, root.values)
        if further and _continues(step, root, further, sizes):
            if stride == left:
                return further
            root, left, sizes = further, left - stride, np.maximum(sizes, further.sizes)
            stride = min(2 * stride, left)
        elif (stride := stride / 2) < _SHORTEST_STRIDE:
            break
    return None


def _are_separated(step: Homotopy, before: StepRoot, after: StepRoot) -> bool:
    """Whether the Jacobian is singular between two roots, or the equations have a pole there."""
    if after.jacobian.is_across_a_singularity(before.jacobian):
        return True
    old, new = (step.divisors(root.share, root.values) for root in (before, after))
    return bool((old * new < 0).any())


def _continues(step: Homotopy, before: StepRoot, after: StepRoot, largest: Array) -> bool:
    """Whether no singularity, pole or sharp bend lies between two roots."""
    sizes, change = np.maximum(largest, after.sizes), after.values - before.values

    def is_straight_from(values: Array, slack: float = _UNMOVED) -> bool:
        way = (after.values - values) / sizes
        bend = after.jacobian.solve(step.residuals(after.share, values)) / sizes + way
        return bool(np.abs(bend).max() < np.abs(way).max() / 2 + slack)

    if np.abs(change / sizes).max() < _UNMOVED:
        return True
    # Several modes may turn at once and leave the determinant its sign. The change then turns too.
    turned = before.jacobian.solve(after.jacobian.times(change))
    if np.dot(turned / sizes, change / sizes) < 0 or _are_separated(step, before, after):
        return False
    # A rate that saturates is flat on both sides of 0, and changes only there.
    has_crossed = before.values * after.values < 0
    if has_crossed.any() and not is_straight_from(np.where(has_crossed, 0.0, after.values)):
        return False
    # A long way is tried at points a slight change apart. A slight one passes, as kinks need.
    lengths = np.abs(change) / np.where(largest < _NEWBORN * sizes, sizes, largest) / _SLIGHT
    if (pieces := int(lengths.max()) + 1) > _MOST_PIECES:
        return False
    between = (before.values + change * k / pieces for k in range(1, pieces))
    return pieces == 1 or (
        is_straight_from(before.values) and all(is_straight_from(z, _SLIGHT) for z in between)
    )
