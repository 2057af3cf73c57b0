"""Proofs of stability that need no decomposition, and functions whose range matters."""

from fractions import Fraction

import numpy as np
import pytest
from helpers import decide, on_grid, run
from hypothesis import given, settings
from hypothesis import strategies as st

from verifier.stability.von_neumann import find_range

PLANE = {
    "Bx(f)": "(f - f[n,i-1,j])/dx",
    "By(f)": "(f - f[n,i,j-1])/dy",
    "L(f)": "(f[n,i+1,j] - 2*f + f[n,i-1,j])/dx^2 + (f[n,i,j+1] - 2*f + f[n,i,j-1])/dy^2",
    "A(f)": "nu*L(f) - a*Bx(f) - b*By(f)",
}
TRANSPORT = {"parameters": ["a", "b", "nu"], "assume": ["a > 0", "b > 0", "nu > 0"]}
IN_PLANE = {"dimension": 2, "define": PLANE, **TRANSPORT}
RK4 = ["p = u + dt/4*F(u)", "q = u + dt/3*F(p)", "r = u + dt/2*F(q)"]
WEIGHTS = "dt*(a/dx + b/dy + 2*nu/dx^2 + 2*nu/dy^2)"
SPLIT = "I*(u[n+1,i] - w)/dt + Dxx(u[n+1,i] + w)/2 = 0"
WAVE = {"dependent": "u w", "complex": ["u", "w"], "parameters": ["V"]}
POROUS = {"parameters": ["m"], "assume": ["m > 1", "u > 0"]}


def verdict(equations, when, tables, claim="stability"):
    case = on_grid(equations, stability={"when": when, "sharp": True}, **tables)
    return decide(case, claim).verdict


@pytest.mark.parametrize(
    ("equations", "bound", "right", "missed", "tables"),
    [
        ("u[n+1,i,j] = u + dt*A(u)", WEIGHTS, "1", "1.01", IN_PLANE),
        (
            [*RK4, "u[n+1,i,j] = u + dt*F(r)"],
            "dt*(1/dx^2 + 1/dy^2)",
            "0.69",
            "0.7",
            {"dimension": 2, "dependent": "u p q r", "define": PLANE | {"F(f)": "L(f)"}}
            | {"parameters": ["a", "b", "nu"]},
        ),
        (
            [*RK4, "u[n+1,i] = u + dt*F(r)"],
            "max(a*dt/dx, 2*nu*dt/dx^2)",
            "1",
            "1.4",
            {"dependent": "u p q r", "define": {"F(f)": "nu*Dxx(f) - a*Dx(f)"}, **TRANSPORT},
        ),
        ("u[n+1,i] = u + dt*Dxx(u^m)", "m*u^(m - 1)*dt/dx^2", "1/2", "0.6", POROUS),
    ],
)
def test_a_bound_is_proved_and_its_near_miss_is_not(equations, bound, right, missed, tables):
    assert verdict(equations, [f"{bound} <= {right}"], tables) == "proved"
    assert verdict(equations, [f"{bound} <= {missed}"], tables) != "proved"


def test_implicit_weights_count_only_on_the_right_side():
    assert verdict("u[n+1,i,j] = u + dt*A(u[n+1,i,j])", [], IN_PLANE) == "proved"
    assert verdict("u[n+1,i,j] = u - dt*A(u[n+1,i,j])", [], IN_PLANE) == "refuted"


def test_each_uncoupled_field_must_be_stable():
    equations = ["u[n+1,i] = u + dt*a*Dxx(u)", "w[n+1,i] = w + dt*b*Dxx(w)"]
    tables = {"dependent": "u w", **TRANSPORT}
    assert verdict(equations, ["2*max(a, b)*dt <= dx^2"], tables) == "proved"
    for slower in "ab":
        assert verdict(equations, [f"2*{slower}*dt <= dx^2"], tables) == "refuted"


