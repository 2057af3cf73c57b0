"""The grammar of numbers, signs, sums, products and powers, within the limits on input."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import islice

from verifier.errors import FormulaError
from verifier.expressions.tree import (
    HALF,
    MAX_FOLDED_BITS,
    ONE,
    ZERO,
    Expr,
    Power,
    Product,
    Rational,
    Sum,
    add,
    as_integer,
    multiply,
    number,
    power,
    walk,
)
from verifier.parsing import input_limits
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import Token, tokenize

_OPERAND_STARTS = ("name", "number", "fraction", "(", "√")
_END = "the formula should end here"
_CLOSING = {"(": ")", "[": "]"}


@lru_cache(maxsize=20_000)
def _counted(expr: Expr) -> int:
    """The size of a tree, in which a symbol inside a function or a power counts for a hundredth.

    The stages of a limiter scheme repeat such parts many times, but the engines read them once.
    """
    if isinstance(expr, (Sum, Product)):
        return 1 + sum(map(_counted, expr.args))
    return 1 + expr.size // input_limits.NESTED_DISCOUNT


def _is_too_large(expr: Expr) -> bool:
    """A part that recurs is read once, so nested operators may spell out to far more."""
    if (counted := _counted(expr)) <= input_limits.MAX_TREE_SIZE:
        return False
    further = islice(walk(expr), input_limits.MAX_DISTINCT_PARTS, None)
    return counted > input_limits.MAX_SHARED_SIZE or next(further, None) is not None


class Arithmetic(ABC):
    """Recursive descent, with Python's precedence: -x^2 is -(x^2), and a^b^c is a^(b^c)."""

    def __init__(self, formula: str, scope: Scope):
        self.tokens, self.scope = tokenize(formula), scope
        self.place = self.nesting = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.place]

    def take(self, *kinds: str) -> Token | None:
        token = self.tokens[self.place]
        if token.kind not in kinds:
            return None
        self.place += 1
        return token

    def finish(self) -> None:
        if self.next.kind != "end":
            raise self._unexpected(_END)

    def _word(self, word: str) -> Token | None:
        return self.take("name") if self.next.text == word else None

    def _unexpected(self, wanted: str) -> FormulaError:
        token, before = self.next, self.tokens[self.place - 1]
        if token.kind == "," and before.kind == self.tokens[self.place + 1].kind == "number":
            cause = "a decimal comma is not read; write a point, as in 0.5"
        elif token.kind in _OPERAND_STARTS:
            cause = f"an operator is missing; for a product write {before.text}*{token.text}"
        elif token.kind == "end" and before.kind == "=":
            cause = "the formula ends too early: the right side is missing; write 0 if it is zero"
        elif token.kind == "=" and any(own.kind == "=" for own in self.tokens[: self.place]):
            cause = "'=' is out of place: an equation has one; give each equation its own line"
        elif token.kind == "=" and wanted == _END:
            cause = "'=' is out of place: this is a formula and no equation; give only one side"
        elif token.kind in ("<", ">", "<=", ">=") and wanted == _END:
            cause = (
                f"{token.text!r} is out of place: an inequality belongs in assume = [...], above "
                "the first table, or in when = [...] under [stability]"
            )
        elif token.kind == "," and wanted == _END:
            cause = "',' is out of place: give each formula an entry and quotes of its own"
        elif token.kind in (")", "]") and wanted == _END:
            cause = f"{token.text!r} is out of place: it closes no bracket; remove it, or open one"
        elif token.kind == "'":
            cause = (
                "a prime is out of place: a derivative belongs in [pde]; here write a difference, "
                "or add its variable to continuous = [...]"
            )
        elif token.kind == "end":
            cause = f"the formula ends too early: {wanted}"
        else:
            cause = f"{token.text!r} is out of place: {wanted}"
        return FormulaError(cause, token.position)

    def _nested(self, read: Callable[[], Expr]) -> Expr:
        self.nesting += 1
        if self.nesting > input_limits.MAX_NESTING:
            cause = f"brackets and signs nest deeper than the limit of {input_limits.MAX_NESTING}"
            raise FormulaError(cause, self.next.position)
        expr = read()
        self.nesting -= 1
        return expr

    def _bounded(self, expr: Expr, position: int) -> Expr:
        if expr.depth > input_limits.MAX_TREE_DEPTH or _is_too_large(expr):
            cause = (
                f"with its abbreviations written out the formula exceeds the limit of "
                f"{input_limits.MAX_TREE_SIZE} symbols or {input_limits.MAX_TREE_DEPTH} levels; "
                "make each stage a dependent variable, with an equation of its own"
            )
            raise FormulaError(cause, position)
        first = expr.args[0] if isinstance(expr, Product) else expr
        if isinstance(first, Rational) and first.bits > 3.33 * input_limits.MAX_NUMBER_DIGITS:
            raise self._too_long(position)
        return expr

    def _too_long(self, position: int) -> FormulaError:
        cause = f"this number exceeds the limit of {input_limits.MAX_NUMBER_DIGITS} digits"
        return FormulaError(cause, position)

    def sum(self) -> Expr:
        start = self.next.position
        terms = [self._product()]
        size = _counted(terms[0])
        while size <= input_limits.MAX_SHARED_SIZE and (sign := self.take("+", "-")):
            term = self._product()
            terms.append(term if sign.kind == "+" else -term)
            size += _counted(term)
        return self._bounded(add(*terms), start)

    def implies_product(self) -> bool:
        return False

    def _product(self) -> Expr:
        start = self.next.position
        constant, factors, size = ONE, [], 0
        factor = self._signed()
        while True:
            if isinstance(factor, Rational):
                constant = self._bounded(constant * factor, start)
            else:
                factors.append(factor)
                size += _counted(factor)
            implied = self.implies_product()
            operator = None if implied else self.take("*", "/")
            if size > input_limits.MAX_SHARED_SIZE or not (implied or operator):
                return self._bounded(multiply(constant, *factors), start)
            factor = self._signed()
            if operator and operator.kind == "/":
                factor = self._raised(factor, -ONE, operator.position)

    def _signed(self) -> Expr:
        return self._nested(self._factor)

    def _factor(self) -> Expr:
        if sign := self.take("+", "-"):
            return self._signed() if sign.kind == "+" else -self._signed()
        if self.take("√"):
            return self._signed() ** HALF
        expr = self.primary()
        if raised := self.take("raised"):
            return self._raised(expr, self._number(raised), raised.position)
        if operator := self.take("^"):
            return self._raised(expr, self._signed(), operator.position)
        return expr

    def _raised(self, base: Expr, exponent: Expr, position: int) -> Expr:
        if isinstance(exponent, Rational):
            value = exponent.value
            if base is ZERO and value <= 0:
                raise FormulaError("division by zero" if value else "0^0 has no value", position)
            if isinstance(base, Rational) and base.value < 0 and value.denominator != 1:
                raise FormulaError("a root of a negative number is not real", position)
        result = power(base, exponent)
        merged = result.args[1] if isinstance(result, Power) else ONE
        if isinstance(merged, Rational) and abs(merged.value) > input_limits.MAX_EXPONENT:
            raise FormulaError(
                f"the exponent exceeds the limit of {input_limits.MAX_EXPONENT}", position
            )
        if (
            isinstance(result, Power)
            and isinstance(base, Rational)
            and as_integer(exponent) is not None
        ):
            raise self._too_long(position)
        return self._bounded(result, position)

    def _number(self, token: Token) -> Expr:
        digits, _, exponent = token.text.lower().partition("e")
        too_long = len(digits) > input_limits.MAX_NUMBER_DIGITS or len(exponent) > 8
        if too_long or abs(int(exponent or 0)) > MAX_FOLDED_BITS:
            raise self._too_long(token.position)
        name = re.match(r"[eE][0-9]*", token.text[len(digits) :])
        if name and len(name.group()) > 1 and self.scope.declares(name.group()):
            cause = f"{token.text} is ambiguous; write {digits}*{name.group()} or {digits}*10^..."
            raise FormulaError(cause, token.position)
        return self._bounded(number(Fraction(token.text)), token.position)

    def _close(self, bracket: str) -> None:
        if not self.take(_CLOSING[bracket]):
            raise self._unexpected(f"a closing {_CLOSING[bracket]} should follow")

    @abstractmethod
    def primary(self) -> Expr:
        """A number, a name, a call or a bracket."""
