"""Dividing a goal by equations that are affine in each value, as those on a quadrilateral are.

Solving such an equation for a corner divides by the other values, and every way in which that can
fail is a branch. Division by leading terms needs no such case. The values are ordered from the rim
of the stencil inwards, so that the leading terms of neighbouring equations have no common value.
They are then a Groebner basis, and each member of their ideal leaves the remainder 0.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import prod
from typing import NamedTuple

from verifier import effort
from verifier.errors import TooLarge
from verifier.exact.field import Field
from verifier.exact.quotients import Polynomial, times
from verifier.expressions.tree import Call, Expr, Step, Variable, leaf_order, parts_of, symbols_of


class _Divisor(NamedTuple):
    """The equation coefficient*monomial + rest. The coefficient is free of the values."""

    monomial: Polynomial
    coefficient: Polynomial
    rest: Polynomial


def _rim_first(values: Sequence[Variable], goal: Expr) -> list[Variable]:
    columns = zip(*(z.position for z in symbols_of(Variable, [goal])), strict=True)
    centre = [(min(own) + max(own)) / 2 for own in columns]

    def distance(value: Variable) -> Fraction:
        gaps = ((a - b) ** 2 for a, b in zip(value.position, centre, strict=False))
        return sum(gaps, Fraction(0))

    return sorted(values, key=lambda z: (-distance(z), leaf_order(z)))


def _divisor(field: Field, equation: Polynomial, slots: Sequence[int]) -> _Divisor | None:
    """In the lexicographic order of these generators. None unless it is affine in each."""
    ring, coefficient, leading = field.ring, equation, []
    degrees = ring.degrees(equation)
    if any(degrees.get(slot, 0) > 1 or ring.atoms[s].args for slot in slots for s in degrees):
        return None
    for slot in slots:
        if slot in ring.degrees(coefficient):
            coefficient = ring.coefficients(coefficient, slot)[1]
            leading.append(ring.context.gen(slot))
    if not leading:
        return None
    monomial = prod(leading[1:], start=leading[0])
    return _Divisor(monomial, coefficient, equation - coefficient * monomial)


def _is_of_lattice(leaf: Expr, value: Expr, dependent: Sequence[str]) -> bool:
    """Other bindings would hide values or lengthen constants. Dropping one is always safe."""
    steps = symbols_of(Step, [leaf, value])
    used = symbols_of(Variable, [leaf, value, *(step.difference for step in steps)])
    return not any(z.unknown in dependent for z in used) and bool(used or not steps)


def divides_out(
    goal: Expr, equations: Sequence[Expr], bindings: Mapping[Expr, Expr], dependent: Sequence[str]
) -> list[Expr] | None:
    """Factors in the constants, away from whose zeros the goal follows from the equations.

    None if division leaves a remainder. Raises TooLarge and NoValue.
    """
    if any(e.size > effort.MOST_DIVISOR_SIZE or parts_of(Call, [e]) for e in equations):
        return None
    kept = {z: own for z, own in bindings.items() if _is_of_lattice(z, own, dependent)}
    field = Field(bindings=kept, symbols=len(goal.leaves))
    ring, values = field.ring, symbols_of(Variable, equations)
    tops = [field.value(equation).top for equation in equations]
    slots = [field.slot(z) for z in _rim_first(values, goal) if z.unknown in dependent]
    divisors = [own for top in tops if (own := _divisor(field, top, slots))]
    if len(divisors) < len(tops):
        return None
    rest, used = field.value(goal).top, list[Polynomial]()
    while not rest.is_zero():
        shares = ((own, *divmod(rest, own.monomial)) for own in divisors)
        found = next((share for share in shares if not share[1].is_zero()), None)
        if found is None:
            return None
        divisor, quotient, remainder = found
        common = divisor.coefficient.gcd(quotient)
        used.append(divisor.coefficient / common)
        rest = times(used[-1], remainder) - times(quotient / common, divisor.rest)
        if len(rest) > effort.MOST_TERMS_DIVIDED:
            raise TooLarge
    factors = {str(f): f for own in used for f, _ in ring.factor(own)[1]}.values()
    return [field.write.polynomial(f) for f in factors]
