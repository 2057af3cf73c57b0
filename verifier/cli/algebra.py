"""`verifier algebra`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from verifier.cli.options import OneCase, WithJson
from verifier.cli.output import AS_EXPECTED, UNDECIDED, say, say_json, verdict_lines


class DescribeAlgebra(OneCase, WithJson):
    name = "algebra"
    summary = "print the flows and the commutators of the generators"

    def run(self) -> int:
        from verifier.model.case_tables import map_table

        scheme = self.load()
        algebra, case = scheme.algebra(**self.options), scheme._case
        tables = {
            v: map_table(case, flow._action) if flow else None for v, flow in algebra.flows.items()
        }
        if self.json:
            say_json({"case": case.name, "flows": tables, **algebra.closure.to_json()})
        else:
            lines = (f"  {v}: {_map_line(own, case.space.variables)}" for v, own in tables.items())
            say("Flows:", *lines, "")
            if brackets := [f"  {k} = {value}" for k, value in algebra.commutators.items()]:
                say("Commutators:", *brackets, "")
            say(verdict_lines(algebra.closure)[0])
        return UNDECIDED if algebra.closure.verdict == "undecided" else AS_EXPECTED


def _map_line(table: Mapping[str, Any] | None, variables: Sequence[str]) -> str:
    if table is None:
        return "no closed form was found"
    moves = ", ".join(f"{name} -> {table[name]}" for name in variables if name in table)
    where = f", where {', '.join(table['assume'])}" if "assume" in table else ""
    return (moves or "the identity") + where
