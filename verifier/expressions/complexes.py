"""Real and imaginary parts. All symbols are real but one, which stands for the imaginary unit.

A logarithm, or a power that is not whole, of a complex number z takes the principal branch, with
arg z = 2 atan(im z/(|z| + re z)). Unless the exponent is whole in the indices, it has no value on
the negative real axis.
"""

from collections.abc import Callable
from functools import lru_cache, reduce
from typing import NamedTuple

from verifier.errors import FormulaError
from verifier.expressions.conditionals import conditional, indicator
from verifier.expressions.conditions import Condition, domain, is_integer_valued, sign_by_shape
from verifier.expressions.functions import (
    ATAN,
    COS,
    COSH,
    EXP,
    LOG,
    SECH,
    SIN,
    SINH,
    TAN,
    TANH,
    Spelling,
    is_call,
)
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import (
    HALF,
    ONE,
    ZERO,
    Call,
    Expr,
    Function,
    Power,
    Product,
    Rational,
    Relation,
    Sum,
    add,
    as_integer,
    multiply,
    parameter,
    pi,
    rebuild,
)

UNIT = parameter("(I)")


class Parts(NamedTuple):
    real: Expr
    imaginary: Expr = ZERO

    @property
    def joined(self) -> Expr:
        return self.real + UNIT * self.imaginary

    @property
    def conjugate(self) -> "Parts":
        return Parts(self.real, _total(*(-term for term in _terms(self.imaginary))))

    @property
    def norm(self) -> Expr:
        """The square of the modulus."""
        return self.real**2 + self.imaginary**2


def is_real(expr: Expr) -> bool:
    """Whether a formula is real by its form. False does not prove that it is not."""
    return parts(expr).imaginary is ZERO


def real_value(expr: Expr, what: str) -> Expr:
    if not is_real(expr):
        raise FormulaError(f"{what} must be real; take re(...), im(...) or abs(...)")
    return parts(expr).real


def real_condition(expr: Expr, relation: Relation) -> Condition:
    """A condition in real terms. Of complex numbers one can only say that they differ."""
    if relation is Relation.NONZERO and not is_real(expr):
        return Condition(parts(expr).norm, relation)
    return Condition(real_value(expr, "each side of an inequality"), relation)


@lru_cache(maxsize=20_000)
def parts(expr: Expr) -> Parts:
    """Raises FormulaError where a complex number is given to a function of real ones."""
    if UNIT not in expr.leaves:
        return Parts(expr)
    if expr is UNIT:
        return Parts(ZERO, ONE)
    args = list(map(parts, expr.args))
    if isinstance(expr, Sum):
        return Parts(_total(*(z.real for z in args)), _total(*(z.imaginary for z in args)))
    if isinstance(expr, Product):
        return _product(args)
    if isinstance(expr, Power):
        return _power(*args)
    if all(z.imaginary is ZERO for z in args):
        return Parts(rebuild(expr, [z.real for z in args]))
    if isinstance(expr, Call) and expr.function in _RULES:
        return _RULES[expr.function](args[0])
    name = expr.function.name if isinstance(expr, Call) else "an arbitrary function"
    raise FormulaError(f"{name} takes real arguments only; give it re(...), im(...) or abs(...)")


def _terms(expr: Expr) -> tuple[Expr, ...]:
    return expr.args if isinstance(expr, Sum) else (expr,)


def _total(*summands: Expr) -> Expr:
    """Opposite terms cancel, so that z + conj(z) is seen to be real."""
    kept: list[Expr] = []
    for term in (term for summand in summands for term in _terms(summand)):
        # A term that can be undefined stays, for it takes part in the domain.
        if -term in kept and not domain([term]):
            kept.remove(-term)
        else:
            kept.append(term)
    return add(*kept)


def _times(a: Parts, b: Parts) -> Parts:
    return Parts(
        a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real
    )


def _product(factors: list[Parts]) -> Parts:
    """Conjugates are paired first, so that z*conj(z) is seen to be real."""
    reals, others = list[Expr](), list[Parts]()
    for factor in factors:
        if factor.imaginary is ZERO:
            reals.append(factor.real)
        elif partners := [z for z in others if z == factor.conjugate or z.conjugate == factor]:
            others.remove(partners[0])
            reals.append(factor.norm)
        else:
            others.append(factor)
    return reduce(_times, others, Parts(multiply(*reals)))


