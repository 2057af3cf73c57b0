"""pde/V: the generator is a symmetry of the differential equations."""

from verifier.claims.session import Session
from verifier.expressions.conditions import domain
from verifier.expressions.tree import INDEX, VARIABLE
from verifier.groups.prolonging import prolong_to_derivatives
from verifier.limits.consequences import Consequences
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.results import PROVED, Result


def pde_premises(case: Case) -> Premises:
    """The differential equations, and those assumptions that are about one point."""
    at_one_point = [
        condition
        for condition in case.assumptions
        if not any(
            z.kind == INDEX or (z.kind == VARIABLE and any(z.data[1]))
            for z in condition.expr.leaves
        )
    ]
    return Premises.of(case).plus(
        [equation.residual for equation in case.pde.values()], at_one_point
    )


def check_pde_symmetry(session: Session, name: str) -> Result:
    case, generator = session.case, session.case.generators[name]
    residuals = {label: equation.residual for label, equation in case.pde.items()}
    goals = {
        label: [prolong_to_derivatives(generator, e, case.space)] for label, e in residuals.items()
    }
    premises = pde_premises(case).plus(conditions=domain(generator.values()))
    result = session.ask(premises, needs_rank=True).all(goals)
    if result.verdict == PROVED or len(residuals) == 1:
        return result
    # A point that satisfies a system, but not its differential consequences, refutes nothing.
    used = [*residuals.values(), *(goal for (goal,) in goals.values())]
    more = Consequences(case.space, residuals.values()).equations_for(used)
    return session.ask(premises.plus(more), needs_rank=True).all(goals)
