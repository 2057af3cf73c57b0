"""Certain values at a point: exact rationals where possible, and Arb balls elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from verifier.errors import NoValue
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition
from verifier.expressions.substituting import Formula
from verifier.expressions.tree import (
    ARBITRARY,
    CALL,
    NUMBER,
    PI,
    POWER,
    PRODUCT,
    SIGN,
    SUM,
    Expr,
)

Number = Any
"""A flint.fmpq or a flint.arb."""

_MOST_EXACT_BITS = 60_000
_AT_ZERO = {"exp": 1, "cos": 1, "cosh": 1, "sech": 1}


def bits_for(digits: int) -> int:
    return int(digits * 3.33) + 64


def exact(value: Fraction | int) -> Number:
    return fmpq(value.numerator, value.denominator)


def is_exact(value: Number) -> bool:
    return type(value) is fmpq


def is_nonzero(value: Number) -> bool:
    """Certainly. Comparisons of balls are false unless they are certain."""
    return bool(value > 0 or value < 0)


def satisfies(value: Number, relation: str) -> bool:
    if relation == NONZERO:
        return is_nonzero(value)
    return bool(value > 0 if relation == POSITIVE else value >= 0)


def magnitude(value: Number) -> int:
    """The binary exponent of the middle of a value that is not zero."""
    mantissa, exponent = arb(value).mid().man_exp()
    return int(mantissa.bit_length() + exponent)


def as_fraction(value: Number) -> Fraction:
    """The value, or the middle of its ball."""
    if is_exact(value):
        return Fraction(int(value.p), int(value.q))
    mantissa, exponent = value.mid().man_exp()
    if abs(exponent) > 1_000_000:
        raise NoValue
    return int(mantissa) * Fraction(2) ** int(exponent)


def number_text(value: Number, digits: int) -> str:
    """A fraction if it is exact and fits; else those digits that are certain."""
    if is_exact(value) and value.height_bits() <= bits_for(2 * digits):
        return str(value)
    with ctx.workprec(bits_for(digits)):
        ball = arb(value)
        return str(ball.str(digits, radius=False)) if is_nonzero(ball) else "0.0"


def _power(base: Number, exponent: Number) -> Number:
    if not is_exact(exponent):
        if not base > 0:
            raise NoValue
        return (exponent * arb(base).log()).exp()
    if exponent < 0 and not is_nonzero(base):
        raise NoValue
    if exponent.q != 1:
        if not base >= 0:
            raise NoValue
        base = _root(base, exponent.q)
    whole = int(exponent.p)
    if is_exact(base):
        small = (base.height_bits() - 1) * abs(whole) <= _MOST_EXACT_BITS and abs(whole) < 2**30
        return base**whole if small else arb(base) ** whole
    if is_nonzero(base):
        return base**whole
    return arb(0, base.abs_upper() ** whole)  # Arb's own power of a ball around 0 is nan.


def _root(base: Number, degree: Any) -> Number:
    if is_exact(base) and base in (0, 1):
        return base
    if degree > 2**30:
        return (arb(base).log() / degree).exp()
    if is_exact(base):
        root = fmpq(base.p.root(int(degree)), base.q.root(int(degree)))
        if root ** int(degree) == base:
            return root
    return arb(base).root(int(degree))


def _call(name: str, arg: Number) -> Number:
    if name == "abs":
        return abs(arg)
    if name == SIGN:
        if not (arg >= 0 or arg < 0):
            raise NoValue
        return fmpq(1 if arg >= 0 else -1)
    if is_exact(arg) and arg == int(name == "log"):
        return fmpq(_AT_ZERO.get(name, 0))
    return getattr(arb(arg), name)()


class Evaluator:
    """Values at one point and one precision. Raises NoValue unless a value is certainly real."""

    def __init__(
        self,
        bits: int,
        of_leaf: Callable[[Expr], Number],
        bindings: Mapping[Expr, Expr],
        of_function: Callable[[str, int], Formula],
    ):
        self.bits, self.values = bits, dict[Expr, Number]()
        self._of_leaf, self._bindings, self._of_function = of_leaf, bindings, of_function

    def __call__(self, expr: Expr) -> Number:
        found = self.values.get(expr)
        if found is None:
            before, ctx.prec = ctx.prec, self.bits
            try:
                found = self._value(expr)
            finally:
                ctx.prec = before
        return found

    def holds(self, condition: Condition) -> bool:
        try:
            return satisfies(self(condition.expr), condition.relation)
        except NoValue:
            return False

    def _value(self, expr: Expr) -> Number:
        values, kind = self.values, expr.kind
        args = [values[arg] if arg in values else self._value(arg) for arg in expr.args]
        if kind == PRODUCT:
            result = args[0]
            for arg in args[1:]:
                result = result * arg
            if type(result) is arb and result.is_zero():
                result = fmpq(0)
        elif kind == SUM:
            result = sum(args[1:], args[0])
        elif kind == NUMBER:
            result = exact(expr.data)
        elif kind == POWER:
            result = _power(*args)
        elif kind == CALL:
            result = _call(expr.data, args[0])
        elif kind == ARBITRARY:
            formula = self._of_function(expr.data[0], len(args))
            result = self._value(formula.at(expr.args, expr.data[1]))
        elif kind == PI:
            result = arb.pi()
        elif expr in self._bindings:
            result = self._value(self._bindings[expr])
        else:
            result = self._of_leaf(expr)
        if type(result) is arb and not result.is_finite():
            raise NoValue
        values[expr] = result
        return result

    def spread(self) -> int:
        """How many bits lie between the smallest and the largest value met, 1 included."""
        sizes = [0, *(magnitude(value) for value in self.values.values() if is_nonzero(value))]
        return max(sizes) - min(sizes)
