"""`verifier invariantize`."""

from __future__ import annotations

from verifier.cli.options import OneCase, WithJson, Writing
from verifier.cli.output import AS_EXPECTED, complain, say_json


class Invariantize(Writing, OneCase, WithJson):
    name = "invariantize"
    summary = "build an invariant scheme from a standard one"

    def run(self) -> int:
        from verifier.api import searches
        from verifier.api.options import settings_of
        from verifier.reports.toml import toml_text

        self.require_writable()
        case = self.load()._case
        found = searches.invariantize(case, settings_of(self.options))
        text = toml_text(found.tables, tuple(found.notes))
        if self.output or not self.json:
            self.write(text)
        if self.json:
            say_json({"case": case.name, **vars(found), "toml": text})
        elif self.output:
            complain("\n".join(found.notes))
        return AS_EXPECTED
