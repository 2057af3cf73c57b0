"""Relations between algebraic numbers, and comparisons with roots, each with a near miss."""

import pytest
from helpers import decide, make
from hypothesis import given
from hypothesis import strategies as st

from verifier.exact.field import Field


def is_proved(identity):
    """By the exact engine alone: a witness would hide a false proof."""
    return Field().is_zero(make([identity]).residuals["E1"])


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("8*cos(pi/18)^3 - 6*cos(pi/18)", "sqrt(3)"),
        ("cos(pi/5)", "(1 + sqrt(5))/4"),
        ("cos(pi/7) - cos(2*pi/7) + cos(3*pi/7)", "1/2"),
        ("sin(pi/10)", "cos(2*pi/5)"),
        ("sqrt(3 + 2*sqrt(2))", "1 + sqrt(2)"),
        ("(2 + sqrt(5))^(1/3)", "(1 + sqrt(5))/2"),
    ],
)
def test_a_relation_is_seen_and_a_near_miss_is_not(left, right):
    assert is_proved(f"u*({left}) + x = u*({right}) + x")
    assert not is_proved(f"u*({left}) = u*({right} + 1/10^60)")
    assert not is_proved(f"u*({left}) = x*({right})")


@given(st.integers(3, 15), st.integers(0, 2))
def test_only_all_the_roots_of_unity_add_up_to_zero(count, missing):
    total = " + ".join(f"cos({2 * k}*pi/{count})" for k in range(count)[missing:])
    assert is_proved(f"u*({total}) = 0") == (missing == 0)


@pytest.mark.parametrize(
    ("identity", "verdict"),
    [
        ("max(sqrt(1 + u^2), u) = sqrt(1 + u^2)", "proved"),
        ("abs(sqrt(u^2 + x^2) - u) = sqrt(u^2 + x^2) - u", "proved"),
        ("max(sqrt(1 + u^2), 1.001*u) = sqrt(1 + u^2)", "refuted"),
        ("abs(sqrt(u^2 - 1) - u) = sqrt(u^2 - 1) - u", "refuted"),
        ("sin(asin(u*sin(k))) = u*sin(k)", "proved"),
        ("cos(acos(u*sin(k)/h)) = u*sin(k)/h", "proved"),
        ("cos(acos(1 - u^2*(1 - cos(k)))) = 1 - u^2*(1 - cos(k))", "proved"),
        ("abs(n) + abs(n - 1) = abs(2*n - 1)", "proved"),
        ("abs(n) + abs(n - 2) = abs(2*n - 2)", "refuted"),
        ("sqrt(u^2*x)^2*abs(x) + sqrt(x^2) = u^2*x^2 + x", "refuted"),
        ("cos(asin(u*sin(k))) = -sqrt(1 - (u*sin(k))^2)", "refuted"),
    ],
)
def test_a_root_is_compared_by_its_square(identity, verdict):
    case = make(identities={"A": identity}, parameters=["h", "k"], assume=["h > 0"])
    assert decide(case, "identity/A").verdict == verdict
