"""Point maps: composing, inverting, and the image of a solution in a form that people can read."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from verifier.errors import Contradiction, NoValue, Undecided
from verifier.exact.closed_forms import solve_system
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, Condition, domain, with_domain
from verifier.expressions.derivatives import gradient
from verifier.expressions.rates import is_shared, require_no_jump
from verifier.expressions.sites import as_steps, conditions_on_sites, moved, on_sites
from verifier.expressions.space import Space
from verifier.expressions.substitution import in_case_language, placing, replacing, substitute
from verifier.expressions.tree import ZERO, Expr, Variable, index, number, parameter, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.lattice.whole_step import whole_step
from verifier.model.case import Case, LatticeSolution, PointMap


def with_values(action: PointMap, values: Mapping[str, Expr]) -> PointMap:
    """The member of a family of maps for some values of its parameters."""
    put = replacing({parameter(name): value for name, value in values.items()})
    left = tuple(name for name in action.parameters if name not in values)
    return replace(action.map(put), parameters=left)


def at_time(flow: PointMap, time: Fraction) -> PointMap:
    return with_values(flow, {flow.parameters[0]: number(time)})


def whole_domain(action: PointMap) -> list[Condition]:
    return with_domain([*action.conditions, *domain(action.images.values())])


def compose(first: PointMap, second: PointMap) -> PointMap:
    """`first`, and then `second`."""
    turn = replacing({index(name): first.turned(name) for name in first.reversed_indices})
    move = placing(first.images)
    later = {name: move(turn(image)) for name, image in second.images.items()}
    conditions = (*whole_domain(first), *(c.map(turn).map(move) for c in whole_domain(second)))
    return PointMap(
        images={**first.images, **later},
        conditions=tuple(dict.fromkeys(conditions)),
        parameters=tuple(dict.fromkeys(first.parameters + second.parameters)),
        reversed_indices=tuple(sorted({*first.reversed_indices} ^ {*second.reversed_indices})),
        mirrors={**first.mirrors, **second.mirrors},
    )


def on_lattice(action: PointMap, space: Space) -> PointMap:
    """What a map of points does to each value of the base cell. Raises Undecided."""
    for name in (t for t in space.continuous if not is_shared(action.images.get(t, ZERO))):
        raise Undecided(f"all sites share one {name}, but its image differs from site to site")
    if space.continuous:
        require_no_jump(action.images.values(), "the map", space.resting)
    conditions = tuple(conditions_on_sites(space, action.conditions))
    return replace(action, images=on_sites(space, action.images), conditions=conditions)


def push(solution: LatticeSolution, action: PointMap, case: Case) -> LatticeSolution:
    """The image of a solution, lattice and all. Its conditions are in the indices alone."""
    return with_stages_following(solution, action, case, pushed_points)


def with_stages_following(
    solution: LatticeSolution,
    action: PointMap,
    case: Case,
    move: Callable[[LatticeSolution, PointMap, Space], LatticeSolution],
) -> LatticeSolution:
    """The stages that the map does not name follow from the image of the other values."""
    whole, stages = whole_step(case, lattice_of(case).stages_besides(action.variables))
    others = {name: value for name, value in solution.values.items() if name not in stages}
    image = move(replace(solution, values=others), action, whole.space)
    following = {name: placing(image.values)(value) for name, value in stages.items()}
    named = {u: value for u, value in following.items() if u in solution.written and image.written}
    values = {**image.values, **following}
    return replace(
        image,
        values={name: values[name] for name in solution.values},
        written={**image.written, **named},
    )


def pushed_points(solution: LatticeSolution, action: PointMap, space: Space) -> LatticeSolution:
    """The image of a solution, with each lattice value moved on its own."""

    def turn(expr: Expr, halves: Sequence[bool] = (False,) * len(space.indices)) -> Expr:
        """The middle of the cell i comes from that of the cell -i - 1."""
        pairs = zip(space.indices, halves, strict=True)
        turned = ((i, half) for i, half in pairs if i in action.reversed_indices)
        return substitute(expr, {index(i): action.turned(i) - int(half) for i, half in turned})

    action, place = on_lattice(action, space), placing(solution.values)
    values = {**solution.values, **{name: place(image) for name, image in action.images.items()}}
    conditions = [*solution.conditions, *domain(solution.values.values()), *whole_domain(action)]
    return LatticeSolution(
        {name: turn(value, space.site_of(name).halves) for name, value in values.items()},
        tuple(dict.fromkeys(condition.map(place).map(turn) for condition in conditions)),
        guessed=solution.guessed,
        derived=solution.derived,
    )


def tidied(
    formulas: Mapping[str, Expr], conditions: Iterable[Condition]
) -> tuple[dict[str, Expr], tuple[Condition, ...]]:
    """Equal formulas for people to read, and those of the conditions that say something new."""
    field = Field()
    try:
        kept = [c.map(in_case_language) for c in field.assume_new(with_domain(conditions))]
        simple = {name: in_case_language(field.shortest(v, v)) for name, v in formulas.items()}
        evident = Field([*(c for c in kept if c.relation != NONZERO), *domain(simple.values())])
    except (Contradiction, NoValue):
        raise Undecided("no point lies in the domain of this group element") from None
    return simple, tuple(c for c in kept if c.relation != NONZERO or not evident.implies(c))


def tidy_map(action: PointMap, space: Space) -> PointMap:
    images, conditions = tidied(action.images, whole_domain(action))
    moved = {v: images[v] for v in space.variables if images.get(v, space.at(v)) is not space.at(v)}
    return replace(action, images=moved, conditions=conditions)


def solve_map(
    images: Mapping[str, Expr], unknowns: Iterable[Expr], field: Field
) -> dict[Expr, Expr]:
    """The unknowns in terms of the images, for which symbols named (image) stand."""
    equations = [image - image_symbol(name) for name, image in images.items()]
    unknowns = list(unknowns)
    solved = solve_system(field, equations, unknowns)
    if solved is not None and solved.keys() == set(unknowns):
        back = replacing({image_symbol(name): image for name, image in images.items()})
        if all(field.is_zero(back(value) - unknown) for unknown, value in solved.items()):
            return solved
    raise Undecided("no inverse of the map was found in closed form; is it one to one?")


def image_symbol(name: str) -> Expr:
    return parameter(f"({name})")


def invert(action: PointMap, space: Space) -> PointMap:
    """The inverse, proved by composing it with the map."""
    try:
        field = Field(whole_domain(action))
    except Contradiction:
        raise Undecided("no point lies in the domain of the map") from None
    solved = solve_map(action.images, map(space.at, action.images), field)
    rename = replacing(
        {image_symbol(name): space.at(name) for name in action.images}
        | {index(name): action.turned(name) for name in action.reversed_indices}
    )
    back = replacing(solved)
    inverse = replace(
        action,
        images={str(leaf): rename(value) for leaf, value in solved.items()},
        conditions=tuple(condition.map(back).map(rename) for condition in whole_domain(action)),
        flow_of=None,
    )
    return tidy_map(inverse, space)


def readable_image(solution: LatticeSolution, action: PointMap, case: Case) -> LatticeSolution:
    """Values are functions of the new independent variables, if the map can be undone on those."""
    return with_stages_following(solution, action, case, _readable_points)


def _readable_points(solution: LatticeSolution, action: PointMap, space: Space) -> LatticeSolution:
    image = _in_new_time(pushed_points(solution, action, space), action, space)
    values, conditions = tidied(image.values, image.conditions)
    shown = (*space.positions, *space.dependent)
    written = {name: _at_its_indices(values[name], name, space) for name in shown}
    try:
        in_positions, own = _in_new_variables(solution, action, space)
    except Undecided:
        return replace(image, values=values, conditions=conditions, written=written)
    if not space.sites:
        place, conditions = placing({name: values[name] for name in space.independent}), own
        values |= {name: place(value) for name, value in in_positions.items()}
    return replace(image, values=values, conditions=conditions, written=written | in_positions)


def _in_new_time(image: LatticeSolution, action: PointMap, space: Space) -> LatticeSolution:
    """A pushed solution is a formula in the old continuous variables. Raises Undecided."""
    clocks = {t: action.images[t] for t in space.continuous if t in action.images}
    if not clocks:
        return image
    own = tuple(c for c in whole_domain(action) if is_shared(c.expr))
    inverse = invert(PointMap(clocks, own), space)
    image = image.map(placing(inverse.images))
    values = {**image.values, **{t: space.at(t) for t in clocks}}
    return replace(image, values=values, conditions=(*inverse.conditions, *image.conditions))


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
