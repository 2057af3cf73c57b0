"""fuzz/...: random words of group elements keep points of the scheme, and solutions, on it."""

import shlex
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from random import Random
from tempfile import TemporaryDirectory

from hypothesis import HealthCheck, Phase, Verbosity, find, settings
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.errors import NoSuchExample

from verifier.claims.generators import check_field
from verifier.claims.session import Session
from verifier.claims.solutions import solution_premises
from verifier.deciding.trials import solution_trial, window_trial
from verifier.deciding.witnesses import write_witness
from verifier.errors import NoValue
from verifier.expressions.conditions import domain
from verifier.fuzzing.journeys import BITS, Journey, numbered_point
from verifier.fuzzing.times import Edge, Word, words
from verifier.groups.flows import flow
from verifier.groups.maps import at_time
from verifier.model.case import has_flow
from verifier.model.results import NUMERIC, REFUTED, UNDECIDED, Result, weakest
from verifier.numeric.balls import absolute, exact, is_nonzero
from verifier.numeric.patches import Glide
from verifier.numeric.points import Point

_SAMPLES = 12
_LEAST_SHARE = 10
"""At least one example in so many must lie inside the domains."""
_DIGITS = 50
_INTEGRATED_DIGITS = 20


def check_by_fuzzing(session: Session, target: str) -> Result:
    fuzzer = _Fuzzer(session, target)
    if fuzzer.locus.emptiness:
        return Result(verdict=UNDECIDED, reason=fuzzer.locus.emptiness)
    replay = session.settings.replay
    found = (replay[0], list(replay[1])) if replay else fuzzer.search()
    failure = fuzzer.attempt(*found) if found else None
    if failure is not None:
        return failure
    counts = {"points": fuzzer.tested, "discarded": fuzzer.tried - fuzzer.tested}
    if fuzzer.tested * _LEAST_SHARE < fuzzer.tried or not fuzzer.tested:
        reason = (
            f"{counts['discarded']} of {fuzzer.tried} examples left a domain or broke an assumption"
        )
        return Result(verdict=UNDECIDED, reason=reason, details=counts)
    return session.unless_vacuous(
        Result(verdict=NUMERIC, details={**counts, "digits": fuzzer.digits})
    )


class _Fuzzer:
    def __init__(self, session: Session, target: str):
        self.session, self.target = session, target
        case, (kind, _, name) = session.case, target.partition("/")
        kept = [v for v in case.generators if f"generator/{v}" not in case.expected_false]
        self.generators = (
            [name] if kind == "generator" else [v for v in kept if has_flow(case.generators[v])]
        )
        self.solution = case.solutions[name] if kind == "solution" else None
        premises = solution_premises(session, self.solution) if self.solution else session.scheme
        self.locus = session.locus(premises)
        self.tried = self.tested = 0
        self.digits = _DIGITS
        self._points: dict[int, Point | None] = {}

    def search(self) -> tuple[int, Word] | None:
        options = settings(
            max_examples=self.session.settings.examples, database=None, deadline=None,
            suppress_health_check=list(HealthCheck), verbosity=Verbosity.quiet,
            phases=(Phase.generate, Phase.shrink),
        )  # fmt: skip
        examples = st.tuples(st.integers(0, _SAMPLES - 1), words(self.generators))
        random = Random(self.session.settings.seed)
        with TemporaryDirectory() as folder, suppress(NoSuchExample):
            set_hypothesis_home_dir(folder)  # It would leave its caches in the user's folder.
            sample, word = find(
                examples, lambda e: self.attempt(*e) is not None, settings=options, random=random
            )
            # Hypothesis is slow to drop the first letters of a word that may not be empty.
            tails = (word[start:] for start in reversed(range(len(word))))
            return sample, next(tail for tail in tails if self.attempt(sample, tail) is not None)
        return None

    def attempt(self, sample: int, word: Word) -> Result | None:
        """The failure, if this example is one."""
        self.tried += 1
        if sample not in self._points:
            self._points[sample] = numbered_point(self.locus, sample)
        point, case = self._points[sample], self.session.case
        assert point
        flows = [flow(case, case.generators[name]) for name, _ in word]
        try:
            if not all(flows):
                return self._integrated(point, word)
            journey: Journey | None = Journey(
                case, case.window, point, self.solution.values if self.solution else {}
            )
            times = []
            for action, (name, time) in zip(flows, word, strict=True):
                assert action and journey
                times.append((name, journey.resolve(action, time)))
                journey = journey.after(at_time(action, times[-1][1]))
                if journey is None:
                    return None
            assert journey
            return self._judged(journey, sample, times)
        except NoValue:
            return None

    def _judged(
        self, journey: Journey, sample: int, word: list[tuple[str, Fraction]]
    ) -> Result | None:
        case, at, sharp = self.session.case, journey.point.at(BITS), True
        if not journey.satisfies(domain(case.residuals.values())):
            return None
        for label, equation in case.residuals.items():
            goal = journey.place(equation)
            if is_nonzero(at(goal)):
                witness = write_witness(
                    label, goal, goal, self.locus.premises, journey.point, BITS, _DIGITS
                )
                letters = [f"{name}={time}" for name, time in word]
                replay = ["verifier", "fuzz", case.name, "--only", f"fuzz/{self.target}"]
                replay += [a for z, v in case.fixed.items() for a in ("--set", f"{z}={v}")]
                replay += [
                    "--seed",
                    str(self.session.settings.seed),
                    "--replay",
                    shlex.join([str(sample), *letters]),
                ]
                details = {"word": letters, "replay": shlex.join(replay)}
                return Result(
                    verdict=REFUTED,
                    reason=f"broken by {' '.join(letters)}",
                    witness=witness,
                    details=details,
                )
            # A wide ball around zero says nothing.
            sharp = (
                sharp and absolute(journey.value(equation, relative=True)) < exact(10) ** -_DIGITS
            )
        self.tested += sharp
        return None

    def _integrated(self, point: Point, word: Word) -> Result | None:
        """mpmath gives no certificate, so a failure is referred to the generators."""
        case, elements = self.session.case, []
        for name, drawn in word:
            time = Fraction(drawn.direction) if isinstance(drawn, Edge) else drawn
            action, time = flow(case, case.generators[name]), time / (1 + 4 * abs(time))
            elements.append(at_time(action, time) if action else Glide(case.generators[name], time))
        trial = (
            solution_trial(case, self.solution, point, 1, elements)
            if self.solution
            else window_trial(case, point, elements)
        )
        reading, self.digits = trial.read(_INTEGRATED_DIGITS), _INTEGRATED_DIGITS
        if not reading.inside or reading.is_zero(self.digits):
            self.tested += reading.inside
            return None
        result = weakest(
            check_field(self.session, case.generators[name], classify=False) for name, _ in word
        )
        reason = (
            f"the integrated word {' '.join(name for name, _ in word)} breaks {reading.equation}"
        )
        return replace(
            result, verdict=REFUTED if result.verdict == REFUTED else UNDECIDED, reason=reason
        )
