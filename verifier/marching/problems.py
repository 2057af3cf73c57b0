"""A problem to march: its lattice and its data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from verifier.errors import InputError
from verifier.expressions.derivatives import differentiate
from verifier.expressions.space import Space
from verifier.expressions.substitution import placing
from verifier.expressions.tree import ZERO, Expr, add
from verifier.marching.room import Room
from verifier.model.case import PointMap

Formulas = Mapping[str, Expr]
"""For some variables, a function of the independent ones."""
Rates = Mapping[str, Sequence[Expr]]


@dataclass(frozen=True)
class Problem:
    ranges: Mapping[str, tuple[Expr, Expr]]
    intervals: int
    steps: int
    periodic: bool
    exact: Formulas
    initial: Formulas
    ends: Formulas
    velocity: Formulas
    rates: Rates
    """The first derivative in time on the first layer, and those after it that the order needs."""
    named: frozenset[str]
    """The options that were given, and are not defaults or copies of `exact`."""
    nodes: Formulas
    """Where a solution in the indices has its nodes, as far as it says so."""
    room: Room = Room()

    def map(self, change: Callable[[Expr], Expr]) -> "Problem":
        exact, initial, ends, velocity, nodes = (
            {name: change(formula) for name, formula in own.items()}
            for own in (self.exact, self.initial, self.ends, self.velocity, self.nodes)
        )
        rates = {name: list(map(change, own)) for name, own in self.rates.items()}
        return replace(
            self,
            exact=exact,
            initial=initial,
            ends=ends,
            velocity=velocity,
            rates=rates,
            nodes=nodes,
        )

    def refined(self, in_time: int) -> "Problem":
        room = replace(self.room, keeps_layers=False, halvings=self.room.halvings - 1)
        return replace(self, intervals=2 * self.intervals, steps=in_time * self.steps, room=room)


def seen_through(
    problem: Problem, space: Space, time: str, action: PointMap, inverse: PointMap
) -> Problem:
    """The image of the data, of the first layer and of the paths of the nodes."""
    images = {name: action.images.get(name, space.at(name)) for name in space.variables}
    keeps_layers = images[time].leaves <= {space.at(time)}
    if not keeps_layers or any(space.has_dependent(images[x]) for x in space.independent):
        raise InputError(
            "the group element must move the lattice on its own, and keep its layers flat"
        )
    back, undo = (
        placing({x: inverse.images.get(x, space.at(x)) for x in space.independent}),
        placing(inverse.images),
    )

    def carried(formulas: Formulas) -> Formulas:
        return {u: back(placing(formulas)(images[u])) for u in formulas}

    first = {x: ends[0] for x, ends in problem.ranges.items()}
    ranges = {
        x: (placing(first)(images[x]), placing(first | {x: ends[1]})(images[x]))
        for x, ends in problem.ranges.items()
    }
    speeds = {x: problem.velocity.get(x, ZERO) for x in space.independent} | {time: ZERO + 1}

    def along_paths(x: str) -> Expr:
        return add(*(differentiate(images[x], space.at(y)) * speed for y, speed in speeds.items()))

    return replace(
        problem,
        ranges=ranges,
        exact=carried(problem.exact),
        initial=carried(problem.initial),
        ends=carried(problem.ends),
        velocity={
            x: undo(along_paths(x) / along_paths(time)) for x in space.independent if x != time
        },
    )
