"""Combining the equations of a system until their first terms say different things.

A stage gives two equations that both start with w - u, and the differential equation shows only
in their difference. This is row reduction over the power series in the steps: a term that is a
combination of the first terms of other rows is removed with those rows. Each such step can be
undone, so the rows keep the solutions of the scheme.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from verifier.continuum.moving import MovingLattice
from verifier.continuum.truncation import Truncation, Truncator
from verifier.errors import Undecided
from verifier.exact.matrices import combination
from verifier.exact.quotients import Quotient
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr, add

_MOST_COMBINATIONS = 24


@dataclass(frozen=True)
class Row:
    equation: Expr
    """As the user wrote it, or a combination of such equations."""
    truncation: Truncation


def independent_rows(moving: MovingLattice, rows: Mapping[str, Row]) -> dict[str, Row]:
    truncator, rows = moving.truncator, dict(rows)
    for _ in range(_MOST_COMBINATIONS):
        reductions = ((label, _reduced(truncator, label, rows)) for label in reversed(rows))
        label, equation = next(((k, e) for k, e in reductions if e is not None), ("", None))
        if equation is None:
            return rows
        found = truncator.truncation(equation)
        if found is None:
            del rows[label]
        else:
            rows[label] = Row(equation, moving.along(label, found))
    raise Undecided("the first terms of the equations keep cancelling as they are combined")


def _reduced(truncator: Truncator, label: str, rows: Mapping[str, Row]) -> Expr | None:
    """The row without a part of its first term, if the other rows can remove one."""
    others = [row.truncation for k, row in rows.items() if k != label and row.truncation.regular]
    # A first term without the solution in it would cancel every term of every other row.
    has_values = truncator.case.space.has_dependent
    others = [row for row in others if has_values(truncator.coefficient(row.leading))]
    if not others:
        return None
    starts = [next(truncator.terms(other, [0])) for other in others]
    own = rows[label].truncation
    for powers, target in (truncator.monomials(own.leading) or {}).items():
        weights = _weights(truncator, target, [start for _, start in starts])
        if weights is not None:
            ratios = [tuple(a - b for a, b in zip(powers, p, strict=True)) for p, _ in starts]
            shares = zip(weights, map(truncator.written, ratios), others, strict=True)
            return own.source - add(*(w * ratio * other.source for w, ratio, other in shares))
    return None


def _weights(truncator: Truncator, target: Quotient, starts: list[Quotient]) -> list[Expr] | None:
    """Multipliers that are finite everywhere: one quotient, or all free of the solution."""
    field, space = truncator.field, truncator.case.space
    write = field.write
    for chosen in starts:
        quotient = field.ring.normal(target / chosen)
        if field.signs.is_nonzero(quotient.bottom):
            return [write.factored(quotient if s is chosen else field.ring.zero) for s in starts]
    varying = [z for z in field.slots if space.as_derivative(z)]
    vectors = [[write.expanded(start)] for start in starts]
    weights = combination(field, [write.expanded(target)], vectors, varying)
    return weights if weights is not None and all(map(field.implies, domain(weights))) else None
