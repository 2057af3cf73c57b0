"""Which equation gives which unknown, and so which values are carried and which are defined.

This is Pryce's structural analysis. Equations are matched with unknowns so that each gives as new a
value as it can. An unknown that its own equation has on one layer only is defined by that equation,
as a stage or a stored right side is. The others are carried from step to step.

The matching is by the Hungarian method. SciPy has it, but takes longer to import than a check
takes.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, reduce
from math import inf

from verifier.expressions.linear import affine_parts
from verifier.expressions.space import Space
from verifier.expressions.tree import Variable, symbols_of
from verifier.model.case import Equation


def best_matching(weights: Sequence[Sequence[int]]) -> dict[int, int]:
    """The column of each row that gets one, for the highest sum. A weight of 0 joins nothing."""
    size = max(len(weights), *map(len, weights), 0)
    costs = [[-w for w in row] + [0] * (size - len(row)) for row in weights]
    costs += [[0] * size] * (size - len(costs))
    # The last column is a spare one, from which each new row starts its search.
    owners, row_prices, prices = [-1] * (size + 1), [0] * size, [0] * (size + 1)
    for row in range(size):
        owners[size], column = row, size
        slack: dict[int, float] = dict.fromkeys(range(size), inf)
        reached, before = [size], [size] * size
        while (current := owners[column]) >= 0:
            for j in slack:
                if (cost := costs[current][j] - row_prices[current] - prices[j]) < slack[j]:
                    slack[j], before[j] = cost, column
            column = min(slack, key=slack.__getitem__)
            gap = int(slack.pop(column))
            for j in reached:
                row_prices[owners[j]] += gap
                prices[j] -= gap
            slack = {j: own - gap for j, own in slack.items()}
            reached.append(column)
        while column != size:
            owners[column], column = owners[before[column]], before[column]
    return {i: j for j, i in enumerate(owners[:size]) if costs[i][j]}


Ages = Mapping[str, frozenset[int]]
"""For each unknown of an equation, how many layers its values lie behind the newest value."""


class Structure:
    """`stated` has the variables of [pde], which are the last to be taken for defined.

    `time` is the place of an index, or the name of a continuous variable. A derivative by that
    counts as a forward difference does: u_t lies on the layers 0 and 1.
    """

    def __init__(
        self,
        space: Space,
        equations: Mapping[str, Equation],
        time: int | str,
        unknowns: Sequence[str],
        stated: Collection[str] = (),
    ):
        self._space, self._equations, self._time, self._stated = space, equations, time, stated
        self._values = {
            label: [z for z in symbols_of(Variable, [e.residual]) if z.unknown in unknowns]
            for label, e in equations.items()
        }
        self._ages = {label: _ages(values, time) for label, values in self._values.items()}
        self.unknowns = [u for u in unknowns if any(u in own for own in self._ages.values())]
        """Those that some equation has."""
        labels = list(equations)
        weights = [[self._weight(label, u) for u in self.unknowns] for label in labels]
        self.given_by = {self.unknowns[j]: labels[i] for i, j in best_matching(weights).items()}
        """The equation of each unknown that has one."""
        self.defined = self._defined()

    def _weight(self, label: str, name: str) -> int:
        """How well an equation suits an unknown. A criterion outweighs all later ones in sum."""
        ages = self._ages[label].get(name)
        if ages is None:
            return 0
        field = self._space.site_of(name).field
        count = sum(z.field == field for z in self._values[label])
        criteria = (
            name in self._space.dependent and count > 1,  # A value between points may do without.
            self.span - min(ages),
            _advances(ages),
            *(self._as_definition(label, name) if len(ages) == 1 else (0,) * 6),
        )
        if len(self._equations) >= len(self.unknowns):
            criteria = criteria[1:]
        base = (len(self._equations) + 1) * (self.span + len(self.unknowns) + 1)
        return reduce(lambda total, digit: total * base + digit, criteria, 1)

    def _as_definition(self, label: str, name: str) -> tuple[int, ...]:
        """How much the equation looks like the definition of this unknown."""
        equation = self._equations[label]
        first, *others = (z for z in self._values[label] if z.unknown == name)
        return (
            name not in self._space.dependent,
            name not in self._stated,
            self._is_written_on_one_layer(name),
            not others and affine_parts(equation.residual, first) is not None,
            first in (equation.left, equation.right),
            self.unknowns.index(name),
        )

    def _is_written_on_one_layer(self, name: str) -> bool:
        values = (z for own in self._values.values() for z in own if z.unknown == name)
        return len({k for z in values for k in _layers(z, self._time)}) == 1

    @cached_property
    def definable(self) -> list[str]:
        """The unknowns that their own equation has on one layer. Of a cycle, one is carried."""
        own = (u for u, label in self.given_by.items() if len(self._ages[label][u]) == 1)
        return [u for u in own if not self._is_constrained(u)]

    def _defined(self) -> list[str]:
        found: list[str] = []
        for name in sorted(self.definable, key=self._reluctance):
            if not self._recurs(name, found):
                found.append(name)
        # Where nothing advances, the unknowns of the file are what is solved for.
        if len(found) == len(self.given_by):
            found = [u for u in found if u not in self._space.dependent and len(self.given_by) > 1]
        return [u for u in self.unknowns if u in found]

    def _reluctance(self, name: str) -> tuple[int, ...]:
        is_half, is_unstated, *others = self._as_definition(self.given_by[name], name)
        return -is_half, -is_unstated, -others[0], self.lags(name), *(-k for k in others[1:])

    def _recurs(self, name: str, defined: Collection[str]) -> bool:
        """Whether its equation has it on another layer, once the defined ones are written out."""
        layers, waiting = {name: 0}, [name]
        while waiting:
            own = waiting.pop()
            ages = self._ages[self.given_by[own]]
            for other, age in ((u, age) for u in ages for age in ages[u]):
                layer = layers[own] + min(ages[own]) - age
                if other not in layers and other in defined:
                    layers[other] = layer
                    waiting.append(other)
                elif (
                    other in layers and layers[other] != layer and self._uses(other, name, defined)
                ):
                    return True
        return False

    def _uses(self, user: str, name: str, defined: Collection[str]) -> bool:
        reached, count = {user}, 0
        while count < len(reached):
            count = len(reached)
            reached |= {u for own in reached if own in defined for u in self._ages_of(own)}
        return name in reached

    def _ages_of(self, name: str) -> Ages:
        return self._ages[self.given_by[name]]

    def _is_constrained(self, name: str) -> bool:
        """Whether it has an equation of motion too, which then gives a multiplier."""
        advancing = (k for k, own in self._ages.items() if _advances(own.get(name, frozenset())))
        moved = {k for u, k in self.given_by.items() if _advances(self._ages[k][u])}
        return any(label not in moved for label in advancing)

    @cached_property
    def _aligned(self) -> dict[str, set[int]]:
        """The layers of each unknown, with the equations moved until each gives the newest one."""
        moves = dict.fromkeys(self._ages, 0)
        while True:  # It ends, because no other matching of these unknowns has newer values.
            layers = {
                u: {moves[k] - age for k, own in self._ages.items() for age in own.get(u, ())}
                for u in self.unknowns
            }
            moved = {k: max(layers[u]) + min(self._ages[k][u]) for u, k in self.given_by.items()}
            if all(moves[label] == move for label, move in moved.items()) or self._is_loose(moved):
                return layers
            moves |= moved

    def _is_loose(self, moves: Mapping[str, int]) -> bool:
        """Whether the shifts in time have run away, as they may with too few equations."""
        return max(moves.values()) > len(self._ages) * (self.span + 1)

    @cached_property
    def span(self) -> int:
        """The most layers that an equation reaches back."""
        return max((max(ages) for own in self._ages.values() for ages in own.values()), default=0)

    def lags(self, name: str) -> bool:
        """Whether a step sets it from older values for a later step, as v[n+1] = u does."""
        ages = self._ages_of(name)
        others = [min(own) for u, own in ages.items() if u != name]
        return min(others, default=0) > min(ages[name]) and len(self._aligned[name]) > 1

    @property
    def state_size(self) -> int:
        """The layers of all unknowns that pass from one step to the next, at most."""
        return sum(max(layers) - min(layers) for layers in self._aligned.values())

    def starting_layers(self, name: str) -> int:
        """How many of its layers a step needs to be given."""
        if name in self.defined and not self.lags(name):
            used = (own[name] for own in self._ages.values() if name in own)
            return max(max(ages) - min(ages) for ages in used)
        layers = self._aligned.get(name, {0})
        return max(layers) - min(layers)


def _advances(ages: frozenset[int]) -> bool:
    return 0 in ages and len(ages) > 1


def _layers(value: Variable, time: int | str) -> Sequence[int]:
    return range(value.rates.count(time) + 1) if isinstance(time, str) else [value.shift[time]]


def _ages(values: Sequence[Variable], time: int | str) -> Ages:
    layers = [(z.unknown, k) for z in values for k in _layers(z, time)]
    newest = max((k for _, k in layers), default=0)
    return {u: frozenset(newest - k for own, k in layers if own == u) for u in dict(layers)}
