"""Formulas in a normal form under the lattice equations, so that their shifts can be matched.

Only two kinds are used: a variable does not change along an index, or changes by equal steps.
Leaving the others out can make a search fail, but not go wrong.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from verifier.errors import Contradiction, NoValue
from verifier.exact.field import Field
from verifier.exact.linear import Elimination, form_expr
from verifier.expressions.conditions import Condition, Form, linear_form
from verifier.expressions.substituting import Rewriter, abbreviated, shift, substitute
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Index,
    Shift,
    Sum,
    Variable,
    add,
    leaf_order,
    parameter,
)
from verifier.model.case import Case

Offset = tuple[int, ...]
"""A move along the indices that are not time."""


class Lattice:
    def __init__(self, case: Case, along: int):
        self.case, self.space, self.along = case, case.space, along
        self.across = [axis for axis in range(len(self.space.indices)) if axis != along]
        self.geometric = [e for e in case.residuals.values() if not self.space.has_dependent(e)]
        self.equations = {k: e for k, e in case.residuals.items() if e not in self.geometric}
        self._system = Elimination()
        for equation in case.window.with_margin().lay(self.geometric):
            form = self._system.reduce(linear_form(equation) or {})
            if variables := [z for z in form if isinstance(z, Variable)]:
                self._system.solve(form, max(variables, key=leaf_order))
        self._differences: dict[Expr, Expr] = {}
        self.steps = {
            (x, axis): step
            for x in self.space.independent
            for axis in range(len(self.space.indices))
            if (step := self._constant_step(x, axis)) is not None
        }
        """Those that are the same all over the lattice. Many are 0."""
        self.normal = Rewriter(self._normal)

    def _constant_step(self, x: str, axis: int) -> Expr | None:
        space = self.space
        step = space.at(x, space.along(axis)) - space.at(x)
        known = self._system.reduce(linear_form(step) or {})
        if not any(isinstance(z, (Variable, Index)) for z in known):
            return form_expr(known)
        onward = (shift(step, space.along(a), space.indices) for a in range(len(space.indices)))
        if any(self._system.reduce(linear_form(moved - step) or {}) for moved in onward):
            return None
        for symbol, other in self._differences.items():
            if not self._system.reduce(linear_form(step - other) or {}):
                return symbol
        symbol = parameter(f"(step {len(self._differences)})")
        self._differences[symbol] = step
        return symbol

    def _normal(self, expr: Expr) -> Expr:
        if isinstance(expr, Variable) and expr.name in self.space.independent:
            steps = [self.steps.get((expr.name, axis)) for axis in range(len(expr.shift))]
            pairs = list(zip(expr.shift, steps, strict=True))
            rest = Shift(tuple(k if step is None else 0 for k, step in pairs))
            known = (k * step for k, step in pairs if step is not None)
            return self._collected(add(self.space.at(expr.name, rest), *known))
        return self._collected(expr) if isinstance(expr, Sum) else expr

    def _collected(self, total: Expr) -> Expr:
        """With its terms that are linear in the lattice added up."""
        form: Form = {}
        others = []
        for term in total.args if isinstance(total, Sum) else (total,):
            own = None if self.space.has_dependent(term) else linear_form(term)
            if own is None:
                others.append(term)
            for z, weight in (own or {}).items():
                form[z] = form.get(z, 0) + weight
        return add(*others, *(Fraction(form[z]) * z for z in sorted(form, key=leaf_order)))

    def as_shift(self, offset: Offset, time: int = 0) -> Shift:
        moves = dict(zip(self.across, offset, strict=True)) | {self.along: time}
        return Shift(tuple(moves[axis] for axis in range(len(moves))))

    def offset_of(self, leaf: Variable) -> Offset:
        return tuple(leaf.shift[axis] for axis in self.across)

    def moved(self, expr: Expr, offset: Offset, time: int = 0) -> Expr:
        return self.normal(shift(expr, self.as_shift(offset, time), self.space.indices))

    def change(self, density: Expr) -> Expr:
        """From one layer to the next."""
        return shift(density, self.space.along(self.along), self.space.indices) - density

    def divergence(self, flux: Sequence[Expr]) -> Expr:
        pairs = zip(self.across, flux, strict=True)
        return add(*(shift(f, self.space.along(a), self.space.indices) - f for a, f in pairs))

    def varies(self, leaf: Expr, axes: Iterable[int] | None = None) -> bool:
        """Whether a symbol changes along these indices, by default those of space."""
        axes = self.across if axes is None else axes
        if isinstance(leaf, Index):
            return self.space.indices.index(leaf.name) in axes
        if not isinstance(leaf, Variable):
            return False
        return any(self.steps.get((leaf.name, axis)) is not ZERO for axis in axes)

    def is_free(self, leaf: Expr) -> bool:
        """Whether it is a position whose steps in space are not constant."""
        if not isinstance(leaf, Variable) or leaf.name not in self.space.independent:
            return False
        return any((leaf.name, axis) not in self.steps for axis in self.across)

    def implies(self, known: Iterable[Condition], needed: Iterable[Condition]) -> bool:
        """Whether the conditions are seen to follow, on the lattice."""
        given = dict.fromkeys(condition.map(self.normal) for condition in known)
        rest = [own for c in needed if (own := c.map(self.normal)) not in given]
        symbols = frozenset[Expr]().union(*(condition.expr.leaves for condition in rest))
        related = [c for c in given if c.expr.leaves <= symbols or not self._has_values(c.expr)]
        try:
            return all(map(Field(related if rest else ()).implies, rest))
        except (Contradiction, NoValue):
            return False

    def _has_values(self, expr: Expr) -> bool:
        return any(map(self.is_free, expr.leaves)) or self.space.has_dependent(expr)

    def restored(self, expr: Expr) -> Expr:
        """In the values of the lattice alone."""
        return substitute(expr, self._differences)

    def shown(self, expr: Expr) -> str:
        """With the file's own names for the steps."""
        steps = dict(self._differences)
        for name, value in reversed(list(self.case.definitions.items())):
            if linear_form(value) and (symbol := self.normal(value)) in steps:
                steps[symbol] = parameter(name)
        return abbreviated(substitute(expr, steps), self.case.abbreviations)
