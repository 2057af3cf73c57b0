"""What `check`, `fuzz` and `report` share: many cases, a progress bar, and the summary."""

from __future__ import annotations

import sys
from abc import abstractmethod
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager

import verifier
from verifier.cli.options import Computing, WithJson
from verifier.cli.output import BAD_INPUT, complain, say_json, status_of

_CASES_IN_FULL = 3


class ManyCases(Computing):
    targets: list[str]
    only: list[str]
    jobs: int

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add(
            "targets",
            nargs="*",
            metavar="CASE",
            help="a file, folder or catalogue id; by default the catalogue",
        )
        add(
            "--only",
            action="append",
            default=[],
            metavar="GLOB",
            help="select claims, as in 'generator/*'",
        )
        add(
            "--jobs",
            type=int,
            default=0,
            metavar="N",
            help="worker processes; by default up to one on each core, in a long run",
        )
        super().add_arguments(parser)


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
        with watching() as watcher:
            batch = self.batch(watcher)
        if self.json:
            say_json(batch.to_json())
        elif batch.reports:
            in_full = self.verbose or len(batch.reports) <= _CASES_IN_FULL
            show_batch(batch.reports, len(batch.errors), in_full, self.verbose)
        return batch_status(batch)


def batch_status(batch: verifier.Batch) -> int:
    return BAD_INPUT if batch.errors else status_of(batch.results)


@contextmanager
def watching() -> Iterator[verifier.Watcher]:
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
