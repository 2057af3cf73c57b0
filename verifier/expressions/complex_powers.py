"""Whole powers of a complex number by their recurrence, z^(n + 1) = z*z^n, as in a Fourier mode.

The real and imaginary parts of z^n hold the angle of z, which is a conditional. Its cosine and sine
are plain, and a recurrence needs no more, so the angle itself may be any number.
"""

from collections.abc import Iterator

from verifier.expressions.complexes import Parts, any_argument
from verifier.expressions.conditions import linear_form
from verifier.expressions.functions import COS, SIN, is_call
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import (
    HALF,
    ONE,
    Expr,
    Power,
    Product,
    Sum,
    multiply,
    parameter,
    walk,
)

_MOST_STEPS = 12


def by_recurrence(expr: Expr) -> Expr:
    """A formula with new parameters, which equals this one if they are the angles of its bases."""
    bases = {any_argument(z): z for z in _possible_bases(expr)}
    angles = {angle: parameter(f"(angle {k})") for k, angle in enumerate(bases)}

    def rule(part: Expr) -> Expr:
        factors = list(_factors(part.args[0])) if is_call(part, COS, SIN) else []
        if (angle := next((z for z in factors if z in bases), None)) is None:
            return part
        factors.remove(angle)
        base, exponent = bases[angle], multiply(*factors)
        steps = int((linear_form(exponent) or {}).get(ONE, 0))
        if abs(steps) > _MOST_STEPS:
            return part
        rest = (exponent - steps) * angles[angle]
        cosine, sine = COS(rest), SIN(rest)
        c, s = (own / base.norm**HALF for own in (base if steps > 0 else base.conjugate))
        for _ in range(abs(steps)):
            cosine, sine = cosine * c - sine * s, sine * c + cosine * s
        return cosine if is_call(part, COS) else sine

    return Rewriter(rule)(expr) if bases else expr


def _factors(expr: Expr) -> tuple[Expr, ...]:
    return expr.args if isinstance(expr, Product) else (expr,)


def _possible_bases(expr: Expr) -> Iterator[Parts]:
    """From the moduli (a^2 + b^2)^(n/2). A wrong guess does no harm: its angle does not occur."""
    for part in walk(expr):
        if isinstance(part, Power) and part.exponent.leaves and isinstance(part.base, Sum):
            roots = [
                z.base for z in part.base.args if isinstance(z, Power) and z.exponent.whole == 2
            ]
            if len(roots) == len(part.base.args) == 2:
                yield from (Parts(*roots), Parts(*roots[::-1]))
