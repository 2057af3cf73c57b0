"""A scheme on a uniform lattice at rest, with its coefficients frozen at one point."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, permutations

from verifier.errors import Contradiction, NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.affine import is_affine
from verifier.expressions.conditions import NONZERO, Condition, domain, linear_form
from verifier.expressions.differentiating import differentiate
from verifier.expressions.substituting import Rewriter, replacing, shift
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Index,
    Product,
    Rational,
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
        self.obstacle = ""
        """Why the steps may not satisfy the lattice equations, if there is a reason."""
        self._field, self._frozen = Field(), dict[Expr, Expr]()
        self.exact = Rewriter(self._position)
        """Writes each position as the base point's plus steps."""
        for label, equation in case.residuals.items():
            if not self.space.has_dependent(equation):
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
            if rest is ZERO or (self._varies(rest) and form is equation and not own):
                continue
            if not own or self._varies(rest):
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
        slope = field.simplified(differentiate(top, step))
        if step in slope.leaves or not is_affine(top, step):
            return None
        if not self._known().implies(Condition(slope, NONZERO)):
            return None
        return field.simplified(step - top / slope)

    def _varies(self, expr: Expr) -> bool:
        return any(z in self.positions or isinstance(z, Index) for z in expr.leaves)

    def frozen(self, expr: Expr) -> Expr:
        """Differences of positions become steps, and any other position is the base point's."""
        if expr not in self._frozen:
            self._frozen[expr] = self._freeze(expr)
        return self._frozen[expr]

    def _freeze(self, expr: Expr) -> Expr:
        if not self.space.has_dependent(expr):
            exact = self.exact(expr)
            simple = self._field.simplified(exact) if self._varies(exact) else exact
            if not self._varies(simple):
                return simple
            self.has_frozen = True
        if isinstance(expr, Variable) and expr.name in self.axes:
            return parameter(expr.name)
        if isinstance(expr, Arbitrary):
            return rebuild(expr, list(map(self._argument, expr.args)))
        if isinstance(expr, Sum):
            return self._sum(expr)
        return rebuild(expr, list(map(self.frozen, expr.args)))

    def _argument(self, expr: Expr) -> Expr:
        """Where a coefficient function is taken, x + dx/2 is a position like any other."""
        form = linear_form(expr) or {}
        names = {z.name if isinstance(z, Variable) else "" for z in form}
        if len(names) == 1 and names <= self.axes.keys() and sum(form.values()) == 1:
            self.has_frozen = True
            return parameter(names.pop())
        return self.frozen(expr)

    def _sum(self, expr: Sum) -> Expr:
        """Terms whose positions cancel are steps, and stay. Raises Undecided if some cancel partly.

        A step stands in a sum as two terms of opposite signs, and a mean of positions has one sign.
        """
        terms = list(_terms(expr, Fraction(1)))
        exact = {term: self.exact(term) for term in terms}
        steps = []
        for x in self.axes:
            own = [term for term in terms if _is_multiple_of(term, x)]
            total = self._field.simplified(add(*(exact[term] for term in own)))
            if not self._varies(total):
                steps.append(total)
                terms = [term for term in terms if term not in own]
        plain = [term for term in terms if not self.space.has_dependent(term)]
        total = add(*(exact[term] for term in plain))
        if self._varies(total) and not self._varies(total := self._field.simplified(total)):
            steps.append(total)
            terms = [term for term in terms if term not in plain]
        varying = [term for term in terms if self._varies(exact[term])]
        for a, b in combinations(varying, 2):
            if self._is_difference(a, b):
                raise Undecided(
                    f"{expr} has a difference of coefficients or positions, and freezing would "
                    "lose it; write a position as a value of the lattice, such as x[n,i+1/2]"
                )
        return add(*map(self.frozen, terms), *steps)

    def _is_difference(self, first: Expr, second: Expr) -> bool:
        """Whether freezing makes two terms cancel, wholly or partly, that otherwise do not."""
        a, b = self.frozen(first), self.frozen(second)
        if a.leaves != b.leaves or self._field.is_zero(b):
            return False
        ratio = self._field.value(a / b).as_fraction()
        if ratio is None or ratio >= 0:
            return False
        return not self._field.is_zero(self.exact(first - ratio * second))


def _terms(expr: Expr, weight: Fraction) -> Iterator[Expr]:
    """With numbers multiplied into brackets, and nothing collected."""
    first, *others = expr.args or (expr,)
    if isinstance(expr, Sum):
        for arg in expr.args:
            yield from _terms(arg, weight)
    elif isinstance(expr, Product) and isinstance(first, Rational) and len(others) == 1:
        yield from _terms(others[0], weight * first.value)
    else:
        yield weight * expr


def _is_multiple_of(term: Expr, name: str) -> bool:
    return any(isinstance(z, Variable) and z.name == name for z in linear_form(term) or ())


def _step_name(case: Case, variable: str, axis: int) -> str:
    """The file's own, if it has one."""
    space = case.space
    ends = ((space.along(axis), space.origin), (space.origin, space.along(axis, -1)))
    forms = [linear_form(space.at(variable, a) - space.at(variable, b)) for a, b in ends]
    named = (k for form in forms for k, e in case.definitions.items() if linear_form(e) == form)
    return next(named, None) or case.fresh_name(f"d{variable}")


def at_rest(case: Case, others: Sequence[Expr] = ()) -> Rest:
    """Raises Undecided unless there is just one way to lay the variables along the indices."""
    found = list(_candidates(case, others))
    if not found:
        raise Undecided("no uniform lattice at rest satisfies the lattice equations")
    if len(found) > 1:
        raise Undecided("nothing says which variable goes along which index; add a [grid]")
    return found[0]


def _candidates(case: Case, others: Sequence[Expr]) -> Iterator[Rest]:
    space = case.space
    formulas = [*case.residuals.values(), *(c.expr for c in case.assumptions), *others]
    used = {z.name for z in symbols_of(Variable, formulas)}
    names = [x for x in space.independent if x in used]
    choices = permutations(range(len(space.indices)), len(names))
    for axes in [range(len(names))] if case.grid else choices:
        with suppress(Contradiction, NoValue):
            yield Rest(case, dict(zip(names, axes, strict=True)))
