"""Results on a terminal. Users' text is never read as markup or as control codes."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from verifier.claims.generator import Invariance, Trivial
from verifier.claims.registry import FLOW, GENERATOR, PDE, kind_of, leader_of
from verifier.model.findings import AtEnds
from verifier.model.ids import ClaimId
from verifier.model.results import (
    PROVED,
    REFUTED,
    UNDECIDED,
    Report,
    Result,
    finding,
    note_of,
    remark,
    tally,
    verdict_text,
    witness_lines,
)
from verifier.model.statements import Statement, plain
from verifier.printable import printable
from verifier.reports.wrapping import wrapped
from verifier.stability.short_factors import ShortFactors
from verifier.symmetry.findings import Replay

if TYPE_CHECKING:
    from rich.progress import Progress


_CELL_STYLES = {
    "strong": "green",
    "weak": "green",
    "holds": "green",
    "broken": "red",
    "undecided": "yellow",
}
_MOST_COLUMNS = 8
_PIPE_WIDTH, _LEAST_STATEMENT_WIDTH, _SHORT_FORMULA = 120, 50, 150
_GAP, _INDENT = 3, 4
_MATRIX_LEGEND = (
    "Claimed: the prolongation of the generator annihilates each equation, for all values (strong) "
    "or on every solution of the scheme (weak), where the formulas are differentiable."
)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with 1, which stands for a wrong verdict."""
        raise BrokenPipeError


def console(stderr: bool = False) -> Console:
    found = _Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not found.is_terminal:
        found.width = _PIPE_WIDTH
    return found


