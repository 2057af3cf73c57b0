"""The commands that decide the claims of many cases: `check`, `fuzz` and `report`."""

from __future__ import annotations

import sys
from abc import abstractmethod
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import verifier
from verifier.cli.options import Computing, OnPatches, WithJson, Writing
from verifier.cli.output import BAD_INPUT, complain, say_json, status_of

if TYPE_CHECKING:
    from verifier.api.batches import Format


_CASES_IN_FULL = 3
_FORMATS: dict[str, Format] = {
    "html": "html",
    "htm": "html",
    "md": "markdown",
    "markdown": "markdown",
    "tex": "latex",
    "latex": "latex",
}


class ManyCases(Computing):
    targets: list[str]
    only: list[str]
    jobs: int

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        add = parser.add_argument
        purpose = "a file, folder or catalogue id; by default the catalogue"
        add("targets", nargs="*", metavar="CASE", help=purpose)
        purpose = "select claims, as in 'generator/*'"
        add("--only", action="append", default=[], metavar="GLOB", help=purpose)
        purpose = "worker processes; by default up to one on each core, in a long run"
        add("--jobs", type=int, default=0, metavar="N", help=purpose)
        super().add_arguments(parser)

    def check(self, watcher: verifier.Watcher, proof: bool) -> verifier.Batch:
        return verifier.check(
            *self.targets,
            only=self.only,
            fixed=self.fixed,
            jobs=self.jobs,
            proof=proof,
            watcher=watcher,
            **self.options,
        )


class ShowingVerdicts(ManyCases, WithJson):
    verbose: bool

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "show every case, witness and proof"
        parser.add_argument("-v", "--verbose", action="store_true", help=purpose)

    @abstractmethod
    def batch(self, watcher: verifier.Watcher) -> verifier.Batch: ...

    def run(self) -> int:
        if not self.json:  # It loads while the worker starts.
            from verifier.reports.terminal import show_batch
        with _watching() as watcher:
            batch = self.batch(watcher)
        if self.json:
            say_json(batch.to_json())
        elif batch.reports:
            in_full = self.verbose or len(batch.reports) <= _CASES_IN_FULL
            show_batch(batch.reports, len(batch.errors), in_full, self.verbose)
        return _batch_status(batch)


def _batch_status(batch: verifier.Batch) -> int:
    return BAD_INPUT if batch.errors else status_of(batch.results)


@contextmanager
def _watching() -> Iterator[verifier.Watcher]:
    """Errors are printed at once. On a terminal, a bar shows from the first claim on."""
    bar = None
    if sys.stderr.isatty():
        from verifier.reports.terminal import progress_bar

        bar = progress_bar()

    class OnTerminal(verifier.Watcher):
        def error(self, message: str) -> None:
            complain(f"error: {message}")

        def progress(self, done: int, total: int) -> None:
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done, total=total)
                bar.start()

    try:
        yield OnTerminal()
    finally:
        if bar is not None:
            bar.stop()


class CheckClaims(OnPatches, ShowingVerdicts):
    name = "check"
    summary = "decide the claims of case files"

    def batch(self, watcher: verifier.Watcher) -> verifier.Batch:
        return self.check(watcher, proof=self.verbose or self.json)


class Fuzz(ShowingVerdicts):
    name = "fuzz"
    summary = "push points and solutions through random group elements"
    examples: int
    replay: str | None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "words to try for each claim (default 100)"
        parser.add_argument("--examples", type=int, default=100, metavar="N", help=purpose)
        parser.add_argument(
            "--replay", metavar="EXAMPLE", help="try one example, as a failure prints it"
        )

    def batch(self, watcher: verifier.Watcher) -> verifier.Batch:
        return verifier.fuzz(
            *self.targets,
            only=self.only,
            fixed=self.fixed,
            jobs=self.jobs,
            examples=self.examples,
            replay=self.replay,
            watcher=watcher,
            **self.options,
        )


class WriteReport(Writing, ManyCases):
    name = "report"
    summary = "write the verdicts as HTML, Markdown or LaTeX"
    format: str | None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        choices = ("html", "markdown", "md", "latex", "tex")
        parser.add_argument("--format", choices=choices, help="by default from FILE, else html")

    def run(self) -> int:
        self.require_writable()
        format = _FORMATS.get(self.format or self.suffix or "html")
        if format is None:
            raise verifier.InputError(
                f"{self.output}: name a .html, .md or .tex file, or give --format"
            )
        with _watching() as watcher:
            batch = self.check(watcher, proof=True)
        if batch.reports:
            self.write(batch.document(format))
        return _batch_status(batch)
