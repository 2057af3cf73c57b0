"""Whether a finite point map takes solutions to solutions, and whether it is a flow."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from verifier.decide.cross_check import second_opinion
from verifier.decide.patch_trials import rates_on_window, window_trial
from verifier.decide.session import Session
from verifier.errors import NoValue
from verifier.expressions.conditions import domain
from verifier.expressions.functions import has_kink
from verifier.expressions.sites import is_local
from verifier.expressions.substitution import Rewriter, placing, replacing
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Index,
    Shift,
    Variable,
    parameter,
    symbols_of,
    walk,
)
from verifier.model.case import Case, PointMap, VectorField
from verifier.model.findings import Evidence
from verifier.model.premises import Premises, assumed_at_a_point
from verifier.model.results import NUMERIC, REFUTED, UNDECIDED, Result, weakest, with_findings
from verifier.numeric.patches import NumericFlow
from verifier.numeric.random_values import Style
from verifier.symmetry.criterion import where_defined
from verifier.symmetry.flows import flow, lie_equations
from verifier.symmetry.point_maps import compose, on_lattice, whole_domain, with_values

_TIMES = (Fraction(1, 8), Fraction(-1, 8), Fraction(1, 64), Fraction(-1, 1024))


def image_under(case: Case, action: PointMap) -> Callable[[Expr], Expr]:
    """An expression on the window, evaluated on the image of the values there."""
    space, window, place = case.space, case.window, placing(action.images)
    mirrors = {
        name: low + high
        for name, low, high in zip(space.indices, window.low, window.high, strict=True)
        if name in action.reversed_indices
    }

    def rule(expr: Expr) -> Expr:
        if isinstance(expr, Index) and expr.name in mirrors:
            return action.turned(expr.name) - mirrors[expr.name]
        if not isinstance(expr, Variable):
            return expr
        places = zip(space.indices, expr.shift, expr.halves, strict=True)
        cell = Shift(tuple(mirrors[i] - k - half if i in mirrors else k for i, k, half in places))
        return place(space.value(expr.name, cell))

    return Rewriter(rule)


def check_map(session: Session, action: PointMap) -> Result:
    premises, goals, note = _images(session, action)
    question = session.ask(premises)
    results = {label: question.one(label, forms) for label, forms in goals.items()}
    result = session.unless_vacuous(session.together(results))
    return replace(result, reason=result.reason or note)


def unless_flow_breaks(session: Session, generator: VectorField, result: Result) -> Result:
    """The second opinion on Lie's criterion at a kink, from a map that needs no derivative."""
    case = session.case
    kinks = [symbols_of(Variable, [z]) for z in walk(*case.residuals.values()) if has_kink(z)]
    is_moved = any(not own or any(z.rates or z.field in generator for z in own) for own in kinks)
    if not (result.holds and is_moved):
        return result
    if not (case.has_flow(generator) and is_local(case.space, generator)):
        return result
    action = flow(case, generator)
    if action is None:
        return result
    premises, goals, _ = _images(session, action)
    opinion = second_opinion(premises, session.settings.seed)
    is_doubted = any(any(opinion.objections(forms[0])) for forms in goals.values())
    if not is_doubted or check_map(session, action).verdict != REFUTED:
        return result
    reason = "the criterion holds where it has a value, but the flow breaks an equation with a kink"
    return Result(verdict=UNDECIDED, reason=reason)


def _images(session: Session, action: PointMap) -> tuple[Premises, dict[str, list[Expr]], str]:
    """The premises of a map's claim, the images of each equation, and a remark on the premises."""
    case, scheme = session.case, session.scheme
    action = on_lattice(action, case.space)
    image = image_under(case, action)
    defined = scheme.plus(conditions=case.window.lay_conditions(whole_domain(action)))
    premises = defined.plus(conditions=[condition.map(image) for condition in scheme.conditions])
    note = ""
    if session.variety(premises).root is None and session.variety(defined).root is not None:
        premises = defined.plus(conditions=[c.map(image) for c in domain(scheme.equations)])
        note = "no image satisfies the assumptions, so this is about the equations alone"
    goals = {k: list(map(image, case.window.copies(e))) for k, e in case.residuals.items()}
    return premises, goals, note


