"""Gaussian elimination on rationals and balls, with pivots that are certainly not zero."""

from collections.abc import Sequence

from flint import ctx

from verifier.numeric.balls import Number, absolute, is_exact, is_nonzero

Matrix = list[list[Number]]


def echelon(matrix: Sequence[Sequence[Number]], bits: int) -> tuple[Matrix, list[int]]:
    """Reduced rows and their pivot columns, leftmost first. The rank is at least their number."""
    rows, reduced, pivots = [list(row) for row in matrix], Matrix(), []
    with ctx.workprec(bits):
        for column in range(len(rows[0]) if rows else 0):
            usable = [i for i, row in enumerate(rows) if is_nonzero(row[column])]
            if not usable:
                continue
            best = max(usable, key=lambda i: _middle(absolute(rows[i][column])))
            row = rows.pop(best)
            scale = 1 / row[column]
            row = [value * scale for value in row]
            used = [i for i, value in enumerate(row) if not value.is_zero()]
            for other in rows + reduced:
                multiple = other[column]
                if not multiple.is_zero():
                    for i in used:
                        other[i] = other[i] - multiple * row[i]
            reduced.append(row)
            pivots.append(column)
    return reduced, pivots


def _middle(value: Number) -> Number:
    return value if is_exact(value) else value.mid()


def certain_rank(matrix: Sequence[Sequence[Number]], bits: int) -> int:
    return len(echelon(matrix, bits)[1])
