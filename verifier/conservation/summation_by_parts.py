"""Summation by parts: a formula as a divergence, plus terms that each start at the base point.

A term T differs from its shift by a difference, T[i+1] - T. So every term can be moved until its
first factor lies at the base point. A polynomial is a divergence exactly if the moved terms cancel.
Formulas are in the normal form of the lattice, in which a constant step is one symbol.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from itertools import permutations
from typing import NamedTuple

from verifier import effort
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.field import Field
from verifier.exact.linear_inequalities import follows
from verifier.exact.quotients import Quotient
from verifier.expressions.conditions import Condition, linear_form
from verifier.expressions.substitution import abbreviated, substitute
from verifier.expressions.tree import (
    MINUS_ONE,
    ONE,
    ZERO,
    Expr,
    Index,
    Power,
    Product,
    Sum,
    Variable,
    add,
    as_integer,
    multiply,
    parameter,
    symbols_of,
)
from verifier.lattice.reading import Lattice, Offset

_LARGEST_FACTORED = 600
_MOST_FACTORED, _LONGEST_COEFFICIENT = 80, 200


class Factor(NamedTuple):
    offset: Offset
    atom: int
    """A value, or a formula that is not multiplied out, by its place in the table of them."""


Monomial = tuple[tuple[Factor, int], ...]
Terms = dict[Monomial, Quotient]
"""The coefficients hold everything but the values that are summed over."""


def monomial_product(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for factor, k in second:
        powers[factor] = powers.get(factor, 0) + k
    return tuple(sorted(item for item in powers.items() if item[1]))


def add_term(terms: Terms, monomial: Monomial, coefficient: Quotient) -> None:
    total = terms[monomial] + coefficient if monomial in terms else coefficient
    if total.is_zero:
        terms.pop(monomial, None)
    else:
        terms[monomial] = total


class Summation:
    """Summation by parts. Products are multiplied out only with `expands`. Raises TooLarge."""

    def __init__(
        self, lattice: Lattice, expands: bool, is_value: Callable[[Expr], bool] | None = None
    ):
        self.lattice, self._expands = lattice, expands
        self._is_value = is_value or lattice.space.has_dependent
        known = lattice.case.parameter_assumptions
        self.field, self._comparing = Field(known, symbols=32), Field(known, symbols=48)
        self._atoms: list[Expr] = []
        self._places: dict[object, int] = {}
        self._terms: dict[Expr, Terms] = {}
        self._shifted: dict[tuple[object, Offset], Quotient] = {}

    def _has_values(self, expr: Expr) -> bool:
        return any(map(self._is_value, expr.leaves))

    def factor(self, expr: Expr) -> Factor:
        values = (z for z in symbols_of(Variable, [expr]) if self._is_value(z))
        offset = min(map(self.lattice.offset_of, values))
        base = self.lattice.moved(expr, tuple(-k for k in offset))
        key = self._comparing.value(base).key if self._expands and base.args else base
        if key not in self._places:
            self._places[key] = len(self._atoms)
            self._atoms.append(base)
        return Factor(offset, self._places[key])

    def terms(self, expr: Expr) -> Terms:
        """The terms of a formula in the lattice's normal form. Callers must not change them."""
        if expr not in self._terms:
            self._terms[expr] = self._split(expr)
        return self._terms[expr]

    def _split(self, expr: Expr) -> Terms:
        one = self.field.ring.one
        if not self._has_values(expr):
            value = self.field.value(expr)
            return {} if value.is_zero else {(): value}
        if isinstance(expr, Sum):
            found: Terms = {}
            for monomial, coefficient in (
                item for e in expr.args for item in self.terms(e).items()
            ):
                add_term(found, monomial, coefficient)
            return found
        if isinstance(expr, Product) and (cancelled := _cancelled(expr)) is not expr:
            return self.terms(cancelled)
        if isinstance(expr, Product):
            inner = list(filter(self._has_values, expr.args))
            if self._expands or len(inner) == 1:
                return reduce(self.product, map(self.terms, expr.args))
            outer = multiply(*(factor for factor in expr.args if factor not in inner))
            return self.product(self.terms(outer), {((self.factor(multiply(*inner)), 1),): one})
        whole = as_integer(expr.exponent) if isinstance(expr, Power) else None
        if whole and whole > 0 and self._expands:
            return reduce(self.product, [self.terms(expr.args[0])] * whole)
        if whole and self._expands:
            return {((self.factor(expr.args[0]), whole),): one}
        return {((self.factor(expr), 1),): one}

    def product(self, first: Terms, second: Terms) -> Terms:
        if len(first) * len(second) > effort.MOST_SUMMATION_PRODUCTS:
            raise TooLarge
        found: Terms = {}
        for a, left in first.items():
            for b, right in second.items():
                add_term(found, monomial_product(a, b), self.field.ring.normal(left * right))
        return found

    def _moved(self, monomial: Monomial, value: Quotient, by: Offset) -> tuple[Monomial, Quotient]:
        moved = tuple(
            (Factor(tuple(map(int.__add__, factor.offset, by)), factor.atom), k)
            for factor, k in monomial
        )
        if any(by) and any(map(self.lattice.varies, self.field.leaves(value))):
            if (key := (value.key, by)) not in self._shifted:
                written = self.field.write.expanded(value)
                self._shifted[key] = self.field.value(self.lattice.moved(written, by))
            value = self._shifted[key]
        return moved, value

    def remainder(self, terms: Terms) -> Terms:
        """What is left modulo divergences."""
        found: Terms = {}
        for monomial, value in terms.items():
            back = tuple(-k for k in monomial[0][0].offset) if monomial else ()
            add_term(found, *self._moved(monomial, value, back))
        return found

    def flux(self, terms: Terms) -> list[Expr]:
        """A flux whose divergence is the terms less their remainder."""
        count = len(self.lattice.across)
        found: list[Terms] = [{} for _ in range(count)]
        for monomial, value in terms.items():
            for axis, k in enumerate(monomial[0][0].offset if monomial else ()):
                back = tuple(int(i == axis) * (-1 if k > 0 else 1) for i in range(count))
                for _ in range(abs(k)):
                    if k < 0:
                        add_term(found[axis], monomial, -value)
                    monomial, value = self._moved(monomial, value, back)
                    if k > 0:
                        add_term(found[axis], monomial, value)
        return list(map(self.short, found))

    def monomial(self, monomial: Monomial) -> Expr:
        factors = ((self.lattice.moved(self._atoms[f.atom], f.offset), k) for f, k in monomial)
        return multiply(*(atom**k for atom, k in factors))

    def written(self, terms: Mapping[Monomial, Quotient]) -> Expr:
        write = self.field.write
        return add(*(write.factored(value) * self.monomial(own) for own, value in terms.items()))

    def short(self, terms: Terms) -> Expr:
        """The shortest of some ways to write it."""
        if any(value.terms > _LONGEST_COEFFICIENT for value in terms.values()):
            write = self.field.write
            return add(*(write.expanded(z) * self.monomial(own) for own, z in terms.items()))
        options = [self.written(terms), self._grouped(terms)]
        atoms = (self._atoms[factor.atom] for monomial in terms for factor, _ in monomial)
        is_small = len(terms) <= _MOST_FACTORED and options[0].size <= _LARGEST_FACTORED
        if is_small and not any(atom.args for atom in atoms):
            options.append(Field(symbols=48).simplified(options[0]))
        return min(options, key=lambda option: option.size)

    def _grouped(self, terms: Terms) -> Expr:
        """Terms whose coefficients differ by a number share one bracket."""
        groups: list[tuple[Quotient, list[Expr]]] = []
        for monomial, value in terms.items():
            alike = (group for group in groups if group[0].terms == value.terms)
            ratios = ((own, (value / first).as_fraction()) for first, own in alike)
            own, ratio = next((pair for pair in ratios if pair[1]), (None, None))
            if own is not None and ratio:
                own.append(ratio * self.monomial(monomial))
            else:
                groups.append((value, [self.monomial(monomial)]))
        return add(*(self.field.write.factored(value) * add(*own) for value, own in groups))

    def is_plain(self, terms: Terms) -> bool:
        """Whether it is a polynomial in the values, and rational in the lattice."""
        factors = (item for monomial in terms for item in monomial)
        ring = self.field.ring
        slots = {
            s for z in terms.values() for part in (z.top, z.bottom) for s in ring.degrees(part)
        }
        if any(ring.atoms[slot].is_kink for slot in slots):  # Each side has laws of its own.
            return False
        atoms = (ring.generator(slot) for slot in slots if ring.atoms[slot].args)
        if any(isinstance(z, (Variable, Index)) for atom in atoms for z in self.field.leaves(atom)):
            return False
        return all(k > 0 and not self._atoms[factor.atom].args for factor, k in factors)

    def vanishes(self, terms: Terms) -> bool:
        """Whether the terms add up to 0, also by relations between unexpanded factors."""
        return not terms or self._comparing.is_zero(self.written(terms))


