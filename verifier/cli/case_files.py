"""The commands that show case files, and compute nothing: `list`, `show` and `new`."""

from __future__ import annotations

from argparse import ArgumentParser

import verifier
from verifier.cli.options import WithJson, Writing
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


class Show(WithJson):
    name = "show"
    summary = "print a case with all that it includes, and its claims"
    case: str

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("case", metavar="CASE", help="a case file or a catalogue id")

    def run(self) -> int:
        from verifier.api.catalogue import catalogue_part
        from verifier.api.scheme_parts import case_of
        from verifier.lattice.reading import described, lattice_of

        if part := catalogue_part(self.case):
            if self.json:
                say_json({"case": self.case, "tables": part.tables, "claims": []})
            else:
                say(part.origin.text.rstrip())
            return AS_EXPECTED
        scheme = verifier.load(self.case)
        case = case_of(scheme)
        if self.json:
            shown = {"case": case.name, "tables": case.written, "claims": scheme.claims}
            say_json(shown | {"reading": described(lattice_of(case))})
            return AS_EXPECTED
        notes = (f"# {note}." for note in described(lattice_of(case)))
        say(scheme.to_toml(), *notes, "# Claims:" if scheme.claims else "# It makes no claim.")
        for claim in scheme.claims:
            expected = " (expected to be refuted)" if claim in case.expected_false else ""
            say(f"#   {' '.join(claim.split())}{expected}")
        return AS_EXPECTED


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
