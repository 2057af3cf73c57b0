"""transformation/T: a given point map takes solutions to solutions."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Rows
from verifier.claims.missing_grid import heeding_unplaced
from verifier.claims.stages import about_the_step
from verifier.errors import Undecided
from verifier.model.results import REFUTED, UNDECIDED, Result, weakest

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _check(session: Session, name: str) -> Result:
    from verifier.symmetry.at_ends import map_with_ends
    from verifier.symmetry.finite_invariance import check_flow_of

    case, action = session.case, session.case.transformations[name]
    for turned in action.reversed_indices:
        if turned in case.ranges and case.ranges[turned].length is None:
            raise Undecided(f"reversing {turned} exchanges its two ends, and it has only one")
    inside = about_the_step(session, action.variables, partial(_as_written, name=name))
    if inside.witness and inside.witness.equation not in case.equations:
        return inside
    result = map_with_ends(session, action, action.variables, inside)
    if action.flow_of and result.holds and not inside.holds:
        return weakest([result, check_flow_of(session, action, action.flow_of)])
    return result


def _as_written(session: Session, name: str) -> Result:
    from verifier.symmetry.criterion import lattice_alone
    from verifier.symmetry.finite_invariance import check_flow_of, check_map

    action = session.case.transformations[name]
    if (lattice := lattice_alone(session, action.images)) and not (
        result := _as_written(lattice, name)
    ).holds:
        return result
    motions = {z: image - session.case.space.at(z) for z, image in action.images.items()}
    result = heeding_unplaced(session.case, check_map(session, action), motions)
    wide = [c for c in action.conditions if not session.case.window.moves(c.expr)]
    if result.verdict == REFUTED and wide:
        reason = f"it fails on the window, where its assumption {wide[0]} does not fit"
        return Result(verdict=UNDECIDED, reason=reason)
    if action.flow_of is None or result.verdict == REFUTED:
        return result
    return weakest([result, check_flow_of(session, action, action.flow_of)])


TRANSFORMATION = ClaimKind(
    prefix="transformation",
    names=lambda case: case.transformations if case.equations else (),
    check=_check,
    can_be_sampled=True,
    rows=lambda case, name: Rows(case.transformations[name].conditions),
    advice="look at the map's signs and its `assume`; `reverse` turns an index round",
)
