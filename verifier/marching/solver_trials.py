"""Testing a user's step function: on rough data, through the group, and on exact solutions.

In each test the output must satisfy the scheme's equations with the input. For a flow, the solver
is given the image of the data, and its output is carried back. As the scheme gives each layer only
one successor, that is to say that solver and flow commute.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice, product, repeat, takewhile
from operator import methodcaller

import numpy as np

from verifier.errors import InputError
from verifier.expressions.sites import on_sites
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import Shift
from verifier.marching.arrays import Array
from verifier.marching.layers import corner
from verifier.marching.plans import Nodes
from verifier.marching.solver_calls import Data
from verifier.marching.solver_causes import likely_cause
from verifier.marching.solver_data import (
    DataLayout,
    data_layouts,
    drawn,
    placed_layouts,
    tied_layouts,
)
from verifier.marching.solver_residuals import MOST_UNITS, Miss, Residuals, ResidualSizes
from verifier.marching.solver_switches import Switches
from verifier.model.case import PointMap
from verifier.model.ends import Side
from verifier.model.findings import Finding
from verifier.model.results import NUMERIC, REFUTED, UNDECIDED, Result, Witness, adding

_POINTS, _FEWEST_STENCILS = (16, 8, 6), (8, 4, 3)
"""Along the first index, for one, two, and more dimensions. Each further index has one more."""
_FEWEST_POINTS, _TRIALS, _MOST_INPUTS = 3, 6, 40
_TRIALS_OF_A_SIZE, _FINER = 2, 32
_ON_TIES = "it passes on rough data, and fails on equal slopes, plateaus or zeros"
_ELSEWHERE = "it fails only on some sizes or places of the lattice, as if it lacked a branch"
Test = Callable[[Data], Data | None]
"""Gives the data with the solver's new layer, or None if they do not suit it."""


@dataclass(frozen=True)
class RoundOff(Finding):
    units: float
    """The largest residual, in units of round-off."""
    replay: str | None = None
    """A call of the solver that fails."""
    unwrapped: list[str] | None = None
    """The equations that are not periodic in x, and so were not tested across the ends."""
    ends: list[str] | None = None
    """The end equations that were tested. None if the lattice has no ends."""

    def remarks(self, holds: bool) -> list[str]:
        found = [f"within {self.units:.2g} units of round-off"]
        if self.unwrapped:
            labels = ", ".join(self.unwrapped)
            found.append(f"not across the ends for {labels}, which the data's period does not suit")
        if self.ends:
            found.append(f"with the ends {', '.join(self.ends)}")
        return found if holds else []


