"""Solutions on their lattices, their orbits, and the paper's derivations of them."""

import pytest
import sympy
from helpers import STEP, decide, make

import verifier
from verifier.loading.cases import load_case

HEAT = {"include": ["heat/explicit"]}


def _solution(table, equation="u[n+1] = 2*u", claim="solution/S", settings=(), **tables):
    case = make([equation, STEP], solutions={"S": {"x": "n", **table}}, **tables)
    return decide(case, claim, **dict(settings))


def test_a_solution_is_proved_and_evaluated_on_a_patch():
    result = _solution({"u": "c*2^n", "parameters": ["c"]}, settings={"patch": 7})
    assert result.verdict == "proved"
    assert result.details["patch"]["points"] == 7
    assert float(result.details["patch"]["residual"]) < 1e-50


def test_a_failure_names_the_equation_and_the_lattice_point():
    witness = _solution({"u": "1"}).witness
    assert (witness.equation, witness.residual, list(witness.point)) == ("E1", "-1", ["n"])


@pytest.mark.parametrize(
    "table",
    [
        {"u": "2^n + 1e-400"},
        {"u": "2^abs(n)"},
        {"u": "2^n + n*(n - 1)*(n + 1)*(n - 2)*(n - 3)*(n + 2)"},
        {"u": "f(n)", "functions": ["f"]},
        {"u": "sqrt(c^2)*2^n - c*(2^n - 1) - abs(c)", "parameters": ["c"]},
    ],
)
def test_a_near_solution_is_refuted(table):
    assert _solution(table).verdict == "refuted"


def test_indices_are_whole_numbers():
    assert _solution({"u": "2^n*cos(2*pi*n) + sin(pi*n)"}).verdict == "proved"


def test_a_solution_that_never_meets_the_assumptions_does_not_hold():
    assert _solution({"u": "-2^n"}, assume=["u > 0"]).verdict == "undecided"
    assert _solution({"u": "1"}, "(u[n+1] - u)/(u - 1) = 0").verdict == "undecided"


@pytest.mark.parametrize(("step", "height"), [("1e-30", "1"), ("1", "1e300"), ("1e-300", "1e-300")])
@pytest.mark.parametrize(
    ("exponent", "verdict"), [("x^2/(4*t)", "proved"), ("x^2/(3*t)", "refuted")]
)
def test_guard_digits_absorb_tiny_steps_and_huge_values(step, height, exponent, verdict):
    table = {
        "t": f"1 + {step}*m",
        "x": f"(1 + {step}*n)*t",
        "u": f"{height}*exp(-{exponent})/sqrt(t)",
    }
    result = decide(make(solutions={"S": table}, **HEAT), "solution/S")
    assert (result.verdict, result.reason) == (verdict, "")
    if verdict == "proved":
        assert result.details["patch"]["points"] > 0


def test_a_thousand_digits_on_request():
    result = decide(load_case("heat/explicit"), "solution/fundamental", digits=1000)
    assert sympy.Float(result.details["patch"]["residual"]) < sympy.Float("1e-1000")


def test_an_orbit_uses_only_the_generators_that_hold():
    result = decide(load_case("heat/standard-explicit"), "orbit/linear")
    assert (result.verdict, result.details["generators"]) == ("proved", ["V1", "V2", "V3", "V4"])


def test_the_orbit_of_what_is_no_solution_is_refuted():
    assert _solution({"u": "1"}, claim="orbit/S", generators=["u*d_u"]).verdict == "refuted"


def _pushed(scheme, solution, *word):
    for name, eps in word:
        solution = scheme.generator(name).flow(eps)(solution)
    assert scheme.check_solution(solution).verdict == "proved"
    return solution.formulas


x, t, m, n, a, b, c, dx, dt, x0, t0 = sympy.symbols("x t m n a b c dx dt x0 t0")
EXPANDING = {"parameters": ["dx", "dt", "x0", "t0"], "t": "1 - 1/(dt*m + t0)", "x": "dx*n + x0"}


