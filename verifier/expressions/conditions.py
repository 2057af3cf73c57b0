"""Inequalities, and those that an expression needs in order to have a real value."""

from collections.abc import Callable, Container, Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import prod
from typing import NamedTuple

from verifier import effort
from verifier.errors import Undecided
from verifier.expressions.functions import facts, has_kink
from verifier.expressions.tree import (
    ONE,
    Arbitrary,
    Call,
    Expr,
    Index,
    Power,
    Product,
    Rational,
    Relation,
    Sum,
    Symbol,
    Variable,
    as_integer,
    is_divisor,
    leaves_of,
    walk,
)

POSITIVE, NOT_NEGATIVE, NONZERO = Relation.POSITIVE, Relation.NOT_NEGATIVE, Relation.NONZERO


class Condition(NamedTuple):
    """`expr relation 0`."""

    expr: Expr
    relation: Relation

    def map(self, change: Callable[[Expr], Expr]) -> "Condition":
        return Condition(change(self.expr), self.relation)

    def __str__(self) -> str:
        return f"{self.expr} {self.relation} 0"


def _degree_in_indices(expr: Expr) -> int | None:
    if isinstance(expr, (Rational, Index)):
        return int(isinstance(expr, Index))
    degrees = [d for arg in expr.args if (d := _degree_in_indices(arg)) is not None]
    if len(degrees) < len(expr.args):
        return None
    if isinstance(expr, (Sum, Product)):
        return max(degrees) if isinstance(expr, Sum) else sum(degrees)
    whole = as_integer(expr.args[1]) if isinstance(expr, Power) else None
    return degrees[0] * whole if whole is not None and whole > 0 else None


@lru_cache(maxsize=2_000)
def is_integer_valued(expr: Expr) -> bool:
    """Whether this is a polynomial in the indices that takes whole values, such as n*(n + 1)/2.

    Only to such an exponent may a negative number be raised. A polynomial of degree d takes whole
    values everywhere if it does on 0, ..., d in each index (by Newton's difference formula).
    """
    degree = _degree_in_indices(expr)
    if degree is None:
        return False
    if all(part.value.denominator == 1 for part in walk(expr) if isinstance(part, Rational)):
        return True
    indices = leaves_of([expr])
    if (
        degree > effort.MOST_EXPONENT_DEGREE
        or (degree + 1) ** len(indices) > effort.MOST_EXPONENT_TEST_POINTS
    ):
        raise Undecided(f"the degree of the exponent {expr} is too high to tell if it is whole")
    return all(
        _polynomial_value(expr, dict(zip(indices, point, strict=True))).denominator == 1
        for point in product(range(degree + 1), repeat=len(indices))
    )


def _polynomial_value(expr: Expr, indices: dict[Expr, int]) -> Fraction:
    if not expr.args:
        return Fraction(expr.value if isinstance(expr, Rational) else indices[expr])
    args = [_polynomial_value(arg, indices) for arg in expr.args]
    if isinstance(expr, Power):
        return args[0] ** args[1].numerator
    return Fraction(sum(args) if isinstance(expr, Sum) else prod(args))


@lru_cache(maxsize=20_000)
def sign_by_shape(expr: Expr) -> Relation | None:
    """POSITIVE or NOT_NEGATIVE for such as 1 + (a - b)^2, which multiplying out would hide."""
    if isinstance(expr, Rational):
        return POSITIVE if expr.value > 0 else None
    if isinstance(expr, Call):
        return facts(expr.function).sign
    if isinstance(expr, Power):
        whole, exponent = as_integer(expr.args[1]), expr.args[1]
        if isinstance(exponent, Rational) and (whole is None or whole % 2 == 0):
            return POSITIVE if exponent.value < 0 else sign_by_shape(expr.args[0]) or NOT_NEGATIVE
        return sign_by_shape(expr.args[0])
    if not isinstance(expr, (Sum, Product)) or not all(map(sign_by_shape, expr.args)):
        return None
    strict = (sign_by_shape(arg) == POSITIVE for arg in expr.args)
    return POSITIVE if (any if isinstance(expr, Sum) else all)(strict) else NOT_NEGATIVE


def is_unit(expr: Expr, nonzero: Container[Expr]) -> bool:
    """Whether its form shows that it is not 0 wherever it has a value."""
    if expr in nonzero or is_divisor(expr) or sign_by_shape(expr) == POSITIVE:
        return True
    if isinstance(expr, Product):
        return all(is_unit(factor, nonzero) for factor in expr.args)
    if isinstance(expr, Power):
        return is_unit(expr.base, nonzero)
    return isinstance(expr, Rational) and expr.value != 0


def own_condition(expr: Expr) -> Condition | None:
    """What the outermost operation asks of its first argument."""
    if isinstance(expr, Call):
        needs = facts(expr.function).domain
        return Condition(*needs(expr.arg)) if needs else None
    if not isinstance(expr, Power):
        return None
    base, exponent = expr.args
    if not isinstance(exponent, Rational):
        return Condition(base, NONZERO if is_integer_valued(exponent) else POSITIVE)
    if exponent.value.denominator == 1:
        return Condition(base, NONZERO) if exponent.value < 0 else None
    return Condition(base, POSITIVE if exponent.value < 0 else NOT_NEGATIVE)


def domain(exprs: Iterable[Expr]) -> list[Condition]:
    """The conditions for all of `exprs` to be real, inner ones before those that rely on them."""
    found = [own_condition(part) for part in walk(*exprs) if type(part) in (Power, Call)]
    return list(dict.fromkeys(filter(None, found)))


@lru_cache(maxsize=5_000)
def _domain_of(expr: Expr) -> tuple[Condition, ...]:
    return tuple(domain([expr]))


def with_domain(conditions: Iterable[Condition]) -> list[Condition]:
    """The conditions, each after those under which it makes sense."""
    complete = [c for given in conditions for c in (*_domain_of(given.expr), given)]
    return list(dict.fromkeys(complete))


def is_extent(condition: Condition) -> bool:
    """Whether it says which lattice points exist, as i <= N does and a > sin(n) does not."""
    leaves = condition.expr.leaves
    indices = [z for z in leaves if isinstance(z, Index)]
    if not indices or any(isinstance(z, Variable) for z in leaves):
        return False
    calls = (part for part in walk(condition.expr) if isinstance(part, (Call, Arbitrary)))
    return len(indices) == len(leaves) or all(map(has_kink, calls))


Form = dict[Expr, Fraction | int]
"""A coefficient for each symbol, and the constant under ONE. Whole ones are ints, for speed."""


def linear_form(expr: Expr) -> Form | None:
    """The rational coefficient of each symbol, or None if the expression is not so linear."""
    found = _linear_form(expr)
    return None if found is None else found.copy()


@lru_cache(maxsize=20_000)
def _linear_form(expr: Expr) -> Form | None:
    form: Form = {}
    pending: list[tuple[Expr, Fraction | int]] = [(expr, 1)]
    while pending:
        part, weight = pending.pop()
        if type(part) is Sum:
            pending += [(arg, weight) for arg in part.args]
        elif type(part) is Product and len(part.args) == 2 and type(part.args[0]) is Rational:
            pending.append((part.args[1], weight * part.args[0].plain))
        elif type(part) is Rational:
            form[ONE] = form.get(ONE, 0) + weight * part.plain
        elif isinstance(part, Symbol):
            form[part] = form.get(part, 0) + weight
        else:
            return None
    return {key: weight for key, weight in form.items() if weight}
