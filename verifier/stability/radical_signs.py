"""The sign of an expression with square roots, from the signs of polynomials alone.

A + B*sqrt(R) has the sign of A and B where they agree, and otherwise that of A*(A^2 - B^2*R).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from verifier.expressions.tree import Relation
from verifier.stability.cylindrical_decomposition import Point, Poly, coefficients, put

SignOf = Callable[[Poly], int]
ALLOWED = {
    Relation.POSITIVE: frozenset({1}),
    Relation.NOT_NEGATIVE: frozenset({0, 1}),
    Relation.NONZERO: frozenset({-1, 1}),
}


class Radical(NamedTuple):
    """A variable that is the square root of top/bottom. These hold only earlier radicals."""

    variable: int
    top: Poly
    bottom: Poly


@dataclass(frozen=True)
class Surd:
    rational: Signed
    irrational: Signed
    norm: Signed


Signed = Poly | Surd


def signed(poly: Poly, radicals: Sequence[Radical]) -> Signed:
    """Right wherever the radicands are not negative."""
    present = [i for i, radical in enumerate(radicals) if poly.degrees()[radical.variable] > 0]
    if not present:
        return poly
    (variable, top, bottom), inner = radicals[present[-1]], radicals[: present[-1]]
    own, zero = coefficients(poly, variable), poly * 0
    scale = 2 * ((len(own) + 1) // 4)  # Even, so that clearing the denominator keeps signs.
    a, b = (
        sum((c * top**k * bottom ** (scale - k) for k, c in enumerate(own[first::2])), zero)
        for first in (0, 1)
    )
    parts = (a, b * top * bottom, (a * a * bottom - b * b * top) * bottom)
    return Surd(*(signed(part, inner) for part in parts))


def polynomials(formula: Signed) -> Iterator[Poly]:
    if isinstance(formula, Surd):
        for part in (formula.rational, formula.irrational, formula.norm):
            yield from polynomials(part)
    else:
        yield formula


def changed(formula: Signed, change: Callable[[Poly], Poly]) -> Signed:
    if not isinstance(formula, Surd):
        return change(formula)
    parts = (formula.rational, formula.irrational, formula.norm)
    return Surd(*(changed(part, change) for part in parts))


def sign(formula: Signed, sign_of: SignOf) -> int:
    if not isinstance(formula, Surd):
        return sign_of(formula)
    a, b = sign(formula.rational, sign_of), sign(formula.irrational, sign_of)
    return a * sign(formula.norm, sign_of) if a * b < 0 else a or b


def at_point(point: Point) -> SignOf:
    """The point gives every variable a value."""

    def sign_of(poly: Poly) -> int:
        value = put(poly, point)
        return 0 if value.is_zero() else 1 if value.leading_coefficient() > 0 else -1

    return sign_of


class Test(NamedTuple):
    """An inequality or an equation."""

    formula: Signed
    allowed: frozenset[int]

    def holds(self, sign_of: SignOf) -> bool:
        return sign(self.formula, sign_of) in self.allowed

    def changed(self, change: Callable[[Poly], Poly]) -> Test:
        return Test(changed(self.formula, change), self.allowed)

    @property
    def truth(self) -> bool | None:
        """Whether the test holds, if that is the same everywhere, and else None."""
        is_constant = all(poly.is_constant() for poly in polynomials(self.formula))
        return self.holds(at_point({})) if is_constant else None
