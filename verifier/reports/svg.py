"""A figure as inline SVG, so that a report needs no plotting library."""

from html import escape

from verifier.reports.figures import Figure, Position

_WIDTH, _HEIGHT, _MARGIN = 360, 250, 46


def _span(values: list[float]) -> tuple[float, float]:
    low, high = min(values), max(values)
    return (low, high) if high > low else (low - abs(low) - 1, high + abs(high) + 1)


def svg(figure: Figure) -> str:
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
