"""Other ways to write a polynomial in roots, which show factors that the normal form hides."""

from collections.abc import Iterator
from fractions import Fraction

from verifier.exact.quotients import Polynomial, Quotient, times
from verifier.exact.ring import Kind, Ring

_MOST_TERMS, _MOST_DEGREE, _MOST_PRODUCTS = 60, 12, 5_000


def _roots_in(ring: Ring, polynomial: Polynomial) -> list[int]:
    """Those with a relation r^k = z of moderate degree, in a short polynomial."""
    slots = ring.degrees(polynomial) if ring.relations and len(polynomial) <= _MOST_TERMS else ()
    roots = (s for s in slots if s in ring.relations and ring.atoms[s].kind is Kind.ROOT)
    return [slot for slot in roots if ring.relations[slot][0] <= _MOST_DEGREE]


def in_roots(ring: Ring, polynomial: Polynomial, *like: Polynomial) -> Polynomial:
    """An equal polynomial with r^2 for u, and so on for each root r = sqrt(u) that `like` have."""
    for root in sorted({root for own in like for root in _roots_in(ring, own)}):
        degree, radicand = ring.relations[root]
        for slot in ring.linear_slots(ring.degrees(radicand)):
            rest, weight = ring.coefficients(radicand, slot)
            if ring.atoms[slot].kind is Kind.SYMBOL and (weight * weight).is_one():
                value, result = (ring.context.gen(root) ** degree - rest) * weight, ring.zero.top
                for coefficient in reversed(ring.coefficients(polynomial, slot)):
                    result = times(result, value) + coefficient
                polynomial = result
                break
    return polynomial


def factored(ring: Ring, value: Quotient) -> tuple[Fraction, list[tuple[Polynomial, int]]]:
    """Factors in normal form, with such as u + 2*sqrt(u) + 1 as the square that it is."""
    content, factors = ring.factor_reduced(value)
    found = []
    for factor, k in factors:
        own, parts = Fraction(1), [(factor, 1)]
        if len(factor) > 2 and (lifted := in_roots(ring, factor, factor)) != factor:
            finer = ring.factor_reduced(ring.whole(lifted))
            if any(j > 1 and len(part) > 1 for part, j in finer[1]):
                own, parts = finer
        content *= own**k
        found += [(part, j * k) for part, j in parts]
    return content, found


def norm(ring: Ring, polynomial: Polynomial) -> Polynomial:
    """It is 0 wherever the polynomial is, and has fewer roots in it."""
    for root in sorted(_roots_in(ring, polynomial))[:2]:
        degree, radicand = ring.relations[root]
        relation = ring.context.gen(root) ** degree - radicand
        if root in _roots_in(ring, polynomial) and len(polynomial) ** degree <= _MOST_PRODUCTS:
            polynomial = ring.reduce(polynomial.resultant(relation, root))
    return polynomial


def conjugates(ring: Ring, factor: Polynomial) -> Iterator[Polynomial]:
    """With the other sign for one square root, and a positive leading coefficient."""
    for root in _roots_in(ring, factor):
        if ring.relations[root][0] == 2 and ring.degrees(factor)[root] == 1:
            rest, weight = ring.coefficients(factor, root)
            if not rest.is_zero():
                other = rest - weight * ring.context.gen(root)
                yield other if other.leading_coefficient() > 0 else -other
