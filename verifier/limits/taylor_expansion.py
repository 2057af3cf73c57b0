"""An equation on a lattice with small steps, as a sum of monomials in the steps.

All steps shrink together, each a multiple of one scale, and the series is in that scale. That
alone would miss a term such as h^10/tau, so each step is also sent to zero on its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf
from operator import ge

from verifier.errors import Contradiction, NoValue, Singular, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.quotients import Quotient
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    own_condition,
)
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import has_kink
from verifier.expressions.linear import determinant
from verifier.expressions.rates import jumps_in
from verifier.expressions.substitution import replacing, substitute
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Index,
    Power,
    Variable,
    multiply,
    parameter,
    walk,
)
from verifier.lattice.reading import assumed_window
from verifier.limits.laurent_series import Expansion, Series
from verifier.limits.regimes import Regime
from verifier.limits.small_steps import SmallLattice, sampling
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.window import stencil

Monomial = tuple[Fraction, ...]
"""The exponent of each step."""
SCALE = parameter("(scale)")
_SPARE_DEPTH = 8


@dataclass(frozen=True)
class Truncation:
    source: Expr
    """What was expanded: the equation, or its numerator."""
    series: Series
    first: int
    regular: bool
    """Whether it is one monomial times a power series in the steps that does not start with 0."""

    @property
    def leading(self) -> Quotient:
        return self.series[self.first]


class Truncator:
    """Raises Fractional if the steps must be `roots`-th powers of finer symbols."""

    def __init__(self, case: Case, lattice: SmallLattice, regime: Regime, roots: int):
        self.case, self.lattice, self.regime, self.roots = case, lattice, regime, roots
        self.depth = roots * (sum(assumed_window(case).shape) + _SPARE_DEPTH)
        self.conditions = [*(Condition(step, POSITIVE) for step in lattice.steps), *regime.signs]
        self.certain = list(self.conditions)
        """The conditions that hold in the limit for all values, and not only for generic ones."""
        self.strict: list[Truncation] = []
        """Where the other strict conditions come from. Their first term may yet be 0."""
        self.pivots: list[Expr] = []
        """What was divided by, outside the series."""
        self.field = Field(
            [*self.conditions, Condition(SCALE, POSITIVE)],
            rules=case.function_rules.items(),
            symbols=48,
        )
        on_lattice = sampling(case, lattice)
        self._sample: Callable[[Expr], Expr] = lambda expr: on_lattice(regime.at_residues(expr))
        self._refine = replacing({step: step**roots for step in lattice.steps})
        self._scale = replacing({step: SCALE * step for step in lattice.steps})
        self._together = Expansion.in_symbol(self.field, case.space, SCALE, self.depth)
        self.ties: list[Condition] = []
        """Assumptions such as tau < h^2. They are left out, which makes the lattice too general."""
        self._place_base()
        self._learn_conditions()

    def _series(self, on_lattice: Expr) -> Series:
        return self._together(self._scale(self._refine(on_lattice)))

    def as_written(self, expr: Expr) -> Truncation | None:
        """The series with no denominator cleared, or None if no term was found."""
        return self._truncation(expr)

    @property
    def divisors(self) -> list[Quotient]:
        """While the steps keep their ratios, the series so far are right where none is 0."""
        return self._together.pivots

    def _place_base(self) -> None:
        """The positions must tend to a chart, or the held indices would reach too few points."""
        starts = {}
        for leaf, position in self.lattice.base.items():
            series = self._series(position)
            if all(series[k].is_zero for k in range(series.low, 0)) and self.is_constant(series[0]):
                starts[leaf] = self.field.write.expanded(series[0])
        rows = [[differentiate(x, z) for z in self.lattice.held.values()] for x in starts.values()]
        if len(starts) < len(self.lattice.base) or self.field.is_zero(determinant(rows)):
            raise Undecided(
                "the lattice varies with its indices, and is no smooth function of each index "
                "times its step"
            )
        for leaf, start in starts.items():
            self.field.bind(leaf, start)

    def _learn_conditions(self) -> None:
        """Assume each condition of the first term of its series, unless that term is 0."""
        case, window = self.case, assumed_window(self.case)
        assumed = window.lay_conditions(case.assumptions)
        scheme = Premises.laid(case, case.residuals.values(), window).conditions
        for condition in [*scheme, *self.lattice.conditions]:
            found = self._truncation(condition.expr)
            if found is None and condition.relation == NOT_NEGATIVE:
                continue
            if found is None:
                raise Undecided(
                    "a step or a denominator vanishes on every smooth lattice of the scheme"
                )
            if not found.regular:
                if condition in assumed or condition in self.lattice.conditions:
                    self.ties.append(condition)
                continue
            leading = Condition(self.coefficient(found.leading), condition.relation)
            if found.series.high == found.first or self._is_at_one_point(condition.expr):
                self.certain.append(leading)
            elif condition.relation != NOT_NEGATIVE:
                self.strict.append(found)
            if not self.field.implies(leading):
                self.conditions.append(leading)
                self.field.assume([leading])
        lattice_pivots = (self._truncation(pivot) for pivot in self.lattice.pivots)
        self.pivots += [self.coefficient(p.leading) for p in lattice_pivots if p and p.regular]

    def ties_allow(self, place: int) -> bool:
        """Whether the ties hold strictly when all other steps are far smaller than this one."""
        if not self.ties:
            return True
        others = {z: ZERO for k, z in enumerate(self.lattice.steps) if k != place}
        known = Field([*self.conditions, *(Condition(z, POSITIVE) for z in self.lattice.steps)])
        try:
            known.assume(self.case.parameter_assumptions)
            sampled = [self._sample(tie.expr) for tie in self.ties]
            return not jumps_in(sampled) and all(
                known.implies(Condition(substitute(known.simplified(z), others), POSITIVE))
                for z in sampled
            )
        except (Contradiction, NoValue, TooLarge):
            return False

    def _is_at_one_point(self, expr: Expr) -> bool:
        """Such a condition holds at the base point too, and there it has no step in it."""
        others = (z for z in expr.leaves if not isinstance(z, Variable))
        unmoved = all(not isinstance(z, Index) and self.lattice.geometry(z) is z for z in others)
        return unmoved and len(stencil([expr])) <= 1 and expr.leaves.isdisjoint(self.lattice.steps)

    def coefficient(self, term: Quotient) -> Expr:
        """The coefficient of a term that has one monomial in the steps."""
        (coefficient,) = (self.monomials(term) or {}).values()
        return self.field.write.expanded(coefficient)

    def all_pivots(self) -> list[Expr]:
        """The series so far are right where none of these is 0.

        A pivot with several monomials is left out: it keeps its series from being regular.
        """
        single = (p for p in self._together.pivots if len(self.monomials(p) or ()) == 1)
        return list(dict.fromkeys([*self.pivots, *map(self.coefficient, single)]))

    def depends_on_ratio(self, equation: Expr) -> bool:
        """Whether it divides by, or has a kink at, something like tau + h^2 or tau - h.

        Its series then holds only while the steps are of one size, and says nothing of other paths.
        """
        pivots = (part.args[0] for part in walk(equation) if own_condition(part) or has_kink(part))
        try:
            return any(found and not found.regular for found in map(self._truncation, pivots))
        except (Singular, NoValue):
            return True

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
        powers = [part for part in walk(expr) if isinstance(part, Power) and part.args[0] in steps]
        coarse = {part: part.args[0] ** (part.args[1] / self.roots) for part in powers}
        return replacing(coarse | {step: step ** Fraction(1, self.roots) for step in steps})(expr)

    def leading_monomial(self, on_lattice: Expr) -> Monomial | None:
        found = self._truncation(on_lattice)
        return next(iter(self.monomials(found.leading) or ())) if found and found.regular else None

    def truncation(self, equation: Expr) -> Truncation | None:
        """The series of an equation in the steps, or None if it holds identically."""
        on_lattice = self._sample(equation)
        if any(isinstance(leaf, Index) for leaf in on_lattice.leaves):
            raise Undecided(
                "an equation depends on an index that no lattice equation ties to a position"
            )
        direct = failure = None
        try:
            direct = self._truncation(equation)
            if direct is None and not self.field.is_zero(on_lattice):
                raise Undecided("every term of an equation that was computed vanishes")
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
        """The equation without denominators and factors of the lattice, exponentials merged."""
        space, equation = self.case.space, self.regime.at_residues(equation)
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
        kept = (f**k for f, k in factors if space.has_dependent(f) or not self._is_unit(field, f))
        return multiply(*kept)

    def _is_unit(self, field: Field, factor: Expr) -> bool:
        """Whether a factor in the steps is not zero for any small steps."""
        if factor.leaves.isdisjoint(self.lattice.steps):
            return False
        return field.implies(Condition(factor, NONZERO))

    def _truncation(self, source: Expr) -> Truncation | None:
        on_lattice = self._sample(source)
        series = self._series(on_lattice)
        first = series.valuation(self.depth)
        if first is None:
            return None
        if any(
            isinstance(part, Arbitrary) and part.name in self.case.space.dependent
            for part in walk(self.field.write.expanded(series[first]))
        ):
            raise Singular("the points of the stencil do not come together as the steps go to zero")
        found = Truncation(source, series, first, regular=False)
        leading = self.monomials(series[first])
        if leading is None or len(leading) > 1:
            return found
        regular = self._is_regular(found, self._refine(on_lattice), next(iter(leading)))
        return replace(found, regular=regular)

    def _is_regular(self, found: Truncation, expr: Expr, leading: Monomial) -> bool:
        """Whether no single step goes below its power in the first term, or in a denominator."""
        steps = self.lattice.steps
        if len(expr.leaves & set(steps)) < 2:
            return True
        if not any(own_condition(z) or has_kink(z) for z in walk(expr) if z.leaves & set(steps)):
            # Nothing with a step in it is divided by, so no step has a negative power.
            if not any(leading):
                return True
            if found.series.high < inf:
                later = self.terms(found, range(1, int(found.series.high) - found.first + 1))
                return all(all(map(ge, powers, leading)) for powers, _ in later)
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