class Trials:
    def __init__(self, residuals: Residuals, seed: int):
        self.residuals, self.seed = residuals, seed
        self.solver, self.plan = residuals.solver, residuals.plan
        kind = min(len(self.plan.positions), 3) - 1
        self.points = max(_POINTS[kind], residuals.width + _FEWEST_STENCILS[kind])

    def _suitable(
        self, random: np.random.Generator, frames: Iterable[DataLayout], counts: Sequence[int]
    ) -> Iterator[Data]:
        sizing = replacing(dict(self.residuals.extent(counts).sizes))
        found = (drawn(self.solver, random, counts, frame, sizing) for frame in frames)
        return filter(self.residuals.is_allowed, filter(None, map(self.residuals.met, found)))

    def drawn(self, points: int | None = None) -> Iterator[Data]:
        return self._drawn_on(self.residuals.counts(points or self.points))

    def _drawn_on(self, counts: Sequence[int]) -> Iterator[Data]:
        random = np.random.default_rng(self.seed)
        return self._suitable(random, data_layouts(random, len(self.solver.fields)), counts)

    def tied(self, points: int | None = None) -> Iterator[Data]:
        """Data with equal slopes, plateaus and zeros, where a limiter has branches of its own."""
        frames, random = tied_layouts(len(self.solver.fields)), np.random.default_rng(self.seed)
        return self._suitable(random, frames, self.residuals.counts(points or self.points))

    def _switched(self, switches: Switches) -> Iterator[Data]:
        """Lattices of other sizes, and in other places, on which the scheme has other branches."""
        for counts in switches.sizes(self.points):
            yield from islice(self._drawn_on(counts), _TRIALS_OF_A_SIZE)
        variables, random = len(self.solver.fields), np.random.default_rng(self.seed)
        places = list(switches.places())
        # Between ends that are fixed, only more nodes reach a narrow branch.
        for factor in (1, _FINER) if self.plan.placing and len(self.plan.positions) == 1 else (1,):
            frames = (z for own in places for z in placed_layouts(variables, own, self.plan.time))
            counts = self.residuals.counts(factor * self.points)
            yield from switches.novel(self._suitable(random, frames, counts))

    def judge_equations(self, obstacle: str) -> Result:
        switches = Switches(self.residuals)

        def recorded(data: Data) -> Data:
            switches.record(found := self.directly(data))
            return found

        special = chain(
            zip(self.tied(), repeat(_ON_TIES)), zip(self._switched(switches), repeat(_ELSEWHERE))
        )
        result = self.judge(recorded, self.drawn(), obstacle, special=special, explains=True)
        remarks = [
            f"no data reached the {what} where {', nor where '.join(own)}"
            for what, own in (("branch", switches.unreached()), ("tie", switches.untied()))
            if own and result.holds
        ]
        if remarks:
            return replace(result, reason="; ".join(filter(None, [result.reason, *remarks])))
        return result

    def directly(self, data: Data) -> Data:
        return self.solver.stepped(data, self._periods(data))

    def _periods(self, data: Data) -> list[float]:
        """The data of a solution have none, and a periodic solver still needs one."""
        nodes = (data.values[x, 0] for x in self.plan.positions)
        pairs = zip(data.periods, nodes, strict=True)
        return [period or float(x[-1] - x[0] + x[1] - x[0]) for period, x in pairs]

    def _can_take(self, data: Data) -> bool:
        """A solver is told of no nodes that move by themselves, nor of older time steps."""
        values, steps = data.values, np.diff([data.times[k] for k in self.solver.levels])
        moving = (x for x in self.plan.positions if (x, 1) in values)
        is_still = all(np.allclose(values[x, 1], values[x, 0], 1e-9) for x in moving)
        return (is_still or self.solver.moves_nodes) and np.allclose(steps, steps[0], 1e-12, 0)

    def through(self, action: PointMap, inverse: PointMap, data: Data) -> Data | None:
        image = self._image(action, data)
        if not (image and self.residuals.is_allowed(image.unwrapped) and self._can_take(image)):
            return None
        periods = [
            float(period * np.ptp(image.values[x, 0]) / np.ptp(data.values[x, 0]))
            for x, period in zip(self.plan.positions, self._periods(data), strict=True)
        ]
        back = self._image(inverse, self.solver.stepped(image, periods))
        return back and back.unwrapped

    def _image(self, action: PointMap, data: Data) -> Data | None:
        """The data under a map. None unless each layer stays flat and has all that it needs."""
        plan, images = self.plan, on_sites(self.plan.space, action.images)
        layers = self.residuals.layers(data)
        region = tuple(map(range, layers.nodes))
        values, times = dict(data.values), dict(data.times)
        try:
            for name, level in (key for key in data.values if key[0] in images):
                own = layers.spread(images[name], level, region)
                if name in plan.positions:
                    lines = np.moveaxis(own, plan.positions.index(name), -1)
                    lines = lines.reshape(-1, lines.shape[-1])
                    if (lines != lines[0]).any():
                        return None
                    own = lines[0]
                values[name, level] = corner(own, data.values[name, level].shape)
            for level in times if plan.time in images else ():
                flat = layers.at(images[plan.time], level, region)
                if np.ndim(flat):
                    return None
                times[level] = float(flat)
        except KeyError:
            return None
        is_real = all(
            np.isfinite(own).all() or not np.isfinite(data.values[key]).all()
            for key, own in values.items()
        )
        return Data(values, times, data.periods) if is_real else None

    def of_solution(self, table: Mapping[Shift, Mapping[str, float]]) -> Iterator[Data]:
        """`table` has the solution on the solver's levels, with one more, at all points."""
        solver, plan, counts = self.solver, self.plan, self.residuals.counts(self.points)

        def layer(name: str, level: int, shape: Sequence[int]) -> Array:
            points = product(*map(range, shape))
            return np.array([table[Shift((level, *i))][name] for i in points]).reshape(shape)

        values = {
            (u, k): layer(u, k, solver.shape(u, counts))
            for u in solver.fields
            for k in range(plan.newest[u] - solver.depth, plan.newest[u])
        }
        for axis, x in enumerate(plan.positions):
            for k in (k for k in solver.levels if k < 1 or plan.nodes is not Nodes.PLACED):
                lines = np.moveaxis(layer(x, k, counts), axis, -1).reshape(-1, counts[axis])
                if (lines != lines[0]).any():
                    return
                values[x, k] = lines[0]
        times = {k: layer(plan.time, k, [1] * len(counts)).item() for k in (*solver.levels, 2)}
        data = Data(
            {key: solver.rounded(z) for key, z in values.items()}, times, (0,) * len(counts)
        )
        is_real = all(np.isfinite(own).all() for own in data.values.values())
        if is_real and self._can_take(data) and self.residuals.is_allowed(data):
            yield data

    def _measured(self, test: Test, data: Data) -> ResidualSizes | None:
        found = test(data)
        return self.residuals.measured(found) if found else None

    def judge(
        self,
        test: Test,
        inputs: Iterable[Data],
        obstacle: str,
        shrinks: bool = True,
        special: Iterable[tuple[Data, str]] = (),
        explains: bool = False,
    ) -> Result:
        """The `special` inputs are all tried, once the others have passed. Each has its cause."""
        passed: list[ResidualSizes] = []
        enough = _TRIALS if self.plan.positions else _MOST_INPUTS  # One point is little.
        usual = takewhile(lambda _: len(passed) < enough, islice(inputs, _MOST_INPUTS))
        for data, cause in chain(zip(usual, repeat("")), special):
            is_special = bool(cause)
            if found := self._measured(test, data):
                if found.worst.units > MOST_UNITS:
                    if explains and not cause:
                        rough = list(islice(self.drawn(), _TRIALS))
                        cause = likely_cause(self.residuals, test, rough)
                    return self._refutation(test, data, found.worst, shrinks, cause)
                if found.doubt:
                    obstacle = obstacle if is_special else found.doubt
                elif passed or not is_special:
                    passed.append(found)
        if not passed:
            return Result(verdict=UNDECIDED, reason=obstacle)
        units = max(own.worst.units for own in passed)
        unwrapped = sorted({label for own in passed for label in own.unwrapped})
        ends, untested = self._ends()
        result = Result(verdict=NUMERIC, reason=untested)
        return adding(result, RoundOff(units, unwrapped=unwrapped or None, ends=ends))

    def _ends(self) -> tuple[list[str] | None, str]:
        """The end equations that were tested, and what to say of the other ends."""
        plan, rows = self.plan, self.residuals.with_ends(self.residuals.counts(self.points))
        tested = [label for label in plan.ends if rows and label not in rows.untested]
        open_ends = [
            f"the {'first' if side is Side.LOW else 'last'} {x}"
            for axis, x in enumerate(plan.positions)
            for side in Side
            if not (self.solver.wraps[axis] or plan.has_ends(axis + 1, side))
        ]
        parts = []
        if open_ends and not rows:
            parts.append("the ends were not tested, as the file has none")
        elif open_ends:
            parts.append(f"the ends at {', '.join(open_ends)} were not tested: the file has none")
        if others := [label for label in plan.ends if label not in (*tested, *plan.placing)]:
            parts.append(f"one step does not test {', '.join(others)}")
        kinds = (
            {"may take either value": rows.corners, "are left out": rows.untested_corners}
            if rows
            else {}
        )
        for what, corners in kinds.items():
            if pairs := ", ".join(" and ".join(own) for own in sorted(corners)):
                parts.append(f"the corners {what} where two ends differ: {pairs}")
        return (None if all(self.solver.wraps) else tested), "; ".join(parts)

    def _shrunk(self, test: Test, data: Data, miss: Miss, is_tied: bool) -> tuple[Data, Miss]:
        """Fewer points, and then rounder values, as long as the failure stays."""
        counts = range(max(_FEWEST_POINTS, self.residuals.width), self.points)
        source = self.tied if is_tied else self.drawn
        for count in counts if self.plan.positions else ():
            with suppress(InputError):  # The ends may need more points.
                failures = ((own, self._fails(test, own)) for own in islice(source(count), _TRIALS))
                if smaller := next(((own, found) for own, found in failures if found), None):
                    data, miss = smaller
                    break
        for digits in (0, 1):
            rounder = data.changed(methodcaller("round", digits), self.solver.fields)
            met = self.residuals.met(rounder)
            if met and self.residuals.is_allowed(met) and (found := self._fails(test, met)):
                return met, found
        return data, miss

    def _fails(self, test: Test, data: Data) -> Miss | None:
        """The solver has failed already. That it cannot take so small an input is no news."""
        with suppress(Exception):
            found = self._measured(test, data)
            return found.worst if found and MOST_UNITS < found.worst.units < np.inf else None
        return None

    def _refutation(self, test: Test, data: Data, miss: Miss, shrinks: bool, cause: str) -> Result:
        if shrinks:
            data, miss = self._shrunk(test, data, miss, cause == _ON_TIES)
        test(data)
        written = {name: _written(value) for name, value in self.solver.last_call().items()}
        replay = f"step({', '.join(f'{name}={value}' for name, value in written.items())})"
        where = (
            f"{miss.label} at point {', '.join(map(str, miss.point))}" if miss.point else miss.label
        )
        reason = f"{where} is off by {miss.units:.2g} units of round-off"
        if np.isinf(miss.units):
            reason = f"{where} has no finite value: the solver returns NaN or leaves its domain"
        reason = "; ".join(filter(None, [reason, cause or self.solver.staggering()]))
        witness = Witness(equation=miss.label, point=written, residual=f"{miss.residual:.6g}")
        result = Result(verdict=REFUTED, reason=reason, witness=witness)
        return adding(result, RoundOff(min(miss.units, 1e300), replay))


def _written(value: object) -> str:
    """The value as Python source, with `array` from NumPy."""
    if isinstance(value, np.generic):
        return f"array({value.item()}, {str(value.dtype)!r})[()]"
    if isinstance(value, np.ndarray):
        return f"array({value.tolist()}, {str(value.dtype)!r})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!r}: {_written(own)}" for name, own in value.items()) + "}"
    return f"[{', '.join(map(_written, value))}]" if isinstance(value, list) else repr(value)
