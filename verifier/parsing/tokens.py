"""From a formula as typed or pasted to tokens."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from verifier.errors import FormulaError
from verifier.parsing.escapes import latex_cure


class Token(NamedTuple):
    kind: str
    text: str
    position: int


_SPELLINGS = {
    "**": "^", "==": "=", "−": "-", "–": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*",
    "∗": "*", "÷": "/", "∕": "/", "⁄": "/", "≥": ">=", "⩾": ">=", "≤": "<=", "⩽": "<=", "≠": "!=",
    "′": "'",
}  # fmt: skip
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "¼½¾⅓⅔"
_NAME = rf"[^\W\d{_RAISED}{_FRACTIONS}](?:[^\W{_RAISED}{_FRACTIONS}]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b\u2060\ufeff]+)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?P<raised>[⁻⁺]?[{_RAISED}]+)
    |(?P<fraction>[{_FRACTIONS}])
    |(?P<name>{_NAME})
    |(?P<mark>\*\*|==|>=|<=|!=|[-+*/^()\[\],=<>'∂√{"".join(_SPELLINGS)[4:]}])""",
    re.VERBOSE,
)
_CURES = {
    "\\{}$": "LaTeX is not read; write plain formulas, such as (u[n+1] - u)/h or sqrt(x)",
    "“”‘’„«»": "a curly quote has no meaning here; use straight quotes around the whole formula",
    "|": "write abs(...) for an absolute value",
    ";&": "write one formula or assumption in each entry",
}


def normal_name(name: str) -> str:
    """One spelling for letters that look alike, such as the two Unicode forms of mu."""
    return unicodedata.normalize("NFKC", name)


@lru_cache(maxsize=1_000)
def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None and normal_name(text).isidentifier()


@lru_cache(maxsize=1_000)
def tokenize(formula: str) -> tuple[Token, ...]:
    tokens: list[Token] = []
    position = 0
    while position < len(formula):
        match = _TOKEN.match(formula, position)
        if match is None:
            if word := re.match(r"\\[A-Za-z]+", formula[position:]):
                raise FormulaError(latex_cure(word.group()), position)
            letter = formula[position]
            cure = next((cure for letters, cure in _CURES.items() if letter in letters), None)
            raise FormulaError(cure or f"the character {letter!r} has no meaning here", position)
        kind, text = match.lastgroup or "", match.group()
        if kind == "mark":
            text = _SPELLINGS.get(text, text)
            tokens.append(Token(text, text, position))
        elif kind == "raised":
            tokens.append(Token(kind, text.translate(_SUPERSCRIPTS), position))
        elif kind in ("name", "fraction"):
            tokens.append(Token(kind, normal_name(text), position))
        elif kind == "number":
            tokens.append(Token(kind, text.replace("−", "-"), position))
        position = match.end()
    return *tokens, Token("end", "", len(formula))


def names_in(formula: str) -> set[str]:
    return set(map(normal_name, re.findall(_NAME, formula)))
