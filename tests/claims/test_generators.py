"""generator/V and flow/V on schemes made to mislead a checker."""

import pytest
from helpers import STEP, decide, make, on_generator

from verifier.loading.cases import load_case

POSITIVE = {"assume": ["u > 0"]}
A = {"parameters": ["a"]}
F = {"functions": ["f"]}
TWO = {"dependent": ["u", "v"]}

HOLDS = {
    "index in the generator": ("u[n+1] + u = x", "(-1)^n*d_u", {}),
    "shifted lattice equation": ("u[n+1] - 2*u + u[n-1] = 0", "x*d_u", {}),
    "no closed form": ("(u[n+1] - u) + exp(u[n+1] - u) + sin(u[n+1] - u)/2 = x", "d_u", {}),
    "related exponentials": ("exp(2*u[n+1]) - exp(u + x)*exp(u - x) = exp(u)^2", "d_u", {}),
    "related logarithms": (
        "u[n+1] = u + u*(log(x^2 + 3*x + 2) - log(x + 1) - log(x + 2))",
        "d_u",
        {"assume": ["x > 0"]},
    ),
    "related sines": ("u[n+1] = u + u*(sin(2*x) - 2*sin(x)*cos(x))", "d_u", {}),
    "hyperbolic identity": ("u[n+1] = u + u*(cosh(x)^2 - sinh(x)^2 - 1) + sech(x)", "d_u", {}),
    "half angles": ("u[n+1] = u*(2*cos(x/2)^2 - cos(x))", "d_u", {}),
    "roots of numbers": ("u[n+1] = u*sqrt(8)*sqrt(2)/4", "d_u", {}),
    "sign assumed": ("u[n+1] = sqrt(u^2) + 1", "d_u", POSITIVE),
    "both signs": ("u[n+1] = abs(u)", "u*d_u", {}),
    "two branches": ("(u[n+1] - u)*(u[n+1] - u - 1) = 0", "d_u", {}),
    "irreducible quadratic": ("u[n+1]^2 + u^2 = 3*u*u[n+1]", "u*d_u", {}),
    "symbolic power": (
        "u[n+1] = u^a",
        "u*(a^n + log(u))*d_u",
        {"parameters": ["a"], "assume": ["u > 0", "a > 0"]},
    ),
    "arbitrary function": ("u[n+1] - u = f(x + 1) - f(x)", "d_x + diff(f(x), x)*d_u", F),
    "arbitrary source": ("u[n+1] = u*f(u[n+1]/u, x)", "u*d_u", F),
    "implicit system": (
        ["u[n+1]^2 + v[n+1]^2 = u^2 + v^2", "u[n+1]*v - v[n+1]*u = 1"],
        "u*d_v - v*d_u",
        TWO,
    ),
    "narrow assumption": ("u[n+1] = u", "d_u", {"assume": ["1000 < u < 1000.001"]}),
    "huge coefficient": ("u[n+1] = u + 1e300", "d_u", {}),
    "a pivot that may vanish": ("a*u[n+1] = u", "u*d_u", A),
    "arc tangents": ("atan(u[n+1]) = atan(u) + 1/2", "(1 + u^2)*d_u", {}),
    "a repeated equation": (["u[n+1] = u", "2*u[n+1] = 2*u"], "u^2*d_u", {}),
    "a factor that is a sum of squares": ("(1 + (u/x - x[n+1])^4)*(u[n+1] - u) = 0", "d_u", {}),
    "the same multiplied out": ("(u^2 - 2*u*x + x^2 + 1)*(u[n+1] - u) = 0", "d_u", {}),
    "a wide stencil": ("u[n+25] = u[n-25]", "u^3*d_u", {}),
}
FAILS = {
    "index in the generator": ("u[n+1] + u = x", "d_u", {}),
    "second difference": ("u[n+1] - 2*u + u[n-1] = 0", "x^2*d_u", {}),
    "no closed form": ("(u[n+1] - u) + exp(u[n+1] - u) + sin(u[n+1] - u)/2 = x", "u*d_u", {}),
    "sign free": ("u[n+1] = sqrt(u^2) + 1", "d_u", {}),
    "a far sign change": ("u[n+1] = abs(u + 1000000)", "d_u", {}),
    "a narrow sign change": ("u[n+1] = u + abs((u - 5)^2 - 1e-12) - (u - 5)^2", "d_u", {}),
    "special parameter": ("u[n+1] = a*u", "d_u", A),
    "a branch for one parameter value": (
        "a*(u[n+1] - u) + a^2*x = 0",
        "d_x - n*a*d_u + u^2*d_u",
        A,
    ),
    "tiny term": ("u[n+1] = u + 1 + 1e-200*u^2", "d_u", {}),
    "tiny exponential": ("u[n+1] = u + exp(-5000 - u^2)", "d_u", {}),
    "almost pi": (
        "u[n+1] = u*(1 + pi - 3.14159265358979323846264338327950288419716939937510582097494459)",
        "d_u",
        {},
    ),
    "two branches": ("(u[n+1] - u)*(u[n+1] - u - 1) = 0", "u*d_u", {}),
    "a quadratic factor with roots": ("(u^2 - 3*u*x + x^2 + 1)*(u[n+1] - u) = 0", "d_u", {}),
    "a far branch": ("(u[n+1] - u)*(u - 1e40) = 0", "d_u", {}),
    "logarithm of a square": ("u[n+1] = exp(log(u^2)/2)", "d_u", {}),
    "arc tangent of a tangent": ("u[n+1] = u*(1 + atan(tan(x)) - x)", "d_u", {}),
    "arc tangents across zero": ("u[n+1] = u*(1 + atan(x) + atan(1/x) - pi/2)", "d_u", {}),
    "odd indices only": ("u[n+1] = u*(-1)^n", "d_u", {}),
    "one index in seven": (
        "u[n+1] = u*(1 + (1 + 2*cos(2*pi*n/7) + 2*cos(4*pi*n/7) + 2*cos(6*pi*n/7)))",
        "d_u",
        {},
    ),
    "arbitrary function": ("u[n+1] = u + f(u)", "d_u", F),
    "third derivative": ("u[n+1] - u = f(x + 1) - f(x)", "d_x + (f'(x) + f'''(x))*d_u", F),
    "implicit system": (
        ["u[n+1]^2 + v[n+1]^2 = u^2 + v^2", "u[n+1]*v - v[n+1]*u = 1"],
        "u*d_u + v*d_v",
        TWO,
    ),
    "users' own E and I": (
        "u[n+1] = u + (I^2 + 1)*u + (log(E) - 1)*x",
        "d_u",
        {"parameters": ["E", "I"]},
    ),
}
VACUOUS = {
    "contradictory lattice": (["u[n+1] = u", "x[n+1] = x + 2"], {}),
    "no real point": (["u[n+1]^2 + u^2 + 1 = 0"], {}),
    "no real point, transcendental": (["exp(u[n+1]) + cosh(u) = 0"], {}),
    "no real point, hidden": (["sin(u[n+1]) + cos(u) = 3"], {}),
    "squared": (["(u[n+1] - u - 1)^2 = 0"], {}),
    "squared and expanded": (["u[n+1]^2 - 2*u*u[n+1] + u^2 - 2*u[n+1] + 2*u + 1 = 0"], {}),
    "cubed": (["(u[n+1] - u - 1)^3 = 0"], {}),
    "one factor squared": (["(u[n+1] - u)*(u[n+1] - u - 1)^2 = 0"], {}),
    "a sum of squares": (["(u[n+1] - 1)^2 + (u - 1)^2 = 0"], {}),
    "squared through a cosine": (["cos(u[n+1] - u - 1) = 1"], {}),
    "squared through an exponential": (["exp((u[n+1] - u - 1)^2) = 1"], {}),
    "contradictory assumptions": (["u[n+1] = u"], {"assume": ["u > 1", "u < 0"]}),
    "against an assumption": (["u[n+1] = -u"], {"assume": ["u > 0"]}),
    "always a zero denominator": (["u[n+1] = u/(x[n+1] - x - 1)"], {}),
    "consistent only in the window": (["u[n+1] = u", "x[n+1] = 2*x"], {}),
}


