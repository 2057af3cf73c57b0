"""The image of a solution, written so that people can read it."""

from collections.abc import Mapping

from verifier.errors import Undecided
from verifier.expressions.conditions import Condition, domain
from verifier.expressions.space import Space
from verifier.expressions.substituting import placing
from verifier.expressions.tree import Expr, Variable
from verifier.groups.maps import invert, push, tidied, whole_domain
from verifier.model.case import LatticeSolution, PointMap


def solution_from(
    written: Mapping[str, Expr], conditions: tuple[Condition, ...], space: Space
) -> LatticeSolution:
    """`written` has the lattice in the indices, and may have the values in the lattice."""
    place = placing({name: written[name] for name in space.independent})
    return LatticeSolution(
        {name: place(value) for name, value in written.items()}, conditions, written
    )


def readable_image(solution: LatticeSolution, action: PointMap, space: Space) -> LatticeSolution:
    """Values are functions of the new independent variables, if the map can be undone on those."""
    image = push(solution, action)
    formulas, conditions = tidied(image.values, image.conditions)
    try:
        values, conditions = _in_new_variables(solution, action, space)
        formulas |= values
    except Undecided:
        pass
    return solution_from(formulas, conditions, space)


def _in_new_variables(
    solution: LatticeSolution, action: PointMap, space: Space
) -> tuple[dict[str, Expr], tuple[Condition, ...]]:
    moved = {x: action.images[x] for x in space.independent if x in action.images}
    old = {u: solution.written.get(u, solution.values[u]) for u in space.dependent}
    shifted = any(
        isinstance(z, Variable) and any(z.shift) for value in old.values() for z in value.leaves
    )
    if (
        shifted
        or action.reversed_indices
        or any(map(space.has_dependent, [*moved.values(), *old.values()]))
    ):
        raise Undecided
    own = tuple(c for c in whole_domain(action) if not space.has_dependent(c.expr))
    inverse = invert(PointMap(moved, own), space)
    fill, back = placing(old), placing(inverse.images)
    lattice = domain(solution.values[x] for x in space.independent)
    conditions = [*lattice, *solution.conditions, *domain(old.values()), *whole_domain(action)]
    values = {u: back(fill(action.images.get(u, space.at(u)))) for u in space.dependent}
    return tidied(values, [*inverse.conditions, *(c.map(fill).map(back) for c in conditions)])
