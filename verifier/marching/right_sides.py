"""A scheme in a continuous time as a system y' = f(t, y).

The state y has the values and the lower derivatives that no equation gives. Ghosts, stages and the
values that an end prescribes are found anew from it, so they meet their equations to round-off.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.sparse.linalg import splu

from verifier.errors import Stopped
from verifier.expressions.functions import JUMP, SIGN, is_call
from verifier.expressions.tree import ZERO, Expr, Variable, walk
from verifier.marching.arrays import Array, Places
from verifier.marching.continuous_plans import ContinuousPlan
from verifier.marching.linear_systems import SINGULAR
from verifier.marching.meshes import Mesh
from verifier.marching.newton import Layer, slope
from verifier.marching.outlines import Cell, Outline
from verifier.marching.rows import LaidRow, Matching, RowKind, RowRule, Slot, lay
from verifier.marching.step_rules import GIVEN, HELD, inner_rules, moved_rule, prescribing
from verifier.marching.sweeps import Sweep

_STATE, _COLUMNS, _NEGLIGIBLE = "the state", 128, 1e-14


class RateMatching(Matching):
    """Its `rows` leave out those that only mark a value as part of the `state`."""

    def __init__(self, outline: Outline, rows: list[LaidRow]):
        super().__init__(outline, rows, (), is_start=False)
        self.state = sorted(self.gives[row] for row in self.rows if row.rule.label == _STATE)
        self.rows = [row for row in self.rows if row.rule.label != _STATE]

    def _choices(self, row: LaidRow) -> list[Slot]:
        newest, found = self.outline.plan.newest, super()._choices(row)
        if row.rule.kind is RowKind.INNER:
            return [z for z in found if z.level == newest[z.name]]
        return sorted(
            found, key=lambda z: (z.cell in self.outline.range_of(z.name), newest[z.name] - z.level)
        )

    def _needed(self, wanted: Iterable[Slot]) -> list[LaidRow]:
        """The state, its rates, and whatever else in the range follows, as a density may use it."""
        state = [slot for row, slot in self.gives.items() if row.rule.label == _STATE]
        known = dict(self.owner)
        while lame := [z for z, row in known.items() if not known.keys() >= {*row.reads.values()}]:
            known = {z: row for z, row in known.items() if z not in lame}
        inside = (z for z in self.owner if z.cell in self.outline.range_of(z.name))
        shown = (z for z in inside if z in known or z.level < self.outline.plan.newest[z.name])
        rates = [z._replace(level=z.level + 1) for z in state]
        self.differentiated = self._differentiated(rates, known.keys() - state)
        return super()._needed([*rates, *shown, *self.differentiated])

    def _differentiated(self, rates: list[Slot], given: set[Slot]) -> dict[Slot, str]:
        """The given values of which the rates use a derivative, each with an equation that does."""
        waiting, seen, found = deque(rates), set(rates), dict[Slot, str]()
        while waiting:
            if row := self.owner.get(waiting.popleft()):
                for z in (z for z in row.reads.values() if z not in seen):
                    seen.add(z)
                    waiting.append(z)
                    lower = (z._replace(level=k) for k in range(z.level))
                    found |= {own: row.rule.label for own in lower if own in given}
        return found


def _matching(plan: ContinuousPlan, mesh: Mesh) -> RateMatching:
    outline = Outline(plan, mesh.layers, mesh.numeric)

    def laid(rules: Iterable[RowRule]) -> list[LaidRow]:
        def exists(slot: Slot) -> bool:
            return slot.cell in outline.existing(slot.name, None)

        return [row for rule in rules for row in lay(outline, rule, exists, is_start=False)]

    def at_the_ends() -> Iterator[RowRule]:
        for label, (equation, at) in plan.ends.items():
            room = [plan.newest[z.name] - z.shift[0] for z in plan.values_in(equation)]
            for order in range(min(room, default=-1) + 1):
                yield RowRule(label, plan.later(equation, order), RowKind.END, at=at)

    given, state = list[RowRule](), list[RowRule]()
    for name, top in plan.newest.items():
        formula = mesh.problem.ends.get(plan.space.site_of(name).field)
        rule = prescribing(plan, GIVEN if formula else HELD, RowKind.GIVEN, name, formula or ZERO)
        given += (moved_rule(plan, rule, k) for k in range(formula is None, top + 1))
        free = prescribing(plan, _STATE, RowKind.DATA, name, ZERO)
        state += (moved_rule(plan, free, k) for k in range(top))
    rows = laid(chain(inner_rules(plan, mesh.numeric), at_the_ends()))
    for label in {task.label for task in plan.tasks} - {row.rule.label for row in rows}:
        raise plan.refusal(f"the lattice has fewer points than the stencil of {label}")
    # An open end gives a value only where no equation gives its highest derivative.
    offers = {row: slot for row in laid(given) for slot in row.reads.values()}
    highest = [row for row, z in offers.items() if z.level == plan.newest[z.name]]
    first = RateMatching(outline, [*rows, *highest, *laid(state)])
    taken = {offers[row][::2] for row in highest if row in first.gives}
    used = [row for row, slot in offers.items() if slot[::2] in taken]
    return RateMatching(outline, [*rows, *used, *laid(state)]) if used else first


def _for_superlu(matrix: csr_array) -> csr_array:
    """In SciPy 1.11 it takes only indices of C's int."""
    own = csr_array(matrix)
    return csr_array((own.data, own.indices.astype(np.intc), own.indptr.astype(np.intc)), own.shape)


