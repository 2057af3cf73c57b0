"""The ansatz beyond point symmetries of the variables: indices, and values on a stencil.

If no equation has an index in it, a shift takes each symmetry to another. So the factors of the
indices need not be tried together: each root of unity has symmetries of its own, and what
multiplies an index is a symmetry itself.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product
from math import comb
from typing import NamedTuple

from verifier.errors import InputError
from verifier.expressions.functions import COS, SIN
from verifier.expressions.tree import MINUS_ONE, Expr, Index, add, index, multiply, pi, symbols_of
from verifier.lattice.reading import Lattice
from verifier.lattice.starting_data import functions_of, starting_values
from verifier.model.case import Case, VectorField

MOST_UNKNOWNS, _MOST_BESIDE_INDICES = 2_000, 150
_PERIODS = {3: 2, 4: 2, 6: 2, 8: 4, 12: 4}
"""Those whose sines exact algebra knows, each with the least order of a recurrence that has it."""


class IndexFamily(NamedTuple):
    factors: list[Expr]
    fields: list[VectorField]


def _times(factors: Sequence[Expr], fields: Sequence[VectorField]) -> list[VectorField]:
    return [{z: f * speed for z, speed in own.items()} for f in factors for own in fields]


def index_families(
    case: Case, ansatz: Sequence[VectorField], found: Sequence[VectorField]
) -> list[IndexFamily]:
    """Each is searched on its own. `found` is a basis of the symmetries in the plain `ansatz`."""
    if len(ansatz) > _MOST_BESIDE_INDICES:
        return []
    indices = list(map(index, case.space.indices))
    periodic = list(_periodic(case, indices))
    stated = [*case.residuals.values(), *(condition.expr for condition in case.assumptions)]
    if symbols_of(Index, stated):
        factors = [*indices, *(factor for own in periodic for factor in own)]
        factors = factors[: MOST_UNKNOWNS // max(len(ansatz), 1) - 1]
        return [IndexFamily(factors, [*ansatz, *_times(factors, ansatz)])]
    growing = IndexFamily(indices, [*ansatz, *_times(indices, found)] if found else [])
    return [growing, *(IndexFamily(own, _times(own, ansatz)) for own in periodic)]


def _periodic(case: Case, indices: Sequence[Expr]) -> Iterator[list[Expr]]:
    """The real solutions of each linear recurrence of a root of unity that the stencil can hold."""
    if case.space.sites:  # Between the points (-1)^n has no value.
        return
    yield from ([MINUS_ONE**own] for own in dict.fromkeys([*indices, add(*indices)]))
    if len(indices) == 1 or not case.space.positions:
        for own, points in zip(indices, case.window.shape, strict=True):
            most = (points - 1) * len(case.space.dependent)
            for period in (period for period, order in _PERIODS.items() if order <= most):
                yield [COS(2 * pi * own / period), SIN(2 * pi * own / period)]


def on_a_stencil(lattice: Lattice, degree: int, width: int) -> tuple[list[Expr], list[VectorField]]:
    """What the polynomials are in, and the fields.

    They have only values that start a step, so none of them is zero on the scheme.
    """
    places = range(-((width - 1) // 2), width // 2 + 1)
    values = starting_values(lattice, list(product(places, repeat=len(lattice.across))))
    blocks, names = [*values, *functions_of(lattice, values)], lattice.space.dependent
    require_few(comb(len(blocks) + degree, degree) * len(names), "--degree or --width")
    sizes = range(degree + 1)
    terms = (multiply(*own) for k in sizes for own in combinations_with_replacement(blocks, k))
    return blocks, [{name: term} for term in terms for name in names]


def require_few(unknowns: int, flags: str) -> None:
    if unknowns > MOST_UNKNOWNS:
        raise InputError(
            f"the ansatz has {unknowns} unknowns, over the limit of {MOST_UNKNOWNS}; lower {flags}"
        )
