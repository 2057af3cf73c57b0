"""transformation/T and flow/V: a finite point map takes solutions to solutions."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from verifier.claims.one_point import assumed_at_a_point
from verifier.claims.session import Session
from verifier.deciding.trials import window_trial
from verifier.errors import NoValue
from verifier.expressions.conditions import domain
from verifier.expressions.printing import text
from verifier.expressions.substituting import Rewriter, in_case_language, placing, replacing, shift
from verifier.expressions.tree import INDEX, VARIABLE, ZERO, Expr, parameter
from verifier.groups.flows import flow, lie_equations
from verifier.groups.maps import whole_domain
from verifier.model.case import Case, PointMap, VectorField
from verifier.model.premises import Premises
from verifier.model.results import NUMERIC, REFUTED, UNDECIDED, Result, weakest
from verifier.numeric.draws import Style
from verifier.numeric.patches import Glide

_ONLY_LOCALLY = (
    "the generator holds, so this is past a point where the path left the assumptions or met a "
    "singularity; a transformation with its own `assume` can bound the parameter"
)
_TIMES = (Fraction(1, 8), Fraction(-1, 8), Fraction(1, 64), Fraction(-1, 1024))


def image_under(case: Case, action: PointMap) -> Callable[[Expr], Expr]:
    """An expression on the window, evaluated on the image of the values there."""
    space, window = case.space, case.window
    mirrors = {
        name: low + high
        for name, low, high in zip(space.indices, window.low, window.high, strict=True)
        if name in action.reversed_indices
    }

    def rule(expr: Expr) -> Expr:
        if expr.kind == INDEX and expr.data in mirrors:
            return -expr - mirrors[expr.data]
        if expr.kind != VARIABLE:
            return expr
        name, offsets, indices = expr.data
        pairs = zip(indices, offsets, strict=True)
        offsets = tuple(mirrors[i] - k if i in mirrors else k for i, k in pairs)
        return shift(action.images.get(name, space.at(name)), offsets, indices)

    return Rewriter(rule)


def check_map(session: Session, action: PointMap) -> Result:
    case, scheme = session.case, session.scheme
    image = image_under(case, action)
    defined = scheme.plus(conditions=case.window.lay_conditions(whole_domain(action)))
    premises = defined.plus(conditions=[condition.map(image) for condition in scheme.conditions])
    note = ""
    if session.locus(premises).root is None and session.locus(defined).root is not None:
        premises = defined.plus(conditions=[c.map(image) for c in domain(scheme.equations)])
        note = "no image satisfies the assumptions, so this is about the equations alone"
    goals = {name: map(image, case.window.copies(e)) for name, e in case.residuals.items()}
    result = session.unless_vacuous(session.ask(premises).all(goals))
    return replace(result, reason=result.reason or note)


def check_transformation(session: Session, name: str) -> Result:
    action = session.case.transformations[name]
    result = check_map(session, action)
    if action.flow_of is None or result.verdict == REFUTED:
        return result
    return weakest([result, _check_flow_of(session, action, action.flow_of)])


def _check_flow_of(session: Session, action: PointMap, generator: str) -> Result:
    result = weakest(
        session.ask(premises).one(label, [goal])
        for label, goal, premises in _lie_goals(session, action, session.case.generators[generator])
    )
    if result.verdict == REFUTED:
        return replace(
            result, reason=f"the map keeps the scheme, but is not the flow of {generator}"
        )
    return result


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
        if session.locus(narrower).root is not None:  # A map for eps > 0 starts at 0 as well.
            starting = narrower
    for leaf, rate, start in lie_equations(images, speeds, eps):
        yield f"{leaf} at {eps} = 0", start, starting.plus((), domain([start]))
        yield f"the Lie equation of {leaf}", rate, moving.plus((), domain([rate]))


def check_flow(session: Session, name: str, infinitesimal: Result) -> Result:
    """The generator's verdict counts too: a closed form may leave out special parameter values."""
    generator = session.case.generators[name]
    action = flow(session.case, generator)
    bare = replace(
        infinitesimal, details={k: v for k, v in infinitesimal.details.items() if k != "equations"}
    )
    if bare.verdict == REFUTED:
        bare = replace(bare, reason="the residual is the derivative in eps at 0, pr V[E]")
    if action is None or not _is_flow(session, action, generator):
        return weakest([_integrated(session, generator), bare]) if bare.holds else bare
    result = weakest([check_map(session, action), bare])
    if result.verdict == REFUTED and bare.holds:
        result = replace(result, reason=_ONLY_LOCALLY)
    shown = action.map(in_case_language)
    formulas = {
        "map": {variable: text(image) for variable, image in shown.images.items()},
        "parameter": action.parameters[0],
        "domain": list(map(str, shown.conditions)),
    }
    return replace(result, details={**result.details, **formulas})


def _is_flow(session: Session, action: PointMap, generator: VectorField) -> bool:
    """The exact engine found the closed form, so it is not taken on that engine's word."""
    goals = _lie_goals(session, action, generator)
    return all(goal is ZERO or session.ask(where).confirms(goal) for _, goal, where in goals)


def _integrated(session: Session, generator: VectorField) -> Result:
    case, digits, agreed = session.case, session.settings.digits, 0
    defined = case.window.lay_conditions(domain(generator.values()))
    locus = session.locus(session.scheme.plus(conditions=defined))
    for branch, _ in locus.survey.points:
        points = islice(locus.sample(branch, Style.GENERIC, "flow", 40), len(_TIMES))
        for point, time in zip(points, _TIMES, strict=False):
            try:
                reading = window_trial(case, point, [Glide(generator, time)]).read(digits)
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
    return Result(verdict=NUMERIC, reason=reason, details={"points": agreed, "digits": digits})
