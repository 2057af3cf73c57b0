"""Gaussian elimination on matrices whose entries are quotients of polynomials.

A dependence that is found is real. Independence may be an artefact of atoms whose relation the
ring does not know. Rows are sparse, and `_clear_column` is the one row operation.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from math import prod

from verifier.exact.field import Field
from verifier.exact.quotients import Polynomial, Quotient, times
from verifier.expressions.tree import Expr

Matrix = list[list[Quotient]]
Row = dict[int, Quotient]
"""The entries that are not zero, by column."""
Normal = Callable[[Quotient], Quotient]
"""Reduces a value by the known relations, so that a zero shows."""
Place = tuple[int, int]
"""A row and a column."""


def sparse(entries: Iterable[tuple[int, Quotient]]) -> Row:
    return {column: value for column, value in entries if not value.is_zero}


def _clear_column(rows: Iterable[Row], column: int, pivot_row: Row, normal: Normal) -> None:
    """Subtract from each row, in place, the multiple of the pivot row that leaves 0 there."""
    for row in (row for row in rows if column in row):
        multiple = row.pop(column) / pivot_row[column]
        for j in pivot_row.keys() - {column}:
            change = multiple * pivot_row[j]
            row[j] = normal(row[j] - change if j in row else -change)
            if row[j].is_zero:
                del row[j]


def pivots(
    rows: list[Row], normal: Normal, choose: Callable[[list[Place]], Place | None]
) -> Iterator[Quotient]:
    """Complete pivoting, until `choose` takes no entry. `rows` is left with what remains."""
    while place := choose([(i, j) for i, row in enumerate(rows) for j in sorted(row)]):
        pivot_row, column = rows.pop(place[0]), place[1]
        yield pivot_row[column]
        _clear_column(rows, column, pivot_row, normal)


def echelon(
    matrix: Iterable[Row], normal: Normal, cost: Callable[[Row], int] = lambda row: 0
) -> dict[int, Row]:
    """Rows that start with 1, by their first column. The earliest of the cheapest is the pivot."""
    rows, found = [dict(row) for row in matrix], dict[int, Row]()
    starting_at = defaultdict[int | None, list[int]](list)  # So that no column scans all rows.
    for i, row in enumerate(rows):
        starting_at[min(row, default=None)].append(i)
    for column in sorted(set[int]().union(*rows)):
        if column in starting_at:
            best, *others = sorted(starting_at[column], key=lambda i: (cost(rows[i]), i))
            scale = rows[best][column].inverse()
            found[column] = sparse((j, normal(value * scale)) for j, value in rows[best].items())
            _clear_column((rows[i] for i in others), column, found[column], normal)
            for i in others:
                starting_at[min(rows[i], default=None)].append(i)
    return found


def row_reduce(matrix: Iterable[Sequence[Quotient]], normal: Normal) -> dict[int, Row]:
    """The reduced echelon form, by pivot column. Short pivot rows keep the entries small."""
    rows = (sparse(enumerate(row)) for row in matrix)
    found = echelon(rows, normal, lambda row: sum(len(value.top) for value in row.values()))
    for column, row in found.items():
        _clear_column((found[j] for j in found if j < column), column, row, normal)
    return found


def determinant(field: Field, matrix: Sequence[Sequence[Quotient]]) -> Quotient:
    """The determinant of a square matrix, up to its sign."""
    ring, rows = field.ring, [sparse(enumerate(row)) for row in matrix]
    found = list(pivots(rows, ring.normal, lambda own: min(own, key=lambda p: p[1], default=None)))
    return ring.zero if rows else ring.normal(prod(found, start=ring.one))


def null_space(field: Field, matrix: Sequence[Sequence[Quotient]], width: int) -> Matrix:
    """A basis. Each vector ends in a 1, at a column that depends on those before it."""
    ring, basis = field.ring, []
    rows = row_reduce(matrix, ring.normal)
    for free in (column for column in range(width) if column not in rows):
        known = {pivot: -row[free] for pivot, row in rows.items() if free in row}
        basis.append([ring.one if i == free else known.get(i, ring.zero) for i in range(width)])
    return basis


def common_bottom(field: Field, values: Sequence[Quotient]) -> Polynomial:
    bottom = field.ring.one.top
    for value in values:
        bottom = times(bottom, value.bottom / value.bottom.gcd(bottom))
    return bottom


def split_by_monomials(
    field: Field, values: Sequence[Quotient], varying: Collection[Expr]
) -> Matrix:
    """The equations for constants c with sum(c*value) = 0, whatever the `varying` symbols are."""
    ring = field.ring
    values = [ring.normal(value) for value in values]
    bottom = common_bottom(field, values)
    symbols = {field.slots[leaf] for leaf in varying if leaf in field.slots}
    moving = [s for s, atom in ring.atoms.items() if s in symbols or atom.inside & symbols]
    rows = defaultdict[tuple[int, ...], list[Quotient]](lambda: [ring.zero] * len(values))
    for column, value in enumerate(values):
        top = ring.reduce(times(value.top, bottom / value.bottom))
        for monomial, coefficient in ring.by_monomials(top, moving).items():
            rows[monomial][column] = ring.whole(coefficient)
    return list(rows.values())


def dependences(
    field: Field, vectors: Sequence[Sequence[Expr]], varying: Collection[Expr]
) -> Matrix:
    """A basis of the constant combinations of `vectors` that vanish."""
    components = [[field.value(e) for e in component] for component in zip(*vectors, strict=True)]
    rows = [row for values in components for row in split_by_monomials(field, values, varying)]
    return null_space(field, rows, len(vectors))


def combination(
    field: Field,
    target: Sequence[Expr],
    vectors: Sequence[Sequence[Expr]],
    varying: Collection[Expr],
) -> list[Expr] | None:
    """Constants c with target = sum(c*vector), if there are such."""
    found = dependences(field, [*vectors, target], varying)
    if not found or found[-1][-1].is_zero:
        return None
    return [field.write.factored(-weight) for weight in found[-1][:-1]]
