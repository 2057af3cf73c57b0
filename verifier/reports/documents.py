"""Reports as Markdown, as LaTeX, and as one HTML page that needs no network or script."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from verifier.expressions.latex import GREEK
from verifier.model.case import Case
from verifier.model.display import html_text, value_lines, verdict_html
from verifier.model.results import UNDECIDED, Report, verdict_text
from verifier.model.statements import Math, Phrase
from verifier.parsing.cautions import caution
from verifier.printable import printable
from verifier.reports.contents import Chapter, ClaimEntry, chapter
from verifier.reports.figures import Figure
from verifier.reports.svg import inline_svg
from verifier.reports.typesetting import mathml, typeset

_LATEX_SIGNS = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$",
    "[": "{[}", "]": "{]}", "*": "{*}", "–": "--", "—": "---", "−": "$-$", "’": "'", "ß": r"\ss{}",
    '"': "''",
} | {letter: f"$\\{name}$" for letter, name in GREEK.items()}  # fmt: skip
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))
_WITNESS_WIDTH = 76
_LEGEND = (
    "A claim is proved by exact algebra, numeric if it only holds at random points, refuted by a "
    "witness, or undecided. A value without indices is that at the base point of the stencil."
)
_PROOF_LEGEND = (
    " In a proof, pr is the prolongation, and the name of an equation stands for its left side "
    "less its right."
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2933; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { border-top: 2px solid #1f2933; padding-top: 1rem; margin: 2.5rem 0 0; }
dl { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .5rem 1rem;
     align-items: baseline; }
dd { margin: 0; overflow-x: auto; overflow-y: hidden; padding: .15rem 0; }
table { width: 100%; table-layout: fixed; border-collapse: collapse; }
th, td { border-top: 1px solid #e4e7eb; padding: .5rem 0; vertical-align: baseline; }
th { width: 15rem; text-align: left; font-weight: normal; }
td { overflow-x: auto; overflow-y: hidden; }
td p { margin: .2rem 0; }
@media (max-width: 44rem) { th, td { display: block; width: auto; } td { border: 0; } }
.source, figcaption, dt, .found, summary { color: #52606d; }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math;
       font-size: 1.1em; math-style: normal; color: #1f2933; margin: .1rem 0; }
pre { overflow-x: auto; background: #f5f7fa; padding: .5rem; margin: .25rem 0; }
.figures { display: flex; flex-wrap: wrap; gap: 1rem; }
figure { margin: 0; width: 20rem; max-width: 100%; text-align: center; }
figcaption { font-size: .9rem; }
svg text { font-size: 12px; fill: #52606d; }
"""


def _one_line(text: str) -> str:
    """Spaces at its ends stay, as it may stand beside a formula."""
    return re.sub(r"\s+", " ", printable(text))


def _legend(chapters: Sequence[Chapter]) -> str:
    return _LEGEND + _PROOF_LEGEND * any(e.proof for own in chapters for e in own.entries)


