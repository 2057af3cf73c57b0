"""The truncation error on solutions, and its order in each step.

The error is O(tau^p + h^q) if every term tau^a*h^b that does not vanish on solutions has
a/p + b/q >= 1: the line through (p, 0) and (0, q) lies under the Newton polygon of the error. The
order in tau is no better than p if a term with a > 0 lies on that line.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, inf

from verifier.errors import TooLarge
from verifier.expressions.tree import Expr
from verifier.limits.consistency import Comparison
from verifier.limits.exact_schemes import Exactness, StepOrders
from verifier.limits.findings import AT_LEAST, EXACT, Order
from verifier.limits.smooth_solutions import Presence
from verifier.limits.taylor_expansion import Monomial

_SPARE_ORDERS = 6
_SOUGHT_ORDER = 12
"""How far an error is sought in a step that has none so far, and is not proved to be exact."""
_HIGHEST_ORDER = 40
"""The same where a claim asks for it, or an ordinary equation is known to leave an error."""
_MOST_MONOMIALS = 500
"""In one term. The next ones would be dear, and are computed only for a claim."""


def height(powers: Monomial, orders: StepOrders) -> Fraction | float:
    """a/p + b/q."""
    pairs = [(k, order) for k, order in zip(powers, orders, strict=True) if k]
    if any(order == 0 for _, order in pairs):
        return inf
    return sum((k / order for k, order in pairs if order != inf), Fraction(0))


@dataclass(frozen=True)
class ErrorTerm:
    label: str
    powers: Monomial
    coefficient: Expr
    presence: Presence

    def height(self, orders: StepOrders) -> Fraction | float:
        return height(self.powers, orders)


class Errors:
    """The terms that may not vanish, without those that are multiples of a certain one."""

    def __init__(self, comparison: Comparison):
        """Raises Singular."""
        self.comparison, self.truncator = comparison, comparison.truncator
        self.exactness = Exactness(comparison)
        self.terms: list[ErrorTerm] = []
        self.reach = Fraction(0)
        """The total order in the steps up to which terms were computed."""
        self._expand(max(self.truncator.case.window.shape) + _SPARE_ORDERS)

    def _expand(self, order: int) -> None:
        """Compute error terms up to that order, or until each step has a certain one alone."""
        roots, count = self.truncator.roots, len(self.truncator.lattice.steps)
        for k in range(int(self.reach * roots) + 1, order * roots + 1):
            certain = [term.powers for term in self.terms if term.presence is Presence.GENERIC]
            if k > 1 and all(any(p[i] == sum(p) for p in certain) for i in range(count)):
                break
            self.terms += [t for label in self.comparison.rows for t in self._new_terms(label, k)]
            self.reach = Fraction(k, roots)

    def settle(self, claimed: StepOrders = ()) -> None:
        """Expand further where no term has shown, or the claim lies beyond. Raises Singular."""
        wanted = max((ceil(k) for k in claimed if k != inf), default=0)
        with suppress(TooLarge):  # Then `reach` says how far it went.
            self._expand(min(wanted, _HIGHEST_ORDER))
            for orders in (self.orders(), claimed):
                if inf in orders and not (answer := self.exactness.holds(orders)):
                    is_ordinary = len(self.truncator.case.space.independent) == 1
                    self._seek(_HIGHEST_ORDER if is_ordinary and answer is False else _SOUGHT_ORDER)

    def _seek(self, last: int) -> None:
        for order in range(floor(self.reach) + 1, last + 1):
            series = (row.series for row in self.comparison.rows.values())
            if any(len(t.top) > _MOST_MONOMIALS for s in series for t in s.computed().values()):
                return
            self._expand(order)

    def _new_terms(self, label: str, k: int) -> Iterator[ErrorTerm]:
        row, write = self.comparison.rows[label], self.truncator.field.write
        ((start, _),) = self.truncator.terms(row, [0])
        own = [t.powers for t in self.terms if t.label == label and t.presence is Presence.GENERIC]
        for powers, value in self.truncator.terms(row, [k]):
            powers = tuple(a - b for a, b in zip(powers, start, strict=True))
            if not any(all(map(Fraction.__ge__, powers, known)) for known in own):
                coefficient = write.expanded(value)
                presence = self.comparison.solutions.presence(coefficient)
                if presence is not Presence.ABSENT:
                    yield ErrorTerm(label, powers, coefficient, presence)

    def orders(self) -> StepOrders:
        """The order in each step, from its pure terms. The highest is lowered to fit mixed ones."""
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
        """The order along each index. If tau is tied to h^2, order 2 in h is order 1 in tau."""
        orders, found = self.orders(), dict[str, Order]()
        # Unless there is a proof, any term may follow those that were computed.
        is_exact = inf in orders and self.exactness.holds(orders)
        unseen = inf if is_exact else self.reach + Fraction(1, self.truncator.roots)
        for name, step in self.truncator.lattice.step_of.items():
            weights = self.truncator.leading_monomial(step) or [Fraction(1)] * len(orders)
            pairs = [(k, weight) for k, weight in zip(orders, weights, strict=True) if weight > 0]
            order = min((k / weight for k, weight in pairs), default=inf)
            bound = min((unseen / weight for _, weight in pairs), default=unseen)
            if bound < order:
                found[name] = f"{AT_LEAST}{floor(bound)}"
            elif order == inf:
                found[name] = EXACT
            else:
                found[name] = int(order) if order % 1 == 0 else float(order)
        return found


def generic_ones(regimes: Sequence[Errors]) -> Sequence[Errors]:
    """The regimes without special values of the parameters, unless there are no others."""
    return [errors for errors in regimes if not errors.truncator.regime.values] or regimes


def as_number(order: Order) -> float:
    """An order as a float: infinity for "exact", and k for "at least k"."""
    return inf if order == EXACT else float(str(order).removeprefix(AT_LEAST))
