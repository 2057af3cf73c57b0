"""The Jacobian of a block of equations: equilibrated, factored, and refused if it is singular."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, onenormest, splu

from verifier.errors import Stopped
from verifier.marching.arrays import Array, Places

_WIDEST_BAND, _TIE = 16, 1e-12
_WORST_CONDITION = 1e15
"""Beyond it, rounding the coefficients alone can change the first digit of the solution."""
SINGULAR = "the equations for the new layer are singular"


class Jacobian:
    """A sparse matrix, as its entries with their places. `sizes` counts each unknown's values."""

    def __init__(self, values: Array, rows: Places, columns: Places, sizes: Sequence[int]):
        """Raises Stopped."""
        if not np.isfinite(values).all():
            raise Stopped("the new layer leaves the domain of the equations")
        self._rows, self._columns, self._size = rows, columns, sum(sizes)
        self._column_scale = np.repeat(_units(values, rows, columns, sizes), sizes)
        values = values * self._column_scale[columns]
        weights = np.bincount(rows, np.abs(values), self._size)
        if not weights.all():
            raise Stopped(SINGULAR)
        # Powers of 2 add no rounding error.
        self._row_scale = np.ldexp(1.0, -np.frexp(weights)[1])
        self._values = values * self._row_scale[rows]
        self._diagonal = np.bincount(rows, self._values * (rows == columns), self._size)
        self._excess = 2 * np.abs(self._diagonal) - weights * self._row_scale
        widths = np.abs(rows - columns)
        band, wide_rows = int(widths.max(initial=0)), rows[widths > 1]
        entries = self._values, rows, columns, self._size
        self._factors: _Tridiagonal | _Banded | _Sparse
        if band <= 2 and self._size > 3 and not (wide_rows % (self._size - 1)).any():
            self._factors = _Tridiagonal(*entries)
        elif band <= _WIDEST_BAND:
            self._factors = _Banded(*entries, band)
        else:
            self._factors = _Sparse(*entries, is_dominant=bool(self._excess.min() > -_TIE))

    def solve(self, right: Array) -> Array:
        found = self._factors.solve(self._row_scale * right, False)
        found *= self._column_scale
        return found

    def times(self, vector: Array) -> Array:
        terms = self._values * (vector / self._column_scale)[self._columns]
        return np.bincount(self._rows, terms, self._size) / self._row_scale

    def require_regular(self) -> None:
        """Raises Stopped. Each row adds up to about 1, so the inverse's norm is the condition."""
        if self._excess.min() * _WORST_CONDITION > 1e3:  # Varah's bound for a dominant diagonal.
            return
        solve = self._factors.solve
        transposed_inverse = LinearOperator(
            (self._size, self._size),
            matvec=lambda z: solve(z.ravel(), True),
            rmatvec=lambda z: solve(z.ravel(), False),
            dtype=float,
        )
        with np.errstate(all="ignore"):
            # With one column the estimate draws no random numbers.
            if not onenormest(transposed_inverse, t=1) < _WORST_CONDITION:
                raise Stopped(SINGULAR)

    def is_across_a_singularity(self, other: "Jacobian") -> bool:
        """Whether the determinant, or a Gershgorin disc off 0, lies on the other side of 0."""
        is_dominant = (self._excess > 0) & (other._excess > 0)
        has_crossed = is_dominant & (self._diagonal * other._diagonal < 0)
        return bool(has_crossed.any()) or self._factors.is_negative != other._factors.is_negative


def _units(values: Array, rows: Places, columns: Places, sizes: Sequence[int]) -> Array:
    """A power of 2 for each unknown that undoes its choice of units (Curtis and Reid's scaling).

    The largest entry of each pair of an equation and an unknown is brought near 1, by least
    squares in the logarithms.
    """
    count = len(sizes)
    if count == 1:
        return np.ones(1)
    owner, largest = np.repeat(np.arange(count), sizes), np.zeros((count, count))
    np.maximum.at(largest, (owner[rows], owner[columns]), np.abs(values))
    equations, unknowns = np.nonzero(largest)
    incidence = np.hstack([np.eye(count)[equations], np.eye(count)[unknowns]])
    exponents = np.linalg.lstsq(incidence, -np.log2(largest[equations, unknowns]), rcond=None)[0]
    return np.asarray(np.exp2(np.round(exponents[count:])))


