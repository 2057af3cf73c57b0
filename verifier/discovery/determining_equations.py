"""The determining equations pr V[E] = 0 of a scheme or a PDE, solved by collocation.

For V = sum c_i V_i, a solution p and an equation E give the row (pr V_1[E](p), ..., pr V_k[E](p)),
and rows are added until the rank settles. Rational rows are reduced exactly, and the others in ball
arithmetic. Every pivot is certified, so the kernel contains every symmetry on the window. Its basis
is a guess until the checker has proved it.
"""

from collections.abc import Callable, Iterator, Sequence, Sized
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice
from typing import Protocol, TypeVar

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, nmod, nmod_mat

from verifier.claims.pde import PDE
from verifier.decide.session import Session
from verifier.decide.variety import Variety
from verifier.decide.witness_extension import extends, wider_point
from verifier.errors import NoValue, Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.derivatives import gradient
from verifier.expressions.sites import is_local, on_sites
from verifier.expressions.substitution import ConcreteFunction, replacing, shift
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Index,
    Orders,
    Parameter,
    add,
    arbitrary,
    leaves_of,
    number,
    parameter,
    parts_of,
    symbols_of,
)
from verifier.lattice.differentiated import system_of
from verifier.limits.assumptions import between_points, in_the_limit, on_parameters, without_lattice
from verifier.limits.smooth_solutions import Solutions
from verifier.model.case import VectorField
from verifier.model.premises import Premises
from verifier.model.results import PROVED
from verifier.model.window import stencil
from verifier.numeric.balls import Number, as_fraction, exact, is_exact, is_nonzero
from verifier.numeric.certified_rank import Matrix, certain_rank, echelon
from verifier.numeric.points import Point
from verifier.numeric.sampling import SEARCH_BITS
from verifier.symmetry.criterion import check_field
from verifier.symmetry.finite_invariance import unless_flow_breaks
from verifier.symmetry.piecewise import differentiable
from verifier.symmetry.prolongation import (
    prolong,
    prolong_on,
    prolong_to_derivatives,
    speeds_on,
)

BITS = 1536
_MOST_DENOMINATOR = 10**6
_MOST_IDLE_POINTS = 8
_MOST_WIDER_EQUATIONS = 30
_POINTS_TRIED = 8

Terms = list[list[tuple[Expr, Expr]]]
"""For each equation, pr V[E] as a sum of products. The second factors do not depend on V."""


class Determining(Protocol):
    session: Session
    sampled: Variety
    """It has a point, and pr V[E] is zero on it for every symmetry V, unless `bound` says more."""

    def __init__(self, session: Session, fields: Sequence[VectorField]):
        """Where all these fields are real. Raises Undecided."""

    @staticmethod
    def can_act(session: Session, field: VectorField) -> bool: ...

    def terms(self, field: VectorField) -> Terms: ...

    def proves(self, generator: VectorField) -> bool: ...

    def bound(self, sampled: int, proved: int) -> int:
        """A bound on the dimension, given that of the sampled kernel and what was proved."""


