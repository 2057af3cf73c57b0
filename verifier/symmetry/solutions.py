"""Whether a lattice with values satisfies the scheme: by algebra, and then on a patch."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, repeat

from verifier.decide.patch_trials import Word, guard_bits, patch_finding, solution_trial
from verifier.decide.session import Session
from verifier.errors import Contradiction, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import domain
from verifier.expressions.printing import full_name
from verifier.expressions.substitution import placing
from verifier.expressions.tree import Expr, Variable, index, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, LatticeSolution, PointMap
from verifier.model.premises import Premises
from verifier.model.results import (
    NUMERIC,
    PROVED,
    REFUTED,
    UNDECIDED,
    Result,
    adding,
    with_findings,
)
from verifier.numeric.patches import Trial
from verifier.numeric.points import Point
from verifier.symmetry.point_maps import push
from verifier.symmetry.seams import Seams
from verifier.symmetry.stage_values import other_guesses, without_stages

_COMBINED = "a combination of the equations without the stages"
_NOWHERE = "the solution satisfies the assumptions at no lattice point, or a denominator vanishes"


def solution_premises(
    session: Session, solution: LatticeSolution, around: Sequence[Expr] = ()
) -> Premises:
    """The premises that the solution is real, and meets its own assumptions and the file's."""
    case, place, scheme = session.case, placing(solution.values), session.scheme.covering(around)
    window, base = scheme.layout.window if scheme.layout else case.window, Premises.of(case)
    written = [e for name, e in solution.written.items() if name not in dict(case.space.sites)]
    own = [
        *window.lay_conditions(
            [*domain([*written, *solution.values.values()]), *solution.conditions]
        )
    ]
    own += [c for c in (*solution.conditions, *case.assumptions) if not window.moves(c.expr)]
    return base.plus(conditions=[c.map(place) for c in (*own, *scheme.conditions)])


def _on_equations(session: Session, solution: LatticeSolution) -> Result:
    case, place = session.case, placing(solution.values)
    question = session.ask(solution_premises(session, solution))
    goals = {label: map(place, case.window.copies(e)) for label, e in case.residuals.items()}
    return session.together({k: question.one(k, forms) for k, forms in goals.items()})


def with_stages(session: Session, solution: LatticeSolution) -> LatticeSolution:
    """With other values for its implicit stages, if its formula does not fit there and those do."""
    if not solution.guessed or _on_equations(session, solution).verdict != REFUTED:
        return solution
    known = replace(
        solution, values={u: z for u, z in solution.values.items() if u not in solution.guessed}
    )
    real = [*domain(known.values.values()), *solution.conditions, *session.scheme.conditions]
    for other in other_guesses(session.case, solution):
        with suppress(NoValue, TooLarge, Contradiction):
            # A guess must not narrow the claim to where it has a value.
            field = Field(c.map(placing(other.values)) for c in real)
            needed = domain(other.values[u] for u in solution.guessed)
            if all(map(field.implies, needed)) and _on_equations(session, other).holds:
                return other
    return solution


def _for_all_stages(session: Session, solution: LatticeSolution) -> Result:
    """A refutation that no other values of the implicit stages escape, if one is found."""
    case, place = session.case, placing(solution.values)
    stages = ", ".join(full_name(case.space.value(name)) for name in solution.guessed)
    free = {k: e for k, e in case.residuals.items() if not _uses(e, solution.guessed)}
    each = chain(((e, []) for e in free.values()), without_stages(case, solution))
    for label, (total, slopes) in zip(chain(free, repeat(_COMBINED)), each, strict=False):
        goal = place(total)
        question = session.ask(
            solution_premises(session, solution, [total]).plus((), domain([goal]))
        )
        if question.variety.nonzero_at(goal) and all(map(question.confirms, slopes)):
            result = question.one(label, [goal])
            if result.verdict == REFUTED:
                reason = f"no values of the stage {stages} make it a solution"
                return _with_lattice_point(session, replace(result, reason=reason))
    reason = f"no equation gives the stage {stages} outright, and the formula does not fit there"
    return Result(verdict=UNDECIDED, reason=reason)


