"""Whole powers of a complex number by their recurrence, z^(n + 1) = z*z^n, as in a Fourier mode.

The real and imaginary parts of z^n hold the angle of z, which is a conditional. Its cosine and sine
are plain, and a recurrence needs no more, so the angle itself may be any number.
"""

from functools import cache
from itertools import product

from verifier.expressions.complexes import Parts, any_argument
from verifier.expressions.conditions import linear_form
from verifier.expressions.functions import COS, JUMP, SIN, is_call
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import HALF, ONE, ZERO, Expr, Product, Sum, multiply, parameter, walk

_MOST_SWITCHES, _MOST_STEPS = 4, 12


def by_recurrence(expr: Expr) -> Expr:
    """A formula with new parameters, which equals this one if they are the angles of its bases."""
    base_of, angles = cache(_base_of), dict[Parts, Expr]()

    def rule(part: Expr) -> Expr:
        if not is_call(part, COS, SIN):
            return part
        angle = part.args[0]
        factors = angle.args if isinstance(angle, Product) else (angle,)
        for place, base in enumerate(map(base_of, factors)):
            exponent = multiply(*factors[:place], *factors[place + 1 :])
            steps = (linear_form(exponent) or {}).get(ONE, 0) if base else 0
            if base and steps.denominator == 1 and abs(steps) <= _MOST_STEPS:
                rest = (exponent - steps) * angles.setdefault(
                    base, parameter(f"(angle {len(angles)})")
                )
                cosine, sine = COS(rest), SIN(rest)
                c, s = (own / base.norm**HALF for own in (base if steps > 0 else base.conjugate))
                for _ in range(abs(int(steps))):
                    cosine, sine = cosine * c - sine * s, sine * c + cosine * s
                return cosine if is_call(part, COS) else sine
        return part

    return Rewriter(rule)(expr)


def _base_of(angle: Expr) -> Parts | None:
    """The number whose angle this is, if building that angle gives the very same formula."""
    jumps = [z.args[0] for z in walk(angle) if is_call(z, JUMP)] if isinstance(angle, Sum) else []
    if len(jumps) > _MOST_SWITCHES:
        return None
    candidates = (Parts(*own) for own in product([*jumps, ZERO], jumps))
    return next((z for z in candidates if any_argument(z) is angle), None)
