"""Certificates that no local flux exists.

The discrete Euler operator, sum over k of (dR/du[i+k]) moved back by k, is 0 on every divergence.
It applies to an explicit scheme, whose data are free. For any scheme, the total of a divergence
over a periodic lattice is 0. Both start a layer earlier than they must, as a flux may use that.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, product
from math import prod

from verifier.conservation.evolution import Evolution, levels
from verifier.conservation.lattices import Lattice
from verifier.deciding.session import Session
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, domain
from verifier.expressions.differentiating import gradient
from verifier.expressions.printing import full_name
from verifier.expressions.substituting import Rewriter, replacing, shift
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Index,
    Variable,
    add,
    parameter,
    symbols_of,
    variable,
)
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result
from verifier.model.window import Window, stencil

_MOST_PERIODIC_POINTS = 9


def by_euler_operator(session: Session, evolution: Evolution, change: Expr) -> Result | None:
    lattice, case = evolution.lattice, session.case
    first = levels(lattice, change)[0] - 1
    reduce = evolution.from_layer(first)
    reduced, sums = reduce(change), dict[Expr, list[Expr]]()
    for leaf, slope in gradient(reduced).items():
        if isinstance(leaf, Variable) and case.space.has_dependent(leaf):
            back = lattice.as_shift(tuple(-k for k in lattice.offset_of(leaf)))
            own = shift(leaf, back, case.space.indices)
            sums.setdefault(own, []).append(shift(slope, back, case.space.indices))
    for leaf, slopes in sums.items():
        goal = add(*slopes)
        window = Window.around(stencil([goal, change, leaf]), case.space.indices)
        known = [
            *window.lay_conditions(case.assumptions),
            *domain(window.lay(lattice.equations.values())),
        ]
        premises = Premises.of(case).plus(
            window.with_margin().lay(lattice.geometric),
            [*(c.map(reduce) for c in known), *domain([goal, reduced])],
        )
        if result := _refutation(session, premises, f"d(total)/d{full_name(leaf)}", goal):
            reason = f"the change of its total depends on {full_name(leaf)}, so no flux exists"
            return replace(result, reason=reason)
    return None


def _refutation(session: Session, premises: Premises, label: str, goal: Expr) -> Result | None:
    """Only at the first sample points: a proof is of no use here."""
    question = session.ask(premises)
    if question.variety.emptiness or not question.variety.nonzero_at(goal):
        return None
    result = question.one(label, [goal])
    return result if result.verdict == REFUTED else None


def by_periodic_state(session: Session, lattice: Lattice, change: Expr) -> Result | None:
    """The change may have had multiples of the equations taken from it."""
    for periods in _periods(len(lattice.across)):
        formulas = [
            change,
            *lattice.equations.values(),
            *(c.expr for c in lattice.case.assumptions),
        ]
        try:
            if all(is_periodic(lattice, formula, periods) for formula in formulas):
                if result := _on_torus(session, lattice, change, periods):
                    size = " x ".join(map(str, periods))
                    return replace(
                        result, reason=f"its total changes on a lattice of period {size}"
                    )
        except (NoValue, TooLarge):
            return None
    return None


def _periods(dimension: int) -> Iterator[tuple[int, ...]]:
    if dimension == 1:
        return ((k,) for k in range(1, 6))
    found = (p for p in product(range(1, 5), repeat=dimension) if prod(p) <= _MOST_PERIODIC_POINTS)
    return iter(sorted(found, key=prod))


def _length(lattice: Lattice, name: str, place: int) -> Expr:
    """How far an independent variable advances in one period."""
    if lattice.steps.get((name, lattice.across[place])) is ZERO:
        return ZERO
    index = lattice.space.indices[lattice.across[place]]
    return parameter(lattice.case.fresh_name(f"period_of_{name}_in_{index}"))


def is_periodic(lattice: Lattice, expr: Expr, periods: tuple[int, ...]) -> bool:
    """Whether it has the same value one period on, wherever the solution has."""
    space, field = lattice.space, Field(symbols=len(expr.leaves))
    for place, (axis, period) in enumerate(zip(lattice.across, periods, strict=True)):
        positions = (z for z in symbols_of(Variable, [expr]) if z.name in space.independent)
        onward: dict[Expr, Expr] = {z: z + _length(lattice, z.name, place) for z in positions}
        onward |= {
            z: z + period for z in symbols_of(Index, [expr]) if z.name == space.indices[axis]
        }
        moved = lattice.normal(replacing(onward)(expr))
        if moved is not lattice.normal(expr) and not field.is_zero(moved - lattice.normal(expr)):
            return False
    return True


def _wrapping(lattice: Lattice, periods: tuple[int, ...]) -> Callable[[Expr], Expr]:
    def rule(expr: Expr) -> Expr:
        if not isinstance(expr, Variable):
            return expr
        turns, offset = zip(*map(divmod, lattice.offset_of(expr), periods), strict=True)
        point = lattice.as_shift(offset, expr.shift[lattice.along])
        value = variable(expr.name, point, expr.indices, expr.site)
        if expr.name not in lattice.space.independent:
            return value
        return add(value, *(k * _length(lattice, expr.name, i) for i, k in enumerate(turns)))

    return Rewriter(rule)


def _on_torus(
    session: Session, lattice: Lattice, change: Expr, periods: tuple[int, ...]
) -> Result | None:
    """A state is first sought without a past, which is cheaper and often finds that none helps."""
    case, wrap, layers = session.case, _wrapping(lattice, periods), levels(lattice, change)

    def copies(expr: Expr, own: Sequence[int], low: int, high: int) -> Iterator[Expr]:
        for time in range(low - min(own), high - max(own) + 1):
            for offset in product(*map(range, periods)):
                yield wrap(shift(expr, lattice.as_shift(offset, time), case.space.indices))

    def around(expr: Expr, low: int) -> Iterator[Expr]:
        own = [point[lattice.along] for point in stencil([expr])] or [0]
        return copies(expr, own, low - 1, layers[-1] + 1)

    total, result = add(*copies(change, layers, layers[0], layers[-1])), None
    for low in (layers[0], layers[0] - 1):
        laid = (copies(e, levels(lattice, e), low, layers[-1]) for e in lattice.equations.values())
        equations = [*chain(*laid), *chain(*(around(e, low) for e in lattice.geometric))]
        known = [Condition(e, c.relation) for c in case.assumptions for e in around(c.expr, low)]
        premises = Premises.of(case).plus(equations, [*known, *domain([total])])
        result = _refutation(session, premises, "the change of the total", total)
        if result is None:
            break
    return result
