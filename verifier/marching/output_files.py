"""The layers of runs as a .npz or .csv file, or as a picture."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO, StringIO
from typing import NamedTuple
from zipfile import ZipFile

import numpy as np

from verifier.marching.arrays import Values
from verifier.reports.drawing import IMAGE_FORMATS, image
from verifier.reports.figures import Figure

FORMATS = ("npz", "csv", *IMAGE_FORMATS)


class RunValues(NamedTuple):
    case: str
    coordinates: Sequence[str]
    """Time first."""
    values: Mapping[str, Values]
    has_layers: bool
    has_time: bool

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
    if kind == "csv":
        return _csv(tables)
    if kind != "npz":
        fields = dict.fromkeys(name for table in tables for name in table.fields)
        return image([_figure(tables, name) for name in fields], kind)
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


def _csv(tables: Sequence[RunValues]) -> bytes:
    """A row for each value, at the node where its cell begins."""
    out, names = StringIO(), list(dict.fromkeys(x for table in tables for x in table.coordinates))
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["case", "variable", *names, "value"])
    for table in tables:
        for name in table.fields:
            columns: dict[str, Sequence[object]] = {
                x: own.ravel().tolist() for x, own in table.columns(name)
            }
            rows = zip(
                *(columns.get(x) or [""] * len(columns[name]) for x in (*names, name)), strict=True
            )
            writer.writerows([_as_text(table.case), name, *row] for row in rows)
    return out.getvalue().encode()


def _as_text(cell: str) -> str:
    """A spreadsheet would take a cell that starts with one of these for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _figure(tables: Sequence[RunValues], name: str) -> Figure:
    """The last layer, in the plane along its middle; or an ordinary scheme's points."""
    curves = []
    for table in (own for own in tables if name in own.values):
        across, columns = table.coordinates[: 1 + table.has_time][-1], dict(table.columns(name))
        x, u = (_line(columns[z], table) for z in (across, name))
        up, u = (f"abs({name})", np.abs(u)) if np.iscomplexobj(u) else (name, u)
        curves.append((table.case, x.tolist(), u.tolist()))
    return Figure("", (across, up), [], [], curves=curves)


def _line(values: Values, table: RunValues) -> Values:
    values = values[-1] if table.has_layers and len(table.coordinates) > 1 else values
    while values.ndim > 1:
        values = values[..., values.shape[-1] // 2]
    return values
