"""`verifier show`."""

from __future__ import annotations

from argparse import ArgumentParser

import verifier
from verifier.cli.options import WithJson
from verifier.cli.output import AS_EXPECTED, say, say_json


class Show(WithJson):
    name = "show"
    summary = "print a case with all that it includes, and its claims"
    case: str

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("case", metavar="CASE", help="a case file or a catalogue id")

    def run(self) -> int:
        from verifier.api.browsing import catalogue_part
        from verifier.lattice.reading import described, lattice_of

        if part := catalogue_part(self.case):
            if self.json:
                say_json({"case": self.case, "tables": part.tables, "claims": []})
            else:
                say(part.origin.text.rstrip())
            return AS_EXPECTED
        scheme = verifier.load(self.case)
        case = scheme._case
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
