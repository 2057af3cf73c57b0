"""Stability as a question about real polynomials.

A mode is exp(I*k) = (1 + I*t)/(1 - I*t) along each index. That leaves out k = pi, which loses
nothing: the modes that grow form an open set.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

from flint import fmpq

from verifier.expressions.tree import Relation
from verifier.stability.cylindrical_decomposition import (
    Point,
    Poly,
    Tower,
    coefficients,
    distinct,
    is_definite,
    is_semidefinite,
    put_quotient,
    variables_in,
)
from verifier.stability.radical_signs import (
    ALLOWED,
    Radical,
    SignOf,
    Test,
    at_point,
    polynomials,
    sign,
    signed,
)
from verifier.stability.schur_cohn import Complex, schur_cohn_conditions

Region = tuple[tuple[Test, ...], ...]
"""The points that pass all tests of some one piece."""


@dataclass(frozen=True)
class Stratum:
    """A parameter that is top/bottom."""

    variable: int
    top: Poly
    bottom: Poly

    def cleared(self, poly: Poly, degree: int) -> Poly:
        """The polynomial on this stratum: with the value put in, times bottom^degree."""
        return put_quotient(poly, self.variable, self.top, self.bottom, degree)

    def keeping_sign(self, poly: Poly) -> Poly:
        degree = max(int(poly.degrees()[self.variable]), 0)
        return self.cleared(poly, degree + degree % 2)


@dataclass(frozen=True)
class Mode:
    """A Fourier mode: for each index of space t = tan(k/2), or its square."""

    values: Point
    squared: frozenset[int]


class RootCondition:
    """One polynomial that must not be negative for any mode. Raises TooLarge."""

    def __init__(self, poly: Poly, problem: RootProblem):
        waves, terms = problem.waves, list(poly.terms())
        self.squared = frozenset(t for t in waves if all(p[t] % 2 == 0 for p, _ in terms))
        halved = {
            tuple(k // 2 if i in self.squared else k for i, k in enumerate(p)): c for p, c in terms
        }
        self.poly, self._problem = poly.context().from_dict(halved), problem
        self.formula = signed(self.poly, problem.radicals)

    @cached_property
    def tower(self) -> Tower:
        """The projection that cuts the parameters into cells, each stable or not as a whole."""
        polys, waves = list(polynomials(self.formula)), self._problem.waves
        if self.formula is self.poly:
            factors = self.poly.factor()[1]
            polys = [f if k % 2 else _a_coefficient(f, waves) for f, k in factors]
        return Tower(polys, waves, self._problem.positive | self.squared)

    def failing_mode(self, point: Point) -> Mode | None:
        """The point lies in an open cell."""
        for extended in self.tower.points(point):
            for mode in self._nearby(extended):
                value = sign(self.formula, at_point(mode))
                if value < 0:
                    return Mode({t: mode[t] for t in self._problem.waves}, self.squared)
                if value > 0:
                    break
        return None

    def _nearby(self, point: Point) -> Iterator[Point]:
        """The point, and then others of its cell: it may lie on the zeros of a square factor."""
        yield point
        polys = [f for level in self.tower.levels.values() for f in level]
        signs, waves, turn = list(map(at_point(point), polys)), self._problem.waves, 1
        while True:
            turn += 1
            moved = {**point, **{t: point[t] + fmpq(1, (7 + t) ** turn) for t in waves}}
            if list(map(at_point(moved), polys)) == signs:
                yield moved

    def corners(self) -> Iterator[Test]:
        """What it asks of the parameters as each wave number tends to 0 or to pi."""
        waves, found = self._problem.waves, self._long_waves()
        for ends in product((0, -1), repeat=len(waves)):
            corner = self.poly
            for t, end in zip(waves, ends, strict=True):
                corner = [c for c in coefficients(corner, t) if not c.is_zero()][end]
            found.append(corner)
        for poly in found:
            yield Test(signed(poly, self._problem.radicals), ALLOWED[Relation.NOT_NEGATIVE])

    def _long_waves(self) -> list[Poly]:
        """The minors of the leading quadratic form in the waves, of which none may be negative."""
        waves, ring = self._problem.waves, self.poly.context()
        form = {(s, t): ring.constant(0) for s in waves for t in waves}
        for powers, coefficient in self.poly.terms():
            used = [t for t in waves for _ in range(powers[t] * (2 if t in self.squared else 1))]
            if len(used) < 2:
                return []
            if len(used) == 2:
                rest = tuple(0 if i in waves else k for i, k in enumerate(powers))
                form[used[0], used[1]] += ring.from_dict({rest: coefficient})
                form[used[1], used[0]] += ring.from_dict({rest: coefficient})
        pairs = combinations(waves, 2)
        return [form[s, s] * form[t, t] - form[s, t] ** 2 for s, t in pairs]

    def failing_point(self, is_inside: Callable[[SignOf], bool]) -> tuple[Point, Mode] | None:
        """Anywhere in a region. Here the parameters can be eliminated first, which is cheaper."""
        problem = self._problem
        polys = [*polynomials(self.formula), *problem.boundaries]
        order = [*problem.waves, *problem.parameters]
        for point in Tower(polys, order, problem.positive | self.squared).points({}):
            if is_inside(at_point(point)) and sign(self.formula, at_point(point)) < 0:
                mode = Mode({t: point[t] for t in problem.waves}, self.squared)
                return {v: point[v] for v in problem.parameters}, mode
        return None


def _a_coefficient(poly: Poly, waves: Iterable[int]) -> Poly:
    """A square changes no sign, and is 0 for all modes only where this is."""
    for t in waves:
        poly = min((c for c in coefficients(poly, t) if not c.is_zero()), key=len)
    return poly


@dataclass(frozen=True)
class RootProblem:
    parameters: tuple[int, ...]
    positive: frozenset[int]
    waves: tuple[int, ...]
    radicals: tuple[Radical, ...]
    """The square roots of numbers. They come first in the ring, and are independent."""
    factors: tuple[tuple[Complex, ...], ...]
    """Of the amplification polynomial, each by rising powers. An empty one is 0."""
    assumed: tuple[Test, ...]
    when: Region
    solved: tuple[Stratum, ...] = ()
    """On a stratum, the parameters that were eliminated, in that order."""

    @cached_property
    def root_conditions(self) -> list[RootCondition]:
        found = (
            m
            for factor in self.factors
            if factor
            for m in schur_cohn_conditions(factor, self._normal)
        )
        return [RootCondition(poly, self) for poly in distinct(found)]

    def _normal(self, poly: Poly) -> Poly:
        for variable, top, _ in self.radicals:
            poly %= poly.context().gen(variable) ** 2 - top
        return poly

    @property
    def is_void(self) -> bool:
        """Whether the scheme fails to give the next layer."""
        return not all(self.factors) or all(len(factor) == 1 for factor in self.factors)

    @cached_property
    def voiding(self) -> list[Poly]:
        """Factors of the polynomial that hold only parameters."""
        alone = (
            own[0].real for own in self.factors if len(own) == 1 and own[0].imaginary.is_zero()
        )
        return [f for f in alone if set(variables_in(f)) <= set(self.parameters)]

    @cached_property
    def boundaries(self) -> list[Poly]:
        """Off their zeros no test changes, and the scheme does not become void."""
        tests = [*self.assumed, *(test for piece in self.when for test in piece)]
        polys = [*self.voiding, *(poly for test in tests for poly in polynomials(test.formula))]
        return Tower(polys, (), self.positive).below

    @cached_property
    def critical(self) -> list[Poly]:
        """Off their zeros, stability does not change either."""
        return distinct(
            [*self.boundaries, *(f for m in self.root_conditions for f in m.tower.below)]
        )

    def failing_mode(self, point: Point) -> Mode | None:
        modes = (condition.failing_mode(point) for condition in self.root_conditions)
        return next((mode for mode in modes if mode), None)

    def allows(self, sign_of: SignOf) -> bool:
        return all(test.holds(sign_of) for test in self.assumed)

    def claims(self, sign_of: SignOf) -> bool:
        return any(all(test.holds(sign_of) for test in piece) for piece in self.when)

    def changed(self, change: Callable[[Poly], Poly]) -> RootProblem | None:
        """The problem with its polynomials changed. None if the assumptions then always fail."""
        assumed = _open_tests(test.changed(change) for test in self.assumed)
        pieces = (_open_tests(test.changed(change) for test in piece) for piece in self.when)
        when = tuple(piece for piece in pieces if piece is not None)
        return None if assumed is None else replace(self, assumed=assumed, when=when)

    def where(self, solved: Stratum) -> RootProblem | None:
        """The stratum on which one parameter is a function of the others."""
        own = [Test(solved.bottom, ALLOWED[Relation.NONZERO])]
        if solved.variable in self.positive:
            own.append(Test(solved.top * solved.bottom, ALLOWED[Relation.POSITIVE]))
        narrower = replace(self, assumed=(*self.assumed, *own)).changed(solved.keeping_sign)
        if narrower is None or any(map(narrower._fails_evidently, narrower.assumed)):
            return None
        return replace(
            narrower,
            parameters=tuple(v for v in self.parameters if v != solved.variable),
            factors=tuple(_on_stratum(factor, solved) for factor in self.factors),
            solved=(*self.solved, solved),
        )

    def _fails_evidently(self, test: Test) -> bool:
        poly = test.formula
        if not isinstance(poly, Poly) or not is_semidefinite(poly, self.positive):
            return False
        own = 1 if poly.leading_coefficient() > 0 else -1
        return test.allowed.isdisjoint({own} if is_definite(poly, self.positive) else {own, 0})

    def linear_solution(self, poly: Poly) -> Stratum | None:
        """Solve for a variable of degree 1, and choose the one with the simplest denominator."""
        linear = [v for v in variables_in(poly) if poly.degrees()[v] == 1]
        if not linear:
            return None
        variable = min(linear, key=lambda v: poly.derivative(v).total_degree())
        rest, slope = coefficients(poly, variable)
        return Stratum(variable, -rest, slope)


def _open_tests(tests: Iterable[Test]) -> tuple[Test, ...] | None:
    """The tests that depend on the point, or None if a constant one fails."""
    found: Mapping[str, Test] = {repr(test): test for test in tests}
    if any(test.truth is False for test in found.values()):
        return None
    return tuple(test for test in found.values() if test.truth is None)


def _on_stratum(factor: tuple[Complex, ...], solved: Stratum) -> tuple[Complex, ...]:
    degree = max((int(part.degrees()[solved.variable]) for z in factor for part in z), default=0)
    own = [z.map(lambda poly: solved.cleared(poly, max(degree, 0))) for z in factor]
    while own and own[-1].is_zero:
        own.pop()
    return tuple(own)
