"""Cheap proofs that a factor of the amplification polynomial is stable in a region.

They ask only for signs of polynomials in the parameters, one at a time, so that the wave numbers
need not be eliminated. They hold at almost all points of the region. That is enough for its open
cells, as the stable points form a closed set. Where they fail, nothing follows.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from math import prod

from verifier import effort
from verifier.errors import TooLarge
from verifier.stability.cylindrical_decomposition import (
    Point,
    Poly,
    Tower,
    coefficients,
    put_quotient,
)
from verifier.stability.radical_signs import SignOf, at_point, polynomials, sign, signed
from verifier.stability.root_conditions import RootCondition, RootProblem
from verifier.stability.schur_cohn import Complex


class Certificates:
    def __init__(self, problem: RootProblem, is_inside: Callable[[SignOf], bool]):
        self._problem, self._is_inside = problem, is_inside
        self._signs: dict[str, int] = {}
        self.samples = list(self._points(()))
        """A point in each open cell of the region."""

    def is_stable(self, factor: tuple[Complex, ...]) -> bool:
        try:
            if self._is_dominated(factor):
                return True
            conditions = replace(self._problem, factors=(factor,)).root_conditions
            return all(map(self._holds, conditions))
        except TooLarge:
            return False

    def _points(self, polys: Sequence[Poly]) -> Iterator[Point]:
        problem = self._problem
        tower = Tower([*problem.boundaries, *polys], problem.parameters, problem.positive)
        return (point for point in tower.points({}) if self._is_inside(at_point(point)))

    def _sign(self, poly: Poly) -> int:
        """The sign that a polynomial in the parameters has in all open cells, or else 0."""
        if (key := str(poly)) not in self._signs:
            if len(self._signs) == effort.MOST_CERTIFICATE_SIGNS:
                raise TooLarge
            formula = signed(poly, self._problem.radicals)
            signs = {sign(formula, at_point(point)) for point in self.samples}
            if len(signs) == 1:
                points = self._points(list(polynomials(formula)))
                signs.update(sign(formula, at_point(point)) for point in points)
            self._signs[key] = signs.pop() if len(signs) == 1 else 0
        return self._signs[key]

    def _is_dominated(self, factor: tuple[Complex, ...]) -> bool:
        """The maximum principle: one weight of the newest layer is as large as all the others.

        For |g| > 1 its term is then larger than their sum, as the older layers have lower powers.
        """
        layers = _weights(factor, self._problem.waves)
        if any(not z.imaginary.is_zero() for layer in layers for z in layer):
            return False
        sizes = [[z.real * self._sign(z.real) for z in layer] for layer in layers]
        if any(size.is_zero() for layer in sizes for size in layer):
            return False
        total = sum((size for layer in sizes for size in layer), factor[0].real * 0)
        margins = [2 * size - total for size in sizes[-1]]
        return any(margin.is_zero() or self._sign(margin) > 0 for margin in margins)

    def _holds(self, condition: RootCondition) -> bool:
        """Whether no mode makes it negative: its factors keep signs, whose product is 1."""
        content, factors = condition.poly.factor()
        odd = [f for f, power in factors if power % 2]
        waves = self._problem.waves
        free = [f for f in odd if all(f.degrees()[t] == 0 for t in waves)]
        signs = [self._sign(prod(free, start=condition.poly.context().constant(content)))]
        for factor in odd:
            if factor not in free and all(signs):
                signs.append(self._sign_on_modes(factor, condition.squared))
        return prod(signs) > 0

    def _sign_on_modes(self, poly: Poly, squared: frozenset[int]) -> int:
        orthants = [poly]
        for t in set(self._problem.waves) - squared:
            orthants += [put_quotient(own, t, -own.context().gen(t), own**0) for own in orthants]
        return _common(self._sign_by_coefficients(own, 0) for own in orthants)

    def _sign_by_coefficients(self, poly: Poly, cuts: int) -> int:
        """The sign for all positive values of the waves, by Descartes's rule, or else 0.

        Coefficients of one sign prove it. Otherwise a wave is cut at 1, and each half is mapped
        onto the positive numbers again.
        """
        waves = [t for t in self._problem.waves if poly.degrees()[t] > 0]
        terms = [poly]
        for t in waves:
            terms = [c for own in terms for c in coefficients(own, t) if not c.is_zero()]
        # The first and the last decide near corners of the modes, which no cut removes.
        if not _common(map(self._sign, (terms[0], terms[-1]))):
            return 0
        if (found := _common(map(self._sign, terms))) or cuts == effort.MOST_CERTIFICATE_CUTS:
            return found
        t = waves[cuts % len(waves)]
        wave, one = poly.context().gen(t), poly**0
        halves = (put_quotient(poly, t, wave, wave + 1), put_quotient(poly, t, wave + 1, one))
        return _common(self._sign_by_coefficients(half, cuts + 1) for half in halves)


def _common(signs: Iterator[int]) -> int:
    """The sign that all have, or else 0."""
    first = next(signs)
    return first if first and all(own == first for own in signs) else 0


def _weights(factor: tuple[Complex, ...], waves: Sequence[int]) -> list[list[Complex]]:
    """The stencil of each layer, without zeros. As t = -I*(z - 1)/(z + 1), z is exp(I*k) again."""
    layers = [[z] for z in factor]
    for t in waves:
        degree = max(int(part.degrees()[t]) for layer in layers for z in layer for part in z)
        layers = [[w for z in layer for w in _along(z, t, degree)] for layer in layers]
    return [[z for z in layer if not z.is_zero] for layer in layers]


def _along(value: Complex, t: int, degree: int) -> list[Complex]:
    z, zero = value.real.context().gen(t), value.real * 0
    total = Complex(zero, zero)
    for k, own in enumerate(_by_powers(value, t)):
        for _ in range(k % 4):
            own = Complex(own.imaginary, -own.real)
        total = total.minus(own.times(Complex(-((z - 1) ** k) * (z + 1) ** (degree - k), zero)))
    return _by_powers(total, t)


def _by_powers(value: Complex, t: int) -> list[Complex]:
    parts = (coefficients(part, t) for part in value)
    return [Complex(*own) for own in zip_longest(*parts, fillvalue=value.real * 0)]
