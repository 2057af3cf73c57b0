"""Frames that need more than a linear equation for their group element."""

import pytest
from helpers import make, on_grid, run

from verifier.claims.generator import GENERATOR
from verifier.invariantize.construction import nth_candidate
from verifier.invariantize.validation import read_back, validated

SLOPE, CURVATURE = "(u[n+1] - u[n-1])/(2*h)", "(u[n+1] - 2*u + u[n-1])/h^2"


def ordinary(scheme, pde, generators, assume=()):
    define, assume = {"h": "x[n+1] - x"}, ["h > 0", *assume]
    return make(
        [scheme, "h = h[n-1]"], pde=pde, generators=generators, define=define, assume=assume
    )


def invariant_tables(session, number=0):
    found = nth_candidate(session, tuple(session.case.generators), False, number)
    proof = read_back(session, found)
    assert {GENERATOR.decide(proof, name).verdict for name in proof.case.generators} == {"proved"}
    return found.tables


def test_the_base_value_lies_within_the_assumptions():
    generators = ["d_x", "u*(1 - u)*d_u"]
    case = ordinary("(u[n+1] - u)/h = u*(1 - u)", "u_x = u*(1 - u)", generators, ["0 < u < 1"])
    assert run(case, invariant_tables)["scheme"]["E1"].endswith("= 1/4")


def test_the_time_of_a_flow_may_solve_a_quadratic():
    generators = ["d_u", "x*d_x + u*d_u", "2*x*u*d_x + u^2*d_u"]
    scheme = f"2*x*{CURVATURE} + {SLOPE} = ({SLOPE})^3"
    case = ordinary(scheme, "2*x*u_xx + u_x = u_x^3", generators, ["x > 0"])
    tables = run(case, invariant_tables, 3)
    assert "sqrt" in tables["define"]["A1"] and len(tables["scheme"]["E2"]) < 30


def test_a_step_under_a_sine_is_short_of_a_half_turn():
    generators = ["d_x", "u*d_u", "sin(x)*d_u", "cos(x)*d_u"]
    generators += ["sin(2*x)*d_x + u*cos(2*x)*d_u", "cos(2*x)*d_x - u*sin(2*x)*d_u"]
    case = ordinary(f"{CURVATURE} + u = 0", "u_xx + u = 0", generators)
    assert "sin(h) > 0" in run(case, invariant_tables)["assume"]


@pytest.mark.parametrize(
    ("difference", "order"), [("(u[n+1] - u)/h", 1), ("(u[n+1] - u[n-1])/(2*h)", 2)]
)
def test_without_a_flow_the_invariants_are_matched_to_the_limit(difference, order):
    speed = "u/(1 + u)"
    case = ordinary(
        f"{difference} = -{speed}", f"u_x = -{speed}", ["d_x", f"{speed}*d_u"], ["u > 0"]
    )
    found = run(case, nth_candidate, ("V1", "V2"), False, 0)
    assert found.method == "a moving frame and invariants matched to the limit"
    assert "u[n+1] + log(u[n+1]) - u - log(u)" in found.tables["define"].values()
    judgement = run(case, validated, found, {"n": order})
    assert not judgement.failure and judgement.construction.tables["limit"]["order"] == {"n": order}


def test_a_pde_is_matched_too_though_its_pivot_is_held_as_an_atom():
    scheme = "(u[n+1,i] - u)/dt = Dxx(u) - Dx(u)^2/(u*(1 + u))"
    tables = {"pde": "u_t = u_xx - u_x^2/(u*(1 + u))", "assume": ["u > 0"]}
    case = on_grid([scheme], generators=["d_x", "u/(1 + u)*d_u"], **tables)
    assert "log(u)" in run(case, invariant_tables)["define"]["J1"]
