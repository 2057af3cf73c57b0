"""mpmath values at many points at once. A value that is not real is nan."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from itertools import repeat
from typing import Any, assert_never

from mpmath import libmp

from verifier import effort
from verifier.errors import NoValue
from verifier.expressions import functions
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition
from verifier.expressions.functions import facts, rule_for
from verifier.expressions.printing import is_negated, split_fraction
from verifier.expressions.tree import (
    Arbitrary,
    Call,
    Expr,
    Function,
    Pi,
    Power,
    Product,
    Rational,
    Sum,
    Symbol,
    as_integer,
    number,
)

Float = Any
"""mpmath's own form of a real number. It carries no global precision, and is faster than mpf."""
Column = list[Float]
"""One value for each point, or a single one for all."""

Operation = Callable[..., Float]

NO_SIZE = -(10**12)


def _bounded(function: Operation) -> Operation:
    """mpmath would compute millions of digits of pi or log 2 to reduce a huge argument."""
    return lambda z, bits: function(z, bits) if size(z) < effort.MOST_ARGUMENT_BITS else libmp.fnan


def _jump(z: Float, bits: int) -> Float:
    if not is_real(z):
        return libmp.fnan
    return libmp.fone if z[1] and not z[0] else libmp.fzero


RULES: dict[Function, Operation] = {
    functions.EXP: _bounded(libmp.mpf_exp),
    functions.LOG: lambda z, bits: libmp.mpf_log(z, bits) if z[1] else libmp.fnan,
    functions.ABS: libmp.mpf_abs,
    functions.SIGN: lambda z, bits: libmp.fnone if z[0] else libmp.fone,
    functions.JUMP: _jump,
    functions.SIN: _bounded(libmp.mpf_sin),
    functions.COS: _bounded(libmp.mpf_cos),
    functions.TAN: _bounded(libmp.mpf_tan),
    functions.ATAN: libmp.mpf_atan,
    functions.SINH: _bounded(libmp.mpf_sinh),
    functions.COSH: _bounded(libmp.mpf_cosh),
    functions.TANH: _bounded(libmp.mpf_tanh),
    functions.SECH: _bounded(
        lambda z, bits: libmp.mpf_div(libmp.fone, libmp.mpf_cosh(z, bits), bits)
    ),
    functions.ERF: _bounded(libmp.mpf_erf),
    functions.ERFC: _bounded(libmp.mpf_erfc),
}


def from_fraction(value: Fraction | int, bits: int) -> Float:
    return libmp.from_rational(value.numerator, value.denominator, bits)


def is_real(value: Float) -> bool:
    return bool(value[1] or value == libmp.fzero)


def size(value: Float) -> int:
    """The binary exponent."""
    return int(value[2] + value[3]) if value[1] else NO_SIZE


def float_text(value: Float, digits: int = 3) -> str:
    return str(libmp.to_str(value, digits))


def apply(function: Operation, bits: int, *columns: Column) -> Column:
    count = max(map(len, columns))
    spread = [column if len(column) == count else column * count for column in columns]
    try:
        return list(map(function, *spread, repeat(bits)))
    except (ZeroDivisionError, ValueError, OverflowError):
        if count == 1:
            return [libmp.fnan]
        return [apply(function, bits, *([z] for z in row))[0] for row in zip(*spread, strict=True)]


class Columns:
    def __init__(self, bits: int, of_leaf: Callable[[Expr], Column]):
        self.bits, self._of_leaf = bits, of_leaf
        self._values: dict[Expr, Column] = {}
        self._sizes: dict[Expr, list[int]] = {}

    def __call__(self, expr: Expr) -> Column:
        if expr not in self._values:
            self._values[expr] = self._compute(expr)
        return self._values[expr]

    def _compute(self, expr: Expr) -> Column:
        bits = self.bits
        match expr:
            case Rational():
                return [from_fraction(expr.value, bits)]
            case Pi():
                return [libmp.mpf_pi(bits)]
            case Sum():
                terms = [(-t, True) if is_negated(t) else (t, False) for t in expr.args]
                return self._fold(terms, libmp.fzero, libmp.mpf_add, libmp.mpf_sub)
            case Product():
                coefficient, factors = split_fraction(expr)
                if coefficient != 1:
                    factors.append((number(coefficient), False))
                return self._fold(factors, libmp.fone, libmp.mpf_mul, libmp.mpf_div)
            case Power():
                whole = as_integer(expr.exponent)
                if whole is not None:
                    return apply(libmp.mpf_pow_int, bits, self(expr.base), [whole])
                return apply(libmp.mpf_pow, bits, self(expr.base), self(expr.exponent))
            case Call():
                return apply(rule_for(expr.function, RULES, "mpmath"), bits, self(expr.arg))
            case Symbol():
                return self._of_leaf(expr)
            case Arbitrary():
                raise NoValue  # A particular function has to be put in first.
        assert_never(expr)

    def _fold(
        self, parts: list[tuple[Expr, bool]], unit: Float, join: Operation, undo: Operation
    ) -> Column:
        """Constants come first, so that they are combined once and not at every point."""
        columns = [(self(part), inverse) for part, inverse in parts]
        columns.sort(key=lambda pair: (len(pair[0]) > 1, pair[1]))
        result = [unit] if columns[0][1] else columns.pop(0)[0]
        for column, inverse in columns:
            result = apply(undo if inverse else join, self.bits, result, column)
        return result

    def holds(self, condition: Condition) -> list[bool]:
        column = self(condition.expr)
        if condition.relation == NONZERO:
            return [bool(z[1]) for z in column]
        if condition.relation == POSITIVE:
            return [bool(z[1]) and not z[0] for z in column]
        return [is_real(z) and not z[0] for z in column]

    def term_sizes(self, expr: Expr) -> list[int]:
        """The binary exponent of the largest term, were the sums and products multiplied out."""
        if expr not in self._sizes:
            self._sizes[expr] = self._term_sizes(expr)
        return self._sizes[expr]

    def _term_sizes(self, expr: Expr) -> list[int]:
        if isinstance(expr, (Sum, Product)):
            parts = list(map(self.term_sizes, expr.args))
            count = max(map(len, parts))
            parts = [sizes * (count // len(sizes)) for sizes in parts]
            if isinstance(expr, Sum):
                return list(map(max, *parts))
            return [max(sum(row) - len(row) + 1, NO_SIZE) for row in zip(*parts, strict=True)]
        whole = as_integer(expr.args[1]) if isinstance(expr, Power) else None
        if whole is not None and whole > 0:
            return [max((k - 1) * whole + 1, NO_SIZE) for k in self.term_sizes(expr.args[0])]
        if whole is not None:
            return [(size(z) - 1) * whole + 1 if z[1] else 0 for z in self(expr.args[0])]
        own = list(map(size, self(expr)))
        if isinstance(expr, Call) and facts(expr.function).sign is not POSITIVE:
            # It may be small only because its argument is, by cancellation.
            inner = self.term_sizes(expr.args[0])
            return [max(k, min(j, 1)) for k, j in zip(own, inner, strict=True)]
        return own

    def relative(self, expr: Expr) -> Column:
        """The absolute value, relative to the size of the expression's terms."""
        pairs = zip(self(expr), self.term_sizes(expr), strict=True)
        return [libmp.mpf_shift(libmp.mpf_abs(z), 1 - k) if z[1] else z for z, k in pairs]
