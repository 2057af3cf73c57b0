"""Roots and moduli of what is 0 on a whole region, as max(h, 0) is.

The chain rule divides by that 0, so the derivative would have no value on the region, and nothing
would be asked there. But the function is constant there, and its derivative is 0. So f(z) is
written as f(z + c) - c, where c is 1 on the region and 0 elsewhere.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import POSITIVE, sign_by_shape
from verifier.expressions.functions import ABS, JUMP, SIGN, is_call
from verifier.expressions.substituting import Rewriter, replacing, substitute
from verifier.expressions.tree import HALF, ONE, ZERO, Expr, Power, Rational, add, rebuild, walk

_MOST_CASES_OF_A_ROOT, _MOST_CASES_OF_A_MODULUS = 2**8, 2**3
_LARGEST_MODULUS = 200


class Differentiable(NamedTuple):
    expr: Expr
    """The same function, with a derivative on each region that was examined."""
    unexamined: frozenset[Expr]
    """The roots and moduli in it that have too many kinks inside."""


@lru_cache(maxsize=256)
def differentiable(expr: Expr) -> Differentiable:
    unexamined: set[Expr] = set()

    def rule(part: Expr) -> Expr:
        is_modulus = is_call(part, ABS)
        if not (is_modulus or _is_root(part)) or sign_by_shape(z := part.args[0]) is POSITIVE:
            return part
        try:
            if is_modulus and z.size > _LARGEST_MODULUS and any(map(_switch_of, walk(z))):
                raise TooLarge
            flat = where_flat(z, _MOST_CASES_OF_A_MODULUS if is_modulus else _MOST_CASES_OF_A_ROOT)
        except TooLarge:
            unexamined.add(part)
            return part
        return part if flat is ZERO else rebuild(part, [z + flat, *part.args[1:]]) - flat

    return Differentiable(Rewriter(rule)(expr), frozenset(unexamined))


def where_flat(z: Expr, most: int = _MOST_CASES_OF_A_ROOT) -> Expr:
    """1 on the open regions between its kinks where z is 0, and else 0. Raises TooLarge."""
    kinks = [own for own in walk(z) if own.leaves and _switch_of(own)]
    return add(*_flat_regions(z, kinks, {}, most)) if kinks else ZERO


def _is_root(expr: Expr) -> bool:
    exponent = expr.exponent if isinstance(expr, Power) else None
    return isinstance(exponent, Rational) and 0 < exponent.value < 1


def _switch_of(expr: Expr) -> Expr | None:
    """What changes sign at a kink. The root of a square is a modulus."""
    if is_call(expr, ABS, JUMP):
        return expr.args[0]
    is_of_power = isinstance(expr, Power) and expr.exponent is HALF and isinstance(expr.base, Power)
    return expr.args[0].args[0] if is_of_power and expr.args[0].args[1].whole == 2 else None


def _flat_regions(
    z: Expr, kinks: Sequence[Expr], values: Mapping[Expr, Expr], most: int
) -> Iterator[Expr]:
    """The indicator of each open region where z is 0. Inner kinks go first. Raises TooLarge."""
    put, field = replacing(values), Field()
    try:
        if values and field.is_zero(put(z)):
            yield ONE
            return
        switches = (_switch_of(kink) for kink in kinks if kink not in values)
        switch = next((w for w in switches if w and not field.is_zero(put(w))), None)
    except NoValue:  # These sides do not occur together, or the equation has no value there.
        return
    if switch is None:
        return
    if most == 1:
        raise TooLarge
    for side in (switch, -switch):
        own = {JUMP(side): ONE, JUMP(-side): ZERO}
        own |= dict.fromkeys([ABS(side), ABS(-side), (switch**2) ** HALF], put(side))
        regions = _flat_regions(z, kinks, {**values, **own}, most // 2)
        yield from (JUMP(side) * region for region in regions)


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
