"""A point that certainly lies on a set of equations, to any precision."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from random import Random
from typing import Protocol

from flint import arb

from verifier.expressions.conditions import Condition
from verifier.expressions.substitution import ConcreteFunction
from verifier.expressions.tree import Arbitrary, Expr, parts_of
from verifier.numeric.balls import Evaluator, Number, exact
from verifier.numeric.newton import Guess, enclose_root
from verifier.numeric.random_values import Style, draw_function, draw_value, scaled

FunctionSource = Callable[[str, Random], ConcreteFunction | None]
_text = lru_cache(maxsize=5_000)(str)


class Certified(Protocol):
    """A point whose values can be enclosed to any precision."""

    def at(self, bits: int) -> Evaluator: ...

    @property
    def formula(self) -> Callable[[str, int], ConcreteFunction]:
        """What stands for the arbitrary function of a name and a number of arguments."""


def functions_at(point: Certified, exprs: Iterable[Expr]) -> dict[str, ConcreteFunction]:
    """What stands there for each arbitrary function in the expressions."""
    return {f.name: point.formula(f.name, len(f.args)) for f in parts_of(Arbitrary, exprs)}


@dataclass(frozen=True)
class SolutionSet:
    """Where to look for points. The equations use only symbols that `bindings` leaves free."""

    bindings: Mapping[Expr, Expr]
    equations: Sequence[Expr]
    conditions: Sequence[Condition]
    bound_function: FunctionSource = lambda name, random: None


@dataclass
class Point:
    """Free symbols get exact values when first asked for; `unknowns` solve `equations`."""

    region: SolutionSet
    style: Style
    random: Random
    values: dict[Expr, Fraction] = field(default_factory=dict)
    formulas: dict[str, ConcreteFunction] = field(default_factory=dict)
    unknowns: dict[Expr, arb] = field(default_factory=dict)
    equations: Sequence[Expr] = ()
    name: str | None = None
    """Once the point is found, later draws depend on this and not on who asks first."""
    given: Mapping[Expr, Number] = field(default_factory=dict)
    """Enclosures of symbols that were settled elsewhere."""
    scale: Fraction | None = None
    """What most of the free values are multiplied by."""
    _evaluators: dict[int, Evaluator] = field(default_factory=dict)

    def _source(self, label: Expr | str) -> Random:
        return self.random if self.name is None else Random(f"{self.name}/{_text(label)}")

    def value(self, leaf: Expr) -> Fraction:
        if leaf not in self.values:
            random = self._source(leaf)
            value = draw_value(leaf, self.style, random)
            self.values[leaf] = scaled(leaf, value, self.scale, random) if self.scale else value
        return self.values[leaf]

    def formula(self, name: str, arity: int) -> ConcreteFunction:
        if name not in self.formulas or len(self.formulas[name].arguments) != arity:
            random = self._source(name)
            bound = self.region.bound_function(name, random)
            self.formulas[name] = bound or draw_function(arity, self.style, random)
        return self.formulas[name]

    def moved(self, values: Mapping[Expr, Fraction]) -> Point:
        """The same point with other values for some free symbols."""
        return replace(self, values={**self.values, **values}, _evaluators={})

    def trial(self, bits: int, unknowns: Mapping[Expr, Number] | None = None) -> Evaluator:
        """Values at any guess for the unknowns."""
        guess = {**self.given, **(unknowns or {})}

        def of_leaf(leaf: Expr) -> Number:
            return guess[leaf] if leaf in guess else exact(self.value(leaf))

        return Evaluator(bits, of_leaf, self.region.bindings, self.formula)

    def at(self, bits: int) -> Evaluator:
        """Enclosures of the values at the true point. Raises NoValue."""
        if bits not in self._evaluators:
            root: Guess = {}
            if self.unknowns:
                root = enclose_root(self.equations, self.unknowns, Guesses(self, bits), bits)
            self._evaluators[bits] = self.trial(bits, root)
        return self._evaluators[bits]


class Guesses:
    """Evaluators for one guess of a point's unknowns after another, while all else stays."""

    def __init__(self, point: Point, bits: int, last: Evaluator | None = None):
        """`last` is one of the same point and precision."""
        self._point, self._bits, self._last = point, bits, last
        # A bound symbol may stand for a formula in the unknowns.
        self._moving = {*point.unknowns, *point.region.bindings}
        self._fixed: dict[Expr, Number] = {}

    def __call__(self, guess: Mapping[Expr, Number]) -> Evaluator:
        # A function that is bound by an equation may use a parameter that is not its argument.
        formulas = self._point.formulas.values()
        if self._last and all(f.body.leaves.issubset(f.arguments) for f in formulas):
            newer = islice(self._last.values.items(), len(self._fixed), None)
            self._fixed |= {e: value for e, value in newer if self._moving.isdisjoint(e.leaves)}
        self._last = self._point.trial(self._bits, guess)
        self._last.values.update(self._fixed)
        return self._last