def _lattice(equations):
    return [*([equations] if isinstance(equations, str) else equations), STEP]


@pytest.mark.parametrize("name", HOLDS)
def test_a_true_symmetry_is_proved(name):
    equations, generator, tables = HOLDS[name]
    assert on_generator(_lattice(equations), generator, **tables).verdict == "proved"


@pytest.mark.parametrize("name", [name for name in HOLDS if name != "arbitrary function"])
def test_its_flow_holds_too(name):
    equations, generator, tables = HOLDS[name]
    assert on_generator(_lattice(equations), generator, "flow", **tables).holds


@pytest.mark.parametrize("claim", ["generator", "flow"])
@pytest.mark.parametrize("name", FAILS)
def test_a_false_symmetry_is_refuted_with_a_witness(name, claim):
    equations, generator, tables = FAILS[name]
    result = on_generator(_lattice(equations), generator, claim, **tables)
    assert result.verdict == "refuted"
    assert result.witness.equation in ("E1", "E2")


@pytest.mark.parametrize("claim", ["generator", "flow"])
@pytest.mark.parametrize("name", VACUOUS)
def test_nothing_holds_vacuously(name, claim):
    equations, tables = VACUOUS[name]
    result = on_generator(_lattice(equations), "u*d_u", claim, **tables)
    # A repeated factor makes the criterion say nothing, but the flow still moves the solutions.
    is_moved = claim == "flow" and any(word in name for word in ("square", "cubed"))
    assert result.verdict == ("refuted" if is_moved else "undecided")
    assert result.witness or result.reason


