"""Figures drawn with matplotlib."""

from collections.abc import Sequence
from io import BytesIO
from textwrap import wrap
from typing import Any

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from verifier.printable import printable
from verifier.reports.figures import Figure

_TITLE_WIDTH = 48


def _draw(figure: Figure, axes: Any) -> None:
    axes.add_collection(LineCollection(figure.lines, colors="#9aa5b1", linewidths=0.7, zorder=1))
    across, up = [p[0] for p in figure.dots], [p[1] for p in figure.dots]
    dots = axes.scatter(
        across, up, c=list(figure.shades) or None, s=90 if figure.whole_ticks else 12, zorder=2
    )
    if figure.shades:
        axes.figure.colorbar(dots, ax=axes).set_label(figure.shaded_by, parse_math=False)
    chosen = figure.chosen.replace(" = ", "=")
    title = "\n".join([figure.title, *wrap(chosen, _TITLE_WIDTH, max_lines=3)])
    axes.set_title(printable(title), parse_math=False, fontsize="medium")
    axes.set_xlabel(figure.axes[0], parse_math=False)
    axes.set_ylabel(figure.axes[1], parse_math=False)
    if figure.whole_ticks:
        axes.margins(0.2)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def picture(figures: Sequence[Figure], kind: str) -> bytes:
    """`kind` is png, svg or pdf."""
    widths = [2.8 if figure.whole_ticks else 4.8 for figure in figures]
    canvas, out = Canvas(figsize=(sum(widths), 3.6), layout="constrained"), BytesIO()
    for figure, axes in zip(
        figures,
        canvas.subplots(1, len(figures), squeeze=False, width_ratios=widths)[0],
        strict=True,
    ):
        _draw(figure, axes)
    canvas.savefig(out, format=kind, dpi=110)
    return out.getvalue()
