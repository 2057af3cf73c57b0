"""Figures as inline SVG, so that a report needs no matplotlib."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from math import ceil, floor, isfinite, log10

from verifier.model.display import html_text
from verifier.reports.figures import GREY, STABLE, Box, Figure, Position, coloured

_WIDTH, _HEIGHT, _LETTER, _LINE = 340, 260, 7.7, 16
"""A letter is at most so wide, in the usual fonts."""
_DASHES = {"reference": ' stroke-dasharray="6 4"', "faint": ' stroke-dasharray="2 3"'}


def _span(values: Sequence[float], margin: float) -> tuple[float, float]:
    low, high = min(values), max(values)
    size = high - low if high - low > 1e-9 * abs(high) else 4 * (abs(high) or 1)
    return low - margin * size, high + margin * size


def _ticks(low: float, high: float, is_whole: bool) -> dict[float, str]:
    """Two to five round numbers."""
    unit = 10.0 ** floor(log10((high - low) / 5))
    step = next(k * unit for k in (1, 2, 5, 10) if (high - low) / (k * unit) < 5.01)
    step = max(step, 1) if is_whole else step
    digits = max(ceil(log10(max(abs(low), abs(high)) / step)) + 1, 4)
    places = (k * step for k in range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1))
    return {place: f"{place:.{digits}g}" for place in places}


def _label(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{html_text(text)}</text>'


class _Plot:
    """The margins follow from the labels, so that none is clipped."""

    def __init__(self, figure: Figure):
        self.figure, margin = figure, 0.2 if figure.whole_ticks else 0.05
        spans = (_span(own, margin) for own in zip(*figure.dots, strict=True))
        self.frame = frame = figure.frame or Box(*(end for span in spans for end in span))
        self.across = _ticks(frame.left, frame.right, figure.whole_ticks)
        self.up = _ticks(frame.bottom, frame.top, figure.whole_ticks) if figure.axes[1] else {}
        widest, half = (
            _LETTER * max(map(len, own.values()), default=0) for own in (self.up, self.across)
        )
        self.left, self.right = max(widest + _LINE + 10, half / 2), _WIDTH - half / 2 - 2
        self.top, self.bottom = 8, _HEIGHT - 2 * _LINE - 8
        if 2 * half > (self.right - self.left) / max(len(self.across), 1) * 1.8:
            self.across = dict(list(self.across.items())[::2])

    def at(self, place: Position) -> Position:
        left, right, bottom, top = self.frame
        x = self.left + (place[0] - left) / (right - left) * (self.right - self.left)
        y = self.bottom + (place[1] - bottom) / (top - bottom) * (self.top - self.bottom)
        return round(x, 1), round(y, 1)

    def path(self, lines: Iterable[Iterable[Position]], attributes: str) -> str:
        moves = ("M" + "L".join("{} {}".format(*self.at(p)) for p in line) for line in lines)
        return f'<path d="{"".join(moves)}" {attributes}/>'

    def axes(self) -> Iterator[str]:
        left, right, bottom, top = self.frame
        grid = [[(x, bottom), (x, top)] for x in self.across]
        grid += ([(left, y), (right, y)] for y in self.up)
        box = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
        yield self.path(grid, 'fill="none" stroke="#1f2933" stroke-opacity=".1"')
        yield self.path([box], f'fill="none" stroke="{GREY}"')
        for x, text in self.across.items():
            yield _label(self.at((x, bottom))[0], self.bottom + _LINE, text)
        for y, text in self.up.items():
            yield _label(self.left - 5, self.at((left, y))[1] + 4, text, "end")
        yield _label((self.left + self.right) / 2, _HEIGHT - 6, self.figure.axes[0])
        turned = f"translate(13 {(self.top + self.bottom) / 2}) rotate(-90)"
        yield f'<g transform="{turned}">{_label(0, 0, self.figure.axes[1])}</g>'

    def contents(self) -> Iterator[str]:
        figure = self.figure
        corners = ([(a, c), (b, c), (b, d), (a, d)] for a, b, c, d in figure.region)
        yield self.path(corners, f'fill="{STABLE}"')
        yield self.path(figure.lines, f'fill="none" stroke="{GREY}"')
        for curve, colour in coloured(figure.curves):
            runs = groupby(curve.points, key=lambda point: isfinite(point[1]))
            stroke = f'stroke="{colour}" stroke-width="1.8"{_DASHES.get(curve.style, "")}'
            yield self.path(
                (list(run) for is_there, run in runs if is_there), f'fill="none" {stroke}'
            )
        low, high = _span(figure.shades or [0.0], 1e-6)
        for i, place in enumerate(figure.dots):
            share = (figure.shades[i] - low) / (high - low) if figure.shades else 0.25
            colour = f"hsl({260 - 210 * share:.0f} 70% {32 + 20 * share:.0f}%)"
            (x, y), radius = self.at(place), 6 if figure.whole_ticks else 2.5
            yield f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{colour}"/>'


def _legend(figure: Figure) -> str:
    """As text under the picture, where it hides nothing and can wrap."""
    marks = {"reference": "dashed", "faint": "dotted"}
    keys = [
        (f"2px {marks.get(curve.style, 'solid')} {colour}", curve.label)
        for curve, colour in coloured(figure.curves)
        if curve.label
    ] + [(f"8px solid {STABLE}", "stable")] * bool(figure.region)
    line = "display:inline-block;width:1.4em;vertical-align:middle;border-top"
    return " ".join(
        f'<span style="{line}:{border}"></span>&nbsp;{html_text(label)}&ensp;'
        for border, label in keys
    )


def inline_svg(figure: Figure) -> str:
    if not (figure.dots or figure.frame):
        return ""
    plot, caption = _Plot(figure), figure.title
    if figure.shades:
        ends = f"{min(figure.shades):.3g} (violet) to {max(figure.shades):.3g} (yellow)"
        caption += f", coloured by {figure.shaded_by} from {ends}"
    caption = html_text(caption + (f", with {figure.chosen}" if figure.chosen else ""))
    body = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{caption}">'
    body += f"{''.join([*plot.contents(), *plot.axes()])}</svg>"
    words = "<br>".join(filter(None, [_legend(figure), caption]))
    return f"<figure>{body}<figcaption>{words}</figcaption></figure>"
