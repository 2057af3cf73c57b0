"""Random values for symbols, and random functions for arbitrary ones."""

from enum import Enum
from fractions import Fraction
from random import Random

from verifier import effort
from verifier.errors import NoValue
from verifier.expressions.conditions import NONZERO
from verifier.expressions.derivatives import raised
from verifier.expressions.functions import ATAN, SIN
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
    Index,
    Orders,
    Step,
    add,
    arbitrary,
    multiply,
    number,
    parameter,
)
from verifier.model.case import FunctionRule

_DEGREE = 8
SMALL_VALUES = tuple(map(Fraction, ("0", "1", "-1", "2", "-2", "1/2", "-1/2", "3", "-3")))
_LIKELIEST = SMALL_VALUES[:3] * 2 + SMALL_VALUES


class Style(Enum):
    SIMPLE = "small whole numbers, to check by hand"
    GENERIC = "fractions of moderate size"
    WIDE = "fractions over several orders of magnitude"


def draw_value(leaf: Expr, style: Style, random: Random) -> Fraction:
    if isinstance(leaf, Index):
        reach = {Style.SIMPLE: 1, Style.GENERIC: 5, Style.WIDE: 12}[style]
        return Fraction(random.randint(-reach, reach + 2))
    if style is Style.SIMPLE:
        return Fraction(
            random.choice((1, 1, 2) if isinstance(leaf, Step) else (0, 0, 1, 1, 2, -1, 3))
        )
    bottom = random.randint(23, 97)
    value = Fraction(random.randint(bottom // 3, 2 * bottom), bottom)
    if style is Style.WIDE:
        value *= Fraction(2) ** random.randint(-6, 6)
    positive = isinstance(leaf, Step) and leaf.relation is not NONZERO
    return value if positive or random.random() < 0.55 else -value


def scaled(leaf: Expr, value: Fraction, scale: Fraction, random: Random) -> Fraction:
    """Some values are left as they are, so that ratios grow too."""
    if random.random() < 0.25:
        return value
    if isinstance(leaf, Index):
        return value + round(scale * Fraction(random.randint(-64, 64), 32))
    return value * scale


def draw_special(leaf: Expr, random: Random) -> Fraction:
    """Mostly 0, 1 or -1."""
    return Fraction(random.randint(-2, 4)) if isinstance(leaf, Index) else random.choice(_LIKELIEST)


def function_arguments(arity: int) -> tuple[Expr, ...]:
    return tuple(parameter("z" if arity == 1 else f"z{i + 1}") for i in range(arity))


def draw_function(arity: int, style: Style, random: Random) -> ConcreteFunction:
    """Mostly rising, as the time of a layer must be. Half of the wide ones are not monotone."""
    arguments = function_arguments(arity)
    if style is Style.SIMPLE:
        terms = [random.choice((1, 2)) * z + random.choice((0, 1)) * z**2 for z in arguments]
        terms += [random.choice((0, 1)) * multiply(*arguments) * arguments[0] ** 2]
        return ConcreteFunction(arguments, add(*terms))

    def small() -> Expr:
        return number(Fraction(random.randint(5, 19), 41))

    def mixed() -> Expr:
        return add(*(small() * z for z in arguments), small())

    rising = add(*((1 + small()) * z for z in arguments))
    if style is Style.WIDE and random.random() < 0.5:
        wave = SIN(8 * mixed())
        return ConcreteFunction(
            arguments, random.choice((wave, rising**2 - 1, rising**3 - 4 * rising + wave))
        )
    body = rising + small() * SIN(2 * mixed()) + small() * ATAN(mixed())
    if arity > 1:
        body += small() * SIN(multiply(*(mixed() for _ in arguments)))
    body = body if random.random() < 0.75 else -body
    return ConcreteFunction(arguments, body + random.randint(-3, 9))


def draw_special_function(arity: int, turn: int, random: Random) -> ConcreteFunction:
    """A special function: in turn an even one, a line, a constant, a cubic with three zeros, ..."""
    arguments = function_arguments(arity)
    z = add(*(random.choice((1, 1, -1, 2)) * argument for argument in arguments))
    constant = number(random.choice((1, -1, 2)))
    bodies = (z**2, z, constant, z**3 - z, ZERO, 1 - z**2, -z, z**2 + z + constant)
    return ConcreteFunction(arguments, bodies[turn % len(bodies)])


def draw_bound_function(name: str, rule: FunctionRule, random: Random) -> ConcreteFunction:
    """A polynomial that satisfies the function's equation, by Cauchy and Kovalevskaya's series.

    Each derivative below the order of the equation starts as a polynomial in the other arguments.
    The caller proves the result, since the series need not end.
    """
    own = rule.value.arguments
    axis = max(range(len(own)), key=lambda i: rule.orders[i])
    if sum(rule.orders) != rule.orders[axis]:
        raise NoValue
    others = [z for i, z in enumerate(own) if i != axis] or [ONE]
    order = rule.orders[axis]

    def initial() -> Expr:
        lines = (add(*(random.choice((1, -1, 2)) * z for z in others)) for _ in range(_DEGREE + 1))
        return add(*(random.randint(1, 3) * line**k for k, line in enumerate(lines)))

    start = add(*(initial() * own[axis] ** k for k in range(order)))

    def by_rule(expr: Expr) -> Expr:
        rewritten = rule.rewrite(expr) if isinstance(expr, Arbitrary) else None
        return expr if rewritten is None else rewriter(rewritten)

    rewriter, chosen = Rewriter(by_rule), choosing_functions({name: ConcreteFunction(own, start)})
    terms, factorial = [], 1
    for k in range(order * (_DEGREE + 1) + 2):
        derivative = rewriter(arbitrary(name, own, raised(Orders((0,) * len(own)), axis, k)))
        if derivative.size > effort.MOST_TAYLOR_TERM_SIZE:
            break
        terms.append(substitute(chosen(derivative), {own[axis]: ZERO}) * own[axis] ** k / factorial)
        factorial *= k + 1
    arguments = function_arguments(len(own))
    return ConcreteFunction(
        arguments, substitute(add(*terms), dict(zip(own, arguments, strict=True)))
    )
