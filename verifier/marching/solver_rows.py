"""The equations that a solver's output is held to, in the values that it shows.

Ghosts and stages are the solver's own. Where the file has ends, each row near them has these
written out by the equations that give them there.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import sub
from typing import NamedTuple

from verifier.errors import Undecided
from verifier.expressions.substitution import replacing, shift, substitute
from verifier.expressions.tree import ZERO, Expr, Shift, Variable, leaf_order, multiply, symbols_of
from verifier.marching.layers import Layers, Region
from verifier.marching.meshes import Extent
from verifier.marching.newton import outright
from verifier.marching.outlines import Cell, Outline
from verifier.marching.plans import Plan
from verifier.marching.rows import LaidRow, RowKind
from verifier.marching.step_rules import end_rules, given_rules, inner_rules, step_matching


class Tested(NamedTuple):
    label: str
    equation: Expr
    own: Sequence[Variable] = ()
    """The new values of the unknown that it gives."""
    inner: Sequence[Variable] = ()
    """Values that are the solver's own business if they lie on an end node that the file lacks."""
    box: Region | None = None
    """Its base points, unless it holds wherever it fits."""


def whole_rows(plan: Plan, staged: Plan) -> list[Tested]:
    """`staged` is the plan with the stages that `plan` has written out."""
    stages = {task.unknown: task for task in staged.tasks if task.unknown not in plan.unknowns}

    def stages_in(equation: Expr, passed: frozenset[str]) -> set[Variable]:
        found = {z for z in staged.values_in(equation) if z.name in stages.keys() - passed}
        for value in list(found):
            task = stages[value.name]
            for own in (z for z in staged.new_values(task) if z.name == value.name):
                there = shift(task.equation, _between(own, value), plan.space.indices)
                found |= stages_in(there, passed | {value.name})
        return found

    written, rows = {task.label: task.equation for task in staged.tasks}, []
    for task in plan.tasks:
        own = [z for z in plan.new_values(task) if z.name == task.unknown]
        inner = [*own[: len(own) == 1], *stages_in(written[task.label], frozenset())]
        rows.append(Tested(task.label, task.equation, own, inner))
    return rows


def _between(start: Variable, end: Variable) -> Shift:
    return Shift(tuple(map(sub, end.shift, start.shift)))


class _Written(NamedTuple):
    formula: Expr
    ends: frozenset[str]
    """The end equations that went into it."""
    stages: frozenset[Variable]


