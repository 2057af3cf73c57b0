"""The continuous limit, its orders, and what is said when there is none."""

import pytest
from helpers import decide, make

from verifier.loading.cases import load_case

GRID = {"include": ["grid"], "dependent": ["u"]}
MOVING = {"include": ["lattice"], "dependent": ["u"]}
STEPS = {"define": {"h": "x[n+1] - x"}, "assume": ["h > 0"]}
HEAT = "(u[m+1,n] - u)/tau - (u[m,n+1] - 2*u + u[m,n-1])/h^2"
PLANE = {"indices": ["m", "n"], "independent": ["x", "t"], "dependent": ["u"]}
FIXED = ["x[m,n+1] = x + h", "x[m+1,n] = x", "t[m+1,n] = t + tau", "t[m,n+1] = t"]

ORDERS = {
    "multiplied by steps": (f"tau*h^3*({HEAT})", "u_t = u_xx", GRID, (1, 2)),
    "divided by a sum of steps": (f"({HEAT})/(tau + h^2)", "u_t = u_xx", GRID, (1, 2)),
    "multiplied by a sum of steps": (f"({HEAT})*(tau + h^2)", "u_t = u_xx", GRID, (1, 2)),
    "multiplied by a function": (f"({HEAT})*exp(u + x)", "2*u_xx = 2*u_t", GRID, (1, 2)),
    "steps as parameters": (
        [HEAT, *FIXED],
        "u_t = u_xx",
        PLANE | {"parameters": ["h", "tau"]},
        (1, 2),
    ),
    "positions from indices": (
        [HEAT, "x = h*n", "t = tau*m"],
        "u_t = u_xx",
        PLANE | {"parameters": ["h", "tau"], "assume": ["h > 0", "tau > 0"]},
        (1, 2),
    ),
    "tied steps": (
        [HEAT, "tau = r*h^2"],
        "u_t = u_xx",
        GRID | {"parameters": ["r"], "assume": ["r > 0"]},
        (1, 2),
    ),
    "a stability condition": (HEAT, "u_t = u_xx", GRID | {"assume": ["tau < h^2/2"]}, (1, 2)),
    "Lax-Friedrichs at a fixed Courant number": (
        ["u[m+1,n] = (u[m,n+1] + u[m,n-1])/2 - tau/h*(u[m,n+1] - u[m,n-1])/2", "tau = h/2"],
        "u_t + u_x = 0",
        GRID,
        (1, 1),
    ),
    "an arbitrary source": (
        f"{HEAT} = f(u, x)",
        "u_t = u_xx + f(u, x)",
        GRID | {"functions": ["f"]},
        (1, 2),
    ),
    "a variable coefficient": (
        "(u[m+1,n] - u)/tau = x*(u[m,n+1] - u[m,n-1])/(2*h)",
        "u_t = x*u_x",
        GRID,
        (1, 2),
    ),
    "a root of a step": (f"{HEAT} + sqrt(tau)*u", "u_t = u_xx", GRID, (0.5, 2)),
    "an absolute value": (
        "(u[m+1,n] - u)/tau + abs(u)*(u - u[m,n-1])/h",
        "u_t + abs(u)*u_x = 0",
        GRID,
        (1, 1),
    ),
    "not solved for a derivative": (
        "((u[m+1,n] - u)/tau)^2 + ((u[m,n+1] - u[m,n-1])/(2*h))^2 = 1",
        "u_t^2 + u_x^2 = 1",
        GRID,
        (1, 2),
    ),
    "a lattice that is not uniform": (
        [
            "(u[m+1,n] - u)/tau = 2*((u[m,n+1] - u)/hp - (u - u[m,n-1])/hm)/(hp + hm)",
            "Tp = 0",
            "sigma = 0",
        ],
        "u_t = u_xx",
        MOVING,
        (1, 2),
    ),
    "an adaptive lattice": (
        [
            "(u[m+1,n] - u)/tau - sigma/tau*(u[m,n+1] - u[m,n-1])/(hp + hm)"
            " = 2*((u[m,n+1] - u)/hp - (u - u[m,n-1])/hm)/(hp + hm)",
            "Tp = 0",
            "hp*(u[m,n+1] + u) = hm*(u + u[m,n-1])",
        ],
        "u_t = u_xx",
        MOVING | {"assume": ["u > 0"]},
        (1, 2),
    ),
    "the trapezoidal rule": (
        ["(u[n+1] - u)/h = (sin(u) + sin(u[n+1]))/2"],
        "u_x = sin(u)",
        STEPS,
        (2,),
    ),
    "Numerov's method": (
        ["u[n+1] - 2*u + u[n-1] = -h^2*(u[n+1]^3 + 10*u^3 + u[n-1]^3)/12", "h = h[n-1]"],
        "u_xx + u^3 = 0",
        STEPS,
        (4,),
    ),
    "the classical Runge-Kutta method": (
        "u[n+1] = u + h*(k1 + 2*k2 + 2*k3 + k4)/6",
        "u_x = u^2 + x",
        {
            "define": {
                "h": "x[n+1] - x",
                "k1": "u^2 + x",
                "k2": "(u + h*k1/2)^2 + x + h/2",
                "k3": "(u + h*k2/2)^2 + x + h/2",
                "k4": "(u + h*k3)^2 + x + h",
            }
        },
        (4,),
    ),
    "a backward step": ("(u - u[n-1])/(x - x[n-1]) = u", "u_x = u", {}, (1,)),
    "a stencil away from the base point": (
        "(u[n+2] - u[n+1])/(x[n+2] - x[n+1]) = u[n+1]",
        "u_x = u",
        {},
        (1,),
    ),
    "a lattice of fixed cross ratio": (
        ["(u[n+1] - u)/h = u", "(x[n+2] - x)*(x[n+1] - x[n-1]) = 4*h[n+1]*h[n-1]"],
        "u_x = u",
        STEPS,
        (1,),
    ),
    "a q-lattice": (
        ["(u[n+1] - u)/((q - 1)*x) = u", "x[n+1] = q*x"],
        "u_x = u",
        {"parameters": ["q"], "assume": ["x > 0", "q > 1"]},
        (1,),
    ),
    "the nine-point Laplacian": (
        [
            "4*(u[m+1,n] + u[m-1,n] + u[m,n+1] + u[m,n-1]) - 20*u"
            " + u[m+1,n+1] + u[m-1,n+1] + u[m+1,n-1] + u[m-1,n-1] = 0",
            "tau = h",
        ],
        "u_xx + u_tt = 0",
        GRID,
        (6, 6),
    ),
    "a gas whose lattice carries its mass": (
        [
            "r[m+1,n]*hpH = r*hp",
            "(u[m+1,n] - u)/tau + 2*(r - r[m,n-1])/(hp + hm) = 0",
            "sigma = tau*u",
            "Tp = 0",
        ],
        ["r_t + diff(r*u, x) = 0", "u_t + u*u_x + r_x = 0"],
        MOVING | {"dependent": ["r", "u"]},
        (1, 1),
    ),
    "exact": ("u[n+1] = u*exp(h)", "u_x = u", STEPS, ("exact",)),
}
REFUTED = {
    "a wrong coefficient": (HEAT, "u_t = 2*u_xx", GRID, "tends to"),
    "a tiny wrong term": (f"{HEAT} + 1e-80*u", "u_t = u_xx", GRID, "tends to"),
    "a missing step": (
        "(u[m+1,n] - u)/tau = (u[m,n+1] - 2*u + u[m,n-1])/h^3",
        "u_t = u_xx",
        GRID,
        "diverges",
    ),
    "a divergent term": (f"{HEAT} + u/h", "u_t = u_xx", GRID, "u/h diverges"),
    "a late conditional term": (f"{HEAT} + h^9/tau*u", "u_t = u_xx", GRID, "h^9/tau -> 0"),
    "a moving lattice unaccounted for": (
        ["(u[m+1,n] - u)/tau = (u[m,n+1] - 2*u + u[m,n-1])/hp^2", "Tp = 0", "hp = hm"],
        "u_t = u_xx",
        MOVING,
        "x_m",
    ),
    "a lattice wrongly taken to be uniform": (
        ["(u[m+1,n] - u)/tau = (u[m,n+1] - 2*u + u[m,n-1])/hp^2", "Tp = 0", "sigma = 0"],
        "u_t = u_xx",
        MOVING,
        "x_nn",
    ),
    "the derivative of the equation": (
        "(u[n+1] - 2*u + u[n-1])/h^2 = (u[n+1] - u)/h",
        "u_x = u",
        {"define": {"h": "x[n+1] - x"}},
        "",
    ),
    "an extra branch": (f"({HEAT})*(u[m,n+1] - u)/h", "u_t = u_xx", GRID, "has solutions"),
    "a step that is fixed": (["u[n+1] - u = u", "x[n+1] = x + 1"], "u_x = u", {}, "E2"),
    "one equation of a system": (
        ["(u[n+1] - u)/h = v", "(v[n+1] - v)/h = u"],
        ["u_x = v", "v_x = -u"],
        STEPS | {"dependent": ["u", "v"]},
        "E2",
    ),
    "the same equation twice": (
        ["(u[n+1] - u)/h = v", "(u[n+1] - u)/h = v[n+1]"],
        ["u_x = v", "v_x = -u"],
        STEPS | {"dependent": ["u", "v"]},
        "E2 tends to v_x = 0",
    ),
}
UNDECIDED = {
    "a factor that may vanish": (f"u*({HEAT})", "u_t = u_xx", GRID),
    "the square of the equation": (f"({HEAT})^2", "u_t = u_xx", GRID),
    "a geometric lattice": (["(u[n+1] - u)/h = u", "h = 2*h[n-1]"], "u_x = u", STEPS),
    "an index on its own": ("(u[n+1] - u)/h = u + n*h", "u_x = u", STEPS),
    "a term too late to be found": (f"{HEAT} + h^60/tau*u", "u_t = u_xx", GRID),
    "an assumption that ties the steps": (
        f"{HEAT} + tau/h*u",
        "u_t = u_xx",
        GRID | {"assume": ["tau < h^2"]},
    ),
}


