"""The rows of a scheme at the edge of a lattice that ends.

An equation holds wherever all its values exist. At an edge its stencil sticks out, so that row is
usually absent. But a switch on the index or the position can keep it inside.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product

from verifier import effort
from verifier.errors import NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.flat_regions import switch_of
from verifier.expressions.conditions import NONZERO, Condition, is_extent, linear_form
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import JUMP, is_call
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import ONE, ZERO, Expr, Index, Variable, index, symbols_of, walk
from verifier.lattice.reading import Lattice, lattice_of
from verifier.lattice.stages import written_out
from verifier.model.case import Case


class Edges:
    """The bounds of a lattice at which an equation may have rows of its own.

    That takes a switch on the place along the same index. Without one, the rows at an edge are the
    same analytic formula as those inside. A claim may bring further conditions and formulas.
    """

    def __init__(
        self, lattice: Lattice, conditions: Sequence[Condition] = (), formulas: Sequence[Expr] = ()
    ):
        self.lattice, self.bounds = lattice, list[Condition]()
        formulas = [*lattice.equations.values(), *formulas]
        stated = (*lattice.case.assumptions, *conditions)
        named = {z.name for z in symbols_of(Variable, (c.expr for c in stated))}
        may_end = any(bounded_axes(lattice, c) for c in stated) or named & set(lattice.defined)
        if not (may_end and any(map(switch_of, walk(*formulas)))):
            return
        # A switch or a bound may test a stage that is the place.
        whole = written_out(lattice.case, lattice.defined).case
        formulas = list(
            map(lattice.geometry.normal, (*formulas, *lattice_of(whole).equations.values()))
        )
        assumed = dict.fromkeys((*stated, *whole.assumptions))
        self.bounds = [c for c in assumed if any(self._may_fit(e, c) for e in formulas)]

    def restricting(self) -> Condition | None:
        """A bound whose row may rule out solutions far from it, as a first step does.

        The data of an evolution stay free beside an end in space.
        """
        lattice = self.lattice
        axes = {lattice.time, *(lattice.across if lattice.time_note else ())}
        return next((c for c in self.bounds if bounded_axes(lattice, c) & axes), None)

    def _changes_along(self, expr: Expr, axes: set[int]) -> bool:
        return any(_axes(self.lattice, z) & axes for z in expr.leaves)

    def _may_fit(self, formula: Expr, bound: Condition) -> bool:
        """Whether a switch may rid a row of the values that lie beyond the bound."""
        axes = bounded_axes(self.lattice, bound)
        switches = [z for z in walk(formula) if switch_of(z) and self._changes_along(z, axes)]
        if not switches:
            return False
        jumps = [z for z in switches if is_call(z, JUMP)]
        is_flat = len(axes) == 1 and linear_form(bound.expr) and bound.relation is not NONZERO
        if not is_flat or len(jumps) > effort.MOST_SWITCHES_AT_AN_EDGE:
            return True
        settings = product((ZERO, ONE), repeat=len(jumps))
        rows = (substitute(formula, dict(zip(jumps, own, strict=True))) for own in settings)
        return not all(self._keeps_its_width(formula, row, *axes) for row in rows)

    def _keeps_its_width(self, formula: Expr, row: Expr, axis: int) -> bool:
        """Whether each end of the stencil has a value whose weight no place or switch makes 0."""
        has_dependent, slopes = self.lattice.space.has_dependent, gradient(row)
        values = filter(has_dependent, symbols_of(Variable, [formula]))
        places = {z: 2 * z.shift[axis] + z.halves[axis] for z in values}  # In half steps.

        def stays(value: Expr) -> bool:
            slope = slopes.get(value, ZERO)
            may_vanish = self._changes_along(slope, {axis}) or any(map(switch_of, walk(slope)))
            with suppress(NoValue, TooLarge):
                return not (may_vanish or Field().is_zero(slope))
            return False

        ends = {min(places.values()), max(places.values())} if places else ()
        return all(any(stays(z) for z in places if places[z] == end) for end in ends)


def _axes(lattice: Lattice, leaf: Expr) -> set[int]:
    """The indices along which an index or a position may change. Empty for any other symbol."""
    space = lattice.space
    if isinstance(leaf, Index):
        return {space.indices.index(leaf.name)}
    if not (isinstance(leaf, Variable) and leaf.name in space.positions):
        return set()
    steps = lattice.geometry.steps
    return {axis for axis in range(len(space.indices)) if steps.get((leaf.name, axis)) is not ZERO}


def bounded_axes(lattice: Lattice, condition: Condition) -> set[int]:
    """The indices along which an assumption ends the lattice, as x > -dx does and dx > 0 not."""
    expr, form = condition.expr, linear_form(condition.expr)
    if form is None:
        places = lattice.geometry.normal(expr).leaves
    else:
        values = symbols_of(Variable, [expr])
        totals = {z: sum(form.get(y, 0) for y in values if y.name == z.name) for z in values}
        places = expr.leaves - {z for z in values if not totals[z]}
    return {axis for z in places for axis in _axes(lattice, z)}


def edge_text(bound: Condition) -> str:
    return f"the scheme may have rows of its own at the edge of {bound}, which are not settled"


def require_no_edge_rows(lattice: Lattice) -> None:
    """Refuse a search if an end has its own rows: a search sees only whole stencils."""
    for bound in Edges(lattice).bounds:
        raise Undecided(edge_text(bound))


def with_edge_rows(lattice: Lattice) -> Case | None:
    """The case on a lattice that is long enough for those rows. None if a stage bounds it."""
    case = lattice.case
    if any(bounded_axes(lattice, c) for c in _on_stages(lattice)):
        return None

    def loosened(conditions: Iterable[Condition]) -> Iterator[Condition]:
        for condition in conditions:
            slopes = linear_form(condition.expr)
            if not bounded_axes(lattice, condition):
                yield condition
            elif slopes and is_extent(condition) and condition.relation is not NONZERO:
                lengths = zip(case.space.indices, case.window.shape, strict=True)
                room = sum(abs(Fraction(slopes.get(index(i), 0))) * (k - 1) for i, k in lengths)
                yield Condition(condition.expr + Fraction(room), condition.relation)

    solutions, maps = case.solutions.items(), case.transformations.items()
    return replace(
        case,
        assumptions=tuple(loosened(case.assumptions)),
        solutions={k: replace(s, conditions=tuple(loosened(s.conditions))) for k, s in solutions},
        transformations={k: replace(t, conditions=tuple(loosened(t.conditions))) for k, t in maps},
    )


def _on_stages(lattice: Lattice) -> set[Condition]:
    """The assumptions that change as the stages are written out, in their new form."""
    case = lattice.case
    return set(written_out(case, lattice.defined).case.assumptions) - set(case.assumptions)
