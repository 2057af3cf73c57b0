"""Writing out ghosts and stages near an end, value by value.

Claims are about the step, so neither is state of its own. A stage cannot be written out once for
all points here, since an end equation may give it where its own equation does not hold.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

from verifier import effort
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.linear import AffineParts, affine_parts
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import Expr, Shift, Variable, leaf_order, symbols_of
from verifier.lattice.reading import Lattice
from verifier.lattice.structural_analysis import best_matching
from verifier.model.region import Ends, Region

_ANY_ROW = 1_000


class PlainRow(NamedTuple):
    formula: Expr
    used: list[Expr]
    """The rows that were solved for a ghost or a stage."""
    slopes: list[Expr]
    """What they were divided by."""
    left: list[Variable]
    """The ghosts and stages that no row gives outright."""


class Bookkeeping:
    """Which row gives which value depends on that value alone, so all rows agree on it."""

    def __init__(self, lattice: Lattice, region: Region, stages: Collection[str]):
        self.lattice, self.region, self.stages = lattice, region, stages
        self._giving: dict[Variable, Expr | None] = {}

    def is_hidden(self, value: Variable) -> bool:
        """A ghost that its equation ties to the next ghost, as in time, is a value like any."""
        if value.unknown in self.stages:
            return True
        return not self.region.is_inside(value) and self._coupled(value) is not None

    def written_out(self, formula: Expr) -> PlainRow:
        hidden, given = self._hidden_in(formula), dict[Variable, Expr]()
        for value in hidden:
            if len(hidden) <= effort.MOST_VALUES_WRITTEN_OUT and (row := self._row_for(value)):
                given[value] = row
                hidden += [z for z in self._hidden_in(row) if z not in hidden]
        used, slopes = list(given.values()), list[Expr]()
        while given:
            value, row = given.popitem()
            if parts := _solved(row, value):
                put = replacing({value: parts.root})
                formula, given = put(formula), {z: put(own) for z, own in given.items()}
                slopes = [*map(put, slopes), parts.slope]
        return PlainRow(formula, used, slopes, self._hidden_in(formula))

    def _hidden_in(self, formula: Expr) -> list[Variable]:
        return list(filter(self.is_hidden, self.region.values(formula)))

    def _row_for(self, value: Variable) -> Expr | None:
        if own := self._own_row(value):
            return own
        if value not in self._giving:
            values, rows = self._coupled(value) or ([], [])
            weights = [[self._suitability(row, z) for row in rows] for z in values]
            self._giving |= dict.fromkeys([value, *values])
            self._giving |= {values[k]: rows[j] for k, j in best_matching(weights).items()}
        return self._giving[value]

    def _suitability(self, row: Expr, value: Variable) -> int:
        """Best is a row with few other ghosts and stages, but any is far better than none."""
        extra = sum(map(self._is_extra, self.region.values(row)))
        return max(_ANY_ROW - extra, 1) if _solved(row, value) else 0

    def _own_row(self, value: Variable) -> Expr | None:
        """The equation of a stage, where it holds."""
        label = self.lattice.structure.given_by.get(value.name)
        if value.name not in self.stages or label is None:
            return None
        equation = self.lattice.equations[label]
        own = [z for z in symbols_of(Variable, [equation]) if z.name == value.name]
        return next(self._rows_with(value, equation), None) if len(own) == 1 else None

    def _rows_with(self, value: Variable, equation: Expr, ends: Ends = ()) -> Iterator[Expr]:
        for leaf in symbols_of(Variable, [equation]):
            move = Shift(tuple(a - b for a, b in zip(value.shift, leaf.shift, strict=True)))
            row = leaf.name == value.name and self.region.row("", equation, move, ends)
            if row and value in row.formula.leaves:
                yield row.formula

    def _end_rows(self, value: Variable) -> list[Expr]:
        """Without any, a stage may still occur in one row alone, which then only gives it."""
        ends = self.region.boundary.equations
        found = [row for _, e, at in ends for row in self._rows_with(value, e, at)]
        inner = (row for e in self.lattice.equations.values() for row in self._rows_with(value, e))
        return found or (only if len(only := list(inner)) == 1 else [])

    def _coupled(self, value: Variable) -> tuple[list[Variable], list[Expr]] | None:
        """The values that the end equations give along with this one. None if they go on."""
        values, rows = [value], list[Expr]()
        for own in values:
            if len(values) > effort.MOST_GHOSTS_TOGETHER:
                return None
            for row in self._end_rows(own):
                others = (z for z in self.region.values(row) if z not in values)
                values += [z for z in others if self._is_open(z)]
                rows += [] if row in rows else [row]
        return sorted(values, key=leaf_order), sorted(rows, key=str)

    def _is_extra(self, value: Variable) -> bool:
        return value.name in self.stages or not self.region.is_inside(value)

    def _is_open(self, value: Variable) -> bool:
        return self._is_extra(value) and self._own_row(value) is None


def _solved(row: Expr, value: Variable) -> AffineParts | None:
    """None unless the row is linear in the value, which must not cancel."""
    parts = affine_parts(row, value) if value in row.leaves else None
    with suppress(NoValue, TooLarge):
        return parts if parts and not Field().is_zero(parts.slope) else None
    return None
