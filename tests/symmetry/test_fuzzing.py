"""The fuzzer and the public strategies."""

import pytest
from helpers import CASES, STEP, catalogue_case, decide, make
from hypothesis import find, given, settings
from hypothesis import strategies as st

import verifier
from verifier.claims.fuzz import FUZZ
from verifier.strategies import group_elements, lattices, points

HEAT = verifier.load("heat/explicit")


@pytest.mark.parametrize("name", [name for name in CASES if FUZZ.ids(catalogue_case(name))])
def test_the_catalogue_survives_fuzzing(name, long):
    verifier.assert_holds(verifier.load(name).fuzz(examples=200 if long else 12))


def test_the_fuzzer_finds_the_broken_galilei_symmetry_and_shrinks_it():
    generators = {"V6": "d_x"}
    scheme = verifier.Scheme(include=["heat/standard-explicit"], generators=generators)
    result = scheme.fuzz("fuzz/scheme")["fuzz/scheme"]
    assert (result.verdict, result.details["word"]) == ("refuted", ["V5=1"])


def test_a_run_that_discards_nearly_everything_is_undecided():
    case = make(["u[n+1] = u", STEP], generators=["d_u"], assume=["0 < u < 1e-60"])
    result = decide(case, "fuzz/scheme", examples=30)
    assert (result.verdict, result.details["points"]) == ("undecided", 0)


def test_a_flow_without_a_closed_form_is_fuzzed_by_integration():
    generators = ["(2 + sin(u) + u^2)*d_u"]
    assert (
        decide(make(["u[n+1] = u", STEP], generators=generators), "fuzz/scheme", examples=4).verdict
        == "numeric"
    )
    assert (
        decide(
            make(["u[n+1] = 2*u", STEP], generators=generators), "fuzz/scheme", examples=4
        ).verdict
        == "refuted"
    )


@given(st.data(), points(HEAT))
def test_group_elements_keep_a_point_on_the_scheme(data, point):
    image = point.moved(data.draw(group_elements(point)))
    assert all(abs(residual) < 1e-45 for residual in image.residuals().values())


def test_the_strategies_find_a_broken_symmetry():
    standard = verifier.load("heat/standard-explicit")
    images = points(standard).flatmap(lambda point: group_elements(point, ["V5"]).map(point.moved))
    image = find(images, lambda image: abs(image.residuals()["E1"]) > 1e-3, settings=settings())
    assert image.value("sigma") != 0


def test_group_elements_come_near_the_edge_of_the_domain():
    images = points(HEAT).flatmap(lambda point: group_elements(point, ["V6"]).map(point.moved))
    image = find(
        images,
        lambda image: abs(image.value("t[m+1,n]")) > 1e5,
        settings=settings(max_examples=300),
    )
    assert image.value("tau") > 0


@given(lattices(HEAT, shape=(3, 5)))
def test_a_drawn_lattice_satisfies_the_lattice_equations(lattice):
    assert lattice.value("t[m+2,n+4] - t[m+2,n]") == 0
    assert lattice.value("hp[m+2,n+3]") == lattice.value("hp[m+2,n]") > 0


def test_a_sample_is_not_moved_outside_a_domain():
    point = find(points(HEAT), lambda point: point.value("t") > 1, settings=settings())
    with pytest.raises(verifier.InputError, match="leaves the domain"):
        point.moved(HEAT.generator("V6").flow(1))
