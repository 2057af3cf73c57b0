"""Generators, maps, solutions and equivalences answer for the ends of a range."""

import pytest
from helpers import decide, on_grid, verdicts

import verifier
from verifier.api.python_cases import case_from_python

HEAT = "(u[n+1,i] - u)/dt = Dxx(u)"
COLD = {"left": "u[n,0] = 0", "right": "u[n,N] = 0"}
GHOSTS = {"left": "u[n,-1] = u[n,1]", "right": "u[n,N+1] = u[n,N-1]"}
HALF_CELL = "(u[n+1,N] - u)/dt = 2*(u[n,N-1] - u)/dx^2"
MIRROR = {"reverse": ["i"], "x": "-x"}
CELLS = {
    "cell": "u[n+1,i+1/2] = u[n,i+1/2] - dt/dx*(F[n,i+1] - F)",
    "face": "F = -(u[n,i+1/2] - u[n,i-1/2])/dx",
}
WALLS = CELLS | {"left": "F[n,0] = 0", "right": "F[n,N] = 0"}
DECAY = "(1 - 4*dt/dx^2*sin(pi/(2*N))^2)^n"


def rod(ends, inner=HEAT, span="0..N", **tables):
    return on_grid({"inner": inner, **ends}, range={"i": span}, **tables)


def cells(equations, **tables):
    return on_grid(equations, dependent="u F", range={"i": "0..N"}, **tables)


def steady(equations, **tables):
    grid = {"x": {"index": "i"}}
    return case_from_python(
        equations, {"dependent": ["u"], "grid": grid, "range": {"i": "0..N"}, **tables}
    )


@pytest.mark.parametrize(
    ("ends", "generator", "verdict"),
    [
        (COLD, "u*d_u", "proved"),
        (COLD, "d_u", "refuted"),
        (COLD, "x*d_x + 2*t*d_t", "proved"),
        (GHOSTS, "d_u", "proved"),
        (GHOSTS, "x*d_u", "refuted"),
        ({"left": "u[n,0] = 0"}, "i*d_u", "proved"),
        (COLD, "i*d_u", "refuted"),
        ({"right": "u[n,N] = 0"}, "(N - i)*d_u", "proved"),
        ({"right": "u[n,N] = sin(t)"}, "d_t", "refuted"),
        ({"left": "x[n,0] = 0"}, "d_x", "refuted"),
        ({"left": "x[n,0] = 0", "cold": "u[n,0] = 0"}, "x*d_u", "proved"),
    ],
)
def test_a_generator_and_its_flow_keep_the_ends_or_fail(ends, generator, verdict):
    case = rod(ends, generators={"V": generator})
    assert verdicts(case, "generator/V", "flow/V") == f"{verdict} {verdict}"


def test_a_witness_names_its_points_and_the_equation_that_gave_the_ghost():
    result = decide(rod({"right": GHOSTS["right"]}, generators={"V": "x*d_u"}), "generator/V")
    assert result.reason == "breaks inner at the end i = N, with right put in"
    assert {"u[n,N]", "u[n,N+1]", "N"} <= result.witness.point.keys()
    assert int(result.witness.point["N"]) >= 3


@pytest.mark.parametrize(
    ("ends", "verdict"),
    [
        (COLD, "proved"),
        (GHOSTS | {"right": HALF_CELL}, "proved"),
        (GHOSTS | {"right": HALF_CELL.replace("2*", "")}, "refuted"),
        (COLD | {"right": GHOSTS["right"]}, "refuted"),
        ({"left": COLD["left"]}, "refuted"),
        ({"left": "Dx(u)[n,0] = u", "right": "Dx(u)[n,N] = -u"}, "proved"),
        ({"left": "Dx(u)[n,0] = u", "right": "Dx(u)[n,N] = u"}, "refuted"),
    ],
)
def test_the_mirror_exchanges_the_ends(ends, verdict):
    assert verdicts(rod(ends, transformations={"T": MIRROR}), "transformation/T") == verdict


@pytest.mark.parametrize(("weight", "verdict"), [("i*(N - i)", "proved"), ("i^2", "refuted")])
def test_the_mirror_is_about_the_middle_of_the_range(weight, verdict):
    case = rod(COLD, f"{HEAT} + {weight}*u", transformations={"T": MIRROR})
    assert verdicts(case, "transformation/T") == verdict


