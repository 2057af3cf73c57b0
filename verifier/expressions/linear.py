"""Linear algebra on trees: the form a*z + b, Gaussian elimination, and small determinants."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from verifier.expressions.conditions import Form
from verifier.expressions.tree import (
    MINUS_ONE,
    ONE,
    ZERO,
    Expr,
    Product,
    Sum,
    add,
    multiply,
    number,
    power,
)


class AffineParts(NamedTuple):
    """slope*z + rest, which is zero at `root` if the slope is not."""

    slope: Expr
    rest: Expr
    root: Expr


@lru_cache(maxsize=20_000)
def affine_parts(expr: Expr, leaf: Expr) -> AffineParts | None:
    """Write a tree as slope*leaf + rest, by its form. The caller must show that slope is not 0."""
    found = _split(expr, leaf, {})
    if found is None:
        return None
    slope, rest = found
    return AffineParts(slope, rest, multiply(MINUS_ONE, rest, power(slope, MINUS_ONE)))


@lru_cache(maxsize=20_000)
def curved_leaves(expr: Expr) -> frozenset[Expr]:
    """The symbols in which the tree is not affine, found without building any parts."""
    if not isinstance(expr, (Sum, Product)):
        return expr.leaves if expr.args else frozenset()
    found: set[Expr] = set()
    seen: set[Expr] = set()
    for arg in expr.args:
        if arg.args:
            found |= curved_leaves(arg)
        if isinstance(expr, Product):
            found |= seen & arg.leaves
            seen |= arg.leaves
    return frozenset(found)


def _split(expr: Expr, leaf: Expr, done: dict[Expr, tuple[Expr, Expr]]) -> tuple[Expr, Expr] | None:
    if expr in done:
        return done[expr]
    if expr is leaf:
        return ONE, ZERO
    if not isinstance(expr, (Sum, Product)):
        return None
    inner = [i for i, arg in enumerate(expr.args) if leaf in arg.leaves]
    if isinstance(expr, Product) and len(inner) != 1:
        return None
    slopes, rests = [], list(expr.args)
    for i in inner:
        if (found := _split(expr.args[i], leaf, done)) is None:
            return None
        done[expr.args[i]] = found
        slopes.append(found[0])
        rests[i] = found[1]
    if isinstance(expr, Sum):
        return add(*slopes), add(*rests)
    return multiply(*rests[: inner[0]], *rests[inner[0] + 1 :], *slopes), multiply(*rests)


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


Rows = Sequence[Sequence[Expr]]


def determinant(rows: Rows) -> Expr:
    if not rows:
        return ONE
    return add(
        *(entry * cofactor(rows, 0, j) for j, entry in enumerate(rows[0]) if entry is not ZERO)
    )


def cofactor(rows: Rows, i: int, j: int) -> Expr:
    minor = [[*row[:j], *row[j + 1 :]] for k, row in enumerate(rows) if k != i]
    return -determinant(minor) if (i + j) % 2 else determinant(minor)
