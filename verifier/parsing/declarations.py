"""The names that a case declares. A clash with an included file is reported in the file itself."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath

from verifier.expressions.complexes import Parts
from verifier.expressions.space import Space
from verifier.expressions.tree import ZERO, Expr, parameter
from verifier.model.case import Case
from verifier.parsing.definitions import read_heading, with_definitions
from verifier.parsing.entries import Entry, Origin, Place, Tables
from verifier.parsing.formulas import parse_parts
from verifier.parsing.grids import declared_names, read_grid
from verifier.parsing.ranges import read_ranges, size_names
from verifier.parsing.respelling import step_names
from verifier.parsing.scope import Scope, did_you_mean

NAME_LISTS = ("indices", "continuous", "independent", "dependent", "parameters", "functions")


def require_no_clash(tables: Tables, own: Origin) -> None:
    declared = list(_declared_names(tables))
    included = {name: (key, entry) for name, key, entry in declared if entry.place.origin != own}
    for name, key, entry in declared:
        if entry.place.origin == own and name in included:
            their_key, theirs = included[name]
            if key == their_key == "[grid]":  # Axes may share a step.
                continue
            meaning = f'as {name} = "{theirs.value}"' if their_key == "[define]" else ""
            cause = (
                f"{name!r} is declared twice: the included {_file(theirs)} has it "
                f"{meaning or f'in {their_key}'}; remove it from {key}, or rename it"
            )
            raise entry.place.error(cause, name)
    _require_their_indices(tables, own)


def _file(entry: Entry) -> str:
    return PurePath(entry.place.origin.name).name


def _declared_names(tables: Tables) -> Iterator[tuple[str, str, Entry]]:
    for key in NAME_LISTS:
        for entry in tables[key].items() if key in tables else ():
            yield entry.name(), key, entry
    for name, entry in tables["define"].table().items() if "define" in tables else ():
        yield name.partition("(")[0], "[define]", entry
    for name, entry in tables["grid"].table().items() if "grid" in tables else ():
        if isinstance(entry.value, dict):
            step = entry.value.get("step")
            yield step.name() if step else f"d{name}", "[grid]", entry


def _require_their_indices(tables: Tables, own: Origin) -> None:
    """Lists join, so indices of one's own lengthen the points of every included formula."""
    indices = tables["indices"].items() if "indices" in tables else []
    if not indices or tables["indices"].place.origin != own:
        return
    names = [entry.name() for entry in indices]
    variables = {name for name, key, _ in _declared_names(tables) if key.endswith("dependent")}
    formulas = (
        e for key in ("define", "scheme") if key in tables for e in tables[key].table().values()
    )
    for entry in (entry for entry in formulas if entry.place.origin != own):
        for name, point in re.findall(r"(\w*)\[([^][()]*)\]", str(entry.value)):
            theirs = [re.sub(r"[-+−].*|\s", "", part) for part in point.split(",")]
            if name in variables and len(theirs) < len(names) and theirs == names[: len(theirs)]:
                raise tables["indices"].place.error(
                    f"the included {_file(entry)} has the indices [{','.join(theirs)}], and these "
                    f"are added to them; remove this line and write [{','.join(theirs)}], or "
                    "declare a [grid] with your own indices in place of the include"
                )


_DEFINED_TOO = {
    "parameters": ", or remove it from parameters: [define] alone gives it its value",
    "[grid]": ", or remove this line: `verifier run` takes steps from --intervals and --steps",
}
_GRID_NAMES = {"indices": "index", "independent": "variable"}


def items(tables: Mapping[str, Entry], key: str) -> list[Entry]:
    return tables[key].items() if key in tables else []


def table(tables: Mapping[str, Entry], key: str, allowed: Iterable[str] | None = None) -> Tables:
    return tables[key].table(allowed) if key in tables else {}


