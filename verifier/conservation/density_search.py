"""All conserved densities that are polynomials on a small stencil, by undetermined coefficients.

Trivial ones are left out by the choice of the monomials: one of each class of shifts, so that no
combination is a divergence, and only on the layers that start the scheme.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from math import comb
from typing import NamedTuple

from verifier import effort
from verifier.conservation.balance_law import Law
from verifier.conservation.continuous_densities import find_continuous_laws
from verifier.conservation.explicit_schemes import explicit, levels
from verifier.conservation.findings import Balance, FoundLaws
from verifier.conservation.multipliers import Ansatz, MultiplierTerm, for_all_values, monomials
from verifier.conservation.periodic_states import Torus, is_periodic
from verifier.conservation.summation_by_parts import Summation, Terms, shown
from verifier.decide.session import Session
from verifier.errors import InputError, NoValue, TooLarge, Undecided
from verifier.exact.linear_algebra import common_bottom, dependences, echelon, null_space
from verifier.exact.quotients import Quotient
from verifier.expressions.functions import has_kink
from verifier.expressions.printing import full_name, is_negated
from verifier.expressions.sites import value_name
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Power,
    Product,
    Sum,
    Variable,
    add,
    leaves_of,
    walk,
)
from verifier.lattice.extent import require_no_edge_rows
from verifier.lattice.reading import Lattice, lattice_of
from verifier.lattice.starting_data import starting_values
from verifier.model.results import PROVED, finding


def find_laws(session: Session, along: str | None, degree: int, width: int) -> FoundLaws:
    """Raises Undecided."""
    session = session.interior
    given = lattice_of(session.case, along)
    require_no_edge_rows(given)
    defined = [u for u in given.defined if not given.structure.lags(u)]
    step = session.written_out(defined)
    lattice = lattice_of(step.case, given.time_index)
    search = find_continuous_laws if lattice.space.continuous else _between_layers
    found = search(step, lattice, degree, width)
    words = found.ansatz
    if gone := [u for u in defined if u not in lattice.space.unknowns]:
        words += f", with {', '.join(value_name(given.space, u) for u in gone)} written out"
    words += ", for generic parameters and steps"
    words += ", in the interior: the ends may let them out" if session.case.ranges else ""
    return replace(
        found,
        ansatz=f"{words}; {given.time_note}" if given.time_note else words,
        complete=found.complete and _knows_lattice(lattice),
    )


def _between_layers(step: Session, lattice: Lattice, degree: int, width: int) -> FoundLaws:
    values = starting_values(lattice, list(product(range(width), repeat=len(lattice.across))))
    if comb(len(values) + degree, degree) > effort.MOST_ANSATZ_UNKNOWNS:
        raise InputError(
            f"the ansatz has over {effort.MOST_ANSATZ_UNKNOWNS} unknowns; lower --degree or --width"
        )
    scope = lattice.change(add(*values))
    try:
        ansatz = Ansatz(lattice, scope, past=0)
        found = _kernel(ansatz, scope, _monomials(ansatz, values, degree), degree - 1)
    except (TooLarge, NoValue):
        raise Undecided("the search is too large for exact algebra; lower --degree") from None
    restored = lattice.geometry.restored
    results = [Law(step, lattice, "density", restored(e)).without_flux() for e in found.densities]
    laws = [
        replace(law, density=shown(lattice, density))
        for density, result in zip(found.densities, results, strict=True)
        if result.verdict == PROVED and (law := finding(result, Balance))
    ]
    words = f"polynomials of degree up to {degree} in {', '.join(map(full_name, values))}"
    words += "".join(f", also times {shown(lattice, own)}" for own in _uneven_steps(lattice))
    if found.by_multipliers:
        words += f", with polynomial multipliers of degree up to {degree - 1} on the step's stencil"
    if lattice.across and (found.by_multipliers or _needs_past(step, lattice, scope)):
        words += ", with fluxes that use no earlier layer"
    is_complete = len(laws) == len(found.densities) and found.is_complete
    return FoundLaws(laws=laws, ansatz=words, complete=is_complete)


def _needs_past(session: Session, lattice: Lattice, scope: Expr) -> bool:
    """Whether earlier layers may restrict the starting ones, so that further totals are kept."""
    layers, periods = levels(lattice, scope), (1,) * len(lattice.across)
    if not all(is_periodic(lattice, e, periods) for e in lattice.equations.values()):
        return len(lattice.structure.unknowns) * lattice.structure.span > 1
    binding = Torus(lattice, periods).binding_layers(session, layers[0], layers[-1])
    return binding is None or binding[0] < layers[0]


def kept_combination(session: Session, lattice: Lattice, density: Expr) -> Expr | None:
    """A combination of the density on several layers that is proved to be conserved.

    The changes of the total then obey a linear recurrence, and stay 0 if they start so.
    """
    origin, normal = (0,) * len(lattice.across), lattice.geometry.normal
    shifts = [lattice.moved(density, origin, -k) for k in range(lattice.structure.span)]
    if len(shifts) < 2:
        return None
    with suppress(TooLarge, NoValue):
        scope = normal(lattice.change(add(*shifts)))
        for own in _kernel(Ansatz(lattice, scope, past=0), scope, shifts, 0).densities:
            found = lattice.geometry.restored(own)
            if found is not ZERO and Law(session, lattice, "density", found).without_flux().holds:
                return _with_plus(Summation(lattice, expands=True), own)
    return None


def _with_plus(summation: Summation, density: Expr) -> Expr:
    """The density or its negative, whichever reads better."""
    first = density.args[0] if isinstance(density, Sum) else density
    return summation.short(summation.terms(-density)) if is_negated(first) else density


def _uneven_steps(lattice: Lattice) -> list[Expr]:
    space = lattice.space
    pairs = [
        (x, a)
        for x in space.independent
        for a in lattice.across
        if (x, a) not in lattice.geometry.steps
    ]
    ends = ((x, space.along(a, k), space.along(a, k - 1)) for x, a in pairs for k in (1, 0))
    return [
        lattice.geometry.normal(space.at(x, right) - space.at(x, left)) for x, right, left in ends
    ]


def _are_polynomials(lattice: Lattice, exprs: Iterable[Expr]) -> bool:
    """Otherwise terms may cancel by relations between functions, which the search does not see."""
    summation = Summation(lattice, expands=True)
    return all(summation.is_plain(summation.terms(lattice.geometry.normal(e))) for e in exprs)


def _knows_lattice(lattice: Lattice) -> bool:
    return all(
        Summation(lattice, True).field.is_zero(lattice.geometry.normal(e))
        for e in lattice.geometric.values()
    )


class Kernel(NamedTuple):
    densities: list[Expr]
    by_multipliers: bool
    is_complete: bool
    """Whether no other combination is conserved, within what was tried."""


def _monomials(ansatz: Ansatz, values: Sequence[Expr], degree: int) -> list[Expr]:
    summation = ansatz.summation
    one, factors = summation.field.ring.one, list(map(summation.factor, values))
    classes = (summation.remainder({m: one}) for m in monomials(factors, degree) if m)
    plain = map(summation.monomial, dict.fromkeys(m for own in classes for m in own))
    return [weight * own for own in plain for weight in (ONE, *_uneven_steps(ansatz.lattice))]


def _kernel(ansatz: Ansatz, scope: Expr, densities: Sequence[Expr], degree: int) -> Kernel:
    """The conserved combinations. Multipliers, where they are needed, have up to this degree."""
    lattice, evolution = ansatz.lattice, explicit(ansatz.lattice)
    changes = [lattice.change(lattice.geometry.restored(density)) for density in densities]
    is_polynomial = _are_polynomials(lattice, lattice.equations.values())
    if evolution:
        reduced = list(map(evolution.from_layer(levels(lattice, scope)[0]), changes))
        # Solving for the new values can divide, and quotients cancel in ways that terms do not.
        is_plain = _are_polynomials(lattice, (rule.value for rule in evolution.rules.values()))
        if not (is_plain or lattice.across):
            return _first_integrals(ansatz, densities, reduced)
        if is_plain or not is_polynomial:
            return Kernel(_by_terms(ansatz, densities, reduced, []), False, is_plain)
    candidates = ansatz.candidates(degree, lambda terms: _weights(ansatz, terms))
    is_complete = is_polynomial and not _uneven_steps(lattice)
    return Kernel(_by_terms(ansatz, densities, changes, candidates), True, is_complete)


def _first_integrals(ansatz: Ansatz, densities: Sequence[Expr], changes: Sequence[Expr]) -> Kernel:
    """The densities whose changes cancel without a flux, over their common denominator."""
    lattice, field = ansatz.lattice, ansatz.summation.field
    changes = list(map(lattice.geometry.normal, changes))
    varying = [z for z in leaves_of(changes) if isinstance(z, (Variable, Index))]
    vectors = dependences(field, [[change] for change in changes], varying)
    is_rational = all(
        isinstance(part, (Sum, Product))
        or (isinstance(part, Power) and part.exponent.whole is not None)
        or not (part.args and (has_kink(part) or not part.leaves.isdisjoint(varying)))
        for part in walk(*changes)
    )
    return Kernel([_combined(ansatz, own, densities) for own in vectors], False, is_rational)


def _by_terms(
    ansatz: Ansatz,
    densities: Sequence[Expr],
    changes: Sequence[Expr],
    candidates: list[MultiplierTerm],
) -> list[Expr]:
    lattice, summation = ansatz.lattice, ansatz.summation
    field, origin = summation.field, (0,) * len(lattice.across)
    columns = [
        *map(ansatz.column, candidates),
        *(summation.terms(lattice.moved(e, origin)) for e in changes),
    ]
    first, zero = len(candidates), field.ring.zero
    reduced = echelon(sorted(ansatz.rows(columns), key=len), field.ring.normal)
    # A multiplier may depend on the time and its steps, but a density may not.
    in_time = partial(lattice.varies, axes=[lattice.time])
    own = (
        z for k, row in reduced.items() if k >= first for z in for_all_values(field, row, in_time)
    )
    rows = [[row.get(j, zero) for j in range(first, len(columns))] for row in own]
    return [_combined(ansatz, own, densities) for own in null_space(field, rows, len(densities))]


def _combined(ansatz: Ansatz, vector: Sequence[Quotient], densities: Sequence[Expr]) -> Expr:
    summation = ansatz.summation
    field = summation.field
    scale = field.ring.whole(common_bottom(field, vector))
    terms = (field.write.factored(z * scale) * e for z, e in zip(vector, densities, strict=True))
    return summation.short(summation.terms(add(*terms)))


def _weights(ansatz: Ansatz, equation: Terms) -> list[Quotient]:
    """Steps that vary may divide the equation, and weigh the density."""
    field, lattice = ansatz.summation.field, ansatz.lattice
    varying = (z for z in equation.values() if any(map(lattice.varies, field.leaves(z))))
    inverses = [field.ring.one, *(field.ring.normal(value.inverse()) for value in varying)]
    steps = [field.ring.one, *map(field.value, _uneven_steps(lattice))]
    weights = {(z := a * b).key: z for a, b in product(inverses, steps)}.values()
    return sorted(weights, key=lambda z: len(z.top) + len(z.bottom))[: effort.MOST_UNEVEN_WEIGHTS]
