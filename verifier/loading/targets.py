"""From files, folders and catalogue ids to cases. One bad file does not hide the others."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from verifier.claims.registry import CLAIM_TABLES
from verifier.errors import InputError
from verifier.loading.cases import case_from_tables, unknown_target
from verifier.loading.includes import KEYS, locate, merged_tables
from verifier.model.case import Case
from verifier.parsing import catalogue
from verifier.parsing.declarations import items
from verifier.parsing.entries import Entry, Place, Tables
from verifier.parsing.files import read_document

_CLAIMING = ("scheme", "expect", "invariants", *(t.key for t in CLAIM_TABLES if not t.needs_scheme))


def case_files(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".") and not Path(parent, name, "pyvenv.cfg").exists()
        )
        names = (name for name in sorted(files) if name.lower().endswith(".toml"))
        yield from (Path(parent, name) for name in names if not name.startswith("."))


def _makes_claims(tables: Tables) -> bool:
    return any(key in tables for key in _CLAIMING) or {"pde", "generators"} <= tables.keys()


def _included(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        with suppress(InputError):
            document = read_document(path)
            own = Entry.of(document.tables, Place(document.origin)).table()
            yield from (locate(entry, path.parent).resolve() for entry in items(own, "include"))


def read_case(
    path: Path, fixed: Mapping[str, str], named: bool, neighbours: Iterable[Path] = ()
) -> Case | None:
    """A file met in a folder, not `named`, may be no case, or a part of its `neighbours`."""
    document = read_document(path)
    if not named and not document.tables.keys() & set(KEYS):
        return None
    tables = merged_tables(document, path)
    if not named and not _makes_claims(tables):
        return None
    own_claims = "dependent" in tables and document.tables.keys() & {"title", *_CLAIMING}
    if not (named or own_claims) and path.resolve() in _included(neighbours):
        return None
    if not named:
        declared = {item.name() for item in items(tables, "parameters")}
        fixed = {name: value for name, value in fixed.items() if name in declared}
    return case_from_tables(
        tables, Place(document.origin), catalogue.case_id(path) or str(path), fixed
    )


def load_targets(
    targets: Iterable[str], fixed: Mapping[str, str]
) -> tuple[list[Case], list[InputError]]:
    """The cases and errors of files, folders and ids. With no target, the whole catalogue."""
    paths: dict[Path, bool] = {}
    errors: list[InputError] = []
    for target in list(targets) or [str(catalogue.ROOT)]:
        if os.path.exists(target):
            path: Path | None = Path(target)
        else:
            path = catalogue.find_folder(target) or catalogue.find_file(target)
        if path is None:
            errors.append(unknown_target(target))
        elif path.is_dir():
            paths |= {file: paths.get(file, False) for file in case_files(path)}
        else:
            paths[path] = True
    cases: list[Case] = []
    for path, named in paths.items():
        try:
            cases += filter(None, [read_case(path, fixed, named, paths)])
        except InputError as error:
            errors.append(error)
    used = {name for case in cases for name in case.fixed}
    if not errors and not any(paths.values()):
        errors += [InputError(f"cannot set {k!r}: no case has it") for k in fixed if k not in used]
    return cases, errors
