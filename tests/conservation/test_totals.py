"""The total of a density over a range."""

import pytest
from helpers import decide, on_grid, verdicts

HEAT = "(u[n+1,i] - u)/dt = Dxx(u)"
GHOSTS = ["u[n,-1] = u[n,1]", "u[n,N+1] = u[n,N-1]"]
TRAPEZOID = "u/2 if i == 0 or i == N else u"
CELLS = ["u[n+1,i+1/2] = u[n,i+1/2] - dt/dx*(F[n,i+1] - F)", "F = u[n,i-1/2]*u[n,i+1/2]"]


def total(equations, density, span="0..N", **tables):
    tables = {"range": {"i": span}, "conserved": {"C": density}} | tables
    return decide(on_grid(equations, **tables), "conserved/C")


def test_a_refutation_shows_what_flows_through_the_ends():
    result = total([HEAT, "u[n,0] = 0", "u[n,N] = 0"], "u")
    flows = {"i = 0": "-dt*u[n,1]/dx^2", "i = N": "-dt*u[n,N-1]/dx^2"}
    assert (result.verdict, result.details["through_ends"]) == ("refuted", flows)
    assert result.witness.point["N"] == "4"


@pytest.mark.parametrize("span", ["0..N", "0..2", "0..40"])
def test_only_the_right_weights_are_kept(span):
    last = span[3:]
    equations = [HEAT, *(end.replace("N", last) for end in GHOSTS)]
    found = [total(equations, own.replace("N", last), span).verdict for own in (TRAPEZOID, "u")]
    assert found == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("left", "right", "verdict"),
    [
        ("0", "0", "proved"),
        ("g(t)", "g(t)", "proved"),
        ("g(t)", "-g(t)", "refuted"),
        ("x", "x", "refuted"),
        ("x", "x - N*dx", "proved"),
        ("N - 4", "0", "refuted"),  # It is right on the smallest lattice.
    ],
)
def test_what_enters_at_one_end_may_leave_at_the_other(left, right, verdict):
    ends = [f"F[n,0] = {left}", f"F[n,N] = {right}"]
    result = total([*CELLS, *ends], "u[n,i+1/2]", dependent="u F", functions=["g"])
    assert result.verdict == verdict


def test_a_source_that_the_ends_make_up_for_refutes_nothing():
    ends = ["F[n,0] = 0", "F[n,N] = N*dx"]
    result = total([f"{CELLS[0]} + dt", CELLS[1], *ends], "u[n,i+1/2]", dependent="u F")
    assert result.verdict != "refuted"


@pytest.mark.parametrize(("sink", "verdict"), [(13, "proved"), (60, "undecided")])
def test_the_lattice_has_room_for_a_switch_far_from_the_end(sink, verdict):
    inner = f"{HEAT} + (1 if i == 0 else 0) - (1 if i == {sink} else 0)"
    assert total([inner, "u[n,-1] = u[n,0]", "u[n,N+1] = u[n,N]"], "u").verdict == verdict


def test_a_half_line():
    equations = [HEAT, "u[n,-1] = u[n,0]"]
    assert "far away" in total(equations, "u", "0..").reason
    assert total(equations, "u/2 if i == 0 else u", "0..").verdict == "refuted"


def test_terms_with_a_ghost_are_not_counted_or_dropped_in_silence():
    result = total([HEAT, "u[n,-1] = u[n,0]", "u[n,N+1] = u[n,N]"], "u[n,i-1] + u[n,i+1]")
    assert (result.verdict, "ghost" in result.reason) == ("undecided", True)


def test_a_stated_flux_is_still_a_claim():
    laws = [{"density": TRAPEZOID, "flux": f"{k}*dt*(u[n,i-1] - u)/dx^2"} for k in (1, 2)]
    assert [total([HEAT, *GHOSTS], law).verdict for law in laws] == ["proved", "refuted"]


