"""The catalogue, and a file to start from."""

import os
from dataclasses import dataclass
from pathlib import Path

from verifier.errors import InputError
from verifier.parsing import catalogue as shipped
from verifier.parsing.files import Document, read_document
from verifier.parsing.scope import did_you_mean


@dataclass(frozen=True, kw_only=True)
class CatalogueEntry:
    """A case of the catalogue. One without a title is a part, which is only to be included.

    `id` is what `load` takes, and `source` says where the scheme comes from.

    >>> [entry.id for entry in verifier.catalogue("hopf") if not entry.title]
    ['hopf']
    """

    id: str
    title: str
    source: str


def catalogue(folder: str = "") -> list[CatalogueEntry]:
    """The cases that ship with the package, or those of one folder.

    Raises InputError if there is no such folder.

    >>> [entry.id for entry in verifier.catalogue("maxwell")]
    ['maxwell/yee']
    """
    folder = folder.strip("/")
    names = [name for name in shipped.ids() if not folder or f"{name}/".startswith(f"{folder}/")]
    if not names:
        cure = did_you_mean(folder, shipped.ids())
        raise InputError(f"{folder}: the catalogue has no such folder{cure}")
    tables = {n: read_document(path).tables for n in names if (path := shipped.find_file(n))}
    return [
        CatalogueEntry(id=name, title=own.get("title", ""), source=own.get("source", ""))
        for name, own in tables.items()
    ]


def catalogue_part(name: str) -> Document | None:
    """The file of an id that is only to be included, and so may not load on its own."""
    path = None if os.path.isfile(name) else shipped.find_file(name)
    document = read_document(path) if path else None
    return document if document and "title" not in document.tables else None


def starter() -> str:
    """The text of a commented case file to start from, as `verifier new` writes it.

    >>> "[scheme]" in verifier.starter()
    True
    """
    return Path(__file__).with_name("starter.toml").read_text(encoding="utf-8")
