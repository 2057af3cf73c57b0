"""Quotients of FLINT polynomials, in lowest terms."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import comb

from flint import fmpz_mpoly

from verifier.errors import NoValue, TooLarge
from verifier.exact.budget import current_budget

Polynomial = fmpz_mpoly


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    if len(a) * len(b) > current_budget().term_products:
        raise TooLarge
    return a * b


class Quotient:
    """`top / bottom`, where the bottom has a positive leading coefficient."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Polynomial, bottom: Polynomial):
        self.top, self.bottom = top, bottom

    @staticmethod
    def reduced(top: Polynomial, bottom: Polynomial) -> Quotient:
        if bottom.is_one():
            return Quotient(top, bottom)
        if bottom.is_zero():
            raise NoValue
        common = top.gcd(bottom)
        if bottom.leading_coefficient() < 0:
            common = -common
        return Quotient(top, bottom) if common.is_one() else Quotient(top / common, bottom / common)

    @property
    def is_zero(self) -> bool:
        return bool(self.top.is_zero())

    @property
    def terms(self) -> int:
        return len(self.top) + len(self.bottom)

    @property
    def key(self) -> tuple[str, str]:
        """FLINT polynomials cannot be hashed."""
        return str(self.top), str(self.bottom)

    def as_fraction(self) -> Fraction | None:
        if not (self.top.is_constant() and self.bottom.is_constant()):
            return None
        return Fraction(int(self.top.leading_coefficient()), int(self.bottom.leading_coefficient()))

    def __neg__(self) -> Quotient:
        return Quotient(-self.top, self.bottom)

    def __add__(self, other: Quotient) -> Quotient:
        return total((self, other))

    def __sub__(self, other: Quotient) -> Quotient:
        return total((self, -other))

    def __mul__(self, other: Quotient) -> Quotient:
        a, b, c, d = self.top, self.bottom, other.top, other.bottom
        if not d.is_one() and not a.is_one() and not (common := a.gcd(d)).is_one():
            a, d = a / common, d / common
        if b.is_one():
            return Quotient(times(a, c), d)
        if not c.is_one() and not (common := c.gcd(b)).is_one():
            c, b = c / common, b / common
        return Quotient(times(a, c), b if d.is_one() else times(b, d))

    def scaled(self, factor: Fraction | int) -> Quotient:
        if factor == 1:
            return self
        return Quotient.reduced(self.top * factor.numerator, self.bottom * factor.denominator)

    def inverse(self) -> Quotient:
        if self.top.is_zero():
            raise NoValue
        if self.top.leading_coefficient() < 0:
            return Quotient(-self.bottom, -self.top)
        return Quotient(self.bottom, self.top)

    def __truediv__(self, other: Quotient) -> Quotient:
        return self * other.inverse()

    def __pow__(self, exponent: int) -> Quotient:
        base, exponent = (self, exponent) if exponent >= 0 else (self.inverse(), -exponent)
        if exponent == 1:
            return base
        terms = max(len(base.top), len(base.bottom))
        if (
            exponent > 100_000
            or comb(terms + exponent - 1, exponent) * exponent > current_budget().term_products
        ):
            raise TooLarge
        return Quotient(base.top**exponent, base.bottom**exponent)


def total(terms: Iterable[Quotient]) -> Quotient:
    """A sum of at least one term, cancelled once at the end."""
    first, *rest = terms
    top, bottom = first.top, first.bottom
    for term in rest:
        if term.bottom == bottom:
            top = top + term.top
        elif not term.top.is_zero():
            common = bottom.gcd(term.bottom)
            missing = term.bottom / common
            top = times(top, missing) + times(term.top, bottom / common)
            bottom = times(bottom, missing)
    return Quotient.reduced(top, bottom) if rest else first
