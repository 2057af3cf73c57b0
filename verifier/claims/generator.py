"""generator/V: pr V[E_a] = 0 on the scheme."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Literal

from verifier.claims.kinds import ClaimKind, rows_of_the_scheme
from verifier.claims.missing_grid import heeding_unplaced
from verifier.claims.stages import about_the_step
from verifier.expressions.tree import ZERO, Expr
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, moves_points, variables_in
from verifier.model.findings import Finding, WholeStep
from verifier.model.premises import Premises
from verifier.model.results import PROVED, REFUTED, Result, adding, finding
from verifier.symmetry.prolongation import require_movable

if TYPE_CHECKING:
    from verifier.decide.session import Session


Strength = Literal["strong", "weak", "holds", "broken", "undecided", "-"]
_WEAKEST_FIRST: tuple[Strength, ...] = ("broken", "undecided", "holds", "weak", "strong")


@dataclass(frozen=True)
class Invariance(Finding):
    equations: Mapping[str, Strength]
    """Strong if pr V[E] = 0 everywhere, weak if only on the scheme, and "holds" if not known."""
    of_grid: tuple[str, ...] = ()
    at_ends: Strength | None = None
    """Of the rows at the ends of a range. "-" where the interior has settled the claim."""

    def to_json(self) -> dict[str, object]:
        return {"equations": dict(self.equations)}

    @property
    def folded(self) -> Mapping[str, Strength]:
        """The strength for each equation. Those of a [grid] count as one, the weakest of them."""
        own = {k: strength for k, strength in self.equations.items() if k not in self.of_grid}
        if self.of_grid:
            strength = min((self.equations[k] for k in self.of_grid), key=_WEAKEST_FIRST.index)
            own["[grid]" if "grid" in own else "grid"] = strength
        return own | ({"[range]": self.at_ends} if self.at_ends else {})

    def breakdown(self) -> str:
        return ", ".join(f"{label} {strength}" for label, strength in self.folded.items())


@dataclass(frozen=True)
class Trivial(Finding):
    """A symmetry that moves no solution."""

    trivial: bool = True

    def remarks(self, holds: bool) -> Sequence[str]:
        return ["trivial: it is zero on the scheme"] if holds else []


def _check(session: Session, name: str) -> Result:
    from verifier.symmetry.criterion import is_trivial

    case, generator = session.case, session.case.generators[name]
    require_movable(case, generator)
    result = _with_ends(session, name)
    may_be_trivial = result.holds and not moves_points(case.space, generator)
    return (
        adding(result, Trivial()) if may_be_trivial and is_trivial(session, generator) else result
    )


def _with_ends(session: Session, name: str) -> Result:
    from verifier.symmetry.at_ends import generator_with_ends

    case, inside = session.case, _inside(session, name)
    result = generator_with_ends(session, case.generators[name], inside)
    found = finding(inside, Invariance)
    if found is None or not case.ends:
        return result
    if result.holds and not inside.holds:  # What broke the interior lies outside the range.
        found = replace(found, equations=dict.fromkeys(found.equations, "holds"))
    at_ends: Strength = "holds" if result.holds else "broken" if result.witness else "undecided"
    return adding(result, replace(found, at_ends=at_ends if inside.holds or result.holds else "-"))


def _inside(session: Session, name: str) -> Result:
    from verifier.symmetry.implicit_stages import through_stages

    case = session.case
    named = variables_in(case.generators[name])
    result = about_the_step(
        session,
        named,
        partial(_as_written, name=name),
        lambda step, stages: through_stages(step, step.case.generators[name], stages),
    )
    found = finding(result, Invariance)
    if found is None or not finding(result, WholeStep):
        return result
    # The equation that gave a stage is kept, as the stage moves with it.
    step = session.written_out(lattice_of(case).stages_besides(named)).case
    equations: dict[str, Strength] = {
        label: found.equations.get(label, "undecided") if label in step.equations else "holds"
        for label in case.equations
    }
    return adding(result, replace(found, equations=equations))


def _as_written(session: Session, name: str) -> Result:
    from verifier.symmetry.criterion import by_equation, lattice_alone, where_defined
    from verifier.symmetry.finite_invariance import unless_flow_breaks

    generator = session.case.generators[name]
    if (lattice := lattice_alone(session, generator)) and not (
        result := _as_written(lattice, name)
    ).holds:
        return result
    found = list(by_equation(session, generator))
    everywhere = where_defined(session, generator).without_equations()
    strengths = [_strength(session, everywhere, goal, result) for goal, result in found]
    equations = dict(zip(session.case.equations, strengths, strict=True))
    results = dict(zip(equations, (result for _, result in found), strict=True))
    result = unless_flow_breaks(session, generator, session.together(results))
    result = heeding_unplaced(session.case, result, generator)
    return adding(result, Invariance(equations, tuple(session.case.grid_equations)))


def _strength(session: Session, everywhere: Premises, goal: Expr, result: Result) -> Strength:
    if not result.holds:
        return "broken" if result.verdict == REFUTED else "undecided"
    if goal is ZERO:
        return "strong"
    question = session.ask(everywhere)
    verdict = REFUTED if question.variety.nonzero_at(goal) else question.one("", [goal]).verdict
    return "strong" if verdict == PROVED else "weak" if verdict == REFUTED else "holds"


def kept_flows(case: Case) -> list[str]:
    """The generators that have a flow and are expected to hold."""
    return [v for v in case.generators_with_flow if GENERATOR.id(v) not in case.expected_false]


GENERATOR = ClaimKind(
    prefix="generator",
    names=lambda case: case.generators if case.equations else (),
    check=_check,
    can_be_sampled=True,
    rows=rows_of_the_scheme,
    advice="`verifier symmetries {case}` finds what the scheme does keep, and "
    "`verifier invariantize {case}` builds a scheme that keeps this too",
)
