"""`verifier limit`."""

from __future__ import annotations

from argparse import ArgumentParser

from verifier.cli.options import OneCase, WithJson
from verifier.cli.output import say, say_json, status_of, verdict_lines


class Limit(OneCase, WithJson):
    name = "limit"
    summary = "print the continuous limit and the modified equation"
    lattice: str | None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "on this entry of [lattices], not on the most general lattice"
        parser.add_argument("--lattice", metavar="NAME", help=purpose)

    def run(self) -> int:
        from verifier.limits.findings import TendsTo
        from verifier.model.case_tables import formulas_table
        from verifier.model.results import finding

        scheme = self.load()
        found = scheme.modified_equation(lattice=self.lattice, **self.options)
        result, modified, space = found.result, found.equations, scheme._case.space
        if self.json:
            say_json({"case": scheme.name, **found.to_json()})
            return status_of([result])
        if tends := finding(result, TendsTo):
            say("Limit:", *(f"  {k}: {e} = 0" for k, e in formulas_table(tends.limit).items()), "")
        if modified:
            say("Modified equation, to the leading order in each step:")
            say(*(f"  {label}: {equation}" for label, equation in modified.items()))
            jets = [f"{x}_{i}" for x in space.independent for i in space.indices]
            if any(jet in equation for jet in jets for equation in modified.values()):
                say(
                    f"  A name such as {jets[0]} is a derivative of the lattice: "
                    "a difference along the indices over their steps."
                )
            say("")
        say(*verdict_lines(result))
        return status_of([result])
