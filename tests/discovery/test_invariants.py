"""Finding a complete set of invariants."""

from pathlib import Path

import pytest
import sympy

import verifier

RAMP = {"indices": ["n"], "independent": ["x"], "dependent": ["u"]}
EQUATIONS = Path(__file__).parent / "equations"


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


def test_the_default_is_the_schemes_stencil_on_its_invariant_lattice():
    found = verifier.load("burgers/standard-explicit").invariants()
    assert found.stencil == ((0, -1), (0, 0), (0, 1), (1, 0))
    # Flat layers take two of the twelve coordinates, and even spacing one.
    assert (found.dimension, found.rank) == (9, 5)
    assert max(len(str(invariant)) for invariant in found.invariants) < 200


def test_the_manifold_can_be_turned_off(cli):
    assert "12 - 5 = 7" in cli("invariants", "burgers/standard-explicit", "--on", "")[1]


@pytest.mark.parametrize(("name", "count"), [("ornstein-uhlenbeck", 3), ("black-scholes", 5)])
def test_generators_with_exponentials_and_logarithms(name, count):
    assert len(verifier.load(EQUATIONS / f"{name}.toml").invariants().invariants) == count


def test_an_invariant_exponential_inside_a_formula_is_not_divided_out():
    generators = ["d_t", "u*d_u", "exp(-t)*d_x", "exp(t)*d_x - exp(t)*x*u*d_u"]
    scheme = verifier.Scheme(include=["grid"], dependent=["u"], generators=generators)
    assert len(scheme.invariants(stencil="0,0..1 1,0", on=[]).invariants) == 5


def test_no_root_is_taken_of_a_step_of_either_sign():
    scheme = verifier.load(EQUATIONS / "black-scholes.toml")
    assert len(scheme.invariants(stencil="0,-1..1 1,0", on=[]).invariants) == 7


def test_the_reason_asks_about_closure_only_where_it_fails():
    stencil = [(0,), (1,), (2,)]
    with pytest.raises(verifier.Undecided, match="do not close"):
        verifier.Scheme(generators=["d_u", "u^3*d_u"], **RAMP).invariants(stencil=stencil)
    with pytest.raises(verifier.Undecided, match="no closed form") as caught:
        verifier.Scheme(generators=["(exp(u) + u)*d_u"], **RAMP).invariants(stencil=stencil)
    assert "not close" not in str(caught.value)


@pytest.mark.parametrize(
    ("assume", "generator"), [(["u > 0", "u <= 0"], "(u + abs(u))*d_u"), (["u > 0"], "log(-u)*d_u")]
)
def test_assumptions_that_contradict_each_other_are_named(assume, generator):
    scheme = verifier.Scheme(**RAMP, assume=assume, generators={"V": generator})
    with pytest.raises(verifier.Undecided, match="contradict each other"):
        scheme.invariants(stencil="0..1")
