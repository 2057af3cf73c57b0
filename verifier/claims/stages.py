"""Claims are about the step: a stage that they do not name follows from its equation."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import TYPE_CHECKING

from verifier.errors import Undecided
from verifier.expressions.sites import value_name
from verifier.expressions.tree import Variable, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.model.findings import WholeStep
from verifier.model.results import REFUTED, UNDECIDED, Result, adding, attempt

if TYPE_CHECKING:
    from verifier.decide.session import Session

Check = Callable[["Session"], Result]
Implicit = Callable[["Session", Sequence[str]], Result]
"""Decides a claim although the scheme still has these stages. Raises Undecided."""


def about_the_step(
    session: Session, named: Collection[str], check: Check, implicit: Implicit | None = None
) -> Result:
    """What holds with the stages as they are holds for the step, and is far cheaper to prove."""
    lattice = lattice_of(session.case)
    stages, ambiguous = lattice.stages_besides(named), lattice.ambiguous_besides(named)
    if not (stages or ambiguous):
        return check(session)
    result = attempt(partial(check, session.for_proofs()))
    if not result.holds and (not stages or _broken(result) & lattice.geometric.keys()):
        result = attempt(partial(check, session))
    if result.holds or _broken(result) & lattice.geometric.keys():
        return result
    if stages:
        result = without_stages(session, stages, check, implicit)
    if result.verdict != REFUTED or not ambiguous:
        return result
    if not without_stages(session, [*stages, *ambiguous], check, implicit).holds:
        return result
    reason = (
        f"it holds if {', '.join(ambiguous)} only stores other values, and fails if that is a "
        "variable of its own; name it in the claim, or say by a [pde] which the variables are"
    )
    return Result(verdict=UNDECIDED, reason=reason)


def without_stages(
    session: Session, stages: Sequence[str], check: Check, implicit: Implicit | None = None
) -> Result:
    """A failure counts only if no implicit stage could make up for it."""
    step, space = session.written_out(stages), session.case.space
    left = [u for u in stages if u in step.case.space.unknowns]
    result = attempt(partial(check, step))
    staged = {
        label
        for label, equation in step.case.residuals.items()
        if any(z.unknown in left for z in symbols_of(Variable, [equation]))
    }
    if left and not result.holds and _broken(result) <= staged:
        result = attempt(partial(implicit or _is_open, step, left))
    gone = [value_name(space, u) for u in stages if u not in left]
    return adding(result, WholeStep(gone)) if gone else result


def _broken(result: Result) -> set[str]:
    witness = result.witness
    return {own.equation for own in (witness, *witness.others)} if witness else set()


def _is_open(session: Session, stages: Sequence[str]) -> Result:
    name = value_name(session.case.space, stages[0])
    raise Undecided(
        f"no equation gives the stage {name} outright, and the claim does not say how it changes"
    )
