"""Replacing symbols and arbitrary functions, and moving an expression along the lattice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import ABS, SIGN, is_call
from verifier.expressions.printing import text
from verifier.expressions.rates import rate_after, without_rate
from verifier.expressions.tree import (
    Arbitrary,
    Expr,
    Index,
    Orders,
    Product,
    Shift,
    Step,
    Variable,
    multiply,
    parameter,
    rebuild,
    symbols_of,
    variable,
)


class Rewriter:
    """Rewrites trees from the leaves up, sharing the work between the trees it is given."""

    def __init__(self, rule: Callable[[Expr], Expr], known: Mapping[Expr, Expr] | None = None):
        self._rule = rule
        self._done = dict(known or {})

    def __call__(self, expr: Expr) -> Expr:
        return self._done.get(expr) or self._rewrite(expr)

    def _rewrite(self, expr: Expr) -> Expr:
        done, found = self._done, expr
        if expr.args:
            args = []
            for arg in expr.args:  # A comprehension would cost a call.
                args.append(done.get(arg) or self._rewrite(arg))
            if tuple(args) != expr.args:
                found = rebuild(expr, args)
        # -(-x) folds to x, which has been rewritten already.
        found = done[expr] = self._rule(found) if type(found) is type(expr) else found
        return found


def replacing(values: Mapping[Expr, Expr]) -> Rewriter:
    return Rewriter(lambda expr: expr, values)


def substitute(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """Replace all the keys of `values` at once."""
    return replacing(values)(expr)


@lru_cache(maxsize=20_000)
def shift(expr: Expr, by: Shift, indices: tuple[str, ...]) -> Expr:
    """The expression at the lattice point moved by `by`."""
    if not any(by):
        return expr
    if expr.args:
        return rebuild(expr, [shift(arg, by, indices) if arg.leaves else arg for arg in expr.args])
    if isinstance(expr, Variable) and not expr.is_shared:
        moved = tuple([a + b for a, b in zip(expr.shift, by, strict=True)])
        return variable(expr.name, Shift(moved), indices, expr.site)
    if isinstance(expr, Index) and expr.name in indices:  # A size, such as N, does not move.
        return expr + by[indices.index(expr.name)]
    return expr


def placing(values: Mapping[str, Expr]) -> Rewriter:
    """Puts the formulas `values` for the variables, at whichever point each is used.

    A derivative by a continuous variable follows by the chain rule.
    """

    def rule(expr: Expr) -> Expr:
        if isinstance(expr, Variable) and expr.name in values:
            return shift(values[expr.name], expr.shift, expr.indices)
        if isinstance(expr, Variable) and (rates := expr.rates):
            return rate_after(place(without_rate(expr, rates[0])), rates[0], values)
        return expr

    place: Rewriter = Rewriter(rule)
    return place


def in_case_language(expr: Expr) -> Expr:
    """Write out the two things that only the engines use: step coordinates and signs."""

    def with_modulus(part: Expr) -> Expr:
        signs = (f for f in part.args if is_call(f, SIGN) and f.args[0] in part.args)
        if isinstance(part, Product) and (sign := next(signs, None)):
            rest = list(part.args)
            rest.remove(sign)
            rest[rest.index(sign.args[0])] = ABS(sign.args[0])
            return multiply(*rest)
        return part

    def rule(part: Expr) -> Expr:
        if is_call(part, SIGN):
            return ABS(part.args[0]) / part.args[0]
        return part.difference if isinstance(part, Step) else part

    return Rewriter(rule)(Rewriter(with_modulus)(expr))


def abbreviated(expr: Expr, names: Mapping[Expr, str]) -> str:
    """Text in the case-file language, with the names of steps and other subexpressions."""
    steps = [leaf for leaf in symbols_of(Step, [expr]) if leaf.difference in names]
    named = substitute(expr, {leaf: parameter(names[leaf.difference]) for leaf in steps})
    return text(in_case_language(named), names)


@dataclass(frozen=True)
class ConcreteFunction:
    """A particular function, to stand in for an arbitrary one."""

    arguments: tuple[Expr, ...]
    body: Expr

    def at(self, args: tuple[Expr, ...], orders: Orders) -> Expr:
        return _applied(self.arguments, self.body, args, orders)


@lru_cache(maxsize=2_000)
def _applied(
    arguments: tuple[Expr, ...], body: Expr, args: tuple[Expr, ...], orders: Orders
) -> Expr:
    for argument, order in zip(arguments, orders, strict=True):
        for _ in range(order):
            body = differentiate(body, argument)
    return substitute(body, dict(zip(arguments, args, strict=True)))


def choosing_functions(formulas: Mapping[str, ConcreteFunction]) -> Rewriter:
    def rule(expr: Expr) -> Expr:
        if isinstance(expr, Arbitrary) and expr.name in formulas:
            return formulas[expr.name].at(expr.args, expr.orders)
        return expr

    return Rewriter(rule)
