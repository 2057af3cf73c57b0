"""All conserved densities that are polynomials on a small stencil, by undetermined coefficients.

Trivial ones are left out by the choice of the monomials: one of each class of shifts, so that no
combination is a divergence, and only on the layers that start the scheme.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from math import comb

from verifier.conservation.evolution import explicit, levels
from verifier.conservation.findings import Balance, FoundLaws
from verifier.conservation.lattices import Lattice
from verifier.conservation.multipliers import (
    MOST_UNEVEN_WEIGHTS,
    MOST_UNKNOWNS,
    Ansatz,
    echelon,
    for_all_values,
    monomials,
)
from verifier.conservation.summation import Summation, Terms
from verifier.conservation.verdicts import Law
from verifier.deciding.session import Session
from verifier.errors import InputError, NoValue, TooLarge, Undecided
from verifier.exact.matrices import common_bottom, null_space
from verifier.exact.quotients import Quotient
from verifier.expressions.printing import full_name
from verifier.expressions.tree import ONE, Expr, add
from verifier.model.layers import Layers
from verifier.model.results import PROVED, finding


def find_laws(session: Session, along: int, degree: int, width: int) -> FoundLaws:
    """Raises Undecided."""
    lattice = Lattice(session.case, along)
    layers = Layers(lattice.equations.values(), lattice.space.unknowns, along)
    values = _starting_values(lattice, layers, width)
    if comb(len(values) + degree, degree) > MOST_UNKNOWNS:
        raise InputError(f"the ansatz has over {MOST_UNKNOWNS} unknowns; lower --degree or --width")
    try:
        densities, by_multipliers = _kernel(lattice, values, degree)
    except (TooLarge, NoValue):
        raise Undecided("the search is too large for exact algebra; lower --degree") from None
    results = [
        Law(session, lattice, "density", lattice.restored(e)).without_flux() for e in densities
    ]
    laws = [
        replace(law, density=lattice.shown(density))
        for density, result in zip(densities, results, strict=True)
        if result.verdict == PROVED and (law := finding(result, Balance))
    ]
    ansatz = f"polynomials of degree up to {degree} in {', '.join(map(full_name, values))}"
    ansatz += "".join(f", also times {lattice.shown(step)}" for step in _uneven_steps(lattice))
    if by_multipliers:
        ansatz += f", with polynomial multipliers of degree up to {degree - 1}"
    is_plain = _is_polynomial(lattice) and _knows_lattice(lattice)
    is_plain = is_plain and not (by_multipliers and _uneven_steps(lattice))
    has_all_data = sum(map(layers.carried, lattice.space.unknowns)) >= layers.order
    return FoundLaws(
        laws=laws,
        ansatz=ansatz + ", for generic parameters and steps",
        complete=len(laws) == len(densities) and is_plain and has_all_data,
    )


def _starting_values(lattice: Lattice, layers: Layers, width: int) -> list[Expr]:
    """A variable that the scheme has on k layers needs k - 1 to start. A stage needs none."""
    space, found = lattice.space, []
    for name in space.unknowns:
        count = layers.carried(name)
        for time, offset in product(
            range(count), product(range(width), repeat=len(lattice.across))
        ):
            found.append(space.value(name, lattice.as_shift(offset, -time)))
    if not found:
        raise Undecided("no variable advances from one layer to the next, along this index")
    return found


def _uneven_steps(lattice: Lattice) -> list[Expr]:
    space = lattice.space
    pairs = [
        (x, a) for x in space.independent for a in lattice.across if (x, a) not in lattice.steps
    ]
    ends = ((x, space.along(a, k), space.along(a, k - 1)) for x, a in pairs for k in (1, 0))
    return [lattice.normal(space.at(x, right) - space.at(x, left)) for x, right, left in ends]


def _is_polynomial(lattice: Lattice) -> bool:
    """Otherwise terms may cancel by relations between functions, which the search does not see."""
    summation = Summation(lattice, expands=True)
    terms = (summation.terms(lattice.normal(e)) for e in lattice.equations.values())
    return all(summation.is_plain(own) for own in terms)


def _knows_lattice(lattice: Lattice) -> bool:
    return all(Summation(lattice, True).field.is_zero(lattice.normal(e)) for e in lattice.geometric)


def _kernel(lattice: Lattice, values: Sequence[Expr], degree: int) -> tuple[list[Expr], bool]:
    scope = lattice.change(add(*values))
    ansatz = Ansatz(lattice, scope, past=0)
    summation, origin = ansatz.summation, (0,) * len(lattice.across)
    field, factors = summation.field, list(map(summation.factor, values))
    classes = (summation.remainder({m: field.ring.one}) for m in monomials(factors, degree) if m)
    plain = list(map(summation.monomial, dict.fromkeys(m for own in classes for m in own)))
    densities = [weight * own for own in plain for weight in (ONE, *_uneven_steps(lattice))]
    changes = [lattice.change(lattice.restored(density)) for density in densities]
    evolution, candidates = explicit(lattice), []
    if evolution:
        changes = list(map(evolution.from_layer(levels(lattice, scope)[0]), changes))
    else:
        candidates = ansatz.candidates(degree - 1, lambda terms: _weights(ansatz, terms))
    columns = [
        *map(ansatz.column, candidates),
        *(summation.terms(lattice.moved(e, origin)) for e in changes),
    ]
    first, zero = len(candidates), field.ring.zero
    reduced = echelon(ansatz.rows(columns), field.ring.normal)
    # A multiplier may depend on the time and its steps, but a density may not.
    in_time = partial(lattice.varies, axes=[lattice.along])
    own = (
        z for k, row in reduced.items() if k >= first for z in for_all_values(field, row, in_time)
    )
    rows = [[row.get(j, zero) for j in range(first, len(columns))] for row in own]
    found = []
    for vector in null_space(field, rows, len(densities)):
        scale = field.ring.whole(common_bottom(field, vector))
        total = add(
            *(field.write.factored(z * scale) * e for z, e in zip(vector, densities, strict=True))
        )
        found.append(summation.short(summation.terms(total)))
    return found, not evolution


def _weights(ansatz: Ansatz, equation: Terms) -> list[Quotient]:
    """Steps that vary may divide the equation, and weigh the density."""
    field, lattice = ansatz.summation.field, ansatz.lattice
    varying = (z for z in equation.values() if any(map(lattice.varies, field.leaves(z))))
    inverses = [field.ring.one, *(field.ring.normal(value.inverse()) for value in varying)]
    steps = [field.ring.one, *map(field.value, _uneven_steps(lattice))]
    weights = {(z := a * b).key: z for a, b in product(inverses, steps)}.values()
    return sorted(weights, key=lambda z: len(z.top) + len(z.bottom))[:MOST_UNEVEN_WEIGHTS]
