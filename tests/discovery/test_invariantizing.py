"""Constructing invariant schemes. `equations/` has standard ones, some without generators."""

import json
import tomllib
from pathlib import Path

import pytest
from helpers import make, run

import verifier
from verifier.discovery.findings import Construction
from verifier.invariantize.validation import validated

EQUATIONS = Path(__file__).parent / "equations"
GRID = {"include": ["grid"], "dependent": ["u"]}
HEAT = "(u[m+1,n] - u)/tau = (u[m,n+1] - 2*u + u[m,n-1])/h^2"


def load(name):
    return verifier.load(EQUATIONS / f"{name}.toml")


def tables_of(scheme):
    return tomllib.loads(scheme.to_toml())


@pytest.mark.parametrize(
    "name",
    [
        "heat/standard-explicit",
        "heat/standard-implicit",
        "burgers/standard-explicit",
        "kdv/standard-explicit",
        "potential-burgers/standard",
        "hopf/upwind",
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
    ("name", "generators", "orders"),
    [
        ("curve-shortening", 5, [1, 2]),
        ("cyl-kdv", 4, [1, 2]),
        ("heat-2d", 9, [1, 2, 2]),
        ("hunter-saxton", 7, [1, 2]),
        ("kdv-leapfrog", 4, [2, 2]),
        ("ornstein-uhlenbeck", 6, [1, 2]),
        ("shallow-water", 5, [1, 2]),
        ("black-scholes", 5, [1, 2]),
        ("circle", 3, [2]),
        ("damped-burgers", 3, [1, 2]),
        ("fast-diffusion", 5, [1, 2]),
        ("wave", 5, [2, 2]),
        # These have no generators in their files.
        ("heat", 6, [1, 2]),
        ("burgers", 5, [1, 2]),
        ("kdv", 4, [1, 2]),
        ("heat-cn", 6, [2, 2]),
        ("kdv-cn", 4, [2, 2]),
        ("ermakov", 3, [2]),
        ("gardner", 3, [1, 2]),
        ("hopf", 6, [1, 1]),
        ("potential-kdv", 5, [1, 2]),
        ("radial-heat", 4, [1, 2]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_every_generator_and_the_order_are_kept(name, generators, orders):
    scheme = load(name).invariantize()
    tables = tables_of(scheme)
    assert len(tables["generators"]) == generators
    assert list(tables["limit"]["order"].values()) == orders
    verifier.assert_holds(scheme.check("generator/*", "order"), proved=True)


@pytest.mark.parametrize(
    ("name", "solution"), [("schwarzian", "x/(1 + x)"), ("riccati", "1/(2 - x)")]
)
def test_a_scheme_with_the_whole_group_of_an_ode_is_exact(name, solution):
    standard, problem = load(name), {"exact": solution, "range": {"x": (0, 1)}, "steps": 20}
    assert (
        standard.invariantize().run(**problem).error < 1e-12 < 1e-4 < standard.run(**problem).error
    )


def test_a_candidate_that_is_slow_to_check_gives_way_to_the_next():
    assert len(tables_of(load("harry-dym").invariantize(timeout=24))["generators"]) == 5


def test_an_invariant_scheme_comes_back_as_it_was_written():
    standard = load("mkdv")
    assert standard.invariantize().to_toml() == standard.to_toml()


def test_found_generators_are_said_to_be_so():
    notes = " ".join(load("hopf").invariantize().notes)
    assert "those of the PDE were sought" in notes and "not seen to close" in notes


def test_without_a_pde_the_limit_of_the_input_is_kept():
    found = verifier.Scheme([HEAT], generators={"G": "2*t*d_x - x*u*d_u"}, **GRID).invariantize()
    tables = tables_of(found) | {"pde": {"E1": "u_t = u_xx"}}
    verifier.assert_holds(verifier.Scheme(tables.pop("scheme"), **tables).check(), proved=True)


def test_a_missing_commutator_is_added():
    generators = {"X": "d_x", "G": "2*t*d_x - x*u*d_u"}
    found = verifier.Scheme([HEAT], generators=generators, **GRID).invariantize()
    assert tables_of(found)["generators"]["X_G"] == {"u": "-u"}


def test_a_scheme_that_misses_its_pde_is_refused():
    scheme = verifier.Scheme([HEAT], pde="u_t = 2*u_xx", generators=["d_x"], **GRID)
    with pytest.raises(verifier.Undecided, match="does not tend to its"):
        scheme.invariantize()


UNREACHABLE = """
indices = ["n"]
independent = ["x"]
dependent = ["y"]
assume = ["x[n+1] > x"]
[scheme]
E1 = "(y[n+1] - y)/(x[n+1] - x) = exp(y) + y"
[pde]
E1 = "y_x = exp(y) + y"
[generators]
X = "d_x"
Y = "(exp(y) + y)*d_y"
"""


def test_a_subalgebra_is_offered_and_never_taken_for_the_whole(cli, tmp_path):
    (tmp_path / "a.toml").write_text(UNREACHABLE)
    status, out, err = cli("invariantize", "a.toml")
    assert status == 3 and list(tomllib.loads(out)["generators"]) == ["X"]
    assert "does not keep Y" in err and "no closed form" in err
    found = json.loads(cli("invariantize", "a.toml", "--json")[1])
    assert (found["complete"], found["left_out"]) == (False, ["Y"])
    with pytest.raises(verifier.Undecided, match="does not keep Y"):
        verifier.load("a.toml").invariantize()
    with pytest.warns(UserWarning):
        assert list(
            tables_of(verifier.load("a.toml").invariantize(partial=True))["generators"]
        ) == ["X"]


def test_a_candidate_of_lower_order_is_marked():
    case = make([HEAT], pde="u_t = u_xx", generators=["d_x"], **GRID)
    found = Construction(tables=dict(case.written), notes=[], dropped=[], replaced=[])
    assert run(case, validated, found, {"m": 1, "n": 2}).failure == ""
    lower = run(case, validated, found, {"m": 2, "n": 2}).construction
    assert lower.tables["limit"] == {"order": {"m": 1, "n": 2}}
    assert lower.warnings[0].startswith("Its order is only 1 in m, 2 in n.")


def test_free_nodes_get_an_invariant_equation_offered(cli):
    found = json.loads(cli("invariantize", str(EQUATIONS / "burgers.toml"), "--json")[1])
    assert found["closing"] == ["x[m+1,n] - x = tau*u"]
    assert found["dropped"] == ["fixed_nodes"]


@pytest.mark.parametrize(
    ("name", "exact", "ranges"),
    [
        ("burgers", "x/(1 + t)", {"x": (0, 1), "t": (0, 0.1)}),
        ("shallow-water", {"u": "x/t", "r": "1/t"}, {"x": (-1, 1), "t": (1, 1.1)}),
        ("curve-shortening", "t - log(cos(x))", {"x": (-1, 1), "t": (0, 0.1)}),
    ],
)
def test_a_closed_scheme_runs_on_nodes_that_it_places(name, exact, ranges):
    run = load(name).invariantize(close=True).run(exact=exact, range=ranges, intervals=10, steps=40)
    assert run.error < 5e-3 and "the scheme places its own nodes" in run.notes


def test_a_lattice_that_may_tilt_is_marched_at_rest():
    problem = {"exact": "sin(x - t)", "range": {"x": (0, 3), "t": (0, 1)}}
    standard = load("wave")
    run = standard.invariantize().run(**problem)
    assert run.error == pytest.approx(standard.run(**problem).error)
    assert "at rest" in run.notes[-1]
