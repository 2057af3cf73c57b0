"""Polynomials that keep one sign for all real values of their generators, and where they are 0."""

from collections.abc import Callable
from typing import cast

from flint import acb, arb, ctx, fmpq, fmpz_poly

from verifier.exact.quotients import Polynomial, Quotient
from verifier.exact.ring import Kind, Ring

Sign = tuple[int, bool]
"""1 or -1, and whether the value is never 0."""
_MOST_DEGREE, _MOST_TERMS = 64, 100
_BITS = 512
_FUNCTIONS: dict[Kind, Callable[[arb], arb]] = {
    Kind.EXP: arb.exp,
    Kind.LOG: arb.log,
    Kind.SIN: arb.sin,
    Kind.COS: arb.cos,
    Kind.ATAN: arb.atan,
}


def definite_sign(ring: Ring, polynomial: Polynomial) -> Sign | None:
    """Of a number such as 3 - sqrt(8), a quadratic, or a polynomial or form without real roots."""
    if not 1 < len(polynomial) <= _MOST_TERMS:
        return None
    slots = ring.degrees(polynomial)
    if not any(ring.atoms[slot].inside or ring.atoms[slot].kind is Kind.SYMBOL for slot in slots):
        with ctx.workprec(_BITS):
            value = _enclosure(ring, polynomial)
        if value > 0 or value < 0:  # Both are false for a ball around 0, and for nan.
            return 1 if value > 0 else -1, True
    if any(k % 2 for k in slots.values()):
        return None
    if polynomial.total_degree() == 2:
        return _by_completing_squares(ring, polynomial)
    if len(slots) <= 2 and _has_no_real_root(ring, polynomial):
        return 1 if polynomial.leading_coefficient() > 0 else -1, len(slots) == 1
    return None


def real_zeros(ring: Ring, factor: Polynomial) -> list[Polynomial] | None:
    """Simpler equations with the same real solutions, if an irreducible factor keeps one sign."""
    terms, slots = ring.terms(factor), ring.degrees(factor)
    if len(terms) > 1 and all(c > 0 and not any(k % 2 for k in p.values()) for p, c in terms):
        squares = ([ring.generator(slot) for slot in powers] for powers, _ in terms)
        return [_product(ring, generators) for generators in squares]
    found = definite_sign(ring, factor)
    if found is None or found[1]:
        return None
    if factor.total_degree() == 2:
        # A zero is an extremum. The extrema of a quadratic have one value, and here that is 0.
        return [factor.derivative(slot) for slot in slots]
    return [ring.generator(slot).top for slot in slots]


def _product(ring: Ring, factors: list[Quotient]) -> Polynomial:
    result = ring.one.top
    for factor in factors:
        result *= factor.top
    return result


def _by_completing_squares(ring: Ring, quadratic: Polynomial) -> Sign | None:
    sign = 1 if quadratic.leading_coefficient() > 0 else -1
    rest = quadratic * sign
    while not rest.is_constant():
        *lower, leading = ring.coefficients(rest, next(iter(ring.degrees(rest))))
        if len(lower) != 2 or leading.leading_coefficient() < 0:
            return None
        rest = 4 * leading * lower[0] - lower[1] ** 2
    return (sign, not rest.is_zero()) if rest.leading_coefficient() >= 0 else None


def _has_no_real_root(ring: Ring, polynomial: Polynomial) -> bool:
    """For one generator, or for a form in two, which is then 0 only where both are."""
    (first, degree), *others = ring.degrees(polynomial).items()
    terms = ring.terms(polynomial)
    if degree > _MOST_DEGREE or (others and any(sum(p.values()) != degree for p, _ in terms)):
        return False
    coefficients = [0] * (degree + 1)
    for powers, coefficient in terms:
        coefficients[powers.get(first, 0)] = coefficient
    # FLINT isolates the roots, and gives a real one an imaginary part of exactly 0.
    roots = cast(list[tuple[acb, int]], fmpz_poly(coefficients).complex_roots())
    return not any(root.imag.contains(0) for root, _ in roots)


def _enclosure(ring: Ring, polynomial: Polynomial) -> arb:
    """Of a polynomial without symbols. It is nan if an atom has no rule."""
    result = arb(0)
    for powers, coefficient in ring.terms(polynomial):
        term = arb(coefficient)
        for slot, k in powers.items():
            term *= _atom_enclosure(ring, slot) ** k
        result += term
    return result


def _atom_enclosure(ring: Ring, slot: int) -> arb:
    atom = ring.atoms[slot]
    if atom.kind is Kind.PI:
        return arb.pi()
    if atom.kind is not Kind.ROOT and atom.kind not in _FUNCTIONS:
        return arb("nan")
    argument = _enclosure(ring, atom.args[0].top) / _enclosure(ring, atom.args[0].bottom)
    if atom.kind is Kind.ROOT:
        return (argument.log() * fmpq(atom.degree.denominator, atom.degree.numerator)).exp()
    return _FUNCTIONS[atom.kind](argument)
