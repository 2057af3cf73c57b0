"""Each rule of exact algebra, where it proves and where a near miss must not be proved."""

import pytest
from helpers import decide, make

SEQUENCE = {"indices": ["n", "m"], "dependent": ["u"], "parameters": ["a", "b"]}
IDENTITIES = {  # a true one, a false one, and assumptions
    "conjugate bases": (
        "(2 + sqrt(3))^n*(2 - sqrt(3))^n = 1",
        "(2 + sqrt(5))^n*(sqrt(5) - 2)^n = (-1)^n",
    ),
    "the golden ratio": (
        "((1 + sqrt(5))/2)^n*((1 - sqrt(5))/2)^n = (-1)^n",
        "((1 + sqrt(5))/2)^n*((1 - sqrt(5))/2)^n = 1",
    ),
    "conjugates in a parameter": (
        "(a + sqrt(a^2 - 1))^n*(a - sqrt(a^2 - 1))^n = 1",
        "(a + sqrt(a^2 + 1))^n*(a - sqrt(a^2 + 1))^n = 1",
        "a > 1",
    ),
    "conjugates under roots": (
        "sqrt(3 + sqrt(5))*sqrt(3 - sqrt(5))*u = 2*u",
        "sqrt(3 + sqrt(5))*sqrt(3 - sqrt(5))*u = 4*u",
    ),
    "the sign of a number": (
        "abs(pi - sqrt(10))*u = (sqrt(10) - pi)*u",
        "abs(pi - 22/7)*u = (pi - 22/7)*u",
    ),
    "no real root": ("abs(u^4 - u + 1) = u^4 - u + 1", "abs(u^4 - 2*u + 1) = u^4 - 2*u + 1"),
    "a definite form": (
        "abs(u^4 - a*u^3 + a^4) = u^4 - a*u^3 + a^4",
        "abs(u^4 - 2*a*u^3 + a^4) = u^4 - 2*a*u^3 + a^4",
    ),
    "a buried square": (
        "sqrt(u + 2*sqrt(u) + 1) = sqrt(u) + 1",
        "sqrt(u - 2*sqrt(u) + 1) = sqrt(u) - 1",
        "u > 0",
    ),
    "a sine below an exponent": (
        "exp(u/sin(a))*exp(-u*cos(a)^2/sin(a)) = exp(u*sin(a))",
        "exp(u/sin(a))*exp(-u*cos(a)^2/sin(a)) = exp(u*abs(sin(a)))",
    ),
    "the cosine of an arc tangent": (
        "cos(atan(a^2 - b^2))^2*(1 + (a^2 - b^2)^2) = 1",
        "cos(atan(a/b))*sqrt(a^2 + b^2) = b",
    ),
    "triangular numbers": (
        "(-1)^(n*(n + 1)/2) = -(-1)^((n + 2)*(n + 3)/2)",
        "(-1)^(n*(n + 1)/2) = (-1)^((n + 1)*(n + 2)/2)",
    ),
    "other binomials": (
        "(-1)^(n*(n - 1)*(n - 2)/6) = (-1)^((n + 4)*(n + 3)*(n + 2)/6)",
        "(-1)^(n*(n - 1)*(n - 2)/6) = (-1)^((n + 2)*(n + 1)*n/6)",
    ),
    "two indices": (
        "(-1)^((n + m)*(n + m - 1)/2) = (-1)^(n*(n - 1)/2)*(-1)^(m*(m - 1)/2)*(-1)^(n*m)",
        "(-1)^((n + m)*(n + m - 1)/2) = (-1)^(n*(n - 1)/2)*(-1)^(m*(m - 1)/2)",
    ),
}
EQUIVALENCES = {  # a scheme, an equivalent one, another one, and assumptions
    "cubes": ("u[n+1]^3 = u^3", "u[n+1] = u", "u[n+1] = abs(u)"),
    "fifth powers": ("u[n+1] = u", "u[n+1]^5 = u^5", "u[n+1]^4 = u^4"),
    "a sum of squares": (
        "(u[n+1] - u)*(u[n+1]^2 + u^4) = 0",
        "u[n+1] = u",
        "(u[n+1] - u)*((u[n+1] - 1)^2 + u^2)*(u[n+1] - 1) = 0",
    ),
    "a square root": ("sqrt(u) = a", "u = a^2", "u = a", "a > 0"),
    "the sign of a root": ("u = a^2", "sqrt(u) = abs(a)", "sqrt(u) = a"),
    "other roots": ("u^(3/2) = a", "u = a^(2/3)", "u = a^(3/2)", "a > 0"),
    "a length": ("sqrt(u^2 + u[n+1]^2) = a", "u^2 + u[n+1]^2 = a^2", "u^2 + u[n+1]^2 = a", "a > 0"),
    "a sine that divides": (
        "u[n+1] = u^3/sin(a)^2",
        "u[n+1]*(1 - cos(a)) = u^3/(1 + cos(a))",
        "u[n+1]*cos(a) = u^3*cos(a)/sin(a)^2",
    ),
}


@pytest.mark.parametrize("name", IDENTITIES)
def test_an_identity_is_proved_and_its_near_miss_refuted(name):
    true, false, *assume = IDENTITIES[name]
    case = make(identities={"T": true, "F": false}, assume=assume, **SEQUENCE)
    assert [decide(case, f"identity/{k}").verdict for k in "TF"] == ["proved", "refuted"]


@pytest.mark.parametrize("name", EQUIVALENCES)
def test_an_equivalence_is_proved_and_its_near_miss_refuted(name):
    scheme, true, false, *assume = EQUIVALENCES[name]
    others = {"T": {"scheme": {"E1": true}}, "F": {"scheme": {"E1": false}}}
    case = make([scheme], equivalences=others, assume=assume, **SEQUENCE | {"indices": ["n"]})
    assert [decide(case, f"equivalence/{k}").verdict for k in "TF"] == ["proved", "refuted"]


def test_an_isolated_solution_is_no_place_for_the_infinitesimal_criterion():
    """u = 1, 1, 1, ... is a solution that d_u moves to none, and there pr V[E] is 0."""
    scheme = "(u[n+1] - u - 1)*((u[n+1] - 1)^2 + (u - 1)^2) = 0"
    assert decide(make([scheme], generators={"V": "d_u"}), "generator/V").verdict == "undecided"
    inside = make(["u[n+1]^3 = u^3"], generators={"V": "u*d_u"})
    assert decide(inside, "generator/V").verdict == "proved"


@pytest.mark.parametrize(
    "rule",
    [
        "diff(f(u),u,u) = -f(u)",
        "diff(f(u),u) = a*f(u)",
        "diff(f(u),u,u) = -a^2*f(u) + 1",
        "diff(f(u),u,u,u) = f(u)",
        "diff(f(u,x),u,u) = diff(f(u,x),x,x) - 2*f(u,x)",
    ],
)
def test_a_function_with_a_linear_equation_has_samples(rule):
    call = "f(u,x)" if "x" in rule else "f(u)"
    case = make(
        [f"u[n+1] = u + {call}"],
        functions=["f"],
        parameters=["a"],
        function_equations={"f": rule},
        generators={"V": "d_u"},
        identities={"N": rule},
    )
    assert decide(case, "generator/V").verdict == "refuted"
    assert decide(case, "identity/N").verdict == "proved"
