"""An equation on a lattice with small steps, as a sum of monomials in the steps.

All steps shrink together, each a multiple of one scale, and the series is in that scale. That
alone would miss a term such as h^10/tau, so each step is also sent to zero on its own.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from verifier.errors import NoValue, Undecided
from verifier.exact.field import Field
from verifier.exact.quotients import Quotient, TooLarge
from verifier.exact.signs import Contradiction
from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.substituting import replacing
from verifier.expressions.tree import ARBITRARY, INDEX, POWER, Expr, multiply, parameter, walk
from verifier.limits.lattices import SmallLattice, sampling
from verifier.limits.series import Expansion, Series, Singular
from verifier.model.case import Case
from verifier.model.premises import Premises

Monomial = tuple[Fraction, ...]
"""The exponent of each step."""
SCALE = parameter("(scale)")
_SPARE_DEPTH = 8


@dataclass(frozen=True)
class Truncation:
    series: Series
    first: int
    regular: bool
    """Whether it is one monomial times a power series in the steps that does not start with 0."""


class Truncator:
    """Raises Fractional if the steps must be `roots`-th powers of finer symbols."""

    def __init__(self, case: Case, lattice: SmallLattice, roots: int):
        self.case, self.lattice, self.roots = case, lattice, roots
        self.depth = roots * (sum(case.window.shape) + _SPARE_DEPTH)
        self.conditions = [Condition(step, POSITIVE) for step in lattice.steps]
        self.field = Field(
            [*self.conditions, Condition(SCALE, POSITIVE)],
            rules=case.function_rules.items(),
            symbols=48,
        )
        self._sample = sampling(case, lattice)
        self._refine = replacing({step: step**roots for step in lattice.steps})
        self._scale = replacing({step: SCALE * step for step in lattice.steps})
        self._together = Expansion.in_symbol(self.field, case.space, SCALE, self.depth)
        self.ties_steps = False
        """Whether an assumption such as tau < h^2 was left out, making the lattice too general."""
        self._place_base()
        self._learn_conditions()

    def _series(self, on_lattice: Expr) -> Series:
        return self._together(self._scale(self._refine(on_lattice)))

    def _place_base(self) -> None:
        for leaf, position in self.lattice.base.items():
            series = self._series(position)
            if not any(not series[k].is_zero for k in range(series.low, 0)) and self.is_constant(
                series[0]
            ):
                self.field.bind(leaf, self.field.write.expanded(series[0]))

    def _learn_conditions(self) -> None:
        """In the limit a condition holds for the first term of its series."""
        case = self.case
        assumed = case.window.lay_conditions(case.assumptions)
        scheme = Premises.laid(case, case.residuals.values(), case.window).conditions
        on_lattice = [(c in assumed, c.map(self._sample)) for c in scheme]
        for is_assumed, condition in [*on_lattice, *((False, c) for c in self.lattice.conditions)]:
            found = self._truncation(condition.expr)
            if found is None:
                raise Undecided(
                    "a step or a denominator vanishes on every smooth lattice of the scheme"
                )
            if not found.regular:
                self.ties_steps |= is_assumed
                continue
            ((_, coefficient),) = (self.monomials(found.series[found.first]) or {}).items()
            leading = Condition(self.field.write.expanded(coefficient), condition.relation)
            if not self.field.implies(leading):
                self.conditions.append(leading)
                self.field.assume([leading])

    def is_constant(self, value: Quotient) -> bool:
        return self.field.leaves(value).isdisjoint([SCALE, *self.lattice.steps])

    def monomials(self, value: Quotient) -> dict[Monomial, Quotient] | None:
        """The coefficient of each monomial, unless the steps enter in another way."""
        ring = self.field.ring
        parts: dict[Monomial, Quotient] = {(): value} if not value.is_zero else {}
        for slot in map(self.field.slot, self.lattice.steps):
            finer = {}
            for powers, part in parts.items():
                *below, bottom = ring.coefficients(part.bottom, slot)
                if not all(coefficient.is_zero() for coefficient in below):
                    return None
                for k, top in enumerate(ring.coefficients(part.top, slot), -len(below)):
                    if not top.is_zero():
                        finer[*powers, Fraction(k, self.roots)] = Quotient.reduced(top, bottom)
            parts = finer
        return parts if all(map(self.is_constant, parts.values())) else None

    def written(self, powers: Monomial) -> Expr:
        factors = sorted(zip(self.lattice.steps, powers, strict=True), key=lambda pair: pair[1] < 0)
        return multiply(*(step**k if k >= 0 else 1 / step**-k for step, k in factors))

    def in_steps(self, value: Quotient) -> Expr:
        expr, steps = self.field.write.factored(value), self.lattice.steps
        powers = [part for part in walk(expr) if part.kind == POWER and part.args[0] in steps]
        coarse = {part: part.args[0] ** (part.args[1] / self.roots) for part in powers}
        return replacing(coarse | {step: step ** Fraction(1, self.roots) for step in steps})(expr)

    def leading_monomial(self, on_lattice: Expr) -> Monomial | None:
        found = self._truncation(on_lattice)
        return (
            next(iter(self.monomials(found.series[found.first]) or ()))
            if found and found.regular
            else None
        )

    def truncation(self, equation: Expr) -> Truncation | None:
        """None if the equation holds identically, as far as the series is followed."""
        on_lattice = self._sample(equation)
        if any(leaf.kind == INDEX for leaf in on_lattice.leaves):
            raise Undecided(
                "an equation depends on an index that no lattice equation ties to a position"
            )
        direct = failure = None
        try:
            direct = self._truncation(on_lattice)
            if direct is None or direct.regular:
                return direct
        except Singular as cause:
            failure = cause
        try:
            cleared = self._truncation(self._numerator(equation))
        except (Singular, TooLarge):
            cleared = None
        if cleared and (cleared.regular or not direct):
            return cleared
        if failure:
            raise failure
        return direct

    def _numerator(self, equation: Expr) -> Expr:
        """Without denominators and factors of the lattice alone, and with exponentials merged."""
        space = self.case.space
        field = Field([Condition(step, POSITIVE) for step in self.lattice.steps], symbols=48)
        geometry = replacing(
            {z: self.lattice.geometry(z) for z in equation.leaves if not space.has_dependent(z)}
        )
        try:
            given = Premises.laid(self.case, [equation], self.case.window).conditions
            field.assume(c.map(geometry) for c in given if c.expr.leaves <= equation.leaves)
        except Contradiction:
            raise Singular from None
        top = field.value(geometry(equation)).top
        if top.is_zero():
            raise Singular
        factors = [(field.write.balanced(f), k) for f, k in field.ring.factor(top)[1]]
        kept = (
            f**k
            for f, k in factors
            if space.has_dependent(f) or f.leaves.isdisjoint(self.lattice.steps)
        )
        return self._sample(multiply(*kept))

    def _truncation(self, on_lattice: Expr) -> Truncation | None:
        series = self._series(on_lattice)
        first = series.valuation(self.depth)
        if first is None:
            return None
        if any(
            part.kind == ARBITRARY and part.data[0] in self.case.space.dependent
            for part in walk(self.field.write.expanded(series[first]))
        ):
            raise Singular("the points of the stencil do not come together as the steps go to zero")
        found = Truncation(series, first, regular=False)
        leading = self.monomials(series[first])
        if leading is None or len(leading) > 1:
            return found
        return replace(
            found, regular=self._is_regular(self._refine(on_lattice), next(iter(leading)))
        )

    def _is_regular(self, expr: Expr, leading: Monomial) -> bool:
        """No step on its own goes below its power in the first term, here or in a denominator."""
        steps = self.lattice.steps
        if len(expr.leaves & set(steps)) < 2:
            return True
        field = Field(
            self.conditions, self.field.bindings, self.case.function_rules.items(), symbols=48
        )
        valuations: dict[Expr, int] = {}
        try:
            for step, power in zip(steps, leading, strict=True):
                alone = Expansion.in_symbol(field, self.case.space, step, self.depth)
                series = alone(expr)
                if not all(series[k].is_zero for k in range(series.low, int(power * self.roots))):
                    return False
                for divisor in filter(alone.divided_by.__contains__, walk(expr)):
                    valuations[divisor] = valuations.get(divisor, 0) + alone.divided_by[divisor]
        except (Singular, NoValue):
            return False
        return all(
            self._together(self._scale(d)).valuation(self.depth) == k for d, k in valuations.items()
        )

    def terms(
        self, found: Truncation, orders: Iterable[int]
    ) -> Iterator[tuple[Monomial, Quotient]]:
        """The terms that lie `orders` past the first."""
        for k in orders:
            parts = self.monomials(found.series[found.first + k])
            if parts is None:
                raise Singular("the steps enter through their ratio or their logarithm")
            yield from parts.items()
