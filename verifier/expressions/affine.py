"""Expressions of the form a*z + b, as far as their trees show it."""

from functools import lru_cache
from typing import NamedTuple

from verifier.expressions.tree import ONE, ZERO, Expr, Product, Sum, add, multiply


class Affine(NamedTuple):
    """slope*z + rest, which is zero at `root` if the slope is not."""

    slope: Expr
    rest: Expr
    root: Expr


@lru_cache(maxsize=20_000)
def affine_parts(expr: Expr, leaf: Expr) -> Affine | None:
    found = _split(expr, leaf)
    return None if found is None else Affine(*found, -found[1] / found[0])


def _split(expr: Expr, leaf: Expr) -> tuple[Expr, Expr] | None:
    if expr is leaf:
        return ONE, ZERO
    if not isinstance(expr, (Sum, Product)):
        return None
    inner = [arg for arg in expr.args if leaf in arg.leaves]
    others = [arg for arg in expr.args if leaf not in arg.leaves]
    if isinstance(expr, Product) and len(inner) != 1:
        return None
    slopes, rests = [], []
    for arg in inner:
        found = _split(arg, leaf)
        if found is None:
            return None
        slopes.append(found[0])
        rests.append(found[1])
    if isinstance(expr, Sum):
        return add(*slopes), add(*rests, *others)
    return multiply(*others, *slopes), multiply(*others, *rests)
