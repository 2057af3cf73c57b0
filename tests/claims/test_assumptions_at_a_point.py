"""Claims about one lattice point keep the assumptions."""

import pytest
from helpers import decide, make, run

from verifier.discovery.symmetries import find_symmetries
from verifier.expressions.functions import ABS

SEQUENCE = {"indices": ["n"], "dependent": ["u"]}


@pytest.mark.parametrize(
    ("generators", "assume", "verdicts"),
    [
        (["d_u", "abs(u)*d_u"], [], ["refuted"]),
        (["d_u", "abs(u)*d_u"], ["u > 0"], ["proved"]),
        (["d_u", "abs(u)*d_u"], ["u[n+1] < 0"], ["proved"]),
        (["d_u", "abs(u)*d_u"], ["u[n+1] > u^2"], ["proved", "undecided"]),
        (["d_u", "abs(u)*d_u"], ["u > 0", "u < 0"], ["undecided"]),
        (["d_u", "u*abs(u)*d_u"], ["u > 0"], ["refuted"]),
        (["a*d_u", "d_u", "n*d_u", "u/n*d_u", "1/n*d_u"], [], ["refuted"]),
        (["a*d_u", "d_u", "u*d_u", "(u + 1)*d_u"], [], ["proved"]),
    ],
)
def test_closure_is_decided_under_the_assumptions(generators, assume, verdicts):
    tables = {"algebra": {"closed": True}, "parameters": ["a"], "assume": assume}
    case = make(generators=generators, **SEQUENCE, **tables)
    assert decide(case, "algebra/closed").verdict in verdicts


@pytest.mark.parametrize(
    ("assume", "verdict"),
    [
        ([], "refuted"),
        (["u > 0"], "proved"),
        (["u > 0", "e > 0"], "proved"),
        (["u < 0"], "refuted"),
    ],
)
def test_a_map_is_a_flow_where_its_own_assumptions_hold(assume, verdict):
    table = {"parameters": ["e"], "assume": assume, "flow_of": "V", "u": "sqrt(u^2 + 2*e)"}
    tables = {"generators": {"V": "1/u*d_u"}, "transformations": {"T": table}}
    case = make(["u[n+1]^2 - u^2 = 1"], **SEQUENCE, **tables)
    assert decide(case, "transformation/T").verdict == verdict


@pytest.mark.parametrize(("assume", "dimension"), [([], 2), (["u > 0"], 1)])
def test_symmetries_that_are_equal_under_the_assumptions_count_once(assume, dimension):
    case = make(["u[n+1] = 2*u"], assume=assume, **SEQUENCE)
    found = run(case, find_symmetries, 1, [ABS(case.space.at("u"))])
    assert found.dimension == dimension


def test_the_closed_form_of_a_flow_is_in_the_language_of_case_files():
    case = make(["u[n+1]^2 - u^2 = 1"], generators={"V": "1/u*d_u"}, **SEQUENCE)
    assert "sign" not in decide(case, "flow/V").details["map"]["u"]


def test_symmetries_are_sought_where_the_next_equations_hold_too():
    equations = ["x - x[n-1] = y[n-1]", "x = 1", "w = y*z", "z = z[n-1]"]
    case = make(equations, indices=["n"], dependent=["x", "y", "z", "w"])
    found = run(case, find_symmetries, 0, [])
    assert (found.generators, found.complete) == ([{"z": "1"}], True)


def test_both_solutions_of_a_superposition_go_on_beyond_the_window():
    equations = ["w[n+1] - w = z", "w = 0", "u[n+1] = u + z[n+1]^2"]
    tables = {"dependent": ["u", "w", "z"], "superposition": {"linear_in": ["u", "w", "z"]}}
    assert decide(make(equations, indices=["n"], **tables), "superposition").verdict == "proved"


@pytest.mark.parametrize("side", ["abs(a) + a", "abs(a) - a"])
def test_an_algebra_that_is_open_on_one_side_of_a_kink(side):
    generators = ["d_u", "sin(u)*d_u", f"(cos(u) + a*({side})*u)*d_u"]
    case = make(parameters=["a"], generators=generators, algebra={"closed": True})
    assert decide(case, "algebra/closed").verdict == "refuted"
