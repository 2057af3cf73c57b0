"""Solving equations that give their unknowns together: Newton's method, with the exact Jacobian."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial
from math import prod
from typing import NamedTuple

import numpy as np

from verifier.errors import Stopped
from verifier.expressions.conditions import NONZERO, domain
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import ABS, JUMP, SIGN, is_call
from verifier.expressions.linear import affine_parts
from verifier.expressions.substitution import Rewriter, replacing, substitute
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Product,
    Rational,
    Sum,
    Variable,
    leaves_of,
    number,
    walk,
)
from verifier.marching.arrays import Array, Places, constant
from verifier.marching.continuation import Homotopy, StepRoot, follow_root
from verifier.marching.layers import Layers, Region
from verifier.marching.linear_systems import Jacobian

_MOST_ITERATIONS, _MOST_HALVINGS, _CACHED_SHARES = 40, 12, 256
_CONVERGED, _STALLED, _NOISE, _NEAR = 1e-14, 1e-9, 1e-15, 1e-3
_LOST = 1e-20
"""An unknown this far below the largest may hold nothing but the others' rounding errors."""
Numeric = Callable[[float], Callable[[Expr], Expr]]
"""Puts in what is constant, with the time step at a share of its length."""
Layer = tuple[str, int]
"""An unknown, and a level relative to the base of the step."""


def slope(expr: Expr, leaf: Expr) -> Expr:
    """A derivative that takes abs(z) as sign(z)*z, so that it has a value on a kink."""
    signed = Rewriter(lambda z: SIGN(z.args[0]) * z.args[0] if is_call(z, ABS) else z)
    return differentiate(signed(expr), leaf)


def _quotient(top: Expr, bottom: Expr) -> Expr:
    """A number divides term by term, where it joins their own factors and saves a pass."""
    if isinstance(top, Sum) and isinstance(bottom, Rational):
        return sum((term / bottom for term in top.args), ZERO)
    return top / bottom


def _terms(expr: Expr) -> Expr:
    """The size that it would have if nothing cancelled."""
    if isinstance(expr, Sum):
        return sum(map(_terms, expr.args), ZERO)
    return prod(map(_terms, expr.args), start=ONE) if isinstance(expr, Product) else ABS(expr)


@lru_cache(_CACHED_SHARES)
def _poles(equation: Expr, new: frozenset[Expr]) -> list[Expr]:
    """The divisors with new values. A limiter's is 0 on a constant state, and is no pole."""
    divisors = (c.expr for c in domain([equation]) if c.relation is NONZERO)
    names = {z: z.field if isinstance(z, Variable) else "" for z in equation.leaves}
    levels = {name: Fraction(17 + 6 * k, 13) for k, name in enumerate(sorted({*names.values()}))}
    put = replacing({z: number(levels[name]) for z, name in names.items()})
    unguarded = (z for z in divisors if not any(is_call(part, JUMP) for part in walk(z)))
    own = (z for z in unguarded if not new.isdisjoint(z.leaves))
    return [z for z in own if abs(constant(put(z))) > _STALLED * constant(put(_terms(z)))]


def outright(equation: Expr, leaf: Expr) -> Expr | None:
    """The formula for a value that an equation has linearly."""
    if not affine_parts(equation, leaf) or leaf in (weight := slope(equation, leaf)).leaves:
        return None
    return _quotient(substitute(equation, {leaf: ZERO}), -weight)


class Piece(NamedTuple):
    """An equation on a box of base points."""

    label: str
    equation: Expr
    base: Region
    new: Sequence[Variable]
    """Its values that are solved for, at least at some of these points."""


