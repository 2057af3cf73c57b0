"""`verifier new`."""

from __future__ import annotations

from argparse import ArgumentParser

import verifier
from verifier.cli.options import Writing
from verifier.cli.output import AS_EXPECTED


class New(Writing):
    name = "new"
    summary = "write a commented starter file"
    file: str | None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("file", nargs="?", metavar="FILE", help="the same as -o FILE")

    def run(self) -> int:
        if self.output and self.file:
            raise verifier.InputError("name the file once")
        self.output = self.output or self.file
        self.write(verifier.starter())
        return AS_EXPECTED
