"""The conditions of a scheme, and lattices on which a solver meets each of them both ways."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, product
from math import gcd, lcm, prod

import numpy as np

from verifier.errors import InputError
from verifier.expressions.conditionals import is_logical
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import ABS, JUMP, is_call
from verifier.expressions.linear import affine_parts
from verifier.expressions.printing import is_negated, text
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Parameter,
    Product,
    Rational,
    Variable,
    multiply,
    symbols_of,
    walk,
)
from verifier.marching.arrays import Array, constant
from verifier.marching.layers import Layers, Region
from verifier.marching.solver_calls import Data
from verifier.marching.solver_residuals import Residuals

_MOST_NODES, _MOST_PLACES, _RESIDUES, _GROWTH = 3000, 64, 6, 1.5
_NEAR_SIZES = 48
_MOST_JUMPS = 8
Pattern = tuple[object, ...]


def _can_vanish(gate: Expr) -> bool:
    """1 + jump cannot: it is a coefficient with two values, and the jump is the gate."""
    jumps = [z for z in walk(gate) if is_call(z, JUMP)][:_MOST_JUMPS]
    choices = (
        dict(zip(jumps, own, strict=True)) for own in product((ZERO, ONE), repeat=len(jumps))
    )
    values = (replacing(own)(gate) for own in choices)
    return any(value is ZERO or value.leaves for value in values)


def _said(gate: Expr, holds: bool, names: dict[Expr, str]) -> str:
    """A condition that it is not 0, or that it is."""
    jumps = [z for z in walk(gate) if is_call(z, JUMP)]
    if len(jumps) == 1 and not (at_zero := replacing({jumps[0]: gate * 0})(gate)).leaves:
        z, is_above = jumps[0].args[0], holds != bool(constant(at_zero))
        if is_negated(z):
            return f"{text(-z, names)} {'<' if is_above else '>='} 0"
        return f"{text(z, names)} {'>' if is_above else '<='} 0"
    return f"{text(gate, names)} {'!=' if holds else '='} 0"


def _can_tie(argument: Expr) -> bool:
    """False only if it is linear, and no whole numbers make it 0."""
    terms = [
        replacing(dict.fromkeys(argument.leaves, ZERO))(argument),
        *gradient(argument).values(),
    ]
    numbers = [z.value for z in terms if isinstance(z, Rational)]
    if len(numbers) < len(terms):
        return True
    scale = lcm(*(z.denominator for z in numbers))
    rest, *weights = (int(z * scale) for z in numbers)
    return any(weights) and rest % gcd(*weights) == 0


def _signs(argument: Expr, layers: Layers, region: Region) -> Array:
    """A formula in the indices that is within round-off of 0 is a tie."""
    return np.sign(layers.spread(argument, 0, region).round(11))


class Switches:
    """A gate is the indicator of a branch. It should be seen both 0 and not 0."""

    def __init__(self, residuals: Residuals):
        self.residuals, self.plan = residuals, residuals.plan
        plan, space = self.plan, self.plan.space
        equations = [task.equation for task in plan.tasks]
        equations += (e for e, at in plan.ends.values() if 0 not in at)
        gates = dict[Expr, None]()
        for part in walk(*equations):
            if is_call(part, ABS) and not space.has_dependent(part):
                gates[JUMP(part.args[0])] = None
            elif not is_logical(part):
                logical = [z for z in part.args if z.leaves and is_logical(z)]
                own = list(filter(_can_vanish, logical))
                inner = walk(*(z for z in logical if z not in own))
                gates |= dict.fromkeys(z for z in inner if is_call(z, JUMP))
                # Each factor counts alone too, since another may depend on the values.
                together = [z for z in own if not space.has_dependent(z)]
                own += [multiply(*together)] if together and isinstance(part, Product) else []
                gates |= dict.fromkeys(own)
        self.gates = list(gates)
        jumps = (z for z in walk(*gates) if is_call(z, JUMP) and not space.has_dependent(z))
        self._jumps = list(jumps)
        self._of_places = [z for z in self._jumps if symbols_of(Variable, [z])]
        self._of_indices = [z for z in self._jumps if z not in self._of_places]
        self._has_sizes = bool(symbols_of(Index, equations) or symbols_of(Parameter, equations))
        self._seen: set[tuple[Expr, bool]] = set()
        self._signs: dict[Expr, set[float]] = {z.args[0]: set() for z in self._of_indices}
        """Those that the argument of each switch on the indices was seen with."""

    def sizes(self, points: int) -> Iterator[Sequence[int]]:
        """Further counts of nodes, each with a new parity, a new mix of branches, or a tie."""
        if not (self._has_sizes and self.plan.positions):
            return
        yield from self._mixing(points)
        yield from self._tying(points)

    def _tying(self, points: int) -> Iterator[Sequence[int]]:
        """Counts at which a switch is exactly at its threshold, where < and <= differ."""
        residuals, usual = self.residuals, self.residuals.counts(points)
        fewest = max(3, residuals.width + 1)
        for argument in filter(_can_tie, self._signs):
            if not symbols_of(Parameter, [argument]):
                continue
            numbers = {
                abs(z.value) for z in walk(argument, ONE) if isinstance(z, Rational) and z.value
            }
            ratios = {a / b for a in numbers for b in numbers if a / b < _MOST_NODES**2}
            marks = {round(z**k) + j for z in ratios for k in (1, 0.5) for j in range(-1, 4)}
            near = [*range(points, points + _NEAR_SIZES), *sorted(marks), *range(fewest, points)]
            axes = [{a} for a in range(len(usual))] + [set(range(len(usual)))] * (len(usual) > 1)
            wanted = [
                [k if a in own else n for a, n in enumerate(usual)] for k in near for own in axes
            ]
            tying = (
                counts
                for rim in (residuals.width // 2 + 1, 0)
                for own in wanted
                if min(own) >= fewest and prod(own) <= _MOST_NODES
                if (counts := self._with_tie(argument, own, rim))
            )
            yield from islice(tying, 1)

    def _with_tie(self, argument: Expr, wanted: Sequence[int], rim: int) -> Sequence[int]:
        """Counts near the wanted ones, if they have a tie this far from the ends."""
        extent = self.residuals.extent(wanted)
        counts = [k + 1 for k in extent.intervals[1:]]
        layers = Layers(self.plan.space, counts, {}, 0, [False] * len(counts), extent.lows)
        region = tuple(range(rim, n - rim) for n in counts)
        if not _signs(replacing(dict(extent.sizes))(argument), layers, region).all():
            with suppress(InputError):  # The ends may need more points.
                self.residuals.with_ends(counts)
                return counts
        return ()

    def _mixing(self, points: int) -> Iterator[Sequence[int]]:
        known = self._at_size(self.residuals.counts(points))
        while True:
            for more, gap in product(range(_RESIDUES), (1, 2)):
                counts = self.residuals.counts(points + more, gap)
                if more + gap > 2 and prod(counts) > _MOST_NODES:
                    return
                if not (found := self._at_size(counts)) <= known:
                    known |= found
                    yield counts
            if not self._of_indices or points > _MOST_NODES:
                return
            points = round(_GROWTH * points)

    def _at_size(self, counts: Sequence[int]) -> set[Pattern]:
        extent, closed = self.residuals.extent(counts), [False] * len(counts)
        layers = Layers(self.plan.space, counts, {}, 0, closed, extent.lows)
        jumps = list(map(replacing(dict(extent.sizes)), self._of_indices))
        return {("parity", *(k % 2 for k in counts)), *self._patterns(jumps, layers)}

    def _patterns(self, jumps: Sequence[Expr], layers: Layers) -> set[Pattern]:
        """An end node may have no row of the interior, so the inner points count apart."""
        found = set[Pattern]()
        for rim in (0, self.residuals.width // 2 + 1) if jumps else ():
            region = tuple(range(rim, n - rim) for n in layers.nodes)
            values = np.array([layers.spread(z, 0, region).ravel() > 0 for z in jumps])
            found |= {(rim, *own) for own in np.unique(values, axis=1).T.tolist()}
        return found

    def places(self) -> Iterator[dict[str, float]]:
        """Where a lattice may lie, and when, so that a switch on the position turns in it."""
        marks: dict[str, dict[float, None]] = {}
        for jump in self._of_places:
            leaves = symbols_of(Variable, [jump])
            point = replacing({z: self.plan.space.at(z.name) for z in leaves})(jump.args[0])
            sizes = [abs(float(z.value)) for z in walk(point) if isinstance(z, Rational)]
            for x in symbols_of(Variable, [point]):
                parts = affine_parts(point, x)
                own = [0.0, *(sign * z**k for z in sizes for k in (1, 0.5) for sign in (1, -1))]
                if parts and not parts.root.leaves:
                    own = [constant(parts.root)]
                marks.setdefault(x.name, {}).update(dict.fromkeys(filter(np.isfinite, own)))
        for chosen in islice(product(*marks.values()), _MOST_PLACES) if marks else ():
            yield dict(zip(marks, chosen, strict=True))

    def novel(self, inputs: Iterable[Data]) -> Iterator[Data]:
        """Those on which the switches on the position stand as on none before."""
        known = set[Pattern]()
        for data in inputs:
            layers, put = self.residuals.layers(data), self.residuals.sizing(data)
            jumps = [put(z) for z in self._of_places if layers.has(z, 0)]
            if not (found := self._patterns(jumps, layers)) <= known:
                known |= found
                yield data

    def record(self, data: Data) -> None:
        layers, put = self.residuals.layers(data), self.residuals.sizing(data)
        for gate in (own for own in self.gates if layers.has(own, 0)):
            region: Region = layers.fitting(gate)
            values = layers.spread(put(gate), 0, region)
            self._seen |= {(gate, bool(own)) for own in np.unique(values != 0)}
        for argument, seen in self._signs.items():
            seen.update(np.unique(_signs(put(argument), layers, layers.fitting(argument))))

    def untied(self) -> list[str]:
        """The switches on the indices that were seen both ways, and never at their threshold."""
        missed = (z for z, seen in self._signs.items() if seen == {-1, 1} and _can_tie(z))
        names = self.plan.case.abbreviations
        return list(dict.fromkeys(f"{text(-z if is_negated(z) else z, names)} = 0" for z in missed))

    def unreached(self) -> list[str]:
        names = self.plan.case.abbreviations
        missing = (own for own in product(self.gates, (True, False)) if own not in self._seen)
        return list(dict.fromkeys(_said(gate, holds, names) for gate, holds in missing))
