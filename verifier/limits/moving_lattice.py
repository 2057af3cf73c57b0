"""Lattice equations that involve the solution, solved as series for the lattice's own jets."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from math import comb, inf, prod

from verifier.errors import Singular, Undecided
from verifier.exact.quotients import Quotient, total
from verifier.expressions.substitution import shift, substitute
from verifier.expressions.tree import Expr, Shift, add
from verifier.limits.laurent_series import Expansion, Series
from verifier.limits.taylor_expansion import SCALE, Truncation, Truncator
from verifier.model.window import Window


def _differences(window: Window, equation: Expr) -> Iterator[Expr]:
    """The shifts of an equation say the same as its differences, whose first terms differ."""
    moves = Window.around(window.moves(equation), window.indices)
    for orders in sorted(product(*map(range, moves.shape)), key=sum):
        terms = []
        for places in product(*(range(k + 1) for k in orders)):
            move = Shift(tuple(low + j for low, j in zip(moves.low, places, strict=True)))
            weight = (-1) ** (sum(orders) - sum(places)) * prod(map(comb, orders, places))
            terms.append(weight * shift(equation, move, window.indices))
        yield add(*terms)


class MovingLattice:
    def __init__(self, truncator: Truncator):
        self.truncator, self.field = truncator, truncator.field
        self.starts: dict[Expr, Expr] = {}
        """The value in the limit of each jet that is solved for."""
        self._series: dict[Expr, Series] = {}
        self._used: set[Expr] = set()
        self.equations: dict[str, Expr] = {}

    def impose(self, label: str, equation: Expr) -> None:
        field, jets = self.field, self.truncator.lattice.jets
        failure = Undecided(f"the lattice equation {label} could not be solved for the lattice")
        self.equations[label] = equation
        for difference in _differences(self.truncator.case.window, equation):
            found = self.truncator.truncation(difference)
            if found is None or not found.regular:
                raise failure
            ((_, leading),) = self.truncator.terms(found, [0])
            known = field.value(substitute(field.write.expanded(leading), self.starts))
            free = [z for z in jets if z in field.leaves(known) and z not in self._used]
            linear = {
                z: p for z in free if (p := field.ring.affine_parts(known.top, field.slot(z)))
            }
            if not linear:
                raise failure
            jet = max(linear, key=lambda z: (sum(jets[z][1]), jets[z][1]))
            self._used |= field.leaves(leading)
            self.truncator.pivots.append(field.write.polynomial(linear[jet].slope))
            self.starts[jet] = field.write.expanded(linear[jet].root)
            self._series[jet] = Series(
                field.ring.zero, 0, inf, partial(self._coefficient, jet, found)
            )

    def _coefficient(self, jet: Expr, equation: Truncation, k: int) -> Quotient:
        """The equation's term of order k is linear in the jet's."""
        if k == 0:
            return self.field.value(self.starts[jet])
        ring, own = self.field.ring, self._series[jet]

        def residual(guess: Quotient) -> Quotient:
            trial = Series(ring.zero, 0, k, lambda j: own[j] if j < k else guess)
            return self._along(equation, {**self._series, jet: trial})[equation.first + k]

        without = residual(ring.zero)
        return ring.normal(without / (without - residual(ring.one)))

    def _along(self, found: Truncation, jets: dict[Expr, Series]) -> Series:
        truncator, write = self.truncator, self.field.write
        expand = Expansion(self.field, truncator.case.space, SCALE, jets, truncator.depth)

        def coefficient(k: int) -> Quotient:
            parts = {j: expand(write.expanded(found.series[j])) for j in range(found.first, k + 1)}
            if any(part.low < 0 for part in parts.values()):
                raise Singular("a denominator vanishes once the lattice follows the solution")
            return self.field.ring.normal(total(part[k - j] for j, part in parts.items()))

        return Series(self.field.ring.zero, found.first, inf, coefficient)

    def along(self, label: str, found: Truncation) -> Truncation:
        """The series of an equation once the lattice follows the solution."""
        series = self._along(found, self._series) if self._series else found.series
        if series[found.first].is_zero:
            raise Undecided(f"the first term of {label} vanishes by the lattice equations")
        return replace(found, series=series)

    def jets(self, terms: int) -> dict[Expr, Expr]:
        """The series of each solved derivative of the lattice, to so many terms past its limit."""
        return {
            jet: add(*(self.truncator.in_steps(series[k]) for k in range(terms + 1)))
            for jet, series in self._series.items()
        }

    def left_open(self, expr: Expr) -> bool:
        """Whether it has a jet that the lattice equations fix only outside the window."""
        jets = self.truncator.lattice.jets
        return any(
            jets[z][0] == jets[solved][0] and all(map(int.__ge__, jets[z][1], jets[solved][1]))
            for z in expr.leaves & jets.keys()
            for solved in self.starts
        )