@pytest.mark.parametrize("name", ORDERS)
def test_the_limit_is_proved_with_its_orders(name):
    equations, pde, tables, orders = ORDERS[name]
    result = decide(make(equations, pde=pde, **tables), "limit")
    assert (result.verdict, result.reason) == ("proved", "")
    assert tuple(result.details["order"].values()) == orders


@pytest.mark.parametrize("name", REFUTED)
def test_a_wrong_limit_is_refuted_and_explained(name):
    equations, pde, tables, said = REFUTED[name]
    result = decide(make(equations, pde=pde, **tables), "limit")
    assert result.verdict == "refuted"
    assert said in result.reason


@pytest.mark.parametrize("name", UNDECIDED)
def test_what_the_series_cannot_settle_is_undecided(name):
    equations, pde, tables = UNDECIDED[name]
    assert decide(make(equations, pde=pde, **tables), "limit").verdict == "undecided"


@pytest.mark.parametrize(
    ("case", "condition"),
    [("advection/lax-friedrichs", "h^2/tau -> 0"), ("diffusion/dufort-frankel", "tau/h -> 0")],
)
def test_a_conditional_limit_names_its_condition(case, condition):
    assert decide(load_case(case), "limit").details["condition"] == condition


def test_the_leading_error_is_the_textbook_one():
    result = decide(load_case("heat/standard-explicit"), "limit")
    assert result.details["error"] == {"E1": "tau*u_xxxx/2 - hp^2*u_xxxx/12"}


