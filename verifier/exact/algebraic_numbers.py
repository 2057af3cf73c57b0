"""Whether a polynomial in roots of numbers, and in cos and sin of fractions of pi, is zero.

The ring knows no relation such as 8*cos(pi/18)^3 - 6*cos(pi/18) = sqrt(3). But the conjugates of an
algebraic integer that is not 0 multiply to a whole number that is not 0. If there are at most D of
them and none is larger than M >= 1, it is at least M^-D, and a smaller ball proves that it is 0.
"""

from collections.abc import Mapping
from fractions import Fraction
from math import prod
from typing import NamedTuple

from flint import arb, ctx, fmpq

from verifier import effort
from verifier.exact.quotients import Polynomial

_FIRST_BITS = 128


class OnCircle(NamedTuple):
    """The cosine or the sine of turns*pi."""

    turns: Fraction
    is_sine: bool


class RootOfNumber(NamedTuple):
    """The root of a polynomial in earlier numbers, which is not negative."""

    radicand: Polynomial
    degree: int


class _Size(NamedTuple):
    scale: int
    """It makes the number an algebraic integer."""
    bound: int
    """On all conjugates of the number, and at least 1."""
    slots: frozenset[int]
    """The generators that it is made of."""


Numbers = Mapping[int, OnCircle | RootOfNumber]
"""What some generators of a ring stand for, by slot."""


def is_zero(poly: Polynomial, numbers: Numbers) -> bool:
    """False proves nothing. All its generators must be among the numbers."""
    with ctx.workprec(_FIRST_BITS):
        if not _ball(poly, numbers).contains(0):
            return False
    size = _size(poly, numbers)
    generators = [numbers[slot] for slot in size.slots]
    # The cosine of p*pi/q has a degree of at most q, and the sine at most 2 over that.
    angles = {own.turns for own in generators if isinstance(own, OnCircle)}
    degree = prod(2 * turns.denominator for turns in angles)
    degree *= prod(own.degree for own in generators if isinstance(own, RootOfNumber))
    bits = degree * (size.scale * size.bound).bit_length()
    if bits > effort.MOST_SEPARATION_BITS:
        return False
    with ctx.workprec(2 * bits + _FIRST_BITS):
        return bool(abs(_ball(poly, numbers) * size.scale) < arb(2) ** -bits)


def _ball(poly: Polynomial, numbers: Numbers) -> arb:
    values = {
        slot: _value(numbers[slot], numbers) for slot, k in enumerate(poly.degrees()) if k > 0
    }
    terms = (
        prod((value ** int(powers[slot]) for slot, value in values.items()), start=arb(c))
        for powers, c in poly.terms()
    )
    return sum(terms, arb(0))


def _value(number: OnCircle | RootOfNumber, numbers: Numbers) -> arb:
    if isinstance(number, RootOfNumber):
        return _ball(number.radicand, numbers).root(number.degree)
    turns = fmpq(number.turns.numerator, number.turns.denominator)
    return arb.sin_pi_fmpq(turns) if number.is_sine else arb.cos_pi_fmpq(turns)


def _size(poly: Polynomial, numbers: Numbers) -> _Size:
    degrees = {slot: int(k) for slot, k in enumerate(poly.degrees()) if k > 0}
    sizes = {}
    for slot in degrees:
        # Twice a cosine or a sine is a sum of two roots of unity.
        own = numbers[slot]
        sizes[slot] = (
            _size(own.radicand, numbers)
            if isinstance(own, RootOfNumber)
            else _Size(2, 1, frozenset())
        )
    terms = (
        abs(int(c)) * prod(size.bound ** int(powers[slot]) for slot, size in sizes.items())
        for powers, c in poly.terms()
    )
    return _Size(
        prod(sizes[slot].scale ** k for slot, k in degrees.items()),
        max(sum(terms), 1),
        frozenset(degrees).union(*(size.slots for size in sizes.values())),
    )
