"""Immutable expression trees. Equal trees are one object, so they compare and hash by identity.

`Expr` is the union of the node classes, so a `match` that forgets one fails the type check. Nodes
come from the functions below, which fold numbers and little else: cancelling x/x would lose the
fact that x is not 0.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import ClassVar, NamedTuple, NewType, TypeVar, assert_never, cast, final
from weakref import ref

MAX_FOLDED_BITS = 40_000
RATE_MARK = "∂"
"""Joins the name of a variable to those that it is differentiated by. No file can declare it."""
_NO_LEAVES: frozenset[Expr] = frozenset()

Shift = NewType("Shift", tuple[int, ...])
"""From the base point to another lattice point: a whole number for each index."""
Orders = NewType("Orders", tuple[int, ...])
"""How often something is differentiated, or differenced, in each of its arguments."""
Halves = NewType("Halves", tuple[bool, ...])
"""For each index, whether a value lies half a step past a lattice point."""


class Site(NamedTuple):
    """A place in a lattice cell where the variable `field` has values."""

    field: str
    halves: Halves

    @property
    def stage_name(self) -> str:
        """The name of a variable's values here, if it has other sites. No file can declare it."""
        return f"{self.field}@{''.join(str(int(half)) for half in self.halves)}"


class Relation(Enum):
    """How an expression compares with 0."""

    POSITIVE = ">"
    NOT_NEGATIVE = ">="
    NONZERO = "!="

    __hash__ = object.__hash__  # Enum's own is written in Python, and every condition is hashed.

    def __str__(self) -> str:
        return self.value


class Node:
    """What all nodes have: arguments, a size, and the operators that build more of them."""

    __slots__ = ("__weakref__", "_leaves", "args", "depth", "size", "whole")
    args: tuple[Expr, ...]
    whole: int | None
    """Its value, if it is a whole number."""
    size: int
    depth: int
    _leaves: frozenset[Expr] | None
    printer: ClassVar[Callable[[Expr], str]]

    @property
    def leaves(self) -> frozenset[Expr]:
        """The symbols that the value depends on."""
        if self._leaves is None:
            own = []
            for arg in self.args:
                if leaves := arg._leaves or arg.leaves:
                    own.append(leaves)
            self._leaves = own[0] if len(own) == 1 else _NO_LEAVES.union(*own)
        return self._leaves

    def __reduce__(self) -> tuple[object, ...]:
        fields = tuple(getattr(self, name) for name in type(self).__slots__)
        return _node, (type(self), self.args, *fields)

    def __repr__(self) -> str:
        return Node.printer(_operand(self))

    def __add__(self, other: Operand) -> Expr:
        return add(_operand(self), _operand(other))

    def __radd__(self, other: int | Fraction) -> Expr:
        return add(number(other), _operand(self))

    def __sub__(self, other: Operand) -> Expr:
        return add(_operand(self), -_operand(other))

    def __rsub__(self, other: int | Fraction) -> Expr:
        return add(number(other), -self)

    def __mul__(self, other: Operand) -> Expr:
        return multiply(_operand(self), _operand(other))

    def __rmul__(self, other: int | Fraction) -> Expr:
        return multiply(number(other), _operand(self))

    def __truediv__(self, other: Operand) -> Expr:
        return multiply(_operand(self), power(_operand(other), MINUS_ONE))

    def __rtruediv__(self, other: int | Fraction) -> Expr:
        return number(other) / _operand(self)

    def __pow__(self, other: Operand) -> Expr:
        return power(_operand(self), _operand(other))

    def __neg__(self) -> Expr:
        return multiply(MINUS_ONE, _operand(self))


class Symbol(Node):
    """A leaf that takes values."""

    __slots__ = ()

    @property
    def leaves(self) -> frozenset[Expr]:
        if self._leaves is None:
            self._leaves = frozenset((_operand(self),))
        return self._leaves


