"""Where the data for a solver lie. A coefficient, a branch or an assumption may need any of it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

_ATTEMPTS = 300
Choice = TypeVar("Choice")


class Axes(NamedTuple):
    """Short binary fractions, which are exact in float32, and odd ones, which miss x = 1/2."""

    scale: float
    """Of the step in space. The step in time goes with its square."""
    first_node: float
    time: float


class Span(NamedTuple):
    low: float
    high: float


class Frame(NamedTuple):
    axes: Axes
    spans: Sequence[Span]
    """For each variable."""
    is_uneven: bool


_POSITIVE, _SIGNED, _FRACTION = Span(0.5, 1.5), Span(-1, 1.5), Span(0.125, 0.875)
_USUAL = [
    (Axes(1, 1, 1), _POSITIVE),
    (Axes(1, -641 / 128, 17 / 128), _POSITIVE),
    (Axes(1, 1, 1), _SIGNED),
    (Axes(1 / 16, 33 / 2048, 1 / 64), _FRACTION),
    (Axes(1, 17 / 128, 385 / 128), _POSITIVE),
    (Axes(1 / 16, -769 / 2048, 1 / 64), _SIGNED),
]
_AXES = [
    *dict.fromkeys(axes for axes, _ in _USUAL),
    Axes(1 / 16, 2081 / 2048, 1 / 64),
    Axes(1 / 16, 33 / 2048, 129 / 128),
    Axes(1 / 64, 129 / 8192, 1 / 256),
    Axes(1, -2305 / 128, 1),
    Axes(1, 1, -257 / 128),
]
_SPANS = [_POSITIVE, _SIGNED, _FRACTION, Span(-0.875, -0.125), Span(1 / 32, 0.25), Span(2.5, 5)]


def frames(random: np.random.Generator, variables: int) -> Iterator[Frame]:
    """The usual ones, each on an even and an uneven lattice, then others for a narrow domain."""

    def one_of(choices: Sequence[Choice]) -> Choice:
        return choices[int(random.integers(len(choices)))]

    for turn in (0, 1):
        for k, (axes, span) in enumerate(_USUAL):
            yield Frame(axes, [span] * variables, (k + turn) % 2 == 1)
    for k in range(_ATTEMPTS):
        yield Frame(one_of(_AXES), [one_of(_SPANS) for _ in range(variables)], k % 4 == 3)
