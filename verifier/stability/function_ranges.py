"""What is known of the value of a function, once it has become one more parameter."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    sign_by_shape,
)
from verifier.expressions.functions import COS, EXP, SIN, TANH, is_call
from verifier.expressions.tree import Expr, Pi, Power, pi

_BELOW_PI, _ABOVE_PI = Fraction(103993, 33102), Fraction(104348, 33215)


def range_of(expr: Expr, value: Expr, implies: Callable[[Condition], bool]) -> Iterator[Condition]:
    """Conditions that `value`, which stands for `expr`, meets under the assumptions."""

    def is_between(low: Fraction, high: Fraction) -> bool:
        """Whether the argument lies between two multiples of pi, with low <= 0 <= high."""
        z = expr.args[0]
        above = (Condition(z - low * own, POSITIVE) for own in (pi, _BELOW_PI))
        below = (Condition(high * own - z, POSITIVE) for own in (pi, _BELOW_PI))
        return any(map(implies, above)) and any(map(implies, below))

    if isinstance(expr, Pi):
        yield from (Condition(z, POSITIVE) for z in (value, value - _BELOW_PI, _ABOVE_PI - value))
    elif sign := sign_by_shape(expr):
        yield Condition(value, sign)
    if is_call(expr, EXP):
        is_strict = implies(Condition(expr.args[0], NONZERO))
        yield Condition((value - 1) * expr.args[0], POSITIVE if is_strict else NOT_NEGATIVE)
    if is_call(expr, SIN, COS, TANH):
        yield Condition(1 - value**2, NOT_NEGATIVE)
    if is_call(expr, COS) and is_between(Fraction(-1, 2), Fraction(1, 2)):
        yield Condition(value, POSITIVE)
    if is_call(expr, SIN) and is_between(Fraction(0), Fraction(1)):
        yield Condition(value, POSITIVE)
    if is_call(expr, TANH) and implies(Condition(expr.args[0], POSITIVE)):
        yield Condition(value, POSITIVE)
    if isinstance(expr, Power) and implies(Condition(expr.base, POSITIVE)):
        yield Condition(value, POSITIVE)
