"""Integrating a scheme in a continuous time, by SciPy's Runge-Kutta methods.

The span is taken in pieces, each with tolerances of its own. DOP853 goes first, and Radau takes
over once it is stability, and no longer accuracy, that keeps the explicit steps short.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import DOP853, OdeSolver, Radau

from verifier.claims.conserved import CONSERVED_TABLE
from verifier.errors import InputError, Stopped
from verifier.expressions.sites import placed
from verifier.expressions.tree import Expr, add
from verifier.marching.arrays import Array, Floats, holds_everywhere, sum_of_squares
from verifier.marching.continuous_plans import ChainMesh, ContinuousPlan
from verifier.marching.forcing import Cut, Forcing
from verifier.marching.linear_systems import SINGULAR
from verifier.marching.meshes import Mesh
from verifier.marching.outcomes import Marched, largest_value, overruled_notes, places_note
from verifier.marching.problems import Problem
from verifier.marching.right_sides import RightSide
from verifier.marching.step_rules import open_end_notes
from verifier.marching.tolerances import TOLERANCE, Scales

_EXPLICIT, _IMPLICIT = "DOP853", "Radau"
_PIECES, _LARGEST, _POWER_STEPS = 8, 1e250, 12
_EXPLICIT_PIECE, _STABILITY_STEP, _FAR, _FAR_FOR_WAVES = 200, 2.5, 2000, 50_000
"""Lengths of time, times the spectral radius. DOP853 is stable up to about 6."""
_STEPS_OF_A_PIECE, _MOST_CRAWLS, _MOST_ENTRIES = 500, 6, 10**7
_NOT_EVOLUTIONARY = (
    "the equations are singular in the highest derivatives and the stages, so on this lattice the "
    "scheme is not evolutionary"
)


class Integration:
    """Raises InputError."""

    def __init__(self, plan: ContinuousPlan, problem: Problem):
        self.plan, self.problem = plan, problem
        laws = CONSERVED_TABLE.of(plan.given).items()
        self._densities = {
            name: [plan.turned(part.density) for part in law.parts]
            for name, law in laws
            if law.along in (None, plan.time) and not law.degree
        }
        kind = ChainMesh if plan.is_chain else Mesh
        self.mesh = kind(plan, problem, True, [z for own in self._densities.values() for z in own])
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
        self.forcing = Forcing(self.right_side.matching, self.mesh)
        self._step, self._crawls = 0.0, 0
        """The latest step, and how many pieces in a row have used up their steps."""
        self._counts = {_EXPLICIT: 0, _IMPLICIT: 0}
        self._is_stiff, self._remarks = False, list[str]()
        self._fits: bool | None = None
        """Whether the Jacobian is small enough to be factored."""

    def notes(self) -> Iterator[str]:
        plan, sweep = self.plan, self.right_side.sweep
        if parts := [f"{k} steps of {method}" for method, k in self._counts.items() if k]:
            yield f"SciPy took {' and '.join(parts)}, at a relative tolerance of {TOLERANCE:g}"
        yield from self._remarks
        yield from self.forcing.notes()
        yield from self.right_side.notes()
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

    def _totals(self) -> Iterator[tuple[str, complex]]:
        layers, numeric = self.layers, self.mesh.numeric
        for name, parts in self._densities.items():
            if all(layers.has(numeric(z), 0) for z in parts):
                whole = layers.fitting(add(*parts))
                yield name, complex(*(layers.spread(numeric(z), 0, whole).sum() for z in parts))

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

    def _spectrum(self, time: float, state: Array, weights: Array) -> tuple[float, bool]:
        """The Jacobian's spectral radius, by the power method, and whether that mode decays."""
        rates, length = self.right_side(time, state), 1e-7 * weights * np.sqrt(len(state))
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

    def _piece(self, time: float, state: Array, end: float, scales: Scales) -> Iterator[OdeSolver]:
        """The integrator after each of its steps, some way towards `end`. Raises Stopped."""
        first, last = self.span
        self.right_side.settle()
        radius, is_damped = self._spectrum(time, state, scales.weights)
        length = (last - first) / _PIECES
        if radius and not self._is_stiff:
            length = min(length, max(_EXPLICIT_PIECE / radius, 10 * self._step))
        length = max(length, 1e-12 * max(abs(time), last - first))
        end = time + length if time + 1.01 * length < end else end
        scales.renew((time, end), state, radius, self._step, self._is_stiff)
        options: dict[str, Any] = {"rtol": TOLERANCE, "atol": scales.tolerances}
        options["max_step"] = self.forcing.longest_step
        options["first_step"] = min(self._step, end - time) or None
        if self._is_stiff:
            options["jac"] = self.right_side.jacobian
        method, steps = Radau if self._is_stiff else DOP853, list[float]()
        try:
            solver = method(self.right_side.tried, time, state, end, **options)
            while solver.status == "running" and len(steps) < _STEPS_OF_A_PIECE:
                solver.step()
                if solver.status == "failed":
                    raise Stopped("the solution blows up, or leaves the domain of the scheme")
                self._counts[_IMPLICIT if self._is_stiff else _EXPLICIT] += 1
                steps.append(solver.step_size)
                yield solver
                if not scales.suit(solver.y):
                    break
        except (ValueError, RuntimeError):  # SciPy's LU factors take no NaN.
            raise Stopped("the solution leaves the domain of the equations") from None
        self._step = max(steps[-2:])  # The last may have been cut short.
        self._crawls = self._crawls + 1 if len(steps) == _STEPS_OF_A_PIECE else 0
        is_held_back = max(steps) * radius > _STABILITY_STEP
        is_far = (last - solver.t) * radius > (_FAR if is_damped else _FAR_FOR_WAVES)
        if (is_held_back and is_far) or self._crawls > _MOST_CRAWLS:
            self._is_stiff = self._can_be_implicit(time, state)

    def _can_be_implicit(self, time: float, state: Array) -> bool:
        if self._fits is None:
            self._fits = self.right_side.jacobian(time, state, _MOST_ENTRIES) is not None
        return self._fits

    def run(self, keep: bool, progress: Callable[[int], None]) -> Marched:
        found, (time, last) = Marched({}), self.span
        first, steps = time, self.problem.steps
        times = np.linspace(first, last, steps + 1 if keep else 0)
        try:
            with np.errstate(all="ignore"):
                state = self._start()
                found.last, totals = self._layer(), dict(self._totals())
                found.kept += [found.last] if keep else []
                self._check()
                scales = Scales(self.right_side, state)
                is_watched = any(
                    self.plan.space.has_dependent(own.expr) for _, own, _ in self._requirements
                )

                def arrive() -> None:
                    self.right_side(time, state)
                    self._check()
                    found.last = self._layer()

                def reached() -> int:
                    return int(steps * ((time - first) / (last - first)))

                def due() -> Array:
                    """The times of the layers that are to be kept by now."""
                    return times[len(found.kept) : np.searchsorted(times, time, "right")]

                for cut in (*self.forcing.cuts, Cut(last, last)):
                    while time < cut.before:
                        for solver in self._piece(time, state, cut.before, scales):
                            time, state = solver.t, solver.y
                            if len(due()):
                                between = solver.dense_output()
                                for now in due():
                                    self.right_side(now, between(now))
                                    found.kept.append(self._layer())
                            if not np.abs(state).max() < _LARGEST:
                                raise Stopped(f"the solution grows beyond {_LARGEST:g}")
                            if is_watched:
                                arrive()
                            progress(reached())
                        arrive()
                    self.right_side.cross(time, cut.after, state)
                    time, self._step = cut.after, 0
                    for now in due():
                        self.right_side(now, state)
                        found.kept.append(self._layer())
                    arrive()
        except Stopped as cause:
            reason = _NOT_EVOLUTIONARY if str(cause) == SINGULAR else str(cause)
            found.reason = f"{reason}, at {self.plan.time} = {time:.6g}"
            return found
        self._remarks += scales.notes()
        found = self._measured(found, totals)
        found.size = max(found.size, scales.floor)
        return found

    def _measured(self, found: Marched, totals: dict[str, complex]) -> Marched:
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
