"""The group operations of the Python interface, as tasks for the worker."""

from collections.abc import Mapping, Sequence
from typing import Any

from verifier.decide.session import Session
from verifier.errors import Undecided
from verifier.expressions.conditions import Condition
from verifier.expressions.space import Space
from verifier.expressions.tree import Expr
from verifier.model.case import LatticeSolution, PointMap, VectorField, is_family
from verifier.model.case_tables import formulas_table, map_table, solution_table
from verifier.symmetry.change_of_variables import Change
from verifier.symmetry.flows import flow
from verifier.symmetry.pde_solutions import image_of
from verifier.symmetry.point_maps import compose, invert, readable_image, tidy_map, with_values


def exponential(session: Session, generator: VectorField, time: Expr) -> PointMap:
    action = None if is_family(generator) else flow(session.case, generator)
    if action is None:
        raise Undecided("no closed form of this flow was found")
    return with_values(action, {action.parameters[0]: time})


def flows(session: Session) -> dict[str, PointMap | None]:
    """The flow of each generator without an arbitrary function, or None without a closed form."""
    case = session.case
    return {name: flow(case, field) for name, field in case.generators_with_flow.items()}


def product(session: Session, factors: Sequence[PointMap]) -> PointMap:
    return tidy_map(compose(*factors), session.case.space)


def inverse(session: Session, action: PointMap) -> PointMap:
    return invert(action, session.case.space)


def image(session: Session, solution: LatticeSolution, action: PointMap) -> LatticeSolution:
    if solution.of_pde:
        return image_of(solution, action, session.case.space)
    return readable_image(solution, action, session.case)


def carried_tables(
    session: Session, space: Space, old: Mapping[str, Expr], assumed: tuple[Condition, ...]
) -> dict[str, Any]:
    case = session.case
    change = Change(case, space, old, assumed)
    pde = {
        label: change.differential_equation(equation)
        for label, equation in {**case.pde, **case.end_conditions}.items()
    }
    return {
        "generators": {k: formulas_table(change.generator(g)) for k, g in case.generators.items()},
        "transformations": {
            k: map_table(case, change.point_map(t)) for k, t in case.transformations.items()
        },
        "solutions": {
            k: solution_table(case, change.solution(s)) for k, s in case.solutions.items()
        },
        "pde": formulas_table({label: equation.residual for label, equation in pde.items()}),
    }
