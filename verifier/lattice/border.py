"""The border of a range: the rows that are too near an end for a proof about the interior.

Along each index a point lies near the low end, near the high end, or in the middle. That gives
finitely many regions, in each of which the rows are the same for every large N.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product
from math import ceil

from verifier import effort
from verifier.expressions.conditions import linear_form
from verifier.expressions.functions import has_kink
from verifier.expressions.substitution import shift
from verifier.expressions.tree import (
    ONE,
    Expr,
    Index,
    Shift,
    Variable,
    index,
    number,
    symbols_of,
    walk,
)
from verifier.lattice.free_data import has_free_data
from verifier.lattice.reading import Lattice, lattice_of, own_window
from verifier.lattice.whole_step import whole_step
from verifier.model.case import Case
from verifier.model.ends import Side
from verifier.model.region import Boundary, IndexView, Region, Row, boundary_of
from verifier.model.window import Window, stencil


class Border:
    """`cases` share their ranges. `formulas` are further ones that must fit in the middle."""

    def __init__(
        self, cases: Sequence[Case], formulas: Iterable[Expr] = (), lattice: Lattice | None = None
    ):
        self.cases, self.formulas = cases, list(formulas)
        self.lattice, self.indices = lattice or lattice_of(cases[0]), cases[0].space.indices
        self.ranged = [self.indices.index(name) for name in cases[0].ranges]

    @cached_property
    def _reach(self) -> list[int]:
        """For each index, how many intervals the widest stencil spans, with its base point."""
        ends = (end.equation.residual for case in self.cases for end in case.ends.values())
        windows = [*map(own_window, self.cases), *map(self._box, (*ends, *self.formulas))]
        return [max(own) - 1 for own in zip(*(w.shape for w in windows), strict=True)]

    def _box(self, formula: Expr) -> Window:
        return Window.around([*stencil([formula]), self.lattice.space.origin], self.indices)

    @cached_property
    def depth(self) -> list[int]:
        """How far from an end a proof about the interior has all its rows.

        It may lay the whole step on any window that holds the row, and on a margin of one point.
        """
        depth = [k + 1 for k in self._reach]
        for case in self.cases:
            if defined := lattice_of(case).defined:
                step = own_window(whole_step(case, defined).case).shape
                depth = [
                    max(k, own + r) for k, own, r in zip(depth, step, self._reach, strict=True)
                ]
        most = effort.MOST_ROWS_SET_APART // max(len(self.ranged), 1) ** 2
        return [
            k + max(j for j in own if j <= most)
            for k, own in zip(depth, self._switches, strict=True)
        ]

    @cached_property
    def _switches(self) -> list[list[int]]:
        """For each index, how far from an end a switch or a kink, such as i < 3, lies."""
        boundary, found = boundary_of(self.cases[0]), [[0] for _ in self.indices]
        formulas = [*self.formulas, *(e for case in self.cases for e in case.residuals.values())]
        formulas += [end.equation.residual for case in self.cases for end in case.ends.values()]
        for z in (part.args[0] for part in walk(*formulas) if has_kink(part)):
            for axis, side in product(self.ranged, Side):
                slope = (linear_form(z) or {}).get(index(self.indices[axis]))
                if slope and boundary.ranges[axis].bound(side) is not None:
                    rest = linear_form(boundary.face(((axis, side),)).fix(z)) or {}
                    place = -Fraction(rest.pop(ONE, 0)) / slope * side.value
                    found[axis] += [] if rest else [ceil(place)]
        return found

    @cached_property
    def restricting(self) -> list[int]:
        """The indices whose ends may rule out values that are far from them.

        The data of an evolution stay free beside an end in space. They do not after a first step,
        under a constraint, where an end fixes the nodes, or on a very short lattice. What is ruled
        out at one end then spreads to the others.
        """
        time, boundary = self.lattice.time, boundary_of(self.cases[0])
        ends = [(case, end) for case in self.cases for end in case.ends.values()]
        is_started = any(time in map(self.indices.index, end.at) for _, end in ends)
        switched = [axis for axis in self.ranged if self._has_a_switch(axis)]
        is_started |= time in switched
        places_nodes = not all(
            case.space.has_dependent(end.equation.residual) for case, end in ends
        )
        if is_started or places_nodes or ((ends or switched) and not self._evolves):
            return [axis for axis in self.ranged if axis != time or is_started]
        return [axis for axis in self.ranged if self._is_short(boundary, axis)]

    def _has_a_switch(self, axis: int) -> bool:
        """Such a switch can give a start or an end, just as an end equation does."""
        parts = walk(*(e for case in self.cases for e in case.residuals.values()))
        return any(has_kink(z) and index(self.indices[axis]) in z.leaves for z in parts)

    @property
    def _evolves(self) -> bool:
        """Whether every equation of the whole step leads on from one layer to the next."""
        for case in self.cases:
            step = whole_step(case, lattice_of(case, self.lattice.time_index).defined).case
            own = lattice_of(step, self.lattice.time_index)
            used = (symbols_of(Variable, [equation]) for equation in own.equations.values())
            layers = (
                {own.layer(z) for z in values if step.space.has_dependent(z)} for values in used
            )
            if own.defined or any(len(known) < 2 for known in layers):
                return False
            if not all(has_free_data(own, axis) for axis in self.ranged if axis != own.time):
                return False
        return not self.lattice.time_note

    def _is_short(self, boundary: Boundary, axis: int) -> bool:
        length = _whole_length(boundary, axis)
        return length is not None and length < 2 * self.depth[axis]

    def regions(self, boundary: Boundary, anchored: Collection[int] = ()) -> list[Region]:
        """Those with the fewest ends first. Along an `anchored` index each has all its ends."""

        def spans(axis: int) -> list[IndexView]:
            length = _whole_length(boundary, axis)
            if length is not None and (axis in anchored or self._is_short(boundary, axis)):
                return [IndexView(0, length)]
            ends = list(map(IndexView.at, boundary.ranges[axis].sides))
            return ends if axis in anchored else [IndexView(), *ends]

        def region(own: tuple[IndexView, ...]) -> Region:
            room = (k * (1 + span.is_fixed) for k, span in zip(self.depth, own, strict=True))
            return Region(boundary, own, tuple(room))

        found = product(*map(spans, range(len(self.indices))))
        return [region(own) for own in sorted(found, key=lambda own: sum(s.is_fixed for s in own))]

    @cached_property
    def middle(self) -> Callable[[Expr], Expr]:
        """Gives a formula as it reads far from the ends, where a switch such as i == 0 is off."""
        views = (IndexView(),) * len(self.indices)
        return Region(boundary_of(self.cases[0]), views, tuple(self.depth)).live

    def is_anchored(self, region: Region) -> bool:
        """Whether every end that may rule out a witness is in sight."""
        ranges, spans = region.boundary.ranges, region.spans
        return all(spans[a].end(s) is not None for a in self.restricting for s in ranges[a].sides)

    def small_lattices(self, axes: Collection[int]) -> Iterator[dict[str, Expr]]:
        """The two least sizes for which no stencil reaches both ends of these indices."""
        boundary, least = boundary_of(self.cases[0]), dict[str, int]()
        sized = {z for a in axes for z in symbols_of(Index, [boundary.ranges[a].length or ONE])}
        for axis in self.ranged:
            form = linear_form(boundary.ranges[axis].length or ONE) or {}
            wanted = 2 * (max(self._reach[axis], 1) + max(self._switches[axis])) - form.pop(ONE, 0)
            for size in sized.intersection(form):
                enough = ceil(Fraction(wanted) / sum(form.values()))
                least[size.name] = max(least.get(size.name, 1), enough)
        for more in range(2 if least else 1):
            yield {name: number(k + more) for name, k in sorted(least.items())}

    def surplus(self, axis: int) -> int:
        """How many more rows than values a line across the range has, at each step."""
        space, boundary = self.lattice.space, boundary_of(self.cases[0])
        boundary = boundary.sized(next(self.small_lattices([axis])))
        length = _whole_length(boundary, axis)
        if length is None or length > effort.MOST_POINTS_AT_AN_END:
            return 0
        line = (
            IndexView(0, length) if a == axis else IndexView() for a in range(len(self.indices))
        )
        region = Region(boundary, tuple(line), tuple(self.depth))
        rows = self.rows(region, self.lattice.equations.items())
        values = (space.value(u, move) for u in space.unknowns for move in self.moves(region))
        count = sum(space.has_dependent(row.formula) for row in rows)
        return count - sum(map(region.exists, symbols_of(Variable, values)))

    def moves(self, region: Region) -> list[Shift]:
        """The base points of the rows of a region, nearest to its own first."""

        def offsets(axis: int, span: IndexView) -> range:
            beyond, depth = self._reach[axis], self.depth[axis]
            low = 1 - depth if span.low is None else span.low - beyond
            high = depth - 1 if span.high is None else span.high + beyond
            return range(low, high + 1) if span.is_fixed else range(1)

        found = product(*(offsets(axis, span) for axis, span in enumerate(region.spans)))
        return sorted(map(Shift, found), key=lambda move: sum(map(abs, move)))

    def rows(self, region: Region, inner: Iterable[tuple[str, Expr]]) -> Iterator[Row]:
        """Those of the end equations first."""
        moves = self.moves(region)
        for label, equation, ends in (*region.boundary.equations, *((k, e, ()) for k, e in inner)):
            yield from filter(None, (region.row(label, equation, m, ends) for m in moves))

    def window(self, region: Region, formulas: Iterable[Expr]) -> Window:
        """Around the formulas, with room for the end equations and for the rows next to them."""
        points, origin = stencil(formulas), self.lattice.space.origin
        own = self.cases[0].window
        for corner in product(*({s.low, s.high} - {None} or {0} for s in region.spans)):
            there = Shift(tuple(k or 0 for k in corner))
            for _, equation, ends in region.boundary.equations:
                if all(region.spans[a].end(side) == there[a] for a, side in ends):
                    points += stencil([shift(equation, there, self.indices)])
            inward = [
                (k, k + length - 1) if k == s.low else (k - length + 1, k) if s.is_fixed else pair
                for k, s, length, *pair in zip(
                    there, region.spans, own.shape, own.low, own.high, strict=True
                )
            ]
            points += [Shift(tuple(own)) for own in zip(*inward, strict=True)]
        window = self._with_its_rows(region, Window.around(points or [origin], self.indices))
        return self._with_its_past(region, window) if self.is_anchored(region) else window

    def _with_its_rows(self, region: Region, window: Window) -> Window:
        """A row at an end may use positions beyond it, as dx does. It must fit if its values do."""
        inside, points = set(window.points()), [window.low, window.high]
        for equation in lattice_of(self.cases[0]).equations.values():
            for move in self.moves(region) if self._overhangs(equation) else ():
                there = region.live(shift(equation, move, self.indices))
                values = region.values(there)
                if values and all(z.shift in inside and region.exists(z) for z in values):
                    points += stencil([there])
        return Window.around(points, self.indices)

    def _overhangs(self, equation: Expr) -> bool:
        values = filter(self.lattice.space.has_dependent, symbols_of(Variable, [equation]))
        boxes = (Window.around(stencil(own), self.indices) for own in (values, [equation]))
        return len(set(boxes)) > 1 or any(map(self._has_a_switch, self.ranged))

    def _with_its_past(self, region: Region, window: Window) -> Window:
        """After a first step, the window needs all that its last layer depends on."""
        time, low, high = self.lattice.time, list(window.low), list(window.high)
        if time not in self.restricting or not region.spans[time].is_fixed:
            return window
        layers = window.shape[time] - 1
        for axis in self.lattice.across:
            span, room = region.spans[axis], layers * (self.depth[axis] - 1)
            low[axis] -= room * (span.low is None)
            high[axis] += room * (span.high is None)
        return Window(self.indices, Shift(tuple(low)), Shift(tuple(high)))


def _whole_length(boundary: Boundary, axis: int) -> int | None:
    length = boundary.ranges[axis].length
    return None if length is None else length.whole


@lru_cache(maxsize=32)
def notes_on_ends(case: Case) -> list[str]:
    """Warnings that the end equations may not say what was meant."""
    border = Border([case])
    return list(filter(None, [_surplus_note(border), next(_corner_notes(border), "")]))


@lru_cache(maxsize=32)
def has_disputed_corner(case: Case) -> bool:
    """Whether an end equation is overruled somewhere, although its value exists there."""
    return any(_corner_notes(Border([case])))


def _corner_notes(border: Border) -> Iterator[str]:
    boundary = boundary_of(border.cases[0])
    corners = (r for r in border.regions(boundary) if sum(span.is_fixed for span in r.spans) > 1)
    for region, (label, equation, ends) in product(corners, boundary.equations):
        for move in border.moves(region) if len(region.values(equation)) == 1 else ():
            if all(move[axis] == region.spans[axis].end(side) for axis, side in ends):
                row = region.fix(shift(equation, move, border.indices))
                there = region.values(row)
                if there and (first := region.overruling(equation, move, ends)):
                    yield (
                        f"{first} and {label} disagree on {region.name(there[0])}, and {first} is "
                        "taken to hold there; an equation for that corner would come before both"
                    )


def _surplus_note(border: Border) -> str:
    """End equations may stand beside rows of the interior that they were meant to replace."""
    if len(border.lattice.equations) != len(border.lattice.space.unknowns):
        return ""
    crowded = [border.indices[axis] for axis in border.ranged if border.surplus(axis) > 0]
    return "".join(
        f"along {name} there are more equations than values, and the verdicts take all of them to "
        "hold. An end equation replaces no row: the interior holds wherever its values exist. "
        f"Give such rows by a switch in the interior, as in A if {name} == 1 else B"
        for name in crowded[:1]
    )