@final
class Rational(Node):
    __slots__ = ("value",)
    value: Fraction

    @property
    def plain(self) -> int | Fraction:
        """The value, as an int if it is whole: arithmetic on that is many times faster."""
        return self.value if self.whole is None else self.whole

    @property
    def bits(self) -> int:
        """The length of the numerator or of the denominator, whichever is longer."""
        return max(self.value.numerator.bit_length(), self.value.denominator.bit_length())


@final
class Pi(Node):
    __slots__ = ()


@final
class Parameter(Symbol):
    __slots__ = ("name",)
    name: str


@final
class Index(Symbol):
    __slots__ = ("name",)
    name: str


@final
class Variable(Symbol):
    """The value of a variable at the lattice point `indices + shift`, or at a site beside it.

    `rates.py` describes continuous variables, and the derivatives by them.
    """

    __slots__ = ("name", "shift", "indices", "site")
    name: str
    shift: Shift
    indices: tuple[str, ...]
    site: Site | None

    @property
    def field(self) -> str:
        """The variable in the case file. A stage or a derivative has a `name` of its own."""
        return self.site.field if self.site else self.unknown

    @property
    def unknown(self) -> str:
        """The name of the value that it is a derivative of, or else its own."""
        return self.name.partition(RATE_MARK)[0]

    @property
    def rates(self) -> tuple[str, ...]:
        """The continuous variables that it is differentiated by: ("t", "t") for u_tt."""
        return tuple(self.name.split(RATE_MARK)[1:])

    @property
    def label(self) -> str:
        """As a file writes it, without its point."""
        return f"{self.field}_{''.join(self.rates)}" if RATE_MARK in self.name else self.field

    @property
    def is_shared(self) -> bool:
        """Whether it is a continuous variable, which lies at no point of the lattice."""
        return bool(self.shift) and not self.indices

    @property
    def halves(self) -> Halves:
        return self.site.halves if self.site else Halves((False,) * len(self.shift))

    @property
    def position(self) -> tuple[Fraction, ...]:
        pairs = zip(self.shift, self.halves, strict=True)
        return tuple(Fraction(2 * k + 1, 2) if half else Fraction(k) for k, half in pairs)

    @property
    def corners(self) -> list[Shift]:
        """The lattice points that it lies on or between."""
        if self.site is None:
            return [] if self.is_shared else [self.shift]
        pairs = zip(self.shift, self.site.halves, strict=True)
        return list(map(Shift, product(*(range(k, k + 1 + half) for k, half in pairs))))

    @property
    def is_at_base(self) -> bool:
        return self.site is None and not any(self.shift)


@final
class Jet(Symbol):
    """A derivative of a dependent variable, such as u_xx."""

    __slots__ = ("name", "orders", "independent")
    name: str
    orders: Orders
    independent: tuple[str, ...]


@final
class Step(Symbol):
    """A coordinate that stands for a difference, which is assumed to be in `relation` to 0."""

    __slots__ = ("difference", "relation")
    difference: Expr
    relation: Relation


@final
class Sum(Node):
    __slots__ = ()


@final
class Product(Node):
    __slots__ = ()


@final
class Power(Node):
    __slots__ = ("base", "exponent")
    base: Expr
    exponent: Expr


@final
class Call(Node):
    __slots__ = ("function", "arg")
    function: Function
    arg: Expr


@final
class Arbitrary(Node):
    """An arbitrary function, differentiated `orders` times in each of its arguments."""

    __slots__ = ("name", "orders")
    name: str
    orders: Orders


Leaf = Parameter | Index | Variable | Jet | Step
Expr = Rational | Pi | Leaf | Sum | Product | Power | Call | Arbitrary
Operand = Expr | int | Fraction
SomeNode = TypeVar("SomeNode", bound=Node)


class _InternedNode(ref[Node]):
    """A weak reference with its key. A WeakValueDictionary would double the cost of a node."""

    __slots__ = ("key",)
    key: Hashable


_NODES: dict[Hashable, _InternedNode] = {}


