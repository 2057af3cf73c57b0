"""Results on a terminal. Users' text is never read as markup or as control codes."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from verifier.claims.generator import Invariance, Trivial
from verifier.claims.registry import FLOW, GENERATOR, PDE, kind_of, leader_of
from verifier.model.findings import AtEnds, WholeStep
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
)
from verifier.printable import printable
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
_PIPE_WIDTH = 120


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


def _table(headers: Iterable[str], rows: Iterable[Sequence[Text]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(_text(header), overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _matrix(generators: Sequence[tuple[Result, Invariance]]) -> Table:
    """The longer side goes down the page."""
    results, labels = [result for result, _ in generators], list(generators[0][1].folded)
    cells = [
        [_text(kind, _CELL_STYLES.get(kind, "")) for kind in own.folded.values()]
        for _, own in generators
    ]
    if len(labels) <= max(_MOST_COLUMNS, len(results)):
        rows = ([_text(r.id), *row, _verdict(r)] for r, row in zip(results, cells, strict=True))
        return _table(["claim", *labels, "verdict"], rows)
    columns = [[_text(label), *column] for label, *column in zip(labels, *cells, strict=True)]
    return _table(
        ["", *(r.id for r in results)], [*columns, [_text("verdict"), *map(_verdict, results)]]
    )


def show_report(out: Console, report: Report, every_witness: bool = False) -> None:
    out.print(
        _text(report.case + (f": {report.title}" if report.title else ""), "bold"), soft_wrap=True
    )
    generators = [(r, own) for r in report.results if (own := finding(r, Invariance))]
    if generators:
        out.line()
        out.print(_matrix(generators))
    others = [
        r
        for r in report.results
        if not finding(r, Invariance)
        or r.verdict not in (PROVED, REFUTED)
        or finding(r, WholeStep)
        or finding(r, Trivial)
        or (finding(r, AtEnds) and r.reason)
    ]
    if others:
        out.line()
        out.print(
            _table(
                ["claim", "verdict", ""],
                ([_text(r.id), _verdict(r), _text(remark(r))] for r in others),
            )
        )
    _show_proofs(out, report)
    show_refutations(out, report, every_witness)
    _show_notes(out, report)
    out.line()


def _show_notes(out: Console, report: Report) -> None:
    for note in dict.fromkeys(filter(None, map(note_of, report.results))):
        out.line()
        out.print(_text(f"note: {note}", "yellow"), soft_wrap=True)


def _show_proofs(out: Console, report: Report) -> None:
    for result in report.results:
        if result.proof:
            out.line()
            out.print(_text(f"{result.id} is proved", "bold green"), soft_wrap=True)
            for line in result.proof:
                out.print(_text(f"  {line}"), soft_wrap=True)


def show_refutations(out: Console, report: Report, every_witness: bool = False) -> None:
    """A flow fails when its generator does, and that is explained once."""
    refuted = [ClaimId(result.id) for result in report.results if result.verdict == REFUTED]
    broken = {claim for claim in refuted if leader_of(claim) in refuted}
    for result in report.results:
        if result.witness and (every_witness or not (result.ok or result.id in broken)):
            out.line()
            out.print(
                _text(
                    f"{result.id} is refuted" + (f": {result.reason}" if result.reason else ""),
                    "bold red",
                ),
                soft_wrap=True,
            )
            lines = str(result.witness).split("\n")
            if not result.ok:
                lines.append(f"next: {_next_step(report, result)}")
            for line in lines:
                out.print(_text(f"  {line}"), soft_wrap=True)


def show_line(out: Console, report: Report) -> None:
    """A case in one line, unless something in it is not as expected."""
    if report.ok:
        out.print(
            _text("ok  ", "green") + _text(f"{report.case}: {tally(report.results)}"),
            soft_wrap=True,
        )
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
    out.print(summary, soft_wrap=True)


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
