"""Expressions as LaTeX. Names are escaped, so no user's text becomes a command."""

import re
import unicodedata
from collections.abc import Mapping
from typing import assert_never

from verifier.expressions.functions import facts
from verifier.expressions.printing import (
    in_reading_order,
    integer_text,
    is_negated,
    offset_text,
    split_fraction,
)
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import (
    HALF,
    Arbitrary,
    Call,
    Expr,
    Index,
    Jet,
    Parameter,
    Pi,
    Power,
    Product,
    Rational,
    Step,
    Sum,
    Variable,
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
    stem = name.rstrip("0123456789")
    digits = name[len(stem) :]
    if stem in GREEK.values():
        body = f"\\{stem}"
    else:
        body = "".join(map(_letter, stem))
        body = f"\\mathit{{{body}}}" if len(stem) > 1 else body
    return f"{{{body}_{{{digits}}}}}" if digits else f"{{{body}}}"


def _place(index: str) -> str:
    """An index, or a point counted from an end, such as N-1/2."""
    parts = re.split(r"([-+*/ ]|\b[0-9]+\b)", index)
    return "".join(
        name_latex(p) if p and k % 2 == 0 else p.strip("* ") for k, p in enumerate(parts)
    )


def _variable(expr: Variable) -> str:
    name = name_latex(expr.field)
    if expr.rates:
        name = f"{name}_{{{''.join(map(name_latex, expr.rates))}}}"
    if expr.is_at_base:
        return name
    pairs = zip(expr.indices, expr.position, strict=True)
    point = (_place(i) + offset_text(k) for i, k in pairs)
    name = f"({name})" if expr.rates else name
    return f"{name}_{{{','.join(point)}}}"


def latex(expr: Expr, names: Mapping[Expr, Expr] | None = None) -> str:
    """`names` gives symbols to print in place of subexpressions."""
    return _latex(substitute(expr, names) if names else expr)


def _bracketed(expr: Expr) -> str:
    return rf"\left({_latex(expr)}\right)"


def _factor(expr: Expr) -> str:
    expr = expr.difference if isinstance(expr, Step) else expr
    return _bracketed(expr) if isinstance(expr, Sum) or is_negated(expr) else _latex(expr)


def _side(constant: int, factors: list[Expr], alone: bool) -> str:
    if constant == 1 and len(factors) == 1 and alone:
        return _latex(factors[0])
    parts = [integer_text(constant)] if constant != 1 or not factors else []
    body = r"\,".join(parts + [_factor(factor) for factor in factors])
    return re.sub(r"\\,(?=\d)", r"\\cdot ", body)


def _fraction(expr: Expr) -> str:
    coefficient, factors = split_fraction(expr)
    under = [factor for factor, divides in factors if divides]
    divided = bool(under) or coefficient.denominator != 1
    body = _side(abs(coefficient.numerator), [f for f, d in factors if not d], divided)
    if divided:
        body = rf"\frac{{{body}}}{{{_side(coefficient.denominator, under, True)}}}"
    return "-" + body if coefficient < 0 else body


def _power(expr: Power) -> str:
    base = expr.base
    if expr.exponent is HALF:
        return rf"\sqrt{{{_latex(base)}}}"
    plain = isinstance(base, (Parameter, Index, Variable, Jet, Pi)) or (as_integer(base) or 0) > 0
    return f"{{{_latex(base) if plain else _bracketed(base)}}}^{{{_latex(expr.exponent)}}}"


def _latex(expr: Expr) -> str:
    match expr:
        case Sum():
            first, *terms = in_reading_order(expr)
            rest = (f" - {_factor(-t)}" if is_negated(t) else f" + {_latex(t)}" for t in terms)
            return _latex(first) + "".join(rest)
        case Rational() | Product():
            return _fraction(expr)
        case Power():
            return _fraction(expr) if is_divisor(expr) else _power(expr)
        case Call():
            if template := facts(expr.function).latex:
                return template % _latex(expr.arg)
            return rf"\mathrm{{{expr.function.name}}}{_bracketed(expr.arg)}"
        case Arbitrary():
            mark = f"^{{({','.join(map(str, expr.orders))})}}" if any(expr.orders) else ""
            return rf"{name_latex(expr.name)}{mark}\left({', '.join(map(_latex, expr.args))}\right)"
        case Variable():
            return _variable(expr)
        case Jet():
            pairs = zip(expr.independent, expr.orders, strict=True)
            return f"{name_latex(expr.name)}_{{{''.join(name_latex(x) * k for x, k in pairs)}}}"
        case Step():
            return _latex(expr.difference)
        case Parameter() | Index():
            return name_latex(expr.name)
        case Pi():
            return r"{\pi}"
    assert_never(expr)
