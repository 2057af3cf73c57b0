"""`verifier symmetries`."""

from __future__ import annotations

from argparse import ArgumentParser
from typing import TYPE_CHECKING

from verifier.cli.options import OneCase, WithJson
from verifier.cli.output import AS_EXPECTED, UNDECIDED, say, say_json

if TYPE_CHECKING:
    from verifier.discovery.findings import FoundSymmetries

_MOST_SHOWN = 6


class WithAnsatz(OneCase, WithJson):
    """A command that may search for symmetries."""

    degree: int
    factor: list[str]

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        purpose = "of the coefficients of the generators to find (default 3)"
        add("--degree", type=int, default=3, metavar="D", help=purpose)
        purpose = "an extra factor in them, as in 'exp(t)'"
        add("--factor", action="append", default=[], metavar="FORMULA", help=purpose)


class FindSymmetries(WithAnsatz):
    name = "symmetries"
    summary = "find the point symmetries of a scheme or a PDE"
    pde: bool

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "those of the [pde], as for a file without a [scheme]"
        parser.add_argument("--pde", action="store_true", help=purpose)

    def run(self) -> int:
        from verifier.api import searches
        from verifier.api.options import settings_of
        from verifier.reports.toml import toml_text

        case, settings = self.load()._case, settings_of(self.options)
        found = searches.search_symmetries(case, settings, self.degree, self.factor, self.pde)
        status = AS_EXPECTED if found.complete else UNDECIDED
        if self.json:
            say_json({"case": case.name, **vars(found)})
            return status
        notes = _summary(found)
        if case.parameters:
            notes.append("Special values of the parameters may allow more; --set fixes one.")
        if case.generators:
            surviving = ", ".join(found.surviving) or "none"
            notes.append(f"Of the file's generators, these survive: {surviving}.")
        table = {f"X{k}": generator for k, generator in enumerate(found.generators, 1)}
        say(toml_text({"generators": table} if table else {}, tuple(notes)).rstrip())
        return status


def _summary(found: FoundSymmetries) -> list[str]:
    from verifier.discovery.findings import ansatz_text

    ansatz = ansatz_text(found.degree, found.factors)
    whose = " of the PDE" if found.of == "pde" else ""
    ansatz += ", apart from superposition" if found.linear else ""
    ansatz += f", with {', '.join(found.written_out)} written out" if found.written_out else ""
    if found.implicit:
        ansatz += f", that move the implicit stage {' and '.join(found.implicit)} as a point too"
    if not found.complete:
        notes = [f"{found.dimension} are proved{whose}, of at most {found.at_most} with {ansatz}."]
    elif found.generators:
        notes = [
            f"Dimension {found.dimension}: these are all the point symmetries{whose} with {ansatz}."
        ]
    else:
        notes = [
            f"There is no point symmetry{whose} with {ansatz}.",
            "--degree and --factor widen the search.",
        ]
    if found.linear:
        notes.append(
            "The PDE is linear, so adding any solution of its homogeneous part is a symmetry too."
        )
    if found.superposition:
        added = [", ".join(f"{u} = {v}" for u, v in own.items()) for own in found.superposition]
        more = "; ..." if len(added) > _MOST_SHOWN else "."
        notes.append(
            f"The ansatz has {len(added)} of these: {'; '.join(added[:_MOST_SHOWN])}{more}"
        )
    return notes
