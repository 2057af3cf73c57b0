"""Values that live between the lattice points, and formulas of one point placed there.

The value H[n+1/2,i+1/2] is stored at the shift (0, 0), the corner of its cell, and its Site says
that it lies half a step further on. Positions are known at whole indices only: between them an
independent variable is the mean of its neighbours.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import floor

from verifier.errors import Undecided
from verifier.expressions.conditions import Condition, is_integer_valued
from verifier.expressions.printing import full_name
from verifier.expressions.rates import with_rates
from verifier.expressions.space import Space
from verifier.expressions.substitution import Rewriter, shift
from verifier.expressions.tree import (
    Expr,
    Halves,
    Index,
    Power,
    Rational,
    Shift,
    Site,
    Variable,
    add,
    parts_of,
    symbols_of,
    variable,
)


def at_position(name: str, position: Sequence[Fraction], indices: tuple[str, ...]) -> Expr:
    """A value as it is written, before it is known which values the scheme has."""
    halves = Halves(tuple(k.denominator != 1 for k in position))
    corner = Shift(tuple(map(floor, position)))
    if not any(halves):
        return variable(name, corner, indices)
    site = Site(name, halves)
    return variable(site.stage_name, corner, indices, site)


def moved(expr: Expr, by: Sequence[Fraction], indices: tuple[str, ...]) -> Expr:
    """`shift`, by whole or half steps, for values as they are written."""
    if all(k.denominator == 1 for k in by):
        return shift(expr, Shift(tuple(map(int, by))), indices)

    def rule(part: Expr) -> Expr:
        if isinstance(part, Variable) and not part.is_shared:
            position = [a + b for a, b in zip(part.position, by, strict=True)]
            return with_rates(at_position(part.field, position, indices), part.rates)
        return part + by[indices.index(part.name)] if isinstance(part, Index) else part

    return Rewriter(rule)(expr)


def as_steps(halves: Halves) -> list[Fraction]:
    return [Fraction(half, 2) for half in halves]


def mean_position(space: Space, name: str, leaf: Variable) -> Expr:
    """The independent variable `name`, where the value `leaf` lives."""
    corners = leaf.corners
    return add(*(space.at(name, corner) for corner in corners)) / len(corners)


def missing_values(space: Space, exprs: Iterable[Expr], halves: Halves) -> list[Variable]:
    """The dependent variables in the formulas that have no value, once moved by `halves`."""
    return [
        leaf
        for leaf in symbols_of(Variable, exprs)
        if leaf.field in space.dependent
        and space.name_at(leaf.field, Halves(tuple(map(bool.__xor__, leaf.halves, halves)))) is None
    ]


def on_values(space: Space, expr: Expr) -> Expr:
    """A formula as it is written, in the values that the lattice has."""

    def rule(part: Expr) -> Expr:
        if not isinstance(part, Variable) or part.site is None:
            return part
        if part.field in space.independent:
            return space.rate(mean_position(space, part.field, part), *part.rates)
        name = space.name_at(part.field, part.halves)
        return with_rates(space.value(name, part.shift), part.rates) if name else part

    return Rewriter(rule)(expr)


def placed(space: Space, formula: Expr, halves: Halves) -> Expr:
    """A formula of one point, taken `halves` away from the base point. Raises Undecided."""
    if lacking := missing_values(space, [formula], halves):
        value = at_position(lacking[0].field, as_steps(halves), space.indices)
        raise Undecided(
            f"it needs {full_name(value)}, and the scheme has no such value: a map of points "
            "cannot mix variables that live in different places"
        )
    there = moved(formula, as_steps(halves), space.indices)
    for power in parts_of(Power, [there]) if any(halves) else ():
        is_negative = isinstance(power.base, Rational) and power.base.value < 0
        if is_negative and not is_integer_valued(power.exponent):
            raise Undecided(f"it needs {power}, which is not real")
    return on_values(space, there)


def on_sites(space: Space, formulas: Mapping[str, Expr]) -> Mapping[str, Expr]:
    """The coefficients of a generator, or the images of a map, for each value of the base cell.

    A stage is moved like the variable that it is a stage of.
    """
    if not space.sites:
        return formulas
    sites = {name: space.site_of(name) for name in space.lattice_variables}
    constants = {name: own for name, own in formulas.items() if name not in space.variables}
    return constants | {
        name: placed(space, formulas[site.field], site.halves)
        for name, site in sites.items()
        if site.field in formulas
    }


def is_local(space: Space, formulas: Mapping[str, Expr]) -> bool:
    """Whether each formula has the values that it needs, wherever its variable lives."""
    return not any(
        missing_values(space, [formulas[name]], halves)
        for field, halves in map(space.site_of, space.lattice_variables)
        for name in (field, *space.continuous)  # A continuous variable lives everywhere.
        if name in formulas
    )


def conditions_on_sites(space: Space, conditions: Iterable[Condition]) -> list[Condition]:
    """Conditions on one point, in each place of the base cell that has their values."""
    if not space.sites:
        return list(conditions)
    places = dict.fromkeys(space.site_of(name).halves for name in space.lattice_variables)
    found = []
    for condition in conditions:
        fitting = [own for own in places if not missing_values(space, [condition.expr], own)]
        for halves in fitting or places:  # Where none fits, `placed` says so.
            found.append(Condition(placed(space, condition.expr, halves), condition.relation))
    return found


def value_name(space: Space, name: str) -> str:
    """How people call an unknown: by its name, or by its place if that is between the points."""
    return full_name(space.value(name)) if name in dict(space.sites) else name


def all_halves(space: Space) -> list[Halves]:
    """The places in a cell, its corner first."""
    return sorted(map(Halves, product((False, True), repeat=len(space.indices))), key=sum)
