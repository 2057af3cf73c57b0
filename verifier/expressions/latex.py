"""Expressions as LaTeX. Names are escaped, so no user's text becomes a command."""

import re
import unicodedata
from collections.abc import Mapping

from verifier.expressions.printing import in_reading_order, integer_text, is_negated, split_fraction
from verifier.expressions.substituting import substitute
from verifier.expressions.tree import (
    ARBITRARY,
    CALL,
    HALF,
    JET,
    NUMBER,
    PI,
    POWER,
    PRODUCT,
    STEP,
    SUM,
    VARIABLE,
    Expr,
    as_integer,
    is_divisor,
)

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot"}


def _letter(letter: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base in GREEK:
        body = f"{{\\{GREEK[base]}}}"
    elif base == "_":
        body = r"\_"
    else:
        body = base if base.isascii() and base.isalnum() else "?"
    for mark in marks:
        body = f"\\{_ACCENTS[mark]}{{{body}}}" if mark in _ACCENTS else body
    return body


def name_latex(name: str) -> str:
    stem, digits = re.fullmatch(r"(.*?)([0-9]*)", name, re.DOTALL).groups()  # type: ignore[union-attr]
    if stem in GREEK.values():
        body = f"\\{stem}"
    else:
        body = "".join(map(_letter, stem))
        body = f"\\mathit{{{body}}}" if len(stem) > 1 else body
    return f"{{{body}_{{{digits}}}}}" if digits else f"{{{body}}}"


def _at(name: str, offsets: tuple[int, ...], indices: tuple[str, ...]) -> str:
    if not any(offsets):
        return name_latex(name)
    point = (name_latex(i) + (f"{k:+}" if k else "") for i, k in zip(indices, offsets, strict=True))
    return f"{name_latex(name)}_{{{','.join(point)}}}"


def latex(expr: Expr, names: Mapping[Expr, Expr] | None = None) -> str:
    """`names` gives symbols to print in place of subexpressions."""
    return _latex(substitute(expr, names) if names else expr)


def _bracketed(expr: Expr) -> str:
    return rf"\left({_latex(expr)}\right)"


def _factor(expr: Expr) -> str:
    expr = expr.data[0] if expr.kind == STEP else expr
    return _bracketed(expr) if expr.kind == SUM or is_negated(expr) else _latex(expr)


def _side(constant: int, factors: list[Expr], alone: bool) -> str:
    if constant == 1 and len(factors) == 1 and alone:
        return _latex(factors[0])
    parts = [integer_text(constant)] * (constant != 1 or not factors)
    body = r"\,".join(parts + [_factor(factor) for factor in factors])
    return re.sub(r"\\,(?=\d)", r"\\cdot ", body)


def _latex(expr: Expr) -> str:
    kind, data = expr.kind, expr.data
    if kind == SUM:
        first, *terms = in_reading_order(expr)
        rest = (f" - {_factor(-t)}" if is_negated(t) else f" + {_latex(t)}" for t in terms)
        return _latex(first) + "".join(rest)
    if kind in (NUMBER, PRODUCT) or is_divisor(expr):
        coefficient, factors = split_fraction(expr)
        under = [factor for factor, divides in factors if divides]
        divided = bool(under) or coefficient.denominator != 1
        body = _side(abs(coefficient.numerator), [f for f, d in factors if not d], divided)
        if divided:
            body = rf"\frac{{{body}}}{{{_side(coefficient.denominator, under, True)}}}"
        return "-" + body if coefficient < 0 else body
    if kind == POWER:
        base, exponent = expr.args
        if exponent is HALF:
            return rf"\sqrt{{{_latex(base)}}}"
        plain = not base.args and base.kind not in (STEP, NUMBER) or (as_integer(base) or 0) > 0
        return f"{{{_latex(base) if plain else _bracketed(base)}}}^{{{_latex(exponent)}}}"
    if kind == CALL:
        if data == "abs":
            return rf"\left|{_latex(expr.args[0])}\right|"
        return rf"\mathrm{{{data}}}{_bracketed(expr.args[0])}"
    if kind == ARBITRARY:
        name, orders = data
        mark = f"^{{({','.join(map(str, orders))})}}" if any(orders) else ""
        return rf"{name_latex(name)}{mark}\left({', '.join(map(_latex, expr.args))}\right)"
    if kind == VARIABLE:
        return _at(*data)
    if kind == JET:
        letters = "".join(name_latex(x) * k for x, k in zip(data[2], data[1], strict=True))
        return f"{name_latex(data[0])}_{{{letters}}}"
    if kind == STEP:
        return _latex(data[0])
    return r"{\pi}" if kind == PI else name_latex(data)
