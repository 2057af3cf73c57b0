"""Refusing a run whose arrays cannot fit in memory, before any of them is made."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, prod

from verifier.errors import InputError

_FLOAT_BYTES, _LAYER_BYTES = 8, 200
"""The second is what Python needs to hold the arrays of one layer."""
_LAYERS_IN_USE = 5
"""An explicit step holds the new layer, the old one, and those before it that are checked."""


@dataclass(frozen=True)
class Room:
    size: float = inf
    """In bytes."""
    name: str = ""
    keeps_layers: bool = False
    halvings: int = 0
    """Of the step in space, in the runs that are still to come."""

    def require(self, case: str, intervals: Sequence[int], variables: int) -> None:
        """`intervals` has time first. The counts err low, so that nothing that fits is refused."""
        steps, *in_space = intervals
        finest = prod(count * 2**self.halvings for count in in_space)
        layers = min(_LAYERS_IN_USE, steps + 1)
        cure = "use fewer --intervals" + (", or a smaller --refine" if self.halvings else "")
        needs = {
            f"{finest:,} points need": (finest * variables * layers * _FLOAT_BYTES, cure),
        }
        if self.keeps_layers:
            # Each value is held twice while the layers are stacked, and each position once.
            layer = prod(in_space) * (2 * variables + len(in_space)) * _FLOAT_BYTES + _LAYER_BYTES
            cure = "use fewer --steps" + (", or leave out --keep" if in_space else "")
            needs[f"keeping {steps + 1:,} layers needs"] = (steps + 1) * layer, cure
        for what, (size, cure) in needs.items():
            if size > self.size:
                cause = f"{what} at least {size / 2**20:,.0f} MB, which is more than {self.name}"
                raise InputError(f"{case}: {cause}; {cure}")
