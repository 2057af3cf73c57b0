"""Implicit steps: the right root, unknowns in any units, and singular systems."""

import numpy as np
import pytest
from helpers import on_grid
from scipy.optimize import brentq

import verifier
from verifier.errors import Stopped
from verifier.marching.linear_systems import Jacobian

PERIOD = {"range": ["x=0..2*pi", "t=0..1"], "periodic": True}


def run(equations, dimension=0, dependent="u", **setting):
    scheme = verifier.Scheme._of(on_grid(equations, dimension, dependent))
    return scheme.run(**({"range": "t=0..1"} | setting))


@pytest.mark.parametrize("start", ["3", "1/100", "1/10^9"])
@pytest.mark.parametrize(
    "equation",
    [
        "u[n+1] = u + 100*dt*u[n+1]*(1 - u[n+1])",
        "(u - u[n+1])/dt = 100*u[n+1]*(u[n+1] - 1)",
        "u[n+1] = u + 100*dt*(u[n+1] - u[n+1]^3)",
    ],
)
def test_a_stiff_step_keeps_to_the_root_that_continues_the_old_value(equation, start):
    found = run(equation, initial=start, steps=20)
    assert found.values["u"] == pytest.approx(1) and not found.notes


def test_a_long_step_does_not_jump_to_another_well():
    found = run("u[n+1] = u - 50*dt*sin(u[n+1])", initial="8/5", steps=1)
    assert found.values["u"] == pytest.approx(brentq(lambda u: u - 1.6 + 50 * np.sin(u), 0, 1))


@pytest.mark.parametrize(
    ("rate", "reference", "low"),
    [
        ("-U/(1/10 + U)", lambda u: -u / (0.1 + u), 0),
        ("-U/(1/10^6 + U)", lambda u: -u / (1e-6 + u), 0),
        ("-U^2/(1/10^6 + U^2)", lambda u: -(u**2) / (1e-6 + u**2), 0),
        ("-(U - 1/2)/(U - 0.499)", lambda u: -(u - 0.5) / (u - 0.499), 0.5),
        ("-3 + 9/(1 + 900*(U - 1/2)^2)", lambda u: -3 + 9 / (1 + 900 * (u - 0.5) ** 2), 0.5),
        ("-1 + 100*max(-U, 0)", lambda u: -1 + 100 * max(-u, 0), -1),
        ("-1 + 100*max(1/2 - U, 0)", lambda u: -1 + 100 * max(0.5 - u, 0), -1),
    ],
)
def test_a_step_passes_a_kink_and_stops_short_of_a_saturation(rate, reference, low):
    equation = f"u[n+1] = u + dt*({rate})".replace("U", "u[n+1]")
    found = run(equation, initial="1", steps=1, range="t=0..2")
    assert found.values["u"] == pytest.approx(brentq(lambda u: u - 1 - 2 * reference(u), low, 1))
    assert not found.notes


def test_a_huge_step_does_not_pass_over_an_equilibrium():
    found = run("u[n+1] = u + 100*dt*(2*exp(-100*(u[n+1] - 1)^2) - 1)", initial="2", steps=1)
    assert found.values["u"] == pytest.approx(1.0838064)


def test_a_constrained_step_is_solved_without_a_warning():
    equations = [
        "a[n+1] = a + dt*c[n+1]",
        "b[n+1] = b + dt*d[n+1]",
        "c[n+1] = c - dt*L[n+1]*a[n+1]",
        "d[n+1] = d - dt*L[n+1]*b[n+1] - dt",
        "a[n+1]^2 + b[n+1]^2 = 1",
    ]
    start = {"a": 1, "b": 0, "c": 0, "d": 0}
    found = run(equations, 0, "a b c d L", initial=start, steps=50, range="t=0..1.5")
    assert found.values["a"] == pytest.approx(0.4668985) and not found.notes


def test_a_guarded_divisor_is_no_pole():
    gradient = "((cos(q[n+1]) - cos(q))/(q[n+1] - q) if q[n+1] != q else -sin(q))"
    equations = ["(q[n+1] - q)/dt = (p + p[n+1])/2", f"(p[n+1] - p)/dt = {gradient}"]
    found = run(equations, 0, "q p", initial={"q": 1, "p": 0}, steps=50, range="t=0..5")
    energy = found.values["p"] ** 2 / 2 - np.cos(found.values["q"])
    assert energy == pytest.approx(-np.cos(1)) and not found.notes


def test_a_decay_does_not_overshoot_the_domain():
    found = run("u[n+1] = u - 3*dt*sqrt(u[n+1])", initial="1", steps=10)
    assert found.values["u"] == pytest.approx(4.595789826e-09, rel=1e-6)


def test_even_a_billionth_of_a_step_may_be_stiff():
    found = run("u[n+1] = u + 10^12*dt*(u[n+1] - u[n+1]^3)", initial="1/10", steps=1)
    assert found.values["u"] == pytest.approx(1)


