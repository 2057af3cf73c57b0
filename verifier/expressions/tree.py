"""Immutable expression trees. Equal trees are one object, so they compare and hash by identity.

The constructors fold numbers and little else: cancelling x/x would lose the fact that x is not 0.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

NUMBER, PI, PARAMETER, INDEX, VARIABLE, JET, STEP = (
    "number", "pi", "parameter", "index", "variable", "jet", "step",
)  # fmt: skip
SUM, PRODUCT, POWER, CALL, ARBITRARY = "sum", "product", "power", "call", "arbitrary"
LEAF_KINDS = frozenset({PARAMETER, INDEX, VARIABLE, JET, STEP})
FUNCTIONS = ("exp", "log", "abs", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sech", "atan")
SIGN = "sign"  # internal: 1 at 0, so that abs(z) = sign(z)*z needs no division
MAX_FOLDED_BITS = 40_000

Offsets = tuple[int, ...]


class Expr:
    """One node. `data` depends on `kind`; see the constructor of each kind below."""

    __slots__ = ("__weakref__", "_leaves", "args", "data", "depth", "kind", "size")
    kind: str
    data: Any
    args: tuple[Expr, ...]
    size: int
    depth: int
    _leaves: frozenset[Expr] | None

    @property
    def leaves(self) -> frozenset[Expr]:
        """The symbols that the value depends on."""
        if self.kind in LEAF_KINDS:
            return frozenset((self,))
        if self._leaves is None:
            self._leaves = frozenset().union(*[arg.leaves for arg in self.args])
        return self._leaves

    def __reduce__(self) -> tuple[Any, ...]:
        return node, (self.kind, self.data, self.args)

    def __repr__(self) -> str:
        from verifier.expressions.printing import text

        return text(self)

    def __add__(self, other: Operand) -> Expr:
        return add(self, _operand(other))

    def __radd__(self, other: Operand) -> Expr:
        return add(_operand(other), self)

    def __sub__(self, other: Operand) -> Expr:
        return add(self, -_operand(other))

    def __rsub__(self, other: Operand) -> Expr:
        return add(_operand(other), -self)

    def __mul__(self, other: Operand) -> Expr:
        return multiply(self, _operand(other))

    def __rmul__(self, other: Operand) -> Expr:
        return multiply(_operand(other), self)

    def __truediv__(self, other: Operand) -> Expr:
        return multiply(self, power(_operand(other), MINUS_ONE))

    def __rtruediv__(self, other: Operand) -> Expr:
        return _operand(other) / self

    def __pow__(self, other: Operand) -> Expr:
        return power(self, _operand(other))

    def __neg__(self) -> Expr:
        return multiply(MINUS_ONE, self)


Operand = Expr | int | Fraction
_NODES: WeakValueDictionary[Any, Expr] = WeakValueDictionary()


def node(kind: str, data: Any = None, args: tuple[Expr, ...] = ()) -> Expr:
    key = (data.numerator, data.denominator) if kind == NUMBER else (kind, data, args)
    found = _NODES.get(key)
    if found is None:
        found = Expr()
        found.kind, found.data, found.args, found._leaves = kind, data, args, None
        size = depth = 0
        for arg in args:
            size += arg.size
            if arg.depth > depth:
                depth = arg.depth
        found.size, found.depth = size + 1, depth + 1
        _NODES[key] = found
    return found


def number(value: int | Fraction) -> Expr:
    return _NODES.get((value.numerator, value.denominator)) or node(NUMBER, Fraction(value))


def _operand(value: Operand) -> Expr:
    return value if isinstance(value, Expr) else number(value)


ZERO, ONE, MINUS_ONE, HALF = number(0), number(1), number(-1), number(Fraction(1, 2))
pi = node(PI)


def parameter(name: str) -> Expr:
    return node(PARAMETER, name)


def index(name: str) -> Expr:
    return node(INDEX, name)


def variable(name: str, offsets: Offsets, indices: tuple[str, ...]) -> Expr:
    """The value of a variable at the lattice point `indices + offsets`."""
    return node(VARIABLE, (name, offsets, indices))


def jet(name: str, orders: Offsets, independent: tuple[str, ...]) -> Expr:
    """A derivative of a dependent variable, such as u_xx."""
    return node(JET, (name, orders, independent))


def step(value: Expr, relation: str) -> Expr:
    """A coordinate that stands for a difference, which is assumed to be `relation` 0."""
    return node(STEP, (value, relation))


def arbitrary(name: str, args: Iterable[Expr], orders: Offsets | None = None) -> Expr:
    """An arbitrary function, differentiated `orders` times in each of its arguments."""
    args = tuple(args)
    return node(ARBITRARY, (name, orders or (0,) * len(args)), args)


def add(*terms: Expr) -> Expr:
    kept: list[Expr] = []
    constant = ZERO
    for term in terms:
        for part in term.args if term.kind == SUM else (term,):
            if part.kind != NUMBER:
                kept.append(part)
            elif constant is ZERO:
                constant = part
            elif part is not ZERO:
                constant = number(constant.data + part.data)
    if constant is not ZERO or not kept:
        kept.append(constant)
    return kept[0] if len(kept) == 1 else node(SUM, None, tuple(kept))


def multiply(*factors: Expr) -> Expr:
    """The number comes first, and the divisors last."""
    kept: list[Expr] = []
    divisors: list[Expr] = []
    constant = ONE
    for factor in factors:
        for part in factor.args if factor.kind == PRODUCT else (factor,):
            if part.kind != NUMBER:
                (divisors if part.kind == POWER and is_divisor(part) else kept).append(part)
            elif constant is ONE:
                constant = part
            elif part is not ONE:
                constant = number(constant.data * part.data)
    if constant is ZERO:
        return next((f for f in divisors if f.args[0] is ZERO), ZERO)
    kept += divisors
    if constant is not ONE or not kept:
        kept.insert(0, constant)
    return kept[0] if len(kept) == 1 else node(PRODUCT, None, tuple(kept))


def as_integer(expr: Expr) -> int | None:
    return expr.data.numerator if expr.kind == NUMBER and expr.data.denominator == 1 else None


def is_divisor(expr: Expr) -> bool:
    return expr.kind == POWER and (as_integer(expr.args[1]) or 0) < 0


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent is ONE or base is ONE:
        return base
    whole = as_integer(exponent)
    if whole is not None:
        if whole == 0:
            return ONE
        if base.kind == NUMBER and (base is not ZERO or whole > 0):
            bits = max(base.data.numerator.bit_length(), base.data.denominator.bit_length()) - 1
            if bits * abs(whole) <= MAX_FOLDED_BITS:
                return number(base.data**whole)
        if base.kind == PRODUCT and whole == -1:
            return multiply(*[power(factor, exponent) for factor in base.args])
        if base.kind == POWER:
            inner = as_integer(base.args[1])
            if inner is not None and inner > 0:
                return power(base.args[0], number(inner * whole))
    return node(POWER, None, (base, exponent))


def call(name: str, arg: Expr) -> Expr:
    if name == "exp" and arg is ZERO:
        return ONE
    if name == "log" and arg is ONE:
        return ZERO
    return node(CALL, name, (arg,))


def rebuild(expr: Expr, args: list[Expr]) -> Expr:
    """The same operation on other arguments."""
    if expr.kind == SUM:
        return add(*args)
    if expr.kind == PRODUCT:
        return multiply(*args)
    if expr.kind == POWER:
        return power(*args)
    if expr.kind == CALL:
        return call(expr.data, *args)
    return node(expr.kind, expr.data, tuple(args))


def walk(*roots: Expr) -> Iterator[Expr]:
    """Every distinct node once, arguments before what uses them."""
    seen: set[Expr] = set()
    order: list[Expr] = []

    def visit(expr: Expr) -> None:
        seen.add(expr)
        for arg in expr.args:
            if arg not in seen:
                visit(arg)
        order.append(expr)

    for root in roots:
        if root not in seen:
            visit(root)
    return iter(order)


@lru_cache(maxsize=10_000)
def leaf_order(leaf: Expr) -> tuple[str, Any]:
    """A sort key. Sets of nodes iterate by address, and results must not depend on that."""
    if leaf.kind == STEP:
        return STEP, ([leaf_order(part) for part in leaves_of([leaf.data[0]])], repr(leaf))
    return leaf.kind, leaf.data


def leaves_of(exprs: Iterable[Expr]) -> list[Expr]:
    return sorted(frozenset().union(*[expr.leaves for expr in exprs]), key=leaf_order)
