"""An order of "exact", and series that hold only on some paths."""

from fractions import Fraction
from math import comb, factorial, perm

import pytest
import sympy
from helpers import YEE, decide, make, on_grid

from verifier.loading.cases import load_case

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
@pytest.mark.parametrize(
    ("error", "verdict"), [("0", "proved"), ("h^30", "refuted"), ("h^50", "undecided")]
)
def test_an_exact_order_of_an_ordinary_equation(scheme, pde, error, verdict):
    equations = [f"{scheme} + {error}", "h = h[n-1]"]
    case = make(equations, pde={"E1": pde}, limit={"order": {"n": "exact"}}, **STEPS)
    assert decide(case, "order").verdict == verdict


@pytest.mark.parametrize(
    ("scheme", "pde"),
    [
        ("u[n+1,i] = u[n,i-1]", "u_t + u_x = 0"),
        ("u[n+1,i] = exp(-dt)*u[n,i-1]", "u_t + u_x = -u"),
        ("u[n+1,i] + u[n-1,i] = u[n,i-1] + u[n,i+1]", "u_tt = u_xx"),
    ],
)
@pytest.mark.parametrize(("error", "verdict"), [("0", "proved"), ("dx^50*u", "undecided")])
def test_an_exact_order_along_characteristics(scheme, pde, error, verdict):
    order = {"n": "exact", "i": "exact"}
    case = on_grid([f"{scheme} + {error}", "dt = dx"], pde={"E1": pde}, limit={"order": order})
    assert decide(case, "order").verdict == verdict


@pytest.mark.parametrize(("error", "verdict"), [("0", "proved"), ("h^50", "undecided")])
def test_an_explicit_step_may_be_the_flow_itself(error, verdict):
    tables = {"pde": "u_x = G'(x)", "functions": ["G"], "limit": {"order": {"n": "exact"}}}
    case = make([f"u[n+1] = u + G(x[n+1]) - G(x) + {error}"], **tables, **STEPS)
    assert decide(case, "order").verdict == verdict


@pytest.mark.parametrize("scheme", ["u[n+1,i] = exp(-dt)*u[n,i+1]", "u[n+1,i] = exp(-dt)*u"])
def test_points_off_the_characteristic_are_not_taken_for_points_on_it(scheme):
    order = {"n": "exact", "i": "exact"}
    scheme = f"u[n+1,i] = exp(-dt)*u[n,i-1] + dt^30*({scheme.replace('=', '-')})"
    case = on_grid([scheme, "dt = dx"], pde="u_t + u_x = -u", limit={"order": order})
    assert decide(case, "order").verdict == "undecided"


def test_an_error_on_one_side_of_a_kink_is_seen():
    equations = ["u[n+1] = u*exp(h) + (abs(u) - u)*h^50", "h = h[n-1]"]
    case = make(equations, pde={"E1": "u_x = u"}, limit={"order": {"n": "exact"}}, **STEPS)
    assert "does not satisfy the scheme" in decide(case, "order").reason


def test_an_error_in_another_index_does_not_count_against_an_exact_order():
    case = on_grid([f"{FORWARD} = dx^2*u"], pde={"E1": "u_t = 0"}, limit={"order": {"n": "exact"}})
    assert decide(case, "order").verdict == "proved"


def _pade(degree):
    """The diagonal approximant of exp(h), which has twice its degree as its order."""
    weights = [Fraction(comb(degree, k), perm(2 * degree, k)) for k in range(degree + 1)]
    new, old = (" + ".join(f"{w}*({h})^{k}" for k, w in enumerate(weights)) for h in ("-h", "h"))
    return [f"({new})*u[n+1] = ({old})*u", "h = h[n-1]"]


@pytest.mark.parametrize("degree", [5, 6, 8])
@pytest.mark.parametrize("miss", [0, 1, -1, "exact"])
def test_an_order_beyond_the_first_terms_is_found(degree, miss):
    claimed = miss if miss == "exact" else 2 * degree + miss
    case = make(_pade(degree), pde="u_x = u", limit={"order": {"n": claimed}}, **STEPS)
    result = decide(case, "order")
    assert result.verdict == ("refuted" if miss else "proved")
    assert result.details["order"] == {"n": 2 * degree}


def test_five_gauss_points_are_not_exact():
    nodes = {f"w{k}": f"sqrt(5 + ({k - 2})*2*sqrt(10/7))/6" for k in (1, 3)}
    pairs = " + ".join(
        f"(322 - ({k - 2})*13*sqrt(70))/1800*(g(x + h/2 + h*w{k}) + g(x + h/2 - h*w{k}))"
        for k in (1, 3)
    )
    tables = STEPS | {"define": STEPS["define"] | nodes, "limit": {"order": {"n": "exact"}}}
    scheme = f"u[n+1] = u + h*(64/225*g(x + h/2) + {pairs})"
    result = decide(make([scheme], pde="u_x = g(x)", functions=["g"], **tables), "order")
    assert (result.verdict, result.details["order"]) == ("refuted", {"n": 10})


