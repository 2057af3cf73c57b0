"""Whether an expression vanishes on the smooth solutions of differential equations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum
from functools import cached_property
from itertools import chain, islice

from verifier.decide.session import Session
from verifier.decide.variety import DEGENERATE, NO_POINT, NO_SOLUTION, Variety
from verifier.errors import NoValue, TooLarge
from verifier.exact.flat_regions import where_flat
from verifier.expressions.conditions import NOT_NEGATIVE, POSITIVE, Condition, domain
from verifier.expressions.functions import has_kink
from verifier.expressions.tree import Expr, walk
from verifier.limits.differential_elimination import NO_END, Normals, SolvedForm, solved_forms
from verifier.model.premises import Premises
from verifier.model.results import PROVED, REFUTED, UNDECIDED, Result, weakest
from verifier.numeric.balls import is_nonzero
from verifier.numeric.points import Point
from verifier.numeric.sampling import SEARCH_BITS

_MORE_POINTS = 24
_NOT_PASSIVE = (
    "a point breaks {}, but the differential equations could not be completed with their "
    "integrability conditions, so it may lie on no solution"
)


class Presence(Enum):
    """What is known of an expression on the solutions."""

    ABSENT = "proved to vanish"
    GENERIC = "not zero at a certified point"
    SPECIAL = "not zero at a certified point, but only for special values of the parameters"
    UNKNOWN = "neither"


class Solutions:
    """The smooth functions that satisfy `equations` and `known`, seen at one point."""

    def __init__(
        self,
        session: Session,
        equations: Iterable[Expr],
        known: Premises,
        varying: Iterable[Expr] = (),
        normals: Normals = NO_END,
    ):
        self.session, self.equations, self._varying = session, list(equations), list(varying)
        self._known = known.plus((), domain(self.equations))
        self._normals = normals

    @cached_property
    def forms(self) -> list[SolvedForm]:
        return solved_forms(
            self.session.case.space, self.equations, self._known, self._varying, self._normals
        )

    def _premises(self, form: SolvedForm, goals: Sequence[Expr] = ()) -> Premises:
        given = self._known.plus([*self.equations, *form.constraints], form.pivots)
        used = [*goals, *given.equations, *(condition.expr for condition in given.conditions)]
        return given.plus(form.equations_for(used), domain(goals))

    def variety(self, form: SolvedForm) -> Variety:
        return self.session.variety(self._premises(form))

    def all(self, goals: Mapping[str, Expr], needs_rank: bool = False) -> Result:
        return self.decide(goals, needs_rank)[0]

    def decide(
        self, goals: Mapping[str, Expr], needs_rank: bool = False
    ) -> tuple[Result, SolvedForm | None]:
        """The verdict on all goals vanishing, and the case that refutes it if there is one."""
        if len(self.equations) > 1 and not self.forms:
            return Result(verdict=UNDECIDED, reason=NO_SOLUTION), None
        undifferentiated = self._known.plus(self.equations, domain(goals.values()))
        question = self.session.ask(undifferentiated, needs_rank)
        # Only the cases tell whether an equation says nothing on one side of a kink.
        needs_cases = needs_rank and any(map(has_kink, walk(*self.equations)))
        if not needs_cases and not any(map(question.variety.nonzero_at, goals.values())):
            result = question.all({label: [goal] for label, goal in goals.items()})
            if result.verdict == PROVED:
                return result, None
        results = []
        for form in self.forms:
            for result in self._in_case(form, goals):
                if result.verdict == REFUTED:
                    return result, form
                results.append(result)
        if not results:
            return Result(verdict=UNDECIDED, reason=NO_POINT if self.forms else NO_SOLUTION), None
        if needs_rank and (question.variety.degeneracy or any(f.degenerate for f in self.forms)):
            return Result(verdict=UNDECIDED, reason=question.variety.degeneracy or DEGENERATE), None
        return weakest(results), None

    def _in_case(self, form: SolvedForm, goals: Mapping[str, Expr]) -> Iterator[Result]:
        """A verdict on each goal in one case, unless it is proved and the case has no point."""
        for label, goal in goals.items():
            question = self.session.ask(self._premises(form, [goal]))
            if question.variety.emptiness and question.variety.proves(goal):
                continue
            result = question.one(label, [goal])
            if result.verdict == REFUTED and not form.passive:
                result = Result(verdict=UNDECIDED, reason=_NOT_PASSIVE.format(label))
            elif result.verdict == REFUTED:
                result = self._inside(form, label, goal) if self._edges else result
            yield result

    @cached_property
    def _edges(self) -> list[Condition]:
        """The conditions >= on what varies, made strict but where they are 0 on a whole region."""
        constants = self.session.case.constants
        weak = (c.expr for c in self._known.conditions if c.relation is NOT_NEGATIVE)
        edges = [expr for expr in weak if not expr.leaves <= constants]
        with suppress(TooLarge):
            edges = [expr + where_flat(expr) for expr in edges]
        return [Condition(expr, POSITIVE) for expr in edges]

    def _inside(self, form: SolvedForm, label: str, goal: Expr) -> Result:
        """Seek a witness off the edge u = 0 of u >= 0, where derivatives are not free."""
        result = self.session.ask(self._premises(form, [goal]).plus((), self._edges)).one(
            label, [goal]
        )
        if result.verdict == REFUTED:
            return result
        return Result(verdict=UNDECIDED, reason=f"{label} fails only on the edge of an assumption")

    def presence(self, expr: Expr) -> Presence:
        """Cheaper than `all` for many expressions, as they share one question in each case."""
        found = set()
        for form in self.forms:
            found.add(self._presence(form, expr))
            if Presence.GENERIC in found:
                return Presence.GENERIC
        doubts = (Presence.UNKNOWN, Presence.SPECIAL)
        return next((presence for presence in doubts if presence in found), Presence.ABSENT)

    def _presence(self, form: SolvedForm, expr: Expr) -> Presence:
        variety = self.variety(form)
        try:
            reduced = form.reduce(expr)
        except NoValue:
            return Presence.UNKNOWN
        if variety.emptiness:
            return Presence.ABSENT if variety.proves(reduced) else Presence.UNKNOWN
        if not variety.nonzero_at(reduced):
            verdict = self.session.ask(variety.premises).one("", [reduced]).verdict
            if verdict != REFUTED:
                return Presence.ABSENT if verdict == PROVED else Presence.UNKNOWN
        if not form.passive:
            return Presence.UNKNOWN
        return Presence.SPECIAL if form.special else Presence.GENERIC

    def points(self) -> Iterator[tuple[SolvedForm, Point]]:
        """A sample point on each branch of each passive case."""
        for form in self.forms:
            if form.passive:
                yield from ((form, point) for _, point in self.variety(form).samples.points)

    def points_against(self, expr: Expr) -> Iterator[tuple[SolvedForm, Point]]:
        """Points in general position at which the expression is certainly not zero."""
        for form in (form for form in self.forms if form.passive):
            variety, reduced = self.variety(form), form.reduce(expr)
            for branch, first in variety.samples.points:
                for point in chain([first], islice(variety.search(branch, "term"), _MORE_POINTS)):
                    try:
                        if is_nonzero(point.at(SEARCH_BITS)(reduced)):
                            yield form, point
                    except NoValue:
                        continue
