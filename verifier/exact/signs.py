"""The signs of polynomials, as far as their form and the assumed inequalities tell them.

`definite_sign` needs no assumption, `factored` finds squares that roots hide, and `Signs` deduces.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import prod
from typing import cast

from flint import acb, arb, ctx, fmpq, fmpz_poly

from verifier import effort
from verifier.errors import Contradiction
from verifier.exact.quotients import Polynomial, Quotient
from verifier.exact.ring import Kind, Ring
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE
from verifier.expressions.tree import Relation

Sign = tuple[int, bool]
"""1 or -1, and whether the value is never 0."""
_BITS, _SHORT = 512, 12
_FUNCTIONS: dict[Kind, Callable[[arb], arb]] = {
    Kind.EXP: arb.exp,
    Kind.LOG: arb.log,
    Kind.SIN: arb.sin,
    Kind.COS: arb.cos,
    Kind.ATAN: arb.atan,
}


def definite_sign(ring: Ring, polynomial: Polynomial) -> Sign | None:
    """The fixed sign of a number, a quadratic, or a polynomial or form without real roots."""
    if not 1 < len(polynomial) <= effort.MOST_DEFINITE_TERMS:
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
        squares = (map(ring.context.gen, powers) for powers, _ in terms)
        return [prod(generators, start=ring.one.top) for generators in squares]
    found = definite_sign(ring, factor)
    if found is None or found[1]:
        return None
    if factor.total_degree() == 2:
        # A zero is an extremum. The extrema of a quadratic have one value, and here that is 0.
        return [factor.derivative(slot) for slot in slots]
    return [ring.generator(slot).top for slot in slots]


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
    """Whether a polynomial in one generator is never 0, or a form in two only at the origin."""
    (first, degree), *others = ring.degrees(polynomial).items()
    terms = ring.terms(polynomial)
    if degree > effort.MOST_DEFINITE_DEGREE or (
        others and any(sum(p.values()) != degree for p, _ in terms)
    ):
        return False
    coefficients = [0] * (degree + 1)
    for powers, coefficient in terms:
        coefficients[powers.get(first, 0)] = coefficient
    # FLINT isolates the roots, and gives a real one an imaginary part of exactly 0.
    roots = cast(list[tuple[acb, int]], fmpz_poly(coefficients).complex_roots())
    return not any(root.imag.contains(0) for root, _ in roots)


def _enclosure(ring: Ring, polynomial: Polynomial) -> arb:
    """A ball around a polynomial without symbols. It is nan if an atom has no rule."""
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


def _roots_in(ring: Ring, polynomial: Polynomial) -> list[int]:
    """The root atoms r with r^k = z of moderate degree, if the polynomial is short."""
    is_short = len(polynomial) <= effort.MOST_RADICAL_TERMS
    slots = ring.degrees(polynomial) if ring.relations and is_short else ()
    roots = (s for s in slots if s in ring.relations and ring.atoms[s].kind is Kind.ROOT)
    return [slot for slot in roots if ring.relations[slot][0] <= effort.MOST_RADICAL_DEGREE]


def in_roots(ring: Ring, polynomial: Polynomial, *like: Polynomial) -> Polynomial:
    """An equal polynomial with r^2 for u, and so on for each root r = sqrt(u) that `like` have."""
    for root in sorted({root for own in like for root in _roots_in(ring, own)}):
        degree, radicand = ring.relations[root]
        for slot in ring.linear_slots(ring.degrees(radicand)):
            rest, weight = ring.coefficients(radicand, slot)
            if ring.atoms[slot].kind is Kind.SYMBOL and (weight * weight).is_one():
                value = (ring.context.gen(root) ** degree - rest) * weight
                polynomial = ring.substitute(polynomial, slot, value)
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
    """A resultant that has fewer root atoms, and is 0 wherever the polynomial is."""
    for root in sorted(_roots_in(ring, polynomial))[:2]:
        degree, radicand = ring.relations[root]
        relation = ring.context.gen(root) ** degree - radicand
        is_cheap = len(polynomial) ** degree <= effort.MOST_NORM_PRODUCTS
        if is_cheap and root in _roots_in(ring, polynomial):
            polynomial = ring.reduce(polynomial.resultant(relation, root))
    return polynomial


def conjugates(ring: Ring, factor: Polynomial) -> Iterator[Polynomial]:
    """The factor with the sign of one square root changed, and a positive leading coefficient."""
    for root in _roots_in(ring, factor):
        if ring.relations[root][0] == 2 and ring.degrees(factor)[root] == 1:
            rest, weight = ring.coefficients(factor, root)
            if not rest.is_zero():
                other = rest - weight * ring.context.gen(root)
                yield other if other.leading_coefficient() > 0 else -other


_BOUNDED = (Kind.SIN, Kind.COS, Kind.SIGN, Kind.PARITY)
_PARTNERS = {Kind.SIN: 1, Kind.COS: -1}
"""The sine of an angle has the slot just below that of its cosine."""
Weights = dict[tuple[tuple[int, int], ...], int]
"""The coefficient of each monomial."""


class Signs:
    """A positive product is a linear equation mod 2 between the signs of its factors.

    The sign of a factor f is an s with s^2 = 1 and s*f = abs(f), so where f is 0 it may be either.
    At every point that satisfies the conditions, some such choice satisfies all the equations.
    Nothing here goes stale: slots are not used again, and a replaced generator keeps its value.
    """

    def __init__(self, ring: Ring):
        self.ring = ring
        self.of_slot: dict[int, int] = {}
        """1 for a generator that is not negative, -1 for one that is not positive."""
        self.nonzero_slots: set[int] = set()
        self.zeros_matter = False
        """Whether a product >= 0 would tell more if its factors were known not to be 0."""
        self._nonzero: set[str] = set()
        self._bounds: dict[tuple[str, bool], tuple[Polynomial, Weights]] = {}
        """Short polynomials that are not negative, by their text and whether that is strict."""
        self._bits: dict[str, int] = {}
        self._factors: list[Polynomial] = []
        self._facts: dict[int, tuple[int, int]] = {}
        """For one bit of each equation: all its bits, and whether their product is negative."""
        self._atoms: dict[int, int] = {}

    def declare(self, slot: int, relation: Relation) -> None:
        if relation != NONZERO:
            self.of_slot[slot] = 1
        if relation != NOT_NEGATIVE:
            self.nonzero_slots.add(slot)

    def _termwise(self, polynomial: Polynomial) -> tuple[int, bool] | None:
        """The sign, and whether it is strict, where all terms agree or the constant outweighs."""
        if len(polynomial) > effort.MOST_TERMS_COMPARED_IN_SIGN:
            return None
        terms = self.ring.terms(polynomial)
        constant = sum(c for powers, c in terms if not powers)
        direction, strict, spare = (constant > 0) - (constant < 0), False, abs(constant)
        for powers, coefficient in terms:
            sign = 1 if coefficient > 0 else -1
            for slot, k in powers.items():
                sign *= self.of_slot.get(slot, 0) if k % 2 else 1
            direction = direction or sign
            if sign and sign == direction:
                strict = strict or (bool(powers) and self.nonzero_slots.issuperset(powers))
            elif constant and all(self.ring.atoms[slot].kind in _BOUNDED for slot in powers):
                spare -= abs(coefficient)
            else:
                return None
        return (direction, strict or spare > 0) if spare >= 0 else None

    def evident(self, polynomial: Polynomial) -> tuple[int, bool] | None:
        """The sign and whether it is strict, also where it takes one known inequality to see."""
        found = self._termwise(polynomial) or definite_sign(self.ring, polynomial)
        found = found or self._by_squaring(polynomial)
        if (found and found[1]) or len(polynomial) > _SHORT or not self._bounds:
            return found
        weights = self._weights(polynomial)
        for (_, strict), (bound, its_weights) in self._bounds.items():
            for powers, weight in its_weights.items():
                if own := weights.get(powers):
                    direction = 1 if own * weight > 0 else -1
                    rest = polynomial * abs(weight) * direction - bound * abs(own)
                    sign = (1, False) if rest.is_zero() else self._termwise(rest)
                    if sign and sign[0] > 0 and (strict or sign[1] or not found):
                        found = direction, strict or sign[1]
                        if found[1]:
                            return found
        return found

    def _by_squaring(self, polynomial: Polynomial) -> Sign | None:
        """a + b*sqrt(z) has the sign of the term with the larger square, as sqrt(1 + u^2) - u."""
        ring = self.ring
        for root in _roots_in(ring, polynomial) if 1 < len(polynomial) <= _SHORT else ():
            degree, radicand = ring.relations[root]
            if degree == 2 and ring.degrees(polynomial)[root] == 1:
                a, b = ring.coefficients(polynomial, root)
                gap = ring.reduce(a * a - b * b * radicand)
                # Without a further recursion, which might come back to this polynomial.
                larger = None if gap.is_zero() else self._termwise(gap) or definite_sign(ring, gap)
                if (
                    larger
                    and not a.is_zero()
                    and (own := self._termwise(a if larger[0] > 0 else b))
                ):
                    return own[0], larger[1]
        return None

    def _weights(self, polynomial: Polynomial) -> Weights:
        return {tuple(powers.items()): weight for powers, weight in self.ring.terms(polynomial)}

    def factor_is_nonzero(self, factor: Polynomial) -> bool:
        slot = self.ring.as_slot(factor)
        if slot in self.nonzero_slots or (
            len(factor) <= effort.MOST_TERMS_COMPARED_IN_SIGN and str(factor) in self._nonzero
        ):
            return True
        if slot is not None and self.ring.atoms[slot].kind is Kind.ROOT:
            return self.is_nonzero(self.ring.atoms[slot].args[0].top)
        found = self.evident(factor)
        return bool(found and found[1]) or str(factor) in self._nonzero

    def is_nonzero(self, polynomial: Polynomial) -> bool:
        if polynomial.is_zero():
            return False
        monomial = polynomial.term_content()
        gen = self.ring.context.gen
        for slot in self.ring.degrees(monomial):
            if slot not in self.nonzero_slots and not self.factor_is_nonzero(gen(slot)):
                return False
        if len(polynomial) == 1:
            return True
        rest = polynomial / monomial
        found = self._termwise(rest)
        if found and found[1]:
            return True
        return all(self.factor_is_nonzero(factor) for factor, _ in self.ring.factor(rest)[1])

    def learn(self, value: Quotient, relation: Relation) -> None:
        strict = relation != NOT_NEGATIVE
        if value.is_zero:
            if strict:
                raise Contradiction
            return
        content, factors = self.ring.factor_quotient(value)
        for factor, k in factors:
            if strict or k < 0:
                self._learn_nonzero(factor)
        if relation == NONZERO:
            return
        mask, negative = 0, int(content < 0)
        for factor, k in factors:
            if k % 2:
                own, flipped = self._sign_mask(factor)
                mask, negative = mask ^ own, negative ^ flipped
        mask, flipped = self._reduce(mask)
        negative ^= flipped
        vanishing = [] if strict else [p for p in factors if not self.factor_is_nonzero(p[0])]
        if not mask and negative and not vanishing:
            raise Contradiction
        if mask and (not vanishing or self._can_choose_sign(vanishing, mask)):
            self._add_fact(mask, negative)
        elif mask:
            self.zeros_matter = True
        if mask and len(value.top) <= _SHORT and len(value.bottom) == 1:
            below = self._termwise(value.bottom)
            if below:
                bound = value.top * below[0]
                self._bounds[str(bound), strict] = bound, self._weights(bound)
        self._revisit()

    def _revisit(self) -> None:
        """A sign that was open may have become evident, as that of w + 2 does with w > 0."""
        for bit in list(self._atoms):
            found = self.evident(self._factors[bit])
            mask, flipped = self._reduce(1 << bit)
            if mask and found and found[1]:
                self._add_fact(mask, flipped ^ (found[0] < 0))

    def _can_choose_sign(self, vanishing: list[tuple[Polynomial, int]], mask: int) -> bool:
        """Whether a product >= 0 with these factors that may be 0 is an equation between signs.

        Where a factor is 0, the product says nothing of the others. The equation then holds only
        by the choice of that factor's sign, which must count in it and must not be taken yet.
        """
        if len(vanishing) > 1 or vanishing[0][1] % 2 == 0:
            return False
        own = self._sign_mask(vanishing[0][0])[0]
        return bool(own & mask) and not any(own & fact for fact, _ in self._facts.values())

    def _learn_nonzero(self, factor: Polynomial) -> None:
        slot = self.ring.as_slot(factor)
        if slot is None:
            self._nonzero.add(str(factor))
        elif slot not in self.nonzero_slots:
            self.nonzero_slots.add(slot)
            if self.ring.atoms[slot].kind is Kind.ROOT:
                self.learn(self.ring.atoms[slot].args[0], NONZERO)
            elif (partner := _PARTNERS.get(self.ring.atoms[slot].kind)) is not None:
                # Where one of sine and cosine is not 0, the other is neither 1 nor -1.
                other = self.ring.context.gen(slot + partner)
                self._nonzero.update((str(other - 1), str(other + 1)))

    def _sign_mask(self, factor: Polynomial) -> tuple[int, int]:
        """The unknown sign as a bit, or whether it is negative."""
        found = self.evident(factor)
        if found:
            return 0, int(found[0] < 0)
        slot = self.ring.as_slot(factor)
        if slot is not None and self.ring.atoms[slot].kind is Kind.SIGN:
            factor = self.ring.atoms[slot].args[0].top
        bit = self._bits.setdefault(str(factor), len(self._factors))
        if bit == len(self._factors):
            self._factors.append(factor)
        return 1 << bit, 0

    def _reduce(self, mask: int) -> tuple[int, int]:
        negative = 0
        for bit, (fact, flipped) in self._facts.items():
            if mask >> bit & 1:
                mask, negative = mask ^ fact, negative ^ flipped
        return mask, negative

    def _add_fact(self, mask: int, negative: int) -> None:
        bit = mask.bit_length() - 1
        self._facts[bit] = mask, negative
        for known in self._facts:
            if len(self._factors[known]) == 1:
                slot = self.ring.as_slot(self._factors[known])
                rest, flipped = self._reduce(1 << known)
                if slot is not None and not rest:
                    self.of_slot[slot] = -1 if flipped else 1
        if bit in self._atoms:
            self.ring.replace(self._atoms.pop(bit), self._product(1 << bit).top)

    def _product(self, mask: int) -> Quotient:
        ring = self.ring
        mask, negative = self._reduce(mask)
        result = -ring.one if negative else ring.one
        for bit in range(mask.bit_length()):
            if mask >> bit & 1:
                if bit not in self._atoms:
                    self._atoms[bit] = self.new_unit(Kind.SIGN, ring.whole(self._factors[bit]))
                result *= ring.generator(self._atoms[bit])
        return result

    def new_unit(self, kind: Kind, *args: Quotient) -> int:
        """An atom whose square is 1."""
        slot = self.ring.new(kind, *args)
        self.ring.relations[slot] = 2, self.ring.one.top
        self.nonzero_slots.add(slot)
        return slot

    def of_factor(self, factor: Polynomial) -> Quotient:
        """1, -1, or a product of sign atoms."""
        slot = self.ring.as_slot(factor)
        if slot is not None and self.ring.atoms[slot].kind in (Kind.SIGN, Kind.PARITY):
            return self.ring.whole(factor)
        mask, negative = self._sign_mask(factor)
        return -self._product(mask) if negative else self._product(mask)

    def of(self, value: Quotient) -> Quotient:
        if self.ring.normal(value).is_zero:
            return self.ring.one
        content, factors = factored(self.ring, value)
        result = self.ring.one if content > 0 else -self.ring.one
        for factor, k in factors:
            if k % 2:
                result *= self.of_factor(factor)
        return self.ring.normal(result)
