"""Marching a scheme from its first layers to its last."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial

import numpy as np

from verifier.claims.conserved import CONSERVED_TABLE
from verifier.errors import InputError, Stopped
from verifier.expressions.conditions import NOT_NEGATIVE, Condition
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import ABS
from verifier.expressions.printing import text
from verifier.expressions.sites import placed
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import ZERO, Expr, Parameter, Variable, number, parameter, symbols_of
from verifier.lattice.geometry import Geometry
from verifier.lattice.reading import lattice_of
from verifier.marching.arrays import Array, Floats, Values, constant, holds_everywhere
from verifier.marching.blocks import Block
from verifier.marching.layers import Layers, Region
from verifier.marching.plans import Nodes, Plan
from verifier.marching.problems import Formulas, Problem
from verifier.model.window import Window, stencil
from verifier.parsing.declarations import scope_of

_BLOW_UP = 1e30
"""Times the size of the first layers."""
_ON_LATTICE = 1e-9
_CHECKED_LAYERS = 3
_FLAGS = {"the first layer": "--initial", "the ends": "--ends"}


@dataclass
class Marched:
    last: dict[str, Array]
    """Every variable on the last layer that was reached."""
    kept: list[dict[str, Array]] = field(default_factory=list)
    error: float | None = None
    reason: str = ""
    drift: dict[str, float] = field(default_factory=dict)
    smallest_step: float | None = None
    size: float = 0
    """The root mean square of the largest layer."""


class March:
    """Raises InputError."""

    def __init__(self, plan: Plan, problem: Problem):
        self.plan, self.problem, self.space = plan, problem, plan.space
        self.spans = {x: self._span(x) for x in (plan.time, *plan.positions)}
        self.steps = {
            x: (b - a) / (problem.steps if x == plan.time else problem.intervals)
            for x, (a, b) in self.spans.items()
        }
        self.has_time = plan.time not in plan.unknowns
        self.numeric = cache(self._numeric_forms(1))
        self._placed = cache(partial(placed, self.space))
        used = symbols_of(Variable, [*plan.case.residuals.values(), *self._densities().values()])
        reach = 1 + 2 * max((abs(k) for z in used for k in z.shift[1:]), default=0)
        count = problem.intervals + (not problem.periodic)
        periods = {
            x: [problem.intervals * self.steps[x] * (x == y) for y in plan.positions]
            for x in plan.positions
        }
        self.layers = Layers(
            self.space,
            [count] * len(plan.positions),
            periods,
            reach if problem.periodic and plan.positions else 0,
        )
        for axis, x in enumerate(plan.positions if plan.nodes is Nodes.FIXED else ()):
            places = np.arange(-self.layers.halo, count + self.layers.halo).astype(float)
            shape = [-1 if i == axis else 1 for i in range(len(plan.positions))]
            self.layers.fixed[x] = (self.spans[x][0] + self.steps[x] * places).reshape(shape)
        self.blocks = [
            Block(plan, tasks, self.layers, self._numeric_forms, self._fill, problem.ends)
            for tasks in plan.blocks
        ]
        whole = [
            u for u in plan.unknowns if not (plan.is_stage(u) or self.space.site_of(u).halves[0])
        ]
        self.first = -min((plan.oldest[u] for u in whole), default=0)
        """The base layer of the first step, so that the oldest layer starts the span."""
        if problem.steps <= self.first:
            raise InputError(f"this scheme needs more than {self.first} steps to start")
        self.fields = [
            u for u in self.space.dependent if u in plan.unknowns and not plan.is_stage(u)
        ]
        self._smallest = np.inf
        self._rims: dict[str, int] = {}
        """The most nodes at one end that take a given value."""
        if problem.exact and (
            missing := [u for u in self.fields if self._field(u) not in problem.exact]
        ):
            raise InputError(f"--exact has no formula for {self._field(missing[0])}")

    def _field(self, name: str) -> str:
        return self.space.site_of(name).field

    def notes(self) -> Iterator[str]:
        """What a reader of the figures could take otherwise."""
        plan, problem = self.plan, self.problem
        yield from filter(None, [lattice_of(plan.given).time_note])
        if plan.may_turn:
            yield "the scheme allows other lattices too; this one is orthogonal and at rest"
        elif plan.nodes is Nodes.PLACED or (plan.nodes is Nodes.FIXED and problem.velocity):
            yield plan.nodes.value
        if lost := [block.lost_root for block in self.blocks if block.lost_root is not None]:
            yield (
                f"at step {min(lost) + 1} the root could not be followed from a short time step, "
                "so from there on it may not continue the old values; try more --steps"
            )
        stages = [u for u in self.space.dependent if u in self.layers.regions]
        for name, count in self._rims.items():
            cure = f"; give --ends for {', '.join(stages)} too" if stages else ""
            if count > 1:
                yield f"{count} nodes at an end take the given value of {name}{cure}"
        for name in self.fields:
            halves = self.space.site_of(name).halves
            offsets = [plan.last_known(name), *(Fraction(k, 2) for k in halves[1:])]
            places = [
                f"{x} {'+' if k > 0 else '-'} {abs(k)} step"
                for x, k in zip(self.spans, offsets, strict=True)
                if k
            ]
            if places:
                yield f"the values of {name} lie at {', '.join(places)}"
        if unmeasured := [u for u in problem.exact if u not in map(self._field, self.fields)]:
            yield f"the values and the error leave out {', '.join(unmeasured)}"

    def _span(self, x: str) -> tuple[float, float]:
        if x not in self.problem.ranges:
            raise InputError(f"{x} has no range; give one, as in --range {x}=0..1")
        low, high = map(constant, self.problem.ranges[x])
        if not -np.inf < low < high < np.inf:
            raise InputError(f"the range of {x} must go from low to high")
        return low, high

    def _numeric_forms(self, share: float) -> Callable[[Expr], Expr]:
        """Steps that are the same everywhere become numbers, and so do parameters that they fix."""
        plan, space, indices = self.plan, self.space, self.space.indices
        steps = {x: Fraction(h * (share if x == plan.time else 1)) for x, h in self.steps.items()}
        even = [plan.time] if self.has_time else []
        even += plan.positions if plan.nodes is Nodes.FIXED else []
        axes = {x: axis for axis, x in enumerate((plan.time, *plan.positions))}
        known = [
            space.at(x, space.along(a)) - space.at(x) - steps[x] * (a == axes[x])
            for x in even
            for a in range(len(indices))
        ]
        normal = Geometry(space, known, Window.around(stencil(known), indices)).normal
        values: dict[Expr, Expr] = {
            parameter(axis.step): number(steps[axis.variable]) for axis in plan.case.grid
        }
        for equation in plan.checks.values():
            rest = replacing(values)(normal(equation))
            if len(rest.leaves) == 1 and (free := symbols_of(Parameter, [rest])):
                at = [constant(replacing({free[0]: number(k)})(rest)) for k in (0, 1)]
                if np.isfinite(at).all() and at[0] != at[1]:
                    values[free[0]] = number(Fraction(at[0] / (at[0] - at[1])))
        put = replacing(values)
        return lambda expr: put(normal(expr))

    def _densities(self) -> dict[str, Expr]:
        plan, laws = self.plan, CONSERVED_TABLE.of(self.plan.given).items()
        own = ((name, law) for name, law in laws if law.along in (None, plan.space.indices[0]))
        return {name: plan.turned(law.parts[0].density) for name, law in own}

    def _given(
        self, formulas: Formulas, name: str, level: int, region: Region, what: str
    ) -> Floats:
        site = self.space.site_of(name)
        if site.field not in formulas:
            raise InputError(
                f"{site.field} has no formula for {what}; give --exact or {_FLAGS[what]}"
            )
        self._set_time(level, level + 1)
        there = self._placed(formulas[site.field], site.halves)
        if not self.layers.has(self.numeric(there), level):
            raise self.plan.refusal(f"it gives {site.field} a step before it places the node")
        return self.layers.at(self.numeric(there), level, region)

    def _set_time(self, *levels: int) -> None:
        time = self.plan.time
        for level in levels if self.has_time else ():
            self.layers.values[time, level] = self.spans[time][0] + level * self.steps[time]

    def _fill(self, name: str, level: int, solved: Region) -> None:
        """The values of a new layer that no equation gives. A node moves as its neighbour."""
        layers, whole = self.layers, self.layers.region_of(name)
        array, origin = np.asarray(layers.values[name, level]), (0,) * len(whole)
        for axis, (inner, outer) in enumerate(zip(solved, whole, strict=True)):
            for edge in filter(
                None, (range(outer.start, inner.start), range(inner.stop, outer.stop))
            ):
                region = (*whole[:axis], edge, *whole[axis + 1 :])
                if name == self.plan.moving:
                    near = inner[:1] if edge.start < inner.start else inner[-1:]
                    old, new = (
                        layers.at(self.space.at(name), k, (near,)) for k in (level - 1, level)
                    )
                    values = layers.at(self.space.at(name), level - 1, region) + (new - old)
                else:
                    values = self._given(self.problem.ends, name, level, region, "the ends")
                    self._rims[name] = max(self._rims.get(name, 0), len(edge))
                layers.part(array, region, origin)[...] = values

    def _start(self) -> None:
        plan, layers, x = self.plan, self.layers, self.plan.moving
        history = {
            u: range(self.first + plan.oldest[u], self.first + plan.newest[u])
            for u in plan.unknowns
        }
        low = min(own.start for own in history.values())
        nodes = self.spans[x][0] + self.steps[x] * np.arange(max(layers.nodes, default=1)).astype(
            float
        )
        for level in range(low, self.first + plan.lead + 1):
            self._set_time(level)
            if not self.has_time:
                layers.put(x, level, nodes[0] + level * self.steps[x])
            elif plan.nodes is Nodes.FREE and level > low:
                self._move_nodes(level - 1)
            elif plan.nodes is not Nodes.FIXED:
                layers.put(x, level, nodes)
            for name in (u for u in plan.unknowns if u != x and level in history[u]):
                values = self._given(
                    self.problem.initial, name, level, layers.region_of(name), "the first layer"
                )
                layers.put(name, level, values)
        for name in self.fields:
            formula = self.problem.initial[name]
            if (
                len(history[name]) > 1
                and not self.problem.exact
                and self.space.at(plan.time) not in formula.leaves
            ):
                raise InputError(
                    f"this scheme starts from {len(history[name])} layers, so --initial for {name} "
                    f"must be a formula in {plan.time} too, such as a Taylor step"
                )

    def _move_nodes(self, level: int) -> None:
        x, layers = self.plan.moving, self.layers
        velocity = self.numeric(self.problem.velocity.get(x, ZERO))
        self._set_time(level)
        if self.plan.lead and self.space.has_dependent(velocity):
            raise self.plan.refusal(
                "it needs nodes beyond the new layer, so their velocity cannot use the solution"
            )
        step = self.steps[self.plan.time] * layers.at(velocity, level, layers.region_of(x))
        layers.put(x, level + 1, layers.inner(x, level) + step)

    def _layer(self, level: int) -> dict[str, Array]:
        """What is known when the step from `level` is still to be taken."""
        levels = {u: level + self.plan.newest.get(u, 1) - 1 for u in (*self.spans, *self.fields)}
        return {u: self.layers.inner(u, k) for u, k in levels.items()}

    def _totals(self, level: int) -> Iterator[tuple[str, float]]:
        for name, density in self._densities().items():
            own = self.plan.latest(density)
            self._set_time(level - 1)
            if self.layers.has(self.numeric(own), level - 1):
                region = self.layers.fitting(own)
                values = self.layers.at(self.numeric(own), level - 1, region)
                yield name, float(np.broadcast_to(values, tuple(map(len, region))).sum())

    def _requirements(self) -> list[tuple[str, Condition, Region]]:
        """The assumptions and the lattice equations, as conditions on the last layers."""
        case, found = self.plan.case, []
        for label, equation in self.plan.checks.items():
            if self.numeric(equation) is ZERO:
                continue
            size = sum((ABS(slope) * (ABS(z) + 1) for z, slope in gradient(equation).items()), ZERO)
            within = Fraction(_ON_LATTICE) * size - ABS(equation)
            found.append(
                (f"the lattice breaks the equation {label}", Condition(within, NOT_NEGATIVE))
            )
        names = case.abbreviations
        found += [
            (f"the assumption {text(c.expr, names)} {c.relation} 0 fails", c)
            for c in case.assumptions
        ]
        own = ((cause, c.map(self.plan.latest)) for cause, c in found)
        return [(cause, c.map(self.numeric), self.layers.fitting(c.expr)) for cause, c in own]

    def _check(self, level: int, requirements: list[tuple[str, Condition, Region]]) -> None:
        """Raise Stopped if the step from `level` tangled the lattice or broke a requirement."""
        if self.plan.positions and self.plan.nodes is not Nodes.FIXED:
            x, layers = self.plan.moving, self.layers
            step = self.space.at(x, self.space.along(1)) - self.space.at(x)
            smallest = np.min(layers.at(step, level + 1, layers.fitting(step)))
            if not smallest > 0:
                raise Stopped("the lattice tangles")
            self._smallest = min(self._smallest, smallest)
        for cause, (expr, relation), region in requirements:
            is_known = self.layers.has(expr, level)
            if is_known and not holds_everywhere(self.layers.at(expr, level, region), relation):
                raise Stopped(cause)

    def _size(self, layer: Mapping[str, Array]) -> float:
        own = (layer[name].ravel() for name in self.fields)
        with np.errstate(all="ignore"):
            return float(np.sqrt(sum(np.einsum("i,i", values, values) for values in own)))

    def run(self, keep: bool, progress: Callable[[int], None]) -> Marched:
        plan, level = self.plan, self.first
        self._start()
        found = Marched(self._layer(level))
        requirements, totals = self._requirements(), dict(self._totals(level))
        largest = self._size(found.last)
        try:
            if not np.isfinite(limit := _BLOW_UP * (1 + largest)):
                raise Stopped("the first layers have no finite values")
            self._set_time(level - 1)
            self._check(level - 1, requirements)
            for level in range(self.first, self.problem.steps):
                found.kept += [found.last] if keep else []
                self._set_time(level, level + 1)
                if plan.nodes is Nodes.FREE:
                    self._move_nodes(level + plan.lead)
                for block in self.blocks:
                    block.advance(level)
                layer = self._layer(level + 1)
                if not (size := self._size(layer)) < limit:
                    self._check(level, [])
                    raise Stopped("the solution blows up")
                self._check(level, requirements)
                if level == self.first + _CHECKED_LAYERS:
                    requirements = [own for own in requirements if self._can_change(own[1].expr)]
                found.last, largest = layer, max(largest, size)
                self.layers.forget_before(level + min(plan.oldest.values()) - _CHECKED_LAYERS)
                progress(level + 1)
        except Stopped as cause:
            found.reason = f"{cause}, at step {level + 1} of {self.problem.steps}"
            found.kept = found.kept or ([found.last] if keep else [])
            return found
        found.kept += [found.last] if keep else []
        found.size = largest / np.sqrt(sum(found.last[u].size for u in self.fields))
        found.drift = {
            k: abs(total - totals[k]) for k, total in self._totals(level + 1) if k in totals
        }
        even = [self.steps[x] for x in plan.positions] or [self.steps[plan.time]]
        found.smallest_step = min(even) if np.isinf(self._smallest) else float(self._smallest)
        found.error = self._error(level + 1) if self.problem.exact else None
        if found.error is not None and not np.isfinite(found.error):
            found.error, found.reason = None, "the exact solution has no value on the last layer"
        return found

    def _can_change(self, expr: Expr) -> bool:
        return any(isinstance(z, Variable) and z.name not in self.layers.fixed for z in expr.leaves)

    def _error(self, level: int) -> float:
        misses: dict[str, Floats] = {}
        for name in self.fields:
            last, region = level + self.plan.newest[name] - 1, self.layers.region_of(name)
            true = self._given(self.problem.exact, name, last, region, "the error")
            misses[name] = self.layers.inner(name, last) - true
        return float(np.max([np.abs(own).max() for own in joined(self.plan, misses).values()]))


def joined(plan: Plan, values: Mapping[str, Floats]) -> dict[str, Values]:
    """The values, with the two parts of each complex variable as one array."""
    found: dict[str, Values] = {name: np.array(own) for name, own in values.items()}
    for name, (real, imaginary) in scope_of(plan.given).pairs.items():
        if real in found and imaginary in found:
            found[name] = found.pop(real) + 1j * found.pop(imaginary)
    return found
