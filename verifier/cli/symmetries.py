"""The commands on the group: `algebra`, `symmetries`, `invariants` and `invariantize`."""

from __future__ import annotations

from argparse import ArgumentParser
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from verifier.cli.options import OneCase, WithJson, Writing
from verifier.cli.output import (
    AS_EXPECTED,
    UNDECIDED,
    complain,
    say,
    say_json,
    say_toml,
    verdict_lines,
)

if TYPE_CHECKING:
    from verifier.discovery.findings import FoundSymmetries


_MOST_SHOWN = 6


class DescribeAlgebra(OneCase, WithJson):
    name = "algebra"
    summary = "print the flows and the commutators of the generators"

    def run(self) -> int:
        from verifier.api.scheme_parts import case_of, point_map_of
        from verifier.claims.statements import stated
        from verifier.model.case_tables import map_table

        scheme = self.load()
        algebra, case = scheme.algebra(**self.options), case_of(scheme)
        closure = stated(case, algebra.closure)
        tables = {
            v: map_table(case, point_map_of(flow)) if flow else None
            for v, flow in algebra.flows.items()
        }
        if self.json:
            say_json({"case": case.name, "flows": tables, **closure.to_json()})
        else:
            lines = (f"  {v}: {_map_line(own, case.space.variables)}" for v, own in tables.items())
            say("Flows:", *lines, "")
            if brackets := [f"  {k} = {value}" for k, value in algebra.commutators.items()]:
                say("Commutators:", *brackets, "")
            say(verdict_lines(closure)[0], f"  Claimed: {closure.statement}")
        return UNDECIDED if algebra.closure.verdict == "undecided" else AS_EXPECTED


def _map_line(table: Mapping[str, Any] | None, variables: Sequence[str]) -> str:
    if table is None:
        return "no closed form was found"
    moves = ", ".join(f"{name} -> {table[name]}" for name in variables if name in table)
    where = f", where {', '.join(table['assume'])}" if "assume" in table else ""
    return (moves or "the identity") + where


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
    width: int

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "those of the [pde], as for a file without a [scheme]"
        parser.add_argument("--pde", action="store_true", help=purpose)
        purpose = "find generalised symmetries too, on W points along each index of space"
        parser.add_argument("--width", type=int, default=0, metavar="W", help=purpose)

    def run(self) -> int:
        from dataclasses import replace

        from verifier.api.scheme_symmetries import search_symmetries

        case, settings = self.load_case()
        found = search_symmetries(case, settings, self.degree, self.factor, self.pde, self.width)
        status = AS_EXPECTED if found.complete else UNDECIDED
        if self.json:
            say_json({"case": case.name, **vars(found)})
            return status
        if len(case.space.independent) == 1 and found.superposition:
            # An ordinary equation has finitely many of these, and the literature counts them.
            added = len(found.superposition)
            found = replace(
                found,
                generators=found.generators + found.superposition,
                dimension=found.dimension + added,
                at_most=found.at_most + added,
                superposition=[],
                linear=False,
            )
        notes = [
            *_summary(found, bool(case.space.independent)),
            *_further(found, bool(case.space.independent)),
        ]
        if case.parameters:
            notes.append("Special values of the parameters may allow more; --set fixes one.")
        if case.generators:
            surviving = ", ".join(found.surviving) or "none"
            kind = "" if case.generators_of_points.keys() == case.generators.keys() else "point "
            notes.append(f"Of the file's {kind}generators, these survive: {surviving}.")
        lists = {"X": found.generators, "I": found.indexed, "K": found.generalised}
        table = {f"{z}{k}": own for z, listed in lists.items() for k, own in enumerate(listed, 1)}
        say_toml({"generators": table}, notes)
        return status


