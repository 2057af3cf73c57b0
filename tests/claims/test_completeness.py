"""invariants/complete holds on every open part, and lists exceptional parameter values."""

import pytest
from helpers import decide, make

from verifier.model.results import remark


def _complete(functions, generators, on=(), **tables):
    define = {f"I{k}": function for k, function in enumerate(functions)}
    invariants = {"names": list(define), "complete": True, "on": list(on)}
    space = {"indices": ["n"], "dependent": ["u"], "parameters": ["a", "b"]}
    case = make(generators=generators, define=define, invariants=invariants, **space | tables)
    return decide(case, "invariants/complete")


@pytest.mark.parametrize(
    ("functions", "generators", "verdict"),
    [
        (
            ["(1 - (-1)^n)*(u + u[n+2]) + (1 + (-1)^n)*u[n+1]"],
            ["(1 + (-1)^n)*d_u", "(1 + (-1)^n)*u*d_u"],
            "refuted",
        ),
        (["(1 - (-1)^n)*u + (1 + (-1)^n)*u[n+1]"], ["(1 + (-1)^n)*d_u"], "proved"),
        (["u[n+1] + u"], ["(-1)^n*d_u"], "proved"),
        (["(1 + (-1)^n)*(u[n+1] - u)"], ["d_u"], "refuted"),
        (["(1 - (-1)^n)*(u[n+1] - u)"], ["d_u"], "refuted"),
        (["(n - 40)*(u[n+1] - u)"], ["d_u"], "refuted"),
        (["sin(pi*n/2)*(u[n+1] - u)"], ["d_u"], "refuted"),
        (["n*u[n+1] - (n + 1)*u"], ["n*d_u"], "proved"),
        (["abs(u[n+1] - u) + u[n+1] - u"], ["d_u"], "refuted"),
        (["abs(u[n+1] - u - 50) - u[n+1] + u"], ["d_u"], "refuted"),
        (["sqrt((u[n+1] - u + 50)^2) + u[n+1] - u"], ["d_u"], "refuted"),
        (["abs(u[n+1] - u) + 2*(u[n+1] - u)"], ["d_u"], "proved"),
        (["u[n+1]/u"], ["(abs(a + 50) + a + 50)*u*d_u"], "refuted"),
        (["u[n+1] - u + (u[n+1] - u)^2*atan(tan(u[n+1] - u))"], ["d_u"], "numeric"),
    ],
)
def test_the_count_holds_for_every_index_and_on_every_open_part(functions, generators, verdict):
    assert _complete(functions, generators).verdict == verdict


def test_a_part_that_the_assumptions_exclude_does_not_count():
    found = _complete(["u[n+1]/u"], ["(abs(u) + u)*d_u"], assume=["u > 0"])
    assert found.verdict == "proved"


@pytest.mark.parametrize(
    ("function", "generators", "assume", "exceptions"),
    [
        ("u[n+1] - u", ["a*d_u"], [], ["a = 0"]),
        ("u[n+1] - u", ["a*d_u"], ["a >= 0"], ["a = 0"]),
        ("u[n+1] - u", ["a*d_u"], ["a > 0"], None),
        ("u[n+1] - u", ["a*d_u", "(a - 1)*d_u"], [], None),
        ("u[n+1] - u", ["a*d_u", "b*d_u"], [], ["a = 0 and b = 0"]),
        ("(2*b - 1)*(u[n+1] - u)", ["(a + 3)*d_u"], [], ["a = -3", "b = 1/2"]),
        ("(u[n+1] - u)^a", ["d_u"], [], ["a = 0"]),
    ],
)
def test_exceptional_parameter_values_are_listed(function, generators, assume, exceptions):
    result = _complete([function], generators, assume=assume)
    assert (result.verdict, result.details.get("except")) == ("proved", exceptions)
    assert all(exception in remark(result) for exception in exceptions or ())


def test_a_part_that_the_assumptions_at_the_next_point_exclude_refutes_nothing():
    found = _complete(
        ["abs(u[n+1] - u) + u[n+1] - u"], ["d_u"], assume=["u[n+1] - u > (u - u[n-1])^2"]
    )
    assert found.verdict == "undecided"
