"""The truncation error on solutions, and its order in each step.

The error is O(tau^p + h^q) if every term tau^a*h^b that does not vanish on solutions has
a/p + b/q >= 1: the line through (p, 0) and (0, q) lies under the Newton polygon of the error. The
order in tau is no better than p if a term with a > 0 lies on that line.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from math import inf

from verifier.continuum.comparing import Comparison
from verifier.continuum.consequences import SolvedForm
from verifier.continuum.findings import EXACT, Order
from verifier.continuum.smooth import Presence
from verifier.continuum.truncation import Monomial
from verifier.errors import Contradiction
from verifier.expressions.conditions import NONZERO, domain
from verifier.expressions.substituting import substitute
from verifier.expressions.tree import Expr, Jet, add, parameter
from verifier.lattice.reading import lattice_of

_SPARE_ORDERS = 6

StepOrders = Sequence[Fraction | float]
"""One for each step. It is inf for "exact", and 0 where nothing is said."""


@dataclass(frozen=True)
class ErrorTerm:
    label: str
    powers: Monomial
    coefficient: Expr
    presence: Presence

    def height(self, orders: StepOrders) -> Fraction | float:
        """a/p + b/q."""
        pairs = [(k, order) for k, order in zip(self.powers, orders, strict=True) if k]
        if any(order == 0 for _, order in pairs):
            return inf
        return sum((k / order for k, order in pairs if order != inf), Fraction(0))


class Errors:
    """The terms that may not vanish, without those that are multiples of a certain one."""

    def __init__(self, comparison: Comparison):
        """Raises Singular."""
        self.comparison, self.truncator = comparison, comparison.truncator
        truncator, count = self.truncator, len(self.truncator.lattice.steps)
        self.terms: list[ErrorTerm] = []
        last = truncator.roots * (max(truncator.case.window.shape) + _SPARE_ORDERS)
        for k in range(1, last + 1):
            for label in comparison.rows:
                self._add_terms(label, k)
            certain = [term.powers for term in self.terms if term.presence is Presence.GENERIC]
            if all(any(p[i] == sum(p) for p in certain) for i in range(count)):
                break
        self.reach = Fraction(k, truncator.roots)
        """The total order in the steps up to which terms were computed."""

    def _add_terms(self, label: str, k: int) -> None:
        row, write = self.comparison.rows[label], self.truncator.field.write
        ((start, _),) = self.truncator.terms(row, [0])
        own = [t.powers for t in self.terms if t.label == label and t.presence is Presence.GENERIC]
        for powers, value in self.truncator.terms(row, [k]):
            powers = tuple(a - b for a, b in zip(powers, start, strict=True))
            if not any(all(map(Fraction.__ge__, powers, known)) for known in own):
                coefficient = write.expanded(value)
                presence = self.comparison.solutions.presence(coefficient)
                if presence is not Presence.ABSENT:
                    self.terms.append(ErrorTerm(label, powers, coefficient, presence))

    def orders(self) -> StepOrders:
        """Those of the terms in one step alone, with the highest lowered to fit the mixed ones."""
        count = len(self.truncator.lattice.steps)
        pure = [
            [t.powers[i] for t in self.terms if t.powers[i] == sum(t.powers)] for i in range(count)
        ]
        orders: list[Fraction | float] = [min(powers, default=inf) for powers in pure]
        for term in self.terms:
            used = sorted((i for i, k in enumerate(term.powers) if k), key=orders.__getitem__)
            while used and term.height(orders) < 1:
                # The steps in `used` get one common order, and the others keep theirs.
                others = (k / orders[i] for i, k in enumerate(term.powers) if k and i not in used)
                common = sum(term.powers[i] for i in used) / (1 - sum(others, Fraction(0)))
                if common <= orders[used[0]]:
                    orders = [common if i in used else order for i, order in enumerate(orders)]
                used.pop(0)
        return orders

    def by_index(self) -> dict[str, Order]:
        """If tau is tied to h^2, an error of order 2 in h is of order 1 in tau."""
        orders, found = self.orders(), dict[str, Order]()
        for name, step in self.truncator.lattice.step_of.items():
            weights = self.truncator.leading_monomial(step) or [Fraction(1)] * len(orders)
            pairs = zip(orders, weights, strict=True)
            order = min((order / weight for order, weight in pairs if weight > 0), default=inf)
            found[name] = EXACT if order == inf else int(order) if order % 1 == 0 else float(order)
        return found

    def modified_equations(self) -> Mapping[str, tuple[Expr, Expr]]:
        """Each limit, as the user wrote it if a row is a multiple of that, with its error."""
        comparison, field, found = self.comparison, self.truncator.field, {}
        form, own_names = self._solved_for_time(), self._step_parameters()
        for label, row in comparison.rows.items():
            start = self.truncator.coefficient(row.leading)
            targets = [e for e in comparison.pde.values() if self._is_factor(start / e)]
            target = [*targets, comparison.limits[label]][0]
            factor = field.simplified(start / target)
            terms = (
                self.truncator.written(term.powers)
                * field.simplified(form.reduce(term.coefficient / factor))
                for term in self.terms
                if term.label == label
            )
            found[label] = target, substitute(add(*terms), own_names)
        return found

    def _solved_for_time(self) -> SolvedForm:
        """The generic case of the differential equations, with time derivatives ranked highest."""
        solutions, case = self.comparison.solutions, self.truncator.case
        space, time = case.space, lattice_of(case).time_variable
        axes = sorted(
            range(len(space.independent)), key=lambda k: (space.independent[k] != time, -k)
        )
        known = self.comparison.known.plus((), domain(solutions.equations))
        with suppress(Contradiction):
            form = SolvedForm(space, axes, solutions.equations, known, ())
            while cases := form.advance():
                if [c.relation for c in cases[0].pivots[len(form.pivots) :]] != [NONZERO]:
                    break
                form = cases[0]
            if cases is None and form.passive and not (form.constraints or form.special):
                return form
        return solutions.forms[0]

    def _step_parameters(self) -> dict[Expr, Expr]:
        """For a step that an equation makes equal to a parameter, that parameter."""
        lattice, field = self.truncator.lattice, self.truncator.field
        constants = map(parameter, reversed(self.truncator.case.parameters))
        values = {field.simplified(lattice.geometry(z)): z for z in constants}
        return {step: values[step] for step in lattice.steps if step in values}

    def _is_factor(self, ratio: Expr) -> bool:
        field, space = self.truncator.field, self.truncator.case.space
        factors = field.ring.factor_quotient(field.value(ratio))[1]
        written = (field.write.polynomial(f) for f, _ in factors if not field.signs.is_nonzero(f))
        has_derivative = any(isinstance(z, Jet) for z in field.leaves(field.value(ratio)))
        return not has_derivative and not any(map(space.has_dependent, written))


def generic_ones(regimes: Sequence[Errors]) -> Sequence[Errors]:
    """Those without special values of the parameters, unless there are no others."""
    return [errors for errors in regimes if not errors.truncator.regime.values] or regimes


def as_number(order: Order) -> float:
    return inf if order == EXACT else float(order)
