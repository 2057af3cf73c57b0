"""A scheme on a uniform lattice at rest, with its coefficients frozen at one point."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import permutations

from verifier.errors import Contradiction, NoValue, Undecided
from verifier.exact.field import Field
from verifier.exact.solving import solve_for
from verifier.expressions.conditions import NONZERO, Condition, domain, linear_form
from verifier.expressions.substituting import Rewriter, replacing, shift
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Index,
    Sum,
    Variable,
    add,
    parameter,
    rebuild,
    symbols_of,
)
from verifier.model.case import Case


class Rest:
    """Each independent variable grows by a step along its own index. Raises Contradiction."""

    def __init__(self, case: Case, axes: Mapping[str, int]):
        self.case, self.space, self.axes = case, case.space, axes
        self.steps = {x: parameter(_step_name(case, x, axis)) for x, axis in axes.items()}
        self.positions = frozenset(map(parameter, axes))
        self.has_frozen = False
        """Whether something that was asked for varies with the position."""
        self._field, self._frozen = Field(), dict[Expr, Expr]()
        self._exact = Rewriter(self._position)
        for equation in case.residuals.values():
            if not self.space.has_dependent(equation):
                self._impose(equation)
        known = [*case.assumptions, *domain(case.residuals.values())]
        geometric = (c for c in known if not self.space.has_dependent(c.expr))
        Field([*(c.map(self._exact) for c in geometric), *self.nonzero_steps])

    @property
    def nonzero_steps(self) -> list[Condition]:
        return [Condition(step, NONZERO) for step in self.steps.values()]

    def _position(self, expr: Expr) -> Expr:
        if isinstance(expr, Variable) and expr.name in self.axes:
            return parameter(expr.name) + expr.shift[self.axes[expr.name]] * self.steps[expr.name]
        return expr

    def _impose(self, equation: Expr) -> None:
        """A lattice equation may tie a step to parameters. One that places a point says no more."""
        indices = self.space.indices
        onward = (shift(equation, self.space.along(axis), indices) for axis in range(len(indices)))
        for form in (equation, *(moved - equation for moved in onward)):
            rest = self._field.simplified(self._exact(form))
            own = [x for x, step in self.steps.items() if step in rest.leaves]
            own = [x for x in own if self.steps[x] not in self.case.constants]
            own.sort(key=lambda x: str(self.steps[x]) in self.case.definitions)
            if rest is ZERO or (self._varies(rest) and form is equation and not own):
                continue
            values = ((x, solve_for(self._field, rest, self.steps[x])) for x in own)
            x, value = next(((x, v) for x, v in values if v is not None), ("", None))
            if value is None or self._varies(value):
                raise Contradiction
            put = replacing({self.steps[x]: value})
            self.steps = {name: put(step) for name, step in self.steps.items()}
            self._exact = Rewriter(self._position)

    def _varies(self, expr: Expr) -> bool:
        return any(z in self.positions or isinstance(z, Index) for z in expr.leaves)

    def frozen(self, expr: Expr) -> Expr:
        """Differences of positions become steps, and any other position is the base point's."""
        if expr not in self._frozen:
            self._frozen[expr] = self._freeze(expr)
        return self._frozen[expr]

    def _freeze(self, expr: Expr) -> Expr:
        if not self.space.has_dependent(expr):
            return self._coefficient(expr)
        if not isinstance(expr, Sum):
            return rebuild(expr, list(map(self.frozen, expr.args)))
        varying = [term for term in expr.args if self.space.has_dependent(term)]
        rest = add(*(term for term in expr.args if term not in varying))
        return add(*map(self.frozen, varying), self.frozen(rest))

    def _coefficient(self, expr: Expr) -> Expr:
        exact = self._exact(expr)
        if not self._varies(exact):
            return exact
        simple = self._field.simplified(exact)
        if not self._varies(simple):
            return simple
        self.has_frozen = True
        form = linear_form(expr)
        if form is not None:
            return add(*(weight * _at_base(z) for z, weight in form.items()))
        found = rebuild(expr, list(map(self.frozen, expr.args)))
        if isinstance(expr, Sum) and self._field.is_zero(found):
            raise Undecided(f"{expr} is a difference of coefficients, and freezing them loses it")
        return found


def _at_base(leaf: Expr) -> Expr:
    return parameter(leaf.name) if isinstance(leaf, Variable) else leaf


def _step_name(case: Case, variable: str, axis: int) -> str:
    """The file's own, if it has one."""
    space = case.space
    ends = ((space.along(axis), space.origin), (space.origin, space.along(axis, -1)))
    forms = [linear_form(space.at(variable, a) - space.at(variable, b)) for a, b in ends]
    named = (k for form in forms for k, e in case.definitions.items() if linear_form(e) == form)
    return next(named, None) or case.fresh_name(f"d{variable}")


def at_rest(case: Case) -> Rest:
    """Raises Undecided unless there is just one way to lay the variables along the indices."""
    found = list(_candidates(case))
    if not found:
        raise Undecided("no uniform lattice at rest satisfies the lattice equations")
    if len(found) > 1:
        raise Undecided("nothing says which variable goes along which index; add a [grid]")
    return found[0]


def _candidates(case: Case) -> Iterator[Rest]:
    space = case.space
    formulas = [*case.residuals.values(), *(c.expr for c in case.assumptions)]
    used = {z.name for z in symbols_of(Variable, formulas)}
    names = [x for x in space.independent if x in used]
    choices = permutations(range(len(space.indices)), len(names))
    for axes in [range(len(names))] if case.grid else choices:
        with suppress(Contradiction, NoValue):
            yield Rest(case, dict(zip(names, axes, strict=True)))
