"""The cure for a formula that was refused: its habits are respelt until the parser takes it.

The result is only ever shown. The formula as it was written stays refused.
"""

import re
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from verifier.errors import FormulaError, InputError, UnreadAbbreviation
from verifier.parsing.habits import HABITS
from verifier.parsing.respelling import examples
from verifier.parsing.scope import Scope

_LONGEST_FORMULA, _LONGEST_HABIT, _MOST_CHANGES = 2_000, 200, 40


class _Change(NamedTuple):
    cause: str
    start: int
    end: int
    text: str | None
    """None if there is only advice."""


def _change_at(formula: str, error: FormulaError, scope: Scope) -> _Change | None:
    position = error.position
    if position is None or "limit of" in error.cause:
        return None
    for habit in HABITS:
        pattern = re.compile(habit.pattern)
        for start in range(max(position - _LONGEST_HABIT, 0), position + 1):
            found = pattern.match(formula, start)
            if not (found and found.end() > position and habit.fits(found, scope)):
                continue
            cause, mend = habit.cause.format(**examples(scope)), habit.mend
            if "\\" in found[0] and "LaTeX" not in cause:
                cause = f"LaTeX is not read: {cause}"
            if re.match(r"the indices come|\d+ ind\w+ \w+ given", error.cause) and mend:
                cause = error.cause
            if mend is None:
                return _Change(cause, *found.span(), None)
            text = found.expand(mend) if isinstance(mend, str) else mend(found, scope)
            if text is not None and text != found[0]:
                old, new = found[0].strip(), text.strip()
                cure = f"write {new} for {old}" if new else f"leave out {old.split()[0]}"
                return _Change(f"{cause}; {cure}", *found.span(), text)
    if error.cause.startswith("an operator is missing"):
        return _Change(error.cause, len(formula[:position].rstrip()), position, "*")
    return None


def _joined(left: str, right: str) -> str:
    """Two names stay two."""
    return left + " " * (left[-1:].isalnum() and right[:1].isalnum()) + right


def cure_of(formula: str, error: FormulaError, scope: Scope, read: Callable[[str], object]) -> str:
    """The cause with its cure. If that takes several changes, the mended formula is added."""
    if not formula.strip():
        return "the formula is empty; write one, or remove the line"
    first = _change_at(formula, error, scope) if len(formula) <= _LONGEST_FORMULA else None
    if first is None:
        return error.cause
    change: _Change | None = first
    for count in range(_MOST_CHANGES):
        if change is None or change.text is None:
            break
        formula = reduce(_joined, (formula[: change.start], change.text, formula[change.end :]))
        try:
            read(formula)
        except FormulaError as again:
            is_new = (again.position or 0) - change.start in range(len(change.text))
            change = _change_at(formula, again, scope)
            if is_new and not count and change is None:
                return f"{first.cause}. Also, {again.cause}"
        except (InputError, UnreadAbbreviation):
            break
        else:
            whole = f'. In all: "{" ".join(formula.split())}"'
            return first.cause + (whole if count else "")
    return first.cause
