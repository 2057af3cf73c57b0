"""Where a value was written, for error messages."""

from __future__ import annotations

import re
from dataclasses import dataclass

from verifier.errors import InputError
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
