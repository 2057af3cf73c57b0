"""What a picture shows, apart from how it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import isfinite

from verifier.expressions.tree import Shift, Variable, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case

Position = tuple[float, float]
Indices = tuple[Fraction | int, ...]


@dataclass(frozen=True)
class Figure:
    title: str
    axes: tuple[str, str]
    lines: Sequence[Sequence[Position]]
    dots: Sequence[Position]
    shades: Sequence[float] = ()
    """A value for each dot."""
    shaded_by: str = ""
    whole_ticks: bool = False
    left_out: int = 0
    """How many points lie outside a domain."""
    chosen: str = ""
    """The values that were given to free parameters."""
    curves: Sequence[tuple[str, Sequence[float], Sequence[float]]] = ()
    """In place of lines and dots: each has its label, its values across and its values up."""


def _edges(places: Mapping[Indices, Position]) -> list[list[Position]]:
    neighbours = (
        (p, tuple(k + 1 if i == axis else k for i, k in enumerate(p)))
        for p in places
        for axis in range(len(p))
    )
    return [[places[p], places[q]] for p, q in neighbours if q in places]


def stencil_figure(case: Case) -> Figure:
    """The last index goes across and the first goes up. Any others are drawn aslant."""
    indices, space = case.space.indices, case.space
    used = list(lattice_of(case).equations.values()) or [
        *case.residuals.values(),
        *case.invariants.functions.values(),
    ]

    def place(exact: Indices) -> Position:
        point = list(map(float, exact))
        slant = [k / (2 + 2 * i) for i, k in enumerate(point[1:-1])]
        return point[-1] + sum(slant) * 0.8, (point[0] if len(point) > 1 else 0) + sum(
            s * (-1) ** i for i, s in enumerate(slant)
        ) * 0.6

    values = [z for e in used for z in e.leaves if space.as_derivative(z)]
    points = sorted({tuple(z.position) for z in symbols_of(Variable, values or used)})
    places: dict[Indices, Position] = {point: place(point) for point in points}
    axes = (f"shift in {indices[-1]}", f"shift in {indices[0]}" if len(indices) > 1 else "")
    return Figure("Stencil", axes, _edges(places), list(places.values()), whole_ticks=True)


def lattice_figure(case: Case, title: str, values: Mapping[Shift, Mapping[str, float]]) -> Figure:
    """Time goes up and the first other variable across; indices or values fill in."""
    space = case.space
    known = {
        p: {**dict(zip(space.indices, p, strict=True)), **v}
        for p, v in values.items()
        if all(map(isfinite, v.values()))
    }
    names, time = space.positions or space.indices[::-1], lattice_of(case).time_variable
    up = (time if time and time in names else names[-1]) if len(names) > 1 else space.dependent[0]
    across = next(name for name in names if name != up)
    places: dict[Indices, Position] = {
        point: (row[across], row[up]) for point, row in known.items()
    }
    shaded_by = space.dependent[0] if len(names) > 1 else ""
    shades = [row[shaded_by] for row in known.values()] if shaded_by else []
    return Figure(
        title,
        (across, up),
        _edges(places),
        list(places.values()),
        shades,
        shaded_by,
        left_out=len(values) - len(known),
    )
