"""`verifier symmetries`."""

from __future__ import annotations

from argparse import ArgumentParser

from verifier.cli.options import OneCase, WithJson
from verifier.cli.output import AS_EXPECTED, UNDECIDED, say, say_json


class FindSymmetries(OneCase, WithJson):
    name = "symmetries"
    summary = "find the point symmetries of a scheme"
    degree: int
    factor: list[str]

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("--degree", type=int, default=3, metavar="D", help="of the coefficients (default 3)")
        purpose = "an extra factor, as in 'exp(t)'"
        add("--factor", action="append", default=[], metavar="FORMULA", help=purpose)

    def run(self) -> int:
        from verifier.api import searches
        from verifier.api.options import settings_of
        from verifier.reports.toml import toml_text

        case = self.load()._case
        found = searches.symmetries(case, settings_of(self.options), self.degree, self.factor)
        status = AS_EXPECTED if found.complete else UNDECIDED
        if self.json:
            say_json({"case": case.name, **vars(found)})
            return status
        ansatz = f"polynomial coefficients of degree up to {found.degree}"
        if found.factors:
            ansatz += f", times 1 or {' or '.join(found.factors)}"
        if not found.complete:
            notes = [f"{found.dimension} are proved, of at most {found.at_most} with {ansatz}."]
        elif found.generators:
            notes = [
                f"Dimension {found.dimension}: these are all the point symmetries with {ansatz}."
            ]
        else:
            notes = [
                f"There is no point symmetry with {ansatz}.",
                "--degree and --factor widen the search.",
            ]
        if case.parameters:
            notes.append("Special values of the parameters may allow more; --set fixes one.")
        if case.generators:
            surviving = ", ".join(found.surviving) or "none"
            notes.append(f"Of the file's generators, these survive: {surviving}.")
        table = {f"X{k}": generator for k, generator in enumerate(found.generators, 1)}
        say(toml_text({"generators": table} if table else {}, tuple(notes)).rstrip())
        return status
