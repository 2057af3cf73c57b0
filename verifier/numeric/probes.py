"""A point that is built one symbol after another, and can be built again at any precision."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from random import Random

from verifier.expressions.substituting import ConcreteFunction
from verifier.expressions.tree import Expr
from verifier.numeric.balls import Evaluator, Number, exact
from verifier.numeric.draws import draw_special
from verifier.numeric.points import Point
from verifier.numeric.sampling import SEARCH_BITS


@dataclass(frozen=True)
class Solved:
    """A symbol that equals a formula in earlier ones."""

    leaf: Expr
    formula: Expr


@dataclass(frozen=True)
class Block:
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
    steps: list[Solved | Block] = field(default_factory=list)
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
        """One to build on. This one must not have been asked for a symbol that it lacks."""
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
