"""The layers of runs as a .npz or .csv file, or as a picture."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from io import BytesIO, StringIO
from typing import Any, NamedTuple
from zipfile import ZipFile

import numpy as np

from verifier.marching.arrays import Values
from verifier.reports.drawing import IMAGE_FORMATS, image
from verifier.reports.figures import Figure, Graph, Style, Surface

FORMATS = ("npz", "csv", *IMAGE_FORMATS)
_MOST_MARKS, _ROWS_AT_ONCE = 130, 10_000


class RunValues(NamedTuple):
    case: str
    coordinates: Sequence[str]
    """Time first."""
    values: Mapping[str, Values]
    has_layers: bool
    has_time: bool
    refinements: Sequence[Mapping[str, Any]] = ()
    order: float | None = None
    time_offsets: Mapping[str, Fraction] = {}

    @property
    def positions(self) -> Sequence[str]:
        return self.coordinates[self.has_time :]

    def columns(self, name: str) -> Iterator[tuple[str, Values]]:
        """One variable with its coordinates, all of one shape. A staggered one is shorter."""
        own = self.values[name]
        for x in self.coordinates:
            places = self.values[x]
            places = places.reshape(places.shape + (1,) * (own.ndim - places.ndim))
            yield x, np.broadcast_to(places[tuple(map(slice, own.shape))], own.shape)
        yield name, own

    @property
    def fields(self) -> list[str]:
        return [name for name in self.values if name not in self.coordinates]


def contents(tables: Sequence[RunValues], kind: str) -> bytes:
    """Of any format but CSV."""
    if kind != "npz":
        return image(figures(tables), kind)
    out, is_alone = BytesIO(), len(tables) == 1
    arrays = {
        name if is_alone else f"{table.case}:{name}": own
        for table in tables
        for name, own in table.values.items()
    }
    with ZipFile(out, "w") as archive:  # numpy.savez takes the name `file` for itself.
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values)
    return out.getvalue()


def csv_pieces(tables: Sequence[RunValues]) -> Iterator[bytes]:
    """A row for each value, at the node where its cell begins."""
    names = list(dict.fromkeys(x for table in tables for x in table.coordinates))
    yield _csv([["case", "variable", *names, "value"]])
    for table in tables:
        for name in table.fields:
            whole, case = dict(table.columns(name)), _as_text(table.case)
            for start in range(0, whole[name].size, _ROWS_AT_ONCE):
                part: dict[str, Sequence[object]] = {
                    x: z.flat[start : start + _ROWS_AT_ONCE].tolist() for x, z in whole.items()
                }
                columns = (part.get(x) or [""] * len(part[name]) for x in (*names, name))
                yield _csv([case, name, *row] for row in zip(*columns, strict=True))


def _csv(rows: Iterable[Sequence[object]]) -> bytes:
    out = StringIO()
    csv.writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue().encode()


def _as_text(cell: str) -> str:
    """A spreadsheet would take a cell that starts with one of these for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def figures(tables: Sequence[RunValues]) -> list[Figure]:
    """The last layer of each variable, and how the error falls if the runs were refined."""
    found = []
    for name in dict.fromkeys(name for table in tables for name in table.fields):
        having = [table for table in tables if name in table.values]
        if lines := [table for table in having if len(table.positions) < 2]:
            found.append(_graph(lines, name))
        found += (_surface(table, name) for table in having if len(table.positions) > 1)
    return found + _convergence(tables)


def _last(table: RunValues, name: str) -> tuple[str, dict[str, Values]]:
    """What to call the values, and the columns on the last layer. A complex one has its modulus."""
    columns = dict(table.columns(name))
    if table.has_layers and table.positions:
        columns = {z: own[-1] for z, own in columns.items()}
    if np.iscomplexobj(columns[name]):
        return f"|{name}|", columns | {name: np.abs(columns[name])}
    return name, columns


def _moment(table: RunValues, name: str, columns: Mapping[str, Values]) -> list[str]:
    if not (table.has_time and table.positions):
        return []
    time, k = table.coordinates[0], table.time_offsets.get(name)
    offset = f" {'+' if k > 0 else '-'} {abs(k)} step" if k else ""
    return [f"{time} = {columns[time].max():.4g}{offset}"]


def _graph(tables: Sequence[RunValues], name: str) -> Figure:
    """Along the position, or along time for an ordinary scheme."""
    curves, moments = [], []
    for table in tables:
        across, (up, columns) = table.coordinates[-1], _last(table, name)
        x, u = (list(map(float, columns[z].real.ravel())) for z in (across, name))
        style: Style = "marked" if len(x) <= _MOST_MARKS else "line"
        curves.append(Graph(table.case, list(zip(x, u, strict=True)), style))
        moments += _moment(table, name, columns)
    return Figure(", ".join(dict.fromkeys(moments)), (across, up), curves=curves)


def _surface(table: RunValues, name: str) -> Figure:
    """In three dimensions, the plane through the middle."""
    (across, up, *others), (label, columns) = table.positions, _last(table, name)
    while columns[name].ndim > 2:
        columns = {z: own[..., own.shape[-1] // 2] for z, own in columns.items()}
    places = [*_moment(table, name, columns), *(f"{z} = {columns[z].mean():.4g}" for z in others)]
    surface = Surface(columns[across], columns[up], columns[name])
    return Figure(
        table.case, (across, up), surface=surface, shaded_by=label, chosen=", ".join(places)
    )


def _convergence(tables: Sequence[RunValues]) -> list[Figure]:
    """Without a formula, the difference from the run before stands for the error."""
    curves, across, up = list[Graph](), "", ""
    for table in tables:
        key = "change" if any("change" in own for own in table.refinements) else "error"
        count = "intervals" if table.positions else "steps"
        points = [(own[count], own[key]) for own in table.refinements if own.get(key)]
        if len(points) < 2:
            continue
        across, up = count, "error" if key == "error" else "difference from the run before"
        if table.order is None:
            curves.append(Graph(f"{table.case}: no order", points, "marked"))
            continue
        (first, _), (last, error) = points[0], points[-1]
        # A little below the runs, which would hide it.
        slope = [(n, 0.6 * error * (last / n) ** table.order) for n in (first, last)]
        curves.append(Graph(f"{table.case}: slope {-table.order:.2f}", points, "marked"))
        curves.append(Graph(f"a line of order {table.order:.2f}", slope, "reference"))
    return [Figure("Convergence", (across, up), curves=curves, is_logarithmic=True)] * bool(curves)
