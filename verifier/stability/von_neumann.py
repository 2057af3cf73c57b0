"""The claims and the command on stability: they answer only for the scheme as it was stated."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from verifier.decide.session import Session
from verifier.errors import Undecided
from verifier.expressions.conditions import Condition
from verifier.expressions.tree import leaves_of
from verifier.model.results import PROVED, REFUTED, UNDECIDED, Result, adding
from verifier.stability.analysis import Analysis
from verifier.stability.continuous_time import RateAnalysis, with_midpoint_rule
from verifier.stability.equilibria import Drift, drift
from verifier.stability.erased_conditions import erased
from verifier.stability.findings import Analysed, ComparedGrowth, FoundRange
from verifier.stability.growth_notes import growth_note, source_note
from verifier.stability.jordan_blocks import jordan_block
from verifier.stability.linearisation import linearise
from verifier.stability.sampled_range import suggested_range
from verifier.stability.stable_range import stable_range


class StabilityQuestion:
    """Raises Undecided."""

    def __init__(self, session: Session, along: int, when: Sequence[Condition]):
        case, self._kind = session.case, Analysis
        if case.space.continuous:
            (case, when), self._kind = with_midpoint_rule(case, along, when), RateAnalysis
        self.case, self.along, self.when = case, along, when
        scheme, seed = linearise(case, along, when), session.settings.seed
        self.analysis = self._kind(scheme, seed)
        self.erased = erased(scheme, self.analysis.polynomial, when, seed)
        self.drift = drift(scheme)

    def stability(self) -> Result:
        if self.drift:
            return self._stability_at_rest(self.drift)
        result = self.analysis.stability()
        if self.erased and result.verdict != REFUTED:
            return self._undecided(self.erased)
        return _annotated(self.analysis, result)

    def _stability_at_rest(self, drift: Drift) -> Result:
        """Stability where constant states drift. Only an equilibrium refutes; proofs cover all."""
        results = list(self._at_equilibria(drift, is_sharp=False))
        for analysis, result in results:
            if result.verdict == REFUTED:
                return _annotated(analysis, result)
        stable = [own for own in results if own[1].verdict == PROVED]
        if self.erased or not stable or self.analysis.stability().verdict != PROVED:
            return self._undecided(self.erased or drift.reason)
        return self._of_solutions(_annotated(*stable[0]))

    def sharpness(self) -> Result:
        if self.erased:
            return self._undecided(self.erased)
        if not self.drift:
            return _described(self.analysis, self.analysis.sharpness())
        results = list(self._at_equilibria(self.drift, is_sharp=True))
        for analysis, result in results:
            if result.verdict == REFUTED:
                return _described(analysis, result)
        # A bound on the state would be called sharp for the sake of states that solve nothing.
        scheme = self.analysis.scheme
        bounded = leaves_of(scheme.calls.get(z, z) for z in leaves_of(c.expr for c in scheme.when))
        is_shown = scheme.state.free.isdisjoint(bounded) and any(own.holds for _, own in results)
        if is_shown and (result := self.analysis.sharpness()).verdict == PROVED:
            return self._of_solutions(result)
        return self._undecided(self.drift.reason)

    def _at_equilibria(self, drift: Drift, is_sharp: bool) -> Iterator[tuple[Analysis, Result]]:
        for fixed in drift.equilibria:
            with suppress(Undecided):
                own = self._kind(
                    linearise(self.case, self.along, self.when, fixed), self.analysis.seed
                )
                yield own, own.sharpness() if is_sharp else own.stability()

    def _of_solutions(self, result: Result) -> Result:
        notes = [*self.analysis.scheme.notes, "only for the constant states that solve the scheme"]
        return adding(result, Analysed(self.analysis.polynomial_text, notes))

    def _undecided(self, reason: str) -> Result:
        return _described(self.analysis, Result(verdict=UNDECIDED, reason=reason))


def _described(analysis: Analysis, result: Result) -> Result:
    return adding(result, Analysed(analysis.polynomial_text, list(analysis.scheme.notes)))


def _annotated(analysis: Analysis, result: Result) -> Result:
    result = _described(analysis, result)
    if isinstance(analysis, RateAnalysis):  # The notes compare steps with the PDE.
        return result
    if result.verdict == PROVED:
        return adding(result, jordan_block(analysis, analysis.problems))
    note = (
        growth_note(analysis, analysis.growth)
        if result.verdict == REFUTED and analysis.growth
        else ""
    )
    return adding(result, ComparedGrowth(note)) if note else result


def find_range(session: Session, along: int) -> FoundRange:
    """Raises Undecided."""
    question = StabilityQuestion(session.interior, along, ())
    if reason := question.erased or (question.drift and question.drift.reason):
        raise Undecided(reason)
    analysis = question.analysis
    has_steps = not isinstance(analysis, RateAnalysis)
    try:
        found = stable_range(analysis)
    except Undecided as obstacle:
        suggestion = suggested_range(analysis) if has_steps else ""
        raise Undecided("; ".join(filter(None, [str(obstacle), suggestion]))) from None
    block = jordan_block(analysis, found.regions) if has_steps else None
    source = source_note(analysis) if has_steps else ""
    return FoundRange(
        polynomial=analysis.polynomial_text,
        wave_numbers=analysis.wave_names,
        range=found.words,
        exact=not found.doubt,
        reason=found.doubt,
        notes=[
            *analysis.scheme.notes,
            *(block.remarks(True) if block else ()),
            *filter(None, [source]),
        ],
    )
