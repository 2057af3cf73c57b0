"""Expressions as text in the case-file language. Parsing the text gives the same tree back."""

from collections.abc import Mapping
from fractions import Fraction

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
    Offsets,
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


def point_text(offsets: Offsets, indices: tuple[str, ...]) -> str:
    return ",".join(f"{i}{k:+}" if k else i for i, k in zip(indices, offsets, strict=True))


def full_name(leaf: Expr) -> str:
    """A symbol's name, with the indices of a variable written out even at the base point."""
    if leaf.kind == VARIABLE and leaf.data[2]:
        return f"{leaf.data[0]}[{point_text(*leaf.data[1:])}]"
    return text(leaf)


def is_negated(expr: Expr) -> bool:
    first = expr.args[0] if expr.kind == PRODUCT else expr
    return first.kind == NUMBER and first.data < 0


def in_reading_order(total: Expr) -> tuple[Expr, ...]:
    """The terms of a sum, as 1 - x and not -x + 1."""
    terms = total.args
    if is_negated(terms[0]) and terms[-1].kind == NUMBER and not is_negated(terms[-1]):
        return terms[-1], *terms[:-1]
    return terms


def split_fraction(expr: Expr) -> tuple[Fraction, list[tuple[Expr, bool]]]:
    """A product's coefficient and its other factors, each with whether it divides."""
    coefficient, factors = Fraction(1), []
    for factor in expr.args if expr.kind == PRODUCT else (expr,):
        if factor.kind == NUMBER:
            coefficient = factor.data
        elif is_divisor(factor):
            factors.append((power(factor.args[0], -factor.args[1]), True))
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
        kind, data = expr.kind, expr.data
        if expr in self.names:
            return self.names[expr], _ATOM
        if kind == NUMBER:
            return fraction_text(data), _ATOM if data >= 0 and data.denominator == 1 else _PRODUCT
        if kind == STEP:
            return self._body(data[0])
        if kind == SUM:
            return self._sum(expr), _SUM
        if kind == PRODUCT or is_divisor(expr):
            return self._product(expr), _PRODUCT
        if kind == POWER:
            base, exponent = expr.args
            if exponent is HALF:
                return f"sqrt({self.show(base, _SUM)})", _ATOM
            return f"{self.show(base, _ATOM)}^{self.show(exponent, _ATOM)}", _POWER
        return self._atom(expr), _ATOM

    def _atom(self, expr: Expr) -> str:
        kind, data = expr.kind, expr.data
        if kind == VARIABLE:
            return full_name(expr) if any(data[1]) else str(data[0])
        if kind == JET:
            return f"{data[0]}_" + "".join(x * k for x, k in zip(data[2], data[1], strict=True))
        args = ", ".join(self.show(arg, _SUM) for arg in expr.args)
        if kind == CALL:
            return f"{data}({args})"
        if kind == ARBITRARY:
            name, orders = data
            if any(orders):
                name += "'" * orders[0] if len(orders) == 1 else f"'[{','.join(map(str, orders))}]"
            return f"{name}({args})"
        return "pi" if kind == PI else str(data)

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
        above[:0] = [integer_text(top)] * (top != 1 or not above)
        below[:0] = [integer_text(bottom)] * (bottom != 1)
        if len(below) > 1 and not any(is_divisor(factor) for factor, _ in factors):
            below = [f"({'*'.join(below)})"]
        return "-" * (coefficient < 0) + "/".join(["*".join(above), *below])
