"""Finding the symmetries of schemes and of differential equations."""

import json

import pytest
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
    ("name", "dimension"), [("diffusion/log-source", 2), ("gas/samarskii-popov", 8)]
)
def test_the_list_is_complete_where_few_points_of_the_window_extend(name, dimension):
    found = run(make(include=[name]), find_symmetries, 1, [])
    assert (found.dimension, found.at_most, found.complete) == (dimension, dimension, True)


def test_a_wide_assumption_does_not_hide_a_symmetry_from_the_bound():
    case = make(["x[n+1] = x + a", "u[n+1] = u + abs(a)"], parameters=["a"], assume=["x[n+3] > x"])
    # With a > 0 these are d_x, d_u, and u - x times each.
    assert all(run(case, find_symmetries, 1, [], seed=seed).at_most >= 4 for seed in range(4))


def pde(*equations, dependent="u", independent="x t", **tables):
    names = {"dependent": dependent.split(), "independent": independent.split()}
    return verifier.Scheme(pde=list(equations), **names, **tables)


@pytest.mark.parametrize(
    ("equation", "dimension"),
    [
        ("u_t + u*u_x = u_xx", 5),
        ("u_t + u*u_x + u_xxx = 0", 4),
        ("u_t + u^2*u_x + u_xxx = 0", 3),
        ("u_t + u_x^2/2 = u_xx", 6),
        ("u_t = u^3*u_xxx", 5),
        ("u_t = u_xx/(1 + u_x^2)", 5),
        ("u_xt = sin(u)", 3),
        ("u_t = u_xx + u*(1 - u)", 2),
        ("u_t = u_xx + x*t*exp(u) + x^2*u^2", 0),
    ],
)
def test_the_classical_algebras_of_differential_equations(equation, dimension):
    found = pde(equation).symmetries()
    assert (found.dimension, found.complete, found.superposition) == (dimension, True, ())


def test_superposition_is_set_apart_for_a_linear_equation():
    found = pde("u_t = u_xx").symmetries()
    assert (found.dimension, found.at_most, found.complete) == (6, 6, True)
    assert list(map(repr, found.superposition))[:3] == ["d_u", "x*d_u", "(2*t + x^2)*d_u"]


def test_a_system_and_an_ordinary_equation():
    cubic = "(u^2 + v^2)"
    system = pde(f"u_t + v_xx + {cubic}*v = 0", f"v_t - u_xx - {cubic}*u = 0", dependent="u v")
    assert system.symmetries(degree=2).dimension == 5
    assert pde("u_x*u_xxx = 3/2*u_xx^2", independent="x").symmetries().dimension == 6


def test_the_algebra_of_an_equation_may_use_parameters_and_factors():
    power = pde("u_t = u^k*u_xx", parameters=["k"], assume=["u > 0"]).symmetries(degree=1)
    assert (power.dimension, power.complete) == (4, True)
    assert any("k" in repr(generator) for generator in power.generators)
    source = pde("u_t = u_xx + u*log(u)")
    assert source.symmetries(degree=2).dimension == 2
    assert source.symmetries(degree=2, factors=["exp(t)"]).dimension == 4


def test_the_pde_of_a_scheme_has_more_symmetries_than_the_scheme(cli):
    own, limit = (
        json.loads(cli("symmetries", "kdv/standard-explicit", "--json", *flag)[1])
        for flag in ([], ["--pde"])
    )
    assert (own["of"], own["dimension"], limit["of"], limit["dimension"]) == ("scheme", 3, "pde", 4)
    assert limit["surviving"] == ["V1", "V2", "V3", "V4"]


def test_a_scheme_without_a_pde_has_no_symmetries_of_one():
    with pytest.raises(verifier.InputError, match=r"no \[pde\]"):
        verifier.Scheme(["u[n+1] = u"], **RAMP).symmetries(pde=True)
