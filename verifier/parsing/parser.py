"""The parser of formulas, by recursive descent. Text is never evaluated as Python.

Each part of the grammar is a class built on the one before: arithmetic, comparisons, points,
derivatives, and here names and calls.
"""

from fractions import Fraction

from verifier.errors import FormulaError
from verifier.expressions.complexes import is_real, modulus, real_value
from verifier.expressions.functions import ABS, Spelling
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Jet,
    Rational,
    arbitrary,
    number,
    pi,
    symbols_of,
)
from verifier.expressions.wedges import wedge
from verifier.parsing.derivatives import Derivatives
from verifier.parsing.tokens import Token
from verifier.parsing.unknown_names import undeclared, undeclared_index


class Parser(Derivatives):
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

    def _require_no_suffix(self, name: str, token: Token) -> None:
        """Refuse u_t and u_re in an operator of u, where they would mean the file's own u."""
        scope = self.scope
        for argument in () if name in scope.arguments else scope.arguments:
            is_own = scope.derivative(name) is not None or name in scope.pairs.get(argument, ())
            if is_own and name.startswith(f"{argument}_"):
                cure = f"write diff({argument}, ...), re({argument}) or im({argument})"
                raise FormulaError(f"{name} is not about the argument; {cure}", token.position)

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
            is_split = len(entries) > arity and isinstance(entries[arity][0], Rational)
            cure = "; a decimal is written with a point, as in 0.5" if is_split else ""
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
