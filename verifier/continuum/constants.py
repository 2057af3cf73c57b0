"""Equations of a scheme in its parameters alone, such as a + b = 1."""

from dataclasses import replace

from verifier.continuum.regimes import rewritten
from verifier.errors import NoValue, Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.differentiating import differentiate
from verifier.expressions.substituting import replacing, substitute
from verifier.expressions.tree import ZERO, Expr, Rational, leaves_of, parameter
from verifier.model.case import Case


def on_parameters(case: Case) -> dict[str, Expr]:
    return {k: e for k, e in case.residuals.items() if e.leaves and e.leaves <= case.constants}


def with_parameters_solved(case: Case) -> Case:
    """Equations in a parameter that may be a step stay: they tie the steps. Raises Undecided."""
    relations = on_parameters(case)
    fixed = set(leaves_of(equation.residual for equation in case.pde.values()))
    others = (e for k, e in case.residuals.items() if k not in relations)
    steps = set(leaves_of(e for e in others if not case.space.has_dependent(e))) - fixed
    steps.update(step for lattice in case.lattices.values() for step in lattice.steps)
    for label, equation in relations.items():
        if equation.leaves.isdisjoint(steps):
            unknowns = sorted(leaves_of([equation]), key=fixed.__contains__)
            return with_parameters_solved(_solved(case, label, unknowns))
    return case


def _solved(case: Case, label: str, unknowns: list[Expr]) -> Case:
    """For the first unknown whose slope is a number, so that no special value is lost."""
    equation = case.residuals[label]
    formulas = [*case.residuals.values(), *(e.residual for e in case.pde.values())]
    # Putting in a 0 can drop a term, and with it what that term rules out.
    real = (c for c in domain(formulas) if c.expr.leaves <= case.constants)
    rest = replace(
        case,
        equations={k: e for k, e in case.equations.items() if k != label},
        assumptions=(*case.assumptions, *real),
    )
    for z in unknowns:
        slope = differentiate(equation, z)
        if isinstance(slope, Rational) and slope is not ZERO:
            try:
                changed = rewritten(rest, replacing({z: -substitute(equation, {z: ZERO}) / slope}))
            except NoValue:
                raise Undecided(f"a formula has no value where {label} holds") from None
            if case.pde and not changed.pde:
                raise Undecided(f"the differential equations say nothing where {label} holds")
            left = tuple(name for name in case.parameters if parameter(name) is not z)
            return replace(changed, parameters=left)
    raise Undecided(f"{label} could not be solved for a parameter; fix them with --set")