@pytest.mark.parametrize("ranges", [{"i": "0..N", "j": "0..M"}, {"i": "0..N"}])
def test_a_plate(ranges):
    inner = (
        "(u[n+1,i,j] - u)/dt = (u[n,i+1,j] - 2*u + u[n,i-1,j])/dx^2"
        " + (u[n,i,j+1] - 2*u + u[n,i,j-1])/dy^2"
    )
    sides = ["u[n,-1,j] = u[n,1,j]", "u[n,N+1,j] = u[n,N-1,j]"]
    along = "1"
    if "j" in ranges:
        sides += ["u[n,i,-1] = u[n,i,1]", "u[n,i,M+1] = u[n,i,M-1]"]
        along = "1/2 if j == 0 or j == M else 1"
    laws = {"both": f"({TRAPEZOID})*({along})", "one": f"u*({along})"}
    case = on_grid([inner, *sides], dimension=2, range=ranges, conserved=laws)
    assert verdicts(case, "conserved/both", "conserved/one") == "proved refuted"


def test_a_first_step_that_keeps_a_total_is_not_overruled():
    leapfrog = ["u[n+1,i] = u[n-1,i] - 2*dt*Dx(u)"]
    starts = {"u[1,i] = u[0,i] - dt*Dx(u)[0,i]": "undecided", "u[1,i] = 2*u[0,i]": "refuted"}
    for start, verdict in starts.items():
        assert total([*leapfrog, start], "u", range={"n": "0.."}).verdict == verdict


@pytest.mark.parametrize("u", ["u[n,{}]", "u[n+1,{}]"])
@pytest.mark.parametrize(("weight", "verdict"), [("1/8", "proved"), ("1/4", "refuted")])
def test_a_row_holds_although_its_dead_branch_reaches_beyond_the_end(u, weight, verdict):
    left, here, right = map(u.format, ("i-1", "i", "i+1"))
    ring = f"((i + 1/2)*({right} - {here}) - (i - 1/2)*({here} - {left}))/i"
    scheme = {
        "E": f"u[n+1,i] = u + dt/dx^2*(4*({right} - {here}) if i == 0 else {ring})",
        "wall": "u[n,N+1] = u[n,N]",
    }
    density = f"{weight}*u if i == 0 else i*u"
    case = on_grid(scheme, range={"i": "0..N"}, conserved={"heat": density})
    assert decide(case, "conserved/heat").verdict == verdict


def test_a_row_at_the_last_end_holds_although_its_step_lies_beyond():
    ring = "((N - i - 1/2)*(u[n,i+1] - u) - (N - i + 1/2)*(u - u[n,i-1]))/(N - i)"
    scheme = {
        "E": f"u[n+1,i] = u + dt/dx^2*(4*(u[n,i-1] - u) if i == N else {ring})",
        "wall": "u[n,-1] = u[n,0]",
    }
    case = on_grid(scheme, range={"i": "0..N"}, conserved={"heat": "u/8 if i == N else (N - i)*u"})
    assert decide(case, "conserved/heat").verdict == "proved"


@pytest.mark.parametrize(("start", "is_refuted"), [("u", False), ("u + dt", True)])
def test_a_start_that_is_a_switch_rules_out_solutions_too(start, is_refuted):
    scheme = f"u[n+1] = {start} if n == 0 else 2*u - u[n-1]"
    case = on_grid(scheme, dimension=0, range={"n": "0.."}, conserved={"C": "u"})
    assert (decide(case, "conserved/C").verdict == "refuted") == is_refuted


@pytest.mark.parametrize(("weight", "is_refuted"), [("1", False), ("2", True)])
def test_an_end_reaches_everywhere_if_the_data_cannot_make_up_for_it(weight, is_refuted):
    scheme = [f"u[n+1,i] - u = u[n+1,i-1] - {weight}*u[n,i-1]", "u[n+1,0] = u[n,0]"]
    case = on_grid(scheme, range={"i": "0..N"}, consequences={"rest": "u[n+1,i] = u"})
    assert (decide(case, "consequence/rest").verdict == "refuted") == is_refuted
