"""What a scheme takes for granted, in terms that mean something for its differential equations.

Its assumptions become conditions on smooth functions. Its equations may restrict the parameters
too: a + b = 1 ties two of them, and h = a with h > 0 leaves no negative a.
"""

from dataclasses import replace

from verifier.decide.session import Session
from verifier.errors import Contradiction, FixedStep, HiddenStep, NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, domain, linear_form
from verifier.expressions.derivatives import differentiate
from verifier.expressions.printing import full_name
from verifier.expressions.rates import rates_in
from verifier.expressions.substitution import replacing, shift, substitute
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Rational,
    Shift,
    Variable,
    leaves_of,
    parameter,
    symbols_of,
)
from verifier.lattice.reading import assumed_window
from verifier.limits.continuum_limit import continuum
from verifier.limits.regimes import Regime, rewritten
from verifier.limits.stage_series import without_explicit_stages
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.results import Result, Witness, coordinates_of, restricted
from verifier.model.window import stencil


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
    """Solve an equation for a parameter whose slope is a number, so no special value is lost."""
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


def scheme_allows(session: Session, witness: Witness) -> bool:
    """Whether the scheme is seen to have a point at the witness's values of its parameters."""
    scheme = _scheme(session)
    constants = (z for z in _leaves(scheme) if z in session.case.constants)
    coordinates = coordinates_of(witness)
    values = {z: coordinates[z] for z in constants if z in coordinates}
    if not all(own.is_exact for own in values.values()):
        return False
    fixed = [z - own.value for z, own in values.items()]
    return not fixed or not session.variety(scheme.plus(fixed)).emptiness


def with_scheme_point(session: Session, known: Premises) -> Premises:
    """Together with some point of the scheme, which shares only the parameters with `known`."""
    scheme, apart = _scheme(session), replacing(_stand_ins(session))
    return known.plus(map(apart, scheme.equations), (c.map(apart) for c in scheme.conditions))


def without_scheme_point(session: Session, result: Result) -> Result:
    """Drop the point of the scheme from a witness, which is about the differential equations."""
    hidden = set(_stand_ins(session).values())
    if result.witness is None:
        return result
    witness = restricted(result.witness, lambda leaf: leaf not in hidden)
    return replace(result, witness=replace(witness, remainder=None))


def _scheme(session: Session) -> Premises:
    """The premises of the scheme, on a window that every assumption fits."""
    case = session.case
    return Premises.laid(case, case.residuals.values(), assumed_window(case))


def _leaves(premises: Premises) -> list[Expr]:
    return list(leaves_of([*premises.equations, *(c.expr for c in premises.conditions)]))


def _stand_ins(session: Session) -> dict[Expr, Expr]:
    values = (z for z in _leaves(_scheme(session)) if isinstance(z, Variable))
    return {z: parameter(f"({full_name(z)})") for z in values}


def without_lattice(case: Case) -> list[Condition]:
    """The assumptions that need no lattice: on one point, or on positions and parameters alone.

    A condition on the steps alone, such as h > 0, says nothing here and is left out.
    """
    found = []
    for condition in case.assumptions:
        points = stencil([condition.expr])
        if len(points) == 1:
            back = Shift(tuple(-k for k in points[0]))
            there = case.space.in_continuum(shift(condition.expr, back, case.space.indices))
            found += [] if rates_in([there]) else [Condition(there, condition.relation)]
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
