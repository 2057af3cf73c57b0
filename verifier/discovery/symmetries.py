"""All point symmetries within an ansatz, and the part of a given algebra that survives.

The method of undetermined coefficients: for V = sum c_i V_i, the determining equations
pr V[E] = sum c_i pr V_i[E] = 0 on the scheme are linear in the constants c. Their kernel at sample
points bounds the dimension. Its vectors are made exact by rational reconstruction, or by splitting
by monomials where they depend on parameters, and each is then proved.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations_with_replacement, count, islice
from math import comb

from flint import arb, ctx

from verifier.deciding.margins import wider_point
from verifier.deciding.session import Session
from verifier.discovery.findings import FoundSymmetries
from verifier.discovery.kernels import BITS, kernel
from verifier.discovery.tidying import tidied
from verifier.errors import InputError, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.matrices import common_bottom, dependences, null_space, split_by_monomials
from verifier.expressions.conditions import domain
from verifier.expressions.printing import text
from verifier.expressions.sites import is_local, on_sites
from verifier.expressions.substituting import in_case_language
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Parameter,
    add,
    leaves_of,
    multiply,
    number,
    parameter,
)
from verifier.groups.algebras import Combinations
from verifier.groups.criterion import check_field
from verifier.groups.prolonging import prolong, prolong_on
from verifier.model.case import Case, VectorField, has_flow
from verifier.model.premises import Premises
from verifier.model.results import PROVED
from verifier.numeric.balls import Number, as_fraction, exact, is_nonzero
from verifier.numeric.matrices import Matrix, certain_rank
from verifier.numeric.sampling import SEARCH_BITS

MOST_UNKNOWNS = 2_000
_MOST_DENOMINATOR = 10**6
_MOST_IDLE_POINTS = 8


def find_symmetries(session: Session, degree: int, factors: Sequence[Expr]) -> FoundSymmetries:
    case = session.case
    if not case.equations:
        raise InputError(f"{case.name}: there is no [scheme] to find the symmetries of")
    ansatz = [
        {name: term} for term in _terms(session, degree, factors) for name in case.space.variables
    ]
    ansatz = [field for field in ansatz if is_local(case.space, field)]
    found, most = _proved_combinations(session, ansatz)
    generators = [_combined(case, weights, ansatz) for weights in found]
    own = {k: v for k, v in case.generators_with_flow.items() if is_local(case.space, v)}
    kept = _proved_combinations(session, list(own.values()))[0] if own else []
    surviving = [
        text(add(*(w * parameter(name) for w, name in zip(weights, own, strict=True))))
        for weights in kept
    ]
    families = (name for name, field in case.generators.items() if not has_flow(field))
    surviving += [v for v in families if check_field(session, case.generators[v]).verdict == PROVED]
    return FoundSymmetries(
        dimension=len(generators),
        generators=[
            {name: text(in_case_language(speed)) for name, speed in field.items()}
            for field in generators
        ],
        degree=degree,
        factors=list(map(text, factors)),
        complete=len(generators) == most,
        at_most=most,
        surviving=surviving,
    )


def _terms(session: Session, degree: int, factors: Sequence[Expr]) -> list[Expr]:
    """Linearly independent under the assumptions, the simplest first."""
    case = session.case
    symbols = list(map(case.space.at, case.space.variables))
    unknowns = comb(len(symbols) + degree, degree) * len(symbols) * (len(factors) + 1)
    if unknowns > MOST_UNKNOWNS:
        raise InputError(
            f"the ansatz has {unknowns} unknowns, over the limit of {MOST_UNKNOWNS}; lower --degree"
        )
    monomials = [m for k in range(degree + 1) for m in combinations_with_replacement(symbols, k)]
    terms = [multiply(*monomial, factor) for factor in (ONE, *factors) for monomial in monomials]
    if not factors:
        return terms
    span = Combinations(session, factors)
    found = dependences(span.field, [[term] for term in terms], span.varying)
    repeated = {max(i for i, weight in enumerate(vector) if not weight.is_zero) for vector in found}
    return [term for i, term in enumerate(terms) if i not in repeated]


def _combined(case: Case, weights: Sequence[Expr], fields: Sequence[VectorField]) -> VectorField:
    used = [
        (weight, field) for weight, field in zip(weights, fields, strict=True) if weight is not ZERO
    ]
    sums = {
        name: add(*(w * field[name] for w, field in used if name in field))
        for name in case.space.variables
    }
    return tidied(Field(domain(sums.values())), sums)


def _proved_combinations(
    session: Session, fields: Sequence[VectorField]
) -> tuple[list[list[Expr]], int]:
    """A basis of proved symmetries, and an upper bound on the dimension."""
    case = session.case
    placed = [on_sites(case.space, field) for field in fields]
    real = case.window.lay_conditions(domain(speed for field in placed for speed in field.values()))
    sampled, found = kernel(session, placed, real), []
    candidates = sampled.basis
    for vector in candidates:
        for weights in map(_whole, _guesses(session, vector, placed)):
            if _is_proved(session, _combined(case, weights, fields), sampled.beyond_window):
                found.append(weights)
                break
    if candidates and not found:
        raise Undecided(
            f"sampling leaves room for {len(candidates)} symmetries, but none could be proved"
        )
    # The samples know nothing of an assumption that is wider than the window.
    if sampled.exhaustive and all(case.window.moves(c.expr) for c in case.assumptions):
        return found, len(candidates)
    return found, _most_beyond(session, placed, session.scheme.plus(conditions=real), len(found))


def _most_beyond(
    session: Session, fields: Sequence[VectorField], premises: Premises, least: int
) -> int:
    """A bound on the dimension, by a certified rank of pr V[E] at solutions on the larger window.

    They share their parameters, since the symmetries may depend on those.
    """
    equations = session.case.residuals.values()
    goals = [[prolong(field, equation) for field in fields] for equation in equations]
    laid = [*premises.equations, *(c.expr for c in premises.widened().conditions)]
    used = leaves_of([*laid, *(goal for row in goals for goal in row)])
    parameters = [leaf for leaf in used if isinstance(leaf, Parameter)]
    given: dict[Expr, Number] = {}
    rows: Matrix = []
    rank = idle = 0
    for turn in count():
        if idle == _MOST_IDLE_POINTS or rank == len(fields) - least:
            break
        idle += 1
        if probe := wider_point(premises, session.settings.seed, turn, given):
            with suppress(NoValue):
                at = probe.at(BITS)
                if len(given) < len(parameters):
                    given = {z: exact(_nearest_fraction(at(z))) for z in parameters}
                    continue
                with ctx.workprec(BITS):
                    rows += [[arb(at(goal)) for goal in row] for row in goals]
                if (higher := certain_rank(rows, BITS)) > rank:
                    rank, idle = higher, 0
    return len(fields) - rank


def _nearest_fraction(value: Number) -> Fraction:
    return as_fraction(value).limit_denominator(_MOST_DENOMINATOR)


def _is_proved(session: Session, generator: VectorField, beyond_window: bool) -> bool:
    """A look beyond the window can take long, and is spared unless the samples were taken there."""
    goals = [prolong_on(session.case.space, generator, e) for e in session.case.residuals.values()]
    variety = session.variety(session.scheme)
    for branch, _ in () if beyond_window else variety.samples.points:
        # A new point: the guess fits the values of the parameters at the first one.
        for point in islice(variety.search(branch, "guess"), 1):
            with suppress(NoValue):
                if any(map(is_nonzero, map(point.at(SEARCH_BITS), goals))):
                    return False
    return check_field(session, generator).verdict == PROVED


def _guesses(
    session: Session, vector: Sequence[Number], fields: Sequence[VectorField]
) -> Iterator[list[Expr]]:
    """Small fractions; then, for weights with parameters, exact algebra on their support."""
    support = [i for i, value in enumerate(vector) if is_nonzero(value)]
    near = {i: _nearest_fraction(vector[i]) for i in support}
    yield [number(near.get(i, 0)) for i in range(len(vector))]
    branch = session.variety(session.scheme).samples.points[0][0].fresh()
    field, rows = branch.field, []
    try:
        for equation in session.case.residuals.values():
            values = [branch.remainder(prolong(fields[i], equation)) for i in support]
            varying = [z for z in field.slots if not _is_constant(z)]
            rows += split_by_monomials(field, values, varying)
        for solution in null_space(field, rows, len(support))[-1:]:
            if not solution[-1].is_zero:
                weights = dict(zip(support, map(field.write.factored, solution), strict=True))
                yield [in_case_language(weights.get(i, ZERO)) for i in range(len(vector))]
    except (NoValue, TooLarge):
        return


def _is_constant(leaf: Expr) -> bool:
    return all(isinstance(z, Parameter) for z in in_case_language(leaf).leaves)


def _whole(weights: list[Expr]) -> list[Expr]:
    """Without denominators, and with the first weight positive."""
    field = Field(domain(weights))
    values = list(map(field.value, weights))
    scale = common_bottom(field, values)
    first = next(value for value in values if not value.is_zero)
    factor = field.ring.whole(scale if first.top.leading_coefficient() > 0 else -scale)
    return [field.write.factored(value * factor) for value in values]