class _Markdown:
    def __init__(self, own: Chapter):
        self.own = own

    @staticmethod
    def text(text: str) -> str:
        plain = re.sub(r"[\\`*_{}\[\]#|$~!]", r"\\\g<0>", _one_line(text))
        return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    def _part(self, part: str) -> str:
        pieces = typeset(part, self.own.own_names) if isinstance(part, Math) else ()
        body = "".join(pieces).replace("|", r"\vert ").replace("<", r"\lt ").replace(">", r"\gt ")
        return f"$`{body}`$" if pieces else self.text(part)

    def phrase(self, words: Phrase) -> str:
        return "".join(map(self._part, words))

    def lines(self) -> Iterator[str]:
        case = self.own.case
        yield from ("", f"## {self.text(case.title or case.name)}", "")
        yield f"Case: {self.text('. '.join(filter(None, [case.name, case.source])))}"
        for heading, rows in self.own.listings:
            yield from ("", f"{heading}:", "")
            for name, formula in rows:
                yield f"- {name and f'({self.text(name)}) '}{self._part(formula)}"
        yield from ("", "| claim | verdict | statement |", "| --- | --- | --- |")
        for entry in self.own.entries:
            cells = (self.text(entry.result.id), verdict_text(entry.result))
            yield f"| {' | '.join(cells)} | {self.phrase(entry.statement)} |"
        for entry in self.own.entries:
            if backing := list(self._backing(entry)):
                yield from ("", f"### {self.text(entry.result.id)}", *backing)

    def _backing(self, entry: ClaimEntry) -> Iterator[str]:
        for heading, lines in (("", entry.found), ("Proof:", entry.proof)):
            if lines:
                yield from ("", heading, "") if heading else ("",)
                yield from (f"- {self.phrase(line)}" for line in lines)
        for witness in entry.witnesses:
            yield from ("", f"Witness: {'; '.join(map(self.phrase, witness.lines))}")
            if values := value_lines(witness.values):
                yield from ("", *(f"    {printable(line)}" for line in values))
        if entry.note:
            yield from ("", "Note:", "", *(f"    {z}" for z in printable(entry.note).split("\n")))


def markdown(sections: Sequence[tuple[Case, Report]], summary: str) -> str:
    chapters = [chapter(*section) for section in sections]
    lines = (line for own in chapters for line in _Markdown(own).lines())
    return "\n".join(["# Verification report", "", summary, "", _legend(chapters), *lines, ""])


def _latex_letter(letter: str) -> str:
    if letter in _LATEX_SIGNS or letter.isascii():
        return _LATEX_SIGNS.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[marks[0]]}{{{base}}}"
    return "?"


class _Latex:
    """Paragraphs, since a long table needs a package to go over the end of a page."""

    def __init__(self, own: Chapter):
        self.own = own

    @staticmethod
    def text(text: str) -> str:
        """A line may end after an operator or a slash, which TeX takes for parts of a word."""
        body = "".join(map(_latex_letter, line := _one_line(text)))
        if body.count("?") > line.count("?"):
            caution(
                f"LaTeX without a package lacks letters of {line.strip()!r}, so ? stands for them; "
                "HTML and Markdown keep them"
            )
        return re.sub(
            r"\S{24,}", lambda word: re.sub(r"/|\{\*\}|\\_", r"\g<0>\\allowbreak{}", word[0]), body
        )

    def _part(self, part: str) -> str:
        pieces = typeset(part, self.own.own_names) if isinstance(part, Math) else ()
        body = r"\allowbreak ".join(pieces)
        return rf"$\displaystyle {body}$" if pieces else self.text(part)

    def phrase(self, words: Phrase) -> str:
        return "".join(map(self._part, words))

    def _indented(self, body: str) -> str:
        return rf"{{\leftskip=0.06\linewidth\noindent {body}\par}}"

    def lines(self) -> Iterator[str]:
        case = self.own.case
        yield rf"\subsection*{{{self.text(case.title or case.name)}}}"
        yield r"\begingroup\small\raggedright\lineskip=3pt\lineskiplimit=2pt"
        yield self.text(case.source) + r"\par"
        for heading, rows in self.own.listings:
            yield rf"\par\medskip\textbf{{{heading}}}\par\nobreak"
            for name, formula in rows:
                yield self._indented((name and rf"({self.text(name)})\quad ") + self._part(formula))
        yield r"\par\medskip\textbf{Claims}\par\nobreak"
        for entry in self.own.entries:
            yield from self._claim(entry)
        yield r"\endgroup"

    def _claim(self, entry: ClaimEntry) -> Iterator[str]:
        yield r"\par\medskip\hrule\nobreak\smallskip\noindent"
        yield r"\begin{tabular}{@{}ll@{}}"
        yield rf"{self.text(entry.result.id)} & {verdict_text(entry.result)}"
        yield r"\end{tabular}\par\nobreak"
        yield self._indented(rf"\itshape {self.phrase(entry.statement)}")
        lines = list(map(self.phrase, entry.found))
        lines += [r"\textbf{Proof.}", *map(self.phrase, entry.proof)] if entry.proof else []
        for witness in entry.witnesses:
            first, *others = map(self.phrase, witness.lines)
            values = ", ".join(self._part(Math(f"{z} = {e}")) for z, e in witness.values.items())
            lines += [rf"\textbf{{Witness.}} {first}{values and f' at {values}'}", *others]
        lines += [rf"\textbf{{Note.}} {self.text(entry.note)}"] if entry.note else []
        yield from map(self._indented, lines)


