"""Reports as Markdown, and as LaTeX tables for a paper's appendix."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from verifier.expressions.latex import GREEK
from verifier.model.case import Case
from verifier.model.results import Report, Result, note_of, remark, verdict_text
from verifier.printable import printable
from verifier.reports.mathematics import definition_lines, scheme_lines

_LATEX_SIGNS = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$",
    "[": "{[}", "]": "{]}", "*": "{*}", "–": "--", "—": "---", "−": "$-$", "’": "'", "ß": r"\ss{}",
} | {letter: f"$\\{name}$" for letter, name in GREEK.items()}  # fmt: skip
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))
_ROWS_PER_TABLE = 24


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _markdown_text(text: str) -> str:
    plain = re.sub(r"[\\`*_{}\[\]#|$~!]", r"\\\g<0>", _one_line(text))
    return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown(sections: Sequence[tuple[Case, Report]], summary: str) -> str:
    return "\n".join(
        [
            "# Verification report",
            "",
            summary,
            *(line for s in sections for line in _markdown_lines(*s)),
            "",
        ]
    )


def _markdown_lines(case: Case, report: Report) -> Iterator[str]:
    yield from ("", f"## {_markdown_text(case.title or case.name)}", "")
    yield f"Case: {_markdown_text('. '.join(filter(None, [case.name, case.source])))}"
    for _, formula in scheme_lines(case) + definition_lines(case):
        yield from ("", "```math", formula, "```")
    yield from ("", "| claim | verdict | remark |", "| --- | --- | --- |")
    for result in report.results:
        yield (
            "| "
            + " | ".join(map(_markdown_text, (result.id, verdict_text(result), remark(result))))
            + " |"
        )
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
            rows = (
                " & ".join(map(_latex_text, (result.id, verdict_text(result), remark(result))))
                + r" \\"
                for result in report.results[start : start + _ROWS_PER_TABLE]
            )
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
