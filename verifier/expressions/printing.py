"""Expressions as text in the case-file language. Parsing the text gives the same tree back."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import assert_never

from verifier.expressions.functions import facts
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
    is_divisor,
    multiply,
    number,
    power,
)

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_PYTHON_DIGIT_LIMIT_BITS = 2_000


def integer_text(value: int) -> str:
    """`str`, without Python's limit on the number of digits."""
    if value.bit_length() <= _PYTHON_DIGIT_LIMIT_BITS:
        return str(value)
    from flint import fmpz

    return str(fmpz(value))


def fraction_text(value: Fraction) -> str:
    top = integer_text(value.numerator)
    return top if value.denominator == 1 else f"{top}/{integer_text(value.denominator)}"


def offset_text(offset: Fraction | int) -> str:
    """What follows an index, as in n+1 or i-1/2."""
    return f"+{offset}" if offset > 0 else str(offset or "")


def point_text(point: Sequence[Fraction | int], indices: tuple[str, ...]) -> str:
    return ",".join(i + offset_text(k) for i, k in zip(indices, point, strict=True))


@lru_cache(maxsize=5_000)
def full_name(leaf: Expr) -> str:
    """A symbol's name, with the indices of a variable written out even at the base point."""
    if isinstance(leaf, Variable) and leaf.indices:
        return (
            f"{leaf.label}[{point_text(leaf.position if leaf.site else leaf.shift, leaf.indices)}]"
        )
    return text(leaf)


def is_negated(expr: Expr) -> bool:
    first = expr.args[0] if isinstance(expr, Product) else expr
    return isinstance(first, Rational) and first.value.numerator < 0


def in_reading_order(total: Expr) -> tuple[Expr, ...]:
    """The terms of a sum, as 1 - x and not -x + 1."""
    terms = total.args
    if is_negated(terms[0]) and isinstance(terms[-1], Rational) and not is_negated(terms[-1]):
        return terms[-1], *terms[:-1]
    return terms


def split_fraction(expr: Expr) -> tuple[Fraction, list[tuple[Expr, bool]]]:
    """A product's coefficient and its other factors, each with whether it divides."""
    coefficient, factors = Fraction(1), []
    for factor in expr.args if isinstance(expr, Product) else (expr,):
        if isinstance(factor, Rational):
            coefficient = factor.value
        elif isinstance(factor, Power) and is_divisor(factor):
            factors.append((power(factor.base, -factor.exponent), True))
        else:
            factors.append((factor, False))
    return coefficient, factors


def text(expr: Expr, names: Mapping[Expr, str] | None = None) -> str:
    """`names` gives abbreviations to print in place of subexpressions."""
    return _Printer(names or {}).show(expr, _SUM)


class _Printer:
    def __init__(self, names: Mapping[Expr, str]):
        self.names = names

    def show(self, expr: Expr, needed: int) -> str:
        body, level = self._body(expr)
        return body if level >= needed else f"({body})"

    def _body(self, expr: Expr) -> tuple[str, int]:
        if expr in self.names:
            return self.names[expr], _ATOM
        match expr:
            case Rational(value=value):
                is_natural = value >= 0 and value.denominator == 1
                return fraction_text(value), _ATOM if is_natural else _PRODUCT
            case Step():
                return self._body(expr.difference)
            case Sum():
                return self._sum(expr), _SUM
            case Product():
                return self._product(expr), _PRODUCT
            case Power():
                return self._power(expr)
            case Variable():
                return expr.label if expr.is_at_base else full_name(expr), _ATOM
            case Jet():
                letters = (x * k for x, k in zip(expr.independent, expr.orders, strict=True))
                return f"{expr.name}_{''.join(letters)}", _ATOM
            case Call():
                template = facts(expr.function).text or f"{expr.function.name}(%s)"
                return template % self.show(expr.arg, _SUM), _ATOM
            case Arbitrary():
                return self._arbitrary(expr), _ATOM
            case Parameter() | Index():
                return expr.name, _ATOM
            case Pi():
                return "pi", _ATOM
        assert_never(expr)

    def _power(self, expr: Power) -> tuple[str, int]:
        if is_divisor(expr):
            return self._product(expr), _PRODUCT
        if expr.exponent is HALF:
            return f"sqrt({self.show(expr.base, _SUM)})", _ATOM
        return f"{self.show(expr.base, _ATOM)}^{self.show(expr.exponent, _ATOM)}", _POWER

    def _arbitrary(self, expr: Arbitrary) -> str:
        name, orders = expr.name, expr.orders
        if any(orders):
            name += "'" * orders[0] if len(orders) == 1 else f"'[{','.join(map(str, orders))}]"
        return f"{name}({', '.join(self.show(arg, _SUM) for arg in expr.args)})"

    def _sum(self, expr: Expr) -> str:
        first, *rest = in_reading_order(expr)
        parts = [self.show(first, _PRODUCT)]
        for term in rest:
            if is_negated(term):
                parts.append(f"- {self.show(multiply(number(-1), term), _PRODUCT)}")
            else:
                parts.append(f"+ {self.show(term, _PRODUCT)}")
        return " ".join(parts)

    def _product(self, expr: Expr) -> str:
        coefficient, factors = split_fraction(expr)
        above = [self.show(factor, _POWER) for factor, divides in factors if not divides]
        below = [self.show(factor, _POWER) for factor, divides in factors if divides]
        top, bottom = abs(coefficient.numerator), coefficient.denominator
        if top != 1 or not above:
            above.insert(0, integer_text(top))
        if bottom != 1:
            below.insert(0, integer_text(bottom))
        if len(below) > 1 and not any(is_divisor(factor) for factor, _ in factors):
            below = [f"({'*'.join(below)})"]
        return ("-" if coefficient < 0 else "") + "/".join(["*".join(above), *below])
