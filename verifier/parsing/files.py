"""From the bytes of a case file, however it was saved, to TOML tables."""

import codecs
import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from verifier.errors import InputError
from verifier.parsing.cautions import caution
from verifier.parsing.entries import Origin, Place
from verifier.parsing.escapes import with_backslashes_kept
from verifier.parsing.input_limits import MAX_FILE_BYTES
from verifier.parsing.toml_slips import toml_error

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
_WITH_LATEX = re.compile(
    r"""(?m)^(?![ \t]*[\w.]*\b(?:title|source|include|to)\b)"""
    r'''[ \t]*[\w.]+ *= *\[?"[^"\n]*\\[^"\n]+"'''
)
"""A formula with an escape that TOML refuses, such as \\Delta. Its parser has the better cure."""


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


def _keep_backslashes(match: re.Match[str]) -> str:
    return re.sub(r"\\\\?", r"\\\\", match.group())


def _tables(text: str) -> dict[str, Any]:
    """LaTeX words stay whole in formulas, so that the parser refuses them."""
    try:
        tables = tomllib.loads(text, parse_float=_as_written)
    except tomllib.TOMLDecodeError:
        if (whole := _WITH_LATEX.sub(_keep_backslashes, text)) == text:
            raise
        text, tables = whole, tomllib.loads(whole, parse_float=_as_written)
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
        raise toml_error(str(error), origin) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: a value is nested too deeply or has too many digits") from None


def _warn_of_code_page(document: Document, data: bytes, encoding: str) -> Document:
    """A file does not say which code page it is in, so its titles may be misread."""
    for key in (key for key in _TEXT_KEYS if isinstance(document.tables.get(key), str)):
        text = document.tables[key]
        words = re.findall(r"[^\x00-\x7f]+", text)
        if any(word.encode() not in data for word in words):
            cause = f"this is not UTF-8, and was read as {encoding}; save the file as UTF-8"
            caution(str(Place(document.origin, (key,)).error(cause, text)))
    return document


def _parse_bytes(data: bytes, name: str) -> Document:
    text = decode(data)
    is_wide = b"\0" in data[:200]
    is_plain = "\x1b" not in text and text.encode() == data.removeprefix(codecs.BOM_UTF8)
    try:
        document, encoding = parse_toml(text, name), "Western European (cp1252)"
    except InputError:
        for encoding in () if is_plain else _EAST_ASIAN:
            with suppress(UnicodeDecodeError, InputError):
                document = parse_toml(data.decode(encoding), name)
                break
        else:
            raise
    return document if is_plain or is_wide else _warn_of_code_page(document, data, encoding)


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
