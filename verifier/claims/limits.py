"""limit, limit/L and order: the scheme tends to the differential equation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from verifier.claims.session import Session
from verifier.errors import Undecided
from verifier.expressions.conditions import POSITIVE, Condition, domain
from verifier.expressions.substituting import placing
from verifier.expressions.tree import Expr, leaves_of, parameter
from verifier.limits.comparing import NeedsMargin, shown
from verifier.limits.examining import Examination, Outcome, readings
from verifier.limits.orders import EXACT, Errors
from verifier.limits.regimes import Regime
from verifier.limits.series import Singular
from verifier.limits.sharpness import OrderTest, exceptional_values
from verifier.model.case import ParticularLattice
from verifier.model.premises import Premises
from verifier.model.results import NUMERIC, PROVED, REFUTED, UNDECIDED, Result, Witness, weakest

_NO_LATTICE = "no smooth lattice with small steps satisfies the lattice equations and assumptions"


def check_limit(session: Session, lattice: str | None = None) -> Result:
    """Without a [pde], the claim is that the scheme has some limit."""
    case = session.case
    allowed = _allowed(session, case.lattices[lattice]) if lattice else Result(verdict=PROVED)
    if not allowed.holds:
        return allowed
    _require_every_variable(session)
    choices = [()] if lattice else readings(case)
    found = [_Reading(session, lattice, small, len(choices) > 1) for small in choices]
    holding = [reading for reading in found if reading.result.holds]
    if not holding:
        return max((reading.result for reading in found), key=lambda r: r.verdict != REFUTED)
    if case.order and not lattice:
        orders = [reading.order_result() for reading in holding]
        session.results["order"] = orders[0]
        if len({result.verdict for result in orders}) > 1:
            reason = "the order depends on which parameter goes to zero; fix the others with --set"
            session.results["order"] = Result(verdict=UNDECIDED, reason=reason)
    result = holding[0].result
    return session.unless_vacuous(replace(result, verdict=weakest([result, allowed]).verdict))


def check_order(session: Session, limit: Result) -> Result:
    """It was decided along with the limit, whose series it needs."""
    if not limit.holds:
        return replace(limit, reason=f"the limit itself is {limit.verdict}")
    return session.results["order"]


def _allowed(session: Session, lattice: ParticularLattice) -> Result:
    case, place = session.case, placing(lattice.values)
    goals = {k: [place(e)] for k, e in case.residuals.items() if not case.space.has_dependent(e)}
    positive = [Condition(step, POSITIVE) for step in lattice.steps]
    assumed = case.window.lay_conditions(case.assumptions)
    known = [*positive, *lattice.conditions, *domain(goal for (goal,) in goals.values())]
    known += [c.map(place) for c in assumed if not case.space.has_dependent(c.expr)]
    result = session.ask(Premises.of(case).plus((), known)).all(goals)
    if result.holds:
        return result
    return replace(result, reason=result.reason or "this lattice is not one of the scheme's")


def _require_every_variable(session: Session) -> None:
    case, space = session.case, session.case.space

    def names(formulas: Sequence[Expr]) -> set[str]:
        return {found[0] for z in leaves_of(formulas) if (found := space.as_derivative(z))}

    stated = names([equation.residual for equation in case.pde.values()])
    for name in space.dependent if case.pde else ():
        if name in names(list(case.residuals.values())) - stated:
            raise Undecided(f"[pde] does not say what {name} tends to; add an equation for it")


class _Reading:
    """The limit in all regimes, for one choice of the small parameters."""

    def __init__(
        self, session: Session, lattice: str | None, small: tuple[Expr, ...], chosen: bool
    ):
        self.session, self.outcomes = session, list[Outcome]()
        self._remarks = [f"as {', '.join(map(str, small))} goes to zero"] if chosen else []
        self._errors: list[tuple[Regime, Errors]] = []
        self._no_errors = ""
        try:
            for outcome in Examination(session, lattice, small).outcomes():
                self.outcomes.append(outcome)
                if outcome.result.verdict == REFUTED:
                    break
        except Undecided as cause:
            self.outcomes.append(Outcome(Regime(), Result(verdict=UNDECIDED, reason=str(cause))))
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
        first = comparisons[0]
        details = {**result.details, "limit": {k: shown(e) for k, e in first.limits.items()}}
        try:
            self._errors = [(c.truncator.regime, Errors(c)) for c in comparisons]
            details |= self._error_details()
        except Singular as cause:
            self._no_errors = f"the error is no power series: {cause}"
        lattice = first.truncator.lattice.symbols
        thin = (p for c in comparisons for p in c.exclusions.thin if p.leaves.isdisjoint(lattice))
        away = ", ".join(f"{shown(pivot)} != 0" for pivot in dict.fromkeys(thin))
        remarks = [*self._remarks, away and f"where {away}", self._no_errors]
        return replace(result, reason="; ".join(filter(None, remarks)), details=details)

    def _placed(self, outcome: Outcome) -> Result:
        """With the regime in its reason and its witness."""
        result, regime = outcome.result, outcome.regime
        if result.holds:
            return result
        where = ", ".join(filter(None, [*self._remarks, str(regime) and f"for {regime}"]))
        limits = outcome.comparison.limits if outcome.comparison else {}
        details = {**result.details, "limit": {k: shown(e) for k, e in limits.items()}}
        return replace(
            result,
            reason=f"{where}: {result.reason}" if where else result.reason,
            witness=result.witness and _in_regime(result.witness, regime),
            details=details if limits else result.details,
        )

    def _generic(self) -> list[Errors]:
        generic = [errors for regime, errors in self._errors if not regime.values]
        return generic or [errors for _, errors in self._errors]

    def _error_details(self) -> dict[str, object]:
        """Of the generic regime with the lowest orders."""
        errors = min(self._generic(), key=lambda errors: sorted(errors.orders()))
        orders = [own.by_index() for own in self._generic()]
        modified = errors.modified_equations()
        return {
            "order": {
                name: min((own[name] for own in orders), key=lambda k: (k == EXACT, k))
                for name in orders[0]
            },
            "limit": {label: shown(limit) for label, (limit, _) in modified.items()},
            "error": {label: shown(error) for label, (_, error) in modified.items()},
            "expanded_to": int(errors.reach),
        }

    def order_result(self) -> Result:
        try:
            if self._no_errors:
                raise Undecided(self._no_errors)
            result = self._order_result(self.session.case.order)
        except Undecided as cause:
            result = Result(verdict=UNDECIDED, reason=str(cause))
        except NeedsMargin:
            result = Result(verdict=UNDECIDED, reason="it depends on the lattice beyond the window")
        keys = ("order", "error", "expanded_to")
        details = {key: self.result.details[key] for key in keys if key in self.result.details}
        return replace(result, details={**details, **result.details})

    def _order_result(self, claimed: Mapping[str, int | str]) -> Result:
        tests = [(regime, OrderTest(errors, claimed)) for regime, errors in self._errors]
        for regime, test in tests:
            if term := test.too_large():
                name = max(claimed, key=lambda name: term.powers[test.steps[name]])
                mixed = sum(map(bool, term.powers)) > 1
                found = test.errors.by_index()
                name = next((k for k in claimed if _is_lower(found[k], claimed[k])), name)
                cause = f"the error has the term {test.written(term)}" if mixed else ""
                return self._wrong_order(test, regime, name, cause)
        generic = [test for _, test in tests if test.errors in self._generic()]
        finite = [name for name, order in claimed.items() if order != EXACT]
        for name in finite:
            if name not in generic[0].hidden and not any(t.is_attained(name) for t in generic):
                return self._wrong_order(generic[0], Regime(), name, "")
        for name in generic[0].hidden:
            raise Undecided(f"the step along {name} is tied to another, whose error hides its own")
        exceptions = [str(v) for name in finite for v in exceptional_values(generic, name)]
        constants = set(map(parameter, self.session.case.parameters))
        for regime, test in tests:
            by_parameters = regime.values or (
                regime.signs and all(c.expr.leaves <= constants for c in regime.signs)
            )
            if by_parameters and not all(map(test.is_attained, finite)):
                exceptions.append(str(regime))
        details = {"except": list(dict.fromkeys(exceptions))} if exceptions else {}
        if len(finite) < len(claimed):
            reach = generic[0].errors.reach
            reason = f"no error term up to order {reach}; later ones were not computed"
            return Result(verdict=NUMERIC, reason=reason, details=details)
        return replace(self.result, details=details)

    def _wrong_order(self, test: OrderTest, regime: Regime, name: str, cause: str) -> Result:
        claimed, found = self.session.case.order[name], test.errors.by_index()[name]
        if found == claimed:
            cause = (
                cause or f"with the other orders as claimed, the order in {name} is not {claimed}"
            )
        reason = cause or f"the order in {name} is {found}, not {claimed}"
        if test.truncator.ties:
            raise Undecided(f"{reason}; but an assumption relates the steps, and is not used")
        beyond = test.errors.reach + 1
        first, second = (beyond if k == EXACT else Fraction(k) for k in (claimed, found))
        difference = (first - second).limit_denominator(1000) or 1
        witness = Witness(equation=f"the order in {name}", point={}, residual=str(difference))
        return Result(
            verdict=REFUTED,
            reason=f"for {regime}: {reason}" if str(regime) else reason,
            witness=_in_regime(witness, regime),
        )


def _is_lower(found: int | float | str, claimed: int | str) -> bool:
    return found != EXACT and (claimed == EXACT or float(found) < int(claimed))


def _in_regime(witness: Witness, regime: Regime) -> Witness:
    fixed = {str(z): str(value) for z, value in (*regime.values.items(), *regime.residues.items())}
    return replace(witness, point={**fixed, **witness.point})
