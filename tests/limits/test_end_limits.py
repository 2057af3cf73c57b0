"""limit/<end> and order/<end>: what an end equation tends to, and how fast."""

from fractions import Fraction
from math import prod
from random import Random

import pytest
from helpers import decide

import verifier
from verifier.api.python_cases import case_from_python
from verifier.errors import InputError
from verifier.limits.end_series import EndSeries

LINE = {"t": {"index": "n"}, "x": {"index": "i"}}
PLANE = {"x": {"index": "i"}, "y": {"index": "j"}}
SECOND = "(u[n,i+1] - 2*u + u[n,i-1])/dx^2"


def problem(inner, pde, grid=LINE, dependent="u", range=None, **tables):
    names = {"dependent": dependent.split(), "range": range or {"i": "0..N"}}
    return {"inner": inner, "pde": pde, "grid": grid, **names, **tables}


HEAT = problem({"E": f"(u[n+1,i] - u)/dt = {SECOND}"}, {"E": "u_t = u_xx"}, functions=["g"])
SOURCE = HEAT | problem({"E": f"(u[n+1,i] - u)/dt = {SECOND} + g(x)"}, {"E": "u_t = u_xx + g(x)"})
UNEVEN = HEAT | {"grid": LINE | {"x": {"index": "i", "uniform": False}}}
TIED = HEAT | {"inner": HEAT["inner"] | {"tie": "dt = r*dx^2"}, "parameters": ["r"]}
BURGERS = problem(
    {"E": f"(u[n+1,i] - u)/dt + u*(u - u[n,i-1])/dx = {SECOND}"}, {"E": "u_t + u*u_x = u_xx"}
)
ADVECTION = problem({"E": "(u[n+1,i] - u)/dt + (u - u[n,i-1])/dx = 0"}, {"E": "u_t + u_x = 0"})
WAVE = problem(
    {"E": f"(u[n+1,i] - 2*u + u[n-1,i])/dt^2 = {SECOND}"},
    {"E": "u_tt = u_xx"},
    range={"i": "0..N", "n": "0.."},
    functions=["f", "g"],
)
ODE = problem(
    {"E": "u[n+1] = u[n-1] + 2*dt*u^2"},
    {"E": "u' = u^2"},
    {"t": {"index": "n"}},
    range={"n": "0.."},
    parameters=["a"],
)
FIVE = "(u[i+1,j] - 2*u + u[i-1,j])/dx^2 + (u[i,j+1] - 2*u + u[i,j-1])/dy^2"
SQUARE = {"i": "0..N", "j": "0..M"}
LAPLACE = problem({"E": f"{FIVE} = 0"}, {"E": "u_xx + u_yy = 0"}, PLANE, range=SQUARE)
STOKES = problem(
    {"E": f"{FIVE} = -w", "W": f"{FIVE.replace('u', 'w')} = 0"},
    {"E": "u_xx + u_yy = -w", "W": "w_xx + w_yy = 0"},
    PLANE,
    "u w",
    SQUARE,
)
CUBE = problem(
    {"E": "u[i+1,j,k] + u[i-1,j,k] + u[i,j+1,k] + u[i,j-1,k] + u[i,j,k+1] + u[i,j,k-1] = 6*u"},
    {"E": "u_xx + u_yy + u_zz = 0"},
    {x: {"index": i, "step": "h"} for x, i in zip("xyz", "ijk", strict=True)},
    range={"k": "0..N"},
)
SOUND = problem(
    {
        "P": "(p[n+1,i] - p)/dt = (u[n,i-1] - u[n,i+1])/(2*dx)",
        "U": "(u[n+1,i] - u)/dt = (p[n,i-1] - p[n,i+1])/(2*dx)",
    },
    {"P": "p_t = -u_x", "U": "u_t = -p_x"},
    dependent="p u",
)
QUANTUM = problem({"E": f"I*(u[n+1,i] - u)/dt = -{SECOND}"}, {"E": "I*u_t = -u_xx"}, complex=["u"])
CELLS = problem(
    {
        "cell": "u[n+1,i+1/2] = u[n,i+1/2] - dt/dx*(F[n,i+1] - F)",
        "face": "F = (u[n,i-1/2] - u[n,i+1/2])/dx",
    },
    {"E": "u_t = u_xx"},
    dependent="u F",
    functions=["g"],
)
HALF_CELL = "(u[n+1,0] - u)/dt = 2*(u[n,1] - u)/dx^2"
TAYLOR = "u[1,i] = f(x) + dt*g(x) + dt^2/2*(f(x + dx) - 2*f(x) + f(x - dx))/dx^2"


