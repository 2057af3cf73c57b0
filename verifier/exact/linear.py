"""The first elimination: linear equations with rational coefficients, as most lattices have.

Each linear assumption then gets a coordinate of its own, so that a step is one positive symbol.
That keeps polynomials short and lets random points satisfy the assumptions by construction.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from verifier.exact.signs import Contradiction
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    Form,
    linear_form,
)
from verifier.expressions.tree import (
    JET,
    ONE,
    PARAMETER,
    STEP,
    VARIABLE,
    Expr,
    add,
    leaf_order,
    leaves_of,
    number,
    step,
)
from verifier.model.premises import Premises


@lru_cache(maxsize=10_000)
def preference(leaf: Expr, dependent: tuple[str, ...]) -> tuple[object, ...]:
    """The greater, the sooner it is solved for: dependent variables, and the newest point."""
    if leaf.kind == STEP:
        inner = max(preference(part, dependent) for part in leaves_of([leaf.data[0]]))
        return inner[0], False, inner[2:], leaf_order(leaf)
    if leaf.kind == JET:
        return 3, True, sum(leaf.data[1]), leaf.data[1][::-1], leaf.data[0]
    if leaf.kind == VARIABLE:
        name, offsets, _ = leaf.data
        return 1 + (name in dependent), True, tuple(map(abs, offsets)), offsets, name
    return 0 if leaf.kind == PARAMETER else -1, True, leaf.data


class Elimination:
    """Sparse Gauss-Jordan elimination. `solved` gives each pivot in the symbols that stay free."""

    def __init__(self) -> None:
        self.solved: dict[Expr, Form] = {}

    def reduce(self, form: Form) -> Form:
        result: Form = {}
        for leaf, weight in form.items():
            known = self.solved.get(leaf)
            for key, value in ((leaf, 1),) if known is None else known.items():
                share = weight if value == 1 else weight * value
                result[key] = result[key] + share if key in result else share
        return {key: value for key, value in result.items() if value}

    def solve(self, form: Form, pivot: Expr) -> None:
        scale = -form[pivot] if abs(form[pivot]) == 1 else -1 / Fraction(form[pivot])
        self.solved[pivot] = {key: value * scale for key, value in form.items() if key is not pivot}
        for leaf, known in self.solved.items():
            if pivot in known:
                self.solved[leaf] = self.reduce(known)

    def bindings(self) -> dict[Expr, Expr]:
        return {leaf: form_expr(form) for leaf, form in self.solved.items()}


def form_expr(form: Form) -> Expr:
    return add(*[key if value == 1 else number(value) * key for key, value in form.items()])


@dataclass(frozen=True)
class LinearStage:
    solved: dict[Expr, Form]
    bindings: dict[Expr, Expr]
    equations: tuple[Expr, ...]
    conditions: tuple[Condition, ...]


def eliminate_linear(premises: Premises) -> LinearStage:
    """Raises Contradiction."""
    system, equations, conditions = Elimination(), [], []

    def pivot_of(form: Form) -> Expr | None:
        free = [leaf for leaf in form if leaf.kind in (VARIABLE, JET, PARAMETER)]
        return max(free, key=lambda leaf: preference(leaf, premises.dependent), default=None)

    for equation in premises.equations:
        form = linear_form(equation)
        form = None if form is None else system.reduce(form)
        if form and form.keys() == {ONE}:
            raise Contradiction
        if form and (pivot := pivot_of(form)):
            system.solve(form, pivot)
        elif form != {}:
            equations.append(equation)
    settled = set()
    for relation in (POSITIVE, NOT_NEGATIVE, NONZERO):
        for condition in premises.conditions:
            form = linear_form(condition.expr) if condition.relation == relation else None
            if form is None:
                continue
            form = system.reduce(form)
            if _follows(form, relation):
                settled.add(condition)
            elif (pivot := pivot_of(form)) and (pivot.kind != PARAMETER or _only_parameters(form)):
                system.solve(form | {step(condition.expr, relation): -1}, pivot)
                settled.add(condition)
    conditions = [condition for condition in premises.conditions if condition not in settled]
    return LinearStage(system.solved, system.bindings(), tuple(equations), tuple(conditions))


def _only_parameters(form: Form) -> bool:
    """Parameters stay free of the variables, so that they can be told apart later."""
    return all(leaf is ONE or preference(leaf, ())[0] == 0 for leaf in form)


def _follows(form: Form, relation: str) -> bool:
    """Whether a condition is a sum of steps that are already known to be positive."""
    known = [POSITIVE if leaf is ONE else leaf.kind == STEP and leaf.data[1] for leaf in form]
    if relation == NONZERO and known == [NONZERO]:
        return True
    signs = {weight > 0 for weight in form.values()}
    return set(known) == {POSITIVE} and len(signs) == 1 and (relation == NONZERO or True in signs)
