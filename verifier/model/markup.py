"""The table of verdicts as HTML, for reports and for notebooks."""

from collections.abc import Iterable
from html import escape
from typing import NamedTuple

from verifier.printable import printable

_GREEN, _AMBER, _RED = "#147d4b", "#9a6700", "#c62828"


class VerdictRow(NamedTuple):
    claim: str
    verdict: str
    ok: bool
    decided: bool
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


def _row(row: VerdictRow) -> str:
    colour = _GREEN if row.ok else _RED if row.decided else _AMBER
    verdict = f'<span style="color:{colour};white-space:nowrap">{row.verdict}</span>'
    backing = _folded("witness", row.witness, not row.ok) + _folded("proof", row.proof, False)
    claim = f"<code>{html_text(row.claim)}</code>"
    return _cells("td", claim, verdict, html_text(row.notes) + backing)


def verdict_table(rows: Iterable[VerdictRow]) -> str:
    """The classes keep MathJax from reading a $ in a name."""
    body = _cells("th", "claim", "verdict", "") + "".join(map(_row, rows))
    return f'<table class="claims tex2jax_ignore mathjax_ignore">{body}</table>'