def test_a_phase_has_modulus_one():
    assert verdict(["w = exp(-I*V*dt)*u", SPLIT], [], WAVE) == "proved"
    assert verdict(["w = (cos(V*dt) - 1.01*I*sin(V*dt))*u", SPLIT], [], WAVE) == "refuted"


def test_the_angle_pi_is_not_lost_with_the_half_angle():
    equation = "u[n+1] = (2 + cos(V) + I*sin(V))*u"
    tables = {"dimension": 0, "complex": ["u"], "parameters": ["V"]}
    assert verdict(equation, ["cos(V) < -2"], tables, "stability/sharp") != "proved"


@pytest.mark.parametrize(("reach", "is_stable"), [("1", True), ("pi/2", True), ("4", False)])
def test_a_pendulum_is_stable_only_while_it_hangs(reach, is_stable):
    tables = {"dimension": 0, "assume": [f"-{reach} < u < {reach}"]}
    found = verdict("u[n+1] - 2*u + u[n-1] = -dt^2*sin(u)", ["dt <= 2"], tables)
    assert found == ("proved" if is_stable else "refuted")


@settings(max_examples=25)
@given(st.lists(st.integers(-2, 4), min_size=5, max_size=5).filter(any), st.integers(6, 14))
def test_generated_stencils_agree_with_their_computed_symbols(weights, total):
    points = ["n,i,j", "n,i+1,j", "n,i-1,j", "n,i,j+1", "n,i-1,j-1"]
    terms = (f"({Fraction(w, total)})*u[{at}]" for w, at in zip(weights, points, strict=True))
    x, y = np.exp(1j * np.array(np.meshgrid(*[np.linspace(-np.pi, np.pi, 361)] * 2)))
    symbol = sum(w * z for w, z in zip(weights, [1, x, 1 / x, y, 1 / (x * y)], strict=True))
    grows = np.abs(symbol).max() / total > 1 + 1e-12
    found = verdict(f"u[n+1,i,j] = {' + '.join(terms)}", [], {"dimension": 2})
    assert found == ("refuted" if grows else "proved")


def test_the_range_of_an_angle_is_kept_with_its_half_angle():
    tables = {"dimension": 2, "define": PLANE, "parameters": ["a", "b", "nu", "p"]}
    equation, when = (
        "u[n+1,i,j] = u - dt*(cos(p)*Bx(u) + sin(p)*By(u))",
        "dt*(cos(p)/dx + sin(p)/dy)",
    )
    assert verdict(equation, [f"{when} <= 1"], tables | {"assume": ["0 < p < pi/2"]}) == "proved"
    assert verdict(equation, [f"{when} <= 1"], tables | {"assume": ["0 < p < pi"]}) != "proved"


def test_a_bound_that_is_no_edge_of_the_cells_takes_in_no_unstable_one():
    along = "(1 - p^2)*(u - u[n,i-1,j]) + 2*p*(u - u[n,i,j-1])"
    case = on_grid(f"u[n+1,i,j] = u - a*({along})/(1 + p^2)", 2, parameters=["a", "p"])
    words = run(case, find_range, 0).range
    assert words.startswith("a <= 0 and p <= -1 and")


@pytest.mark.parametrize(("when", "found"), [("a*dt = dx", "proved"), ("a*dt = 2*dx", "refuted")])
def test_an_equation_in_when(when, found):
    assert verdict("u[n+1,i] = u - a*dt/dx*(u - u[n,i-1])", [when], TRANSPORT) == found


@pytest.mark.parametrize(("weight", "is_stable"), [("1/2", True), ("1/4", False)])
def test_an_implicit_stage_stands_for_the_state(weight, is_stable):
    equations = [f"Y = u - {weight}*dt*Y^3", "u[n+1] = u - dt*Y^3"]
    found = verdict(equations, [], {"dimension": 0, "dependent": "u Y"})
    assert (found == "proved") == is_stable
