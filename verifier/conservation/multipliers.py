"""Multipliers L with change = sum(L*E) + a divergence, by undetermined coefficients.

Modulo divergences that is a sparse linear system, with an equation for each monomial.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement, product
from math import comb
from random import Random
from typing import NamedTuple

from verifier import effort
from verifier.conservation.explicit_schemes import Multipliers, levels
from verifier.conservation.summation_by_parts import (
    Factor,
    Monomial,
    Summation,
    Terms,
    add_term,
    divisors,
    monomial_product,
)
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.exact.linear_algebra import Row, echelon, sparse
from verifier.exact.quotients import Quotient
from verifier.expressions.tree import ONE, ZERO, Expr, Variable, leaves_of, multiply, symbols_of
from verifier.lattice.reading import Lattice


class MultiplierTerm(NamedTuple):
    """One term of the multiplier of an equation, taken `time` layers on."""

    label: str
    time: int
    divisor: Expr
    """Of the equation, and a factor of this term; or 1."""
    monomial: Monomial
    weight: Quotient


class Ansatz:
    """Multipliers with undetermined coefficients, for changes that use the values of `scope`."""

    def __init__(self, lattice: Lattice, scope: Expr, past: int):
        self.lattice = lattice
        self.summation = Summation(lattice, expands=True)
        self._scope = [z for z in symbols_of(Variable, [scope]) if lattice.space.has_dependent(z)]
        layers, origin = levels(lattice, scope), (0,) * len(lattice.across)
        self.equations: dict[tuple[str, int], Expr] = {}
        for label, equation in lattice.equations.items():
            own = levels(lattice, equation)
            latest = layers[-1] - own[-1]
            for time in range(min(layers[0] - own[0] - past, latest), latest + 1):
                self.equations[label, time] = lattice.moved(equation, origin, time)

    def candidates(
        self, degree: int, weights: Callable[[Terms], list[Quotient]]
    ) -> list[MultiplierTerm]:
        """Monomials in the values near each equation. Raises TooLarge."""
        found: list[MultiplierTerm] = []
        for (label, time), equation in self.equations.items():
            factors = list(map(self.summation.factor, self._near(equation))) if degree else []
            own = weights(self.summation.terms(equation))
            unknowns = len(found) + comb(len(factors) + degree, degree) * len(own)
            if unknowns > effort.MOST_ANSATZ_UNKNOWNS:
                raise TooLarge
            for monomial, weight in product(monomials(factors, degree), own):
                found.append(MultiplierTerm(label, time, ONE, monomial, weight))
            for divisor in filter(self.lattice.space.has_dependent, divisors(equation)):
                found += (MultiplierTerm(label, time, divisor, (), weight) for weight in own)
        return sorted(found, key=lambda own: sum(k for _, k in own.monomial))

    def _near(self, equation: Expr) -> list[Expr]:
        """The values that a multiplier may use: as far as the equation or the scope reaches."""
        lattice = self.lattice
        own = [z for z in symbols_of(Variable, [equation]) if lattice.space.has_dependent(z)]
        ranges = []
        for axis in lattice.across:
            reach = [z.shift[axis] for z in self._scope] or [0]
            places = [z.shift[axis] for z in own] + [
                max(reach) - min(reach),
                min(reach) - max(reach),
            ]
            ranges.append(range(min(places), max(places) + 1))
        layers = sorted({(z.name, levels(lattice, z)[0]) for z in (*own, *self._scope)})
        offsets = sorted(product(*ranges), key=lambda offset: sum(map(abs, offset)))
        return [
            lattice.space.value(name, lattice.as_shift(offset, time))
            for offset in offsets
            for name, time in layers
        ]

    def column(self, candidate: MultiplierTerm) -> Terms:
        equation = self.summation.terms(
            candidate.divisor * self.equations[candidate.label, candidate.time]
        )
        return self.summation.product({candidate.monomial: candidate.weight}, equation)

    def rows(self, columns: Sequence[Terms]) -> Iterator[Row]:
        """The columns must cancel at every position. A source gives no row."""
        field, by_monomial = self.summation.field, dict[Monomial, Row]()
        for j, column in enumerate(columns):
            for monomial, value in self.summation.remainder(column).items():
                by_monomial.setdefault(monomial, {})[j] = value
        by_monomial.pop((), None)
        for row in by_monomial.values():
            yield from for_all_values(field, row, self.lattice.varies)

    def written(self, chosen: Iterable[tuple[MultiplierTerm, Quotient]]) -> Multipliers:
        sums: dict[tuple[str, int, Expr], Terms] = {}
        for own, value in chosen:
            terms = sums.setdefault((own.label, own.time, own.divisor), {})
            add_term(terms, own.monomial, value * own.weight)
        origin, found = (0,) * len(self.lattice.across), Multipliers()
        for (label, time, divisor), terms in sums.items():
            key = label, self.lattice.as_shift(origin, time)
            found[key] = found.get(key, ZERO) + self.summation.short(terms) * divisor
        return found


def monomials(factors: Sequence[Factor], degree: int) -> Iterator[Monomial]:
    for size in range(degree + 1):
        for chosen in combinations_with_replacement(factors, size):
            found: Monomial = ()
            for factor in chosen:
                found = monomial_product(found, ((factor, 1),))
            yield found


def for_all_values(field: Field, row: Row, varies: Callable[[Expr], bool]) -> Iterator[Row]:
    """The equation at drawn values of the varying symbols, one draw for each unknown in it.

    These follow from it, and can only be fewer than all that do. What solves them is then proved.
    """
    ring, random = field.ring, Random(len(row))
    slots = {s for z in row.values() for part in (z.top, z.bottom) for s in ring.degrees(part)}
    drawn = [s for s in sorted(slots) if any(map(varies, field.leaves(ring.generator(s))))]
    if not drawn:
        yield row
    for _ in range(min(len(row), effort.MOST_DRAWS_OF_AN_EQUATION)) if drawn else ():
        point: dict[str | int, int] = {slot: random.randint(-99, 99) for slot in drawn}
        with suppress(NoValue):
            values = (
                Quotient.reduced(z.top.subs(point), z.bottom.subs(point)) for z in row.values()
            )
            yield sparse(zip(row, values, strict=True))


def _linked(rows: list[Row], column: int) -> list[Row]:
    """The rows that share unknowns with that column, directly or not. 0 solves the others."""
    users: dict[int, list[int]] = {}
    for i, row in enumerate(rows):
        for j in row:
            users.setdefault(j, []).append(i)
    reached, waiting = set[int](), [column]
    while waiting:
        for i in users.pop(waiting.pop(), ()):
            waiting += rows[i] if i not in reached else ()
            reached.add(i)
    return [rows[i] for i in sorted(reached)]


def find_multipliers(
    lattice: Lattice, change: Expr, degree: int, past: int = 0, only_positions: bool = False
) -> Multipliers | None:
    """Multipliers that make the change a divergence, or only free of position if so asked."""
    change = lattice.geometry.normal(change)
    ansatz = Ansatz(lattice, change, past)
    summation = ansatz.summation
    field, target = summation.field, summation.terms(change)
    candidates = ansatz.candidates(degree, lambda terms: _weights(summation, target, terms))
    columns = [*map(ansatz.column, candidates), target]
    if only_positions:
        columns = [_slopes(summation, column) for column in columns]
    last = len(candidates)
    reduced = echelon(sorted(_linked(list(ansatz.rows(columns)), last), key=len), field.ring.normal)
    if last in reduced:
        return None
    values: Row = {}
    for first in sorted(reduced, reverse=True):
        value = reduced[first].get(last, field.ring.zero)
        for j in reduced[first].keys() & values.keys():
            value = field.ring.normal(value - reduced[first][j] * values[j])
        values |= {} if value.is_zero else {first: value}
    return ansatz.written((candidates[j], value) for j, value in sorted(values.items()))


def _slopes(summation: Summation, terms: Terms) -> Terms:
    """How each coefficient of the remainder changes from one point to the next, diagonally."""
    lattice, field, found = summation.lattice, summation.field, Terms()
    for monomial, value in summation.remainder(terms).items():
        onward = lattice.moved(field.write.expanded(value), (1,) * len(lattice.across))
        add_term(found, monomial, field.value(onward) - value)
    return found


def _weights(summation: Summation, target: Terms, equation: Terms) -> list[Quotient]:
    """What varies in space, in the ratios of the change's coefficients to the equation's.

    Where that is a polynomial in the positions, all monomials up to its degree.
    """
    lattice, field = summation.lattice, summation.field

    def varying(terms: Terms) -> list[Quotient]:
        values = (z for z in terms.values() if any(map(lattice.varies, field.leaves(z))))
        return [field.ring.one, *{value.key: value for value in values}.values()]

    found: dict[object, Quotient] = {}
    for ours, theirs in product(varying(summation.remainder(target) | target), varying(equation)):
        for weight in _varying_parts(summation, field.ring.normal(ours / theirs)):
            found.setdefault(weight.key, weight)
    simplest = sorted(found.values(), key=lambda weight: len(weight.top) + len(weight.bottom))
    is_uneven = any(map(lattice.is_free, (z for own in simplest for z in field.leaves(own))))
    return simplest[: effort.MOST_UNEVEN_WEIGHTS] if is_uneven else simplest


def _varying_parts(summation: Summation, value: Quotient) -> Iterator[Quotient]:
    lattice, field = summation.lattice, summation.field
    ring = field.ring
    factors = [(ring.whole(f), k) for f, k in ring.factor_quotient(value)[1]]
    factors = [(f, k) for f, k in factors if any(map(lattice.varies, field.leaves(f)))]
    rest, degree, symbols = ring.one, 0, list[Expr]()
    for factor, k in factors:
        slots = [
            s
            for s in ring.degrees(factor.top)
            if lattice.varies(ring.atoms[s].node) or ring.atoms[s].args
        ]
        nodes = [ring.atoms[s].node for s in slots]
        if (
            k > 0
            and not any(ring.atoms[s].args for s in slots)
            and not any(map(lattice.is_free, nodes))
        ):
            degree += k * max(
                sum(own.get(s, 0) for s in slots) for own, _ in ring.terms(factor.top)
            )
            symbols += nodes
        else:
            rest *= factor**k
    for size in range(degree + 1):
        for chosen in combinations_with_replacement(leaves_of(symbols), size):
            yield ring.normal(rest * field.value(multiply(ONE, *chosen)))
