"""The rules of one step on a lattice that ends: the file's equations, and values for open ends."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from verifier.expressions.sites import placed
from verifier.expressions.tree import Expr, Variable
from verifier.marching.arrays import Floats, evaluate
from verifier.marching.blocks import solved_offsets
from verifier.marching.newton import slope
from verifier.marching.outlines import Outline
from verifier.marching.plans import RunPlan, Task
from verifier.marching.problems import Formulas, Problem
from verifier.marching.rows import Matching, RowKind, RowRule, Slot, lay
from verifier.model.ends import Side

GIVEN, HELD = "the given ends", "the held ends"
"""Labels that no equation of a file can have."""
_SOME_VALUE, _SOME_STEP = 0.7, 2**-6


def frozen(expr: Expr, coordinates: Sequence[str]) -> float:
    """The value on some constant state. It tells the shape of a stencil, and nothing more.

    `coordinates` has the independent variable of each index.
    """

    def value(z: Expr) -> Floats:
        if isinstance(z, Variable) and z.name in coordinates:
            return 1 + z.shift[coordinates.index(z.name)] * _SOME_STEP
        return _SOME_VALUE

    return float(np.nan_to_num(evaluate(expr, value), posinf=0, neginf=0))


def own_value(plan: RunPlan, task: Task, numeric: Callable[[Expr], Expr]) -> Variable | None:
    """The new value that an inner equation is about. Of several, the one that it is stable for."""
    own = (z for z in plan.values_in(task.equation) if z.name == task.unknown)
    new = {z.shift[1:]: z for z in own if z.shift[0] == plan.newest[z.name]}
    if len(new) < 2:
        return next(iter(new.values()), None)
    weights = {
        (0, k): frozen(slope(numeric(task.equation), z), plan.coordinates) for k, z in new.items()
    }
    (wanted,) = solved_offsets([weights])
    return new[min(new, key=lambda k: np.abs(np.subtract(k, wanted)).sum())]


def inner_rules(plan: RunPlan, numeric: Callable[[Expr], Expr]) -> list[RowRule]:
    return [
        RowRule(task.label, task.equation, RowKind.INNER, own_value(plan, task, numeric))
        for task in plan.tasks
    ]


def end_rules(plan: RunPlan) -> Iterator[RowRule]:
    """Those in space, each on the last layer on which a step knows all its values."""
    for label, (equation, at) in plan.ends.items():
        room = [plan.newest[z.name] - z.shift[0] for z in plan.values_in(equation)]
        if room and 0 not in at:
            yield RowRule(label, plan.later(equation, min(room)), RowKind.END, at=at)


def moved_rule(plan: RunPlan, rule: RowRule, layers: int) -> RowRule:
    own = rule.own and plan.later(rule.own, layers)
    return replace(rule, equation=plan.later(rule.equation, layers), own=own)


def prescribing(plan: RunPlan, label: str, kind: RowKind, name: str, formula: Expr) -> RowRule:
    """The rule that an unknown has the values of a formula, at level 0."""
    value, halves = plan.space.value(name), plan.space.site_of(name).halves
    return RowRule(label, value - placed(plan.space, formula, halves), kind, value)


def given_rules(plan: RunPlan, ends: Formulas, held: Formulas) -> Iterator[RowRule]:
    """For the open ends, on the newest layers. Without time, formulas give what is `held`."""
    space = plan.space
    for name in plan.unknowns:
        field, value = space.site_of(name).field, space.value(name)
        if field in ends:
            rule = prescribing(plan, GIVEN, RowKind.GIVEN, name, ends[field])
        elif not plan.time and field in held:
            rule = prescribing(plan, HELD, RowKind.GIVEN, name, held[field])
        elif plan.time and (source := held_from(plan, name)):
            back = plan.newest[source] - 1 - plan.newest[name]
            rule = RowRule(
                HELD, value - plan.later(space.value(source), back), RowKind.GIVEN, value
            )
        else:
            continue
        yield moved_rule(plan, rule, plan.newest[name])


def held_from(plan: RunPlan, name: str) -> str | None:
    """The carried variable whose last values an open end keeps: itself, or the one of a stage."""
    site = plan.space.site_of(name)
    alike = (u for u in (name, site.field) if u in plan.unknowns and not plan.is_stage(u))
    return next((u for u in alike if plan.space.site_of(u).halves[1:] == site.halves[1:]), None)


def step_matching(outline: Outline, rules: Iterable[RowRule], wanted: Iterable[str]) -> Matching:
    """A ghost, or a value that an end equation has, is found no sooner than some row reads it.

    So a wall's vorticity follows the stream function, and a ghost may come with the next layer.
    """
    plan = outline.plan

    def exists(slot: Slot) -> bool:
        return slot.cell in outline.existing(slot.name, None)

    rows = [row for rule in rules for row in lay(outline, rule, exists, is_start=False)]
    laid = {row.rule.label for row in rows}
    for label in (task.label for task in plan.tasks if task.label not in laid):
        raise plan.refusal(f"the lattice has fewer points than the stencil of {label}")
    last_read, at_ends = dict[object, int](), set[object]()
    for row in (row for row in rows if row.rule.kind is not RowKind.GIVEN):
        for name, level, cell in row.reads.values():
            last_read[name, cell] = max(level, last_read.get((name, cell), level))
            if row.rule.kind is RowKind.END:
                at_ends.add((name, cell))

    def slot_of(name: str, cell: tuple[int, ...]) -> Slot:
        is_late = (name, cell) in at_ends or cell not in outline.range_of(name)
        level = last_read.get((name, cell)) if is_late else None
        return Slot(name, plan.newest[name] if level is None else level, cell)

    for row in rows:
        row.reads = {z: slot_of(slot.name, slot.cell) for z, slot in row.reads.items()}
    rows = [row for row in rows if row.rule.kind is not RowKind.GIVEN or row.rule.own in row.new]
    slots = (slot_of(name, cell) for name in wanted for cell in outline.range_of(name))
    return Matching(outline, rows, slots, is_start=False)


def open_end_notes(
    matching: Matching, problem: Problem, spans: Mapping[str, Sequence[float]]
) -> Iterator[str]:
    """What became of the ends that the file does not have, and of --ends."""
    outline, used = matching.outline, dict[str, dict[str, None]]()
    plan = outline.plan
    for row in (row for row in matching.rows if row.rule.kind is RowKind.GIVEN):
        field = plan.space.site_of(matching.gives[row].name).field
        used.setdefault(row.rule.label, {})[field] = None
    places = ((plan.positions[axis], side is Side.HIGH) for axis, side in outline.open)
    ends = ", ".join(f"{x} = {spans[x][k]:g}" for x, k in places)
    if GIVEN in used:
        flag = "--ends" if "ends" in problem.named else "the exact solution"
        yield f"the file has no end at {ends}, where {flag} gives {', '.join(used[GIVEN])}"
    elif "ends" in problem.named:
        yield "--ends is not used: the equations of the file give every value"
    if HELD in used:
        names = ", ".join(used[HELD])
        yield f"the file has no end at {ends}, where {names} is held at its first values"
