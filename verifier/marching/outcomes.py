"""What one run gives, and how two runs are compared."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from verifier.marching.arrays import Array, Floats, Values
from verifier.marching.plans import Nodes, RunPlan
from verifier.parsing.declarations import scope_of

_ROUND_OFF = 1e-12
_DEGREE = 7
"""Of the spline that gives cell values on a coarser lattice. Its error is of order 8."""


@dataclass
class Marched:
    last: dict[str, Array]
    """Every variable on the last layer that was reached."""
    kept: list[dict[str, Array]] = field(default_factory=list)
    error: float | None = None
    reason: str = ""
    drift: dict[str, float] = field(default_factory=dict)
    smallest_step: float | None = None
    size: float = 0
    """The root mean square of the largest layer."""
    seems_unstable: bool = False


def joined(plan: RunPlan, values: Mapping[str, Floats]) -> dict[str, Values]:
    """The values, with the two parts of each complex variable as one array."""
    return _with_parts_joined(plan, {name: np.array(own) for name, own in values.items()})


def _with_parts_joined(plan: RunPlan, found: dict[str, Values]) -> dict[str, Values]:
    for name, (real, imaginary) in scope_of(plan.given).pairs.items():
        for order in range(plan.newest.get(real, 0) + 1):
            rate = f"_{plan.time * order}" if order else ""
            if real + rate in found and imaginary + rate in found:
                found[name + rate] = found.pop(real + rate) + 1j * found.pop(imaginary + rate)
    return found


def stacked(plan: RunPlan, kept: list[dict[str, Array]]) -> dict[str, Values]:
    """Every layer along a first axis. `kept` is emptied, so that its memory is given back."""
    if not kept:
        return {}
    found = {name: np.stack([layer[name] for layer in kept]) for name in kept[0]}
    kept.clear()
    return _with_parts_joined(plan, dict(found))


def largest_value(plan: RunPlan, values: Mapping[str, Floats]) -> float:
    return float(np.max([np.abs(own).max() for own in joined(plan, values).values()]))


def places_note(name: str, axes: Sequence[str], offsets: Sequence[Fraction]) -> Iterator[str]:
    pairs = zip(axes, offsets, strict=True)
    if places := [f"{x} {'+' if k > 0 else '-'} {abs(k)} step" for x, k in pairs if k]:
        yield f"the values of {name} lie at {', '.join(places)}"


def overruled_notes(layers: Sequence[tuple[str, Array, Array]]) -> Iterator[str]:
    """Each layer has its name, its data, and what the equations made of them."""
    gaps: dict[str, float] = {}
    for name, data, taken in layers:
        size = np.abs(taken).max()
        if not (gap := float(np.abs(taken - data).max())) <= _ROUND_OFF * size:
            gaps[name] = max(gap, gaps.get(name, 0))
    for name, gap in gaps.items():
        by = f" by up to {gap:.2g}" if np.isfinite(gap) and gap else ""
        yield f"the first values of {name} do not meet the end equations, which overrule them{by}"


def change_between(plan: RunPlan, coarse: Marched, fine: Marched) -> float | None:
    """The largest difference at the points of a run and of one with twice its intervals.

    Values that lie at different times in the two runs are left out.
    """
    if coarse.reason or fine.reason or (plan.nodes is Nodes.PLACED and not plan.positions):
        return None
    changes: dict[str, Floats] = {}
    for name in (u for u in coarse.last if u in plan.space.dependent):
        halves, values = plan.space.site_of(name).halves, fine.last[name]
        if not plan.is_at_the_time(name):
            continue
        for axis, is_half in enumerate(halves[1:]):
            values = _coarsened(values, axis, is_half)
        if values.shape == coarse.last[name].shape:
            changes[name] = values - coarse.last[name]
    return largest_value(plan, changes) if changes else None


def _coarsened(values: Array, axis: int, is_half: bool) -> Array:
    count = values.shape[axis]
    if not is_half:
        return values.take(range(0, count, 2), axis)
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(np.arange(count), values, min(_DEGREE, count - 1), axis=axis)
    return np.asarray(spline(np.arange(0.5, count - 1, 2)))
