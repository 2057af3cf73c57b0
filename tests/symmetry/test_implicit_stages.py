"""Solutions of schemes whose stages no equation gives outright, and guarded quotients."""

import pytest
from helpers import decide, on_grid

OPERATORS = {
    "X(f)": "dt/2*(f[n,i+1,j] - 2*f + f[n,i-1,j])/dx^2",
    "Y(f)": "dt/2*(f[n,i,j+1] - 2*f + f[n,i,j-1])/dy^2",
    "w": "u[n+1/2,i,j]",
    "v": "u[n+1,i,j]",
}
PEACEMAN_RACHFORD = ["w - u = X(w) + Y(u)", "v - w = X(w) + Y(v)"]
ONE_BY_ONE = ["w - u = X(w) + X(u)", "v - w = Y(w) + Y(v)"]
FACTOR = "(1 - dt*(1 - cos({0}))/{1}^2)/(1 + dt*(1 - cos({0}))/{1}^2)"
MODE = f"({FACTOR.format('dx', 'dx')}*{FACTOR.format('2*dy', 'dy')})^n*sin(x)*sin(2*y)"


@pytest.mark.parametrize("scheme", [PEACEMAN_RACHFORD, ONE_BY_ONE])
@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        ("x^2 + 2*t", "proved"),
        ("x^2 + y^2 + 2*t", "refuted"),
        (MODE, "proved"),
        ("exp(-5*t)*sin(x)*sin(2*y)", "refuted"),
    ],
)
def test_a_solution_needs_only_some_values_of_the_stage(scheme, formula, verdict):
    case = on_grid(scheme, dimension=2, define=OPERATORS, solutions={"S": {"u": formula}})
    assert decide(case, "solution/S").verdict == verdict


def test_the_orbit_takes_the_stage_that_was_found():
    tables = {"solutions": {"S": {"u": "x^2 + 2*t"}}, "generators": {"V": "u*d_u"}}
    result = decide(on_grid(ONE_BY_ONE, dimension=2, define=OPERATORS, **tables), "orbit/S")
    assert (result.verdict, result.reason) == ("proved", "")


def test_a_stage_that_exists_but_is_not_found_refutes_nothing():
    solutions = {"S": {"u": "(x^2 + 2*t)*y + (y^2 + 2*t)*x^3 + 6*x*t*(y^2 + 2*t)"}}
    case = on_grid(ONE_BY_ONE, dimension=2, define=OPERATORS, solutions=solutions)
    assert decide(case, "solution/S").verdict != "refuted"


@pytest.mark.parametrize(("quotient", "verdict"), [("0", "proved"), ("q^2", "refuted")])
def test_a_discrete_gradient_is_reversible(quotient, verdict):
    gradient = f"(q[n+1]^4 - q^4)/(4*(q[n+1] - q)) + {quotient} if q[n+1] != q else q^3"
    case = on_grid(
        ["q[n+1] - q = dt*(p[n+1] + p)/2", "p[n+1] - p = -dt*G"],
        dimension=0,
        dependent="q p",
        define={"G": gradient},
        transformations={"back": {"reverse": ["n"], "t": "-t", "p": "-p"}},
    )
    assert decide(case, "transformation/back").verdict == verdict
