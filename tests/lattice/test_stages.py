"""Claims are about the step. A stage follows from its equation, unless a claim names it."""

import pytest
from helpers import decide, on_grid, verdicts

import verifier

TWO_STEP = [
    "u[n+1/2,i+1/2] = (u + u[n,i+1])/2 - dt/(2*dx)*(u[n,i+1] - u)",
    "u[n+1,i] = u - dt/dx*(u[n+1/2,i+1/2] - u[n+1/2,i-1/2])",
]
NAMED = ["p = (u + u[n,i+1])/2 - dt/(2*dx)*(u[n,i+1] - u)", "u[n+1,i] = u - dt/dx*(p - p[n,i-1])"]
ONE_STEP = "u[n+1,i] = u - dt*Dx(u) + dt^2/2*Dxx(u)"
STORED = ["p = Dxx(u)", "u[n+1,i] = u + dt*(3*p - p[n-1,i])/2"]
IMPLICIT = ["p = -(u + dt*p/4)^3", "k = -(u + dt*(p + k)/2)^3", "u[n+1] = u + dt*(p + k)/2"]
SPELLINGS = pytest.mark.parametrize(("equations", "names"), [(TWO_STEP, "u"), (NAMED, "u p")])


@SPELLINGS
@pytest.mark.parametrize(("power", "verdict"), [(2, "proved"), (3, "refuted")])
def test_generators_flows_and_maps(equations, names, power, verdict):
    added = f"(x - t)^{power}"
    claims = {"generators": {"V": f"{added}*d_u"}, "transformations": {"T": {"u": f"u + {added}"}}}
    case = on_grid(equations, dependent=names, **claims)
    assert verdicts(case, "generator/V", "flow/V", "transformation/T").split() == [verdict] * 3


@SPELLINGS
def test_solutions_follow_their_group(equations, names):
    claims = {"generators": {"V": "(x - t)^2*d_u"}, "solutions": {"S": {"u": "x - t"}}}
    case = on_grid(equations, dependent=names, **claims)
    assert verdicts(case, "solution/S", "orbit/S", "fuzz/scheme") == "proved proved numeric"
    assert decide(case, "orbit/S").reason == ""
    assert verifier.Scheme._of(case).orbit("S", "V=2").result.verdict == "proved"


@SPELLINGS
@pytest.mark.parametrize(("other", "verdict"), [(ONE_STEP, "proved"), (ONE_STEP + "*2", "refuted")])
def test_an_equivalence_with_the_whole_step(equations, names, other, verdict):
    there = on_grid(equations, dependent=names, equivalences={"N": {"scheme": {"F": other}}})
    inline = {"scheme": dict(zip("PC", equations, strict=True))}
    back = on_grid(other, dependent=names, equivalences={"N": inline})
    assert verdicts(there, "equivalence/N") == verdicts(back, "equivalence/N") == verdict


@SPELLINGS
def test_an_equivalence_with_a_file_that_has_stages(equations, names, tmp_path):
    staged = verifier.Scheme._of(on_grid(equations, dependent=names))
    (tmp_path / "staged.toml").write_text(staged.to_toml())
    case = on_grid(ONE_STEP, equivalences={"N": {"to": str(tmp_path / "staged.toml")}})
    assert verdicts(case, "equivalence/N") == "proved"


@SPELLINGS
def test_the_search_finds_the_symmetries_of_the_step(equations, names):
    staged, whole = (
        verifier.Scheme._of(case).symmetries()
        for case in (on_grid(equations, dependent=names), on_grid(ONE_STEP))
    )
    assert staged.complete and staged.dimension == whole.dimension


@pytest.mark.parametrize(
    ("generator", "verdict"),
    [
        ("u*d_u", "proved"),
        ("u*d_u + p*d_p", "proved"),
        ("u*d_u + 2*p*d_p", "refuted"),
        ({"u": "u", "p": "0"}, "refuted"),
        ("u^2*d_u", "refuted"),
    ],
)
def test_a_generator_that_names_a_stored_value_is_taken_at_its_word(generator, verdict):
    case = on_grid(STORED, dependent="u p", generators={"V": generator})
    assert verdicts(case, "generator/V") == verdict
    assert list(decide(case, "generator/V").details["equations"])[:2] == ["E1", "E2"]


@pytest.mark.parametrize(("source", "verdict"), [("", "proved"), (" + 1", "refuted")])
def test_superposition_may_leave_the_stages_out(source, verdict):
    equations = ["p = u + x", f"u[n+1,i] = u + dt*(p - x){source}"]
    case = on_grid(equations, dependent="u p", superposition={"linear_in": ["u"]})
    assert verdicts(case, "superposition") == verdict


@pytest.mark.parametrize(("weight", "verdict"), [(2, "proved"), (1, "refuted")])
def test_implicit_stages_move_as_their_equations_demand(weight, verdict):
    case = on_grid(IMPLICIT, 0, "u p k", generators={"V": f"u*d_u - {weight}*t*d_t"})
    assert verdicts(case, "generator/V") == verdict


def test_a_map_is_not_refuted_by_an_implicit_stage_that_it_leaves_behind():
    case = on_grid(IMPLICIT, 0, "u p k", transformations={"T": {"u": "-u"}})
    result = decide(case, "transformation/T")
    assert result.verdict == "undecided" and "outright" in result.reason


