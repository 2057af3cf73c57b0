"""Solving one block of equations for a new layer: outright, or by Newton's method.

An implicit block leaves some new values to be given at the ends. With frozen coefficients its
Jacobian is a Toeplitz matrix, whose inverse stays bounded only if the offsets of the solved values
add up to the winding number of the determinant of its symbol. That says at which end.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial
from math import prod

import numpy as np
from numpy.typing import NDArray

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
from verifier.marching.arrays import Array, constant
from verifier.marching.continuation import Homotopy, StepRoot, follow_root
from verifier.marching.layers import Layers, Region
from verifier.marching.linear_systems import Jacobian
from verifier.marching.plans import Plan, Task

Weights = Mapping[tuple[int, tuple[int, ...]], float]
"""An equation's mean slope, by the number of the unknown and its offset in space."""
_CIRCLE = np.exp(2j * np.pi * np.arange(513) / 512)


def solved_offsets(rows: Sequence[Weights]) -> list[list[int]]:
    """Equation i gives unknown i."""
    own = [{k: abs(w) for (j, k), w in row.items() if j == i} for i, row in enumerate(rows)]
    found = list(map(_middle, own))
    if len(found[0]) != 1 or (winding := _winding(rows)) is None:
        return found
    for offset, weights in zip(found, own, strict=True):
        wanted = offset[0] + winding - sum(k for (k,) in found)
        offset[0] = min(max(wanted, min(weights)[0]), max(weights)[0])
    return found


def _middle(weights: Mapping[tuple[int, ...], float]) -> list[int]:
    """The middle of a stencil. Of two middles, the one towards the heaviest value."""
    heaviest = max(weights, key=weights.__getitem__)
    middle = [(min(k) + max(k)) / 2 for k in zip(*weights, strict=True)]
    return [
        int(np.ceil(m) if k > m else np.floor(m)) for m, k in zip(middle, heaviest, strict=True)
    ]


def _winding(rows: Sequence[Weights]) -> int | None:
    """The winding number of the symbol's determinant, or None if that comes too close to 0."""
    symbol = np.zeros((len(_CIRCLE), len(rows), len(rows)), complex)
    for i, row in enumerate(rows):
        for (j, (k,)), weight in row.items():
            symbol[:, i, j] += weight * _CIRCLE**k
    with np.errstate(all="ignore"):
        determinant = np.linalg.det(symbol)
        turns = np.angle(determinant[1:] / determinant[:-1])
    is_clear = np.abs(determinant).min() > 1e-12 * np.abs(determinant).max()
    return round(turns.sum() / (2 * np.pi)) if is_clear and np.abs(turns).max() < 3 else None


_MOST_ITERATIONS, _CACHED_SHARES = 40, 256
_CONVERGED, _STALLED, _NOISE = 1e-14, 1e-9, 1e-15
_LOST = 1e-20
"""An unknown this far below the largest may hold nothing but the others' rounding errors."""
Numeric = Callable[[Expr], Expr]


def _moved(region: Region, offset: Sequence[int]) -> Region:
    return tuple(range(own.start + k, own.stop + k) for own, k in zip(region, offset, strict=True))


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


