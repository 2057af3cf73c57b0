"""A factor or a pivot that is 0 for one value of a parameter, or on a whole interval."""

import pytest
from helpers import decide, make

EULER = "((u[n+1] - u)/h - u)"


def limit(equation, *assume):
    tables = {"define": {"h": "x[n+1] - x"}, "parameters": ["a"], "pde": "u_x = u"}
    return decide(make([equation], assume=["h > 0", *assume], **tables), "limit")


@pytest.mark.parametrize(
    "factor",
    [
        "exp(a*x) - exp(2*x)",
        "x^a - x^2",
        "x^a - x",
        "sin(a*x) - sin(2*x)",
        "log(x + a) - log(x + 2)",
        "sqrt(x + a) - sqrt(x + 2)",
        "sqrt(max(x - 50, 0))",
        "tanh(max(50 - x, 0))",
        "sqrt(x + 2*sqrt(x - 1)) + sqrt(x - 2*sqrt(x - 1)) - 2",
        "atan(x) + atan(1/x) - pi/2",
    ],
)
def test_a_factor_that_may_stay_zero(factor):
    result = limit(f"({factor})*{EULER} = h", "x > 0")
    assert result.verdict == ("refuted" if "max" in factor else "undecided")
    assert "internal" not in result.reason


@pytest.mark.parametrize("factor", ["exp(a*x)", "x^a + x^2", "x^2 - 2", "sin(x) - x"])
def test_a_factor_whose_zeros_are_thin(factor):
    assert limit(f"({factor})*{EULER} = h", "x > 0").verdict == "proved"


@pytest.mark.parametrize(
    ("pivot", "verdict"), [("sqrt(max(u, 0))", "refuted"), ("(exp(a*u) - exp(2*u))^2", "undecided")]
)
def test_a_pivot_that_may_stay_zero(pivot, verdict):
    assert limit(f"{EULER} = where({pivot} > h, 0, 1)").verdict == verdict
