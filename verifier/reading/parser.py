"""The expression parser. Text is only ever parsed, never evaluated as Python."""

from fractions import Fraction

from verifier.errors import FormulaError
from verifier.expressions.complexes import is_real, modulus, real_value
from verifier.expressions.conditions import linear_form
from verifier.expressions.differentiating import differentiate
from verifier.expressions.functions import ABS, Spelling
from verifier.expressions.sites import moved
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Jet,
    Orders,
    Rational,
    Symbol,
    arbitrary,
    as_integer,
    index,
    number,
    pi,
    symbols_of,
)
from verifier.reading import bounds
from verifier.reading.comparisons import Comparisons
from verifier.reading.slips import undeclared, undeclared_index
from verifier.reading.tokens import Token


class Parser(Comparisons):
    """It adds names, lattice points, calls and derivatives to the rest of the grammar."""

    _in_point = False

    def sides(self) -> tuple[Expr, Expr]:
        """Of an equation: a = b, or a alone for a = 0, or Eq(a, b) as SymPy prints it."""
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
        if self.take("("):
            expr = self.expression()
            self._close("(")
            return self._indexed(expr)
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

    def _indexed(self, expr: Expr) -> Expr:
        """With the point in square brackets that may follow."""
        if self.next.kind != "[":
            return expr
        return moved(expr, self._offsets(), self.scope.space.indices)

    def _named(self, token: Token) -> Expr:
        scope, follower = self.scope, self.next.kind
        name = scope.spelling(token.text)
        if name not in scope.arguments and name in scope.functions:
            return self._indexed(self._arbitrary(name, token))
        if name not in scope.arguments and name in scope.operators:
            return self._indexed(self._applied(name, token))
        declared = scope.declares(name)
        self._require_no_suffix(name, token)
        if follower == "(" or (follower == "[" and not declared):
            if name == "diff" or (name == "Derivative" and not declared):
                return self._derivative(token)
            if name.lower() == "where" and follower == "(" and not declared:
                return self._indexed(self._where(token))
            if name == "Rational" and not declared:
                top, bottom = self._arguments(token, 2)
                return top * self._raised(bottom, -ONE, token.position)
            if function := scope.function(name):
                return self._indexed(self._called(function, token))
        if not declared:
            return self._undeclared(token)
        expr = scope.value(name)
        if scope.continuous and scope.space.has_dependent(expr):
            expr = self._of_position(self._primed(expr))
        if self.next.kind == "(":
            cure = f"write {name}*(...) for a product, or {name}[...] for a lattice point"
            raise FormulaError(f"{name} is not a function; {cure}", self.next.position)
        is_constant = scope.pairs.get(name, (name,))[0] in (*scope.constants, *scope.space.indices)
        if follower == "[" and is_constant and name not in scope.arguments:
            raise FormulaError(f"{name} is the same at every point", self.next.position)
        return self._indexed(expr)

    def _require_no_suffix(self, name: str, token: Token) -> None:
        """In an operator with the argument u, u_t and u_re would be about the file's own u."""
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
        if self.next.kind == "(":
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
        cause = f"the order of a derivative is a whole number up to {bounds.MAX_DERIVATIVE_ORDER}"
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
        offsets = []
        for name, (entry, position) in zip(indices, entries, strict=True):
            form = linear_form(entry) or {}
            offset = Fraction(form.pop(ONE, 0))
            if form != {index(name): 1} or offset.denominator > 2:
                swapped = list(form.values()) == [1] and isinstance(next(iter(form)), Index)
                if swapped and offset.denominator <= 2:
                    raise FormulaError(f"the indices come in the order {example}", position)
                cause = (
                    f"this index must be {name} plus or minus a whole number or a half, "
                    f"as in {name}+1 or {name}-1/2"
                )
                raise FormulaError(cause, position)
            if abs(offset) > bounds.MAX_OFFSET:
                raise FormulaError(f"the shift exceeds the limit of {bounds.MAX_OFFSET}", position)
            offsets.append(offset)
        return offsets

    def _order(self, entry: Expr, position: int) -> int:
        order = as_integer(entry)
        if order is None or not 0 <= order <= bounds.MAX_DERIVATIVE_ORDER:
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
        if len(symbols) > bounds.MAX_DERIVATIVE_ORDER:
            raise self._too_high(token.position)
        totals = {space.at(x): x for x in space.independent if self.scope.continuous}
        for symbol in symbols:
            if symbol in totals:
                expr = space.total_derivative(expr, totals[symbol])
            elif isinstance(expr, Symbol) and expr is not symbol:
                cause = "diff of a lattice value is not defined; write a difference quotient"
                raise FormulaError(cause, token.position)
            else:
                expr = differentiate(expr, symbol)
            self._bounded(expr, token.position)
        return expr
