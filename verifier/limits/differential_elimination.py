"""Differential equations split into cases, each solved for its leading derivatives.

This is a Thomas decomposition with Riquier's passivity test. Derivatives are ranked
lexicographically. An equation I*v + R = 0 with leader v gives the case I != 0, where v = -R/I, and
the case I = R = 0. One that is not linear in v is split by its separant instead, and its
derivatives are linear. Two rules for one variable are crossed at their common derivative.

Near almost every point a smooth solution stays in one case. So what vanishes in all cases vanishes
on all solutions, by continuity. Conversely, each point of a passive case starts a power series
solution, and only such a point may refute.

On an end of the domain, equations are differentiated only along it. Each derivative across it is
then a variable of its own, and all else stays the same.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from itertools import combinations, permutations
from typing import NamedTuple

from verifier import effort
from verifier.decide.variety import Variety
from verifier.errors import Contradiction, NoValue
from verifier.exact.field import Field
from verifier.exact.quotients import Polynomial, Quotient
from verifier.exact.ring import Kind
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition
from verifier.expressions.derivatives import differentiate, lowered, raised
from verifier.expressions.space import Space
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import Expr, Orders, Parameter, add, leaves_of, parameter
from verifier.model.premises import Premises

Derivative = tuple[str, Orders]


class Normals(NamedTuple):
    """The independent variables across an end, by their places. Their derivatives rank highest."""

    axes: tuple[int, ...] = ()
    on_the_end: bool = False
    """Whether the equations hold only there."""

    @property
    def held(self) -> tuple[int, ...]:
        return self.axes if self.on_the_end else ()


NO_END = Normals()


def solved_forms(
    space: Space,
    equations: Sequence[Expr],
    known: Premises,
    varying: Iterable[Expr] = (),
    normals: Normals = NO_END,
) -> list[SolvedForm]:
    """The cases, the most general first. `varying` symbols are unknown functions of position.

    A ranking that needs no split is preferred.
    """
    orderings = permutations(reversed(range(len(space.independent))))
    rankings = [axes for axes in orderings if set(axes[: len(normals.axes)]) == set(normals.axes)]
    try:
        for axes in rankings:
            form = SolvedForm(space, axes, equations, known, varying, normals.held)
            if form.advance() is None and form.passive and not form.constraints:
                return [form]
        return list(
            _finished(SolvedForm(space, rankings[0], equations, known, varying, normals.held))
        )
    except Contradiction:
        return []


def _finished(start: SolvedForm) -> Iterator[SolvedForm]:
    waiting, splits = [start], 0
    while waiting:
        form = waiting.pop()
        with suppress(Contradiction):
            if splits >= effort.MOST_ELIMINATION_SPLITS:
                form.give_up()
            cases = form.advance()
            if cases is None:
                yield form
            else:
                waiting += reversed(cases)
                splits += 1


class SolvedForm:
    """One case of a PDE system: rules for its principal derivatives, constraints on the others."""

    def __init__(
        self,
        space: Space,
        axes: Sequence[int],
        equations: Sequence[Expr],
        known: Premises,
        varying: Iterable[Expr],
        held: Sequence[int] = (),
    ):
        """Nothing is differentiated along the axes that are `held`."""
        self.space, self._axes, self._known, self._held = space, axes, known, held
        self.constraints: list[Expr] = []
        self.pivots: list[Condition] = []
        """What sets this case apart from the others."""
        self.passive = True
        """Whether nothing more follows by differentiating."""
        self.degenerate = False
        """Whether it lies on a repeated factor, on the zeros of a separant, or on a side of a kink
        where an equation says nothing."""
        self.redundant = False
        """Whether an equation turned out to follow from the others."""
        self._pending, self._varying = list(equations), set(varying)
        self._rules: dict[Derivative, Expr] = {}
        self.constants: dict[Expr, Expr] = {}
        """The parameters that have special values."""
        self._crossed: set[object] = set()
        self._kinked: tuple[Expr, ...] = ()
        self._steps = 0
        self._restart()

    @property
    def special(self) -> bool:
        """Whether it exists only for special values of the parameters."""
        free = (e for e in self.constraints if not self.space.has_dependent(e))
        return bool(self.constants) or any(free)

    @property
    def leaders(self) -> list[Derivative]:
        """The derivatives that were solved for. Theirs are the principal ones."""
        return list(self._rules)

    def _restart(self) -> None:
        """A value is kept only while the rules stay as they are. Raises Contradiction."""
        self._values: dict[Expr, Expr | None] = dict(self.constants)
        conditions = [*self._known.conditions, *self.pivots]
        self._field = Field(conditions, rules=self._known.rules)
        try:
            reduced = [condition.map(self.reduce) for condition in conditions]
        except NoValue:
            raise Contradiction from None
        self._field.assume(c for c in reduced if c not in conditions)

    def _case(
        self, equations: Sequence[Expr], pivot: Condition | None = None, degenerate: bool = False
    ) -> list[SolvedForm]:
        case = copy(self)
        case._pending = [*equations, *self._pending]
        case.pivots = [*self.pivots, pivot] if pivot else list(self.pivots)
        case.constraints, case._crossed = list(self.constraints), set(self._crossed)
        case._rules, case.constants = dict(self._rules), dict(self.constants)
        case.degenerate |= degenerate
        try:
            case._restart()
        except Contradiction:
            return []
        return [case]

    def give_up(self) -> None:
        """What is left still holds on solutions, so it may serve in a proof."""
        self.constraints += self._pending
        self._pending, self.passive = [], False

    def advance(self) -> list[SolvedForm] | None:
        """Use equations until none is left, or one splits the case. Raises Contradiction."""
        while self._pending or self._cross():
            self._steps += 1
            is_long = self._steps > effort.MOST_ELIMINATION_STEPS
            if is_long or len(self.constraints) > effort.MOST_UNSOLVED_CONSTRAINTS:
                self.give_up()
                break
            try:
                cases = self._use(self._pending.pop(0))
            except NoValue:  # The case lies where an equation has no value.
                raise Contradiction from None
            if cases is not None:
                return cases
        if self.constraints and self._constrained().root is None:
            raise Contradiction
        return None

    def _constrained(self) -> Variety:
        conditions = [c.map(self.reduce) for c in (*self._known.conditions, *self.pivots)]
        bare = Premises(dependent=self._known.dependent, rules=self._known.rules)
        return Variety(bare.plus(map(self.reduce, self.constraints), conditions), 0)

    def _use(self, equation: Expr) -> list[SolvedForm] | None:
        field = self._field
        top = field.value(self.reduce(equation)).top
        if top.is_zero() or (
            self.constraints and self._constrained().proves(field.write.polynomial(top))
        ):
            self.redundant = True
            self.degenerate |= equation in self._kinked
            return None
        factors = [
            (self._radicand(factor), k > 1)
            for factor, k in field.ring.factor(top)[1]
            if not field.signs.factor_is_nonzero(factor)
        ]
        if not factors:
            raise Contradiction
        if len(factors) > 1:
            written = [(field.write.polynomial(factor), k) for factor, k in factors]
            return [c for factor, k in written for c in self._case([factor], degenerate=k)]
        factor, repeated = factors[0]
        self.degenerate |= repeated
        return self._use_factor(factor)

    def _radicand(self, factor: Polynomial) -> Polynomial:
        ring = self._field.ring
        slot = ring.as_slot(factor)
        is_root = slot is not None and ring.atoms[slot].kind is Kind.ROOT
        return ring.atoms[slot].args[0].top if slot is not None and is_root else factor

    def _use_factor(self, factor: Polynomial) -> list[SolvedForm] | None:
        field, ring = self._field, self._field.ring
        equation = field.write.polynomial(factor)
        leaves = leaves_of(field.leaves(ring.whole(factor)))
        leader = max(filter(self.space.as_derivative, leaves), key=self._rank, default=None)
        atoms = [ring.atoms[slot] for slot in ring.degrees(factor)]
        around = [a for a in atoms if leader is None or field.slot(leader) in a.inside]
        if kink := next((atom for atom in around if atom.is_kink), None):
            inner, self._kinked = field.write.expanded(kink.args[0]), (*self._kinked, equation)
            sides = (self._case([equation], Condition(z, POSITIVE)) for z in (inner, -inner))
            return [*(case for side in sides for case in side), *self._case([inner, equation])]
        if leader is None:
            self._constrain_position(factor, leaves)
            return None
        if (parts := ring.affine_parts(factor, field.slot(leader))) is None:
            return self._use_nonlinear(equation, leader)
        if field.signs.is_nonzero(parts.slope):
            self._solve(leader, parts.root)
            return None
        pivot, rest = field.write.polynomial(parts.slope), field.write.polynomial(parts.rest)
        return self._case([equation], Condition(pivot, NONZERO)) + self._case([pivot, rest])

    def _use_nonlinear(self, equation: Expr, leader: Expr) -> list[SolvedForm] | None:
        field = self._field
        slope = field.value(differentiate(equation, leader)).top
        separant = field.write.polynomial(slope)
        if slope.is_zero() or (self.constraints and self._constrained().proves(separant)):
            self.passive = False  # Its derivatives say less here than the equation does.
        elif not field.signs.is_nonzero(slope):
            if self.degenerate:  # f(u) = 0 would go on to f'(u) = 0, f''(u) = 0 and so on.
                self.constraints.append(equation)
                self.passive = False
                return None
            regular = self._case([equation], Condition(separant, NONZERO))
            return regular + self._case([separant, equation], degenerate=True)
        self._constrain(equation)
        return None

    def _constrain_position(self, factor: Polynomial, leaves: Sequence[Expr]) -> None:
        """An equation without a dependent variable must hold on an open set."""
        field = self._field
        constants = [z for z in leaves if isinstance(z, Parameter) and z not in self._varying]
        for constant in constants if len(constants) == len(leaves) else ():
            parts = field.ring.affine_parts(factor, field.slot(constant))
            if parts and parts.slope.is_constant():
                self._fix(constant, field.write.expanded(parts.root))
                return
        self._constrain(field.write.polynomial(factor))

    def _constrain(self, equation: Expr) -> None:
        self.constraints.append(equation)
        if self._varying.isdisjoint(equation.leaves) or self.space.has_dependent(equation):
            along = (x for k, x in enumerate(self.space.independent) if k not in self._held)
            self._pending += [self._derivative(equation, x) for x in along]

    def _fix(self, constant: Expr, value: Expr) -> None:
        put = Rewriter(lambda part: value if part is constant else part)
        self.constants = {z: put(old) for z, old in self.constants.items()} | {constant: value}
        self._reconsider()

    def _solve(self, leader: Expr, value: Quotient) -> None:
        key = self.space.as_derivative(leader)
        assert key
        for other in [other for other in self._rules if _further(other, key, self._held)]:
            self._pending.append(self.space.derivative(*other) - self._rules.pop(other))
        self._rules[key] = self._field.write.expanded(value)
        self._reconsider()

    def _reconsider(self) -> None:
        """A constraint on a derivative that has just been solved for says something new."""
        self._restart()
        changed = [e for e in self.constraints if self.reduce(e) is not e]
        self.constraints = [e for e in self.constraints if e not in changed]
        self._pending[:0] = changed

    def _rank(self, leaf: Expr) -> tuple[int, ...]:
        derivative = self.space.as_derivative(leaf)
        assert derivative
        name, orders = derivative
        return *(orders[axis] for axis in self._axes), self.space.dependent.index(name)

    def _cross(self) -> bool:
        """Queue the integrability conditions that are new. Whether there is any."""
        for pair in combinations(self._rules.items(), 2):
            ((name, a), _), ((other, b), _) = pair
            can_meet = name == other and all(a[k] == b[k] for k in self._held)
            if can_meet and pair not in self._crossed:
                self._crossed.add(pair)
                common = name, Orders(tuple(map(max, a, b)))
                first, second = (self._derivatives(v, _beyond(common[1], k[1])) for k, v in pair)
                self._pending.append(first - second)
        return bool(self._pending)

    def _derivative(self, expr: Expr, along: str) -> Expr:
        slopes = {z: parameter(f"({z})_{along}") for z in leaves_of([expr]) if z in self._varying}
        self._varying.update(slopes.values())
        dragged = (differentiate(expr, z) * slope for z, slope in slopes.items())
        return add(self.space.total_derivative(expr, along), *dragged)

    def _derivatives(self, expr: Expr, orders: Orders) -> Expr:
        for along, order in zip(self.space.independent, orders, strict=True):
            for _ in range(order):
                expr = self._derivative(expr, along)
        return expr

    def value_of(self, leaf: Expr) -> Expr | None:
        """A symbol in terms of those that the rules leave free; None if it is one of them."""
        if leaf not in self._values:
            self._values[leaf] = self._value_of(leaf)
        return self._values[leaf]

    def _value_of(self, leaf: Expr) -> Expr | None:
        space, own = self.space, self.space.as_derivative(leaf)
        for key, value in self._rules.items():
            more = _further(own, key, self._held) if own else None
            if own is None or more is None:
                continue
            if any(more):
                axis = lowered(more)[0]
                below = self.reduce(space.derivative(own[0], raised(own[1], axis, -1)))
                value = self._derivative(below, space.independent[axis])
            return self._field.write.expanded(self._field.value(self.reduce(value)))
        return None

    def reduce(self, expr: Expr) -> Expr:
        """An expression that is equal in this case, and has no principal derivative."""
        return Rewriter(lambda part: part if part.args else self.value_of(part) or part)(expr)

    def equations_for(self, exprs: Iterable[Expr]) -> list[Expr]:
        """The equations that bind the parameters, and the derivatives in `exprs`."""
        leaves = leaves_of([*exprs, *self.constants])
        return [z - value for z in leaves if (value := self.value_of(z)) is not None]


def _beyond(own: Orders, other: Orders) -> Orders:
    return Orders(tuple(a - b for a, b in zip(own, other, strict=True)))


def _further(own: Derivative, other: Derivative, held: Sequence[int]) -> Orders | None:
    """The orders by which `own` is a derivative of `other`, if it is one."""
    more = _beyond(own[1], other[1])
    is_onward = min(more, default=0) >= 0 and not any(more[k] for k in held)
    return more if own[0] == other[0] and is_onward else None