class OfScheme:
    def __init__(self, session: Session, fields: Sequence[VectorField]):
        self.session, self._case = session, session.case
        self._placed = [on_sites(self._case.space, field) for field in fields]
        real = domain(speed for field in self._placed for speed in field.values())
        self._premises = session.scheme.plus(conditions=self._case.window.lay_conditions(real))
        used = leaves_of(z for own in map(self.terms, fields) for row in own for z, _ in row)
        moves = stencil(speed for field in self._placed for speed in field.values())
        equations, indices = self._case.residuals.values(), self._case.space.indices
        rows = [shift(e, move, indices) for move in moves if any(move) for e in equations]
        is_wide = not set(stencil(used)) <= set(self._case.window.points())
        self._reach = [*used, *rows] if is_wide else []
        """What the window must hold, as generalised fields bring in the rows next door."""
        self._premises = self._premises.covering(self._reach)
        self.sampled = session.variety(self._premises).for_goals(used)
        if self.sampled.degeneracy:
            raise Undecided(self.sampled.degeneracy)
        self._extends = self._is_evolutionary or _points_extend(
            self.sampled, add(*used) if is_wide else ZERO
        )
        """Whether the equations beyond the window are seen to put no further one on the points."""
        self._beyond_window = False
        if not self._extends and len(self._premises.widened().equations) <= _MOST_WIDER_EQUATIONS:
            wider = self.sampled.widened()
            if not wider.emptiness:
                self.sampled, self._extends, self._beyond_window = wider, True, True

    @property
    def _is_evolutionary(self) -> bool:
        """In a continuous time, so that the samples are free data."""
        equations, names = tuple(self._case.residuals.values()), self._case.space.continuous
        return bool(names) and system_of(equations, names)[1] is not None

    @staticmethod
    def can_act(session: Session, field: VectorField) -> bool:
        return is_local(session.case.space, field)

    def terms(self, field: VectorField) -> Terms:
        speed_at = speeds_on(self._case.space, field)
        return [
            [
                (speed, slope)
                for z, slope in gradient(differentiable(equation).expr).items()
                if (speed := speed_at(z)) is not ZERO
            ]
            for equation in self._case.residuals.values()
        ]

    def proves(self, generator: VectorField) -> bool:
        """A look beyond the window can take long, and is spared unless the samples are there."""
        smooth = (differentiable(e).expr for e in self._case.residuals.values())
        goals = [prolong_on(self._case.space, generator, e) for e in smooth]
        variety = self.session.variety(self.session.scheme.covering(self._reach)).for_goals(goals)
        for branch, _ in () if self._beyond_window else variety.samples.points:
            # A new point: the guess fits the values of the parameters at the first one.
            for point in islice(variety.search(branch, "guess"), 1):
                with suppress(NoValue):
                    if any(map(is_nonzero, map(point.at(SEARCH_BITS), goals))):
                        return False
        result = check_field(self.session, generator)
        return unless_flow_breaks(self.session, generator, result).verdict == PROVED

    def bound(self, sampled: int, proved: int) -> int:
        # The samples know nothing of an assumption that is wider than the window.
        if self._extends and all(self._case.window.moves(c.expr) for c in self._case.assumptions):
            return sampled
        if self._case.space.continuous:  # Further derivatives may put more equations on them.
            return len(self._placed)
        return _most_beyond(self.session, self._placed, self._premises, proved)


class OfDifferentialEquations:
    """The samples come from one passive case, so each is the jet of a solution."""

    def __init__(self, session: Session, fields: Sequence[VectorField]):
        self.session, case = session, session.case
        real = domain(speed for field in fields for speed in field.values())
        slopes = in_the_limit(case) if between_points(case) else []
        known = Premises.of(case).plus(
            on_parameters(case).values(), [*without_lattice(case), *slopes, *real]
        )
        self._residuals = [equation.residual for equation in case.pde.values()]
        solutions = Solutions(session, self._residuals, known)
        regular = (f for f in solutions.forms if f.passive and not (f.special or f.degenerate))
        form = next((f for f in regular if not solutions.variety(f).emptiness), None)
        if form is None:
            raise Undecided("no regular solution of the differential equations was found")
        self._form, self.sampled = form, solutions.variety(form)
        self._point = tuple(map(case.space.at, case.space.variables))
        self._slopes = {name: self._by_derivative(name) for name in case.space.variables}

    def _by_derivative(self, name: str) -> list[dict[Orders, Expr]]:
        """In pr V[E] on solutions, the factor of each derivative of one coefficient of V."""
        unknown, found = arbitrary("(coefficient)", self._point), []
        for residual in self._residuals:
            goal = prolong_to_derivatives(
                {name: unknown}, differentiable(residual).expr, self.session.case.space
            )
            own = [part for part in parts_of(Arbitrary, [goal]) if part.name == "(coefficient)"]
            marks = {part: parameter(f"(coefficient {part.orders})") for part in own}
            slopes = gradient(replacing(dict(marks.items()))(goal))
            found.append({z.orders: self._form.reduce(slopes[mark]) for z, mark in marks.items()})
        return found

    @staticmethod
    def can_act(session: Session, field: VectorField) -> bool:
        return not symbols_of(Index, field.values())

    def terms(self, field: VectorField) -> Terms:
        return [
            [
                (derivative, slope)
                for name, speed in field.items()
                for orders, slope in self._slopes[name][k].items()
                if (derivative := ConcreteFunction(self._point, speed).at(self._point, orders))
                is not ZERO
            ]
            for k in range(len(self._residuals))
        ]

    def proves(self, generator: VectorField) -> bool:
        case = replace(self.session.case, generators={"V": generator})
        return PDE.decide(Session(case, self.session.settings), "V").verdict == PROVED

    def bound(self, sampled: int, proved: int) -> int:
        return sampled


