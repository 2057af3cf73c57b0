"""What to tell someone whose file is not TOML. A mended line is shown only if TOML reads it."""

import re
import tomllib
from collections.abc import Iterator, Sequence

from verifier.errors import InputError
from verifier.parsing.entries import Origin, Place

_KEY = r"""\s*((?:[\w-]+|"[^"]*")(?:\.(?:[\w-]+|"[^"]*"))*)\s*"""
_STRING = r""""[^"]*"|'[^']*'"""
_QUOTES = 'a formula goes in straight quotes, "..."'
_LINES = 'a formula on several lines goes between three quotes: """ before it, and """ after it'
_LONGEST_LINE = 2_000


def toml_error(message: str, origin: Origin) -> InputError:
    lines = origin.text.split("\n")
    found = re.search(r" \(at line (\d+), column (\d+)\)", message)
    row, column = map(int, found.groups()) if found else _unclosed(lines)
    line, cause = lines[row - 1], message[: found.start()] if found else message
    if curly := re.search("[“”‘’„«»]", line.split("#")[0]):
        cause, column = 'curly quotes are not TOML; use straight ones, "..."', curly.end()
    elif len(line) <= _LONGEST_LINE:
        cause = _cause(cause, lines[: row - 1], line, lines[row:], column)
    key = re.match(r"\s*([\w-]+)\s*=", line)
    place = Place(origin, (key.group(1),) if key else ())
    return place.error(cause, line, column - 1, row)


def _unclosed(lines: Sequence[str]) -> tuple[int, int]:
    """The place of a fault that TOML meets only at the end of the file."""
    rows = [row for row, line in enumerate(lines, 1) if line.strip()] or [1]
    triples = [row for row in rows if lines[row - 1].count('"""') == 1]
    singles = [row for row in rows if _bare(lines[row - 1]).count("'") == 1]
    row = triples[-1] if len(triples) % 2 else singles[0] if singles else rows[-1]
    return row, len(lines[row - 1]) + 1


def _bare(line: str) -> str:
    """Without its strings and its comment."""
    return re.sub(_STRING, "", line).partition("#")[0]


def _cause(
    message: str, before: Sequence[str], line: str, after: Sequence[str], column: int
) -> str:
    bare = _bare(line)
    if line.lstrip().startswith("```"):
        return "a Markdown code fence is not TOML; remove this line and the closing one"
    if "\\" in line[:column] and re.match(r"\s*(title|source|include|to)\s*=", line):
        return "a backslash starts an escape between double quotes; use single ones, '...'"
    if re.match("Cannot (overwrite|declare)|Duplicate", message):
        name = line.strip(" []")
        if any(re.match(rf"\s*{re.escape(name)}\s*=", own) for own in before):
            return f"{name} is declared twice, as a key and as a heading; remove one"
        if line.lstrip().startswith("["):
            return f"{line.strip()} is declared twice; put its entries under one heading"
        return "this name is declared twice; rename or remove one"
    if line.count('"""') == 1 and "end of document" in message:
        return 'these three quotes are never closed; end the formula with """'
    if _goes_on(line, after):
        return _LINES
    if "\\" in line.split("#")[0]:
        return "LaTeX is not read; write plain formulas, such as a/b"
    if re.search(r"=\s*-?\d+,\d", bare):
        return "a decimal comma is not read; write a point, as in 0.5"
    if bare.count("{") > bare.count("}") and any("}" in own for own in after[:20]):
        return "a table in braces must close, with }, on the line where it opens"
    opened = next((own for own in reversed(before) if re.search(r"[][]", _bare(own))), "")
    if _bare(opened).count("[") > _bare(opened).count("]"):
        return f"the list in {opened.strip()} needs commas between its entries, and a closing ]"
    headings = [own.strip() for own in before if own.lstrip().startswith("[")]
    is_equation = re.fullmatch(r"\s*\w+\s*=[^=\"'#]*[^\W\d][^=\"'#]*", line)
    if is_equation and headings[-1:] in (["[scheme]"], ["[pde]"]) and "_" in line.split("=")[0]:
        return f'an equation has a name, and goes in quotes; write E1 = "{line.strip()}"'
    for cause, mended in _mended_lines(line.strip()):
        if _is_toml(mended):
            return f"{cause}; write {mended}"
    if re.match("Invalid value|Expected newline|Unclosed inline", message):
        return f"{message.lower()}; {_QUOTES}"
    return f'not valid TOML: {message}; a line is a [heading], name = "value" or a # comment'


def _goes_on(line: str, after: Sequence[str]) -> bool:
    """Whether a formula is broken over this line and its neighbour."""
    if re.match(r"\s*[-+*/]\s*[\w(\"]|\s*\"\s*[-+*/=][^\"]*\"\s*$", line):
        return True
    if re.search(r"\"\s*(?:[-+\\&]|\.\.\.)\s*$|=\s*\(\s*$", line):
        return True
    closing = next((own for own in after if '"' in own), "")
    return _bare(line).count('"') == 1 == closing.count('"') and closing.rstrip().endswith('"')


def _is_toml(line: str) -> bool:
    try:
        tomllib.loads(re.sub(r"[^\x00-\x7f]", "a", line))
    except (ValueError, RecursionError):
        return False
    return True


