"""Proving that a truncation error has no term in some steps, however far its series goes.

The other steps are expanded, and those stay finite. What is left must vanish on all solutions: by
the differential equations at each point of the stencil, or with their general solution put in,
where that has a closed form.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from math import ceil, inf
from typing import NamedTuple

from verifier.errors import Contradiction, Fractional, NoValue, Singular, TooLarge
from verifier.exact.field import Field
from verifier.exact.quotients import Quotient
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    domain,
    linear_form,
    with_domain,
)
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import has_kink
from verifier.expressions.linear import affine_parts, determinant
from verifier.expressions.space import Space
from verifier.expressions.substitution import (
    ConcreteFunction,
    choosing_functions,
    replacing,
    substitute,
)
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Arbitrary,
    Expr,
    Jet,
    Orders,
    Parameter,
    add,
    arbitrary,
    leaves_of,
    parameter,
    parts_of,
    symbols_of,
    walk,
)
from verifier.lattice.reading import lattice_of
from verifier.limits.consistency import Comparison
from verifier.limits.laurent_series import Expansion
from verifier.limits.small_steps import sampling
from verifier.limits.smooth_solutions import Presence
from verifier.limits.taylor_expansion import Truncation
from verifier.model.premises import Premises
from verifier.symmetry.flow_integrals import Path
from verifier.symmetry.flows import lie_equations, solve_flow

DISTANCE = parameter("(distance)")
_PLACES = parameter("(first place)"), parameter("(second place)")


class Curve(NamedTuple):
    """Every smooth solution along a curve from the base point, at a small DISTANCE."""

    axis: int
    """The independent variable in which the distance is measured."""
    speeds: Mapping[Expr, Expr]
    images: Mapping[Expr, Expr]
    """Of each variable, in the values at the base point."""
    conditions: Sequence[Condition]
    """They hold near the base point."""


def curves(
    space: Space, pde: Sequence[Expr], known: list[Condition], guess: Mapping[Expr, Expr]
) -> Iterator[Curve]:
    """Curves along which the PDE is ordinary, and is solved by the guess or a closed form."""
    field = Field(known)
    roots = (Condition(c.expr, POSITIVE) for c in domain(pde) if c.relation is NOT_NEGATIVE)
    if any(map(has_kink, walk(*pde))) or not all(map(field.implies, roots)):
        return  # Several solutions may start from the same values.
    for axis, x in enumerate(space.independent):
        speeds = _ordinary(space, pde, field, axis) or _characteristic(space, pde, field, axis)
        if not speeds:
            continue
        speeds = {space.at(z): ONE if z == x else ZERO for z in space.independent} | speeds
        moving = {z: speed for z, speed in speeds.items() if speed is not ZERO}
        guessed = {space.at(x): space.at(x) + DISTANCE, **guess}
        if guessed.keys() >= moving.keys() and (curve := _checked(axis, speeds, guessed, known)):
            yield curve
        elif not parts_of(Arbitrary, pde):
            path = Path(Field(known), DISTANCE)
            images = solve_flow(path, moving) or _in_normal_form(path, field, moving)
            if images and (curve := _checked(axis, speeds, images, known, path.conditions)):
                yield curve


def _ordinary(
    space: Space, pde: Sequence[Expr], field: Field, axis: int
) -> dict[Expr, Expr] | None:
    """The first-order system, if all derivatives are in one variable."""

    def derivative(name: str, k: int) -> Expr:
        orders = (k * (i == axis) for i in range(len(space.independent)))
        return space.derivative(name, Orders(tuple(orders)))

    highest = dict.fromkeys(space.dependent, 0)
    for z in symbols_of(Jet, pde):
        if z.orders[axis] != sum(z.orders):
            return None
        highest[z.name] = max(highest[z.name], z.orders[axis])
    tops = {derivative(u, k): u for u, k in highest.items() if k}
    speeds: dict[Expr, Expr] = {}
    for equation in pde:
        own = [top for top in tops if top in equation.leaves]
        parts = affine_parts(equation, own[0]) if len(own) == 1 else None
        if parts is None or not field.implies(Condition(parts.slope, NONZERO)):
            return None
        u = tops[own[0]]
        lower = [derivative(u, k) for k in range(highest[u])]
        speeds |= zip(lower, [*lower[1:], parts.root], strict=True)
    is_complete = len(pde) == len(highest) and all(space.at(u) in speeds for u in highest)
    return speeds if is_complete else None


def _characteristic(
    space: Space, pde: Sequence[Expr], field: Field, axis: int
) -> dict[Expr, Expr] | None:
    """The characteristic system of one quasilinear equation of first order."""
    jets = symbols_of(Jet, pde)
    if len(pde) != 1 or len(space.dependent) != 1 or any(sum(z.orders) > 1 for z in jets):
        return None
    weights = {z: field.simplified(differentiate(pde[0], z)) for z in jets}
    rest = field.simplified(pde[0] - add(*(z * weight for z, weight in weights.items())))
    pivot = next((weight for z, weight in weights.items() if z.orders[axis]), ZERO)
    if symbols_of(Jet, [rest, *weights.values()]) or not field.implies(Condition(pivot, NONZERO)):
        return None
    speeds = {space.at(space.independent[z.orders.index(1)]): w for z, w in weights.items()}
    speeds[space.at(space.dependent[0])] = -rest
    return {z: field.simplified(speed / pivot) for z, speed in speeds.items()}


def _checked(
    axis: int,
    speeds: Mapping[Expr, Expr],
    found: Mapping[Expr, Expr],
    known: list[Condition],
    needed: Iterable[Condition] = (),
) -> Curve | None:
    """A smooth right side has one solution through the values at the base point."""
    field, images = Field(known), {z: found.get(z, z) for z in speeds}
    # What is strict and holds at the start holds near it, for every solution.
    conditions = [
        Condition(c.expr, POSITIVE)
        if c.relation is NOT_NEGATIVE and DISTANCE in c.expr.leaves
        else c
        for c in with_domain([*needed, *domain(images.values())])
    ]
    if any(map(has_kink, walk(*(c.expr for c in conditions), *images.values()))):
        return None
    try:
        starts = (c.map(replacing({DISTANCE: ZERO})) for c in conditions if not _is_generic(c))
        if not all(map(field.implies, starts)):
            return None
        field.assume(conditions)
        equations = (e for _, *both in lie_equations(images, speeds, DISTANCE) for e in both)
        return (
            Curve(axis, speeds, images, conditions) if all(map(field.is_zero, equations)) else None
        )
    except NoValue:
        return None


def _is_generic(condition: Condition) -> bool:
    """Such as a != 0. Solutions depend continuously on a, so what holds beside 0 holds there."""
    leaves = condition.expr.leaves
    is_constant = all(isinstance(z, Parameter) and z is not DISTANCE for z in leaves)
    return condition.relation is NONZERO and is_constant and bool(linear_form(condition.expr))


def _in_normal_form(
    path: Path, field: Field, speeds: Mapping[Expr, Expr]
) -> dict[Expr, Expr] | None:
    """A guess for u'' = p*u' + q*u, by u = g*w with g' = p*g/2. The caller checks it."""
    positions = [z for z, speed in speeds.items() if speed is ONE]
    pairs = [(z, speed) for z, speed in speeds.items() if isinstance(speed, Jet)]
    if len(speeds) != 3 or len(positions) != 1 or len(pairs) != 1:
        return None
    (x,), ((u, slope),) = positions, pairs
    p, q = (field.simplified(differentiate(speeds[slope], z)) for z in (slope, u))
    g, w, v = (parameter(f"({name})") for name in "gwv")
    force = field.simplified(q + p**2 / 4 - differentiate(p, x) / 2)
    if not {u, slope}.isdisjoint(leaves_of([p, q])):
        return None
    found = solve_flow(path, {x: ONE, g: p * g / 2, w: v, v: force * w})
    if found is None:
        return None
    gauged = {x: x, u: g * w, slope: g * (v + p * w / 2)}
    start = {g: ONE, w: u, v: slope - p * u / 2}
    return {z: substitute(substitute(e, found), start) for z, e in gauged.items()}


def waves(
    space: Space, pde: Sequence[Expr], known: list[Condition]
) -> dict[str, ConcreteFunction] | None:
    """A sum of arbitrary functions, one for each direction in which the equations differentiate.

    That is every solution of one equation in two variables, or of a system of first order, if it
    has constant coefficients and its symbol is a product of distinct real directions.
    """
    field = Field(known)
    symbol = _symbol(space, pde, field)
    directions = _directions(field, determinant(symbol)) if symbol else None
    if not symbol or not directions:
        return None
    parts: list[list[Expr]] = []
    for k, (a, b) in enumerate(directions):
        at_root = dict(zip(_PLACES, (b, -a), strict=True))
        shape = _null_vector(field, [[substitute(e, at_root) for e in row] for row in symbol])
        if shape is None:
            return None
        wave = arbitrary(f"(wave {k})", [b * _PLACES[0] - a * _PLACES[1]])
        parts.append([weight * wave for weight in shape])
    sums = (ConcreteFunction(_PLACES, add(*column)) for column in zip(*parts, strict=True))
    return dict(zip(space.dependent, sums, strict=True))


def _symbol(space: Space, pde: Sequence[Expr], field: Field) -> list[list[Expr]] | None:
    """The matrix of the operator, with a symbol for each of the two derivatives."""
    jets, (first, second) = symbols_of(Jet, pde), _PLACES
    is_square = len(space.independent) == 2 and len(space.dependent) == len(pde)
    has_form = len(pde) == 1 or all(sum(z.orders) == 1 for z in jets)
    if not (jets and is_square and has_form) or parts_of(Arbitrary, pde):
        return None
    rows = []
    for equation in pde:
        weights = {z: field.simplified(differentiate(equation, z)) for z in jets}
        is_constant = all(isinstance(z, Parameter) for z in leaves_of(weights.values()))
        rest = equation - add(*(z * weight for z, weight in weights.items()))
        if not (is_constant and field.is_zero(rest)):
            return None
        terms = {z: w * first ** z.orders[0] * second ** z.orders[1] for z, w in weights.items()}
        rows.append([add(*(terms[z] for z in jets if z.name == u)) for u in space.dependent])
    return rows


def _directions(field: Field, symbol: Expr) -> list[tuple[Expr, Expr]] | None:
    """The weights of the two derivatives in each factor, if these are linear and distinct."""
    found: list[tuple[Quotient, Quotient]] = []
    ring, signs, (first, second) = field.ring, field.signs, map(field.value, _PLACES)
    if field.is_zero(symbol):
        return None
    for factor, multiplicity in ring.factor(field.value(symbol).top)[1]:
        a, b = (ring.whole(factor.derivative(field.slot(z))) for z in _PLACES)
        if a.is_zero and b.is_zero and signs.is_nonzero(factor):
            continue
        crossings = (ring.normal(a * d - b * c).top for c, d in found)
        if (
            multiplicity > 1
            or not (ring.whole(factor) - a * first - b * second).is_zero
            or not (field.leaves(a) | field.leaves(b)).isdisjoint(_PLACES)
            or not (signs.is_nonzero(a.top) or signs.is_nonzero(b.top))
            or not all(map(signs.is_nonzero, crossings))
        ):
            return None
        found.append((a, b))
    return [(field.write.expanded(a), field.write.expanded(b)) for a, b in found]


def _null_vector(field: Field, singular: Sequence[Sequence[Expr]]) -> list[Expr] | None:
    """The cofactors of a row, if one of them is zero for no values of the parameters."""
    if len(singular) == 1:
        return [ONE]
    for i in range(len(singular)):
        others = [*singular[:i], *singular[i + 1 :]]
        minors = ([[*row[:j], *row[j + 1 :]] for row in others] for j in range(len(singular)))
        found = [field.simplified((-1) ** j * determinant(m)) for j, m in enumerate(minors)]
        if any(field.implies(Condition(entry, NONZERO)) for entry in found):
            return found
    return None


StepOrders = Sequence[Fraction | float]
"""One for each step. It is inf for "exact", and 0 where nothing is said."""
_NEW = parameter("(new value)")


class Exactness:
    """Proofs of exactness in one regime. An answer is True for a proof, None for nothing, and False
    if a solution leaves a residual. That refutes nothing, as the steps there may be large."""

    def __init__(self, comparison: Comparison):
        self.comparison, self.truncator = comparison, comparison.truncator
        self.case, self.lattice = self.truncator.case, self.truncator.lattice
        self.space, self.moving = self.case.space, comparison.limit.moving
        self._pde = list(comparison.pde.values())
        self._known = with_domain([*self.truncator.certain, *domain(self._pde)])
        self._sample = sampling(self.case, self.lattice)
        self._answers: dict[tuple[Fraction | float, ...], bool | None] = {}

    def holds(self, orders: StepOrders) -> bool | None:
        """Whether the steps of order inf have no part in any term that the orders do not bound."""
        key = tuple(orders)
        if key not in self._answers:
            self._answers[key] = None
            with suppress(NoValue, TooLarge, Contradiction, Singular, Fractional):
                self._answers[key] = self._decide(orders)
        return self._answers[key]

    def _decide(self, orders: StepOrders) -> bool | None:
        if self.lattice.base:
            return None
        exact = [step for step, k in zip(self.lattice.steps, orders, strict=True) if k == inf]
        equations = list(map(self._sample, lattice_of(self.case).equations.values()))
        if not self.moving.equations and set(leaves_of(equations)).isdisjoint(exact):
            return True
        if self.space.implicit or self.truncator.regime.residues:
            return None
        if len(exact) == len(orders):
            return self._vanish(equations)
        if self.holds([inf] * len(orders)):
            return True
        rows = self.comparison.rows.values()
        # The side of a kink may be another once a step is no longer small.
        kinks = leaves_of(filter(has_kink, walk(*equations)))
        is_plain = self.truncator.roots == 1 and set(kinks).isdisjoint(self.lattice.steps)
        if self.moving.equations or not (is_plain and all(row.regular for row in rows)):
            return None
        return self._vanish([term for row in rows for term in self._low_terms(row, orders)])

    def _low_terms(self, row: Truncation, orders: StepOrders) -> list[Expr]:
        """The coefficients of those monomials in the other steps that the orders do not bound."""
        truncator, field = self.truncator, self.truncator.field
        ((start, _),) = truncator.terms(row, [0])
        found = [(self._sample(row.source), Fraction(0))]
        for step, first, order in zip(self.lattice.steps, start, orders, strict=True):
            if order != inf:
                expand = Expansion.in_symbol(field, self.space, step, truncator.depth)
                share = 1 / Fraction(order or 1)  # Of a negligible step only the power 0 counts.
                found = [
                    (field.write.expanded(expand(term)[int(first) + k]), height + k * share)
                    for term, height in found
                    for k in range(ceil((1 - height) / share))
                ]
        return [term for term, _ in found]

    def _vanish(self, goals: list[Expr]) -> bool | None:
        if not self.moving.equations:
            goals = [goal for goal in goals if not self._vanishes_pointwise(goal)]
        if not goals:
            return True
        for placed, given in self._on_general_solutions(goals):
            if (answer := self._ask(placed, given)) is not None:
                return answer
        return None

    def _calls(self, goals: Sequence[Expr]) -> list[Arbitrary]:
        """The values of the solution away from the base point."""
        return [call for call in parts_of(Arbitrary, goals) if call.name in self.space.dependent]

    def _vanishes_pointwise(self, goal: Expr) -> bool:
        solutions, space, calls = self.comparison.solutions, self.space, self._calls([goal])
        if not calls:
            return solutions.presence(goal) is Presence.ABSENT
        if len(solutions.forms) != 1 or solutions.forms[0].pivots:
            return False  # Two points may lie in different cases.
        (form,), values = solutions.forms, dict[Expr, Expr]()
        for call in calls:
            value = form.reduce(space.derivative(call.name, call.orders))
            there = dict(zip(map(space.at, space.independent), call.args, strict=True))
            for z in value.leaves:
                if own := space.as_derivative(z):
                    there[z] = arbitrary(own[0], call.args, Orders(own[1]))
            values[call] = substitute(value, there)
        return Field(self._known).is_zero(form.reduce(substitute(goal, values)))

    def _on_general_solutions(
        self, goals: list[Expr]
    ) -> Iterator[tuple[list[Expr], list[Condition]]]:
        """The goals with each general solution put in, and what is known there."""
        if not self.moving.equations and (functions := waves(self.space, self._pde, self._known)):
            base = tuple(map(self.space.at, self.space.independent))
            used = leaves_of([*goals, *(condition.expr for condition in self._known)])
            derivatives = ((z, self.space.as_derivative(z)) for z in used)
            put = replacing({z: functions[d[0]].at(base, d[1]) for z, d in derivatives if d})
            choose = choosing_functions(functions)
            yield [choose(put(goal)) for goal in goals], [c.map(put) for c in self._known]
        for curve in curves(self.space, self._pde, self._known, self._one_step(goals)):
            if found := self._along(curve, goals):
                yield found

    def _one_step(self, goals: Sequence[Expr]) -> dict[Expr, Expr]:
        """The new values as an explicit scheme gives them. That is the flow, if it is exact."""
        if len(self.lattice.steps) != 1:
            return {}
        there, found = replacing({self.lattice.steps[0]: DISTANCE}), {}
        for goal in goals:
            calls = self._calls([goal])
            if len(calls) == 1 and (
                parts := affine_parts(substitute(goal, {calls[0]: _NEW}), _NEW)
            ):
                found[self.space.at(calls[0].name)] = there(parts.root)
        return found

    def _along(self, curve: Curve, goals: list[Expr]) -> tuple[list[Expr], list[Condition]] | None:
        """The goals on a curve, with its conditions. None unless it gives the whole stencil."""
        space, calls = self.space, self._calls(goals)
        base = list(map(space.at, space.independent))
        at_base = [z for z in leaves_of(goals) if space.as_derivative(z)]
        needed = [*at_base, *(space.derivative(call.name, call.orders) for call in calls)]
        if not set(needed) <= curve.images.keys():
            return None
        # The curve may start at a neighbour, where strict conditions hold as they do at the base.
        is_open = all(c.relation is not NOT_NEGATIVE for c in (*self._known, *curve.conditions))
        is_free = is_open and not (at_base or self.moving.equations)
        start = calls[0].args if calls and is_free else tuple(base)
        moved = dict(zip(base, start, strict=True))
        given, values, misses = list(self._known), dict[Expr, Expr](), list[tuple[Expr, Expr]]()
        for call in calls:
            there = replacing(moved | {DISTANCE: call.args[curve.axis] - start[curve.axis]})
            values[call] = there(curve.images[space.derivative(call.name, call.orders)])
            misses += [(x, there(curve.images[x]) - call.args[k]) for k, x in enumerate(base)]
            given += [condition.map(there) for condition in curve.conditions]
        jets = self._following(curve, misses)
        if jets is None:
            return None
        put, field = replacing(jets), Field(c.map(replacing(jets)) for c in given)
        if not all(field.is_zero(put(miss)) for _, miss in misses):
            return None
        return [put(substitute(goal, values)) for goal in goals], [c.map(put) for c in given]

    def _following(
        self, curve: Curve, misses: Sequence[tuple[Expr, Expr]]
    ) -> Mapping[Expr, Expr] | None:
        """The jets that put the nodes on the curve, if the lattice follows it in the limit.

        The equations of a moving lattice have one solution with that limit. They are among the
        goals, so a proof shows that this is the one.
        """
        field, found = Field(self._known), dict[Expr, Expr]()
        for jet, start in self.moving.starts.items():
            name, orders = self.lattice.jets[jet]
            x = self.space.at(name)
            if sum(orders) == 1 and field.is_zero(start - curve.speeds[x]):
                solved = (affine_parts(miss, jet) for z, miss in misses if z is x)
                if parts := next(filter(None, solved), None):
                    found[jet] = parts.root
        is_closed = found.keys().isdisjoint(leaves_of(found.values()))
        return found if is_closed and len(found) == len(self.moving.equations) else None

    def _ask(self, goals: Sequence[Expr], given: Sequence[Condition]) -> bool | None:
        proved = True
        for goal in goals:
            premises = Premises.of(self.case).plus((), [*given, *domain([goal])])
            question = self.comparison.session.ask(premises)
            if not question.confirms(goal):
                if question.variety.nonzero_at(goal) or list(question.counterexamples("", goal)):
                    return False
                proved = False
        return proved or None