def _uses(equation: Expr, names: Sequence[str]) -> bool:
    return any(z.name in names for z in symbols_of(Variable, [equation]))


def check_values(session: Session, solution: LatticeSolution) -> Result:
    case, solution = session.case, with_stages(session, solution)
    question, result = (
        session.ask(solution_premises(session, solution)),
        _on_equations(session, solution),
    )
    if result.verdict == REFUTED and solution.guessed:
        return _for_all_stages(session, solution)
    if result.holds and case.space.continuous:
        _require_smooth(case, solution)
    if question.variety.is_empty:
        return replace(result, reason=_NOWHERE)
    return _with_lattice_point(
        session, on_patch(session, solution, result) if result.holds else result
    )


def _require_smooth(case: Case, solution: LatticeSolution) -> None:
    """Only what the file assumes rules out a seam: a formula may divide by 0 on its own jump."""
    stated = [*solution.conditions, *case.assumptions]
    assumed = [c.map(placing(solution.values)) for c in stated]
    for kink in Seams(list(solution.values.values()), assumed):
        raise Undecided(
            f"it is a solution on each side of {kink} = 0, where its formula changes; a jump there "
            f"is not judged, so assume {kink} != 0 to claim no more"
        )


def _with_lattice_point(session: Session, result: Result) -> Result:
    """An index that the residual does not depend on is still named."""
    if result.witness is None:
        return result
    origin = dict.fromkeys(session.case.space.indices, "0")
    witnesses = (result.witness, *result.witness.others)
    first, *others = (replace(own, point=origin | dict(own.point)) for own in witnesses)
    return replace(result, witness=replace(first, others=tuple(others)))


def moved_trial(
    case: Case, solution: LatticeSolution, point: Point, size: int, word: Word
) -> Trial:
    """A patch moves point by point, so stages and values between its points go by formulas."""
    by_formulas = case.space.sites or lattice_of(case).stages
    while by_formulas and word and isinstance(first := word[0], PointMap):
        solution, word = push(solution, first, case), word[1:]
    return solution_trial(case, solution, point, size, word)


def on_patch(
    session: Session, solution: LatticeSolution, result: Result, word: Word = ()
) -> Result:
    """Add what mpmath finds on a patch. It changes the verdict only with a certificate."""
    case, settings = session.case, session.settings
    variety = session.variety(solution_premises(session, solution))
    if variety.emptiness:
        return Result(verdict=UNDECIDED, reason=variety.emptiness)
    point = variety.samples.points[0][1]
    guard = guard_bits(point, map(placing(solution.values), case.residuals.values()))
    try:
        trial = moved_trial(case, solution, point, settings.patch, word)
        reading = trial.read(settings.digits, guard)
    except NoValue:
        return replace(result, reason="its values are too large to evaluate on a patch")
    patch = patch_finding(reading, case.space.indices, settings.digits)
    result = adding(result, patch)
    if reading.is_zero(settings.digits):
        return result
    closed = [element for element in word if isinstance(element, PointMap)]
    if reading.inside and len(closed) == len(word):
        for element in closed:
            solution = push(solution, element, case)
        there = {
            index(i): Fraction(k) for i, k in zip(case.space.indices, reading.index, strict=True)
        }
        goal = placing(solution.values)(case.residuals[reading.equation])
        question = session.ask(solution_premises(session, solution))
        refuted = question.at(reading.equation, goal, point.moved(there))
        if refuted is not None and result.verdict == NUMERIC:
            return _with_lattice_point(session, with_findings(refuted, patch))
        if refuted is not None:
            reason = f"internal error, please report it: the engines disagree on {reading.equation}"
            return replace(result, verdict=UNDECIDED, reason=reason)
    reason = (
        "mpmath did not settle the patch" if reading.inside else "the patch lies outside the domain"
    )
    return replace(
        result,
        verdict=PROVED if result.verdict == PROVED else UNDECIDED,
        reason=reason,
    )