class NewtonSystem:
    """A subclass says where the unknowns lie, and what to start from."""

    def __init__(self, pieces: Sequence[Piece], layers: Layers, numeric: Numeric):
        self.pieces, self.layers = pieces, layers
        self._numeric, self._shortened = numeric, lru_cache(_CACHED_SHARES)(self._at_share)
        self._equations, self._slopes = self._shortened(1)
        varying = leaves_of(z for own in self._slopes for z in own)
        pairs = zip(self._equations, pieces, strict=True)
        self.is_linear = all(affine_parts(e, z) for e, piece in pairs for z in piece.new)
        self.is_linear &= {z for piece in pieces for z in piece.new}.isdisjoint(varying)
        self._is_constant = self.is_linear and not any(
            (isinstance(z, Index) and z.name == layers.space.indices[0])
            or (isinstance(z, Variable) and z.name not in layers.fixed)
            for z in varying
        )
        self._places: dict[Layer, Places | slice] = {}
        """Those of the unknowns, in the flattened arrays."""
        self._numbers: dict[Layer, Places] = {}
        """The column of each value in the Jacobian, or -1 if it is given."""
        self._counts: list[int] = []
        self._order: Places | None = None
        """The equations in the order of their unknowns, unless the pieces have them so."""
        self._jacobian: Jacobian | None = None
        self._follows_root = self._is_damped = self._moves_ends = False
        self.lost_root: int | None = None
        """The first level whose root could not be followed from a short step."""

    def _guess(self, level: int) -> None:
        """Put the values to start from in the layers."""
        raise NotImplementedError

    def _fill_ends(self, level: int) -> None:
        """Renew the values that are formulas in the unknowns, and are no part of the system."""

    def _solve_for(self, regions: Mapping[Layer, Iterable[Region]]) -> None:
        layers = self.layers
        for key, boxes in regions.items():
            numbers = self._numbers[key] = np.full(layers.shape, -1, np.intp)
            for box in boxes:
                layers.part(numbers, box, (0,) * len(box))[...] = 0
            places = np.flatnonzero(numbers == 0)
            numbers.reshape(-1)[places] = sum(self._counts) + np.arange(len(places))
            layers.extend(numbers)
            is_whole = places[-1] - places[0] < len(places)
            self._places[key] = slice(places[0], places[-1] + 1) if is_whole else places
            self._counts.append(len(places))

    def _columns(self, leaf: Variable, base: Region) -> Places:
        numbers = self._numbers[leaf.name, leaf.shift[0]]
        return self.layers.part(numbers, base, leaf.shift[1:]).ravel()

    def _at_share(self, share: float) -> tuple[list[Expr], list[list[Expr]]]:
        """The equations for a shorter time step, and their slopes in the new values."""
        equations = list(map(self._numeric(share), (piece.equation for piece in self.pieces)))
        pairs = zip(equations, self.pieces, strict=True)
        return equations, [[slope(equation, z) for z in piece.new] for equation, piece in pairs]

    def _has_short_steps(self, is_stage: Callable[[str], bool], ends: Iterable[str] = ()) -> bool:
        """Whether the time step occurs, and no multiplier of a constraint grows as it shrinks."""
        rows = zip(self._shortened(0.5)[0], self._equations, self.pieces, strict=True)
        kinds = [
            (shorter is own, any(is_stage(z.name) for z in piece.new), piece.label in ends)
            for shorter, own, piece in rows
        ]
        has_constraint = any(timeless and not (stage or end) for timeless, stage, end in kinds)
        is_timeless, has_stage, _ = zip(*kinds, strict=True)
        return not (all(is_timeless) or (has_constraint and any(has_stage)))

    def _solve(self, level: int) -> None:
        root = None
        with suppress(Stopped):
            if self._follows_root:
                homotopy = Homotopy(
                    partial(self._newton, level),
                    partial(self._residuals, level),
                    partial(self._divisors, level),
                )
                root = follow_root(homotopy)
                if root is None:
                    self._follows_root, self.lost_root = False, level
        if root:
            self._put(level, root.values)
        else:
            self._newton(level, 1, None)

    def _flattened(self, key: Layer, level: int) -> Array:
        return np.asarray(self.layers.values[key[0], level + key[1]]).reshape(-1)

    def _put(self, level: int, values: Array, fills: bool = True) -> None:
        for (key, places), count in zip(self._places.items(), self._counts, strict=True):
            self._flattened(key, level)[places], values = values[:count], values[count:]
            self.layers.wrap(key[0], level + key[1])
        if fills:
            self._fill_ends(level)

    def _residuals(self, level: int, share: float, values: Array) -> Array:
        self._put(level, values)
        return self._stacked(self._shortened(share)[0], level)

    def _divisors(self, level: int, share: float, values: Array) -> Array:
        """The values of what the equations divide by, where that has new values in it."""
        pairs = zip(self._shortened(share)[0], self.pieces, strict=True)
        found = [(z, own.base) for e, own in pairs for z in _poles(e, frozenset(own.new))]
        if found:
            self._put(level, values)
        return np.concatenate([np.empty(0), *(self._flat(z, level, base) for z, base in found)])

    def _newton(self, level: int, share: float, start: Array | None) -> StepRoot:
        """Solve for the new layer, with the time step at a share of its length."""
        equations, slopes = self._shortened(share)
        if start is None:
            self._guess(level)
            start = np.concatenate([self._flattened(k, level)[z] for k, z in self._places.items()])
            self._fill_ends(level)
        else:
            self._put(level, start)
        counts, moves_ends = self._counts, self._moves_ends
        firsts, values, before = np.cumsum([0, *counts[:-1]]), start, np.inf
        for left in reversed(range(_MOST_ITERATIONS)):
            jacobian = self._jacobian or self._linearised(slopes, level)
            update = jacobian.solve(self._stacked(equations, level))
            if self._is_damped and not self.is_linear:
                values = self._damped(level, values, update, jacobian)
            else:
                values = values - update
            self._put(level, values, moves_ends)
            if self.is_linear and not moves_ends:
                sizes = values
                break
            # Each unknown is measured by its own size, as they may have different units.
            sizes = np.maximum(np.maximum.reduceat(np.abs(values), firsts), 1e-300)
            sizes = np.repeat(sizes if left else np.maximum(sizes, _LOST * sizes.max()), counts)
            with np.errstate(over="ignore"):
                step = np.abs(update / sizes).max()
            is_stalled = before / 2 < step or not left
            if step < _CONVERGED or (
                is_stalled and (step < _STALLED or self._is_round_off(equations, level))
            ):
                break
            before = step
        else:
            labels = ", ".join(dict.fromkeys(piece.label for piece in self.pieces))
            raise Stopped(f"Newton's method does not converge for {labels}")
        if share == 1 and not self._jacobian:
            jacobian.require_regular()
            self._jacobian = jacobian if self._is_constant else None
        return StepRoot(share, values, start, sizes, jacobian)

    def _damped(self, level: int, values: Array, update: Array, jacobian: Jacobian) -> Array:
        """Halve a long update until the next one, with the same Jacobian, is shorter."""
        length = np.abs(update).max()
        for _ in range(_MOST_HALVINGS if length > _NEAR * np.abs(values).max() else 0):
            if np.abs(jacobian.solve(self._residuals(level, 1, values - update))).max() < length:
                break
            update = update / 2
        return values - update

    def _stacked(self, exprs: Iterable[Expr], level: int) -> Array:
        """One formula for each equation, at all its points."""
        parts = [self._flat(e, level, own.base) for e, own in zip(exprs, self.pieces, strict=True)]
        found = np.concatenate(parts) if len(parts) > 1 else parts[0]
        return found if self._order is None else found[self._order]

    def _flat(self, expr: Expr, level: int, base: Region) -> Array:
        return self.layers.spread(expr, level, base).ravel()

    def _is_round_off(self, equations: Sequence[Expr], level: int) -> bool:
        """Whether each residual is lost among its terms, as where an unknown tends to 0."""
        terms = self._stacked(map(_terms, equations), level)
        return bool((np.abs(self._stacked(equations, level)) <= _NOISE * terms).all())

    def _linearised(self, all_slopes: Sequence[Sequence[Expr]], level: int) -> Jacobian:
        parts, start = [], 0
        for piece, slopes in zip(self.pieces, all_slopes, strict=True):
            for leaf, own in zip(piece.new, slopes, strict=True):
                columns = self._columns(leaf, piece.base)
                (rows,) = np.nonzero(columns >= 0)
                parts.append(
                    (self._flat(own, level, piece.base)[rows], rows + start, columns[rows])
                )
            start += prod(map(len, piece.base))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        rows = rows if self._order is None else np.argsort(self._order)[rows]
        return Jacobian(values, rows, columns, self._counts)
