"""What a picture shows, apart from how it is drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle
from math import isfinite
from typing import Any, Literal, NamedTuple

from verifier.expressions.tree import Shift, Variable, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case
from verifier.stability.findings import Dispersion, StableRegion

Position = tuple[float, float]
Indices = tuple[Fraction | int, ...]
Style = Literal["line", "marked", "reference", "faint"]
GREY, STABLE = "#9aa5b1", "#8fd1ae"
_COLOURS = ("#1f77b4", "#d95f02", "#1b9e77", "#7570b3", "#c62828", "#8c564b")


class Graph(NamedTuple):
    label: str
    """Empty for one that goes on with the label before."""
    points: Sequence[Position]
    """It has a gap where a value is NaN."""
    style: Style = "line"


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


class Surface(NamedTuple):
    """Three tables of one shape: the two coordinates and the value."""

    across: Any
    up: Any
    values: Any


@dataclass(frozen=True)
class Figure:
    title: str
    axes: tuple[str, str]
    lines: Sequence[Sequence[Position]] = ()
    dots: Sequence[Position] = ()
    shades: Sequence[float] = ()
    """A value for each dot."""
    shaded_by: str = ""
    whole_ticks: bool = False
    left_out: int = 0
    """How many points lie outside a domain."""
    chosen: str = ""
    """The values that were given to free parameters."""
    curves: Sequence[Graph] = ()
    is_logarithmic: bool = False
    region: Sequence[Box] = ()
    surface: Surface | None = None
    frame: Box | None = None
    """What is in view, unless the contents settle that."""


def coloured(curves: Sequence[Graph]) -> Iterator[tuple[Graph, str]]:
    """Each label has a colour of its own, and what is there for reference is dark."""
    colours, colour = cycle(_COLOURS), ""
    for curve in curves:
        if curve.style == "reference":
            yield curve, "#1f2933"
        else:
            colour = next(colours) if curve.label or not colour else colour
            yield curve, colour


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


def _family(label: str, waves: Sequence[float], branches: Sequence[Sequence[float]],
            style: Style) -> list[Graph]:  # fmt: skip
    return [
        Graph("" if k else label, list(zip(waves, branch, strict=True)), style)
        for k, branch in enumerate(branches)
    ]


def mode_figures(found: Dispersion) -> list[Figure]:
    """Factors that are all real are drawn with their signs. Waves that stand have no phase."""
    waves, across = found.waves, f"wave number along {found.index}, in units of π"
    size = (lambda g: g.real) if found.is_real else abs

    def figure(title: str, up: str, curves: list[Graph], least: Position) -> Figure:
        values = [*least, *(y for curve in curves for _, y in curve.points if isfinite(y))]
        margin = (max(values) - min(values)) / 20
        frame = Box(0, 1, min(values) - margin, max(values) + margin)
        return Figure(title, (across, up), curves=curves, frame=frame, chosen=found.chosen)

    families: tuple[tuple[str, list[list[complex]], Style], ...] = (
        ("scheme", found.physical, "line"),
        (found.exact_name, found.exact, "reference"),
        ("parasitic" if found.physical else "scheme", found.parasitic, "faint"),
    )
    sizes = [
        curve
        for label, branches, style in families
        for curve in _family(label, waves, [list(map(size, own)) for own in branches], style)
    ]
    if found.is_real:
        return [figure("Amplification factor", "g", sizes, (0, 1))]
    figures = [figure("Modulus of the amplification factor", "|g|", sizes, (0, 1))]
    if any(abs(phase) > 1e-6 for own in found.exact_phases for phase in own):
        phases = _family("scheme", waves, found.phases, "line")
        phases += _family(found.exact_name, waves, found.exact_phases, "reference")
        errors = _family("", waves, found.phase_errors, "line")
        figures.append(figure("Phase", "arg g, radians in a step", phases, (-0.01, 0.01)))
        figures.append(figure("Phase error", "radians in a step", errors, (-0.01, 0.01)))
    return figures


def region_figure(found: StableRegion) -> Figure:
    strips = [Box(*strip) for strip in found.strips]
    return Figure("Stable region, sampled", found.ratios, region=strips, frame=Box(*found.frame))
