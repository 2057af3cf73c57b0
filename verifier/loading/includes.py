"""Merging a file with those that it includes."""

import os
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

from verifier.claims.registry import CLAIM_TABLES
from verifier.parsing import catalogue
from verifier.parsing.declarations import NAME_LISTS
from verifier.parsing.definitions import read_heading
from verifier.parsing.entries import Entry, Place, Tables
from verifier.parsing.files import Document, read_document
from verifier.parsing.input_limits import MAX_INCLUDE_DEPTH
from verifier.parsing.scope import did_you_mean
from verifier.parsing.unknown_keys import misplaced

FORMAT = 1
LISTS = (*NAME_LISTS, "complex", "assume")
_LOCAL_LISTS = ("parameters", "functions", "assume")
TABLES = (
    "grid", "range", "define", "scheme", "generators", "transformations", "solutions", "pde",
    "function_equations", "invariants", "lattices",
    *(table.key for table in CLAIM_TABLES if table.is_inherited),
)  # fmt: skip
NOT_INHERITED = ("format", "title", "source", "include", "expect")
_OWN_CLAIMS = tuple(table.key for table in CLAIM_TABLES if not table.is_inherited)
KEYS = (*NOT_INHERITED, *LISTS, *TABLES, *_OWN_CLAIMS)


def similar_case(name: str, folder: Path) -> str:
    """The cure for a name that is neither a file in `folder` nor an id."""
    parent, own = os.path.split(name)
    files: list[str] = []
    with suppress(OSError, ValueError):
        files = sorted(file for file in os.listdir(folder / parent) if ".toml" in file.lower())
    completed = [file for file in files if file.lower().startswith(f"{own.lower()}.")]
    if close := completed or get_close_matches(own.removesuffix(".toml") + ".toml", files, 1, 0.85):
        return f"; did you mean {os.path.join(parent, close[0])!r}?"
    guess = did_you_mean(name.removesuffix(".toml"), catalogue.ids())
    return guess or "; `verifier list` shows the catalogue"


def locate(entry: Entry, folder: Path) -> Path:
    """The file that a path, relative to `folder`, or a catalogue id stands for."""
    name = entry.text()
    path = folder / name.replace("\\", "/")
    found = path if os.path.isfile(path) else catalogue.find_file(name)
    if found is None:
        cure = similar_case(name, folder)
        raise entry.error(f"{name!r} is neither a file beside this one nor a catalogue id{cure}")
    return found


def _own_tables(document: Document) -> Tables:
    root = Entry.of(document.tables, Place(document.origin))
    version = root.value.get("format")
    if version and (type(version.value) is not int or version.value < 1):
        raise version.error(f"the format is a whole number; this release reads format {FORMAT}")
    if version and version.value > FORMAT:
        raise version.error(f"this release reads format {FORMAT}; upgrade symmetry-verifier")
    tables = root.table(KEYS)
    _require_lists_on_top(tables)
    for key in NAME_LISTS:
        seen = set()
        for item in tables[key].items() if key in tables else []:
            if item.name() in seen:
                raise item.error(f"{item.name()!r} is declared twice; remove one")
            seen.add(item.name())
    return tables


def _require_lists_on_top(tables: Tables) -> None:
    """Refuse a top-level list that TOML has put under the last heading above it."""
    for table in (entry for entry in tables.values() if isinstance(entry.value, dict)):
        for key, entry in table.table().items():
            inner = entry.table() if isinstance(entry.value, dict) else {}
            found = {k: e for k, e in inner.items() if k not in _LOCAL_LISTS} or {key: entry}
            for name, own in found.items():
                if name in (*LISTS, "include") and isinstance(own.value, list):
                    raise own.place.error(misplaced(own.place.keys))


def _merge(merged: Tables, tables: Tables) -> None:
    for key, entry in tables.items():
        if key in LISTS:
            items = (merged[key].items() if key in merged else []) + entry.items()
            merged[key] = Entry(list({item.text(): item for item in items}.values()), entry.place)
        elif key in TABLES:
            inherited, own = merged[key].value if key in merged else {}, entry.table()
            if key == "define":
                inherited = _not_redefined(inherited, own)
            merged[key] = Entry(inherited | own, entry.place)


def _not_redefined(inherited: Tables, own: Tables) -> Tables:
    """Dx(g) replaces Dx(f)."""
    names = {read_heading(key, entry).name for key, entry in own.items()}
    return {k: e for k, e in inherited.items() if k in own or read_heading(k, e).name not in names}


def merged_tables(document: Document, path: Path | None) -> Tables:
    """Lists join, tables merge by key, and the including file wins."""
    done: dict[Path, Tables] = {}

    def merge(document: Document, folder: Path, chain: tuple[Path, ...]) -> Tables:
        own, merged = _own_tables(document), Tables()
        for entry in own["include"].items() if "include" in own else []:
            found = locate(entry, folder)
            file = found.resolve()
            if file in chain:
                cycle = " -> ".join(link.name for link in (*chain[chain.index(file) :], file))
                raise entry.error(f"the includes form a cycle, {cycle}; remove one of them")
            if len(chain) > MAX_INCLUDE_DEPTH:
                raise entry.error(f"includes nest deeper than the limit of {MAX_INCLUDE_DEPTH}")
            if file not in done:
                done[file] = merge(read_document(found), found.parent, (*chain, file))
            _merge(merged, done[file])
        _merge(merged, own)
        return merged | {key: own[key] for key in (*NOT_INHERITED, *_OWN_CLAIMS) if key in own}

    return merge(document, path.parent if path else Path(), (path.resolve(),) if path else ())
