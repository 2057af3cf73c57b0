"""Gaussian elimination on linear forms with rational coefficients."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

from verifier.expressions.conditions import Form
from verifier.expressions.tree import Expr, add, number


def reduced_form(form: Form, solved: Mapping[Expr, Form]) -> Form:
    result: Form = {}
    for leaf, weight in form.items():
        known = solved.get(leaf)
        for key, value in ((leaf, 1),) if known is None else known.items():
            share = weight if value == 1 else weight * value
            result[key] = result[key] + share if key in result else share
    return {key: value for key, value in result.items() if value}


class Elimination:
    """Sparse Gauss-Jordan elimination. `solved` gives each pivot in the symbols that stay free."""

    def __init__(self) -> None:
        self.solved: dict[Expr, Form] = {}
        self._users: dict[Expr, list[Expr]] = defaultdict(list)
        """For a free symbol, every pivot whose form has it, and some whose form once had."""

    def reduce(self, form: Form) -> Form:
        return reduced_form(form, self.solved)

    def solve(self, form: Form, pivot: Expr) -> None:
        """The form must be reduced."""
        scale = -form[pivot] if abs(form[pivot]) == 1 else -1 / Fraction(form[pivot])
        self.solved[pivot] = {key: value * scale for key, value in form.items() if key is not pivot}
        changed = [pivot]
        for leaf in self._users.pop(pivot, ()):
            if pivot in self.solved[leaf]:
                self.solved[leaf] = self.reduce(self.solved[leaf])
                changed.append(leaf)
        for key in self.solved[pivot]:
            self._users[key] += changed

    def bindings(self) -> dict[Expr, Expr]:
        return {leaf: form_expr(form) for leaf, form in self.solved.items()}


def form_expr(form: Form) -> Expr:
    return add(*[key if value == 1 else number(value) * key for key, value in form.items()])
