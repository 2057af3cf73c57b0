"""The determining equations pr V[E] = 0, of a scheme or of its differential equations."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice
from typing import Protocol

from flint import arb, ctx

from verifier.claims.pde import PDE
from verifier.continuum.assumptions import between_points, in_the_limit, without_lattice
from verifier.continuum.constants import on_parameters
from verifier.continuum.smooth import Solutions
from verifier.deciding.margins import extends, wider_point
from verifier.deciding.session import Session
from verifier.deciding.variety import Variety
from verifier.errors import NoValue, Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.differentiating import gradient
from verifier.expressions.sites import is_local, on_sites
from verifier.expressions.substituting import ConcreteFunction, replacing
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Index,
    Orders,
    Parameter,
    arbitrary,
    leaves_of,
    parameter,
    parts_of,
    symbols_of,
)
from verifier.groups.criterion import check_field
from verifier.groups.flat_kinks import differentiable
from verifier.groups.invariance import unless_flow_breaks
from verifier.groups.prolonging import coefficient_at, prolong, prolong_on, prolong_to_derivatives
from verifier.model.case import VectorField
from verifier.model.premises import Premises
from verifier.model.results import PROVED
from verifier.numeric.balls import Number, as_fraction, exact, is_nonzero
from verifier.numeric.matrices import Matrix, certain_rank
from verifier.numeric.sampling import SEARCH_BITS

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
        """On the dimension, given that of the kernel on `sampled` and what was proved."""


class OfScheme:
    def __init__(self, session: Session, fields: Sequence[VectorField]):
        self.session, self._case = session, session.case
        self._placed = [on_sites(self._case.space, field) for field in fields]
        real = domain(speed for field in self._placed for speed in field.values())
        self._premises = session.scheme.plus(conditions=self._case.window.lay_conditions(real))
        self.sampled = session.variety(self._premises)
        if self.sampled.degeneracy:
            raise Undecided(self.sampled.degeneracy)
        self._extends = _points_extend(self.sampled)
        """Whether the equations beyond the window are seen to put no further one on the points."""
        self._beyond_window = False
        if not self._extends and len(self._premises.widened().equations) <= _MOST_WIDER_EQUATIONS:
            wider = self.sampled.widened()
            if not wider.emptiness:
                self.sampled, self._extends, self._beyond_window = wider, True, True

    @staticmethod
    def can_act(session: Session, field: VectorField) -> bool:
        return is_local(session.case.space, field)

    def terms(self, field: VectorField) -> Terms:
        placed = on_sites(self._case.space, field)
        return [
            [
                (speed, slope)
                for z, slope in gradient(differentiable(equation).expr).items()
                if (speed := coefficient_at(placed, z)) is not ZERO
            ]
            for equation in self._case.residuals.values()
        ]

    def proves(self, generator: VectorField) -> bool:
        """A look beyond the window can take long, and is spared unless the samples are there."""
        smooth = (differentiable(e).expr for e in self._case.residuals.values())
        goals = [prolong_on(self._case.space, generator, e) for e in smooth]
        variety = self.session.variety(self.session.scheme)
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


def _points_extend(variety: Variety) -> bool:
    """If a point in general position does, on each branch, no further equation is forced."""
    return all(
        any(
            extends(point, ZERO, variety.premises, variety.seed)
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
