"""The lattice of one run: how many points it has, where they lie, and the steps as numbers."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from math import isclose
from typing import NamedTuple

import numpy as np

from verifier.errors import InputError
from verifier.expressions.conditions import NOT_NEGATIVE, Condition
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import ABS, JUMP, is_call
from verifier.expressions.linear import affine_parts
from verifier.expressions.printing import text
from verifier.expressions.substitution import replacing, substitute
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Index,
    Parameter,
    Variable,
    number,
    parameter,
    symbols_of,
    walk,
)
from verifier.lattice.geometry import Geometry
from verifier.marching.arrays import constant
from verifier.marching.layers import Layers, Region
from verifier.marching.plans import Nodes, RunPlan
from verifier.marching.problems import Problem
from verifier.model.ends import Side
from verifier.model.window import Window, stencil

_ON_LATTICE = 1e-9


class Extent(NamedTuple):
    """For each index, time first."""

    intervals: tuple[int, ...]
    lows: tuple[int, ...]
    sizes: tuple[tuple[Expr, Expr], ...]
    """Each size, such as N, with its number."""


def extent_of(plan: RunPlan, wanted: Sequence[int], rounds: bool = False) -> Extent:
    """The wanted intervals, but where the range, or a size that it shares, says otherwise.

    With `rounds`, a range that cannot have that many gets a few more.
    """
    counts, lows, sizes = list(wanted), [0] * len(wanted), dict[Expr, Expr]()
    for axis in (*range(1, len(wanted)), 0):
        own = plan.ranges[axis].map(replacing(sizes))
        for size in symbols_of(Parameter, own.sides.values()):
            at = [int(constant(substitute(own.length or size, {size: number(k)}))) for k in (0, 1)]
            lacking = (at[0] - wanted[axis]) % (at[1] - at[0])
            if lacking and not rounds:
                raise InputError(
                    f"{plan.given.name}: {plan.space.indices[axis]} = {own} has {wanted[axis]} "
                    f"intervals for no whole {size}; try {wanted[axis] + lacking}"
                )
            sizes[size] = number((wanted[axis] + lacking - at[0]) // (at[1] - at[0]))
            own = own.map(replacing(sizes))
        counts[axis] = int(constant(own.length)) if own.length else counts[axis]
        if own.low or own.high:
            lows[axis] = int(constant(own.low or (own.high or ZERO) - counts[axis]))
    return Extent(tuple(counts), tuple(lows), tuple(sizes.items()))


def wrapping(plan: RunPlan, periodic: bool) -> list[bool]:
    """The indices of space that are periodic: those without a range."""
    wraps = [periodic and not own.sides for own in plan.ranges[1:]]
    if periodic and wraps and not any(wraps):
        raise InputError(
            f"{plan.given.name}: [range] gives the lattice ends, so it cannot be periodic; "
            f"leave out the option, or the range of {plan.space.indices[1]}"
        )
    return wraps


def has_rows_at_ends(plan: RunPlan, axes: range) -> bool:
    """Whether one of these indices has an end equation, or a range and a switch on it."""
    parts = walk(*(task.equation for task in plan.tasks))
    switched = {z.name for z in symbols_of(Index, (z for z in parts if is_call(z, JUMP)))}
    return plan.nodes is not Nodes.PLACED and any(
        plan.has_ends(a) or (plan.ranges[a].sides and plan.space.indices[a] in switched)
        for a in axes
    )


def reach_of(plan: RunPlan, others: Sequence[Expr] = ()) -> int:
    """How far in space a value lies from the base point of its equation, at most."""
    equations = [*(task.equation for task in plan.tasks), *(e for e, _ in plan.ends.values())]
    used = symbols_of(Variable, [*equations, *plan.checks.values(), *others])
    return max((abs(k) for z in used for k in z.shift[1:]), default=0)


class Mesh:
    """Raises InputError."""

    def __init__(self, plan: RunPlan, problem: Problem, has_ghosts: bool, others: Sequence[Expr]):
        """`others` are formulas that will be evaluated besides the equations."""
        self.plan, self.problem = plan, problem
        self.axes = {x: axis for axis, x in enumerate((plan.time, *plan.positions)) if x}
        self.spans = {x: self._span(x) for x in self.axes}
        self.extent = self._extent()
        fields = sum(u in plan.space.dependent for u in plan.unknowns)
        problem.room.require(plan.given.name, self.extent.intervals, fields)
        self.steps = {
            x: (b - a) / self.extent.intervals[self.axes[x]] for x, (a, b) in self.spans.items()
        }
        self.forms = cache(self._numeric_forms)
        self.numeric = cache(self.forms(1))
        wraps, counts = wrapping(plan, problem.periodic), self.extent.intervals[1:]
        periods = {
            x: [count * self.steps[x] * (x == y) for y in plan.positions]
            for x, count in zip(plan.positions, counts, strict=True)
        }
        halo = 1 + 2 * reach_of(plan, others) if any(wraps) or has_ghosts else 0
        nodes = [count + (not own) for count, own in zip(counts, wraps, strict=True)]
        self.layers = Layers(plan.space, nodes, periods, halo, wraps, self.extent.lows)
        for axis, x in enumerate(plan.positions if plan.nodes is Nodes.FIXED else ()):
            places = np.arange(-halo, nodes[axis] + halo).astype(float)
            shape = [-1 if i == axis else 1 for i in range(len(nodes))]
            self.layers.fixed[x] = (self.spans[x][0] + self.steps[x] * places).reshape(shape)
        self._check_end_positions()
        self._check_solution_nodes()

    def _check_end_positions(self) -> None:
        plan, layers = self.plan, self.layers
        for label, (equation, at) in plan.placing.items():
            if plan.nodes is not Nodes.FIXED:
                raise plan.refusal(f"{label} places an end of a lattice that may move")
            places = [range(n) for n in layers.nodes]
            for axis in (axis for axis in at if axis):
                own = places[axis - 1]
                places[axis - 1] = own[:1] if at[axis] is Side.LOW else own[-1:]
            layers.values[plan.time, 0] = self.spans.get(plan.time, (0,))[0]
            size = 1 + max(abs(z) for span in self.spans.values() for z in span)
            miss = np.abs(layers.at(self.numeric(equation), 0, tuple(places))).max()
            if not miss <= _ON_LATTICE * size:
                raise InputError(
                    f"{plan.given.name}: the ranges of this run break {label}, "
                    f"{self._needs(label, tuple(places))}"
                )

    def _needs(self, label: str, places: Region) -> str:
        """An end equation as it is written, and where it wants its end."""
        plan, (equation, at) = self.plan, self.plan.ends[label]
        written = " ".join(str(plan.given.written.get("scheme", {}).get(label, label)).split())
        for x in (x for x, axis in self.axes.items() if axis in at):
            parts = affine_parts(self.numeric(equation), plan.space.at(x))
            if parts and np.isfinite(wanted := np.mean(self.layers.at(parts.root, 0, places))):
                k = at[self.axes[x]] is Side.HIGH
                end, there = "end" if k else "begin", self.spans[x][k]
                return f"{written}: --range {x} must {end} at {wanted + 0:g}, not at {there:g}"
        return written

    def _check_solution_nodes(self) -> None:
        """A solution in the indices is one only on its own nodes."""
        layers, whole = self.layers, tuple(map(range, self.layers.nodes))
        for (x, formula), level in product(self.problem.nodes.items(), (0, 1)):
            if self.plan.nodes is not Nodes.FIXED:
                raise InputError("a solution in the indices needs nodes at rest; give --exact")
            low, high = self.spans[x]
            ours = layers.inner(x, 0) if self.axes[x] else low + level * self.steps[x]
            miss = np.abs(layers.at(self.numeric(formula), level, whole) - ours).max()
            if not miss <= _ON_LATTICE * (abs(low) + abs(high)):
                raise InputError(
                    f"this solution lies on {x} = {formula}, and the run on other nodes; "
                    f"change --range {x}, or give --exact"
                )

    def _span(self, x: str) -> tuple[float, float]:
        if x not in self.problem.ranges:
            raise InputError(f"{x} has no range; give one, as in --range {x}=0..1")
        low, high = map(constant, self.problem.ranges[x])
        if not -np.inf < low < high < np.inf:
            raise InputError(f"the range of {x} must go from low to high")
        if high - low == np.inf:
            raise InputError(f"the range of {x} is longer than floating point allows, about 1e308")
        return low, high

    def _extent(self) -> Extent:
        """Axes that share the name of their step take their intervals from the first of them."""
        plan, problem = self.plan, self.problem
        wanted = [problem.steps, *[problem.intervals] * len(plan.positions)]
        lengths = {x: high - low for x, (low, high) in self.spans.items()}
        firsts, leader = dict[str, str](), dict[str, str]()
        for own in sorted(plan.given.grid, key=lambda own: own.variable == plan.time):
            leader[own.variable] = firsts.setdefault(own.step, own.variable)
        shared = {x: y for x, y in leader.items() if x != y}
        found = extent_of(plan, wanted)
        for x, y in shared.items():
            count = found.intervals[self.axes[y]] * lengths[x] / lengths[y]
            wanted[self.axes[x]] = max(round(count), 1)
        found = extent_of(plan, wanted)
        steps = {x: lengths[x] / found.intervals[axis] for x, axis in self.axes.items()}
        for x, y in shared.items():
            if not isclose(steps[x], steps[y], rel_tol=_ON_LATTICE):
                raise InputError(
                    f"{plan.given.name}: {y} and {x} have one step, but here it would be "
                    f"{steps[y]:.6g} and {steps[x]:.6g}; make each --range a whole number of steps"
                )
        options = {"steps": found.intervals[:1], "intervals": found.intervals[1:]}
        for option, counts in options.items():
            asked = getattr(problem, option)
            if option in problem.named and counts and asked not in counts:
                raise InputError(
                    f"{plan.given.name}: the file and the ranges leave {counts[0]} {option}, "
                    f"not {asked}"
                )
        return found

    def notes(self) -> Iterator[str]:
        counts = self.extent.intervals
        if len({*counts[1:]}) > 1:
            parts = (f"{counts[self.axes[x]]} along {x}" for x in self.plan.positions)
            yield f"the intervals are {', '.join(parts)}"
        if odd := [f"{z} = {k}" for z, k in self.extent.sizes if k.whole not in counts]:
            yield f"the lattice has {', '.join(odd)}"
        if any(self.layers.wraps) and not all(self.layers.wraps):
            pairs = zip(self.plan.positions, self.layers.wraps, strict=True)
            yield f"the lattice is periodic only along {', '.join(x for x, own in pairs if own)}"

    def _numeric_forms(self, share: float) -> Callable[[Expr], Expr]:
        """Steps that are the same everywhere become numbers, and so do parameters that they fix."""
        plan, space, indices = self.plan, self.plan.space, self.plan.space.indices
        steps = {x: Fraction(h * (share if x == plan.time else 1)) for x, h in self.steps.items()}
        even = [plan.time] if plan.time and plan.time not in plan.unknowns else []
        even += plan.positions if plan.nodes is Nodes.FIXED else []
        known = [
            space.at(x, space.along(a)) - space.at(x) - steps[x] * (a == self.axes[x])
            for x in even
            for a in range(len(indices))
        ]
        normal = Geometry(space, known, Window.around(stencil(known), indices)).normal
        values = {parameter(axis.step): number(steps[axis.variable]) for axis in plan.given.grid}
        values |= dict(self.extent.sizes)
        for equation in plan.checks.values():
            rest = replacing(values)(normal(equation))
            if len(rest.leaves) == 1 and (free := symbols_of(Parameter, [rest])):
                at = [constant(replacing({free[0]: number(k)})(rest)) for k in (0, 1)]
                if np.isfinite(at).all() and at[0] != at[1]:
                    values[free[0]] = number(Fraction(at[0] / (at[0] - at[1])))
        put = replacing(values)
        return lambda expr: put(normal(expr))

    def requirements(self) -> Iterator[tuple[str, Condition]]:
        """The lattice equations and the assumptions, each with what to say if it fails."""
        plan = self.plan
        for label, equation in plan.checks.items():
            if self.numeric(equation) is ZERO:
                continue
            size = sum((ABS(slope) * (ABS(z) + 1) for z, slope in gradient(equation).items()), ZERO)
            within = Fraction(_ON_LATTICE) * size - ABS(equation)
            yield f"the lattice breaks the equation {label}", Condition(within, NOT_NEGATIVE)
        for own in plan.given.assumptions:
            written = f"{text(own.expr, plan.given.abbreviations)} {own.relation} 0"
            yield f"the assumption {written} fails", own.map(plan.turned)
