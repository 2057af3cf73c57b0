"""Exponentials, logarithms, roots and powers in normal form.

Arguments are written in a basis over the rationals, so that exp(2*a + b) is exp(a)^2 * exp(b).
"""

from fractions import Fraction
from itertools import pairwise
from math import floor, lcm

from flint import fmpz

from verifier import effort
from verifier.exact.algebraic_numbers import RootOfNumber
from verifier.exact.quotients import Polynomial, Quotient, times, total
from verifier.exact.ring import Kind, Ring
from verifier.exact.signs import Signs, conjugates, factored
from verifier.expressions.conditions import NOT_NEGATIVE, POSITIVE

Combination = dict[int, Fraction]


class Span:
    """The rational combinations of some quotients, in echelon form over a common denominator."""

    def __init__(self, ring: Ring):
        self.ring = ring
        self.members: list[Quotient] = []
        self._clear()

    def _clear(self) -> None:
        self._bottom = self.ring.one.top
        self._rows: dict[tuple[int, ...], tuple[Polynomial, Combination]] = {}
        self._entered, self._replacements = 0, len(self.ring.replacements)

    def add(self, value: Quotient) -> int:
        self.members.append(value)
        return len(self.members) - 1

    def _enter_new_members(self) -> None:
        if self._replacements != len(self.ring.replacements):
            self._clear()
        while self._entered < len(self.members):
            value = self.ring.normal(self.members[self._entered])
            bottom = value.bottom.primitive()[1]
            missing = bottom / bottom.gcd(self._bottom)
            if not missing.is_one():
                self._bottom = times(self._bottom, missing)
                scaled = [(times(row, missing), c) for row, c in self._rows.values()]
                self._rows = {row.monomial(0): (row, c) for row, c in scaled}
                if self._rows and self._sines_in(missing):  # Reducing moves the leading terms.
                    self._rows, self._entered = {}, 0
                    continue
            rest, scale, used = self._reduce(value)
            if not rest.is_zero():
                combination = {i: -c for i, c in used.items()} | {self._entered: scale}
                self._rows[rest.monomial(0)] = rest, combination
            self._entered += 1

    def _sines_in(self, polynomial: Polynomial) -> list[int]:
        ring = self.ring
        slots = ring.degrees(polynomial) if ring.relations else ()
        return [s for s in slots if s in ring.relations and ring.atoms[s].kind is Kind.SIN]

    def _reduce(self, value: Quotient) -> tuple[Polynomial, Fraction, Combination]:
        """rest / denominator = scale * value - used."""
        content, bottom = value.bottom.primitive()
        rest, scale = times(value.top, self._bottom / bottom), Fraction(int(content))
        # With the relations of sines alone the ring has no zero divisors, so the common
        # denominator cancels again. That may fail with those of signs and roots.
        for slot in self._sines_in(rest) if self._sines_in(self._bottom) else ():
            rest %= self.ring.context.gen(slot) ** 2 - self.ring.relations[slot][1]
        used: Combination = {}
        while not rest.is_zero() and (found := self._rows.get(rest.monomial(0))):
            row, combination = found
            a, b = int(row.leading_coefficient()), int(rest.leading_coefficient())
            rest, scale = rest * a - row * b, scale * a
            used = {i: used.get(i, 0) * a + combination.get(i, 0) * b for i in used | combination}  # type: ignore[misc]
        return rest, scale, used

    def decompose(self, value: Quotient) -> Combination | None:
        """The value as a rational combination of the members, if it is one."""
        self._enter_new_members()
        if not (self._bottom % value.bottom.primitive()[1]).is_zero():
            return None
        rest, scale, used = self._reduce(value)
        return {i: c / scale for i, c in used.items() if c} if rest.is_zero() else None


