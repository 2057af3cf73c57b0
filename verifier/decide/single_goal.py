"""Whether one goal vanishes on one window. `SingleGoal.answer` has the stages in their order."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice

from verifier import effort
from verifier.decide.cross_check import second_opinion
from verifier.decide.numeric_evidence import (
    POINTS,
    BranchSampler,
    Nonzero,
)
from verifier.decide.variety import TOO_MANY_BRANCHES, Variety
from verifier.decide.witness_extension import LARGE_TREE
from verifier.decide.witnesses import Refuter, WindowVerdict
from verifier.errors import NoValue
from verifier.exact.branches import Branch
from verifier.exact.zero_test import Unproved
from verifier.expressions.functions import has_kink
from verifier.expressions.tree import ZERO, Expr, walk
from verifier.model.findings import Evidence
from verifier.model.results import (
    NUMERIC,
    UNDECIDED,
    Result,
    finding,
    weakest,
    with_findings,
)
from verifier.numeric.balls import is_nonzero
from verifier.numeric.points import Point
from verifier.numeric.sampling import SEARCH_BITS

_SMOOTH_POINTS = 4
_SLOW_TO_PROVE = 500


@dataclass(frozen=True)
class SingleGoal:
    refuter: Refuter
    obstacle: Callable[[], str | None]
    """Gives the reason why nothing can be said to hold on this variety, if there is one."""
    label: str
    goal: Expr

    @property
    def variety(self) -> Variety:
        return self.refuter.variety

    def answer(self) -> WindowVerdict:
        """A witness at the sample points; else a proof or sampling; then the second opinion."""
        if seen := self.variety.nonzero_at(self.goal) or self._nonzero_between_kinks():
            return self.refuter.at_simple_point(self.label, self.goal, Nonzero(*seen, self.goal))
        # A failed proof of a large goal may use all the time, and the probes are needed anyway.
        if self.goal.size >= _SLOW_TO_PROVE and (probed := self.probed()):
            return probed
        found = self._proved_or_sampled()
        return replace(found if found.point else self.cross_checked(found.result), goal=self.goal)

    def _nonzero_between_kinks(self) -> tuple[Branch, Point] | None:
        """Seek a witness at more points where there are too many kinks to take case by case."""
        goal, variety = self.goal, self.variety
        if goal.size < LARGE_TREE or not any(map(has_kink, walk(goal))):
            return None
        for branch, _ in variety.samples.points[:1]:
            rough = islice(variety.search(branch, "kinks"), POINTS // 2)
            for point in chain(variety.smooth_points(branch, goal, _SMOOTH_POINTS), rough):
                with suppress(NoValue):
                    if is_nonzero(point.at(SEARCH_BITS)(goal)):
                        return branch, point
        return None

    def _proved_or_sampled(self) -> WindowVerdict:
        """Reduce the goal on each branch, and sample the branches where a remainder is left."""
        variety, results = self.variety, []
        if variety.root is None or not variety.samples.points:
            return WindowVerdict.undecided(self.obstacle() or "")
        left = () if self.goal is ZERO else variety.unproved_branches(self.goal)
        for count, unproved in enumerate(islice(left, effort.MOST_BRANCHES + 1)):
            found = self._sampled(unproved)
            if count == 1 and not found.point:  # Many more may follow, and an empty one is dear.
                found = self.probed() or found
            if found.point:
                return found
            if count == effort.MOST_BRANCHES:
                return WindowVerdict.undecided(TOO_MANY_BRANCHES)
            results.append(found.result)
        if obstacle := self.obstacle():
            return WindowVerdict.undecided(obstacle)
        result = weakest(results)
        if result.verdict != NUMERIC:
            return WindowVerdict(result)
        points = sum(own.points for r in results if (own := finding(r, Evidence)))
        if not points:  # The only unproved branches are strata where the goal has no value.
            return self._sampled(Unproved(variety.samples.points[0][0], None))
        return WindowVerdict(with_findings(result, Evidence(points, self.refuter.digits)))

    def _sampled(self, unproved: Unproved) -> WindowVerdict:
        label, goal, refuter = self.label, self.goal, self.refuter
        found = BranchSampler(self.variety, label, goal, unproved, refuter.digits).outcome()
        return (
            WindowVerdict(found)
            if isinstance(found, Result)
            else refuter.at_simple_point(label, goal, found)
        )

    def probed(self) -> WindowVerdict | None:
        """A refutation by the second opinion, with no attempt at a proof."""
        found = self.cross_checked(Result(verdict=UNDECIDED))
        return found if found.point else None

    def cross_checked(self, result: Result) -> WindowVerdict:
        """The result, unless the second opinion breaks the goal."""
        if self.goal is ZERO:
            return WindowVerdict(result)
        opinion = second_opinion(self.variety.premises, self.variety.seed)
        for objection in opinion.objections(self.goal, near_edges=result.verdict == NUMERIC):
            if objection.certain:
                with suppress(NoValue):
                    return self.refuter.at_point(self.label, self.goal, objection.probe)
            if result.holds:
                reason = f"the second opinion doubts {self.label}, without a certificate"
                result = Result(verdict=UNDECIDED, reason=f"{reason}: please report it")
        return WindowVerdict(result)
