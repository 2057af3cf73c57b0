"""From merged tables to a Case."""

import os
import re
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from verifier.claims.kinds import Source
from verifier.claims.registry import CLAIM_TABLES, claims_of, leader_of
from verifier.errors import FormulaError, InputError
from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.sites import on_values
from verifier.expressions.tree import ZERO, Expr, parameter
from verifier.loading.doubts import warn_of_doubts
from verifier.loading.includes import locate, merged_tables, similar_case
from verifier.model.case import Case, EndEquation, Equation
from verifier.model.ends import Range
from verifier.model.ids import ClaimId
from verifier.parsing import catalogue, lagrangians, objects
from verifier.parsing.declarations import NAME_LISTS, items, read_scope, table
from verifier.parsing.entries import Entry, Place, Tables
from verifier.parsing.files import Document, read_document
from verifier.parsing.formulas import lowered
from verifier.parsing.grids import lattice_equations, with_sites
from verifier.parsing.ranges import read_sides, require_points, with_sizes_set
from verifier.parsing.scope import Scope, did_you_mean
from verifier.parsing.solutions import read_lattice, read_solution
from verifier.recursion import deep_recursion

_SCHEME_KEYS = (*NAME_LISTS, "complex", "grid", "range", "define", "scheme")


def load_case(target: str | Path, fixed: Mapping[str, str] | None = None) -> Case:
    """Read a file, or a case of the catalogue by its id. `fixed` gives values to parameters."""
    path = Path(target) if os.path.isfile(target) else catalogue.find_file(str(target))
    if path is None:
        raise unknown_target(str(target))
    return build_case(read_document(path), path, fixed)


def unknown_target(target: str) -> InputError:
    if os.path.isdir(target) or catalogue.find_folder(target):
        return InputError(f"{target}: this is a folder; name one case in it")
    cure = similar_case(target, Path())
    if "=" in target:
        option = "--range" if ".." in target else "--set"
        cure = f"; a value follows its own option, as in {option} {target}"
    elif re.search(r"[-+*^()]$|^[+*^(]|^[\d.]+$", target):
        cure = "; if this is part of a formula, put the whole formula in quotes"
    return InputError(f"{target}: no such file, folder or catalogue id{cure}")


def build_case(
    document: Document, path: Path | None = None, fixed: Mapping[str, str] | None = None
) -> Case:
    name = (path and catalogue.case_id(path)) or document.origin.name
    return case_from_tables(
        merged_tables(document, path), Place(document.origin), name, fixed or {}
    )


@deep_recursion()
def case_from_tables(tables: Tables, root: Place, name: str, fixed: Mapping[str, str]) -> Case:
    scope, equations, ends = read_scheme(tables, root, fixed)
    space = scope.space
    residuals = (equation.residual for equation in equations.values())
    grid_equations = lattice_equations(scope.grid, space, residuals, {*equations, *ends})
    steps = (Condition(axis.difference(space), POSITIVE) for axis in scope.grid)
    generators = table(tables, "generators")
    values = {k: v for k, v in scope.constants.items() if v is not parameter(k)}
    pde, end_conditions = _differential_equations(tables, scope, ends)
    case = Case(
        name=name,
        space=scope.space,
        title=tables["title"].text() if "title" in tables else "",
        source=tables["source"].text() if "source" in tables else "",
        parameters=tuple(k for k in scope.constants if k not in values),
        functions=scope.functions,
        assumptions=(*steps, *objects.read_conditions(items(tables, "assume"), scope)),
        definitions=_real_definitions(scope),
        equations=equations and equations | grid_equations,
        grid=scope.grid,
        grid_equations=grid_equations,
        ranges=_ranges(tables, scope),
        ends=ends,
        end_conditions=end_conditions,
        along=_time_index(tables, scope),
        transformations={
            key: objects.read_transformation(entry, scope, generators)
            for key, entry in table(tables, "transformations").items()
        },
        pde=pde,
        function_rules={
            key: objects.read_function_rule(key, entry, scope)
            for key, entry in table(tables, "function_equations", scope.functions).items()
        },
        lagrangian=lagrangians.read_lagrangian(tables, scope),
        invariants=objects.read_invariants(tables, scope),
        lattices={k: read_lattice(e, scope) for k, e in table(tables, "lattices").items()},
        fixed=values,
        written=_written(tables),
    )
    fields = {k: objects.read_generator(entry, scope, case) for k, entry in generators.items()}
    case = replace(case, generators=fields)
    solutions = {k: read_solution(e, scope, case) for k, e in table(tables, "solutions").items()}
    case = replace(case, solutions=solutions)
    if root.origin.text:
        warn_of_doubts(tables, scope)
    source = Source(tables, scope, case, _open)
    _require_premises(source)
    case = replace(case, stated={own.key: own.read(source) for own in CLAIM_TABLES})
    case = replace(case, expected_false=_expected_false(claims_of(case), table(tables, "expect")))
    return replace(case, claims=tuple(claims_of(case)))


