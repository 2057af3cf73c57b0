"""Closed forms of exp(eps V), the group law, and finite maps."""

from fractions import Fraction

import mpmath
import pytest
from helpers import CASES, STEP, catalogue_case, decide, make, on_generator
from hypothesis import given
from hypothesis import strategies as st

from verifier.exact.budget import with_capacity
from verifier.exact.field import Field
from verifier.expressions.printing import text
from verifier.expressions.tree import number, parameter
from verifier.numeric.patches import integrate
from verifier.symmetry.flows import flow
from verifier.symmetry.point_maps import compose, invert, whole_domain, with_values

SPACE = {"indices": ["m", "n"], "independent": ["x", "t"], "dependent": ["u"], "parameters": ["a"]}
FIELDS = [
    "x*d_t - t*d_x",
    "a*x*d_t - a*t*d_x + x*d_u",
    "t*d_x + x*d_t",
    "(x + t)*d_x + (t - x)*d_t + (u + x)*d_u",
    "(x - a*t)*d_x",
    "(1 + x^2)*d_x + x*u*d_u",
    "u*(1 - u)*d_u",
    "x*u*d_x + t*u*d_t + u^2*d_u",
    "(x^2 + t^2)*d_x + 2*x*t*d_t",
    "(x^2 - t^2)*d_x + 2*x*t*d_t - x*u*d_u",
    "u^3*d_u",
    "(u*cos(x) - sin(x))^2*d_u",
    "exp(u)*d_u",
    "u*log(u)*d_u",
    "d_x + x*u^2*d_u",
    "cos(t)*d_x + d_t + sin(t)*x*d_u",
    "x^2*d_x + t^2*d_t + (x + t)*u*d_u",
    "d_x + 1/(1 + x^2)*d_u",
    "d_x - x*u*d_t + x*t*d_u",
    "(-1)^(m + n)*u*d_u",
]


def _flow(operator):
    case = make(generators={"V": operator}, **SPACE)
    return case, with_capacity(lambda: flow(case, case.generators["V"]))


def _same(first, second, space):
    def compare():
        field = Field([*whole_domain(first), *whole_domain(second)])
        images = ((f.images.get(v, space.at(v)) for f in (first, second)) for v in space.variables)
        return all(field.is_zero(a - b) for a, b in images)

    return with_capacity(compare)


@pytest.mark.parametrize("operator", FIELDS)
def test_a_flow_has_a_closed_form_that_obeys_the_group_law(operator):
    case, action = _flow(operator)
    first, second, both = (
        with_values(action, {"eps": time})
        for time in (parameter("r"), parameter("s"), parameter("r") + parameter("s"))
    )
    assert _same(compose(first, second), both, case.space)


def test_the_projective_flow_of_the_heat_equation_has_its_domain():
    case = catalogue_case("heat")
    action = flow(case, case.generators["V6"])
    assert text(action.images["t"]) == "t/(1 - 4*eps*t)"
    assert list(map(str, action.conditions)) == ["1 - 4*eps*t > 0"]


@pytest.mark.parametrize("name", ["heat", "burgers", "potential-burgers", "kdv"])
@given(data=st.data())
def test_a_word_times_its_inverse_is_the_identity(name, data):
    case = catalogue_case(name)
    times = st.fractions(-2, 2, max_denominator=7).map(number)
    letters = st.tuples(st.sampled_from(list(case.generators.values())), times)
    (first, a), (second, b) = data.draw(st.tuples(letters, letters))
    word = compose(
        *(with_values(flow(case, v), {"eps": time}) for v, time in ((first, a), (second, b)))
    )
    undone = compose(word, with_capacity(lambda: invert(word, case.space)))
    assert _same(undone, with_values(flow(case, first), {"eps": number(0)}), case.space)


def test_every_generator_that_the_catalogue_keeps_has_a_closed_form():
    for case in map(catalogue_case, CASES):
        for name, field in case.generators.items():
            if case.has_flow(field) and f"generator/{name}" not in case.expected_false:
                assert with_capacity(lambda case=case, field=field: flow(case, field)), (
                    case.name,
                    name,
                )


