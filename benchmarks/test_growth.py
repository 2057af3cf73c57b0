"""How the cost grows with the stencil, the dimension and the digits."""

from math import comb

import pytest
from measuring import time_claims

from verifier.api.python_cases import case_from_python
from verifier.loading.cases import load_case

_FIRST = {}


def _growth(series, seconds):
    return seconds / _FIRST.setdefault(series, seconds)


def _wide_heat_scheme(points):
    """The central second difference of the highest order that the points allow."""
    reach = points // 2
    weights = {
        k: f"{2 * (-1) ** (k + 1) * comb(2 * reach, reach - k)}/{k * k * comb(2 * reach, reach)}"
        for k in range(1, reach + 1)
    }
    second = " + ".join(
        f"({weight})*(u[m,n+{k}] - 2*u + u[m,n-{k}])" for k, weight in weights.items()
    )
    return case_from_python(
        [f"(u[m+1,n] - u)/tau = ({second})/hp^2", "Tp = 0", "hp = hm", "sigma = 0"],
        {"include": ["heat"]},
    )


@pytest.mark.parametrize("points", [5, 11, 21, 51])
def test_stencil(benchmark, report, points):
    seconds = time_claims(benchmark, lambda: _wide_heat_scheme(points), "generator/")
    report(
        f"six generators on {points} points, over 5 points", _growth("stencil", seconds), at_most=30
    )


@pytest.mark.parametrize("name", ["crank-nicolson", "five-point-2d", "seven-point-3d"])
def test_dimension(benchmark, report, name):
    seconds = time_claims(benchmark, lambda: load_case(f"diffusion/{name}"), "generator/")
    report(f"generators of diffusion/{name}, over 1+1 dimensions", _growth("dimension", seconds))


@pytest.mark.parametrize("digits", [50, 150, 500])
def test_digits(benchmark, report, digits):
    seconds = time_claims(
        benchmark,
        lambda: load_case("heat/explicit"),
        "solution/fundamental",
        digits=digits,
        patch=20,
    )
    report(f"a 20 x 20 patch at {digits} digits, over 50 digits", _growth("digits", seconds))
