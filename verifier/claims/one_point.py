"""What the assumptions say about one lattice point, where generators and point maps act."""

from verifier.expressions.conditions import Condition
from verifier.expressions.substituting import shift
from verifier.model.case import Case
from verifier.model.window import stencil


def assumed_at_a_point(case: Case) -> list[Condition]:
    """Every shift of an assumption that uses the base point: u[n+1] > u^2 makes u positive."""
    space = case.space
    found = (
        Condition(shift(c.expr, tuple(-k for k in point), space.indices), c.relation)
        for c in case.assumptions
        for point in stencil([c.expr]) or [space.origin]
    )
    return list(dict.fromkeys(found))