def _drop(entry: _InternedNode, nodes: dict[Hashable, _InternedNode] = _NODES) -> None:
    """An equal node may have been made between the death of this one and this call."""
    if nodes.get(entry.key) is entry:
        del nodes[entry.key]


@dataclass(frozen=True, eq=False)
class Function:
    """A built-in function of one argument. `functions.py` has the table of them."""

    name: str
    folds: tuple[int, int] | None = None
    """An argument at which the call is replaced by its value, and that value."""
    table: ClassVar[Iterable[Function]]

    def __call__(self, arg: Expr) -> Expr:
        if self.folds and as_integer(arg) == self.folds[0]:
            return number(self.folds[1])
        return _node(Call, (arg,), self, arg)

    def __reduce__(self) -> tuple[object, ...]:
        return _function, (self.name,)


def _function(name: str) -> Function:
    """Functions compare by identity, so a worker has to find its own."""
    return next(function for function in Function.table if function.name == name)


def _node(kind: type[SomeNode], args: tuple[Expr, ...], *fields: Hashable) -> SomeNode:
    """The one node with these arguments and these fields, in the order of its slots."""
    key: Hashable = (kind, args, fields)
    whole = None
    if kind is Rational:
        key = top, bottom = cast(Fraction, fields[0]).as_integer_ratio()
        whole = top if bottom == 1 else None
    entry = _NODES.get(key)
    found = None if entry is None else entry()
    if found is None:
        found = kind()
        if fields:
            for name, field in zip(kind.__slots__, fields, strict=True):
                setattr(found, name, field)
        size = depth = 0
        for arg in args:
            size += arg.size
            if arg.depth > depth:
                depth = arg.depth
        found.args, found._leaves, found.size, found.depth = args, None, size + 1, depth + 1
        found.whole = whole
        entry = _NODES[key] = _InternedNode(found, _drop)
        entry.key = key
    return found  # type: ignore[return-value]  # The key has the class in it; a cast costs a call.


def number(value: int | Fraction) -> Expr:
    entry = _NODES.get(value.as_integer_ratio())
    found = None if entry is None else entry()
    return found if type(found) is Rational else _node(Rational, (), Fraction(value))


def _operand(value: Node | int | Fraction) -> Expr:
    return value if isinstance(value, Node) else number(value)  # type: ignore[return-value]


def parameter(name: str) -> Expr:
    return _node(Parameter, (), name)


def index(name: str) -> Expr:
    return _node(Index, (), name)


def variable(name: str, shift: Shift, indices: tuple[str, ...], site: Site | None = None) -> Expr:
    return _node(Variable, (), name, shift, indices, site)


def jet(name: str, orders: Orders, independent: tuple[str, ...]) -> Expr:
    return _node(Jet, (), name, orders, independent)


def step(difference: Expr, relation: Relation) -> Expr:
    return _node(Step, (), difference, relation)


def arbitrary(name: str, args: Iterable[Expr], orders: Orders | None = None) -> Expr:
    args = tuple(args)
    return _node(Arbitrary, args, name, orders or (0,) * len(args))


ZERO, ONE, MINUS_ONE, HALF = number(0), number(1), number(-1), number(Fraction(1, 2))
pi: Expr = _node(Pi, ())


def add(*terms: Expr) -> Expr:
    """The number comes last."""
    kept: list[Expr] = []
    constant = ZERO
    for term in terms:
        for part in term.args if type(term) is Sum else (term,):
            if type(part) is not Rational:
                kept.append(part)
            elif constant is ZERO:
                constant = part
            elif part is not ZERO and type(constant) is Rational:
                constant = number(constant.plain + part.plain)
    if constant is not ZERO or not kept:
        kept.append(constant)
    return kept[0] if len(kept) == 1 else _node(Sum, tuple(kept))


