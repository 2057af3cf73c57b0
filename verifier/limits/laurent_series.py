"""Laurent series in one small symbol, with exact coefficients that are computed on demand.

A quotient, root, logarithm or absolute value is expanded about the first term of its argument.
That is right only where this term, the pivot, is not zero, so each pivot is recorded.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from math import inf
from typing import assert_never

from verifier.errors import Fractional, Singular
from verifier.exact.field import Field
from verifier.exact.quotients import Quotient, total
from verifier.expressions.derivatives import partial
from verifier.expressions.functions import (
    ABS,
    COS,
    EXP,
    JUMP,
    LOG,
    SIGN,
    SIN,
    TAN,
    has_kink,
    rule_for,
)
from verifier.expressions.space import Space
from verifier.expressions.tree import (
    Arbitrary,
    Call,
    Expr,
    Pi,
    Power,
    Product,
    Rational,
    Sum,
    Symbol,
    as_integer,
    rebuild,
)


class Series:
    """Every coefficient below `low` or above `high` is zero."""

    def __init__(self, zero: Quotient, low: int, high: float, compute: Callable[[int], Quotient]):
        self.zero, self.low, self.high, self._compute = zero, low, high, compute
        self._known: dict[int, Quotient] = {}

    def __getitem__(self, k: int) -> Quotient:
        if not self.low <= k <= self.high:
            return self.zero
        found = self._known.get(k)
        if found is None:
            found = self._known[k] = self._compute(k)
        return found

    def computed(self) -> dict[int, Quotient]:
        return dict(self._known)

    def valuation(self, depth: int) -> int | None:
        """The power of the first term, if that is among the next `depth` or the series ends."""
        for k in range(self.low, self.low + depth if self.high == inf else int(self.high) + 1):
            if not self[k].is_zero:
                self.low = k
                return k
        return None


class Expansion:
    def __init__(
        self, field: Field, space: Space, small: Expr, given: Mapping[Expr, Series], depth: int
    ):
        """`given` has the series of the symbols that vary. A search goes `depth` terms far."""
        self.field, self.space, self.depth, self._small = field, space, depth, small
        self._varying = frozenset(given)
        self._series = dict(given)
        self.divided_by: dict[Expr, int] = {}
        """The valuation of everything that is divided by, or under a root, a logarithm or abs."""
        self.pivots: list[Quotient] = []

    @classmethod
    def in_symbol(cls, field: Field, space: Space, small: Expr, depth: int) -> Expansion:
        itself = Series(field.ring.zero, 1, 1, lambda _: field.ring.one)
        return cls(field, space, small, {small: itself}, depth)

    def __call__(self, expr: Expr) -> Series:
        if expr not in self._series:
            self._series[expr] = self._expand(expr)
        return self._series[expr]

    def new(self, low: int, high: float, terms: Callable[[int], Sequence[Quotient]]) -> Series:
        ring = self.field.ring
        return Series(ring.zero, low, high, lambda k: ring.normal(total(terms(k) or [ring.zero])))

    def _expand(self, expr: Expr) -> Series:
        if self._varying.isdisjoint(expr.leaves):
            return self.new(0, 0, lambda _: [self.field.value(expr)])
        match expr:
            case Sum():
                return self._sum(list(map(self, expr.args)))
            case Product():
                factors = sorted(map(self, expr.args), key=lambda p: p.high - p.low)
                return reduce(self._product, factors)
            case Power():
                return self._power(expr.base, expr.exponent)
            case Call() if expr.function is LOG:
                return self._logarithm(expr.arg)
            case Call() if has_kink(expr):
                return self._kink(expr)
            case Call() if expr.function is TAN and self._starts_at_pole(expr.arg):
                return self(SIN(expr.arg) / COS(expr.arg))
            case Call():
                return self._analytic(expr, expr.function.name)
            case Arbitrary():
                return self._analytic(expr, expr.name)
            case Symbol() | Rational() | Pi():
                raise ValueError(f"no series was given for {expr}")
        assert_never(expr)

    def _starts_at_pole(self, angle: Expr) -> bool:
        return self.field.is_zero(COS(self.field.write.expanded(self(angle)[0])))

    def _sum(self, parts: list[Series]) -> Series:
        low, high = min(p.low for p in parts), max(p.high for p in parts)
        series = self.new(low, high, lambda k: [c for p in parts if not (c := p[k]).is_zero])
        if high < inf:
            series.valuation(self.depth)
        return series

    def _kink(self, call: Call) -> Series:
        """The series of abs, sign or a jump. The argument has the sign of its first term."""
        inner, first = self._leading(call.arg)
        sign = self.field.signs.of(inner[first])
        sides = {
            ABS: self.new(first, inner.high, lambda k: [sign * inner[k]]),
            SIGN: self.new(0, 0, lambda _: [sign]),
            JUMP: self.new(0, 0, lambda _: [self._jump(inner, first, sign)]),
        }
        return rule_for(call.function, sides, "the series")

    def _jump(self, inner: Series, first: int, sign: Quotient) -> Quotient:
        """A first term that is the only one may be 0. Any other is a pivot."""
        if inner.high == first:
            return self.field.value(JUMP(self.field.write.expanded(inner[first])))
        return (sign + self.field.ring.one).scaled(Fraction(1, 2))

    def _product(self, a: Series, b: Series) -> Series:
        def terms(k: int) -> list[Quotient]:
            places = range(int(max(a.low, k - b.high)), int(min(a.high, k - b.low)) + 1)
            return [p * q for i in places if not ((p := a[i]).is_zero or (q := b[k - i]).is_zero)]

        return self.new(a.low + b.low, a.high + b.high, terms)

    def _leading(self, expr: Expr) -> tuple[Series, int]:
        series = self(expr)
        first = series.valuation(self.depth)
        if first is None:
            raise Singular("a denominator or a radicand vanishes on the lattice")
        self.divided_by[expr] = first
        if series.high > first:
            self.pivots.append(series[first])
        return series, first

    def _power(self, base: Expr, exponent: Expr) -> Series:
        whole = as_integer(exponent)
        if whole is not None and whole > 0:
            half = self(base ** (whole // 2))
            square = self._product(half, half)
            return self._product(square, self(base)) if whole % 2 else square
        if not self._varying.isdisjoint(exponent.leaves):
            inner, first = self._leading(base)
            if self.field.signs.of(inner[first]).as_fraction() != 1:
                raise Singular(f"the base of a power, {base}, is not known to be positive")
            return self(EXP(exponent * LOG(base)))
        inner, first = self._leading(base)
        if first and not isinstance(exponent, Rational):
            raise Singular("a step is raised to a power that is not a number")
        shifted = exponent.value * first if isinstance(exponent, Rational) else Fraction(0)
        if shifted.denominator != 1:
            raise Fractional(shifted.denominator)
        low, field, p = int(shifted), self.field, self.field.value(exponent)

        def terms(k: int) -> list[Quotient]:  # J. C. P. Miller's recurrence
            k -= low
            if k == 0:
                return [
                    inner[first] ** whole
                    if whole
                    else field.value(field.write.expanded(inner[first]) ** exponent)
                ]
            found = [
                (p.scaled(j) - field.ring.constant(k - j)) * inner[first + j] * result[low + k - j]
                for j in range(1, k + 1)
                if not inner[first + j].is_zero
            ]
            return found and [total(found) / inner[first].scaled(k)]

        result = self.new(low, low if inner.high == first else inf, terms)
        return result

    def _logarithm(self, arg: Expr) -> Series:
        inner, first = self._leading(arg)
        field, small = self.field, self._small

        def terms(k: int) -> list[Quotient]:
            if k == 0:
                return [field.value(LOG(field.write.expanded(inner[first]) * small**first))]
            known = [
                -(result[j] * inner[first + k - j]).scaled(Fraction(j, k)) for j in range(1, k)
            ]
            return [total([inner[first + k], *known]) / inner[first]]

        result = self.new(0, inf, terms)
        return result

    def _analytic(self, expr: Expr, name: str) -> Series:
        """The series of a smooth F(g, ...), from F' = the sum of dF/dg times g'."""
        args = list(map(self, expr.args))
        poles = any(not arg[k].is_zero for arg in args for k in range(arg.low, 0))
        if poles or any(self._small in self.field.leaves(arg[0]) for arg in args):  # a logarithm
            raise Singular(f"the argument of {name} diverges")

        def terms(k: int) -> list[Quotient]:
            if k == 0:
                return [self._start(expr, [arg[0] for arg in args])]
            found = [
                arg[j].scaled(j) * self(partial(expr, position))[k - j]
                for position, arg in enumerate(args)
                for j in range(1, int(min(k, arg.high)) + 1)
                if not arg[j].is_zero
            ]
            return found and [total(found).scaled(Fraction(1, k))]

        return self.new(0, inf, terms)

    def _start(self, expr: Expr, args: list[Quotient]) -> Quotient:
        field, space = self.field, self.space
        if isinstance(expr, Arbitrary) and expr.name in space.dependent:
            base = (field.value(space.at(x)) for x in space.independent)
            if all((a - b).is_zero for a, b in zip(args, base, strict=True)):
                return field.value(space.derivative(expr.name, expr.orders))
        return field.value(rebuild(expr, list(map(field.write.expanded, args))))