def _declare(entry: Entry, kind: str, known: dict[str, str]) -> str:
    name = entry.name()
    if name in known:
        cause = f"{name!r} is declared twice, in {known[name]} and in {kind}; rename one"
        if known[name] == "[grid]" and kind in NAME_LISTS:
            cause += f", or remove it from {kind}"
        if kind == known[name] == "[grid]":
            cause += ": each variable of a grid has an index of its own"
        if kind == "[define]" and known[name] in ("parameters", "[grid]"):
            cause += _DEFINED_TOO[known[name]]
        raise entry.error(cause)
    known[name] = kind
    return name


def read_scope(tables: Tables, root: Place, fixed: Mapping[str, str]) -> Scope:
    """`fixed` gives values to parameters."""
    require_no_clash(tables, root.origin)
    scope, formulas = _declarations(tables, root)
    for name in map(scope.spelling, fixed):
        if name not in scope.constants and scope.pairs.get(name, "?")[0] not in scope.constants:
            cure = _not_settable(name, with_definitions(scope, formulas))
            raise root.error(f"cannot set {name!r}: it is not among the parameters{cure}")
    scope = replace(scope, constants={**scope.constants, **_fixed_values(fixed, scope)})
    return with_definitions(scope, formulas)


def scope_of(case: Case) -> Scope:
    """The names of a case that has been read, for parsing more formulas in it."""
    root = Place(Origin(case.name))
    scope, formulas = _declarations(Entry.of(dict(case.written), root).value, root)
    scope = replace(scope, constants={**scope.constants, **case.fixed})
    return replace(with_definitions(scope, formulas), space=case.space)


def _declarations(tables: Tables, root: Place) -> tuple[Scope, Tables]:
    """The scope without its abbreviations, and those by their headings."""
    known: dict[str, str] = {}
    lines = [declared_names(key, entry) for key, entry in table(tables, "grid").items()]
    names = {key: _names(tables, key, lines, known) for key in NAME_LISTS}
    grid = read_grid(table(tables, "grid"))
    for step in {line["step"].name(): line["step"] for line in lines}.values():
        if known.get(step.name()) == "parameters":
            raise step.error("[grid] declares this step; remove it from parameters")
        _declare(step, "[grid]", known)
    if not names["dependent"]:
        cure = 'add dependent = ["u"], above the first table, or an include'
        raise root.error(f"the key dependent is missing; {cure}")
    if not names["indices"] and (
        "scheme" in tables or "invariants" in tables or names["continuous"]
    ):
        raise root.error(
            'there are no indices; add a [grid] with lines such as t = { index = "n" } and '
            'x = { index = "i" }, or else indices = ["m", "n"] or an include'
        )
    formulas = table(tables, "define")
    for key, entry in formulas.items():
        _declare(Entry(read_heading(key, entry).name, entry.place), "[define]", known)
    ranges = table(tables, "range", names["indices"])
    sizes = (size for size in size_names(ranges) if size.value not in known)
    names["parameters"] += tuple(_declare(size, "[range]", known) for size in sizes)
    pairs = _complex_names(items(tables, "complex"), known)

    def real(key: str) -> tuple[str, ...]:
        return tuple(part for name in names[key] for part in pairs.get(name, (name,)))

    scope = Scope(
        Space(
            names["indices"],
            names["continuous"] + names["independent"],
            real("dependent"),
            continuous=names["continuous"],
            resting=tuple(z for a in grid if names["continuous"] for z in (a.variable, a.step)),
        ),
        {name: parameter(name) for name in real("parameters")},
        names["functions"],
        grid=grid,
        pairs=pairs,
        is_complex="complex" in tables,
    )
    if ranges:
        scope = replace(scope, ranges=read_ranges(ranges, with_definitions(scope, formulas)))
    return scope, formulas


