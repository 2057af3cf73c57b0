"""Values modulo a prime, at a random point of a smooth set that holds all points of the premises.

The set keeps only the linear equations, and each other one that gives a symbol of its own with a
slope that cannot vanish. It is irreducible. Calls and roots count as unknown functions of their
arguments. So a goal that is 0 at the point is 0 on all of the premises, but for a chance of about
its degree over the prime (Schwartz and Zippel). Any other value means nothing.
"""

from contextlib import suppress
from fractions import Fraction
from random import Random

from flint import nmod_mat

from verifier.expressions.conditions import NOT_NEGATIVE, is_unit, linear_form
from verifier.expressions.functions import EXP, is_call
from verifier.expressions.linear import affine_parts, curved_leaves
from verifier.expressions.tree import (
    ONE,
    Arbitrary,
    Call,
    Expr,
    Power,
    Product,
    Rational,
    Sum,
    leaves_of,
)
from verifier.model.premises import Premises

_PRIME = 2_019_386_544_170_523_523
"""Far from any number that a file would have."""
_LARGEST_SOLVED = 2_000


class Residues:
    def __init__(self, premises: Premises, seed: int):
        self._random, self._values = Random(seed), dict[Expr, int]()
        self._drawn: dict[object, int] = {}
        with suppress(ValueError):  # A denominator is 0. Fewer equations give a larger set.
            self._solve_linear(premises)
            self._solve_others(premises)

    def is_zero(self, goal: Expr) -> bool:
        try:
            return self._value(goal) == 0
        except ValueError:
            return False

    def _draw(self, key: object) -> int:
        if key not in self._drawn:
            self._drawn[key] = self._random.randrange(1, _PRIME)
        return self._drawn[key]

    def _solve_linear(self, premises: Premises) -> None:
        forms = [form for equation in premises.equations if (form := linear_form(equation))]
        symbols = leaves_of(z for form in forms for z in form)
        if not symbols:
            return
        rows = [[_residue(form.get(z, 0)) for z in (*symbols, ONE)] for form in forms]
        reduced, rank = nmod_mat(rows, _PRIME).rref()
        point = [*map(self._draw, symbols), 1]
        for row in reduced.tolist()[:rank]:
            pivot, *free = (j for j, weight in enumerate(row) if weight)
            point[pivot] = -sum(int(row[j]) * point[j] for j in free) % _PRIME
        self._values.update(zip(symbols, point, strict=False))

    def _solve_others(self, premises: Premises) -> None:
        """A symbol that has no value yet is in nothing that has one, so it is still free."""
        nonzero = {c.expr for c in premises.conditions if c.relation is not NOT_NEGATIVE}
        for equation in sorted(premises.equations, key=lambda own: own.size):
            open_leaves = equation.leaves.difference(self._values)
            if equation.size > _LARGEST_SOLVED or not open_leaves:
                continue
            for leaf in leaves_of(open_leaves - curved_leaves(equation))[::-1]:
                parts = affine_parts(equation, leaf)
                if parts and is_unit(parts.slope, nonzero):
                    self._values[leaf] = self._value(parts.root)
                    break

    def _value(self, expr: Expr) -> int:
        """Raises ValueError at a division by 0."""
        found = self._values.get(expr)
        if found is None:
            found = self._values[expr] = self._computed(expr) % _PRIME
        return found

    def _computed(self, expr: Expr) -> int:
        if type(expr) is Sum:
            return sum(map(self._value, expr.args))
        if type(expr) is Product:
            found = 1
            for factor in expr.args:
                found = found * self._value(factor) % _PRIME
            return found
        if type(expr) is Rational:
            return _residue(expr.value)
        if type(expr) is Power and expr.exponent.whole is not None:
            return pow(self._value(expr.base), expr.exponent.whole, _PRIME)
        if is_call(expr, EXP) and (own := self._exponential(expr.args[0])):
            return own
        if not expr.args:
            return self._draw(expr)
        name = (
            expr.function
            if isinstance(expr, Call)
            else (expr.name, expr.orders)
            if isinstance(expr, Arbitrary)
            else Power
        )
        return self._draw((name, *map(self._value, expr.args)))

    def _exponential(self, exponent: Expr) -> int | None:
        """exp(2*a - b) as exp(a)^2/exp(b)."""
        form, found = linear_form(exponent), 1
        if form is None or any(weight.denominator != 1 for weight in form.values()):
            return None
        for leaf, weight in form.items():
            found = found * pow(self._draw((EXP, leaf)), int(weight), _PRIME) % _PRIME
        return found


def _residue(value: Fraction | int) -> int:
    return value.numerator * pow(value.denominator, -1, _PRIME) % _PRIME