def read_scheme(
    tables: Tables, root: Place, fixed: Mapping[str, str]
) -> tuple[Scope, dict[str, Equation], dict[str, EndEquation]]:
    """The interior equations settle where the values live, which every other table needs."""
    scope, entries = read_scope(tables, root, fixed), table(tables, "scheme")
    _ranges(tables, scope)
    written = {label: read_sides(entry, scope) for label, entry in entries.items()}
    inner = [equation.residual for equation, at in written.values() if not at]
    is_derived = "lagrangian" in tables and not any(map(scope.space.has_dependent, inner))
    if entries and not (inner or is_derived):
        raise tables["scheme"].error("every equation is about an end; add that of the interior")
    placing = [lagrangians.as_written(tables, scope)] if is_derived else inner
    scope = replace(scope, space=with_sites(scope.space, placing))
    equations, ends = objects.split_scheme(entries, written, scope)
    if is_derived and (lagrangian := lagrangians.read_lagrangian(tables, scope)):
        for label, equation in lagrangians.euler_equations(lagrangian, scope.space).items():
            if label in equations or label in ends:
                raise entries[label].error(f"an Euler equation is called {label}; rename this one")
            equations[label] = equation
    return scope, equations, ends


def _ranges(tables: Tables, scope: Scope) -> dict[str, Range]:
    ranges = with_sizes_set(scope.ranges, scope)
    for name, entry in table(tables, "range", scope.space.indices).items():
        require_points(ranges[name], entry)
    return ranges


def _differential_equations(
    tables: Tables, scope: Scope, ends: Container[str]
) -> tuple[dict[str, Equation], dict[str, Equation]]:
    """Those of the interior, and the conditions at the ends."""
    pde, conditions = dict[str, Equation](), dict[str, Equation]()
    for key, entry in table(tables, "pde").items():
        is_end = any(label in ends for label in (key, f"re({key})", f"im({key})"))
        (conditions if is_end else pde).update(objects.read_pde(key, entry, scope))
    if conditions and not pde:
        cure = "add the differential equation of the interior"
        raise tables["pde"].error(f"every equation is named as an end equation; {cure}")
    return pde, conditions


def _time_index(tables: Tables, scope: Scope) -> str | None:
    entry = table(tables, "stability").get("along")
    return objects.read_time(entry, scope) if entry else None


def _real_definitions(scope: Scope) -> dict[str, Expr]:
    found, scope = dict[str, Expr](), replace(scope, any_values=True, on_lattice=False)
    for name, value in scope.definitions.items():
        with suppress(FormulaError):  # It is reported where the abbreviation is used.
            (own,) = lowered([value()], scope)
            found |= {name: on_values(scope.space, own.real)} if own.imaginary is ZERO else {}
    return found


def _written(tables: Tables) -> dict[str, object]:
    """Other files are named so that the tables mean the same in any folder."""
    written = {key: entry.plain() for key, entry in tables.items() if key != "include"}
    for name, entry in table(tables, "equivalences").items():
        if target := entry.table().get("to"):
            path = _located(target)
            written["equivalences"][name]["to"] = catalogue.case_id(path) or str(path.resolve())
    return written


def _located(target: Entry) -> Path:
    return locate(target, Path(target.place.origin.name).parent)


def _open(target: Entry) -> Case:
    path = _located(target)
    document = read_document(path)
    tables = merged_tables(document, path)
    own = {key: entry for key, entry in tables.items() if key in _SCHEME_KEYS}
    if "lagrangian" in tables:  # It may be the scheme. Its claims are the other file's own.
        action = {k: e for k, e in tables["lagrangian"].table().items() if k in ("L", "vary")}
        own["lagrangian"] = replace(tables["lagrangian"], value=action)
    return case_from_tables(own, Place(document.origin), document.origin.name, {})


def _require_premises(source: Source) -> None:
    case, tables, scope = source.case, source.tables, source.scope
    if case.invariants.functions:
        source.require("invariants", "generators", case.generators)
    if case.lattices:
        source.require("lattices", "pde", case.pde)
    key = "scheme" if "scheme" in tables else "lagrangian"
    objects.require_small_window(tables, key, case.residuals.values(), scope)
    invariants = [*case.invariants.functions.values(), *case.invariants.on]
    objects.require_small_window(tables, "invariants", invariants, scope)


def _expected_false(claims: Sequence[ClaimId], entries: Tables) -> frozenset[ClaimId]:
    stated: dict[str | None, str] = {}
    for claim, entry in entries.items():
        if claim not in claims:
            ending = (own for own in claims if own.endswith(f"/{claim}"))
            cure = did_you_mean(next(ending, claim), claims) or "; `verifier show` lists the claims"
            raise entry.place.error(f"{claim!r} matches no claim of this file{cure}")
        if not isinstance(entry.value, str):
            raise entry.error('write "refuted" or "holds", in quotes')
        stated[claim] = objects.choose(entry, ("refuted", "holds"), '"refuted" or "holds"')
    return frozenset(c for c in claims if stated.get(c, stated.get(leader_of(c))) == "refuted")
