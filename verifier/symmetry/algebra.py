"""Whether every commutator is a constant combination of the generators.

Exact linear algebra proposes the structure constants, and each commutation relation is then decided
like any identity. A commutator is refuted where the values at several points, all within the
assumptions, have a higher certified rank with it than the generators can have without it.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import chain, combinations

from verifier.decide.generic_rank import Ranks
from verifier.decide.session import Session
from verifier.errors import Contradiction
from verifier.exact.field import Field
from verifier.exact.linear_algebra import combination
from verifier.expressions.conditions import POSITIVE, Condition, domain
from verifier.expressions.functions import has_kink
from verifier.expressions.printing import text
from verifier.expressions.substitution import in_case_language, placing, shift
from verifier.expressions.tree import ZERO, Expr, Parameter, add, index, leaves_of, parameter, walk
from verifier.model.case import Case, VectorField, is_family, moves_points
from verifier.model.premises import Premises, assumed_at_a_point
from verifier.model.results import PROVED, REFUTED, UNDECIDED, Result, Witness, weakest
from verifier.symmetry.prolongation import commutator, commutator_on, evolutionary, require_movable

Vector = Sequence[Expr]
"""The coefficient of each variable, in the order of the space, and then of each moved parameter."""


def _moved_parameters(case: Case) -> list[str]:
    return [p for p in case.parameters if any(p in own for own in case.generators.values())]


def _directions(case: Case) -> list[str]:
    return [*case.space.variables, *_moved_parameters(case)]


def components(case: Case, generator: VectorField) -> Vector:
    return [generator.get(name, ZERO) for name in _directions(case)]


class Combinations:
    """Constant combinations of vectors, where the assumptions hold and `real` have values."""

    def __init__(self, session: Session, real: Iterable[Expr]):
        case = session.case
        self.session = session
        self.premises = Premises.of(case).plus((), [*assumed_at_a_point(case), *domain(real)])
        try:
            self.field = Field(self.premises.conditions, rules=self.premises.rules)
        except Contradiction:
            self.field = Field()  # Nothing is proved from it, for a question needs a point.
        used = leaves_of(condition.expr for condition in self.premises.conditions)
        self.varying = [
            *map(case.space.at, case.space.variables),
            *map(parameter, _moved_parameters(case)),
            *map(index, case.space.indices),
            *(leaf for leaf in used if not isinstance(leaf, Parameter)),
        ]

    def weights(self, target: Vector, vectors: Mapping[str, Vector]) -> dict[str, Expr] | None:
        """Vectors without parameters are used first, since their weights divide by none."""
        names = sorted(vectors, key=lambda name: _parameter_count(vectors[name]))
        used = leaves_of(chain(target, *vectors.values()))
        shifted = (z for z in used if not isinstance(z, Parameter) and z not in self.varying)
        columns = [vectors[name] for name in names]
        found = combination(self.field, target, columns, [*self.varying, *shifted])
        return None if found is None else {name: found[names.index(name)] for name in vectors}

    def decide(
        self, target: Vector, weights: Mapping[str, Expr], vectors: Mapping[str, Vector]
    ) -> Result:
        """Whether the target is that combination, wherever the weights have values."""
        question = self.session.ask(self.premises.plus((), domain(weights.values())))
        return weakest(
            question.one("the combination", [rest])
            for i, speed in enumerate(target)
            for rest in [speed - add(*(w * vectors[name][i] for name, w in weights.items()))]
        )

    def basis(self, vectors: Mapping[str, Vector]) -> tuple[dict[str, Vector], list[Condition]]:
        """Vectors that are proved to span the rest, and the parameter values for which they do."""
        kept: dict[str, Vector] = {}
        where: list[Condition] = []
        for name, vector in vectors.items():
            weights = self.weights(vector, kept)
            if weights is not None and self.decide(vector, weights, kept).verdict == PROVED:
                where += domain(weights.values())
            else:
                kept[name] = vector
        return kept, where

    def least_dimension(self, vectors: Sequence[Vector], where: Sequence[Condition]) -> int:
        """The certified rank of the values at several points with the same parameters."""
        case, space = self.session.case, self.session.case.space
        rows: list[list[Expr]] = [[] for _ in vectors]
        conditions = list(where)
        for k in range(2 * len(vectors)):
            copy = placing({name: space.at(f"{name}({k})") for name in space.variables})
            move = tuple(k >> i for i in range(len(space.indices)))  # through every parity
            for row, vector in zip(rows, vectors, strict=True):
                row += [shift(copy(speed), move, space.indices) for speed in vector]
            conditions += [
                Condition(shift(copy(c.expr), move, space.indices), c.relation)
                for c in self.premises.conditions
            ]
        kinks = (part.args[0] for part in walk(*chain(*vectors)) if has_kink(part))
        sides = (
            [Condition(s * z, POSITIVE)]
            for z in kinks
            if z.leaves <= case.constants
            for s in (1, -1)
        )
        varieties = (
            self.session.variety(Premises.of(case).plus((), [*conditions, *side]))
            for side in ([], *sides)
        )
        ranks = (Ranks(own, *place) for own in varieties for place in own.samples.points)
        return max((own.at_least(rows) for own in ranks), default=0)


def _parameter_count(vector: Vector) -> int:
    return sum(isinstance(leaf, Parameter) for leaf in leaves_of(vector))


def _sum_text(weights: Mapping[str, Expr]) -> str:
    return text(in_case_language(add(*(w * parameter(name) for name, w in weights.items()))))


def check_closure(session: Session) -> tuple[Result, dict[str, str]]:
    """The verdict, and the table of commutators.

    If a field does not move points, all are taken in evolutionary form, and on the scheme.
    """
    case, space, fields = session.case, session.case.space, session.case.generators
    is_plain = all(moves_points(space, field) for field in fields.values())
    for field in fields.values():
        require_movable(case, field)
    fields = fields if is_plain else {k: evolutionary(space, own) for k, own in fields.items()}
    bracket_of = commutator if is_plain else partial(commutator_on, space)
    vectors = {name: components(case, field) for name, field in fields.items()}
    span = Combinations(session, (speed for vector in vectors.values() for speed in vector))
    if emptiness := session.variety(span.premises).emptiness:
        return Result(verdict=UNDECIDED, reason=emptiness), {}
    table: dict[str, str] = {}
    strays: dict[str, Vector] = {}
    results = []
    for a, b in combinations(case.generators, 2):
        label = f"[{a}, {b}]"
        bracket = components(case, bracket_of(fields[a], fields[b]))
        weights = span.weights(bracket, vectors)
        reason = f"{label} was not shown to lie in the span for every value of the parameters"
        result = Result(verdict=UNDECIDED, reason=reason)
        if weights is None and not is_plain and _vanishes_on_scheme(session, bracket):
            weights, result = {}, Result(verdict=PROVED)
        elif weights is None:
            strays[label] = bracket
            directions = (f"d_{name}" for name in _directions(case))
            weights = dict(zip(directions, map(span.field.simplified, bracket), strict=True))
        elif all(map(span.field.implies, domain(weights.values()))):
            # If these weights fail, others may do: that is no refutation.
            found = span.decide(bracket, weights, vectors)
            result = result if found.verdict == REFUTED else found
        table[label] = _sum_text(weights)
        results.append(result)
    result = weakest(results)
    if not result.holds and any(map(is_family, case.generators.values())):
        reason = "closure is not decided for generators with arbitrary functions"
        result = Result(verdict=UNDECIDED, reason=reason)
    elif strays and not is_plain and (case.equations or case.grid):
        reason = f"{next(iter(strays))} is no combination of the generators, unless by the scheme"
        result = Result(verdict=UNDECIDED, reason=f"{reason}; [commutators] decides a stated one")
    elif strays and (outside := _outside(span, vectors, strays)):
        witness = Witness(equation=outside, point={}, residual="1", remainder=table[outside])
        reason = f"{outside} raises the dimension of the span by 1"
        result = Result(verdict=REFUTED, reason=reason, witness=witness)
    return result, table


def _vanishes_on_scheme(session: Session, vector: Vector) -> bool:
    if session.case.space.sites or not session.case.equations:
        return False
    question = session.ask(session.scheme.covering(vector).plus((), domain(vector)))
    return all(map(question.confirms, vector))


def _outside(
    span: Combinations, vectors: Mapping[str, Vector], strays: Mapping[str, Vector]
) -> str | None:
    """The first commutator that is certainly not in the span."""
    basis, where = span.basis(vectors)
    for label, bracket in strays.items():
        if span.least_dimension([*basis.values(), bracket], where) > len(basis):
            return label
    return None
