"""Random input for a solver. It varies in place and size, as a coefficient or a branch may need."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from verifier.expressions.tree import Expr, Parameter, Variable
from verifier.marching.arrays import Array, Floats, constant, evaluate
from verifier.marching.plans import Nodes, Plan
from verifier.marching.solver_calls import Data, Solver
from verifier.model.ends import Side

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
    middle: tuple[tuple[str, float], ...] = ()
    """Where some coordinates have the middle of the lattice, or the start of the step."""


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


def placed_layouts(variables: int, places: Mapping[str, float], time: str) -> Iterator[DataLayout]:
    """Coarse and fine lattices about these places, and steps before, across and after that time."""
    for scale, span in product((1, 1 / 16, 1 / 256), (_POSITIVE, _FRACTION)):
        for lag in (-1 / 2, -1 / 32, 1 / 32) if time in places else (0,):
            middle = tuple((x, z + lag * scale**2 * (x == time)) for x, z in places.items())
            yield DataLayout(Axes(scale, 1, 1), [span] * variables, False, middle=middle)


def misplacement(
    plan: Plan, equation: Expr, at: Mapping[int, Side], nodes: Mapping[str, Array]
) -> float:
    """The residual of an end equation on the positions alone. It is nan if it needs more."""

    def position(leaf: Expr) -> Floats:
        if not isinstance(leaf, Variable) or leaf.name not in nodes:
            return np.nan
        own, axis = nodes[leaf.name], plan.positions.index(leaf.name) + 1
        inward = at.get(axis, Side.LOW).value
        own, k = own[::inward], leaf.shift[axis] * inward
        return float(own[k] if 0 <= k < len(own) else own[0] + k * (own[1] - own[0]))

    return float(evaluate(equation, position))


def _in_place(plan: Plan, x: str, nodes: Array, sizing: Callable[[Expr], Expr]) -> Array:
    """The nodes, moved and if need be stretched, so that the ends lie where the file says."""
    axis = plan.positions.index(x) + 1
    ends = [(sizing(e), at) for e, at in plan.placing.values() if axis in at and 0 not in at]

    def misses(own: Array) -> Array:
        return np.array([misplacement(plan, equation, at, {x: own}) for equation, at in ends])

    if not (ends and np.isfinite(misses(nodes)).all()):
        return nodes
    for moves in ([np.ones_like(nodes)], [np.ones_like(nodes), nodes - nodes[0]]):
        slopes = np.array([misses(nodes + move) - misses(nodes) for move in moves]).T
        moved = nodes - np.linalg.lstsq(slopes, misses(nodes), rcond=None)[0] @ moves
        if np.abs(misses(moved)).max() < 1e-12 * np.abs(moved).max():
            break
    # An end at 0 or 1 is then there exactly, as a solver may take for granted.
    moved[[0, -1]] = [z if abs(z - round(z, 6)) > 1e-13 else round(z, 6) for z in moved[[0, -1]]]
    return np.asarray(moved)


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
    solver: Solver,
    random: np.random.Generator,
    counts: Sequence[int],
    frame: DataLayout,
    sizing: Callable[[Expr], Expr],
) -> Data:
    """Data whose terms are of like size. Nodes and steps that are free are exact in float32."""
    plan, (scale, first_node, time) = solver.plan, frame.axes
    names, shared = {axis.variable: axis.step for axis in plan.given.grid}, dict[str, float]()
    steps, lines, middle, scale_in_time = {}, {}, dict(frame.middle), scale
    for axis, (x, count) in enumerate(zip(plan.positions, counts, strict=True)):
        own = random.integers(32, 65, count if frame.is_uneven else 1) / 64 * np.full(count, scale)
        first = shared.setdefault(names.get(x, x), float(own[0]))
        own = own if frame.is_uneven else np.full(count, first)
        free = np.cumsum(own) - own[0] + first_node + axis * scale / 8
        if x in middle:
            free += round(middle[x] / scale * 64) * scale / 64 + scale / 128 - free[count // 2]
        lines[x] = _in_place(plan, x, free, sizing)
        stretch = 1.0 if lines[x] is free else float(np.ptp(lines[x]) / np.ptp(free))
        steps[x], shared[names.get(x, x)] = own * stretch, first * stretch
        scale_in_time = min(scale_in_time, scale * stretch)
    time = middle.get(plan.time, time)
    dt = _time_step(solver, random, {x: float(own[0]) for x, own in steps.items()}, scale_in_time)
    values: dict[tuple[str, int], Array] = {}
    for x, nodes in lines.items():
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
