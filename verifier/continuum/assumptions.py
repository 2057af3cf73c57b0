"""What the assumptions on a lattice say about smooth functions."""

from verifier.continuum.constants import with_parameters_solved
from verifier.continuum.expanding import continuum
from verifier.continuum.regimes import Regime
from verifier.continuum.stages import without_explicit_stages
from verifier.errors import Contradiction, FixedStep, HiddenStep, NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, linear_form
from verifier.expressions.substituting import shift, substitute
from verifier.expressions.tree import Expr, Shift, Variable, parameter, symbols_of
from verifier.lattice.reading import assumed_window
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
    form = linear_form(expr)
    if form is None:
        return False
    variables = symbols_of(Variable, [expr])
    totals = (sum(form.get(z, 0) for z in variables if z.name == own.name) for own in variables)
    return len(variables) == len(form) and not any(totals)


def between_points(case: Case) -> list[Expr]:
    """The assumptions on several points that bound a derivative or a position in the limit."""
    exprs = (c.expr for c in case.assumptions if len(stencil([c.expr])) > 1)
    return [e for e in exprs if case.space.has_dependent(e) or not _is_on_steps(e)]


def _is_on_steps(expr: Expr) -> bool:
    """Whether no translation changes it."""
    moved: dict[Expr, Expr] = {
        z: z + parameter(f"({z.name})") for z in symbols_of(Variable, [expr])
    }
    try:
        return Field().is_zero(substitute(expr, moved) - expr)
    except NoValue:
        return False


def in_the_limit(case: Case) -> list[Condition]:
    """The first terms of all assumptions, on the most general lattice. Raises Undecided."""
    whole_step = without_explicit_stages(with_parameters_solved(case))
    try:
        truncator = continuum(whole_step, None, Regime()).truncator
    except (Contradiction, FixedStep, HiddenStep):
        raise Undecided("an assumption between two points has no limit") from None
    laid = assumed_window(whole_step).lay(between_points(whole_step))
    if any(condition.expr in laid for condition in truncator.ties):
        raise Undecided(
            "it may fail only for solutions that break an assumption between two points"
        )
    return truncator.conditions
