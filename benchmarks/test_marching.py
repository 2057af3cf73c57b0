"""A step of `run` against one written by hand. The time before the first step is left out."""

import time

import numpy as np
import pytest
from scipy.linalg import solve_banded

import verifier

POINTS, RATIO = 100_000, 0.25


def explicit(u):
    new = np.empty_like(u)
    new[1:-1] = u[1:-1] + RATIO * (u[2:] - 2 * u[1:-1] + u[:-2])
    new[[0, -1]] = 0
    return new


def implicit(u):
    band = np.empty((3, len(u) - 2))
    band[[0, 2]], band[1] = -RATIO, 1 + 2 * RATIO
    new = np.zeros_like(u)
    new[1:-1] = solve_banded((1, 1), band, u[1:-1])
    return new


def by_hand(step, steps=100):
    u, stamps = np.sin(np.linspace(0, np.pi, POINTS + 1)), []
    for _ in range(steps):
        u = step(u)
        stamps.append(time.perf_counter())
    return np.median(np.diff(stamps))


def step_times(case, points=POINTS, steps=100):
    stamps = []
    run = verifier.load(case).run(
        exact="exp(-pi^2*t)*sin(pi*x)",
        ends="0",
        range=["x=0..1", f"t=0..{steps}/(4*{points}^2)"],
        intervals=points,
        steps=steps,
        progress=lambda done, total: stamps.append(time.perf_counter()),
    )
    assert run.error < 1 / points**2
    return np.diff(stamps)


@pytest.mark.parametrize("step", [explicit, implicit])
def test_a_step(step, report):
    case = f"heat/standard-{step.__name__}"
    # After larger arrays the allocator keeps its memory, which speeds up both sides.
    larger = np.median(step_times(case, 4 * POINTS))
    ours, theirs = np.median(step_times(case)), by_hand(step)
    report(f"a step of {case} / one by hand", ours / theirs, at_most=2)
    report(f"{case}: 4 times the points", larger / ours)
    longer = step_times(case, steps=400)
    report(f"{case}: the last 100 of 400 steps / the first", sum(longer[-100:]) / sum(longer[:100]))