def _mended_lines(line: str) -> Iterator[tuple[str, str]]:
    if comment := re.match(r"(?:%+|//|!|;+|--|/\*|\(\*)\s*(.*)", line):
        yield "a comment begins with #", f"# {comment[1]}"
    if comment := re.fullmatch(r"(.*?[\"'\]}\d]);?\s+(?:%|//|!|--|/\*|\(\*)\s*(.*)", line):
        yield "a comment begins with #", f"{comment[1]}  # {comment[2]}"
    line = re.sub(rf"({_STRING})|\s*#.*", lambda found: found[1] or "", line)
    yield "nothing ends a line", line.rstrip(";,. ")
    if heading := re.fullmatch(r"\[([\w. -]+)\]?:?|([\w.]+)[\]:]", line):
        name = (heading[1] or heading[2]).strip()
        joint = "." if re.match("(solution|transformation|lattice|equivalence)s ", name) else "_"
        yield "a heading is one word in square brackets", f"[{name.replace(' ', joint)}]"
    if heading := re.match(r"(\[[\w.]+\])\s*\S", line):
        yield "a heading has a line to itself, above its entries", heading[1]
    if pair := re.fullmatch(rf"{_KEY}(==|:=|<-|=|:)\s*(.*)", line):
        key, sign, value = pair.groups()
        if sign != "=":
            yield "a plain = follows a name", f"{key} = {value}"
        yield from ((cause, f"{key} = {own}") for cause, own in _mended_values(key, value))
    elif pair := re.fullmatch(r"([^=\"]+?)\s*=\s*(\"[^\"]*\")", line):
        if primed := re.fullmatch(r"(\w+)['′]", pair[1]):
            yield "a name has no prime", f"{primed[1]} = {pair[2]}"
        if "[" in pair[1]:
            yield "an equation has a name, and goes in quotes", f'E1 = "{pair[1]} = {pair[2][1:]}'
        yield "a name with other signs than - and _ goes in quotes", f'"{pair[1]}" = {pair[2]}'
    elif pair := re.fullmatch(r"(\w+\([\w, ]+\))\s*=\s*([^\"]+)", line):
        yield "an operator and its formula go in quotes", f'"{pair[1]}" = "{pair[2]}"'
    elif pair := re.fullmatch(r"(\w+)\s+([\"\[{].*)", line):
        yield "a plain = follows a name", f"{pair[1]} = {pair[2]}"
    if re.search("[=<>]", line):
        yield "an equation has a name, and goes in quotes", f'E1 = "{line.strip(chr(34))}"'
    yield "text that is no entry is a comment", f"# {line}"


def _mended_values(key: str, value: str) -> Iterator[tuple[str, str]]:
    value, bare = value.rstrip(";"), _bare(value)
    if not value:
        yield "the value must begin on the same line", '"..."'
    if value.lower().strip(".") in ("true", "false", "yes", "no", "on", "off"):
        is_true = value.lower().strip(".") in ("true", "yes", "on")
        yield "TOML knows only true and false, in small letters", str(is_true).lower()
    if re.match(r"[rf][\"']", value):
        yield "a string has no prefix", value[1:]
    if ('"' in bare or "'" in bare) and value[0] in "\"'":
        yield "the quotes do not match", '"{}"'.format(value.strip("\"'"))
    if first := re.match(r"(\{[^{}]*\})\s*[,;]?\s*\w+\s*=", value):
        yield "each entry has a line of its own", first[1]
    if value.startswith("{") and re.search("[=:]", bare):
        entries = re.findall(r"""["']?(\w+)["']?\s*[=:]\s*["']?([^,;"'}=]*[^,;"'}=\s])""", value)
        inner = ", ".join(f"{name} = {_literal(own)}" for name, own in entries)
        yield "a table is written with = and commas, and its text in quotes", f"{{ {inner} }}"
    is_list = key in ("dependent", "independent", "parameters", "indices", "functions", "include")
    is_list |= key in ("assume", "when", "complex", "continuous")
    if is_list or re.match(r"[\[({]\s*[\"']|\"[^\"]*\"\s*,", value):
        inner = re.sub(r"^[\[({]|[\]}]$" if value[:1] != "(" else r"^\(|\)$", "", value)
        parts = re.findall(r"""["']([^"',]+)["']|([^,;"'\s][^,;"']*)""", inner)
        listed = ", ".join(f'"{(quoted or plain).strip()}"' for quoted, plain in parts)
        yield "a list has square brackets, and commas between entries in quotes", f"[{listed}]"
    if re.fullmatch(r"-?\.\d+|-?\d+\.", value):
        yield "a bare number has digits on both sides of its point", str(float(value))
    if value.count('"') > 1 and "=" in bare and not re.search(r"[,;]\s*\w+\s*=", bare):
        yield "the whole equation goes in one pair of quotes", '"{}"'.format(value.replace('"', ""))
    if first := re.match(r'("[^"]*")\s*[,;]?\s*\w+\s*=', value):
        yield "each entry has a line of its own", first[1]
    yield (
        "text goes in straight quotes" if key in ("title", "source") else _QUOTES,
        '"{}"'.format(value.replace('"', "")),
    )


def _literal(text: str) -> str:
    return text.lower() if re.fullmatch(r"(?i)\d+|true|false", text) else f'"{text}"'
