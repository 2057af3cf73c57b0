"""`verifier fuzz`."""

from __future__ import annotations

from argparse import ArgumentParser

import verifier
from verifier.cli.batches import ShowingVerdicts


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