def beside(base, equation, condition=None):
    pde = base["pde"] | ({"other": condition} if condition else {})
    return base | {"inner": base["inner"] | {"other": equation}, "pde": pde}


def tables_of(base, equation, condition, order=None):
    tables = {key: own for key, own in base.items() if key != "inner"}
    tables["pde"] = base["pde"] | ({"end": condition} if condition else {})
    claims = {"limit": {"ends": {"end": order}}} if order else {}
    return base["inner"] | {"end": equation}, tables | claims


def judged(base, equation, condition, order=None):
    case = case_from_python(*tables_of(base, equation, condition, order))
    return decide(case, "order/end" if order else "limit/end")


ORDERS = {
    "one-sided": (HEAT, "u[n,1] = u[n,0] + dx*g(t)", "u_x = g(t)", 1),
    "the PDE lifts the order": (HEAT, "u[n,1] = u[n,0] + dx^2/2*(u[n+1,0] - u)/dt", "u_x = 0", 2),
    "a ghost, with a source": (SOURCE, "u[n,N+1] = u[n,N-1]", "u_x = 0", 2),
    "half a cell": (HEAT, HALF_CELL, "u_x = 0", 2),
    "data of the old time": (HEAT, "u[n+1,0] = g(t)", "u = g(t)", 1),
    "an uneven grid": (UNEVEN, "u[n,-1] = u[n,1]", "u_x = 0", 2),
    "tied steps": (TIED, "u[n+1,0] = u[n,1]", "u_x = 0", 1),
    "radiation": (HEAT, "(u[n,1] - u[n,-1])/(2*dx) = u^4", "u_x = u^4", 2),
    "a nonlinear PDE": (BURGERS, "u[n,-1] + u[n,1] = 2", "u = 1", 2),
    "outflow": (ADVECTION, "u[n+1,N] = u - dt/dx*(u - u[n,N-1])", "u_t + u_x = 0", 1),
    "Euler's start": (ODE, "u[1] = u[0] + dt*u[0]^2", "u' = u^2", 1),
    "a start from data": (
        beside(ODE, "u[0] = a", "u = a"),
        "u[1] = a + dt*a^2 + dt^2*a^3",
        "u' = u^2",
        2,
    ),
    "Taylor's start": (beside(WAVE, "u[0,i] = f(x)", "u = f(x)"), TAYLOR, "u_t = g(x)", 2),
    "Thom": (beside(STOKES, "u[0,j] = 0", "u = 0"), "w[0,j] = -2*u[1,j]/dx^2", "u_x = 0", 2),
    "a corner": (LAPLACE, "(u[1,0] - u)/dx + (u[0,1] - u)/dy = 0", "u_x + u_y = 0", 1),
    "three dimensions": (CUBE, "u[i,j,N] = u[i,j,N-1]", "u_z = 0", 1),
    "a system": (beside(SOUND, "u[n,0] = 0", "u = 0"), "p[n,0] = p[n,1]", "p_x = 0", 1),
    "complex": (QUANTUM, "(1 + 2*I)*(u[n,1] - u - I*dx*u) = 0", "u_x = I*u", 1),
    "ghost cells": (CELLS, "u[n,-1/2] + u[n,1/2] = 2*g(t)", "u = g(t)", 2),
    "a flux on the wall": (CELLS, "F[n,N] = g(t)", "u_x = -g(t)", 2),
    "a flux that is written out": (CELLS, "F[n,1] = g(t)", "u_x = -g(t)", 1),
}


@pytest.mark.parametrize("name", ORDERS)
def test_the_order_is_found_and_no_higher_one_holds(name):
    *end, order = ORDERS[name]
    result = judged(*end, order)
    assert (result.verdict, result.details.get("order")) == ("proved", order), result
    higher = judged(*end, order + 1)
    assert higher.verdict == "refuted", higher


WRONG = {
    "a value that only stays": (HEAT, "u[n+1,0] = u[n,0]", "u = 0", "has solutions that"),
    "the other way round": (HEAT, "u[n,0] = 0", "u_t = 0", "tends to u = 0"),
    "a ghost of the wrong sign": (HEAT, "u[n,-1] = -u[n,1]", "u_x = 0", "tends to u = 0"),
    "a step too few": (HEAT, "u[n,1] - u[n,0] = g(t)", "u_x = g(t)", "tends to g(t) = 0"),
    "a lag": (HEAT, "u[n+1,0] = u[n,1]", "u_x = 0", "dt*u_t"),
    "a wall is not cold": (CELLS, "F[n,0] = 0", "u = 0", "tends to u_x = 0"),
    "half of a complex one": (QUANTUM, "re(u[n,0]) = 0", "u = 0", "has solutions that"),
}


