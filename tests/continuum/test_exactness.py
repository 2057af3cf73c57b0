"""An order of "exact", and series that hold only on some paths."""

import pytest
from helpers import decide, make, on_grid

STEPS = {"assume": ["h > 0"], "define": {"h": "x[n+1] - x"}, "parameters": ["a"]}
FORWARD, UPWIND = "(u[n+1,i] - u)/dt", "(u - u[n,i-1])/dx"


@pytest.mark.parametrize(
    ("scheme", "pde"),
    [
        ("u[n+1] = u*exp(a*h)", "u_x = a*u"),
        ("u[n+1] - u = h*u*u[n+1]", "u_x = u^2"),
        ("u[n+1] + u[n-1] = 2*cos(h)*u", "u_xx = -u"),
    ],
)
@pytest.mark.parametrize(("error", "verdict"), [("0", "proved"), ("h^30", "undecided")])
def test_an_exact_order_of_an_ordinary_equation(scheme, pde, error, verdict):
    equations = [f"{scheme} + {error}", "h = h[n-1]"]
    case = make(equations, pde={"E1": pde}, limit={"order": {"n": "exact"}}, **STEPS)
    assert decide(case, "order").verdict == verdict


@pytest.mark.parametrize(
    ("scheme", "pde"),
    [
        ("u[n+1,i] = u[n,i-1]", "u_t + u_x = 0"),
        ("u[n+1,i] + u[n-1,i] = u[n,i-1] + u[n,i+1]", "u_tt = u_xx"),
    ],
)
@pytest.mark.parametrize(("error", "verdict"), [("0", "proved"), ("dx^30*u", "undecided")])
def test_an_exact_order_along_characteristics(scheme, pde, error, verdict):
    order = {"n": "exact", "i": "exact"}
    case = on_grid([f"{scheme} + {error}", "dt = dx"], pde={"E1": pde}, limit={"order": order})
    assert decide(case, "order").verdict == verdict


def test_an_error_on_one_side_of_a_kink_is_seen():
    equations = ["u[n+1] = u*exp(h) + (abs(u) - u)*h^30", "h = h[n-1]"]
    case = make(equations, pde={"E1": "u_x = u"}, limit={"order": {"n": "exact"}}, **STEPS)
    assert "does not satisfy the scheme" in decide(case, "order").reason


def test_an_error_in_another_index_does_not_count_against_an_exact_order():
    case = on_grid([f"{FORWARD} = dx^2*u"], pde={"E1": "u_t = 0"}, limit={"order": {"n": "exact"}})
    assert decide(case, "order").verdict == "numeric"


@pytest.mark.parametrize(
    ("slope", "verdict"),
    [("exp(100*{})", "proved"), ("tanh(100*{})", "proved"), ("exp(10^12*{})", "undecided")],
)
def test_large_values_are_no_disagreement_with_the_series(slope, verdict):
    scheme, pde = f"(u[n+1] - u)/h = {slope.format('u[n+1]')}", f"u_x = {slope.format('u')}"
    result = decide(make([scheme], pde={"E1": pde}, limit={"order": {"n": 1}}, **STEPS), "order")
    assert result.verdict == verdict and "internal error" not in result.reason


def test_a_large_coefficient_in_an_exact_scheme():
    tables = {"pde": {"E1": "u_x = 10^40*u"}, "limit": {"order": {"n": "exact"}}}
    case = make(["u[n+1] = u*exp(10^40*h)", "h = h[n-1]"], **tables, **STEPS)
    assert decide(case, "order").verdict == "proved"


@pytest.mark.parametrize(
    "scheme",
    [
        f"{FORWARD} + {UPWIND} + dt*dx*u/(dt + dx^2) = 0",
        f"{FORWARD} + ({UPWIND} if dt < dx else (u[n,i+1] - u)/dx) = 0",
        "u[n+1,i] - u + min(dt/dx, 1)*(u - u[n,i-1]) = 0",
    ],
)
def test_a_scheme_that_compares_its_steps_says_so(scheme):
    result = decide(on_grid([scheme], pde={"E1": "u_t + u_x = 0"}), "limit")
    assert result.verdict == "undecided" and "compares the steps" in result.reason


@pytest.mark.parametrize(("power", "verdict"), [(1, "refuted"), (2, "proved")])
def test_a_pole_of_the_tangent_counts_as_one(power, verdict):
    scheme = f"(u[n+1] - u)/h = u + h^{power}*tan(pi/2 + h)"
    assert decide(make([scheme], pde={"E1": "u_x = u"}, **STEPS), "limit").verdict == verdict
