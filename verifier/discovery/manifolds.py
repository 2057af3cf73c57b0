"""Invariant manifolds: where the rank of Z drops, on a few points and some of the variables.

This is the method of the Lie determinant. Z has a row for each prolonged generator and a column
for each coordinate. The group keeps its rank, and so the set where its largest minors all vanish.
The candidates are the factors of the gcd of a few such minors, and each is proved on its own.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from random import Random

from verifier.deciding.session import Session
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.exact.matrices import Matrix, determinant, row_reduce
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr, Shift, Variable
from verifier.groups.criterion import annihilated, manifold
from verifier.groups.prolonging import coefficient_at
from verifier.model.case import Case
from verifier.model.results import PROVED
from verifier.model.window import Window, stencil

_MINORS = 3


def invariant_manifolds(session: Session, points: Sequence[Shift]) -> list[Expr]:
    """Each is proved, and allowed by the assumptions. Shifts of one another are listed once."""
    case, found, seen = session.case, [], set()
    window = Window.around(points, case.space.indices)
    for equation in _candidates(case, points):
        if equation in seen:
            continue
        field = Field()
        seen |= {
            field.write.expanded(field.value(sign * copy))
            for copy in window.copies(equation)
            for sign in (1, -1)
        }
        own = session.window_around([equation])
        premises = manifold(case, [equation], own)
        if annihilated(session, premises, "", equation, own).verdict == PROVED:
            found.append(equation)
    return found


def _candidates(case: Case, points: Sequence[Shift]) -> Iterator[Expr]:
    for names, part in product(_closed_sets(case), _parts(points)):
        columns = [case.space.at(name, p) for name in names for p in part]
        if len(columns) <= len(case.generators) + 1:
            drops = _drops(case, columns)
            yield from (e for e in drops if part is points or len(stencil([e])) == len(part))


def _closed_sets(case: Case) -> Iterator[tuple[str, ...]]:
    """Sets of variables whose coefficients depend on no others."""
    space = case.space
    for size in range(1, len(space.variables) + 1):
        for names in combinations(space.variables, size):
            speeds = (g[name] for g in case.generators.values() for name in names if name in g)
            if all(
                z.name in names for speed in speeds for z in speed.leaves if isinstance(z, Variable)
            ):
                yield names


def _parts(points: Sequence[Shift]) -> Iterator[Sequence[Shift]]:
    """The point nearest the base, runs of two and three through it, and the whole stencil."""
    base = min(points, key=lambda point: sum(map(abs, point)))
    yield [base]
    for run in ((0, 1), (-1, 0), (-1, 0, 1), (0, 1, 2)):
        for axis in range(len(base)):
            part = [
                Shift(tuple(k + step * (i == axis) for i, k in enumerate(base))) for step in run
            ]
            if all(point in points for point in part):
                yield part
    yield points


def _drops(case: Case, columns: Sequence[Expr]) -> list[Expr]:
    """The factors that some of the largest minors have in common."""
    rows = [[coefficient_at(g, z) for z in columns] for g in case.generators_with_flow.values()]
    field, random = Field(domain(entry for row in rows for entry in row)), Random(0)
    try:
        matrix = [list(map(field.value, row)) for row in rows]
        common = field.ring.zero.top
        for _ in range(_MINORS):
            square = _independent_columns(
                field, _independent_columns(field, matrix, random), random
            )
            common = common.gcd(determinant(field, square).top)
    except (NoValue, TooLarge):
        return []
    factors = [] if common.is_zero() else field.ring.factor(common)[1]
    equations = (
        field.write.polynomial(f) for f, _ in factors if not field.signs.factor_is_nonzero(f)
    )
    return [e for e in equations if any(isinstance(z, Variable) for z in e.leaves)]


def _independent_columns(field: Field, matrix: Matrix, random: Random) -> Matrix:
    """As many as there are, chosen at random, as the rows of a new matrix."""
    columns = [list(column) for column in zip(*matrix, strict=True)]
    random.shuffle(columns)
    return [columns[j] for j in row_reduce(list(zip(*columns, strict=True)), field.ring.normal)[1]]
