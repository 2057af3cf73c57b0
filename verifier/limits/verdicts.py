"""The verdicts on a limit and on its order, from all regimes in every reading."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from verifier.decide.session import Session
from verifier.errors import NeedsMargin, NoValue, Singular, Undecided
from verifier.expressions.conditions import POSITIVE, Condition, domain
from verifier.expressions.functions import has_kink
from verifier.expressions.substitution import placing
from verifier.expressions.tree import Expr, Index, symbols_of, walk
from verifier.lattice.reading import assumed_window, lattice_of
from verifier.limits.assumptions import with_parameters_solved
from verifier.limits.case_analysis import (
    Examination,
    Outcome,
    divisor_that_matters,
    reading_in_words,
    readings,
)
from verifier.limits.consistency import Comparison, shown
from verifier.limits.error_terms import Errors, as_number, generic_ones
from verifier.limits.findings import Order, TendsTo, TruncationError
from verifier.limits.modified_equation import modified_equations
from verifier.limits.order_of_accuracy import judge_order
from verifier.limits.regimes import Regime
from verifier.limits.rounded_weights import leading_rounding_note, rounding_note
from verifier.limits.stage_series import without_explicit_stages
from verifier.model.case import ParticularLattice
from verifier.model.findings import Exceptions, Note
from verifier.model.premises import Premises
from verifier.model.results import (
    PROVED,
    REFUTED,
    UNDECIDED,
    Result,
    adding,
    finding,
    weakest,
    with_findings,
)

_NO_VALUE = "a term of the series has a denominator that is 0"
_NO_LATTICE = "no smooth lattice with small steps satisfies the lattice equations and assumptions"


class LimitQuestion(NamedTuple):
    lattice: str | None
    """None for the most general one."""
    orders: tuple[tuple[str, Order], ...] = ()


class LimitVerdicts(NamedTuple):
    limit: Result
    order: Result | None = None
    """If orders were claimed, and the limit holds."""


def decide_limit(session: Session, question: LimitQuestion) -> LimitVerdicts:
    """Decide the limit and the order together, as they share the series. Raises Undecided."""
    session = session.interior
    case, lattice = with_parameters_solved(session.case), question.lattice
    session = session if case is session.case else Session(case, session.settings)
    allowed = _allowed(session, case.lattices[lattice]) if lattice else Result(verdict=PROVED)
    if not allowed.holds:
        return LimitVerdicts(allowed)
    whole_step = without_explicit_stages(case)
    within = session if whole_step is case else Session(whole_step, session.settings)
    choices = [()] if lattice else readings(whole_step)
    divisors = [] if lattice else [d for s in choices if (d := divisor_that_matters(whole_step, s))]
    for divisor in divisors:
        if not divisor.only_ties:
            return LimitVerdicts(divisor.undecided)
    found = [_StepChoice(within, lattice, small, len(choices) > 1) for small in choices]
    holding = [reading for reading in found if reading.result.holds]
    if not holding:
        results = [*(reading.result for reading in found), *(d.undecided for d in divisors)]
        return LimitVerdicts(next((r for r in results if r.verdict != REFUTED), results[0]))
    limit = holding[0].result
    limit = session.unless_vacuous(replace(limit, verdict=weakest([limit, allowed]).verdict))
    if not question.orders:
        return LimitVerdicts(limit)
    if divisors:
        return LimitVerdicts(limit, divisors[0].undecided)
    orders = [reading.order_result(dict(question.orders)) for reading in holding]
    if len({result.verdict for result in orders}) > 1:
        reason = "the order depends on which parameter goes to zero; fix the others with --set"
        return LimitVerdicts(limit, Result(verdict=UNDECIDED, reason=reason))
    return LimitVerdicts(limit, orders[0])


def _allowed(session: Session, lattice: ParticularLattice) -> Result:
    case, place = session.case, placing(lattice.values)
    goals = {k: [place(e)] for k, e in lattice_of(case).geometric.items()}
    positive = [Condition(step, POSITIVE) for step in lattice.steps]
    assumed = assumed_window(case).lay_conditions(case.assumptions)
    known = [*positive, *lattice.conditions, *domain(goal for (goal,) in goals.values())]
    known += [c.map(place) for c in assumed if not case.space.has_dependent(c.expr)]
    result = session.ask(Premises.of(case).plus((), known)).all(goals)
    kinks = filter(has_kink, walk(*lattice.values.values()))
    if result.holds and (switches := symbols_of(Index, kinks)):
        reason = f"the formula of the lattice changes with {switches[0]}, and the row where it does"
        return Result(verdict=UNDECIDED, reason=f"{reason} is not examined")
    if result.holds:
        return result
    return replace(result, reason=result.reason or "this lattice is not one of the scheme's")


class _StepChoice:
    """The limit in all regimes, for one choice of the small parameters."""

    def __init__(
        self, session: Session, lattice: str | None, small: tuple[Expr, ...], chosen: bool
    ):
        self.session, self.outcomes = session, list[Outcome]()
        self._choice = reading_in_words(session.case, small) if chosen else ""
        self._errors: list[Errors] = []
        self._no_errors = ""
        try:
            for outcome in Examination(session, lattice, small).outcomes():
                self.outcomes.append(outcome)
                if outcome.result.verdict == REFUTED:
                    break
        except Undecided as cause:
            self.outcomes.append(Outcome(Regime(), Result(verdict=UNDECIDED, reason=str(cause))))
        except NoValue:
            self.outcomes.append(Outcome(Regime(), Result(verdict=UNDECIDED, reason=_NO_VALUE)))
        self.result = self._limit_result()

    def _limit_result(self) -> Result:
        if not self.outcomes:
            return Result(verdict=UNDECIDED, reason=_NO_LATTICE)
        result = weakest(map(self._placed, self.outcomes))
        if result.verdict == REFUTED and not self.session.case.pde and len(self.outcomes) > 1:
            return Result(verdict=UNDECIDED, reason=f"there is no one limit: {result.reason}")
        if not result.holds:
            return result
        comparisons = [outcome.comparison for outcome in self.outcomes if outcome.comparison]
        result = adding(result, _tends_to(comparisons[0]))
        try:
            self._errors = list(map(Errors, comparisons))
            for errors in generic_ones(self._errors):
                errors.settle()
            result = adding(result, *_modified_equation(self._errors))
            result = adding(result, leading_rounding_note(generic_ones(self._errors)[0]))
        except Singular as cause:
            self._no_errors = f"the error is no power series: {cause}"
        except NoValue:
            self._no_errors = f"the error is no power series: {_NO_VALUE}"
        lattice = comparisons[0].truncator.lattice.symbols
        thin = (p for c in comparisons for p in c.exclusions.thin if p.leaves.isdisjoint(lattice))
        away = ", ".join(f"{shown(pivot)} != 0" for pivot in dict.fromkeys(thin))
        remarks = [self._choice, away and f"where {away}", self._no_errors]
        return replace(result, reason="; ".join(filter(None, remarks)))

    def _placed(self, outcome: Outcome) -> Result:
        if outcome.result.holds:
            return outcome.result
        result = outcome.regime.placed(outcome.result)
        if self._choice:
            result = replace(result, reason=f"{self._choice}, {result.reason}")
        if outcome.comparison and result.verdict == REFUTED:
            result = adding(result, rounding_note(outcome.comparison, None))
        return adding(result, _tends_to(outcome.comparison)) if outcome.comparison else result

    def order_result(self, claimed: Mapping[str, Order]) -> Result:
        error, reach = finding(self.result, TruncationError), [e.reach for e in self._errors]
        try:
            if self._no_errors:
                raise Undecided(self._no_errors)
            result = judge_order(self._errors, claimed)
            if reach != [errors.reach for errors in self._errors]:
                _, error = _modified_equation(self._errors)
        except Undecided as cause:
            result = Result(verdict=UNDECIDED, reason=str(cause))
        except NoValue:
            result = Result(verdict=UNDECIDED, reason=_NO_VALUE)
        except NeedsMargin:
            result = Result(verdict=UNDECIDED, reason="it depends on the lattice beyond the window")
        if result.verdict == PROVED:
            result = replace(result, verdict=self.result.verdict, reason=self.result.reason)
        return with_findings(result, error, finding(result, Exceptions), finding(result, Note))


def _tends_to(comparison: Comparison) -> TendsTo:
    return TendsTo(comparison.limits)


def _modified_equation(regimes: Sequence[Errors]) -> tuple[TendsTo, TruncationError]:
    """The limit and the truncation error of the generic regime with the lowest orders."""
    generic = generic_ones(regimes)
    errors = min(generic, key=lambda errors: sorted(errors.orders()))
    orders = [own.by_index() for own in generic]
    modified = modified_equations(errors)
    return TendsTo({k: limit for k, (limit, _) in modified.items()}), TruncationError(
        order={name: min((own[name] for own in orders), key=as_number) for name in orders[0]},
        error={label: error for label, (_, error) in modified.items()},
        expanded_to=int(errors.reach),
        smooth_only=any(own.truncator.lattice.steps_vary for own in generic),
    )
