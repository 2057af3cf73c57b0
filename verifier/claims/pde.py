"""pde/V: the generator is a symmetry of the differential equations."""

from __future__ import annotations

from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind
from verifier.errors import Undecided
from verifier.expressions.conditions import NONZERO, Condition, domain
from verifier.expressions.tree import Index, symbols_of
from verifier.model.case import VectorField
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, weakest
from verifier.symmetry.prolongation import prolong_to_derivatives

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _check(session: Session, name: str) -> Result:
    from verifier.limits.assumptions import (
        on_parameters,
        scheme_allows,
        with_scheme_point,
        without_lattice,
        without_scheme_point,
    )

    case, generator = session.case, session.case.generators[name]
    if symbols_of(Index, generator.values()):
        raise Undecided("the generator depends on an index, which means nothing for the PDE")
    known = Premises.of(case).plus(
        on_parameters(case).values(), [*without_lattice(case), *domain(generator.values())]
    )
    result = _decide(session, generator, known)
    if result.witness is None or scheme_allows(session, result.witness):
        return result
    result = _decide(session, generator, with_scheme_point(session, known))
    return without_scheme_point(session, result)


def _decide(session: Session, generator: VectorField, known: Premises) -> Result:
    from verifier.limits.assumptions import between_points, in_the_limit
    from verifier.limits.smooth_solutions import Solutions
    from verifier.symmetry.piecewise import Crossings, differentiable

    case = session.case
    residuals = {label: equation.residual for label, equation in case.pde.items()}
    speed = partial(prolong_to_derivatives, generator, space=case.space)
    smooth = {label: differentiable(residual) for label, residual in residuals.items()}
    goals = {label: speed(own.expr) for label, own in smooth.items()}
    result = Solutions(session, residuals.values(), known).all(goals, needs_rank=True)
    crossings = {k: Crossings(session, known, e, speed) for k, e in residuals.items()}
    if result.verdict == REFUTED and any(own.seams for own in crossings.values()):
        # The formula for a seam says nothing about the direction that leaves it.
        off = [Condition(seam.z, NONZERO) for own in crossings.values() for seam in own.seams]
        result = Solutions(session, residuals.values(), known.plus((), off)).all(goals, True)
    if result.holds:
        if nested := [label for label, own in smooth.items() if own.unexamined]:
            raise Undecided(f"{nested[0]} has too many kinks inside one another")
        jumps = (own.verdicts(label, can_refute=False) for label, own in crossings.items())
        return weakest(chain([result], *jumps))
    if result.verdict != REFUTED or not between_points(case):
        return result
    # The limits of the assumptions hold for generic values only, so they serve only to refute.
    narrower = Solutions(session, residuals.values(), known.plus((), in_the_limit(case)))
    result = narrower.all(goals, needs_rank=True)
    if result.holds:
        raise Undecided("it fails only for solutions that break an assumption between two points")
    return result


PDE = ClaimKind(
    prefix="pde",
    names=lambda case: case.generators_of_points if case.pde else (),
    check=_check,
    can_be_sampled=False,
    advice="compare the generator's signs and factors with those of the PDE",
)
