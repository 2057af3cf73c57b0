"""Certain values at a point: exact rationals where possible, and Arb balls elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from math import log
from typing import TYPE_CHECKING, assert_never

from flint import arb, ctx, fmpq, fmpz

from verifier import effort
from verifier.errors import NoValue
from verifier.expressions import functions
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition
from verifier.expressions.functions import facts, rule_for
from verifier.expressions.substitution import ConcreteFunction
from verifier.expressions.tree import (
    Arbitrary,
    Call,
    Expr,
    Function,
    Pi,
    Power,
    Product,
    Rational,
    Relation,
    Sum,
    Symbol,
)

if TYPE_CHECKING:
    from typing_extensions import TypeIs

Number = fmpq | arb

_ZERO = fmpq(0)


def bits_for(digits: int) -> int:
    return int(digits * 3.33) + 64


def exact(value: Fraction | int) -> fmpq:
    return fmpq(*value.as_integer_ratio())


@lru_cache(maxsize=2_000)
def _constant(node: Rational) -> fmpq:
    return exact(node.value)


def is_exact(value: Number) -> TypeIs[fmpq]:
    return type(value) is fmpq


def absolute(value: Number) -> Number:
    if is_exact(value):
        return -value if value < 0 else value
    return abs(value)


def is_nonzero(value: Number) -> bool:
    """Certainly. Comparisons of balls are false unless they are certain."""
    return bool(value) if type(value) is fmpq else value > 0 or value < 0


def satisfies(value: Number, relation: Relation) -> bool:
    if relation is NONZERO:
        return is_nonzero(value)
    return bool(value > 0 if relation is POSITIVE else value >= 0)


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
    return _whole_power(base, int(exponent.p))


def _whole_power(base: Number, whole: int) -> Number:
    if is_exact(base):
        if whole < 0 and not base:
            raise NoValue
        bits = (base.height_bits() - 1) * abs(whole)
        small = bits <= effort.MOST_EXACT_POWER_BITS and abs(whole) < 2**30
        return base**whole if small else arb(base) ** whole
    if is_nonzero(base):
        return base**whole
    if whole < 0:
        raise NoValue
    return arb(0, base.abs_upper() ** whole)  # Arb's own power of a ball around 0 is nan.


def _root(base: Number, degree: fmpz) -> Number:
    if is_exact(base) and base in (0, 1):
        return base
    if degree > 2**30:
        return (arb(base).log() / degree).exp()
    if is_exact(base):
        root = fmpq(base.p.root(int(degree)), base.q.root(int(degree)))
        if root ** int(degree) == base:
            return root
    return arb(base).root(int(degree))


def _sign(arg: Number) -> Number:
    if not (arg >= 0 or arg < 0):
        raise NoValue
    return fmpq(1 if arg >= 0 else -1)


def _on_balls(method: Callable[[arb], arb]) -> Callable[[Number], Number]:
    return lambda arg: method(arb(arg))


RULES: dict[Function, Callable[[Number], Number]] = {
    functions.EXP: _on_balls(arb.exp),
    functions.LOG: _on_balls(arb.log),
    functions.ABS: absolute,
    functions.SIGN: _sign,
    functions.JUMP: lambda z: (1 - _sign(-z)) / 2,
    functions.SIN: _on_balls(arb.sin),
    functions.COS: _on_balls(arb.cos),
    functions.TAN: _on_balls(arb.tan),
    functions.ATAN: _on_balls(arb.atan),
    functions.SINH: _on_balls(arb.sinh),
    functions.COSH: _on_balls(arb.cosh),
    functions.TANH: _on_balls(arb.tanh),
    functions.SECH: _on_balls(arb.sech),
    functions.ERF: _on_balls(arb.erf),
    functions.ERFC: _on_balls(arb.erfc),
}


_FAR_OUT = 1e9
_TAILS: dict[Function, Callable[[float], float]] = {
    functions.ERF: lambda z: z * z,
    functions.ERFC: lambda z: z * z,
    functions.TANH: lambda z: 2 * z,
}
"""At a large z the function is within about exp(-tail) of its limit."""


def _call(function: Function, arg: Number) -> Number:
    known = facts(function).rational_at
    if known and is_exact(arg) and arg == known[0]:
        return fmpq(known[1])
    return rule_for(function, RULES, "Arb")(arg)


class Evaluator:
    """Values at one point and one precision. Raises NoValue unless a value is certainly real."""

    def __init__(
        self,
        bits: int,
        of_leaf: Callable[[Expr], Number],
        bindings: Mapping[Expr, Expr],
        of_function: Callable[[str, int], ConcreteFunction],
    ):
        self.bits = bits
        self.values: dict[Expr, Number] = {}
        self._of_leaf, self._bindings, self._of_function = of_leaf, bindings, of_function

    def __call__(self, expr: Expr) -> Number:
        found = self.values.get(expr)
        if found is None:
            before = ctx.prec
            if before == self.bits:
                return self._value(expr)
            ctx.prec = self.bits
            try:
                found = self._value(expr)
            finally:
                ctx.prec = before
        return found

    def holds(self, condition: Condition) -> bool:
        expr, relation = condition
        try:
            return satisfies(self(expr), relation)
        except NoValue:
            return False

    def _known(self, expr: Expr) -> Number:
        found = self.values.get(expr)
        return self._value(expr) if found is None else found

    def _value(self, expr: Expr) -> Number:
        """The hottest code of all, where a `match` or a comprehension would cost a third more."""
        values = self.values
        result: Number = _ZERO
        if type(expr) is Product:
            first = True
            for arg in expr.args:
                known = values.get(arg)
                if known is None:
                    known = self._value(arg)
                result, first = known if first else result * known, False
            if type(result) is arb and result.is_zero():
                result = _ZERO
        elif type(expr) is Sum:
            first = True
            for arg in expr.args:
                known = values.get(arg)
                if known is None:
                    known = self._value(arg)
                result, first = known if first else result + known, False
        elif type(expr) is Rational:
            result = _constant(expr)
        elif isinstance(expr, Symbol):
            bound = self._bindings.get(expr)
            result = self._of_leaf(expr) if bound is None else self._known(bound)
        elif type(expr) is Power:
            base, whole = self._known(expr.base), expr.exponent.whole
            if whole is None:
                result = _power(base, self._known(expr.exponent))
            else:
                values[expr.exponent] = _constant(expr.exponent)  # `spread` counts it.
                result = _whole_power(base, whole)
        elif type(expr) is Call:
            result = _call(expr.function, self._known(expr.arg))
        elif type(expr) is Arbitrary:
            for arg in expr.args:  # Each must have a value, even if the formula does not use it.
                self._known(arg)
            formula = self._of_function(expr.name, len(expr.args))
            result = self._known(formula.at(expr.args, expr.orders))
        elif type(expr) is Pi:
            result = arb.pi()
        else:
            assert_never(expr)
        if type(result) is arb and not result.is_finite():
            raise NoValue
        values[expr] = result
        return result

    def spread(self) -> int:
        """How many bits lie between the smallest and the largest value met, 1 included."""
        sizes = [0, *(magnitude(value) for value in self.values.values() if is_nonzero(value))]
        return max(sizes) - min(sizes)

    def saturation(self) -> int:
        """How many bits it takes to tell each erf(z) or tanh(z) met from its limit."""
        tails = [0.0]
        for expr in self.values:
            if isinstance(expr, Call) and expr.function in _TAILS:
                reach = min(float(abs(arb(self.values[expr.arg])).upper()), _FAR_OUT)
                tails.append(_TAILS[expr.function](reach))
        return int(max(tails) / log(2))
