"""fuzz/...: random words of group elements keep points of the scheme, and solutions, on it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.claims.flow import FLOW
from verifier.claims.generator import GENERATOR, kept_flows
from verifier.claims.kinds import ClaimKind
from verifier.claims.solution import SOLUTION, solutions_that_hold
from verifier.lattice.reading import stages_left_out
from verifier.model.case import Case
from verifier.model.findings import OnlyInRange
from verifier.model.ids import ClaimId
from verifier.model.results import Result, finding, weakest

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _names(case: Case) -> list[str]:
    """Words in the generators that should hold, and each of the others on its own."""
    if not case.equations:
        return []
    kept = kept_flows(case)
    starts = ["scheme", *map(SOLUTION.id, solutions_that_hold(case))] if kept else []
    return [*starts, *(GENERATOR.id(v) for v in case.generators_with_flow if v not in kept)]


def _check(session: Session, name: str) -> Result:
    from verifier.symmetry.fuzz import Fuzzer
    from verifier.symmetry.solutions import with_stages

    case, target = session.case, ClaimId(name)
    generators = [target.name] if target.kind == GENERATOR.prefix else kept_flows(case)
    if case.ranges:  # A patch has no ends, so the claims answer for those.
        named = [SOLUTION.decide(session, target.name)] if target.kind == SOLUTION.prefix else []
        claims = [*named, *(FLOW.decide(session, name) for name in generators)]
        if not all(claims) or any(finding(own, OnlyInRange) for own in claims):
            return weakest(claims)
    session = session.written_out(
        stages_left_out(case, map(case.generators.__getitem__, generators))
    )
    is_solution = target.kind == SOLUTION.prefix
    solution = with_stages(session, session.case.solutions[target.name]) if is_solution else None
    return Fuzzer(session, FUZZ.id(name), generators, solution).verdict()


FUZZ = ClaimKind(prefix="fuzz", names=_names, check=_check, can_be_sampled=False)
