"""pde/V: the generator is a symmetry of the differential equations."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Index, Variable
from verifier.groups.prolonging import prolong_to_derivatives
from verifier.model.premises import Premises
from verifier.model.results import Result

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def _check(session: Session, name: str) -> Result:
    from verifier.continuum.smooth import Solutions

    case, generator = session.case, session.case.generators[name]
    at_one_point = [
        condition
        for condition in case.assumptions
        if not any(
            isinstance(z, Index) or (isinstance(z, Variable) and any(z.shift))
            for z in condition.expr.leaves
        )
    ]
    known = Premises.of(case).plus(conditions=[*at_one_point, *domain(generator.values())])
    residuals = {label: equation.residual for label, equation in case.pde.items()}
    goals = {k: prolong_to_derivatives(generator, e, case.space) for k, e in residuals.items()}
    return Solutions(session, residuals.values(), known).all(goals, needs_rank=True)


PDE = ClaimKind(
    prefix="pde",
    names=lambda case: case.generators if case.pde else (),
    check=_check,
    advice="compare the generator's signs and factors with those of the PDE",
)