def _further(found: FoundSymmetries, has_variables: bool) -> Iterator[str]:
    """On the generators that the dimension leaves out."""
    factors, blocks = ", ".join(found.index_factors), ", ".join(found.generalised_in)
    if has_variables and factors:
        more = _counted(len(found.indexed), found.indexed_at_most, "I")
        yield f"Further ones with these terms times {factors}: {more}."
    elif found.of == "scheme" and not factors:
        yield "The ansatz is too large to try the indices too; --factor tries one."
    if blocks:
        more = _counted(len(found.generalised), found.generalised_at_most, "K")
        yield f"Generalised ones, of degree up to {found.degree} in {blocks}: {more}."


def _counted(proved: int, at_most: int, letter: str) -> str:
    named = f"{proved} ({letter}1{', ...' * (proved > 1)})" if proved else "none"
    return named if proved == at_most else f"{named} proved, of at most {at_most}"


def _summary(found: FoundSymmetries, has_variables: bool) -> list[str]:
    from verifier.discovery.findings import ansatz_text

    ansatz = ansatz_text(found.degree, found.factors)
    if found.index_factors and not has_variables:
        ansatz += f", also times {', '.join(found.index_factors)}"
    whose = " of the PDE" if found.of == "pde" else ""
    ansatz += ", apart from superposition" if found.linear else ""
    ansatz += f", with {', '.join(found.written_out)} written out" if found.written_out else ""
    ansatz += ", in the interior" if found.interior_only else ""
    if found.implicit:
        ansatz += f", that move the implicit stage {' and '.join(found.implicit)} as a point too"
    if found.dimension < found.at_most:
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
    if found.interior_only:
        notes.append("The ends were not examined: paste these, and `verifier check` will do that.")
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


class FindInvariants(OneCase, WithJson):
    name = "invariants"
    summary = "find a complete set of invariants of the generators"
    stencil: str | None
    on: list[str] | None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "as in 0..1,-1..1 or '[m,n] [m+1,n]'; by default the scheme's own"
        parser.add_argument("--stencil", metavar="RANGES", help=purpose)
        purpose = (
            "an invariant manifold, or '' for none; by default the invariant lattice equations"
        )
        parser.add_argument("--on", action="append", metavar="EQUATION", help=purpose)

    def run(self) -> int:
        from verifier.api.scheme_symmetries import search_invariants

        case, settings = self.load_case()
        found = search_invariants(case, settings, self.stencil, self.on)
        if self.json:
            fields = {k: v for k, v in vars(found).items() if k != "shows_stencil"}
            say_json({"case": case.name, **fields})
            return AS_EXPECTED
        count = f"{found.dimension} - {found.rank} = {len(found.invariants)}"
        notes = [f"dim M - rank Z = {count}, on {len(found.stencil)} points."]
        if not found.invariants:
            notes.append(
                "The group is transitive here, so there is no invariant. Try a larger --stencil."
            )
        notes += [f"{e} is an invariant manifold." for e in found.manifolds]
        if found.left_out:
            strays = ", ".join(found.left_out)
            notes.append(f"Left out, as the generators do not close with them: {strays}.")
        names = {case.fresh_name(f"J{k}"): e for k, e in enumerate(found.abbreviated, 1)}
        claim: dict[str, object] = {"names": list(names), **({"on": found.on} if found.on else {})}
        if found.shows_stencil:
            claim["complete"] = True
        elif names:
            notes.append(
                "They are complete on this stencil. `complete = true` is left out, as it would "
                "count on the points that the formulas use."
            )
        say_toml({"define": names, "invariants": claim} if names else {}, notes)
        return AS_EXPECTED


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
        from verifier.api import invariant_schemes
        from verifier.reports.toml import toml_text

        self.require_writable()
        case, settings = self.load_case()
        found = invariant_schemes.invariantize(case, settings, self.degree, self.factor, self.close)
        text = toml_text(found.tables, found.notes)
        if self.output:
            self.write(text)
        elif not self.json:
            say(text.rstrip())
        if self.json:
            say_json({"case": case.name, **vars(found), "toml": text})
        elif told := found.notes if self.output else found.warnings:
            complain("\n".join(told))
        return AS_EXPECTED if found.complete else UNDECIDED
