"""Following a vector field with mpmath, by Gragg's midpoint rule and extrapolation.

mpmath's own `odefun` works at the precision times the degree of its Taylor series, which takes
seconds for each point at 50 digits and is out of reach at 1,000.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from mpmath import isfinite, mpf, workprec

State = list[Any]
_MOST_STEPS = 48
_LEAST_SHARE = Fraction(1, 4**4)


def integrate(
    speed: Callable[[State], State], start: State, time: Fraction, bits: int
) -> State | None:
    """The state after `time`, or None if the path cannot be followed that far."""
    with workprec(2 * bits):
        state, left, share = start, Fraction(1), Fraction(1)
        for _ in range(_MOST_STEPS):
            span = time * min(share, left)
            found = _extrapolated(speed, state, mpf(span.numerator) / span.denominator, bits)
            if found is None:
                share /= 4
            else:
                state, left, share = found, left - min(share, left), 2 * share
            if not left:
                return state
            if share < _LEAST_SHARE:
                break
    return None


def _midpoints(speed: Callable[[State], State], start: State, span: Any, steps: int) -> State:
    step = span / steps
    before, now = start, [z + step * v for z, v in zip(start, speed(start), strict=True)]
    for _ in range(steps - 1):
        before, now = now, [z + 2 * step * v for z, v in zip(before, speed(now), strict=True)]
    return now


def _extrapolated(
    speed: Callable[[State], State], start: State, span: Any, bits: int
) -> State | None:
    row: list[State] = []
    for level in range(1, bits // 6 + 8):
        new = [_midpoints(speed, start, span, 2 * level)]
        for back, old in enumerate(row, 1):
            ratio = mpf(level) ** 2 / (level - back) ** 2 - 1
            new.append([a + (a - b) / ratio for a, b in zip(new[-1], old, strict=True)])
        if not all(map(isfinite, new[-1])):
            return None
        if row:
            triples = zip(new[-1], row[-1], start, strict=True)
            error = max(abs(a - b) / (abs(a) + abs(z) or 1) for a, b, z in triples)
            if error < mpf(2) ** -bits:
                return new[-1]
            if error > mpf(2) ** (12 - 5 * level):  # too slow: a shorter step will do better
                return None
        row = new
    return None