def _is_expanding(formulas):
    time = dt * m + t0
    return (
        sympy.cancel(formulas["t"] - time)
        == 0
        == sympy.cancel(formulas["x"] - (dx * n + x0) * time)
    )


def test_the_fundamental_solution_comes_from_a_constant_by_the_papers_word():
    heat = verifier.load("heat/explicit")
    constant = heat.solution(EXPANDING | {"u": "3"})
    formulas = _pushed(heat, constant, ("V6", "1/4"), ("V3", "log(sqrt(1/(4*pi*3^2)))"), ("V2", 1))
    assert _is_expanding(formulas)
    assert sympy.simplify(formulas["u"] - heat.solution("fundamental").formulas["u"]) == 0


def test_the_traveling_wave_comes_from_the_linear_solution():
    heat = verifier.load("heat/implicit")
    formulas, printed = (
        _pushed(heat, heat.solution("linear"), ("V5", c)),
        heat.solution("traveling_wave").formulas,
    )
    assert sympy.simplify(formulas["u"] - printed["u"]) == 0
    assert sympy.expand(formulas["x"] - printed["x"].subs(t, printed["t"])) == 0


def test_x_over_t_comes_from_the_constant_solution_of_burgers_equation():
    burgers = verifier.load("burgers/explicit")
    general = _pushed(
        burgers, burgers.solution("constant"), ("V5", "e"), ("V1", "v0/e"), ("V2", "1/e")
    )
    assert sympy.cancel(general["v"] - x / t) == 0
    assert _is_expanding(
        _pushed(burgers, burgers.solution(EXPANDING | {"v": 0}), ("V5", 1), ("V2", 1))
    )


def test_the_six_flows_compose_to_the_group_action_and_give_the_ratio_48():
    heat = verifier.load("heat/explicit")
    word = heat.generator("V1").flow("e1")
    for k in range(2, 7):
        word = word.then(heat.generator(f"V{k}").flow(f"e{k}"))
    found, printed = word.images, heat.transformation("general").images
    assert [sympy.simplify(found[z] / printed[z]) for z in "xtu"] == [1, 1, 1]
    e1, e2, e4, e5, e6, sigma, tau = sympy.symbols("e1 e2 e4 e5 e6 sigma tau")
    step_x, step_t = (found[z].subs({x: x + sigma, t: t + tau}) - found[z] for z in "xt")
    grown = sympy.exp(e4)
    ratio = (
        sigma / tau * (1 / grown - 4 * e6 * grown * (t + e2)) + 2 * e5 + 4 * e6 * grown * (x + e1)
    )
    assert sympy.cancel(step_x / step_t - ratio) == 0


@pytest.mark.parametrize("kind", ["explicit", "implicit"])
def test_the_map_70_carries_the_heat_scheme_to_potential_burgers(kind):
    carried = verifier.load(f"heat/{kind}").in_variables({"u": "exp(-w/2)"}, dependent=["w"])
    potential = verifier.load(f"potential-burgers/{kind}")
    verifier.assert_holds(
        carried.check("generator/*", "pde/*", "solution/*", "limit", "transformation/boost"),
        proved=True,
    )
    for k in range(1, 7):
        verifier.assert_holds(potential.check_generator(carried.generator(f"V{k}")), proved=True)
    for name in ("linear", "fundamental", "traveling_wave"):
        difference = carried.solution(name).formulas["w"] - potential.solution(name).formulas["w"]
        assert sympy.expand(sympy.expand_log(difference, force=True)) == 0


def test_a_change_of_the_independent_variables_carries_the_pde_too():
    wave = verifier.load("uxt/uniform").in_variables(
        {"x": "y + s", "t": "y - s"}, independent=["y", "s"]
    )
    assert wave.limit().details["limit"]["E1"] in ("u_yy - u_ss", "u_ss - u_yy")
    assert wave.check("generator/*", "pde/*", "solution/*").ok
