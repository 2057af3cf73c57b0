"""orbit/S: the solution stays one under the group of the generators that hold."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from random import Random

from verifier.claims.session import Session
from verifier.claims.solutions import check_values, on_patch
from verifier.groups.flows import flow
from verifier.groups.maps import at_time, push
from verifier.model.case import has_flow
from verifier.model.results import REFUTED, UNDECIDED, Result, weakest

_SHRINKINGS = (1, 64, 64**3)


def check_orbit(session: Session, name: str, verdict_on: Callable[[str], Result]) -> Result:
    """Each flow maps solutions to solutions, so every word in them does. One word is evaluated."""
    case = session.case
    start = verdict_on(f"solution/{name}")
    if not start.holds:
        return replace(start, reason=f"the solution itself is {start.verdict}")
    kept = [v for v in case.generators if verdict_on(f"generator/{v}").verdict != REFUTED]
    parts = [start]
    for generator in kept:
        claim = f"{'flow' if has_flow(case.generators[generator]) else 'generator'}/{generator}"
        parts.append(verdict_on(claim))
        if not parts[-1].holds:
            return _despite(session, name, generator, f"{claim} is {parts[-1].verdict}")
    weak = weakest(parts)
    evidence = {key: weak.details[key] for key in ("points", "digits") if key in weak.details}
    result = Result(verdict=weak.verdict, details={**evidence, "generators": kept})
    return _with_a_word(session, name, kept, result)


def _despite(session: Session, name: str, generator: str, cause: str) -> Result:
    """A flow that is not known to keep the scheme may still be seen to break this solution."""
    case = session.case
    action = has_flow(case.generators[generator]) and flow(case, case.generators[generator])
    if action and session.results[f"generator/{generator}"].holds:
        result = check_values(session, push(case.solutions[name], action))
        if result.verdict == REFUTED:
            return replace(result, reason=f"its image under {generator} is no solution")
    return Result(verdict=UNDECIDED, reason=cause)


def _with_a_word(session: Session, name: str, kept: Sequence[str], result: Result) -> Result:
    case, random = session.case, Random(f"{session.settings.seed}/orbit/{name}")
    flows = {
        v: action
        for v, generator in case.generators_with_flow.items()
        if v in kept and (action := flow(case, generator))
    }
    times = {v: Fraction(random.randint(3, 9), random.choice((-37, 41))) for v in flows}
    for shrinking in _SHRINKINGS:
        word = [at_time(flows[v], time / shrinking) for v, time in times.items()]
        found = on_patch(session, case.solutions[name], result, word)
        if found.details.get("patch", {}).get("points"):
            break
    written = [f"{generator}={time / shrinking}" for generator, time in times.items()]
    return replace(found, details={**found.details, "word": written})