@pytest.mark.parametrize("diffusion", ["0", "1/1000", "1"])
@pytest.mark.parametrize("intervals", [8, 41])
def test_a_stiff_reaction_stays_positive_at_every_point(diffusion, intervals):
    spread = f"{diffusion}*(u[n+1,i+1] - 2*u[n+1,i] + u[n+1,i-1])/dx^2"
    equation = f"(u[n+1,i] - u)/dt = {spread} + 20*u[n+1,i]*(1 - u[n+1,i])"
    setting = {"initial": "(2 + sin(x))/1000", "steps": 2, "intervals": intervals, "keep": True}
    found = run(equation, 1, **PERIOD, **setting)
    assert found.layers["u"][1].min() > 0.89 and not found.notes


def test_a_root_that_ends_is_not_replaced_in_silence():
    found = run("u[n+1] = u + dt*(4 + 100*u[n+1]^8/(1 + u[n+1]^8))", initial="0", steps=1)
    assert "at step 1 the root could not be followed" in found.notes[0]


@pytest.mark.parametrize("mass", ["1", "10^20", "10^40"])
def test_a_large_unknown_does_not_end_the_iteration_for_a_small_one(mass):
    equations = [f"M[n+1] = M + dt*z[n+1]*{mass}/10^20", f"z[n+1] = z - dt*z[n+1]^3*M[n+1]/{mass}"]
    found = run(equations, 0, "M z", initial={"M": mass, "z": 10}, steps=10)
    assert found.values["z"] == pytest.approx(0.8219055)


@pytest.mark.parametrize("unit", ["1", "2e11", "1e-30"])
def test_units_do_not_make_a_system_singular(unit):
    def velocity(unit):
        equations = [
            f"{unit}*(v[n+1,i] - v)/dt = (s[n+1,i+1] - s[n+1,i-1])/(2*dx)",
            f"(s[n+1,i] - s)/dt/{unit} = (v[n+1,i+1] - v[n+1,i-1])/(2*dx)",
        ]
        found = run(equations, 1, "v s", initial={"v": "sin(x)", "s": 0}, steps=5, **PERIOD)
        assert not found.reason
        return found.values["v"]

    assert velocity(unit) == pytest.approx(velocity("3"))


@pytest.mark.parametrize("intervals", [5, 100, 1000])
def test_a_system_that_only_rounding_keeps_regular_is_singular(intervals):
    right, left = "(u[n+1,i+1] - u[n+1,i])", "(u[n+1,i] - u[n+1,i-1])"
    equation = f"((2 + cos(x + dx/2))*{right} - (2 + cos(x - dx/2))*{left})/dx^2 = u"
    found = run(equation, 1, exact="sin(x)", steps=2, intervals=intervals, **PERIOD)
    assert "singular, at step 1" in found.reason


@pytest.mark.parametrize("size", [6, 40], ids=["banded", "sparse"])
@pytest.mark.parametrize("seed", range(8))
def test_the_factors_agree_with_dense_algebra(size, seed):
    random = np.random.default_rng(seed)
    first, second = random.normal(size=(2, size, size))
    rows, columns = np.nonzero(first)
    one, other = (Jacobian(z.ravel(), rows, columns, [2, size - 2]) for z in (first, second))
    right = random.normal(size=size)
    assert one.solve(right) == pytest.approx(np.linalg.solve(first, right))
    assert one.times(right) == pytest.approx(first @ right)
    assert one.is_across_a_singularity(other) == (np.linalg.det(first @ second) < 0)


@pytest.mark.parametrize("seed", range(12))
def test_three_diagonals_with_wider_ends_agree_with_dense_algebra(seed):
    random, size = np.random.default_rng(seed), 4 + seed // 2
    rows, columns = np.nonzero(np.triu(np.tril(np.ones((size, size)), 1), -1))
    rows, columns = np.r_[rows, 0, size - 1], np.r_[columns, 2, size - 3]
    first, second = matrices = np.zeros((2, size, size))
    matrices[:, rows, columns] = random.normal(size=(2, len(rows)))
    one, other = (Jacobian(z[rows, columns], rows, columns, [size]) for z in matrices)
    right = random.normal(size=size)
    assert one.solve(right) == pytest.approx(np.linalg.solve(first, right))
    assert one.is_across_a_singularity(other) or np.linalg.det(first @ second) > 0
    first[0] = first[1]
    with pytest.raises(Stopped, match="singular"):
        Jacobian(first[rows, columns], rows, columns, [size]).require_regular()


@pytest.mark.parametrize("amplitude", ["1", "1/10^12"])
def test_a_small_error_that_falls_has_an_order(amplitude):
    equation = "u[n+1] = u*(1 + dt + dt^2/2 + dt^3/6 + dt^4/24)"
    assert run(equation, exact=f"{amplitude}*exp(t)", refine=2).order == pytest.approx(4, abs=0.02)


def test_round_off_has_none_where_the_solution_ends_at_zero():
    found = run("u[n+1] = 2*cos(pi*dt)*u - u[n-1]", exact="sin(pi*t)", refine=2)
    assert found.error < 1e-12 and found.order is None
