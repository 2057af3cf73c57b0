"""flow/V: exp(eps V) takes solutions to solutions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from verifier.claims.generator import GENERATOR
from verifier.claims.kinds import ClaimKind, rows_of_the_scheme
from verifier.claims.stages import about_the_step
from verifier.expressions.printing import text
from verifier.expressions.sites import is_local
from verifier.expressions.substitution import in_case_language
from verifier.lattice.reading import lattice_of
from verifier.model.case import variables_in
from verifier.model.findings import Evidence, Finding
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


_MIXES = "a map of points cannot mix variables that live in different places"
_ONLY_LOCALLY = (
    "the generator holds, so this is past a point where the path left the assumptions or met a "
    "singularity; a transformation with its own `assume` can bound the parameter"
)


@dataclass(frozen=True)
class ClosedForm(Finding):
    map: Mapping[str, str]
    parameter: str
    domain: list[str]

    def remarks(self, holds: bool) -> Sequence[str]:
        return ["where " + ", ".join(self.domain)] if holds and self.domain else []


def _check(session: Session, name: str) -> Result:
    named = variables_in(session.case.generators[name])
    infinitesimal = _infinitesimal(GENERATOR.decide(session, name))
    result = about_the_step(session, named, partial(_as_written, name=name, start=infinitesimal))
    is_open = infinitesimal.verdict == UNDECIDED
    if is_open and result.verdict == REFUTED and lattice_of(session.case).ambiguous_besides(named):
        return infinitesimal  # No flow is proved without its generator, so no other reading was.
    if session.case.ranges:
        return _with_ends(session, name, infinitesimal, result)
    return infinitesimal if infinitesimal.verdict == REFUTED != result.verdict else result


def _with_ends(session: Session, name: str, infinitesimal: Result, inside: Result) -> Result:
    """Without a closed form the generator has answered for the ends."""
    from verifier.symmetry.at_ends import map_with_ends
    from verifier.symmetry.flows import flow

    generator = session.case.generators[name]
    if not infinitesimal.holds:
        return infinitesimal
    action = flow(session.case, generator) if finding(inside, ClosedForm) else None
    if action is None:
        return inside
    result = map_with_ends(session, action, variables_in(generator), inside)
    return replace(result, reason=_ONLY_LOCALLY) if result.verdict == REFUTED else result


def _infinitesimal(result: Result) -> Result:
    result = with_findings(result, finding(result, Evidence))
    if result.verdict == REFUTED:
        return replace(result, reason="the residual is the derivative in eps at 0, along the flow")
    return result


def _as_written(session: Session, name: str, start: Result) -> Result:
    """The generator's verdict counts too: a closed form may leave out special parameter values."""
    from verifier.symmetry.finite_invariance import check_by_integrating, check_map, is_flow
    from verifier.symmetry.flows import flow

    generator = session.case.generators[name]
    action = flow(session.case, generator)
    if not is_local(session.case.space, generator):
        return start if not start.holds else Result(verdict=UNDECIDED, reason=_MIXES)
    if action is None or not is_flow(session, action, generator):
        if not start.holds:
            return start
        return weakest([check_by_integrating(session, generator), start])
    result = weakest([check_map(session, action), start])
    if result.verdict == REFUTED and start.holds:
        result = replace(result, reason=_ONLY_LOCALLY)
    action = action.map(in_case_language)
    images = {variable: text(image) for variable, image in action.images.items()}
    return adding(
        result, ClosedForm(images, action.parameters[0], list(map(str, action.conditions)))
    )


FLOW = ClaimKind(
    prefix="flow",
    names=lambda case: case.generators_with_flow if case.equations else (),
    check=_check,
    can_be_sampled=True,
    rows=rows_of_the_scheme,
    advice="`verifier algebra {case}` prints the flow and its domain",
    follows=GENERATOR,
)
