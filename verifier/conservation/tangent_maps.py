"""A form under the step of an ordinary scheme, by the step's derivative.

The linearised equations give the changes of the new values from those of the old ones, by Cramer's
rule. So the tangents need be no unknowns: the form is kept if it is on each choice of unit vectors.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, combinations

from verifier import effort
from verifier.conservation.forms import Tangents
from verifier.decide.session import Session
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, Condition, domain
from verifier.expressions.derivatives import gradient
from verifier.expressions.printing import full_name
from verifier.expressions.substitution import in_case_language, replacing, shift
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Arbitrary,
    Call,
    Expr,
    Variable,
    add,
    multiply,
    symbols_of,
    walk,
)
from verifier.model.premises import Premises
from verifier.model.results import PROVED, Result, WitnessPoint, coordinates_of, weakest
from verifier.numeric.balls import is_nonzero, number_text
from verifier.numeric.points import Point
from verifier.numeric.random_values import Style
from verifier.numeric.sampling import SEARCH_BITS

Vector = Mapping[Expr, Expr]
"""The change of each value."""
_DIGITS, _SIMPLE_DRAWS = 30, 6


def by_tangent_map(session: Session, tangents: Tangents, label: str, form: Expr) -> Result | None:
    """None unless one step from free data has all values of the form, and is small enough."""
    lattice, rows, newest = tangents.lattice, tangents.step_rows, tangents.newest
    if not rows or lattice.case.ranges:
        return None
    change = lattice.change(tangents.evaluated(form))
    values = _varied(tangents, *rows)
    old = [z for z in values if z not in newest]
    known = {*values, *(own for z in values for own in tangents.changes(z))}
    unknowns, indices = {*tangents.varied, *tangents.case.space.unknowns}, lattice.space.indices
    used = add(*(z for z in symbols_of(Variable, [change]) if z.unknown in unknowns))
    step = session.window_around(values)
    for move in step.moves(used):
        if known.issuperset(shift(used, move, indices).leaves):
            there = shift(change, move, indices)
            # A constraint on the new layer has held on the old ones too.
            earlier = (e for e in step.lay(rows) if known.issuperset(_varied(tangents, e)))
            rows = list(dict.fromkeys([*rows, *earlier]))
            window = session.window_around([there, *rows])
            laid = Premises.laid(tangents.case, lattice.geometric.values(), window)
            premises = replace(laid, layout=None).plus(rows, domain([there]))
            return _TangentMap(session, tangents, label, premises).verdict(there, rows, old)
    return None


def _varied(tangents: Tangents, *formulas: Expr) -> list[Variable]:
    return list(filter(tangents.is_varied, symbols_of(Variable, formulas)))


class _TangentMap:
    def __init__(self, session: Session, tangents: Tangents, label: str, premises: Premises):
        self.session, self.tangents, self.label, self.premises = session, tangents, label, premises

    def verdict(self, change: Expr, rows: Sequence[Expr], old: Sequence[Variable]) -> Result | None:
        variety, newest = self.session.variety(self.premises), self.tangents.newest
        if not variety.samples.points:
            return None
        branch, point = variety.samples.points[0]
        if (solved := _solved(rows, newest, old, point)) is None:
            return None
        vectors, determinant = solved
        choices = [self._put(own) for own in combinations(vectors, len(self.tangents.names))]
        goals = [replacing(own)(change) for own in choices]
        is_free = self._has_free_data(rows, old, point)
        for goal, choice in zip(goals, choices, strict=True):
            if _is_nonzero_at(goal, point):
                simple = variety.sample(branch, Style.SIMPLE, self.label, _SIMPLE_DRAWS)
                witnesses = (self._refuted(goal, choice, own) for own in chain(simple, [point]))
                return next((w for w in witnesses if w is not None), None) if is_free else None
        # The pivots of a constraint are a choice, which must lose no component of the solutions.
        is_dense = all(_is_nonzero_at(determinant, own) for _, own in variety.samples.points)
        if len(vectors) < len(old) and (variety.samples.unsampled or not is_dense):
            return None
        atoms = [part for part in walk(*goals) if isinstance(part, (Arbitrary, Call))]
        if len(atoms) <= effort.MOST_ATOMS_IN_A_TANGENT_MAP:
            with suppress(NoValue, TooLarge):
                result = weakest(self._proofs(goals, determinant))
                return result if result.verdict == PROVED else None
        return None

    def _has_free_data(self, rows: Sequence[Expr], old: Sequence[Variable], point: Point) -> bool:
        """Whether the step can be undone, so that no earlier one restricts the old values."""
        values = sorted([*old, *self.tangents.newest], key=self.tangents.lattice.layer)
        oldest = list({z.unknown: z for z in values[::-1]}.values())
        return len(rows) == len(oldest) and _solved(rows, oldest, (), point) is not None

    def _put(self, vectors: Sequence[Vector]) -> dict[Expr, Expr]:
        return {
            self.tangents.changes(value)[k]: change
            for k, vector in enumerate(vectors)
            for value, change in vector.items()
        }

    def _refuted(self, goal: Expr, choice: Vector, point: Point) -> Result | None:
        result = self.session.ask(self.premises).at(self.label, goal, point)
        if result is None or result.witness is None:
            return None
        witness, at = result.witness, point.at(4 * SEARCH_BITS)
        changes = {full_name(z): number_text(at(change), _DIGITS) for z, change in choice.items()}
        whole = WitnessPoint({**witness.point, **changes})
        whole.coordinates = coordinates_of(witness)
        witness = replace(witness, point=whole, shown=(*(witness.shown or ()), *changes))
        return replace(
            result, witness=witness, reason="the step changes the form on these tangents"
        )

    def _proofs(self, goals: Sequence[Expr], determinant: Expr) -> Iterator[Result]:
        """In lowest terms a goal is divided by factors of the determinant, and by no pivot."""
        lattice, session = self.tangents.lattice, self.session
        field, geometry = Field(lattice.case.parameter_assumptions, symbols=48), lattice.geometry

        def lowest(expr: Expr) -> Expr:
            value = field.value(geometry.normal(expr))
            return geometry.restored(in_case_language(field.write.expanded(value)))

        for goal in goals:
            yield from session.ask(self.premises).counterexamples(self.label, goal)
            plain, premises = lowest(goal), self.premises
            if plain is not ZERO:
                premises = premises.plus((), [Condition(lowest(determinant), NONZERO)])
            yield session.for_proofs().ask(premises).one(self.label, [plain])


def _is_nonzero_at(expr: Expr, point: Point) -> bool:
    with suppress(NoValue):
        return expr is not ZERO and is_nonzero(point.at(SEARCH_BITS)(expr))
    return False


def _solved(
    rows: Sequence[Expr], new: Sequence[Variable], old: Sequence[Variable], point: Point
) -> tuple[list[Vector], Expr] | None:
    """A basis of the tangents, and the determinant of the pivots, as trees.

    This is Gauss-Jordan elimination, with pivots that are not 0 at the point. Every new value must
    get one, and the rows that are left then give some of the old values.
    """
    left = [{z: gradient(row).get(z, ZERO) for z in (*new, *old)} for row in rows]
    done, pivots = dict[Variable, dict[Variable, Expr]](), list[Expr]()
    while left:
        wanted = [z for z in new if z not in done] or old
        usable = [(row, z) for row in left for z in wanted if _is_nonzero_at(row[z], point)]
        if not usable:
            return None
        row, value = min(usable, key=lambda own: own[0][own[1]].size)
        left = [own for own in left if own is not row]
        pivots.append(row[value])
        scaled = {z: entry / row[value] for z, entry in row.items()}
        for other in (*left, *done.values()):
            weight = other[value]
            other |= {z: other[z] - weight * scaled[z] for z in other} | {value: ZERO}
        done[value] = scaled
    free = [z for z in old if z not in done]
    vectors: list[Vector] = [
        {**{z: ONE * (z is own) for z in free}, **{z: -row[own] for z, row in done.items()}}
        for own in free
    ]
    return vectors, multiply(*pivots)