def nearest_fraction(value: Number) -> Fraction:
    return as_fraction(value).limit_denominator(_MOST_DENOMINATOR)


def _points_extend(variety: Variety, goal: Expr) -> bool:
    """Whether a generic point of each branch extends, so that no further equation is forced."""
    return all(
        any(
            extends(point, goal, variety.premises, variety.seed)
            for point in islice(variety.search(branch, "margin"), _POINTS_TRIED)
        )
        for branch, _ in variety.samples.points
    )


def _most_beyond(
    session: Session, fields: Sequence[VectorField], premises: Premises, least: int
) -> int:
    """A bound on the dimension, by a certified rank of pr V[E] at solutions on the larger window.

    They share their parameters, since the symmetries may depend on those.
    """
    equations = [differentiable(e).expr for e in session.case.residuals.values()]
    goals = [[prolong(field, equation) for field in fields] for equation in equations]
    laid = [*premises.equations, *(c.expr for c in premises.widened().conditions)]
    used = leaves_of([*laid, *(goal for row in goals for goal in row)])
    parameters = [leaf for leaf in used if isinstance(leaf, Parameter)]
    given: dict[Expr, Number] = {}
    rows: Matrix = []
    rank = idle = 0
    for turn in count():
        if idle == _MOST_IDLE_POINTS or rank == len(fields) - least:
            break
        idle += 1
        if probe := wider_point(premises, session.settings.seed, turn, given):
            with suppress(NoValue):
                at = probe.at(BITS)
                if len(given) < len(parameters):
                    given = {z: exact(nearest_fraction(at(z))) for z in parameters}
                    continue
                with ctx.workprec(BITS):
                    rows += [[arb(at(goal)) for goal in row] for row in goals]
                if (higher := certain_rank(rows, BITS)) > rank:
                    rank, idle = higher, 0
    return len(fields) - rank


_FIRST_BATCH = 8
_PRIME = 2**61 - 1
Scalar = TypeVar("Scalar", fmpq, arb)
Rationals = list[list[fmpq]]


def _null_basis(
    rows: Sequence[Sequence[Scalar]], pivots: Sequence[int], width: int
) -> list[list[Scalar | fmpq]]:
    """A basis of the kernel of a reduced matrix, with one column for each free unknown."""
    free, known = (
        [j for j in range(width) if j not in pivots],
        dict(zip(pivots, rows, strict=False)),
    )
    return [
        [-known[i][j] if i in known else exact(int(i == j)) for j in free] for i in range(width)
    ]


def _pivots(rows: Sequence[Sequence[fmpq | nmod]]) -> list[int]:
    """The pivot column of each row of a reduced matrix that is not zero."""
    return [next(j for j, value in enumerate(row) if value) for row in rows if any(row)]


def _modular(rows: Rationals) -> nmod_mat:
    return nmod_mat([[nmod(v.p, _PRIME) / nmod(v.q, _PRIME) for v in row] for row in rows], _PRIME)


def _exact_kernel(rows: Rationals, width: int) -> fmpq_mat:
    """Elimination modulo a prime first finds the few unknowns that are not zero."""
    residues = _modular(rows).rref()[0].tolist()
    pivots = _pivots(residues)
    lone = {j for j, row in zip(pivots, residues, strict=False) if sum(map(bool, row)) == 1}
    for used in ([j for j in range(width) if j not in lone], list(range(width))):
        basis: Rationals = []
        if used:
            reduced = fmpq_mat([[row[j] for j in used] for row in rows]).rref()[0].tolist()
            basis = _null_basis(reduced, _pivots(reduced), len(used))
        count = len(basis[0]) if basis else 0
        if count == width - len(pivots):
            break
    known = dict(zip(used, basis, strict=True))
    return fmpq_mat(
        width, count, [value for j in range(width) for value in known.get(j, [fmpq(0)] * count)]
    )


