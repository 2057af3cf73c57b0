"""The parser of formulas, by recursive descent. Text is never evaluated as Python.

It is built up in three classes: arithmetic, then comparisons and conditionals, then names and
calls.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import pairwise

from verifier.errors import FormulaError
from verifier.expressions.complexes import is_real, modulus, real_condition, real_value
from verifier.expressions.conditionals import both, conditional, either, indicator
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition, linear_form
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import ABS, Spelling
from verifier.expressions.rates import jumps_in, rate_order
from verifier.expressions.sites import moved
from verifier.expressions.tree import (
    HALF,
    MAX_FOLDED_BITS,
    ONE,
    ZERO,
    Expr,
    Index,
    Jet,
    Orders,
    Parameter,
    Power,
    Product,
    Rational,
    Sum,
    Symbol,
    Variable,
    add,
    arbitrary,
    as_integer,
    index,
    multiply,
    number,
    pi,
    power,
    symbols_of,
)
from verifier.expressions.wedges import wedge
from verifier.parsing import input_limits
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import Token, tokenize
from verifier.parsing.unknown_names import undeclared, undeclared_index

_OPERAND_STARTS = ("name", "number", "fraction", "(", "√")
_CLOSING = {"(": ")", "[": "]"}


@lru_cache(maxsize=20_000)
def _counted(expr: Expr) -> int:
    """The size of a tree, in which a symbol inside a function or a power counts for a hundredth.

    The stages of a limiter scheme repeat such parts many times, but the engines read them once.
    """
    if isinstance(expr, (Sum, Product)):
        return 1 + sum(map(_counted, expr.args))
    return 1 + expr.size // input_limits.NESTED_DISCOUNT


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
            raise self._unexpected("the formula should end here")

    def _word(self, word: str) -> Token | None:
        return self.take("name") if self.next.text == word else None

    def _unexpected(self, wanted: str) -> FormulaError:
        token, before = self.next, self.tokens[self.place - 1]
        if token.kind == "," and before.kind == self.tokens[self.place + 1].kind == "number":
            cause = "a decimal comma is not read; write a point, as in 0.5"
        elif token.kind in _OPERAND_STARTS:
            cause = f"an operator is missing; for a product write {before.text}*{token.text}"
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
        too_large = _counted(expr) > input_limits.MAX_TREE_SIZE
        if expr.depth > input_limits.MAX_TREE_DEPTH or too_large:
            cause = (
                f"with its abbreviations written out the formula exceeds the limit of "
                f"{input_limits.MAX_TREE_SIZE} symbols or {input_limits.MAX_TREE_DEPTH} levels"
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
        while size <= input_limits.MAX_TREE_SIZE and (sign := self.take("+", "-")):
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
            if size > input_limits.MAX_TREE_SIZE or not (implied or operator):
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


_RELATIONS = {">": POSITIVE, "<": POSITIVE, ">=": NOT_NEGATIVE, "<=": NOT_NEGATIVE, "!=": NONZERO}


class Comparisons(Arithmetic):
    def expression(self) -> Expr:
        """A sum, or A if condition else B."""
        expr = self.sum()
        if not (token := self._word("if")):
            return expr
        holds = self._condition()
        if not self._word("else"):
            raise FormulaError("a conditional is written A if condition else B", self.next.position)
        return self._conditional(holds, expr, self._nested(self.expression), token)

    def inequalities(self) -> list[Condition]:
        left, conditions = self.sum(), []
        while relation := self.take(*_RELATIONS):
            right = self.sum()
            difference = right - left if relation.kind in ("<", "<=") else left - right
            conditions.append(Condition(difference, _RELATIONS[relation.kind]))
            left = right
        if not conditions and self.next.kind in ("=", "end"):
            cure = "an assumption needs >, <, >=, <= or !=; an equation belongs in [scheme]"
            raise FormulaError(cure, self.next.position)
        return conditions

    def _conditional(self, holds: Expr, then: Expr, otherwise: Expr, token: Token) -> Expr:
        if self.scope.literal:
            return arbitrary("where", [holds, then, otherwise])
        return self._bounded(conditional(holds, then, otherwise), token.position)

    def _where(self, token: Token) -> Expr:
        self.take("(")
        holds, branches = self._condition(), []
        while self.take(","):
            branches.append(self.expression())
        if len(branches) != 2:
            raise FormulaError("write where(condition, A, B)", token.position)
        self._close("(")
        return self._conditional(holds, branches[0], branches[1], token)

    def _condition(self) -> Expr:
        """Parse a condition into its indicator. `and` binds more tightly than `or`."""
        holds = self._conjunction()
        while token := self._word("or"):
            holds = self._bounded(either(holds, self._conjunction()), token.position)
        return holds

    def _conjunction(self) -> Expr:
        holds = self._nested(self._comparison)
        while token := self._word("and"):
            holds = self._bounded(both(holds, self._nested(self._comparison)), token.position)
        return holds

    def _comparison(self) -> Expr:
        if not self.scope.declares("not") and self._word("not"):
            return 1 - self._nested(self._comparison)
        if self._brackets_a_condition():
            self.take("(")
            holds = self._condition()
            self._close("(")
            return holds
        left, links, start = self.sum(), list[Expr](), self.next.position
        while relation := self.take("=", *_RELATIONS):
            right = self.sum()
            difference = right - left if relation.kind in ("<", "<=") else left - right
            kind = _RELATIONS.get(relation.kind, NONZERO)
            link = indicator(real_condition(difference, kind))
            links.append(1 - link if relation.kind == "=" else link)
            left = right
        if not links:
            raise FormulaError("a condition needs >, <, >=, <=, == or !=", start)
        return reduce(both, links)

    def _brackets_a_condition(self) -> bool:
        """Whether the bracket that opens here is followed by no more of a formula."""
        depth = 0
        for token, following in pairwise(self.tokens[self.place :]):
            depth += (token.kind == "(") - (token.kind == ")")
            if depth == 0:
                ends = following.kind in (")", ",") or following.text in ("and", "or", "else")
                return token.kind == ")" and ends
        return False


class Parser(Comparisons):
    """The grammar of formulas, completed by names, lattice points, calls and derivatives."""

    _in_point = False

    def sides(self) -> tuple[Expr, Expr]:
        """Parse the sides of a = b, of a alone for a = 0, or of Eq(a, b) as SymPy prints it."""
        if self.next.text == "Eq" and not self.scope.declares("Eq"):
            token = self.take("name")
            if token and self.next.kind == "(":
                left, right = self._arguments(token, 2)
                return left, right
            self.place -= 1
        return self.expression(), self.expression() if self.take("=") else ZERO

    def primary(self) -> Expr:
        if token := self.take("number"):
            return self._number(token)
        if token := self.take("fraction"):
            return number(Fraction(token.text.replace("⁄", "/")))
        if token := self.take("name"):
            return self._named(token)
        if token := self.take("("):
            expr = self.expression()
            self._close("(")
            return self._indexed(expr, token)
        raise self._unexpected("a number, a name or a bracket should follow")

    def _list(self, flatten: bool = False) -> list[tuple[Expr, int]]:
        """The entries between the next pair of brackets, each with its position.

        With `flatten`, a later entry may be a list too, as in Derivative(u, (x, 2)).
        """
        bracket = self.take("(", "[")
        assert bracket
        entries: list[tuple[Expr, int]] = []
        while not entries or self.take(","):
            position = self.next.position
            if flatten and entries and self.next.kind == "(":
                entries += self._list()
            else:
                entries.append((self.expression(), position))
        self._close(bracket.kind)
        return entries

    def _indexed(self, expr: Expr, first: Token) -> Expr:
        """Move the expression that began with `first` to the point in brackets, if one follows."""
        if self.next.kind != "[":
            return expr
        bracket, offsets = self.next.position, self._offsets()
        if self.scope.fixed:
            self.scope.fixed.enclose(range(first.position, bracket))
        return moved(expr, offsets, self.scope.space.indices)

    def _named(self, token: Token) -> Expr:
        scope, follower = self.scope, self.next.kind
        name = scope.spelling(token.text)
        if name not in scope.arguments and name in scope.functions:
            return self._indexed(self._arbitrary(name, token), token)
        if name not in scope.arguments and name in scope.operators:
            return self._indexed(self._applied(name, token), token)
        declared = scope.declares(name)
        if not declared and (found := scope.rates(name)):
            expr = self._rate(scope.value(found[0]), found[1], token)
            return self._indexed(self._of_position(expr), token)
        self._require_no_suffix(name, token)
        if follower == "(" or (follower == "[" and not declared):
            if name == "diff" or (name == "Derivative" and not declared):
                return self._indexed(self._derivative(token), token)
            if name.lower() == "where" and follower == "(" and not declared:
                return self._indexed(self._where(token), token)
            if name == "wedge" and follower == "(" and not declared:
                args = [entry for entry, _ in self._list()]
                return self._indexed(
                    arbitrary(name, args) if scope.literal else wedge(*args), token
                )
            if name == "Rational" and not declared:
                top, bottom = self._arguments(token, 2)
                return top * self._raised(bottom, -ONE, token.position)
            if function := scope.function(name):
                return self._indexed(self._called(function, token), token)
        if not declared:
            return self._undeclared(token)
        expr = scope.value(name)
        if scope.continuous and scope.space.has_dependent(expr):
            expr = self._of_position(self._primed(expr))
        while len(scope.space.continuous) == 1 and (prime := self.take("'")):
            expr = self._rate(expr, scope.space.continuous, prime)
        if self.next.kind == "(":
            cure = f"write {name}*(...) for a product, or {name}[...] for a lattice point"
            raise FormulaError(f"{name} is not a function; {cure}", self.next.position)
        unmoved = (*scope.constants, *scope.space.indices, *scope.space.continuous)
        is_constant = scope.pairs.get(name, (name,))[0] in unmoved
        if follower == "[" and is_constant and name not in scope.arguments:
            raise FormulaError(f"{name} is the same at every point", self.next.position)
        return self._indexed(expr, token)

    def _rate(self, expr: Expr, names: Sequence[str], token: Token) -> Expr:
        """The total derivative by continuous variables."""
        space = self.scope.space
        self._order(number(rate_order([expr]) + len(names)), token.position)
        if any(z.name not in space.resting for z in symbols_of(Variable, jumps_in([expr]))):
            raise FormulaError("this formula jumps, and has no derivative there", token.position)
        for name in names:
            derive = space.total_derivative if self.scope.continuous else space.rate
            expr = self._bounded(derive(expr, name), token.position)
        return expr

    def _require_no_suffix(self, name: str, token: Token) -> None:
        """Refuse u_t and u_re in an operator of u, where they would mean the file's own u."""
        scope = self.scope
        for argument in () if name in scope.arguments else scope.arguments:
            is_own = scope.derivative(name) is not None or name in scope.pairs.get(argument, ())
            if is_own and name.startswith(f"{argument}_"):
                cure = f"write diff({argument}, ...), re({argument}) or im({argument})"
                raise FormulaError(f"{name} is not about the argument; {cure}", token.position)

    def _primed(self, expr: Expr) -> Expr:
        """y' and y'' in a differential equation."""
        space, order = self.scope.space, 0
        while prime := self.take("'"):
            order += 1
            if len(space.independent) != 1:
                cause = "a prime needs one independent variable; name the derivative, as in u_x"
                raise FormulaError(cause, prime.position)
            self._order(number(order), prime.position)
            expr = space.total_derivative(expr, space.independent[0])
        return expr

    def _of_position(self, expr: Expr) -> Expr:
        """u(x, t) in a differential equation is u."""
        space, start = self.scope.space, self.place
        if self.next.kind == "(" and self.scope.continuous:
            args = [entry for entry, _ in self._list()]
            if sorted(map(str, args)) != sorted(space.independent):
                self.place = start
        return expr

    def _applied(self, name: str, token: Token) -> Expr:
        operator = self.scope.operators[name]
        if self.next.kind != "(":
            raise FormulaError(f"{name} takes arguments; write {name}(...)", token.position)
        args = tuple(self._arguments(token, operator.arity))
        return self._bounded(operator.apply(args, self.scope.continuous), token.position)

    def _called(self, function: Spelling, token: Token) -> Expr:
        args = self._arguments(token, function.arity)
        if self.scope.literal and function.is_made_up:
            return arbitrary(token.text, args)
        try:
            if function.build is ABS and not is_real(args[0]):
                return modulus(args[0])
            if function.needs_real:
                args = [real_value(arg, f"each argument of {token.text}") for arg in args]
            return self._bounded(function.build(*args), token.position)
        except FormulaError as error:
            raise FormulaError(error.cause, token.position) from None

    def _arguments(self, token: Token, arity: int | None) -> list[Expr]:
        entries = self._list()
        if arity is None and len(entries) < 2:
            raise FormulaError(f"{token.text} takes two arguments or more", entries[0][1])
        if arity is not None and len(entries) != arity:
            count = "one argument" if arity == 1 else f"{arity} arguments"
            cure = "; a decimal is written with a point, as in 0.5" if len(entries) > arity else ""
            position = entries[min(arity, len(entries) - 1)][1]
            raise FormulaError(f"{token.text} takes {count}{cure}", position)
        return [entry for entry, _ in entries]

    def _undeclared(self, token: Token) -> Expr:
        name, scope = token.text, self.scope
        if name in ("pi", "Pi", "π"):
            return pi
        if unit := scope.imaginary_unit(name):
            return unit
        derivative = scope.derivative(name)
        if derivative is not None and scope.continuous:
            for jet in symbols_of(Jet, [derivative]):
                self._order(number(sum(jet.orders)), token.position)
            return self._of_position(derivative)
        if self._in_point:
            raise FormulaError(undeclared_index(name, scope), token.position)
        raise FormulaError(undeclared(name, scope, self.next.kind), token.position)

    def _too_high(self, position: int) -> FormulaError:
        cause = (
            f"the order of a derivative is a whole number up to {input_limits.MAX_DERIVATIVE_ORDER}"
        )
        return FormulaError(cause, position)

    def _offsets(self) -> list[Fraction]:
        indices, start = self.scope.space.indices, self.next.position
        self._in_point = True
        entries = self._list()
        self._in_point = False
        example = f"[{','.join(indices)}]"
        if len(entries) != len(indices):
            given = "1 index is" if len(entries) == 1 else f"{len(entries)} indices are"
            cause = f"{given} given where the file declares {example}"
            raise FormulaError(cause, start)
        return [self._offset(name, *entry) for name, entry in zip(indices, entries, strict=True)]

    def _offset(self, name: str, entry: Expr, position: int) -> Fraction:
        scope = self.scope
        if all(isinstance(z, Parameter) for z in entry.leaves) and self._is_end(entry):
            entry = index(name) + self._from_the_end(name, entry, position)
        elif scope.fixed:
            scope.fixed.running.setdefault(name, []).append(position)
        form = linear_form(entry) or {}
        offset = Fraction(form.pop(ONE, 0))
        if form != {index(name): 1} or offset.denominator > 2:
            swapped = list(form.values()) == [1] and isinstance(next(iter(form)), Index)
            if swapped and offset.denominator <= 2:
                order = ",".join(scope.space.indices)
                raise FormulaError(f"the indices come in the order [{order}]", position)
            cause = (
                f"this index must be {name} plus or minus a whole number or a half, "
                f"as in {name}+1 or {name}-1/2"
            )
            raise FormulaError(cause, position)
        if abs(offset) > input_limits.MAX_OFFSET:
            cause = f"the shift exceeds the limit of {input_limits.MAX_OFFSET}"
            raise FormulaError(cause, position)
        return offset

    def _is_end(self, entry: Expr) -> bool:
        """Whether it looks like the number of a point, as 0 and N - 1/2 do."""
        form = linear_form(entry)
        return form is not None and all(Fraction(k).denominator <= 2 for k in form.values())

    def _from_the_end(self, name: str, entry: Expr, position: int) -> Expr:
        scope, fixed = self.scope, self.scope.fixed
        if name not in scope.ranges:
            cause = (
                f"this index must be {name} plus or minus a whole number or a half. For a value "
                f'at an end, say where {name} ends: under [range], write {name} = "0..N"'
            )
            raise FormulaError(cause, position)
        if fixed is None:
            cause = f"only an equation of a scheme can name a point at an end; write {name} here"
            raise FormulaError(cause, position)
        fixed.places.setdefault(name, []).append((entry, position))
        return entry - fixed.bases.get(name, entry)

    def _order(self, entry: Expr, position: int) -> int:
        order = as_integer(entry)
        if order is None or not 0 <= order <= input_limits.MAX_DERIVATIVE_ORDER:
            raise self._too_high(position)
        return order

    def _arbitrary(self, name: str, token: Token) -> Expr:
        """f(x), f''(x), or f'[1,0](x, t) with the order of the derivative in each argument."""
        primes = 0
        while self.take("'"):
            primes += 1
        orders = Orders((self._order(number(primes), token.position),)) if primes else None
        if primes == 1 and self.next.kind == "[":
            orders = Orders(tuple(self._order(*entry) for entry in self._list()))
        if self.next.kind not in ("(", "["):
            raise FormulaError(f"{name} is a function; write {name}(...)", token.position)
        args = [entry for entry, _ in self._list()]
        arity = self.scope.arities.setdefault(name, len(args))
        if len(args) != arity:
            cause = f"{name} has {len(args)} arguments here and {arity} elsewhere"
            raise FormulaError(cause, token.position)
        if orders and len(orders) != arity:
            cause = f"say which argument is meant, as in diff({name}(x, t), x)"
            raise FormulaError(cause, token.position)
        return arbitrary(name, args, orders)

    def _derivative(self, token: Token) -> Expr:
        (expr, _), *entries = self._list(flatten=True)
        space, symbols = self.scope.space, []
        for entry, position in entries:
            if isinstance(entry, Symbol):
                symbols.append(entry)
            elif isinstance(entry, Rational) and symbols and entry is not ZERO:
                symbols += symbols[-1:] * (self._order(entry, position) - 1)
            else:
                cause = "differentiate by a variable, as in diff(f(x), x); f'(x - t) also works"
                raise FormulaError(cause, position)
        if not symbols:
            raise FormulaError("name the variable, as in diff(f(x), x)", token.position)
        if len(symbols) > input_limits.MAX_DERIVATIVE_ORDER:
            raise self._too_high(token.position)
        totals = {space.at(x): x for x in space.independent if self.scope.continuous}
        for symbol in symbols:
            if symbol in totals:
                expr = space.total_derivative(expr, totals[symbol])
            elif isinstance(symbol, Variable) and symbol.is_shared:
                expr = self._rate(expr, [symbol.name], token)
            elif isinstance(expr, Symbol) and expr is not symbol:
                cause = "diff of a lattice value is not defined; write a difference quotient"
                raise FormulaError(cause, token.position)
            else:
                expr = differentiate(expr, symbol)
            self._bounded(expr, token.position)
        return expr
