"""algebra/closed: every commutator is a constant combination of the generators."""

from itertools import combinations

from verifier.claims.session import Session
from verifier.deciding.ranks import Ranks
from verifier.exact.field import Field
from verifier.exact.matrices import combination, dependences
from verifier.expressions.conditions import domain
from verifier.expressions.printing import text
from verifier.expressions.substituting import in_case_language, shift, substitute
from verifier.expressions.tree import ZERO, Expr, add, index, parameter
from verifier.groups.flows import flow
from verifier.groups.prolonging import commutator
from verifier.model.case import Case, PointMap, VectorField, has_flow
from verifier.model.premises import Premises
from verifier.model.results import PROVED, REFUTED, UNDECIDED, Result, Witness


def components(case: Case, generator: VectorField) -> list[Expr]:
    return [generator.get(name, ZERO) for name in case.space.variables]


def coordinates(case: Case) -> list[Expr]:
    """What the weights of a constant combination may not depend on."""
    return [*map(case.space.at, case.space.variables), *map(index, case.space.indices)]


def _premises(case: Case, exprs: list[Expr]) -> Premises:
    return Premises.of(case).plus(conditions=[*case.parameter_assumptions, *domain(exprs)])


def check_closure(session: Session) -> Result:
    case = session.case
    vectors = {name: components(case, generator) for name, generator in case.generators.items()}
    premises = _premises(case, [speed for vector in vectors.values() for speed in vector])
    field = Field(premises.conditions, rules=premises.rules)
    table, strays = {}, {}
    for a, b in combinations(case.generators, 2):
        label = f"[{a}, {b}]"
        bracket = components(case, commutator(case.generators[a], case.generators[b]))
        weights = combination(field, bracket, list(vectors.values()), coordinates(case))
        if weights is None or not all(map(field.implies, domain(weights))):
            strays[label] = bracket, weights
        if weights is None:
            weights, names = (
                list(map(field.simplified, bracket)),
                [f"d_{z}" for z in case.space.variables],
            )
        else:
            names = list(vectors)
        terms = (weight * parameter(name) for weight, name in zip(weights, names, strict=True))
        table[label] = text(in_case_language(add(*terms)))
    details = {"commutators": table}
    if not strays:
        return Result(verdict=PROVED, details=details)
    span = len(vectors) - len(dependences(field, list(vectors.values()), coordinates(case)))
    if not all(map(has_flow, case.generators.values())):
        reason = "closure is not decided for generators with arbitrary functions"
        return Result(verdict=UNDECIDED, reason=reason, details=details)
    for label, (bracket, weights) in strays.items():
        if weights is None and _rank(session, [*vectors.values(), bracket]) > span:
            witness = Witness(equation=label, point={}, residual="1", remainder=table[label])
            reason = f"{label} raises the dimension of the span by 1"
            return Result(verdict=REFUTED, reason=reason, witness=witness, details=details)
    reason = (
        f"{next(iter(strays))} was not shown to lie in the span for every value of the parameters"
    )
    return Result(verdict=UNDECIDED, reason=reason, details=details)


def _rank(session: Session, vectors: list[list[Expr]]) -> int:
    """A lower bound on the dimension over the constants, from values at several points."""
    case = session.case
    copies = [
        {z: parameter(f"{z}({k})") for z in map(case.space.at, case.space.variables)}
        for k in range(len(vectors))
    ]
    moves = [tuple(k >> i for i in range(len(case.space.indices))) for k in range(len(vectors))]
    rows = [
        [
            shift(substitute(speed, copy), move, case.space.indices)
            for copy, move in zip(copies, moves, strict=True)
            for speed in vector
        ]
        for vector in vectors
    ]
    locus = session.locus(_premises(case, [entry for row in rows for entry in row]))
    return max((Ranks(locus, *found).at_least(rows) for found in locus.survey.points), default=0)


def describe_algebra(session: Session) -> tuple[dict[str, PointMap | None], Result]:
    """The flow of each generator that has one, and the verdict on closure."""
    case = session.case
    flows = {name: flow(case, field) for name, field in case.generators_with_flow.items()}
    return flows, check_closure(session)
