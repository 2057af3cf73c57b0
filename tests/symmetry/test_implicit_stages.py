"""Solutions of schemes whose stages no equation gives outright, modes, and guarded quotients."""

from cmath import phase

import pytest
from flint import arb
from helpers import decide, on_grid

from verifier.expressions.complex_powers import by_recurrence
from verifier.numeric.balls import Evaluator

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


@pytest.mark.parametrize(
    ("scheme", "factor", "verdict"),
    [
        ("u[n+1,i] = u - dt/dx*(u - u[n,i-1])", "1 - dt/dx*(1 - exp(-I*k*dx))", "proved"),
        ("u[n+1,i] = u - dt/dx*(u - u[n,i-1])", "1 - dt/dx*(1 - exp(I*k*dx))", "refuted"),
        ("u[n+1,i] = u - dt*Dx(u[n+1,i])", "1/(1 + I*dt*sin(k*dx)/dx)", "proved"),
    ],
)
def test_a_fourier_mode_with_a_complex_factor(scheme, factor, verdict):
    mode = {"u": f"({factor})^n*exp(I*k*x)", "parameters": ["k"]}
    case = on_grid(scheme, complex=["u"], solutions={"S": mode})
    assert decide(case, "solution/S").verdict == verdict


def test_the_recurrence_of_a_complex_power_holds_on_the_negative_axis_too():
    define = {"G": "re((a + I*b)^(n + 2)) + 3*im((a + I*b)^(n - 1))"}
    case = on_grid(dimension=0, complex=["u"], parameters=["a", "b"], define=define)
    general = by_recurrence(case.definitions["G"])
    for z in (2 + 1j, -2 + 0j, -1 - 3j):
        values = {"a": z.real, "b": z.imag, "n": 3, "(angle 0)": phase(z), "(angle 1)": phase(z)}
        at = Evaluator(64, lambda leaf, own=values: arb(own[str(leaf)]), {}, None)
        assert float(at(general)) == pytest.approx((z**5).real + 3 * (z**2).imag)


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
