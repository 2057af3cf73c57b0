"""A part that recurs in a formula counts once against the limit on its size."""

import pytest
from helpers import on_grid, verdicts

from verifier.errors import InputError

STEP = "u[n+1,i] = u + R(u + R(u + R(u + R(u)/4)/3)/2)"
OPERATORS = {
    "P(f)": "f[n,i+1] - f",
    "M(f)": "f - f[n,i-1]",
    "R(f)": "dt*(Dx(f - Dxx(f)) - P(M(P(M(f)))))",
}


def test_runge_kutta_over_nested_operators_is_checked():
    case = on_grid(STEP, define=OPERATORS, conserved={"mass": "u"})
    assert case.residuals["E1"].size > 1_000_000
    assert verdicts(case, "conserved/mass") == "proved"


def test_beyond_that_the_cure_is_stages():
    with pytest.raises(InputError, match="make each stage a dependent variable"):
        on_grid("u[n+1,i] = R(R(R(R(R(R(R(u)))))))", define=OPERATORS)
