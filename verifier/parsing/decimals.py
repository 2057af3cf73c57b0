"""Decimals that look like rounded numbers."""

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

DECIMAL = re.compile(r"(?<![\w.])\d{0,20}\.\d{3,40}(?:[eE][-+]?\d{1,2})?(?![\w.])")


def rounded_from(decimal: str) -> Fraction | None:
    """A fraction within one unit of the last digit, if it is too simple to be there by chance.

    Fractions with denominators up to q lie about 1/q^2 apart.
    """
    value, exponent = Fraction(decimal), Decimal(decimal).normalize().as_tuple().exponent
    unit = Fraction(10) ** int(exponent)
    bound = 1
    while 10 * bound**2 * unit <= 1:
        near = value.limit_denominator(bound)
        if near and abs(near - value) < unit:
            return None if near == value else near
        bound *= 2
    return None


def precision(decimal: str) -> Fraction:
    """One unit of the last digit, relative to the value."""
    digits = Decimal(decimal).normalize().as_tuple().digits
    return Fraction(1, int("".join(map(str, digits))) or 1)


def long_decimals(texts: Iterable[str]) -> list[str]:
    """Decimals of six digits or more, coarsest first, but no plain fractions such as 1/256."""
    found = dict.fromkeys(decimal for text in texts for decimal in DECIMAL.findall(text))
    long = (d for d in found if precision(d) <= 1e-5 and Fraction(d).denominator > 10_000)
    return sorted(long, key=precision, reverse=True)
