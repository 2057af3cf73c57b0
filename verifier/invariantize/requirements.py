"""The requirements on an invariant scheme: the limit and order of the input, and a Lie algebra.

The algebra is that of the file with its missing commutators added, or else that of the PDE.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from verifier.claims.generator import GENERATOR
from verifier.claims.limit import LIMIT
from verifier.claims.pde import PDE
from verifier.decide.session import Session
from verifier.discovery.determining_equations import OfDifferentialEquations
from verifier.discovery.findings import ansatz_text
from verifier.discovery.node_equations import unused_label
from verifier.discovery.stencil_flows import tidied
from verifier.discovery.symmetries import algebra_of, keeping_a_solution
from verifier.errors import InputError, Undecided
from verifier.expressions.derivatives import gradient
from verifier.expressions.printing import text
from verifier.expressions.substitution import in_case_language
from verifier.expressions.tree import ZERO, Expr, Parameter, Variable, symbols_of
from verifier.invariantize.findings import Brackets, Requirements
from verifier.invariantize.normal_form import with_stages_defined
from verifier.invariantize.validation import shortened
from verifier.lattice.reading import lattice_of
from verifier.limits.findings import Order, TendsTo, TruncationError
from verifier.model.case import Case, Equation, VectorField
from verifier.model.results import PROVED, REFUTED, finding
from verifier.symmetry.algebra import Combinations, components
from verifier.symmetry.prolongation import commutator

_MOST_ADDED = 6


class _GeneratorSpan:
    def __init__(self, session: Session, generators: Mapping[str, VectorField]):
        self._case, self.generators = session.case, dict(generators)
        speeds = (speed for field in generators.values() for speed in field.values())
        self._combinations = Combinations(session, speeds)

    def bracket(self, a: str, b: str) -> VectorField:
        return tidied(self._combinations.field, commutator(self.generators[a], self.generators[b]))

    def needed_for(self, field: VectorField) -> frozenset[str] | None:
        """The generators of which it is a combination, if it is seen to be one."""
        if not field:
            return frozenset()
        vectors = {k: components(self._case, g) for k, g in self.generators.items()}
        weights = self._combinations.weights(components(self._case, field), vectors)
        return (
            None if weights is None else frozenset(k for k, w in weights.items() if w is not ZERO)
        )


def brackets(session: Session, generators: Mapping[str, VectorField]) -> Brackets:
    span = _GeneratorSpan(session, generators)
    return Brackets(
        {pair: span.needed_for(span.bracket(*pair)) for pair in combinations(generators, 2)}
    )


def missing_commutators(
    session: Session, generators: Mapping[str, VectorField]
) -> dict[tuple[str, str], tuple[str, VectorField]]:
    """The commutators that close the algebra, named, by pair. Empty if a few do not suffice."""
    span = _GeneratorSpan(session, generators)
    added: dict[tuple[str, str], tuple[str, VectorField]] = {}
    pairs = list(combinations(generators, 2))
    while pairs:
        pair = pairs.pop(0)
        if span.needed_for(field := span.bracket(*pair)) is None:
            if len(added) == _MOST_ADDED:
                return {}
            name = unused_label("_".join(pair), span.generators)
            pairs += [(other, name) for other in span.generators]
            span.generators[name], added[pair] = field, (name, field)
    return added


_MOST_FOUND = 16


def requirements_of(session: Session, degree: int, factors: Sequence[Expr]) -> Requirements:
    case, notes = session.case, list[str]()
    if not case.equations:
        raise InputError(f"{case.name}: this needs a [scheme], the usual one for its PDE")
    if generalised := [v for v in case.generators if v not in case.generators_of_points]:
        notes += [f"{name} is left out: it is a generalised symmetry." for name in generalised]
        case = replace(case, generators=case.generators_of_points)
        session = Session(case, session.settings)
    is_invariant = bool(case.generators) and all(
        GENERATOR.decide(session, name).verdict == PROVED for name in case.generators
    )
    if (
        (stages := lattice_of(case).named_auxiliary)
        and not is_invariant
        and not _moves_any(case, stages)
    ):
        try:
            session = Session(with_stages_defined(case), session.settings)
            notes.append(f"The stages were eliminated: {', '.join(stages)}.")
        except Undecided:
            if not case.generators_with_flow:
                raise
    case, order, warnings = _with_limit(session, notes)
    families = tuple(name for name in case.generators if name not in case.generators_with_flow)
    if is_invariant and families:
        names = frozenset(case.generators)
        return Requirements(case, order, names, Brackets({}), (), False, tuple(notes), warnings)
    notes += [f"{name} is left out: it has an arbitrary function." for name in families]
    own = Session(replace(case, generators=case.generators_with_flow), session.settings)
    were_found = not own.case.generators
    case = _with_found(own, degree, factors, notes) if were_found else _with_given(own, notes)
    own = Session(case, session.settings)
    return Requirements(
        case=case,
        order=order,
        kept=frozenset(v for v in case.generators if GENERATOR.decide(own, v).verdict == PROVED),
        brackets=brackets(own, case.generators),
        families=families,
        were_found=were_found,
        notes=tuple(notes),
        warnings=warnings,
    )


def _moves_any(case: Case, names: Sequence[str]) -> bool:
    """Whether a generator moves one of these variables, or depends on it."""
    used = symbols_of(Variable, (v for field in case.generators.values() for v in field.values()))
    moved = (name for field in case.generators.values() for name in field)
    return not {*moved, *(z.name for z in used)}.isdisjoint(names)


def _with_limit(
    session: Session, notes: list[str]
) -> tuple[Case, Mapping[str, Order] | None, tuple[str, ...]]:
    """The case with a [pde] if it has any limit, the order of its scheme, and warnings."""
    case, result = session.case, LIMIT.decide(session)
    tends, error = finding(result, TendsTo), finding(result, TruncationError)
    if case.pde and result.verdict == REFUTED:
        raise Undecided(
            f"the standard scheme does not tend to its [pde]: {shortened(result.reason)}"
        )
    if not case.pde:
        limits = tends.limit if tends and result.holds else {}
        if not limits or not case.constants.issuperset(symbols_of(Parameter, limits.values())):
            cause = shortened(result.reason) or "it depends on the lattice"
            warning = f"No limit was compared, as the standard scheme shows none: {cause}."
            return case, None, (warning,)
        pde = {label: Equation(in_case_language(e), ZERO) for label, e in limits.items()}
        case = replace(case, pde=pde)
        notes.append("The file has no [pde], so the limit of its scheme was taken.")
    if error is None or not result.holds:
        cause = shortened(result.reason)
        return (
            case,
            None,
            (f"No order was compared, as that of the standard scheme is unknown: {cause}.",),
        )
    return case, error.order, ()


def _with_found(session: Session, degree: int, factors: Sequence[Expr], notes: list[str]) -> Case:
    case, ansatz = session.case, ansatz_text(degree, list(map(text, factors)))
    if not case.pde:
        raise InputError(f"{case.name}: this needs [generators], or a [pde] to find them from")
    found = algebra_of(session, OfDifferentialEquations, degree, factors)
    if not found.generators:
        fact = (
            "no point symmetry of the PDE is proved"
            if found.at_most
            else "the PDE has no point symmetry"
        )
        ansatz += ", apart from superposition" * (found.superposition is not None)
        raise Undecided(f"{fact} with {ansatz}; --degree and --factor widen the search")
    fields: Sequence[VectorField] = found.generators
    if found.superposition is not None:
        fields = keeping_a_solution(session, fields, degree, factors)
    fields = sorted(fields, key=lambda field: sum(v.size for v in field.values()))
    generators = _named(fields)
    if len(fields) > _MOST_FOUND or None in brackets(session, generators).needed.values():
        is_linear = found.superposition is not None
        plain = [f for f in fields if not is_linear or _acts_by_a_matrix(case, f)]
        generators = _named(_plainest(case, plain)[:_MOST_FOUND]) or generators
    count = f"It has {len(fields)}"
    if len(fields) < found.at_most:
        count = f"{len(fields)} are proved, of at most {found.at_most}"
    notes.append(
        f"No generators were given to keep, so those of the PDE were sought. {count} with "
        f"{ansatz}{', apart from superposition' * (found.superposition is not None)}."
    )
    if len(generators) < len(fields):
        notes.append(f"They are not seen to close, so the {len(generators)} plainest were taken.")
    return replace(case, generators=generators)


def _acts_by_a_matrix(case: Case, field: VectorField) -> bool:
    """A frame for any other divides by the solution, where a linear scheme should not."""
    speeds = (field[u] for u in case.space.dependent if u in field)
    slopes = (s for v in speeds for z, s in gradient(v).items() if case.space.has_dependent(z))
    return all(slope.leaves <= case.constants for slope in slopes)


def _plainest(case: Case, fields: Sequence[VectorField]) -> list[VectorField]:
    """The plainest fields of an infinite family: they keep layers flat, or else rows straight.

    The others rarely have a frame in closed form.
    """
    space, time = case.space, lattice_of(case).time_variable
    moves = [(f, {x: f[x] for x in space.independent if x in f}) for f in fields]
    moves = [(f, own) for f, own in moves if not any(map(space.has_dependent, own.values()))]
    flat = [
        f
        for f, own in moves
        if not time or own.get(time, ZERO).leaves <= {space.at(time), *case.constants}
    ]
    straight = (
        f
        for f, own in moves
        if all(
            slope.leaves <= case.constants for v in own.values() for slope in gradient(v).values()
        )
    )
    return [*flat, *(f for f in straight if f not in flat)]


def _named(fields: Sequence[VectorField]) -> dict[str, VectorField]:
    return {
        f"X{k}": {name: in_case_language(speed) for name, speed in field.items()}
        for k, field in enumerate(fields, 1)
    }


def _with_given(session: Session, notes: list[str]) -> Case:
    case = session.case
    for name in case.generators if case.pde else ():
        result = PDE.decide(session, name)
        if result.verdict == REFUTED:
            raise Undecided(f"{name} is no symmetry of the PDE; remove it")
        if not result.holds:
            raise Undecided(f"{name} is not shown to be a symmetry of the PDE: {result.reason}")
    added = missing_commutators(session, case.generators)
    notes += [
        f"{name} was added: it is [{a}, {b}], and so is kept with these."
        for (a, b), (name, _) in added.items()
    ]
    return replace(case, generators={**case.generators, **dict(added.values())})
