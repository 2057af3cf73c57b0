"""Which constant combinations of some vector fields keep a scheme, found by collocation.

A point p of the scheme and an equation E give the row (pr V_1[E](p), ..., pr V_k[E](p)), and rows
are added until the rank settles. Rational rows are reduced exactly, and the others in ball
arithmetic. Every pivot is certified, so the space found contains every symmetry on the window. Its
basis is a guess until the checker has proved it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import TypeVar

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, nmod, nmod_mat

from verifier.deciding.margins import extends
from verifier.deciding.session import Session
from verifier.deciding.variety import Variety
from verifier.errors import NoValue, Undecided
from verifier.expressions.conditions import Condition
from verifier.expressions.differentiating import gradient
from verifier.expressions.substituting import replacing
from verifier.expressions.tree import ZERO, Parameter, leaves_of, number
from verifier.groups.prolonging import coefficient_at
from verifier.model.case import VectorField
from verifier.numeric.balls import Number, as_fraction, exact, is_exact
from verifier.numeric.matrices import Matrix, echelon
from verifier.numeric.points import Point

BITS = 1536
_FIRST_BATCH = 8
_MOST_WIDER_EQUATIONS = 30
_PRIME = 2**61 - 1
Scalar = TypeVar("Scalar", fmpq, arb)
Rationals = list[list[fmpq]]


def _null_basis(
    rows: Sequence[Sequence[Scalar]], pivots: Sequence[int], width: int
) -> list[list[Scalar | fmpq]]:
    """One column for each free unknown."""
    free, known = (
        [j for j in range(width) if j not in pivots],
        dict(zip(pivots, rows, strict=False)),
    )
    return [
        [-known[i][j] if i in known else exact(int(i == j)) for j in free] for i in range(width)
    ]


def _pivots(rows: Sequence[Sequence[fmpq | nmod]]) -> list[int]:
    """Of the rows of a reduced matrix that are not zero."""
    return [next(j for j, value in enumerate(row) if value) for row in rows if any(row)]


def _modular(rows: Rationals) -> nmod_mat:
    return nmod_mat([[nmod(v.p, _PRIME) / nmod(v.q, _PRIME) for v in row] for row in rows], _PRIME)


def _exact_kernel(rows: Rationals, width: int) -> fmpq_mat:
    """Elimination modulo a prime first finds the few unknowns that are not zero."""
    residues = _modular(rows).rref()[0].tolist()
    pivots = _pivots(residues)
    lone = {j for j, row in zip(pivots, residues, strict=False) if sum(map(bool, row)) == 1}
    for used in ([j for j in range(width) if j not in lone], list(range(width))):
        basis: Rationals = []
        if used:
            reduced = fmpq_mat([[row[j] for j in used] for row in rows]).rref()[0].tolist()
            basis = _null_basis(reduced, _pivots(reduced), len(used))
        count = len(basis[0]) if basis else 0
        if count == width - len(pivots):
            break
    known = dict(zip(used, basis, strict=True))
    return fmpq_mat(
        width, count, [value for j in range(width) for value in known.get(j, [fmpq(0)] * count)]
    )


def _points_extend(variety: Variety) -> bool:
    """If a point in general position does, on each branch, no further equation is forced."""
    return all(
        any(
            extends(point, ZERO, variety.premises, variety.seed)
            for point in islice(variety.search(branch, "margin"), _FIRST_BATCH)
        )
        for branch, _ in variety.samples.points
    )


class _Sampler:
    """The parameters keep one set of values, since the symmetries may depend on them."""

    def __init__(self, session: Session, fields: Sequence[VectorField], real: Sequence[Condition]):
        case = session.case
        premises = session.scheme.plus(conditions=real)
        general = session.variety(premises)
        if general.degeneracy:
            raise Undecided(general.degeneracy)
        self.extends = _points_extend(general)
        """Whether the equations beyond the window are seen to put no further one on the points."""
        self.beyond_window = False
        if not self.extends and len(premises.widened().equations) <= _MOST_WIDER_EQUATIONS:
            wider = general.widened()
            if not wider.emptiness:
                general, premises = wider, wider.premises
                self.extends = self.beyond_window = True
        used = [
            *premises.equations,
            *(c.expr for c in premises.conditions),
            *(v for f in fields for v in f.values()),
        ]
        at = general.samples.points[0][1].at(BITS)
        values = {
            z: as_fraction(at(z)).limit_denominator(10**6)
            for z in leaves_of(used)
            if isinstance(z, Parameter)
        }
        fix = replacing({z: number(value) for z, value in values.items()})
        self.variety: Variety = session.variety(
            replace(
                premises,
                equations=tuple(map(fix, premises.equations)),
                conditions=tuple(c.map(fix) for c in premises.conditions),
            )
        )
        if self.variety.emptiness:
            raise Undecided(self.variety.emptiness)
        fixed = [{name: fix(speed) for name, speed in field.items()} for field in fields]
        self.terms = [
            [
                [
                    (speed, slope)
                    for z, slope in gradient(fix(e)).items()
                    if (speed := coefficient_at(field, z)) is not ZERO
                ]
                for field in fixed
            ]
            for e in case.residuals.values()
        ]

    def points(self) -> Iterator[list[Point]]:
        """One on each branch at a time."""
        for turn in count():
            found = (
                next(self.variety.search(branch, f"kernel/{turn}"), None)
                for branch, _ in self.variety.samples.points
            )
            yield list(filter(None, found))

    def rows(self, point: Point) -> list[list[Number]]:
        try:
            at, zero = point.at(BITS), exact(0)
            return [
                [sum((at(a) * at(b) for a, b in terms), zero) for terms in row]
                for row in self.terms
            ]
        except NoValue:
            return []


@dataclass(frozen=True)
class Kernel:
    basis: Matrix
    """In reduced form: each vector starts, from the right, with a 1 that no other has."""
    exhaustive: bool
    """If not, the sample points may be ruled out beyond the window, and so hide a symmetry."""
    beyond_window: bool
    """Whether the points were taken on a larger window."""


def kernel(session: Session, fields: Sequence[VectorField], real: Sequence[Condition]) -> Kernel:
    sampler = _Sampler(session, fields, real)
    return Kernel(_basis(sampler, len(fields)), sampler.extends, sampler.beyond_window)


def _basis(sampler: _Sampler, width: int) -> Matrix:
    points = sampler.points()
    rational: Rationals = [[exact(0)] * width]
    enclosed: Matrix = []

    def until_settled(dimension: Callable[[], int]) -> None:
        batch, before = _FIRST_BATCH, width + 1
        while True:
            for row in (
                row for _ in range(batch) for point in next(points) for row in sampler.rows(point)
            ):
                if len(fractions := [value for value in row if is_exact(value)]) == width:
                    rational.append(fractions)
                else:
                    enclosed.append(row)
            now = dimension()
            if now in (0, before):
                return
            batch, before = max(min(batch * now // (before - now), 4 * batch), 4), now

    def within() -> tuple[Matrix, list[int]]:
        return echelon((arb_mat(enclosed) * arb_mat(basis)).tolist(), BITS)

    with ctx.workprec(BITS):
        until_settled(lambda: width - _modular(rational).rank())
        basis = _exact_kernel(rational, width)
        spanning: Sequence[Sequence[Number]] = basis.transpose().tolist()
        if enclosed and basis.ncols():
            until_settled(lambda: basis.ncols() - len(within()[1]))
            rows, pivots = within()
            inner = _null_basis([list(map(arb, row)) for row in rows], pivots, basis.ncols())
            if not inner[0]:
                return []
            spanning = (arb_mat(basis) * arb_mat(inner)).transpose().tolist()
        vectors = echelon([vector[::-1] for vector in spanning], BITS)[0]
    return [vector[::-1] for vector in reversed(vectors)]
