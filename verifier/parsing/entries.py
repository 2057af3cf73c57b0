"""A value from a case file, read as the type that its key needs, with its place for errors."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from verifier.errors import FormulaError, InputError
from verifier.parsing.escapes import latex_cure, swallowed_words
from verifier.parsing.scope import FixedIndices, Scope
from verifier.parsing.tokens import is_name, normal_name
from verifier.parsing.unknown_keys import (
    GENERATOR_FORMS,
    Keys,
    declared_elsewhere,
    list_cure,
    name_cure,
    out_of_place,
    table_cure,
    unknown_key,
)
from verifier.printable import printable

_EXCERPT = 100


@dataclass(frozen=True)
class Origin:
    """A file's name and text. What is given in Python has no text."""

    name: str
    text: str = ""


@dataclass(frozen=True)
class Place:
    origin: Origin
    keys: tuple[str, ...] = ()

    def child(self, key: str) -> Place:
        return Place(self.origin, (*self.keys, key))

    def _line(self, excerpt: str) -> int | None:
        """The line of the key, or of the excerpt if that follows it. tomllib keeps no positions."""
        text, start = self.origin.text, None
        for key in self.keys:
            pattern = (
                rf"""(?m)^(?:[^#\n]*?[\[.{{,])??[ \t]*["']?({re.escape(key)})["']?[ \t]*[=.\]]"""
            )
            found = re.compile(pattern).search(text, text.rfind("\n", 0, start or 0) + 1)
            if found is None:
                break
            start = found.start(1)
        if start is None:
            return None
        return text.count("\n", 0, max(start, text.find(excerpt, start))) + 1

    def error(
        self, cause: str, value: str = "", position: int | None = None, line: int | None = None
    ) -> InputError:
        """An error that shows `value` with a caret under `position`."""
        column = position or 0
        start = value.rfind("\n", 0, column) + 1
        excerpt, column = value[start:].split("\n")[0], column - start
        line = line or self._line(excerpt)
        if line and not value and self.keys:
            excerpt = self.origin.text.split("\n")[line - 1]
            column = max(excerpt.find(self.keys[-1]), 0)
        where = self.origin.name + (f", line {line}" if line else "")
        message = ": ".join(part for part in (where, ".".join(self.keys), cause) if part)
        if excerpt:
            cut = max(0, column - _EXCERPT * 2 // 3)
            message += f"\n    {excerpt[cut : cut + _EXCERPT]}\n    {' ' * (column - cut)}^"
        return InputError(printable(message))


Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Entry:
    """Lists and tables hold entries, so that merged ones know which file each part came from."""

    value: Any
    place: Place

    @classmethod
    def of(cls, value: Any, place: Place) -> Entry:
        if isinstance(value, dict):
            return cls({k: cls.of(v, place.child(k)) for k, v in value.items()}, place)
        if isinstance(value, list):
            return cls([cls.of(item, place) for item in value], place)
        return cls(value, place)

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: entry.plain() for key, entry in self.value.items()}
        return [e.plain() for e in self.value] if isinstance(self.value, list) else self.value

    def error(self, cause: str, position: int | None = None) -> InputError:
        cause = out_of_place(self.place.keys) or cause
        return self.place.error(cause, self.value if isinstance(self.value, str) else "", position)

    def _expect(
        self, kind: type, wanted: str, cure: Callable[[Keys, Any], str] = lambda *_: ""
    ) -> Any:
        if not isinstance(self.value, kind):
            raise self.error(f"this must be {wanted}{cure(self.place.keys, self.plain())}")
        return self.value

    def text(self) -> str:
        return str(self._expect(str, 'text in quotes, "..."'))

    def flag(self) -> bool:
        return bool(self._expect(bool, "true or false, without quotes"))

    def items(self) -> list[Entry]:
        """A list. One string stands for a list of one."""
        if isinstance(self.value, str):
            return [self]
        return list(self._expect(list, 'a list, such as ["a", "b"]', list_cure))

    def table(self, allowed: Iterable[str] | None = None) -> dict[str, Entry]:
        """A table. `allowed` keys may be written with any Unicode spelling of their letters."""
        table: Tables = self._expect(dict, "a table of named entries, key = value", table_cure)
        if allowed is None:
            return table
        allowed, normal = list(allowed), {}
        for key, entry in table.items():
            if normal_name(key) not in allowed:
                keys = (*self.place.keys, key)
                raise entry.place.error(unknown_key(keys, entry.plain(), allowed))
            if normal_name(key) in normal:
                raise entry.place.error(f"{key!r} is declared twice; remove one")
            normal[normal_name(key)] = entry
        return normal

    def name(self) -> str:
        name = self.text().strip()
        if not is_name(name):
            raise self.error(f"{name!r} is not a name; {name_cure(self.place.keys, name)}")
        return normal_name(name)

    def parse(self, parser: Callable[[str, Scope], Parsed], scope: Scope) -> Parsed:
        if isinstance(self.value, bool) or not isinstance(self.value, str | int):
            cure = "; give each formula a line and a name of its own"
            wanted = 'this must be a formula in quotes, "...", or a number'
            raise self.error(wanted + (cure if isinstance(self.value, list | dict) else ""))
        formula = str(self.value)
        try:
            return parser(formula, scope)
        except FormulaError as error:
            cause = out_of_place(self.place.keys) or self._cure(error, parser, scope)
            raise self.place.error(cause, formula, error.position) from None

    def _cure(
        self, error: FormulaError, parser: Callable[[str, Scope], object], scope: Scope
    ) -> str:
        from verifier.parsing.mending import cure_of  # Its patterns are needed only now.

        def read(formula: str) -> None:
            fixed = scope.fixed and FixedIndices(scope.fixed.bases)
            parser(formula, replace(scope, arities=dict(scope.arities), fixed=fixed))

        formula, text = str(self.value), self.place.origin.text
        for start, word in swallowed_words(formula).items():
            if error.position in (start, start + 1) and not text:
                return latex_cure(word)
        keys = self.place.keys
        if len(keys) > 1 and keys[0] not in ("scheme", "pde") and (own := _repeated(keys, formula)):
            return own
        undeclared = re.match(r"'(\w+)' is not declared", error.cause)
        if undeclared and (cure := declared_elsewhere(undeclared[1], text)):
            return f"{undeclared[0]}; {cure}"
        if keys[:1] == ("generators",) and re.fullmatch(r"\s*[(\[][^(\[]*,.*[)\]]\s*", formula):
            return f"a generator is no list; {GENERATOR_FORMS}"
        return cure_of(formula, error, scope, read)


def _repeated(keys: Keys, formula: str) -> str:
    found = re.fullmatch(rf"\s*{re.escape(keys[-1])}\s*=(?!=)\s*(.*)", formula)
    return f'the name is not repeated; write {keys[-1]} = "{found[1]}"' if found else ""


Tables = dict[str, Entry]
