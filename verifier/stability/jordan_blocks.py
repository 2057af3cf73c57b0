"""Jordan blocks on the unit circle, which von Neumann's condition lets pass.

Two factors meet only where a discriminant or a resultant vanishes. Every cell of those zeros in
the stable region is visited, and the rank of the scheme's matrix there tells whether the root has
a full set of modes.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations, product

from flint import arb, ctx, fmpq

from verifier.errors import NoValue, TooLarge
from verifier.expressions.tree import leaves_of, pi
from verifier.numeric.balls import as_fraction, is_nonzero
from verifier.stability.analysis import Analysis, values_of
from verifier.stability.boundary_cells import Lifting, RealPoint, WorkAllowance, norms, value_at
from verifier.stability.cell_search import CellPoint
from verifier.stability.cylindrical_decomposition import (
    Point,
    Poly,
    coefficients,
    irreducible,
    put,
    resultant,
)
from verifier.stability.enclosed_roots import BITS, Modes, Values, Waves, is_on_circle
from verifier.stability.findings import MultipleRoot, UnsettledRoots
from verifier.stability.pde_growth import DifferentialModes
from verifier.stability.polynomial_form import PolynomialForm
from verifier.stability.radical_signs import polynomials
from verifier.stability.root_conditions import RootProblem
from verifier.stability.schur_cohn import Complex

Factor = Sequence[Complex]
_WORK, _WORK_OF_A_RANK = 4000, 4


def jordan_block(
    analysis: Analysis, regions: Sequence[PolynomialForm]
) -> MultipleRoot | UnsettledRoots | None:
    """A Jordan block on the unit circle that the PDE lacks. No mode grows in these regions."""
    if max(term.level for term in analysis.polynomial) < 2:
        return None
    search = _JordanSearch(analysis)
    for is_generic in (False, True):
        if where := search.through(regions, is_generic):
            return MultipleRoot(where)
        # A rank may be low by chance at simple fractions.
        if not search.has_met_semisimple:
            break
    return UnsettledRoots(search.obstacle) if search.obstacle else None


class _JordanSearch:
    def __init__(self, analysis: Analysis):
        self.analysis, self.equation = analysis, DifferentialModes(analysis.scheme)
        self.obstacle, self.has_met_semisimple = "", False
        self.budget = WorkAllowance(_WORK)

    def through(self, regions: Sequence[PolynomialForm], is_generic: bool) -> str:
        """Search every chart, cheap ones first. In a chart each wave number is pi or is free."""
        charts = [
            (algebraic, free)
            for count in range(len(self.analysis.wave_names) + 1)
            for algebraic in regions
            for free in combinations(algebraic.problem.waves, count)
        ]
        open_charts = []
        for algebraic, free in charts:
            try:
                if where := self._in_chart(algebraic, free, {}, is_generic):
                    return where
            except TooLarge:
                self.obstacle = "their equations are beyond what exact algebra handles here"
                open_charts.append((algebraic, free))
            except NoValue:
                self.obstacle = "they depend on values that are not algebraic"
        self.budget = WorkAllowance(_WORK // 4 if open_charts else self.budget.left)
        found = (
            self._at_usual_waves(algebraic, free, is_generic)
            for algebraic, free in open_charts[::-1]
        )
        return next(filter(None, found), "")

    def _at_usual_waves(
        self, algebraic: PolynomialForm, free: Sequence[int], is_generic: bool
    ) -> str:
        """Search at the wave numbers pi/2 and 0. This is not complete, but what it finds holds."""
        for values in product((fmpq(1), fmpq(0)), repeat=len(free)) if free else ():
            fixed = dict(zip(free, values, strict=True))
            with suppress(TooLarge, NoValue):
                if where := self._in_chart(algebraic, (), fixed, is_generic):
                    return where
        return ""

    def _in_chart(
        self, algebraic: PolynomialForm, free: Sequence[int], fixed: Point, is_generic: bool
    ) -> str:
        self.budget.spend(1)
        problem = algebraic.problem
        degree = max(term.level for term in self.analysis.polynomial)
        is_repeated = sum(len(factor) - 1 for factor in problem.factors if factor) < degree
        at_pi = set(problem.waves).difference(free, fixed)
        factors = [_restricted(own, at_pi, fixed) for own in problem.factors]
        points = _meetings(
            replace(problem, factors=tuple(factors)), free, is_repeated, is_generic, self.budget
        )
        places = (self._examined(algebraic, {**point, **fixed}, is_generic) for point in points)
        return next(filter(None, places), "")

    def _examined(self, algebraic: PolynomialForm, point: RealPoint, is_generic: bool) -> str:
        """Describe the point if it has a block that the PDE lacks, else "". Raises NoValue."""
        if algebraic.is_general or self.analysis.scheme.doubt:
            raise NoValue
        self.budget.spend(_WORK_OF_A_RANK)
        problem = algebraic.problem
        values = values_of(
            algebraic, CellPoint(problem, {v: point[v] for v in problem.parameters}, None)
        )
        values = {**self._unused(algebraic), **values} if is_generic else values
        with ctx.workprec(BITS):
            waves = [2 * arb(point[t]).atan() if t in point else arb.pi() for t in problem.waves]
        for root in Modes(self.analysis.scheme, values).multiple_roots(waves):
            if is_on_circle(root.value):
                self.has_met_semisimple |= not root.defect
                if root.defect and not self.equation.shares(values, waves, root):
                    return self._place(values, waves)
        return ""

    def _unused(self, algebraic: PolynomialForm) -> Values:
        """Generic values for the symbols that the roots and the region do not depend on."""
        used = {algebraic.symbols[i] for powers in algebraic.ratios.values() for i in powers}
        others = (z for z in leaves_of(self.analysis.scheme.coefficients) if z not in used)
        return {z: fmpq(113 + 14 * i, 89) for i, z in enumerate(others)}

    def _place(self, values: Values, waves: Waves) -> str:
        names = self.analysis.wave_names
        where = [f"{k} = {_angle(own)}" for k, own in zip(names, waves, strict=True)]
        where += [f"{z} = {_short(v)}" for z, v in self.analysis.point(values).items()]
        return ", ".join(where) or "every step"


def _short(value: str) -> str:
    return f"{float(value):.6g}" if "." in value else value


def _angle(wave: arb) -> str:
    with ctx.workprec(BITS):
        turns = as_fraction(wave / arb.pi())
    simple = turns.limit_denominator(24)
    return str(simple * pi) if abs(turns - simple) < Fraction(1, 2**200) else f"{float(wave):.6g}"


def _meetings(
    problem: RootProblem,
    free: Sequence[int],
    is_repeated: bool,
    is_generic: bool,
    budget: WorkAllowance,
) -> Iterator[RealPoint]:
    """Points of the region where roots may coincide."""
    eliminants = _Eliminants([own for own in problem.factors if len(own) > 1], free)
    if not (is_repeated or eliminants.meeting):
        return
    tests = [*problem.assumed, *(test for piece in problem.when for test in piece)]
    polys = [part for z in (*eliminants.meeting, *eliminants.touching) for part in z]
    polys = irreducible([*polys, *(f for test in tests for f in polynomials(test.formula))])
    start = {}
    for variable, top, _ in problem.radicals:
        polys = norms(polys, variable, top.context().gen(variable) ** 2 - top)
        with ctx.workprec(BITS):
            start[variable] = arb(value_at(top, {})).sqrt()
    lifting = Lifting(
        budget, problem.positive, lambda point: _may_lie_in(problem, point), is_generic
    )
    for point in lifting.points(polys, [*problem.parameters[::-1], *free], start):
        if is_repeated or any(_vanishes(z, point) for z in eliminants.meeting):
            yield point


def _vanishes(value: Complex, point: RealPoint) -> bool:
    return not any(is_nonzero(value_at(part, point)) for part in value)


def _may_lie_in(problem: RootProblem, point: RealPoint) -> bool:
    """A value that 256 bits do not tell from 0 is on the edge: the point was built to be there."""

    def sign_of(poly: Poly) -> int:
        value = value_at(poly, point)
        return 0 if not is_nonzero(value) else 1 if value > 0 else -1

    if not all(v in point for v in problem.parameters) or any(t in point for t in problem.waves):
        return True
    return problem.allows(sign_of) and problem.claims(sign_of)


def _restricted(factor: Factor, at_pi: set[int], fixed: Point) -> tuple[Complex, ...]:
    """The factor at fixed waves. At k = pi only the highest power of tan(k/2) is left."""
    for t in at_pi if factor else ():
        degree = max(int(part.degrees()[t]) for z in factor for part in z)
        factor = [z.map(partial(_coefficient, variable=t, power=degree)) for z in factor]
    own = [z.map(partial(put, point=fixed)) for z in factor]
    while own and own[-1].is_zero:
        own.pop()
    return tuple(own)


def _coefficient(poly: Poly, variable: int, power: int) -> Poly:
    own = coefficients(poly, variable)
    return own[power] if power < len(own) else poly * 0


class _Eliminants:
    """Raises TooLarge."""

    def __init__(self, factors: Sequence[Factor], waves: Sequence[int]):
        self._waves = waves
        mirrored = [[z.conjugate for z in reversed(own)] for own in factors]
        slopes = [
            [Complex(z.real * k, z.imaginary * k) for k, z in enumerate(own)][1:] for own in factors
        ]
        pairs = [*zip(factors, slopes, strict=True), *combinations(factors, 2)]
        meeting = (self._resultant(*pair) for pair in pairs if len(pair[1]) > 1)
        self.meeting = [z for z in meeting if not any(p.is_constant() and p for p in z)]
        """One of these is 0 where two roots coincide."""
        self.touching = [self._resultant(*pair) for pair in zip(factors, mirrored, strict=True)]
        """And one of these where a root reaches the circle."""

    def _resultant(self, first: Factor, second: Factor) -> Complex:
        """The last two variables of the ring are g and I."""
        ring = first[0].real.context()
        *_, g, unit = ring.gens()
        a, b = (
            sum(((z.real + z.imaginary * unit) * g**k for k, z in enumerate(own)), g * 0)
            for own in (first, second)
        )
        value = resultant(a, b, ring.nvars() - 2) % (unit**2 + 1)
        found = Complex(*(_coefficient(value, ring.nvars() - 1, k) for k in (0, 1)))
        for t in map(ring.gen, self._waves):
            for sign in (1, -1):
                found = _without(found, Complex(t * 0 + 1, sign * t))
        return found


def _without(value: Complex, factor: Complex) -> Complex:
    """The factor 1 + I*t is never 0, but would give zeros to the real and the imaginary part."""
    norm = factor.times(factor.conjugate).real
    while not value.is_zero:
        (a, b), (c, d) = (divmod(part, norm) for part in value.times(factor.conjugate))
        if not (b.is_zero() and d.is_zero()):
            break
        value = Complex(a, c)
    return value
