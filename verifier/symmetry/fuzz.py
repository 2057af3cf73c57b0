"""Searching with Hypothesis for a word that takes a point or a solution off the scheme."""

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

from verifier.decide.patch_trials import rates_on_window, solution_trial, window_trial
from verifier.decide.session import Session
from verifier.decide.witness_extension import extends
from verifier.decide.witnesses import write_witness
from verifier.errors import NoValue
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr
from verifier.model.case import LatticeSolution
from verifier.model.findings import Evidence
from verifier.model.ids import ClaimId
from verifier.model.results import NUMERIC, REFUTED, UNDECIDED, Result, weakest, with_findings
from verifier.numeric.balls import absolute, exact, is_nonzero
from verifier.numeric.patches import NumericFlow
from verifier.numeric.points import Point
from verifier.symmetry.criterion import check_field
from verifier.symmetry.findings import Examples, Replay
from verifier.symmetry.flows import flow
from verifier.symmetry.point_maps import at_time
from verifier.symmetry.random_orbits import BITS, DrawnWord, Edge, OrbitPoint, words
from verifier.symmetry.solutions import solution_premises

_SAMPLES = 12
_LEAST_SHARE = 10
"""At least one example in so many must lie inside the domains."""
_DIGITS = 50
_INTEGRATED_DIGITS = 20


class Fuzzer:
    def __init__(
        self,
        session: Session,
        claim: ClaimId,
        generators: list[str],
        solution: LatticeSolution | None,
    ):
        """Without a solution, the words act on random points of the scheme."""
        self.session, self.claim = session, claim
        self.generators, self.solution = generators, solution
        premises = solution_premises(session, self.solution) if self.solution else session.scheme
        self.variety = session.variety(premises).for_goals(rates_on_window(session.case))
        self.tried = self.tested = 0
        self.digits = _DIGITS
        self._points: dict[int, Point | None] = {}

    def verdict(self) -> Result:
        if self.variety.emptiness:
            return Result(verdict=UNDECIDED, reason=self.variety.emptiness)
        replay = self.session.settings.replay
        found = (replay[0], list(replay[1])) if replay else self.search()
        failure = self.attempt(*found) if found else None
        if failure is not None:
            return failure
        examples = Examples(self.tested, self.tried - self.tested)
        if self.tested * _LEAST_SHARE < self.tried or not self.tested:
            lost = f"{examples.discarded} of {self.tried} examples"
            reason = f"{lost} left a domain or broke an assumption"
            return with_findings(Result(verdict=UNDECIDED, reason=reason), examples)
        evidence = Evidence(self.tested, self.digits)
        return self.session.unless_vacuous(
            with_findings(Result(verdict=NUMERIC), evidence, examples)
        )

    def search(self) -> tuple[int, DrawnWord] | None:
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

    def attempt(self, sample: int, word: DrawnWord) -> Result | None:
        """The failure, if this example is one."""
        self.tried += 1
        if sample not in self._points:
            self._points[sample] = self.variety.numbered_point(sample)
        point, case = self._points[sample], self.session.case
        assert point
        flows = [flow(case, case.generators[name]) for name, _ in word]
        try:
            if not all(flows):
                return self._integrated(point, word)
            orbit_point: OrbitPoint | None = OrbitPoint(
                case, case.window, point, self.solution.values if self.solution else {}
            )
            times = []
            for action, (name, time) in zip(flows, word, strict=True):
                assert action and orbit_point
                times.append((name, orbit_point.resolve(action, time)))
                orbit_point = orbit_point.after(at_time(action, times[-1][1]))
                if orbit_point is None:
                    return None
            assert orbit_point
            return self._judged(orbit_point, sample, times)
        except NoValue:
            return None

    def _judged(
        self, orbit_point: OrbitPoint, sample: int, word: list[tuple[str, Fraction]]
    ) -> Result | None:
        case, at, sharp = self.session.case, orbit_point.point.at(BITS), True
        if not orbit_point.satisfies(domain(case.residuals.values())):
            return None
        for label, equation in case.residuals.items():
            goal = orbit_point.place(equation)
            if is_nonzero(at(goal)):
                if not self._extends(orbit_point.point, goal):
                    return None
                witness = write_witness(
                    label, goal, goal, self.variety.premises, orbit_point.point, BITS, _DIGITS
                )
                letters = [f"{name}={time}" for name, time in word]
                replay = ["verifier", "fuzz", case.name, "--only", self.claim]
                replay += [a for z, v in case.fixed.items() for a in ("--set", f"{z}={v}")]
                replay += [
                    "--seed",
                    str(self.session.settings.seed),
                    "--replay",
                    shlex.join([str(sample), *letters]),
                ]
                reason = f"broken by {' '.join(letters)}"
                result = Result(verdict=REFUTED, reason=reason, witness=witness)
                return with_findings(result, Replay(letters, shlex.join(replay)))
            # A wide ball around zero says nothing.
            sharp = (
                sharp
                and absolute(orbit_point.value(equation, relative=True)) < exact(10) ** -_DIGITS
            )
        self.tested += sharp
        return None

    def _extends(self, point: Point, goal: Expr) -> bool:
        """Higher derivatives of a system that is not evolutionary may rule a point out."""
        premises = self.variety.premises
        is_open = premises.layout and premises.layout.is_differentiated
        return not is_open or extends(point, goal, premises, self.variety.seed)

    def _integrated(self, point: Point, word: DrawnWord) -> Result | None:
        """mpmath gives no certificate, so a failure is referred to the generators."""
        case, elements = self.session.case, []
        for name, drawn in word:
            time = Fraction(drawn.direction) if isinstance(drawn, Edge) else drawn
            action, time = flow(case, case.generators[name]), time / (1 + 4 * abs(time))
            elements.append(
                at_time(action, time) if action else NumericFlow(case.generators[name], time)
            )
        trial = (
            solution_trial(case, self.solution, point, 1, elements)
            if self.solution
            else window_trial(case, point, elements)
        )
        reading, self.digits = trial.read(_INTEGRATED_DIGITS), _INTEGRATED_DIGITS
        if not reading.inside or reading.is_zero(self.digits):
            self.tested += reading.inside
            return None
        result = weakest(check_field(self.session, case.generators[name]) for name, _ in word)
        reason = (
            f"the integrated word {' '.join(name for name, _ in word)} breaks {reading.equation}"
        )
        return replace(
            result, verdict=REFUTED if result.verdict == REFUTED else UNDECIDED, reason=reason
        )
