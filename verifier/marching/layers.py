"""The values of a few layers of a lattice, and formulas evaluated on them."""

from collections.abc import Mapping, Sequence

import numpy as np

from verifier.expressions.space import Space
from verifier.expressions.tree import Expr, Index, Variable, symbols_of
from verifier.marching.arrays import Array, Floats, constant, evaluate

Region = tuple[range, ...]
"""Lattice points of one layer, along each index of space."""


class Layers:
    """A periodic lattice has `halo` copies of its points beyond each end."""

    def __init__(
        self,
        space: Space,
        nodes: Sequence[int],
        periods: Mapping[str, Sequence[float]],
        halo: int,
    ):
        """`periods` says how far each variable advances in one period along each index."""
        self.space, self.nodes, self.periods, self.halo = space, tuple(nodes), periods, halo
        self.values: dict[tuple[str, int], Floats] = {}
        self.fixed: dict[str, Array] = {}
        """Positions that are the same on every layer."""
        self.regions: dict[str, Region] = {}
        """Where a variable has values, if not everywhere."""

    def region_of(self, name: str) -> Region:
        halves = self.space.site_of(name).halves[1:]
        whole = (
            range(n - (half and not self.halo)) for n, half in zip(self.nodes, halves, strict=True)
        )
        return self.regions.get(name) or tuple(whole)

    def fitting(self, expr: Expr) -> Region:
        """The base points at which the formula has all its values."""
        found = tuple(map(range, self.nodes))
        for leaf in () if self.halo else symbols_of(Variable, [expr]):
            pairs = zip(found, self.region_of(leaf.name), leaf.shift[1:], strict=True)
            found = tuple(
                range(max(a.start, b.start - k), min(a.stop, b.stop - k)) for a, b, k in pairs
            )
        return found

    def part(self, array: Array, region: Region, offset: Sequence[int]) -> Array:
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

    def blank(self) -> Array:
        return np.empty([n + 2 * self.halo for n in self.nodes])

    def put(self, name: str, level: int, values: Floats) -> None:
        self.values[name, level] = self.blank()
        self.inner(name, level)[...] = values
        self.wrap(name, level)

    def wrap(self, name: str, level: int) -> None:
        array, halo = np.asarray(self.values[name, level]), self.halo
        for axis, n in enumerate(self.nodes if halo else ()):
            own, period = (
                np.moveaxis(array, axis, 0),
                self.periods.get(name, [0] * (axis + 1))[axis],
            )
            for k in (*range(-halo, 0), *range(n, n + halo)):
                own[k + halo] = own[k % n + halo] + k // n * period

    def read(self, leaf: Expr, level: int, region: Region) -> Floats:
        if isinstance(leaf, Index):
            axis = self.space.indices.index(leaf.name) - 1
            shape = [-1 if i == axis else 1 for i in range(len(region))]
            return level if axis < 0 else np.array(region[axis], float).reshape(shape)
        if not isinstance(leaf, Variable):
            return constant(leaf)
        own = self.fixed.get(leaf.name)
        found = self.values[leaf.name, level + leaf.shift[0]] if own is None else own
        return self.part(found, region, leaf.shift[1:]) if isinstance(found, np.ndarray) else found

    def at(self, expr: Expr, level: int, region: Region) -> Floats:
        return evaluate(expr, lambda leaf: self.read(leaf, level, region))

    def has(self, expr: Expr, level: int) -> bool:
        values = (z for z in expr.leaves if isinstance(z, Variable) and z.name not in self.fixed)
        return all((z.name, level + z.shift[0]) in self.values for z in values)

    def forget_before(self, level: int) -> None:
        self.values = {key: own for key, own in self.values.items() if key[1] >= level}
