"""Where the nodes lie, as far as the linear lattice equations say.

Leaving the other equations out can make a search fail, but not go wrong.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

from verifier.expressions.conditions import Form, linear_form
from verifier.expressions.linear import Elimination, form_expr
from verifier.expressions.space import Space
from verifier.expressions.substitution import Rewriter, shift, substitute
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
from verifier.model.window import Window


class Geometry:
    """The equations are laid on the window and one point around it, and eliminated there."""

    def __init__(self, space: Space, equations: Iterable[Expr], window: Window):
        self.space, self._system = space, Elimination()
        for equation in window.with_margin().lay(equations):
            form = self._system.reduce(linear_form(equation) or {})
            if variables := [z for z in form if isinstance(z, Variable)]:
                self._system.solve(form, max(variables, key=leaf_order))
        self.differences: dict[Expr, Expr] = {}
        """What the symbol of each constant step stands for."""
        self.steps = {
            (x, axis): step
            for x in space.positions
            for axis in range(len(space.indices))
            if (step := self._constant_step(x, axis)) is not None
        }
        """Those that are the same all over the lattice. Many are 0."""
        self.normal = Rewriter(self._normal)
        """Writes positions as the base point's plus constant steps, so that shifts match."""

    def implies(self, expr: Expr) -> bool:
        """Whether the expression is seen to be 0 on the lattice."""
        form = linear_form(expr)
        return form is not None and not self._system.reduce(form)

    def advancing(self, name: str) -> list[int]:
        """The indices along which an independent variable may change."""
        axes = range(len(self.space.indices))
        return [axis for axis in axes if self.steps.get((name, axis)) is not ZERO]

    @cached_property
    def axes(self) -> dict[str, int]:
        """The index of each independent variable, if the nodes stand in straight rows."""
        found = {x: self.advancing(x) for x in self.space.positions}
        is_straight = sorted(found.values()) == [[a] for a in range(len(self.space.indices))]
        return {x: own[0] for x, own in found.items()} if is_straight else {}

    def is_uniform(self, name: str) -> bool:
        """Whether a variable has a constant step along its own index. It must have one."""
        return (name, self.axes[name]) in self.steps

    def restored(self, expr: Expr) -> Expr:
        """A normal form in the values of the lattice again."""
        return substitute(expr, self.differences)

    def _constant_step(self, x: str, axis: int) -> Expr | None:
        space = self.space
        step = space.at(x, space.along(axis)) - space.at(x)
        known = self._system.reduce(linear_form(step) or {})
        if not any(isinstance(z, (Variable, Index)) for z in known):
            return form_expr(known)
        onward = (shift(step, space.along(a), space.indices) for a in range(len(space.indices)))
        if not all(self.implies(moved - step) for moved in onward):
            return None
        for symbol, other in self.differences.items():
            if self.implies(step - other):
                return symbol
        symbol = parameter(f"(step {len(self.differences)})")
        self.differences[symbol] = step
        return symbol

    def _normal(self, expr: Expr) -> Expr:
        if isinstance(expr, Variable) and expr.name in self.space.positions:
            steps = [self.steps.get((expr.name, axis)) for axis in range(len(expr.shift))]
            pairs = list(zip(expr.shift, steps, strict=True))
            rest = Shift(tuple(k if step is None else 0 for k, step in pairs))
            known = (k * step for k, step in pairs if step is not None)
            return self._collected(add(self.space.at(expr.name, rest), *known))
        return self._collected(expr) if isinstance(expr, Sum) else expr

    def _collected(self, total: Expr) -> Expr:
        """The sum, with like terms gathered among those that are linear in the lattice."""
        form: Form = {}
        others = []
        for term in total.args if isinstance(total, Sum) else (total,):
            own = None if self.space.has_dependent(term) else linear_form(term)
            if own is None:
                others.append(term)
            for z, weight in (own or {}).items():
                form[z] = form.get(z, 0) + weight
        return add(*others, *(Fraction(form[z]) * z for z in sorted(form, key=leaf_order)))
