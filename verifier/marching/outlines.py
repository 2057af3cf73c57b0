"""A small lattice that stands for a large one: its points near the ends, and one for all between.

What exists, and so which equation gives which value, changes only near an end. It is worked out
point by point on the outline, and then carried over to boxes of the whole lattice.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from itertools import groupby, product
from math import lcm

import numpy as np

from verifier.expressions.conditions import linear_form
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import JUMP, SIGN, is_call
from verifier.expressions.linear import form_expr
from verifier.expressions.printing import offset_text
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import ONE, ZERO, Expr, Index, Rational, Variable, number, walk
from verifier.marching.layers import Layers, Region
from verifier.marching.meshes import reach_of
from verifier.marching.plans import RunPlan
from verifier.model.ends import Side

Cell = tuple[int, ...]
"""A point of the outline, in space. The first node is at 0."""
_DEEPEST_STAGES = 6


def _without_fractions(switch: Expr) -> Expr:
    """The same switch. If it is linear its numbers are whole, so that no rounding breaks a tie."""
    argument = switch.args[0] if is_call(switch, JUMP) else ZERO
    terms = {ONE: substitute(argument, dict.fromkeys(argument.leaves, ZERO)), **gradient(argument)}
    numbers = {z: own.value for z, own in terms.items() if isinstance(own, Rational)}
    if (
        not argument.leaves
        or len(numbers) < len(terms)
        or any(is_call(z, JUMP) or is_call(z, SIGN) for z in walk(argument))
    ):
        return switch
    scale = lcm(*(own.denominator for own in numbers.values()))
    return (
        JUMP(sum((z * (own * scale) for z, own in numbers.items()), ZERO)) if scale > 1 else switch
    )


class Outline:
    def __init__(
        self, plan: RunPlan, layers: Layers, numeric: Callable[[Expr], Expr], whole: bool = False
    ):
        """With `whole`, no point stands for another, but along a periodic index."""
        self.plan, self.layers, self._numeric = plan, layers, numeric
        self.reach = max(reach_of(plan), 1)
        self.open = [
            (axis, side)
            for axis, wraps in enumerate(layers.wraps)
            for side in Side
            if not (wraps or plan.has_ends(axis + 1, side))
        ]
        """The ends in space at which the file has no equation."""
        stages = sum(map(plan.is_stage, plan.unknowns)) if plan.time and self.open else 0
        self.rim = self.reach * min(2 + stages, _DEEPEST_STAGES)
        """How far from an end the rows may differ from those inside."""
        self._middle = max(layers.nodes, default=0) if whole else self.rim + self.reach
        self.last = [
            0 if wraps else min(n - 1, 2 * self._middle)
            for n, wraps in zip(layers.nodes, layers.wraps, strict=True)
        ]
        self.range_of = cache(self._range_of)
        self.existing = cache(self._existing)

    def end(self, axis: int, side: Side) -> int:
        return 0 if side is Side.LOW else self.last[axis]

    def _along(self, name: str, axis: int) -> range:
        is_half = self.plan.space.site_of(name).halves[axis + 1] and not self.layers.wraps[axis]
        return range(self.last[axis] + 1 - is_half)

    def _range_of(self, name: str) -> dict[Cell, None]:
        return dict.fromkeys(product(*(self._along(name, a) for a in range(len(self.last)))))

    def _existing(self, name: str, level: int | None) -> set[Cell]:
        """On a layer of the start. None is any layer in the range of time."""
        is_inside = level is None or level >= 0
        found = set(self.range_of(name) if is_inside else ())
        for equation, at in self.plan.ends.values():
            for value in self.plan.values_in(equation):
                is_there = value.shift[0] == level if 0 in at else is_inside
                if value.name == name and is_there:
                    places = (
                        [self.end(a, at[a + 1]) + k] if a + 1 in at else self._along(name, a)
                        for a, k in enumerate(value.shift[1:])
                    )
                    found.update(product(*places))
        return found

    def bases(self, at: Mapping[int, Side]) -> Iterator[Cell]:
        """Where an equation that lies on these ends may have its base point."""

        def along(axis: int) -> Iterable[int]:
            if self.layers.wraps[axis] or axis + 1 in at:
                return [self.end(axis, at.get(axis + 1, Side.LOW))]
            return range(-self.reach, self.last[axis] + self.reach + 1)

        return product(*map(along, range(len(self.last))))

    def offset(self, value: Variable) -> Cell:
        pairs = zip(value.shift[1:], self.layers.wraps, strict=True)
        return tuple(0 if wraps else k for k, wraps in pairs)

    def is_inside(self, name: str, cell: Cell, apart_from: Mapping[int, Side]) -> bool:
        axes = (a for a in range(len(cell)) if a + 1 not in apart_from)
        return all(cell[a] in self._along(name, a) for a in axes)

    def depth(self, name: str, cell: Cell) -> int:
        """How far a value lies from an open end, up to `rim`."""
        gaps = (
            cell[axis] if side is Side.LOW else self._along(name, axis)[-1] - cell[axis]
            for axis, side in self.open
        )
        return min([self.rim, *gaps])

    def _real(self, axis: int, places: range) -> range:
        if self.layers.wraps[axis]:
            return range(self.layers.nodes[axis])
        gap = self.layers.nodes[axis] - 1 - self.last[axis]
        return range(*(k + gap * (k > self._middle) for k in (places.start, places.stop)))

    def points(self, cell: Cell) -> Region:
        return tuple(self._real(axis, range(k, k + 1)) for axis, k in enumerate(cell))

    def boxes(self, cells: Iterable[Cell]) -> list[Region]:
        """Few boxes of the whole lattice that hold just the points of these cells."""
        return [
            tuple(self._real(axis, own) for axis, own in enumerate(box))
            for box in _joined(sorted(cells))
        ]

    def settling(self, equation: Expr, is_start: bool) -> Callable[[Cell], Expr]:
        """The equation at a base point, without the branches that a switch on the index kills."""
        time = self.plan.space.indices[0]
        arguments = {z: self._numeric(z) for z in walk(equation) if is_call(z, JUMP)}
        switches = {
            z: _without_fractions(own)
            for z, own in arguments.items()
            if all(isinstance(i, Index) and (is_start or i.name != time) for i in own.leaves)
        }

        @cache
        def state(switch: Expr, points: Region) -> Expr:
            values = self.layers.at(switches[switch], 0, points)
            return ONE if np.all(values) else switches[switch] if np.any(values) else ZERO

        @cache
        def settled(states: tuple[Expr, ...]) -> Expr:
            known = {z: own for z, own in zip(switches, states, strict=True) if own is not z}
            return substitute(equation, known)

        return lambda cell: settled(tuple(state(z, self.points(cell)) for z in switches))

    def name(self, name: str, level: int | None, cell: Cell) -> str:
        """A value as an end equation writes it. Without a level it is on any layer."""
        space, site = self.plan.space, self.plan.space.site_of(name)
        halves = [Fraction(half, 2) for half in site.halves]
        first = number(self.layers.lows[0])
        places = {
            space.indices[0]: f"{space.indices[0]}{offset_text(halves[0])}"
            if level is None
            else _counted(first, level + halves[0])
        }
        for axis, k in enumerate(cell):
            index, own = space.indices[axis + 1], self.plan.ranges[axis + 1]
            low, last = self.layers.lows[axis + 1], self.last[axis]
            if len(self.points(cell)[axis]) > 1:
                places[index] = f"{index}{offset_text(halves[axis + 1])}"
            elif 2 * k <= last:
                places[index] = _counted(own.low or number(low), k + halves[axis + 1])
            else:
                high = own.high or number(low + self.layers.nodes[axis] - 1)
                places[index] = _counted(high, k - last + halves[axis + 1])
        return f"{site.field}[{','.join(places[i] for i in self.plan.given.space.indices)}]"


def _counted(bound: Expr, offset: Fraction) -> str:
    form = linear_form(bound) or {}
    offset += form.pop(ONE, 0)
    return f"{form_expr(form)}{offset_text(offset)}" if form else str(offset)


def _joined(cells: list[Cell]) -> list[Region]:
    """Boxes, from sorted cells: neighbouring slices that look alike become one."""
    if not cells[0]:
        return [()]
    found: list[Region] = []
    growing: dict[Region, int] = {}
    for k, group in groupby(cells, key=lambda cell: cell[0]):
        for rest in _joined([cell[1:] for cell in group]):
            place = growing.get(rest)
            if place is not None and found[place][0].stop == k:
                found[place] = (range(found[place][0].start, k + 1), *rest)
            else:
                growing[rest] = len(found)
                found.append((range(k, k + 1), *rest))
    return found
