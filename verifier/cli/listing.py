"""`verifier list`."""

from __future__ import annotations

from argparse import ArgumentParser

import verifier
from verifier.cli.options import WithJson
from verifier.cli.output import AS_EXPECTED, say, say_json


class ListCatalogue(WithJson):
    name = "list"
    summary = "list the catalogue"
    folder: str | None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "folder", nargs="?", metavar="FOLDER", help="only this folder of the catalogue"
        )

    def run(self) -> int:
        entries = verifier.catalogue(self.folder or "")
        cases = [entry for entry in entries if entry.title]
        parts = [entry.id for entry in entries if not entry.title]
        if self.json:
            listed = [{"case": e.id, "title": e.title, "source": e.source} for e in cases]
            say_json({"cases": listed, "parts": parts})
            return AS_EXPECTED
        width = max(len(entry.id) for entry in entries)
        say(*(f"{entry.id:{width}}  {entry.title}" for entry in cases))
        if parts:
            say("", f"Only to include: {', '.join(parts)}")
        return AS_EXPECTED
