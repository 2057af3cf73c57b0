"""The grammar of derivatives: primes, diff(...), and those of arbitrary functions."""

from collections.abc import Sequence

from verifier.errors import FormulaError
from verifier.expressions.derivatives import differentiate
from verifier.expressions.rates import jumps_in, rate_order
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Orders,
    Rational,
    Symbol,
    Variable,
    arbitrary,
    as_integer,
    number,
    symbols_of,
)
from verifier.parsing import input_limits
from verifier.parsing.points import Points
from verifier.parsing.tokens import Token


class Derivatives(Points):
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

    def _order(self, entry: Expr, position: int) -> int:
        order = as_integer(entry)
        if order is None or not 0 <= order <= input_limits.MAX_DERIVATIVE_ORDER:
            raise self._too_high(position)
        return order

    def _too_high(self, position: int) -> FormulaError:
        cause = (
            f"the order of a derivative is a whole number up to {input_limits.MAX_DERIVATIVE_ORDER}"
        )
        return FormulaError(cause, position)
