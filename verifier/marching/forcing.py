"""The times at which a scheme's explicit dependence on time switches, or has a narrow pulse.

An integrator samples the equations at a few times of a step, and misses what lies between them.
Both kinds of event lie at a zero or an extremum of the argument of a function or a power.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from verifier.expressions.conditions import linear_form
from verifier.expressions.functions import ABS, COS, EXP, JUMP, LOG, SIGN, SIN, is_call
from verifier.expressions.tree import Call, Expr, Power, Variable, leaves_of, walk
from verifier.marching.arrays import Array, Floats, Places, evaluate
from verifier.marching.layers import Region
from verifier.marching.meshes import Mesh
from verifier.marching.newton import slope
from verifier.marching.rows import Matching

_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_VALUES = 16, 4096, 10**6
_FEWEST_STEPS, _MOST_CUTS, _HALVINGS, _NARROWINGS = 100, 10_000, 60, 20


class Cut(NamedTuple):
    """Two times that differ by round-off, with the event between them."""

    before: float
    after: float


class _TimeFormulas:
    """Formulas in time, at the lattice points that one of them tells apart."""

    def __init__(self, mesh: Mesh, part: Expr, boxes: list[Region]):
        leaves, name = leaves_of([part]), mesh.plan.time
        self.time = next(z for z in leaves if isinstance(z, Variable) and z.name == name)
        others = [z for z in leaves if not (isinstance(z, Variable) and z.name == name)]
        columns = [
            np.concatenate([mesh.layers.spread(z, 0, box).ravel() for box in boxes]) for z in others
        ]
        table = np.unique(columns, axis=1) if others else np.empty((0, 1))
        self._columns, self.count = dict(zip(others, table, strict=True)), table.shape[1]

    def at(self, expr: Expr, times: Array, points: Places) -> Array:
        times, points = np.broadcast_arrays(times, points)

        def value(z: Expr) -> Floats:
            return self._columns[z][points] if z in self._columns else times

        return np.broadcast_to(evaluate(expr, value), times.shape)

    def zeros(self, expr: Expr, times: Array) -> tuple[Array, Places]:
        """Where the sign changes between two of the times, and at which point."""
        signs = np.sign(np.nan_to_num(self.at(expr, times[:, None], np.arange(self.count))))
        rows, points = np.nonzero(signs[1:] != signs[:-1])
        low, high, first = times[rows], times[rows + 1], signs[rows, points]
        for _ in range(_HALVINGS if len(rows) else 0):
            middle = (low + high) / 2
            is_before = np.sign(np.nan_to_num(self.at(expr, middle, points))) == first
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        return high, points

    def pulses(self, part: Expr, times: Array, points: Places, step: float) -> Array:
        """Those times at which a step does not resolve the formula, each with its two flanks."""
        widths = np.full(len(times), step)
        for _ in range(_NARROWINGS):
            near = self.at(part, times + np.linspace(0, 1, 5)[:, None] * widths, points)
            smooth = np.ptp(near, axis=0) / 10 + 1e-12 * np.abs(near[0])
            if not (is_rough := np.abs(np.diff(near, 4, axis=0)[0]) > smooth).any():
                break
            widths[is_rough] /= 4
        # What no width resolves is a root or a switch, and has no flanks.
        times, widths = times[widths < step], np.where(is_rough, 0, widths)[widths < step]
        return np.concatenate([times - widths, times, times + widths])


class Forcing:
    def __init__(self, matching: Matching, mesh: Mesh):
        self.mesh, self.time = mesh, mesh.plan.time
        first, last = self.span = mesh.spans[self.time]
        bases = defaultdict(list)
        for row in matching.rows:
            bases[row.equation].append(row.base)
        timed = {e: own for e, own in bases.items() if self._has_time(mesh.numeric(e))}
        self.longest_step = (last - first) / max(mesh.problem.steps, _FEWEST_STEPS)
        self._is_timed = bool(timed)
        parts = walk(*map(mesh.numeric, bases))
        self._has_unseen_events = any(map(self._may_hide_an_event, parts))
        boxes: dict[Expr, list[Region]] = defaultdict(list)
        for equation, cells in timed.items():
            own = matching.outline.boxes(cells)
            for part in filter(self._is_explicit, walk(mesh.numeric(equation))):
                boxes[part] += own
        self._events: dict[Expr, Array] = {}
        self._is_complete = True
        with np.errstate(all="ignore"):
            for part, regions in boxes.items():  # Arguments come before what uses them.
                self._events[part] = self._events_of(part, _TimeFormulas(mesh, part, regions))
        self.cuts = self._cuts()

    def _has_time(self, expr: Expr) -> bool:
        return any(isinstance(z, Variable) and z.name == self.time for z in expr.leaves)

    def _may_hide_an_event(self, part: Expr) -> bool:
        """A function of the solution can, unless it is as plain as exp(u - v) or sin(u)."""
        if not (isinstance(part, Call) and self.mesh.plan.values_in(part)):
            return False
        is_plain = is_call(part, EXP, LOG, SIN, COS) and linear_form(part.arg) is not None
        return self._has_time(part) or not is_plain

    def _is_explicit(self, part: Expr) -> bool:
        is_function = isinstance(part, Call | Power) and self._has_time(part.args[0])
        is_function |= isinstance(part, Power) and self._has_time(part.exponent)
        return is_function and not self.mesh.plan.values_in(part)

    def _events_of(self, part: Expr, sampler: _TimeFormulas) -> Array:
        argument = next(filter(self._has_time, part.args))
        count = np.clip(_MOST_VALUES // sampler.count, _FEWEST_SAMPLES, _MOST_SAMPLES)

        def with_more(times: Array, more: Array) -> Array:
            found = np.unique(np.r_[times, np.clip(more, *self.span)])
            return found if len(found) * sampler.count <= 10 * _MOST_VALUES else times

        inner = [self._events[z] for z in walk(argument) if z in self._events]
        times = with_more(np.linspace(*self.span, count), np.concatenate([[], *inner]))
        turns, turning = sampler.zeros(slope(argument, sampler.time), times)
        zeros, vanishing = sampler.zeros(argument, with_more(times, turns))
        if not any(is_call(part, own) for own in (JUMP, SIGN, ABS)):
            points = np.r_[turning, vanishing]
            zeros = sampler.pulses(part, np.r_[turns, zeros], points, self.longest_step)
        found = np.unique(zeros)
        self._is_complete &= len(found) <= _MOST_CUTS
        return found if len(found) <= _MOST_CUTS else found[:0]

    def _cuts(self) -> list[Cut]:
        """In order. A margin keeps a time that was rounded on its own side of the event."""
        (first, last), found = self.span, list[Cut]()
        margin = 8 * float(np.spacing(max(abs(first), abs(last))))
        for time in np.unique(np.concatenate([[], *self._events.values()])).tolist():
            if first <= time <= last:
                is_close = found and time - found[-1].after < 8 * margin
                before = found.pop().before if is_close else max(time - margin, first)
                found.append(Cut(before, min(time + margin, last)))
        return found

    def notes(self) -> Iterator[str]:
        t, count = self.time, len(self.cuts)
        if self._is_timed:
            cuts = f", and the span is cut at {count} time{'s' * (count > 1)}" if count else ""
            yield (
                f"the equations or the ends depend on {t}, so no step is longer than "
                f"{self.longest_step:.3g} (more --steps lower that){cuts}"
            )
        if self._has_unseen_events:
            yield (
                "a switch or a pulse that depends on the solution may be missed if it lasts less "
                f"than {self.longest_step:.3g}, the longest step; more --steps lower that"
            )
        if not self._is_complete:
            yield f"there are too many switches or pulses in {t} to cut at; a step may miss one"
