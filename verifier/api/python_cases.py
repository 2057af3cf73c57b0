"""Cases from Python's keywords. They go through the same reader as a file does."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from verifier.api.formulas import Formula, plain
from verifier.errors import InputError
from verifier.loading.cases import build_case
from verifier.loading.includes import LISTS, merged_tables
from verifier.model.case import Case
from verifier.model.case_tables import CaseTables, written_tables
from verifier.model.settings import Settings
from verifier.model.window import Window
from verifier.parsing.declarations import items, scope_of, table
from verifier.parsing.entries import Origin
from verifier.parsing.files import Document
from verifier.workers.process import compute

ORIGIN = Origin("Scheme")
_DECLARING = ("include", "grid", "continuous", "independent", "dependent", "parameters")
_NUMBERED = {"scheme": "E", "pde": "E", "generators": "V"}


def _named(values: Any, letter: str) -> Any:
    if isinstance(values, Mapping):
        return values
    listed = values if isinstance(values, list | tuple) else [values]
    return {f"{letter}{k}": value for k, value in enumerate(listed, 1)}


def case_from_python(equations: Any, tables: Mapping[str, Any]) -> Case:
    given = dict(tables)
    if own := _named(equations, "E"):
        if "scheme" in given:
            raise InputError("Scheme: the equations are given twice")
        given["scheme"] = own
    given |= {key: _named(given[key], letter) for key, letter in _NUMBERED.items() if key in given}
    names = {key: plain(given[key], key) for key in _DECLARING if key in given}
    merged = merged_tables(Document(names, ORIGIN), None)
    variables = [entry.name() for key in _DECLARING[2:] for entry in items(merged, key)]
    variables += table(merged, "grid")
    times = [entry.name() for entry in items(merged, "continuous")]
    texts = {k: plain(v, k, variables, k == "pde", times) for k, v in given.items()}
    return build_case(Document(texts, ORIGIN))


def with_values_defined(case: Case) -> CaseTables:
    """The tables of a case, in which each parameter that was set is an abbreviation."""
    tables = written_tables(case)
    if not case.fixed:
        return tables
    pairs = scope_of(case).pairs
    split = {z: own for z, own in pairs.items() if not case.fixed.keys().isdisjoint(own)}
    whole = {part: z for z, own in pairs.items() if z not in split for part in own}
    tables["parameters"] = list(dict.fromkeys(whole.get(z, z) for z in case.parameters))
    if split:
        tables["complex"] = [z for z in pairs if z not in split]
    values = {name: str(value) for name, value in case.fixed.items()}
    values |= {z: f"{real} + I*{imaginary}" for z, (real, imaginary) in split.items()}
    return tables | {"define": values | tables.get("define", {})}


def _without_shorthand(case: Case, keeps_grid: bool) -> CaseTables:
    """The tables of the scheme, with complex variables, and perhaps the grid, written out."""
    keys = (
        *LISTS,
        "title",
        "grid",
        "range",
        "lagrangian",
        "scheme",
        "define",
        "function_equations",
    )
    kept = {key: own for key, own in written_tables(case).items() if key in keys}
    scope, define = scope_of(case), dict(kept.get("define", {}))
    fields = {z: own for z, own in scope.pairs.items() if z in scope.variables}
    if fields:
        define |= {z: f"{real} + I*{imaginary}" for z, (real, imaginary) in fields.items()}
        kept["complex"] = [z for z in scope.pairs if z not in fields]
    if case.grid and not keeps_grid:
        if case.space.sites:
            raise InputError("in_variables: with half indices the independent variables must stay")
        del kept["grid"]
        kept["indices"] = list(case.space.indices)
        define |= {axis.step: str(axis.difference(case.space)) for axis in case.grid}
        kept["assume"] = [*(f"{axis.step} > 0" for axis in case.grid), *kept.get("assume", ())]
        lattice = {label: f"{e.left} = {e.right}" for label, e in case.grid_equations.items()}
        kept["scheme"] = kept.get("scheme", {}) | lattice
    return kept | {"define": define}


def _rebuilt(case: Case, tables: CaseTables) -> Case:
    """From other tables, with the same values for its parameters."""
    fixed = {name: str(value) for name, value in case.fixed.items()}
    return build_case(Document(dict(tables.items()), ORIGIN), None, fixed)


def in_variables(
    case: Case, old: Mapping[str, Formula], independent: Sequence[str] | None,
    dependent: Sequence[str] | None, assume: Sequence[Formula],
) -> Case:  # fmt: skip
    """The old variables become abbreviations, so the equations keep their text."""
    from verifier.symmetry.operations import carried_tables

    kept = _without_shorthand(case, keeps_grid=independent is None)
    kept["define"] = plain(old, "old") | kept.get("define", {})
    kept["independent"] = plain(
        case.space.positions if independent is None else independent, "independent"
    )
    kept["dependent"] = plain(case.space.dependent if dependent is None else dependent, "dependent")
    kept["assume"] = [*kept.get("assume", ()), *plain(list(assume), "assume")]
    shell = _rebuilt(case, kept)
    gone, space = set(case.space.variables) - set(shell.space.variables), shell.space
    if gone != set(map(str, old)) or (len(space.independent), len(space.dependent)) != (
        len(case.space.independent),
        len(case.space.dependent),
    ):
        raise InputError(
            "in_variables: each variable that goes needs a formula, and a new one in its place"
        )
    formulas = {name: shell.definitions[name] for name in map(str, old)}
    assumed = tuple(c for c in shell.assumptions if Window.around([], space.indices).moves(c.expr))
    carried = compute(carried_tables, case, Settings(), space, formulas, assumed)
    tables = kept | cast(CaseTables, {key: table for key, table in carried.items() if table})
    claims = _rebuilt(case, tables).claims
    if false := [str(claim) for claim in claims if claim in case.expected_false]:
        tables["expect"] = dict.fromkeys(false, "refuted")
    return _rebuilt(case, tables)
