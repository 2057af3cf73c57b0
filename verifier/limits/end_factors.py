"""Whether the first terms of some equations are given conditions, up to a factor."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from verifier.errors import NoValue
from verifier.exact.field import Field
from verifier.expressions.derivatives import jacobian
from verifier.expressions.linear import cofactor, determinant
from verifier.expressions.space import Space
from verifier.expressions.tree import Expr, add, leaves_of


class Proportion(NamedTuple):
    determinant: Expr
    pivots: list[Expr]
    """Where none of these is 0, the factor is finite and can be undone."""


def factors_between(
    field: Field, space: Space, terms: Sequence[Expr], conditions: Sequence[Expr]
) -> Iterator[Proportion]:
    """Each is a matrix M with terms = M * conditions, and a square part of M that is regular."""
    for matrix in _matrices(field, space, terms, conditions):
        poles = [p for row in matrix for m in row for p in pivots_of(field, m, poles_only=True)]
        for square in combinations(matrix, len(conditions)):
            if not field.is_zero(volume := determinant(list(square))):
                yield Proportion(volume, [*pivots_of(field, volume), *poles])


def pivots_of(field: Field, expr: Expr, poles_only: bool = False) -> list[Expr]:
    """The factors above and below the line that may be 0."""
    value = field.value(expr)
    sides = (value.bottom,) if poles_only else (value.top, value.bottom)
    factors = (factor for side in sides for factor, _ in field.ring.factor(side)[1])
    return [field.write.polynomial(f) for f in factors if not field.signs.factor_is_nonzero(f)]


def _matrices(
    field: Field, space: Space, terms: Sequence[Expr], conditions: Sequence[Expr]
) -> Iterator[list[list[Expr]]]:
    if len(conditions) == 1:
        if not field.is_zero(conditions[0]):
            yield [[field.simplified(term / conditions[0])] for term in terms]
        return
    places = range(len(conditions))
    for chosen in combinations(filter(space.as_derivative, leaves_of(conditions)), len(places)):
        slopes = jacobian(conditions, chosen)
        with suppress(NoValue):
            matrix = [
                [
                    field.simplified(
                        add(*(row[j] * cofactor(slopes, i, j) for j in places))
                        / determinant(slopes)
                    )
                    for i in places
                ]
                for row in jacobian(terms, chosen)
            ]
            made = (add(*(m * c for m, c in zip(row, conditions, strict=True))) for row in matrix)
            if all(field.is_zero(a - b) for a, b in zip(terms, made, strict=True)):
                yield matrix
