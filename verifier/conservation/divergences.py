"""Writing a formula as a divergence in all directions, as pr V[L] is for a variational symmetry.

The part along a continuous variable comes from an ansatz, the rest from summation by parts, and
what is left without the solution is summed in closed form. Nothing here is trusted: the caller
proves the identity.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from math import factorial

from verifier import effort
from verifier.conservation.summation_by_parts import Summation, flux_of, summed
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.exact.linear_algebra import combination
from verifier.expressions.derivatives import gradient
from verifier.expressions.rates import rates_in, without_rate
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Parameter,
    Product,
    Sum,
    Variable,
    add,
    index,
    leaves_of,
    multiply,
    symbols_of,
)
from verifier.expressions.variations import euler_operator
from verifier.lattice.reading import Lattice


class WholeLattice(Lattice):
    """The reading in which no index is time, so that sums go along them all."""

    @cached_property
    def _named_time(self) -> int:
        return len(self.space.indices)


def divergence_parts(lattice: WholeLattice, expr: Expr, first: str) -> dict[str, Expr] | None:
    """B for each index and continuous variable. A source goes along `first`, if it can."""
    space, geometry = lattice.space, lattice.geometry
    expr = substitute(expr, {z: ZERO for z in rates_in([expr]) if z.unknown in space.resting})
    for simplifies in (False, True):
        with suppress(TooLarge, NoValue):
            rest = geometry.normal(expr)
            rest = _field(lattice).simplified(rest) if simplifies else rest
            parts = _along_continuous(lattice, rest) if space.continuous else {}
            if parts is None:
                continue
            rest -= add(*(space.rate(part, name) for name, part in parts.items()))
            if (found := flux_of(lattice, rest)) is None:
                continue
            fluxes, source = _with_positions(lattice, *found)
            parts |= dict(zip(space.indices, fluxes, strict=True))
            if (sums := _sums_of(lattice, source, first)) is not None:
                return {k: geometry.restored(b + sums.get(k, ZERO)) for k, b in parts.items()}
    return None


def _field(lattice: Lattice) -> Field:
    return Field(lattice.case.parameter_assumptions, symbols=48)


def _terms(field: Field, expr: Expr) -> Sequence[Expr]:
    value = field.value(expr)
    whole = field.write.termwise(value) if len(value.bottom) == 1 else field.write.factored(value)
    return whole.args if isinstance(whole, Sum) else [whole] * (whole is not ZERO)


def _with_positions(lattice: Lattice, flux: list[Expr], source: Expr) -> tuple[list[Expr], Expr]:
    """Here a part may well grow with the place, as g*t does for a falling body."""
    summation = Summation(lattice, expands=True, is_value=lattice.is_free)
    terms = summation.terms(source)
    return summed(flux, summation.flux(terms)), summation.written(summation.remainder(terms))


def _along_continuous(lattice: WholeLattice, expr: Expr) -> dict[str, Expr] | None:
    """Parts whose derivatives leave a sum of differences, by undetermined coefficients."""
    space, field = lattice.space, _field(lattice)
    axes, guesses = range(len(space.indices)), dict[tuple[str, Expr], None]()

    def slopes(formula: Expr) -> dict[Expr, Expr]:
        found = euler_operator(space, formula, axes).items()
        return {z: lattice.geometry.normal(e) for z, e in found if space.has_dependent(z)}

    wanted, sources = slopes(expr), [expr]
    for _ in range(effort.MOST_INTEGRATIONS_BY_PARTS):
        changes = [slopes(space.rate(guess, name)) for name, guess in guesses]
        values = leaves_of(z for own in (wanted, *changes) for z in own)
        vectors = [[own.get(z, ZERO) for z in values] for own in (wanted, *changes)]
        varying = [
            z for z in leaves_of(e for v in vectors for e in v) if not isinstance(z, Parameter)
        ]
        weights = combination(field, vectors[0], vectors[1:], varying) if values else []
        if weights is not None:
            chosen = list(zip(guesses, weights, strict=False))
            return {t: add(*(w * b for (k, b), w in chosen if k == t)) for t in space.continuous}
        terms = (term for source in sources for term in _terms(field, source))
        new = dict.fromkeys(own for term in terms for own in _integrals(lattice, field, term))
        sources = [space.rate(guess, name) for name, guess in new if (name, guess) not in guesses]
        guesses |= new
        if len(guesses) > effort.MOST_INTEGRAL_GUESSES:
            break
    return None


def _integrals(lattice: Lattice, field: Field, term: Expr) -> Iterator[tuple[str, Expr]]:
    """Formulas whose derivative may have this term in it, each moved to start at the base point."""
    for value in rates_in([term]):
        for name in dict.fromkeys(value.rates):
            lower, slope = without_rate(value, name), gradient(term)[value]
            turned = gradient(slope).get(lower, ZERO)  # cos(u) for sin(u)*u_t
            for own in (
                g for guess in (slope * lower, slope, turned) for g in _terms(field, guess)
            ):
                factors = own.args if isinstance(own, Product) else (own,)
                bare = multiply(
                    *(f for f in factors if not all(isinstance(z, Parameter) for z in f.leaves))
                )
                values = list(filter(lattice.space.has_dependent, symbols_of(Variable, [bare])))
                if values:
                    back = min(z.shift for z in values)
                    yield name, lattice.moved(bare, tuple(-k for k in back))


def _sums_of(lattice: WholeLattice, source: Expr, first: str) -> dict[str, Expr] | None:
    """A formula without the solution as a divergence, term by term."""
    space, field, found = lattice.space, _field(lattice), dict[str, Expr]()
    directions = dict.fromkeys([first, *space.continuous, *space.indices])
    for term in _terms(field, source):
        sums = ((name, _sum_along(lattice, field, term, name)) for name in directions)
        name, total = next((own for own in sums if own[1]), (first, None))
        if total is None:
            return None
        found[name] = found.get(name, ZERO) + total
    return {name: field.simplified(total) for name, total in found.items()}


def _sum_along(lattice: WholeLattice, field: Field, term: Expr, name: str) -> Expr | None:
    """For a polynomial, or one times r^n. Each series ends, as an operator in it is nilpotent."""
    space, orders = lattice.space, range(effort.MOST_SUMMED_DEGREE)
    if name in space.continuous:
        rates = [space.rate(term, *[name] * k) for k in orders]
        if not field.is_zero(rates[-1]):
            return None
        return add(*(-((-space.at(name)) ** (k + 1)) / factorial(k + 1) * rates[k] for k in orders))
    axis = space.indices.index(name)

    def onward(expr: Expr) -> Expr:
        return lattice.moved(expr, space.along(axis))

    factors = term.args if isinstance(term, Product) else (term,)
    ratios = (field.simplified(onward(own) / own) for own in factors)
    ratio = field.simplified(multiply(*(r for r in ratios if field.is_zero(onward(r) - r))))
    for root in dict.fromkeys([ONE, -ONE, ratio]):
        powers = [term]  # (S - root)^k of the term
        while len(powers) <= len(orders) and powers[-1] is not ZERO:
            powers.append(field.simplified(onward(powers[-1]) - root * powers[-1]))
        if powers[-1] is ZERO and root is not ONE:
            return add(*(-own / (1 - root) ** (k + 1) for k, own in enumerate(powers)))
        if powers[-1] is ZERO:
            count, total, weight = _counter(lattice, axis), ZERO, -ONE
            for k, own in enumerate(powers):
                weight *= -(count + k) / (k + 1)
                total += weight * own
            return total
    return None


def _counter(lattice: Lattice, axis: int) -> Expr:
    """A formula that grows by 1 along an index: a position over its step, or the index."""
    for (name, own), step in lattice.geometry.steps.items():
        if own == axis and step is not ZERO:
            return lattice.space.at(name) / step
    return index(lattice.space.indices[axis])