def progress_bar() -> Progress:
    """With one task, and not yet started."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = ("checking", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task("")
    return bar


def _text(content: str, style: str = "") -> Text:
    return Text(printable(content), style)


def _verdict(result: Result) -> Text:
    return _text(
        verdict_text(result),
        "green" if result.ok else "yellow" if result.verdict == UNDECIDED else "bold red",
    )


def _say(out: Console, content: str, style: str = "") -> None:
    """A pipe gets whole lines."""
    for line in printable(content).split("\n"):
        for own in wrapped(line, out.width) if out.is_terminal else [line]:
            out.print(Text(own, style), soft_wrap=True)


def _widths(rows: Sequence[Sequence[Text]]) -> list[int]:
    return [max(cell.cell_len for cell in column) + _GAP for column in zip(*rows, strict=True)]


def _print_row(out: Console, cells: Sequence[Text], widths: Sequence[int]) -> None:
    pairs = zip(cells, widths, strict=False)
    line = Text().join(cell + Text(" " * (width - cell.cell_len)) for cell, width in pairs)
    line.rstrip()
    out.print(line, soft_wrap=True)


def _print_head(out: Console, cells: Sequence[Text], widths: Sequence[int]) -> None:
    out.line()
    _print_row(out, cells, widths)
    rule = "-" if out.options.ascii_only else "─"
    out.print(rule * min(sum(widths) - _GAP, out.width), soft_wrap=True)


def _print_table(
    out: Console, headers: Iterable[str], rows: Iterable[Sequence[Text]], has_verdicts: bool = False
) -> None:
    """Columns that do not fit go into a further table, again with the first and the verdicts."""
    table = [[_text(header, "bold") for header in headers], *rows]
    widths, blocks = _widths(table), [[0]]
    last = [len(widths) - 1] * has_verdicts
    for k in range(1, len(widths) - has_verdicts):
        if blocks[-1][1:] and sum(widths[j] for j in (*blocks[-1], k, *last)) - _GAP > out.width:
            blocks.append([0])
        blocks[-1].append(k)
    for block in (own + last for own in blocks):
        head, *body = ([row[k] for k in block] for row in table)
        _print_head(out, head, [widths[k] for k in block])
        for row in body:
            _print_row(out, row, [widths[k] for k in block])


def _show_matrix(out: Console, generators: Sequence[tuple[Result, Invariance]]) -> None:
    """The longer side goes down the page."""
    results, labels = [result for result, _ in generators], list(generators[0][1].folded)
    cells = [
        [
            _text(kind, _CELL_STYLES.get(kind, ""))
            for kind in map(own.folded.get, labels, repeat("-"))
        ]
        for _, own in generators
    ]
    if len(labels) <= max(_MOST_COLUMNS, len(results)):
        rows = [[_text(r.id), *row, _verdict(r)] for r, row in zip(results, cells, strict=True)]
        headers = ["claim", *labels, "verdict"]
        if sum(_widths([list(map(_text, headers)), *rows])) - _GAP > out.width:
            headers[0] = f"{GENERATOR.prefix}/"
            rows = [[_text(ClaimId(row[0].plain).name), *row[1:]] for row in rows]
        _print_table(out, headers, rows, has_verdicts=True)
    else:
        columns = [[_text(label), *column] for label, *column in zip(labels, *cells, strict=True)]
        verdicts = [_text("verdict"), *map(_verdict, results)]
        _print_table(out, ["", *(r.id for r in results)], [*columns, verdicts])
    _say(out, _MATRIX_LEGEND, "dim")


def _words(result: Result, in_full: bool) -> list[tuple[str, str]]:
    """The statement and the remarks, each with its style."""
    statement, factors = finding(result, Statement), finding(result, ShortFactors)
    formula = factors.breakdown() if factors and not ClaimId(result.id).name else ""
    lines = [(plain(statement.claim) if statement else "", ""), (remark(result), "cyan")]
    lines += [(formula, "cyan")] if in_full or len(formula) <= _SHORT_FORMULA else []
    return [(printable(line), style) for line, style in lines if line]


def _show_claims(out: Console, results: Sequence[Result], in_full: bool) -> None:
    """A statement stands beside its verdict, or below it if there is no room."""
    head = [_text(name, "bold") for name in ("claim", "verdict", "statement")]
    rows = [[_text(result.id), _verdict(result)] for result in results]
    widths = _widths([head[:2], *rows])
    is_beside = out.width - sum(widths) >= _LEAST_STATEMENT_WIDTH
    room = out.width - (sum(widths) if is_beside else _INDENT)
    _print_head(out, head[: 2 + is_beside], [*widths, room + _GAP])
    for row, result in zip(rows, results, strict=True):
        words = _words(result, in_full)
        lines = [Text(own, style) for line, style in words for own in wrapped(line, room, 0)]
        _print_row(out, [*row, *lines[:is_beside]], [*widths, 0])
        for line in lines[is_beside:]:
            _print_row(out, [Text(), line], [out.width - room, 0])


def _show_setting(out: Console, report: Report) -> None:
    """The longest, as those of the other claims only leave the lattice out."""
    statements = filter(None, (finding(result, Statement) for result in report.results))
    if given := max((plain(own.setting) for own in statements), key=len, default=""):
        _say(out, f"Given: {given}.")


def show_report(out: Console, report: Report, every_witness: bool = False) -> None:
    _say(out, report.case + (f": {report.title}" if report.title else ""), "bold")
    _show_setting(out, report)
    generators = [(r, own) for r in report.results if (own := finding(r, Invariance))]
    if generators:
        _show_matrix(out, generators)
    others = [
        r
        for r in report.results
        if not finding(r, Invariance)
        or r.verdict not in (PROVED, REFUTED)
        or finding(r, Trivial)
        or (finding(r, AtEnds) and r.reason)
        or ((statement := finding(r, Statement)) and statement.scope)
    ]
    if others:
        _show_claims(out, others, every_witness)
    _show_proofs(out, report)
    show_refutations(out, report, every_witness)
    _show_notes(out, report)
    out.line()


def _show_notes(out: Console, report: Report) -> None:
    for note in dict.fromkeys(filter(None, map(note_of, report.results))):
        out.line()
        _say(out, f"note: {note}", "yellow")


def _show_proofs(out: Console, report: Report) -> None:
    for result in report.results:
        if result.proof:
            out.line()
            _say(out, f"{result.id} is proved", "bold green")
            if statement := finding(result, Statement):
                _say(out, f"  {plain(statement.claim)}")
            for line in result.proof:
                _say(out, f"  {line}")


def show_refutations(out: Console, report: Report, every_witness: bool = False) -> None:
    """A flow fails when its generator does, and that is explained once."""
    refuted = [ClaimId(result.id) for result in report.results if result.verdict == REFUTED]
    broken = {claim for claim in refuted if leader_of(claim) in refuted}
    for result in report.results:
        if result.witness and (every_witness or not (result.ok or result.id in broken)):
            out.line()
            reason = f": {result.reason}" if result.reason else ""
            _say(out, f"{result.id} is refuted{reason}", "bold red")
            lines = witness_lines(result, out.width - 2)
            if not result.ok:
                lines.append(f"next: {_next_step(report, result)}")
            for line in lines:
                _say(out, f"  {line}")


def show_line(out: Console, report: Report) -> None:
    """A case in one line, unless something in it is not as expected."""
    if report.ok:
        line = printable(f"ok  {report.case}: {tally(report.results)}")
        shown = Text("\n".join(wrapped(line, out.width, _INDENT)) if out.is_terminal else line)
        shown.stylize("green", 0, 2)
        out.print(shown, soft_wrap=True)
        _show_notes(out, report)
    else:
        out.line()
        show_report(out, report)


def show_batch(reports: Sequence[Report], errors: int, in_full: bool, every_witness: bool) -> None:
    out, results = console(), [result for report in reports for result in report.results]
    for report in reports:
        if in_full:
            show_report(out, report, every_witness)
        else:
            show_line(out, report)
    summary = f"{_counted(len(results), 'claim')}: {tally(results)}"
    if errors:
        summary += f"; {_counted(errors, 'error')} in the input, shown above"
    _say(out, summary)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _next_step(report: Report, result: Result) -> str:
    """What to try after a refutation."""
    if failure := finding(result, Replay):
        return f"replay it with: {failure.replay}"
    known = f'if it is meant to fail, put "{result.id}" = "refuted" under [expect]'
    claim, case = ClaimId(result.id), report.case
    refuted = {own.id for own in report.results if own.verdict == REFUTED}
    if kind_of(claim) in (GENERATOR, FLOW) and PDE.id(claim.name) in refuted:
        return (
            f"{claim.name} is no symmetry of the PDE either, so no scheme is to blame: "
            f"check its signs and factors in [generators]; {known}"
        )
    if note_of(result):
        return f"see the note below; {known}"
    advice = kind_of(claim).advice
    return f"{advice.format(case=shlex.quote(case))}; {known}" if advice else known
