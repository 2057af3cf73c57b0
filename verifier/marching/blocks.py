"""One block of equations for a new layer, where the file has no ends in space.

An implicit block leaves some new values to be given at the ends. With frozen coefficients its
Jacobian is a Toeplitz matrix, whose inverse stays bounded only if the offsets of the solved values
add up to the winding number of the determinant of its symbol. That says at which end.
"""

from collections.abc import Callable, Container, Mapping, Sequence

import numpy as np

from verifier.marching.layers import Layers, Region, moved
from verifier.marching.newton import NewtonSystem, Numeric, Piece, outright
from verifier.marching.plans import Plan, Task

Weights = Mapping[tuple[int, tuple[int, ...]], float]
"""An equation's mean slope, by the number of the unknown and its offset in space."""
_CIRCLE = np.exp(2j * np.pi * np.arange(513) / 512)


def solved_offsets(rows: Sequence[Weights]) -> list[list[int]]:
    """Equation i gives unknown i."""
    own = [{k: abs(w) for (j, k), w in row.items() if j == i} for i, row in enumerate(rows)]
    found = list(map(_middle, own))
    if len(found[0]) != 1 or (winding := _winding(rows)) is None:
        return found
    for offset, weights in zip(found, own, strict=True):
        wanted = offset[0] + winding - sum(k for (k,) in found)
        offset[0] = min(max(wanted, min(weights)[0]), max(weights)[0])
    return found


def _middle(weights: Mapping[tuple[int, ...], float]) -> list[int]:
    """The middle of a stencil. Of two middles, the one towards the heaviest value."""
    heaviest = max(weights, key=weights.__getitem__)
    middle = [(min(k) + max(k)) / 2 for k in zip(*weights, strict=True)]
    return [
        int(np.ceil(m) if k > m else np.floor(m)) for m, k in zip(middle, heaviest, strict=True)
    ]


def _winding(rows: Sequence[Weights]) -> int | None:
    """The winding number of the symbol's determinant, or None if that comes too close to 0."""
    symbol = np.zeros((len(_CIRCLE), len(rows), len(rows)), complex)
    for i, row in enumerate(rows):
        for (j, (k,)), weight in row.items():
            symbol[:, i, j] += weight * _CIRCLE**k
    with np.errstate(all="ignore"):
        determinant = np.linalg.det(symbol)
        turns = np.angle(determinant[1:] / determinant[:-1])
    is_clear = np.abs(determinant).min() > 1e-12 * np.abs(determinant).max()
    return round(turns.sum() / (2 * np.pi)) if is_clear and np.abs(turns).max() < 3 else None


class Block(NewtonSystem):
    """The equations that give some unknowns together.

    `fill` gives an unknown its values outside a region.
    """

    def __init__(
        self,
        plan: Plan,
        tasks: Sequence[Task],
        layers: Layers,
        numeric: Numeric,
        fill: Callable[[str, int, Region], None],
        with_ends: Container[str],
    ):
        """A stage has values at the ends only if its variable is in `with_ends`."""
        self.plan, self._fill = plan, fill
        names = self._names = [task.unknown for task in tasks]
        pieces = [
            Piece(
                task.label,
                task.equation,
                layers.fitting(numeric(1)(task.equation)),
                [z for z in plan.new_values(task) if z.name in names],
            )
            for task in tasks
        ]
        if not all(all(piece.base) for piece in pieces):
            raise plan.refusal("the lattice has fewer points than the stencil")
        super().__init__(pieces, layers, numeric)
        self._solved: dict[str, Region] = {}
        self._follows_root = not self.is_linear and self._has_short_steps(plan.is_stage)
        self._moves_ends = plan.moving in names
        (leaf, *others), name = pieces[0].new, names[0]
        self._value = None if others or tasks[1:] else outright(self._equations[0], leaf)
        if self._value is not None:
            self._solved[name] = moved(pieces[0].base, leaf.shift[1:])
            has_ends = plan.space.site_of(name).field in with_ends
            if plan.is_stage(name) and not (layers.halo or has_ends):
                layers.regions[name] = self._solved[name]

    def advance(self, level: int) -> None:
        """Raises Stopped."""
        if self._value is None:
            self._solve(level)
            return
        name, layers, base = self._names[0], self.layers, self.pieces[0].base
        new, offset = level + self.plan.newest[name], self.pieces[0].new[0].shift[1:]
        if layers.halo:
            values = layers.at(self._value, level, base)
            shape = tuple(map(len, base))
            axes = tuple(range(len(offset)))
            layers.put(
                name,
                new,
                np.roll(np.broadcast_to(values, shape), offset, axes) if any(offset) else values,
            )
            return
        array = layers.values[name, new] = layers.blank()
        layers.assign(layers.part(array, base, offset), self._value, level, base)
        self._fill(name, new, self._solved[name])

    def _guess(self, level: int) -> None:
        newest = self.plan.newest
        for name in self._names:
            self._extrapolate(name, level + newest[name])
        if not self._solved:
            self._solved = self._choose_points(level)
            self._solve_for({(u, newest[u]): [own] for u, own in self._solved.items()})

    def _extrapolate(self, name: str, new: int) -> None:
        """The last layer, or with one index the line through the last two."""
        layers, field = self.layers, self.plan.space.site_of(name).field
        earlier = [
            layers.values.get(key) for key in ((name, new - 1), (field, new), (field, new - 1))
        ]
        guess = next((own for own in earlier if own is not None), 0.0)
        # A tiny step from one layer ends beside it, and a line may leave the domain.
        is_beside = self._follows_root and self.plan.newest[name] - self.plan.oldest[name] < 2
        if not (layers.nodes or is_beside) and (name, new - 2) in layers.values:
            guess = 2 * guess - layers.values[name, new - 2]
        array = layers.values[name, new] = layers.blank()
        array[...] = guess

    def _fill_ends(self, level: int) -> None:
        for name, region in self._solved.items():
            self._fill(name, level + self.plan.newest[name], region)

    def _choose_points(self, level: int) -> dict[str, Region]:
        names, bases = self._names, [piece.base for piece in self.pieces]
        if self.layers.halo:
            return dict(zip(names, bases, strict=True))
        rows = [
            {
                (names.index(z.name), tuple(z.shift[1:])): float(self._flat(e, level, base).mean())
                for z, e in zip(new, slopes, strict=True)
            }
            for (*_, base, new), slopes in zip(self.pieces, self._slopes, strict=True)
        ]
        return dict(zip(names, map(moved, bases, solved_offsets(rows)), strict=True))
