"""[define]: abbreviations, and operators that take formulas as their arguments."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import NamedTuple

from verifier.errors import InputError, UnreadAbbreviation
from verifier.expressions.tree import ONE, Expr
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.formulas import parse_as_written
from verifier.parsing.input_limits import MAX_OPERATOR_DEPTH
from verifier.parsing.scope import Operator, Scope

_MOST_TRIED = 3


class Heading(NamedTuple):
    name: str
    arguments: tuple[str, ...] = ()


def read_heading(key: str, entry: Entry) -> Heading:
    """A key of [define], such as h or Dx(f)."""
    call = re.fullmatch(r"([^()]*)\(([^()]*)\)\s*", key)
    words = [call.group(1), *call.group(2).split(",")] if call else [key]
    name, *arguments = (Entry(word, entry.place).name() for word in words)
    if len(set(arguments)) < len(arguments):
        raise entry.place.error("two arguments have the same name; rename one")
    return Heading(name, tuple(arguments))


def with_definitions(scope: Scope, entries: Tables) -> Scope:
    """Read the abbreviations in the order of use, without recursion: chains may be long."""
    headings = {key: read_heading(key, entry) for key, entry in entries.items()}
    formulas = {heading.name: entries[key] for key, heading in headings.items()}
    values: dict[str, Expr] = {axis.step: scope.space.at(axis.step) for axis in scope.grid}
    active: list[str] = []

    def value(name: str) -> Expr:
        if name not in values:
            raise UnreadAbbreviation(name)
        return values[name]

    @cache
    def apply(heading: Heading, args: tuple[Expr, ...], continuous: bool) -> Expr:
        entry = formulas[heading.name]
        if heading.name in active:
            raise cycle_error(formulas, active, heading.name)
        if len(active) == MAX_OPERATOR_DEPTH:
            raise entry.error(f"operators nest deeper than the limit of {MAX_OPERATOR_DEPTH}")
        bound = dict(zip(heading.arguments, args, strict=True))
        active.append(heading.name)
        try:
            return entry.parse(
                parse_as_written, replace(scope, arguments=bound, continuous=continuous)
            )
        finally:
            active.pop()

    plain = [*values, *(heading.name for heading in headings.values() if not heading.arguments)]
    operators = [heading for heading in headings.values() if heading.arguments]
    scope = replace(
        scope,
        definitions={name: partial(value, name) for name in plain},
        operators={h.name: Operator(len(h.arguments), partial(apply, h)) for h in operators},
    )
    _read_all(plain, formulas, values, lambda entry: entry.parse(parse_as_written, scope))
    for heading in operators:
        _try_out(heading, formulas[heading.name], scope)
    return scope


def _read_all(
    names: list[str], formulas: Tables, values: dict[str, Expr], read: Callable[[Entry], Expr]
) -> None:
    for first in names:
        waiting = [first]
        while first not in values:
            try:
                values[waiting[-1]] = read(formulas[waiting[-1]])
                waiting.pop()
            except UnreadAbbreviation as needed:
                if needed.name in waiting:
                    raise cycle_error(formulas, waiting, needed.name) from None
                waiting.append(needed.name)


def _try_out(heading: Heading, entry: Entry, scope: Scope) -> None:
    """A mistake in an operator is reported even if nothing uses it."""
    for name in heading.arguments:
        if name in scope.space.indices:
            raise entry.place.error(f"{name} is an index; give the argument another name")
    value, apply = scope.space.at(scope.space.dependent[0]), scope.operators[heading.name].apply
    choices = product((value, ONE), repeat=min(len(heading.arguments), _MOST_TRIED))
    failure = None
    for chosen in choices:  # An argument may be a number that shifts, as k does in f[n+k].
        try:
            apply((*chosen, *(value for _ in heading.arguments[_MOST_TRIED:])), True)
            return
        except InputError as error:
            failure = failure or error
    assert failure
    raise failure


def cycle_error(formulas: Tables, chain: list[str], name: str) -> InputError:
    entry = formulas[chain[-1]]
    cycle = " -> ".join([*chain[chain.index(name) :], name])
    cause = f"these refer to each other in a cycle, {cycle}; write one of them out"
    if found := re.fullmatch(rf"\s*{name}\s*=\s*(.*)", str(entry.value)):
        cause = f'the name is not repeated; write {name} = "{found[1]}"'
    return entry.error(cause, max(str(entry.value).find(name), 0))
