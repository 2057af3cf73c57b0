"""The rows of a scheme at the edge of a lattice that ends.

An equation holds wherever all its values exist. At an edge its stencil sticks out, so that row is
usually absent. But a switch on the index, or a coefficient that is 0 there, can keep it inside.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

from verifier.errors import NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.expressions.affine import affine_parts
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    is_extent,
    linear_form,
)
from verifier.expressions.functions import has_kink
from verifier.expressions.substituting import substitute
from verifier.expressions.tree import Expr, Index, Variable, index, symbols_of, walk
from verifier.lattice.reading import Lattice
from verifier.model.case import Case


def edge_with_rows(lattice: Lattice) -> Condition | None:
    """An assumption at whose edge some equation may hold with a part of its stencil only."""
    for equation in lattice.equations.values():
        switches = [part.args[0] for part in walk(equation) if has_kink(part)]
        for bound in lattice.case.assumptions:
            if is_extent(bound) and _keeps_inside(equation, switches, bound):
                return bound
            if bound.relation is NOT_NEGATIVE and any(
                _is_edge(lattice, z, bound) for z in switches
            ):
                return bound
    return None


def edge_text(bound: Condition) -> str:
    return f"the scheme may have rows of its own at the edge of {bound}, which are not settled"


def require_no_edge_rows(lattice: Lattice) -> None:
    """For a search, which sees only the rows whose whole stencil fits."""
    if bound := edge_with_rows(lattice):
        raise Undecided(edge_text(bound))


def _is_edge(lattice: Lattice, switch: Expr, bound: Condition) -> bool:
    """Whether both are about one position, as x == 0 and x >= 0 are."""
    first, second = (symbols_of(Variable, [e]) for e in (switch, bound.expr))
    is_same = len(first) == len(second) == 1 and first[0].name == second[0].name
    if not is_same or lattice.space.has_dependent(switch):
        return False
    edge = affine_parts(bound.expr, second[0])
    return edge is None or Field().is_zero(substitute(switch, {first[0]: edge.root}))


def _keeps_inside(equation: Expr, switches: Sequence[Expr], bound: Condition) -> bool:
    values, form = symbols_of(Variable, [equation]), linear_form(bound.expr) or {}
    for own in symbols_of(Index, [bound.expr]):
        axis, side = values[0].indices.index(own.name), form.get(own, 0)
        places = sorted({z.shift[axis] for z in values})
        if own not in equation.leaves or len(places) == 1:
            continue
        if abs(side) != 1 or any(own in switch.leaves for switch in switches):
            return True
        last = own - side * (bound.expr - int(bound.relation is POSITIVE))
        for k in places:
            outside = [z for z in values if side * (z.shift[axis] - k) < 0]
            if outside and _drops(substitute(equation, {own: last - k}), outside):
                return True
    return False


def _drops(row: Expr, outside: Iterable[Expr]) -> bool:
    """Whether the row does without one of these values, or may."""
    field = Field()
    try:
        return not field.leaves(field.value(row)).issuperset(outside)
    except NoValue:
        return False
    except TooLarge:
        return True


def with_edge_rows(lattice: Lattice, bound: Condition) -> Case | None:
    """The case on a lattice that is long enough for the stencils of those rows."""
    form, case = linear_form(bound.expr), lattice.case
    if form is None or not is_extent(bound):
        return None

    def loosened(condition: Condition) -> Condition:
        slopes = linear_form(condition.expr) or {}
        lengths = zip(case.space.indices, case.window.shape, strict=True)
        room = sum(
            abs(Fraction(slopes.get(index(name), 0))) * (length - 1) for name, length in lengths
        )
        return Condition(condition.expr + Fraction(room), condition.relation)

    assumed = (c for c in case.assumptions if not is_extent(c) or c.relation is not NONZERO)
    return replace(case, assumptions=tuple(loosened(c) if is_extent(c) else c for c in assumed))
