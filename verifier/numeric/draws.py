"""Random values for symbols, and random functions for arbitrary ones."""

from enum import Enum
from fractions import Fraction
from random import Random

from verifier.errors import NoValue
from verifier.expressions.conditions import NONZERO
from verifier.expressions.substituting import Formula, Rewriter, choosing_functions, substitute
from verifier.expressions.tree import (
    ARBITRARY,
    INDEX,
    ONE,
    STEP,
    ZERO,
    Expr,
    add,
    arbitrary,
    call,
    multiply,
    number,
    parameter,
)
from verifier.model.case import FunctionRule

_TAYLOR_TERMS = 7


class Style(Enum):
    SIMPLE = "small whole numbers, to check by hand"
    GENERIC = "fractions of moderate size"
    WIDE = "fractions over several orders of magnitude"


def draw_value(leaf: Expr, style: Style, random: Random) -> Fraction:
    if leaf.kind == INDEX:
        reach = {Style.SIMPLE: 1, Style.GENERIC: 5, Style.WIDE: 12}[style]
        return Fraction(random.randint(-reach, reach + 2))
    if style is Style.SIMPLE:
        return Fraction(random.choice((1, 1, 2) if leaf.kind == STEP else (0, 0, 1, 1, 2, -1, 3)))
    bottom = random.randint(23, 97)
    value = Fraction(random.randint(bottom // 3, 2 * bottom), bottom)
    if style is Style.WIDE:
        value *= Fraction(2) ** random.randint(-6, 6)
    positive = leaf.kind == STEP and leaf.data[1] != NONZERO
    return value if positive or random.random() < 0.55 else -value


def _arguments(arity: int) -> tuple[Expr, ...]:
    return tuple(parameter("z" if arity == 1 else f"z{i + 1}") for i in range(arity))


def draw_function(arity: int, style: Style, random: Random) -> Formula:
    """Rising in each argument more often than not, as the time of a layer has to be."""
    arguments = _arguments(arity)
    if style is Style.SIMPLE:
        terms = [random.choice((1, 2)) * z + random.choice((0, 1)) * z**2 for z in arguments]
        terms += [random.choice((0, 1)) * multiply(*arguments) * arguments[0] ** 2]
        return Formula(arguments, add(*terms))

    def small() -> Expr:
        return number(Fraction(random.randint(5, 19), 41))

    def mixed() -> Expr:
        return add(*(small() * z for z in arguments), small())

    rising = add(*((1 + small()) * z for z in arguments))
    body = rising + small() * call("sin", 2 * mixed()) + small() * call("atan", mixed())
    if arity > 1:
        body += small() * call("sin", multiply(*(mixed() for _ in arguments)))
    body = body if random.random() < 0.75 else -body
    return Formula(arguments, body + random.randint(-3, 9))


def draw_bound_function(name: str, rule: FunctionRule, random: Random) -> Formula:
    """A polynomial that satisfies the function's equation, as its Taylor series from a polynomial.

    The caller proves that it does, since the series need not end.
    """
    own = rule.value.arguments
    axis = max(range(len(own)), key=lambda i: rule.orders[i])
    if sum(rule.orders) != rule.orders[axis]:
        raise NoValue
    others = [z for i, z in enumerate(own) if i != axis] or [ONE]
    start = add(*(random.randint(1, 3) * z**k for z in others for k in range(5)))

    def by_rule(expr: Expr) -> Expr:
        rewritten = rule.rewrite(expr) if expr.kind == ARBITRARY else None
        return expr if rewritten is None else rewriter(rewritten)

    rewriter, chosen = Rewriter(by_rule), choosing_functions({name: Formula(own, start)})
    terms, factorial = [], 1
    for k in range(_TAYLOR_TERMS):
        derivative = arbitrary(name, own, tuple(k * (i == axis) for i in range(len(own))))
        terms.append(
            substitute(chosen(rewriter(derivative)), {own[axis]: ZERO}) * own[axis] ** k / factorial
        )
        factorial *= k + 1
    arguments = _arguments(len(own))
    return Formula(arguments, substitute(add(*terms), dict(zip(own, arguments, strict=True))))
