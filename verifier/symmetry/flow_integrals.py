"""Integrals from 0 to the group parameter, with the domain on which they are real.

The root of a coordinate is taken for a coordinate itself, so that no square is buried under it.
"""

from collections.abc import Container, Iterable, Iterator
from fractions import Fraction
from math import lcm

from verifier.errors import InputError
from verifier.exact.closed_forms import by_recurrence
from verifier.exact.field import Field
from verifier.exact.linear_algebra import combination
from verifier.expressions.conditions import NOT_NEGATIVE, POSITIVE, Condition, domain
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import LOG, is_call
from verifier.expressions.substitution import Rewriter, replacing, substitute
from verifier.expressions.tree import ONE, ZERO, Expr, Power, Rational, add, parameter, parts_of

_PRIMITIVE = parameter("(primitive)")


class Path:
    """The parameter `eps`, and the conditions under which it can be reached from 0."""

    def __init__(self, field: Field, eps: Expr, with_sympy: bool = True):
        """A search that tries many flows does without SymPy, whose integrals can take minutes."""
        self.field, self.eps, self._with_sympy = field, eps, with_sympy
        self.conditions: list[Condition] = []

    def at_start(self, expr: Expr) -> Expr:
        return substitute(expr, {self.eps: ZERO})

    def moves(self, expr: Expr) -> bool:
        return self.eps in self.field.leaves(self.field.value(expr))

    def relative(self, expr: Expr) -> Expr:
        """The expression over its value at the start. From here on it is taken to be positive."""
        ratio = self.field.write.expanded(self.field.value(expr / self.at_start(expr)))
        if not self.field.implies(Condition(ratio, POSITIVE)):
            self.conditions.append(Condition(ratio, POSITIVE))
            self.field.assume(self.conditions[-1:])
        return ratio

    def poles(self, expr: Expr) -> list[Expr]:
        """The factors that keep the expression from going on for ever, each 1 at the start."""
        field, found = self.field, []
        for condition in domain([expr]):
            value = field.value(condition.expr)
            factors = [] if value.is_zero else field.ring.factor_quotient(value)[1]
            for factor in (field.write.polynomial(factor) for factor, _ in factors):
                starts_at_zero = field.is_zero(self.at_start(factor))
                if self.moves(factor) and not (
                    starts_at_zero and condition.relation == NOT_NEGATIVE
                ):
                    found.append(self.relative(factor))
        return list(dict.fromkeys(found))

    def integral(self, integrand: Expr) -> Expr | None:
        integrand = self.field.simplified(integrand)
        if not self.moves(integrand):
            return integrand * self.eps
        primitive = next((p for p in self._primitives(integrand) if p is not None), None)
        return primitive and self.field.shortest(primitive - self.at_start(primitive))

    def _primitives(self, integrand: Expr) -> Iterator[Expr | None]:
        poles = self.poles(integrand)
        if poles:
            yield self._logarithms(integrand, poles)
        else:
            yield self._with_clock(integrand, ONE, self.eps)
        for pole in poles:
            slope = differentiate(pole, self.eps)
            if not self.moves(slope):
                yield self._with_clock(integrand, pole / slope, LOG(pole))
        if self._with_sympy:
            yield self._by_sympy(integrand)

    def _logarithms(self, integrand: Expr, poles: list[Expr]) -> Expr | None:
        """A primitive for simple and double poles, by undetermined coefficients."""
        eps = self.eps
        parts = [eps, *(LOG(pole) for pole in poles), *(eps / pole for pole in poles)]
        parts += [part for pole in poles for part in (1 / pole, differentiate(pole, eps) / pole)]
        slopes = [[differentiate(part, eps)] for part in parts]
        weights = combination(self.field, [integrand], slopes, [eps])
        return weights and add(*(w * part for w, part in zip(weights, parts, strict=True)))  # type: ignore[return-value]

    def _with_clock(self, integrand: Expr, rate: Expr, time: Expr) -> Expr | None:
        """A primitive in a time with d/dtime = rate*d/deps, where powers become exponentials."""
        unknown = self.field.simplified(rate * integrand)
        found = by_recurrence(
            self.field, _PRIMITIVE,
            lambda expr: unknown if expr is _PRIMITIVE else rate * differentiate(expr, self.eps),
            [self.eps, _PRIMITIVE],
        )  # fmt: skip
        return found and add(*(self.at_start(d) * function(time) for d, function in found[1:]))  # type: ignore[return-value]

    def _by_sympy(self, integrand: Expr) -> Expr | None:
        from sympy import integrate

        from verifier.expressions.sympy_bridge import Bridge

        bridge = Bridge(real=True)
        problem = bridge.to_sympy(integrand), bridge.to_sympy(self.eps)
        try:
            found = bridge.from_sympy(
                integrate(*problem, conds="none", meijerg=False, heurisch=False)
            )
        except (InputError, NotImplementedError):
            return None

        def real_logarithm(expr: Expr) -> Expr:
            is_log = is_call(expr, LOG) and self.eps in expr.leaves
            return LOG(self.relative(expr.args[0])) if is_log else expr

        return Rewriter(real_logarithm)(found)


class Roots:
    """New coordinates: each root takes the name of its radicand. One to one where both are > 0."""

    def __init__(self, exprs: Iterable[Expr], among: Container[Expr]):
        self.degrees: dict[Expr, int] = {}
        for power in parts_of(Power, exprs):
            if power.base in among and isinstance(power.exponent, Rational):
                degree = lcm(self.degrees.get(power.base, 1), power.exponent.value.denominator)
                self.degrees |= {power.base: degree} if degree > 1 else {}
        self.raised = replacing({z: z**k for z, k in self.degrees.items()})
        self.rooted = replacing({z: z ** Fraction(1, k) for z, k in self.degrees.items()})
        self.positive = [Condition(z, POSITIVE) for z in self.degrees]

    def conditions(self, known: Iterable[Condition]) -> list[Condition]:
        return [*self.positive, *(c.map(self.raised) for c in known)]
