"""Reports as one HTML page that needs no network and no script."""

from collections.abc import Iterable, Sequence
from html import escape

from verifier.model.case import Case
from verifier.model.results import UNDECIDED, Report, Result
from verifier.reading.places import printable
from verifier.reports.advice import remark, verdict_text
from verifier.reports.figures import Figure
from verifier.reports.mathematics import (
    Line,
    definition_lines,
    equation_latex,
    formula_lines,
    generator_latex,
    scheme_lines,
)
from verifier.reports.svg import svg

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2933; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h2 { border-top: 2px solid #1f2933; padding-top: 1rem; margin: 2.5rem 0 0; }
table { border-collapse: collapse; margin: .5rem 0; }
th, td { text-align: left; vertical-align: baseline; padding: .25rem 1rem .25rem 0; }
.claims td, .claims th { border-bottom: 1px solid #e4e7eb; }
.scroll { overflow-x: auto; }
.source, figcaption, .name { color: #52606d; }
math { font-size: 1.1em; math-style: normal; display: inline math; }
pre { white-space: pre-wrap; overflow-wrap: anywhere;
      background: #f5f7fa; padding: .5rem; margin: .25rem 0; }
.figures { display: flex; flex-wrap: wrap; gap: 1rem; }
figure { margin: 0; width: 19rem; text-align: center; }
svg text { font-size: 13px; fill: #52606d; }
"""
_COLOURS = {"ok": "#147d4b", UNDECIDED: "#9a6700", "wrong": "#c62828"}


def _text(content: str) -> str:
    return escape(printable(content))


def _row(result: Result) -> str:
    colour = _COLOURS["ok" if result.ok else UNDECIDED if result.verdict == UNDECIDED else "wrong"]
    kinds = ", ".join(
        f"{label} {kind}" for label, kind in result.details.get("equations", {}).items()
    )
    notes = _text("; ".join(filter(None, [kinds, remark(result)])))
    if result.witness:
        notes += f"<details{'' if result.ok else ' open'}><summary>witness</summary>"
        notes += f"<pre>{_text(str(result.witness))}</pre></details>"
    if result.proof:
        lines = "\n".join(map(_text, result.proof))
        notes += f"<details><summary>proof</summary><pre>{lines}</pre></details>"
    verdict = f'<span style="color:{colour};white-space:nowrap">{verdict_text(result)}</span>'
    return _cells("td", f"<code>{_text(result.id)}</code>", verdict, notes)


def _cells(tag: str, *contents: str) -> str:
    cells = (f'<{tag} style="text-align:left">{content}</{tag}>' for content in contents)
    return f"<tr>{''.join(cells)}</tr>"


def claims_html(results: Iterable[Result]) -> str:
    """Also for notebooks, where the class keeps MathJax from reading a $ in a name."""
    rows = _cells("th", "claim", "verdict", "") + "".join(map(_row, results))
    return f'<table class="claims tex2jax_ignore mathjax_ignore">{rows}</table>'


def _formulas(heading: str, lines: Sequence[Line]) -> str:
    from latex2mathml.converter import convert

    def mathml(formula: str) -> str:
        return str(convert(formula)).replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")

    rows = "".join(
        f'<tr><td class="name">{_text(name)}</td><td>{mathml(formula)}</td></tr>'
        for name, formula in lines
    )
    return (
        f'<h3>{_text(heading)}</h3><div class="scroll"><table>{rows}</table></div>' if lines else ""
    )


def _section(number: int, case: Case, report: Report, figures: Sequence[Figure]) -> str:
    pictures = "".join(map(svg, figures))
    solutions = (
        _formulas(f"Solution {name}", formula_lines(s.written, s.conditions))
        for name, s in case.solutions.items()
    )
    return "\n".join([
        f'<h2 id="case-{number}">{_text(case.title or case.name)}</h2>',
        f'<p class="source">{_text(" · ".join(filter(None, [case.name, case.source])))}</p>',
        _formulas("Scheme", scheme_lines(case) + definition_lines(case)),
        _formulas("Differential equation", [(k, equation_latex(e)) for k, e in case.pde.items()]),
        _formulas("Generators", [(k, generator_latex(g)) for k, g in case.generators.items()]),
        f'<h3>Verdicts</h3><div class="scroll">{claims_html(report.results)}</div>',
        *solutions,
        f'<h3>Pictures</h3><div class="figures">{pictures}</div>' if pictures else "",
    ])  # fmt: skip


def page(sections: Sequence[tuple[Case, Report, Sequence[Figure]]], summary: str) -> str:
    links = (
        f'<li><a href="#case-{i}">{_text(case.name)}</a>'
        + ("</li>" if report.ok else " (not as expected)</li>")
        for i, (case, report, _) in enumerate(sections)
    )
    return "\n".join([
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Verification report</title><style>{_STYLE}</style></head><body>",
        f"<h1>Verification report</h1><p>{_text(summary)}</p>",
        f"<ul>{''.join(links)}</ul>" if len(sections) > 1 else "",
        *(_section(i, *section) for i, section in enumerate(sections)),
        "</body></html>\n",
    ])  # fmt: skip
