"""The uniform lattice at rest that the lattice equations allow, nonlinear ones included."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import permutations

from verifier.errors import Contradiction, NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, Condition, domain, linear_form
from verifier.expressions.linear import affine_parts
from verifier.expressions.substitution import Rewriter, replacing, shift
from verifier.expressions.tree import ZERO, Expr, Index, Variable, parameter, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case


class UniformLattice:
    """A lattice where each position grows by one step along its own index. Raises Contradiction."""

    def __init__(self, case: Case, axes: Mapping[str, int]):
        self.case, self.space, self.axes = case, case.space, axes
        self.steps = {x: parameter(_step_name(case, x, axis)) for x, axis in axes.items()}
        self.positions = frozenset(map(parameter, axes))
        self.obstacle = ""
        """Why the steps may not satisfy the lattice equations, if there is a reason."""
        self._field = Field()
        self.exact = Rewriter(self._position)
        """Writes each position as the base point's plus steps."""
        for label, equation in lattice_of(case).geometric.items():
            self._impose(label, equation)
        self._known()

    def _known(self) -> Field:
        """What is assumed of the lattice. Raises Contradiction."""
        known = [*self.case.assumptions, *domain(self.case.residuals.values())]
        geometric = (c for c in known if not self.space.has_dependent(c.expr))
        return Field([*(c.map(self.exact) for c in geometric), *self.nonzero_steps])

    @property
    def nonzero_steps(self) -> list[Condition]:
        return [Condition(step, NONZERO) for step in self.steps.values()]

    def _position(self, expr: Expr) -> Expr:
        if isinstance(expr, Variable) and expr.name in self.axes:
            return parameter(expr.name) + expr.shift[self.axes[expr.name]] * self.steps[expr.name]
        return expr

    def _impose(self, label: str, equation: Expr) -> None:
        """A lattice equation may tie a step to parameters. One that places a point says no more."""
        indices = self.space.indices
        onward = (shift(equation, self.space.along(axis), indices) for axis in range(len(indices)))
        for form in (equation, *(moved - equation for moved in onward)):
            rest = self._field.simplified(self.exact(form))
            own = [x for x, step in self.steps.items() if step in rest.leaves]
            own = [x for x in own if self.steps[x] not in self.case.constants]
            own.sort(key=lambda x: str(self.steps[x]) in self.case.definitions)
            if rest is ZERO or (self.varies(rest) and form is equation and not own):
                continue
            if not own or self.varies(rest):
                raise Contradiction
            values = ((x, self._only_root(rest, self.steps[x])) for x in own)
            x, value = next(((x, v) for x, v in values if v is not None), ("", None))
            if value is None:
                self.obstacle = (
                    f"{label} is not linear in a step with a coefficient that is never 0"
                )
                return
            put = replacing({self.steps[x]: value})
            self.steps = {name: put(step) for name, step in self.steps.items()}
            self.exact = Rewriter(self._position)

    def _only_root(self, equation: Expr, step: Expr) -> Expr | None:
        field = self._field
        top = field.write.polynomial(field.value(equation).top)
        if (parts := affine_parts(top, step)) is None:
            return None
        slope = field.simplified(parts.slope)
        if not self._known().implies(Condition(slope, NONZERO)):
            return None
        return field.simplified(step - top / slope)

    def varies(self, expr: Expr) -> bool:
        return any(z in self.positions or isinstance(z, Index) for z in expr.leaves)


def _step_name(case: Case, variable: str, axis: int) -> str:
    """The file's own, if it has one."""
    space = case.space
    ends = ((space.along(axis), space.origin), (space.origin, space.along(axis, -1)))
    forms = [linear_form(space.at(variable, a) - space.at(variable, b)) for a, b in ends]
    named = (k for form in forms for k, e in case.definitions.items() if linear_form(e) == form)
    return next(named, None) or case.fresh_name(f"d{variable}")


def at_rest(case: Case, others: Sequence[Expr] = ()) -> UniformLattice:
    """Raises Undecided unless there is just one way to lay the variables along the indices."""
    found = list(_candidates(case, others))
    if not found:
        raise Undecided("no uniform lattice at rest satisfies the lattice equations")
    if len(found) > 1:
        raise Undecided("nothing says which variable goes along which index; add a [grid]")
    return found[0]


def _candidates(case: Case, others: Sequence[Expr]) -> Iterator[UniformLattice]:
    space = case.space
    formulas = [*case.residuals.values(), *(c.expr for c in case.assumptions), *others]
    used = {z.name for z in symbols_of(Variable, formulas)}
    names = [x for x in space.independent if x in used]
    choices = permutations(range(len(space.indices)), len(names))
    on_grid = {axis.variable: space.indices.index(axis.index) for axis in case.grid}
    for axes in [[on_grid[x] for x in names]] if case.grid else choices:
        with suppress(Contradiction, NoValue):
            yield UniformLattice(case, dict(zip(names, axes, strict=True)))
