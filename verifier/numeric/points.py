"""A point that certainly lies on a set of equations, to any precision."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from random import Random
from typing import Protocol

from flint import arb, arb_mat, ctx

from verifier.errors import NoValue
from verifier.expressions.conditions import Condition
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import JUMP, is_call
from verifier.expressions.substitution import ConcreteFunction
from verifier.expressions.tree import ZERO, Expr, walk
from verifier.numeric.balls import Evaluator, Number, exact, is_exact
from verifier.numeric.random_values import Style, draw_function, draw_value, scaled

FunctionSource = Callable[[str, Random], ConcreteFunction | None]
_text = lru_cache(maxsize=5_000)(str)


class Certified(Protocol):
    """A point whose values can be enclosed to any precision."""

    def at(self, bits: int) -> Evaluator: ...

    @property
    def formula(self) -> Callable[[str, int], ConcreteFunction]:
        """What stands for the arbitrary function of a name and a number of arguments."""


@dataclass(frozen=True)
class Region:
    """Where to look. The equations use only symbols that `bindings` leaves free."""

    bindings: Mapping[Expr, Expr]
    equations: Sequence[Expr]
    conditions: Sequence[Condition]
    bound_function: FunctionSource = lambda name, random: None


@dataclass
class Point:
    """Free symbols get exact values when first asked for; `unknowns` solve `equations`."""

    region: Region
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
            self._evaluators[bits] = self.trial(bits, self._enclose(bits) if self.unknowns else {})
        return self._evaluators[bits]

    def jacobian(self, at: Evaluator) -> arb_mat:
        rows = (gradient(equation) for equation in self.equations)
        return arb_mat([[arb(at(row.get(z, ZERO))) for z in self.unknowns] for row in rows])

    def newton_step(self, at: Evaluator) -> tuple[arb_mat, arb_mat]:
        """The step to subtract, and the approximate inverse of the Jacobian that gave it."""
        try:
            inverse = self.jacobian(at).mid().inv().mid()
        except ZeroDivisionError:
            raise NoValue from None
        return inverse * arb_mat([[arb(at(e))] for e in self.equations]), inverse

    def _enclose(self, bits: int) -> dict[Expr, arb]:
        """Krawczyk's test: a box that its operator maps into its own interior holds a root."""
        guess, trial = dict(self.unknowns), Guesses(self, bits)
        with ctx.workprec(bits):
            for _ in range(bits.bit_length() + 4):
                step, inverse = self.newton_step(trial(guess))
                steps = dict(zip(guess, step.entries(), strict=True))
                radii = {z: (abs(v) + 2.0**-40) * arb(2) ** (-bits // 2) for z, v in guess.items()}
                if all(abs(steps[z]) * 256 < radii[z] for z in guess):
                    break
                guess = {z: (value - steps[z]).mid() for z, value in guess.items()}
            else:
                raise NoValue
            box = {z: arb(value, radii[z].upper()) for z, value in guess.items()}
            identity = arb_mat([[int(a is b) for a in box] for b in box])
            on_box = trial(box)
            # The test needs a continuous function, and the Jacobian does not see a jump.
            if not all(is_exact(on_box(jump)) for jump in _jumps_in(tuple(self.equations))):
                raise NoValue
            contraction = identity - inverse * self.jacobian(on_box)
            drift = contraction * arb_mat([[box[z] - guess[z]] for z in box])
            image = {z: guess[z] - steps[z] + drift[i, 0] for i, z in enumerate(box)}
        if not all(box[z].contains_interior(image[z]) for z in box):
            raise NoValue
        return image


@lru_cache(maxsize=256)
def _jumps_in(equations: tuple[Expr, ...]) -> list[Expr]:
    return [part for part in walk(*equations) if is_call(part, JUMP)]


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
