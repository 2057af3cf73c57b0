"""`verifier report`."""

from __future__ import annotations

from argparse import ArgumentParser
from typing import TYPE_CHECKING

import verifier
from verifier.cli.batches import ManyCases, batch_status, watching
from verifier.cli.options import Writing

if TYPE_CHECKING:
    from verifier.api.batches import Format

_FORMATS: dict[str, Format] = {
    "html": "html",
    "htm": "html",
    "md": "markdown",
    "markdown": "markdown",
    "tex": "latex",
    "latex": "latex",
}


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
        with watching() as watcher:
            batch = verifier.check(
                *self.targets,
                only=self.only,
                fixed=self.fixed,
                jobs=self.jobs,
                proof=True,
                watcher=watcher,
                **self.options,
            )
        if batch.reports:
            self.write(batch.document(format))
        return batch_status(batch)
