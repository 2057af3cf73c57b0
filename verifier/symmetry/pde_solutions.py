"""Formulas that solve the differential equations, and their images under point maps."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, prod

from flint import arb, ctx

from verifier.errors import Contradiction, Disagreement, NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, domain, with_domain
from verifier.expressions.derivatives import differentiate, lowered
from verifier.expressions.linear import cofactor, determinant
from verifier.expressions.space import Space
from verifier.expressions.substitution import Rewriter, placing, replacing
from verifier.expressions.tree import Expr, Jet, Orders, Variable, add, symbols_of
from verifier.model.case import Case, LatticeSolution, PointMap
from verifier.numeric.balls import Evaluator, Number, exact, is_nonzero
from verifier.numeric.points import Point
from verifier.symmetry.point_maps import image_symbol, solve_map, tidied, whole_domain

_STEP_BITS = 128
_DISAGREEMENT = "internal error, please report it: a derivative is not its difference quotient"


def on_graph(space: Space, values: Mapping[str, Expr]) -> Rewriter:
    """Puts in the variables and their derivatives. Positions that `values` gives are parametric."""
    old = list(map(space.at, space.independent))
    rows = [[differentiate(values.get(str(x), x), y) for y in old] for x in old]

    @cache
    def derivative(name: str, orders: Orders) -> Expr:
        if not any(orders):
            return values[name]
        i, fewer = lowered(orders)
        slopes = [differentiate(derivative(name, fewer), y) for y in old]
        if values.keys().isdisjoint(space.independent):
            return slopes[i]
        return add(*(cofactor(rows, i, j) * s for j, s in enumerate(slopes))) / determinant(rows)

    def rule(expr: Expr) -> Expr:
        if isinstance(expr, Jet):
            return derivative(expr.name, expr.orders)
        return values.get(expr.name, expr) if isinstance(expr, Variable) else expr

    return Rewriter(rule)


def confirm_derivatives(case: Case, solution: LatticeSolution, point: Point) -> None:
    """The second opinion: central differences with a tiny step. Raises Disagreement."""
    put = on_graph(case.space, solution.values)
    for z in symbols_of(Jet, (equation.residual for equation in case.pde.values())):
        with suppress(NoValue):  # The point lies on the edge of the domain.
            rough = point.at(_STEP_BITS)
            rough(put(z))
            size = _STEP_BITS + 2 * rough.spread()
            at = point.at(size * (sum(z.orders) + 3))
            with ctx.workprec(at.bits):
                step, stated = Fraction(1, 2**size), arb(at(put(z)))
                measured = _difference(case.space, solution.values[z.name], z.orders, step, point)
                if abs(measured(at) - stated) > (1 + abs(stated)) * arb(2) ** -_STEP_BITS:
                    raise Disagreement(_DISAGREEMENT)


def _difference(
    space: Space, formula: Expr, orders: Orders, step: Fraction, point: Point
) -> Callable[[Evaluator], Number]:
    def value(at: Evaluator, node: Sequence[int]) -> Number:
        moves = zip(map(space.at, space.independent), orders, node, strict=True)
        there = {x: at(x) + exact((Fraction(k, 2) - j) * step) for x, k, j in moves}
        moved = Evaluator(at.bits, lambda z: there[z] if z in there else at(z), {}, point.formula)
        return moved(formula) * exact((-1) ** sum(node) * prod(map(comb, orders, node)))

    nodes = list(product(*(range(k + 1) for k in orders)))
    return lambda at: sum((value(at, n) for n in nodes), arb(0)) / exact(step ** sum(orders))


def image_solves(
    case: Case, solution: LatticeSolution, action: PointMap, point: Point
) -> bool | None:
    """Whether the image of one point of the graph satisfies the equations. None if it has none."""
    fill, at = placing(solution.values), point.at(4 * _STEP_BITS)
    if not all(at.holds(condition.map(fill)) for condition in whole_domain(action)):
        return None
    put = on_graph(case.space, _moved(solution, action, case.space))
    try:
        return not any(is_nonzero(at(put(equation.residual))) for equation in case.pde.values())
    except NoValue:
        return None


def _moved(solution: LatticeSolution, action: PointMap, space: Space) -> dict[str, Expr]:
    """The new value of each variable, in the old positions. Raises Undecided."""
    fill, names = placing(solution.values), (*space.independent, *solution.values)
    moved = {name: fill(action.images.get(name, space.at(name))) for name in names}
    if any(map(space.has_dependent, moved.values())):
        raise Undecided("the map uses a variable for which the solution has no formula")
    return moved


def image_of(solution: LatticeSolution, action: PointMap, space: Space) -> LatticeSolution:
    """Raises Undecided unless it has a closed form."""
    conditions = (*solution.conditions, *domain(solution.values.values()), *whole_domain(action))
    filled = [condition.map(placing(solution.values)) for condition in conditions]
    return as_graph(_moved(solution, action, space), filled, space, space)


def as_graph(
    values: Mapping[str, Expr], conditions: Sequence[Condition], old: Space, new: Space
) -> LatticeSolution:
    """The solution whose variables are given in the positions of `old`. Raises Undecided."""
    positions = {x: values[x] for x in new.independent}
    try:
        field = Field(with_domain([*conditions, *domain(values.values())]))
        solved = solve_map(positions, map(old.at, old.independent), field)
    except Contradiction:
        raise Undecided("no point of the solution lies in the domain of the map") from None
    except Undecided:
        names = ", ".join(new.independent)
        raise Undecided(f"the image of the solution has no closed form in {names}") from None
    rename = replacing({image_symbol(x): new.at(x) for x in new.independent})
    back = replacing({x: rename(value) for x, value in solved.items()})
    formulas = {u: back(values[u]) for u in new.dependent if u in values}
    known = [c.map(back) for c in (*conditions, *domain(values.values()))]
    formulas, kept = tidied(formulas, [*known, *domain(formulas.values())])
    return LatticeSolution(formulas, kept, formulas, of_pde=True)