def test_a_half_line_has_no_mirror():
    case = rod({"left": COLD["left"]}, span="0..", transformations={"T": MIRROR})
    assert "only one" in decide(case, "transformation/T").reason


def test_a_stage_follows_from_the_end_equation_that_gives_it():
    tables = {
        "generators": {"V": "u*d_u"},
        "solutions": {"mode": {"u": f"{DECAY}*cos(pi*i/N)"}, "ramp": {"u": "x"}},
        "transformations": {"T": MIRROR},
    }
    claims = ("generator/V", "transformation/T", "solution/mode", "solution/ramp")
    assert verdicts(cells(WALLS, **tables), *claims) == "proved proved proved refuted"
    through = CELLS | {"left": "F[n,0] = -1", "right": "F[n,N] = -1"}
    assert verdicts(cells(through, **tables), *claims) == "refuted refuted refuted proved"


@pytest.mark.parametrize(
    ("ends", "span", "formula", "verdict"),
    [
        (COLD, "0..N", f"{DECAY}*sin(pi*i/N)", "proved"),
        (COLD, "0..N", f"{DECAY}*cos(pi*i/N)", "refuted"),
        (GHOSTS, "0..N", f"{DECAY}*cos(pi*i/N)", "proved"),
        ({"left": COLD["left"]}, "0..N", "abs(i)", "proved"),  # Its kink is on the end.
        ({"left": COLD["left"]}, "0..N", "abs(i - 1) - 1", "refuted"),
        ({"left": "u[n,0] = 0", "right": "u[n,N+1] = 0"}, "1..N", "i", "refuted"),
        (
            {"right": "u[n,N] = (-1)^N*(1 - 4*dt/dx^2)^n"},
            "0..N",
            "(-1)^i*(1 - 4*dt/dx^2)^n",
            "proved",
        ),
        ({"left": "u[n,0] = 0", "right": "u[n,3] = 3"}, "0..3", "i", "proved"),
    ],
)
def test_a_solution_satisfies_every_row_and_no_other(ends, span, formula, verdict):
    case = rod(ends, span=span, solutions={"S": {"u": formula}})
    assert verdicts(case, "solution/S") == verdict


def test_equivalent_problems_may_keep_their_books_differently():
    others = {
        "rows": {"inner": HEAT, "a": GHOSTS["left"], "b": HALF_CELL},
        "first_order": {"inner": HEAT, "a": "u[n,0] = u[n,1]", "b": HALF_CELL},
        "bare": {"inner": HEAT},
    }
    case = rod(GHOSTS, equivalences={k: {"scheme": own} for k, own in others.items()})
    assert verdicts(case, *(f"equivalence/{k}" for k in others)) == "proved refuted refuted"
    assert "no end equations" in decide(case, "equivalence/bare").details["note"]


def test_another_file_brings_its_ends_and_its_stages(tmp_path):
    path = tmp_path / "walls.toml"
    path.write_text(verifier.Scheme._of(cells(WALLS)).to_toml())
    inner = "(u[n+1,i+1/2] - u[n,i+1/2])/dt = Dxx(u[n,i+1/2])"
    tables = {"equivalences": {"E": {"to": str(path)}}}
    for sign, verdict in (("", "proved"), ("-", "refuted")):
        ends = {"a": "u[n,-1/2] = u[n,1/2]", "b": f"u[n,N+1/2] = {sign}u[n,N-1/2]"}
        assert verdicts(rod(ends, inner, **tables), "equivalence/E") == verdict
    with pytest.raises(verifier.InputError, match="give this file the same"):
        rod({}, inner, span="1..N", **tables)


@pytest.mark.parametrize(("value", "verdict"), [("0", "proved"), ("1", "refuted")])
def test_superposition_needs_homogeneous_ends(value, verdict):
    case = rod({"left": f"u[n,0] = {value}"}, superposition={"linear_in": ["u"]})
    assert verdicts(case, "superposition") == verdict