class _Sampler:
    """The parameters keep one set of values, since the symmetries may depend on them."""

    def __init__(self, equations: Determining, terms: Sequence[Terms]):
        premises = equations.sampled.premises
        factors = (factor for own in terms for pairs in own for pair in pairs for factor in pair)
        used = [*premises.equations, *(c.expr for c in premises.conditions), *factors]
        at = equations.sampled.samples.points[0][1].at(BITS)
        parameters = symbols_of(Parameter, used)
        fix = replacing({z: number(nearest_fraction(at(z))) for z in parameters})
        self.variety = equations.session.variety(
            replace(
                premises,
                equations=tuple(map(fix, premises.equations)),
                conditions=tuple(c.map(fix) for c in premises.conditions),
            )
        )
        if self.variety.emptiness:
            raise Undecided(self.variety.emptiness)
        self.terms = [
            [[(fix(speed), fix(slope)) for speed, slope in pairs] for pairs in row]
            for row in zip(*terms, strict=True)
        ]

    def points(self) -> Iterator[list[Point]]:
        """Rounds of sample points, each with one point on every branch."""
        for turn in count():
            found = (
                next(self.variety.search(branch, f"kernel/{turn}"), None)
                for branch, _ in self.variety.samples.points
            )
            yield list(filter(None, found))

    def rows(self, point: Point) -> list[list[Number]]:
        try:
            at, zero = point.at(BITS), exact(0)
            return [
                [sum((at(a) * at(b) for a, b in terms), zero) for terms in row]
                for row in self.terms
            ]
        except NoValue:
            return []


def kernel(equations: Determining, terms: Sequence[Terms]) -> Matrix:
    """The combinations of the columns `terms` that vanish at sample points of the equations.

    A basis in reduced form: each vector starts, from the right, with a 1 that no other has.
    """
    sampler, width = _Sampler(equations, terms), len(terms)
    points = sampler.points()
    rational: Rationals = [[exact(0)] * width]
    enclosed: Matrix = []

    def until_settled(rows: Sized, dimension: Callable[[], int]) -> None:
        """Add rows until the dimension settles or few points give any, as with log(x)."""
        batch, before = _FIRST_BATCH, width + 1
        while True:
            known = len(rows)
            for row in (
                row for _ in range(batch) for point in next(points) for row in sampler.rows(point)
            ):
                fractions = [value for value in row if is_exact(value) and value.q % _PRIME]
                if len(fractions) == width:
                    rational.append(fractions)
                else:
                    enclosed.append(row)
            is_sparse = 4 * (len(rows) - known) < batch
            now = dimension()
            if now in (0, before) or is_sparse:
                return
            batch, before = max(min(batch * now // (before - now), 4 * batch), 4), now

    balls = arb_mat(width, 0)

    def narrowed() -> int:
        """Shrink the kernel by the latest batch of enclosed rows, and give its dimension."""
        nonlocal balls
        if enclosed and balls.ncols():
            rows, pivots = echelon((arb_mat(enclosed) * balls).tolist(), BITS)
            inner = _null_basis([list(map(arb, row)) for row in rows], pivots, balls.ncols())
            balls = balls * arb_mat(inner) if inner[0] else arb_mat(width, 0)
        enclosed.clear()
        return balls.ncols()

    with ctx.workprec(BITS):
        until_settled(rational, lambda: width - _modular(rational).rank())
        basis = _exact_kernel(rational, width)
        spanning: Sequence[Sequence[Number]] = basis.transpose().tolist()
        if enclosed and basis.ncols():
            balls = arb_mat(basis)
            until_settled(enclosed, narrowed)
            if not balls.ncols():
                return []
            spanning = balls.transpose().tolist()
        vectors = echelon([vector[::-1] for vector in spanning], BITS)[0]
    return [vector[::-1] for vector in reversed(vectors)]
