"""The one question behind every claim: do these expressions vanish wherever the premises hold?

An equation holds at every lattice point, so it is asked at each of its shifts in the window
(`single_goal.py` decides one). A witness counts only if it extends beyond the window. If none does,
the question is asked again on a larger one. With continuous variables, the premises first take in
the derivatives of their equations that the goal needs (`lattice/differentiated.py`).
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

from verifier.decide.numeric_evidence import (
    examine,
)
from verifier.decide.single_goal import SingleGoal
from verifier.decide.variety import Variety
from verifier.decide.witness_extension import can_begin, extending_points, extends
from verifier.decide.witnesses import Refuter, WindowVerdict
from verifier.errors import NoValue, TooFine
from verifier.expressions.tree import Expr
from verifier.lattice.differentiated import separants
from verifier.model.results import (
    NUMERIC,
    PROVED,
    REFUTED,
    UNDECIDED,
    WEAKEST_FIRST,
    Result,
    weakest,
)
from verifier.model.window import stencil
from verifier.numeric.points import Certified, Point

_SHIFTED = "the witness is for a shift of the equation, at the edge of the window"
_WIDER = "the equations just beyond the window are needed for this"
_AT_AN_END = "it needs the equations beyond the window, which an end of the lattice cuts off"
_ACROSS_A_JUMP = "it needs more derivatives of the scheme, which has a jump or a kink"
_SINGULAR = (
    "it was seen to fail only where the coefficient of a highest derivative in the equations is 0, "
    "and no solution need pass there"
)
_HIDDEN_CONSTRAINTS = (
    "it fails on some values, but higher derivatives of the equations may rule those out"
)
_LEAVES_ASSUMPTIONS = (
    "it fails on the window, but only for solutions that break an assumption at the next point"
)


@dataclass(frozen=True)
class Question:
    variety: Variety
    digits: int
    needs_rank: bool = False
    """Whether the answer means something only where the equations have maximal rank."""
    names: Callable[[], Mapping[Expr, str]] = dict
    """Gives the abbreviations for showing a remainder."""
    looks_beyond: bool = True
    """Whether a witness must extend beyond the window. If not, only a proof may be trusted."""

    def all(self, goals: Mapping[str, Iterable[Expr]]) -> Result:
        return weakest(self.one(label, forms) for label, forms in goals.items())

    def one(self, label: str, forms: Iterable[Expr]) -> Result:
        """`forms` are shifts of one expression. The first is the one to show in a witness."""
        forms = list(dict.fromkeys(forms))
        own = self._for(forms)
        result = own._decided(label, forms)
        return own._at_a_regular_point(label, forms, result) if result.witness else result

    def _at_a_regular_point(self, label: str, forms: Sequence[Expr], refuted: Result) -> Result:
        """Values that satisfy a differential equation where it is singular may be no solution's."""
        premises = self.variety.premises
        if not self.looks_beyond or not (regular := separants(premises)):
            return refuted
        variety = Variety(premises.plus((), regular), self.variety.seed)
        result = replace(self, variety=variety)._decided(label, forms)
        if result.witness:
            return result
        return Result(verdict=UNDECIDED, reason=_SINGULAR)

    def _for(self, goals: Sequence[Expr]) -> "Question":
        variety = self.variety.for_goals(goals)
        return self if variety is self.variety else replace(self, variety=variety)

    def _decided(self, label: str, forms: Sequence[Expr]) -> Result:
        found = self._over_shifts(label, forms, partial(can_begin, self.variety))
        if found.point is None or not self.looks_beyond:
            return found.result
        extending = self._with_extension(label, found, found.point)
        return self._on_larger_window(label, forms, found) if extending is None else extending

    def confirms(self, expr: Expr) -> bool:
        """Whether it is proved on the window, not vacuously, and passes the second opinion."""
        own = self._for([expr])
        if own._obstacle() or own.variety.nonzero_at(expr) or not own.variety.proves(expr):
            return False
        return own._goal("", expr).cross_checked(Result(verdict=PROVED)).result.verdict == PROVED

    def counterexamples(self, label: str, goal: Expr) -> Iterator[Result]:
        """A refutation by the second opinion, with no attempt at a proof."""
        if found := self._for([goal])._goal(label, goal).probed():
            yield found.result

    def at(self, label: str, goal: Expr, point: Point) -> Result | None:
        """A refutation at this very point, if it is one."""
        with suppress(NoValue, TooFine):
            _, bits = examine(point, [goal], self.digits) or (goal, 0)
            if bits and all(map(point.at(bits).holds, self.variety.premises.conditions)):
                return self._refuter.at_point(label, goal, point, bits=bits).result
        return None

    @property
    def _refuter(self) -> Refuter:
        return Refuter(self.variety, self.digits, self.names)

    def _goal(self, label: str, goal: Expr) -> SingleGoal:
        return SingleGoal(self._refuter, self._obstacle, label, goal)

    def _obstacle(self) -> str | None:
        variety = self.variety
        return (variety.degeneracy if self.needs_rank else variety.emptiness) or variety.lost_region

    def _over_shifts(
        self, label: str, forms: Sequence[Expr], begins: Callable[[Expr], bool]
    ) -> WindowVerdict:
        """A form that vanishes on every window makes the later ones vanish, as solutions go on.

        It covers the earlier ones only if no solution `begins` in the window. Under conditions
        that hold on this window alone it covers no other.
        """
        answer = cache(lambda form: self._goal(label, form).answer())
        if len(forms) > 1 and self.variety.may_end:
            broken = next((answer(form) for form in forms if answer(form).point), None)
            return _noting_shift(broken or min(map(answer, forms), key=_strength), forms)
        tried: list[WindowVerdict] = []
        for form in forms:
            if not (tried and self.variety.nonzero_at(form)):
                tried.append(answer(form))
                if tried[-1].result.verdict == PROVED:
                    break
        best = max(tried, key=_strength)
        if best.result.verdict == REFUTED:
            return best
        if best.result.verdict == NUMERIC:  # Sampling one shift must not outvote a witness.
            for form in (form for form in forms if answer(form).point):
                return _noting_shift(answer(form), forms)
        first = min(map(answer, _earliest(forms)), key=_strength)
        if _strength(first) >= _strength(best) or not begins(first.goal):
            return best
        return _noting_shift(first, forms)

    def _with_extension(self, label: str, found: WindowVerdict, point: Certified) -> Result | None:
        """The refutation, at this point or another that extends to the points around the window."""
        variety = self.variety
        if extends(point, found.goal, variety.premises, variety.seed):
            return found.result
        for branch, other in extending_points(variety, found.goal, point):
            with suppress(NoValue):
                refuted = self._refuter.at_point(label, found.goal, other, branch).result
                return replace(refuted, reason=found.result.reason)
        return None

    def _on_larger_window(self, label: str, forms: Sequence[Expr], narrow: WindowVerdict) -> Result:
        """A witness there is one that extends."""
        variety = self.variety
        assert narrow.point
        witness_extends = partial(
            extends, narrow.point, narrow.goal, variety.premises, variety.seed
        )
        backwards = not can_begin(variety, narrow.goal)
        if not backwards and witness_extends(backwards=False):
            return narrow.result
        wider = replace(self, variety=variety.widened(backwards))
        found = wider._over_shifts(label, forms, lambda _: not backwards)
        result, layout = found.result, variety.premises.layout
        if found.point and layout and layout.is_differentiated:
            extending = wider._with_extension(label, found, found.point)
            return (
                Result(verdict=UNDECIDED, reason=_HIDDEN_CONSTRAINTS)
                if extending is None
                else extending
            )
        if not result.holds:
            return result
        if layout and layout.is_differentiated and layout.has_kinks:
            return Result(verdict=UNDECIDED, reason=_ACROSS_A_JUMP)
        if variety.premises.may_touch_an_end:
            return Result(verdict=UNDECIDED, reason=_AT_AN_END)
        if witness_extends(backwards=backwards, assuming=False):
            return Result(verdict=UNDECIDED, reason=_LEAVES_ASSUMPTIONS)
        return replace(result, reason=_WIDER)


def _strength(answer: WindowVerdict) -> int:
    return WEAKEST_FIRST.index(answer.result.verdict)


def _noting_shift(answer: WindowVerdict, forms: Sequence[Expr]) -> WindowVerdict:
    if answer.point and answer.goal is not forms[0]:
        return replace(answer, result=replace(answer.result, reason=_SHIFTED))
    return answer


def _earliest(forms: Sequence[Expr]) -> list[Expr]:
    """Shifts in the indices alone show no order, so they all count."""
    if len(forms) == 1:
        return list(forms)
    starts = {form: stencil([form])[:1] for form in forms}
    least = min(starts.values())
    return [form for form in forms if starts[form] == least]
