"""Cheap proofs that a factor of the amplification polynomial is stable in a region.

They ask only for signs of polynomials in the parameters, one at a time, so that the wave numbers
need not be eliminated. They hold at almost all points of the region. That is enough for its open
cells, as the stable points form a closed set. Where they fail, nothing follows.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from math import prod

from flint import fmpq

from verifier import effort
from verifier.errors import TooLarge
from verifier.stability.cylindrical_decomposition import (
    Point,
    Poly,
    Tower,
    coefficients,
    distinct,
    put,
    put_quotient,
)
from verifier.stability.radical_signs import SignOf, at_point, polynomials, sign, signed
from verifier.stability.root_conditions import RootCondition, RootProblem
from verifier.stability.schur_cohn import Complex

Offset = tuple[int, ...]
Stencil = Mapping[Offset, Poly]


class Certificates:
    def __init__(self, problem: RootProblem, is_inside: Callable[[SignOf], bool]):
        self._problem, self._is_inside = problem, is_inside
        self._signs: dict[str, int] = {}
        self.samples = list(self._points(()))
        """A point in each open cell of the region."""

    def is_stable(self, factor: tuple[Complex, ...]) -> bool:
        try:
            layers = _weights(factor, self._problem.waves)
            is_real = all(z.imaginary.is_zero() for layer in layers for z in layer.values())
            stencils = [{at: z.real for at, z in layer.items()} for layer in layers]
            if is_real and (self._is_dominated(stencils) or self._is_within_ellipses(stencils)):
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

    def _sizes(self, weights: Iterable[Poly]) -> list[Poly] | None:
        """Their absolute values, if each keeps its sign."""
        signed_weights = [(own, self._sign(own)) for own in weights if not own.is_zero()]
        return [own * k for own, k in signed_weights] if all(k for _, k in signed_weights) else None

    def _is_not_negative(self, poly: Poly) -> bool:
        return poly.is_zero() or self._sign(poly) > 0

    def _is_dominated(self, layers: Sequence[Stencil]) -> bool:
        """The maximum principle: one weight of the newest layer is as large as all the others.

        For |g| > 1 its term is then larger than their sum, as the older layers have lower powers.
        """
        sizes = self._sizes(weight for layer in layers for weight in layer.values())
        if sizes is None:
            return False
        total = sum(sizes[1:], sizes[0])
        return any(self._is_not_negative(2 * size - total) for size in sizes[-len(layers[-1]) :])

    def _is_within_ellipses(self, layers: Sequence[Stencil]) -> bool:
        """For an explicit step, b*g = w + sum(p*cos + I*q*sin), over pairs of opposite points.

        With P = sum(|p|) and S = |w| + P, Cauchy's inequality bounds the square of the real part by
        S*(|w| + sum(|p|*cos^2)), and that of the other by T*sum(|p|*sin^2), for T = sum(q^2/|p|).
        So |b*g|^2 <= S*|w| + max(S, T)*P.
        """
        if len(layers) != 2 or len(layers[1]) != 1:
            return False
        ((centre, b),), zero = layers[1].items(), next(iter(layers[1].values())) * 0
        pairs: dict[Offset, tuple[Poly, Poly]] = {}
        for at, weight in layers[0].items():
            opposite = tuple(2 * c - k for c, k in zip(centre, at, strict=True))
            if at != centre:
                other = layers[0].get(opposite, zero)
                pairs.setdefault(max(at, opposite), (weight + other, weight - other))
        even, middle = (
            self._sizes(p for p, _ in pairs.values()),
            self._sizes([layers[0].get(centre, zero)]),
        )
        if even is None or middle is None or len(even) < len(pairs):
            return False
        w, outer, common = sum(middle, zero), sum(even, zero), prod(even, start=b**0)
        odd = sum(
            (q**2 * (common / p) for p, (_, q) in zip(even, pairs.values(), strict=True)), zero
        )
        # The second is multiplied by the product of the |p|, which is positive.
        margins = b**2 - (w + outer) ** 2, (b**2 - (w + outer) * w) * common - odd * outer
        return all(map(self._is_not_negative, margins))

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
        return _common(
            self._sign_by_coefficients(own, 0) or self._sign_on_rays(own, squared)
            for own in distinct(orthants)
        )

    def _sign_on_rays(self, poly: Poly, squared: frozenset[int]) -> int:
        """The sign that all its parts of one degree in the waves have, or else 0.

        A bound that is sharp for long waves in one direction is so in the lowest part alone, and
        that has one variable less.
        """
        waves = [t for t in self._problem.waves if poly.degrees()[t] > 0]
        if len(waves) < 2:
            return 0
        parts: dict[int, dict[tuple[int, ...], fmpq]] = {}
        for powers, coefficient in poly.terms():
            degree = sum(int(powers[t]) * (2 if t in squared else 1) for t in waves)
            parts.setdefault(degree, {})[powers] = coefficient
        ring = poly.context()
        lines = (put(ring.from_dict(parts[k]), {waves[0]: fmpq(1)}) for k in sorted(parts))
        return _common(
            self._sign_by_coefficients(own, 0) or self._sign_by_cells(own) for own in lines
        )

    def _sign_by_cells(self, poly: Poly) -> int:
        """The sign in all open cells of the parameters and of positive waves, or else 0."""
        problem = self._problem
        formula = signed(poly, problem.radicals)
        waves = [t for t in problem.waves if poly.degrees()[t] > 0]
        polys, order = [*problem.boundaries, *polynomials(formula)], [*problem.parameters, *waves]
        tower = Tower(polys, order, problem.positive | set(waves))
        bases = tower.points({}, len(problem.parameters))
        inside = (base for base in bases if self._is_inside(at_point(base)))
        return _common(
            sign(formula, at_point(own)) for base in inside for own in tower.points(base)
        )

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


def _weights(factor: tuple[Complex, ...], waves: Sequence[int]) -> list[dict[Offset, Complex]]:
    """The stencil of each layer, without zeros. As t = -I*(z - 1)/(z + 1), z is exp(I*k) again."""
    layers: list[dict[Offset, Complex]] = [{(): z} for z in factor]
    for t in waves:
        parts = (part for layer in layers for z in layer.values() for part in z)
        degree = max(int(part.degrees()[t]) for part in parts)
        layers = [
            {(*at, k): w for at, z in layer.items() for k, w in enumerate(_along(z, t, degree))}
            for layer in layers
        ]
    return [{at: z for at, z in layer.items() if not z.is_zero} for layer in layers]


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