def latex_document(sections: Sequence[tuple[Case, Report]]) -> str:
    """For \\input. It needs no package."""
    chapters = [chapter(*section) for section in sections]
    lines = (line for own in chapters for line in _Latex(own).lines())
    return "\n".join([*lines, rf"\par\bigskip\noindent{{\small {_legend(chapters)}\par}}", ""])


class _Html:
    def __init__(self, own: Chapter):
        self.own = own

    def _part(self, part: str) -> str:
        if not isinstance(part, Math):
            return html_text(part)
        pieces = typeset(part, self.own.own_names)
        return mathml(pieces, printable(part)) if pieces else f"<code>{html_text(part)}</code>"

    def _paragraphs(self, *lines: Phrase) -> str:
        return "".join(f"<p>{''.join(map(self._part, line))}</p>" for line in lines)

    def _claim(self, entry: ClaimEntry) -> str:
        result = entry.result
        verdict = verdict_html(verdict_text(result), result.ok, result.verdict != UNDECIDED)
        body = self._paragraphs(entry.statement)
        body += f'<div class="found">{self._paragraphs(*entry.found)}</div>'
        if entry.proof:
            body += f"<details><summary>proof</summary>{self._paragraphs(*entry.proof)}</details>"
        if entry.witnesses:
            body += f"<details{'' if result.ok else ' open'}><summary>witness</summary>"
            for witness in entry.witnesses:
                values = "\n".join(value_lines(witness.values, _WITNESS_WIDTH))
                body += self._paragraphs(*witness.lines[:1])
                body += values and f"<pre>{html_text(values)}</pre>"
                body += self._paragraphs(*witness.lines[1:])
            body += "</details>"
        body += entry.note and f"<pre>note: {html_text(entry.note)}</pre>"
        name = f"<code>{html_text(result.id)}</code><br>{verdict}"
        return f'<tr><th scope="row">{name}</th><td>{body}</td></tr>'

    def lines(self, number: int, figures: Sequence[Figure]) -> Iterator[str]:
        case = self.own.case
        yield f'<h2 id="case-{number}">{html_text(case.title or case.name)}</h2>'
        source = " · ".join(filter(None, [case.title and case.name, case.source]))
        yield f'<p class="source">{html_text(source)}</p>'
        for heading, rows in self.own.listings:
            items = (f"<dt>{html_text(name)}</dt><dd>{self._part(own)}</dd>" for name, own in rows)
            yield f"<h3>{heading}</h3><dl>{''.join(items)}</dl>"
        yield from ("<h3>Claims</h3><table>", *map(self._claim, self.own.entries), "</table>")
        if pictures := "".join(map(inline_svg, figures)):
            yield f'<h3>Pictures</h3><div class="figures">{pictures}</div>'


def html_page(sections: Sequence[tuple[Case, Report, Sequence[Figure]]], summary: str) -> str:
    chapters = [chapter(case, report) for case, report, _ in sections]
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
        f'<p class="source">{_legend(chapters)}</p>',
        f"<ul>{''.join(links)}</ul>" if len(sections) > 1 else "",
        *(line for i, own in enumerate(chapters) for line in _Html(own).lines(i, sections[i][2])),
        "</body></html>\n",
    ])  # fmt: skip
