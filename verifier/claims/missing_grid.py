"""Independent variables that occur in no equation, as when dx and dt are mere parameters.

Every motion of such a variable keeps the equations, which is seldom what was asked.
"""

from collections.abc import Mapping
from dataclasses import replace

from verifier.errors import NoValue
from verifier.expressions.conditions import linear_form
from verifier.expressions.printing import is_negated
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import ZERO, Expr, Power, Variable, leaves_of, symbols_of, walk
from verifier.model.case import Case
from verifier.model.findings import Note
from verifier.model.results import UNDECIDED, Result, adding


def unplaced(case: Case) -> list[str]:
    used = {leaf.unknown for leaf in symbols_of(Variable, case.residuals.values())}
    return [x for x in case.space.positions if x not in used]


def heeding_unplaced(case: Case, result: Result, motions: Mapping[str, Expr]) -> Result:
    """`motions` has the velocity or the displacement of each variable.

    A translation would keep any grid. Any other motion is undecided if the scheme has steps.
    """
    moved = [motions[x] for x in unplaced(case) if motions.get(x, ZERO) is not ZERO]
    if not (moved and result.holds):
        return result
    if symbols_of(Variable, moved) and (case.pde or _has_step(case)):
        result = Result(verdict=UNDECIDED)
    return with_grid_note(case, result)


def with_grid_note(case: Case, result: Result) -> Result:
    names = unplaced(case)
    cause = f"{' and '.join(names)} {'occurs' if len(names) == 1 else 'occur'} in no equation"
    note = f"{cause}, so the points may lie anywhere and no parameter is a step. {_cure(case)}"
    reason = "; ".join(filter(None, [cause, result.reason]))
    return adding(replace(result, reason=reason), Note(note))


def _has_step(case: Case) -> bool:
    """Whether a parameter divides, or an equation is a bare difference without it."""
    residuals = case.residuals.values()
    powers = (part for part in walk(*residuals) if isinstance(part, Power))
    if any(is_negated(part.args[1]) and part.args[0] in case.constants for part in powers):
        return True
    constants = case.constants.intersection(leaves_of(residuals))
    return any(_is_difference_without(e, z) for e in residuals for z in constants & e.leaves)


def _is_difference_without(equation: Expr, constant: Expr) -> bool:
    first: dict[str, Expr] = {}
    level: dict[Expr, Expr] = {
        leaf: first.setdefault(leaf.field, leaf) for leaf in symbols_of(Variable, [equation])
    }
    try:
        rest = substitute(equation, {constant: ZERO})
        form = linear_form(substitute(rest, level))
        return rest is not ZERO and form is not None and not any(form.values())
    except NoValue:
        return False


def _cure(case: Case) -> str:
    """Time is taken to go with the index along which the stencil is shortest."""
    space = case.space
    if len(space.indices) != len(space.positions):
        return "Add equations for the lattice to [scheme]."
    variables = list(space.positions)
    if "t" in variables:
        variables.remove("t")
        variables.insert(case.window.shape.index(min(case.window.shape)), "t")
    lines = (
        f'{x} = {{ index = "{index}", step = "d{x}" }}'
        for x, index in zip(variables, space.indices, strict=True)
    )
    advice = (
        "For a fixed grid, remove indices and independent, move the steps out of parameters, "
        "and write, with your names for them:"
    )
    return "\n".join([advice, "[grid]", *lines])
