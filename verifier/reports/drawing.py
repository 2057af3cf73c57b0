"""Drawing figures: as image files with matplotlib, and as inline SVG for a report without it."""

from collections.abc import Sequence
from html import escape
from importlib.util import find_spec
from io import BytesIO
from textwrap import wrap
from typing import Any

from verifier.errors import InputError
from verifier.printable import printable
from verifier.reports.figures import Figure, Position

IMAGE_FORMATS = ("png", "svg", "pdf")
_TITLE_WIDTH = 48
_WIDTH, _HEIGHT, _MARGIN = 360, 250, 46


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("drawing needs matplotlib: pip install matplotlib")


def image(figures: Sequence[Figure], format: str) -> bytes:
    """The figures side by side, in one of `IMAGE_FORMATS`."""
    from matplotlib.figure import Figure as Canvas

    widths = [5 if figure.curves else 2.8 if figure.whole_ticks else 4.8 for figure in figures]
    canvas, out = Canvas(figsize=(sum(widths), 3.6), layout="constrained"), BytesIO()
    panels = canvas.subplots(1, len(figures), squeeze=False, width_ratios=widths)[0]
    for figure, axes in zip(figures, panels, strict=True):
        (_draw_curves if figure.curves else _draw_dots)(figure, axes)
        axes.set_xlabel(figure.axes[0], parse_math=False)
        axes.set_ylabel(figure.axes[1], parse_math=False)
    canvas.savefig(out, format=format, dpi=110)
    return out.getvalue()


def _draw_dots(figure: Figure, axes: Any) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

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
    if figure.whole_ticks:
        axes.margins(0.2)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_curves(figure: Figure, axes: Any) -> None:
    for label, across, up in figure.curves:
        # A leading underscore would hide the label, and a dollar sign would start a formula.
        axes.plot(across, up, ".-", markersize=4, label=" " + printable(label).replace("$", r"\$"))
    axes.legend(fontsize="small")


def _span(values: list[float]) -> tuple[float, float]:
    low, high = min(values), max(values)
    return (low, high) if high > low else (low - abs(low) - 1, high + abs(high) + 1)


def inline_svg(figure: Figure) -> str:
    if not figure.dots:
        return ""
    (left, right), (bottom, top) = (
        _span(list(values)) for values in zip(*figure.dots, strict=True)
    )

    def at(place: Position) -> Position:
        across, up = (place[0] - left) / (right - left), (place[1] - bottom) / (top - bottom)
        return round(_MARGIN + 10 + across * (_WIDTH - _MARGIN - 30), 1), round(
            _HEIGHT - _MARGIN - up * (_HEIGHT - _MARGIN - 16), 1
        )

    def label(x: float, y: float, text: str, anchor: str = "middle") -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'

    path = "".join("M" + "L".join("{} {}".format(*at(p)) for p in line) for line in figure.lines)
    parts = [f'<path d="{path}" fill="none" stroke="#9aa5b1"/>']
    low, high = _span(list(figure.shades) or [0.0])
    for i, place in enumerate(figure.dots):
        share = (figure.shades[i] - low) / (high - low) if figure.shades else 0.25
        colour = f"hsl({260 - 210 * share:.0f} 70% {32 + 20 * share:.0f}%)"
        parts.append(
            '<circle cx="{}" cy="{}" r="{}" fill="{}"/>'.format(
                *at(place), 6 if figure.whole_ticks else 2.5, colour
            )
        )
    for x in dict.fromkeys((min(p[0] for p in figure.dots), max(p[0] for p in figure.dots))):
        parts.append(label(at((x, bottom))[0], _HEIGHT - _MARGIN + 22, f"{x:.3g}"))
    for y in dict.fromkeys((min(p[1] for p in figure.dots), max(p[1] for p in figure.dots))):
        parts.append(label(_MARGIN - 2, at((left, y))[1] + 4, f"{y:.3g}", "end"))
    parts.append(label(_WIDTH / 2 + 18, _HEIGHT - 8, figure.axes[0]))
    parts.append(
        f'<g transform="translate(12 {_HEIGHT / 2 - 16}) rotate(-90)">'
        f"{label(0, 0, figure.axes[1])}</g>"
    )
    caption = figure.title + (f", coloured by {figure.shaded_by}" if figure.shaded_by else "")
    caption += f", with {figure.chosen}" if figure.chosen else ""
    body = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(caption)}">'
    body += f"{''.join(parts)}</svg>"
    return f"<figure>{body}<figcaption>{escape(caption)}</figcaption></figure>"
