"""`verifier orbit`, `verifier limit` and `verifier algebra`."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from verifier.claims.algebra import ALGEBRA, Commutators
from verifier.claims.limit import LIMIT
from verifier.claims.solution import SOLUTION
from verifier.cli.common import case_of, say, say_json, settings_of, solution_of, status_of
from verifier.cli.main import AS_EXPECTED, UNDECIDED
from verifier.continuum.findings import TendsTo, TruncationError
from verifier.errors import InputError, Undecided
from verifier.groups import operations
from verifier.groups.words import check_image
from verifier.model.findings import OnPatch
from verifier.model.results import Result, finding, remark, verdict_text
from verifier.model.writing import map_table, solution_table
from verifier.reading.words import named, own_parameters, read_word
from verifier.reports.toml import toml_text
from verifier.workers.checks import check_one
from verifier.workers.process import compute


def _verdict_lines(result: Result) -> list[str]:
    head = f"{result.id}: {verdict_text(result)}" + (
        f" ({remark(result)})" if remark(result) else ""
    )
    return [head, *(f"  {line}" for line in str(result.witness or "").splitlines())]


def orbit(options: Namespace) -> int:
    case, start = solution_of(options)
    if not case.equations:
        raise InputError(f"{case.name}: there is no [scheme] to check the solution against")
    word = read_word(case, options.word, own_parameters(case, start))
    image = compute(check_image, case, settings_of(options), start, word)
    name = f"{options.solution}_image"
    result = replace(image.result, id=SOLUTION.id(name))
    table = image.solution and solution_table(case, image.solution)
    pasted = table and toml_text({"solutions": {name: table}})
    if options.json:
        say_json(
            {
                "case": case.name,
                "word": options.word,
                "solution": table,
                "toml": pasted,
                "claims": [result.to_json()],
            }
        )
        return status_of([result])
    say(f"{options.solution} after {' then '.join(options.word) or 'the identity'}:", "")
    if table:
        say(*(f"  {variable} = {table[variable]}" for variable in case.space.variables))
        say(
            *[f"  only where {', '.join(table.get('assume', ()))}"] * ("assume" in table),
            "",
            str(pasted),
        )
    else:
        say("  A flow has no closed form, so the points were moved by integration.", "")
    if (patch := finding(result, OnPatch)) and patch.outside:
        say(
            f"{patch.outside} points of the patch leave the domain. "
            "The verdict is about the others."
        )
    say(*_verdict_lines(result))
    return status_of([result])


def limit(options: Namespace) -> int:
    case = case_of(options)
    if not case.equations:
        raise InputError(f"{case.name}: there is no [scheme] to take the limit of")
    lattice = named(case, options.lattice, case.lattices, "lattice") if options.lattice else None
    result = check_one(case, LIMIT.id(lattice), settings_of(options))
    tends, error = finding(result, TendsTo), finding(result, TruncationError)
    errors = error.error.items() if error else ()
    modified = {k: _sum(tends.limit[k], terms) + " = 0" for k, terms in errors if tends}
    if options.json:
        say_json(
            {"case": case.name, **result.to_json(), **({"modified": modified} if modified else {})}
        )
        return status_of([result])
    if tends:
        say("Limit:", *(f"  {label}: {value} = 0" for label, value in tends.limit.items()), "")
    if modified:
        say(
            "Modified equation, to the leading order in each step:",
            *(f"  {k}: {v}" for k, v in modified.items()),
        )
        jets = [f"{x}_{i}" for x in case.space.independent for i in case.space.indices]
        if any(jet in value for jet in jets for value in modified.values()):
            say(
                f"  A name such as {jets[0]} is a derivative of the lattice: "
                "a difference along the indices over their steps."
            )
        say("")
    say(*_verdict_lines(result))
    return status_of([result])


def _sum(first: str, second: str) -> str:
    return (
        first
        if second == "0"
        else f"{first} - {second[1:]}"
        if second.startswith("-")
        else f"{first} + {second}"
    )


def algebra(options: Namespace) -> int:
    case = case_of(options)
    if not case.generators:
        raise InputError(f"{case.name}: there are no [generators]")
    flows = compute(operations.flows, case, settings_of(options))
    result = replace(check_one(case, ALGEBRA.id("closed"), settings_of(options)), expected="holds")
    table = finding(result, Commutators)
    if table is None:
        raise Undecided(result.reason)
    tables: dict[str, Any] = {
        name: action and map_table(case, action) for name, action in flows.items()
    }
    if options.json:
        say_json({"case": case.name, "flows": tables, **result.to_json()})
    else:
        say(
            "Flows:",
            *(f"  {name}: {_map_line(own, case.space.variables)}" for name, own in tables.items()),
            "",
        )
        say(
            "Commutators:",
            *(f"  {pair} = {value}" for pair, value in table.commutators.items()),
            "",
        )
        say(_verdict_lines(result)[0])
    return UNDECIDED if result.verdict == "undecided" else AS_EXPECTED


def _map_line(table: dict[str, Any] | None, variables: tuple[str, ...]) -> str:
    if table is None:
        return "no closed form was found"
    where = f", where {', '.join(table['assume'])}" if "assume" in table else ""
    return (
        ", ".join(f"{name} -> {table[name]}" for name in variables if name in table)
        or "the identity"
    ) + where
