"""Which values exist, and which equations hold, around one point of a lattice that ends.

A value exists if it lies in the range, or if an end equation names it: then it is a ghost.
Positions go on beyond the ends. An equation holds wherever all its values exist, and one of them
lies in the range along the indices that run in it. Each place where it does is a row.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from verifier.expressions.conditions import NOT_NEGATIVE, Condition, linear_form
from verifier.expressions.functions import JUMP, is_call
from verifier.expressions.linear import affine_parts, form_expr
from verifier.expressions.printing import offset_text
from verifier.expressions.space import Space
from verifier.expressions.substitution import Rewriter, replacing, shift, substitute
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Parameter,
    Shift,
    Variable,
    index,
    parameter,
    symbols_of,
    variable,
    walk,
)
from verifier.model.case import Axis, Case
from verifier.model.ends import Range, Side, collected
from verifier.model.window import Window, stencil

Ends = tuple[tuple[int, Side], ...]
"""The places of some indices, each with one of its ends."""


class Row(NamedTuple):
    label: str
    formula: Expr
    """With the indices that the region fixes put in."""


class IndexView(NamedTuple):
    """One index, seen from the base point. With neither end in sight, that point is any."""

    low: int | None = None
    high: int | None = None
    """The offsets of the ends that are in sight."""

    @classmethod
    def at(cls, side: Side) -> IndexView:
        return cls(low=0) if side is Side.LOW else cls(high=0)

    def end(self, side: Side) -> int | None:
        return self.low if side is Side.LOW else self.high

    def has(self, offset: Fraction | int) -> bool:
        return (self.low is None or offset >= self.low) and (
            self.high is None or offset <= self.high
        )

    @property
    def is_fixed(self) -> bool:
        return self != (None, None)


@dataclass(frozen=True)
class Boundary:
    """The ranges and the end equations of a case. A size is an Index here, and so is whole."""

    space: Space
    ranges: tuple[Range, ...]
    equations: tuple[tuple[str, Expr, Ends], ...]
    sizes: tuple[tuple[str, Expr], ...]
    """What stands for each size: that Index, or a number."""
    grid: tuple[Axis, ...] = ()
    """If given, each position is written on its own axis, which saves most lattice equations."""

    def sized(self, values: Mapping[str, Expr]) -> Boundary:
        """The boundary of the one lattice on which some sizes have these values."""
        put = replacing({index(name): value for name, value in values.items()})
        ranges = tuple(own.map(put).map(collected) for own in self.ranges)
        return replace(self, ranges=ranges, sizes=tuple((k, put(v)) for k, v in self.sizes))

    def rank(self, equation: Expr, ends: Ends) -> tuple[int, bool, list[tuple[bool, int]]]:
        """A corner comes before a side, and a side before the start, which has no last end.

        A side that is written for the new layer, as u[n+1,0] = 1 is, comes after the start.
        """
        values = [z for z in symbols_of(Variable, [equation]) if self.space.has_dependent(z)]
        times = {a for _, _, at in self.equations for a, _ in at if self.ranges[a].length is None}
        is_late = any(a not in dict(ends) and all(z.position[a] > 0 for z in values) for a in times)
        return -len(ends), is_late, [(self.ranges[axis].length is None, axis) for axis, _ in ends]

    def face(self, ends: Ends) -> Region:
        """The region at these ends, with nothing known of the other indices."""
        sides = dict(ends)
        axes = range(len(self.ranges))
        return Region(
            self, tuple(IndexView.at(sides[a]) if a in sides else IndexView() for a in axes)
        )

    @cached_property
    def ghosts(self) -> dict[tuple[str, Ends, tuple[Fraction, ...]], list[str]]:
        """The end equations that name each ghost: a variable, and its offsets from some ends."""
        found: dict[tuple[str, Ends, tuple[Fraction, ...]], list[str]] = {}
        for label, equation, ends in self.equations:
            for value in self.face(ends).values(equation):
                offsets = tuple(value.position[axis] for axis, _ in ends)
                if any(k * side.value < 0 for k, (_, side) in zip(offsets, ends, strict=True)):
                    labels = found.setdefault((value.unknown, ends, offsets), [])
                    labels += [] if label in labels else [label]
        return found


@lru_cache(maxsize=32)
def boundary_of(case: Case) -> Boundary:
    indices = case.space.indices
    whole = replacing({parameter(name): index(name) for name in case.sizes})
    return Boundary(
        case.space,
        tuple(case.ranges.get(i, Range(None, None)).map(whole) for i in indices),
        tuple(
            (label, end.equation.residual, tuple((indices.index(i), s) for i, s in end.at.items()))
            for label, end in case.ends.items()
        ),
        tuple((name, index(name)) for name in case.sizes),
        case.grid,
    )


@dataclass(frozen=True)
class Region:
    """The lattice as it is seen from a base point that lies on some of its ends."""

    boundary: Boundary
    spans: tuple[IndexView, ...]
    clearance: tuple[int, ...] = ()
    """For each index, how far the ends that are out of sight lie from the base point at least."""

    @property
    def space(self) -> Space:
        return self.boundary.space

    def base(self, axis: int) -> Expr:
        """The value of an index at the base point."""
        for side, bound in self.boundary.ranges[axis].sides.items():
            if (end := self.spans[axis].end(side)) is not None:
                return bound - end
        return index(self.space.indices[axis])

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """What the clearance says of the indices that run, and of the sizes."""
        found = []
        for axis, room in enumerate(self.clearance):
            own, span = self.boundary.ranges[axis], self.spans[axis]
            hidden = {side: b for side, b in own.sides.items() if span.end(side) is None}
            found += [side.value * (self.base(axis) - b) - room for side, b in hidden.items()]
            found += [own.length - 2 * room] if own.length and len(hidden) == 2 else []
        gaps = dict.fromkeys(map(collected, found))
        return tuple(Condition(gap, NOT_NEGATIVE) for gap in gaps if gap.leaves)

    @cached_property
    def fix(self) -> Callable[[Expr], Expr]:
        """Puts in the indices that are fixed here, and settles the switches that they decide."""
        return Rewriter(lambda expr: self._settled(self._on_its_axis(expr)), self._fixed)

    @cached_property
    def _axes(self) -> dict[str, int]:
        return {axis.variable: place for place, axis in enumerate(self.boundary.grid)}

    def _on_its_axis(self, expr: Expr) -> Expr:
        if not (isinstance(expr, Variable) and expr.name in self._axes):
            return expr
        axis = self._axes[expr.name]
        return self.space.at(expr.name, self.space.along(axis, expr.shift[axis]))

    def _moves(self, expr: Expr, window: Window) -> Iterable[Shift]:
        """Those that fit. Of the moves that make a formula of positions the same, one will do."""
        if symbols_of(Index, (part for part in walk(expr) if is_call(part, JUMP))):
            return self._live_moves(expr, window)
        places = (z for z in expr.leaves if isinstance(z, (Variable, Index)))
        axes = [self._axes.get(z.name) for z in places]
        if None in axes:
            return window.moves(expr)
        used = [axis for axis in axes if axis is not None]
        return {tuple(move[a] for a in used): move for move in window.moves(expr)[::-1]}.values()

    def _live_moves(self, expr: Expr, window: Window) -> list[Shift]:
        """The values of a branch that an index switches off need not fit."""
        indices, fitting = self.space.indices, window.moves(expr)
        own = Window.around(stencil([expr]), indices)
        back = Window(
            indices, *(Shift(tuple(-k for k in corner)) for corner in (own.high, own.low))
        )
        inside = set(window.points())

        def fits(move: Shift) -> bool:
            points = stencil([self.live(shift(expr, move, indices))])
            return bool(points) and inside.issuperset(points)

        others = (move for move in window.widened(back).points() if move not in fitting)
        return [*fitting, *filter(fits, others)]

    @cached_property
    def _fixed(self) -> dict[Expr, Expr]:
        indices = {index(name): self.base(axis) for axis, name in enumerate(self.space.indices)}
        return indices | {parameter(name): value for name, value in self.boundary.sizes}

    def _settled(self, expr: Expr) -> Expr:
        """A switch is settled by a constant, or by a multiple of one of the conditions."""
        form = linear_form(expr.args[0]) if is_call(expr, JUMP) else None
        if form is None:
            return expr
        constant = form.pop(ONE, 0)
        if not form:
            return ONE if constant > 0 else ZERO
        for gap, _ in self.conditions:
            known = linear_form(gap) or {}
            least = known.pop(ONE, 0)
            if known.keys() == form.keys():
                ratio, *others = {Fraction(form[z]) / known[z] for z in form}
                rest = constant - ratio * least
                if not others and (rest > 0) == (ratio > 0):
                    return ONE if rest > 0 else ZERO
        return expr

    @cached_property
    def live(self) -> Callable[[Expr], Expr]:
        """Settles the same switches, and leaves the indices as they are."""

        def rule(expr: Expr) -> Expr:
            if not is_call(expr, JUMP):
                return expr
            settled = self._settled(JUMP(substitute(expr.args[0], self._fixed)))
            return expr if settled.args else settled

        return Rewriter(rule)

    def values(self, formula: Expr) -> list[Variable]:
        """The dependent ones. A dead branch has none, but a weight such as i is no switch."""
        has_index = any(isinstance(z, Index) for z in formula.leaves)
        found = symbols_of(Variable, [self.live(formula) if has_index else formula])
        return [z for z in found if z.field in self.space.dependent]

    def is_inside(self, value: Variable, apart_from: Ends = ()) -> bool:
        places = enumerate(zip(self.spans, value.shift, value.halves, strict=True))
        outside = (a for a, (span, k, half) in places if not (span.has(k) and span.has(k + half)))
        return {axis for axis, _ in apart_from}.issuperset(outside)

    def naming(self, value: Variable) -> list[tuple[str, Ends]]:
        """The end equations that have this value as a ghost."""
        found, position = [], value.position
        for (name, ends, offsets), labels in self.boundary.ghosts.items():
            seen = [self.spans[axis].end(side) for axis, side in ends]
            places = zip(ends, seen, offsets, strict=True)
            is_there = all(end is not None and position[a] == end + k for (a, _), end, k in places)
            if name == value.unknown and is_there and self.is_inside(value, ends):
                found += [(label, ends) for label in labels]
        return found

    def exists(self, value: Variable) -> bool:
        return self.is_inside(value) or bool(self.naming(value))

    def row(self, label: str, equation: Expr, move: Shift, ends: Ends = ()) -> Row | None:
        """The equation with its base point moved there, if it holds there."""
        if any(move[axis] != self.spans[axis].end(side) for axis, side in ends):
            return None
        moved = shift(equation, move, self.space.indices)
        values = self.values(moved)
        if ends and len(values) == 1 and self.overruling(equation, move, ends):
            return None
        is_anchored = not values or any(self.is_inside(z, ends) for z in values)
        return (
            Row(label, self.fix(moved)) if is_anchored and all(map(self.exists, values)) else None
        )

    def overruling(self, written: Expr, base: Shift, ends: Ends) -> str | None:
        """An end equation that comes first, and gives the one value of this row another constant.

        Both cannot hold, as at the lid of a cavity or where a hot rod is quenched.
        """
        row = self.fix(shift(written, base, self.space.indices))
        if len(values := self.values(row)) != 1:
            return None
        (value,), rank = values, self.boundary.rank
        own = affine_parts(row, value)
        for label, equation, at in self.boundary.equations:
            is_first = own and rank(equation, at) < rank(written, ends)
            others = symbols_of(Variable, [equation]) if is_first else []
            same = [z for z in others if z.field in self.space.dependent]
            if own and len(same) == 1 and same[0].name == value.name:
                move = Shift(tuple(a - b for a, b in zip(value.shift, same[0].shift, strict=True)))
                first = self.row(label, equation, move, at)
                parts = first and affine_parts(first.formula, value)
                gap = collected(parts.root - own.root) if parts else ZERO
                if gap is not ZERO and all(isinstance(z, Parameter) for z in gap.leaves):
                    return label
        return None

    def rows(self, inner: Iterable[tuple[str, Expr]], window: Window) -> Iterator[Row]:
        """Those that fit the window, of the equations `inner` and of the end equations."""
        equations = (*((label, e, ()) for label, e in inner), *self.boundary.equations)
        for label, equation, ends in equations:
            for move in self._moves(equation, window):
                row = self.row(label, equation, move, ends)
                if row and linear_form(row.formula) != {}:
                    yield row

    def lay_conditions(self, conditions: Iterable[Condition], window: Window) -> list[Condition]:
        """Those on values that exist. One on a single position, as x >= 0, ends with the range."""

        def applies(condition: Condition) -> bool:
            values, used = self.values(condition.expr), symbols_of(Variable, [condition.expr])
            if values or len({z.shift for z in used}) > 1:
                return all(map(self.exists, values))
            return all(map(self.is_inside, used))

        box, indices = self.cut(window), self.space.indices
        laid = (
            Condition(shift(expr, move, indices), relation)
            for expr, relation in conditions
            for move in self._moves(expr, window if symbols_of(Variable, [expr]) else box)
        )
        return list(dict.fromkeys(c.map(self.fix) for c in laid if applies(c)))

    def cut(self, window: Window) -> Window:
        """The points of the range that are in the window, or nearest to it."""

        def inside(point: Shift) -> Shift:
            pairs = zip(point, self.spans, strict=True)
            raised = [(k if s.low is None else max(k, s.low), s) for k, s in pairs]
            return Shift(tuple(k if s.high is None else min(k, s.high) for k, s in raised))

        return Window(window.indices, inside(window.low), inside(window.high))

    def turned(self, names: Iterable[str]) -> tuple[Region, Callable[[Expr], Expr]]:
        """Where a map that exchanges the ends of these indices gets the values of a row from."""
        indices, spans = self.space.indices, list(self.spans)
        mirrors, running = dict[int, int](), dict[Expr, Expr]()
        for axis in map(indices.index, names):
            span, own = spans[axis], self.boundary.ranges[axis]
            mirrors[axis] = (span.low or 0) + (span.high or 0)
            spans[axis] = IndexView(*(None if k is None else mirrors[axis] - k for k in span[::-1]))
            running[index(indices[axis])] = own.mirror - index(indices[axis])

        def rule(expr: Expr) -> Expr:
            if not isinstance(expr, Variable) or expr.is_shared:
                return expr
            places = enumerate(zip(expr.shift, expr.halves, strict=True))
            cell = (mirrors[a] - k - half if a in mirrors else k for a, (k, half) in places)
            return variable(expr.name, Shift(tuple(cell)), indices, expr.site)

        return replace(self, spans=tuple(spans)), Rewriter(rule, running)

    def name(self, value: Variable) -> str:
        """As an end equation writes it: u[n+1,N-1]."""
        if value.is_shared:
            return value.name
        places = []
        for axis, offset in enumerate(value.position):
            form = linear_form(self.base(axis)) or {}
            place = offset + form.pop(ONE, 0)
            places.append(f"{form_expr(form)}{offset_text(place)}" if form else str(place))
        return f"{value.label}[{','.join(places)}]"


class PointNames(Mapping[Expr, str]):
    """For showing a formula of a region: every value by its point, and the steps of a grid."""

    def __init__(self, region: Region, case: Case, window: Window):
        even = (axis for axis in case.grid if axis.uniform)
        steps = ((z, a.step) for a in even for z in window.copies(a.difference(case.space)))
        self._region, self._steps = region, dict(steps)

    def __getitem__(self, expr: Expr) -> str:
        return self._region.name(expr) if isinstance(expr, Variable) else self._steps[expr]

    def __iter__(self) -> Iterator[Expr]:
        return iter(self._steps)

    def __len__(self) -> int:
        return len(self._steps) + 1  # The values are too many to list.
