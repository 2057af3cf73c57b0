"""One call of a user's step function, and how far its output is from the scheme's equations.

The unit of round-off of an equation E is eps times the sum of abs(dE/dz)*max(abs(z)) over the
values z of its stencil, positions included. Correct code stays within a few such units.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from typing import NamedTuple

import numpy as np

from verifier.errors import InputError
from verifier.expressions.conditions import NONZERO, POSITIVE
from verifier.expressions.tree import Expr, Variable, symbols_of
from verifier.marching.arrays import Array, Values
from verifier.marching.blocks import slope
from verifier.marching.layers import Layers
from verifier.marching.plans import Nodes, Plan
from verifier.reading.declarations import scope_of

Step = Callable[..., object]
MOST_UNITS = 16


@dataclass(frozen=True)
class Data:
    """Layers of values and nodes, by the layer relative to the base of the step."""

    values: Mapping[tuple[str, int], Array]
    times: Mapping[int, float]
    period: float | None
    """None if the ends are not to be tested."""

    def changed(self, change: Callable[[Array], Array], names: list[str]) -> "Data":
        own = {key: change(z) if key[0] in names else z for key, z in self.values.items()}
        return replace(self, values=own)


class Miss(NamedTuple):
    units: float
    label: str
    point: int
    residual: float


class Solver:
    """Raises InputError for an output of the wrong form. What `step` raises is left as it is."""

    def __init__(self, plan: Plan, step: Step, periodic: bool, dtype: str, tolerance: float):
        self.plan, self.step, self.periodic = plan, step, periodic
        self.dtype, self.x = np.dtype(dtype), plan.moving
        self.eps = max(float(np.finfo(self.dtype).eps), tolerance)
        self.fields = [u for u in plan.unknowns if u != self.x]
        pairs = scope_of(plan.case).pairs
        self._pairs = {z: own for z, own in pairs.items() if own[0] in self.fields}
        try:
            self.keywords = set(signature(step).parameters)
        except (TypeError, ValueError):
            raise InputError("the solver must be a function step(x, t, u, dt)") from None
        self.depth = max(plan.newest[u] - plan.oldest[u] for u in self.fields)
        if self.depth > 1 and "previous" not in self.keywords:
            raise InputError("the scheme uses older layers, so step needs the keyword previous")
        self.moves_nodes = plan.nodes is Nodes.FREE and "x_new" in self.keywords
        self.last_call: Callable[[], dict[str, object]] = dict
        """Makes its arguments again, since the solver may have changed them."""

    def rounded(self, values: Array) -> Array:
        return values.astype(self.dtype).astype(float)

    def _layer(self, data: Data, back: int) -> dict[str, Values] | Values:
        found: dict[str, Values] = {
            u: data.values[u, self.plan.newest[u] - back].astype(self.dtype) for u in self.fields
        }
        for name, (real, imaginary) in self._pairs.items():
            found[name] = found.pop(real) + 1j * found.pop(imaginary)
        return found if len(found) > 1 else next(iter(found.values()))

    def arguments(self, data: Data, period: float) -> dict[str, object]:
        """Copies, and Python floats: a NumPy scalar would promote float32."""
        found: dict[str, object] = {
            "x": data.values[self.x, 0].astype(self.dtype),
            "t": float(data.times[0]),
            "u": self._layer(data, 1),
            "dt": float(data.times[1] - data.times[0]),
        }
        if self.moves_nodes:
            found["x_new"] = data.values[self.x, 1].astype(self.dtype)
        if "previous" in self.keywords:
            found["previous"] = [self._layer(data, back) for back in range(2, self.depth + 1)]
        if "period" in self.keywords and self.periodic:
            found["period"] = period
        return found

    def stepped(self, data: Data, period: float) -> Data:
        keywords = self.arguments(data, period)
        self.last_call = partial(self.arguments, data, period)
        given = [keywords.pop(name) for name in ("x", "t", "u", "dt")]
        output, new = self.step(*given, **keywords), dict(data.values)
        count = len(data.values[self.x, 0])
        if isinstance(output, tuple) and len(output) == 2:
            new[self.x, 1] = np.real(self._checked("x_new", output[0], self.dtype, count))
            output = output[1]
        elif self.plan.nodes is Nodes.PLACED:
            raise InputError("the scheme moves its nodes, so step must return (x_new, u_new)")
        handed = self._layer(data, 1)
        if isinstance(handed, dict) and not (
            isinstance(output, Mapping) and handed.keys() <= output.keys()
        ):
            raise InputError(f"step must return a dict with the arrays {', '.join(handed)}")
        names = {*self.fields, *self._pairs} - {z for own in self._pairs.values() for z in own}
        for name in names:
            own = output[name] if isinstance(output, Mapping) and name in output else output
            dtype = np.result_type(self.dtype, 1j) if name in self._pairs else self.dtype
            values = self._checked(name, own, dtype, count)
            for u, part in zip(
                self._pairs.get(name, [name]), (np.real(values), np.imag(values)), strict=False
            ):
                new[u, self.plan.newest[u]] = part.astype(float)
        return replace(data, values={key: own.astype(float) for key, own in new.items()})

    def _checked(self, name: str, output: object, dtype: np.dtype[np.number], count: int) -> Values:
        if not isinstance(output, np.ndarray):
            raise InputError(f"step returned {type(output).__name__} for {name}, not an array")
        if output.shape != (count,):
            raise InputError(f"step returned the shape {output.shape} for {name}, not ({count},)")
        if output.dtype != dtype:
            raise InputError(f"step was given {dtype} and returned {output.dtype} for {name}")
        return output

    def layers(self, data: Data) -> Layers:
        count, plan = len(data.values[self.x, 0]), self.plan
        reach = max(abs(z.shift[1]) for z in symbols_of(Variable, plan.case.residuals.values()))
        layers = Layers(
            plan.space, [count], {self.x: [data.period or 0]}, 2 * reach + 1 if data.period else 0
        )
        for (name, level), values in data.values.items():
            layers.put(name, level, values[: len(layers.region_of(name)[0])])
        layers.values |= {(plan.time, level): t for level, t in data.times.items()}
        return layers

    def is_allowed(self, data: Data) -> bool:
        """Whether the assumptions and the lattice equations hold, as far as values are known."""
        layers, case = self.layers(data), self.plan.case
        for level in data.times:
            for expr, relation in case.assumptions:
                if layers.has(expr, level):
                    z = np.asarray(layers.at(expr, level, layers.fitting(expr)))
                    if not (
                        z != 0 if relation is NONZERO else z > 0 if relation is POSITIVE else z >= 0
                    ).all():
                        return False
        return self.worst(data, self.plan.checks).units <= MOST_UNITS

    def worst(self, data: Data, equations: Mapping[str, Expr]) -> Miss:
        """Where a value is not a number, it is infinitely far off."""
        layers, found = self.layers(data), Miss(0, "", 0, 0)
        for label, equation in equations.items():
            if not layers.has(equation, 0):
                continue
            (base,) = region = layers.fitting(equation)
            unit = np.zeros(len(base))
            for z in symbols_of(Variable, [equation]):
                size = np.nanmax(np.abs(layers.values[z.name, z.shift[0]]), initial=0)
                unit += self.eps * size * np.abs(layers.at(slope(equation, z), 0, region))
            residuals = np.broadcast_to(layers.at(equation, 0, region), len(base))
            with np.errstate(all="ignore"):
                units = np.nan_to_num(
                    np.where(residuals == 0, 0, abs(residuals) / unit), nan=np.inf, posinf=np.inf
                )
            if len(base) and units.max() > found.units:
                at = int(units.argmax())
                found = Miss(float(units[at]), label, base[at], float(residuals[at]))
        return found