def test_a_steady_problem_is_refuted_only_by_one_of_its_solutions():
    generators = {"square": "u^2*d_u", "add": "d_u"}
    ends = ["u[i+1] - 2*u + u[i-1] = 0", "u[0] = 0"]
    zero, ramp = (steady([*ends, f"u[N] = {k}"], generators=generators) for k in (0, 1))
    assert verdicts(zero, "generator/square", "generator/add") == "undecided refuted"
    assert decide(ramp, "generator/square").witness.point["N"] == "4"


def test_a_first_step_rules_out_solutions_of_the_later_ones():
    def started(start):
        tables = {"dependent": ["y"], "indices": ["n"], "range": {"n": "0.."}}
        return case_from_python(["y[n+1] = -y[n-1]", *start], tables | {"generators": ["y^2*d_y"]})

    assert verdicts(started(["y[0] = 0", "y[1] = 0"]), "generator/V1") == "undecided"
    assert verdicts(started(["y[1] = y[0]"]), "generator/V1") == "refuted"


def test_no_witness_has_values_that_the_start_or_a_constraint_rules_out():
    stretch = {"generators": {"V": "x*d_x"}}
    for start, verdict in (("1", "undecided"), ("i^2", "refuted")):
        case = on_grid([HEAT, f"u[0,i] = {start}"], range={"n": "0.."}, **stretch)
        assert verdicts(case, "generator/V") == verdict
    for end, verdict in (("0", "undecided"), ("1", "refuted")):
        constraint = {"level": "p[n,i+1] = p", "left": f"p[n,0] = {end}"}
        case = rod(constraint, dependent="u p", transformations={"T": {"p": "x*p"}})
        assert verdicts(case, "transformation/T") == verdict


def test_ends_that_disagree_in_a_corner_leave_a_problem_to_judge():
    ends = COLD | {"start": "u[0,i] = 1"}
    case = on_grid({"inner": HEAT, **ends}, range={"n": "0..", "i": "0..N"}, generators=["u*d_u"])
    result = decide(case, "generator/V1")
    assert (result.verdict, result.witness.equation) == ("refuted", "start")
    assert "left and start disagree on u[0,0], and left is taken" in result.details["note"]


def test_an_orbit_need_not_solve_the_scheme_beyond_the_ends():
    tables = {"generators": ["u*d_u"], "solutions": {"S": {"u": "abs(i)"}}}
    assert verdicts(rod({"left": COLD["left"]}, **tables), "orbit/S") == "proved"


def test_a_switch_gives_the_rows_next_to_an_end():
    wide = "(8*(u[n,i+1] - u[n,i-1]) - (u[n,i+2] - u[n,i-2]))/(12*dx)"
    case = rod(
        {"left": "u[n,0] = -t", "right": "u[n,N] = u[n,N-1] + dx"},
        f"(u[n+1,i] - u)/dt + (Dx(u) + 1 if i == 1 else {wide}) = 0",
        pde={"inner": "u_t + u_x = 0"},
        limit={"order": {"n": 1, "i": 4}},
        solutions={"S": {"x": "i*dx", "u": "x - t"}},
    )
    assert verdicts(case, "order", "solution/S") == "proved refuted"


def test_what_leaves_the_ends_aside_says_so():
    scheme = verifier.load("ends/rod")
    assert scheme.symmetries(degree=1).interior_only
    assert "in the interior" in scheme.conserved(degree=1).to_json()["ansatz"]
    assert decide(rod(COLD, stability={}), "stability").details["interior_only"]
    with pytest.raises(verifier.InputError, match="only the interior"):
        scheme.invariantize()


def test_fuzzing_and_images_heed_the_ends():
    scheme = verifier.load("ends/string")
    assert scheme.fuzz("fuzz/generator/Add", examples=2)["fuzz/generator/Add"].verdict == "refuted"
    assert not scheme.orbit("courant_one", "Add=1").result.holds


def test_notes_on_ends_that_may_not_be_meant():
    crowded = rod(COLD | {"next": "u[n+1,1] = u[n,1]"}, generators=["u*d_u"])
    assert "more equations than values" in decide(crowded, "generator/V1").details["note"]
    assert "note" not in decide(rod(GHOSTS, generators=["u*d_u"]), "generator/V1").details
    assumed = on_grid(HEAT, assume=["i >= 0"], generators=["u*d_u"])
    assert "[range]" in decide(assumed, "generator/V1").details["note"]
