"""The rows of a scheme at the edge of a lattice that ends.

An equation holds wherever all its values exist. At an edge its stencil sticks out, so that row is
usually absent. But a switch on the index, or a coefficient that is 0 there, can keep it inside.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product

from verifier.errors import Contradiction, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    is_extent,
    linear_form,
)
from verifier.expressions.functions import ABS, JUMP, is_call
from verifier.expressions.substitution import shift, substitute
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Relation,
    Shift,
    Variable,
    index,
    leaves_of,
    symbols_of,
    walk,
)
from verifier.lattice.reading import Lattice, lattice_of
from verifier.lattice.stages import written_out
from verifier.model.case import Case

_MOST_SWITCHES = 6


def edge_with_rows(lattice: Lattice) -> Condition | None:
    """A bound on an index or a position, at which an equation may do with a part of its stencil."""
    bounds = [c for c in lattice.case.assumptions if is_extent(c) or _is_on_position(lattice, c)]
    if not bounds:
        return None
    whole = written_out(lattice.case, lattice.defined).case  # A switch may stand in a stage.
    for equation in dict.fromkeys(
        [*lattice.equations.values(), *lattice_of(whole).equations.values()]
    ):
        for bound in bounds:
            if any(_may_do_without(lattice, *row) for row in _edge_rows(lattice, equation, bound)):
                return bound
    return None


def edge_text(bound: Condition) -> str:
    return f"the scheme may have rows of its own at the edge of {bound}, which are not settled"


def require_no_edge_rows(lattice: Lattice) -> None:
    """For a search, which sees only the rows whose whole stencil fits."""
    if bound := edge_with_rows(lattice):
        raise Undecided(edge_text(bound))


def _is_on_position(lattice: Lattice, condition: Condition) -> bool:
    """As x > -dx is, and dx > 0 is not."""
    values, form = symbols_of(Variable, [condition.expr]), linear_form(condition.expr) or {}
    if lattice.space.has_dependent(condition.expr) or len({z.name for z in values}) != 1:
        return False
    return len(values) == 1 or sum(form.get(z, 0) for z in values) != 0


def _edge_rows(
    lattice: Lattice, equation: Expr, bound: Condition
) -> Iterator[tuple[Expr, list[Variable], list[Condition]]]:
    """With each point of the stencil at the edge: the row, its values beyond, what is known."""
    space, normal = lattice.space, lattice.geometry.normal
    values = [z for z in symbols_of(Variable, [equation]) if space.has_dependent(z)]
    lattice_only = [c for c in lattice.case.assumptions if not space.has_dependent(c.expr)]
    steps = [
        c.map(normal) for c in lattice_only if not is_extent(c) and not _is_on_position(lattice, c)
    ]
    for leaf in (z for z in leaves_of([bound.expr]) if isinstance(z, (Index, Variable))):
        is_index = isinstance(leaf, Index)
        axes = (
            [space.indices.index(leaf.name)] if is_index else lattice.geometry.advancing(leaf.name)
        )
        for axis, side in product(axes, _inner_sides(lattice, bound, leaf)):
            for k in sorted({z.shift[axis] for z in values}):
                if outside := [z for z in values if side * (z.shift[axis] - k) < 0]:
                    own = 0 if isinstance(leaf, Index) else leaf.shift[axis]
                    there = bound.map(partial(_moved, lattice, space.along(axis, k - own)))
                    row, known = _at_edge(normal(equation), there.map(normal), leaf)
                    yield row, outside, [*steps, *known]


def _moved(lattice: Lattice, by: Shift, expr: Expr) -> Expr:
    return shift(expr, by, lattice.space.indices)


def _inner_sides(lattice: Lattice, bound: Condition, leaf: Expr) -> Sequence[int]:
    """1 if the lattice goes on towards higher indices. Both, unless that is plain."""
    slope = (linear_form(bound.expr) or {}).get(leaf)
    on_grid = isinstance(leaf, Index) or bool(lattice.case.grid)
    is_plain = slope and on_grid and bound.relation is not NONZERO
    return [1 if slope and slope > 0 else -1] if is_plain else [1, -1]


def _at_edge(row: Expr, bound: Condition, leaf: Index | Variable) -> tuple[Expr, list[Condition]]:
    """With the last index or position put in, if the bound gives it. Else the bound is known."""
    form = linear_form(bound.expr) or {}
    own = [z for z in form if isinstance(z, (Index, Variable)) and z.name == leaf.name]
    is_index = isinstance(leaf, Index)
    is_whole = all(weight % 1 == 0 for weight in form.values()) and form.get(leaf) in (1, -1)
    if len(own) != 1 or not (is_whole if is_index else bound.relation is NOT_NEGATIVE):
        return row, [bound]
    if bound.relation is NONZERO:
        return row, []
    gap = bound.expr - int(bound.relation is POSITIVE)
    return substitute(row, {own[0]: own[0] - gap / Fraction(form[own[0]])}), []


def _may_do_without(
    lattice: Lattice, row: Expr, outside: Iterable[Expr], known: Sequence[Condition]
) -> bool:
    """Whether the row has none of these values, on some side of its switches on the place."""
    try:
        field = Field(known)
        kinks = (part for part in walk(row) if is_call(part, ABS, JUMP))
        kinks = (kink for kink in kinks if not lattice.space.has_dependent(kink))
        switches = [
            kink
            for kink in kinks
            if symbols_of(Index, [kink]) + symbols_of(Variable, [kink])
            and not any(
                field.implies(Condition(z, _one_formula(kink, z)))
                for z in (kink.args[0], -kink.args[0])
            )
        ]
        if len(switches) > _MOST_SWITCHES:
            return True
        sides = ((ONE, ZERO) if is_call(z, JUMP) else (z.args[0], -z.args[0]) for z in switches)
        for values in product(*sides):
            with suppress(NoValue):
                value = field.value(substitute(row, dict(zip(switches, values, strict=True))))
                if field.leaves(value).isdisjoint(outside):
                    return True
    except Contradiction:
        return False
    except (NoValue, TooLarge):
        return True
    return False


def _one_formula(kink: Expr, z: Expr) -> Relation:
    """How z must compare with 0 for the kink to keep one formula."""
    return POSITIVE if is_call(kink, JUMP) and z is kink.args[0] else NOT_NEGATIVE


def with_edge_rows(lattice: Lattice) -> Case:
    """The case on a lattice that is long enough for the stencils of those rows."""
    case = lattice.case

    def loosened(condition: Condition) -> Iterator[Condition]:
        slopes = linear_form(condition.expr)
        if not (is_extent(condition) or _is_on_position(lattice, condition)):
            yield condition
        elif slopes and is_extent(condition) and condition.relation is not NONZERO:
            lengths = zip(case.space.indices, case.window.shape, strict=True)
            room = sum(abs(Fraction(slopes.get(index(i), 0))) * (k - 1) for i, k in lengths)
            yield Condition(condition.expr + Fraction(room), condition.relation)

    return replace(case, assumptions=tuple(own for c in case.assumptions for own in loosened(c)))
