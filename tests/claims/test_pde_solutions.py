"""Solutions with of = "pde": their claims, their images, and what must leave them alone."""

from random import Random

import pytest

import verifier
from verifier.errors import InputError
from verifier.symmetry import pde_solutions

GRID = {"t": {"index": "n"}, "x": {"index": "i"}}
EXPLICIT = "(u[n+1,i] - u)/dt = (u[n,i+1] - 2*u + u[n,i-1])/dx^2"
GENERATORS = {"Boost": "2*t*d_x - x*u*d_u", "Scale": "x*d_x + 2*t*d_t", "Wrong": "x*d_x"}


def heat(equations=EXPLICIT, **tables):
    solutions = {"mode": {"of": "pde", "u": "exp(-k^2*t)*sin(k*x)", "parameters": ["k"]}}
    tables = {"solutions": solutions, "generators": GENERATORS, **tables}
    return verifier.Scheme(equations, grid=GRID, dependent=["u"], pde="u_t = u_xx", **tables)


def solves(pde, formula, **table):
    scheme = verifier.Scheme(independent=["t", "x"], dependent=["u"], pde=pde)
    return scheme.check_solution({"of": "pde", "u": formula, **table})


@pytest.mark.parametrize("equations", [EXPLICIT, ()])
def test_the_orbit_uses_the_symmetries_of_the_pde(equations):
    report = heat(equations).check("solution/*", "orbit/*")
    assert [result.verdict for result in report] == ["proved", "proved"]
    assert report["orbit/mode"].details["generators"] == ["Boost", "Scale"]


def test_generated_fronts_and_their_near_misses():
    random = Random(22)
    for _ in range(4):
        a, c = random.randint(1, 5), random.randint(-4, 4)
        front = f"{c} - 2*{a}*tanh({a}*(x - ({c} + MISS)*t))"
        for miss, verdict in (("0", "proved"), ("1/1000", "refuted")):
            assert solves("u_t + u*u_x = u_xx", front.replace("MISS", miss)).verdict == verdict


def test_a_shock_is_not_proved_from_its_two_sides():
    shock = "1 if x < 7*t else 0"
    assert "a jump there is not judged" in solves("u_t + u*u_x = 0", shock).reason
    assert solves("u_t + u*u_x = 0", shock, assume=["x != 7*t"]).verdict == "proved"
    assert solves("u_t + u*u_x = 0", "x/t", assume=["u > 0", "u < 0"]).verdict == "undecided"


@pytest.mark.parametrize(
    "profile",
    [
        "z/sqrt(z^2)",
        "z/abs(z)",
        "sqrt(z^2)",
        "(z^2)^(1/3)",
        "sqrt(z^2 + a^2)",
        "sqrt((z - a)*(z - 1))",
        "sqrt(z*sin(z))",
        "sqrt(1 - cos(z))",
        "asin(sin(z))",
        "acos(cos(z))",
        "atan(1/z)",
        "atan(tan(z))",
        "tanh(1/z)",
        "1/(1 + exp(1/z))",
        "exp(-exp(1/z))",
        "exp(log(z^2)/2)",
        "exp(log(abs(z)))",
        "abs(z) + z*log(abs(z))",
        "z*sqrt(1 + 1/z^2)",
        "sign(z^2)",
    ],
)
def test_a_kink_or_a_jump_is_seen_however_it_is_written(profile):
    formula = f"100 + {profile.replace('z', '(x - t)')}"
    for assumed in ([], ["u > 0"]):
        result = solves("u_t + u_x = 0", formula, parameters=["a"], assume=assumed)
        assert "a jump there is not judged" in result.reason, result


@pytest.mark.parametrize(
    "profile",
    [
        "log(z^2)",
        "log(abs((z - 1)/(z + 1)))",
        "1/z + tan(z)",
        "exp(1/z)/z",
        "sqrt(z)*erf(1/sqrt(z))",
        "z^a",
        "sqrt(1 + a*z)",
        "sqrt(1 - z^2)",
        "sqrt(sin(z))",
        "asin(z)",
        "asinh(z)",
        "atan(sqrt(1 + z^2))",
    ],
)
def test_poles_and_the_edges_of_the_domain_are_no_jumps(profile):
    result = solves("u_t + u_x = 0", profile.replace("z", "(x - t)"), parameters=["a"])
    assert result.verdict == "proved", result


def test_a_point_source_is_a_pole_and_an_angle_jumps():
    assert solves("u_tt + u_xx = u^3", "1/sqrt(t^2 + x^2)").verdict == "proved"
    assert solves("u_t^2 + u_x^2 = 1", "sqrt(t^2 + x^2)").verdict == "undecided"
    assert solves("u_tt + u_xx = 0", "atan(t/x)").verdict == "undecided"
    assert solves("u_tt + u_xx = 0", "atan(t/x)", assume=["x != 0"]).verdict == "proved"
    assert solves("u_t = u_xx", "erfc(x/sqrt(4*t))").verdict == "proved"


def test_wrong_derivatives_are_noticed(monkeypatch):
    from helpers import decide, make

    from verifier.expressions.tree import ZERO

    monkeypatch.setattr(pde_solutions, "differentiate", lambda expr, leaf: ZERO)
    solutions = {"S": {"of": "pde", "u": "x^2"}}
    case = make(independent=["t", "x"], dependent=["u"], pde="u_t = u_xx", solutions=solutions)
    assert "difference quotient" in decide(case, "solution/S").reason


def test_images_are_solutions_of_the_pde():
    scheme = heat()
    orbit = scheme.orbit(scheme.solution("mode").at(k=1), "Boost=1", "Scale=1/2")
    assert orbit.result.verdict == "proved"
    assert scheme.check_solution(orbit.solution).details["of"] == "pde"
    assert scheme.orbit("mode", "Wrong=1").result.verdict == "refuted"
    assert scheme.check_solution(scheme.generator("Boost").flow(2)(scheme.solution("mode")))


def test_it_survives_new_variables_and_a_file(tmp_path):
    scheme = heat(generators={}).in_variables({"x": "2*y + t"}, independent=["t", "y"])
    (path := tmp_path / "case.toml").write_text(scheme.to_toml())
    result = verifier.load(path).check("solution/mode")["solution/mode"]
    assert (result.verdict, result.details["of"]) == ("proved", "pde")


def test_it_is_not_taken_for_a_lattice():
    scheme = heat(generators={"Scale": GENERATORS["Scale"]})
    assert [result.id for result in scheme.fuzz(examples=1)] == ["fuzz/scheme"]
    with pytest.raises(InputError, match="no lattice to draw"):
        scheme.plot("mode")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"u": "i"}, "cannot use the index i"),
        ({"u": "dx"}, "acts at one point"),
        ({"u": "x", "x": "i"}, "has no lattice"),
        ({"u": "x", "assume": ["n > 0"]}, "cannot use the index n"),
        ({}, "u is missing"),
        ({"u": "x", "of": "ode"}, '"pde" or "scheme"'),
    ],
)
def test_slips(table, message):
    with pytest.raises(InputError, match=message):
        heat().solution({"of": "pde", **table})
