"""Functions of one parameter whose derivatives obey a linear recurrence.

If z, Vz, V^2 z, ... become linearly dependent, z(eps) is a sum of powers, exponentials and sines.
That covers terminating Lie series, affine fields and most integrals that triangular fields need.
"""

from collections.abc import Callable, Collection
from fractions import Fraction

from verifier.exact.field import Field
from verifier.exact.matrices import combination
from verifier.exact.quotients import Polynomial, Quotient
from verifier.expressions.differentiating import differentiate
from verifier.expressions.functions import COS, COSH, EXP, SIN, SINH
from verifier.expressions.substituting import substitute
from verifier.expressions.tree import HALF, ONE, ZERO, Expr, add, parameter

_MOST_ORDER = 10
_MOST_SIZE = 3_000
_TIME = parameter("(time)")


def by_recurrence(
    field: Field, start: Expr, derive: Callable[[Expr], Expr], varying: Collection[Expr]
) -> list[tuple[Expr, Callable[[Expr], Expr]]] | None:
    """Pairs (d, f) such that `start` has become sum(d*f(s)) after a time s of `derive`."""
    derivatives = [start]
    while len(derivatives) <= _MOST_ORDER and derivatives[-1].size < _MOST_SIZE:
        following = field.simplified(derive(derivatives[-1]))
        weights = combination(field, [following], [[d] for d in derivatives], varying)
        if weights is not None:
            functions = _fundamental_system(field, weights)
            return None if functions is None else list(zip(derivatives, functions, strict=True))
        derivatives.append(following)
    return None


def _fundamental_system(field: Field, weights: list[Expr]) -> list[Callable[[Expr], Expr]] | None:
    """The solutions of f^(n) = sum(weight*f^(k)) whose derivatives at 0 are the unit vectors."""
    order = len(weights)
    characteristic = _TIME**order - add(*(w * _TIME**k for k, w in enumerate(weights)))
    basis: list[Expr] = []
    for factor, multiplicity in field.ring.factor(field.value(characteristic).top)[1]:
        modes = _modes(field, factor)
        if modes is None:
            return None
        basis += [mode * _TIME**k for mode in modes for k in range(multiplicity)]
    columns = []
    for function in basis:
        columns.append([function])
        while len(columns[-1]) < order:
            columns[-1].append(differentiate(columns[-1][-1], _TIME))
    columns = [[substitute(entry, {_TIME: ZERO}) for entry in column] for column in columns]
    functions = []
    for k in range(order):
        shares = combination(field, [ONE if i == k else ZERO for i in range(order)], columns, ())
        if shares is None:
            return None
        functions.append(add(*(share * mode for share, mode in zip(shares, basis, strict=True))))
    return [lambda time, f=f: substitute(f, {_TIME: time}) for f in functions]  # type: ignore[misc]


def _modes(field: Field, factor: Polynomial) -> list[Expr] | None:
    """The real exponentials that belong to one factor of the characteristic polynomial."""
    *others, leading = field.ring.coefficients(factor, field.slot(_TIME))
    lower = [field.write.factored(Quotient.reduced(c, leading)) for c in others]
    if len(lower) < 2:
        return [EXP(-c * _TIME) for c in lower]
    if len(lower) > 2:
        return None
    middle = -lower[1] / 2
    discriminant = field.value(middle**2 - lower[0])
    sign = field.signs.of(discriminant).as_fraction()
    if sign is None:
        return None
    angle = square_root(field, discriminant.scaled(sign)) * _TIME
    functions = (COSH, SINH) if sign > 0 else (COS, SIN)
    return [EXP(middle * _TIME) * function(angle) for function in functions]


def square_root(field: Field, value: Quotient) -> Expr:
    """A root of either sign, so that a^2 gives a and not abs(a)."""
    outside = field.ring.one
    for factor, multiplicity in field.ring.factor_quotient(value)[1]:
        outside *= field.ring.whole(factor) ** int(Fraction(multiplicity, 2))
    return field.write.factored(outside) * field.write.factored(value / outside**2) ** HALF
