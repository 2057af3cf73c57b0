import pytest
from helpers import YEE, decide, on_grid

ODE = {"dimension": 0, "functions": ["f"], "pde": "u' = f(u)"}
GAUSS = [
    "p = f(u + dt*(p/4 + (1/4 - sqrt(3)/6)*q))",
    "q = f(u + dt*((1/4 + sqrt(3)/6)*p + q/4))",
    "u[n+1] = u + dt*(p + q)/2",
]
HALF_IMPLICIT = ["(w - u)/(dt/2) = Dxx(w)", "u[n+1,i] = u + dt*Dxx(w)"]
VERLET = [
    "v[n+1/2] = v - dt/2*sin(u)",
    "u[n+1] = u + dt*v[n+1/2]",
    "v[n+1] = v[n+1/2] - dt/2*sin(u[n+1])",
]


@pytest.mark.parametrize(
    ("equations", "tables", "order"),
    [
        (["u[n+1/2] = u + dt/2*f(u)", "u[n+1] = u + dt*f(u[n+1/2])"], ODE, {"n": 2}),
        (["u[n+1/2] = u + dt/3*f(u)", "u[n+1] = u + dt*f(u[n+1/2])"], ODE, {"n": 1}),
        (["u[n+1/2] = u + dt/2*f(u[n+1/2])", "u[n+1] = u + dt*f(u[n+1/2])"], ODE, {"n": 2}),
        (GAUSS, ODE | {"dependent": "u p q"}, {"n": 4}),
        ([e.replace("sqrt(3)", "2") for e in GAUSS], ODE | {"dependent": "u p q"}, {"n": 2}),
        (VERLET, {"dimension": 0, "dependent": "u v", "pde": ["u' = v", "v' = -sin(u)"]}, {"n": 2}),
        (HALF_IMPLICIT, {"dependent": "u w", "pde": "u_t = u_xx"}, {"n": 2, "i": 2}),
        (YEE, {"dependent": "E H", "pde": ["H_t = E_x", "E_t = H_x"]}, {"n": 2, "i": 2}),
    ],
)
def test_the_order_is_that_of_the_whole_step(equations, tables, order):
    result = decide(on_grid(equations, limit={"order": order}, **tables), "order")
    assert result.verdict == "proved"
    higher = order | {"n": order["n"] + 1}
    assert (
        decide(on_grid(equations, limit={"order": higher}, **tables), "order").verdict == "refuted"
    )


def test_a_wrong_limit_with_an_implicit_stage_is_refuted():
    case = on_grid(HALF_IMPLICIT, dependent="u w", pde="u_t = 2*u_xx")
    assert decide(case, "limit").verdict == "refuted"


@pytest.mark.parametrize(
    ("equations", "uneven", "cause"),
    [
        (HALF_IMPLICIT, "x", "equal steps in x"),
        (["Dxx(w) = Dx(u)", "u[n+1,i] = u + dt*Dxx(w)"], "", "does not mention w"),
    ],
)
def test_a_stage_that_cannot_be_eliminated(equations, uneven, cause):
    result = decide(on_grid(equations, dependent="u w", uneven=uneven, pde="u_t = u_xx"), "limit")
    assert result.verdict == "undecided" and cause in result.reason


def test_a_stage_leaves_its_domain_behind():
    equations = ["w = sqrt(a)*u", "u[n+1] = u + dt*abs(a)*u"]
    case = on_grid(equations, dimension=0, dependent="u w", parameters=["a"], pde="u' = a*u")
    assert decide(case, "limit").verdict == "proved"
