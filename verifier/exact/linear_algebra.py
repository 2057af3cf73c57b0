"""Linear algebra over quotients of polynomials.

A dependence that is found is real. Independence may be an artefact of related atoms.
"""

from collections.abc import Callable, Collection, Sequence

from verifier.exact.field import Field
from verifier.exact.quotients import Polynomial, Quotient, times
from verifier.expressions.tree import Expr

Matrix = list[list[Quotient]]


def row_reduce(
    matrix: Sequence[Sequence[Quotient]], normal: Callable[[Quotient], Quotient]
) -> tuple[Matrix, list[int]]:
    """Reduced rows and their pivot columns, leftmost first."""
    rows, reduced, pivots = [list(row) for row in matrix], Matrix(), []
    for column in range(len(rows[0]) if rows else 0):
        usable = [i for i, row in enumerate(rows) if not row[column].is_zero]
        if not usable:
            continue
        row = rows.pop(min(usable, key=lambda i: sum(len(value.top) for value in rows[i])))
        scale = row[column].inverse()
        row = [value if value.is_zero else normal(value * scale) for value in row]
        for other in rows + reduced:
            multiple = other[column]
            for i, value in enumerate([] if multiple.is_zero else row):
                if not value.is_zero:
                    other[i] = normal(other[i] - multiple * value)
        reduced.append(row)
        pivots.append(column)
    return reduced, pivots


def null_space(field: Field, matrix: Sequence[Sequence[Quotient]], width: int) -> Matrix:
    """A basis. Each vector ends in a 1, at a column that depends on those before it."""
    ring = field.ring
    rows, pivots = row_reduce(matrix, ring.normal)
    basis = []
    for free in (column for column in range(width) if column not in pivots):
        known = {pivot: -row[free] for pivot, row in zip(pivots, rows, strict=True)}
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
    rows: dict[tuple[int, ...], list[dict[tuple[int, ...], int]]] = {}
    for column, value in enumerate(values):
        for powers, coefficient in ring.reduce(times(value.top, bottom / value.bottom)).terms():
            rest = list(powers)
            for slot in moving:
                rest[slot] = 0
            row = rows.setdefault(tuple(powers[slot] for slot in moving), [{} for _ in values])
            row[column][tuple(rest)] = int(coefficient)
    return [[ring.whole(ring.context.from_dict(terms)) for terms in row] for row in rows.values()]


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


def determinant(field: Field, matrix: Sequence[Sequence[Quotient]]) -> Quotient:
    """Up to its sign."""
    rows, result = [list(row) for row in matrix], field.ring.one
    while rows:
        usable = [i for i, row in enumerate(rows) if not row[0].is_zero]
        if not usable:
            return field.ring.zero
        pivot, *rest = rows.pop(usable[0])
        result *= pivot
        rows = [
            [field.ring.normal(a - row[0] / pivot * b) for a, b in zip(row[1:], rest, strict=True)]
            for row in rows
        ]
    return field.ring.normal(result)
