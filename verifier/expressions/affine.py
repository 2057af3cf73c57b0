"""Expressions of the form a*z + b, as far as their trees show it."""

from functools import lru_cache
from typing import NamedTuple

from verifier.expressions.tree import MINUS_ONE, ONE, ZERO, Expr, Product, Sum, add, multiply, power


class Affine(NamedTuple):
    """slope*z + rest, which is zero at `root` if the slope is not."""

    slope: Expr
    rest: Expr
    root: Expr


@lru_cache(maxsize=20_000)
def affine_parts(expr: Expr, leaf: Expr) -> Affine | None:
    found = _split(expr, leaf)
    if found is None:
        return None
    slope, rest = found
    return Affine(slope, rest, multiply(MINUS_ONE, rest, power(slope, MINUS_ONE)))


@lru_cache(maxsize=20_000)
def curved_leaves(expr: Expr) -> frozenset[Expr]:
    """Those for which `affine_parts` finds nothing, without building the parts for the others."""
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


def _split(expr: Expr, leaf: Expr) -> tuple[Expr, Expr] | None:
    if expr is leaf:
        return ONE, ZERO
    if not isinstance(expr, (Sum, Product)):
        return None
    inner: list[Expr] = []
    others: list[Expr] = []
    for arg in expr.args:
        (inner if leaf in arg.leaves else others).append(arg)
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


def is_affine(expr: Expr, leaf: Expr) -> bool:
    """By its form, so that the value 0 is within its domain."""
    inner = [arg for arg in expr.args if leaf in arg.leaves]
    if isinstance(expr, Sum) or (isinstance(expr, Product) and len(inner) == 1):
        return all(is_affine(arg, leaf) for arg in inner)
    return expr is leaf
