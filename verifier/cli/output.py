"""What the commands print, and the exit statuses."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from verifier.printable import printable

if TYPE_CHECKING:
    from verifier import Result
    from verifier.model.case_tables import CaseTables

AS_EXPECTED, UNEXPECTED, BAD_INPUT, UNDECIDED, INTERNAL_ERROR = range(5)
INTERRUPTED, CLOSED_PIPE = 130, 141


def say(*lines: str) -> None:
    print(printable("\n".join(lines)))


def say_json(data: Mapping[str, object]) -> None:
    print(json.dumps({"format": 1, **data}))


def say_toml(tables: CaseTables, notes: Iterable[str]) -> None:
    """What can be pasted into a case file: the notes as comments, and the tables with entries."""
    from verifier.reports.toml import toml_text

    say(toml_text({key: table for key, table in tables.items() if table}, notes).rstrip())


def complain(message: object) -> None:
    print(printable(str(message)), file=sys.stderr)


def status_of(results: Iterable[Result]) -> int:
    failed = {result.verdict for result in results if not result.ok}
    return UNEXPECTED if failed - {"undecided"} else UNDECIDED if failed else AS_EXPECTED


def verdict_lines(result: Result) -> list[str]:
    from verifier.model.results import note_of, remark, verdict_text

    head = f"{result.id}: {verdict_text(result)}"
    head += f" ({remark(result)})" if remark(result) else ""
    lines = [*str(result.witness or "").splitlines(), *note_of(result).splitlines()]
    return [head, *(f"  {line}" for line in lines)]
