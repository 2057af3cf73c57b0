"""The rows of a scheme at the edge of a lattice that ends.

An equation holds wherever all its values exist. At an edge its stencil sticks out, so that row is
usually absent. But a switch on the index or the position can keep it inside.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from verifier.errors import Undecided
from verifier.exact.flat_regions import switch_of
from verifier.expressions.conditions import (
    NONZERO,
    Condition,
    is_extent,
    linear_form,
)
from verifier.expressions.tree import (
    Expr,
    Index,
    Variable,
    index,
    leaves_of,
    symbols_of,
    walk,
)
from verifier.lattice.reading import Lattice, lattice_of
from verifier.lattice.stages import written_out
from verifier.model.case import Case


def edge_with_rows(lattice: Lattice) -> Condition | None:
    """A bound on an index or a position, at whose edge the scheme may have rows of its own.

    That takes a switch on the place. Without one, the rows at an edge are the same analytic formula
    as those inside.
    """
    bounds = (c for c in lattice.case.assumptions if _is_bound(lattice, c))
    bound = next(bounds, None)
    return bound if bound and any(_has_switch(lattice, e) for e in _whole_step(lattice)) else None


def _whole_step(lattice: Lattice) -> Iterable[Expr]:
    """A switch may test a stage that is the place."""
    whole = written_out(lattice.case, lattice.defined).case
    return [*lattice.equations.values(), *lattice_of(whole).equations.values()]


def _has_switch(lattice: Lattice, equation: Expr) -> bool:
    kinks = (lattice.geometry.normal(part) for part in walk(equation) if switch_of(part))
    return any(_is_place(lattice, z) for z in leaves_of(kinks))


def _is_place(lattice: Lattice, leaf: Expr) -> bool:
    return isinstance(leaf, Index) or (
        isinstance(leaf, Variable) and leaf.name in lattice.space.independent
    )


def _is_bound(lattice: Lattice, condition: Condition) -> bool:
    """Whether an assumption bounds the lattice, as i/N <= 1 and x > -dx do, and dx > 0 does not."""
    expr, form = condition.expr, linear_form(condition.expr)
    places = [z for z in expr.leaves if _is_place(lattice, z)]
    if lattice.space.has_dependent(expr) or not places:
        return False
    if form is not None and not symbols_of(Index, [expr]):
        return sum(form.get(z, 0) for z in places) != 0
    return any(_is_place(lattice, z) for z in lattice.geometry.normal(expr).leaves)


def edge_text(bound: Condition) -> str:
    return f"the scheme may have rows of its own at the edge of {bound}, which are not settled"


def require_no_edge_rows(lattice: Lattice) -> None:
    """Refuse a search if an end has its own rows: a search sees only whole stencils."""
    if bound := edge_with_rows(lattice):
        raise Undecided(edge_text(bound))


def with_edge_rows(lattice: Lattice) -> Case:
    """The case on a lattice that is long enough for the stencils of those rows."""
    case = lattice.case

    def loosened(condition: Condition) -> Iterator[Condition]:
        slopes = linear_form(condition.expr)
        if not _is_bound(lattice, condition):
            yield condition
        elif slopes and is_extent(condition) and condition.relation is not NONZERO:
            lengths = zip(case.space.indices, case.window.shape, strict=True)
            room = sum(abs(Fraction(slopes.get(index(i), 0))) * (k - 1) for i, k in lengths)
            yield Condition(condition.expr + Fraction(room), condition.relation)

    return replace(case, assumptions=tuple(own for c in case.assumptions for own in loosened(c)))
