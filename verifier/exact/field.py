"""From expression trees to quotients of polynomials in symbols and atoms.

Atoms are treated as independent apart from their stated relations. So a value that comes out as
zero is zero, and one that does not may still be.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy
from fractions import Fraction
from typing import TypeVar, cast

from verifier.errors import NoValue
from verifier.exact.angles import Angles
from verifier.exact.expressing import Expresser
from verifier.exact.powers import Powers
from verifier.exact.quotients import Quotient, total
from verifier.exact.ring import Ring
from verifier.exact.signs import Contradiction, Signs
from verifier.exact.spans import Span
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    Condition,
    is_integer_valued,
    sign_by_shape,
)
from verifier.expressions.tree import (
    ARBITRARY,
    CALL,
    NUMBER,
    PI,
    POWER,
    PRODUCT,
    SIGN,
    STEP,
    SUM,
    Expr,
    add,
)
from verifier.model.case import FunctionRule

_MOST_TERMS_LEARNED = 500
Part = TypeVar("Part")


def _duplicate(part: Part, done: dict[int, object]) -> Part:
    """A part of a field with tables of its own. What the tables hold never changes."""
    if id(part) not in done:
        twin = done[id(part)] = copy(part)
        for name, value in vars(part).items():
            if isinstance(value, dict | list | set):
                setattr(twin, name, value.copy())
            elif isinstance(value, Ring | Signs | Powers | Angles | Span | Expresser):
                setattr(twin, name, _duplicate(value, done))
    return cast(Part, done[id(part)])


class Field:
    def __init__(
        self,
        conditions: Iterable[Condition] = (),
        bindings: Mapping[Expr, Expr] | None = None,
        rules: Iterable[tuple[str, FunctionRule]] = (),
        symbols: int = 0,
    ):
        """`symbols` is a guess at how many there will be. Raises Contradiction."""
        self.ring = Ring(symbols)
        self.signs = Signs(self.ring)
        self.powers = Powers(self.ring, self.signs)
        self.angles = Angles(self.ring, self.powers)
        self.write = Expresser(self.ring)
        self.bindings = dict(bindings or {})
        self.conditions: list[Condition] = []
        self.slots: dict[Expr, int] = {}
        self._rules = dict(rules)
        self._functions: dict[object, Quotient] = {}
        self._values: dict[Expr, Quotient] = {}
        self._replacements = 0
        self.assume(conditions)

    def copy(self) -> Field:
        """A field that knows the same, and from here on learns and refines on its own."""
        return _duplicate(self, {})

    def assume(self, conditions: Iterable[Condition]) -> None:
        conditions = list(conditions)
        for condition in conditions:
            self.conditions.append(condition)
            self._learn(condition)
        # a*b >= 0 tells the sign of b only once a is known not to be 0.
        for condition in conditions[:-1]:
            if condition.relation == NOT_NEGATIVE:
                self._learn(condition)

    def assume_new(self, conditions: Iterable[Condition]) -> list[Condition]:
        """Assume those that are not yet implied, in turn. Returns the essence of each."""
        new = []
        for condition in conditions:
            if not self.implies(condition):
                new.append(self.essence(condition))
                self.assume([condition])
        return new

    def _learn(self, condition: Condition) -> None:
        try:
            self.signs.learn(self.value(condition.expr), condition.relation)
        except NoValue:
            raise Contradiction from None

    def bind(self, leaf: Expr, value: Expr) -> None:
        """Eliminate a symbol."""
        stale = {leaf}
        while more := [k for k, v in self.bindings.items() if k not in stale and v.leaves & stale]:
            stale.update(more)
        self.bindings[leaf] = value
        self._values = {k: v for k, v in self._values.items() if stale.isdisjoint(k.leaves)}
        if leaf.kind == STEP:
            self.conditions.append(Condition(leaf, leaf.data[1]))
        for condition in self.conditions:
            if not stale.isdisjoint(condition.expr.leaves):
                self._learn(condition)

    def value(self, expr: Expr) -> Quotient:
        found = self._convert(expr)
        while self._replacements != len(self.ring.replacements):
            # What was learned and built on exp(2*z) is not recognised once that is exp(z)^2.
            self._replacements = len(self.ring.replacements)
            self._values.clear()
            for condition in self.conditions:
                self._learn(condition)
            found = self._convert(expr)
        return self.ring.normal(found)

    def _normal(self, expr: Expr) -> Quotient:
        return self.ring.normal(self._convert(expr))

    def is_zero(self, expr: Expr) -> bool:
        return self.value(expr).is_zero

    def implies(self, condition: Condition) -> bool:
        """Whether the condition is seen to follow from those assumed."""
        value = self.value(condition.expr)
        signed = condition.relation == NONZERO or self.signs.of(value).as_fraction() == 1
        return signed and (condition.relation == NOT_NEGATIVE or self.signs.is_nonzero(value.top))

    def essence(self, condition: Condition) -> Condition:
        """An equivalent condition, without the factors whose part in it is already known."""
        if condition.relation == NOT_NEGATIVE:
            return condition
        content, factors = self.ring.factor_quotient(self.value(condition.expr))
        kept = self.ring.one if content > 0 else -self.ring.one
        for factor, k in factors:
            unsigned = condition.relation == NONZERO or k % 2 == 0
            sign = 1 if unsigned else self.signs.of_factor(factor).as_fraction()
            known = sign and self.signs.factor_is_nonzero(factor)
            kept *= (
                self.ring.constant(sign)
                if sign and known
                else self.ring.whole(factor) ** (2 - k % 2 if condition.relation != NONZERO else 1)
            )
        return Condition(self.write.expanded(kept), condition.relation)

    def simplified(self, expr: Expr) -> Expr:
        """An equal expression for people to read."""
        return self.write.factored(self.value(expr))

    def shortest(self, expr: Expr, *others: Expr) -> Expr:
        """The expression simplified as a whole or term by term, or one of `others`, if shorter."""
        options = [self.simplified(expr), *others]
        if len((value := self.value(expr)).top) in (2, 3, 4) and len(value.bottom) == 1:
            options.append(self.write.termwise(value))
        if expr.kind == SUM:
            options.append(add(*map(self.simplified, expr.args)))
        return min(options, key=lambda option: option.size)

    def slot(self, leaf: Expr) -> int:
        if leaf not in self.slots:
            self.slots[leaf] = self.ring.new(leaf.kind, leaf)
            if leaf.kind == STEP:
                self.signs.declare(self.slots[leaf], leaf.data[1])
        return self.slots[leaf]

    def leaves(self, value: Quotient) -> set[Expr]:
        slots = self.ring.symbols_in(value.top) | self.ring.symbols_in(value.bottom)
        return {self.ring.atoms[slot].data for slot in slots if self.ring.atoms[slot].kind != PI}

    def _convert(self, expr: Expr) -> Quotient:
        found = self._values.get(expr)
        if found is None:
            found = self._values[expr] = self._compute(expr)
        return found

    def _compute(self, expr: Expr) -> Quotient:
        kind, ring = expr.kind, self.ring
        if kind == PRODUCT:
            result, *factors = map(self._convert, expr.args)
            for factor in factors:
                result *= factor
            return result
        if kind == SUM:
            result = total(map(self._convert, expr.args))
            relation = len(result.top) < _MOST_TERMS_LEARNED and sign_by_shape(expr)
            if relation and self.signs.is_nonzero(result.bottom):
                self.signs.learn(ring.normal(result), relation)
            return result
        if kind == NUMBER:
            return ring.constant(expr.data)
        if kind == POWER:
            return self._power(*expr.args)
        if kind == CALL:
            return self._call(expr.data, self._convert(expr.args[0]))
        if kind == ARBITRARY:
            return self._arbitrary(expr)
        if kind == PI:
            return ring.generator(self.angles.pi_slot())
        if expr in self.bindings:
            return self._convert(self.bindings[expr])
        return ring.generator(self.slot(expr))

    def _power(self, base: Expr, exponent: Expr) -> Quotient:
        value = self._convert(base)
        fraction = (
            exponent.data if exponent.kind == NUMBER else self._normal(exponent).as_fraction()
        )
        if fraction is not None:
            if fraction.denominator == 1:
                return value**fraction.numerator
            return self.powers.root_abs(value, fraction)
        result = self.powers.exp(self._normal(exponent) * self.powers.log_abs(value))
        if is_integer_valued(exponent):
            result *= self.powers.sign_power(self.signs.of(value), self._normal(exponent))
        return result

    def _call(self, name: str, arg: Quotient) -> Quotient:
        if name == "exp":
            return self.powers.exp(arg)
        if name == "log":
            return self.powers.log_abs(arg)
        if name in ("abs", SIGN):
            sign = self.signs.of(arg)
            return sign if name == SIGN else sign * arg
        if name == "atan":
            return self.angles.atan(arg)
        if name in ("sin", "cos", "tan"):
            cosine, sine = self.angles.turn(arg)
        else:
            grown = self.powers.exp(arg)
            cosine = (grown + grown.inverse()).scaled(Fraction(1, 2))
            sine = grown - cosine
        if name in ("tan", "tanh"):
            return sine / self.ring.normal(cosine)
        return cosine.inverse() if name == "sech" else sine if name.startswith("sin") else cosine

    def _arbitrary(self, expr: Expr) -> Quotient:
        rule = self._rules.get(expr.data[0])
        rewritten = rule.rewrite(expr) if rule else None
        if rewritten is not None:
            return self._convert(rewritten)
        args = [self._normal(arg) for arg in expr.args]
        key = (expr.data, *(arg.key for arg in args))
        if key not in self._functions:
            self._functions[key] = self.ring.generator(self.ring.new(ARBITRARY, expr.data, *args))
        return self._functions[key]
