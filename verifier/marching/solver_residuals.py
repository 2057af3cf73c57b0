"""How far a solver's output is from the scheme's equations.

The unit of round-off of an equation E is eps times the sum of abs(dE/dz)*max(abs(z)) over the
values z of its stencil, positions included. Correct code stays within a few such units.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.expressions.tree import Expr, Index, Variable, symbols_of
from verifier.marching.arrays import Array, holds_everywhere
from verifier.marching.layers import Layers
from verifier.marching.newton import slope
from verifier.marching.solver_calls import Data, Solver

MOST_UNITS = 16
_MOST_TOLERANCES = 4
"""A tolerance in the 2-norm of 16 values allows so many in a single one."""
_LARGEST_END = 64
"""Relative to the input. An implicit scheme carries it inward, where its round-off hides faults."""


class Miss(NamedTuple):
    units: float
    label: str
    point: int
    residual: float


@dataclass
class ResidualSizes:
    worst: Miss = Miss(0, "", 0, 0)
    doubt: str = ""
    """Why a small miss does not show that the equations hold."""
    unwrapped: set[str] = field(default_factory=set)
    """The equations that were not tested across the ends of a periodic lattice."""


class Residuals:
    def __init__(self, solver: Solver, tolerance: float):
        self.solver, self.plan, self.tolerance = solver, solver.plan, tolerance
        self.eps = float(np.finfo(solver.dtype).eps)
        self.equations = {task.label: task.equation for task in self.plan.tasks} | self.plan.checks
        self._solved_for = {
            task.label: [z for z in self.plan.new_values(task) if z.name == task.unknown]
            for task in self.plan.tasks
        }
        shifts = [z.shift[1] for z in symbols_of(Variable, self.equations.values())]
        self.width = max(0, *shifts) - min(0, *shifts) + 1

    def layers(self, data: Data) -> Layers:
        x, plan = self.solver.x, self.plan
        halo = 2 * self.width if data.period else 0
        layers = Layers(plan.space, [len(data.values[x, 0])], {x: [data.period or 0]}, halo)
        for (name, level), values in data.values.items():
            layers.put(name, level, values[: len(layers.region_of(name)[0])])
        layers.values |= {(plan.time, level): t for level, t in data.times.items()}
        return layers

    def is_allowed(self, data: Data) -> bool:
        """Whether an input meets the assumptions, the lattice equations and the scheme's domain."""
        layers = self.layers(data)
        for level in data.times:
            for expr, relation in self.plan.case.assumptions:
                if (
                    layers.has(expr, level)
                    and all(region := layers.fitting(expr))
                    and not holds_everywhere(layers.at(expr, level, region), relation)
                ):
                    return False
        plain = self.layers(replace(data, period=None))
        for equation in self.equations.values():
            for part in _largest_parts(equation, lambda own: plain.has(own, 0)):
                (base,) = plain.fitting(part)
                if base and not self._has_value(plain, part, base).all():
                    return False
        return self._measured(data, list(self.plan.checks)).worst.units <= MOST_UNITS

    def measured(self, data: Data) -> ResidualSizes:
        """The sizes of the residuals. An output that is not a number is infinitely far off."""
        return self._measured(data, list(self.equations))

    def _measured(self, data: Data, labels: list[str]) -> ResidualSizes:
        whole, found = self.layers(data), ResidualSizes()
        for label in labels:
            layers, equation = whole, self.equations[label]
            if not layers.has(equation, 0):
                continue
            with np.errstate(all="ignore"):
                if data.period and not self._is_periodic(equation, data, whole, data.period):
                    layers = self.layers(replace(data, period=None))
                    found.unwrapped.add(label)
                self._measure(label, layers, found)
        return found

    def _measure(self, label: str, layers: Layers, found: ResidualSizes) -> None:
        equation, base = self.equations[label], self._tested(label, layers)
        if not base:
            found.doubt = f"{label} fits at no point of the data"
            return
        residuals = _values(layers, equation, base)
        unit = self._unit(equation, layers, base, self.eps, self.tolerance)
        units = np.where(residuals == 0, 0, abs(residuals) / unit)
        units[~np.isfinite(residuals)] = np.inf
        is_blind = np.isfinite(residuals) & ~np.isfinite(unit)
        is_blind |= self._is_void(label, layers, base)
        if is_blind.any():
            found.doubt = f"{label} or its unit of round-off has no finite value on the data"
            units[is_blind] = 0
        if self._has_huge_end(label, layers, base):
            found.doubt = f"the solver's end values are so large that round-off hides {label}"
        at = int(units.argmax())
        if units[at] > found.worst.units:
            found.worst = Miss(float(units[at]), label, base[at], float(residuals[at]))

    def _tested(self, label: str, layers: Layers) -> range:
        """The stencils that fit, but for those that would only prescribe an end node."""
        (base,) = layers.fitting(self.equations[label])
        own = self._solved_for.get(label, [])
        if layers.halo or len(own) != 1 or own[0].halves[1]:
            return base
        k = own[0].shift[1]
        return range(max(base.start, 1 - k), min(base.stop, layers.nodes[0] - 1 - k))

    def _unit(
        self, equation: Expr, layers: Layers, base: range, eps: float, tolerance: float = 0
    ) -> Array:
        """The rounding error of an equation. Of the output, only finite values read here count."""
        unit = np.zeros(len(base))
        for z in symbols_of(Variable, [equation]):
            if self.plan.is_new(z):
                size = _size(_values(layers, z, base))
                accuracy = max(eps, tolerance * _MOST_TOLERANCES / MOST_UNITS)
            else:
                size, accuracy = _size(np.asarray(layers.values[z.name, z.shift[0]])), eps
            unit += accuracy * size * abs(_values(layers, slope(equation, z), base))
        return unit

    def _has_value(self, layers: Layers, expr: Expr, base: range) -> NDArray[np.bool_]:
        return abs(_values(layers, expr, base)) <= float(np.finfo(self.solver.dtype).max)

    def _is_void(self, label: str, layers: Layers, base: range) -> NDArray[np.bool_]:
        """The points where finite inputs leave the equation no value, whatever its unknown is."""
        own, found = self._solved_for.get(label, []), np.zeros(len(base), bool)
        for part in _largest_parts(self.equations[label], lambda e: e.leaves.isdisjoint(own)):
            is_void = ~self._has_value(layers, part, base)
            for z in symbols_of(Variable, [part]):
                is_void &= np.isfinite(_values(layers, z, base))
            found |= is_void
        return found

    def _has_huge_end(self, label: str, layers: Layers, base: range) -> bool:
        """Whether a huge end value is read, which takes an equation that couples new values."""
        values = symbols_of(Variable, [self.equations[label]])
        new = list(filter(self.plan.is_new, values))
        if layers.halo or len({(z.name, z.shift) for z in new}) == len({z.name for z in new}):
            return False
        given = max(
            _size(np.asarray(layers.values[u, self.plan.newest[u] - 1]))
            for u in {*self.solver.fields, *(z.name for z in new)}
        )
        ends = (_values(layers, z, base)[[0, -1]] for z in new)
        return any(_size(own) > _LARGEST_END * max(given, 1) for own in ends)

    def _is_periodic(self, equation: Expr, data: Data, layers: Layers, period: float) -> bool:
        """Whether the equation keeps its values when x moves by the period, either way."""
        if any(z.name != self.plan.space.indices[0] for z in symbols_of(Index, [equation])):
            return False
        base = range(layers.nodes[0])
        here = _values(layers, equation, base)
        for offset in (period, -period):
            moved = self.layers(data.changed(partial(np.add, offset), [self.solver.x]))
            there = _values(moved, equation, base)
            # Both values are computed here, in float64.
            unit = self._unit(equation, moved, base, float(np.finfo(float).eps))
            is_same = np.isfinite(unit) & (abs(here - there) <= MOST_UNITS * unit)
            if not (is_same | ~(np.isfinite(here) | np.isfinite(there))).all():
                return False
        return True


def _values(layers: Layers, expr: Expr, base: range) -> Array:
    return np.broadcast_to(layers.at(expr, 0, (base,)), len(base))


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
