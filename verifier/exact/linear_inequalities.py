"""Whether linear inequalities contradict each other, by Fourier-Motzkin elimination."""

from collections.abc import Iterable, Iterator, Mapping
from math import gcd
from typing import NamedTuple

from verifier import effort
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition

Key = tuple[tuple[int, int], ...]
"""A monomial, by the slots and powers of its generators."""
CONSTANT: Key = ()


class Inequality(NamedTuple):
    """The sum of weights times unknowns is not negative. The key `CONSTANT` stands for 1."""

    weights: frozenset[tuple[Key, int]]
    is_strict: bool


def inequality(weights: Mapping[Key, int], is_strict: bool) -> Inequality:
    common = gcd(*weights.values())
    return Inequality(frozenset((z, w // common) for z, w in weights.items() if w), is_strict)


def inequalities_of(field: Field, conditions: Iterable[Condition]) -> Iterator[Inequality]:
    """Each monomial counts as an unknown of its own, which can only let more points in."""
    ring = field.ring
    for condition in conditions:
        try:
            value = field.value(condition.expr)
        except (NoValue, TooLarge):
            continue
        if condition.relation is not NONZERO and value.bottom.is_constant():
            top = value.top * (1 if value.bottom.leading_coefficient() > 0 else -1)
            is_strict = condition.relation is POSITIVE
            if is_strict and all(ring.atoms[slot].is_index for slot in ring.degrees(top)):
                top, is_strict = top - 1, False  # It is a whole number.
            yield inequality({tuple(p.items()): weight for p, weight in ring.terms(top)}, is_strict)


def follows(field: Field, condition: Condition) -> bool:
    """Whether the field's conditions imply this one, also as a sum of several of them."""
    if field.implies(condition):
        return True
    sides = [condition.expr, -condition.expr][: 1 + (condition.relation is NONZERO)]
    opposite = POSITIVE if condition.relation is NOT_NEGATIVE else NOT_NEGATIVE
    contraries = ([*field.conditions, Condition(-side, opposite)] for side in sides)
    return any(contradict(inequalities_of(field, own)) for own in contraries)


def contradict(inequalities: Iterable[Inequality]) -> bool:
    """True is certain: a sum of them with positive weights is false. Too many give False."""
    rows = set(inequalities)
    while len(rows) <= effort.MOST_LINEAR_INEQUALITIES:
        tables = [(dict(row.weights), row.is_strict) for row in rows]
        for weights, is_strict in tables:
            if weights.keys() <= {CONSTANT} and weights.get(CONSTANT, 0) < is_strict:
                return True
        unknowns = sorted({z for weights, _ in tables for z in weights} - {CONSTANT})
        if not unknowns:
            return False
        z = min(unknowns, key=lambda z: sum(z in weights for weights, _ in tables))
        rows = {row for row in rows if z not in dict(row.weights)} | {
            inequality(
                {y: a[z] * b.get(y, 0) - b[z] * a.get(y, 0) for y in a.keys() | b.keys()}, s or t
            )
            for a, s in tables
            for b, t in tables
            if a.get(z, 0) > 0 > b.get(z, 0)
        }
    return False
