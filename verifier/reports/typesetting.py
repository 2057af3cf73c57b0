"""Formulas of the case-file language as LaTeX and MathML, in the order in which they are written.

Only tokens are typeset, and names letter by letter, so no user's text becomes a command. What is no
formula is left to be shown as text. The LaTeX needs no package.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from html import escape
from typing import NamedTuple

from verifier.errors import FormulaError
from verifier.expressions.latex import GREEK, name_latex
from verifier.parsing.scope import built_in
from verifier.parsing.tokens import Token, tokenize

_BREAK = "\0"
"""Where a line may end."""
_MOST_LETTERS, _WIDEST_GROUP, _DEEPEST = 4_000, 50, 40
_WIDEST_UNBROKEN = 16
_RELATIONS = {"=": "=", "<": "<", ">": ">", "<=": r"\leq", ">=": r"\geq", "!=": r"\neq"}
_WORDS = ("if", "else", "and", "or", "not")
_OPERATORS = ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "coth", "exp", "log", "ln")
_UPRIGHT = (
    "sech", "asin", "acos", "atan", "asinh", "atanh", "erf", "erfc", "sign", "max", "min", "where",
    "re", "im", "conj",
)  # fmt: skip


class OwnNames(NamedTuple):
    """Those that the file declares, which so mean no built-in function or symbol."""

    every: frozenset[str] = frozenset()
    functions: frozenset[str] = frozenset()


_NO_NAMES = OwnNames()


class _NoFormula(Exception):
    pass


class _Piece(str):
    """LaTeX that knows how it was written."""

    inner = ""
    """What is inside its outer brackets, if it has some."""
    call: tuple[str, str] | None = None
    """The name of a function such as sin, and its argument in brackets."""
    is_open = False
    """Whether a power would seem to be that of its last part alone."""


class _Slashed(str):
    """A fraction on one line."""


def _open(body: str) -> _Piece:
    piece = _Piece(body)
    piece.is_open = True
    return piece


def _solid(body: str) -> str:
    return body.replace(_BREAK, "")


def _width(body: str) -> int:
    """Roughly, in letters."""
    return len(re.sub(r"\\[a-zA-Z]+|[{}_^ \\,\0]", "", body))


def _fenced(body: str, left: str = "(", right: str = ")") -> str:
    """Brackets that grow cannot be broken, so a long formula gets plain ones."""
    if (r"\frac" in body or left == "|") and _width(body) <= _WIDEST_GROUP:
        return rf"\left{left}{_solid(body)}\right{right}"
    return f"{{{left}}}{body}{{{right}}}"


def _name(name: str, is_own: bool) -> str:
    stem, _, suffix = name.partition("_")
    if stem == "d" and suffix and not is_own:
        body = rf"{{\partial}}_{name_latex(suffix)}"
    elif stem and suffix.isalnum() and len(set(suffix)) <= 4 and not stem[-1].isdigit():
        letters = (z if z.isascii() else name_latex(z) for z in suffix)
        below = name_latex(suffix) if suffix in GREEK.values() else " ".join(letters)
        body = f"{name_latex(stem)}_{{{below}}}"
    elif stem and name == f"{stem}_":  # A name that was made to differ from one of the file's.
        body = rf"{name_latex(stem)}_{{\ast}}"
    elif name == "eps":
        body = r"{\varepsilon}"
    else:
        body = r"{\mathrm{i}}" if name == "I" and not is_own else name_latex(name)
    if "?" in body:
        raise _NoFormula
    return body


def _look(body: str) -> str:
    return re.sub(r"[{} ]|\\mathit", "", body)


@lru_cache(maxsize=32)
def _by_look(names: frozenset[str]) -> Mapping[str, set[str]]:
    found = defaultdict(set)
    for name in names:
        with suppress(_NoFormula):
            found[_look(_name(name, True))].add(name)
    return found


class _Typesetter:
    def __init__(self, formula: str, own_names: OwnNames):
        self.tokens, self.place, self.depth = tokenize(formula), 0, 0
        self.own_names = own_names

    def _distinct(self, body: str, name: str = "") -> str:
        """a1, a_1 and a[1] would look alike."""
        if _by_look(self.own_names.every).get(_look(body), set()) - {name}:
            raise _NoFormula
        return body

    def _take(self, *kinds: str) -> Token | None:
        token = self.tokens[self.place]
        if token.kind not in kinds and not (token.kind == "name" and f" {token.text}" in kinds):
            return None
        self.place += 1
        return token

    def _require(self, kind: str) -> None:
        if not self._take(kind):
            raise _NoFormula

    def whole(self) -> str:
        body = self._chain()
        self._require("end")
        return f"{{{_solid(body)}}}" if _width(body) <= _WIDEST_UNBROKEN else body

    def _chain(self) -> str:
        """Sums with relations, arrows and the words of a conditional between them."""
        body = rf"\mathrm{{not}}\;{self._sum()}" if self._take(" not") else self._sum()
        while token := self._take(*_RELATIONS, *(f" {word}" for word in _WORDS)):
            sign = _RELATIONS.get(token.kind) or rf"\;\mathrm{{{token.text}}}\;"
            body += f" {sign} {_BREAK}{self._sum()}"
        return body

    def _sum(self) -> str:
        body = self._product()
        while sign := self._take("+", "-"):
            mark = r"\mapsto" if sign.kind == "-" and self._take(">") else sign.kind
            body += f" {mark} {_BREAK}{self._product()}"
        return body

    def _product(self) -> str:
        """a*b/c*d is (a*b/c)*d, with the factors after a divisor beside the fraction."""
        signs = ""
        while sign := self._take("+", "-"):
            signs += sign.kind
        done, above, below = list[str](), [self._power()], list[_Piece]()
        while operator := self._take("*", "/"):
            if operator.kind == "*" and below:
                # A factor beside a/b would read as one that divides.
                part = self._fraction(above, below)
                part = _fenced(part) if isinstance(part, _Slashed) else part
                done, above, below = [*done, part], [], []
            (above if operator.kind == "*" else below).append(self._power())
        return signs + self._beside([*done, self._fraction(above, below)])

    def _beside(self, factors: list[str] | list[_Piece]) -> str:
        body = str(factors[0])
        for before, factor in zip(factors, factors[1:], strict=False):
            is_mixed = before[-1].isdigit() and factor.startswith(r"\frac")
            body += r" \cdot " if re.match(r"\{*\d", factor) or is_mixed else r"\,"
            body += (_BREAK if _width(factor) > _WIDEST_GROUP // 4 else "") + factor
        return body

    def _fraction(self, above: list[_Piece], below: list[_Piece]) -> str:
        if not below:
            return self._beside(above)
        top, bottom = (
            own[0].inner if len(own) == 1 and own[0].inner else self._beside(own)
            for own in (above, below)
        )
        if max(_width(top), _width(bottom)) <= _WIDEST_GROUP and not self._is_small:
            return rf"\frac{{{_solid(top)}}}{{{_solid(bottom)}}}"
        return _Slashed("/".join([self._beside(above), *below]))

    _is_small = False
    """Whether this is a subscript, in which a fraction is written with a slash."""

    def _power(self) -> _Piece:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise _NoFormula
        if sign := self._take("+", "-"):
            piece = _Piece(_fenced(signed := sign.kind + self._power()))
            piece.inner = signed
        elif self._take("√"):
            root = self._power()
            piece = _Piece(rf"\sqrt{{{_solid(root.inner or root)}}}")
        else:
            piece = self._raised(self._primary())
        self.depth -= 1
        return piece

    def _raised(self, base: _Piece) -> _Piece:
        if raised := self._take("raised"):
            exponent = raised.text
        elif self._take("^"):
            own = self._small(self._power)
            exponent = _solid(own.inner or own)
        else:
            return base
        if base.call and exponent.isdigit():
            return _Piece(f"{base.call[0]}^{{{exponent}}}{base.call[1]}")
        if base.is_open:
            base = _Piece(_fenced(base))
        if base.inner and _BREAK in base:
            return _Piece(f"{base}^{{{exponent}}}")
        return _Piece(f"{{{_solid(base)}}}^{{{exponent}}}")

    def _small(self, read: Callable[[], _Piece]) -> _Piece:
        before, self._is_small = self._is_small, True
        found = read()
        self._is_small = before
        return found

    def _list(self, close: str) -> list[str]:
        entries = [self._chain()]
        while self._take(","):
            entries.append(self._chain())
        self._require(close)
        return entries

    def _primary(self) -> _Piece:
        if token := self._take("number"):
            digits, _, exponent = token.text.lower().partition("e")
            digits = re.sub(r"^\.", "0.", digits).removesuffix(".")
            return _Piece(_fenced(rf"{digits} \cdot 10^{{{exponent}}}") if exponent else digits)
        if token := self._take("fraction"):
            return _open(r"\frac{{{}}}{{{}}}".format(*token.text.split("⁄")))
        if self._take("["):
            return _Piece(_fenced(", ".join(self._list("]")), "[", "]"))
        if self._take("("):
            inner = ", ".join(self._list(")"))
            piece = _Piece(_fenced(inner))
            piece.inner = inner
        elif self._take("∂") and (token := self._take("name")):
            piece = _Piece(_name(f"d_{token.text.removeprefix('_')}", False))
        elif token := self._take("name"):
            piece = self._named(token.text)
        else:
            raise _NoFormula
        return self._at_point(piece)

    def _at_point(self, piece: _Piece) -> _Piece:
        if not self._take("["):
            return piece
        point = _solid(self._small(lambda: _Piece(",".join(self._list("]")))))
        if piece.inner and _BREAK in piece:
            return _Piece(f"{piece}_{{{point}}}")
        is_crowded = piece.is_open or (piece.endswith("}}") and "_" in piece)
        body = _fenced(piece) if is_crowded else piece
        return _Piece(self._distinct(f"{{{_solid(body)}}}_{{{point}}}"))

    def _named(self, name: str) -> _Piece:
        is_own = name in self.own_names.every
        if name == "pr" and (generator := self._take("name")):
            self._require("[")
            equation = _fenced(", ".join(self._list("]")), "[", "]")
            return _Piece(rf"\mathrm{{pr}}\,{_name(generator.text, True)}{equation}")
        body = self._distinct(_name(name, is_own), name)
        primes = 0
        while self._take("'"):
            primes += 1
        is_function = name in self.own_names.functions
        if primes == 1 and is_function and self._take("["):
            body = f"{{{body}}}^{{({_solid(','.join(self._list(']')))})}}"
        elif primes:
            body = f"{{{body}}}^{{" + r"\prime" * primes + "}"
        is_built_in = built_in(name) or name.lower() in (
            *_UPRIGHT,
            "diff",
            "derivative",
            "rational",
        )
        if self.tokens[self.place].kind == "[" and (is_function or (is_built_in and not is_own)):
            raise _NoFormula  # Exp[x] is a call, and no value at a point.
        if not self._take("("):
            return _Piece(body)
        arguments = self._list(")")
        if is_own or primes:
            return _Piece(body + _fenced(f", {_BREAK}".join(arguments)))
        return self._called(name, body, arguments)

    def _called(self, name: str, body: str, arguments: list[str]) -> _Piece:
        first, inside = arguments[0], _fenced(f", {_BREAK}".join(arguments))
        if name == "sqrt" and _width(first) <= _WIDEST_GROUP:
            return _Piece(rf"\sqrt{{{_solid(first)}}}")
        if name == "abs":
            return _Piece(_fenced(first, "|", "|"))
        if name == "wedge":
            forms = (rf"\mathrm{{d}}{z if _width(z) == 1 else _fenced(z)}" for z in arguments)
            return _Piece(_fenced(r" \wedge ".join(forms)))
        if name == "diff" and arguments[1:] and not any(z.isdigit() for z in arguments[1:]):
            return _open(rf"{{\partial}}_{{{_solid(''.join(arguments[1:]))}}}{_fenced(first)}")
        if name not in (*_OPERATORS, *_UPRIGHT):
            return _Piece(body + inside)
        piece = _Piece(rf"{{\mathrm{{{name}}}}}{inside}")
        piece.call = (rf"{{\mathrm{{{name}}}}}", inside) if name in _OPERATORS else None
        return piece


@lru_cache(maxsize=2_000)
def typeset(formula: str, own_names: OwnNames = _NO_NAMES) -> tuple[str, ...]:
    """LaTeX in pieces, between which a line may end. Empty if this is to be shown as text."""
    if len(formula) > _MOST_LETTERS:
        return ()
    try:
        return tuple(_Typesetter(formula, own_names).whole().split(_BREAK))
    except (FormulaError, _NoFormula):
        return ()


def mathml(pieces: tuple[str, ...], formula: str) -> str:
    """An element for each piece, as a browser breaks no line inside one."""
    from latex2mathml.converter import convert

    def element(piece: str) -> str:
        """The converter sets a single upright letter in italics."""
        body = convert(piece.replace(r"\mathrm{i}", r"\text{i}") + "{}" * piece.endswith(" "))
        return re.sub("^<math[^>]*>", "<math>", body)

    elements = map(element, pieces)
    return f'<span class="formula" title="{escape(formula)}">{"<wbr>".join(elements)}</span>'