def _names(tables: Tables, key: str, grid: list[Tables], known: dict[str, str]) -> tuple[str, ...]:
    if not grid or key not in _GRID_NAMES:
        return tuple(_declare(entry, key, known) for entry in items(tables, key))
    own = tuple(_declare(line[_GRID_NAMES[key]], "[grid]", known) for line in grid)
    if key in tables and tuple(entry.name() for entry in items(tables, key)) != own:
        if tables[key].place.origin != tables["grid"].place.origin:
            names, file = (e.name() for e in items(tables, key)), tables[key].place.origin.name
            cause = f"{file} has {key} = {', '.join(names)}, and [grid] declares {', '.join(own)}"
            raise tables["grid"].error(f"{cause}; make them agree, or remove one of the two")
        raise tables[key].error(f"[grid] declares them as {', '.join(own)}; remove one of the two")
    return own


def _complex_names(entries: Iterable[Entry], known: dict[str, str]) -> dict[str, tuple[str, str]]:
    """The real and the imaginary part of psi are psi_re and psi_im."""
    pairs = {}
    for entry in entries:
        name = entry.name()
        if known.get(name) not in ("dependent", "parameters"):
            choices = (z for z, kind in known.items() if kind in ("dependent", "parameters"))
            cure = did_you_mean(name, choices)
            raise entry.error(f"{name!r} is not a dependent variable or a parameter{cure}")
        real, imaginary = (Entry(f"{name}_{part}", entry.place) for part in ("re", "im"))
        kind = f"complex, as a part of {name}"
        pairs[name] = _declare(real, kind, known), _declare(imaginary, kind, known)
    return pairs


def _not_settable(name: str, scope: Scope) -> str:
    if name in (*step_names(scope).values(), *(f"d{x}" for x in scope.space.independent)):
        return (
            ", but a step. Claims are about all steps, or those that assume = [...] allows. "
            "`verifier run` takes the steps from --range, --intervals and --steps"
        )
    if name in scope.definitions:
        return (
            ", but an abbreviation. Change its line in [define], or move it to parameters. A ratio "
            "of steps follows from --range, --intervals and --steps in `verifier run`"
        )
    if name in scope.variables:
        return ", but a variable. `verifier run` takes --range and --initial for those"
    known = (
        f"; these are {', '.join(scope.constants)}" if scope.constants else "; the file has none"
    )
    return did_you_mean(name, scope.constants) or known


def _fixed_values(fixed: Mapping[str, str], scope: Scope) -> dict[str, Expr]:
    settable: dict[str, tuple[str, ...]] = {name: (name,) for name in scope.constants}
    settable = {**settable, **{k: v for k, v in scope.pairs.items() if v[0] in scope.constants}}
    taken = {part for name in fixed for part in settable[scope.spelling(name)]}
    free = Scope(
        Space((), (), ()),
        {name: value for name, value in scope.constants.items() if name not in taken},
        pairs={k: v for k, v in scope.pairs.items() if k in settable and taken.isdisjoint(v)},
        is_complex=scope.is_complex,
    )
    values: dict[str, Expr] = {}
    for written, formula in fixed.items():
        name = scope.spelling(written)
        entry = Entry(formula, Place(Origin(f"the value set for {name}")))
        values |= real_formulas(name, entry.parse(parse_parts, free), entry, scope)
    return values


def real_formulas(name: str, value: Parts, entry: Entry, scope: Scope) -> dict[str, Expr]:
    """What it means for the real symbols that `name` has this value."""
    if name in scope.pairs:
        return dict(zip(scope.pairs[name], value, strict=True))
    if value.imaginary is not ZERO:
        raise entry.error(
            f"{name} is real, and this is not; take re(...), or add {name} to complex"
        )
    return {name: value.real}


def local_scope(scope: Scope, entries: Tables, extra: Iterable[Entry] = ()) -> Scope:
    """The scope inside a table with `parameters` and `functions` of its own."""
    hidden = {*scope.definitions, *scope.operators}
    known = {name: "the file" for name in scope.names() if name not in hidden}
    parameters = [_declare(e, "parameters", known) for e in (*items(entries, "parameters"), *extra)]
    functions = [_declare(e, "functions", known) for e in items(entries, "functions")]
    return scope.extended(parameters, functions)