@lru_cache(maxsize=5_000)
def divisors(expr: Expr) -> tuple[Expr, ...]:
    """The sums that the terms of a formula are divided by."""
    if isinstance(expr, (Sum, Product)):
        return tuple(dict.fromkeys(own for arg in expr.args for own in divisors(arg)))
    is_inverse = isinstance(expr, Power) and expr.exponent is MINUS_ONE
    return expr.args[:1] if is_inverse and isinstance(expr.args[0], Sum) else ()


def _cancelled(product: Expr) -> Expr:
    """Take a factor into a bracket whose terms it divides, as in a discrete gradient."""
    for factor, other in permutations(product.args, 2):
        if isinstance(factor, Sum) and factor in divisors(other):
            rest = list(product.args)
            rest.remove(factor)
            rest.remove(other)
            terms = other.args if isinstance(other, Sum) else ()
            return multiply(*rest, add(*(factor * term for term in terms)) if terms else ONE)
    return product


def flux_of(lattice: Lattice, expr: Expr) -> tuple[list[Expr], Expr] | None:
    """A flux, and a source free of the solution that is left beside its divergence."""
    expr = lattice.geometry.normal(expr)
    for expands in (False, True):
        summation = Summation(lattice, expands)
        terms = summation.terms(expr)
        rest = summation.remainder(terms)
        source = summation.written({(): rest.pop(())}) if () in rest else ZERO
        if not rest or (expands and summation.vanishes(rest)):
            return _without_positions(lattice, summation.flux(terms), source)
    return None


