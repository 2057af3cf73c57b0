"""Marching a scheme from its first layers to its last."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache, partial
from math import sqrt

import numpy as np

from verifier.claims.conserved import CONSERVED_TABLE
from verifier.errors import InputError, Stopped
from verifier.expressions.conditions import Condition
from verifier.expressions.sites import placed
from verifier.expressions.tree import ZERO, Expr, Variable
from verifier.lattice.reading import lattice_of
from verifier.marching.arrays import Array, Floats, holds_everywhere, sum_of_squares
from verifier.marching.blocks import Block
from verifier.marching.layers import Region
from verifier.marching.meshes import Mesh, has_rows_at_ends
from verifier.marching.outcomes import Marched, largest_value, overruled_notes, places_note
from verifier.marching.outlines import Outline
from verifier.marching.plans import Nodes, Plan
from verifier.marching.problems import Formulas, Problem
from verifier.marching.starts import FIRST_VALUES, HALF_STEP, Start, first_step, needing_a_half_step
from verifier.marching.step_rules import (
    end_rules,
    given_rules,
    held_from,
    inner_rules,
    open_end_notes,
    step_matching,
)
from verifier.marching.sweeps import Sweep

_BLOW_UP, _GROWTH = 1e30, 10
"""Times the size of the first layers."""
_ROUND_OFF = 1e-12
_CHECKED_LAYERS = 3
_FLAGS = {"the first layer": "--initial", "the ends": "--ends"}


class March:
    """Raises InputError."""

    def __init__(self, plan: Plan, problem: Problem):
        self.plan, self.problem, self.space = plan, problem, plan.space
        has_ends = has_rows_at_ends(plan, range(1, len(plan.space.indices)))
        has_ends |= problem.periodic and any(own.sides for own in plan.ranges[1:])
        densities = [z for own in self._densities().values() for z in own]
        self.mesh = mesh = Mesh(plan, problem, has_ends, densities)
        self.spans, self.steps, self.layers = mesh.spans, mesh.steps, mesh.layers
        self.numeric, self.last = mesh.numeric, mesh.extent.intervals[0]
        self.has_time = plan.time not in plan.unknowns
        self._placed = cache(partial(placed, self.space))
        self.first = first_step(plan)
        if self.last <= self.first:
            raise InputError(f"this scheme needs more than {self.first} steps to start")
        self.fields = [
            u for u in self.space.dependent if u in plan.unknowns and not plan.is_stage(u)
        ]
        has_start = has_ends or bool(problem.rates) or has_rows_at_ends(plan, range(1))
        self._between = needing_a_half_step(plan, problem)
        has_start |= bool(self._between) and plan.nodes is not Nodes.PLACED
        stored = lattice_of(plan.given).defined if has_start else []
        lacking = (u for u in self.fields if self._field(u) not in problem.exact)
        if problem.exact and (missing := [u for u in lacking if u not in stored]):
            raise InputError(f"--exact has no formula for {self._field(missing[0])}")
        self.blocks: list[Block] | list[Sweep]
        self.sweep: Sweep | None = None
        """The whole step, if the file has ends in space."""
        self.start: Sweep | None = None
        """The first layers, unless formulas give them all."""
        if has_start:
            self._lay_rows(has_ends)
        self.blocks = (
            [self.sweep]
            if self.sweep
            else [
                Block(plan, k, self.layers, mesh.forms, self._fill, problem.ends)
                for k in plan.blocks
            ]
        )
        self._smallest = np.inf
        self._rims: dict[str, int] = {}
        """The most nodes at one end that take a given value."""
        self._held: dict[str, None] = {}
        self._overruled: list[str] = []
        """The notes on first values that the ends changed."""

    def _lay_rows(self, has_ends: bool) -> None:
        plan, mesh = self.plan, self.mesh
        if plan.nodes is Nodes.PLACED:
            raise plan.refusal(
                f"it places its own nodes, so --initial must be a formula in {plan.time}"
            )
        outline = Outline(plan, self.layers, self.numeric)
        if has_ends:
            rules = [*inner_rules(plan, self.numeric), *end_rules(plan)]
            carried = [u for u in plan.unknowns if not plan.is_stage(u)]
            matching = step_matching(
                outline, [*rules, *given_rules(plan, self.problem.ends, {})], carried
            )
            self.sweep = Sweep(matching, mesh.forms)
            self.sweep.bound_stages()
        start = Start(plan, mesh, outline, self.sweep.matching if self.sweep else None)
        self.start = Sweep(start.matching, mesh.forms)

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
        yield from self._start_notes()
        if self.sweep:
            yield from open_end_notes(self.sweep.matching, problem, self.spans)
            yield from self.sweep.notes()
        if self._held:
            names = ", ".join(self._held)
            yield f"the file has no ends, so there {names} is held at its first values"
        if "ends" in problem.named and not (self.sweep or self._rims):
            yield "--ends is not used: the equations of the file give every value"
        solved = filter(None, [self.start, *self.blocks])
        if lost := [block.lost_root for block in solved if block.lost_root is not None]:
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
            yield from places_note(name, list(self.spans), offsets)
        has_two_ends = any(plan.newest[u] - plan.oldest[u] > 1 for u in self.fields)
        is_unnamed = plan.time != "t" and not (plan.positions or plan.given.along or self.start)
        if is_unnamed and has_two_ends and plan.nodes is Nodes.FIXED:
            yield f"this marches along {plan.time}; --ends makes it a boundary-value problem"
        if unmeasured := [u for u in problem.exact if u not in map(self._field, self.fields)]:
            yield f"the values and the error leave out {', '.join(unmeasured)}"

    def _start_notes(self) -> Iterator[str]:
        plan, problem, time = self.plan, self.problem, self.space.at(self.plan.time)
        given = {(z.name, z.level) for z in self.start.uses(FIRST_VALUES)} if self.start else set()
        for name in (u for u in self.fields if u in problem.initial and "initial" in problem.named):
            count = plan.newest[name] - plan.oldest[name]
            if self.start:
                count = sum(u == name for u, _ in given)
            formula = problem.initial[name]
            if name in self._between:
                yield self._half_step_note(name, is_lacking=count > 0)
            elif not count and formula is not problem.exact.get(name):
                yield f"--initial is not used for {name}: the file gives its first values"
            elif (
                count > 1 and time not in formula.leaves and formula is not problem.exact.get(name)
            ):
                yield (
                    f"the first {count} layers of {name} are equal, which may cost an order; "
                    f"give --initial {name}_{plan.time}=... too"
                )
        yield from self._overruled
        # In space, the step says it.
        notes = self.start.notes() if self.start else ()
        starts = [label for label, end in plan.ends.items() if 0 in end.at]
        yield from (note for note in notes if any(f"{k} disagree" in note for k in starts))

    def _half_step_note(self, name: str, is_lacking: bool) -> str:
        if not is_lacking:
            return f"--initial gives {name} at the first time, and the scheme takes the half step"
        is_partial = self.start and any(z.name == name for z in self.start.uses(HALF_STEP))
        return (
            f"{'at the ends, ' if is_partial else ''}--initial gives {name} half a step from the "
            f"first time, which may cost an order; write it as a formula in {self.plan.time}"
        )

    def _densities(self) -> dict[str, list[Expr]]:
        """The real part of each, and the imaginary one if it has one."""
        plan, laws = self.plan, CONSERVED_TABLE.of(self.plan.given).items()
        own = ((name, law) for name, law in laws if law.along in (None, plan.space.indices[0]))
        return {k: [plan.turned(z.density) for z in law.parts] for k, law in own if not law.degree}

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
                elif self._field(name) not in self.problem.ends and (
                    source := held_from(self.plan, name)
                ):
                    before = level - self.plan.newest[name] + self.plan.newest[source] - 1
                    values = layers.at(self.space.value(source), before, region)
                    self._held[self._field(name)] = None
                else:
                    values = self._given(self.problem.ends, name, level, region, "the ends")
                    self._rims[name] = max(self._rims.get(name, 0), len(edge))
                layers.part(array, region, origin)[...] = values

    def _lay_formulas(self) -> None:
        plan, layers, x = self.plan, self.layers, self.plan.moving
        history = {
            u: range(self.first + plan.oldest[u], self.first + plan.newest[u])
            for u in plan.unknowns
        }
        low = (
            min(0, *(own.start for own in history.values()))
            if self.start
            else min(own.start for own in history.values())
        )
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
                if self.start and self._field(name) not in self.problem.initial:
                    continue
                values = self._given(
                    self.problem.initial, name, level, layers.region_of(name), "the first layer"
                )
                layers.put(name, level, values)
        for name in () if self.start else self.fields:
            formula = self.problem.initial[name]
            if (
                len(history[name]) > 1
                and not self.problem.exact
                and self.space.at(plan.time) not in formula.leaves
            ):
                raise InputError(
                    f"this scheme starts from {len(history[name])} layers, so give --initial "
                    f"{name}_{plan.time}=... too, or a Taylor step in {plan.time}"
                )

    def _solve_start(self, start: Sweep) -> None:
        """Raises Stopped. The formulas are in the layers already, as a guess."""
        layers, x = self.layers, self.plan.moving
        if self.plan.nodes is Nodes.FREE:
            if self.first and any(map(self.space.has_dependent, self.problem.velocity.values())):
                raise self.plan.refusal("the velocity cannot use the solution in its first step")
            for level in (k for k in (-1, -2) if (x, k) not in layers.values):
                before = layers.values[x, level + 1]
                layers.values[x, level] = 2 * before - layers.values.get((x, level + 2), before)
        given = sorted({slot[:2] for slot in start.uses(FIRST_VALUES)})
        data = {key: layers.inner(*key).copy() for key in given if key in layers.values}
        start.advance(0)
        changes = [(key[0], own, layers.inner(*key)) for key, own in data.items()]
        self._overruled += overruled_notes(changes)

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

    def _totals(self, level: int) -> Iterator[tuple[str, complex]]:
        layers = self.layers
        for name, densities in self._densities().items():
            parts = list(map(self.plan.latest, densities))
            self._set_time(level - 1)
            if all(layers.has(self.numeric(z), level - 1) for z in parts):
                sums = (layers.spread(self.numeric(z), level - 1, layers.fitting(z)) for z in parts)
                yield name, complex(*(own.sum() for own in sums))

    def _requirements(self) -> list[tuple[str, Condition, Region]]:
        """The assumptions and the lattice equations, as conditions on the last layers."""
        own = ((cause, c.map(self.plan.latest)) for cause, c in self.mesh.requirements())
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
        return sqrt(sum(sum_of_squares(layer[name]) for name in self.fields))

    def run(self, keep: bool, progress: Callable[[int], None]) -> Marched:
        plan, level = self.plan, self.first
        self._lay_formulas()
        try:
            if self.start:
                self._solve_start(self.start)
        except Stopped as cause:
            return Marched({}, reason=f"{cause}, at the start")
        found = Marched(self._layer(level))
        requirements, totals = self._requirements(), dict(self._totals(level))
        largest = first_size = early_size = self._size(found.last)
        try:
            if not np.isfinite(limit := _BLOW_UP * (1 + largest)):
                raise Stopped("the first layers have no finite values")
            self._set_time(level - 1)
            self._check(level - 1, requirements)
            for level in range(self.first, self.last):
                found.kept += [found.last] if keep else []
                self._set_time(level, level + 1)
                if plan.nodes is Nodes.FREE:
                    self._move_nodes(level + plan.lead)
                for block in self.blocks:
                    block.advance(level)
                layer = self._layer(level + 1)
                if not (size := self._size(layer)) < limit:
                    self._check(level, [])
                    found.seems_unstable = True
                    raise Stopped("the solution blows up")
                self._check(level, requirements)
                if level == self.first + _CHECKED_LAYERS:
                    requirements = [own for own in requirements if self._can_change(own[1].expr)]
                found.last, largest = layer, max(largest, size)
                early_size = largest if 2 * level < self.first + self.last else early_size
                self.layers.forget_before(level + min(plan.oldest.values()) - _CHECKED_LAYERS)
                progress(level + 1)
            self._finish_late_values(level + 1)
        except Stopped as cause:
            found.reason = f"{cause}, at step {level + 1} of {self.last}"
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
        # Whatever a source or an end adds to a start from 0 is large beside that start.
        usual = first_size if first_size > _ROUND_OFF * early_size else early_size
        found.seems_unstable = largest > _GROWTH * usual > 0 and self._is_wild(found)
        if found.error is not None and not np.isfinite(found.error):
            found.error, found.reason = None, "the exact solution has no value on the last layer"
        return found

    def _finish_late_values(self, level: int) -> None:
        """Raises Stopped. An end value that needs a stage is found by the next step."""
        if self.sweep and any(
            z.level < self.plan.newest[z.name]
            and z.cell in self.sweep.matching.outline.range_of(z.name)
            for z in self.sweep.matching.owner
        ):
            self._set_time(level, level + 1)
            if self.plan.nodes is Nodes.FREE:
                self._move_nodes(level + self.plan.lead)
            self.sweep.advance(level)

    def _is_wild(self, found: Marched) -> bool:
        """Whether the last layer is nearly all error, or changes sign from node to node."""
        values = [found.last[name] for name in self.fields]
        size = max(float(np.abs(own).max()) for own in values)
        if found.error is not None:
            return 0.9 * size < found.error < 1.1 * size
        jumps = (np.diff(own, axis=a) for own in values for a in range(own.ndim))
        return any(np.abs(own).max(initial=0) > 1.5 * size for own in jumps)

    def _can_change(self, expr: Expr) -> bool:
        return any(isinstance(z, Variable) and z.name not in self.layers.fixed for z in expr.leaves)

    def _error(self, level: int) -> float:
        misses: dict[str, Floats] = {}
        for name in (u for u in self.fields if self._field(u) in self.problem.exact):
            last, region = level + self.plan.newest[name] - 1, self.layers.region_of(name)
            true = self._given(self.problem.exact, name, last, region, "the error")
            misses[name] = self.layers.inner(name, last) - true
        return largest_value(self.plan, misses)
