"""The places where a false claim may hide from random points, each as an expression to make 0."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil

from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition
from verifier.expressions.tree import (
    CALL,
    INDEX,
    NUMBER,
    PARAMETER,
    POWER,
    PRODUCT,
    SIGN,
    SUM,
    Expr,
    as_integer,
    is_divisor,
    leaves_of,
    walk,
)

_BESIDE = Fraction(1, 2**50)
_JUST_INSIDE = Fraction(1, 2**12)
_NEAR = 4
Level = Fraction | int
_AROUND_ZERO: tuple[Level, ...] = (-1, 1, 0, -_BESIDE, _BESIDE)
_KINKS: dict[str, tuple[Level, ...]] = {
    "abs": _AROUND_ZERO,
    SIGN: _AROUND_ZERO,
    "atan": (-2, 2),
    "tan": (-2, 2),
}
_QUADRANTS = (2, -2, 4)


@dataclass(frozen=True)
class Targets:
    kinks: tuple[Expr, ...]
    """Where the formulas change their form. These are visited however large the formulas are."""
    corners: tuple[Expr, ...]
    """Special values, edges and zeros of coefficients, the likeliest first."""


def targets_in(
    parts: Sequence[Expr], conditions: Sequence[Condition] = (), coefficients: bool = False
) -> Targets:
    """`parts` has every node of some formulas."""
    parts = [part for part in parts if part.leaves]
    strict = {expr for expr, relation in conditions if relation != NOT_NEGATIVE}
    kinks = [target for part in parts for target in _kinks(part)]
    kinks += [
        expr
        for expr, relation in conditions
        if relation == NOT_NEGATIVE and expr.leaves and not _is_made_of(expr, strict)
    ]
    corners = [part - k for part in parts if part.kind == PARAMETER for k in (0, 1, -1)]
    if coefficients:
        factors = (z for part in parts if part.kind == PRODUCT for z in part.args)
        corners += [z for z in factors if z.leaves and not _is_made_of(z, strict)]
    for expr, relation in conditions:
        if expr.leaves and relation == POSITIVE:
            corners.append(expr - _JUST_INSIDE)
        elif expr.leaves and relation == NONZERO:
            corners.append(expr + 1)
    for part in parts:
        if part.kind == CALL and part.data in ("sin", "cos"):
            corners += _levels(part.args[0], _QUADRANTS)
    return Targets(tuple(dict.fromkeys(kinks)), tuple(dict.fromkeys(corners)))


def _levels(expr: Expr, levels: Iterable[Level]) -> list[Expr]:
    return [expr - level for level in levels]


def _kinks(part: Expr) -> Iterator[Expr]:
    if part.kind == INDEX:
        yield from _levels(part, (0, 1))
    elif part.kind == CALL and part.data in _KINKS:
        yield from _levels(part.args[0], _KINKS[part.data])
    if _takes_a_root(part):
        # A root or a logarithm hides the sign of what is squared under it, as in sqrt((u - 5)^2).
        for base in _even_bases(part.args[0]):
            yield from _levels(base, _AROUND_ZERO)
        yield from _far_values(part.args[0])


def _far_values(radicand: Expr) -> list[Expr]:
    """Past the zeros of a square that is multiplied out, by Cauchy's bound on the roots."""
    if radicand.kind != SUM:
        return []
    sizes = [abs(part.data) for part in walk(radicand) if part.kind == NUMBER and part.data]
    far = ceil(2 * max([1, *sizes]) / min([1, *sizes]))
    return [z - k for z in leaves_of([radicand]) for k in (far, -far)] if far > _NEAR else []


def _takes_a_root(part: Expr) -> bool:
    if part.kind == POWER:
        return as_integer(part.args[1]) is None
    return part.kind == CALL and part.data == "log"


def _even_bases(expr: Expr) -> list[Expr]:
    factors = expr.args if expr.kind == PRODUCT else (expr,)
    powers = (z for z in factors if z.kind == POWER and z.args[0].leaves)
    return [z.args[0] for z in powers if (as_integer(z.args[1]) or 1) % 2 == 0]


def _is_made_of(expr: Expr, nonzero: set[Expr]) -> bool:
    """Whether it is a product of what cannot be 0, so that looking for its zeros is no use."""
    if expr in nonzero or not expr.leaves or is_divisor(expr):
        return True
    if expr.kind == PRODUCT:
        return all(_is_made_of(factor, nonzero) for factor in expr.args)
    if expr.kind == POWER:
        return _is_made_of(expr.args[0], nonzero)
    return expr.kind == CALL and expr.data == "exp"