def check_flow_of(session: Session, action: PointMap, generator: str) -> Result:
    result = weakest(
        session.ask(premises).one(label, [goal])
        for label, goal, premises in _lie_goals(session, action, session.case.generators[generator])
    )
    if result.holds:
        result = next(_jumps(session, action), result)
    if result.verdict == REFUTED:
        return replace(
            result, reason=f"the map keeps the scheme, but is not the flow of {generator}"
        )
    return result


def _jumps(session: Session, action: PointMap) -> Iterator[Result]:
    """Lie's equations miss a jump in the parameter. The group law T(d) T(e) = T(e + d) does not."""
    case, name = session.case, action.parameters[0]
    eps, more = parameter(name), parameter(case.fresh_name(f"{name}_more"))
    twice = compose(action, with_values(action, {name: more}))
    once = with_values(action, {name: eps + more})
    own = session.window_around([]).lay_conditions(case.assumptions)
    kept = [c.map(placing(step.images)) for step in (action, twice, once) for c in own]
    real = [*assumed_at_a_point(case), *whole_domain(twice), *whole_domain(once), *kept]
    question = session.ask(Premises.of(case).plus((), real))
    for variable, image in action.images.items():
        gaps = [*(c.expr for c in domain([image])), *filter(has_kink, walk(image))]
        if any(eps in gap.leaves for gap in gaps):
            goal = twice.images[variable] - once.images[variable]
            yield from question.counterexamples(f"the group law of {variable}", goal)


def _lie_goals(
    session: Session, action: PointMap, generator: VectorField
) -> Iterator[tuple[str, Expr, Premises]]:
    """The Lie equations, where the map is defined and stays within the assumptions."""
    case, eps = session.case, parameter(action.parameters[0])
    speeds = {case.space.at(name): speed for name, speed in generator.items()}
    images = {case.space.at(name): image for name, image in action.images.items()}
    assumed = assumed_at_a_point(case)
    # An image can leave the assumptions on one point where the generator has another formula.
    own = session.window_around([]).lay_conditions(case.assumptions)
    kept = [c.map(placing(action.images)) for c in own]
    moving = Premises.of(case).plus((), [*assumed, *whole_domain(action), *kept])
    starting = Premises.of(case).plus((), [*assumed, *domain(speeds.values())])
    for condition in action.conditions:
        narrower = starting.plus((), [condition.map(replacing({eps: ZERO}))])
        if session.variety(narrower).root is not None:  # A map for eps > 0 starts at 0 as well.
            starting = narrower
    for leaf, rate, start in lie_equations(images, speeds, eps):
        yield f"{leaf} at {eps} = 0", start, starting.plus((), domain([start]))
        yield f"the Lie equation of {leaf}", rate, moving.plus((), domain([rate]))


def is_flow(session: Session, action: PointMap, generator: VectorField) -> bool:
    """The exact engine found the closed form, so it is not taken on that engine's word."""
    goals = _lie_goals(session, action, generator)
    return all(goal is ZERO or session.ask(where).confirms(goal) for _, goal, where in goals)


def check_by_integrating(session: Session, generator: VectorField) -> Result:
    case, digits, agreed = session.case, session.settings.digits, 0
    variety = session.variety(where_defined(session, generator)).for_goals(rates_on_window(case))
    for branch, _ in variety.samples.points:
        points = islice(variety.sample(branch, Style.GENERIC, "flow", 40), len(_TIMES))
        for point, time in zip(points, _TIMES, strict=False):
            try:
                reading = window_trial(case, point, [NumericFlow(generator, time)]).read(digits)
            except NoValue:
                continue
            if reading.inside and not reading.is_zero(digits):
                reason = (
                    f"the integrated flow seems to break {reading.equation}, without a certificate"
                )
                return Result(verdict=UNDECIDED, reason=reason)
            agreed += reading.inside
    if not agreed:
        return Result(
            verdict=UNDECIDED, reason="the flow has no closed form and could not be integrated"
        )
    reason = "the flow has no closed form, so it was integrated"
    return with_findings(Result(verdict=NUMERIC, reason=reason), Evidence(agreed, digits))
