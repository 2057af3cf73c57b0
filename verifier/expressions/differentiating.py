"""Derivatives of expression trees."""

from collections.abc import Callable
from functools import lru_cache

from verifier.expressions.tree import (
    ARBITRARY,
    CALL,
    LEAF_KINDS,
    ONE,
    POWER,
    PRODUCT,
    SIGN,
    SUM,
    ZERO,
    Expr,
    add,
    arbitrary,
    call,
    leaves_of,
    multiply,
    power,
    walk,
)

_DERIVATIVES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "exp": lambda value, arg: value,
    "log": lambda value, arg: 1 / arg,
    "abs": lambda value, arg: value / arg,
    SIGN: lambda value, arg: ZERO,
    "sin": lambda value, arg: call("cos", arg),
    "cos": lambda value, arg: -call("sin", arg),
    "tan": lambda value, arg: 1 + value**2,
    "sinh": lambda value, arg: call("cosh", arg),
    "cosh": lambda value, arg: call("sinh", arg),
    "tanh": lambda value, arg: 1 - value**2,
    "sech": lambda value, arg: -value * call("tanh", arg),
    "atan": lambda value, arg: 1 / (1 + arg**2),
}


@lru_cache(maxsize=20_000)
def partial(expr: Expr, position: int) -> Expr:
    """The derivative of one operation with respect to its argument at `position`."""
    args = expr.args
    if expr.kind == SUM:
        return ONE
    if expr.kind == PRODUCT:
        return multiply(*args[:position], *args[position + 1 :])
    if expr.kind == POWER:
        base, exponent = args
        return expr * call("log", base) if position else exponent * power(base, exponent - 1)
    if expr.kind == CALL:
        return _DERIVATIVES[expr.data](expr, args[0])
    assert expr.kind == ARBITRARY
    name, orders = expr.data
    return arbitrary(name, args, tuple(k + (i == position) for i, k in enumerate(orders)))


def derive(expr: Expr, of_leaf: Callable[[Expr], Expr]) -> Expr:
    """Apply the derivation that sends each symbol to `of_leaf(symbol)`."""
    done: dict[Expr, Expr] = {}
    for part in walk(expr):
        if part.kind in LEAF_KINDS:
            done[part] = of_leaf(part)
        else:
            changes = [done[arg] for arg in part.args]
            if part.kind != SUM:
                changes = [partial(part, i) * c for i, c in enumerate(changes) if c is not ZERO]
            done[part] = add(*changes)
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
                    share = weight if part.kind == SUM else weight * partial(part, position)
                    shares.setdefault(arg, []).append(share)
    return {leaf: add(*shares[leaf]) for leaf in leaves_of([expr])}
