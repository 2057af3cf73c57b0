"""Roots and moduli of what is 0 on a whole region, as max(h, 0) is.

The chain rule divides by that 0, so the derivative would have no value on the region, and nothing
would be asked there. But the function is constant there, and its derivative is 0. So f(z) is
written as f(z + c) - c, where c is 1 on the region and 0 elsewhere.
"""

from functools import lru_cache
from typing import NamedTuple

from verifier.errors import TooLarge
from verifier.exact.flat_regions import switch_of, where_flat
from verifier.expressions.conditions import POSITIVE, sign_by_shape
from verifier.expressions.functions import ABS, SIGN, is_call
from verifier.expressions.substituting import Rewriter, substitute
from verifier.expressions.tree import ZERO, Expr, Power, Rational, rebuild, walk

_MOST_CASES_OF_A_MODULUS = 2**3
_LARGEST_MODULUS = 200


class Differentiable(NamedTuple):
    expr: Expr
    """The same function, with a derivative on each region that was examined."""
    unexamined: frozenset[Expr]
    """The roots and moduli in it that have too many kinks inside."""


@lru_cache(maxsize=256)
def differentiable(expr: Expr, with_moduli: bool = True) -> Differentiable:
    """Without `with_moduli`, a modulus that needs such a c counts as unexamined."""
    unexamined: set[Expr] = set()

    def flat_part(part: Expr) -> Expr:
        z = part.args[0]
        if _is_root(part):
            return where_flat(z)
        if z.size > _LARGEST_MODULUS and any(map(switch_of, walk(z))):
            raise TooLarge
        flat = where_flat(z, _MOST_CASES_OF_A_MODULUS)
        if flat is not ZERO and not with_moduli:
            raise TooLarge
        return flat

    def rule(part: Expr) -> Expr:
        if not (is_call(part, ABS) or _is_root(part)) or sign_by_shape(part.args[0]) is POSITIVE:
            return part
        try:
            flat = flat_part(part)
        except TooLarge:
            unexamined.add(part)
            return part
        return part if flat is ZERO else rebuild(part, [part.args[0] + flat, *part.args[1:]]) - flat

    return Differentiable(Rewriter(rule)(expr), frozenset(unexamined))


def _is_root(expr: Expr) -> bool:
    exponent = expr.exponent if isinstance(expr, Power) else None
    return isinstance(exponent, Rational) and 0 < exponent.value < 1


def with_signs(found: Differentiable) -> Expr | None:
    """With each unexamined abs(z) as sign(z)*z, whose derivative has a value everywhere.

    That is wrong on the kink, so it serves proofs only. None if a root is unexamined.
    """
    if not all(is_call(part, ABS) for part in found.unexamined):
        return None
    values: dict[Expr, Expr] = {}
    for part in (part for part in walk(found.expr) if part in found.unexamined):
        z = substitute(part.args[0], values)
        values[part] = SIGN(z) * z
    return substitute(found.expr, values)
