"""Testing a user's step function: on rough data, through the group, and on exact solutions.

In each test the output must satisfy the scheme's equations with the input. For a flow, the solver
is given the image of the data, and its output is carried back. As the scheme gives each layer only
one successor, that is to say that solver and flow commute, and it leaves the ends out of it. The
data vary in place and size, since a coefficient, a branch or an assumption may need any of them.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from operator import methodcaller
from typing import NamedTuple, TypeVar

import numpy as np

from verifier.expressions.sites import on_sites
from verifier.expressions.tree import Expr, Parameter, Shift, Variable
from verifier.marching.arrays import Array, Floats, constant, evaluate
from verifier.marching.plans import Nodes
from verifier.marching.solver_calls import Data, Solver
from verifier.marching.solver_residuals import MOST_UNITS, Miss, Residuals, ResidualSizes
from verifier.model.case import PointMap
from verifier.model.findings import Finding
from verifier.model.results import NUMERIC, REFUTED, UNDECIDED, Result, Witness, adding

_ATTEMPTS = 300
Choice = TypeVar("Choice")


class Axes(NamedTuple):
    """Short binary fractions, which are exact in float32, and odd ones, which miss x = 1/2."""

    scale: float
    """Of the step in space. The step in time goes with its square."""
    first_node: float
    time: float


class ValueRange(NamedTuple):
    low: float
    high: float


class DataLayout(NamedTuple):
    axes: Axes
    spans: Sequence[ValueRange]
    """For each variable."""
    is_uneven: bool


_POSITIVE, _SIGNED, _FRACTION = ValueRange(0.5, 1.5), ValueRange(-1, 1.5), ValueRange(0.125, 0.875)
_USUAL = [
    (Axes(1, 1, 1), _POSITIVE),
    (Axes(1, -641 / 128, 17 / 128), _POSITIVE),
    (Axes(1, 1, 1), _SIGNED),
    (Axes(1 / 16, 33 / 2048, 1 / 64), _FRACTION),
    (Axes(1, 17 / 128, 385 / 128), _POSITIVE),
    (Axes(1 / 16, -769 / 2048, 1 / 64), _SIGNED),
]
_AXES = [
    *dict.fromkeys(axes for axes, _ in _USUAL),
    Axes(1 / 16, 2081 / 2048, 1 / 64),
    Axes(1 / 16, 33 / 2048, 129 / 128),
    Axes(1 / 64, 129 / 8192, 1 / 256),
    Axes(1, -2305 / 128, 1),
    Axes(1, 1, -257 / 128),
]
_SPANS = [
    _POSITIVE,
    _SIGNED,
    _FRACTION,
    ValueRange(-0.875, -0.125),
    ValueRange(1 / 32, 0.25),
    ValueRange(2.5, 5),
]


def data_layouts(random: np.random.Generator, variables: int) -> Iterator[DataLayout]:
    """The usual ones, each on an even and an uneven lattice, then others for a narrow domain."""

    def one_of(choices: Sequence[Choice]) -> Choice:
        return choices[int(random.integers(len(choices)))]

    for turn in (0, 1):
        for k, (axes, span) in enumerate(_USUAL):
            yield DataLayout(axes, [span] * variables, (k + turn) % 2 == 1)
    for k in range(_ATTEMPTS):
        yield DataLayout(one_of(_AXES), [one_of(_SPANS) for _ in range(variables)], k % 4 == 3)


_POINTS, _FEWEST_POINTS, _FEWEST_STENCILS = 16, 3, 8
_TRIALS, _MOST_INPUTS = 6, 40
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

    def remarks(self, holds: bool) -> list[str]:
        found = [f"within {self.units:.2g} units of round-off"]
        if self.unwrapped:
            labels = ", ".join(self.unwrapped)
            found.append(f"not across the ends for {labels}, which the data's period does not suit")
        return found if holds else []


class Trials:
    def __init__(self, solver: Solver, tolerance: float, seed: int):
        self.solver, self.plan, self.seed = solver, solver.plan, seed
        self.residuals = Residuals(solver, tolerance)
        self.points = max(_POINTS, self.residuals.width + _FEWEST_STENCILS)
        self.levels = range(min(0, *self.plan.oldest.values()), 2)

    def _drawn(self, random: np.random.Generator, count: int, frame: DataLayout) -> Data:
        """Random data whose terms are of like size. Nodes and steps are exact in float32."""
        solver, plan = self.solver, self.plan
        scale, first_node, time = frame.axes
        steps = (
            random.integers(32, 65, count if frame.is_uneven else 1) / 64 * np.full(count, scale)
        )
        nodes = np.cumsum(steps) - steps[0] + first_node
        dt = self._time_step(random, float(steps[0]), scale)
        values: dict[tuple[str, int], Array] = {}
        for level in self.levels if plan.nodes is not Nodes.PLACED else self.levels[:-1]:
            drift = level * dt * random.integers(-4, 5) / 8 if solver.moves_nodes else 0
            stretch = level * dt / 16 if solver.moves_nodes and not solver.periodic else 0
            values[solver.x, level] = solver.rounded(nodes * (1 + stretch) + drift)
        for name, span in zip(solver.fields, frame.spans, strict=True):
            for level in range(plan.newest[name] - solver.depth, plan.newest[name]):
                values[name, level] = solver.rounded(random.uniform(span.low, span.high, count))
        times = {level: time + level * dt for level in (*self.levels, 2)}
        return Data(values, times, float(steps.sum()) if solver.periodic else None)

    def _time_step(self, random: np.random.Generator, step: float, scale: float) -> float:
        """A lattice equation may tie it to the step in space, as tau = h^2/6 does."""
        for equation in self.plan.checks.values():
            at = [
                _on_even_lattice(equation, {self.plan.time: k, self.plan.moving: step})
                for k in (1, 2)
            ]
            if abs(at[0] - at[1]) > 1e-9 and (root := 1 + at[0] / (at[0] - at[1])) > 1e-9:
                return root
        return float(random.integers(4, 13)) / 64 * scale**2

    def drawn(self, count: int | None = None) -> Iterator[Data]:
        random = np.random.default_rng(self.seed)
        places = data_layouts(random, len(self.solver.fields))
        found = (self._drawn(random, count or self.points, frame) for frame in places)
        return filter(self.residuals.is_allowed, found)

    def directly(self, data: Data) -> Data:
        return self.solver.stepped(data, _period(data, self.solver.x))

    def through(self, action: PointMap, inverse: PointMap, data: Data) -> Data | None:
        x = self.solver.x
        image = self._image(action, data)
        if image is None or not self.residuals.is_allowed(replace(image, period=None)):
            return None
        is_still = (x, 1) not in image.values or np.allclose(image.values[x, 1], image.values[x, 0])
        if not (is_still or self.solver.moves_nodes):
            return None
        stretch = np.ptp(image.values[x, 0]) / np.ptp(data.values[x, 0])
        found = self.solver.stepped(image, float(_period(data, x) * stretch))
        back = self._image(inverse, found)
        return back and replace(back, period=None)

    def _image(self, action: PointMap, data: Data) -> Data | None:
        """The data under a map. None unless each layer stays flat and has all that it needs."""
        plan, images = self.plan, on_sites(self.plan.space, action.images)
        layers = self.residuals.layers(replace(data, period=_period(data, self.solver.x)))
        region = (range(layers.nodes[0]),)
        values, times = dict(data.values), dict(data.times)
        try:
            for name, level in (key for key in data.values if key[0] in images):
                values[name, level] = np.broadcast_to(
                    layers.at(images[name], level, region), layers.nodes
                )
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
        return Data(values, times, data.period) if is_real else None

    def of_solution(self, table: Mapping[Shift, Mapping[str, float]]) -> Iterator[Data]:
        """`table` has the solution on `levels`, with one more, at all `points`."""
        solver, plan = self.solver, self.plan

        def row(name: str, level: int) -> Array:
            return np.array([table[Shift((level, i))][name] for i in range(self.points)])

        keys = [
            (u, k)
            for u in solver.fields
            for k in range(plan.newest[u] - solver.depth, plan.newest[u])
        ]
        keys += [(solver.x, k) for k in self.levels if k < 1 or plan.nodes is not Nodes.PLACED]
        times = {level: float(row(plan.time, level)[0]) for level in (*self.levels, 2)}
        data = Data({key: solver.rounded(row(*key)) for key in keys}, times, None)
        is_still = (solver.x, 1) not in keys or np.array_equal(row(solver.x, 0), row(solver.x, 1))
        is_real = all(np.isfinite(own).all() for own in data.values.values())
        if is_real and (is_still or solver.moves_nodes) and self.residuals.is_allowed(data):
            yield data

    def _measured(self, test: Test, data: Data) -> ResidualSizes | None:
        found = test(data)
        return self.residuals.measured(found) if found else None

    def judge(
        self, test: Test, inputs: Iterable[Data], obstacle: str, shrinks: bool = True
    ) -> Result:
        passed: list[ResidualSizes] = []
        for data in islice(inputs, _MOST_INPUTS):
            if found := self._measured(test, data):
                miss = found.worst
                if miss.units > MOST_UNITS:
                    return self._refutation(
                        test, *(self._shrunk(test, data, miss) if shrinks else (data, miss))
                    )
                if found.doubt:
                    obstacle = found.doubt
                else:
                    passed.append(found)
            if len(passed) == _TRIALS:
                break
        if not passed:
            return Result(verdict=UNDECIDED, reason=obstacle)
        units = max(own.worst.units for own in passed)
        unwrapped = sorted({label for own in passed for label in own.unwrapped})
        return adding(Result(verdict=NUMERIC), RoundOff(units, unwrapped=unwrapped or None))

    def _shrunk(self, test: Test, data: Data, miss: Miss) -> tuple[Data, Miss]:
        """Fewer points, and then rounder values, as long as the failure stays."""
        counts = range(max(_FEWEST_POINTS, self.residuals.width), self.points)
        for own in (own for count in counts for own in islice(self.drawn(count), _TRIALS)):
            if smaller := self._fails(test, own):
                data, miss = own, smaller
                break
        for digits in (0, 1):
            rounder = data.changed(methodcaller("round", digits), self.solver.fields)
            if self.residuals.is_allowed(rounder) and (smaller := self._fails(test, rounder)):
                return rounder, smaller
        return data, miss

    def _fails(self, test: Test, data: Data) -> Miss | None:
        """The solver has failed already. That it cannot take so small an input is no news."""
        with suppress(Exception):
            found = self._measured(test, data)
            return found.worst if found and MOST_UNITS < found.worst.units < np.inf else None
        return None

    def _refutation(self, test: Test, data: Data, miss: Miss) -> Result:
        test(data)
        written = {name: _written(value) for name, value in self.solver.last_call().items()}
        replay = f"step({', '.join(f'{name}={value}' for name, value in written.items())})"
        where = f"{miss.label} at point {miss.point}"
        reason = f"{where} is off by {miss.units:.2g} units of round-off"
        if np.isinf(miss.units):
            reason = f"{where} has no finite value: the solver returns NaN or leaves its domain"
        if staggering := self.solver.staggering():
            reason += f"; {staggering}"
        witness = Witness(equation=miss.label, point=written, residual=f"{miss.residual:.6g}")
        result = Result(verdict=REFUTED, reason=reason, witness=witness)
        return adding(result, RoundOff(min(miss.units, 1e300), replay))


def _period(data: Data, x: str) -> float:
    nodes = data.values[x, 0]
    return data.period or float(nodes[-1] - nodes[0] + nodes[1] - nodes[0])


def _on_even_lattice(equation: Expr, steps: Mapping[str, float]) -> float:
    def position(leaf: Expr) -> Floats:
        if not isinstance(leaf, Variable):
            return constant(leaf) if isinstance(leaf, Parameter) else 0.0
        return 1 + steps[leaf.name] * leaf.shift[list(steps).index(leaf.name)]

    return float(evaluate(equation, position))


def _written(value: object) -> str:
    """The value as Python source, with `array` from NumPy."""
    if isinstance(value, np.ndarray):
        return f"array({value.tolist()}, {str(value.dtype)!r})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!r}: {_written(own)}" for name, own in value.items()) + "}"
    return f"[{', '.join(map(_written, value))}]" if isinstance(value, list) else repr(value)