def _without_positions(lattice: Lattice, flux: list[Expr], source: Expr) -> tuple[list[Expr], Expr]:
    """Move to the flux what summation by parts finds in the positions of free nodes."""
    summation = Summation(lattice, expands=True, is_value=lattice.is_free)
    terms = summation.terms(source)
    of_nodes = summation.flux(terms)
    if any(_grows_at_rest(lattice, own) for own in of_nodes):
        return flux, source
    return summed(flux, of_nodes), summation.written(summation.remainder(terms))


def _grows_at_rest(lattice: Lattice, flux: Expr) -> bool:
    """Whether it depends on the place although the nodes rest, as the sum of a source does."""
    nodes = list(filter(lattice.is_free, symbols_of(Variable, [flux])))
    still = {z: lattice.space.at(z.name, lattice.as_shift(lattice.offset_of(z))) for z in nodes}
    moved = {z: still[z] + parameter(f"({z.name})") for z in nodes}
    here, there = (substitute(flux, dict(own.items())) for own in (still, moved))
    try:
        return not Field(symbols=2 * len(flux.leaves)).is_zero(there - here)
    except NoValue:
        return False


def summed(first: Iterable[Expr], second: Iterable[Expr]) -> list[Expr]:
    return [a + b for a, b in zip(first, second, strict=True)]


def implies(lattice: Lattice, known: Iterable[Condition], needed: Iterable[Condition]) -> bool:
    """Whether the conditions are seen to follow, on the lattice."""

    def has_values(expr: Expr) -> bool:
        return any(map(lattice.is_free, expr.leaves)) or lattice.space.has_dependent(expr)

    normal = lattice.geometry.normal
    given = dict.fromkeys(condition.map(normal) for condition in known)
    rest = [own for c in needed if (own := c.map(normal)) not in given]
    symbols = frozenset[Expr]().union(*(condition.expr.leaves for condition in rest))
    related = [
        c
        for c in given
        if c.expr.leaves <= symbols or linear_form(c.expr) or not has_values(c.expr)
    ]
    try:
        field = Field(related if rest else ())
        return all(follows(field, condition) for condition in rest)
    except (Contradiction, NoValue):
        return False


def shown(lattice: Lattice, expr: Expr) -> str:
    """The formula as text, with the file's own names for the steps."""
    steps = dict(lattice.geometry.differences)
    for name, value in reversed(list(lattice.case.definitions.items())):
        if linear_form(value) and (symbol := lattice.geometry.normal(value)) in steps:
            steps[symbol] = parameter(name)
    return abbreviated(substitute(expr, steps), lattice.case.abbreviations)
