"""Carrying generators, solutions, maps and differential equations to new variables."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from verifier.errors import Contradiction, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, domain, with_domain
from verifier.expressions.derivatives import lowered
from verifier.expressions.linear import cofactor, determinant
from verifier.expressions.space import Space
from verifier.expressions.substitution import Rewriter, placing, replacing
from verifier.expressions.tree import ZERO, Expr, Jet, Orders, Variable, add
from verifier.model.case import Case, Equation, LatticeSolution, PointMap
from verifier.symmetry.pde_solutions import as_graph
from verifier.symmetry.point_maps import image_symbol, solve_map, tidied, whole_domain
from verifier.symmetry.prolongation import prolong


class Change:
    """`old` gives each variable that is replaced as a function of the variables of `space`."""

    def __init__(
        self, case: Case, space: Space, old: Mapping[str, Expr], assumed: tuple[Condition, ...]
    ):
        self.case, self.space = case, space
        self.known = with_domain([*domain(old.values()), *assumed])
        added = [name for name in space.variables if name not in case.space.variables]
        try:
            solved = solve_map(old, map(space.at, added), Field(self.known))
        except Contradiction:
            raise Undecided("the change of variables is defined nowhere") from None
        rename = replacing({image_symbol(name): space.at(name) for name in old})
        self.new = {name: rename(solved[space.at(name)]) for name in added}
        self.place = placing(old)

    def _tidy(self, formulas: Mapping[str, Expr], conditions: list[Condition]) -> dict[str, Expr]:
        return tidied(formulas, [*conditions, *domain(formulas.values())])[0]

    def _after(self, values: Mapping[str, Expr]) -> dict[str, Expr]:
        """The new variables, where the old ones have `values`."""
        put = placing(values)
        return {name: put(self.new.get(name, self.space.at(name))) for name in self.space.variables}

    def generator(self, speeds: Mapping[str, Expr]) -> dict[str, Expr]:
        moved = {
            name: self.place(prolong(speeds, value)) for name, value in self._after({}).items()
        }
        moved |= {name: own for name, own in speeds.items() if name in self.case.parameters}
        return {
            name: speed
            for name, speed in self._tidy(moved, self.known).items()
            if speed is not ZERO
        }

    def solution(self, solution: LatticeSolution) -> LatticeSolution:
        fill = placing(solution.values)
        values = self._after(solution.values)
        if solution.of_pde:
            old = self.case.space
            given = {name: value for name, value in values.items() if not old.has_dependent(value)}
            return as_graph(given, [c.map(fill) for c in solution.conditions], old, self.space)
        if self.space.independent == self.case.space.independent and not any(
            self.case.space.has_dependent(value) for value in solution.written.values()
        ):
            dependent = self._after({u: solution.written[u] for u in self.case.space.dependent})
            values = {**dependent, **{x: solution.written[x] for x in self.space.positions}}
            fill = placing({u: solution.written[u] for u in self.case.space.dependent})
        values = {name: own for name, own in values.items() if name not in self.space.continuous}
        formulas, conditions = tidied(
            values, [*(c.map(fill) for c in solution.conditions), *domain(values.values())]
        )
        return LatticeSolution({}, conditions, formulas)

    def point_map(self, action: PointMap) -> PointMap:
        images = {name: self.place(image) for name, image in self._after(action.images).items()}
        own = [condition.map(self.place) for condition in whole_domain(action)]
        images, conditions = tidied(images, [*self.known, *own, *domain(images.values())])
        moved = {name: image for name, image in images.items() if image is not self.space.at(name)}
        return replace(action, images=moved, conditions=conditions)

    def differential_equation(self, equation: Equation) -> Equation:
        space, olds = self.space, self.case.space.independent
        rows = [
            [space.total_derivative(self.place(space.at(x)), y) for y in space.independent]
            for x in olds
        ]

        @cache
        def derivative(name: str, orders: Orders) -> Expr:
            if not any(orders):
                return self.place(space.at(name))
            i, fewer = lowered(orders)
            lower = derivative(name, fewer)
            terms = (
                cofactor(rows, i, j) * space.total_derivative(lower, y)
                for j, y in enumerate(space.independent)
            )
            return add(*terms) / determinant(rows)

        def rule(expr: Expr) -> Expr:
            if isinstance(expr, Jet):
                return derivative(expr.name, expr.orders)
            return self.place(expr) if isinstance(expr, Variable) else expr

        residual = Rewriter(rule)(equation.residual)
        field = Field(with_domain([*self.known, *domain([residual])]))
        factors = field.ring.factor(field.value(residual).top)[1]
        kept = field.ring.one
        for factor, k in factors:
            kept *= (
                field.ring.one
                if field.signs.factor_is_nonzero(factor)
                else field.ring.whole(factor) ** k
            )
        return Equation(field.write.expanded(kept), ZERO)
