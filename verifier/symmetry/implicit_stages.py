"""Lie's criterion for a step whose stages are implicit, and are not moved by the generator.

The stage equations S = 0 give the velocities of the stages k, wherever J = dS/dk is regular. With
those put in, pr V[E] times det J is the determinant of J bordered by dE/dk and by pr V of S and E.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from verifier import effort
from verifier.decide.session import Session
from verifier.errors import Undecided
from verifier.expressions.conditions import NONZERO, Condition, domain
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import has_kink
from verifier.expressions.linear import determinant
from verifier.expressions.sites import on_sites, value_name
from verifier.expressions.substitution import shift
from verifier.expressions.tree import Expr, Shift, Variable, add, symbols_of, walk
from verifier.lattice.reading import lattice_of
from verifier.model.case import VectorField
from verifier.model.premises import Premises
from verifier.model.results import Result
from verifier.symmetry.prolongation import prolong


def through_stages(session: Session, generator: VectorField, stages: Sequence[str]) -> Result:
    """Raises Undecided, unless the equations are smooth and a step has few values of the stages."""
    case, given_by = session.case, lattice_of(session.case).structure.given_by
    names = ", ".join(value_name(case.space, u) for u in stages)
    failure = Undecided(f"no equation gives {names} outright, and the generator does not move it")
    if not given_by.keys() >= set(stages) or any(map(has_kink, walk(*case.residuals.values()))):
        raise failure
    if case.space.continuous:
        raise failure
    space = replace(case.space, sites=tuple(s for s in case.space.sites if s[0] not in stages))
    speeds, results = on_sites(space, generator), {}
    giving = {u: case.residuals[given_by[u]] for u in stages}
    for label, equation in case.residuals.items():
        if equation not in giving.values():
            if (system := _stage_equations(equation, giving)) is None:
                raise failure
            results[label] = _verdict(session, speeds, label, system)
    result = session.unless_vacuous(session.together(results))
    return replace(result, reason=result.reason or f"with {names} moved as its equation demands")


def _stage_equations(equation: Expr, giving: Mapping[str, Expr]) -> dict[Expr, Expr] | None:
    """The shifted equation of each value of a stage that this one needs, directly or not."""
    found: dict[Expr, Expr] = {}
    while len(found) <= effort.MOST_IMPLICIT_STAGE_VALUES:
        used = symbols_of(Variable, [equation, *found.values()])
        value = next((z for z in used if z.name in giving and z not in found), None)
        if value is None:
            return found
        own = next(z for z in symbols_of(Variable, [giving[value.name]]) if z.name == value.name)
        move = Shift(tuple(map(int.__sub__, value.shift, own.shift)))
        found[value] = shift(giving[value.name], move, value.indices)
    return None


def _verdict(
    session: Session, speeds: VectorField, label: str, system: Mapping[Expr, Expr]
) -> Result:
    case = session.case
    equations = [*system.values(), case.residuals[label]]
    rows = [[*(differentiate(e, z) for z in system), prolong(speeds, e)] for e in equations]
    regular = Condition(determinant([row[:-1] for row in rows[:-1]]), NONZERO)
    window = session.window_around([*equations, *case.residuals.values(), *(r[-1] for r in rows)])
    known = window.lay_conditions([*domain(speeds.values()), regular])
    premises = Premises.laid(case, case.residuals.values(), window).plus((), known)
    goals = window.copies(determinant(rows), add(*equations, *(row[-1] for row in rows)))
    return session.ask(premises, needs_rank=True).one(label, goals)
