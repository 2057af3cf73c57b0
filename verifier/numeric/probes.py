"""Points aimed at kinks, edges and special values, where a false claim may hide from chance.

Each such target is an expression to make 0. A `Probe` records how one symbol after another was
solved for, so that it can be computed again at any precision.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from math import ceil, pi
from random import Random

from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition, linear_form
from verifier.expressions.functions import ABS, ATAN, COS, EXP, JUMP, LOG, SIGN, SIN, TAN, is_call
from verifier.expressions.substitution import ConcreteFunction
from verifier.expressions.tree import (
    Call,
    Expr,
    Function,
    Index,
    Parameter,
    Power,
    Product,
    Rational,
    Sum,
    as_integer,
    is_divisor,
    leaves_of,
    walk,
)
from verifier.numeric.balls import Evaluator, Number, exact
from verifier.numeric.points import Point
from verifier.numeric.random_values import draw_special
from verifier.numeric.sampling import SEARCH_BITS


@dataclass(frozen=True)
class Solved:
    """A symbol that equals a formula in earlier ones."""

    leaf: Expr
    formula: Expr


@dataclass(frozen=True)
class SolvedTogether:
    """Symbols that solve some equations together, given the earlier ones."""

    leaves: tuple[Expr, ...]
    point: Point


@lru_cache(maxsize=5_000)
def _default(name: str, leaf: Expr) -> Number:
    return exact(draw_special(leaf, Random(f"{name}/{leaf}")))


@dataclass
class Probe:
    """A symbol that was not given a value has a small one, which depends on `name` alone."""

    name: str
    formula: Callable[[str, int], ConcreteFunction]
    known: dict[Expr, Number] = field(default_factory=dict)
    """The values, at the precision of the search."""
    steps: list[Solved | SolvedTogether] = field(default_factory=list)
    """How those that are not exact came about."""
    unsure: list[Expr] = field(default_factory=list)
    """Equations that were not solved, and are zero only as far as the enclosures show."""

    def __post_init__(self) -> None:
        self._evaluators = {SEARCH_BITS: self._evaluator(SEARCH_BITS, self.known)}

    def _evaluator(self, bits: int, known: dict[Expr, Number]) -> Evaluator:
        name = self.name

        def of_leaf(leaf: Expr) -> Number:
            if leaf in known:
                return known[leaf]
            return _default(name, leaf)

        return Evaluator(bits, of_leaf, {}, self.formula)

    def copy(self) -> Probe:
        """A copy to build on. This probe must not have been asked for a symbol that it lacks."""
        twin = Probe(self.name, self.formula, dict(self.known), [*self.steps], [*self.unsure])
        twin.at(SEARCH_BITS).values.update(self.at(SEARCH_BITS).values)
        return twin

    def at(self, bits: int) -> Evaluator:
        """Enclosures of the values. Raises NoValue."""
        if bits not in self._evaluators:
            known = dict(self.known)
            at = self._evaluator(bits, known)
            for step in self.steps:
                if isinstance(step, Solved):
                    known[step.leaf] = at(step.formula)
                else:
                    given = {leaf: known[leaf] for leaf in step.point.given}
                    solved = replace(step.point, given=given, _evaluators={}).at(bits)
                    known.update({leaf: solved(leaf) for leaf in step.leaves})
            self._evaluators[bits] = at
        return self._evaluators[bits]


_BESIDE = Fraction(1, 2**50)
_JUST_INSIDE = Fraction(1, 2**12)
_EDGE_OCTAVES = (32, 16, 64, 8)
_NEAR = 4
Level = Fraction | int
_AROUND_ZERO: tuple[Level, ...] = (-1, 1, 0, -_BESIDE, _BESIDE)
_KINKS: dict[Function, tuple[Level, ...]] = {
    ABS: _AROUND_ZERO,
    SIGN: _AROUND_ZERO,
    JUMP: _AROUND_ZERO,
    ATAN: (-2, 2),
    TAN: (-2, 2),
}
_POLE = Fraction(pi / 2)  # Nearer to the true one than _BESIDE.
_QUADRANTS = (2, -2, 4)


@dataclass(frozen=True)
class Targets:
    kinks: tuple[Expr, ...]
    """Where the formulas change their form. These are visited however large the formulas are."""
    corners: tuple[Expr, ...]
    """Special values, edges and zeros of coefficients, the likeliest first."""


def targets_in(
    parts: Sequence[Expr], conditions: Sequence[Condition] = (), coefficients: bool = False
) -> Targets:
    """`parts` has every node of some formulas."""
    parts = [part for part in parts if part.leaves]
    strict = {expr for expr, relation in conditions if relation != NOT_NEGATIVE}
    kinks = [z for part in parts if type(part) in (Index, Call, Power) for z in _kinks(part)]
    kinks += [
        expr
        for expr, relation in conditions
        if relation == NOT_NEGATIVE and expr.leaves and not _is_made_of(expr, strict)
    ]
    corners = [part - k for part in parts if isinstance(part, Parameter) for k in (0, 1, -1)]
    if coefficients:
        factors = (z for part in parts if isinstance(part, Product) for z in part.args)
        corners += [z for z in factors if z.leaves and not _is_made_of(z, strict)]
    for expr, relation in conditions:
        if expr.leaves and relation == POSITIVE:
            corners.append(expr - _JUST_INSIDE)
        elif expr.leaves and relation == NONZERO:
            corners.append(expr + 1)
    for part in parts:
        if type(part) is Call and part.function in (SIN, COS):
            corners += _levels(part.args[0], _QUADRANTS)
    return Targets(tuple(dict.fromkeys(kinks)), tuple(dict.fromkeys(corners)))


def inside_edges(conditions: Sequence[Condition]) -> Iterator[Expr]:
    """Ever nearer to the edge of each condition, as a claim may fail on a narrow strip there."""
    for octaves in _EDGE_OCTAVES:
        gap = Fraction(1, 2**octaves)
        for expr, relation in conditions:
            if expr.leaves:
                yield from _levels(expr, (gap, -gap) if relation == NONZERO else (gap,))


def _levels(expr: Expr, levels: Iterable[Level]) -> list[Expr]:
    return [expr - level for level in levels]


def _kinks(part: Expr) -> Iterator[Expr]:
    if isinstance(part, Index):
        yield from _levels(part, (0, 1))
    elif isinstance(part, Call) and part.function in _KINKS:
        yield from _levels(part.args[0], _KINKS[part.function])
    if is_call(part, ATAN):
        yield from _beside_poles(part.args[0])
    if _takes_a_root(part):
        # A root or a logarithm hides the sign of what is squared under it, as in sqrt((u - 5)^2).
        for base in _even_bases(part.args[0]):
            yield from _levels(base, _AROUND_ZERO)
        yield from _far_values(part.args[0])


def _beside_poles(expr: Expr) -> Iterator[Expr]:
    """An arctangent jumps there, which shows only if the pole lies between two lattice points."""
    for part in walk(expr):
        if part.leaves and is_call(part, TAN):
            yield from _levels(part.args[0], (_POLE - _BESIDE, _POLE + _BESIDE))
        elif part.leaves and is_divisor(part) and linear_form(part.args[0]):
            yield from _levels(part.args[0], (-_BESIDE, _BESIDE))


def _far_values(radicand: Expr) -> list[Expr]:
    """Past the zeros of a square that is multiplied out, by Cauchy's bound on the roots."""
    if not isinstance(radicand, Sum):
        return []
    sizes = [
        abs(part.value) for part in walk(radicand) if isinstance(part, Rational) and part.value
    ]
    far = ceil(2 * max([Fraction(1), *sizes]) / min([Fraction(1), *sizes]))
    return [z - k for z in leaves_of([radicand]) for k in (far, -far)] if far > _NEAR else []


def _takes_a_root(part: Expr) -> bool:
    if isinstance(part, Power):
        return as_integer(part.args[1]) is None
    return is_call(part, LOG)


def _even_bases(expr: Expr) -> list[Expr]:
    factors = expr.args if isinstance(expr, Product) else (expr,)
    powers = (z for z in factors if isinstance(z, Power) and z.args[0].leaves)
    return [z.args[0] for z in powers if (as_integer(z.args[1]) or 1) % 2 == 0]


def _is_made_of(expr: Expr, nonzero: set[Expr]) -> bool:
    """Whether it is a product of what cannot be 0, so that looking for its zeros is no use."""
    if expr in nonzero or not expr.leaves or is_divisor(expr):
        return True
    if isinstance(expr, Product):
        return all(_is_made_of(factor, nonzero) for factor in expr.args)
    if isinstance(expr, Power):
        return _is_made_of(expr.args[0], nonzero)
    return is_call(expr, EXP)
