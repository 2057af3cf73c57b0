"""Every kind of claim on staggered schemes, on stages and across jumps."""

import pytest
from helpers import YEE, decide, on_grid

import verifier
from verifier.model.results import finding
from verifier.symmetry.findings import Examples

EH = {"dependent": "E H"}
DRIFT = ["H[n+1/2,i+1/2] = x[n,i+1/2]*t[n+1/2,i]", "E[n+1,i] = E"]
IMPLICIT_MIDPOINT = ["u[n+1/2] = u + dt/2*u[n+1/2]", "u[n+1] = u + dt*u[n+1/2]"]
HEUN = ["p = u + dt*u", "u[n+1] = u + dt*(u + p)/2"]


@pytest.mark.parametrize(
    ("equations", "generator", "verdict"),
    [
        (YEE, "x*d_E + t*d_H", "proved"),
        (YEE, "(x^2 + t^2)*d_E + 2*x*t*d_H", "proved"),
        (YEE, "x*d_E - t*d_H", "refuted"),
        (YEE, "H*d_E + E*d_H", "undecided"),
        (YEE, "t*d_x + x*d_t - H*d_E - E*d_H", "refuted"),
        (DRIFT, "d_x + t*d_H", "proved"),
        (DRIFT, "d_x + (t + 1)*d_H", "refuted"),
    ],
)
def test_a_generator_acts_where_its_variable_lives(equations, generator, verdict):
    case = on_grid(equations, generators={"V": generator}, **EH)
    assert [decide(case, f"{kind}/V").verdict for kind in ("generator", "flow")] == [verdict] * 2


@pytest.mark.parametrize(
    ("table", "verdict"),
    [
        ({"reverse": ["i"], "x": "-x", "H": "-H"}, "proved"),
        ({"reverse": ["n"], "t": "-t", "H": "-H"}, "proved"),
        ({"reverse": ["i"], "x": "-x"}, "refuted"),
    ],
)
def test_a_mirror_of_a_staggered_scheme(table, verdict):
    case = on_grid(YEE, transformations={"T": table}, **EH)
    assert decide(case, "transformation/T").verdict == verdict


@pytest.mark.parametrize(
    ("table", "uneven", "verdict"),
    [
        ({"E": "x^2 + t^2", "H": "2*x*t"}, "", "proved"),
        ({"E": "x^3 + 3*x*t^2", "H": "3*x^2*t + t^3"}, "", "refuted"),
        ({"x": "i*dx", "t": "n*dx", "E": "f(x + t)", "H": "E", "functions": ["f"]}, "", "proved"),
        ({"E": "x", "H": "t"}, "x", "proved"),
        ({"E": "t", "H": "x"}, "x", "refuted"),
    ],
)
def test_a_solution_is_taken_where_its_variable_lives(table, uneven, verdict):
    if "x" in table:
        table = table | {"t": "n*h", "x": "i*h", "parameters": ["h"]}
    case = on_grid(YEE, solutions={"S": table}, uneven=uneven, **EH)
    assert decide(case, "solution/S").verdict == verdict


def test_orbits_and_fuzzing_of_a_staggered_scheme():
    scheme = verifier.load("maxwell/yee")
    assert scheme.orbit("parabola", "Scale=1/3", "AddRamp=2").result.verdict == "proved"
    assert scheme.orbit("parabola", "AddCube=1").result.verdict == "refuted"
    report = scheme.fuzz(examples=10)
    assert report.ok and finding(report["fuzz/scheme"], Examples)


def test_a_mirrored_solution_can_be_read_back():
    mirror = {"reverse": ["i"], "x": "-x", "H": "-H"}
    scheme = verifier.Scheme(include=["maxwell/yee"], transformations={"T": mirror})
    found = scheme.orbit("parabola", "T")
    assert found.result.verdict == "proved"


@pytest.mark.parametrize(("linear_in", "verdict"), [("H", "proved"), ("H^3", "undecided")])
def test_superposition_of_a_staggered_scheme(linear_in, verdict):
    case = on_grid(YEE, superposition={"linear_in": ["E", linear_in]}, **EH)
    assert decide(case, "superposition").verdict == verdict


