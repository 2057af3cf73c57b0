"""All point symmetries within an ansatz, and the part of a given algebra that survives.

The method of undetermined coefficients: for V = sum c_i V_i, the determining equations
pr V[E] = sum c_i pr V_i[E] = 0 on solutions are linear in the constants c. Their kernel at sample
points bounds the dimension. Its vectors are made exact by rational reconstruction, or by splitting
by monomials where they depend on parameters, and each is then proved.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple

from verifier.claims.generator import GENERATOR
from verifier.claims.pde import PDE
from verifier.conservation.summation_by_parts import shown
from verifier.decide.session import Session
from verifier.discovery.determining_equations import (
    Determining,
    OfDifferentialEquations,
    OfScheme,
    kernel,
    nearest_fraction,
)
from verifier.discovery.findings import FoundSymmetries
from verifier.discovery.stencil_flows import tidied
from verifier.discovery.wider_ansatz import index_families, on_a_stencil, require_few
from verifier.errors import InputError, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.linear_algebra import common_bottom, dependences, null_space, split_by_monomials
from verifier.expressions.conditions import domain
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import has_kink
from verifier.expressions.printing import text
from verifier.expressions.sites import value_name
from verifier.expressions.space import Space
from verifier.expressions.substitution import in_case_language, replacing
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Parameter,
    add,
    multiply,
    number,
    parameter,
    symbols_of,
    walk,
)
from verifier.lattice.extent import require_no_edge_rows
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, VectorField, is_family, is_generalised, variables_in
from verifier.model.case_tables import formulas_table
from verifier.model.results import PROVED
from verifier.numeric.balls import Number, is_nonzero
from verifier.symmetry.algebra import Combinations
from verifier.symmetry.prolongation import prolong


def find_symmetries(
    session: Session, degree: int, factors: Sequence[Expr], of_pde: bool = False, width: int = 0
) -> FoundSymmetries:
    """With a `width`, the generalised symmetries on that many points too."""
    session = session.interior
    case = session.case
    of_pde = of_pde or not case.equations
    if not (case.pde if of_pde else case.equations):
        missing = "[pde]" if case.equations else "[scheme] and no [pde]"
        raise InputError(f"{case.name}: there is no {missing} to find the symmetries of")
    if of_pde and width:
        raise InputError(f"{case.name}: --width is for a [scheme], whose stencil it sets")
    kind: type[Determining] = OfDifferentialEquations if of_pde else OfScheme
    lattice = lattice_of(case)
    stages = [] if of_pde else lattice.stages
    if not of_pde:
        require_no_edge_rows(lattice)
    step = session.written_out(stages)
    found = algebra_of(step, kind, degree, factors)
    indexed, index_factors = (
        (Found([], 0, None), []) if of_pde else indexed_symmetries(step, degree, factors, found)
    )
    generalised, blocks = _generalised(step, degree, width) if width else (Found([], 0, None), [])
    if not case.space.independent:  # The indices are then the only coordinates.
        found = Found(found.generators + indexed.generators, found.at_most + indexed.at_most, None)
        indexed = Found([], 0, None)
    implicit = [u for u in stages if u in step.case.space.unknowns]
    surviving = list(_surviving(session, kind))
    surviving += [
        name
        for name, field in case.generators_of_points.items()
        if is_family(field)
        and (PDE if of_pde else GENERATOR).decide(session, name).verdict == PROVED
    ]
    return FoundSymmetries(
        dimension=len(found.generators),
        generators=list(map(formulas_table, found.generators)),
        degree=degree,
        factors=list(map(text, factors)),
        complete=all(len(own.generators) == own.at_most for own in (found, generalised)),
        indexed=list(map(formulas_table, indexed.generators)),
        indexed_at_most=indexed.at_most,
        index_factors=list(map(text, index_factors)),
        generalised=list(map(formulas_table, generalised.generators)),
        generalised_at_most=generalised.at_most,
        generalised_in=[shown(lattice, own) for own in blocks],
        at_most=found.at_most,
        surviving=surviving,
        of="pde" if of_pde else "scheme",
        linear=found.superposition is not None,
        superposition=list(map(formulas_table, found.superposition or ())),
        written_out=[value_name(case.space, u) for u in stages if u not in implicit],
        implicit=[value_name(case.space, u) for u in implicit],
        interior_only=bool(case.end_conditions if of_pde else case.ends),
    )


def _surviving(session: Session, kind: type[Determining]) -> Iterator[str]:
    """A basis of the combinations that hold, among generators that leave out the same stages."""
    case, groups = session.case, dict[tuple[str, ...], list[str]]()
    for name, field in case.generators_with_flow.items():
        stages = lattice_of(case).stages_besides(variables_in(field)) if kind is OfScheme else ()
        groups.setdefault(tuple(stages), []).append(name)
    for left_out, names in groups.items():
        step = session.written_out(left_out)
        fields = {k: step.case.generators[k] for k in names}
        own = {name: field for name, field in fields.items() if kind.can_act(step, field)}
        if not set(left_out).isdisjoint(step.case.space.unknowns):
            # An implicit stage moves in a way of its own for each generator.
            yield from (k for k in names if GENERATOR.decide(session, k).verdict == PROVED)
            continue
        for weights in _proved_combinations(step, kind, list(own.values()))[0] if own else ():
            yield text(add(*(w * parameter(name) for w, name in zip(weights, own, strict=True))))


class Found(NamedTuple):
    generators: list[VectorField]
    at_most: int
    """A bound on their number."""
    superposition: list[VectorField] | None
    """For linear differential equations, the further ones, which add a solution."""


def algebra_of(
    session: Session, kind: type[Determining], degree: int, factors: Sequence[Expr]
) -> Found:
    case = session.case
    ansatz = _ansatz(session, kind, degree, factors)
    is_linear = kind is OfDifferentialEquations and _is_linear(case)
    adds_a_function = partial(_adds_a_function, case.space)
    if is_linear:  # The basis is reduced from the right, so these then come out by themselves.
        ansatz.sort(key=lambda field: not adds_a_function(field))
    found, most = _proved_combinations(session, kind, ansatz)
    generators = [combined(case, weights, ansatz) for weights in found]
    if factors and generators:
        generators = _independent(kind(session, ansatz), generators)
    if not is_linear:
        return Found(generators, most, None)
    added = list(filter(adds_a_function, generators))
    return Found([g for g in generators if g not in added], most - len(added), added)


def indexed_symmetries(
    session: Session, degree: int, factors: Sequence[Expr], plain: Found
) -> tuple[Found, list[Expr]]:
    """The further symmetries that have an index in them, and the factors that were tried."""
    ansatz, found, open_ = _ansatz(session, OfScheme, degree, factors), list[VectorField](), 0
    families = index_families(session.case, ansatz, plain.generators)
    for _, fields in (own for own in families if own.fields):
        weights, most = _proved_combinations(session, OfScheme, fields, needs_one=False)
        found += [combined(session.case, own, fields) for own in weights]
        open_ += most - len(weights)
    found = [own for own in found if symbols_of(Index, own.values())]
    if found and symbols_of(Index, factors):
        whole = _independent(OfScheme(session, ansatz), [*plain.generators, *found])
        found = [own for own in whole if own not in plain.generators]
    return Found(found, len(found) + open_, None), [f for own in families for f in own.factors]


def _generalised(session: Session, degree: int, width: int) -> tuple[Found, list[Expr]]:
    """Those that are no point symmetries, and what they are polynomials in."""
    case = session.case
    blocks, ansatz = on_a_stencil(lattice_of(case), degree, width)
    ansatz = [own for own in ansatz if OfScheme.can_act(session, own)]
    ansatz.sort(key=partial(is_generalised, case.space))
    equations = OfScheme(session, ansatz)
    if any(block.args for block in blocks):  # Functions have relations, as u*(1/u) = 1.
        ansatz = _independent(equations, ansatz)
    weights, most = _proved_combinations(session, OfScheme, ansatz, needs_one=False)
    found = [combined(case, own, ansatz) for own in weights]
    found = [own for own in found if is_generalised(case.space, own)]
    return Found(found, len(found) + most - len(weights), None), blocks


def _variables(case: Case, kind: type[Determining]) -> list[str]:
    """The stages of a scheme are no variables of its differential equations."""
    stages = (
        lattice_of(case).named_auxiliary
        if kind is OfDifferentialEquations and case.equations
        else []
    )
    return [name for name in case.space.variables if name not in stages]


def _ansatz(
    session: Session, kind: type[Determining], degree: int, factors: Sequence[Expr]
) -> list[VectorField]:
    names = _variables(session.case, kind)
    fields = ({name: term} for term in _terms(session, names, degree, factors) for name in names)
    return [field for field in fields if kind.can_act(session, field)]


def _adds_a_function(space: Space, field: VectorField) -> bool:
    return all(u in space.dependent and not space.has_dependent(v) for u, v in field.items())


def _independent(equations: Determining, fields: Sequence[VectorField]) -> list[VectorField]:
    """A part with a certified rank, as factors may obey a relation that algebra does not see."""
    names = equations.session.case.space.variables
    columns = [[[(field.get(name, ZERO), ONE)] for name in names] for field in fields]
    relations = kernel(equations, columns)
    last = {max(i for i, weight in enumerate(own) if is_nonzero(weight)) for own in relations}
    return [field for i, field in enumerate(fields) if i not in last]


def keeping_a_solution(
    session: Session, fields: Sequence[VectorField], degree: int, factors: Sequence[Expr]
) -> Sequence[VectorField]:
    """Symmetries of linear equations, each plus the superposition with which it keeps one solution.

    Only then do they close. The solution p is sought in the ansatz, by the symmetry (u - p)*d_u.
    """
    case, space, kind = session.case, session.case.space, OfDifferentialEquations
    scaling = {u: space.at(u) for u in _variables(case, kind) if u in space.dependent}
    if kind(session, []).proves(scaling):
        return fields
    ansatz = [f for f in _ansatz(session, kind, degree, factors) if _adds_a_function(space, f)]
    found = _proved_combinations(session, kind, [*ansatz, scaling])[0]
    if not found or found[-1][-1] is ZERO:
        return fields
    solution = combined(case, [-weight / found[-1][-1] for weight in found[-1][:-1]], ansatz)
    on_it = replacing({space.at(u): solution.get(u, ZERO) for u in scaling})

    def corrected(field: VectorField) -> VectorField:
        leaving = {u: on_it(prolong(field, space.at(u) - on_it(z))) for u, z in scaling.items()}
        return combined(case, [ONE, -ONE], [field, leaving])

    return list(map(corrected, fields))


def _is_linear(case: Case) -> bool:
    space, residuals = case.space, [equation.residual for equation in case.pde.values()]
    field = Field(domain(residuals))
    slopes = (v for e in residuals for z, v in gradient(e).items() if space.as_derivative(z))
    smooth = not any(has_kink(part) and space.has_dependent(part) for part in walk(*residuals))
    return smooth and not any(space.has_dependent(field.simplified(slope)) for slope in slopes)


def _terms(
    session: Session, names: Sequence[str], degree: int, factors: Sequence[Expr]
) -> list[Expr]:
    """Linearly independent under the assumptions, the simplest first."""
    symbols = list(map(session.case.space.at, names))
    require_few(comb(len(symbols) + degree, degree) * len(symbols) * (len(factors) + 1), "--degree")
    monomials = [m for k in range(degree + 1) for m in combinations_with_replacement(symbols, k)]
    terms = [multiply(*monomial, factor) for factor in (ONE, *factors) for monomial in monomials]
    if not factors:
        return terms
    span = Combinations(session, factors)
    found = dependences(span.field, [[term] for term in terms], span.varying)
    repeated = {max(i for i, weight in enumerate(vector) if not weight.is_zero) for vector in found}
    return [term for i, term in enumerate(terms) if i not in repeated]


def combined(case: Case, weights: Sequence[Expr], fields: Sequence[VectorField]) -> VectorField:
    used = [
        (weight, field) for weight, field in zip(weights, fields, strict=True) if weight is not ZERO
    ]
    sums = {
        name: add(*(w * field[name] for w, field in used if name in field))
        for name in case.space.variables
    }
    return tidied(Field(domain(sums.values())), sums)


def _proved_combinations(
    session: Session, kind: type[Determining], fields: Sequence[VectorField], needs_one: bool = True
) -> tuple[list[list[Expr]], int]:
    """A basis of proved symmetries, and an upper bound on the dimension."""
    equations, found = kind(session, fields), []
    candidates = kernel(equations, list(map(equations.terms, fields)))
    for vector in candidates:
        for weights in map(_whole, _guesses(equations, vector, fields)):
            if equations.proves(combined(session.case, weights, fields)):
                found.append(weights)
                break
    if candidates and not found and needs_one:
        raise Undecided(
            f"sampling leaves room for {len(candidates)} symmetries, but none could be proved"
        )
    return found, equations.bound(len(candidates), len(found))


def _guesses(
    equations: Determining, vector: Sequence[Number], fields: Sequence[VectorField]
) -> Iterator[list[Expr]]:
    """Small fractions; then, for weights with parameters, exact algebra on their support."""
    support = [i for i, value in enumerate(vector) if is_nonzero(value)]
    near = {i: nearest_fraction(vector[i]) for i in support}
    yield [number(near.get(i, 0)) for i in range(len(vector))]
    branch = equations.sampled.samples.points[0][0].fresh()
    field, rows = branch.field, []
    try:
        for goals in zip(*(equations.terms(fields[i]) for i in support), strict=True):
            values = [branch.remainder(add(*(a * b for a, b in pairs))) for pairs in goals]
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
    """Scale the weights so that they have no denominators, and the first is positive."""
    field = Field(domain(weights))
    values = list(map(field.value, weights))
    scale = common_bottom(field, values)
    first = next(value for value in values if not value.is_zero)
    factor = field.ring.whole(scale if first.top.leading_coefficient() > 0 else -scale)
    return [field.write.factored(value * factor) for value in values]
