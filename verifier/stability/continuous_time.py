"""Stability in a continuous time: no mode exp(rate*t + I*k*i) has a rate with a positive real part.

The implicit midpoint rule, with any step dt > 0, has the factor g = (2 + rate*dt)/(2 - rate*dt).
That lies outside the unit circle exactly if the rate lies to the right of the imaginary axis. So
the scheme is given that rule, is analysed like any other, and the answers are read back as rates.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import comb

from flint import acb, ctx

from verifier.errors import Undecided
from verifier.exact.field import Field
from verifier.expressions.complexes import Parts
from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.printing import text
from verifier.expressions.rates import rate_order
from verifier.expressions.substitution import Rewriter, shift
from verifier.expressions.tree import ONE, ZERO, Expr, Halves, Shift, Site, Variable, add
from verifier.model.case import Axis, Case, Equation
from verifier.model.results import Witness
from verifier.stability.amplification import Term, written
from verifier.stability.analysis import Analysis, complex_text, decimal_text
from verifier.stability.enclosed_roots import BITS, Growth, Values, evaluator
from verifier.stability.polynomial_form import PolynomialForm


def with_midpoint_rule(
    case: Case, along: int, when: Sequence[Condition]
) -> tuple[Case, list[Condition]]:
    """The scheme with one more index, the last, which counts steps in time. Raises Undecided."""
    old = case.space
    if len(old.continuous) > 1 or along < len(old.indices):
        raise Undecided("stability is analysed only where time is the one continuous variable")
    (time,), index = old.continuous, case.fresh_name("step")
    space = replace(
        old,
        indices=(*old.indices, index),
        independent=(*old.positions, time),
        sites=tuple((u, Site(s.field, Halves((*s.halves, False)))) for u, s in old.sites),
        continuous=(),
        resting=(),
    )
    axis = Axis(time, index, case.fresh_name(f"d{time}"), uniform=True)
    step, onward = axis.difference(space), space.along(along)

    def stepped(expr: Expr, order: int) -> Expr:
        """Each value is differenced or averaged, so many times in all."""

        def rule(leaf: Expr) -> Expr:
            if not isinstance(leaf, Variable):
                return leaf
            value = space.value(leaf.unknown, Shift((*leaf.shift, 0)))
            if leaf.unknown not in old.unknowns and not leaf.rates:
                return value
            for k in range(order):
                later = shift(value, onward, space.indices)
                value = (later - value) / step if k < len(leaf.rates) else (later + value) / 2
            return value

        return Rewriter(rule)(expr)

    def lifted(expr: Expr) -> Expr:
        return stepped(expr, rate_order([expr]))

    def equation(residual: Expr) -> Equation:
        is_rest = isinstance(residual, Variable) and residual.unknown in old.positions
        if is_rest and rate_order([residual]) == 1:
            here = stepped(residual, 0)
            return Equation(shift(here, onward, space.indices), here)
        return Equation(lifted(residual), ZERO)

    clock = {
        f"({time} fixed in {name})": Equation(space.at(time, space.along(k)), space.at(time))
        for k, name in enumerate(old.indices)
    } | {f"(uniform {time})": Equation(shift(step, onward, space.indices), step)}
    equations = {label: equation(residual) for label, residual in case.residuals.items()} | clock
    discrete = Case(
        name=case.name,
        space=space,
        parameters=case.parameters,
        functions=case.functions,
        assumptions=(Condition(step, POSITIVE), *(c.map(lifted) for c in case.assumptions)),
        definitions={name: lifted(value) for name, value in case.definitions.items()},
        equations=equations,
        grid=(*case.grid, axis) if case.grid or not old.positions else (),
        grid_equations={label: equations[label] for label in (*case.grid_equations, *clock)},
        along=index,
        function_rules=case.function_rules,
    )
    return discrete, [condition.map(lifted) for condition in when]


class RateAnalysis(Analysis):
    """That of a scheme from `with_midpoint_rule`, which shows rates and hides the step."""

    @property
    def _step(self) -> Expr:
        return self.scheme.steps[self.scheme.along]

    @cached_property
    def problems(self) -> list[PolynomialForm]:
        """A range holds for every step, so it is put in words for the step 1."""
        return [
            replace(own, meanings={**own.meanings, self._step: ONE}) for own in super().problems
        ]

    @cached_property
    def polynomial_text(self) -> str:
        """With g = (2 + rate*dt)/(2 - rate*dt), and without the denominator."""
        degree, field = max(term.level for term in self.polynomial), Field()
        sums: dict[Term, list[Parts]] = {}
        for (level, waves), z in self.polynomial.items():
            for k in range(degree + 1):
                signs = (
                    (-1) ** j * comb(degree - level, j) * comb(level, k - j) for j in range(k + 1)
                )
                weight = sum(signs) * (self._step / 2) ** k
                own = Parts(weight * z.real, weight * z.imaginary)
                sums.setdefault(Term(k, waves), []).append(own)
        totals = {
            term: Parts(*(field.simplified(add(*part)) for part in zip(*own, strict=True)))
            for term, own in sums.items()
        }
        kept = {term: z for term, z in totals.items() if z != (ZERO, ZERO)}
        return text(written(self.case, self.scheme, kept, "rate"))

    def point(self, values: Values) -> dict[str, str]:
        return {k: own for k, own in super().point(values).items() if k != str(self._step)}

    def _described(self, growth: Growth, waves: dict[str, str]) -> tuple[str, Witness]:
        with ctx.workprec(BITS):
            g = growth.factor
            rate = 2 * (g - 1) / (g + 1) / acb(evaluator(growth.values)(self._step))
        name = self.case.fresh_name("rate")
        point = {**self.point(growth.values), **waves, name: complex_text(rate)}
        witness = Witness(equation=f"re({name})", point=point, residual=decimal_text(rate.real))
        return f"a mode grows at the rate {float(rate.real):.6g}", witness
