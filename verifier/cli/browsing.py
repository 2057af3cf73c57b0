"""`verifier list`, `verifier show` and `verifier new`."""

import os
from argparse import Namespace
from pathlib import Path

from verifier.cli.common import say, say_json, write
from verifier.cli.main import AS_EXPECTED
from verifier.errors import InputError
from verifier.loading.cases import load_case
from verifier.reading import catalogue
from verifier.reading.files import read_document
from verifier.reading.scope import did_you_mean
from verifier.reports.toml import toml_text


def list_cases(options: Namespace) -> int:
    folder = (options.folder or "").strip("/")
    names = [name for name in catalogue.ids() if not folder or f"{name}/".startswith(f"{folder}/")]
    if not names:
        raise InputError(
            f"{folder}: the catalogue has no such folder{did_you_mean(folder, catalogue.ids())}"
        )
    tables = {
        name: read_document(path).tables for name in names if (path := catalogue.find_file(name))
    }
    cases = [
        {"case": name, "title": own["title"], "source": own["source"]}
        for name, own in tables.items()
        if "title" in own
    ]
    parts = [name for name, own in tables.items() if "title" not in own]
    if options.json:
        say_json({"cases": cases, "parts": parts})
        return AS_EXPECTED
    width = max(map(len, names))
    say(*(f"{case['case']:{width}}  {case['title']}" for case in cases))
    if parts:
        say("", f"Only to include: {', '.join(parts)}")
    return AS_EXPECTED


def show(options: Namespace) -> int:
    part = None if os.path.isfile(options.case) else catalogue.find_file(options.case)
    if part and "title" not in (document := read_document(part)).tables:
        say_json(
            {"case": options.case, "tables": document.tables, "claims": []}
        ) if options.json else say(document.origin.text.rstrip())
        return AS_EXPECTED
    case = load_case(options.case)
    if options.json:
        say_json({"case": case.name, "tables": case.written, "claims": case.claims})
    else:
        claims = (
            f"#   {' '.join(claim.split())}"
            + " (expected to be refuted)" * (claim in case.expected_false)
            for claim in case.claims
        )
        say(
            toml_text(case.written), "# Claims:" if case.claims else "# It makes no claim.", *claims
        )
    return AS_EXPECTED


def new(options: Namespace) -> int:
    if options.output and options.file:
        raise InputError("name the file once")
    options.output = options.output or options.file
    write(options, Path(__file__).with_name("starter.toml").read_bytes())
    return AS_EXPECTED
