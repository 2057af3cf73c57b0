"""Particular functions for those that an equation binds."""

from contextlib import suppress
from random import Random

from verifier.errors import NoValue, TooLarge
from verifier.exact.closed_forms import by_recurrence
from verifier.exact.field import Field
from verifier.expressions.derivatives import derive
from verifier.expressions.functions import EXP
from verifier.expressions.linear import affine_parts
from verifier.expressions.substitution import (
    ConcreteFunction,
    Rewriter,
    choosing_functions,
    substitute,
)
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Arbitrary,
    Expr,
    add,
    arbitrary,
    multiply,
    number,
    parameter,
    walk,
)
from verifier.model.case import FunctionRule
from verifier.numeric.random_values import draw_bound_function, function_arguments

Rules = tuple[tuple[str, FunctionRule], ...]


def polynomials_suffice(rule: FunctionRule) -> bool:
    """Whether one polynomial solution makes all polynomials, as for f''(x) = 6*x.

    Two solutions then differ by a polynomial below the order, and its coefficients are drawn.
    """
    unknown = any(isinstance(part, Arbitrary) for part in walk(rule.value.body))
    return len(rule.orders) == 1 and not unknown


def bound_function(rules: Rules, name: str, random: Random) -> ConcreteFunction | None:
    """A function that is proved to satisfy its equation. None if it has no rule."""
    rule = dict(rules).get(name)
    if rule is None:
        return None
    equation = arbitrary(name, rule.value.arguments, rule.orders) - rule.value.body
    for draw in (draw_bound_function, _exponential_solution):
        with suppress(NoValue, TooLarge):
            formula, field = draw(name, rule, random), Field()
            if field.is_zero(choosing_functions({name: formula})(equation)):
                body = field.write.expanded(field.value(formula.body))
                return ConcreteFunction(formula.arguments, body)
    raise NoValue


def _exponential_solution(name: str, rule: FunctionRule, random: Random) -> ConcreteFunction:
    """A solution of an equation with constant coefficients, such as f'' = -f. Raises NoValue.

    In all arguments but one it is an exponential, which leaves an ordinary equation in that one.
    """
    own = rule.value.arguments
    axis = max(range(len(own)), key=lambda i: rule.orders[i])
    rates = [number(1 if i == axis else random.choice((1, -1, 2, -2))) for i in range(len(own))]
    jets: dict[Expr, int] = {}

    def as_symbol(part: Expr) -> Expr:
        if not isinstance(part, Arbitrary):
            return part
        jets[jet := parameter(f"(derivative {part.orders[axis]})")] = part.orders[axis]
        return multiply(jet, *(rate**k for rate, k in zip(rates, part.orders, strict=True)))

    equation = Rewriter(as_symbol)(arbitrary(name, own, rule.orders) - rule.value.body)
    *lower, highest = (parameter(f"(derivative {k})") for k in range(max(jets.values()) + 1))
    parts = affine_parts(equation, highest)
    if parts is None or not lower:
        raise NoValue
    speeds = {own[axis]: ONE, **dict(zip(lower, [*lower[1:], parts.root], strict=True))}
    found = by_recurrence(
        Field(), lower[0], lambda e: derive(e, lambda z: speeds.get(z, ZERO)), speeds.keys()
    )
    if found is None:
        raise NoValue
    start = {z: number(random.choice((1, -1, 2, 3))) for z in lower} | {own[axis]: ZERO}
    body = add(*(substitute(value, start) * function(own[axis]) for value, function in found))
    body *= EXP(add(*(rates[i] * z for i, z in enumerate(own) if i != axis)))
    arguments = function_arguments(len(own))
    return ConcreteFunction(arguments, substitute(body, dict(zip(own, arguments, strict=True))))
