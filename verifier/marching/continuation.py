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

_OCTAVES = 30.0
"""The first share is 2 to the minus this."""
_MOST_STRIDES, _SHORTEST_STRIDE = 300, 1e-12
_UNMOVED = 1e-11


class Root(NamedTuple):
    values: Array
    sizes: Array
    """For each value, the largest of its unknown."""
    jacobian: Jacobian
    first_residual: Array
    """Of the equations at the values that Newton's method started from."""


Solve = Callable[[float, Array | None], Root]
"""Takes the share of the step, and the values to start from if any. Raises Stopped."""


def follow_root(solve: Solve) -> bool | None:
    """Whether the whole step was reached. None if even the tiny one has no regular root."""
    try:
        root = solve(2**-_OCTAVES, None)
    except Stopped:
        return None
    left = stride = _OCTAVES
    for _ in range(_MOST_STRIDES):
        further = None
        with suppress(Stopped):
            further = solve(2 ** (stride - left), root.values)
        if further is None or not _continues(root, further):
            if (stride := stride / 2) < _SHORTEST_STRIDE:
                break
        elif stride == left:
            return True
        else:
            root, left = further, left - stride
            stride = min(2 * stride, left)
    return False


def _continues(before: Root, after: Root) -> bool:
    """Whether the equations are nearly linear between two roots, and are not singular there."""
    sizes = np.maximum(before.sizes, after.sizes)
    change = after.values - before.values
    moved = np.abs(change / sizes).max()
    if moved < _UNMOVED:
        return True
    bend = np.abs((after.jacobian.solve(after.first_residual) + change) / sizes).max()
    # Several modes may turn at once and leave the determinant its sign. The change then turns too.
    turned = before.jacobian.solve(after.jacobian.times(change))
    has_turned = np.dot(turned / sizes, change / sizes) < 0
    is_singular = has_turned or after.jacobian.is_across_a_singularity(before.jacobian)
    return bool(bend < moved / 2) and not is_singular