class Block:
    """The equations that give some unknowns together.

    `numeric(share)` puts in what is constant, with the time step at that share of its length.
    `fill` gives an unknown its values outside a region.
    """

    def __init__(
        self,
        plan: Plan,
        tasks: Sequence[Task],
        layers: Layers,
        numeric: Callable[[float], Numeric],
        fill: Callable[[str, int, Region], None],
        with_ends: Container[str],
    ):
        """A stage has values at the ends only if its variable is in `with_ends`."""
        self.plan, self.tasks, self.layers, self._fill = plan, tasks, layers, fill
        names = [task.unknown for task in tasks]
        self._new = [[z for z in plan.new_values(task) if z.name in names] for task in tasks]
        self._numeric, self._shortened = numeric, lru_cache(_CACHED_SHARES)(self._at_share)
        self._equations, self._slopes = self._shortened(1)
        self._bases = list(map(layers.fitting, self._equations))
        if not all(map(all, self._bases)):
            raise plan.refusal("the lattice has fewer points than the stencil")
        varying = leaves_of(z for own in self._slopes for z in own)
        self._is_linear = all(
            affine_parts(e, z)
            for e, own in zip(self._equations, self._new, strict=True)
            for z in own
        )
        self._is_linear &= {z for own in self._new for z in own}.isdisjoint(varying)
        self._is_constant = self._is_linear and not any(
            isinstance(z, Index) or (isinstance(z, Variable) and z.name not in layers.fixed)
            for z in varying
        )
        self._value: Expr | None = None
        self._solved: dict[str, Region] = {}
        self._jacobian: Jacobian | None = None
        self._follows_root = not self._is_linear and self._has_short_steps()
        self.lost_root: int | None = None
        """The first level whose root could not be followed from a short step."""
        if self._is_linear and len(self._new[0]) == len(tasks) == 1:
            (leaf,), name = self._new[0], names[0]
            self._value = _quotient(
                substitute(self._equations[0], {leaf: ZERO}), -self._slopes[0][0]
            )
            self._solved[name] = _moved(self._bases[0], leaf.shift[1:])
            has_ends = plan.space.site_of(name).field in with_ends
            if plan.is_stage(name) and not (layers.halo or has_ends):
                layers.regions[name] = self._solved[name]

    def _at_share(self, share: float) -> tuple[list[Expr], list[list[Expr]]]:
        """The equations for a shorter time step, and their slopes in the new values."""
        equations = list(map(self._numeric(share), (task.equation for task in self.tasks)))
        pairs = zip(equations, self._new, strict=True)
        return equations, [[slope(equation, z) for z in own] for equation, own in pairs]

    def _has_short_steps(self) -> bool:
        """Whether the time step occurs, and no multiplier of a constraint grows as it shrinks."""
        pairs = zip(self._shortened(0.5)[0], self._equations, strict=True)
        is_timeless = [shorter is own for shorter, own in pairs]
        has_stage = [any(self.plan.is_stage(z.name) for z in new) for new in self._new]
        has_constraint = any(a and not b for a, b in zip(is_timeless, has_stage, strict=True))
        return not (all(is_timeless) or (has_constraint and any(has_stage)))

    def advance(self, level: int) -> None:
        """Raises Stopped."""
        if self._value is None:
            self._solve(level)
            return
        name, layers = self.tasks[0].unknown, self.layers
        new, offset = level + self.plan.newest[name], self._new[0][0].shift[1:]
        values = layers.at(self._value, level, self._bases[0])
        if layers.halo:
            shape = tuple(map(len, self._bases[0]))
            axes = tuple(range(len(offset)))
            layers.put(
                name,
                new,
                np.roll(np.broadcast_to(values, shape), offset, axes) if any(offset) else values,
            )
            return
        array = layers.values[name, new] = layers.blank()
        layers.part(array, self._bases[0], offset)[...] = values
        self._fill(name, new, self._solved[name])

    def _guess(self, name: str, new: int) -> None:
        """The last layer, or with one index the line through the last two."""
        layers, field = self.layers, self.plan.space.site_of(name).field
        earlier = [
            layers.values.get(key) for key in ((name, new - 1), (field, new), (field, new - 1))
        ]
        guess = next((own for own in earlier if own is not None), 0.0)
        # A tiny step from one layer ends beside it, and a line may leave the domain.
        is_beside = self._follows_root and self.plan.newest[name] - self.plan.oldest[name] < 2
        if not (layers.nodes or is_beside) and (name, new - 2) in layers.values:
            guess = 2 * guess - layers.values[name, new - 2]
        array = layers.values[name, new] = layers.blank()
        array[...] = guess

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

    def _views(self, level: int) -> Iterator[tuple[str, int, Array]]:
        """Each unknown with its new level, and the part of that layer which is solved for."""
        origin = (0,) * len(self.layers.nodes)
        for name, region in self._solved.items():
            new = level + self.plan.newest[name]
            yield (
                name,
                new,
                self.layers.part(np.asarray(self.layers.values[name, new]), region, origin),
            )

    def _put(self, level: int, values: Array, fills: bool = True) -> None:
        for name, new, view in self._views(level):
            view[...], values = values[: view.size].reshape(view.shape), values[view.size :]
            self.layers.wrap(name, new)
        if fills:
            self._fill_ends(level)

    def _fill_ends(self, level: int) -> None:
        for name, region in self._solved.items():
            self._fill(name, level + self.plan.newest[name], region)

    def _residuals(self, level: int, share: float, values: Array) -> Array:
        self._put(level, values)
        return self._stacked(self._shortened(share)[0], level)

    def _divisors(self, level: int, share: float, values: Array) -> Array:
        """The values of what the equations divide by, where that has new values in it."""
        own = zip(self._shortened(share)[0], self._new, self._bases, strict=True)
        found = [(z, base) for e, new, base in own for z in _poles(e, frozenset(new))]
        if found:
            self._put(level, values)
        return np.concatenate([np.empty(0), *(self._flat(z, level, base) for z, base in found)])

    def _newton(self, level: int, share: float, start: Array | None) -> StepRoot:
        """Solve for the new layer, with the time step at a share of its length."""
        equations, slopes = self._shortened(share)
        if start is None:
            for task in self.tasks:
                self._guess(task.unknown, level + self.plan.newest[task.unknown])
            self._solved = self._solved or self._choose_points(level)
            start = np.concatenate([view.ravel() for *_, view in self._views(level)])
            self._fill_ends(level)
        else:
            self._put(level, start)
        counts = [prod(map(len, region)) for region in self._solved.values()]
        firsts, values, before = np.cumsum([0, *counts[:-1]]), start, np.inf
        moves_ends = self.plan.moving in self._solved
        for left in reversed(range(_MOST_ITERATIONS)):
            jacobian = self._jacobian or self._linearised(slopes, level)
            update = jacobian.solve(self._stacked(equations, level))
            self._put(level, values := values - update, moves_ends)
            if self._is_linear and not moves_ends:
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
            labels = ", ".join(task.label for task in self.tasks)
            raise Stopped(f"Newton's method does not converge for {labels}")
        if share == 1 and not self._jacobian:
            jacobian.require_regular()
            self._jacobian = jacobian if self._is_constant else None
        return StepRoot(share, values, start, sizes, jacobian)

    def _stacked(self, exprs: Iterable[Expr], level: int) -> Array:
        """One formula for each equation, at all its points."""
        pairs = zip(exprs, self._bases, strict=True)
        return np.concatenate([self._flat(expr, level, base) for expr, base in pairs])

    def _flat(self, expr: Expr, level: int, base: Region) -> Array:
        return np.broadcast_to(self.layers.at(expr, level, base), tuple(map(len, base))).ravel()

    def _is_round_off(self, equations: Sequence[Expr], level: int) -> bool:
        """Whether each residual is lost among its terms, as where an unknown tends to 0."""
        terms = self._stacked(map(_terms, equations), level)
        return bool((np.abs(self._stacked(equations, level)) <= _NOISE * terms).all())

    def _choose_points(self, level: int) -> dict[str, Region]:
        names = [task.unknown for task in self.tasks]
        if self.layers.halo:
            return dict(zip(names, self._bases, strict=True))
        rows = [
            {
                (names.index(z.name), tuple(z.shift[1:])): float(self._flat(e, level, base).mean())
                for z, e in zip(new, slopes, strict=True)
            }
            for base, new, slopes in zip(self._bases, self._new, self._slopes, strict=True)
        ]
        return dict(zip(names, map(_moved, self._bases, solved_offsets(rows)), strict=True))

    def _columns(self, leaf: Variable, base: Region) -> NDArray[np.intp]:
        """The place of the value among the unknowns of its variable, or -1 if it is given."""
        found, given = (
            np.zeros(tuple(map(len, base)), np.intp),
            np.zeros(tuple(map(len, base)), bool),
        )
        for axis, (own, solved) in enumerate(zip(base, self._solved[leaf.name], strict=True)):
            places = np.arange(own.start, own.stop) + leaf.shift[axis + 1] - solved.start
            places = places % len(solved) if self.layers.halo else places
            places = places.reshape([-1 if i == axis else 1 for i in range(len(base))])
            found, given = (
                found * len(solved) + places,
                given | (places < 0) | (places >= len(solved)),
            )
        return np.where(given, -1, found).ravel()

    def _linearised(self, all_slopes: Sequence[Sequence[Expr]], level: int) -> Jacobian:
        sizes = [prod(map(len, base)) for base in self._bases]
        starts = dict(zip(self._solved, np.cumsum([0, *sizes]), strict=False))
        parts = []
        for task, base, new, slopes in zip(
            self.tasks, self._bases, self._new, all_slopes, strict=True
        ):
            for leaf, own in zip(new, slopes, strict=True):
                columns = self._columns(leaf, base)
                (rows,) = np.nonzero(columns >= 0)
                values = self._flat(own, level, base)[rows]
                parts.append(
                    (values, rows + starts[task.unknown], columns[rows] + starts[leaf.name])
                )
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return Jacobian(values, rows, columns, sizes)
