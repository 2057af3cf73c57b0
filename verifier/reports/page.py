"""Reports as one HTML page that needs no network and no script."""

from collections.abc import Sequence

from verifier.model.case import Case
from verifier.model.display import html_text
from verifier.model.results import Report, claims_html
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


def _formulas(heading: str, lines: Sequence[Line]) -> str:
    from latex2mathml.converter import convert

    def mathml(formula: str) -> str:
        return str(convert(formula)).replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")

    rows = "".join(
        f'<tr><td class="name">{html_text(name)}</td><td>{mathml(formula)}</td></tr>'
        for name, formula in lines
    )
    return (
        f'<h3>{html_text(heading)}</h3><div class="scroll"><table>{rows}</table></div>'
        if lines
        else ""
    )


def _section(number: int, case: Case, report: Report, figures: Sequence[Figure]) -> str:
    pictures = "".join(map(svg, figures))
    solutions = (
        _formulas(f"Solution {name}", formula_lines(s.written, s.conditions))
        for name, s in case.solutions.items()
    )
    return "\n".join([
        f'<h2 id="case-{number}">{html_text(case.title or case.name)}</h2>',
        f'<p class="source">{html_text(" · ".join(filter(None, [case.name, case.source])))}</p>',
        _formulas("Scheme", scheme_lines(case) + definition_lines(case)),
        _formulas("Differential equation", [(k, equation_latex(e)) for k, e in case.pde.items()]),
        _formulas("Generators", [(k, generator_latex(g)) for k, g in case.generators.items()]),
        f'<h3>Verdicts</h3><div class="scroll">{claims_html(report.results)}</div>',
        *solutions,
        f'<h3>Pictures</h3><div class="figures">{pictures}</div>' if pictures else "",
    ])  # fmt: skip


def page(sections: Sequence[tuple[Case, Report, Sequence[Figure]]], summary: str) -> str:
    links = (
        f'<li><a href="#case-{i}">{html_text(case.name)}</a>'
        + ("</li>" if report.ok else " (not as expected)</li>")
        for i, (case, report, _) in enumerate(sections)
    )
    return "\n".join([
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Verification report</title><style>{_STYLE}</style></head><body>",
        f"<h1>Verification report</h1><p>{html_text(summary)}</p>",
        f"<ul>{''.join(links)}</ul>" if len(sections) > 1 else "",
        *(_section(i, *section) for i, section in enumerate(sections)),
        "</body></html>\n",
    ])  # fmt: skip
