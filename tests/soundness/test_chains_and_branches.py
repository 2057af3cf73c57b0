"""Assumptions that act through a neighbour, and kinks and jumps that sampling would miss."""

import pytest
from helpers import decide, make

KINKED = {"A": "d_u", "B": "abs(u)*d_u"}


def identity(formula, *assume):
    return decide(make(identities={"N": formula}, assume=list(assume)), "identity/N")


def closure(assume, generators=KINKED, **tables):
    case = make(generators=generators, algebra={"closed": True}, assume=assume, **tables)
    return decide(case, "algebra/closed")


@pytest.mark.parametrize(
    ("assume", "verdict"),
    [
        (["u > x[n+1] > 0"], "proved"),
        (["u > x[n+2] - x", "x[n+1] > x"], "undecided"),
        (["u > v[n+1]", "v > x[n+1]", "x > 0"], "undecided"),
    ],
)
def test_chained_assumptions_do_not_refute_a_closed_algebra(assume, verdict):
    assert closure(assume, dependent=["u", "v"]).verdict == verdict


def test_a_chain_that_leaves_the_sign_open_closes_nothing():
    assert closure(["u > x[n+1]"]).verdict == "refuted"
    assert closure(["u > x[n+1] > -1"]).verdict == "undecided"


def test_the_first_lattice_point_counts():
    generators = {"A": "d_u", "B": "(u + max(2 - n, 0)*u^2)*d_u"}
    assert closure(["n > 0", "x[n+1] > x"], generators).verdict == "refuted"


def test_chained_assumptions_hold_for_the_lie_equations():
    case = make(
        ["u[n+1] = u"],
        assume=["u > x[n+1]", "x > 0"],
        generators={"V": "abs(u)*d_u"},
        transformations={"T": {"u": "u*exp(c)", "parameters": ["c"], "flow_of": "V"}},
    )
    assert decide(case, "transformation/T").holds


@pytest.mark.parametrize(
    "formula",
    [
        "log(1 + max(0, 1 - (n - 137)^2)) = 0",
        "sqrt(1 + max(0, 1 - (u - 30)^2 - (x - 30)^2)) = 1",
        "log(1 + sign(u^2 - 2)^2) = log(2)",
    ],
)
def test_a_kink_under_a_logarithm_or_root_is_not_sampled_over(formula):
    assert identity(formula).verdict == ("undecided" if "sign" in formula else "refuted")


def test_a_kink_under_a_logarithm_is_split():
    assert (
        identity("log(1 + max(u, 0)) + log(1 + max(-u, 0)) = log(1 + abs(u))").verdict == "proved"
    )


def test_an_arc_tangent_that_may_change_branch_is_not_numeric():
    assert identity("atan(tan(2/(1 + (u - 37)^2))) = 2/(1 + (u - 37)^2)").verdict == "undecided"
    case = make(
        ["u[n+1] = u + a"],
        parameters=["a"],
        assume=["0 < a < 1/10"],
        solutions={"S": {"x": "n", "u": "atan(tan(a*n))"}},
    )
    assert decide(case, "solution/S").verdict == "undecided"


def test_an_arc_tangent_with_no_pole_is_sampled():
    assert identity("atan(u) + atan(1/u) = pi/2", "u > 0").verdict == "numeric"
