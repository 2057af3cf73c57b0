"""The search for conserved densities in a continuous time.

The rate of each candidate is written in the free data. A combination is conserved where the Euler
operator of its rate is 0, which is linear in the weights. Each one found is then proved.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product
from math import comb

from verifier import effort
from verifier.conservation.continuous_laws import ContinuousLaw, in_free_data
from verifier.conservation.findings import Balance, FoundLaws
from verifier.conservation.short_laws import shortened
from verifier.conservation.summation_by_parts import implies, shown
from verifier.decide.session import Session
from verifier.errors import InputError, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.linear_algebra import common_bottom, dependences
from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.functions import LOG
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Parameter,
    Variable,
    add,
    leaves_of,
    multiply,
    symbols_of,
)
from verifier.expressions.variations import euler_operator
from verifier.lattice.reading import Lattice
from verifier.lattice.starting_data import functions_of, starting_values
from verifier.model.results import PROVED, finding


def find_continuous_laws(session: Session, lattice: Lattice, degree: int, width: int) -> FoundLaws:
    """The words of the ansatz name what it has. Raises Undecided."""
    if not lattice.continuous_time or len(lattice.space.continuous) > 1:
        raise InputError(
            f"{session.case.name}: densities are sought along a single continuous variable only; "
            "state others under [conserved]"
        )
    values = starting_values(lattice, list(product(range(width), repeat=len(lattice.across))))
    functions, logarithms = functions_of(lattice, values), list(_logarithms(lattice))
    blocks = [*values, *functions]
    if comb(len(blocks) + degree, degree) > effort.MOST_ANSATZ_UNKNOWNS:
        raise InputError(
            f"the ansatz has over {effort.MOST_ANSATZ_UNKNOWNS} unknowns; lower --degree or --width"
        )
    sizes = range(1, degree + 1)
    monomials = (multiply(*own) for k in sizes for own in combinations_with_replacement(blocks, k))
    try:
        densities = _conserved(lattice, [*logarithms, *monomials])
    except (TooLarge, NoValue):
        raise Undecided("the search is too large for exact algebra; lower --degree") from None
    results = (ContinuousLaw(session, lattice, "density", own).without_flux() for own in densities)
    laws = [law for own in results if own.verdict == PROVED and (law := finding(own, Balance))]
    words = (
        f"polynomials of degree up to {degree} in {', '.join(shown(lattice, z) for z in blocks)}"
    )
    words += "".join(f", and {shown(lattice, own)}" for own in logarithms)
    # Algebra may miss a relation between functions, and with it a law.
    is_complete = len(laws) == len(densities) and not functions and not _is_uneven(lattice)
    return FoundLaws(laws=laws, ansatz=words, complete=is_complete)


def _is_uneven(lattice: Lattice) -> bool:
    return any(map(lattice.is_free, leaves_of(lattice.equations.values())))


def _logarithms(lattice: Lattice) -> Iterator[Expr]:
    known = lattice.case.window.lay_conditions(lattice.case.assumptions)
    for value in map(lattice.space.value, lattice.structure.unknowns):
        if implies(lattice, known, [Condition(value, POSITIVE)]):
            yield LOG(value)


def _conserved(lattice: Lattice, candidates: Sequence[Expr]) -> list[Expr]:
    """A basis, in which no combination is a mere difference."""
    field = Field(lattice.case.parameter_assumptions, symbols=64)

    def kernel(formulas: Sequence[Expr]) -> Iterator[list[Expr]]:
        slopes = [_slopes(lattice, own) for own in formulas]
        values = leaves_of(z for own in slopes for z in own)
        vectors = [[own.get(z, ZERO) for z in values] or [ZERO] for own in slopes]
        used = leaves_of(e for own in vectors for e in own)
        for weights in dependences(
            field, vectors, [z for z in used if not isinstance(z, Parameter)]
        ):
            scale = field.ring.whole(common_bottom(field, weights))
            yield [field.write.factored(weight * scale) for weight in weights]

    def last(weights: Sequence[Expr]) -> int:
        return max(k for k, weight in enumerate(weights) if weight is not ZERO)

    starting = [z for z in candidates if not any(_corner(lattice, z))]
    repeated = set(map(last, kernel(starting)))
    kept = [z for k, z in enumerate(starting) if k not in repeated]
    rates = in_free_data(lattice, list(map(lattice.change, kept)))
    if rates is None:
        raise Undecided("the scheme does not give the rates of its unknowns outright")
    sums = (add(*(w * z for w, z in zip(own, kept, strict=True))) for own in kernel(rates))
    return [shortened(lattice, own).formula for own in sums]


def _corner(lattice: Lattice, expr: Expr) -> list[int]:
    """Of the box around its values. Its shifts differ from a formula by a difference."""
    return list(map(min, zip(*map(lattice.offset_of, symbols_of(Variable, [expr])), strict=True)))


def _slopes(lattice: Lattice, expr: Expr) -> dict[Expr, Expr]:
    slopes = euler_operator(lattice.space, expr, lattice.across).items()
    return {z: lattice.geometry.normal(e) for z, e in slopes if lattice.space.has_dependent(z)}
