"""solution/S and orbit/S with `of = "pde"`: formulas that solve the differential equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from verifier.claims.pde import PDE
from verifier.errors import Disagreement, NoValue, Undecided
from verifier.expressions.conditions import Condition, domain
from verifier.expressions.tree import Index, symbols_of
from verifier.model.case import Case, LatticeSolution, Letter, PointMap
from verifier.model.findings import Evidence, Finding, Note
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, attempt, finding, weakest, with_findings

if TYPE_CHECKING:
    from verifier.decide.session import Session
    from verifier.symmetry.words import Image

_NOWHERE = "the solution satisfies the assumptions at no point, or a denominator vanishes"
_WHAT_WAS_ASKED = "these formulas break [pde] itself, so no run should be compared with them"
_TIME = Fraction(3, 1024)


@dataclass(frozen=True)
class OfPde(Finding):
    of: str = "pde"
    generators: list[str] | None = None
    """Those that span an orbit."""

    def remarks(self, holds: bool) -> list[str]:
        return ["of [pde]"]


def _assumed(case: Case, solution: LatticeSolution) -> list[Condition]:
    from verifier.limits.assumptions import without_lattice
    from verifier.symmetry.pde_solutions import on_graph

    put = on_graph(case.space, solution.values)
    return [condition.map(put) for condition in (*without_lattice(case), *solution.conditions)]


def _premises(case: Case, solution: LatticeSolution) -> Premises:
    """The points where the solution meets the assumptions, and the equations have a value."""
    from verifier.limits.assumptions import on_parameters
    from verifier.symmetry.pde_solutions import on_graph

    put, pde = on_graph(case.space, solution.values), [e.residual for e in case.pde.values()]
    real = [
        *domain([*solution.values.values(), *map(put, pde)]),
        *(c.map(put) for c in domain(pde)),
    ]
    return Premises.of(case).plus(on_parameters(case).values(), [*_assumed(case, solution), *real])


def check_formulas(session: Session, solution: LatticeSolution) -> Result:
    from verifier.limits.assumptions import scheme_allows, with_scheme_point, without_scheme_point
    from verifier.symmetry.pde_solutions import confirm_derivatives, on_graph
    from verifier.symmetry.seams import Seams

    case = session.case
    put = on_graph(case.space, solution.values)
    try:
        known = _premises(case, solution)
        goals = {label: [put(equation.residual)] for label, equation in case.pde.items()}
    except NoValue:
        raise Undecided(_NOWHERE) from None
    if session.variety(known).is_empty:
        raise Undecided(_NOWHERE)
    result = session.ask(known).all(goals)
    if result.witness and not scheme_allows(session, result.witness):
        result = session.ask(with_scheme_point(session, known)).all(goals)
        result = without_scheme_point(session, result)
    for _, point in session.variety(known).samples.points[:1]:
        confirm_derivatives(case, solution, point)
    formulas = list(solution.values.values())
    for kink in Seams(formulas, _assumed(case, solution)) if result.holds else ():
        raise Undecided(
            f"it solves [pde] on each side of {kink} = 0, where its formula changes; a jump there "
            f"is not judged, so assume {kink} != 0 to claim no more"
        )
    note = Note(_WHAT_WAS_ASKED) if result.verdict == REFUTED else None
    return with_findings(result, OfPde(), finding(result, Evidence), note)


def check_image(session: Session, start: LatticeSolution, word: Sequence[Letter]) -> Image:
    """The elements act from left to right. Raises Undecided unless the image has a closed form."""
    from verifier.symmetry.pde_solutions import image_of
    from verifier.symmetry.words import Image, element

    for letter in word:
        action = element(session.case, letter)
        if not isinstance(action, PointMap):
            raise Undecided(f"the flow of {letter[0]} has no closed form")
        if symbols_of(Index, action.images.values()):
            raise Undecided(f"{letter[0]} depends on an index, which means nothing for the PDE")
        start = image_of(start, action, session.case.space)
    return Image(start, attempt(lambda: check_formulas(session, start)))


def check_orbit(session: Session, solution: LatticeSolution, start: Result) -> Result:
    """A symmetry takes solutions to solutions. Each flow is also tried at one point."""
    from verifier.symmetry.flows import flow
    from verifier.symmetry.pde_solutions import image_solves
    from verifier.symmetry.point_maps import at_time

    case = session.case
    fields = case.generators_of_points.items()
    of_points = (v for v, own in fields if not symbols_of(Index, own.values()))
    verdicts = {v: PDE.decide(session, v) for v in of_points}
    kept = {v: result for v, result in verdicts.items() if result.verdict != REFUTED}
    points = session.variety(_premises(case, solution)).samples.points[:1]
    for name, result in kept.items():
        if not result.holds:
            raise Undecided(f"{PDE.id(name)} is {result.verdict}")
        action = name in case.generators_with_flow and flow(case, case.generators[name])
        for _, point in points:
            if action and image_solves(case, solution, at_time(action, _TIME), point) is False:
                raise Disagreement(f"{PDE.id(name)} holds, yet the image under it is no solution")
    weak = weakest([start, *kept.values()])
    return with_findings(
        replace(weak, reason=""), OfPde(generators=list(kept)), finding(weak, Evidence)
    )