class RightSide:
    """Raises InputError."""

    def __init__(self, plan: ContinuousPlan, mesh: Mesh):
        self.plan, self.layers, self._numeric = plan, mesh.layers, mesh.numeric
        self.matching = _matching(plan, mesh)
        self.sweep = Sweep(self.matching, mesh.forms)
        self.sweep.bound_stages()
        self.arrays = {
            (u, k): np.zeros(self.layers.shape)
            for u, top in plan.newest.items()
            for k in range(top + 1)
        }
        self.layers.values |= self.arrays
        cells: dict[Layer, list[Cell]] = defaultdict(list)
        for name, level, cell in self.matching.state:
            cells[name, level].append(cell)
        self.places = {key: self._places(own) for key, own in cells.items()}
        """Those of the state, in the flattened arrays."""

    def _places(self, cells: list[Cell]) -> Places:
        marks = np.zeros(self.layers.shape, np.intp)
        for box in self.matching.outline.boxes(cells):
            self.layers.part(marks, box, (0,) * len(box))[...] = 1
        return np.flatnonzero(marks)

    def state(self, order: int = 0) -> Array:
        """What the layers hold of the state, or of its derivative."""
        own = (self.arrays[u, k + order].ravel()[z] for (u, k), z in self.places.items())
        return np.concatenate([np.empty(0), *own])

    def settle(self) -> None:
        """Newton's method starts from the layer before, so put the present values there."""
        self.layers.values |= {(u, -1): self.arrays[u, 0].copy() for u in self.plan.unknowns}

    def tried(self, time: float, state: Array) -> Array:
        """A trial step may leave the domain. NaN has the integrator take a shorter one."""
        try:
            return self(time, state)
        except Stopped:
            return np.full(len(state), np.nan)

    def __call__(self, time: float, state: Array) -> Array:
        """Leaves all values at that time in the layers. Raises Stopped."""
        self.layers.values[self.plan.time, 0] = time
        for key, places in self.places.items():
            self.arrays[key].ravel()[places], state = state[: len(places)], state[len(places) :]
            self.layers.wrap(*key)
        self.sweep.advance(0)
        return self.state(1)

    @cached_property
    def _differentiated(self) -> list[tuple[Slot, Places]]:
        return [(z, self._places([z.cell])) for z in self.matching.differentiated]

    def _name(self, slot: Slot) -> str:
        written = self.matching.name(slot)
        return written.replace(slot.name, self.plan.derivative(slot.name, slot.level), 1)

    def cross(self, before: float, after: float, state: Array) -> None:
        """Raises Stopped if a value jumps whose derivative is used: the state would jump too."""
        if not (self.matching.differentiated and before < after):
            return
        self(before, state)
        old = {key: own.copy() for key, own in self.arrays.items()}
        self(after, state)
        for slot, places in self._differentiated:
            (early, late), rates = (
                [own[slot.name, slot.level + k].ravel()[places] for own in (old, self.arrays)]
                for k in (0, 1)
            )
            slack = 1e-9 * np.abs(old[slot[:2]]).max() + 10 * (after - before) * np.abs(rates).max()
            if np.abs(late - early).max() > slack:
                raise Stopped(
                    f"{self.matching.differentiated[slot]} uses the derivative of "
                    f"{self._name(slot)}, which jumps; write the jump as a short ramp"
                )

    def notes(self) -> Iterator[str]:
        """No cut finds a switch on the values."""
        owner = self.matching.owner
        ends = {owner[z].equation: owner[z].rule.label for z in self.matching.differentiated}
        for equation, label in ends.items():
            switches = (z for z in walk(equation) if is_call(z, JUMP) or is_call(z, SIGN))
            if any(map(self.plan.values_in, switches)):
                yield (
                    f"{label} switches on the values, and its derivative is used; "
                    "if it jumps, the run lacks the impulse of that jump"
                )

    def _linearised(self) -> tuple[csr_array, Places, Places]:
        """The slopes of all rows, each in the place of the value that it gives.

        With the places of the state and of its rates. Any other value has a row that keeps it 0.
        """
        layers, matching, size = self.layers, self.matching, int(np.prod(self.layers.shape))
        numbers = {
            key: np.arange(k * size, (k + 1) * size).reshape(layers.shape)
            for k, key in enumerate(self.arrays)
        }
        for own in numbers.values():
            layers.extend(own)
        alike: dict[tuple[Expr, Variable], list[Cell]] = defaultdict(list)
        for row in matching.rows:
            alike[row.equation, row.value_at(matching.gives[row])].append(row.base)
        entries = []
        for (equation, value), bases in alike.items():
            for box in matching.outline.boxes(bases):
                columns = {
                    z: layers.part(numbers[z.name, z.shift[0]], box, z.shift[1:]).ravel()
                    for z in self.plan.values_in(equation)
                }
                for z, own in columns.items():
                    slopes = layers.spread(slope(self._numeric(equation), z), 0, box).ravel()
                    entries.append((np.where(np.isfinite(slopes), slopes, 0), columns[value], own))
        count = size * len(numbers)
        others = np.setdiff1d(np.arange(count), np.concatenate([own[1] for own in entries]))
        entries.append((np.ones(len(others)), others, others))
        values, *places = map(np.concatenate, zip(*entries, strict=True))
        state, rates = (
            np.concatenate([numbers[u, k + j].ravel()[z] for (u, k), z in self.places.items()])
            for j in (0, 1)
        )
        return (
            _for_superlu(csr_array((values, (places[0], places[1])), (count, count))),
            state,
            rates,
        )

    def jacobian(self, time: float, state: Array, most: float = np.inf) -> csr_array | None:
        """None if it has more than `most` entries. Raises Stopped.

        Differences would not do: where a value is 0, round-off swamps those of a stiff system.
        """
        self(time, state)
        slopes, free, rates = self._linearised()
        unit = csr_array(
            (np.ones(len(free)), (free, range(len(free)))), (slopes.shape[0], len(free))
        )
        if (own := slopes.diagonal()).all():
            # Where each value follows from earlier ones, substitution ends.
            rest, found, change = csr_array(slopes.multiply(-1 / own[:, None])), unit, unit
            rest.setdiag(0)
            for _ in range(len(self.sweep.blocks) + 2):
                if not (change := rest @ change).count_nonzero():
                    return _for_superlu(found[rates])
                found = found + change
        try:
            factors = splu(slopes.tocsc())
        except RuntimeError:
            raise Stopped(SINGULAR) from None
        parts = []
        for first in range(0, len(free), _COLUMNS):
            part = factors.solve(unit[:, first : first + _COLUMNS].toarray())[rates]
            # The inverse of a mass matrix falls off so fast that this leaves a band.
            parts.append(csr_array(part * (abs(part) > _NEGLIGIBLE * abs(part).max(axis=0))))
            if sum(own.nnz for own in parts) > most:
                return None
        return _for_superlu(hstack(parts))
