"""The one question behind every claim: do these expressions vanish wherever the premises hold?

Writing down a point that refutes a claim.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import chain, islice

from verifier.decide.bound_functions import polynomials_suffice
from verifier.decide.cross_check import second_opinion
from verifier.decide.numeric_evidence import (
    HARD_LOOK_BITS,
    Sides,
    examine,
    far_scales,
    may_have_other_sheets,
    mpmath_agrees,
)
from verifier.decide.variety import MOST_BRANCHES, TOO_MANY_BRANCHES, Variety
from verifier.decide.witness_extension import LARGE_TREE, can_begin, extending_points, extends
from verifier.errors import NoValue, TooFine, TooLarge
from verifier.exact.branches import Branch
from verifier.exact.zero_test import Unproved
from verifier.expressions.functions import has_kink
from verifier.expressions.printing import full_name, text
from verifier.expressions.substitution import ConcreteFunction, abbreviated, choosing_functions
from verifier.expressions.tree import ZERO, Arbitrary, Expr, Shift, Variable, leaves_of, walk
from verifier.model.findings import Evidence
from verifier.model.premises import Premises
from verifier.model.results import (
    NUMERIC,
    PROVED,
    REFUTED,
    UNDECIDED,
    Result,
    Witness,
    finding,
    weakest,
    with_findings,
)
from verifier.model.window import stencil
from verifier.numeric.balls import bits_for, is_exact, is_nonzero, magnitude, number_text
from verifier.numeric.points import Certified, Point
from verifier.numeric.random_values import Style
from verifier.numeric.sampling import SEARCH_BITS

_RESIDUAL_DIGITS = 20


def write_witness(
    label: str,
    goal: Expr,
    residual: Expr,
    premises: Premises,
    point: Certified,
    bits: int,
    digits: int,
) -> Witness:
    """`residual` equals `goal` at the point, and is not zero there when computed with `bits`.

    The values get enough digits to show the residual again, however small it is.
    """
    at = point.at(bits)
    value = at(residual)
    assert is_nonzero(value)
    terms = [magnitude(v) for v in map(at, walk(goal, residual)) if is_nonzero(v)]
    digits += min(max(max(terms) - magnitude(value), 0) * 3 // 10 // 10 * 10, 10_000)
    at = point.at(max(bits, bits_for(2 * digits)))
    given = [*premises.equations, *(condition.expr for condition in premises.conditions)]
    if any(is_nonzero(at(equation)) for equation in premises.equations):
        raise NoValue
    functions = _functions(point, [goal, *given])
    leaves = dict.fromkeys(
        leaves_of([goal, choosing_functions(functions)(goal)]) + leaves_of(given)
    )
    shown = _that_matter([goal, choosing_functions(functions)(goal)], premises)
    value = at(residual)
    short = is_exact(value) and value.height_bits() < 200
    return Witness(
        equation=label,
        point={full_name(leaf): number_text(at(leaf), digits) for leaf in leaves},
        shown=tuple(full_name(leaf) for leaf in leaves if leaf in shown),
        residual=str(value) if short else number_text(value, _RESIDUAL_DIGITS),
        functions={
            f"{name}({', '.join(map(text, formula.arguments))})": text(formula.body)
            for name, formula in functions.items()
        },
    )


def _that_matter(goals: Iterable[Expr], premises: Premises) -> set[Expr]:
    """What the residual is computed from, and the equation that says most about its unknowns."""
    used = set(leaves_of(goals))
    unknowns = {z for z in used if isinstance(z, Variable) and z.name in premises.dependent}
    related = (e.leaves for e in premises.equations if not unknowns.isdisjoint(e.leaves))
    return used.union(
        max(related, key=lambda own: len(used.intersection(own)), default=frozenset())
    )


def _functions(point: Certified, exprs: Iterable[Expr]) -> Mapping[str, ConcreteFunction]:
    calls = (part for part in walk(*exprs) if isinstance(part, Arbitrary))
    return {part.name: point.formula(part.name, len(part.args)) for part in calls}


_POINTS, _SMOOTH_POINTS = 24, 4
_SIMPLE_ATTEMPTS, _ATTEMPTS_PER_SCALE = 12, 4
_BEYOND_LOGARITHMS = (Fraction(2**256), Fraction(2**1024))
_SMALL_TERMS, _SMALL_TEXT, _SMALL_TREE = 12, 160, 20_000
_SLOW_TO_PROVE = 500
_STRENGTH = {REFUTED: 0, UNDECIDED: 1, NUMERIC: 2, PROVED: 3}
_SHIFTED = "the witness is for a shift of the equation, at the edge of the window"
_WIDER = "the equations just beyond the window are needed for this"
_AT_AN_END = "it needs the equations beyond the window, which an end of the lattice cuts off"
_LEAVES_ASSUMPTIONS = (
    "it fails on the window, but only for solutions that break an assumption at the next point"
)


@dataclass(frozen=True)
class _Answer:
    """A verdict on the window alone."""

    result: Result
    goal: Expr = ZERO
    point: Certified | None = None
    """Where the goal is not zero, for a refutation."""

    @property
    def strength(self) -> int:
        return _STRENGTH[self.result.verdict]


@dataclass(frozen=True)
class Question:
    variety: Variety
    digits: int
    needs_rank: bool = False
    """Whether the answer means something only where the equations have maximal rank."""
    names: Callable[[], Mapping[Expr, str]] = dict
    """Gives the abbreviations for showing a remainder, which most questions never need."""

    looks_beyond: bool = True
    """Whether a witness must extend beyond the window. If not, only a proof may be trusted."""

    def all(self, goals: Mapping[str, Iterable[Expr]]) -> Result:
        return weakest(self.one(label, forms) for label, forms in goals.items())

    def one(self, label: str, forms: Iterable[Expr]) -> Result:
        """`forms` are shifts of one expression. The first is the one to show in a witness."""
        variety, forms = self.variety, list(dict.fromkeys(forms))
        found = self._on_window(label, forms, partial(can_begin, variety))
        if found.point is None or not self.looks_beyond:
            return found.result
        if extends(found.point, found.goal, variety.premises, variety.seed):
            return found.result
        for branch, point in extending_points(variety, found.goal, found.point):
            with suppress(NoValue):
                refuted = self._witnessed(label, found.goal, point, branch)
                return replace(refuted, reason=found.result.reason)
        return self._beyond_window(label, forms, found)

    def confirms(self, expr: Expr) -> bool:
        """Whether it is proved on the window, not vacuously, and passes the second opinion."""
        if self._obstacle or self.variety.nonzero_at(expr) or not self.variety.proves(expr):
            return False
        return self._reviewed("", expr, Result(verdict=PROVED)).result.verdict == PROVED

    def counterexamples(self, label: str, goal: Expr) -> Iterator[Result]:
        """A refutation by the second opinion, with no attempt at a proof."""
        if found := self._probed(label, goal):
            yield found.result

    def _probed(self, label: str, goal: Expr) -> _Answer | None:
        found = self._reviewed(label, goal, Result(verdict=UNDECIDED))
        return found if found.point else None

    @property
    def _obstacle(self) -> str | None:
        variety = self.variety
        return (variety.degeneracy if self.needs_rank else variety.emptiness) or variety.lost_region

    def _on_window(
        self, label: str, forms: Sequence[Expr], begins: Callable[[Expr], bool]
    ) -> _Answer:
        """A form that vanishes on every window makes the later ones vanish, as solutions go on.

        It covers the earlier ones only if no solution `begins` in the window. Under conditions
        that hold on this window alone it covers no other.
        """
        if len(forms) > 1 and self.variety.may_end:
            return self._at_every_shift(label, forms)
        answers: dict[Expr, _Answer] = {}
        for form in forms:
            if not (answers and self.variety.nonzero_at(form)):
                answers[form] = self._answer(label, form)
                if answers[form].result.verdict == PROVED:
                    break
        best = max(answers.values(), key=lambda answer: answer.strength)
        if best.result.verdict == REFUTED:
            return best
        if best.result.verdict == NUMERIC:  # Sampling one shift must not outvote a witness.
            for form in forms:
                if (answer := answers.get(form) or self._answer(label, form)).point:
                    return _noting_shift(answer, forms)
        earliest = (answers.get(form) or self._answer(label, form) for form in _earliest(forms))
        first = min(earliest, key=lambda answer: answer.strength)
        if first.strength >= best.strength or not begins(first.goal):
            return best
        return _noting_shift(first, forms)

    def _at_every_shift(self, label: str, forms: Sequence[Expr]) -> _Answer:
        answers = []
        for form in forms:
            answers.append(self._answer(label, form))
            if answers[-1].point:
                break
        return _noting_shift(min(answers, key=lambda answer: answer.strength), forms)

    def _answer(self, label: str, goal: Expr) -> _Answer:
        if seen := self.variety.nonzero_at(goal) or self._nonzero_between_kinks(goal):
            return self._refute(label, goal, *seen)
        # A failed proof of a large goal may use all the time, and the probes are needed anyway.
        if goal.size >= _SLOW_TO_PROVE and (probed := self._probed(label, goal)):
            return probed
        found = self._prove(label, goal)
        found = found if found.point else self._reviewed(label, goal, found.result)
        return replace(found, goal=goal)

    def _nonzero_between_kinks(self, goal: Expr) -> tuple[Branch, Point] | None:
        """Where there are too many signs to go through, one point says little. Try more first."""
        if goal.size < LARGE_TREE or not any(map(has_kink, walk(goal))):
            return None
        for branch, _ in self.variety.samples.points[:1]:
            rough = islice(self.variety.search(branch, "kinks"), _POINTS // 2)
            for point in chain(self.variety.smooth_points(branch, goal, _SMOOTH_POINTS), rough):
                with suppress(NoValue):
                    if is_nonzero(point.at(SEARCH_BITS)(goal)):
                        return branch, point
        return None

    def _reviewed(self, label: str, goal: Expr, result: Result) -> _Answer:
        """The result, unless the second opinion breaks the goal."""
        if goal is ZERO:
            return _Answer(result)
        opinion = second_opinion(self.variety.premises, self.variety.seed)
        for objection in opinion.objections(goal, near_edges=result.verdict == NUMERIC):
            if objection.certain:
                with suppress(NoValue):
                    refuted = self._witnessed(label, goal, objection.probe)
                    return _Answer(refuted, goal, objection.probe)
            if result.holds:
                reason = (
                    f"the second opinion doubts {label}, without a certificate: please report it"
                )
                result = Result(verdict=UNDECIDED, reason=reason)
        return _Answer(result)

    def _witnessed(
        self, label: str, goal: Expr, point: Certified, branch: Branch | None = None
    ) -> Result:
        premises = self.variety.premises
        witness = write_witness(label, goal, goal, premises, point, SEARCH_BITS, self.digits)
        remainder = self._small_remainder(branch, goal) if branch else None
        return Result(verdict=REFUTED, witness=replace(witness, remainder=remainder))

    def _beyond_window(self, label: str, forms: Sequence[Expr], narrow: _Answer) -> Result:
        """Ask again on the larger window. A witness there is one that extends."""
        variety = self.variety
        assert narrow.point
        witness_extends = partial(
            extends, narrow.point, narrow.goal, variety.premises, variety.seed
        )
        backwards = not can_begin(variety, narrow.goal)
        if not backwards and witness_extends(backwards=False):
            return narrow.result
        wider = replace(self, variety=variety.widened(backwards))
        result = wider._on_window(label, forms, lambda _: not backwards).result
        if not result.holds:
            return result
        if variety.premises.may_touch_an_end:
            return Result(verdict=UNDECIDED, reason=_AT_AN_END)
        if witness_extends(backwards=backwards, assuming=False):
            return Result(verdict=UNDECIDED, reason=_LEAVES_ASSUMPTIONS)
        return replace(result, reason=_WIDER)

    def at(self, label: str, goal: Expr, point: Point) -> Result | None:
        """A refutation at this very point, if it is one."""
        try:
            found = examine(point, [goal], self.digits)
            if found is None or not all(
                map(point.at(found[1]).holds, self.variety.premises.conditions)
            ):
                return None
            witness = write_witness(
                label, goal, goal, self.variety.premises, point, found[1], self.digits
            )
        except (NoValue, TooFine):
            return None
        return Result(verdict=REFUTED, witness=witness)

    def _refute(
        self, label: str, goal: Expr, leaf: Branch, point: Point,
        residual: Expr | None = None, bits: int = SEARCH_BITS,
    ) -> _Answer:  # fmt: skip
        """Swap the point for one that can be checked by hand, if such a one refutes too."""
        residual = residual or goal
        candidates = []
        for simple in self.variety.sample(leaf, Style.SIMPLE, label, _SIMPLE_ATTEMPTS):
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
                premises = self.variety.premises
                witness = write_witness(label, goal, residual, premises, chosen, bits, self.digits)
            except NoValue:
                continue
            witness = replace(witness, remainder=self._small_remainder(leaf, goal))
            return _Answer(Result(verdict=REFUTED, witness=witness), goal, chosen)
        return _undecided(f"a point that seems to break {label} failed its check")

    def _small_remainder(self, leaf: Branch, goal: Expr) -> str | None:
        leaf = leaf.fresh()
        try:
            value = leaf.held_remainder(goal) if goal.size < _SMALL_TREE else None
        except (NoValue, TooLarge):
            return None
        if value is None or len(value.top) > 5 * _SMALL_TERMS or len(value.bottom) > _SMALL_TERMS:
            return None
        written = leaf.field.write.factored(value)
        if written.size > _SMALL_TREE:
            return None
        shown = abbreviated(written, self.names())
        return shown if len(shown) <= _SMALL_TEXT else None

    def _prove(self, label: str, goal: Expr) -> _Answer:
        """By exact algebra, and by sampling the branches where that finds no proof."""
        if self.variety.root is None or not self.variety.samples.points:
            return _undecided(self._obstacle or "")
        unproved_branches = (
            [] if goal is ZERO else islice(self.variety.unproved_branches(goal), MOST_BRANCHES + 1)
        )
        results = []
        for count, unproved in enumerate(unproved_branches):
            found = self._sample(label, goal, unproved)
            if count == 1 and not found.point:  # Many more may follow, and an empty one is dear.
                found = self._probed(label, goal) or found
            if found.point:
                return found
            if count == MOST_BRANCHES:
                return _undecided(TOO_MANY_BRANCHES)
            results.append(found.result)
        if self._obstacle:
            return _undecided(self._obstacle)
        result = weakest(results)
        if result.verdict != NUMERIC:
            return _Answer(result)
        points = sum(own.points for r in results if (own := finding(r, Evidence)))
        if not points:  # The only unproved branches are strata where the goal has no value.
            return self._sample(label, goal, Unproved(self.variety.samples.points[0][0], None))
        return _Answer(with_findings(result, Evidence(points, self.digits)))

    def _points(self, label: str, branch: Branch) -> Iterator[Point]:
        count = _POINTS // 2 if branch.about.strata == 0 else 2
        generic = self.variety.sample(branch, Style.GENERIC, label, 4 * count)
        wide = self.variety.sample(branch, Style.WIDE, label, 4 * count)
        return chain(islice(generic, count), islice(wide, count))

    def _far_points(self, label: str, goal: Expr, branch: Branch) -> Iterator[Point]:
        """Other roots and other branches of a function may lie there. A zero is no evidence."""
        variety = self.variety
        for scale in (*far_scales([goal, *variety.premises.equations]), *_BEYOND_LOGARITHMS):
            purpose = f"{label}/{scale}"
            yield from variety.sample(branch, Style.GENERIC, purpose, _ATTEMPTS_PER_SCALE, scale)

    def _sample(self, label: str, goal: Expr, unproved: Unproved) -> _Answer:
        """Exact algebra left something on this branch, which is a reason to look hard."""
        forms = [goal] if unproved.remainder is None else [goal, unproved.remainder]
        zeros, too_fine = 0, 0
        sides = Sides([goal, *self.variety.premises.equations] if unproved.is_unsplit else [])
        for point in self._points(label, unproved.branch):
            try:
                found = examine(point, forms, self.digits, HARD_LOOK_BITS if zeros < 2 else 0)
                if found:
                    return self._refute(label, goal, unproved.branch, point, *found)
                zeros += mpmath_agrees(point, goal, self.digits)
                sides.visit(point)
            except NoValue:
                continue
            except TooFine:
                too_fine += point.style is Style.GENERIC
                if too_fine > 2:
                    break
        for point in self._far_points(label, goal, unproved.branch):
            with suppress(NoValue):
                if is_nonzero(point.at(SEARCH_BITS)(goal)):
                    return self._refute(label, goal, unproved.branch, point)
                sides.visit(point)
        bound = {f for f, rule in self.variety.premises.rules if not polynomials_suffice(rule)}
        if any(isinstance(part, Arbitrary) and part.name in bound for part in walk(forms[-1])):
            reason = f"no proof for {label}, and its bound function was tried only in part"
        elif too_fine:
            reason = f"no proof for {label}, and its terms differ too much in size to sample it"
        elif unproved.signs_open:
            reason = f"no proof for {label}, which depends on too many signs to sample them all"
        elif unproved.may_jump:
            reason = f"no proof for {label}, and an atan in it may change branch at a pole"
        elif zeros < _points_needed(unproved):
            reason = f"no proof for {label}, and too few solution points were found on one branch"
        elif not sides.are_all_seen(unproved.branch):
            reason = f"no proof for {label}, and sampling did not reach both sides of every kink"
        elif may_have_other_sheets(self.variety, unproved.branch, forms[-1]):
            reason = (
                f"no proof for {label}, and an implicit equation may have roots that were missed"
            )
        else:
            return _Answer(with_findings(Result(verdict=NUMERIC), Evidence(zeros, self.digits)))
        return _undecided(reason)


def _noting_shift(answer: _Answer, forms: Sequence[Expr]) -> _Answer:
    if answer.point and answer.goal is not forms[0]:
        return replace(answer, result=replace(answer.result, reason=_SHIFTED))
    return answer


def _earliest(forms: Sequence[Expr]) -> list[Expr]:
    """Shifts in the indices alone show no order, so they all count."""
    if len(forms) == 1:
        return list(forms)
    starts: dict[Expr, list[Shift]] = {form: stencil([form])[:1] for form in forms}
    least = min(starts.values())
    return [form for form in forms if starts[form] == least]


def _points_needed(unproved: Unproved) -> int:
    """A stratum has few points to offer, but one without any is no evidence."""
    if not unproved.branch.about.strata:
        return _POINTS // 4
    return 0 if unproved.undefined else 1


def _undecided(reason: str) -> _Answer:
    return _Answer(Result(verdict=UNDECIDED, reason=reason))
