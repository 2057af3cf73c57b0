"""A polynomial ring whose generators are symbols and atoms, with the relations between them.

An atom stands for what is no polynomial, such as r = sqrt(z) with the relation r^2 = z. A slot is
the number of a generator. Degrees, terms and factors of short polynomials are cached, because
python-flint is slow to tell them; each depends on the polynomial and its context alone.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import wraps
from math import prod
from typing import NamedTuple, TypeVar

from flint import fmpq_mpoly_ctx, fmpz_mpoly_ctx

from verifier.errors import NoValue, RingFull, TooLarge
from verifier.exact.algebraic_numbers import OnCircle, RootOfNumber, is_zero
from verifier.exact.budget import current_budget
from verifier.exact.quotients import Polynomial, Quotient, times
from verifier.expressions.tree import ONE, Expr, Index

Exponents = Mapping[int, int]
"""The exponent of each generator that occurs, by slot."""
Answer = TypeVar("Answer")
_MOST_TERMS, _LONGEST_TEXT, _MOST_ANSWERS = 24, 1_000, 5_000


def _remembered(find: Callable[[Polynomial], Answer]) -> Callable[[Polynomial], Answer]:
    """FLINT polynomials cannot be hashed, but the text of one in a context is unique to it."""
    answers: dict[tuple[object, str], Answer] = {}

    @wraps(find)
    def recall(polynomial: Polynomial) -> Answer:
        if len(polynomial) > _MOST_TERMS or len(text := polynomial.str()) > _LONGEST_TEXT:
            return find(polynomial)
        key = polynomial.context(), text
        found = answers.get(key)
        if found is None:
            if len(answers) >= _MOST_ANSWERS:
                answers.clear()
            found = answers[key] = find(polynomial)
        return found

    vars(recall)["cache_clear"] = answers.clear  # As lru_cache has, for timing from a cold start.
    return recall


@_remembered
def degrees_of(polynomial: Polynomial) -> Exponents:
    if polynomial.is_zero():
        return {}
    return {slot: int(k) for slot, k in enumerate(polynomial.degrees()) if k}


@_remembered
def terms_of(polynomial: Polynomial) -> Sequence[tuple[Exponents, int]]:
    if len(polynomial) == 1:
        return [(degrees_of(polynomial), int(polynomial.leading_coefficient()))]
    slots = list(degrees_of(polynomial))
    return [
        ({slot: int(powers[slot]) for slot in slots if powers[slot]}, int(coefficient))
        for powers, coefficient in polynomial.terms()
    ]


@_remembered
def factors_of(polynomial: Polynomial) -> tuple[int, Sequence[tuple[Polynomial, int]]]:
    """An integer, and irreducible factors with positive leading coefficients. Not for 0."""
    context, monomial = polynomial.context(), polynomial.term_content()
    rest, content = polynomial / monomial, int(monomial.leading_coefficient())
    factors = [(context.gen(slot), k) for slot, k in degrees_of(monomial).items()]
    if rest.leading_coefficient() < 0:
        rest, content = -rest, -content
    if rest.is_one():
        return content, factors
    if rest.total_degree() == 1:
        return content, [*factors, (rest, 1)]
    # FLINT's time to factor grows with the square of the number of generators, used or not.
    slots = list(degrees_of(rest))
    small = rest.project_to_context(
        fmpz_mpoly_ctx.get(("f", len(slots)), "lex"), {s: i for i, s in enumerate(slots)}
    )
    back: dict[str | int, str | int] = dict(enumerate(slots))
    found = [(f.project_to_context(context, back), int(k)) for f, k in _irreducible(small)]
    return content, factors + found


def _irreducible(primitive: Polynomial) -> list[tuple[Polynomial, int]]:
    """python-flint overflows while it sorts whole factors with large coefficients."""
    try:
        return primitive.factor()[1]
    except OverflowError:
        ring = primitive.context()
        rational = fmpq_mpoly_ctx.get(ring.names(), "lex")
        factors = rational.from_dict(dict(primitive.terms())).factor()[1]
        # These are primitive too, with whole coefficients.
        return [(ring.from_dict({m: c.p for m, c in f.terms()}), k) for f, k in factors]


_SPARING_DEGREE = 32


class Kind(Enum):
    SYMBOL = "a leaf of the trees"
    PI = "pi"
    EXP = "exp(z)"
    LOG = "log(z)"
    ROOT = "z^(1/degree)"
    SIGN = "an s with s^2 = 1 and s*z = abs(z)"
    NONZERO = "1 where z is not 0, and 0 where it is"
    PARITY = "s^k, for a sign s and a product k of indices"
    SIN = "sin(z)"
    COS = "cos(z)"
    ATAN = "atan(z)"
    HELD = "z itself, which is too large to multiply out"
    OPAQUE = "a function that has no relation with any other, an arbitrary one included"


@dataclass(frozen=True)
class Atom:
    """What a generator of the ring stands for."""

    kind: Kind
    args: tuple[Quotient, ...]
    inside: frozenset[int]
    """The slots of the symbols in its arguments."""
    node: Expr
    """The symbol; for an opaque function, any call of it; for a held sum, its tree."""
    degree: Fraction | int
    """Of a root."""

    @property
    def is_kink(self) -> bool:
        """Whether it changes where its argument is 0, and only there."""
        return self.kind in (Kind.SIGN, Kind.NONZERO)

    @property
    def is_index(self) -> bool:
        return isinstance(self.node, Index)


class Affine(NamedTuple):
    """slope*z + rest, for a generator z."""

    rest: Polynomial
    slope: Polynomial

    @property
    def root(self) -> Quotient:
        """The caller must show that the slope is not 0, or treat that case apart."""
        return Quotient.reduced(-self.rest, self.slope)


class Ring:
    def __init__(self, symbols: int = 0):
        self._free = -(-(symbols + current_budget().capacity) // 16) * 16
        self.context = fmpz_mpoly_ctx.get(("g", self._free), "lex")
        self.atoms: dict[int, Atom] = {}
        self.relations: dict[int, tuple[int, Polynomial]] = {}
        """For a root, a sign, an indicator or a sine: a power of it, and what that power equals."""
        self.replacements: dict[int, Polynomial] = {}
        self.numbers: dict[int, OnCircle | RootOfNumber] = {}
        """The generators that are algebraic numbers."""
        self._hides_relations = False
        self._unit = self.context.constant(1)
        self.zero, self.one = self.constant(0), self.constant(1)

    def constant(self, value: Fraction | int) -> Quotient:
        bottom = self._unit * value.denominator if value.denominator != 1 else self._unit
        return Quotient(self._unit * value.numerator, bottom)

    def whole(self, polynomial: Polynomial) -> Quotient:
        return Quotient(polynomial, self._unit)

    def generator(self, slot: int) -> Quotient:
        return Quotient(self.context.gen(slot), self._unit)

    def new(
        self, kind: Kind, *args: Quotient, node: Expr = ONE, degree: Fraction | int = 1,
        mentions: frozenset[int] = frozenset(),
    ) -> int:  # fmt: skip
        """`mentions` has the slots of further symbols that count as being inside."""
        if not self._free:
            raise RingFull
        self._free -= 1
        inside = [self.symbols_in(part) for arg in args for part in (arg.top, arg.bottom)]
        self.atoms[self._free] = Atom(kind, args, mentions.union(*inside), node, degree)
        return self._free

    def declare_number(self, slot: int, number: OnCircle | RootOfNumber) -> None:
        """Roots of primes are independent. With any other number, `relations` may lack some."""
        self.numbers[slot] = number
        self._hides_relations |= isinstance(number, OnCircle) or not number.radicand.is_constant()

    def _without_zero_numbers(self, polynomial: Polynomial) -> Polynomial:
        """Less the terms whose coefficients, as algebraic numbers, add up to 0."""
        degrees = self.degrees(polynomial) if self._hides_relations else {}
        if len(polynomial) < 2 or self.numbers.keys().isdisjoint(degrees):
            return polynomial
        others = [slot for slot in degrees if slot not in self.numbers]
        for powers, number in self.by_monomials(polynomial, others).items():
            if len(number) > 1 and is_zero(number, self.numbers):
                gens = map(self.context.gen, others)
                polynomial -= prod(map(pow, gens, powers), start=number)
        return polynomial

    def degrees(self, polynomial: Polynomial) -> dict[int, int]:
        """The degree in each generator that occurs, by slot."""
        return {} if polynomial.is_constant() else dict(degrees_of(polynomial))

    def terms(self, polynomial: Polynomial) -> list[tuple[dict[int, int], int]]:
        return [(dict(powers), coefficient) for powers, coefficient in terms_of(polynomial)]

    def symbols_in(self, polynomial: Polynomial) -> frozenset[int]:
        atoms = self.atoms
        found = (atoms[s].inside if atoms[s].args else (s,) for s in self.degrees(polynomial))
        return frozenset().union(*found)

    def as_slot(self, polynomial: Polynomial) -> int | None:
        """The slot of an irreducible polynomial that is a generator."""
        return next(iter(self.degrees(polynomial))) if len(polynomial) == 1 else None

    def coefficients(self, polynomial: Polynomial, slot: int) -> list[Polynomial]:
        """The coefficients of the rising powers of one generator."""
        generator, found = self.context.gen(slot), []
        while not polynomial.is_zero():
            polynomial, remainder = divmod(polynomial, generator)
            found.append(remainder)
        return found

    def by_monomials(
        self, polynomial: Polynomial, slots: Sequence[int]
    ) -> dict[tuple[int, ...], Polynomial]:
        """The coefficient of each monomial in these generators, by its exponents."""
        parts: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
        for powers, coefficient in polynomial.terms():
            rest = list(powers)
            for slot in slots:
                rest[slot] = 0
            parts.setdefault(tuple(powers[s] for s in slots), {})[tuple(rest)] = int(coefficient)
        return {key: self.context.from_dict(terms) for key, terms in parts.items()}

    def linear_slots(self, degrees: Mapping[int, int]) -> list[int]:
        """Each z for which a polynomial of these degrees is a*z + b, with z inside no atom."""
        hidden = frozenset[int]().union(*[self.atoms[slot].inside for slot in degrees])
        return [slot for slot, degree in degrees.items() if degree == 1 and slot not in hidden]

    def affine_parts(self, polynomial: Polynomial, slot: int) -> Affine | None:
        """The a and b of a*z + b for a generator z, which must be inside no atom. Else None."""
        is_linear = slot in self.linear_slots(self.degrees(polynomial))
        return Affine(*self.coefficients(polynomial, slot)) if is_linear else None

    def replace(self, slot: int, value: Polynomial) -> None:
        """From now on write `value` for a generator, as when exp(u) becomes exp(u/2)^2."""
        self.replacements[slot] = value
        self.relations.pop(slot, None)
        self.relations = {s: (k, self._replaced(r, slot)) for s, (k, r) in self.relations.items()}

    def _replaced(self, polynomial: Polynomial, slot: int) -> Polynomial:
        return self.substitute(polynomial, slot, self.replacements[slot])

    def substitute(self, polynomial: Polynomial, slot: int, value: Polynomial) -> Polynomial:
        """Put a polynomial in for one generator, by Horner's rule."""
        result = self.zero.top
        for coefficient in reversed(self.coefficients(polynomial, slot)):
            result = times(result, value) + coefficient
        return result

    def current(self, value: Quotient) -> Quotient:
        """The value without generators that were replaced. Relations are not applied."""
        for slot in self.replacements:
            if slot in self.degrees(value.top) or slot in self.degrees(value.bottom):
                top, bottom = self._replaced(value.top, slot), self._replaced(value.bottom, slot)
                value = Quotient.reduced(top, bottom)
        return value

    def reduce(self, polynomial: Polynomial) -> Polynomial:
        if not (self.relations or self.replacements) or polynomial.is_constant():
            return polynomial
        degrees = polynomial.degrees()
        for slot in self.replacements:
            if degrees[slot] > 0:
                polynomial = self._replaced(polynomial, slot)
                degrees = polynomial.degrees()
        while high := [slot for slot, (k, _) in self.relations.items() if degrees[slot] >= k]:
            k, value = self.relations[high[-1]]
            multiple, rest = divmod(polynomial, self.context.gen(high[-1]) ** k)
            polynomial = rest + times(multiple, value)
            degrees = polynomial.degrees()
        return polynomial

    def normal(self, value: Quotient) -> Quotient:
        """Reduced by the relations, with no root or sign as a factor of the denominator."""
        if not (self.relations or self.replacements):
            return value
        top, bottom = self.reduce(value.top), self.reduce(value.bottom)
        if not bottom.is_constant():
            for slot, k in self.degrees(bottom.term_content()).items():
                if slot in self.relations and self.atoms[slot].kind not in (Kind.SIN, Kind.NONZERO):
                    rest = -k % self.relations[slot][0]
                    complement = self.context.gen(slot) ** rest
                    top, bottom = self.reduce(top * complement), self.reduce(bottom * complement)
        top, bottom = self._without_zero_numbers(top), self._without_zero_numbers(bottom)
        if top == value.top and bottom == value.bottom:
            return value
        return Quotient.reduced(top, bottom)

    def factor(self, polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
        """An integer, and irreducible factors with positive leading coefficients."""
        if polynomial.is_zero():
            raise NoValue
        is_sparing = current_budget().is_sparing
        if is_sparing and len(polynomial) > 1 and polynomial.total_degree() > _SPARING_DEGREE:
            raise TooLarge
        if polynomial.is_constant():
            return int(polynomial.leading_coefficient()), []
        content, factors = factors_of(polynomial)
        return content, list(factors)

    def factor_quotient(self, value: Quotient) -> tuple[Fraction, list[tuple[Polynomial, int]]]:
        (top, above), (bottom, below) = self.factor(value.top), self.factor(value.bottom)
        return Fraction(top, bottom), above + [(factor, -k) for factor, k in below]

    def factor_reduced(self, value: Quotient) -> tuple[Fraction, list[tuple[Polynomial, int]]]:
        """Factors in normal form. Reducing first would turn sin(z)^2 into what is no square."""
        content, factors = self.factor_quotient(value)
        found = []
        for factor, k in factors:
            reduced = self.reduce(factor)
            own, parts = (1, [(factor, 1)]) if reduced == factor else self.factor(reduced)
            content *= Fraction(own) ** k
            found += [(part, j * k) for part, j in parts]
        return content, found

    def pseudo_remainder(self, value: Quotient, divisor: Polynomial, slot: int) -> Quotient:
        """An equal value of lower degree in `slot`, where `divisor` is 0 and its initial is not."""
        *lower, initial = self.coefficients(divisor, slot)
        degree, generator = len(lower), self.context.gen(slot)
        assert degree > 0, "a divisor without its leader would reduce everything to 0"
        top, bottom = value.top, value.bottom
        while (own := int(top.degrees()[slot])) >= degree:
            leading = top // generator**own
            common = leading.gcd(initial)
            scale, multiple = initial / common, leading / common * generator ** (own - degree)
            top, bottom = times(top, scale) - times(multiple, divisor), times(bottom, scale)
        return value if top is value.top else Quotient.reduced(top, bottom)
