"""Reports as Markdown, as LaTeX tables, and as one HTML page that needs no network or script."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from verifier.expressions.latex import GREEK
from verifier.model.case import Case
from verifier.model.display import html_text
from verifier.model.results import Report, Result, claims_html, note_of, remark, verdict_text
from verifier.printable import printable
from verifier.reports.case_latex import (
    Line,
    definition_lines,
    formula_lines,
    generator_latex,
    pde_lines,
    scheme_lines,
)
from verifier.reports.drawing import inline_svg
from verifier.reports.figures import Figure

_LATEX_SIGNS = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$",
    "[": "{[}", "]": "{]}", "*": "{*}", "–": "--", "—": "---", "−": "$-$", "’": "'", "ß": r"\ss{}",
} | {letter: f"$\\{name}$" for letter, name in GREEK.items()}  # fmt: skip
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))
_ROWS_PER_TABLE = 24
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


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _cells(result: Result) -> tuple[str, str, str]:
    return result.id, verdict_text(result), remark(result)


def _markdown_text(text: str) -> str:
    plain = re.sub(r"[\\`*_{}\[\]#|$~!]", r"\\\g<0>", _one_line(text))
    return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown(sections: Sequence[tuple[Case, Report]], summary: str) -> str:
    lines = (line for section in sections for line in _markdown_lines(*section))
    return "\n".join(["# Verification report", "", summary, *lines, ""])


def _markdown_lines(case: Case, report: Report) -> Iterator[str]:
    yield from ("", f"## {_markdown_text(case.title or case.name)}", "")
    yield f"Case: {_markdown_text('. '.join(filter(None, [case.name, case.source])))}"
    for _, formula in scheme_lines(case) + definition_lines(case):
        yield from ("", "```math", formula, "```")
    yield from ("", "| claim | verdict | remark |", "| --- | --- | --- |")
    for result in report.results:
        yield f"| {' | '.join(map(_markdown_text, _cells(result)))} |"
    for result in report.results:
        if result.witness:
            yield from ("", f"Witness against {_markdown_text(result.id)}:", "")
            yield from (f"    {line}" for line in printable(str(result.witness)).split("\n"))
        if result.proof:
            yield from ("", f"Proof of {_markdown_text(result.id)}:", "")
            yield from (f"    {_one_line(line)}" for line in result.proof)
    for note in dict.fromkeys(filter(None, map(note_of, report.results))):
        yield from ("", "Note:", "", *(f"    {line}" for line in printable(note).split("\n")))


def _latex_letter(letter: str) -> str:
    if letter in _LATEX_SIGNS or letter.isascii():
        return _LATEX_SIGNS.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[marks[0]]}{{{base}}}"
    return "?"


def _latex_text(text: str) -> str:
    return "".join(map(_latex_letter, _one_line(text)))


def _latex_proof(result: Result) -> Iterator[str]:
    if result.proof:
        yield rf"\par\medskip\noindent Proof of {_latex_text(result.id)}:"
        yield r"\begin{flushleft}\footnotesize\ttfamily"
        yield from (_latex_text(line) + r"\par" for line in result.proof)
        yield r"\end{flushleft}"


def latex_tables(sections: Sequence[tuple[Case, Report]]) -> str:
    """For \\input. It needs no package, so long tables are cut into several."""
    lines = []
    for case, report in sections:
        caption = _latex_text(". ".join(filter(None, [case.title or case.name, case.source])))
        for start in range(0, len(report.results), _ROWS_PER_TABLE):
            shown = report.results[start : start + _ROWS_PER_TABLE]
            rows = (" & ".join(map(_latex_text, _cells(result))) + r" \\" for result in shown)
            lines += [
                r"\begin{table}[htbp]", r"\centering\footnotesize",
                rf"\caption{{{caption}{' (continued)' if start else ''}}}",
                r"\begin{tabular}{llp{0.42\linewidth}}", r"\hline",
                r"claim & verdict & remark \\", r"\hline",
                *rows, r"\hline", r"\end{tabular}", r"\end{table}",
            ]  # fmt: skip
        lines += (line for result in report.results for line in _latex_proof(result))
        if len(sections) > 1:
            lines.append(r"\clearpage")
    return "\n".join([*lines, ""])


def _html_formulas(heading: str, lines: Sequence[Line]) -> str:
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


def _html_section(number: int, case: Case, report: Report, figures: Sequence[Figure]) -> str:
    pictures = "".join(map(inline_svg, figures))
    solutions = (
        _html_formulas(
            f"Solution {name}" + " of the differential equation" * s.of_pde,
            formula_lines(s.written, s.conditions),
        )
        for name, s in case.solutions.items()
    )
    return "\n".join([
        f'<h2 id="case-{number}">{html_text(case.title or case.name)}</h2>',
        f'<p class="source">{html_text(" · ".join(filter(None, [case.name, case.source])))}</p>',
        _html_formulas("Scheme", scheme_lines(case) + definition_lines(case)),
        _html_formulas("Differential equation", pde_lines(case)),
        _html_formulas("Generators", [(k, generator_latex(g)) for k, g in case.generators.items()]),
        f'<h3>Verdicts</h3><div class="scroll">{claims_html(report.results)}</div>',
        *solutions,
        f'<h3>Pictures</h3><div class="figures">{pictures}</div>' if pictures else "",
    ])  # fmt: skip


def html_page(sections: Sequence[tuple[Case, Report, Sequence[Figure]]], summary: str) -> str:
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
        *(_html_section(i, *section) for i, section in enumerate(sections)),
        "</body></html>\n",
    ])  # fmt: skip
