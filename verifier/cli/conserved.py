"""`verifier conserved`."""

from __future__ import annotations

from argparse import ArgumentParser

from verifier.cli.options import Stepping
from verifier.cli.output import AS_EXPECTED, UNDECIDED, say, say_json


class Conserved(Stepping):
    name = "conserved"
    summary = "find the polynomial densities that a scheme conserves"
    degree: int
    width: int

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("--degree", type=int, default=2, metavar="D", help="of the densities (default 2)")
        purpose = "points of the stencil along each index of space (default 2)"
        add("--width", type=int, default=2, metavar="W", help=purpose)

    def run(self) -> int:
        from verifier.reports.toml import toml_text

        scheme = self.load()
        found = scheme.conserved(
            degree=self.degree, width=self.width, along=self.along, **self.options
        )
        status = AS_EXPECTED if found.complete else UNDECIDED
        if self.json:
            say_json({"case": scheme.name, **found.to_json()})
            return status
        if not found.complete:
            verdict = f"{len(found.laws)} proved, and there may be more,"
        elif found.laws:
            verdict = "Up to trivial ones, these span all conserved densities"
        else:
            verdict = "There is no conserved density but trivial ones"
        notes = (f"{verdict} among the {found.ansatz}.", "--degree and --width widen the search.")
        along = {"along": self.along} if self.along else {}
        table = {
            f"law{k}": {key: law[key] for key in ("density", "flux") if key in law} | along
            for k, law in enumerate(found.laws, 1)
        }
        say(toml_text({"conserved": table} if table else {}, notes).rstrip())
        return status
