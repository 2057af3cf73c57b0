"""Solving matched rows in order: outright where they allow it, and else as systems."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from graphlib import TopologicalSorter
from math import prod
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from verifier.errors import Stopped
from verifier.expressions.substitution import shift
from verifier.expressions.tree import Expr, Shift, Variable, leaf_order
from verifier.marching.layers import Region
from verifier.marching.newton import Layer, NewtonSystem, Numeric, Piece, outright
from verifier.marching.outlines import Cell, Outline
from verifier.marching.rows import LaidRow, Matching, Slot

Part = TypeVar("Part")
_AGREEMENT = 1e-9


def _components(needs: dict[Part, set[Part]]) -> dict[Part, int]:
    """The strongly connected ones."""
    numbers = {part: k for k, part in enumerate(needs)}
    links = [(numbers[part], numbers[other]) for part, own in needs.items() for other in own]
    places = np.array(links, np.intc).reshape(-1, 2).T
    graph = csr_array((np.ones(len(links)), tuple(places)), (len(needs),) * 2)
    return dict(zip(needs, connected_components(graph, connection="strong")[1], strict=True))


def _blocks(matching: Matching) -> Iterator[list[LaidRow]]:
    """Like rows stay together, so that a block has few and large boxes."""
    solved = set(matching.rows)
    needs = {row: {matching.owner[z] for z in row.new.values()} & solved for row in matching.rows}
    cycles = _components(needs)
    lengths = np.bincount(list(cycles.values()))
    kinds = {
        row: (row.rule, row.equation, lengths[cycles[row]] > 1 or row.value_at(slot))
        for row, slot in ((row, matching.gives[row]) for row in needs)
    }
    between: dict[object, set[object]] = {kind: set() for kind in kinds.values()}
    for row, others in needs.items():
        between[kinds[row]].update(kinds[other] for other in others)
    parts, earlier, rows = _components(between), defaultdict(set), defaultdict(list)
    for kind, wanted in between.items():
        earlier[parts[kind]].update({parts[other] for other in wanted} - {parts[kind]})
    for row, kind in kinds.items():
        rows[parts[kind]].append(row)
    return (rows[k] for k in TopologicalSorter(earlier).static_order())


class Explicit:
    """One formula for one value, on some boxes."""

    def __init__(self, outline: Outline, value: Variable, formula: Expr, bases: Sequence[Region]):
        self.layers, self.value, self.bases = outline.layers, value, bases
        self.offset, indices = outline.offset(value), outline.plan.space.indices
        back = (a - b for a, b in zip(self.offset, value.shift[1:], strict=True))
        self.formula = shift(formula, Shift((0, *back)), indices)
        """Along a periodic index, for the value at the base point."""

    def advance(self, level: int) -> None:
        layers, key = self.layers, (self.value.name, level + self.value.shift[0])
        for base in self.bases:
            view = layers.part(np.asarray(layers.values[key]), base, self.offset)
            layers.assign(view, self.formula, level, base)
        layers.wrap(*key)


class Implicit(NewtonSystem):
    def __init__(self, outline: Outline, gives: dict[LaidRow, Slot], numeric: Numeric):
        self.plan, slots = outline.plan, set(gives.values())
        alike: dict[tuple[str, Expr, Variable], list[LaidRow]] = defaultdict(list)
        for row, slot in gives.items():
            alike[row.rule.label, row.equation, row.value_at(slot)].append(row)
        pieces, values = [], []
        for (label, equation, value), rows in alike.items():
            new = {z for row in rows for z, slot in row.new.items() if slot in slots}
            for base in outline.boxes(row.base for row in rows):
                pieces.append(Piece(label, equation, base, sorted(new, key=leaf_order)))
                values.append(value)
        super().__init__(pieces, outline.layers, numeric)
        cells: dict[Layer, list[Cell]] = defaultdict(list)
        for name, level, cell in sorted(slots):
            cells[name, level].append(cell)
        self._solve_for({key: outline.boxes(own) for key, own in cells.items()})
        if sum(prod(map(len, piece.base)) for piece in pieces) != sum(self._counts):
            raise self.plan.refusal(f"{pieces[0].label} does not give like values at all points")
        pairs = zip(values, pieces, strict=True)
        columns = np.concatenate([self._columns(z, piece.base) for z, piece in pairs])
        if (np.diff(columns) < 0).any():
            self._order = np.argsort(columns, kind="stable")
        self._follows_root = not self.is_linear and self._has_short_steps(
            self.plan.is_stage, self.plan.ends
        )
        self._is_damped = not self._follows_root
        self._blind = [0.0, 1.0]
        """What to start from where nothing is known. The first may leave the Jacobian singular."""
        self._was_blind = False

    def _guess(self, level: int) -> None:
        values = self.layers.values
        for (name, k), places in self._places.items():
            field = self.plan.space.site_of(name).field
            near = ((name, k - 1), (field, k), (field, k - 1), (name, k + 1))
            known = (key for key in near if (key[0], level + key[1]) in values)
            source = next((key for key in known if key not in self._places), None)
            guess = self._flattened(source, level)[places] if source else np.zeros(1)
            if self._blind[0]:
                guess = np.where(guess == 0, self._blind[0], guess)
            self._was_blind |= not level and not guess.all()
            self._flattened((name, k), level)[places] = guess
            self.layers.wrap(name, level + k)

    def advance(self, level: int) -> None:
        """Raises Stopped."""
        try:
            self._solve(level)
        except Stopped:
            if self._was_blind and not (self.is_linear or level):
                with suppress(Stopped):
                    self._blind.reverse()
                    self._solve(level)
                    self._blind.reverse()
                    return
            raise


class Sweep:
    """All that a step, a start or a steady problem solves for."""

    def __init__(self, matching: Matching, numeric: Numeric):
        self.matching, self.layers = matching, matching.outline.layers
        self._numeric = numeric(1)
        self.blocks = [self._block(rows, numeric) for rows in _blocks(matching)]
        slots, whole = {matching.gives[row] for row in matching.rows}, matching.outline.range_of
        self._new = {
            (name, k): all(Slot(name, k, cell) in slots for cell in whole(name))
            for name, k in sorted({slot[:2] for slot in slots})
        }
        """The layers that are solved for, and whether all over the range."""
        outline, alike = matching.outline, defaultdict(list)
        for row, slot in matching.repeated.items():
            alike[row.rule.label, matching.owner[slot].rule.label, row.equation].append(row)
        self._corners = [
            (label, taken, formula, value, base, matching.name(matching.repeated[rows[0]]))
            for (label, taken, equation), rows in alike.items()
            for value in [rows[0].value_at(matching.repeated[rows[0]])]
            for formula in [outright(self._numeric(equation), value)]
            for base in outline.boxes(row.base for row in rows)
            if formula is not None
        ]
        self._gaps: dict[tuple[str, str], tuple[float, str]] = {}

    def _block(self, rows: list[LaidRow], numeric: Numeric) -> Explicit | Implicit:
        outline, gives = self.matching.outline, {row: self.matching.gives[row] for row in rows}
        slots = set(gives.values())
        used = {(row.equation, z) for row in rows for z, own in row.new.items() if own in slots}
        (equation, value), *others = used
        if not others and (formula := outright(self._numeric(equation), value)) is not None:
            return Explicit(outline, value, formula, outline.boxes(row.base for row in rows))
        return Implicit(outline, gives, numeric)

    def advance(self, level: int) -> None:
        """Raises Stopped."""
        for (name, k), is_whole in self._new.items():
            if (name, level + k) not in self.layers.values:
                array = self.layers.values[name, level + k] = self.layers.blank()
                if not is_whole:
                    array[...] = 0
        for block in self.blocks:
            block.advance(level)
        for label, taken, formula, value, base, corner in self._corners:
            ours, theirs = (self.layers.at(z, level, base) for z in (value, formula))
            gap = float(np.max(np.abs(ours - theirs)))
            if gap > self._gaps.get((taken, label), (0,))[0]:
                size = np.abs(self.layers.values[value.name, level + value.shift[0]]).max()
                if gap > _AGREEMENT * size:
                    self._gaps[taken, label] = gap, corner

    @property
    def lost_root(self) -> int | None:
        lost = (own.lost_root for own in self.blocks if isinstance(own, Implicit))
        return min((level for level in lost if level is not None), default=None)

    @property
    def is_linear(self) -> bool:
        return all(isinstance(own, Explicit) or own.is_linear for own in self.blocks)

    def bound_stages(self) -> None:
        """Tell the layers where each unknown has values, so that no assumption reads others."""
        outline, cells = self.matching.outline, defaultdict(list)
        for name, _, cell in map(self.matching.gives.__getitem__, self.matching.rows):
            if cell in outline.range_of(name):
                cells[name].append(cell)
        for name, own in cells.items():
            if len(own) < len(outline.range_of(name)):
                boxes = outline.boxes(own)
                self.layers.regions[name] = max(boxes, key=lambda box: prod(map(len, box)))

    def uses(self, label: str) -> list[Slot]:
        """The values that the rules of this label give."""
        return [self.matching.gives[row] for row in self.matching.rows if row.rule.label == label]

    def notes(self) -> Iterator[str]:
        for (taken, other), (gap, corner) in self._gaps.items():
            yield f"{taken} and {other} disagree at {corner} by up to {gap:.2g}; {taken} is taken"
