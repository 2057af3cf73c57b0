"""Finding symmetries and invariants, and constructing invariant schemes."""

import pytest
import sympy
from helpers import make, run

import verifier
from verifier.discovery.symmetries import find_symmetries

RAMP = {"indices": ["n"], "independent": ["x"], "dependent": ["u"]}


@pytest.mark.parametrize(
    ("name", "dimension"),
    [
        ("heat/explicit", 6),
        ("heat/standard-explicit", 8),
        ("burgers/explicit", 5),
        ("burgers/printed-61", 4),
        ("potential-burgers/explicit", 6),
        ("kdv/explicit", 4),
        ("ode/schwarz", 6),
        ("ode/free-particle", 8),
    ],
)
def test_the_dimension_of_the_symmetry_algebra(name, dimension):
    found = verifier.load(name).symmetries()
    assert (found.dimension, found.complete) == (dimension, True)


def test_the_basis_has_small_whole_coefficients():
    found = verifier.load("burgers/explicit").symmetries()
    assert repr(found.generators[-1]) == "t*x*d_x + t^2*d_t + (x - t*v)*d_v"


def test_symmetries_may_depend_on_parameters_and_on_extra_factors():
    assert "x*d_x + k*y*d_y" in map(
        repr, verifier.load("ode/power-slope").symmetries(degree=1).generators
    )
    assert verifier.load("quad/h1").symmetries(factors=["(-1)^(m + n)", "u"]).dimension == 3
    assert (
        verifier.load("diffusion/log-source")
        .symmetries(degree=2, factors=["exp(delta*t)"])
        .dimension
        == 4
    )


def test_a_combination_survives_where_its_parts_do_not():
    scheme = verifier.Scheme(
        ["u[n+1] - u = (x[n+1] - x)^2"], generators={"A": "x*d_x", "B": "u*d_u"}, **RAMP
    )
    assert scheme.symmetries(degree=0).surviving == ("A + 2*B",)


def test_a_scheme_without_symmetries_has_dimension_zero():
    found = verifier.Scheme(["u[n+1] = u^2 + x", "x[n+1] = x^3 + u"], **RAMP).symmetries()
    assert (found.dimension, found.complete) == (0, True)


def test_a_degenerate_scheme_has_no_symmetries_listed():
    with pytest.raises(verifier.Undecided, match="maximal rank"):
        verifier.Scheme(["(u[n+1] - u)^2 = 0"], **RAMP).symmetries()


@pytest.mark.parametrize(
    ("name", "count"), [("heat", 8), ("burgers", 9), ("potential-burgers", 8), ("kdv", 18)]
)
def test_the_papers_invariants_are_found_from_the_generators_alone(name, count):
    reach = 2 if name == "kdv" else 1
    found = verifier.load(name).invariants(stencil=f"0..1,-{reach}..{reach}", on=["Tp = 0"])
    assert len(found.invariants) == found.dimension - found.rank == count
    assert max(map(sympy.count_ops, found.invariants)) < 60
    t, (m, n) = sympy.IndexedBase("t"), sympy.symbols("m n")
    assert t[m, n + 1] - t[m, n] in found.manifolds


def test_the_invariants_of_two_copies_of_sl2_are_cross_ratios():
    n = sympy.Symbol("n")
    for name, invariant in zip(
        "xy", verifier.load("ode/schwarz").invariants().invariants, strict=True
    ):
        a, b, c, d = (sympy.IndexedBase(name)[n + k] for k in (-1, 0, 1, 2))
        assert sympy.cancel(invariant - (b - a) * (d - c) / ((d - a) * (c - b))) == 0


def test_controls_that_spoil_the_algebra_are_left_out_of_the_invariants():
    assert len(verifier.load("quad/cross-ratio").invariants().invariants) == 1
    assert verifier.load("heat/standard-explicit").invariants(on=["Tp = 0"]).rank == 6


def test_the_invariants_of_rigid_motions_are_polynomials():
    plane = verifier.Scheme(generators=["d_x", "d_u", "x*d_u - u*d_x"], **RAMP)
    length, *products = plane.invariants(stencil=[(-1,), (0,), (1,)]).invariants
    assert [sympy.Poly(product).total_degree() for product in products] == [2, 2]
    x, u, n = sympy.IndexedBase("x"), sympy.IndexedBase("u"), sympy.Symbol("n")
    assert sympy.expand(length - (x[n + 1] - x[n]) ** 2 - (u[n + 1] - u[n]) ** 2) == 0


def test_roots_of_quantities_of_either_sign_are_cleared():
    scaling = verifier.Scheme(generators=["3*x*d_x + 2*u*d_u"], **RAMP)
    (invariant,) = scaling.invariants(stencil=[(0,)]).invariants
    x, u = (sympy.IndexedBase(name)[sympy.Symbol("n")] for name in "xu")
    assert invariant == u**3 / x**2


def test_a_manifold_that_is_not_invariant_is_said_to_be_so():
    with pytest.raises(verifier.Undecided, match="V5"):
        verifier.load("heat").invariants(stencil="0..1,0..1", on=["sigma = 0"])


@pytest.mark.parametrize(
    "name",
    [
        "heat/standard-explicit",
        "heat/standard-implicit",
        "burgers/standard-explicit",
        "kdv/standard-explicit",
        "potential-burgers/standard",
        "hopf/upwind",
        "schroedinger/leapfrog",
    ],
)
def test_a_standard_scheme_is_made_invariant(name):
    report = verifier.load(name).invariantize().check("generator/*", "limit")
    assert {result.verdict for result in report} == {"proved"}


def test_the_invariant_form_of_the_standard_heat_scheme_is_the_papers(tmp_path):
    text = verifier.load("heat/standard-explicit").invariantize().to_toml()
    (tmp_path / "found.toml").write_text(text + '[equivalences.paper]\nto = "heat/explicit"\n')
    verifier.assert_holds(
        verifier.load(tmp_path / "found.toml").check("equivalence/paper"), proved=True
    )


def test_a_field_that_is_no_symmetry_of_the_pde_is_named():
    scheme = verifier.Scheme(include=["heat/standard-explicit"], generators={"Odd": "u^2*d_u"})
    with pytest.raises(verifier.Undecided, match="Odd"):
        scheme.invariantize()


@pytest.mark.parametrize(
    ("name", "dimension"), [("diffusion/log-source", 2), ("gas/samarskii-popov", 8)]
)
def test_the_list_is_complete_where_few_points_of_the_window_extend(name, dimension):
    found = run(make(include=[name]), find_symmetries, 1, [])
    assert (found.dimension, found.at_most, found.complete) == (dimension, dimension, True)


def test_a_wide_assumption_does_not_hide_a_symmetry_from_the_bound():
    case = make(["x[n+1] = x + a", "u[n+1] = u + abs(a)"], parameters=["a"], assume=["x[n+3] > x"])
    # With a > 0 these are d_x, d_u, and u - x times each.
    assert all(run(case, find_symmetries, 1, [], seed=seed).at_most >= 4 for seed in range(4))
