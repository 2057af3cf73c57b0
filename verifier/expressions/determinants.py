"""Determinants of small matrices of expressions."""

from collections.abc import Sequence

from verifier.expressions.tree import ONE, ZERO, Expr, add

Rows = Sequence[Sequence[Expr]]


def determinant(rows: Rows) -> Expr:
    if not rows:
        return ONE
    return add(
        *(entry * cofactor(rows, 0, j) for j, entry in enumerate(rows[0]) if entry is not ZERO)
    )


def cofactor(rows: Rows, i: int, j: int) -> Expr:
    minor = [[*row[:j], *row[j + 1 :]] for k, row in enumerate(rows) if k != i]
    return -determinant(minor) if (i + j) % 2 else determinant(minor)
