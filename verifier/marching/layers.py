"""The values of a few layers of a lattice, and formulas evaluated on them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from verifier.expressions.space import Space
from verifier.expressions.tree import Expr, Index, Variable, symbols_of
from verifier.marching.arrays import Array, Floats, Places, constant, evaluate

Grid = TypeVar("Grid", Array, Places)
Region = tuple[range, ...]
"""Lattice points of one layer, along each index of space."""


def moved(region: Region, offset: Sequence[int]) -> Region:
    return tuple(range(own.start + k, own.stop + k) for own, k in zip(region, offset, strict=True))


def corner(array: Array, shape: Iterable[int]) -> Array:
    """A view of the first so many values along each axis."""
    return array[tuple(map(slice, shape)) or ...]


class Layers:
    """Each array has `halo` places beyond each end: periodic copies, or room for ghosts."""

    def __init__(
        self,
        space: Space,
        nodes: Sequence[int],
        periods: Mapping[str, Sequence[float]],
        halo: int,
        wraps: Sequence[bool],
        lows: Sequence[int],
    ):
        """`periods` says how far each position advances in one period along each index of space.

        `wraps` says which of those indices are periodic. `lows` has the first value of every index.
        """
        self.space, self.periods = space, periods
        self.nodes: tuple[int, ...] = tuple(nodes)
        self.halo: int = halo
        self.wraps, self.lows = tuple(wraps), tuple(lows)
        self.values: dict[tuple[str, int], Floats] = {}
        self.fixed: dict[str, Array] = {}
        """Positions that are the same on every layer."""
        self.regions: dict[str, Region] = {}
        """Where a variable has values, if not everywhere."""
        self._whole: dict[str, Region] = {}

    def region_of(self, name: str) -> Region:
        if name not in self.regions and name not in self._whole:
            axes = zip(self.nodes, self.space.site_of(name).halves[1:], self.wraps, strict=True)
            self._whole[name] = tuple(range(n - (half and not wraps)) for n, half, wraps in axes)
        return self.regions.get(name) or self._whole.get(name, ())

    def fitting(self, expr: Expr) -> Region:
        """The base points at which the formula has all its values."""
        found = tuple(map(range, self.nodes))
        for leaf in symbols_of(Variable, [expr]):
            axes = zip(found, self.region_of(leaf.name), leaf.shift[1:], self.wraps, strict=True)
            found = tuple(
                a if wraps else range(max(a.start, b.start - k), min(a.stop, b.stop - k))
                for a, b, k, wraps in axes
            )
        return found

    def part(self, array: Grid, region: Region, offset: Sequence[int]) -> Grid:
        """A view. An axis of length 1 stands for values that do not change along it."""
        if len(region) == 1 and len(array) > 1:
            shift = offset[0] + self.halo
            return array[region[0].start + shift : region[0].stop + shift]
        places = zip(array.shape, region, offset, strict=True)
        return array[
            tuple(
                slice(own.start + k + self.halo, own.stop + k + self.halo) if n > 1 else slice(None)
                for n, own, k in places
            )
            or ...
        ]

    def inner(self, name: str, level: int) -> Array:
        array = self.fixed[name] if name in self.fixed else np.asarray(self.values[name, level])
        if array.ndim < len(self.nodes):
            return array
        return self.part(array, self.region_of(name), (0,) * len(self.nodes))

    @property
    def shape(self) -> list[int]:
        return [n + 2 * self.halo for n in self.nodes]

    def blank(self) -> Array:
        """A ghost that nothing fills is 0."""
        array, halo = np.empty(self.shape), self.halo
        for axis in (axis for axis, wraps in enumerate(self.wraps) if halo and not wraps):
            own = array.swapaxes(0, axis)
            own[:halo] = own[-halo - 1 :] = 0  # Values in cells end a place sooner.
        return array

    def put(self, name: str, level: int, values: Floats) -> None:
        self.values[name, level] = self.blank()
        self.inner(name, level)[...] = values
        self.wrap(name, level)

    def wrap(self, name: str, level: int) -> None:
        if name in self.periods or any(self.wraps):
            self.extend(np.asarray(self.values[name, level]), self.periods.get(name))

    def extend(self, array: NDArray[Any], periods: Sequence[float] | None = None) -> None:
        """Fill the periodic copies. Beyond an end, only a position goes on, with its last step."""
        halo = self.halo
        for axis, n in enumerate(self.nodes if halo else ()):
            own, beyond = array.swapaxes(0, axis), [*range(-1, -halo - 1, -1), *range(n, n + halo)]
            for k in beyond:
                if self.wraps[axis]:
                    own[k + halo] = own[k % n + halo] + (k // n * periods[axis] if periods else 0)
                elif periods:
                    inward = 1 if k < 0 else -1
                    own[k + halo] = 2 * own[k + halo + inward] - own[k + halo + 2 * inward]

    def read(self, leaf: Expr, level: int, region: Region) -> Floats:
        if isinstance(leaf, Index):
            axis = self.space.indices.index(leaf.name) - 1
            shape = [-1 if i == axis else 1 for i in range(len(region))]
            places = level if axis < 0 else np.array(region[axis], float).reshape(shape)
            return places + self.lows[axis + 1]
        if not isinstance(leaf, Variable):
            return constant(leaf)
        own = self.fixed.get(leaf.name)
        found = self.values[leaf.name, level + leaf.shift[0]] if own is None else own
        return self.part(found, region, leaf.shift[1:]) if isinstance(found, np.ndarray) else found

    def at(self, expr: Expr, level: int, region: Region) -> Floats:
        return evaluate(expr, lambda leaf: self.read(leaf, level, region))

    def assign(self, view: Array, expr: Expr, level: int, region: Region) -> None:
        """Put the values of a formula in a view of a layer that it does not read there."""
        found = evaluate(expr, lambda leaf: self.read(leaf, level, region), view)
        if found is not view:
            view[...] = found

    def spread(self, expr: Expr, level: int, region: Region) -> Array:
        """The same, with a value for each point."""
        return np.broadcast_to(self.at(expr, level, region), tuple(map(len, region)))

    def has(self, expr: Expr, level: int) -> bool:
        values = (z for z in expr.leaves if isinstance(z, Variable) and z.name not in self.fixed)
        return all((z.name, level + z.shift[0]) in self.values for z in values)

    def forget_before(self, level: int) -> None:
        self.values = {key: own for key, own in self.values.items() if key[1] >= level}