def test_without_a_pde_the_limit_is_found():
    result = decide(make(HEAT, **GRID), "limit")
    assert result.details["limit"]["E1"] in ("u_t - u_xx", "u_xx - u_t")
    assert result.details["order"] == {"m": 1, "n": 2}


@pytest.mark.parametrize(
    ("claimed", "verdict"), [(2, "proved"), (1, "refuted"), (3, "refuted"), ("exact", "refuted")]
)
def test_a_claimed_order_must_be_the_true_one(claimed, verdict):
    case = make(HEAT, pde="u_t = u_xx", limit={"order": {"n": claimed}}, **GRID)
    assert decide(case, "order").verdict == verdict


def test_exactness_is_never_called_proved_from_finitely_many_terms():
    case = make("u[n+1] = u*exp(h + h^50)", pde="u_x = u", limit={"order": {"n": "exact"}}, **STEPS)
    assert decide(case, "order").verdict == "undecided"


def test_a_particular_lattice_must_satisfy_the_lattice_equations():
    slanted = {"steps": ["e", "d"], "t": "e*m", "x": "d*n + e*m"}
    result = decide(make(HEAT, pde="u_t = u_xx", lattices={"L": slanted}, **GRID), "limit/L")
    assert (result.verdict, result.witness.equation) == ("refuted", "fixed_nodes")
