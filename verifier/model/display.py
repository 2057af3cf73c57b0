"""How results show themselves: verdicts as an HTML table, and values laid out like the stencil."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from html import escape
from typing import NamedTuple

from verifier.printable import printable

_GREEN, _AMBER, _RED = "#147d4b", "#9a6700", "#c62828"


class VerdictRow(NamedTuple):
    claim: str
    verdict: str
    ok: bool
    decided: bool
    statement: str
    notes: str
    witness: str
    proof: str


def html_text(content: str) -> str:
    return escape(printable(content))


def _cells(tag: str, *contents: str) -> str:
    cells = (f'<{tag} style="text-align:left">{content}</{tag}>' for content in contents)
    return f"<tr>{''.join(cells)}</tr>"


def _folded(summary: str, content: str, is_open: bool) -> str:
    body = f"<summary>{summary}</summary><pre>{html_text(content)}</pre>"
    return f"<details{' open' if is_open else ''}>{body}</details>" if content else ""


def verdict_html(verdict: str, ok: bool, decided: bool) -> str:
    colour = _GREEN if ok else _RED if decided else _AMBER
    return f'<span style="color:{colour}">{verdict}</span>'


def _row(row: VerdictRow) -> str:
    verdict = verdict_html(row.verdict, row.ok, row.decided)
    backing = _folded("witness", row.witness, not row.ok) + _folded("proof", row.proof, False)
    claim = f"<code>{html_text(row.claim)}</code>"
    words = "<br>".join(map(html_text, filter(None, [row.statement, row.notes])))
    return _cells("td", claim, verdict, words + backing)


def verdict_table(rows: Iterable[VerdictRow]) -> str:
    """The classes keep MathJax from reading a $ in a name."""
    body = _cells("th", "claim", "verdict", "statement") + "".join(map(_row, rows))
    return f'<table class="claims tex2jax_ignore mathjax_ignore">{body}</table>'


_AT_POINT = re.compile(r"(\w+)\[(.*)\]")
_MOST_CELLS = 120


def _offset(index: str) -> Fraction:
    """-1/2 for n-1/2, and 3 for the point 3."""
    found = re.search(r"(^|[-+])\d+(/\d+)?$", index)
    return Fraction(found.group()) if found else Fraction(0)


def value_lines(values: Mapping[str, str], width: int = 110) -> list[str]:
    """The last index goes across. Each variable has a row for each layer, the latest on top."""
    rows: dict[str, dict[tuple[str, ...], dict[str, str]]] = {}
    others = []
    for name, value in values.items():
        if found := _AT_POINT.fullmatch(name):
            *layer, column = found[2].split(",")
            rows.setdefault(found[1], {}).setdefault(tuple(layer), {})[column] = value
        else:
            others.append(f"{name} = {value}")
    layers = [(layer, cells) for own in rows.values() for layer, cells in own.items()]
    points = {(layer, column) for layer, cells in layers for column in cells}
    columns = sorted({column for _, column in points}, key=_offset)
    table = [["", *columns]]
    for name, own in rows.items():
        for layer in sorted(own, key=lambda layer: list(map(_offset, layer)), reverse=True):
            heading = f"{name}[{','.join([*layer, '.'])}]"
            table.append([heading, *(own[layer].get(column, "") for column in columns)])
    lines = _aligned(table)
    if len(points) < 2 or len(values) > _MOST_CELLS or max(map(len, lines)) > width:
        return _listed(values)
    return [*lines, f"with {', '.join(others)}"] if others else lines


def _aligned(table: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return [
        "   ".join([f"  {heading:{first}}", *map(str.rjust, cells, widths)]).rstrip()
        for heading, *cells in table
    ]


def _listed(values: Mapping[str, str]) -> list[str]:
    pairs = [f"{name} = {value}" for name, value in values.items()]
    if len(pairs) > _MOST_CELLS // 3:
        pairs[_MOST_CELLS // 3 :] = ["... (the rest is in the JSON)"]
    return [f"at {', '.join(pairs)}"] if pairs else []
