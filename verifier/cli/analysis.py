"""The commands of classical numerical analysis: `limit`, `conserved` and `stability`."""

from __future__ import annotations

from argparse import ArgumentParser

from verifier.cli.options import OneCase, WithJson
from verifier.cli.output import (
    AS_EXPECTED,
    UNDECIDED,
    say,
    say_json,
    say_toml,
    status_of,
    verdict_lines,
)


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
        from verifier.api.scheme_parts import case_of
        from verifier.limits.findings import TendsTo
        from verifier.model.case_tables import formulas_table
        from verifier.model.results import finding

        scheme = self.load()
        found = scheme.modified_equation(lattice=self.lattice, **self.options)
        result, modified, space = found.result, found.equations, case_of(scheme).space
        results = [result, *(end.result for end in found.ends.values())]
        claimed = [result, *(own for own in results[1:] if own.id in scheme.claims)]
        if self.json:
            say_json({"case": scheme.name, **found.to_json()})
            return status_of(claimed)
        if tends := finding(result, TendsTo):
            say("Limit:", *(f"  {k}: {e} = 0" for k, e in formulas_table(tends.limit).items()), "")
        if modified:
            say("Modified equation, to the leading order in each step:")
            say(*(f"  {label}: {equation}" for label, equation in modified.items()))
            jets = [f"{x}_{i}" for x in space.positions for i in space.indices]
            if any(jet in equation for jet in jets for equation in modified.values()):
                say(
                    f"  A name such as {jets[0]} is a derivative of the lattice: "
                    "a difference along the indices over their steps."
                )
            say("")
        at_ends = dict[str, str]()
        for end in found.ends.values():
            limits = formulas_table(own.limit) if (own := finding(end.result, TendsTo)) else {}
            at_ends |= {k: f"{e} = 0" for k, e in limits.items()} | end.equations
        if at_ends:
            say("At the ends, with the leading error as all steps shrink together:")
            say(*(f"  {label}: {equation}" for label, equation in at_ends.items()), "")
        say(*(line for own in results for line in verdict_lines(own)))
        return status_of(claimed)


class Stepping(OneCase, WithJson):
    """A command about how a scheme steps from one layer to the next."""

    along: str | None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "the index or continuous variable that is time (default the first)"
        parser.add_argument("--along", metavar="INDEX", help=purpose)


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
        table: dict[str, object] = {}
        for k, law in enumerate(found.laws, 1):
            flux = {"flux": law["flux"]} if "flux" in law else {}
            table[f"law{k}"] = {"density": law["density"], **flux, **along}
        say_toml({"conserved": table}, notes)
        return status


class Stability(Stepping):
    name = "stability"
    summary = "print the amplification polynomial and the range of stable steps"

    def run(self) -> int:
        from verifier.api.scheme_parts import case_of
        from verifier.claims.hypotheses import setting, ties
        from verifier.model.statements import listed, plain

        scheme = self.load()
        found = scheme.stability(along=self.along, **self.options)
        status = AS_EXPECTED if found.exact else UNDECIDED
        if self.json:
            say_json({"case": scheme.name, **found.to_json()})
            return status
        waves = " and ".join(found.wave_numbers)
        modes = f", for a mode that turns by {waves} from point to point" if waves else ""
        continuous = case_of(scheme).space.continuous
        roots = "rates of growth" if continuous else "amplification factors"
        verb = "are the roots of" if found.amplification.endswith(" = 0") else "are"
        say(f"The {roots}{modes}{modes and ','} {verb}", f"  {found.amplification}")
        say(*(f"  with {name} = {value}" for name, value in found.ratios.items()), "")
        is_sentence = found.range.startswith(("stable", "unstable"))
        words = found.range.replace(" for all steps", "") if continuous else found.range
        tied = ties(case_of(scheme))
        if tied and is_sentence and case_of(scheme).grid:
            words += f", given {plain(listed(tied))}"
        elif tied:
            words = words.replace("for all steps", "for all steps that the scheme allows")
        say(f"It is {words}." if is_sentence else f"It is stable for {words}")
        if not found.exact:
            say(f"This is not proved to be exact: {found.reason}.")
        given = f"Given: {plain(setting(case_of(scheme), tied=tied))}."
        say(*(f"Note: {note}." for note in found.notes), given)
        say("This is von Neumann's condition. It says nothing of boundaries or moving lattices.")
        return status
