"""The one question behind every claim: do these expressions vanish wherever the premises hold?"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice

from verifier.deciding.evidence import HARD_LOOK_BITS, TooFine, examine, mpmath_agrees
from verifier.deciding.locus import MOST_BRANCHES, Locus
from verifier.deciding.witnesses import write_witness
from verifier.errors import NoValue
from verifier.exact.branches import Branch
from verifier.exact.proving import Gap
from verifier.exact.quotients import TooLarge
from verifier.expressions.substituting import abbreviated
from verifier.expressions.tree import ZERO, Expr
from verifier.model.results import NUMERIC, REFUTED, UNDECIDED, Result, weakest
from verifier.numeric.balls import is_exact, is_nonzero
from verifier.numeric.draws import Style
from verifier.numeric.points import Point
from verifier.numeric.sampling import SEARCH_BITS

_POINTS = 24
_SIMPLE_ATTEMPTS = 12
_SMALL_TERMS, _SMALL_TEXT, _SMALL_TREE = 12, 160, 20_000


@dataclass(frozen=True)
class Question:
    locus: Locus
    digits: int
    needs_rank: bool = False
    """Whether the answer means something only where the equations have maximal rank."""
    names: Mapping[Expr, str] = field(default_factory=dict)
    """Abbreviations for showing a remainder."""

    def all(self, goals: Mapping[str, Iterable[Expr]]) -> Result:
        return weakest(self.one(label, forms) for label, forms in goals.items())

    def one(self, label: str, forms: Iterable[Expr]) -> Result:
        """`forms` are shifts of one expression. If one vanishes on every window, they all do."""
        obstacle = self.locus.degeneracy if self.needs_rank else self.locus.emptiness
        first = None
        for form in forms:
            seen = self.locus.nonzero_at(form)
            if seen is None:
                result = self._prove(label, form, obstacle)
                if result.verdict != REFUTED:
                    return result
                first = result if first is None else first
            elif first is None:
                first = self._refute(label, form, *seen)
        assert first is not None
        return first

    def confirms(self, expr: Expr) -> bool:
        """Whether `one` would say `proved`. Cheaper than that where the answer is no."""
        locus = self.locus
        if (locus.degeneracy if self.needs_rank else locus.emptiness) or locus.nonzero_at(expr):
            return False
        return locus.proves(expr)

    def at(self, label: str, goal: Expr, point: Point) -> Result | None:
        """A refutation at this very point, if it is one."""
        try:
            found = examine(point, [goal], self.digits)
            if found is None or not all(
                map(point.at(found[1]).holds, self.locus.premises.conditions)
            ):
                return None
            witness = write_witness(
                label, goal, goal, self.locus.premises, point, found[1], self.digits
            )
        except (NoValue, TooFine):
            return None
        return Result(verdict=REFUTED, witness=witness)

    def _refute(
        self, label: str, goal: Expr, leaf: Branch, point: Point,
        residual: Expr | None = None, bits: int = SEARCH_BITS,
    ) -> Result:  # fmt: skip
        """Swap the point for one that can be checked by hand, if such a one refutes too."""
        residual = residual or goal
        candidates = []
        for simple in self.locus.sample(leaf, Style.SIMPLE, label, _SIMPLE_ATTEMPTS):
            try:
                value = simple.at(bits)(residual)
            except NoValue:
                continue
            if is_nonzero(value):
                candidates.append(simple)
                if is_exact(value) or len(candidates) == 3:
                    break
        for chosen in [*candidates[::-1], point]:
            try:
                premises = self.locus.premises
                witness = write_witness(label, goal, residual, premises, chosen, bits, self.digits)
            except NoValue:
                continue
            witness = replace(witness, remainder=self._small_remainder(leaf, goal))
            return Result(verdict=REFUTED, witness=witness)
        return Result(
            verdict=UNDECIDED, reason=f"a point that seems to break {label} failed its check"
        )

    def _small_remainder(self, leaf: Branch, goal: Expr) -> str | None:
        leaf = leaf.fresh()
        try:
            value = leaf.remainder(goal) if goal.size < _SMALL_TREE else None
        except (NoValue, TooLarge):
            return None
        if value is None or len(value.top) > 5 * _SMALL_TERMS or len(value.bottom) > _SMALL_TERMS:
            return None
        shown = abbreviated(leaf.field.write.factored(value), self.names)
        return shown if len(shown) <= _SMALL_TEXT else None

    def _prove(self, label: str, goal: Expr, obstacle: str | None) -> Result:
        if self.locus.root is None or not self.locus.survey.points:
            return Result(verdict=UNDECIDED, reason=obstacle or "")
        found = [] if goal is ZERO else islice(self.locus.gaps(goal), MOST_BRANCHES + 1)
        results = []
        for count, gap in enumerate(found):
            results.append(self._sample(label, goal, gap))
            if results[-1].verdict == REFUTED:
                return results[-1]
            if count == MOST_BRANCHES:
                return Result(verdict=UNDECIDED, reason="there are too many branches to go through")
        if obstacle:
            return Result(verdict=UNDECIDED, reason=obstacle)
        result = weakest(results)
        if result.verdict != NUMERIC:
            return result
        points = sum(r.details["points"] for r in results)
        if not points:  # Only strata without known points are unproved; the rest is proved.
            return self._sample(label, goal, Gap(self.locus.survey.points[0][0], None))
        return replace(result, details={"points": points, "digits": self.digits})

    def _points(self, label: str, branch: Branch) -> Iterator[Point]:
        count = _POINTS // 2 if branch.about.strata == 0 else 2
        generic = self.locus.sample(branch, Style.GENERIC, label, 4 * count)
        wide = self.locus.sample(branch, Style.WIDE, label, 4 * count)
        return chain(islice(generic, count), islice(wide, count))

    def _sample(self, label: str, goal: Expr, gap: Gap) -> Result:
        """Exact algebra left something on this branch, which is a reason to look hard."""
        forms = [goal] if gap.remainder is None else [goal, gap.remainder]
        zeros, too_fine = 0, 0
        for point in self._points(label, gap.branch):
            try:
                found = examine(point, forms, self.digits, HARD_LOOK_BITS if zeros < 2 else 0)
                if found:
                    return self._refute(label, goal, gap.branch, point, *found)
                zeros += mpmath_agrees(point, goal, self.digits)
            except NoValue:
                continue
            except TooFine:
                too_fine += point.style is Style.GENERIC
                if too_fine > 2:
                    break
        if too_fine:
            reason = f"no proof for {label}, and its terms differ too much in size to sample it"
        elif gap.signs_open:
            reason = f"no proof for {label}, which depends on too many signs to sample them all"
        elif zeros < _POINTS // 4 and not gap.branch.about.strata:
            reason = f"no proof for {label}, and too few solution points were found on one branch"
        else:
            return Result(verdict=NUMERIC, details={"points": zeros, "digits": self.digits})
        return Result(verdict=UNDECIDED, reason=reason)
