"""solution/S and orbit/S: S satisfies every equation, and so do its images under the group."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random
from typing import TYPE_CHECKING

from verifier.claims.flow import FLOW
from verifier.claims.generator import GENERATOR
from verifier.claims.kinds import ClaimKind, Rows
from verifier.claims.pde_solution import check_formulas, check_orbit
from verifier.model.case import Case, moves_points
from verifier.model.findings import Evidence, Finding, OnlyInRange, OnPatch
from verifier.model.results import (
    REFUTED,
    UNDECIDED,
    Result,
    adding,
    finding,
    weakest,
    with_findings,
)

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _check(session: Session, name: str) -> Result:
    from verifier.symmetry.at_ends import solution_with_ends
    from verifier.symmetry.solutions import check_values, with_stages

    solution = session.case.solutions[name]
    if solution.of_pde:
        return check_formulas(session, solution)
    solution = with_stages(session, solution)
    return solution_with_ends(session, solution, check_values(session, solution))


def _rows(case: Case, name: str) -> Rows | None:
    solution = case.solutions[name]
    return None if solution.of_pde else Rows(solution.conditions, gives_values=True)


SOLUTION = ClaimKind(
    prefix="solution",
    names=lambda case: [k for k, own in case.solutions.items() if case.equations or own.of_pde],
    check=_check,
    can_be_sampled=True,
    rows=_rows,
    advice="a solution of the PDE is exact on few lattices, if any; try another lattice, or "
    'claim it of the PDE with of = "pde"',
)


_SHRINKINGS = (1, 64, 64**3)


@dataclass(frozen=True)
class OrbitWord(Finding):
    generators: list[str]
    word: list[str]
    """The one that was evaluated on a patch."""


def _check_orbit(session: Session, name: str) -> Result:
    """Prove the orbit from the flows, as each maps solutions to solutions, and evaluate a word."""
    case = session.case
    start = SOLUTION.decide(session, name)
    if not start.holds:
        return replace(start, reason=f"the solution itself is {start.verdict}")
    if case.solutions[name].of_pde:
        return check_orbit(session, case.solutions[name], start)
    of_points = (v for v, own in case.generators.items() if moves_points(case.space, own))
    kept = [v for v in of_points if GENERATOR.decide(session, v).verdict != REFUTED]
    parts = [start]
    for generator in kept:
        kind = FLOW if generator in case.generators_with_flow else GENERATOR
        parts.append(kind.decide(session, generator))
        if not parts[-1].holds:
            cause = f"{kind.id(generator)} is {parts[-1].verdict}"
            return _despite(session, name, generator, cause)
    weak = weakest(parts)
    result = with_findings(Result(verdict=weak.verdict), finding(weak, Evidence))
    if any(finding(part, OnlyInRange) for part in parts):
        return result
    return _with_a_word(session, name, kept, result)


def _despite(session: Session, name: str, generator: str, cause: str) -> Result:
    """A flow that is not known to keep the scheme may still be seen to break this solution."""
    from verifier.symmetry.at_ends import solution_with_ends
    from verifier.symmetry.flows import flow
    from verifier.symmetry.point_maps import push
    from verifier.symmetry.solutions import check_values

    case = session.case
    action = generator in case.generators_with_flow and flow(case, case.generators[generator])
    if action and GENERATOR.decide(session, generator).holds:
        image = push(case.solutions[name], action, case)
        result = solution_with_ends(session, image, check_values(session, image))
        if result.verdict == REFUTED:
            return replace(result, reason=f"its image under {generator} is no solution")
    return Result(verdict=UNDECIDED, reason=cause)


def _with_a_word(session: Session, name: str, kept: list[str], result: Result) -> Result:
    from verifier.symmetry.flows import flow
    from verifier.symmetry.point_maps import at_time
    from verifier.symmetry.solutions import on_patch, with_stages

    case, random = session.case, Random(f"{session.settings.seed}/orbit/{name}")
    flows = {
        v: action
        for v, generator in case.generators_with_flow.items()
        if v in kept and (action := flow(case, generator))
    }
    times = {v: Fraction(random.randint(3, 9), random.choice((-37, 41))) for v in flows}
    solution = with_stages(session, case.solutions[name])
    for shrinking in _SHRINKINGS:
        word = [at_time(flows[v], time / shrinking) for v, time in times.items()]
        found = on_patch(session, solution, result, word)
        if (patch := finding(found, OnPatch)) and patch.points:
            break
    written = [f"{generator}={time / shrinking}" for generator, time in times.items()]
    return adding(found, OrbitWord(kept, written))


def _expected_to_hold(case: Case) -> list[str]:
    return [claim.name for claim in SOLUTION.ids(case) if claim not in case.expected_false]


def solutions_that_hold(case: Case) -> list[str]:
    """The names of the solutions that the case expects to hold on the lattice."""
    return [name for name in _expected_to_hold(case) if not case.solutions[name].of_pde]


ORBIT = ClaimKind(
    prefix="orbit",
    names=_expected_to_hold,
    check=_check_orbit,
    can_be_sampled=True,
    advice="`verifier orbit {case} SOLUTION V=1/4` shows one image at a time",
)
