"""What sampling can say where exact algebra left a remainder."""

from collections.abc import Sequence

from flint import arb

from verifier.errors import NoValue, TooFine
from verifier.expressions.substituting import choosing_functions
from verifier.expressions.tree import Expr, leaves_of
from verifier.numeric.balls import as_fraction, bits_for, is_exact, is_nonzero
from verifier.numeric.points import Certified, Point

HARD_LOOK_BITS = 12_000
_MOST_BITS = 400_000


def examine(
    point: Certified, forms: Sequence[Expr], digits: int, least_bits: int = 0
) -> tuple[Expr, int] | None:
    """A form that is certainly not zero and the precision that shows it, or None if all is zero.

    The forms are equal at the point. The precision grows with the spread between the sizes of
    the values met, so that a tiny term cannot hide under the rounding of a large one.
    """
    bits = bits_for(digits)
    while True:
        at = point.at(bits)
        values = [at(form) for form in forms]
        for form, value in zip(forms, values, strict=True):
            if is_nonzero(value):
                return form, bits
        if any(is_exact(value) for value in values):
            return None
        needed = max(bits_for(digits) + 4 * at.spread(), least_bits)
        if needed < _MOST_BITS and bits > needed and arb(values[-1]).rad() < arb(2) ** -needed:
            return None
        if bits >= _MOST_BITS:
            raise TooFine
        bits = min(max(2 * bits, needed * 5 // 4 + 64), _MOST_BITS)


def mpmath_agrees(point: Point, goal: Expr, digits: int) -> bool:
    """Whether mpmath, on its own, finds the goal to be zero to `digits` digits."""
    from verifier.numeric.columns import Columns, from_fraction, is_real, size

    at = point.at(bits_for(digits))
    at(goal)
    bits = 2 * bits_for(digits) + 2 * at.spread()
    at, goal = point.at(bits), choosing_functions(point.formulas)(goal)
    try:
        leaves = {z: [from_fraction(as_fraction(at(z)), bits)] for z in leaves_of([goal])}
    except NoValue:
        return False
    (relative,) = Columns(bits, leaves.__getitem__).relative(goal)
    return is_real(relative) and size(relative) < -digits * 3.33
