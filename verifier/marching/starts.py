"""The first layers: from the file's own start, from the data, and from a derivative in time.

They are solved as one problem, in which every equation that fits takes part. So a ghost in time is
found together with the first step, and the ends hold on the first layer too.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import factorial

from verifier.errors import InputError
from verifier.expressions.sites import placed
from verifier.expressions.substitution import shift, substitute
from verifier.expressions.tree import Expr, Shift, add
from verifier.marching.meshes import Mesh
from verifier.marching.newton import slope
from verifier.marching.outlines import Outline
from verifier.marching.plans import Plan
from verifier.marching.problems import Problem
from verifier.marching.rows import LaidRow, Matching, RowKind, RowRule, Slot, lay
from verifier.marching.step_rules import (
    end_rules,
    frozen,
    given_rules,
    inner_rules,
    moved_rule,
    prescribing,
)

FIRST_VALUES, RATE, HALF_STEP = "the first values", "the first derivative", "the half step"
_TINY_SHARE, _CANCELLED = 2.0**-40, 1e-3


def first_step(plan: Plan) -> int:
    """The base layer of the first step, so that the oldest layer starts the span.

    If the file has a start, no value lies before the span, and the start's values are all known.
    """
    carried = [u for u in plan.unknowns if not plan.is_stage(u)]
    named = [z for e, at in plan.ends.values() if 0 in at for z in plan.values_in(e)]
    whole = [u for u in carried if named or not plan.space.site_of(u).halves[0]]
    needs = [-plan.oldest[u] for u in whole]
    return max([*needs, *(z.shift[0] + 1 - plan.newest[z.name] for z in named)], default=0)


def is_of_second_order(plan: Plan, mesh: Mesh, name: str) -> bool:
    """Whether the equation of an unknown has u_tt: its weights then cancel on u = t."""
    equation = mesh.forms(_TINY_SHARE)(next(k.equation for k in plan.tasks if k.unknown == name))
    own = [z for z in plan.values_in(equation) if z.name == name]
    weights = [(z.shift[0], frozen(slope(equation, z), plan.coordinates)) for z in own]
    return abs(sum(k * w for k, w in weights)) < _CANCELLED * sum(abs(w) for _, w in weights)


def needing_a_half_step(plan: Plan, problem: Problem) -> list[str]:
    """The variables that lie between the times, and whose data are those of the first time."""
    started = {z.name for e, at in plan.ends.values() if 0 in at for z in plan.values_in(e)}
    return [
        u
        for u, formula in problem.initial.items()
        if u in plan.unknowns
        and plan.space.site_of(u).halves[0]
        and not (plan.is_stage(u) or u in started or formula is problem.exact.get(u))
        and plan.space.at(plan.time) not in formula.leaves
    ]


class Start:
    """Raises InputError."""

    def __init__(self, plan: Plan, mesh: Mesh, outline: Outline, step: Matching | None):
        """`step` tells which ghosts the first steps read."""
        self.plan, self.mesh, self.outline, self.first = plan, mesh, outline, first_step(plan)
        self.history = {
            u: range(self.first + plan.oldest[u], self.first + plan.newest[u])
            for u in plan.unknowns
        }
        self._lowest = {u: min(own.start, 0) for u, own in self.history.items()}
        for name in mesh.problem.rates:
            self._require_room_for_a_rate(name)
        self.central = [
            u
            for u in mesh.problem.rates
            if len(self.history[u]) == 2 and is_of_second_order(plan, mesh, u)
        ]
        """The unknowns whose derivative in time is a central difference, with a ghost layer."""
        wanted = list(self._wanted(step))
        rules = [*self._of_the_file(), *self._data()]
        rows = [row for rule in rules for row in lay(outline, rule, self._exists, is_start=True)]
        rows = [row for row in rows if not self._comes_too_soon(row)]
        self.matching = Matching(outline, rows, wanted, is_start=True)

    def _require_room_for_a_rate(self, name: str) -> None:
        plan, rate = self.plan, f"--initial {name}_{self.plan.time}"
        if len(self.history.get(name, ())) < 2:
            raise InputError(f"{name} starts from one layer, so leave out {rate}")
        for label, (equation, at) in plan.ends.items():
            if 0 in at and any(z.name == name and z.shift[0] for z in plan.values_in(equation)):
                raise InputError(f"the file has its own first step, {label}; leave out {rate}")

    def _comes_too_soon(self, row: LaidRow) -> bool:
        """An end that is written for the new layer leaves the data of the first as they are."""
        plan, slots = self.plan, row.reads.values()
        if row.rule.kind is not RowKind.END or 0 in row.rule.at:
            return False
        started = (z.name for e, at in plan.ends.values() if 0 in at for z in plan.values_in(e))
        with_data = {*started, *self.mesh.problem.initial}
        written = plan.values_in(plan.ends[row.rule.label].equation)
        return min(z.position[0] for z in written) > 0 and all(
            name in with_data
            and not plan.is_stage(name)
            and level <= self._lowest[name]
            and cell in self.outline.range_of(name)
            for name, level, cell in slots
        )

    def _wanted(self, step: Matching | None) -> Iterator[Slot]:
        late = {slot[::2]: slot.level for slot in step.owner} if step else {}
        for name, levels in self.history.items():
            for level in levels:
                for cell in self.outline.range_of(name):
                    if level - self.first < late.get((name, cell), self.plan.newest[name]):
                        yield Slot(name, level, cell)
        for row in step.rows if step else ():
            for value, (name, level, cell) in row.reads.items():
                for k in range(value.shift[0], level):
                    yield Slot(name, self.first + k, cell)

    def _exists(self, slot: Slot) -> bool:
        name, level, cell = slot
        if level >= self.first + self.plan.newest[name]:
            return False
        is_usual = level >= self._lowest[name] - (name in self.central)
        return cell in self.outline.existing(name, None if is_usual else level) or (
            cell in self.outline.existing(name, level)
        )

    def _at_each_level(self, rules: Iterable[RowRule]) -> Iterator[RowRule]:
        """The rules of a step, for all steps that end within the start."""
        depth = max(k - self.plan.oldest[u] for u, k in self.plan.newest.items())
        for rule in rules:
            for layers in range(min(self._lowest.values()) - depth - 1, self.first):
                yield moved_rule(self.plan, rule, layers)

    def _of_the_file(self) -> Iterator[RowRule]:
        plan, initial = self.plan, self.mesh.problem.initial
        for rule in self._at_each_level(inner_rules(plan, self.mesh.numeric)):
            values = plan.values_in(rule.equation)
            own = next(z for z in values if z is rule.own)
            # A constraint on one layer is no reason to change the values that were given.
            is_step = any(z.name == own.name and z.shift[0] < own.shift[0] for z in values)
            if (is_step or own.field not in initial) and own.shift[0] >= self._lowest[own.name]:
                yield rule
        for rule in self._at_each_level(end_rules(plan)):
            levels = {z.shift[0] for z in plan.values_in(rule.equation)}
            if len(levels) == 1 or max(levels) > 0:
                yield rule
        for label, (equation, at) in plan.ends.items():
            if 0 in at:
                yield RowRule(label, equation, RowKind.END, at=at)

    def _data(self) -> Iterator[RowRule]:
        """In the order in which they are preferred."""
        plan, problem, later = self.plan, self.mesh.problem, []
        for name in needing_a_half_step(plan, problem):
            yield from self._half_step(name)
        for name in plan.unknowns:
            formula = problem.initial.get(plan.space.site_of(name).field)
            if formula is None or plan.is_stage(name):
                continue
            rule = prescribing(plan, FIRST_VALUES, RowKind.DATA, name, formula)
            yield moved_rule(plan, rule, self._lowest[name])
            has_time = problem.exact or plan.space.at(plan.time) in formula.leaves
            levels = range(self._lowest[name] + 1, self.history[name].stop)
            if has_time and name not in problem.rates:
                later += [moved_rule(plan, rule, level) for level in levels]
        yield from later
        for rule in self._at_each_level(given_rules(plan, problem.ends, {})):
            own = next(z for z in plan.values_in(rule.equation) if z is rule.own)
            if own.shift[0] > self._lowest[own.name] or plan.is_stage(own.name):
                yield rule
        for name in problem.rates:
            yield from self._from_rates(name)

    def _half_step(self, name: str) -> Iterator[RowRule]:
        """Its own equation across the first time, where the mean of its two layers is the data."""
        plan, formula = self.plan, self.mesh.problem.initial[name]
        if list(self.history[name]) not in ([-1], [0]):
            return
        rule = next(
            own
            for task, own in zip(plan.tasks, inner_rules(plan, self.mesh.numeric), strict=True)
            if task.unknown == name
        )
        across, kept = moved_rule(plan, rule, -plan.newest[name]), self.history[name].start
        data = placed(plan.space, formula, plan.space.site_of(name).halves)
        mirrored: dict[Expr, Expr] = {}
        for z in plan.values_in(across.equation):
            if z.name == name and z.shift[0] != kept:
                there = Shift((0, *z.shift[1:]))
                other = plan.later(z, kept - z.shift[0])
                mirrored[z] = 2 * shift(data, there, plan.space.indices) - other
        own = across.own and plan.later(across.own, kept)
        yield RowRule(HALF_STEP, substitute(across.equation, mirrored), RowKind.DATA, own)

    def _from_rates(self, name: str) -> Iterator[RowRule]:
        plan, step = self.plan, Fraction(self.mesh.steps[self.plan.time])
        value, rates = plan.space.value(name), self.mesh.problem.rates[name]

        def taylor(level: int, every: int = 1) -> Expr:
            """The change of the value, or its odd part."""
            terms = list(enumerate(rates, 1))[::every]
            change = add(*((level * step) ** k / factorial(k) * rate for k, rate in terms))
            return value - prescribing(plan, RATE, RowKind.DATA, name, change).equation

        if name in self.central:
            before, after = plan.later(value, -1), plan.later(value, 1)
            yield RowRule(RATE, after - before - 2 * taylor(1, 2), RowKind.DATA, before)
            return
        for level in range(1, self.history[name].stop):
            own = plan.later(value, level)
            yield RowRule(RATE, own - value - taylor(level), RowKind.DATA, own)
