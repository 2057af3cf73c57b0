"""A pushed heat solution on a 100 x 100 patch, against a plain lambdified mpmath loop."""

import time
from dataclasses import replace

import mpmath
import sympy
from measuring import time_claims

import verifier
from verifier.loading.cases import load_case

SIDE, DIGITS = 100, 50
HEAT = verifier.load("heat/explicit")
START = {"t": "1 + m/200", "x": "n/20", "u": "2*x + 3"}


def _plain_loop(solution):
    m, n, x, t = sympy.symbols("m n x t")
    lattice = {x: solution.formulas["x"], t: solution.formulas["t"]}
    value = sympy.lambdify(
        (m, n), [*lattice.values(), solution.formulas["u"].subs(lattice)], "mpmath"
    )
    window = [(i, j) for i in (0, 1) for j in (-1, 0, 1)]
    symbols = [sympy.IndexedBase(name)[m + i, n + j] for i, j in window for name in "xtu"]
    residuals = sympy.lambdify(symbols, list(HEAT.equations.values()), "mpmath")
    began = time.perf_counter()
    with mpmath.workdps(DIGITS):
        values = {
            (i, j): value(mpmath.mpf(i), mpmath.mpf(j))
            for i in range(SIDE + 1)
            for j in range(-1, SIDE + 1)
        }
        largest = max(
            abs(residual)
            for a in range(SIDE)
            for b in range(SIDE)
            for residual in residuals(*(v for i, j in window for v in values[a + i, b + j]))
        )
    assert largest < 1e-30
    return time.perf_counter() - began


def test_patch(benchmark, report):
    solution = (
        HEAT.generator("V5")
        .flow("1/3")
        .then(HEAT.generator("V6").flow("-1/4"))(HEAT.solution(START))
    )

    def read():
        return replace(load_case("heat/explicit"), solutions={"linear": solution._solution})

    ours = time_claims(benchmark, read, "solution/linear", rounds=3, digits=DIGITS, patch=SIDE)
    report(
        "a 100 x 100 patch, over a lambdified mpmath loop", ours / _plain_loop(solution), at_most=2
    )
