"""A scheme evaluated with mpmath on a patch of lattice points, before or after group elements.

A flow without a closed form is integrated by Gragg's midpoint rule with extrapolation. mpmath's
own `odefun` takes seconds for each point at 50 digits, and is out of reach at 1,000.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

from mpmath import isfinite, libmp, mp, mpf, workprec

from verifier import effort
from verifier.expressions.conditions import Condition
from verifier.expressions.tree import Expr, Index, Shift, Variable
from verifier.model.case import PointMap, VectorField
from verifier.model.window import Window
from verifier.numeric.balls import bits_for
from verifier.numeric.mpmath_values import NO_SIZE, Column, Columns, Float, is_real, size

State = list[Any]
_LEAST_SHARE = Fraction(1, 4**4)


def integrate(
    speed: Callable[[State], State], start: State, time: Fraction, bits: int
) -> State | None:
    """The state after `time`, or None if the path cannot be followed that far."""
    with workprec(2 * bits):
        state, left, share = start, Fraction(1), Fraction(1)
        for _ in range(effort.MOST_INTEGRATION_STEPS):
            span = time * min(share, left)
            found = _extrapolated(speed, state, mpf(span.numerator) / span.denominator, bits)
            if found is None:
                share /= 4
            else:
                state, left, share = found, left - min(share, left), 2 * share
            if not left:
                return state
            if share < _LEAST_SHARE:
                break
    return None


def _midpoints(speed: Callable[[State], State], start: State, span: Any, steps: int) -> State:
    step = span / steps
    before, now = start, [z + step * v for z, v in zip(start, speed(start), strict=True)]
    for _ in range(steps - 1):
        before, now = now, [z + 2 * step * v for z, v in zip(before, speed(now), strict=True)]
    return now


def _extrapolated(
    speed: Callable[[State], State], start: State, span: Any, bits: int
) -> State | None:
    row: list[State] = []
    for level in range(1, bits // 6 + 8):
        new = [_midpoints(speed, start, span, 2 * level)]
        for back, old in enumerate(row, 1):
            ratio = mpf(level) ** 2 / (level - back) ** 2 - 1
            new.append([a + (a - b) / ratio for a, b in zip(new[-1], old, strict=True)])
        if not all(map(isfinite, new[-1])):
            return None
        if row:
            triples = zip(new[-1], row[-1], start, strict=True)
            error = max(abs(a - b) / (abs(a) + abs(z) or 1) for a, b, z in triples)
            if error < mpf(2) ** -bits:
                return new[-1]
            if error > mpf(2) ** (12 - 5 * level):  # too slow: a shorter step will do better
                return None
        row = new
    return None


Values = dict[str, Column]
"""Each variable at every point of the patch."""
_PRECISION_ROUNDS, _AGREEING_BITS = 4, 30


class NumericFlow(NamedTuple):
    """A group element that has no closed form, and is integrated."""

    generator: VectorField
    time: Fraction


@dataclass(frozen=True)
class Reading:
    """The largest relative residual among the windows that lie inside every domain."""

    largest: Float
    equation: str
    index: Shift
    inside: int
    outside: int
    breaches: Mapping[int, Float] = field(default_factory=dict)
    """If every window breaks a condition: for each, the value of the first that it breaks."""

    def is_zero(self, digits: int) -> bool:
        return self.inside > 0 and size(self.largest) < -digits * 3.33

    def repeats(self, coarser: "Reading") -> bool:
        """Whether it shows what one at a lower precision did, so that rounding is not the cause."""
        if self.inside and coarser.inside:
            return _agree(self.largest, coarser.largest)
        before = coarser.breaches
        return bool(self.breaches and before) and all(
            _agree(value, before[window]) for window, value in self.breaches.items()
        )


def _agree(value: Float, coarser: Float) -> bool:
    """Whether two real values that are not 0 have the same first bits."""
    change = libmp.mpf_sub(value, coarser, 53)
    return is_real(change) and size(change) < size(value) - _AGREEING_BITS


@dataclass(frozen=True)
class Patch:
    """The window, laid at each point of the box `bases`."""

    window: Window
    bases: Window
    constant: Callable[[Expr, int], Float]
    """The value of a parameter at a precision."""

    @cached_property
    def box(self) -> Window:
        return self.bases.widened(self.window)

    def _positions(self, part: Window, offsets: Shift) -> list[int]:
        """Where the points of `part`, moved by `offsets`, are in a column."""
        found = [0]
        for low, high, first, length, k in zip(
            part.low, part.high, self.box.low, self.box.shape, offsets, strict=True
        ):
            along = range(low + k - first, high + k - first + 1)
            found = [outer * length + i for outer in found for i in along]
        return found

    def columns(self, values: Values, bits: int, part: Window | None = None) -> Columns:
        """An evaluator of formulas at every base point in `part`, by default the whole patch."""
        box = part or self.box

        def of_leaf(leaf: Expr) -> Column:
            if isinstance(leaf, Variable):
                column = values[leaf.name]
                return (
                    column
                    if len(column) == 1
                    else [column[i] for i in self._positions(box, leaf.shift)]
                )
            if isinstance(leaf, Index):
                axis = box.indices.index(leaf.name)
                own = [libmp.from_int(k) for k in range(box.low[axis], box.high[axis] + 1)]
                inner, outer = prod(box.shape[axis + 1 :]), prod(box.shape[:axis])
                return [k for k in own for _ in range(inner)] * outer
            return [self.constant(leaf, bits)]

        return Columns(bits, of_leaf)

    def broken(
        self, values: Values, conditions: Sequence[Condition], bits: int
    ) -> dict[int, Float]:
        """The windows, by their place in `bases`, each with the first value that fails there."""
        found: dict[int, Float] = {}
        for condition in conditions:
            moves = self.window.moves(condition.expr)
            if moves:
                part = self.bases.widened(Window.around(moves, self.box.indices))
                at = self.columns(values, bits, part)
                if all(holds := at.holds(condition)):
                    continue
                copies = part.size // len(holds)
                column, places = at(condition.expr) * copies, self._positions(part, moves[0])
                rows = zip(places, column, holds * copies, strict=True)
                bad = {place: value for place, value, good in rows if not good}
                for move in moves:
                    both = Shift(tuple(a + b for a, b in zip(move, moves[0], strict=True)))
                    places = self._positions(self.bases, both)
                    found = {i: bad[p] for i, p in enumerate(places) if p in bad} | found
        return found

    def moved(self, values: Values, element: PointMap | NumericFlow, bits: int) -> Values:
        if isinstance(element, PointMap):
            at = self.columns(values, bits)
            return values | {name: at(image) for name, image in element.images.items()}
        whole = {name: column * (self.box.size // len(column)) for name, column in values.items()}
        ends = [
            self._integrate(
                {name: column[i] for name, column in whole.items()}, point, element, bits
            )
            for i, point in enumerate(self.box.points())
        ]
        return values | {name: [end[name] for end in ends] for name in element.generator}

    def _integrate(
        self, start: dict[str, Float], point: Shift, element: NumericFlow, bits: int
    ) -> dict[str, Float]:
        names = list(element.generator)
        here = Patch(
            Window.around([], self.box.indices),
            Window.around([point], self.box.indices),
            self.constant,
        )

        def speed(state: State) -> State:
            now = start | {name: z._mpf_ for name, z in zip(names, state, strict=True)}
            at = here.columns({name: [z] for name, z in now.items()}, 2 * bits)
            return [mp.make_mpf(at(element.generator[name])[0]) for name in names]

        end = integrate(speed, [mp.make_mpf(start[name]) for name in names], element.time, bits)
        return {name: end[i]._mpf_ if end else libmp.fnan for i, name in enumerate(names)}


@dataclass(frozen=True)
class Trial:
    """Values on a patch, the group elements to push them through, and what must then hold."""

    patch: Patch
    start: Callable[[Patch, int], Values]
    equations: Mapping[str, Expr]
    assumptions: Sequence[Condition]
    start_conditions: Sequence[Condition] = ()
    word: Sequence[PointMap | NumericFlow] = ()

    def _stages(self, bits: int) -> Iterator[tuple[Values, dict[int, Float]]]:
        """The values after each step, and the windows that have left a domain so far."""
        patch, values = self.patch, self.start(self.patch, bits)
        outside = patch.broken(values, [*self.start_conditions, *self.assumptions], bits)
        for element in self.word:
            if isinstance(element, PointMap):
                outside = patch.broken(values, element.conditions, bits) | outside
            yield values, outside
            values = patch.moved(values, element, bits)
            outside = patch.broken(values, self.assumptions, bits) | outside
        yield values, outside

    def values(self, bits: int) -> tuple[Values, set[int]]:
        """The values at the end, and the windows that left a domain on the way."""
        *_, (values, outside) = self._stages(bits)
        return values, set(outside)

    def _read(self, bits: int) -> Reading:
        bases = self.patch.bases
        for stage in self._stages(bits):
            values, breaches = stage
            if len(breaches) == bases.size:
                first = next(iter(self.equations))
                return Reading(libmp.fzero, first, bases.low, 0, bases.size, breaches)
        outside = set(breaches)
        at = self.patch.columns(values, bits, bases)
        relative = {name: at.relative(equation) for name, equation in self.equations.items()}
        relative = {name: column * (bases.size // len(column)) for name, column in relative.items()}
        outside |= {
            i for column in relative.values() for i, z in enumerate(column) if not is_real(z)
        }
        inside = [i for i in range(bases.size) if i not in outside]
        sizes = ((size(column[i]), -i, name) for name, column in relative.items() for i in inside)
        _, place, name = max(sizes, default=(NO_SIZE, 0, next(iter(relative))))
        largest = relative[name][-place] if inside else libmp.fzero
        return Reading(largest, name, list(bases.points())[-place], len(inside), len(outside))

    def read(self, digits: int, guard_bits: int = 0) -> Reading:
        """Guard digits grow until cancellation is absorbed, or the residual stops shrinking."""
        bits = bits_for(digits) + guard_bits
        reading = self._read(bits)
        integrates = any(isinstance(element, NumericFlow) for element in self.word)
        # Integration at half the precision is far cheaper than at twice.
        is_open = integrates and reading.inside and not reading.is_zero(digits)
        if is_open and reading.repeats(self._read(bits_for(digits) // 2 + guard_bits)):
            return reading
        for _ in range(bool(reading.inside) if integrates else _PRECISION_ROUNDS):
            if reading.is_zero(digits):
                break
            bits, before = 2 * bits, reading
            reading = self._read(bits)
            if reading.repeats(before):
                break
        return reading
