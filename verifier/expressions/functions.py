"""The one table of built-in functions.

`FACTS` has what every pass may rely on. An engine that needs more, such as a way to compute the
function, keeps a table of rules of its own and looks them up with `rule_for`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import reduce
from typing import TypeVar

from verifier.errors import Undecided
from verifier.expressions.tree import HALF, ZERO, Call, Expr, Function, Relation, pi

Rule = TypeVar("Rule")


class Smoothness(Enum):
    ENTIRE = "analytic on the whole line, and single-valued beyond it"
    ANALYTIC = "analytic on its domain, but with poles or branches near it"
    KINK = "analytic on either side of 0"


@dataclass(frozen=True, kw_only=True)
class Facts:
    derivative: Callable[[Expr, Expr], Expr]
    """From the call itself and its argument."""
    smoothness: Smoothness
    rational_at: tuple[int, int] | None
    """The one rational argument with a rational value, and that value."""
    domain: Callable[[Expr], tuple[Expr, Relation]] | None = None
    sign: Relation | None = None
    text: str | None = None
    """With %s for the argument. By default it is a call of the name."""
    latex: str | None = None
    """With %s for the argument. By default it is the name in roman type."""
    sympy: str | None = None
    """By default it has the same name there."""
    in_files: bool = True


EXP, LOG = Function("exp", folds=(0, 1)), Function("log", folds=(1, 0))
ABS, SIN, COS, TAN, ATAN = map(Function, ("abs", "sin", "cos", "tan", "atan"))
SINH, COSH, TANH, SECH = map(Function, ("sinh", "cosh", "tanh", "sech"))
ERF, ERFC = Function("erf"), Function("erfc")
SIGN = Function("sign")
"""It is 1 at 0, so that abs(z) = sign(z)*z needs no division. Only the engines use it."""
JUMP = Function("jump")
"""It is 1 for z > 0 and 0 otherwise. Conditionals, and the sign of the files, are made of it."""

_ENTIRE, _ANALYTIC, _KINK = Smoothness.ENTIRE, Smoothness.ANALYTIC, Smoothness.KINK
FACTS: dict[Function, Facts] = {
    EXP: Facts(
        derivative=lambda value, z: value,
        smoothness=_ENTIRE,
        rational_at=(0, 1),
        sign=Relation.POSITIVE,
    ),
    LOG: Facts(
        derivative=lambda value, z: 1 / z,
        smoothness=_ANALYTIC,
        rational_at=(1, 0),
        domain=lambda z: (z, Relation.POSITIVE),
    ),
    ABS: Facts(
        derivative=lambda value, z: value / z,
        smoothness=_KINK,
        rational_at=None,
        sign=Relation.NOT_NEGATIVE,
        latex=r"\left|%s\right|",
        sympy="Abs",
    ),
    SIGN: Facts(
        derivative=lambda value, z: ZERO, smoothness=_KINK, rational_at=None, in_files=False
    ),
    JUMP: Facts(
        derivative=lambda value, z: ZERO,
        smoothness=_KINK,
        rational_at=None,
        sign=Relation.NOT_NEGATIVE,
        text="where(%s > 0, 1, 0)",
        latex=r"\left[%s > 0\right]",
        in_files=False,
    ),
    SIN: Facts(derivative=lambda value, z: COS(z), smoothness=_ENTIRE, rational_at=(0, 0)),
    COS: Facts(derivative=lambda value, z: -SIN(z), smoothness=_ENTIRE, rational_at=(0, 1)),
    TAN: Facts(
        derivative=lambda value, z: 1 + value**2,
        smoothness=_ANALYTIC,
        rational_at=(0, 0),
        domain=lambda z: (COS(z), Relation.NONZERO),
    ),
    SINH: Facts(derivative=lambda value, z: COSH(z), smoothness=_ENTIRE, rational_at=(0, 0)),
    COSH: Facts(
        derivative=lambda value, z: SINH(z),
        smoothness=_ENTIRE,
        rational_at=(0, 1),
        sign=Relation.POSITIVE,
    ),
    TANH: Facts(derivative=lambda value, z: 1 - value**2, smoothness=_ANALYTIC, rational_at=(0, 0)),
    SECH: Facts(
        derivative=lambda value, z: -value * TANH(z),
        smoothness=_ANALYTIC,
        rational_at=(0, 1),
        sign=Relation.POSITIVE,
    ),
    ATAN: Facts(
        derivative=lambda value, z: 1 / (1 + z**2), smoothness=_ANALYTIC, rational_at=(0, 0)
    ),
    ERF: Facts(
        derivative=lambda value, z: 2 * EXP(-(z**2)) / pi**HALF,
        smoothness=_ENTIRE,
        rational_at=(0, 0),
    ),
    ERFC: Facts(
        derivative=lambda value, z: -2 * EXP(-(z**2)) / pi**HALF,
        smoothness=_ENTIRE,
        rational_at=(0, 1),
        sign=Relation.POSITIVE,
    ),
}


@dataclass(frozen=True)
class Spelling:
    """What a name that is called in a case file stands for."""

    build: Callable[..., Expr]
    arity: int | None = 1
    """None for two arguments or more."""
    needs_real: bool = False
    is_made_up: bool = False
    """Whether what it builds is too unlike the name to be shown in its place."""


def _asin(z: Expr) -> Expr:
    return 2 * ATAN(z / (1 + (1 - z**2) ** HALF))


def _larger(a: Expr, b: Expr) -> Expr:
    return (a + b + ABS(a - b)) / 2


def _smaller(a: Expr, b: Expr) -> Expr:
    return (a + b - ABS(a - b)) / 2


SPELLINGS = {f.name: Spelling(f) for f, facts in FACTS.items() if facts.in_files} | {
    "ln": Spelling(LOG),
    "sqrt": Spelling(lambda z: z**HALF),
    "cot": Spelling(lambda z: COS(z) / SIN(z)),
    "coth": Spelling(lambda z: 1 / TANH(z)),
    "asin": Spelling(_asin),
    "acos": Spelling(lambda z: pi / 2 - _asin(z)),
    "asinh": Spelling(lambda z: LOG(z + (z**2 + 1) ** HALF)),
    "atanh": Spelling(lambda z: LOG((1 + z) / (1 - z)) / 2),
    "sign": Spelling(lambda z: JUMP(z) - JUMP(-z), needs_real=True, is_made_up=True),
    "max": Spelling(
        lambda *args: reduce(_larger, args), arity=None, needs_real=True, is_made_up=True
    ),
    "min": Spelling(
        lambda *args: reduce(_smaller, args), arity=None, needs_real=True, is_made_up=True
    ),
}


def rule_for(function: Function, rules: Mapping[Function, Rule], engine: str) -> Rule:
    """Raises Undecided, so that no engine takes a function that it does not know for another."""
    if function not in rules:
        raise Undecided(f"{engine} has no rule for the function {function.name}")
    return rules[function]


def facts(function: Function) -> Facts:
    return rule_for(function, FACTS, "the table of functions")


def is_call(expr: Expr, *functions: Function) -> bool:
    return isinstance(expr, Call) and expr.function in functions


def has_kink(expr: Expr) -> bool:
    return isinstance(expr, Call) and facts(expr.function).smoothness is Smoothness.KINK
