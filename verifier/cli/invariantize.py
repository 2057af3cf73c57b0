"""`verifier invariantize`."""

from __future__ import annotations

from argparse import ArgumentParser

from verifier.cli.options import Writing
from verifier.cli.output import AS_EXPECTED, UNDECIDED, complain, say_json
from verifier.cli.symmetries import WithAnsatz


class Invariantize(Writing, WithAnsatz):
    name = "invariantize"
    summary = "build an invariant scheme from a standard one"
    close: bool

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "let the nodes follow the solution, rather than leave their motion free"
        parser.add_argument("--close", action="store_true", help=purpose)

    def run(self) -> int:
        from verifier.api import constructing
        from verifier.api.options import settings_of
        from verifier.reports.toml import toml_text

        self.require_writable()
        case, settings = self.load()._case, settings_of(self.options)
        found = constructing.invariantize(case, settings, self.degree, self.factor, self.close)
        text = toml_text(found.tables, tuple(found.notes))
        if self.output or not self.json:
            self.write(text)
        if self.json:
            say_json({"case": case.name, **vars(found), "toml": text})
        elif told := found.notes if self.output else found.warnings:
            complain("\n".join(told))
        return AS_EXPECTED if found.complete else UNDECIDED
