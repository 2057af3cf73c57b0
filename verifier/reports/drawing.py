"""Drawing figures as image files, with matplotlib."""

from collections.abc import Sequence
from importlib.util import find_spec
from io import BytesIO
from math import ceil
from textwrap import wrap
from typing import Any
from warnings import catch_warnings, filterwarnings

from verifier.errors import InputError
from verifier.printable import printable
from verifier.reports.figures import GREY, STABLE, Figure, coloured

IMAGE_FORMATS = ("png", "svg", "pdf")
_TITLE_WIDTH, _MOST_COLUMNS = 44, 3
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.8},
    "marked": {"marker": ".", "markersize": 6, "linewidth": 1.2},
    "reference": {"linestyle": "--", "linewidth": 1.2},
    "faint": {"linestyle": ":", "linewidth": 2.5},
}


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("drawing needs matplotlib: pip install matplotlib")


def image(figures: Sequence[Figure], format: str) -> bytes:
    """The figures in rows, in one of `IMAGE_FORMATS`."""
    from matplotlib.figure import Figure as Canvas

    rows = ceil(len(figures) / _MOST_COLUMNS)
    columns = ceil(len(figures) / rows)
    widths = [2.8 if rows == 1 and own.whole_ticks else 4.8 for own in figures[:columns]]
    canvas, out = Canvas(figsize=(sum(widths), 3.6 * rows), layout="constrained"), BytesIO()
    cells = canvas.add_gridspec(rows, columns, width_ratios=widths)
    for place, figure in enumerate(figures):
        _draw(figure, canvas.add_subplot(cells[place]))
    with catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")  # A box in a name is plain to see.
        canvas.savefig(out, format=format, dpi=110)
    return out.getvalue()


def _draw(figure: Figure, axes: Any) -> None:
    if figure.curves:
        _draw_curves(figure, axes)
    elif figure.surface:
        mesh = axes.pcolormesh(*figure.surface, shading="nearest", rasterized=True)
        axes.figure.colorbar(mesh, ax=axes).set_label(figure.shaded_by, parse_math=False)
    elif figure.region:
        _draw_region(figure, axes)
    else:
        _draw_dots(figure, axes)
    if figure.frame:
        axes.axis(figure.frame)
    chosen = figure.chosen.replace(" = ", "=")
    title = [*wrap(figure.title, _TITLE_WIDTH), *wrap(chosen, _TITLE_WIDTH, max_lines=3)]
    axes.set_title(printable("\n".join(title)), parse_math=False, fontsize="medium")
    axes.set_xlabel(figure.axes[0], parse_math=False)
    axes.set_ylabel(figure.axes[1], parse_math=False)


def _draw_dots(figure: Figure, axes: Any) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    axes.add_collection(LineCollection(figure.lines, colors=GREY, linewidths=0.7, zorder=1))
    across, up = [p[0] for p in figure.dots], [p[1] for p in figure.dots]
    dots = axes.scatter(
        across, up, c=list(figure.shades) or None, s=90 if figure.whole_ticks else 12, zorder=2
    )
    if figure.shades:
        axes.figure.colorbar(dots, ax=axes).set_label(figure.shaded_by, parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    if figure.whole_ticks:
        axes.margins(0.2)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if not figure.axes[1]:
        axes.set_yticks([])


def _draw_region(figure: Figure, axes: Any) -> None:
    from matplotlib.collections import PolyCollection

    corners = [[(a, c), (b, c), (b, d), (a, d)] for a, b, c, d in figure.region]
    axes.add_collection(PolyCollection(corners, color=STABLE, linewidths=0.3, label="stable"))
    axes.legend(fontsize="small")
    axes.grid(alpha=0.3)


def _draw_curves(figure: Figure, axes: Any) -> None:
    for curve, colour in coloured(figure.curves):
        # A leading underscore would hide the label, and a dollar sign would start a formula.
        label = curve.label and " " + printable(curve.label).replace("$", r"\$")
        across, up = zip(*curve.points, strict=True)
        axes.plot(across, up, color=colour, label=label, **_STYLES[curve.style])
    if any(curve.label for curve in figure.curves):
        axes.legend(fontsize="small")
    if figure.is_logarithmic:
        counts = sorted({x for curve in figure.curves for x, _ in curve.points})
        axes.loglog()
        axes.set_xticks(counts, list(map(str, counts)))
        axes.set_xticks([], minor=True)
    axes.grid(alpha=0.3)
