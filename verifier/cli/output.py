"""What the commands print, and the exit statuses."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TextIO

from verifier.printable import printable

if TYPE_CHECKING:
    from verifier import Result
    from verifier.model.case_tables import CaseTables

AS_EXPECTED, UNEXPECTED, BAD_INPUT, UNDECIDED, INTERNAL_ERROR = range(5)
INTERRUPTED, CLOSED_PIPE = 130, 141
_ENTRY = r'(?:[\w.-]+|".*?") = |\['


def _fitted(text: str, stream: TextIO) -> str:
    """A terminal would break words. What is to be pasted, or has a ^ under it, stays whole."""
    lines = printable(text).split("\n")
    if not stream.isatty():
        return "\n".join(lines)
    from shutil import get_terminal_size

    from verifier.reports.wrapping import wrapped

    width, fitted = get_terminal_size().columns, list[str]()
    for line, below in zip(lines, [*lines[1:], ""], strict=True):
        is_whole = re.match(_ENTRY, line) or "^" in (line.strip(), below.strip())
        fitted += [line] if is_whole else wrapped(line, width)
    return "\n".join(fitted)


def say(*lines: str) -> None:
    print(_fitted("\n".join(lines), sys.stdout))


def say_json(data: Mapping[str, object]) -> None:
    print(json.dumps({"format": 1, **data}))


def say_toml(tables: CaseTables, notes: Iterable[str]) -> None:
    """What can be pasted into a case file: the notes as comments, and the tables with entries."""
    from verifier.reports.toml import toml_text

    say(toml_text({key: table for key, table in tables.items() if table}, notes).rstrip())


def complain(message: object) -> None:
    print(_fitted(str(message), sys.stderr), file=sys.stderr)


def status_of(results: Iterable[Result]) -> int:
    failed = {result.verdict for result in results if not result.ok}
    return UNEXPECTED if failed - {"undecided"} else UNDECIDED if failed else AS_EXPECTED


def verdict_lines(result: Result) -> list[str]:
    from verifier.model.results import note_of, remark, verdict_text, witness_lines

    head = f"{result.id}: {verdict_text(result)}"
    head += f" ({remark(result)})" if remark(result) else ""
    claimed = [f"Claimed: {result.statement}"] if result.statement else []
    lines = [*witness_lines(result), *note_of(result).splitlines(), *claimed]
    return [head, *(f"  {line}" for line in lines)]