def test_an_identity_that_algebra_misses_is_numeric_with_its_evidence():
    result = on_generator(["u[n+1] = u*4*(atan(1/2) + atan(1/3))/pi", STEP], "d_u")
    assert result.verdict == "numeric"
    assert result.details["digits"] == 50
    assert result.details["points"] >= 6


def test_sampling_does_not_take_a_tiny_term_beside_such_an_identity_for_zero():
    equation = "u[n+1] = u*(4*(atan(1/2) + atan(1/3))/pi + 1e-900)"
    assert on_generator([equation, STEP], "d_u").verdict == "refuted"


def test_each_equation_is_strong_weak_or_broken():
    result = decide(load_case("heat/standard-explicit"), "generator/V5")
    assert result.details["equations"] == {
        "E1": "broken",
        "E2": "strong",
        "E3": "weak",
        "E4": "broken",
    }


def test_a_witness_is_small_enough_to_check_by_hand():
    witness = on_generator(["u[n+1] = u^2", STEP], "d_u").witness
    assert witness.remainder == "1 - 2*u"
    assert int(witness.residual) == 1 - 2 * int(witness.point["u[n]"])


def test_the_same_seed_gives_the_same_witness_and_another_seed_another():
    case = load_case("heat/printed-32")
    first, again, other = (decide(case, "generator/V5", seed=seed).witness for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("flat", ["tau*Tp", "Tp/tau", "Tp*exp(sigma)/sqrt(tau)"])
def test_a_factor_that_cannot_vanish_does_not_cost_an_equation_its_shifts(flat):
    case = make({"E2": f"{flat} = 0"}, include=["burgers/implicit"])
    assert decide(case, "generator/V3").verdict == "proved"


def test_a_scheme_needs_no_independent_variable():
    case = make(
        "u[m+1,n]*u[m,n+1] = u^2", indices=["m", "n"], dependent=["u"], generators=["u*d_u", "d_u"]
    )
    assert [decide(case, f"generator/V{k}").verdict for k in (1, 2)] == ["proved", "refuted"]