def _inverse(z: Parts) -> Parts:
    return Parts(z.real / z.norm, -z.imaginary / z.norm)


def _power(base: Parts, exponent: Parts) -> Parts:
    if base.imaginary is ZERO and exponent.imaginary is ZERO:
        return Parts(base.real**exponent.real)
    whole = as_integer(exponent.real) if exponent.imaginary is ZERO else None
    if whole is not None and whole < 0:
        return _inverse(_whole_power(base, -whole))
    if whole is not None:
        return _whole_power(base, whole)
    if exponent.imaginary is not ZERO:
        return _exp(_times(exponent, _log(base)))
    size = base.norm ** (exponent.real / 2)
    turn = any_argument(base) if is_integer_valued(exponent.real) else _argument(base)
    angle = exponent.real * turn
    return Parts(size * COS(angle), size * SIN(angle))


def _whole_power(z: Parts, k: int) -> Parts:
    if k < 2:
        return z if k else Parts(ONE)
    half = _whole_power(z, k // 2)
    square = Parts(half.real**2 - half.imaginary**2, 2 * half.real * half.imaginary)
    return _times(square, z) if k % 2 else square


def _argument(z: Parts) -> Expr:
    if isinstance(z.real, Rational) and z.real.value > 0:
        return ATAN(z.imaginary / z.real)
    return 2 * ATAN(z.imaginary / (z.norm**HALF + z.real))


def any_argument(z: Parts) -> Expr:
    """The angle of z, on the negative real axis too."""
    if is_call(turn := _argument(z), ATAN):
        return turn
    on_axis = conditional(indicator(Condition(z.real, Relation.POSITIVE)), ZERO, pi)
    return conditional(indicator(Condition(z.imaginary, Relation.NONZERO)), turn, on_axis)


def _exp(z: Parts) -> Parts:
    return Parts(EXP(z.real) * COS(z.imaginary), EXP(z.real) * SIN(z.imaginary))


def _log(z: Parts) -> Parts:
    return Parts(LOG(z.real)) if z.imaginary is ZERO else Parts(LOG(z.norm) / 2, _argument(z))


def _sin(z: Parts) -> Parts:
    return Parts(SIN(z.real) * COSH(z.imaginary), COS(z.real) * SINH(z.imaginary))


def _cos(z: Parts) -> Parts:
    return Parts(COS(z.real) * COSH(z.imaginary), -SIN(z.real) * SINH(z.imaginary))


def _sinh(z: Parts) -> Parts:
    return Parts(SINH(z.real) * COS(z.imaginary), COSH(z.real) * SIN(z.imaginary))


def _cosh(z: Parts) -> Parts:
    return Parts(COSH(z.real) * COS(z.imaginary), SINH(z.real) * SIN(z.imaginary))


_RULES: dict[Function, Callable[[Parts], Parts]] = {
    EXP: _exp,
    LOG: _log,
    SIN: _sin,
    COS: _cos,
    SINH: _sinh,
    COSH: _cosh,
    TAN: lambda z: _times(_sin(z), _inverse(_cos(z))),
    TANH: lambda z: _times(_sinh(z), _inverse(_cosh(z))),
    SECH: lambda z: _inverse(_cosh(z)),
}


def modulus(z: Expr) -> Expr:
    return parts(z).norm ** HALF


def without_idle_roots(expr: Expr) -> Expr:
    """abs(z)^2 is a polynomial, and has a derivative at z = 0."""

    def rule(part: Expr) -> Expr:
        if isinstance(part, Power) and isinstance(root := part.base, Power):
            whole = as_integer(part.exponent)
            if whole and whole % 2 == 0 and root.exponent is HALF and sign_by_shape(root.base):
                return root.base ** (whole // 2)
        return part

    return Rewriter(rule)(expr)


def _conjugate(z: Expr) -> Expr:
    return parts(z).conjugate.joined


COMPLEX_SPELLINGS = {
    "re": Spelling(lambda z: parts(z).real, is_made_up=True),
    "im": Spelling(lambda z: parts(z).imaginary, is_made_up=True),
    "conj": Spelling(_conjugate, is_made_up=True),
    "conjugate": Spelling(_conjugate, is_made_up=True),
}
