"""`run` against code written by hand. For a step, the time before the first is left out."""

import time
from functools import partial
from timeit import repeat

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import solve_banded
from scipy.sparse.linalg import spsolve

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


def explicit_insulated(u):
    new = np.empty_like(u)
    new[1:-1] = u[1:-1] + RATIO * (u[2:] - 2 * u[1:-1] + u[:-2])
    new[0], new[-1] = u[0] + 2 * RATIO * (u[1] - u[0]), 0
    return new


def implicit_insulated(u):
    band = np.empty((3, len(u) - 1))
    band[[0, 2]], band[1] = -RATIO, 1 + 2 * RATIO
    band[0, 1] *= 2
    new = np.zeros_like(u)
    new[:-1] = solve_banded((1, 1), band, u[:-1])
    return new


def by_hand(step, steps=100):
    u, stamps = np.sin(np.linspace(0, np.pi, POINTS + 1)), []
    for _ in range(steps):
        u = step(u)
        stamps.append(time.perf_counter())
    return np.median(np.diff(stamps))


def step_times(scheme, points=POINTS, steps=100, **data):
    stamps = []
    run = scheme.run(
        **data or {"exact": "exp(-pi^2*t)*sin(pi*x)", "ends": "0"},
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
    scheme = verifier.load(case)
    # After larger arrays the allocator keeps its memory, which speeds up both sides.
    larger = np.median(step_times(scheme, 4 * POINTS))
    ours, theirs = np.median(step_times(scheme)), by_hand(step)
    report(f"a step of {case} / one by hand", ours / theirs, at_most=2)
    report(f"{case}: 4 times the points", larger / ours)
    longer = step_times(scheme, steps=400)
    report(f"{case}: the last 100 of 400 steps / the first", sum(longer[-100:]) / sum(longer[:100]))


@pytest.mark.parametrize(("step", "n"), [(explicit_insulated, "n"), (implicit_insulated, "n+1")])
def test_a_step_with_the_ends_of_the_file(step, n, report):
    rod = verifier.Scheme(
        {
            "inner": f"(u[n+1,i] - u)/dt = (u[{n},i+1] - 2*u[{n},i] + u[{n},i-1])/dx^2",
            "left": "u[n,-1] = u[n,1]",
            "right": "u[n,N] = 0",
        },
        grid={"t": {"index": "n"}, "x": {"index": "i"}},
        range={"i": "0..N"},
        dependent=["u"],
    )
    exact = "exp(-pi^2*t/4)*cos(pi*x/2)"
    step_times(rod, 4 * POINTS, 10, exact=exact)
    ours, theirs = np.median(step_times(rod, exact=exact)), by_hand(step)
    report(
        f"a step of {step.__name__} with the file's ends / one by hand", ours / theirs, at_most=2
    )


def test_poissons_equation(report):
    count = 300
    inner = "(p[i+1,j] - 2*p + p[i-1,j])/dx^2 + (p[i,j+1] - 2*p + p[i,j-1])/dy^2 = sin(x*y)"
    sides = {"w": "p[0,j] = 0", "e": "p[N,j] = 0", "s": "p[i,0] = 0", "top": "p[i,M] = 0"}

    def ours():
        plate = verifier.Scheme(
            {"inner": inner} | sides,
            grid={"x": {"index": "i"}, "y": {"index": "j"}},
            range={"i": "0..N", "j": "0..M"},
            dependent=["p"],
        )
        return plate.run(range=["x=0..1", "y=0..1"], intervals=count).values["p"][1:-1, 1:-1]

    def theirs(ordering):
        x = np.arange(1, count) / count
        second = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (count - 1,) * 2) * count**2
        matrix, source = sparse.kronsum(second, second, "csc"), np.sin(np.outer(x, x))
        return spsolve(matrix, source.ravel(), ordering).reshape(source.shape)

    assert np.allclose(ours(), theirs("COLAMD"), rtol=0, atol=1e-12)
    seconds = min(repeat(ours, number=1, repeat=3))
    for ordering in ("COLAMD", "MMD_AT_PLUS_A"):
        by_scipy = min(repeat(partial(theirs, ordering), number=1, repeat=3))
        report(f"Poisson on 300 x 300 / spsolve with {ordering}", seconds / by_scipy, at_most=2)