class RowsWithEnds:
    """For one size of the lattice. Raises InputError, as a run does."""

    def __init__(self, plan: Plan, extent: Extent):
        self.plan, self._sized = plan, replacing(dict(extent.sizes))
        # Along an index without a range all points are alike, as if it were periodic.
        alike = [not own.sides for own in plan.ranges[1:]]
        nodes = [count + 1 for count in extent.intervals[1:]]
        layers = Layers(plan.space, nodes, {}, 0, alike, extent.lows)
        self.outline = outline = Outline(plan, layers, self._sized, whole=True)
        anything = dict.fromkeys(plan.space.dependent, ZERO)
        rules = [
            *inner_rules(plan, self._sized),
            *end_rules(plan),
            *given_rules(plan, anything, {}),
        ]
        carried = [u for u in plan.unknowns if not plan.is_stage(u)]
        self.matching = step_matching(outline, rules, carried)
        self._owners = {slot[::2]: row for slot, row in self.matching.owner.items()}
        self._known: dict[Variable, _Written] = {}
        self.rows: list[Tested] = []
        self.prescribing: list[Tested] = []
        """The end equations that give a value of the range, which the input has to meet too."""
        self.untested = set(plan.ends)
        self.corners: set[tuple[str, ...]] = set()
        """The end equations that differ where they meet. That value has to meet one of them."""
        self.untested_corners: set[tuple[str, ...]] = set()
        self._collect()

    def _collect(self) -> None:
        matching, alike = self.matching, defaultdict(list)
        others = defaultdict(list)
        for row, slot in matching.repeated.items():
            others[slot].append(row)
        prescribing = defaultdict(list)
        for row in (row for row in matching.rows if row.rule.kind is not RowKind.GIVEN):
            slot, own = matching.gives[row], row.value_at(matching.gives[row])
            if self._is_hidden(slot.name, slot.cell):
                continue
            try:
                tested, ends = self._shown(row, own)
            except Undecided:
                continue
            if row.rule.kind is RowKind.END:
                prescribing[tested].append(row.base)
            if rivals := self._rivals(row, own, others[slot]):
                # A solver may take any of them, so one factor has to vanish.
                either = replace(row, equation=multiply(row.equation, *rivals.values()))
                try:
                    tested = self._shown(either, own)[0]
                except Undecided:
                    self.untested_corners.add((row.rule.label, *rivals))
                    continue
                self.corners.add((row.rule.label, *rivals))
                tested = tested._replace(label=" or ".join([row.rule.label, *rivals]))
            else:
                self.untested -= {row.rule.label, *ends}
            alike[tested].append(row.base)
        for found, rows in ((self.rows, alike), (self.prescribing, prescribing)):
            for tested, cells in rows.items():
                found += [tested._replace(box=box) for box in self.outline.boxes(cells)]

    def _rivals(self, row: LaidRow, own: Variable, others: list[LaidRow]) -> dict[str, Expr]:
        """The end equations that give a corner another value. Its own equation overrules them."""
        found = {}
        for other in (z for z in others if len(z.rule.at) >= len(row.rule.at)):
            move = Shift((0, *map(sub, other.base, row.base)))
            equation = shift(other.equation, move, self.plan.space.indices)
            if (value := outright(equation, own)) is None or value is not outright(
                row.equation, own
            ):
                found[other.rule.label] = equation
        return found

    def _shown(self, row: LaidRow, own: Variable) -> tuple[Tested, frozenset[str]]:
        """The row, moved so that it gives a new value, and the ends in it. Raises Undecided."""
        plan, indices = self.plan, self.plan.space.indices
        there = shift(row.equation, Shift((0, *row.base)), indices)
        formula, ends, stages = self._written(there, ())
        back = Shift((plan.newest[own.name] - own.shift[0], *(-k for k in row.base)))
        equation = self._sized(shift(formula, back, indices))
        new = symbols_of(Variable, [plan.later(own, back[0])])
        stages_here = symbols_of(Variable, (shift(z, back, indices) for z in stages))
        used = ", ".join(sorted(ends - {row.rule.label}))
        label = f"{row.rule.label} with {used}" if used else row.rule.label
        values = [z for z in plan.values_in(equation) if z.name == own.name and plan.is_new(z)]
        inner = [*new[: len(values) == 1], *stages_here]
        values.sort(key=lambda z: (z not in new, leaf_order(z)))
        return Tested(label, equation, tuple(values), tuple(inner)), ends

    def _is_hidden(self, name: str, cell: Cell) -> bool:
        return self.plan.is_stage(name) or cell not in self.outline.range_of(name)

    def _written(self, equation: Expr, pending: tuple[Variable, ...]) -> _Written:
        """Without hidden values, but for those that are being solved for. Shifts are points."""
        values = (z for z in self.plan.values_in(equation) if z not in pending)
        hidden = [z for z in values if self._is_hidden(z.name, self.outline.offset(z))]
        parts = [self._value(z, pending) for z in hidden]
        formulas: dict[Expr, Expr] = {
            z: part.formula for z, part in zip(hidden, parts, strict=True)
        }
        return _joined(substitute(equation, formulas), parts)

    def _value(self, value: Variable, pending: tuple[Variable, ...]) -> _Written:
        """Raises Undecided unless the layers that a solver is handed give it outright."""
        if value in self._known:
            return self._known[value]
        plan, row = self.plan, self._owners[value.name, self.outline.offset(value)]
        if row.rule.kind is RowKind.GIVEN or value.shift[0] < min(plan.oldest.values()):
            raise Undecided("the file does not give it")
        own = row.value_at(self.matching.gives[row])
        equation = shift(row.equation, _between(own, value), plan.space.indices)
        found = self._written(equation, (*pending, value))
        if (formula := outright(found.formula, value)) is None:
            raise Undecided("its equation is not linear in it")
        ends = [row.rule.label] if row.rule.kind is RowKind.END else []
        stages = [value] if plan.is_stage(value.name) else []
        found = _joined(formula, [found, _Written(formula, frozenset(ends), frozenset(stages))])
        if formula.leaves.isdisjoint(pending):
            self._known[value] = found
        return found


def _joined(formula: Expr, parts: Iterable[_Written]) -> _Written:
    ends, stages = set[str](), set[Variable]()
    for part in parts:
        ends |= part.ends
        stages |= part.stages
    return _Written(formula, frozenset(ends), frozenset(stages))
