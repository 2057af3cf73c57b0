"""Clashes between a file and what it includes, reported at the line of the file itself."""

import re
from collections.abc import Iterator
from pathlib import PurePath

from verifier.reading.entries import Entry, Tables
from verifier.reading.places import Origin

_LISTS = ("indices", "independent", "dependent", "parameters", "functions")


def require_no_clash(tables: Tables, own: Origin) -> None:
    declared = list(_declarations(tables))
    included = {name: (key, entry) for name, key, entry in declared if entry.place.origin != own}
    for name, key, entry in declared:
        if entry.place.origin == own and name in included:
            their_key, theirs = included[name]
            meaning = f'as {name} = "{theirs.value}"' if their_key == "[define]" else ""
            cause = (
                f"{name!r} is declared twice: the included {_file(theirs)} has it "
                f"{meaning or f'in {their_key}'}; remove it from {key}, or rename it"
            )
            raise entry.place.error(cause, name)
    _require_their_indices(tables, own)


def _file(entry: Entry) -> str:
    return PurePath(entry.place.origin.name).name


def _declarations(tables: Tables) -> Iterator[tuple[str, str, Entry]]:
    for key in _LISTS:
        for entry in tables[key].items() if key in tables else ():
            yield entry.name(), key, entry
    for name, entry in tables["define"].table().items() if "define" in tables else ():
        yield name.partition("(")[0], "[define]", entry
    for name, entry in tables["grid"].table().items() if "grid" in tables else ():
        if isinstance(entry.value, dict):
            step = entry.value.get("step")
            yield step.name() if step else f"d{name}", "[grid]", entry


def _require_their_indices(tables: Tables, own: Origin) -> None:
    """Lists join, so indices of one's own lengthen the points of every included formula."""
    indices = tables["indices"].items() if "indices" in tables else []
    if not indices or tables["indices"].place.origin != own:
        return
    names = [entry.name() for entry in indices]
    variables = {name for name, key, _ in _declarations(tables) if key.endswith("dependent")}
    formulas = (
        e for key in ("define", "scheme") if key in tables for e in tables[key].table().values()
    )
    for entry in (entry for entry in formulas if entry.place.origin != own):
        for name, point in re.findall(r"(\w*)\[([^][()]*)\]", str(entry.value)):
            theirs = [re.sub(r"[-+−].*|\s", "", part) for part in point.split(",")]
            if name in variables and len(theirs) < len(names) and theirs == names[: len(theirs)]:
                raise tables["indices"].place.error(
                    f"the included {_file(entry)} has the indices [{','.join(theirs)}], and these "
                    f"are added to them; remove this line and write [{','.join(theirs)}], or "
                    "declare a [grid] with your own indices in place of the include"
                )
