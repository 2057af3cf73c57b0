"""pde/V: the generator is a symmetry of the differential equations."""

from verifier.claims.session import Session
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Index, Variable
from verifier.groups.prolonging import prolong_to_derivatives
from verifier.limits.solutions import Solutions
from verifier.model.premises import Premises
from verifier.model.results import Result


def check_pde_symmetry(session: Session, name: str) -> Result:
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
