"""Schemes that are too large to multiply out."""

from unittest.mock import patch

import pytest
from helpers import decide, make, on_grid

from verifier.exact.field import Field
from verifier.expressions.functions import COS, SIN
from verifier.expressions.tree import parameter

LIMITERS = {
    "sign": "(sign(p) + sign(q))/2*min(abs(p), abs(q))",
    "conditional": "where(p*q <= 0, 0, where(abs(p) < abs(q), p, q))",
    "van Leer": "(p*abs(q) + abs(p)*q)/(abs(p) + abs(q))",
    "nested": "minmod((p + q)/2, minmod(2*p, 2*q))",
}


def _two_stages(limiter, generator, source="0"):
    define = {
        "minmod(p, q)": "max(0, min(p, q)) + min(0, max(p, q))",
        "slope(p, q)": limiter,
        "face(f)": "f + slope(f[n,i+1] - f, f - f[n,i-1])/2",
        "euler(f)": "f - dt/dx*(face(f) - face(f[n,i-1]))",
    }
    scheme = [f"u[n+1,i] = (u + euler(euler(u)))/2 + {source}"]
    case = on_grid(scheme, define=define, generators={"V": generator})
    return decide(case, "generator/V").verdict


@pytest.mark.parametrize("name", LIMITERS)
def test_two_stages_with_a_limiter(name):
    assert _two_stages(LIMITERS[name], "d_u") == "proved"
    assert _two_stages(LIMITERS[name], "t*d_x + d_u") == "refuted"


def test_a_threshold_in_the_limiter_breaks_the_scaling():
    assert _two_stages(LIMITERS["van Leer"], "u*d_u") == "proved"
    assert _two_stages("(p*abs(q) + abs(p)*q)/(abs(p) + abs(q) + 1e-12)", "u*d_u") == "refuted"


def test_a_threshold_far_from_1_is_refuted_on_values_of_its_size():
    assert _two_stages("(p*abs(q) + abs(p)*q)/max(abs(p) + abs(q), 1e-12)", "u*d_u") == "refuted"


def test_a_narrow_source_is_not_passed_by_sampling():
    verdict = _two_stages("minmod(p, q)", "d_u", "max(0, 1/1000 - abs(u - 37))")
    assert verdict == "undecided"


def test_a_large_goal_is_probed_before_a_proof_is_tried():
    define = {"bend": "u[n,i+1] - 2*u + u[n,i-1]", "beta": "bend^2 + (u[n,i+1] - u[n,i-1])^2"}
    define |= {"v": "1/beta[n,i-1]^2", "w": "1/(beta + 1 - sign(b)^2)^2"}
    define["F"] = "(v*(3*u - u[n,i-1]) + w*(u + u[n,i+1]))/(v + w)"
    scheme = ["u[n+1,i] = u - dt/dx*(F - F[n,i-1])"]
    case = on_grid(scheme, define=define, parameters=["b"], generators={"V": "u*d_u"})
    result = decide(case, "generator/V")
    assert result.verdict == "refuted" and result.witness.point["b"] == "0"


def test_a_long_switch_is_not_written_out():
    edge = " + ".join(f"a^{k}" for k in range(2, 80))
    scheme = [f"u[n+1] = u + where(u > {edge}, 1, 2)"]
    case = make(scheme, parameters=["a"], generators={"V": "d_u"})
    result = decide(case, "generator/V")
    assert result.verdict == "refuted" and "too long to show" in result.reason


def _formulas(*texts):
    identities = {f"N{k}": f"{text} = 0" for k, text in enumerate(texts)}
    case = make(identities=identities, parameters=["a"])
    return [own[name] for name, own in case.stated["identities"].items()]


LARGE = "(u^2 + u*u[n+1] + u[n+1]^2*u[n+2] + u[n+2]^3 + u^4 + 5*u*u[n+2])"


def _holding_field():
    field = Field(holding_in=("u",))
    field.holding.is_on, field.may_start_holding = True, False
    return field


def test_a_sum_is_recognised_when_it_is_scaled_and_shifted():
    field = _holding_field()
    first, second, other = _formulas(LARGE, f"a*{LARGE} + x", f"{LARGE} + u")
    atom = field.value(first)
    assert atom.terms == 2 and field.value(second).terms == 3
    assert field.ring.degrees(atom.top).keys() < field.ring.degrees(field.value(second).top).keys()
    assert not field.is_zero(other - first)


def test_a_scale_that_may_be_zero_is_not_divided_by():
    field = _holding_field()
    scaled, plain = _formulas(f"a*{LARGE} + a", f"{LARGE} + 1")
    field.value(scaled)
    assert field.value(plain).bottom.is_one()


def test_equal_fingerprints_prove_nothing():
    with patch("verifier.exact.large_sums.Holding._fingerprint", return_value=7):
        field = _holding_field()
        first, other = _formulas(LARGE, f"{LARGE} + u^5")
        assert not (field.value(first) - field.value(other)).is_zero


def test_a_sum_without_the_solution_keeps_its_atom_when_the_work_starts_again():
    a, b = parameter("a"), parameter("b")
    large, field = (a + b + 1) ** 3 + a, Field(holding_in=("u",))
    field.holding.is_on = True
    # The half angle replaces a generator, after which every value is worked out again.
    assert field.is_zero(SIN(large) - 2 * SIN(large / 2) * COS(large / 2))
    assert not field.is_zero(SIN(large) - SIN(large + a * large))
