"""Flows whose closed forms have a root or an angle."""

import pytest
from helpers import decide, make, on_generator


@pytest.mark.parametrize(
    ("scheme", "speed"),
    [
        ("sqrt(u[n+1]) - sqrt(u) = 1", "sqrt(u)"),
        ("u[n+1]^(1/3) - u^(1/3) = 1", "u^(2/3)"),
        ("sqrt(u[n+1] + 1) - sqrt(u + 1) = 1", "sqrt(u + 1)"),
        ("tan(u[n+1]/2) = 2*tan(u/2)", "sin(u)"),
        ("tan(u[n+1]) = tan(u) + 1", "cos(u)^2"),
        ("sin(u[n+1]) = 2*sin(u)", "tan(u)"),
        ("u[n+1] = u + 2*pi", "cos(u)"),
    ],
)
def test_the_flow_is_proved(scheme, speed):
    assert on_generator([scheme], {"u": speed}, "flow").verdict == "proved"


def test_an_angle_without_a_fixed_point_is_integrated():
    assert on_generator(["u[n+1] = u + 2*pi"], {"u": "2 + sin(u)"}, "flow").verdict == "numeric"


def test_the_flow_of_a_root_does_not_go_on_past_zero():
    case = make(
        ["sqrt(u[n+1]) - sqrt(u) = 1"],
        transformations={"T": {"parameters": ["e"], "u": "u + e*sqrt(u) + e^2/4"}},
    )
    assert decide(case, "transformation/T").verdict == "refuted"


def test_a_root_of_one_variable_may_drive_the_others():
    generator = {"x": "2*x*sqrt(x)", "u": "u*sqrt(x)"}
    scheme = ["1/sqrt(x[n+1]) - 1/sqrt(x) = 1", "u[n+1]/sqrt(x[n+1]) = 2*u/sqrt(x)"]
    assert on_generator(scheme, generator, "flow").verdict == "proved"
    assert on_generator(scheme, generator | {"u": "2*u*sqrt(x)"}, "flow").verdict == "refuted"


@pytest.mark.parametrize("shift", [1, -1])
def test_a_conformal_field_may_turn_or_stretch(shift):
    distance = ["(x[n+1] - x)^2 + (u[n+1] - u)^2 = x*x[n+1]"]
    generator = {"x": "2*x*u", "u": f"u^2 - x^2 + {shift}"}
    assert on_generator(distance, generator, "flow", assume=["x > 0"]).verdict == "proved"
