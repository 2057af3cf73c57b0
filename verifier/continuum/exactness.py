"""Proving that a truncation error has no term in some steps, however far its series goes.

The other steps are expanded, and those stay finite. What is left must vanish on all solutions: by
the differential equations at each point of the stencil, or with the general solution put in.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from math import ceil, inf

from verifier.continuum.comparing import Comparison
from verifier.continuum.lattices import sampling
from verifier.continuum.series import Expansion
from verifier.continuum.smooth import Presence
from verifier.continuum.solving import DISTANCE, Curve, curves, waves
from verifier.continuum.truncation import Truncation
from verifier.errors import Contradiction, Fractional, NoValue, Singular, TooLarge
from verifier.exact.field import Field
from verifier.expressions.affine import affine_parts
from verifier.expressions.conditions import NOT_NEGATIVE, Condition, domain, with_domain
from verifier.expressions.functions import has_kink
from verifier.expressions.substituting import choosing_functions, replacing, substitute
from verifier.expressions.tree import (
    Arbitrary,
    Expr,
    Orders,
    arbitrary,
    leaves_of,
    parameter,
    parts_of,
    walk,
)
from verifier.lattice.reading import lattice_of
from verifier.model.premises import Premises

StepOrders = Sequence[Fraction | float]
"""One for each step. It is inf for "exact", and 0 where nothing is said."""
_NEW = parameter("(new value)")


class Exactness:
    """In one regime. Each answer is True for a proof, None for nothing, and False if a solution is
    seen to leave a residual. That refutes nothing, as the steps there may be large."""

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
        """None unless the curve tells each value, and every point of the stencil lies on it."""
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
