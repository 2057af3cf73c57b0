"""What the assumptions on a lattice say about smooth functions."""

from verifier.continuum.expanding import continuum
from verifier.continuum.regimes import Regime
from verifier.continuum.stages import without_explicit_stages
from verifier.errors import Contradiction, FixedStep, HiddenStep, Undecided
from verifier.expressions.conditions import Condition, linear_form
from verifier.expressions.substituting import shift
from verifier.expressions.tree import ONE, Expr, Shift, Variable, symbols_of
from verifier.model.case import Case
from verifier.model.window import stencil


def without_lattice(case: Case) -> list[Condition]:
    """Those that hold as they are: on one point, or on positions and parameters alone.

    A condition on the steps alone, such as h > 0, says nothing here and is left out.
    """
    found = []
    for condition in case.assumptions:
        points = stencil([condition.expr])
        if len(points) == 1:
            back = Shift(tuple(-k for k in points[0]))
            found.append(
                Condition(shift(condition.expr, back, case.space.indices), condition.relation)
            )
        elif not case.space.has_dependent(condition.expr):
            found.append(condition)
    steps = [c for c in found if _is_difference(c.expr)]
    tied = any(len(stencil([c.expr])) > 1 for c in found if c not in steps)
    return found if tied else [c for c in found if c not in steps]


def _is_difference(expr: Expr) -> bool:
    form = linear_form(expr) or {ONE: 1}
    variables = symbols_of(Variable, [expr])
    totals = (sum(form.get(z, 0) for z in variables if z.name == own.name) for own in variables)
    return len(variables) == len(form) and not any(totals)


def on_functions(case: Case) -> bool:
    """Whether an assumption relates values at several points, and so bounds a derivative."""
    exprs = (condition.expr for condition in case.assumptions)
    return any(case.space.has_dependent(e) and len(stencil([e])) > 1 for e in exprs)


def in_the_limit(case: Case) -> list[Condition]:
    """The first terms of all assumptions, on the most general lattice. Raises Undecided."""
    whole_step = without_explicit_stages(case)
    try:
        truncator = continuum(whole_step, None, Regime()).truncator
    except (Contradiction, FixedStep, HiddenStep):
        raise Undecided("an assumption between two points has no limit") from None
    assumed = [condition.expr for condition in whole_step.assumptions]
    laid, unseen = whole_step.window.lay(assumed), not all(map(whole_step.window.moves, assumed))
    if unseen or any(c.expr in laid and case.space.has_dependent(c.expr) for c in truncator.ties):
        raise Undecided(
            "it may fail only for solutions that break an assumption between two points"
        )
    return truncator.conditions
