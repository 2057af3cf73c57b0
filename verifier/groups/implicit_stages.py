"""Lie's criterion for a step whose stages are implicit, and are not moved by the generator.

The stage equations S = 0 give the velocities of the stages k, wherever J = dS/dk is regular. With
those put in, pr V[E] times det J is the determinant of J bordered by dE/dk and by pr V of S and E.
"""

from collections.abc import Sequence
from dataclasses import replace

from verifier.deciding.session import Session
from verifier.errors import Undecided
from verifier.expressions.conditions import NONZERO, Condition, domain
from verifier.expressions.determinants import determinant
from verifier.expressions.differentiating import differentiate
from verifier.expressions.functions import has_kink
from verifier.expressions.sites import on_sites, value_name
from verifier.expressions.tree import ZERO, Expr, Variable, symbols_of, walk
from verifier.groups.prolonging import prolong
from verifier.lattice.reading import lattice_of
from verifier.model.case import VectorField
from verifier.model.results import Result

_MOST_STAGES = 5


def through_stages(session: Session, generator: VectorField, stages: Sequence[str]) -> Result:
    """Raises Undecided, unless each stage has one value in a step and the equations are smooth."""
    case, given_by = session.case, lattice_of(session.case).structure.given_by
    values = [z for z in symbols_of(Variable, case.residuals.values()) if z.name in stages]
    is_local = len(values) == len(stages) <= _MOST_STAGES and given_by.keys() >= set(stages)
    if not is_local or any(map(has_kink, walk(*case.residuals.values()))):
        raise Undecided(
            f"no equation gives the stage {value_name(case.space, stages[0])} outright, and the "
            "generator does not say how it moves"
        )
    space = replace(case.space, sites=tuple(s for s in case.space.sites if s[0] not in stages))
    speeds = on_sites(space, generator)

    def row(equation: Expr) -> list[Expr]:
        return [*(differentiate(equation, z) for z in values), prolong(speeds, equation)]

    rows = [row(case.residuals[given_by[u]]) for u in stages]
    regular = Condition(determinant([own[:-1] for own in rows]), NONZERO)
    known = case.window.lay_conditions([*domain(speeds.values()), regular])
    question = session.ask(session.scheme.plus((), known), needs_rank=True)
    results = {
        label: question.one(label, case.window.copies(_goal(rows, row(equation))))
        for label, equation in case.residuals.items()
        if label not in map(given_by.get, stages)
    }
    result = session.unless_vacuous(session.together(results))
    names = ", ".join(value_name(case.space, u) for u in stages)
    return replace(result, reason=result.reason or f"with {names} moved as its equation demands")


def _goal(rows: Sequence[Sequence[Expr]], last: Sequence[Expr]) -> Expr:
    has_stage = any(slope is not ZERO for slope in last[:-1])
    return determinant([*rows, last]) if has_stage else last[-1]
