"""Tables as the text of a case file, laid out as people write them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from verifier.claims.registry import CLAIM_TABLES
from verifier.loading.includes import KEYS
from verifier.printable import printable

_SECTIONS = (
    "transformations",
    "solutions",
    "lattices",
    *(t.key for t in CLAIM_TABLES if t.has_sections),
)


def _string(text: str) -> str:
    escaped = re.sub(r'["\\]', r"\\\g<0>", text)
    escaped = "".join(c if c.isprintable() or c == "\n" else f"\\U{ord(c):08x}" for c in escaped)
    if "\n" in text.strip("\n"):
        return f'"""{escaped}"""'
    return '"' + escaped.replace("\n", "\\u000a") + '"'  # \n and a u would be LaTeX


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _string(name.replace("\n", " "))


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_lines(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return _string(value) if isinstance(value, str) else str(value).lower()


def _lines(table: Mapping[str, Any]) -> Iterator[str]:
    return (f"{_key(name)} = {_value(value)}" for name, value in table.items())


def toml_text(tables: Mapping[str, Any], comments: Iterable[str] = ()) -> str:
    ordered = {
        key: tables[key]
        for key in sorted(tables, key=lambda key: (key == "expect", KEYS.index(key)))
    }
    head = [f"# {' '.join(printable(comment).split())}" for comment in comments]
    blocks = [[*head, *_lines({k: v for k, v in ordered.items() if not isinstance(v, Mapping)})]]
    for key, table in ordered.items():
        if key in _SECTIONS:
            blocks += [[f"[{key}.{_key(name)}]", *_lines(own)] for name, own in table.items()]
        elif isinstance(table, Mapping):
            blocks.append([f"[{key}]", *_lines(table)])
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