@pytest.mark.parametrize("name", WRONG)
def test_wrong_limits(name):
    *end, reason = WRONG[name]
    result = judged(*end)
    assert result.verdict == "refuted" and reason in result.reason, result


OPEN = {
    "data that another equation gives": (
        beside(WAVE, "u[0,i] = f(x)"),
        TAYLOR,
        "u_t = g(x)",
        "state that condition",
    ),
    "steps that cannot shrink together": (
        HEAT | {"assume": ["dt < dx^2"]},
        "u[n+1,0] = u[n,1]",
        "u_x = 0",
        "relates the steps",
    ),
    "a factor that is 0": (HEAT, "u[n,0]^2 = 0", "u = 0", "no factor"),
    "no solution": (HEAT | {"assume": ["u > 0"]}, "u[n,0] = 0", "u = 0", "no solution"),
    "a denominator that is 0": (HEAT, "(u[n,1] - u)/u[n,1] = 1", "u = 0", "no solution"),
    "a size": (HEAT, "N*(u[n,1] - u) = 1", "u_x = 1", "index N"),
    "a stage in the condition": (CELLS, "u[n,-1/2] = u[n,1/2]", "F = 0", "how F follows"),
}


@pytest.mark.parametrize("name", OPEN)
def test_what_is_left_open(name):
    *end, reason = OPEN[name]
    result = judged(*end)
    assert result.verdict == "undecided" and reason in result.reason, result


SLOPE = "(u[n,1] - u[n,0])/dx"


@pytest.mark.parametrize(
    ("equation", "condition", "assumed", "verdict"),
    [
        (f"a*{SLOPE} = dx*u[n,0]", "u_x = 0", [], "refuted"),
        (f"a*{SLOPE} = dx*u[n,0]", "u_x = 0", ["a != 0"], "proved"),
        (f"(a*u[n,0] + b)*{SLOPE} = dx*(u[n,0] - 1)", "u_x = 0", [], "refuted"),
        (f"(a + dx)*{SLOPE} = 0", "u_x = 0", [], "proved"),
        (f"{SLOPE} = dx*u[n,0]/(a + dx)", "u_x = 0", [], "refuted"),
        (f"{SLOPE}/a = dx*u[n,0]", "u_x = 0", [], "proved"),
        (f"a*{SLOPE} = 0", "u_x = 0", [], "undecided"),
        (f"{SLOPE} = 0", "a*u_x = 0", [], "undecided"),
        (f"(a + abs(a))*{SLOPE} = dx*u[n,0]", "u_x = 0", [], "undecided"),
        (f"a*{SLOPE} + b*u[n,0] = 0", "a*u_x + b*u = 0", [], "proved"),
    ],
)
def test_all_values_of_the_parameters_count(equation, condition, assumed, verdict):
    result = judged(HEAT | {"parameters": ["a", "b"], "assume": assumed}, equation, condition)
    assert result.verdict == verdict and "a != 0" not in result.reason, result


def test_the_order_must_hold_for_special_values_too():
    equation = "(a + dx)*(u[n,1] - u[n,-1])/dx = dx^2*u[n,0]"
    result = judged(HEAT | {"parameters": ["a"]}, equation, "u_x = 0", 2)
    assert result.verdict == "refuted" and "for a = 0" in result.reason


def test_the_axis_of_a_cylinder():
    inner = f"(u[n+1,i] - u)/dt = {SECOND} + (u[n,i+1] - u[n,i-1])/(2*dx*x)"
    radial = problem({"E": inner, "axis": "x[n,0] = 0"}, {"E": "u_t = u_xx + u_x/x"})
    assert judged(radial, "u[n,0] = u[n,1]", "u_x = 0", 1).verdict == "proved"
    assert "order is 1, not 2" in judged(radial, "u[n,0] = u[n,1]", "u_x = 0", 2).reason
    assert judged(radial, HALF_CELL.replace("2*", "4*"), "u_x = 0", 2).verdict == "proved"
    assert not judged(radial, HALF_CELL, "u_x = 0", 2).holds
    assert not judged(radial, "u[n,0] = 0", "u_x = 0").holds


