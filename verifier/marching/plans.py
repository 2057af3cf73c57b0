"""Which equation gives which unknown, on which layer and in which order.

The structure of the scheme says which equation is about which unknown, the nodes included if the
scheme places them. The equations are then moved in time until each
unknown has one newest layer, and fall into blocks that can be solved one after another.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from verifier.errors import InputError, Undecided
from verifier.expressions.conditions import linear_form
from verifier.expressions.space import Space
from verifier.expressions.substitution import shift
from verifier.expressions.tree import ZERO, Expr, Halves, Site, Variable, symbols_of
from verifier.lattice.reading import Lattice, lattice_of
from verifier.lattice.structural_analysis import Structure
from verifier.lattice.transposing import time_first
from verifier.lattice.uniform import at_rest
from verifier.model.case import Case
from verifier.model.ends import Range, Side

_ABSENT = -(10**6)


class Nodes(Enum):
    FIXED = "the scheme keeps its nodes fixed"
    FREE = "the nodes move with the given velocity"
    PLACED = "the scheme places its own nodes"


@dataclass(frozen=True)
class Task:
    label: str
    equation: Expr
    """Moved in time, so that its newest values are those to solve for."""
    unknown: str


class End(NamedTuple):
    equation: Expr
    at: Mapping[int, Side]
    """By the place of the index, with time at 0."""


def with_layers(space: Space) -> Space:
    """With a first index that has no name."""
    sites = ((u, Site(own.field, Halves((False, *own.halves)))) for u, own in space.sites)
    return replace(space, indices=("", *space.indices), sites=tuple(sites))


class RunPlan:
    """A scheme whose first index is time. That of a steady problem has no name and one layer."""

    verb = "marched"
    time: str
    positions: list[str]
    unknowns: list[str]
    nodes: Nodes
    tasks: list[Task]
    newest: dict[str, int]
    oldest: dict[str, int]
    checks: dict[str, Expr]
    """The lattice equations that give no unknown."""

    def __init__(self, given: Case, space: Space, turned: Callable[[Expr], Expr]):
        self.given, self.space, self.turned = given, space, turned
        """Each formula of the `given` case must be turned."""
        self.ranges = [given.ranges.get(i, Range(None, None)) for i in space.indices]
        self.ends = {
            label: End(
                turned(end.equation.residual),
                {space.indices.index(i): side for i, side in end.at.items()},
            )
            for label, end in given.ends.items()
        }

    @property
    def coordinates(self) -> list[str]:
        return [self.time, *self.positions]

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.given.name}: this scheme cannot be {self.verb}: {cause}")

    def later(self, expr: Expr, layers: int) -> Expr:
        return shift(expr, self.space.along(0, layers), self.space.indices)

    def is_stage(self, name: str) -> bool:
        return self.oldest[name] == self.newest[name]

    def values_in(self, expr: Expr) -> list[Variable]:
        """The dependent ones."""
        return [z for z in symbols_of(Variable, [expr]) if z.name in self.space.unknowns]

    def has_ends(self, axis: int, side: Side | None = None) -> bool:
        """Whether the file has an equation at this end of an index, or else at either."""
        on_values = (at for equation, at in self.ends.values() if self.values_in(equation))
        return any(axis in at and side in (None, at[axis]) for at in on_values)

    @property
    def placing(self) -> dict[str, End]:
        """The end equations without values, such as x[0] = 0, which say where an end lies."""
        return {k: end for k, end in self.ends.items() if not self.values_in(end.equation)}

    def is_at_the_time(self, name: str) -> bool:
        """Whether the last values of a run lie at its last time, whatever the step."""
        return not self.time or (self.newest[name] == 1 and not self.space.site_of(name).halves[0])


class Plan(RunPlan):
    """Raises InputError for what cannot be marched."""

    def __init__(self, given: Case):
        case, turned = time_first(given)
        super().__init__(given, case.space, turned)
        self.case = case
        self.time, *self.positions = self._coordinates()
        lattice = lattice_of(case)
        equations = dict(lattice.equations)
        used = {z.name for z in symbols_of(Variable, equations.values())}
        self.unknowns = [name for name in self.space.unknowns if name in used]
        self.moving = self.positions[0] if self.positions else self.time
        """The independent variable that the scheme may place itself."""
        self.may_turn = len(equations) == len(self.unknowns) and self._may_turn(lattice)
        """Whether the lattice may tilt or move in ways that are not marched. It is held at rest."""
        self.nodes = Nodes.FIXED if self.may_turn else self._nodes(lattice, equations)
        if self.nodes is Nodes.PLACED:
            self.unknowns.append(self.moving)
        if len(equations) != len(self.unknowns) or not equations:
            raise self.refusal(
                f"it has {len(equations)} equations for {len(self.unknowns)} unknowns"
            )
        self.newest = {}
        self.tasks = self._matched(equations)
        values = symbols_of(Variable, (task.equation for task in self.tasks))
        self.oldest = {u: min(z.shift[0] for z in values if z.name == u) for u in self.unknowns}
        if self.oldest == self.newest:
            raise self.refusal(f"nothing advances along {self.space.indices[0]}")
        ahead = (z.shift[0] - 1 for z in values if z.name == self.moving)
        self.lead = max([0, *ahead]) if self.nodes is Nodes.FREE else 0
        """How many layers beyond the new one the equations need free nodes on."""
        self.checks = {k: e for k, e in case.residuals.items() if k not in equations}
        for label, end in self.ends.items():
            if self.nodes is Nodes.PLACED:
                raise self.refusal(f"it places its own nodes, and has the end equation {label}")
            if unused := [z for z in self.values_in(end.equation) if z.name not in self.newest]:
                raise self.refusal(f"{label} has {unused[0].field}, and no inner equation has")

    def _coordinates(self) -> list[str]:
        space = self.space
        if len(space.independent) != len(space.indices):
            raise self.refusal("it needs one independent variable for each index")
        if len(space.indices) == 1:
            return list(space.independent)
        try:
            axes = at_rest(self.case).axes
        except Undecided as cause:
            raise self.refusal(str(cause)) from None
        if len(axes) < len(space.indices):
            raise self.refusal("an independent variable occurs in no equation; add a [grid]")
        if axes.get("t"):
            raise self.refusal(
                f"t does not advance along {space.indices[0]}, which is taken for time"
            )
        return sorted(axes, key=axes.__getitem__)

    def _may_turn(self, lattice: Lattice) -> bool:
        """`_coordinates` has seen that the lattice equations allow it to rest."""
        if len(self.positions) > 1:
            return any(lattice.geometry.steps.get((x, 0)) is not ZERO for x in self.positions)
        values = symbols_of(Variable, lattice.geometric.values())
        is_tilted = any(z.name == self.time and any(z.shift[1:]) for z in values)
        return is_tilted and lattice.geometry.steps.get((self.time, 1)) is not ZERO

    def _nodes(self, lattice: Lattice, equations: dict[str, Expr]) -> Nodes:
        """How the nodes move. The lattice equation that places them is added to `equations`."""
        if self.positions and all(
            lattice.geometry.steps.get((x, 0)) is ZERO for x in self.positions
        ):
            return Nodes.FIXED
        if len(self.positions) > 1:
            raise self.refusal("in more than one dimension it must not place its own nodes")
        if len(equations) > len(self.unknowns):
            return Nodes.PLACED
        for label, equation in self.case.residuals.items():
            own = {z.shift[0] for z in symbols_of(Variable, [equation]) if z.name == self.moving}
            is_even = not self.positions and (self.time, 0) in lattice.geometry.steps
            if label not in equations and len(own) > 1 and not (is_even and linear_form(equation)):
                equations[label] = equation
                return Nodes.PLACED
        return Nodes.FREE if self.positions else Nodes.FIXED

    def _matched(self, equations: dict[str, Expr]) -> list[Task]:
        tops = np.full((len(equations), len(self.unknowns)), _ABSENT)
        for i, equation in enumerate(equations.values()):
            for leaf in (z for z in symbols_of(Variable, [equation]) if z.name in self.unknowns):
                j = self.unknowns.index(leaf.name)
                tops[i, j] = max(tops[i, j], leaf.shift[0])
        sides = {label: self.case.equations[label] for label in equations}
        given_by = Structure(self.space, sides, 0, self.unknowns).given_by
        if len(given_by) < len(self.unknowns):
            raise self.refusal("some unknown has no equation of its own")
        own_unknowns = {label: self.unknowns.index(name) for name, label in given_by.items()}
        rows, columns = np.arange(len(equations)), np.array([own_unknowns[k] for k in equations])
        moves = np.zeros(len(equations), int)
        while True:  # It ends, because the matching has the highest sum.
            newest = (tops + moves[:, None]).max(axis=0)
            moves, before = newest[columns] - tops[rows, columns], moves
            if (moves == before).all():
                break
        if self.nodes is Nodes.PLACED:  # A value needs its node, even if no equation asks for it.
            (own,) = rows[columns == len(self.unknowns) - 1]
            room = (newest - tops[own] - moves[own])[:-1].min(initial=newest.max() - newest[-1])
            moves[own], newest[-1] = moves[own] + room, newest[-1] + room
        lag = int(newest.max()) - 1
        self.newest = {u: int(k) - lag for u, k in zip(self.unknowns, newest, strict=True)}
        return [
            Task(label, self.later(equation, int(move) - lag), self.unknowns[j])
            for (label, equation), move, j in zip(equations.items(), moves, columns, strict=True)
        ]

    def latest(self, expr: Expr) -> Expr:
        """Moved to the last layer on which a step leaves all its values known."""
        values = symbols_of(Variable, [expr])
        return self.later(
            expr, min((self.newest.get(z.name, 1) - z.shift[0] for z in values), default=0)
        )

    def new_values(self, task: Task) -> list[Variable]:
        return list(filter(self.is_new, symbols_of(Variable, [task.equation])))

    def is_new(self, value: Variable) -> bool:
        return self.newest.get(value.name) == value.shift[0]

    def last_known(self, name: str) -> Fraction:
        """When a variable's latest values lie before a step, in time steps from the base layer."""
        return self.newest[name] - 1 + Fraction(self.space.site_of(name).halves[0], 2)

    @property
    def blocks(self) -> list[list[Task]]:
        """The strongly connected parts of "needs the unknown of", each after those it needs."""
        names = [{z.name for z in self.new_values(task)} for task in self.tasks]
        if self.positions:  # The values at the ends are formulas in the new nodes.
            names = [own | {self.moving} for own in names]
        needs = np.array([[other.unknown in own for other in self.tasks] for own in names])
        count, parts = connected_components(needs, connection="strong")
        earlier = {k: set(parts[needs[parts == k].any(axis=0)]) - {k} for k in range(count)}
        return [
            [task for task, part in zip(self.tasks, parts, strict=True) if part == k]
            for k in TopologicalSorter(earlier).static_order()
        ]
