"""One call of a user's step function."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from typing import Any, cast

import numpy as np

from verifier.errors import InputError
from verifier.marching.arrays import Array, Values
from verifier.marching.meshes import wrapping
from verifier.marching.plans import Nodes, Plan
from verifier.parsing.declarations import scope_of

Step = Callable[..., object]
_ONLY = {"period": "with periodic=True", "x_new": "where the scheme leaves the nodes free"}


@dataclass(frozen=True)
class Data:
    """Layers of values and nodes, by the layer relative to the base of the step."""

    values: Mapping[tuple[str, int], Array]
    times: Mapping[int, float]
    periods: tuple[float, ...]
    """For each index of space. Along one with 0, no stencil wraps."""

    @property
    def unwrapped(self) -> "Data":
        return replace(self, periods=(0,) * len(self.periods))

    def changed(self, change: Callable[[Array], Array], names: list[str]) -> "Data":
        own = {key: change(z) if key[0] in names else z for key, z in self.values.items()}
        return replace(self, values=own)


def _precision(dtype: Any) -> np.dtype[np.floating]:
    with suppress(TypeError, ValueError):
        if dtype is not None and np.dtype(dtype).name in ("float64", "float32"):
            return cast(np.dtype[np.floating], np.dtype(dtype))
    raise InputError(f'dtype is "float64" or "float32", not {dtype!r}')


class Solver:
    """Raises InputError for an output of the wrong form. What `step` raises is left as it is."""

    def __init__(self, plan: Plan, step: Step, periodic: bool, dtype: object):
        self.plan, self.step, self.wraps = plan, step, wrapping(plan, periodic)
        self.dtype, self.x = _precision(dtype), plan.moving
        self.fields = [u for u in plan.unknowns if u != self.x and not plan.is_stage(u)]
        self.levels = range(min(0, *plan.oldest.values()), 2)
        self._nodes = ["x"] if len(plan.positions) == 1 else plan.positions
        self._usage = ", ".join([*self._nodes, "t", "u", "dt"])
        pairs = scope_of(plan.given).pairs
        self._pairs = {z: own for z, own in pairs.items() if own[0] in self.fields}
        try:
            self._signature = signature(step)
        except (TypeError, ValueError):
            raise InputError(f"the solver must be a function step({self._usage})") from None
        self.keywords = set(self._signature.parameters)
        self.depth = max(plan.newest[u] - plan.oldest[u] for u in self.fields)
        if self.depth > 1 and "previous" not in self.keywords:
            raise InputError("the scheme uses older layers, so step needs the keyword previous")
        self.moves_nodes = plan.nodes is Nodes.FREE and "x_new" in self.keywords
        self.last_call: Callable[[], dict[str, object]] = dict
        """Makes its arguments again, since the solver may have changed them."""

    def rounded(self, values: Array) -> Array:
        return values.astype(self.dtype).astype(float)

    def counts(self, data: Data) -> list[int]:
        """The nodes along each index of space."""
        return [len(data.values[x, 0]) for x in self.plan.positions]

    def shape(self, name: str, counts: Sequence[int]) -> tuple[int, ...]:
        """A range has a cell fewer than nodes. Without one, each node has its cell."""
        axes = zip(
            counts, self.plan.space.site_of(name).halves[1:], self.plan.ranges[1:], strict=True
        )
        return tuple(count - bool(half and own.sides) for count, half, own in axes)

    def _layer(self, data: Data, back: int) -> dict[str, Values] | Values:
        found: dict[str, Values] = {
            u: data.values[u, self.plan.newest[u] - back].astype(self.dtype)[()]
            for u in self.fields
        }
        for name, (real, imaginary) in self._pairs.items():
            found[name] = found.pop(real) + 1j * found.pop(imaginary)
        return found if len(found) > 1 else next(iter(found.values()))

    def arguments(self, data: Data, periods: Sequence[float]) -> dict[str, object]:
        """Copies, and Python floats: a NumPy scalar would promote float32."""
        nodes = (data.values[x, 0].astype(self.dtype) for x in self.plan.positions)
        found: dict[str, object] = {
            **dict(zip(self._nodes, nodes, strict=True)),
            "t": float(data.times[0]),
            "u": self._layer(data, 1),
            "dt": float(data.times[1] - data.times[0]),
        }
        if self.moves_nodes:
            found["x_new"] = data.values[self.x, 1].astype(self.dtype)
        if "previous" in self.keywords:
            found["previous"] = [self._layer(data, back) for back in range(2, self.depth + 1)]
        if "period" in self.keywords and any(self.wraps):
            found["period"] = periods[0] if len(periods) == 1 else tuple(periods)
        return found

    def stepped(self, data: Data, periods: Sequence[float]) -> Data:
        keywords = self.arguments(data, periods)
        self.last_call = partial(self.arguments, data, periods)
        given = [keywords.pop(name) for name in self._usage.split(", ")]
        self._check_call(given, keywords)
        output, new = self.step(*given, **keywords), dict(data.values)
        counts = self.counts(data)
        if isinstance(output, tuple) and len(output) == 2 and len(counts) == 1:
            new[self.x, 1] = np.real(self._checked("x_new", output[0], self.dtype, (*counts,)))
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
            shape = self.shape(self._pairs.get(name, [name])[0], counts)
            values = self._checked(name, own, dtype, shape)
            for u, part in zip(
                self._pairs.get(name, [name]), (np.real(values), np.imag(values)), strict=False
            ):
                new[u, self.plan.newest[u]] = np.array(part, float)
        return replace(data, values={key: own.astype(float) for key, own in new.items()})

    def _checked(
        self, name: str, output: object, dtype: np.dtype[np.number], shape: tuple[int, ...]
    ) -> Values:
        if not shape and isinstance(output, int | float | complex | np.number):
            is_plain = not isinstance(output, np.number)
            output = np.array(output, np.result_type(dtype, output) if is_plain else None)
        if not isinstance(output, np.ndarray):
            wanted = "an array" if shape else "a number"
            raise InputError(f"step returned {type(output).__name__} for {name}, not {wanted}")
        if not shape and output.size == 1:
            output = output.reshape(())
        if output.shape != shape:
            raise InputError(f"step returned the shape {output.shape} for {name}, not {shape}")
        if output.dtype != dtype:
            raise InputError(f"step was given {dtype} and returned {output.dtype} for {name}")
        return output

    def _check_call(self, given: list[object], keywords: Mapping[str, object]) -> None:
        try:
            self._signature.bind(*given, **keywords)
        except TypeError as cause:
            call = ", ".join([self._usage, *(f"{name}=..." for name in keywords)])
            hints = (
                f"; {name} is handed only {when}"
                for name, when in _ONLY.items()
                if name in self.keywords and name not in keywords
            )
            raise InputError(
                f"the solver is called as step({call}): {cause}{''.join(hints)}"
            ) from None

    def staggering(self) -> str:
        """Which layers are handed over, if some lie between the times."""
        space, index = self.plan.space, self.plan.space.indices[0]
        if not any(space.site_of(u).halves[0] for u in self.fields):
            return ""
        layers = []
        for u in self.fields:
            k = self.plan.last_known(u)
            layers.append(f"{u} at {index}" + (f"{'+' if k > 0 else '-'}{abs(k)}" if k else ""))
        return f"with t at {index}, step is handed {' and '.join(layers)}"