def test_exactness():
    assert judged(HEAT, "u[n+1,0] = g(t + dt)", "u = g(t)", "exact").verdict == "proved"
    assert judged(HEAT, "u[n+1,0] = g(t)", "u = g(t)", "exact").verdict == "refuted"
    assert judged(HEAT, "u[n,-1] = u[n,1]", "u_x = 0", "exact").verdict == "undecided"


def test_the_conditions_of_two_edges_count_in_their_corner():
    base = beside(LAPLACE, "u[0,j] = 0", "u = 0")
    assert judged(base, "u[0,0] = u[0,1]/2", "u = 0", 4).verdict == "proved"
    assert judged(base, "u[0,0] = u[1,0]/2", "u = 0", 2).verdict == "undecided"


def slope_weights(nodes):
    """Of the derivative at 0 of the polynomial through the nodes, the first of which is 0."""
    rest = [prod(Fraction(m, m - k) for m in nodes[1:] if m != k) / k for k in nodes[1:]]
    return [-sum(rest), *rest]


@pytest.mark.parametrize("seed", range(5))
def test_generated_weights_and_their_near_misses(seed):
    random = Random(seed)
    order, (bound, inward) = random.randint(1, 4), random.choice([("0", 1), ("N", -1)])
    nodes = [0, *(inward * k for k in random.sample(range(1, 7), order))]
    weights, k = slope_weights(nodes), random.randint(-3, 3)

    def verdict(weights, order):
        slope = " + ".join(f"({w})*u[n,{bound}{j:+}]" for w, j in zip(weights, nodes, strict=True))
        right = f"({k})*u + g(t)"
        return judged(HEAT, f"({slope})/dx = {right}", f"u_x = {right}", order).verdict

    miss = Fraction(1, 10 ** random.randint(2, 9))
    assert (verdict(weights, order), verdict(weights, order + 1)) == ("proved", "refuted")
    assert verdict([weights[0] + miss, weights[1] - miss, *weights[2:]], 1) == "refuted"


@pytest.mark.parametrize(("factor", "order"), [(0, 2), (1, 1)])
def test_a_wrong_series_is_noticed(monkeypatch, factor, order):
    """It loses the term of the first order, or takes that for the start."""
    term = EndSeries.term

    def spoilt(series, label, power):
        lost = series.start(label) + 1 - factor
        return term(series, label, power) * int(power != lost)

    monkeypatch.setattr(EndSeries, "term", spoilt)
    condition = "u_xx = 0" if factor else "u_x = 0"
    assert "disagree" in judged(HEAT, "u[n,1] = u[n,0]", condition, order).reason


def test_the_limit_of_a_scheme_shows_its_ends():
    equations, tables = tables_of(HEAT, "u[n,1] = u[n,0]", None)
    scheme = verifier.Scheme(equations, **tables)
    assert scheme.limit().details["ends"]["end"]["order"] == 1
    assert str(scheme.modified_equation()).endswith("end: u_x + dx*u_xx/2 = 0")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"limit": {"ends": {"ned": 1}}}, "ned"),
        ({"limit": {"ends": {"end": 0}}}, "positive whole number"),
        ({"limit": {"ends": {"end": 1}}, "pde": HEAT["pde"]}, "needs the condition"),
        ({"lattices": {"end": {"steps": ["k", "h"], "t": "k*n", "x": "h*i"}}}, "two claims"),
    ],
)
def test_slips(more, message):
    equations, tables = tables_of(HEAT, "u[n,0] = 0", "u = 0")
    with pytest.raises(InputError, match=message):
        case_from_python(equations, tables | more)


@pytest.mark.parametrize(
    ("position", "verdict"), [("h*n", "proved"), ("h*(3*n/2 - (-1)^n/4)", "refuted")]
)
def test_the_order_on_a_named_lattice(position, verdict):
    lattice = {"steps": ["h"], "t": position, "order": {"n": 2}}
    tables = {
        "grid": {"t": {"index": "n", "uniform": False}},
        "dependent": ["y"],
        "pde": "y' = y^2",
    }
    case = case_from_python(
        "y[n+1] = y + dt*(3*y^2 - y[n-1]^2)/2", tables | {"lattices": {"L": lattice}}
    )
    assert decide(case, "order/L").verdict == verdict


def test_a_step_cannot_be_in_a_condition():
    base = HEAT | {"inner": HEAT["inner"] | {"tie": "dx = h"}, "parameters": ["h"]}
    assert "stays fixed" in judged(base, "u[n,0] = h", "u = h").reason
