"""Random input for a solver. It varies in place and size, as a coefficient or a branch may need."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeVar

import numpy as np

from verifier.expressions.tree import Expr, Parameter, Variable
from verifier.marching.arrays import Array, Floats, constant, evaluate
from verifier.marching.plans import Nodes
from verifier.marching.solver_calls import Data, Solver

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
    strides: Sequence[int] = ()
    """If there are any, neighbours differ by one of these, in quarters."""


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


def tied_layouts(variables: int) -> Iterator[DataLayout]:
    """Equal slopes, then plateaus too. Some schemes have a value on only some of these."""
    spans = [ValueRange(-1, 1), _POSITIVE, ValueRange(0, 1.5), ValueRange(0.25, 0.75)]
    for span in spans:
        for strides in ((-1, 1, 1, 1), (-1, 0, 0, 1), (-2, -1, 0, 1, 1, 2)):
            yield DataLayout(_USUAL[0][0], [span] * variables, False, strides)


def _values(
    random: np.random.Generator, shape: Sequence[int], span: ValueRange, strides: Sequence[int]
) -> Array:
    """A walk on exact quarters turns back at the ends of the span."""
    if not strides:
        return np.asarray(random.uniform(span.low, span.high, shape))
    width = round(4 * (span.high - span.low))
    walks = [np.cumsum(random.choice(strides, count)) for count in shape]
    places = reduce(np.add.outer, walks, np.array(random.integers(2 * width)))
    return np.asarray(span.low + np.abs(places % (2 * width) - width) / 4)


def drawn(
    solver: Solver, random: np.random.Generator, counts: Sequence[int], frame: DataLayout
) -> Data:
    """Data whose terms are of like size. Nodes and steps are exact in float32."""
    plan, (scale, first_node, time) = solver.plan, frame.axes
    names, shared = {axis.variable: axis.step for axis in plan.given.grid}, dict[str, float]()
    steps = {}
    for x, count in zip(plan.positions, counts, strict=True):
        own = random.integers(32, 65, count if frame.is_uneven else 1) / 64 * np.full(count, scale)
        first = shared.setdefault(names.get(x, x), float(own[0]))
        steps[x] = own if frame.is_uneven else np.full(count, first)
    dt = _time_step(solver, random, {x: float(own[0]) for x, own in steps.items()}, scale)
    values: dict[tuple[str, int], Array] = {}
    for axis, (x, own) in enumerate(steps.items()):
        nodes = np.cumsum(own) - own[0] + first_node + axis * scale / 8
        for level in solver.levels if plan.nodes is not Nodes.PLACED else solver.levels[:-1]:
            drift = level * dt * random.integers(-4, 5) / 8 if solver.moves_nodes else 0
            stretch = level * dt / 16 if solver.moves_nodes and not any(solver.wraps) else 0
            values[x, level] = solver.rounded(nodes * (1 + stretch) + drift)
    for name, span in zip(solver.fields, frame.spans, strict=True):
        for level in range(plan.newest[name] - solver.depth, plan.newest[name]):
            shape = solver.shape(name, counts)
            values[name, level] = solver.rounded(_values(random, shape, span, frame.strides))
    times = {level: time + level * dt for level in (*solver.levels, 2)}
    pairs = zip(steps.values(), solver.wraps, strict=True)
    return Data(values, times, tuple(float(own.sum()) * wraps for own, wraps in pairs))


def _time_step(
    solver: Solver, random: np.random.Generator, steps: Mapping[str, float], scale: float
) -> float:
    """A lattice equation may tie it to the step in space, as tau = h^2/6 does."""
    for equation in solver.plan.checks.values():
        at = [_on_even_lattice(equation, {solver.plan.time: k, **steps}) for k in (1, 2)]
        if abs(at[0] - at[1]) > 1e-9 and (root := 1 + at[0] / (at[0] - at[1])) > 1e-9:
            return root
    return float(random.integers(4, 13)) / 64 * scale**2


def _on_even_lattice(equation: Expr, steps: Mapping[str, float]) -> float:
    def position(leaf: Expr) -> Floats:
        if not isinstance(leaf, Variable):
            return constant(leaf) if isinstance(leaf, Parameter) else 0.0
        return 1 + steps[leaf.name] * leaf.shift[list(steps).index(leaf.name)]

    return float(evaluate(equation, position))
