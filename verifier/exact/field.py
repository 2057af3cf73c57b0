"""From expression trees to quotients of polynomials in symbols and atoms.

Atoms are treated as independent apart from their stated relations. So a value that comes out as
zero is zero, and one that does not may still be.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import TypeVar, assert_never, cast

from verifier import effort
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.large_sums import Holding
from verifier.exact.powers import Powers, Span
from verifier.exact.quotients import Polynomial, Quotient, total
from verifier.exact.ring import Kind, Ring
from verifier.exact.signs import Signs
from verifier.exact.to_trees import Expresser
from verifier.exact.trigonometry import Angles, Turn
from verifier.expressions import functions
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    is_integer_valued,
    sign_by_shape,
)
from verifier.expressions.functions import rule_for
from verifier.expressions.tree import (
    MINUS_ONE,
    ONE,
    Arbitrary,
    Call,
    Expr,
    Function,
    Pi,
    Power,
    Product,
    Rational,
    Step,
    Sum,
    Symbol,
    add,
    leaves_of,
    parameter,
    rebuild,
)
from verifier.model.case import FunctionRule

_BULKY, _BULKY_GOAL = 300, 3_000
"""A field that may hold sums as atoms starts to when a value has more terms than this.

Atoms can hide a proof, so in a copy, where goals are worked out, a value may grow further.
"""
_TABLES, _PARTS = (dict, list, set), (Ring, Signs, Powers, Angles, Span, Expresser, Holding)
Part = TypeVar("Part")


def _duplicate(part: Part, done: dict[int, object]) -> Part:
    """A part of a field with tables of its own. What the tables hold never changes."""
    if id(part) not in done:
        twin = done[id(part)] = object.__new__(type(part))
        for name, value in vars(part).items():
            if isinstance(value, _TABLES):
                value = value.copy()
            elif isinstance(value, _PARTS):
                value = _duplicate(value, done)
            setattr(twin, name, value)
    return cast(Part, done[id(part)])


class Field:
    def __init__(
        self,
        conditions: Iterable[Condition] = (),
        bindings: Mapping[Expr, Expr] | None = None,
        rules: Iterable[tuple[str, FunctionRule]] = (),
        symbols: int = 0,
        holding_in: tuple[str, ...] | None = None,
    ):
        """`symbols` is a guess at how many there will be. Raises Contradiction.

        With `holding_in`, the dependent variables, it holds sums as atoms once values grow bulky.
        """
        self.ring = Ring(symbols)
        self.signs = Signs(self.ring)
        self.powers = Powers(self.ring, self.signs)
        self.angles = Angles(self.ring, self.powers)
        self.write = Expresser(self.ring)
        self.holding = Holding(self.ring, self.signs, holding_in or ())
        self.may_start_holding, self._most_terms = holding_in is not None, _BULKY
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
        twin = _duplicate(self, {})
        twin._most_terms = _BULKY_GOAL
        return twin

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
            with suppress(TooLarge):  # Knowing less can only lose a proof.
                self.signs.learn(value := self.value(condition.expr), condition.relation)
                # Roots are of the factors as written, which sin^2 = 1 - cos^2 may have joined.
                written = self._convert(condition.expr) if self.angles.are_in_use else value
                if written.top != value.top and not value.is_zero:
                    self.signs.learn(written, condition.relation)
        except NoValue:
            raise Contradiction from None

    def bind(self, leaf: Expr, value: Expr) -> None:
        """Eliminate a symbol."""
        stale = {leaf}
        while more := [k for k, v in self.bindings.items() if k not in stale and v.leaves & stale]:
            stale.update(more)
        self.bindings[leaf] = value
        if leaf in self.slots:
            self.holding.forget(self.slots[leaf])
        if self.slots.get(leaf) in self.holding.borrowed:
            self._start_again()  # Otherwise a later binding could lead back to this one.
        self._values = {k: v for k, v in self._values.items() if stale.isdisjoint(k.leaves)}
        if isinstance(leaf, Step):
            self.conditions.append(Condition(leaf, leaf.relation))
        for condition in self.conditions:
            if not stale.isdisjoint(condition.expr.leaves):
                self._learn(condition)

    def value(self, expr: Expr) -> Quotient:
        try:
            return self._value(expr)
        except TooLarge:
            if not self.may_start_holding:
                raise
        self.may_start_holding, self.holding.is_on = False, True
        self._start_again()
        return self._value(expr)

    def _start_again(self) -> None:
        self._values.clear()
        for condition in self.conditions:
            self._learn(condition)

    def _value(self, expr: Expr) -> Quotient:
        found = self._convert(expr)
        while self._replacements != len(self.ring.replacements):
            # What was learned and built on exp(2*z) is not recognised once that is exp(z)^2.
            self._replacements = len(self.ring.replacements)
            self._start_again()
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
        if isinstance(expr, Sum):
            options.append(add(*map(self.simplified, expr.args)))
        return min(options, key=lambda option: option.size)

    def slot(self, leaf: Expr) -> int:
        if leaf not in self.slots:
            self.slots[leaf] = self.ring.new(Kind.SYMBOL, node=leaf)
            if isinstance(leaf, Step):
                self.signs.declare(self.slots[leaf], leaf.relation)
        return self.slots[leaf]

    def leaves(self, value: Quotient) -> set[Expr]:
        slots = self.ring.symbols_in(value.top) | self.ring.symbols_in(value.bottom)
        atoms = (self.ring.atoms[slot] for slot in slots)
        return {atom.node for atom in atoms if atom.kind is Kind.SYMBOL}

    def _convert(self, expr: Expr) -> Quotient:
        found = self._values.get(expr)
        if found is None:
            found = self._compute(expr)
            if self.may_start_holding and found.terms > self._most_terms:
                raise TooLarge
            self._values[expr] = found
        return found

    def _compute(self, expr: Expr) -> Quotient:
        match expr:
            case Product():
                if len(expr.args) == 2 and expr.args[0] is MINUS_ONE:
                    return -self._convert(expr.args[1])
                result, *factors = map(self._convert, expr.args)
                for factor in factors:
                    result *= factor
                return result
            case Sum():
                if self.holding.is_on:
                    return self._with_sign(expr, self._held_sum(expr))
                return self._with_sign(expr, total(map(self._convert, expr.args)))
            case Symbol():
                if expr in self.bindings:
                    return self._convert(self.bindings[expr])
                return self.ring.generator(self.slot(expr))
            case Rational():
                return self.ring.constant(expr.value)
            case Power():
                return self._power(expr.base, expr.exponent)
            case Call():
                rule = rule_for(expr.function, RULES, "exact algebra")
                return rule(self, self._convert(expr.arg))
            case Arbitrary():
                return self._arbitrary(expr)
            case Pi():
                return self.ring.generator(self.angles.pi_slot())
        assert_never(expr)

    def _held_sum(self, expr: Expr) -> Quotient:
        """Terms with different denominators, as two fluxes have, are held before they are added."""
        groups: dict[frozenset[int], list[Expr]] = {}
        for term in expr.args:
            bottom = self._convert(term).bottom
            slots = self.ring.degrees(bottom / bottom.term_content()) if len(bottom) > 1 else ()
            groups.setdefault(frozenset(slots), []).append(term)
        parts = list(map(self._convert, groups.pop(frozenset(), [])))
        for terms in groups.values():
            value = total(map(self._convert, terms))
            parts.append(self._held(value, add(*terms)) if len(terms) < len(expr.args) else value)
        return self._held(total(parts), expr)

    def _held(self, value: Quotient, tree: Expr) -> Quotient:
        """The atom is written as its tree, so every symbol of that counts as being inside."""
        leaves = set(tree.leaves)
        pending = list(leaves & self.bindings.keys())
        while pending:
            new = self.bindings[pending.pop()].leaves - leaves
            leaves |= new
            pending += new & self.bindings.keys()
        free = leaves - self.bindings.keys()
        for leaf in leaves_of(free - self.slots.keys()):
            self.slot(leaf)
        return self.holding.held(value, tree, frozenset(map(self.slot, free)))

    def _with_sign(self, expr: Expr, value: Quotient) -> Quotient:
        relation = sign_by_shape(expr) if len(value.top) < effort.MOST_SIGNED_SUM_TERMS else None
        if relation and self.signs.is_nonzero(value.bottom):
            self.signs.learn(self.ring.normal(value), relation)
        return value

    def _power(self, base: Expr, exponent: Expr) -> Quotient:
        value = self._convert(base)
        if exponent.whole is not None:
            return value**exponent.whole
        fraction = (
            exponent.value
            if isinstance(exponent, Rational)
            else self._normal(exponent).as_fraction()
        )
        if fraction is not None:
            if fraction.denominator == 1:
                return value**fraction.numerator
            return self.powers.root_abs(value, fraction)
        result = self.powers.exp(self._normal(exponent) * self.powers.log_abs(value))
        if is_integer_valued(exponent):
            result *= self.powers.sign_power(self.signs.of(value), self._normal(exponent))
        return result

    def _arbitrary(self, expr: Arbitrary) -> Quotient:
        rule = self._rules.get(expr.name)
        rewritten = rule.rewrite(expr) if rule else None
        if rewritten is not None:
            return self._convert(rewritten)
        return self.opaque(expr, *map(self._normal, expr.args))

    def indicator(self, factor: Polynomial) -> Quotient:
        key = (Kind.NONZERO, str(factor))
        if key not in self._functions:
            slot = self.ring.new(Kind.NONZERO, self.ring.whole(factor))
            self.signs.declare(slot, NOT_NEGATIVE)
            self.ring.relations[slot] = 2, self.ring.generator(slot).top
            self._functions[key] = self.ring.generator(slot)
        return self._functions[key]

    def opaque(self, call: Expr, *args: Quotient) -> Quotient:
        """The function of `call` at other arguments, as an atom of its own."""
        blank = rebuild(call, [parameter("(argument)")] * len(args))
        key = (blank, *(arg.key for arg in args))
        if key not in self._functions:
            slot = self.ring.new(Kind.OPAQUE, *args, node=blank)
            self._functions[key] = self.ring.generator(slot)
        return self._functions[key]


def _cosh_and_sinh(field: Field, z: Quotient) -> Turn:
    grown = field.powers.exp(z)
    cosh = (grown + grown.inverse()).scaled(Fraction(1, 2))
    return cosh, grown - cosh


def _tangent(field: Field, turn: Turn) -> Quotient:
    return turn[1] / field.ring.normal(turn[0])


def _erf(field: Field, z: Quotient) -> Quotient:
    """erf(z), with the facts that it is odd, lies between -1 and 1, and has the sign of z."""
    z = field.ring.normal(z)
    if z.is_zero:
        return z
    if z.top.leading_coefficient() < 0:
        return -_erf(field, -z)
    value, signs = field.opaque(functions.ERF(ONE), z), field.signs
    signs.learn(field.ring.one - value, POSITIVE)
    signs.learn(field.ring.one + value, POSITIVE)
    top, bottom = signs.evident(z.top), signs.evident(z.bottom)
    if top and bottom:
        signs.learn(value if top[0] == bottom[0] else -value, POSITIVE if top[1] else NOT_NEGATIVE)
    return value


def _jump(field: Field, z: Quotient) -> Quotient:
    """The unit step at z. As sign(0) is a free choice, indicators of z's factors decide there."""
    ring, signs = field.ring, field.signs
    if ring.normal(z).is_zero:
        return ring.zero
    result = (ring.one + signs.of(z)).scaled(Fraction(1, 2))
    for factor, k in ring.factor_reduced(z)[1]:
        if k > 0 and not signs.factor_is_nonzero(factor):
            result *= field.indicator(factor)
    return result


RULES: dict[Function, Callable[[Field, Quotient], Quotient]] = {
    functions.EXP: lambda field, z: field.powers.exp(z),
    functions.LOG: lambda field, z: field.powers.log_abs(z),
    functions.ABS: lambda field, z: field.signs.of(z) * z,
    functions.SIGN: lambda field, z: field.signs.of(z),
    functions.JUMP: _jump,
    functions.SIN: lambda field, z: field.angles.turn(z)[1],
    functions.COS: lambda field, z: field.angles.turn(z)[0],
    functions.TAN: lambda field, z: _tangent(field, field.angles.turn(z)),
    functions.ATAN: lambda field, z: field.angles.atan(z),
    functions.SINH: lambda field, z: _cosh_and_sinh(field, z)[1],
    functions.COSH: lambda field, z: _cosh_and_sinh(field, z)[0],
    functions.TANH: lambda field, z: _tangent(field, _cosh_and_sinh(field, z)),
    functions.SECH: lambda field, z: _cosh_and_sinh(field, z)[0].inverse(),
    functions.ERF: _erf,
    functions.ERFC: lambda field, z: field.ring.one - _erf(field, z),
}
