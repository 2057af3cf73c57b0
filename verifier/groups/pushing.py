"""The image of a solution, written so that people can read it."""

from verifier.errors import Undecided
from verifier.expressions.conditions import Condition, domain
from verifier.expressions.differentiating import gradient
from verifier.expressions.sites import as_steps, moved
from verifier.expressions.space import Space
from verifier.expressions.substituting import placing
from verifier.expressions.tree import Expr, Variable, symbols_of
from verifier.groups.maps import (
    invert,
    pushed_points,
    tidied,
    whole_domain,
    with_stages_following,
)
from verifier.model.case import Case, LatticeSolution, PointMap


def readable_image(solution: LatticeSolution, action: PointMap, case: Case) -> LatticeSolution:
    """Values are functions of the new independent variables, if the map can be undone on those."""
    return with_stages_following(solution, action, case, _readable_points)


def _readable_points(solution: LatticeSolution, action: PointMap, space: Space) -> LatticeSolution:
    image = pushed_points(solution, action, space)
    values, conditions = tidied(image.values, image.conditions)
    written = {name: _at_its_indices(values[name], name, space) for name in space.variables}
    try:
        in_positions, own = _in_new_variables(solution, action, space)
    except Undecided:
        return LatticeSolution(values, conditions, written, image.guessed)
    if not space.sites:
        place, conditions = placing({name: values[name] for name in space.independent}), own
        values |= {name: place(value) for name, value in in_positions.items()}
    return LatticeSolution(values, conditions, written | in_positions, image.guessed)


def _at_its_indices(value: Expr, name: str, space: Space) -> Expr:
    """A file writes a staggered variable in its own half indices, and not in those of its cell."""
    back = [-k for k in as_steps(space.site_of(name).halves)]
    return moved(value, back, space.indices)


def _in_new_variables(
    solution: LatticeSolution, action: PointMap, space: Space
) -> tuple[dict[str, Expr], tuple[Condition, ...]]:
    lattice_map = {x: action.images[x] for x in space.independent if x in action.images}
    old = {u: solution.written.get(u, solution.values[u]) for u in space.dependent}
    shifted = any(
        isinstance(z, Variable) and any(z.shift) for value in old.values() for z in value.leaves
    )
    slopes = (slope for image in lattice_map.values() for slope in gradient(image).items())
    keeps_means = not symbols_of(Variable, (e for z, e in slopes if isinstance(z, Variable)))
    if (
        shifted
        or (space.sites and not keeps_means)
        or action.reversed_indices
        or any(map(space.has_dependent, [*lattice_map.values(), *old.values()]))
    ):
        raise Undecided
    own = tuple(c for c in whole_domain(action) if not space.has_dependent(c.expr))
    inverse = invert(PointMap(lattice_map, own), space)
    fill, back = placing(old), placing(inverse.images)
    lattice = domain(solution.values[x] for x in space.independent)
    conditions = [*lattice, *solution.conditions, *domain(old.values()), *whole_domain(action)]
    values = {u: back(fill(action.images.get(u, space.at(u)))) for u in space.dependent}
    return tidied(values, [*inverse.conditions, *(c.map(fill).map(back) for c in conditions)])
