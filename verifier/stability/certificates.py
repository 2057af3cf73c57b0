"""Cheap proofs that a factor of the amplification polynomial is stable in a region.

They ask only for signs of polynomials in the parameters, one at a time, so that the wave numbers
need not be eliminated. They hold at almost all points of the region. That is enough for its open
cells, as the stable points form a closed set. Where they fail, nothing follows.
"""

from collections.abc import Callable
from dataclasses import replace
from math import prod

from flint import fmpq

from verifier import effort
from verifier.errors import TooLarge
from verifier.stability.cylindrical_decomposition import (
    Poly,
    coefficients,
    distinct,
    put,
    put_quotient,
)
from verifier.stability.radical_signs import SignOf
from verifier.stability.region_signs import RegionSigns, common
from verifier.stability.root_conditions import RootCondition, RootProblem
from verifier.stability.runge_kutta_steps import is_bounded_step
from verifier.stability.schur_cohn import Complex
from verifier.stability.stencil_weights import is_dominated, is_sum_of_squares, stencils


class Certificates:
    def __init__(self, problem: RootProblem, is_inside: Callable[[SignOf], bool]):
        self._problem, self._signs = problem, RegionSigns(problem, is_inside)
        self._sign, self.samples = self._signs.of, self._signs.samples

    def is_stable(self, factor: tuple[Complex, ...]) -> bool:
        try:
            layers = stencils(factor, self._problem.waves)
            by_weights = (is_dominated, is_sum_of_squares, is_bounded_step)
            if layers and any(own(layers, self._signs) for own in by_weights):
                return True
            conditions = replace(self._problem, factors=(factor,)).root_conditions
            return all(map(self._holds, conditions))
        except TooLarge:
            return False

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
        return common(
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
        return common(
            self._sign_by_coefficients(own, 0) or self._signs.with_waves(own) for own in lines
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
        if not common(map(self._sign, (terms[0], terms[-1]))):
            return 0
        if (found := common(map(self._sign, terms))) or cuts == effort.MOST_CERTIFICATE_CUTS:
            return found
        t = waves[cuts % len(waves)]
        wave, one = poly.context().gen(t), poly**0
        halves = (put_quotient(poly, t, wave, wave + 1), put_quotient(poly, t, wave + 1, one))
        return common(self._sign_by_coefficients(half, cuts + 1) for half in halves)
