"""Solving equations as they are written, by constraint propagation with backtracking.

An equation with one symbol open is solved for it: exactly if it is a*z + b, else by a small
rational root, else by Newton's method with Krawczyk's test. Where there is no such equation, a
symbol is given a value. If that leaves an equation with nothing to solve for, the symbol is found
together with those that follow from it (tearing).
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from math import floor
from random import Random
from typing import NamedTuple

from flint import arb, ctx, fmpq

from verifier import effort
from verifier.errors import NoValue
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition, linear_form
from verifier.expressions.linear import affine_parts, curved_leaves
from verifier.expressions.tree import (
    Expr,
    Index,
    Parameter,
    Shift,
    Variable,
    leaves_of,
    variable,
    walk,
)
from verifier.numeric.balls import Evaluator, Number, as_fraction, exact, is_exact, is_nonzero
from verifier.numeric.newton import Guess, relax
from verifier.numeric.points import Point, SolutionSet, functions_at
from verifier.numeric.probes import Probe, Solved, SolvedTogether
from verifier.numeric.random_values import SMALL_VALUES, Style, draw_special, draw_value
from verifier.numeric.sampling import SEARCH_BITS, solve

_TRIES = 6
_LARGEST_INDEX = 100_000
_SHORTEST_STEP = fmpq(1, 64)
_MARGINS = (fmpq(1), fmpq(1), fmpq(1, 2), fmpq(2), fmpq(1, 8))
_SMALL_VALUES = tuple(map(exact, SMALL_VALUES))
_SCALES = [fmpq(1, 32) ** max(attempt - 2, 0) for attempt in range(_TRIES)]


@lru_cache(maxsize=20_000)
def _symbols(expr: Expr) -> tuple[Expr, ...]:
    return tuple(leaves_of([expr]))


@lru_cache(maxsize=20_000)
def _is_linear(expr: Expr) -> bool:
    return linear_form(expr) is not None


@lru_cache(maxsize=5_000)
def _parts_without(expr: Expr, leaf: Expr) -> tuple[Expr, ...]:
    """The largest ones. None for a parameter, which the formula of a bound function may use."""
    around = (z for z in walk(expr) if leaf in z.leaves and not isinstance(leaf, Parameter))
    return tuple(arg for part in around for arg in part.args if leaf not in arg.leaves)


@lru_cache(maxsize=5_000)
def _neighbours(leaf: Expr) -> tuple[Expr, ...]:
    if not isinstance(leaf, Variable):
        return ()
    name, offsets, indices = leaf.name, leaf.shift, leaf.indices
    return tuple(
        variable(name, Shift((*offsets[:axis], k + by, *offsets[axis + 1 :])), indices, leaf.site)
        for axis, k in enumerate(offsets)
        for by in (-1, 1)
    )


class System:
    """Equations and conditions, with those that each symbol occurs in."""

    def __init__(self, equations: Iterable[Expr], conditions: Iterable[Condition]):
        self.equations, self.conditions = tuple(equations), tuple(conditions)
        self.equations_of: dict[Expr, list[Expr]] = {}
        self.conditions_of: dict[Expr, list[Condition]] = {}
        for equation in self.equations:
            for leaf in _symbols(equation):
                self.equations_of.setdefault(leaf, []).append(equation)
        for condition in self.conditions:
            for leaf in _symbols(condition.expr):
                self.conditions_of.setdefault(leaf, []).append(condition)


def complete(
    probe: Probe, system: System, random: Random, special: bool, target: Expr | None = None
) -> bool:
    """Give the probe values that satisfy the system and make `target` zero, if some are found.

    With `special` they are such as 0, 1 or that of a neighbour, and else in general position.
    """
    with ctx.workprec(SEARCH_BITS):  # Else each evaluation would set it and put it back.
        return _Backtracking(probe, system, random, special, target).run()


def continues(probe: Probe, system: System, random: Random, certify: bool = False) -> bool:
    """Whether the system has a solution near the probe's values, continued as constants.

    This suits coupled equations, on which propagation fails. The probe is left with that solution
    only if it is to `certify` it.
    """
    search = _Backtracking(probe, system, random, special=False, target=None, gentle=True)
    guess = search.relax()
    return guess is not None and (not certify or search.certify(guess))


class _Mark(NamedTuple):
    """How far the search had come."""

    known: int
    values: int
    steps: int
    unsure: int
    solved: int
    pending: dict[Expr, None]


class _Backtracking:
    def __init__(
        self, probe: Probe, system: System, random: Random, special: bool, target: Expr | None,
        gentle: bool = False,
    ):  # fmt: skip
        """With `gentle`, values stay close to their neighbours and steps are short."""
        self.probe, self.system, self.random = probe, system, random
        self.special, self.target, self.gentle = special, target, gentle
        self.known, self.at = probe.known, probe.at(SEARCH_BITS)
        self.pending = dict.fromkeys(system.equations + ((target,) if target else ()))
        self.solved: list[Expr] = []
        self.broken: Expr | None = None
        self.block_failures = 0

    def run(self) -> bool:
        if not (self._hold(self.system.conditions) and self._propagate(list(self.pending))):
            return False
        while self.pending:
            if not self._advance(self._next_leaves(min(self.pending, key=self._urgency))):
                return False
        return all(self._advance([z]) for z in self.system.conditions_of if z not in self.known)

    def relax(self) -> Guess | None:
        """Settle the linear equations, guess the other symbols, and improve the guess."""
        if not (self._hold(self.system.conditions) and self._propagate(list(self.pending))):
            return None
        while linear := [z for e in self.pending if _is_linear(e) for z in self._open(e)]:
            if not self._advance([next(filter(self._near, linear), linear[0])]):
                return None
        given = set(self.known)
        leaves = dict.fromkeys([*self.system.equations_of, *self.system.conditions_of])
        while waiting := [leaf for leaf in leaves if leaf not in self.known]:
            for leaf in list(filter(self._near, waiting)) or waiting[:1]:
                if not any(self._choose(leaf, attempt) for attempt in range(_TRIES)):
                    return None
        unknowns = [
            z for z in leaves_of(self.pending) if z not in given and not isinstance(z, Index)
        ]

        def trial(guess: Guess) -> Evaluator:
            return Evaluator(
                SEARCH_BITS, {**self.known, **guess}.__getitem__, {}, self.probe.formula
            )

        conditions = {c: None for z in unknowns for c in self.system.conditions_of.get(z, ())}
        guess: Guess = {leaf: arb(self.known[leaf]).mid() for leaf in unknowns}
        equations = list(self.pending)
        return relax(equations, list(conditions), guess, trial, SEARCH_BITS) if equations else {}

    def certify(self, guess: Guess) -> bool:
        for leaf in guess:
            del self.known[leaf]
        self.at.values.clear()
        start = {leaf: as_fraction(value).limit_denominator(10**9) for leaf, value in guess.items()}
        return not self.pending or self._newton(list(self.pending), start)

    def _open(self, expr: Expr) -> list[Expr]:
        return [leaf for leaf in _symbols(expr) if leaf not in self.known]

    def _urgency(self, equation: Expr) -> tuple[bool, bool, int]:
        """A lattice's linear equations come early, since many of them follow from the others."""
        waiting = len(equation.leaves.difference(self.known))
        return equation is not self.target, not _is_linear(equation), waiting

    def _next_leaves(self, equation: Expr) -> list[Expr]:
        """The symbols to give a value first. Those that are easy to solve for are kept for last."""
        leaves = self._open(equation)
        indices: list[Expr] = [leaf for leaf in leaves if isinstance(leaf, Index)]
        if indices or _is_linear(equation):
            return indices or leaves
        return list(filter(curved_leaves(equation).__contains__, leaves)) or leaves

    def _mark(self) -> _Mark:
        probe = self.probe
        return _Mark(
            len(self.known), len(self.at.values), len(probe.steps), len(probe.unsure),
            len(self.solved), self.pending.copy(),
        )  # fmt: skip

    def _undo(self, mark: _Mark) -> None:
        _truncate(self.known, mark.known)
        _truncate(self.at.values, mark.values)
        del self.probe.steps[mark.steps :], self.probe.unsure[mark.unsure :]
        del self.solved[mark.solved :]
        self.pending = dict(mark.pending)

    def _advance(self, choices: Sequence[Expr]) -> bool:
        """Give one of the symbols a value, and solve for all that follows."""
        mark = self._mark()
        for attempt in range(_TRIES):
            leaf, self.broken = self.random.choice(choices), None
            if self._choose(leaf, attempt) and self._propagate(self._equations_of([leaf])):
                return True
            torn: list[Expr] = [*self.solved[mark.solved :], self.broken] if self.broken else []
            self._undo(mark)
            if torn and not isinstance(leaf, Index):
                leaves = self._solve_block(torn)
                if leaves and self._propagate(self._equations_of(leaves)):
                    return True
                self._undo(mark)
        return False

    def _choose(self, leaf: Expr, attempt: int) -> bool:
        value = self._draw(leaf, attempt)
        if not (self.gentle and self._is_too_close(leaf, value)) and self._set(leaf, value):
            return True
        inside = self._within_bounds(leaf, _SCALES[attempt])
        return inside is not None and self._set(leaf, inside)

    def _is_too_close(self, leaf: Expr, value: fmpq) -> bool:
        """Whether the value leaves a step so short that the equations would be stiff."""
        conditions = self.system.conditions_of.get(leaf, ())
        steps = [c.expr for c in conditions if c.relation == POSITIVE and _is_linear(c.expr)]
        known = {**self.known, leaf: value}
        at = Evaluator(SEARCH_BITS, known.__getitem__, {}, self.probe.formula)
        waiting = (z for z in steps if len(z.leaves) > 1 and len(self._open(z)) == 1)
        return any(at(step) < _SHORTEST_STEP for step in waiting)

    def _draw(self, leaf: Expr, attempt: int) -> fmpq:
        random = self.random
        if self.gentle and attempt < _TRIES // 2 and (near := self._near(leaf)):
            return near[attempt % len(near)] * (1 + fmpq(random.randint(1, 9), 2**12))
        if not self.special or attempt > _TRIES // 2:
            style = Style.WIDE if attempt % 3 == 2 else Style.GENERIC
            return exact(draw_value(leaf, style, random))
        near = self._near(leaf)
        if near and random.random() < 0.35:
            return random.choice(near) + random.choice((0, 0, 1, -1))
        return exact(draw_special(leaf, random))

    def _near(self, leaf: Expr) -> list[fmpq]:
        """The values of its neighbours, rounded if they are not exact."""
        found = []
        for value in map(self.known.get, _neighbours(leaf)):
            if type(value) is fmpq:
                found.append(value)
            elif type(value) is arb and abs(value) < 2**64:
                found.append(exact(Fraction(float(value))))
        return found

    def _within_bounds(self, leaf: Expr, scale: fmpq = _SCALES[0]) -> fmpq | None:
        """A value between the edges of the conditions a*z + b > 0 that wait only for this z."""
        lows: list[fmpq] = []
        highs: list[fmpq] = []
        edges: list[fmpq] = []
        for expr, relation in self.system.conditions_of.get(leaf, ()):
            waits = relation is not NONZERO and len(expr.leaves.difference(self.known)) == 1
            parts = affine_parts(expr, leaf) if waits else None
            try:
                if parts and is_nonzero(slope := self.at(parts.slope)):
                    root = self.at(parts.root)
                    edge = root if is_exact(root) else exact(as_fraction(root))
                    (lows if slope > 0 else highs).append(edge)
                    if relation == NOT_NEGATIVE:
                        edges.append(edge)
            except NoValue:
                continue
        margin = scale * self.random.choice(_MARGINS)
        if self.gentle and not any(map(_is_linear, self.system.equations_of.get(leaf, ()))):
            margin = scale  # The nodes of a moving lattice need room.
        elif self.gentle:
            margin /= 32
        if edges and self.special and self.random.random() < 0.4:
            value = self.random.choice(edges)
        elif lows and highs:
            value = (max(lows) + margin * min(highs)) / (1 + margin)
        elif lows or highs:
            value = max(lows) + margin if lows else min(highs) - margin
        else:
            return None
        return fmpq(round(as_fraction(value))) if isinstance(leaf, Index) else value

    def _set(self, leaf: Expr, value: Number) -> bool:
        """Keep the value, unless it breaks a condition."""
        if isinstance(leaf, Index) and not (
            is_exact(value) and value.q == 1 and abs(value) <= _LARGEST_INDEX
        ):
            return False
        count = len(self.at.values)
        self.known[leaf] = value
        if self._hold(self.system.conditions_of.get(leaf, ())):
            return True
        del self.known[leaf]
        _truncate(self.at.values, count)
        return False

    def _hold(self, conditions: Iterable[Condition]) -> bool:
        """Whether those hold that have no open symbol."""
        known, holds = self.known.keys(), self.at.holds
        for condition in conditions:  # noqa: SIM110  # A generator would cost as much as the test.
            if known >= condition.expr.leaves and not holds(condition):
                return False
        return True

    def _equations_of(self, leaves: Iterable[Expr]) -> list[Expr]:
        found: list[Expr] = []
        for leaf in leaves:
            found += self.system.equations_of.get(leaf, ())
        return [*found, self.target] if self.target else found

    def _propagate(self, waiting: list[Expr]) -> bool:
        """Solve what has one symbol open, with the equations that are not linear last."""
        later: list[Expr] = []
        while waiting or later:
            postponed = not waiting
            equation = later.pop() if postponed else waiting.pop()
            if equation not in self.pending:
                continue
            leaves = [*equation.leaves.difference(self.known)]
            if len(leaves) > 1:
                continue
            if not postponed and not _is_linear(equation):
                later.append(equation)
                continue
            try:
                if not (self._solve(equation, leaves[0]) if leaves else self._check(equation)):
                    return False
            except NoValue:
                return False
            if leaves and leaves[0] in self.known:
                waiting += self._equations_of(leaves)
        return True

    def _check(self, equation: Expr) -> bool:
        value = self.at(equation)
        if is_nonzero(value):
            self.broken = equation
            return False
        if not is_exact(value):
            self.probe.unsure.append(equation)
        del self.pending[equation]
        return is_exact(value) or bool(value.rad() < 2.0**-40)

    def _solve(self, equation: Expr, leaf: Expr) -> bool:
        parts = affine_parts(equation, leaf)
        if parts is None:
            return self._small_root(equation, leaf) or bool(self._solve_block([equation]))
        if not is_nonzero(self.at(parts.slope)):
            # The equation holds for every value or for none, which shows once there is one.
            return not is_nonzero(self.at(parts.rest))
        value = self.at(parts.root)
        if equation is self.target and isinstance(leaf, Index):
            value = exact(floor(as_fraction(value)))  # The last lattice point before the target.
        if not is_exact(value):
            self.probe.steps.append(Solved(leaf, parts.root))
        self._settle([equation])
        return self._set(leaf, value)

    def _settle(self, equations: Sequence[Expr]) -> None:
        self.solved += equations
        for equation in equations:
            del self.pending[equation]

    def _small_root(self, equation: Expr, leaf: Expr) -> bool:
        """Try small values as roots of the equation, in random order so that each has a turn."""
        near, candidates = self._near(leaf), list(_SMALL_VALUES)
        for other in (*near, *(-value for value in near)):
            candidates += [other] * (other not in candidates)
        self.random.shuffle(candidates)
        with suppress(NoValue):  # These stay when a candidate is taken back.
            for part in _parts_without(equation, leaf):
                self.at(part)
        for candidate in candidates:
            known, values = len(self.known), len(self.at.values)
            try:
                if self._set(leaf, candidate):
                    value = self.at(equation)
                    if is_exact(value) and value == 0:
                        self._settle([equation])
                        return True
            except NoValue:
                pass
            _truncate(self.known, known)
            _truncate(self.at.values, values)
        return False

    def _solve_block(self, equations: Sequence[Expr]) -> list[Expr]:
        """Newton's method for all the open symbols of the equations. Returns them if it works."""
        leaves = [leaf for leaf in leaves_of(equations) if leaf not in self.known]
        for _ in range(2 if 0 < len(leaves) <= effort.MOST_NEWTON_UNKNOWNS else 0):
            if self.block_failures >= effort.MOST_NEWTON_FAILURES:
                break
            if self._newton(equations, {leaf: self._start(leaf) for leaf in leaves}):
                return leaves
            self.block_failures += 1
        return []

    def _newton(self, equations: Sequence[Expr], start: dict[Expr, Fraction]) -> bool:
        leaves, mark = tuple(start), self._mark()
        given = {leaf: self.known[leaf] for leaf in leaves_of(equations) if leaf not in start}
        region = SolutionSet({}, equations, ())
        try:
            formulas = functions_at(self.probe, equations)
            point = Point(region, Style.GENERIC, self.random, start, formulas, given=given)
            if solve(point):
                self.probe.steps.append(SolvedTogether(leaves, point))
                self._settle(equations)
                if all(self._set(leaf, point.at(SEARCH_BITS)(leaf)) for leaf in leaves):
                    return True
        except NoValue:
            pass
        self._undo(mark)
        return False

    def _start(self, leaf: Expr) -> Fraction:
        """Inside the conditions if that is easy, and else often beside a neighbour."""
        value, near = draw_value(leaf, Style.GENERIC, self.random), self._near(leaf)
        inside = self._within_bounds(leaf)
        if isinstance(leaf, Index):
            return value
        if inside is not None:
            return as_fraction(inside) + value / 64
        if near and self.random.random() < 0.5:
            return as_fraction(self.random.choice(near)) + value / 8
        return value


def _truncate(table: dict[Expr, Number], length: int) -> None:
    """Drop the newest entries."""
    while len(table) > length:
        table.popitem()
