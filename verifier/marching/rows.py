"""Which equation gives which value, near the ends and at the start.

An equation has a row wherever all its values exist. Rows are matched with values: first the inner
equations, then the end equations, and then the data of the run, which only give what is left. A row
takes the value that it is about, and if that is taken, others move along the shortest chain.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from operator import add
from typing import NamedTuple

from verifier.errors import InputError
from verifier.expressions.tree import Expr, Variable
from verifier.marching.outlines import Cell, Outline
from verifier.model.ends import Side


class RowKind(Enum):
    INNER = auto()
    END = auto()
    DATA = auto()
    """Values for the first layers."""
    GIVEN = auto()
    """Values at an end where the file has no equation."""


@dataclass(frozen=True, eq=False)
class RowRule:
    label: str
    equation: Expr
    """Its levels count from the base of the step, or at the start from the first layer."""
    kind: RowKind
    own: Expr | None = None
    """The value that it is about, if that is known beforehand."""
    at: Mapping[int, Side] = field(default_factory=dict)


class Slot(NamedTuple):
    """A value. In a step it stands for all its layers, and has the level that is solved for."""

    name: str
    level: int
    cell: Cell


@dataclass(eq=False)
class LaidRow:
    rule: RowRule
    base: Cell
    equation: Expr
    """Without its dead branches."""
    reads: dict[Variable, Slot]

    @property
    def new(self) -> dict[Variable, Slot]:
        return {z: slot for z, slot in self.reads.items() if z.shift[0] == slot.level}

    def value_at(self, slot: Slot) -> Variable:
        """Along a periodic index several values share a slot."""
        found = (z for z, own in self.new.items() if own == slot)
        return max(found, key=lambda z: z is self.rule.own)


def lay(
    outline: Outline, rule: RowRule, exists: Callable[[Slot], bool], is_start: bool
) -> Iterator[LaidRow]:
    settled, is_for_an_end = outline.settling(rule.equation, is_start), rule.kind is RowKind.GIVEN

    @cache
    def stencil(equation: Expr) -> list[tuple[Variable, Cell]]:
        return [(z, outline.offset(z)) for z in outline.plan.values_in(equation)]

    for base in outline.bases(rule.at):
        equation, reads = settled(base), {}
        for value, offset in stencil(equation):
            reads[value] = Slot(value.name, value.shift[0], tuple(map(add, base, offset)))
            if not exists(reads[value]):
                break
        else:
            slots = (own for z, own in reads.items() if z is rule.own and is_for_an_end)
            if any(outline.depth(z.name, z.cell) >= outline.rim for z in slots):
                continue
            is_anchored = (outline.is_inside(z.name, z.cell, rule.at) for z in reads.values())
            if rule.kind is RowKind.DATA or any(is_anchored):
                yield LaidRow(rule, base, equation, reads)


class Matching:
    """Raises InputError if a value has too many equations, or one that is wanted has none."""

    def __init__(
        self, outline: Outline, rows: Sequence[LaidRow], wanted: Iterable[Slot], is_start: bool
    ):
        self.outline, self._is_start = outline, is_start
        self.owner: dict[Slot, LaidRow] = {}
        self.gives: dict[LaidRow, Slot] = {}
        self.repeated: dict[LaidRow, Slot] = {}
        """The rows for a corner value that another end equation gives."""
        self._edges = {row: self._choices(row) for row in rows}
        by_kind = defaultdict(list)
        for row in rows:
            by_kind[row.rule.kind].append(row)
        for row in [row for row in by_kind[RowKind.INNER] if not self._takes_own(row)]:
            self._make_room(row)
        for row in sorted(by_kind[RowKind.END], key=self._precedence):
            if not (self._takes_own(row) or self._meets_at_a_corner(row)):
                self._make_room(row)
        for row in rows:
            if row.rule.kind in (RowKind.DATA, RowKind.GIVEN):
                self._takes_own(row)
        self._widen_rim({self._edges[row][0]: row for row in by_kind[RowKind.GIVEN]})
        self.rows = self._needed(wanted)

    def _choices(self, row: LaidRow) -> list[Slot]:
        """The values that a row may give, its own first. An end is about its outermost one."""
        at, own, new = row.rule.at, row.rule.own, row.new
        if row.rule.kind in (RowKind.DATA, RowKind.GIVEN):
            return [slot for z, slot in row.reads.items() if z is own]

        def preference(value: Variable) -> tuple[object, ...]:
            slot = new[value]
            is_ghost = slot.cell not in self.outline.range_of(slot.name)
            is_ghost |= 0 in at and slot.level < 0
            outward = sum(-side.value * value.position[a] for a, side in at.items() if a)
            return value is own, is_ghost, slot.level if self._is_start else 0, outward

        return list(dict.fromkeys(new[z] for z in sorted(new, key=preference, reverse=True)))

    def _precedence(self, row: LaidRow) -> tuple[object, ...]:
        """At a corner a value comes before a slope, and otherwise the order is that of claims."""
        at, plan = row.rule.at, self.outline.plan
        written = plan.values_in(plan.ends[row.rule.label].equation)
        has_start = any(0 in end.at for end in plan.ends.values())
        is_late = has_start and all(z.position[0] > 0 for z in written)
        return -len(at), 0 in at, len(row.reads) > 1, is_late, sorted(at)

    def _take(self, row: LaidRow, slot: Slot) -> None:
        self.owner[slot], self.gives[row] = row, slot

    def _takes_own(self, row: LaidRow) -> bool:
        edges, rule = self._edges[row], row.rule
        if rule.kind is RowKind.INNER and rule.own not in row.reads:
            return False
        same_place = (z for z in edges if z.cell == edges[0].cell and z.level == edges[0].level)
        choices = same_place if rule.kind is RowKind.END else edges[:1]
        if (slot := next((z for z in choices if z not in self.owner), None)) is not None:
            self._take(row, slot)
        return slot is not None

    def _meets_at_a_corner(self, row: LaidRow) -> bool:
        for slot in self._edges[row][:1]:
            other = self.owner[slot].rule
            if other.kind is RowKind.END and other.at.keys() != row.rule.at.keys():
                self.repeated[row] = slot
        return row in self.repeated

    def _make_room(self, row: LaidRow) -> None:
        """Of the free values that a chain reaches, those beside an open end are the last choice."""
        outline, reached_by, waiting = self.outline, dict[Slot, LaidRow](), deque([row])
        best, deepest = None, -outline.rim
        # A first step that is given twice must not settle the first layer in place of the data.
        spares_first = self._is_start and any(z.level > 0 for z in self._edges[row])
        while waiting and deepest < outline.rim:
            current = waiting.popleft()
            for slot in (z for z in self._edges[current] if z not in reached_by):
                reached_by[slot] = current
                if slot in self.owner:
                    waiting.append(self.owner[slot])
                elif spares_first and not slot.level and slot.cell in outline.range_of(slot.name):
                    continue
                elif (depth := outline.depth(slot.name, slot.cell)) > deepest:
                    best, deepest = slot, depth
        if best is None:
            raise self._too_many(row)
        while best is not None:
            current = reached_by[best]
            freed = self.gives.get(current)
            self._take(current, best)
            best = freed

    def _widen_rim(self, given: Mapping[Slot, LaidRow]) -> None:
        """At an open end, a value is given if its equation lacks a stage there."""
        while lame := [
            (row, slot)
            for row, slot in self.gives.items()
            if row.rule.kind is RowKind.INNER
            and self.outline.depth(slot.name, slot.cell) < self.outline.rim
            and any(
                z not in self.owner and self.outline.depth(z.name, z.cell) < self.outline.rim
                for z in row.reads.values()
                if self.outline.plan.time and self.outline.plan.is_stage(z.name)
            )
        ]:
            for row, slot in lame:
                del self.gives[row], self.owner[slot]
                if slot in given:
                    self._take(given[slot], slot)

    def _needed(self, wanted: Iterable[Slot]) -> list[LaidRow]:
        """The rows that lead to the wanted values."""
        waiting = deque(dict.fromkeys(wanted))
        seen = set(waiting)
        while waiting:
            if (slot := waiting.popleft()) not in self.owner:
                raise self._missing(slot)
            further = [z for z in self.owner[slot].reads.values() if z not in seen]
            seen.update(further)
            waiting += further
        self.repeated = {
            row: slot for row, slot in self.repeated.items() if seen.issuperset(row.reads.values())
        }
        return [row for row, slot in self.gives.items() if slot in seen]

    def name(self, slot: Slot) -> str:
        return self.outline.name(slot.name, slot.level if self._is_start else None, slot.cell)

    def _too_many(self, row: LaidRow) -> InputError:
        plan, label = self.outline.plan, row.rule.label
        if not self._edges[row]:
            return plan.refusal(f"{label} has no new value to give; it only restricts older ones")
        slot = self._edges[row][0]
        other = self.owner[slot].rule
        cure = "remove one"
        if other.kind is RowKind.INNER:
            cure = f"{other.label} holds wherever all its values exist, so remove {label}"
        return plan.refusal(
            f"{self.name(slot)} has too many equations, {other.label} and {label}; {cure}"
        )

    def _missing(self, slot: Slot) -> InputError:
        """Of the values of a whole side, it is best to name one that stands for the others."""
        outline, plan = self.outline, self.outline.plan
        alike = (slot._replace(cell=cell) for cell in outline.range_of(slot.name))
        free = [slot, *(z for z in alike if z not in self.owner)]
        slot = max(free, key=lambda z: sum(len(own) > 1 for own in outline.points(z.cell)))
        value, field = self.name(slot), plan.space.site_of(slot.name).field
        cure = f'add an end equation for it, such as "{value} = ..."'
        if self._is_start and slot.level > 0:
            cure = (
                f"this scheme starts from several layers, so give --initial "
                f"{field}_{plan.time}=... too, or add a first step to the file"
            )
        elif self._is_start:
            cure = f"give --exact or --initial for {field}"
        elif outline.depth(slot.name, slot.cell) < outline.rim:
            cure = f"give --exact or --ends for {field}, or {cure}"
        elif ghost := self._lacking_ghost(slot):
            cure += f", or one for the ghost {self.name(ghost)}"
        return plan.refusal(f"{value} has no equation; {cure}")

    def _lacking_ghost(self, slot: Slot) -> Slot | None:
        """A value for want of which the inner equation does not hold there."""
        outline, rules = self.outline, dict.fromkeys(row.rule for row in self._edges)
        for rule in (own for own in rules if own.kind is RowKind.INNER):
            if isinstance(rule.own, Variable) and rule.own.name == slot.name:
                for z in outline.plan.values_in(rule.equation):
                    places = zip(
                        slot.cell, outline.offset(z), outline.offset(rule.own), strict=True
                    )
                    cell = tuple(k + there - here for k, there, here in places)
                    if cell not in outline.existing(z.name, None):
                        return Slot(z.name, z.shift[0], cell)
        return None