class Powers:
    """Exponents lie over a common basis; roots and logarithms are of irreducible factors."""

    def __init__(self, ring: Ring, signs: Signs):
        self.ring, self.signs = ring, signs
        self._span = Span(ring)
        self._exponentials: dict[int, tuple[int, int]] = {}
        """For a member b of the span: the slot of exp(b/k), and k."""
        self._logged: dict[int, Polynomial] = {}
        self._roots: dict[str, tuple[int, int]] = {}
        self._known: dict[object, Quotient] = {}

    def _new_exponential(self, argument: Quotient) -> int:
        slot = self.ring.new(Kind.EXP, argument)
        self.signs.declare(slot, POSITIVE)
        return slot

    def exp(self, argument: Quotient) -> Quotient:
        ring = self.ring
        argument = ring.normal(argument)
        if argument.is_zero:
            return ring.one
        if argument.as_fraction() is not None and self._span.decompose(ring.one) is None:
            self._exponentials[self._span.add(ring.one)] = self._new_exponential(ring.one), 1
        combination = self._span.decompose(argument)
        if combination is None:
            slot = self._new_exponential(argument)
            self._exponentials[self._span.add(argument)] = slot, 1
            return ring.generator(slot)
        if not self._moderate(combination):
            return self._lone_exponential(argument)
        result = ring.one
        for member, multiple in combination.items():
            if member in self._logged:
                result *= self._factor_power(self._logged[member], multiple)
            else:
                result *= self._member_power(member, multiple)
        return result

    def _lone_exponential(self, argument: Quotient) -> Quotient:
        key = ("exp", argument.key)
        if key not in self._known:
            self._known[key] = self.ring.generator(self._new_exponential(argument))
        return self._known[key]

    def _moderate(self, combination: Combination) -> bool:
        for member, multiple in combination.items():
            parts = lcm(self._exponentials.get(member, (0, 1))[1], multiple.denominator)
            if max(abs(multiple), Fraction(1)) * parts > effort.MOST_POWER_OF_AN_ATOM:
                return False
        return True

    def _member_power(self, member: int, multiple: Fraction) -> Quotient:
        slot, parts = self._exponentials[member]
        finer = lcm(parts, multiple.denominator)
        if finer != parts:
            old = slot
            slot = self._new_exponential(self._span.members[member].scaled(Fraction(1, finer)))
            self.ring.replace(old, self.ring.context.gen(slot) ** (finer // parts))
            self._exponentials[member] = slot, finer
        return self.ring.generator(slot) ** int(multiple * finer)

    def _factors(self, value: Quotient) -> list[tuple[Polynomial, int]]:
        """The irreducible factors, with the primes of the constant as polynomials."""
        content, found = factored(self.ring, value)
        factors = []
        for factor, k in found:
            if (other := self._known_conjugate(factor)) is None:
                factors.append((factor, k))
            else:
                product = self.ring.whole(self.ring.reduce(factor * other))
                factors += [(other, -k), *((part, j * k) for part, j in self._factors(product))]
        for whole, side in ((abs(content.numerator), 1), (content.denominator, -1)):
            primes = fmpz(whole).factor_smooth(15) if whole > 1 else []
            factors += [(self.ring.one.top * prime, side * int(k)) for prime, k in primes]
        return factors

    def _known_conjugate(self, factor: Polynomial) -> Polynomial | None:
        """A conjugate that has atoms already, so that 3 - sqrt(8) becomes 1/(3 + sqrt(8))."""
        ring = self.ring
        if ("log", str(factor)) in self._known or str(factor) in self._roots:
            return None
        for other in conjugates(ring, factor):
            if ("log", str(other)) in self._known or str(other) in self._roots:
                product = ring.reduce(factor * other)
                # Then neither is 0, and the sign of one follows from that of the other.
                if self.signs.is_nonzero(product):
                    self.signs.learn(Quotient(factor * other * product, ring.one.top), POSITIVE)
                    return other
        return None

    def _atom_kind(self, factor: Polynomial) -> tuple[Kind | None, int]:
        slot = None if factor.is_constant() else self.ring.as_slot(factor)
        return (None, 0) if slot is None else (self.ring.atoms[slot].kind, slot)

    def _absolute(self, factor: Polynomial) -> Quotient:
        value = self.ring.whole(factor)
        return value if factor.is_constant() else value * self.signs.of_factor(factor)

    def log_abs(self, value: Quotient) -> Quotient:
        terms = (self._factor_log(factor).scaled(k) for factor, k in self._factors(value))
        return total([self.ring.zero, *terms])

    def _factor_log(self, factor: Polynomial) -> Quotient:
        ring = self.ring
        kind, slot = self._atom_kind(factor)
        if kind in (Kind.SIGN, Kind.PARITY):
            return ring.zero
        if kind is Kind.EXP:
            return ring.atoms[slot].args[0]
        if kind is Kind.ROOT:
            return self.log_abs(ring.atoms[slot].args[0]).scaled(
                1 / Fraction(ring.atoms[slot].degree)
            )
        key = ("log", str(factor))
        if key not in self._known:
            slot = ring.new(Kind.LOG, self._absolute(factor))
            if factor.is_constant():
                self.signs.declare(slot, POSITIVE)
            self._known[key] = ring.generator(slot)
            self._logged[self._span.add(self._known[key])] = factor
        return self._known[key]

    def root_abs(self, value: Quotient, exponent: Fraction) -> Quotient:
        """abs(value)^exponent."""
        if exponent > 0 and self.ring.normal(value).is_zero:
            return self.ring.zero
        result = self.ring.one
        for factor, k in self._factors(value):
            result *= self._factor_power(factor, exponent * k)
        return result

    def _factor_power(self, factor: Polynomial, exponent: Fraction) -> Quotient:
        ring = self.ring
        kind, slot = self._atom_kind(factor)
        if kind in (Kind.SIGN, Kind.PARITY):
            return ring.one
        if kind is Kind.EXP:
            return self.exp(ring.atoms[slot].args[0].scaled(exponent))
        if kind is Kind.ROOT:
            return self.root_abs(ring.atoms[slot].args[0], exponent / ring.atoms[slot].degree)
        if exponent.denominator == 1 and exponent % 2 == 0:
            return ring.whole(factor) ** int(exponent)
        absolute, whole = self._absolute(factor), floor(exponent)
        if whole == exponent:
            return absolute**whole
        old, parts = self._roots.get(str(factor), (None, 1))
        finer = lcm(parts, exponent.denominator)
        if finer > effort.MOST_POWER_OF_AN_ATOM:
            return absolute**whole * self._fine_root(factor, exponent - whole)
        if finer != parts:
            slot = ring.new(Kind.ROOT, absolute, degree=finer)
            self.signs.declare(slot, POSITIVE if self.signs.is_nonzero(factor) else NOT_NEGATIVE)
            ring.relations[slot] = finer, ring.reduce(absolute.top)
            if ring.degrees(absolute.top).keys() <= ring.numbers.keys():
                ring.declare_number(slot, RootOfNumber(absolute.top, finer))
            if old is not None:
                ring.replace(old, ring.context.gen(slot) ** (finer // parts))
            self._roots[str(factor)] = slot, finer
        root = ring.generator(self._roots[str(factor)][0])
        return absolute**whole * root ** int((exponent - whole) * finer)

    def _fine_root(self, factor: Polynomial, exponent: Fraction) -> Quotient:
        """abs(factor)^exponent, for an exponent between 0 and 1, with no relation of high degree.

        An exponential is never 0, so it cannot stand for the root of what may be.
        """
        if self.signs.is_nonzero(factor):
            argument = self._factor_log(factor).scaled(exponent)
            return self._lone_exponential(argument)
        key = ("root", str(factor), exponent)
        if key not in self._known:
            slot = self.ring.new(Kind.ROOT, self._absolute(factor), degree=1 / exponent)
            self.signs.declare(slot, NOT_NEGATIVE)
            self._known[key] = self.ring.generator(slot)
        return self._known[key]

    def sign_power(self, sign: Quotient, exponent: Quotient) -> Quotient:
        """sign^exponent, for a product of sign atoms and a polynomial in the indices."""
        ring = self.ring
        ((signs, coefficient),) = ring.terms(sign.top)
        bases = [ring.generator(slot) for slot in signs] + [-ring.one] * (coefficient < 0)
        pieces = [exponent]
        if exponent.bottom.is_one():
            pieces = [self._square_free(p) for p, c in ring.terms(exponent.top) if c % 2]
        elif (
            exponent.bottom.is_constant()
            and exponent.top.total_degree() <= effort.MOST_PARITY_DEGREE
        ):
            slots = list(ring.degrees(exponent.top))
            if all(ring.atoms[slot].is_index for slot in slots):
                pieces = self._odd_binomials(exponent, slots)
        result = ring.one
        for base in bases:
            for piece in pieces:
                key = ("parity", base.key, piece.key)
                if key not in self._known and not piece.top.is_one():
                    slot = self.signs.new_unit(Kind.PARITY, base, piece)
                    self._known[key] = ring.generator(slot)
                result *= self._known.get(key, base)
        return result

    def _odd_binomials(self, whole: Quotient, slots: list[int]) -> list[Quotient]:
        """The products of binomial(n, k) with an odd weight in Newton's difference formula.

        The weights of a polynomial with whole values are whole, so its parity is that of their sum.
        """
        ring = self.ring
        if not slots:
            weight = whole.as_fraction()
            assert weight is not None and weight.denominator == 1, "the exponent is whole"
            return [ring.one] if weight % 2 else []
        slot, found, binomial = slots[0], [], ring.one
        points = range(ring.degrees(whole.top).get(slot, 0) + 1)
        values = [Quotient.reduced(whole.top.subs({slot: k}), whole.bottom) for k in points]
        for k in points:
            found += [binomial * rest for rest in self._odd_binomials(values[0], slots[1:])]
            values = [later - earlier for earlier, later in pairwise(values)]
            binomial *= (ring.generator(slot) - ring.constant(k)).scaled(Fraction(1, k + 1))
        return found

    def _square_free(self, powers: dict[int, int]) -> Quotient:
        """n^k and n have the same parity."""
        result = self.ring.one
        for slot in powers:
            result *= self.ring.generator(slot)
        return result
