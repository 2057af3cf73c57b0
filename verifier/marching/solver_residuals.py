"""How far a solver's output is from the scheme's equations.

The unit of round-off of an equation E is eps times the sum of abs(dE/dz)*max(abs(z)) over the
values z of its stencil, positions included. Correct code stays within a few such units.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.errors import Stopped
from verifier.expressions.functions import ABS, JUMP, SIGN, is_call
from verifier.expressions.substitution import replacing, substitute
from verifier.expressions.tree import (
    ONE,
    Call,
    Expr,
    Index,
    Pi,
    Power,
    Rational,
    Variable,
    symbols_of,
    walk,
)
from verifier.marching.arrays import Array, holds_everywhere
from verifier.marching.layers import Layers, Region, corner, moved
from verifier.marching.meshes import Extent, extent_of, has_rows_at_ends, reach_of
from verifier.marching.newton import Layer, NewtonSystem, Piece, slope
from verifier.marching.plans import Plan
from verifier.marching.solver_calls import Data, Solver
from verifier.marching.solver_data import misplacement
from verifier.marching.solver_rows import RowsWithEnds, Tested, whole_rows
from verifier.model.ends import Side

MOST_UNITS = 16
_MOST_TOLERANCES = 4
"""A tolerance in the 2-norm of 16 values allows so many in a single one."""
_LARGEST_END = 64
"""Relative to the input. An implicit scheme carries it inward, where its round-off hides faults."""
_LATER_LAYER = 16
"""Where a step is taken in a range of time, so that a switch for the first steps is past."""


class Miss(NamedTuple):
    units: float
    label: str
    point: tuple[int, ...]
    residual: float


@dataclass
class ResidualSizes:
    worst: Miss = Miss(0, "", (), 0)
    doubt: str = ""
    """Why a small miss does not show that the equations hold."""
    unwrapped: set[str] = field(default_factory=set)
    """The equations that were not tested across the ends of a periodic lattice."""


class _EndValues(NewtonSystem):
    """The values of an input that the end equations give."""

    def __init__(self, rows: Sequence[Tested], layers: Layers):
        pieces = [Piece(row.label, row.equation, row.box or (), ()) for row in rows]
        regions: dict[Layer, list[Region]] = defaultdict(list)
        for row, piece in zip(rows, pieces, strict=True):
            regions[row.own[0].name, row.own[0].shift[0]].append(
                moved(piece.base, row.own[0].shift[1:])
            )
        for k, piece in enumerate(pieces):
            values = symbols_of(Variable, [piece.equation])
            pieces[k] = piece._replace(new=[z for z in values if (z.name, z.shift[0]) in regions])
        super().__init__(pieces, layers, lambda share: lambda expr: expr)
        self._solve_for(regions)
        self._solve(0)

    def _guess(self, level: int) -> None:
        """The random values will do."""


class Residuals:
    def __init__(self, solver: Solver, staged: Plan, tolerance: float):
        """`staged` is the solver's plan before its stages were written out."""
        self.solver, self.plan, self.tolerance = solver, solver.plan, tolerance
        self.eps, plan = float(np.finfo(solver.dtype).eps), solver.plan
        self.has_ends = has_rows_at_ends(plan, range(1, len(plan.space.indices)))
        self.inner_rows = whole_rows(plan, staged)
        self._checks = [Tested(label, equation) for label, equation in plan.checks.items()]
        used = symbols_of(Variable, (row.equation for row in (*self.inner_rows, *self._checks)))
        shifts = list(zip(plan.space.origin, *(z.shift for z in used), strict=True))[1:]
        self.width = max((max(own) - min(own) + 1 for own in shifts), default=1)
        if self.has_ends:
            stages = sum(map(plan.is_stage, plan.unknowns))
            self.width = max(self.width, 2 * reach_of(plan) * min(1 + stages, 4) + 1)
        self._halo = self.width if self.has_ends else reach_of(plan) + 1
        self._with_ends, self._extent = cache(partial(RowsWithEnds, plan)), cache(self._extent_of)

    def _extent_of(self, counts: tuple[int, ...]) -> Extent:
        found = extent_of(self.plan, [2 * _LATER_LAYER, *(k - 1 for k in counts)], rounds=True)
        later = found.lows[0] + _LATER_LAYER * bool(self.plan.ranges[0].sides)
        return found._replace(lows=(later, *found.lows[1:]))

    def extent(self, counts: Sequence[int]) -> Extent:
        return self._extent(tuple(counts))

    def counts(self, points: int, gap: int = 1) -> list[int]:
        """The nodes along each index, near this number. They differ, so that no mix-up fits."""
        wanted = [0, *(points - 1 + gap * k for k in range(len(self.plan.positions)))]
        found = extent_of(self.plan, wanted, rounds=True)
        return [count + 1 for count in found.intervals[1:]]

    def with_ends(self, counts: Sequence[int]) -> RowsWithEnds | None:
        return self._with_ends(self.extent(counts)) if self.has_ends else None

    def _rows(self, data: Data) -> list[Tested]:
        counts = self.solver.counts(data)
        if with_ends := self.with_ends(counts):
            return with_ends.rows
        return self._sized(self.inner_rows, data)

    def sizing(self, data: Data) -> Callable[[Expr], Expr]:
        """Puts in the sizes, such as N, that these data have."""
        return replacing(dict(self.extent(self.solver.counts(data)).sizes))

    def _sized(self, rows: Sequence[Tested], data: Data) -> list[Tested]:
        put = self.sizing(data)
        return [row._replace(equation=put(row.equation)) for row in rows]

    def layers(self, data: Data) -> Layers:
        plan, counts = self.plan, self.solver.counts(data)
        axes = range(len(counts))
        periods = {
            x: [data.periods[a] * (plan.positions[a] == x) for a in axes] for x in plan.positions
        }
        wraps = [period != 0 for period in data.periods]
        layers = Layers(plan.space, counts, periods, self._halo, wraps, self.extent(counts).lows)
        for (name, level), values in data.values.items():
            if name in periods:
                values = values.reshape([-1 if x == name else 1 for x in plan.positions])
            layers.put(name, level, corner(values, map(len, layers.region_of(name))))
        layers.values |= {(plan.time, level): t for level, t in data.times.items()}
        return layers

    def met(self, data: Data) -> Data | None:
        """The input with the end values that the file prescribes. None if they are not found."""
        with_ends, later = self.with_ends(self.solver.counts(data)), self.plan.later
        if not (with_ends and with_ends.prescribing):
            return data
        layers, values = self.layers(data), dict(data.values)
        for back in range(-self.solver.depth, 0):
            rows = [
                Tested(label, later(e, back), symbols_of(Variable, [later(own[0], back)]), (), box)
                for label, e, own, _, box in with_ends.prescribing
            ]
            try:
                if rows := [row for row in rows if layers.has(row.equation, 0)]:
                    _EndValues(rows, layers)
            except Stopped:
                return None
        for key in (key for key in data.values if key[0] in self.solver.fields):
            own, values[key] = layers.inner(*key), data.values[key].copy()
            corner(values[key], own.shape)[...] = self.solver.rounded(own)
        return replace(data, values=values)

    def is_allowed(self, data: Data) -> bool:
        """Whether an input meets the assumptions, the lattice equations and the scheme's domain."""
        layers, put = self.layers(data), self.sizing(data)
        for level in data.times:
            for expr, relation in self.plan.case.assumptions:
                if (
                    layers.has(expr, level)
                    and all(region := layers.fitting(expr))
                    and not holds_everywhere(layers.at(put(expr), level, region), relation)
                ):
                    return False
        plain, checks = self.layers(data.unwrapped), self._sized(self._checks, data)
        for row in (*self._rows(data), *checks):
            for part in _largest_parts(row.equation, lambda own: plain.has(own, 0)):
                base = self._fitting(row._replace(equation=part), plain)
                if all(base) and not self._has_value(plain, part, base).all():
                    return False
        return self._is_in_place(data) and self.measured(data, checks).worst.units <= MOST_UNITS

    def _is_in_place(self, data: Data) -> bool:
        """Whether the ends lie where the file says."""
        nodes, put = {x: data.values[x, 0] for x in self.plan.positions}, self.sizing(data)
        slack = MOST_UNITS * self.eps * max(map(_size, nodes.values()), default=0)
        ends = (end for end in self.plan.placing.values() if 0 not in end.at)
        return all(abs(misplacement(self.plan, put(e), at, nodes)) <= slack for e, at in ends)

    def measured(self, data: Data, rows: Sequence[Tested] | None = None) -> ResidualSizes:
        """The sizes of the residuals. An output that is not a number is infinitely far off."""
        rows = [*self._rows(data), *self._sized(self._checks, data)] if rows is None else rows
        whole, found, fits = self.layers(data), ResidualSizes(), dict[str, bool]()

        @cache
        def further(axis: int, sign: int) -> Layers:
            move = partial(np.add, sign * data.periods[axis])
            return self.layers(data.changed(move, [self.plan.positions[axis]]))

        for row in (row for row in rows if whole.has(row.equation, 0)):
            layers = whole
            with np.errstate(all="ignore"):
                periods = tuple(
                    period and period * self._is_periodic(row, whole, axis, further)
                    for axis, period in enumerate(data.periods)
                )
                if periods != data.periods:
                    layers = self.layers(replace(data, periods=periods))
                    found.unwrapped.add(row.label)
                if all(base := self._tested(row, layers)):
                    self._measure(row, layers, base, found)
                if row.box is None or all(base):
                    fits[row.label] = all(base)
        for label in (label for label, own in fits.items() if not own):
            found.doubt = f"{label} fits at no point of the data"
        if rows and not fits and any(row.box for row in rows):
            found.doubt = "no equation fits at a point of the data"
        return found

    def _measure(self, row: Tested, layers: Layers, base: Region, found: ResidualSizes) -> None:
        label, equation = row.label, row.equation
        residuals = layers.spread(equation, 0, base)
        unit = self._unit(equation, layers, base, self.eps, self.tolerance)
        units = np.where(residuals == 0, 0, abs(residuals) / unit)
        units[~np.isfinite(residuals)] = np.inf
        is_blind = np.isfinite(residuals) & ~np.isfinite(unit)
        is_blind |= self._is_void(row, layers, base)
        if is_blind.any():
            found.doubt = f"{label} or its unit of round-off has no finite value on the data"
            units[is_blind] = 0
        if units.max() > MOST_UNITS:
            units[self._hangs_on_round_off(equation, layers, base, unit)] = 0
        if self._has_huge_end(equation, layers, base):
            found.doubt = f"the solver's end values are so large that round-off hides {label}"
        at = np.unravel_index(units.argmax(), units.shape)
        if units[at] > found.worst.units:
            point = tuple(own[k] for own, k in zip(base, at, strict=True))
            found.worst = Miss(float(units[at]), label, point, float(residuals[at]))

    def _fitting(self, row: Tested, layers: Layers) -> Region:
        """Along a range, the box of a row has all its values, and positions go on beyond it."""
        fitting = layers.fitting(row.equation)
        axes = zip(row.box or fitting, fitting, self.plan.ranges[1:], strict=True)
        return tuple(boxed if own.sides else fits for boxed, fits, own in axes)

    def _tested(self, row: Tested, layers: Layers) -> Region:
        """The stencils that fit, but for those that give or use what an open end prescribes."""
        found = list(self._fitting(row, layers))
        for axis in (axis for axis, wraps in enumerate(layers.wraps) if not wraps):
            start, stop = found[axis].start, found[axis].stop
            for k in (z.shift[axis + 1] for z in row.inner if not z.halves[axis + 1]):
                if not self.plan.has_ends(axis + 1, Side.LOW):
                    start = max(start, 1 - k)
                if not self.plan.has_ends(axis + 1, Side.HIGH):
                    stop = min(stop, layers.nodes[axis] - 1 - k)
            found[axis] = range(start, stop)
        return tuple(found)

    def _unit(
        self, equation: Expr, layers: Layers, base: Region, eps: float, tolerance: float = 0
    ) -> Array:
        """The rounding error of an equation. Of the output, only finite values read here count."""
        unit = np.zeros(tuple(map(len, base)))
        for z, weight in _slopes(equation):
            if self.plan.is_new(z):
                # An end value comes from the same solve as the others, even where it is 0.
                is_end = self.has_ends and z.name in self.solver.fields
                old = layers.inner(z.name, z.shift[0] - 1) if is_end else np.zeros(())
                size = max(_size(layers.spread(z, 0, base)), _size(old))
                accuracy = max(eps, tolerance * _MOST_TOLERANCES / MOST_UNITS)
            else:
                size, accuracy = _size(layers.inner(z.name, z.shift[0])), eps
            unit += accuracy * size * np.abs(layers.at(weight, 0, base))
        return unit

    def _hangs_on_round_off(
        self, equation: Expr, layers: Layers, base: Region, unit: Array
    ) -> NDArray[np.bool_]:
        """The points where the equation jumps at a tie that rounding may break either way."""
        found, here = np.zeros(unit.shape, bool), layers.spread(equation, 0, base)
        for switch in (z for z in walk(equation) if is_call(z, JUMP) or is_call(z, SIGN)):
            (argument,) = switch.args
            if self._is_exact(argument):
                continue
            slack = MOST_UNITS * self._unit(argument, layers, base, self.eps, self.tolerance)
            if (is_tie := (np.abs(layers.at(argument, 0, base)) <= slack) & (slack > 0)).any():
                for side in (1, -1):
                    sides = {
                        z: _beside(z, side * k)
                        for k in (1, -1)
                        for z in (JUMP(k * argument), SIGN(k * argument))
                    }
                    other = layers.at(substitute(equation, sides), 0, base)
                    found |= is_tie & ~(abs(other - here) <= MOST_UNITS * unit)
        return found

    def _is_exact(self, expr: Expr) -> bool:
        """Whether floats compute it without rounding from an input of short binary fractions."""
        return not any(
            (isinstance(z, Variable) and (self.plan.is_new(z) or z.name not in self.solver.fields))
            or (isinstance(z, Rational) and z.value.denominator.bit_count() > 1)
            or (isinstance(z, Power) and (z.exponent.whole or 0) < 1)
            or (isinstance(z, Call) and z.function not in (ABS, JUMP, SIGN))
            or isinstance(z, Pi)
            for z in walk(expr)
        )

    def _has_value(self, layers: Layers, expr: Expr, base: Region) -> NDArray[np.bool_]:
        return abs(layers.spread(expr, 0, base)) <= float(np.finfo(self.solver.dtype).max)

    def _is_void(self, row: Tested, layers: Layers, base: Region) -> NDArray[np.bool_]:
        """The points where finite inputs leave the equation no value, whatever its unknown is."""
        found = np.zeros(tuple(map(len, base)), bool)
        for part in _largest_parts(row.equation, lambda e: e.leaves.isdisjoint(row.own)):
            is_void = ~self._has_value(layers, part, base)
            for z in symbols_of(Variable, [part]):
                is_void &= np.isfinite(layers.at(z, 0, base))
            found |= is_void
        return found

    def _has_huge_end(self, equation: Expr, layers: Layers, base: Region) -> bool:
        """Whether a huge end value is read, which takes an equation that couples new values."""
        new = list(filter(self.plan.is_new, symbols_of(Variable, [equation])))
        if all(layers.wraps) or len({(z.name, z.shift) for z in new}) == len({z.name for z in new}):
            return False
        given = max(
            _size(layers.inner(u, self.plan.newest[u] - 1))
            for u in {*self.solver.fields, *(z.name for z in new)}
        )
        ends = (layers.spread(z, 0, base).take([0, -1], a) for z in new for a in range(len(base)))
        return any(_size(own) > _LARGEST_END * max(given, 1) for own in ends)

    def _is_periodic(
        self, row: Tested, layers: Layers, axis: int, further: Callable[[int, int], Layers]
    ) -> bool:
        """Whether the equation keeps its values when a position moves by its period, either way."""
        equation, index = row.equation, self.plan.space.indices[axis + 1]
        if any(z.name == index for z in symbols_of(Index, [equation])):
            return False
        base = self._fitting(row, layers)
        here = layers.at(equation, 0, base)
        for other in (further(axis, 1), further(axis, -1)):
            there = other.at(equation, 0, base)
            if np.array_equal(here, there):
                continue
            # Both values are computed here, in float64.
            unit = self._unit(equation, other, base, float(np.finfo(float).eps))
            is_same = np.isfinite(unit) & (np.abs(here - there) <= MOST_UNITS * unit)
            if not (is_same | ~(np.isfinite(here) | np.isfinite(there))).all():
                return False
        return True


@lru_cache(maxsize=1_000)
def _slopes(equation: Expr) -> list[tuple[Variable, Expr]]:
    return [(z, slope(equation, z)) for z in symbols_of(Variable, [equation])]


def _beside(switch: Expr, side: int) -> Expr:
    """Its value just beside the tie."""
    return ONE * (side if is_call(switch, SIGN) else max(side, 0))


def _size(values: Array) -> float:
    return float(np.max(np.abs(values), where=np.isfinite(values), initial=0))


def _largest_parts(expr: Expr, is_wanted: Callable[[Expr], bool]) -> Iterator[Expr]:
    """Symbols and numbers are left out."""
    waiting, seen = [expr], {expr}
    while waiting:
        part = waiting.pop()
        if part.args and is_wanted(part):
            yield part
        else:
            waiting += set(part.args) - seen
            seen.update(part.args)
