"""A case with its indices in another order, so that time comes first."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from verifier.errors import InputError
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import Expr, Halves, Shift, Site, Variable, variable
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, Equation


def time_first(case: Case) -> tuple[Case, Callable[[Expr], Expr]]:
    """The scheme and its assumptions so, and what does the same to any other formula."""
    lattice, space = lattice_of(case), case.space
    if space.continuous:
        names = ", ".join(space.continuous)
        raise InputError(f"{case.name}: {names} is continuous, so there is no step to take or test")
    order = [lattice.time, *lattice.across]
    indices = tuple(space.indices[axis] for axis in order)

    def site_turned(site: Site) -> Site:
        return Site(site.field, Halves(tuple(site.halves[axis] for axis in order)))

    def rule(expr: Expr) -> Expr:
        if not isinstance(expr, Variable):
            return expr
        point = Shift(tuple(expr.shift[axis] for axis in order))
        return variable(expr.name, point, indices, expr.site and site_turned(expr.site))

    turn = Rewriter(rule)

    def turned(equations: Mapping[str, Equation]) -> dict[str, Equation]:
        return {label: Equation(turn(e.left), turn(e.right)) for label, e in equations.items()}

    if not lattice.time:
        return case, lambda expr: expr
    grid = tuple(case.grid[axis] for axis in order) if case.grid else ()
    return replace(
        case,
        space=replace(
            space,
            indices=indices,
            independent=tuple(axis.variable for axis in grid) or space.independent,
            sites=tuple((name, site_turned(site)) for name, site in space.sites),
        ),
        assumptions=tuple(condition.map(turn) for condition in case.assumptions),
        definitions={name: turn(value) for name, value in case.definitions.items()},
        equations=turned(case.equations),
        grid=grid,
        grid_equations=turned(case.grid_equations),
        along=indices[0],
    ), turn
