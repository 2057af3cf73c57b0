"""From the bytes of a case file, however it was saved, to TOML tables."""

import codecs
import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from verifier.errors import InputError
from verifier.parsing.entries import Origin, Place
from verifier.parsing.escapes import with_backslashes_kept
from verifier.parsing.input_limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EAST_ASIAN = ("iso2022_jp", "cp932", "gbk", "cp950")
"""In these, a byte of a letter may look like a backslash, a quote or a control code."""
_TEXT_KEYS = ("title", "source")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_STRING_OR_WORD = re.compile(
    r"""#.*|"{3}(?:\\.|[^\\])*?"{3,5}|'{3}[\s\S]*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'"""
    r"|(?P<word>[\w\u0300-\u036f-]+)"
)


@dataclass(frozen=True)
class Document:
    tables: dict[str, Any]
    origin: Origin


def decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:200]:
        return data.decode(
            "utf-16-be" if data[0::2].count(0) > data[1::2].count(0) else "utf-16-le"
        )
    data = data.removeprefix(codecs.BOM_UTF8)
    return "".join(map(_decode_line, data.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    # A letter misread from another code page cannot change a formula silently: it is undeclared.
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _quote_greek_keys(match: re.Match[str]) -> str:
    word = match.group("word")
    return f'"{word}"' if word and not word.isascii() else match.group()


def _keep_latex(match: re.Match[str]) -> str:
    found = match.group()
    return with_backslashes_kept(found) if found.startswith('"') else found


def _tables(text: str) -> dict[str, Any]:
    """LaTeX words stay whole in formulas, so that the parser refuses them."""
    tables = tomllib.loads(text, parse_float=_as_written)
    kept = _STRING_OR_WORD.sub(_keep_latex, text) if "\\" in text else text
    if kept == text:
        return tables
    texts = {key: tables[key] for key in _TEXT_KEYS if key in tables}
    return tomllib.loads(kept, parse_float=_as_written) | texts


def _as_written(decimal: str) -> str:
    """A bare 0.1 stays text, to be read exactly like any other formula."""
    return decimal.replace("_", "")


def parse_toml(text: str, name: str) -> Document:
    text = _ODD_SPACES.sub(" ", re.sub("\r\n?", "\n", text))
    text = re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a")
    origin = Origin(name, text)
    try:
        plain = text if text.isascii() else _STRING_OR_WORD.sub(_quote_greek_keys, text)
        return Document(_tables(plain), origin)
    except tomllib.TOMLDecodeError as error:
        raise _toml_error(str(error), origin) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: a value is nested too deeply or has too many digits") from None


def _toml_error(message: str, origin: Origin) -> InputError:
    lines = origin.text.split("\n")
    found = re.search(r" \(at line (\d+), column (\d+)\)", message)
    row, column = map(int, found.groups()) if found else (len(lines), len(lines[-1]) + 1)
    line, cause = lines[row - 1], message[: found.start()] if found else message
    curly = re.search("[“”‘’„«»]", line.split("#")[0])
    if curly:
        cause, column = 'curly quotes are not TOML; use straight ones, "..."', curly.end()
    elif line.lstrip().startswith("```"):
        cause = "a Markdown code fence is not TOML; remove this line and the closing one"
    elif "\\" in line[:column] and re.match(r"\s*(title|source|include|to)\s*=", line):
        cause = "a backslash starts an escape between double quotes; use single ones, '...'"
    elif "\\" in line.split("#")[0]:
        cause, column = "LaTeX is not read; write plain formulas, such as a/b", line.index("\\") + 1
    elif re.search(r"=\s*-?\d+,\d", line):
        cause = "a decimal comma is not read; write a point, as in 0.5"
    elif re.match("Cannot (overwrite|declare)|Duplicate", cause):
        cause = "this name is declared twice; rename or remove one"
    elif re.match("Invalid value|Expected newline|Unclosed inline", cause):
        cause = f'{cause.lower()}; a formula goes in straight quotes, "..."'
    else:
        cause = f"not valid TOML: {cause}"
    key = re.match(r"\s*([\w-]+)\s*=", line)
    place = Place(origin, (key.group(1),) if key else ())
    return place.error(cause, line, column - 1, row)


def _parse_bytes(data: bytes, name: str) -> Document:
    text = decode(data)
    try:
        return parse_toml(text, name)
    except InputError:
        is_plain = "\x1b" not in text and text.encode() == data.removeprefix(codecs.BOM_UTF8)
        for encoding in () if is_plain else _EAST_ASIAN:
            with suppress(UnicodeDecodeError, InputError):
                return parse_toml(data.decode(encoding), name)
        raise


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"{path}: the file exceeds the limit of {MAX_FILE_BYTES} bytes")
        return _parse_bytes(data, str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not a text file; save it as UTF-8") from None
