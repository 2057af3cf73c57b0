"""Integrating a scheme in a continuous time, by `solve_ivp`.

The span is taken in pieces. DOP853 goes first, and Radau takes over once it is stability, and no
longer accuracy, that keeps the explicit steps short.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from verifier.claims.conserved import CONSERVED_TABLE
from verifier.errors import InputError, Stopped
from verifier.expressions.sites import placed
from verifier.expressions.tree import Expr
from verifier.marching.arrays import Array, Floats, holds_everywhere, sum_of_squares
from verifier.marching.continuous_plans import ChainMesh, ContinuousPlan
from verifier.marching.linear_systems import SINGULAR
from verifier.marching.meshes import Mesh
from verifier.marching.outcomes import Marched, largest_value, overruled_notes, places_note
from verifier.marching.problems import Problem
from verifier.marching.right_sides import RightSide
from verifier.marching.step_rules import open_end_notes

TOLERANCE = 1e-10
_EXPLICIT, _IMPLICIT = "DOP853", "Radau"
_PIECES, _BLOW_UP, _POWER_STEPS = 8, 1e30, 12
_EXPLICIT_PIECE, _STABILITY_STEP, _FAR, _FAR_FOR_WAVES = 200, 2.5, 2000, 50_000
"""Lengths of time, times the spectral radius. DOP853 is stable up to about 6."""
_MOST_CALLS, _MOST_ENTRIES = 40_000, 10**7
_NOT_EVOLUTIONARY = (
    "the equations are singular in the highest derivatives and the stages, so on this lattice the "
    "scheme is not evolutionary"
)


class _Crawling(Exception):
    """The explicit method has used up its calls for one piece."""


class Integration:
    """Raises InputError."""

    def __init__(self, plan: ContinuousPlan, problem: Problem):
        self.plan, self.problem = plan, problem
        laws = CONSERVED_TABLE.of(plan.given).items()
        self._densities = {
            name: plan.turned(law.parts[0].density)
            for name, law in laws
            if law.along in (None, plan.time) and not law.degree
        }
        kind = ChainMesh if plan.is_chain else Mesh
        self.mesh = kind(plan, problem, True, list(self._densities.values()))
        self.layers, self.span = self.mesh.layers, self.mesh.spans[plan.time]
        self.fields = [u for u in plan.unknowns if not plan.is_stage(u)]
        if problem.exact and (missing := [u for u in self.fields if u not in problem.exact]):
            raise InputError(f"--exact has no formula for {missing[0]}")
        for name, rates in problem.rates.items():
            if len(rates) >= (top := plan.newest.get(name, 0)):
                rate = plan.derivative(name, len(rates))
                cause = f"the scheme gives {plan.derivative(name, top)}"
                raise InputError(f"{cause}, so leave out --initial {rate}")
        self.right_side = RightSide(plan, self.mesh)
        if not self.right_side.places:
            raise plan.refusal("the ends give every value of this lattice")
        self._counts = {_EXPLICIT: 0, _IMPLICIT: 0}
        self._is_stiff, self._remarks = False, list[str]()
        self._fits: bool | None = None
        """Whether the Jacobian is small enough to be factored."""

    def notes(self) -> Iterator[str]:
        plan, sweep = self.plan, self.right_side.sweep
        if parts := [f"{k} steps of {method}" for method, k in self._counts.items() if k]:
            yield f"solve_ivp took {' and '.join(parts)}, at a relative tolerance of {TOLERANCE:g}"
        yield from self._remarks
        spans = self.mesh.spans
        yield from open_end_notes(sweep.matching, self.problem, spans)
        yield from sweep.notes()
        for name in self.fields:
            halves = plan.space.site_of(name).halves[1:]
            yield from places_note(name, plan.positions, [Fraction(k, 2) for k in halves])
        for what, own in (("the error", self.problem.exact), ("the start", self.problem.initial)):
            is_given = what == "the error" or "initial" in self.problem.named
            if is_given and (unused := [u for u in own if u not in self.fields]):
                yield f"{what} leaves out {', '.join(unused)}"

    def _values(self, formula: Expr, name: str) -> Floats:
        there = placed(self.plan.space, formula, self.plan.space.site_of(name).halves)
        return self.layers.at(self.mesh.numeric(there), 0, self.layers.region_of(name))

    def _first_formula(self, name: str, order: int) -> Expr:
        """A derivative that is not given is that of a formula in time."""
        plan, problem = self.plan, self.problem
        known = [problem.initial.get(name), *problem.rates.get(name, ())]
        if order < len(known) and (formula := known[order]) is not None:
            return formula
        if order and known[-1] is not None and plan.has_time(known[-1]):
            return plan.later(known[-1], order + 1 - len(known))
        if order and name in problem.exact:
            return plan.later(problem.exact[name], order)
        rate = plan.derivative(name, order)
        raise InputError(f"{rate} has no first values; give --exact or --initial {rate}=...")

    def _start(self) -> Array:
        """Raises Stopped."""
        plan, layers, data = self.plan, self.layers, dict[tuple[str, int], Array]()
        layers.values[plan.time, 0] = self.span[0]
        for key in ((u, k) for u in self.fields for k in range(plan.newest[u])):
            layers.inner(*key)[...] = self._values(self._first_formula(*key), key[0])
            data[key] = layers.inner(*key).copy()
        self.right_side.settle()
        state = self.right_side.state()
        if not np.isfinite(state).all():
            raise Stopped("the first values are not finite")
        if not np.isfinite(self.right_side(self.span[0], state)).all():
            raise Stopped("the scheme has no value on the first values")
        pairs = ((plan.derivative(*key), own, layers.inner(*key)) for key, own in data.items())
        self._remarks += overruled_notes(list(pairs))
        return state

    def _layer(self) -> dict[str, Array]:
        plan, layers = self.plan, self.layers
        found = {x: np.array(layers.inner(x, 0)) for x in plan.coordinates}
        orders = ((u, k) for u in self.fields for k in range(plan.newest[u]))
        return found | {plan.derivative(*key): layers.inner(*key).copy() for key in orders}

    def _totals(self) -> Iterator[tuple[str, float]]:
        for name, density in self._densities.items():
            if self.layers.has(own := self.mesh.numeric(density), 0):
                yield name, float(self.layers.spread(own, 0, self.layers.fitting(density)).sum())

    @cached_property
    def _requirements(self) -> list[tuple[str, Any, Any]]:
        own = ((cause, c, c.map(self.mesh.numeric)) for cause, c in self.mesh.requirements())
        return [
            (cause, numeric, self.layers.fitting(c.expr))
            for cause, c, numeric in own
            if self.layers.has(numeric.expr, 0)
        ]

    def _check(self) -> None:
        """Raises Stopped."""
        for cause, (expr, relation), region in self._requirements:
            if not holds_everywhere(self.layers.at(expr, 0, region), relation):
                raise Stopped(cause)

    def _spectrum(self, time: float, state: Array, size: float) -> tuple[float, bool]:
        """The Jacobian's spectral radius, by the power method, and whether that mode decays."""
        rates, length = self.right_side(time, state), 1e-7 * size * np.sqrt(len(state))
        image, growths, slopes = np.random.default_rng(0).normal(size=len(state)), [], []
        for _ in range(_POWER_STEPS):
            direction = image / np.sqrt(sum_of_squares(image))
            image = (self.right_side.tried(time, state + length * direction) - rates) / length
            growths.append(np.sqrt(sum_of_squares(image)))
            if not 0 < growths[-1] < np.inf:
                return 0, False
            slopes.append((direction * image).sum() / growths[-1])
        # Two steps together, as the Jacobian of a wave swaps values and rates.
        return float(np.sqrt(growths[-1] * growths[-2])), bool(max(slopes[-2:]) < -0.8)

    def _piece(self, time: float, state: Array, size: float, keep: bool) -> Any:
        """The result of `solve_ivp`, some way on. Raises Stopped."""
        (first, last), calls = self.span, 0
        self.right_side.settle()
        radius, is_damped = (0.0, True) if self._is_stiff else self._spectrum(time, state, size)
        length = min((last - first) / _PIECES, _EXPLICIT_PIECE / radius if radius else np.inf)
        length = max(length, 1e-12 * max(abs(time), last - first))
        span = time, (time + length if time + 1.01 * length < last else last)
        options: dict[str, Any] = {"rtol": TOLERANCE, "atol": TOLERANCE * size / 100}
        options["dense_output"] = keep

        def counted(now: float, values: Array) -> Array:
            nonlocal calls
            if (calls := calls + 1) > _MOST_CALLS and self._can_be_implicit(time, state):
                raise _Crawling
            return self.right_side.tried(now, values)

        if not self._is_stiff:
            try:
                found = solve_ivp(counted, span, state, _EXPLICIT, **options)
            except _Crawling:
                self._is_stiff = True
            else:
                self._counts[_EXPLICIT] += len(found.t) - 1
                is_held_back = np.diff(found.t).max(initial=0) * radius > _STABILITY_STEP
                is_far = (last - span[1]) * radius > (_FAR if is_damped else _FAR_FOR_WAVES)
                self._is_stiff = is_held_back and is_far and self._can_be_implicit(time, state)
                return found
        try:
            found = solve_ivp(
                self.right_side.tried,
                span,
                state,
                _IMPLICIT,
                jac=self.right_side.jacobian,
                **options,
            )
        except (ValueError, RuntimeError):  # SciPy's LU factors take no NaN.
            raise Stopped("the solution leaves the domain of the equations") from None
        self._counts[_IMPLICIT] += len(found.t) - 1
        return found

    def _can_be_implicit(self, time: float, state: Array) -> bool:
        if self._fits is None:
            self._fits = self.right_side.jacobian(time, state, _MOST_ENTRIES) is not None
        return self._fits

    def run(self, keep: bool, progress: Callable[[int], None]) -> Marched:
        found, (time, last) = Marched({}), self.span
        times = np.linspace(time, last, self.problem.steps + 1)
        try:
            with np.errstate(all="ignore"):
                state = self._start()
                found.last, totals = self._layer(), dict(self._totals())
                found.kept += [found.last] if keep else []
                self._check()
                size = float(np.abs(state).max())
                size = size or float(np.abs(self.right_side.state(1)).max()) * (last - time) or 1
                is_watched = any(
                    self.plan.space.has_dependent(own.expr) for _, own, _ in self._requirements
                )
                while time < last:
                    piece = self._piece(time, state, size, keep)
                    for k in range(1, len(piece.t)):
                        for now in times[len(found.kept) :] if keep else ():
                            if now > piece.t[k]:
                                break
                            self.right_side(now, piece.sol(now))
                            found.kept.append(self._layer())
                        time, state = piece.t[k], piece.y[:, k]
                        if not np.abs(state).max() < _BLOW_UP * size:
                            raise Stopped("the solution blows up")
                        if is_watched or k + 1 == len(piece.t):
                            self.right_side(time, state)
                            self._check()
                            found.last = self._layer()
                    if not piece.success:
                        raise Stopped("the solution blows up, or leaves the domain of the scheme")
                    progress(int(np.searchsorted(times, time, "right")) - 1)
        except Stopped as cause:
            reason = _NOT_EVOLUTIONARY if str(cause) == SINGULAR else str(cause)
            found.reason = f"{reason}, at {self.plan.time} = {time:.6g}"
            return found
        return self._measured(found, totals)

    def _measured(self, found: Marched, totals: dict[str, float]) -> Marched:
        plan, exact = self.plan, self.problem.exact
        found.drift = {name: abs(total - totals[name]) for name, total in self._totals()}
        if unknown := [name for name in self._densities if name not in totals]:
            self._remarks.append(f"the drift of {', '.join(unknown)} needs higher derivatives")
        found.size = largest_value(plan, {u: found.last[u] for u in self.fields})
        if not plan.is_chain:
            found.smallest_step = min(self.mesh.steps[x] for x in plan.positions)
        if exact:
            misses = {u: found.last[u] - self._values(exact[u], u) for u in self.fields}
            found.error = largest_value(plan, misses)
            if not np.isfinite(found.error):
                found.error, found.reason = None, "the exact solution has no value at the last time"
        return found
