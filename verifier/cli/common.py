"""What several commands do with their options."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from verifier.cli.main import AS_EXPECTED, UNDECIDED, UNEXPECTED
from verifier.errors import InputError
from verifier.expressions.substituting import replacing
from verifier.expressions.tree import parameter
from verifier.loading.cases import load_case
from verifier.model.case import Case, LatticeSolution
from verifier.model.results import Result
from verifier.model.settings import RANGES, Settings
from verifier.printable import printable
from verifier.reading.words import named, own_parameters, read_value


def settings_of(options: Namespace) -> Settings:
    given = {name: getattr(options, name, None) for name in RANGES}
    return Settings(**{name: value for name, value in given.items() if value is not None})


def fixed_of(options: Namespace) -> dict[str, str]:
    fixed = {}
    for item in options.set:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value) or name in fixed:
            raise InputError(f"--set {item}: give each parameter once, as NAME=VALUE")
        fixed[name] = value
    return fixed


def case_of(options: Namespace) -> Case:
    return load_case(options.case, fixed_of(options))


def solution_of(options: Namespace) -> tuple[Case, LatticeSolution]:
    """Here --set also reaches the solution's own parameters."""
    case, fixed = load_case(options.case), fixed_of(options)
    name = named(case, options.solution, case.solutions, "solution")
    own = own_parameters(case, case.solutions[name])
    case = load_case(options.case, {k: v for k, v in fixed.items() if k not in own})
    put = replacing(
        {
            parameter(k): read_value(case, v, f"the value set for {k}", own)
            for k, v in fixed.items()
            if k in own
        }
    )
    return case, case.solutions[name].map(put)


def say(*lines: str) -> None:
    print(printable("\n".join(lines)))


def say_json(data: Mapping[str, Any]) -> None:
    print(json.dumps({"format": 1, **data}))


def status_of(results: Iterable[Result]) -> int:
    failed = {result.verdict for result in results if not result.ok}
    return UNEXPECTED if failed - {"undecided"} else UNDECIDED if failed else AS_EXPECTED


def require_writable(options: Namespace) -> None:
    """Before the work is done, and not after."""
    if options.output and os.path.lexists(options.output) and not options.force:
        raise InputError(f"{options.output}: the file exists; --force overwrites it")


def write(options: Namespace, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    if not options.output:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        return
    require_writable(options)
    try:
        with Path(options.output).open("wb" if options.force else "xb") as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"{options.output}: cannot be written: {error.strerror}") from None
    print(printable(f"wrote {options.output}"), file=sys.stderr)
