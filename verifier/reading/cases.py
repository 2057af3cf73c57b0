"""From merged tables to a Case."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from verifier.errors import InputError
from verifier.expressions.substituting import shift, substitute
from verifier.expressions.tree import Expr, Variable, leaves_of, parameter
from verifier.model.case import Case, Equivalence, InvariantSet
from verifier.model.window import Window, stencil
from verifier.reading import catalogue, objects
from verifier.reading.declarations import items, read_scope, table
from verifier.reading.entries import Entry
from verifier.reading.files import Document, read_document
from verifier.reading.includes import Tables, locate, merged_tables
from verifier.reading.limits import MAX_WINDOW_POINTS
from verifier.reading.parser import parse_expression
from verifier.reading.places import Place
from verifier.reading.scope import Scope, did_you_mean


def load_case(target: str | Path, fixed: Mapping[str, str] | None = None) -> Case:
    """Read a file, or a case of the catalogue by its id. `fixed` gives values to parameters."""
    path = Path(target) if os.path.isfile(target) else catalogue.find_file(str(target))
    if path is None:
        raise unknown_target(str(target))
    return build_case(read_document(path), path, fixed)


def unknown_target(target: str) -> InputError:
    if os.path.isdir(target) or catalogue.find_folder(target):
        return InputError(f"{target}: this is a folder; name one case in it")
    cure = did_you_mean(target, catalogue.ids()) or "; `verifier list` shows the catalogue"
    return InputError(f"{target}: no such file, folder or catalogue id{cure}")


def build_case(
    document: Document, path: Path | None = None, fixed: Mapping[str, str] | None = None
) -> Case:
    name = (path and catalogue.case_id(path)) or document.origin.name
    return case_from_tables(
        merged_tables(document, path), Place(document.origin), name, fixed or {}
    )


def scope_of(case: Case) -> Scope:
    """The names of a case that has been read, for parsing more formulas in it."""
    constants = {name: parameter(name) for name in case.parameters}
    constants |= case.fixed
    definitions = {name: lambda value=value: value for name, value in case.definitions.items()}
    return Scope(case.space, constants, case.functions, definitions)


def case_from_tables(tables: Tables, root: Place, name: str, fixed: Mapping[str, str]) -> Case:
    scope = read_scope(tables, root, fixed)
    generators = {
        k: objects.read_generator(e, scope) for k, e in table(tables, "generators").items()
    }
    values = {k: v for k, v in scope.constants.items() if v is not parameter(k)}
    algebra = table(tables, "algebra", ["closed"])
    case = Case(
        name=name,
        space=scope.space,
        title=tables["title"].text() if "title" in tables else "",
        source=tables["source"].text() if "source" in tables else "",
        parameters=tuple(k for k in scope.constants if k not in values),
        functions=scope.functions,
        assumptions=objects.read_conditions(items(tables, "assume"), scope),
        definitions={key: value() for key, value in scope.definitions.items()},
        equations={k: objects.read_equation(e, scope) for k, e in table(tables, "scheme").items()},
        generators=generators,
        transformations={
            key: objects.read_transformation(entry, scope, generators)
            for key, entry in table(tables, "transformations").items()
        },
        solutions={
            k: objects.read_solution(e, scope) for k, e in table(tables, "solutions").items()
        },
        pde={key: objects.read_pde(entry, scope) for key, entry in table(tables, "pde").items()},
        function_rules={
            key: objects.read_function_rule(key, entry, scope)
            for key, entry in table(tables, "function_equations", scope.functions).items()
        },
        invariants=_invariants(tables, scope),
        manifolds=_residuals(table(tables, "manifolds"), scope),
        identities=_residuals(table(tables, "identities"), scope),
        equivalences={k: _equivalence(e, scope) for k, e in table(tables, "equivalences").items()},
        lattices={k: objects.read_lattice(e, scope) for k, e in table(tables, "lattices").items()},
        order=_order(tables, scope),
        linear_in=_linear_in(tables, scope),
        closed_algebra="closed" in algebra and algebra["closed"].flag(),
        fixed=values,
        written={key: entry.plain() for key, entry in tables.items() if key != "include"},
    )
    _require_premises(case, tables)
    return _with_expectations(case, table(tables, "expect"))


def _residuals(entries: Tables, scope: Scope) -> dict[str, Expr]:
    return {key: objects.read_equation(entry, scope).residual for key, entry in entries.items()}


def _equations(entries: Iterable[Entry], scope: Scope) -> tuple[Expr, ...]:
    return tuple(objects.read_equation(entry, scope).residual for entry in entries)


def _invariants(tables: Tables, scope: Scope) -> InvariantSet:
    entries = table(tables, "invariants", ["names", "on", "complete"])
    functions = {}
    for item in items(entries, "names"):
        name = objects.choose(Entry(item.name(), item.place), scope.definitions, "in [define]")
        if name in functions:
            raise item.error(f"{name!r} is listed twice; remove one")
        functions[name] = scope.definitions[name]()
    complete = "complete" in entries and entries["complete"].flag()
    if complete and not functions:
        raise entries["complete"].error("list the invariants first, as names = [...]")
    return InvariantSet(functions, _equations(items(entries, "on"), scope), complete)


def _order(tables: Tables, scope: Scope) -> dict[str, int | str]:
    orders = table(table(tables, "limit", ["order"]), "order", scope.space.indices)
    for entry in orders.values():
        if entry.value != "exact" and (type(entry.value) is not int or entry.value < 1):
            raise entry.error('an order is a positive whole number or "exact"')
    return {name: entry.value for name, entry in orders.items()}


def _linear_in(tables: Tables, scope: Scope) -> tuple[Expr, ...]:
    found = []
    for entry in items(table(tables, "superposition", ["linear_in"]), "linear_in"):
        found.append(objects.require_one_point(entry.parse(parse_expression, scope), entry, "this"))
        if not scope.space.has_dependent(found[-1]):
            raise entry.error("this must be a function of the dependent variables")
    if found and len(found) != len(scope.space.dependent):
        raise tables["superposition"].error("linear_in needs one entry for each dependent variable")
    return tuple(found)


def _equivalence(entry: Entry, scope: Scope) -> Equivalence:
    entries = entry.table(["to", "scheme", "given", "where"])
    given = _equations(items(entries, "given"), scope)
    if ("to" in entries) == ("scheme" in entries) or ("where" in entries and "to" not in entries):
        raise entry.error('give either to = "file or catalogue id", or scheme = { E1 = "..." }')
    if "scheme" in entries:
        equations = _residuals(entries["scheme"].table(), scope)
    else:
        equations = _other_scheme(entries, scope)
    if not equations:
        raise entry.error("the other scheme has no equations")
    return Equivalence(equations, given)


def _other_scheme(entries: Tables, scope: Scope) -> dict[str, Expr]:
    """The equations of another file, written in the variables of this one."""
    target, space = entries["to"], scope.space
    path = locate(target, Path(target.place.origin.name).parent)
    document = read_document(path)
    tables = merged_tables(document, path)
    other = read_scope(tables, Place(document.origin), {})
    if other.space.indices != space.indices:
        raise target.error(f"the other scheme must have the indices {', '.join(space.indices)}")
    images = {name: space.at(name) for name in space.variables} | {
        name: objects.require_one_point(entry.parse(parse_expression, scope), entry, "a point map")
        for name, entry in table(entries, "where", other.space.variables).items()
    }
    for name in other.space.variables:
        if name not in images:
            raise target.error(
                f'say what its variable {name} is here: where = {{ {name} = "..." }}'
            )
    residuals = _residuals(table(tables, "scheme"), other)
    values = {parameter(name): value for name, value in scope.constants.items()} | {
        leaf: shift(images[leaf.name], leaf.shift, space.indices)
        for leaf in leaves_of(residuals.values())
        if isinstance(leaf, Variable)
    }
    return {key: substitute(residual, values) for key, residual in residuals.items()}


def _require_premises(case: Case, tables: Tables) -> None:
    """Refuse a claim that lacks what it is about, rather than leave it out in silence."""
    needs: dict[str, dict[str, object]] = {
        "generators": {
            "invariants": case.invariants.functions,
            "manifolds": case.manifolds,
            "algebra": case.closed_algebra,
        },
        "pde": {"limit": case.order, "lattices": case.lattices},
    }
    for needed, claims in needs.items():
        for key, made in claims.items():
            if made and not getattr(case, needed):
                raise tables[key].error(f"this needs a [{needed}] table")
    others = [e for q in case.equivalences.values() for e in (*q.equations.values(), *q.given)]
    for key, exprs in {
        "scheme": list(case.residuals.values()),
        "invariants": [*case.invariants.functions.values(), *case.invariants.on],
        "manifolds": list(case.manifolds.values()),
        "identities": list(case.identities.values()),
        "equivalences": others,
    }.items():
        size = Window.around(stencil(exprs), case.space.indices).size
        if size > MAX_WINDOW_POINTS:
            cause = f"the window has {size} points, which exceeds the limit of {MAX_WINDOW_POINTS}"
            raise tables[key].error(cause)


def _with_expectations(case: Case, entries: Tables) -> Case:
    stated = {}
    for claim, entry in entries.items():
        if claim not in case.claims:
            cure = did_you_mean(claim, case.claims) or "; `verifier show` lists the claims"
            raise entry.place.error(f"{claim!r} matches no claim of this file{cure}")
        stated[claim] = objects.choose(entry, ("refuted", "holds"), '"refuted" or "holds"')
    implied = {
        claim.replace("generator/", "flow/", 1): verdict
        for claim, verdict in stated.items()
        if claim.startswith("generator/")
    }
    false = {claim for claim, verdict in (implied | stated).items() if verdict == "refuted"}
    return replace(case, expected_false=frozenset(false))
