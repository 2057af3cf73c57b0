"""Lines that fit a terminal, broken between words, and in a long formula after an operator."""

import re
from collections.abc import Iterator

_LEAST_ROOM = 20


def _pieces(words: str, room: int) -> Iterator[str]:
    """A formula is parted only if it fits on no line. A name or a number never is."""
    for relation in re.findall(r"\S+(?: (?:[<>!]?=|[<>]|->) \S+)*\s*", words):
        for word in re.findall(r"\S+\s*", relation) if len(relation) > room // 2 else [relation]:
            yield from re.findall(r".+?(?:[*/](?=[\w(])|$)", word) if len(word) > room else [word]


def wrapped(line: str, width: int, hanging: int = 2) -> list[str]:
    """Later lines are indented by `hanging` more than the first, or stay comments."""
    if len(line) <= width:
        return [line]
    words = line.removeprefix("# ").lstrip()
    first = line[: len(line) - len(words)]
    later = first if first.startswith("#") else first + " " * hanging
    lines, room = [first], max(width - len(later), _LEAST_ROOM)
    for piece in _pieces(words, room):
        if lines[-1] not in (first, later) and len(lines[-1] + piece.rstrip()) > len(later) + room:
            lines.append(later)
        lines[-1] += piece
    return [own.rstrip() for own in lines]