def test_the_symmetries_of_a_staggered_scheme():
    found = verifier.Scheme(
        YEE, grid={"t": {"index": "n"}, "x": {"index": "i"}}, dependent=["E", "H"]
    )
    assert (found.symmetries(degree=1).dimension, found.symmetries(degree=1).complete) == (8, True)
    with pytest.raises(verifier.Undecided, match="half indices"):
        verifier.load("maxwell/yee").invariantize()


@pytest.mark.parametrize(
    ("equations", "tables", "formula", "verdict"),
    [
        (HEUN, {"dependent": "u p", "pde": "u' = u"}, "(1 + dt + dt^2/2)^n", "proved"),
        (HEUN, {"dependent": "u p", "pde": "u' = u"}, "(1 + dt)^n", "refuted"),
        (["a*u[n+1/2] = u", "u[n+1] = u"], {"parameters": ["a"]}, "1", "undecided"),
        (IMPLICIT_MIDPOINT, {}, "((2 + dt)/(2 - dt))^n", "proved"),
        (
            ["u[n+1/2]^3 + u[n+1/2] = u", "u[n+1] = u + u[n+1/2]^3 + u[n+1/2]"],
            {},
            "2^n",
            "undecided",
        ),
    ],
)
def test_the_stages_of_a_solution_follow_from_it(equations, tables, formula, verdict):
    case = on_grid(equations, dimension=0, solutions={"S": {"u": formula}}, **tables)
    assert decide(case, "solution/S").verdict == verdict


@pytest.mark.parametrize(
    ("equation", "generator", "verdict"),
    [
        ("u[n+1] = u - sign(u)", "d_u", "refuted"),
        ("u[n+1] = u - sign(u)*u/2", "u*d_u", "proved"),
        ("u[n+1] = u + sign(u - u[n-1])", "d_u", "proved"),
        ("u[n+1] = u + (1 if t > 0 else 0)", "d_t", "refuted"),
        ("u[n+1] = u + (1 if t > 0 else 0)", "t*d_t", "proved"),
        ("u[n+1] = u + (u - t if u > t else t - u) - abs(u - t)", "d_u", "proved"),
        ("u[n+1] = u + where(u > 0, 1, 0)*where(2*u > 0, 1, 0)", "d_u", "refuted"),
        ("u[n+1] = u + (1 if sign(u) == sign(u[n-1]) else 0)", "d_u", "refuted"),
        ("u[n+1] = u + (u if sign(u) == sign(u[n-1]) else 0)", "u*d_u", "proved"),
        ("u[n+1] = u + sign(u^3)", "d_u", "undecided"),
        ("u[n+1] = u + u*sign(u^3)", "u*d_u", "proved"),
    ],
)
def test_a_generator_must_keep_the_jumps(equation, generator, verdict):
    case = on_grid(equation, dimension=0, generators={"V": generator})
    assert decide(case, "generator/V").verdict == verdict


def test_jumps_count_for_invariants_and_differential_equations_too():
    tables = {"define": {"J": "sign(u)"}, "invariants": {"names": ["J"]}, "pde": "u' = sign(u)"}
    case = on_grid(dimension=0, generators={"V": "d_u"}, **tables)
    assert decide(case, "invariant/J").verdict == "refuted"
    assert decide(case, "pde/V").verdict == "undecided"


def test_positions_are_averaged_once():
    solution = {"S": {"u": "x[n,i+1/2] - x[n,i-1/2]"}}
    case = on_grid("u[n,i+1/2] = dx", uneven="x", solutions=solution)
    assert decide(case, "solution/S").verdict == "proved"
    with pytest.raises(verifier.InputError, match="cannot be moved by half a step"):
        on_grid("u[n,i+1/2] = dx", uneven="x", identities={"N": "u*x = 0"})


def test_a_generator_that_jumps_has_no_derivative():
    case = on_grid(dimension=0, pde="u' = 0", generators={"V": "sign(t)*d_u"})
    assert decide(case, "pde/V").verdict == "undecided"


def test_a_whole_power_has_a_value_on_the_negative_axis():
    tables = {
        "parameters": ["a"],
        "complex": ["u"],
        "solutions": {"S": {"u": "(a + I*sin(pi*n))^n"}},
    }
    case = on_grid("u[n+1] = abs(a)*u", dimension=0, **tables)
    assert decide(case, "solution/S").verdict == "undecided"