def multiply(*factors: Expr) -> Expr:
    """The number comes first, and the divisors last."""
    kept: list[Expr] = []
    divisors: list[Expr] = []
    constant = ONE
    for factor in factors:
        for part in factor.args if type(factor) is Product else (factor,):
            if type(part) is not Rational:
                divides = type(part) is Power and (part.exponent.whole or 0) < 0
                (divisors if divides else kept).append(part)
            elif constant is ONE:
                constant = part
            elif part is not ONE and type(constant) is Rational:
                constant = number(constant.plain * part.plain)
    if constant is ZERO:
        return next((f for f in divisors if f.args[0] is ZERO), ZERO)
    kept += divisors
    if constant is not ONE or not kept:
        kept.insert(0, constant)
    return kept[0] if len(kept) == 1 else _node(Product, tuple(kept))


def unscaled(expr: Expr) -> Expr:
    """The expression without a number that the whole of it is multiplied by."""
    is_scaled = type(expr) is Product and len(expr.args) == 2 and not expr.args[0].leaves
    return expr.args[1] if is_scaled else expr


def as_integer(expr: Expr) -> int | None:
    return expr.whole


def is_divisor(expr: Expr) -> bool:
    return type(expr) is Power and (expr.exponent.whole or 0) < 0


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent is ONE or base is ONE:
        return base
    whole = as_integer(exponent)
    if whole is not None:
        if whole == 0:
            return ONE
        has_value = base is not ZERO or whole > 0
        if has_value and type(base) is Rational and (base.bits - 1) * abs(whole) <= MAX_FOLDED_BITS:
            return number(base.value**whole)
        if isinstance(base, Product) and whole == -1:
            return multiply(*[power(factor, exponent) for factor in base.args])
        if isinstance(base, Power):
            inner = as_integer(base.exponent)
            if inner is not None and inner > 0:
                return power(base.base, number(inner * whole))
    return _node(Power, (base, exponent), base, exponent)


def rebuild(expr: Expr, args: Sequence[Expr]) -> Expr:
    """The same operation on other arguments."""
    if type(expr) is Product:
        return multiply(*args)
    if type(expr) is Sum:
        return add(*args)
    match expr:
        case Power():
            return power(*args)
        case Call():
            return expr.function(*args)
        case Arbitrary():
            return arbitrary(expr.name, args, expr.orders)
        case Symbol() | Rational() | Pi():
            return expr
    assert_never(expr)


def walk(*roots: Expr) -> Iterator[Expr]:
    """Every distinct node once, arguments before what uses them."""
    order: dict[Expr, None] = {}
    _visit(roots, order)
    return iter(order)


def _visit(exprs: Iterable[Expr], order: dict[Expr, None]) -> None:
    for expr in exprs:
        if expr not in order:
            if expr.args:
                _visit(expr.args, order)
            order[expr] = None


def parts_of(kind: type[SomeNode], exprs: Iterable[Expr]) -> list[SomeNode]:
    """The nodes of one class, in the order of `walk`."""
    return [part for part in walk(*exprs) if isinstance(part, kind)]


@lru_cache(maxsize=10_000)
def leaf_order(leaf: Expr) -> tuple[object, ...]:
    """A sort key. Sets of nodes iterate by address, and results must not depend on that."""
    if isinstance(leaf, Step):
        return "Step", [leaf_order(part) for part in leaves_of([leaf.difference])], repr(leaf)
    if isinstance(leaf, Variable):
        return "Variable", leaf.name, leaf.shift, leaf.indices, leaf.site or ()
    return type(leaf).__name__, *(getattr(leaf, name) for name in type(leaf).__slots__)


def leaves_of(exprs: Iterable[Expr]) -> list[Expr]:
    return sorted(_NO_LEAVES.union(*[expr.leaves for expr in exprs]), key=leaf_order)


def symbols_of(kind: type[SomeNode], exprs: Iterable[Expr]) -> list[SomeNode]:
    """The leaves of one class, in the order of `leaves_of`."""
    return [leaf for leaf in leaves_of(exprs) if isinstance(leaf, kind)]