def test_the_stage_of_alternating_directions_follows_from_both_equations():
    define = {
        "X(f)": "(f[n,i+1,j] - 2*f + f[n,i-1,j])/dx^2",
        "Y(f)": "(f[n,i,j+1] - 2*f + f[n,i,j-1])/dy^2",
    }
    equations = ["2*(p - u)/dt = X(p) + Y(u)", "2*(u[n+1,i,j] - p)/dt = X(p) + Y(u)[n+1,i,j]"]
    generators = {"V": "(x^2 + 2*t)*d_u", "W": "(x^2 + t)*d_u"}
    case = on_grid(equations, 2, "u p", define=define, generators=generators)
    assert verdicts(case, "generator/V", "generator/W") == "proved refuted"


def test_a_lagging_value_is_not_read_one_way_in_silence():
    equations, generators = ["p[n+1] = u", "u[n+1] = p + u"], {"V": "u*d_u", "W": "d_u"}
    case = on_grid(equations, 0, "u p", generators=generators)
    assert verdicts(case, "generator/V", "generator/W") == "undecided refuted"
    assert (
        verdicts(on_grid(equations, 0, "u p", generators=generators, pde="u_t = u"), "generator/V")
        == "proved"
    )


def test_a_carried_variable_stays_unless_the_pde_leaves_it_out():
    equations = ["p[n+1] = p - dt*u", "u[n+1] = u + dt*p[n+1]"]
    pdes = ({}, {"pde": ["p_t = -u", "u_t = p"]}, {"pde": "u_tt = -u"})
    cases = (on_grid(equations, 0, "u p", generators={"V": "u*d_u"}, **pde) for pde in pdes)
    assert [verdicts(case, "generator/V") for case in cases] == ["refuted", "refuted", "proved"]


@pytest.mark.parametrize(
    ("equations", "whole", "holds"),
    [
        (["p = u - dt*p^3", "u[n+1] = p"], "u[n+1] = u - dt*u[n+1]^3", "proved"),
        # Nothing here says which of the two is the stage.
        (["p = u - dt*p^3", "u = p[n-1]"], "u[n+1] = u - dt*u[n+1]^3", "undecided"),
        (["p = u^3", "p[n+1] = p - dt*u^5"], "u[n+1]^3 = u^3 - dt*u^5", "proved"),
    ],
)
def test_the_solution_is_not_taken_for_its_own_stage(equations, whole, holds):
    claims = {
        "generators": {"V": "u*d_u - 2*t*d_t", "W": "u*d_u - t*d_t"},
        "transformations": {"T": {"u": "-u"}},
        "equivalences": {"N": {"scheme": {"F": whole}}},
    }
    case = on_grid(equations, 0, "u p", **claims)
    found = verdicts(case, "generator/V", "generator/W", "transformation/T", "equivalence/N")
    assert found == f"{holds} refuted {holds} proved"


@pytest.mark.parametrize("first", ["p = u - u[n-1]", "1e11*(p - (u - u[n-1])) = 0"])
def test_a_stored_difference_is_a_stage_if_the_pde_says_so(first):
    equations, whole = [first, "3*p[n+1] - p = -2*dt*u^3"], "3*u[n+1] - 4*u + u[n-1] = -2*dt*u^3"
    claims = {
        "generators": {"V": "u*d_u - 2*t*d_t"},
        "equivalences": {"N": {"scheme": {"F": whole}}},
    }
    plain, told = (
        on_grid(equations, 0, "u p", **claims, **own) for own in ({}, {"pde": "u_t = -u^3"})
    )
    assert verdicts(plain, "generator/V", "equivalence/N") == "undecided proved"
    assert verdicts(told, "generator/V", "equivalence/N") == "proved proved"


def test_the_right_side_of_a_difference_quotient_is_no_stage():
    case = on_grid(
        ["(u[n+1] - u)/dt = p", "(p[n+1] - p)/dt = -u"], 0, "u p", generators={"V": "u*d_u"}
    )
    assert verdicts(case, "generator/V") == "refuted"
    assert verifier.Scheme._of(case).symmetries(degree=1).dimension == 3
    assert len(verifier.Scheme._of(case).modified_equation().equations) == 2


def test_a_constrained_coordinate_is_no_stage():
    equations = [f"{z}[n+1] - 2*{z} + {z}[n-1] = dt^2*l" for z in "uv"] + ["u + v = 1"]
    case = on_grid(equations, 0, "u v l", generators={"U": "d_u", "V": "d_v", "W": "d_u - d_v"})
    assert verdicts(case, "generator/U", "generator/V", "generator/W") == "refuted refuted proved"


def test_the_search_takes_the_generators_of_the_file_at_their_word():
    generators = {"step": "u*d_u", "both": "u*d_u + p*d_p", "wrong": "u*d_u + 2*p*d_p"}
    scheme = verifier.Scheme._of(on_grid(STORED, dependent="u p", generators=generators))
    assert scheme.symmetries(degree=1).surviving == ("step", "both")


def test_a_flow_is_no_surer_of_the_reading_than_its_generator():
    case = on_grid(["v[n+1] = u", "u[n+1] = v - 2*dt*u"], 0, "u v", generators={"V": "u*d_u"})
    assert verdicts(case, "generator/V", "flow/V") == "undecided undecided"
