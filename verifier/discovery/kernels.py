"""Which constant combinations of some vector fields keep some equations, found by collocation.

A solution p and an equation E give the row (pr V_1[E](p), ..., pr V_k[E](p)), and rows
are added until the rank settles. Rational rows are reduced exactly, and the others in ball
arithmetic. Every pivot is certified, so the space found contains every symmetry on the window. Its
basis is a guess until the checker has proved it.
"""

from collections.abc import Callable, Iterator, Sequence, Sized
from dataclasses import replace
from itertools import count
from typing import TypeVar

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, nmod, nmod_mat

from verifier.discovery.determining import BITS, Determining, Terms, nearest_fraction
from verifier.errors import NoValue, Undecided
from verifier.expressions.substituting import replacing
from verifier.expressions.tree import Parameter, number, symbols_of
from verifier.numeric.balls import Number, exact, is_exact
from verifier.numeric.matrices import Matrix, echelon
from verifier.numeric.points import Point

_FIRST_BATCH = 8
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


class _Sampler:
    """The parameters keep one set of values, since the symmetries may depend on them."""

    def __init__(self, equations: Determining, terms: Sequence[Terms]):
        premises = equations.sampled.premises
        factors = (factor for own in terms for pairs in own for pair in pairs for factor in pair)
        used = [*premises.equations, *(c.expr for c in premises.conditions), *factors]
        at = equations.sampled.samples.points[0][1].at(BITS)
        parameters = symbols_of(Parameter, used)
        fix = replacing({z: number(nearest_fraction(at(z))) for z in parameters})
        self.variety = equations.session.variety(
            replace(
                premises,
                equations=tuple(map(fix, premises.equations)),
                conditions=tuple(c.map(fix) for c in premises.conditions),
            )
        )
        if self.variety.emptiness:
            raise Undecided(self.variety.emptiness)
        self.terms = [
            [[(fix(speed), fix(slope)) for speed, slope in pairs] for pairs in row]
            for row in zip(*terms, strict=True)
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


def kernel(equations: Determining, terms: Sequence[Terms]) -> Matrix:
    """The combinations of the columns `terms` that vanish at sample points of the equations.

    A basis in reduced form: each vector starts, from the right, with a 1 that no other has.
    """
    sampler, width = _Sampler(equations, terms), len(terms)
    points = sampler.points()
    rational: Rationals = [[exact(0)] * width]
    enclosed: Matrix = []

    def until_settled(rows: Sized, dimension: Callable[[], int]) -> None:
        """Or until few points add to `rows`: log(x) is rational only where x happens to be 1."""
        batch, before = _FIRST_BATCH, width + 1
        while True:
            known = len(rows)
            for row in (
                row for _ in range(batch) for point in next(points) for row in sampler.rows(point)
            ):
                fractions = [value for value in row if is_exact(value) and value.q % _PRIME]
                if len(fractions) == width:
                    rational.append(fractions)
                else:
                    enclosed.append(row)
            is_sparse = 4 * (len(rows) - known) < batch
            now = dimension()
            if now in (0, before) or is_sparse:
                return
            batch, before = max(min(batch * now // (before - now), 4 * batch), 4), now

    balls = arb_mat(width, 0)

    def narrowed() -> int:
        """Each batch of enclosed rows is reduced once, within what the earlier ones have left."""
        nonlocal balls
        if enclosed and balls.ncols():
            rows, pivots = echelon((arb_mat(enclosed) * balls).tolist(), BITS)
            inner = _null_basis([list(map(arb, row)) for row in rows], pivots, balls.ncols())
            balls = balls * arb_mat(inner) if inner[0] else arb_mat(width, 0)
        enclosed.clear()
        return balls.ncols()

    with ctx.workprec(BITS):
        until_settled(rational, lambda: width - _modular(rational).rank())
        basis = _exact_kernel(rational, width)
        spanning: Sequence[Sequence[Number]] = basis.transpose().tolist()
        if enclosed and basis.ncols():
            balls = arb_mat(basis)
            until_settled(enclosed, narrowed)
            if not balls.ncols():
                return []
            spanning = balls.transpose().tolist()
        vectors = echelon([vector[::-1] for vector in spanning], BITS)[0]
    return [vector[::-1] for vector in reversed(vectors)]