class _Tridiagonal:
    """LAPACK's LU factors, which solve twice as fast as those of a band.

    The first and the last row may reach one place further, as an end equation does. A rotation
    with the next row clears that place, and changes neither the condition nor the determinant.
    """

    def __init__(self, values: Array, rows: Places, columns: Places, size: int):
        stored = np.bincount((columns - rows + 2) * size + rows, values, 5 * size).reshape(5, size)
        self._rotations: list[tuple[list[int], Array]] = []
        for pair, diagonals in (([0, 1], stored), ([-1, -2], stored[::-1])):
            outer, inner = diagonals[2:, pair[0]], diagonals[1:4, pair[1]]
            if outer[2]:
                turn = np.array([[inner[2], -outer[2]], [outer[2], inner[2]]])
                turn /= np.hypot(inner[2], outer[2])
                outer[:], inner[:] = turn @ [outer, inner]
                self._rotations.append((pair, turn))
        *self._lu, failure = lapack.dgttrf(stored[1, 1:], stored[2], stored[3, :-1])
        if failure:
            raise Stopped(SINGULAR)

    def solve(self, right: Array, transposed: bool) -> Array:
        right = right.copy()
        for pair, turn in () if transposed else self._rotations:
            right[pair] = turn @ right[pair]
        found = lapack.dgttrs(*self._lu, right, "T" if transposed else "N", overwrite_b=True)[0]
        for pair, turn in self._rotations if transposed else ():
            found[pair] = turn.T @ found[pair]
        return np.asarray(found)

    @cached_property
    def is_negative(self) -> bool:
        """The sign of the determinant. These pivots count from 1."""
        diagonal, pivots = self._lu[1], self._lu[-1]
        swaps = np.count_nonzero(pivots != np.arange(1, len(pivots) + 1))
        return bool((swaps + np.count_nonzero(diagonal < 0)) % 2)


class _Banded:
    """LAPACK's LU factors of a band."""

    def __init__(self, values: Array, rows: Places, columns: Places, size: int, band: int):
        height = 3 * band + 1
        # On a short periodic lattice two entries can share a place, and are added.
        places = columns * height + 2 * band + rows - columns
        stored = np.bincount(places, values, height * size).reshape(-1, height).T
        self._band = band
        self._lu, self._pivots, failure = lapack.dgbtrf(stored, band, band, overwrite_ab=True)
        if failure:
            raise Stopped(SINGULAR)

    def solve(self, right: Array, transposed: bool) -> Array:
        band = self._band
        return np.asarray(lapack.dgbtrs(self._lu, band, band, right, self._pivots, transposed)[0])

    @cached_property
    def is_negative(self) -> bool:
        """The sign of the determinant."""
        swaps = np.count_nonzero(self._pivots != np.arange(len(self._pivots)))
        return bool((swaps + np.count_nonzero(self._lu[2 * self._band] < 0)) % 2)


class _Sparse:
    """SuperLU's factors."""

    def __init__(self, values: Array, rows: Places, columns: Places, size: int, is_dominant: bool):
        places = rows.astype(np.intc), columns.astype(np.intc)
        # A dominant diagonal needs next to no pivoting, so a symmetric ordering keeps its low fill.
        ordering = "MMD_AT_PLUS_A" if is_dominant else "COLAMD"
        try:
            self._lu = splu(csc_array((values, places), (size,) * 2), ordering)
        except RuntimeError:
            raise Stopped(SINGULAR) from None

    def solve(self, right: Array, transposed: bool) -> Array:
        return np.asarray(self._lu.solve(right, "T" if transposed else "N"))

    @cached_property
    def is_negative(self) -> bool:
        """The sign of the determinant. A cycle of length k in a permutation is k - 1 swaps."""
        order = self._lu.perm_r[self._lu.perm_c].astype(np.intc)
        links = csc_array((np.ones(len(order)), order, np.arange(len(order) + 1, dtype=np.intc)))
        swaps = len(order) - connected_components(links, directed=False)[0]
        return bool((swaps + np.count_nonzero(self._lu.U.diagonal() < 0)) % 2)
