"""The limit and the order of an end equation, while all steps shrink together.

The first term of its series may be an equation that holds anyway: the PDE, or another condition at
that end. So the series is read against one background after another, each with more of these. The
limit holds if the first term that a background leaves is the condition, up to a factor. The order
is counted from that term to the first that some solution does not annul.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

from verifier import effort
from verifier.decide.session import Session
from verifier.errors import Contradiction, FixedStep, HiddenStep, Kink, NoValue, Undecided
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition
from verifier.expressions.sites import moved, on_values
from verifier.expressions.tree import ONE, ZERO, Expr, Jet, Variable, multiply, symbols_of
from verifier.limits.assumptions import with_parameters_solved
from verifier.limits.case_analysis import (
    divisor_that_matters,
    readings,
    specialised,
    unsolved_reason,
)
from verifier.limits.consistency import shown
from verifier.limits.end_factors import Proportion, factors_between, pivots_of
from verifier.limits.end_measurement import measured_powers
from verifier.limits.end_problem import EndProblem
from verifier.limits.end_solutions import EndSolutions, Imposed
from verifier.limits.findings import AT_LEAST, EXACT, EndError, Order, TendsTo
from verifier.limits.measured_error import confirm_all, confirm_some
from verifier.limits.regimes import Regime
from verifier.limits.singular_series import SpecialValues, special_values, vanishing_identically
from verifier.limits.smooth_solutions import Presence, Solutions
from verifier.limits.verdicts import LimitVerdicts
from verifier.model.case import written_name
from verifier.model.premises import Premises
from verifier.model.results import PROVED, UNDECIDED, Result, adding, attempt

_NO_SOLUTION = (
    "no solution was found that satisfies the conditions at this end and the assumptions, and on "
    "which no denominator or kink of the equation is 0"
)


class EndQuestion(NamedTuple):
    name: str
    order: Order | None = None


def decide_end(session: Session, question: EndQuestion) -> LimitVerdicts:
    """Without a condition, the first term stands in for it. Raises Undecided."""
    case = with_parameters_solved(session.case)
    session = session if case is session.case else Session(case, session.settings)
    found = []
    for small in readings(case):
        if divisor := divisor_that_matters(case, small):
            return LimitVerdicts(divisor.undecided)
        try:
            judgement = _Judgement(EndProblem(session, question.name, small))
            verdicts = judgement.of(question.order)
            for special in judgement.special:
                verdicts = _with_special(session, question, verdicts, special)
            found.append(verdicts)
        except (FixedStep, HiddenStep, Contradiction):
            raise Undecided("the steps of this lattice were not seen to go to zero") from None
        except NoValue:
            raise Undecided("a term of the series has a denominator that is 0") from None
    if len({tuple(result.verdict for result in own if result is not None) for own in found}) > 1:
        raise Undecided("it depends on which parameter goes to zero; fix the others with --set")
    return found[0]


def _with_special(
    session: Session, question: EndQuestion, generic: LimitVerdicts, special: SpecialValues
) -> LimitVerdicts:
    """The verdicts, once the values that the generic series leave out have had their own."""
    if not generic.limit.holds:
        return generic
    try:
        own = _at_special(session, question, special)
    except Undecided as cause:
        own = LimitVerdicts(Result(verdict=UNDECIDED, reason=str(cause)))
    if own is None:
        return generic
    placed = Regime(values=special.values).placed
    if not own.limit.holds:
        return LimitVerdicts(placed(own.limit))
    if own.order is not None and not own.order.holds and generic.order and generic.order.holds:
        return generic._replace(order=placed(own.order))
    return generic


def _at_special(
    session: Session, question: EndQuestion, special: SpecialValues
) -> LimitVerdicts | None:
    """None if there is nothing to claim for these values. Raises Undecided."""
    name, given = question.name, session.case
    at_ends = [*(end.equation for end in given.ends.values()), *given.end_conditions.values()]
    case = specialised(session, special, [equation.residual for equation in at_ends])
    if case is None:
        return None
    if special.unsolved or not special.values:
        raise Undecided(unsolved_reason(special))
    has_equation, has_condition = (
        name in map(written_name, own) for own in (case.ends, case.end_conditions)
    )
    if has_equation != has_condition:
        silent = "its condition" if has_equation else name
        raise Undecided(f"{silent} says nothing; assume that away, or use --set")
    return decide_end(Session(case, session.settings), question) if has_equation else None


class EndTerm(NamedTuple):
    label: str
    power: int
    """Of the scale."""
    value: Expr


@dataclass(frozen=True)
class _Match:
    """First terms that are the conditions, up to a factor."""

    first: Sequence[EndTerm]
    factor: Proportion
    background: EndSolutions
    solutions: EndSolutions
    """Those on which the factor is not 0."""


class _Judgement:
    def __init__(self, problem: EndProblem):
        self.problem, self.series, self.field = problem, problem.series, problem.field
        self.conditions = problem.conditions or {
            label: self._essence(self.series.term(label, self.series.start(label)))
            for label in self.series.rows
        }
        self.backgrounds = [
            replace(problem.anything, pde=pde, conditions=tuple(others))
            for others in ([], *([problem.others] if problem.others else ()))
            for pde in ((), *([problem.pde] if problem.pde else ()))
        ]
        self.solutions = self.backgrounds[-1].given(map(Imposed, self.conditions.values()))
        self.special: list[SpecialValues] = []
        """The values of the parameters that a limit which holds has left out."""

    def _essence(self, term: Expr) -> Expr:
        """The factors of a term that have the solution in them, or else all that may be 0."""
        field = self.field
        found = field.ring.factor(field.value(term).top)[1]
        factors = [
            field.write.polynomial(f) ** k for f, k in found if not field.signs.factor_is_nonzero(f)
        ]
        return multiply(*(list(filter(self.problem.space.has_dependent, factors)) or factors))

    def of(self, claimed: Order | None) -> LimitVerdicts:
        """Raises Undecided."""
        tried: list[tuple[EndSolutions, list[EndTerm]]] = []
        for background in self.backgrounds:
            if tried and all(map(background.vanishes, self.conditions.values())):
                continue
            if first := self._first_terms(background):
                if match := self._match(background, first):
                    return self._holding(match, claimed)
                tried.append((background, first))
        if not tried:
            raise Undecided(_NO_SOLUTION)
        background, terms = tried[-1]
        limit = attempt(lambda: self._failing(background, terms))
        return LimitVerdicts(
            adding(limit, TendsTo({t.label: self._essence(t.value) for t in terms}))
        )

    def _first_terms(self, background: EndSolutions) -> list[EndTerm] | None:
        found = []
        for label in self.series.rows:
            terms = (
                EndTerm(label, *own) for own in self.series.terms(label, effort.END_ORDERS_SHOWN)
            )
            if (
                first := next((t for t in terms if not background.vanishes(t.value)), None)
            ) is None:
                return None
            found.append(first)
        return found

    def _match(self, background: EndSolutions, first: Sequence[EndTerm]) -> _Match | None:
        """The factor must exist in each case of the background that leaves the conditions open."""
        terms, conditions = [term.value for term in first], list(self.conditions.values())
        found, pivots = list[Proportion](), list[Expr]()
        forms = background.system([*terms, *conditions]).forms
        for form in (form for form in forms if not form.special):
            reduced = [list(map(form.reduce, own)) for own in (terms, conditions)]
            if all(map(self.field.is_zero, chain(*reduced))):
                continue
            factors = factors_between(self.field, self.problem.space, *reduced)
            factor = next((f for f in factors if not any(map(self._is_lost, f.pivots))), None)
            if factor is None:
                return None
            found.append(factor)
            pivots += factor.pivots
            if any(own.special for own in forms):
                pivots += (
                    p.expr for p in form.pivots if not self.problem.space.has_dependent(p.expr)
                )
        if not found:
            return None
        solutions = self.solutions.given(where=(Condition(pivot, NONZERO) for pivot in pivots))
        return _Match(first, Proportion(found[0].determinant, pivots), background, solutions)

    def _is_lost(self, pivot: Expr) -> bool:
        """Whether a factor may be 0 on all solutions, as the second u is in u^2 = u*u."""
        if not symbols_of(Variable, [pivot]) and not symbols_of(Jet, [pivot]):
            return False
        return self.solutions.presence(pivot) is not Presence.GENERIC

    def _holding(self, match: _Match, claimed: Order | None) -> LimitVerdicts:
        series = self.series
        if series.ties and not (series.is_regular and match.background is self.backgrounds[0]):
            raise Undecided(f"the steps cannot shrink together under {series.ties[0]}")
        for term in match.first:
            system = match.background.system(series.used)
            confirm_some(p == term.power for p in self._measured(term, system, term.value))
        self._confirm_beyond(match, 0)
        reach = 2 * effort.END_ORDERS_SHOWN if claimed == EXACT else int(claimed or 0)
        depth, errors = self._errors(
            match, min(max(reach, effort.END_ORDERS_SHOWN), effort.MOST_END_ORDERS)
        )
        is_exact = not errors and self._is_exact(match)
        needed = self._needed(match)
        if self.problem.conditions:
            self.special = self._special_values(needed)
            needed = [
                c for c in needed if not (self._is_constant(c.expr) and c.relation is NONZERO)
            ]
        where = ", ".join(dict.fromkeys(f"{shown(c.expr)} {c.relation} 0" for c in needed))
        limit = Result(verdict=PROVED, reason=where and f"where {where}")
        findings = self._findings(match, EXACT if is_exact else None, depth, errors)
        limit = adding(limit, *findings)
        if is_exact:
            self._confirm_beyond(match, depth - 1)
        if is_exact or claimed is None:
            return LimitVerdicts(limit, limit)
        order = attempt(lambda: self._order(match, claimed, depth, errors))
        return LimitVerdicts(limit, limit if order.holds else adding(order, *findings))

    def _needed(self, match: _Match) -> list[Condition]:
        """What the factor and the series need beyond the assumptions."""
        lattice, said = self.series.truncator.lattice, list[Condition]()
        for condition in self.series.generic:
            if condition.relation is NONZERO:
                said += (Condition(p, NONZERO) for p in pivots_of(self.field, condition.expr))
            elif condition.relation is POSITIVE:
                said.append(condition)
        said += (Condition(pivot, NONZERO) for pivot in match.factor.pivots)
        return [c for c in said if not (self.field.implies(c) or c.expr in lattice.jets)]

    @property
    def _constants(self) -> frozenset[Expr]:
        return self.problem.case.constants.difference(self.series.truncator.lattice.steps)

    def _is_constant(self, expr: Expr) -> bool:
        return expr.leaves <= self._constants

    def _special_values(self, needed: Sequence[Condition]) -> list[SpecialValues]:
        """Those for which something that must not be 0 is so on all solutions."""
        pivots, found = [condition.expr for condition in needed], list[SpecialValues]()
        for form in self.solutions.system(pivots).forms if pivots else ():
            for pivot in filter(self.problem.space.has_dependent, (c.expr for c in needed)):
                if not self.field.is_zero(reduced := form.reduce(pivot)):
                    pivots += [] if form.special else [reduced]
                elif form.constants:
                    found.append(SpecialValues(form.constants, []))
        factors = dict.fromkeys(z for pivot in pivots for z in pivots_of(self.field, pivot))
        session, known = self.solutions.session, self.series.assumed
        for factor in (z for z in factors if not z.leaves.isdisjoint(self._constants)):
            try:
                equations = vanishing_identically(self.field, factor, self._constants)
            except Kink as kink:
                cure = f"assume a sign for {shown(kink.argument)}"
                raise Undecided(f"it needs {shown(factor)} != 0; {cure}") from None
            found += special_values(session, equations, known) if equations else ()
        return list({str(special): special for special in found}.values())

    def _errors(self, match: _Match, reach: int) -> tuple[int, list[EndTerm]]:
        """How far past the first terms lie the first that are not seen to vanish, and those."""
        for depth in range(1, reach * self.series.unit + 1):
            later = (
                EndTerm(k, p + depth, self.series.term(k, p + depth)) for k, p, _ in match.first
            )
            if found := [term for term in later if not match.solutions.vanishes(term.value)]:
                return depth, found
        return reach * self.series.unit + 1, []

    def _is_exact(self, match: _Match) -> bool:
        """Whether the conditions at the points of the stencil suffice. These lie on the end."""
        case, space = self.problem.case, self.problem.space
        across = [space.indices.index(i) for i in self.problem.at]
        rows = list(self.series.rows.values())
        values = [z for z in symbols_of(Variable, rows) if space.has_dependent(z)]
        if any(z.position[axis] for z in values for axis in across):
            return False
        plain = [
            c.residual for c in match.solutions.conditions if not symbols_of(Jet, [c.residual])
        ]
        there = (
            on_values(space, moved(e, z.position, space.indices)) for e in plain for z in values
        )
        placed = self.series.truncator.lattice.geometry
        constant = (c for c in match.solutions.known.conditions if not space.has_dependent(c.expr))
        known = Premises.of(case).plus(map(placed, there), constant)
        variety = match.solutions.session.variety(known)
        return not variety.emptiness and all(variety.proves(placed(row)) for row in rows)

    def _in_orders(self, depth: int) -> int | float:
        order = Fraction(depth, self.series.unit)
        return int(order) if order.denominator == 1 else float(order)

    def _findings(
        self, match: _Match, order: Order | None, depth: int, errors: Sequence[EndTerm]
    ) -> tuple[TendsTo, EndError]:
        """One equation is divided by its factor. Several are shown as they are."""
        limits, factor = {term.label: term.value for term in match.first}, ONE
        if len(limits) == len(self.conditions) == 1:
            limits = dict(zip(limits, self.conditions.values(), strict=True))
            factor = match.factor.determinant
        shown_errors = dict.fromkeys(limits, ZERO)
        for term in errors:
            forms = match.solutions.system([term.value / factor]).forms
            choices = [term.value / factor, *(f.reduce(term.value / factor) for f in forms[:1])]
            written = (self.field.write.factored(self.field.value(e)) for e in choices)
            shown_errors[term.label] = min(written, key=lambda expr: (expr is ZERO, expr.size))
        if order is None:
            seen = any(match.solutions.presence(t.value) is Presence.GENERIC for t in errors)
            order = self._in_orders(depth) if seen else f"{AT_LEAST}{self._in_orders(depth)}"
        varying = self.series.truncator.lattice.steps_vary and order != EXACT
        return TendsTo(limits), EndError(order, shown_errors, varying)

    def _order(
        self, match: _Match, claimed: Order, depth: int, errors: Sequence[EndTerm]
    ) -> Result:
        order = self._in_orders(depth)
        if isinstance(claimed, int) and order >= claimed:
            self._confirm_beyond(match, claimed * self.series.unit - 1)
            return Result(verdict=PROVED)
        if not errors:
            reach = self._in_orders(depth - 1)
            raise Undecided(f"there is no error term up to order {reach}, where the series ends")
        reason = f"the order is {order}, not {claimed}"
        for term in errors:
            if (result := self._refutation(match.solutions, term, reason)) is not None:
                return result
        if match.solutions.singular_at:
            raise Undecided(f"it seems that {reason}; but [pde] is singular at this end")
        raise Undecided(
            f"the term {shown(errors[0].value)} was not shown to vanish, or to be there"
        )

    def _confirm_beyond(self, match: _Match, depth: int) -> None:
        """On solutions, each equation is smaller than the term that lies `depth` past its first."""
        system = match.solutions.system(self.series.used)
        if not any(system.points()):
            raise Undecided(_NO_SOLUTION)
        for first in match.first:
            term = first._replace(power=first.power + depth)
            confirm_all(power > term.power for power in self._measured(term, system))

    def _measured(
        self, term: EndTerm, system: Solutions, nonzero: Expr | None = None
    ) -> Iterator[int]:
        specimens = system.points() if nonzero is None else system.points_against(nonzero)
        return measured_powers(self.series, term.label, specimens, system.equations, term.power)

    def _refutation(self, solutions: EndSolutions, term: EndTerm, reason: str) -> Result | None:
        """A solution on which the term is not 0, if one is found. Raises Undecided."""
        found = self._witness(solutions, term.label, term.value, reason)
        if found is None:
            return None
        confirm_some(power <= term.power for power in self._measured(term, found[1], term.value))
        return found[0]

    def _witness(
        self, solutions: EndSolutions, label: str, goal: Expr, reason: str
    ) -> tuple[Result, Solutions] | None:
        """It must satisfy the other equations of this end too, which a run would impose."""
        if not (found := solutions.witness(label, goal, self.series.used)):
            return None
        if doubt := self.problem.doubt(goal):
            raise Undecided(f"it seems that {reason}; but {doubt}")
        if unstated := self.problem.unstated:
            narrower = solutions.given(map(Imposed, unstated.values()))
            if not (found := narrower.witness(label, goal, self.series.used)):
                others = ", ".join(unstated)
                raise Undecided(f"it depends on {others}; state that condition in [pde] too")
        return replace(found[0], reason=reason), found[1]

    def _failing(self, background: EndSolutions, first: Sequence[EndTerm]) -> Result:
        """Raises Undecided unless one of the first terms and the conditions allows more."""
        if not any(self.solutions.system().points()):
            raise Undecided(_NO_SOLUTION)
        tends = "; ".join(f"{t.label} tends to {shown(self._essence(t.value))} = 0" for t in first)
        left = [term for term in first if not self.solutions.vanishes(term.value)]
        for term in left:
            if (result := self._refutation(self.solutions, term, tends)) is not None:
                return result
        if left:
            raise Undecided(f"{tends}, but no solution was seen to break that")
        conditions = list(self.conditions.values())
        pointwise = background.known.plus([*background.system().equations, *conditions])
        variety = background.session.variety(pointwise)
        # Otherwise a factor that is 0 for some values would pass for a wrong condition.
        is_other = len(first) < len(conditions) or not all(variety.proves(t.value) for t in first)
        if background is self.backgrounds[-1] and is_other:
            allowed = background.given(Imposed(self._essence(term.value)) for term in first)
            reason = f"{tends}, which has solutions that the condition has not"
            for label, condition in self.conditions.items():
                if found := self._witness(allowed, label, condition, reason):
                    for term in first:
                        confirm_some(
                            p > term.power for p in self._measured(term, found[1], condition)
                        )
                    return found[0]
        raise Undecided(f"{tends}, and no factor was found that makes this the condition")