@pytest.mark.parametrize(
    ("claimed", "verdict", "order"),
    [("exact", "undecided", "at least 13"), (14, "refuted", "at least 15"), (16, "proved", 16)],
)
def test_a_series_that_ends_gives_a_lower_bound(claimed, verdict, order):
    """Airy's equation has no closed form, and the scheme is its Taylor series."""
    terms = ["u", "v"]
    for _ in range(16):
        last = sympy.sympify(terms[-1])
        x, u, v = sympy.symbols("x u v")
        terms.append(str(sympy.expand(last.diff(x) + last.diff(u) * v + last.diff(v) * x * u)))
    series = (
        " + ".join(f"({terms[k + j]})*h^{k}/{factorial(k)}" for k in range(17)) for j in (0, 1)
    )
    scheme = [f"{name}[n+1] = {right}" for name, right in zip("uv", series, strict=True)]
    tables = {"dependent": ["u", "v"], "limit": {"order": {"n": claimed}}}
    case = make(scheme, pde=["u_x = v", "v_x = x*u"], **tables, **STEPS)
    result = decide(case, "order")
    assert (result.verdict, result.details["order"]) == (verdict, {"n": order})
    assert decide(case, "limit").details["order"] == {"n": "at least 13"}


AVERAGED = "(u[n+1,i+1] + u[n+1,i-1] - u[n,i+1] - u[n,i-1])/dt = u[n,i+1] + u[n,i-1]"


@pytest.mark.parametrize(
    ("scheme", "pde", "order"),
    [
        (f"{FORWARD} = u^2", "u_t = u^2", {"n": 1, "i": "exact"}),
        (AVERAGED, "u_t = u", {"n": 1, "i": "exact"}),
        ("u[n+1,i] = exp(dt)*u + dt*dx^2*u", "u_t = u", {"n": "exact", "i": 2}),
        ("u[n+1,i] = exp(dt)*u + dt*dx*u", "u_t = u", {"n": "exact"}),
    ],
)
def test_an_order_that_is_exact_in_one_index(scheme, pde, order):
    result = decide(on_grid([scheme], pde=pde, limit={"order": order}), "order")
    assert result.verdict == "proved" and order.items() <= result.details["order"].items()
    late = "dx^50*dt*u" if order.get("i") == "exact" else "dt^50*u"
    result = decide(on_grid([f"{scheme} + {late}"], pde=pde, limit={"order": order}), "order")
    is_bounded = order.get("i") == "exact" and "/dt" in scheme  # Then the term is O(dt).
    assert result.verdict == ("proved" if is_bounded else "undecided")


@pytest.mark.parametrize("scheme", [f"{FORWARD} = u + dx^50*u", f"{AVERAGED} + dx^50*u"])
def test_a_late_term_in_the_exact_index_is_not_overlooked(scheme):
    case = on_grid([scheme], pde="u_t = u", limit={"order": {"n": 1, "i": "exact"}})
    assert decide(case, "order").verdict == "undecided"
    assert decide(case, "limit").details["order"]["i"].startswith("at least")


@pytest.mark.parametrize("name", ["hopf/characteristics", "heat/expansion-40", "heat/expansion-44"])
def test_exact_schemes_on_moving_lattices_are_proved_to_be(name):
    assert set(decide(load_case(name), "limit").details["order"].values()) == {"exact"}


@pytest.mark.parametrize(
    "scheme",
    [{"E1": "u[m+1,n] = u + tau^20"}, {"E3": "sigma = tau*u + tau^20"}],
    ids=["value", "node"],
)
def test_a_node_that_leaves_its_characteristic_is_not_exact(scheme):
    case = make(include=["hopf/characteristics"], scheme=scheme)
    assert decide(case, "limit").details["order"]["m"] == "at least 13"


@pytest.mark.parametrize(("error", "verdict"), [("0", "proved"), ("dx^50*E", "undecided")])
def test_a_system_is_exact_at_its_magic_step(error, verdict):
    tables = {"pde": ["H_t = E_x", "E_t = H_x"], "limit": {"order": {"n": "exact", "i": "exact"}}}
    case = on_grid([YEE[0], f"{YEE[1]} + {error}", "dt = dx"], dependent="E H", **tables)
    assert decide(case, "order").verdict == verdict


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
