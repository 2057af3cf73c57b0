"""Derivatives of expression trees."""

from collections.abc import Callable, Collection, Iterable
from functools import lru_cache
from typing import assert_never

from verifier.expressions.functions import LOG, facts
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Arbitrary,
    Call,
    Expr,
    Orders,
    Pi,
    Power,
    Product,
    Rational,
    Sum,
    Symbol,
    add,
    arbitrary,
    leaves_of,
    multiply,
    power,
    walk,
)


@lru_cache(maxsize=20_000)
def partial(expr: Expr, position: int) -> Expr:
    """The derivative of one operation with respect to its argument at `position`."""
    match expr:
        case Sum():
            return ONE
        case Product():
            return multiply(*expr.args[:position], *expr.args[position + 1 :])
        case Power(base=base, exponent=exponent):
            return expr * LOG(base) if position else exponent * power(base, exponent - 1)
        case Call():
            return facts(expr.function).derivative(expr, expr.arg)
        case Arbitrary():
            return arbitrary(expr.name, expr.args, raised(expr.orders, position))
        case Symbol() | Rational() | Pi():
            raise ValueError(f"{expr} has no argument")
    assert_never(expr)


def raised(orders: Orders, axis: int, by: int = 1) -> Orders:
    return Orders(tuple(k + by * (i == axis) for i, k in enumerate(orders)))


def lowered(orders: Orders) -> tuple[int, Orders]:
    """The first axis with a derivative, and the orders with one fewer there."""
    axis = next(i for i, order in enumerate(orders) if order)
    return axis, raised(orders, axis, -1)


def derive(expr: Expr, of_leaf: Callable[[Expr], Expr]) -> Expr:
    """Apply the derivation that sends each symbol to `of_leaf(symbol)`."""
    done: dict[Expr, Expr] = {}
    for part in walk(expr):
        if not part.args:
            done[part] = of_leaf(part) if isinstance(part, Symbol) else ZERO
            continue
        changes = []
        for position, arg in enumerate(part.args):
            if (change := done[arg]) is not ZERO:
                is_plain = type(part) is Sum
                changes.append(change if is_plain else multiply(partial(part, position), change))
        done[part] = add(*changes) if changes else ZERO
    return done[expr]


@lru_cache(maxsize=5_000)
def differentiate(expr: Expr, leaf: Expr) -> Expr:
    return derive(expr, lambda other: ONE if other is leaf else ZERO)


@lru_cache(maxsize=2_000)
def gradient(expr: Expr) -> dict[Expr, Expr]:
    """All first derivatives, in one backward sweep. Callers share the result and leave it alone."""
    shares: dict[Expr, list[Expr]] = {expr: [ONE]}
    for part in reversed(list(walk(expr))):
        if part.args and part.leaves:
            weight = add(*shares[part])
            for position, arg in enumerate(part.args):
                if arg.leaves:
                    share = weight if isinstance(part, Sum) else weight * partial(part, position)
                    shares.setdefault(arg, []).append(share)
    return {leaf: add(*shares[leaf]) for leaf in leaves_of([expr])}


def jacobian(exprs: Iterable[Expr], leaves: Collection[Expr]) -> list[list[Expr]]:
    return [[row.get(leaf, ZERO) for leaf in leaves] for row in map(gradient, exprs)]
