"""The names that a case declares, and its abbreviations."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

from verifier.errors import InputError, UnreadAbbreviation
from verifier.expressions.space import Space
from verifier.expressions.tree import Expr, parameter
from verifier.reading.entries import Entry, Tables
from verifier.reading.parser import parse_expression
from verifier.reading.places import Origin, Place
from verifier.reading.scope import Scope, did_you_mean

NAME_LISTS = ("indices", "independent", "dependent", "parameters", "functions")


def items(tables: Mapping[str, Entry], key: str) -> list[Entry]:
    return tables[key].items() if key in tables else []


def table(tables: Mapping[str, Entry], key: str, allowed: Iterable[str] | None = None) -> Tables:
    return tables[key].table(allowed) if key in tables else {}


def _declare(entry: Entry, kind: str, known: dict[str, str]) -> str:
    name = entry.name()
    if name in known:
        cause = f"{name!r} is declared twice, in {known[name]} and in {kind}; rename one"
        raise entry.error(cause)
    known[name] = kind
    return name


def read_scope(tables: Tables, root: Place, fixed: Mapping[str, str]) -> Scope:
    """`fixed` gives values to parameters."""
    known: dict[str, str] = {}
    names = {key: tuple(_declare(e, key, known) for e in items(tables, key)) for key in NAME_LISTS}
    if not names["dependent"]:
        raise root.error('the key dependent is missing; add dependent = ["u"] or an include')
    if not names["indices"] and ("scheme" in tables or "invariants" in tables):
        raise root.error('the key indices is missing; add indices = ["m", "n"] or an include')
    space = Space(names["indices"], names["independent"], names["dependent"])
    constants = {name: parameter(name) for name in names["parameters"]}
    scope = Scope(space, constants, names["functions"])
    scope = replace(scope, constants=constants | _fixed_values(fixed, scope, root))
    formulas = {
        _declare(Entry(key, entry.place), "[define]", known): entry
        for key, entry in table(tables, "define").items()
    }
    return _with_definitions(scope, formulas)


def _fixed_values(fixed: Mapping[str, str], scope: Scope, root: Place) -> dict[str, Expr]:
    values = {}
    for written, formula in fixed.items():
        name = scope.spelling(written)
        if name not in scope.constants:
            cure = did_you_mean(name, scope.constants)
            raise root.error(f"cannot set {name!r}: it is not among the parameters{cure}")
        free = {k: v for k, v in scope.constants.items() if k not in map(scope.spelling, fixed)}
        entry = Entry(formula, Place(Origin(f"the value set for {name}")))
        values[name] = entry.parse(parse_expression, Scope(Space((), (), ()), free))
    return values


def _with_definitions(scope: Scope, formulas: Tables) -> Scope:
    """Read the abbreviations in the order of use, without recursion: chains may be long."""
    values: dict[str, Expr] = {}

    def value(name: str) -> Expr:
        if name not in values:
            raise UnreadAbbreviation(name)
        return values[name]

    scope = replace(scope, definitions={name: partial(value, name) for name in formulas})
    for first in formulas:
        waiting = [first]
        while first not in values:
            try:
                values[waiting[-1]] = formulas[waiting[-1]].parse(parse_expression, scope)
                waiting.pop()
            except UnreadAbbreviation as needed:
                if needed.name in waiting:
                    raise cycle_error(formulas, waiting, needed.name) from None
                waiting.append(needed.name)
    return scope


def cycle_error(formulas: Tables, chain: list[str], name: str) -> InputError:
    entry = formulas[chain[-1]]
    cycle = " -> ".join([*chain[chain.index(name) :], name])
    cause = f"these refer to each other in a cycle, {cycle}; write one of them out"
    return entry.error(cause, max(str(entry.value).find(name), 0))


def local_scope(scope: Scope, entries: Tables, extra: Iterable[Entry] = ()) -> Scope:
    """The scope inside a table with `parameters` and `functions` of its own."""
    known = {name: "the file" for name in scope.names() if name not in scope.definitions}
    parameters = [_declare(e, "parameters", known) for e in (*items(entries, "parameters"), *extra)]
    functions = [_declare(e, "functions", known) for e in items(entries, "functions")]
    return scope.extended(parameters, functions)
