"""What a limit and a PDE take from assumptions and from equations in parameters."""

import pytest
from helpers import decide, make, on_generator

H = {"define": {"h": "x[n+1] - x"}, "assume": ["h > 0"]}
EULER, UNIFORM = "(u[n+1] - u)/h = u", "h = h[n-1]"


@pytest.mark.parametrize(
    ("pde", "generator", "assume", "verdict"),
    [
        ("u_x = abs(1 - x^2)", "d_x + (1 - x^2)*d_u", ["x^2 < 1"], "proved"),
        ("u_x = abs(1 - x^2)", "d_x + (1 - x^2)*d_u", ["x^2 < 2"], "refuted"),
        ("u_x = abs(x)", "d_x + x*d_u", ["x + x[n+1] > 0", "x[n+1] > x"], "undecided"),
        ("u_x = abs(x)", "d_x", ["x + x[n+1] > 0", "x[n+1] > x"], "refuted"),
        ("u_x = u", "n*d_x", [], "undecided"),
    ],
)
def test_the_assumptions_of_a_pde(pde, generator, assume, verdict):
    assert on_generator([], generator, "pde", pde=pde, assume=assume).verdict == verdict


@pytest.mark.parametrize(("relation", "verdict"), [("a = b", "proved"), ("a = 2*b", "refuted")])
def test_a_pde_has_the_parameters_of_its_scheme(relation, verdict):
    tables = {"pde": "u_x = a*u", "parameters": ["a", "b"]}
    result = on_generator([relation, "u[n+1] = u"], "exp(b*x)*d_u", "pde", **tables)
    assert result.verdict == verdict


@pytest.mark.parametrize(("sign", "verdict"), [(">", "proved"), ("<", "refuted")])
def test_a_wide_assumption_gives_a_sign(sign, verdict):
    scheme, assume = ["x[n+1] = x + k", "abs(u[n+1] - u)/k = u"], ["k > 0", f"u[n+1] {sign} u[n-1]"]
    case = make(scheme, parameters=["k"], assume=assume, pde="u_x = u")
    assert decide(case, "limit").verdict == verdict


@pytest.mark.parametrize(
    ("assume", "verdict"),
    [
        (["h > 0", "h + h[n-1] > 1"], "undecided"),
        (["x[n+1] > x[n-1]"], "proved"),
        (["h[n-1] > 0"], "proved"),
        (["h*h[n-1] > 0"], "proved"),
    ],
)
def test_steps_outside_the_window(assume, verdict):
    case = make(EULER, pde="u_x = u", **H | {"assume": assume})
    assert decide(case, "limit").verdict == verdict


@pytest.mark.parametrize(("right", "verdict"), [("h*u", "refuted"), ("a*h*u", "proved")])
def test_a_pde_that_says_nothing_at_a_special_value(right, verdict):
    case = make([f"a*(u[n+1] - u)/h = {right}", UNIFORM], pde="a*u_x = 0", parameters=["a"], **H)
    assert decide(case, "limit").verdict == verdict


def test_a_factor_of_the_lattice_may_stay_zero():
    case = make("(h - h[n-1])*((u[n+1] - u)/h - u) = h^3", pde="u_x = u", **H)
    result = decide(case, "limit")
    assert result.verdict == "undecided"
    assert "the factor x_nn" in result.reason


@pytest.mark.parametrize(
    ("scheme", "pde", "verdict"),
    [
        ([EULER, "a = 1"], "u_x = a*u", "proved"),
        ([EULER, "a = 2"], "u_x = a*u", "refuted"),
        ([EULER, "a^2 = 1"], "u_x = a*u", "undecided"),
        ([EULER, "a = 0"], "a*u_x = 0", "undecided"),
        (["(u[n+1] - u)/h = a*u + b*u[n+1]", "a + b = 1"], "u_x = u", "proved"),
    ],
)
def test_equations_in_parameters(scheme, pde, verdict):
    result = decide(make(scheme, pde=pde, parameters=["a", "b"], **H), "limit")
    assert result.verdict == verdict
    assert "goes to zero" not in result.reason


@pytest.mark.parametrize(
    ("scheme", "generator", "verdict"),
    [
        (["u[n+1] = u + a*h", "h = a"], "(u - a*x)*d_u", "proved"),
        (["u[n+1] = u + a*h", "h = -a"], "(u + a*x)*d_u", "proved"),
        (["u[n+1] = u + a*h", "h = -a"], "(u - a*x)*d_u", "refuted"),
        (["u[n+1] = u + sqrt(a)*h", UNIFORM], "(u - a*x)*d_u", "proved"),
        (["u[n+1] = u + a*h", "h = a", "h = b"], "(u - b*x)*d_u", "proved"),
        (["u[n+1] = u + a*h", "h = a", "h = 7*b"], "(u - b*x)*d_u", "refuted"),
    ],
)
def test_a_pde_is_refuted_only_where_its_scheme_has_a_point(scheme, generator, verdict):
    result = on_generator(scheme, generator, "pde", pde="u_x = abs(a)", parameters=["a", "b"], **H)
    assert result.verdict == verdict


COUNTED = {"define": H["define"], "assume": ["h > 0", "L > 0", "N > 0"], "parameters": ["L", "N"]}


@pytest.mark.parametrize("step", ["h = L/N", "N*h = L", "h = L/(N + 1)", "h = L/2^N"])
@pytest.mark.parametrize("source", ["1/N", "L"])
def test_a_step_may_shrink_because_its_divisor_grows(step, source):
    result = decide(make([f"{EULER} + {source}", step], pde="u_x = u", **COUNTED), "limit")
    assert result.verdict == "undecided"
    assert "N divides a step" in result.reason


@pytest.mark.parametrize(
    ("source", "verdict"), [("0", "proved"), ("L/N", "proved"), ("1", "refuted")]
)
def test_a_divisor_that_cancels_does_not_matter(source, verdict):
    case = make([f"{EULER} + {source}", "h = L/N"], pde="u_x = u", **COUNTED)
    assert decide(case, "limit").verdict == verdict


@pytest.mark.parametrize(
    ("start", "verdict"), [("(u[m,n+1] + u[m,n-1])/2", "undecided"), ("u", "proved")]
)
def test_a_divisor_of_two_steps_may_tie_them(start, verdict):
    scheme = f"(u[m+1,n] - {start})/tau + (u[m,n+1] - u[m,n-1])/(2*h) = 0"
    case = make(
        [scheme, "t[m,n+1] = t", "x[m+1,n] = x", "h = L/N", "tau = T/N"],
        indices=["m", "n"], independent=["x", "t"], dependent=["u"], parameters=["L", "T", "N"],
        define={"h": "x[m,n+1] - x", "tau": "t[m+1,n] - t"}, assume=["h > 0", "tau > 0", "N > 0"],
        pde="u_t + u_x = 0",
    )  # fmt: skip
    assert decide(case, "limit").verdict == verdict


def test_a_step_that_is_in_the_pde_is_named_as_the_cause():
    result = decide(make([EULER, "h = k"], pde="u_x = u + k", parameters=["k"], **H), "limit")
    assert result.verdict == "undecided"
    assert "k is in [pde]" in result.reason


def test_a_ratio_of_steps_is_not_said_to_go_to_zero():
    case = make([EULER, "x[n+1] = q*x + k"], pde="u_x = u", parameters=["q", "k"], **H)
    assert "by varying q" in decide(case, "limit").reason
