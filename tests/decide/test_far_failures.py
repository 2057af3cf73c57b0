"""False claims that hold at points of moderate size, or for the simplest functions."""

import pytest
from helpers import STEP, decide, make, on_generator

PLANE = {"indices": ["m", "n"], "independent": ["t", "x"], "dependent": ["u"], "functions": ["f"]}
STRAIGHT = {"functions": ["f"], "function_equations": {"f": "diff(f(x),x,x) = 0"}}


def _identity(text, **tables):
    return decide(make(identities={"N": text}, **tables), "identity/N").verdict


def _invariants(invariant, generators, claim="invariants/complete", **tables):
    listed = {"define": {"I": invariant}, "invariants": {"names": ["I"], "complete": True}}
    return decide(make(generators=generators, **listed, **tables), claim)


def test_a_bound_function_has_all_its_initial_values():
    assert on_generator([STEP, "u[n+1] = u"], "f(x)*d_u", **STRAIGHT).verdict == "refuted"
    wave = {"f": "diff(f(x,t),t,t) = diff(f(x,t),x,x)"}
    assert _identity("f(x,-t) = f(x,t)", function_equations=wave, **PLANE) == "refuted"


def test_a_scheme_of_high_order_does_not_keep_every_solution_of_its_limit():
    scheme = ["x[m,n+1] = x + h", "x[m+1,n] = x", "t[m,n+1] = t", "t[m+1,n] = t + h^2/6"]
    scheme.append("u[m+1,n] = u + (u[m,n+1] - 2*u + u[m,n-1])/6")
    heat = {"function_equations": {"f": "diff(f(x,t),t) = diff(f(x,t),x,x)"}, "parameters": ["h"]}
    assert on_generator(scheme, "f(x,t)*d_u", **heat, **PLANE).verdict == "refuted"


def test_polynomials_are_no_evidence_for_a_bound_function():
    heat = {"f": "diff(f(x,t),t) = diff(f(x,t),x,x)"}
    assert (
        _identity("diff(f(x,t),t,t,t,t,t,t) = 0", function_equations=heat, **PLANE) == "undecided"
    )


@pytest.mark.parametrize(
    ("identity", "verdict"),
    [
        ("erf(x^2 + 100) = 1", "refuted"),
        ("erfc(-x^2 - 100) = 2", "refuted"),
        ("erf(x^2 + 1000) = 1", "undecided"),
        ("abs(erf(x) - 1) = erfc(x)", "proved"),
        ("abs(erf(-x^2)) = erf(x^2)", "proved"),
        ("abs(erf(x + 50)) = erf(x + 50)", "refuted"),
        ("asin(sin(x/1000)) = x/1000", "refuted"),
        ("acos(cos(log(1 + x^2)/100)) = log(1 + x^2)/100", "refuted"),
    ],
)
def test_functions_far_from_the_origin(identity, verdict):
    assert _identity(identity) == verdict


@pytest.mark.parametrize(
    "equation", ["sin(u/30) = 0", "sin(u/5000) = 0", "exp((u[n+1] - u)/100) = 1 + (u[n+1] - u)/20"]
)
def test_a_far_root_counts(equation):
    case = make(generators={"V": "u*d_u"}, manifolds={"M": equation})
    assert decide(case, "manifold/M").verdict == "refuted"


@pytest.mark.parametrize("size", [100, 30000])
def test_so_does_a_far_jump(size):
    case = make(
        "u[n+1] = u + 1",
        transformations={"T": {"u": f"{size}*atan(tan(u/{size}))"}},
        solutions={"S": {"x": "n", "u": f"{size}*atan(tan(n/{size}))"}},
    )
    assert {decide(case, claim).verdict for claim in ("transformation/T", "solution/S")} == {
        "refuted"
    }


def test_and_a_far_drop_of_rank():
    assert _invariants("asin(sin(u/100)) + u/100", {"V": "d_x"}).verdict == "undecided"


def test_a_map_that_jumps_is_no_flow():
    action = {"u": "u + abs(e - 1)/(e - 1) + 1 + e", "parameters": ["e"], "flow_of": "V"}
    case = make("u[n+1] = u", generators={"V": "d_u"}, transformations={"T": action})
    assert decide(case, "transformation/T").verdict == "refuted"


def test_one_generator_does_not_narrow_the_domain_of_another():
    generators = {"V": "(abs(x) + x)*d_u", "W": "sqrt(-x)*d_x"}
    assert _invariants("u", generators, "invariant/I").verdict == "refuted"


def test_a_count_takes_arbitrary_functions_as_generic():
    result = _invariants("u", {"V": "f(a)*d_x"}, functions=["f"], parameters=["a"])
    assert result.verdict == "proved"
    assert "generic" in result.reason
    assert "except" not in result.details


def test_the_weights_of_a_superposition_have_names_of_their_own():
    case = make("c[n+1] = 2*c", dependent=["c"], superposition={"linear_in": ["c"]})
    assert decide(case, "superposition").details["combination"] == {"c": "k1*c1 + k2*c2"}


def test_polynomials_are_evidence_where_there_are_no_other_solutions():
    scheme = [STEP, "u[n+1] - 2*u + u[n-1] = 0"]
    assert on_generator(scheme, "f(x)*d_u", **STRAIGHT).holds
    cubic = STRAIGHT | {"function_equations": {"f": "diff(f(x),x,x,x) = 0"}}
    assert on_generator(scheme, "f(x)*d_u", **cubic).verdict == "refuted"


@pytest.mark.parametrize("edge", ["-0.0001", "-10^-8"])
def test_a_narrow_strip_at_an_edge_counts(edge):
    identity = "sqrt(2 - 2*sqrt(1 - u^2)) = sqrt(1 + u) - sqrt(1 - u)"
    assert _identity(identity, assume=[f"u > {edge}"]) == "refuted"