def test_a_flow_without_a_closed_form_is_integrated():
    result = on_generator(["u[n+1] = u", STEP], "(2 + sin(u) + u^2)*d_u", "flow")
    assert (result.verdict, result.details["digits"]) == ("numeric", 50)
    scheme = ["u[n+1] + exp(u[n+1]) = u + exp(u) + 1", STEP]
    assert on_generator(scheme, "1/(1 + exp(u))*d_u", "flow").verdict == "numeric"
    assert on_generator(scheme, "1/(2 + exp(u))*d_u", "flow").verdict == "refuted"


@pytest.mark.parametrize("digits", [30, 200])
def test_integration_reaches_the_working_precision(digits):
    with mpmath.workdps(digits + 10):
        (end,) = integrate(
            lambda z: [1 + z[0] ** 2], [mpmath.mpf(0)], Fraction(1), int(digits * 3.4)
        )
        assert abs(end - mpmath.tan(1)) < mpmath.mpf(10) ** -digits


def test_integration_does_not_pass_a_pole():
    assert integrate(lambda z: [z[0] ** 2], [mpmath.mpf(1)], Fraction(2), 60) is None


def test_a_flow_that_breaks_an_equation_with_a_kink_takes_back_the_proof_of_its_generator():
    scheme = ["u[n+1] - u = abs(u)/u", STEP]
    generator = on_generator(scheme, "d_u")
    assert (generator.verdict, on_generator(scheme, "d_u", "flow").verdict) == (
        "undecided",
        "refuted",
    )
    assert "the flow breaks" in generator.reason


def test_a_flow_across_a_singularity_is_refuted_though_its_generator_holds():
    scheme = ["u[n+1] - u = atan(u) + atan(1/u)", STEP]
    result = on_generator(scheme, "d_u", "flow")
    assert (on_generator(scheme, "d_u").verdict, result.verdict) == ("proved", "refuted")
    assert "singularity" in result.reason


def test_a_rotation_is_proved_under_a_root():
    define = {"h": "x[n+1] - x", "L": "h*sqrt(1 + ((u[n+1] - u)/h)^2)"}
    result = on_generator("L = L[n-1]", "x*d_u - u*d_x", "flow", define=define, assume=["h > 0"])
    assert result.verdict == "proved"


def _map(table, equation="u[n+1] = 2*u", **tables):
    return decide(
        make([equation, STEP], transformations={"T": table}, **tables), "transformation/T"
    )


@pytest.mark.parametrize(
    ("table", "equation", "verdict"),
    [
        ({"u": "-u"}, "u[n+1] = 2*u", "proved"),
        ({"u": "-u"}, "u[n+1] = u^2", "refuted"),
        ({"u": "-u"}, "u[n+1] = x - (-u)", "refuted"),
        ({"u": "c*u", "parameters": ["c"]}, "u[n+1] = abs(u)", "refuted"),
        ({"u": "c*u", "parameters": ["c"], "assume": ["c > 0"]}, "u[n+1] = abs(u)", "proved"),
        ({"x": "-x", "reverse": ["n"]}, "u[n+1] + u[n-1] = x^2*u", "proved"),
        ({"x": "-x", "reverse": ["n"]}, "u[n+1] = 2*u", "refuted"),
        ({"x": "-x", "u": "1/u", "reverse": ["n"]}, "u[n+1] = 2*u", "proved"),
        ({"x": "-x", "reverse": ["n"]}, "u[n+1] + u[n-1] = n*u", "refuted"),
        ({"x": "-x", "reverse": ["n"]}, "u[n+1] - u = 2*n + 1", "proved"),
        ({"x": "-x"}, "u[n+1] = u", "refuted"),
    ],
)
def test_a_finite_map_is_checked_against_the_scheme(table, equation, verdict):
    assert _map(table, equation).verdict == verdict


def test_a_map_whose_images_all_break_an_assumption_is_not_passed_for_that():
    assert _map({"u": "-u"}, "u[n+1] = u^2", assume=["u > 0"]).verdict == "refuted"
    assert "assumptions" in _map({"u": "-u"}, assume=["u > 0"]).reason


@pytest.mark.parametrize(
    ("image", "verdict"),
    [("exp(c)*u", "proved"), ("exp(2*c)*u", "refuted"), ("2*exp(c)*u", "refuted")],
)
def test_a_map_may_claim_to_be_a_flow(image, verdict):
    table = {"parameters": ["c"], "flow_of": "V", "u": image}
    assert _map(table, generators={"V": "u*d_u"}).verdict == verdict
