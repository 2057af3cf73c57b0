"""Runs with the ends and the start of the file. The references are in plain NumPy."""

import json

import numpy as np
import pytest
from posing import BACKWARD, COLD, HEAT, LAPLACIAN, MIRRORED, PLATE, STRING, posed, unit

import verifier
from verifier.cli.main import main

COSINE = unit("tx", exact="exp(-pi^2*t)*cos(pi*x)", intervals=20, steps=160)
SINE = COSINE | {"exact": "exp(-pi^2*t)*sin(pi*x)"}
PLUCKED = unit("tx", 0.5, initial=["sin(pi*x)", "u_t = 0"], intervals=20, steps=20)
UPWIND = "(u[n+1,i] - u)/dt + (u - u[n,i-1])/dx = 0"
SECOND = {"D(f)": "(f[n,i+1] - 2*f + f[n,i-1])/dx^2"}
HEUN = {"stage": "p = u + dt*D(u)", "step": "u[n+1,i] = (u + p + dt*D(p))/2"}
TIMED = {"n": "0..", "i": "0..N"}


def test_insulated_ends_keep_the_weighted_total():
    totals = {"trapezoid": "u/2 if i == 0 or i == N else u", "plain": "u"}
    rod = posed("tx", HEAT, MIRRORED, conserved=totals)
    assert rod.run(**COSINE).error == pytest.approx(3.78609e-4, rel=1e-5)
    drift = rod.run(**unit("tx", initial="x^2", intervals=20, steps=160)).drift
    assert drift["trapezoid"] < 1e-13 and drift["plain"] > 0.01


def test_poissons_equation_is_solved_at_once():
    plate = posed("xy", f"{LAPLACIAN} = -2*pi^2*sin(pi*x)*cos(pi*y)", range={})
    run = plate.run(exact="sin(pi*x)*cos(pi*y)", range=["x=0..1", "y=-0.5..0.5"], intervals=40)
    assert run.error == pytest.approx(5.14200e-4, rel=1e-5) and run.coordinates == ("x", "y")
    assert "solved at once" in run.notes[0] and run.refinements[0]["steps"] == 0


@pytest.mark.parametrize("more", [{"range": {}}, {"ends": COLD}])
def test_a_string_starts_from_its_velocity(more):
    run = posed("tx", STRING, **more).run(exact="cos(pi*t)*sin(pi*x)", **PLUCKED)
    assert run.error == pytest.approx(1.21165e-3, rel=1e-5)


def test_a_wave_without_a_name_for_time_is_still_marched():
    wave = "(u[i+1,j] - 2*u + u[i-1,j])/dx^2 = (u[i,j+1] - 2*u + u[i,j-1])/dy^2"
    run = posed("xy", wave, range={}).run(**unit("xy", exact="sin(x - y)"))
    assert run.error < 1e-4 and "time is taken to be i" in run.notes[0]


def _random_end(random, side):
    """As text, and as the weights of the nodes -1, 0, 1, 2 from the end."""
    weights = random.integers(-2, 3, 4) / 8
    kind = random.integers(2)
    weights[: kind + 1] = [0] * kind + [1]
    places = [f"N + {1 - k}" if side else f"{k - 1}" for k in range(4)]
    terms = (f"({w})*u[n,{place}]" for w, place in zip(weights, places, strict=True) if w)
    return f"{' + '.join(terms)} = t", weights, kind


@pytest.mark.parametrize("seed", range(12))
def test_generated_rods_agree_with_a_dense_solve(seed):
    random = np.random.default_rng(seed)
    count, theta, dt = int(random.choice([7, 12, 33])), random.integers(3) / 2, 2e-4
    (left, lefts, a), (right, rights, b) = (_random_end(random, side) for side in (0, 1))
    inner = f"(u[n+1,i] - u)/dt = {theta}*D(u[n+1,i]) + {1 - theta}*D(u) + x"
    rod = posed("tx", inner, {"left": left, "right": right}, define=SECOND)
    run = rod.run(**unit("tx", 3 * dt, initial="cos(3*x)", intervals=count, steps=3))
    x, identity = np.arange(-1, count + 2) / count, np.eye(count + 3)
    second = (np.eye(count + 3, k=1) - 2 * identity + np.eye(count + 3, k=-1)) * count**2

    def solved(matrix, right_side, t):
        matrix[[a, -1 - b]], right_side[[a, -1 - b]] = 0, t
        matrix[a, :4], matrix[-1 - b, -4:] = lefts, rights[::-1]
        used = slice(a, count + 3 - b)
        return np.pad(np.linalg.solve(matrix[used, used], right_side[used]), (a, b))

    u = solved(identity.copy(), np.cos(3 * x), 0)
    for n in (1, 2, 3):
        u = solved(identity - theta * dt * second, u + dt * ((1 - theta) * second @ u + x), n * dt)
    assert run.values["u"] == pytest.approx(u[1:-1], abs=1e-12)


def test_walls_stop_the_flux_of_a_stage():
    inner = {
        "cell": "u[n+1,i+1/2] = u[n,i+1/2] - dt/dx*(F[n,i+1] - F)",
        "face": "F = (u[n,i-1/2]^2 + u[n,i+1/2]^2)/4",
    }
    ends = {"left": "F[n,0] = 0", "right": "F[n,N] = 0"}
    box = posed("tx", inner, ends, "uF", conserved={"mass": "u[n,i+1/2]"})
    run, u = box.run(**unit("tx", initial="1 + x", intervals=30, steps=8)), np.arange(30.5, 60) / 30
    for _ in range(8):
        u = u - 3 / 8 * np.diff(np.pad((u[1:] ** 2 + u[:-1] ** 2) / 4, 1))
    assert run.values["u"] == pytest.approx(u) and run.drift["mass"] < 1e-13


def test_a_stage_may_lack_a_value_that_nothing_needs():
    inner = {
        "a": "s = u - dt/dx*(u[n,i+1] - u)",
        "b": "u[n+1,i] = (u + s - dt/dx*(s - s[n,i-1]))/2",
    }
    ends = {"left": "u[n,0] = sin(-t)", "right": "u[n,N] = sin(1 - t)"}
    run = posed("tx", inner, ends, "us").run(**unit("tx", exact="sin(x - t)", refine=2, steps=10))
    assert run.order == pytest.approx(2, abs=0.2)


def test_a_switch_on_the_index_is_an_end():
    flux = "(0 if i == N else u[n,i+1] - u) - (0 if i == 1 else u - u[n,i-1])"
    rod = posed(
        "tx", f"(u[n+1,i] - u)/dt = ({flux})/dx^2", range={"i": "1..N"}, conserved={"m": "u"}
    )
    run = rod.run(**unit("tx", initial="x^2", intervals=20, steps=160))
    assert run.drift["m"] < 1e-13 and run.notes == ("the lattice has N = 21",)


def test_the_vorticity_at_a_wall_follows_the_stream_function():
    inner = {"w": "(w[n+1,i] - w)/dt = D(w)", "p": "D(p) = -w"}
    ends = {"a": "p[n,0] = 0", "b": "p[n,N] = 0", "c": "w[n,0] = -2*p[n,1]/dx^2", "d": "w[n,N] = 0"}
    flow = posed("tx", inner, ends, "wp", define=SECOND)
    run = flow.run(**unit("tx", 0.01, initial="w = sin(pi*x)", intervals=12, steps=5))
    w, second = np.sin(np.linspace(0, np.pi, 13)), np.diff(np.eye(13), 2, axis=0) * 144
    for _ in range(6):
        w[0] = 288 * np.linalg.solve(second[:, 1:-1], w[1:-1])[0]
        last, w = w, w + 0.002 * np.pad(second @ w, 1)
    assert run.values["w"] == pytest.approx(last)


def test_a_nonlinear_end_of_an_implicit_step():
    ends = {"left": "(u[n,1] - u[n,-1])/(2*dx) = u[n,0]^4", "right": "u[n,N] = 2"}
    run = posed("tx", BACKWARD, ends).run(**unit("tx", 100, initial="2", steps=20))
    assert run.values["u"] == pytest.approx(1 + run.values["x"])


@pytest.mark.parametrize("later", ["n", "n+1"])
def test_a_cube_with_insulated_sides(later):
    def at(axis, place, level="n"):
        return f"u[{level},{','.join(place if i == axis else i for i in 'ijk')}]"

    terms = (
        f"({at(i, f'{i}+1', later)} - 2*{at(i, i, later)} + {at(i, f'{i}-1', later)})/d{x}^2"
        for i, x in zip("ijk", "xyz", strict=True)
    )
    ends = {f"low_{i}": f"{at(i, '-1')} = {at(i, '1')}" for i in "ijk"}
    ends |= {f"high_{i}": f"{at(i, f'{n}+1')} = {at(i, f'{n}-1')}" for i, n in ("iN", "jM", "kL")}
    cube = posed("txyz", f"(u[n+1,i,j,k] - u)/dt = {' + '.join(terms)}", ends)
    run = cube.run(**unit("txyz", 0.002, initial="cos(pi*x)*cos(pi*z)", intervals=9, steps=2))
    rate = 0.001 * 8 * 81 * np.sin(np.pi / 18) ** 2
    factor = (1 - rate) ** 2 if later == "n" else (1 + rate) ** -2
    mode = np.cos(np.pi * run.values["x"]) * np.cos(np.pi * run.values["z"]) + 0 * run.values["y"]
    assert run.values["u"] == pytest.approx(factor * mode)


@pytest.mark.parametrize("periodic", [False, True])
def test_an_index_without_a_range_beside_one_with(periodic):
    ends = {"south": "u[n,i,-1] = u[n,i,1]", "north": "u[n,i,M] = 0"}
    strip = posed("txy", PLATE, ends, range={"j": "0..M"})
    exact = "exp(-17/4*pi^2*t)*cos(2*pi*x)*cos(pi*y/2)"
    run = strip.run(**unit("txy", 0.01, exact=exact, intervals=12, steps=20, periodic=periodic))
    assert run.error < 5e-3 and run.values["u"].shape == (13 - periodic, 13)
    assert ("periodic only along x" if periodic else "no end at x = 0, x = 1") in run.notes[0]


@pytest.mark.parametrize(
    ("setting", "far_end", "said"),
    [
        ({"exact": "exp(-t)*cos(x)"}, np.exp(-0.1) * np.cos(1), "the exact solution gives u"),
        ({"initial": "cos(x)", "ends": "2"}, 2, "--ends gives u"),
        ({"initial": "cos(x)"}, np.cos(1), "held at its first values"),
    ],
)
def test_a_half_line_takes_its_far_end_from_the_run(setting, far_end, said):
    line = posed("tx", HEAT, {"left": MIRRORED["left"]}, range={"i": "0.."})
    run = line.run(**unit("tx", intervals=20, **setting))
    assert run.values["u"][-1] == pytest.approx(far_end) and said in run.notes[0]


def test_without_ends_the_first_values_are_held():
    run = posed("tx", BACKWARD, range={}).run(**unit("tx", 50, initial="1 + x^2"))
    assert run.values["u"] == pytest.approx(1 + run.values["x"]) and "held" in run.notes[0]


def test_a_stage_without_a_far_end_widens_the_rim():
    line = posed("tx", HEUN, {"a": "u[n,0] = 0", "b": "p[n,0] = 0"}, "up", define=SECOND)
    assert line.run(**SINE).error < 1e-3


@pytest.mark.parametrize(("top", "notes"), [("sin(pi*x)", 1), ("1", 3)])
def test_corners_that_disagree_are_named(top, notes):
    ends = {"w": "u[0,j] = 0", "e": "u[N,j] = 0", "s": "u[i,0] = 0", "top": f"u[i,M] = {top}"}
    run = posed("xy", f"{LAPLACIAN} = 0", ends).run(**unit("xy", intervals=12))
    assert len(run.notes) == notes and run.values["u"][0, -1] == 0
    assert notes == 1 or "w and top disagree at u[0,M] by up to 1; w is taken" in run.notes


def test_one_sided_slopes_share_their_corners():
    ends = {
        "w": "u[0,j] = u[1,j]",
        "s": "u[i,0] = u[i,1]",
        "e": "u[N,j] = 3",
        "top": "u[i,M] = u[i,M-1]",
    }
    run = posed("xy", f"{LAPLACIAN} = 0", ends).run(**unit("xy", intervals=15))
    assert run.values["u"] == pytest.approx(3) and len(run.notes) == 1


@pytest.mark.parametrize("intervals", [4, 30])
@pytest.mark.parametrize("source", ["0", "1"])
def test_slopes_alone_leave_a_steady_problem_singular(intervals, source):
    ends = {"w": "u[-1,j] = u[1,j]", "e": "u[N+1,j] = u[N-1,j]"}
    ends |= {"s": "u[i,-1] = u[i,1]", "top": "u[i,M+1] = u[i,M-1]"}
    run = posed("xy", f"{LAPLACIAN} = {source}", ends).run(**unit("xy", intervals=intervals))
    assert "singular" in run.reason and "any constant" in run.reason and "u" not in run.values


def test_a_steady_problem_in_fluxes():
    inner = {"flux": "F[i+1/2] = (u[i+1] + u)/2*(u[i+1] - u)/dx", "sum": "F[i+1/2] = F[i-1/2]"}
    for rod, setting in (
        (posed("x", inner, {"a": "u[0] = 1", "b": "u[N] = 2"}, "uF"), {}),
        (posed("x", inner, dependent="uF", range={}), {"ends": "u = 1 + x"}),
    ):
        run = rod.run(**unit("x", **setting))
        assert run.values["u"] == pytest.approx(np.sqrt(1 + 3 * run.values["x"]))


def test_the_first_guess_chooses_the_branch_and_a_failure_says_so():
    def bratu(factor):
        inner = f"(u[i+1] - 2*u + u[i-1])/dx^2 + {factor}*exp(u) = 0"
        return posed("x", inner, {"a": "u[0] = 0", "b": "u[N] = 0"})

    tops = [bratu(1).run(**unit("x", initial=f"{k}*sin(pi*x)")).values["u"].max() for k in (0, 4)]
    assert tops == pytest.approx([0.1405, 4.09], abs=0.01)
    assert "--initial" in bratu(4).run(**unit("x")).reason


def test_axes_with_one_step_get_the_intervals_that_it_needs():
    grid = {"x": {"index": "i", "step": "h"}, "y": {"index": "j", "step": "h"}}
    plate = posed("xy", "u[i+1,j] + u[i-1,j] + u[i,j+1] + u[i,j-1] - 4*u = 4*h^2", grid=grid)
    run = plate.run(exact="x^2 + y^2", range=["x=0..1", "y=0..2"], intervals=6)
    assert run.values["u"].shape == (7, 13) and run.error < 1e-13
    with pytest.raises(verifier.InputError, match="x and y have one step"):
        plate.run(exact="0", range=["x=0..1", "y=0..pi"])


ADAMS = "u[n+1] = u + dt*(3/2*u^2 - 1/2*u[n-1]^2)"


@pytest.mark.parametrize(
    ("inner", "ends", "order"),
    [
        (ADAMS, {"start": "u[1] = u[0] + dt*u[0]^2"}, 2),
        (ADAMS, {"start": "u[1] = u[0] + dt*u[1]^2", "value": "u[0] = 1/2"}, 2),
        (ADAMS, {"start": "u[1] = u[0] + 3/2*dt*u[0]^2"}, 1),
        ("u[n+1] = u + dt*(u^2 if n == 0 else 3/2*u^2 - 1/2*u[n-1]^2)", {}, 2),
    ],
)
def test_the_first_step_of_the_file_is_taken(inner, ends, order):
    scheme = posed("t", inner, ends, range={"n": "0.."})
    run = scheme.run(initial="1/2", range="t=0..1", refine=3)
    assert run.order == pytest.approx(order, abs=0.1)
    assert ("value" in ends) == any("--initial is not used" in note for note in run.notes)


@pytest.mark.parametrize(
    ("inner", "pde", "order"),
    [
        ("u[n+1] - 2*u + u[n-1] = dt^2*u", "u'' = u", 2),
        ("u[n+1] - 2*u + u[n-1] = dt^2*(u[n+1] + 10*u + u[n-1])/12", "u'' = u", 4),
        ("u[n+1] = u[n-1] + 2*dt*u", "u' = u", 2),
        ("u[n+1] = u + dt*(23*u - 16*u[n-1] + 5*u[n-2])/12", "u' = u", 3),
    ],
)
def test_a_start_from_the_derivative_keeps_the_order(inner, pde, order):
    scheme = posed("t", inner, pde={"inner": pde})
    run = scheme.run(initial=["1", "u' = 1"], exact="exp(t)", range="t=0..1", steps=40, refine=2)
    assert run.order == pytest.approx(order, abs=0.1)


def test_a_stored_right_side_needs_no_formula():
    inner = {"slope": "F = D(u)", "step": "u[n+1,i] = u + dt*(3*F - F[n-1,i])/2"}
    ends = MIRRORED | {"start": "u[1,i] = u[0,i] + dt*F[0,i]"}
    rod = posed("tx", inner, ends, "uF", range=TIMED, define=SECOND)
    run = rod.run(**COSINE | {"exact": "u = exp(-pi^2*t)*cos(pi*x)", "steps": 400})
    limit = np.exp(-160 * np.sin(np.pi / 40) ** 2) - np.exp(-(np.pi**2) / 10)
    assert run.error == pytest.approx(limit, rel=0.01)


def test_three_runs_give_the_order_of_values_in_cells():
    inner = "(u[n+1,i+1/2] - u[n,i+1/2])/dt = D(u[n,i+1/2])"
    ends = {"left": "u[n,-1/2] = u[n,1/2]", "right": "u[n,N+1/2] = u[n,N-1/2]"}
    rod = posed("tx", inner, ends, define=SECOND, pde={"inner": "u_t = u_xx"})
    setting = unit("tx", initial="cos(pi*x)", intervals=10, steps=25)
    assert rod.run(refine=3, **setting).order == pytest.approx(2, abs=0.05)
    assert "--refine 3" in rod.run(refine=2, **setting).notes[-1]


@pytest.mark.parametrize("steps", [20, 60])
def test_an_unstable_step_points_to_the_stable_range(steps):
    run = posed("tx", HEAT, COLD).run(**SINE | {"steps": steps, "intervals": 40})
    assert "dt/dx^2 <= 1/2" in run.notes[-1] and "dx = 0.025" in run.notes[-1]


def test_a_solution_that_grows_is_not_called_unstable():
    assert (
        not posed("tx", f"{HEAT} + 60*u", COLD)
        .run(**SINE | {"exact": (), "initial": "sin(pi*x)"})
        .notes
    )


def test_what_the_file_overrules_is_said():
    notes = posed("tx", HEAT, COLD).run(**unit("tx", 0.01, initial="1", ends="1")).notes
    assert "overrule" in notes[0] and "--ends is not used" in notes[1]


@pytest.mark.parametrize(
    ("inner", "ends", "more", "setting", "said"),
    [
        (UPWIND, COLD, {}, {}, r"u\[n,N\] has too many equations, inner and right"),
        (HEAT, COLD | {"again": "u[n,0] = 1"}, {}, {}, "too many"),
        (HEUN, COLD, {"dependent": "up", "define": SECOND}, {}, r"p\[n,0\] has no equation; add"),
        (f"{HEAT} + u[n,i+2] + u[n,i-2]", COLD, {}, {}, r"u\[n,1\] has no .* ghost u\[n,-1\]"),
        (HEAT, COLD, {}, {"periodic": True}, "cannot be periodic"),
        (HEAT, COLD, {}, {"exact": ()}, r"u\[0,i\] has no equation; give --exact or --initial"),
        (HEAT, COLD, {}, {"initial": "u_t = 0"}, "starts from one layer"),
        (STRING, COLD, {}, {"exact": (), "initial": "x"}, "--initial u_t="),
        (
            STRING,
            {"a": "u[1,i] = u[0,i]"},
            {"range": TIMED},
            {"initial": "u_t=0"},
            "own first step",
        ),
        (HEAT, {"a": "u[n,0] = 0"}, {"range": {"i": "0..10"}}, {}, "leave 10 intervals, not 20"),
        (HEAT, {"a": "u[n,0] = 0"}, {"range": {"i": "0..20"}}, {"refine": 2}, "cannot be refined"),
        (HEAT, {"a": "u[1,i] = u[0,i]"}, {"range": TIMED}, {}, "too many equations, inner and a"),
        (HEAT, COLD | {"origin": "x[n,0] = 1"}, {}, {}, "ranges of this run break origin"),
        (HEAT, {}, {"range": {"i": "-N..N"}}, {"intervals": 21}, "no whole N; try 22"),
    ],
)
def test_a_problem_that_is_not_well_posed_is_refused(inner, ends, more, setting, said):
    with pytest.raises(verifier.InputError, match=said):
        posed("tx", inner, ends, **more).run(**SINE | setting)


def test_the_command_solves_and_says_which_run_it_writes(tmp_path, capsys):
    more = {"pde": {"inner": "u_xx + u_yy = 0"}}
    more |= {"solutions": {"S": {"of": "pde", "u": "exp(x)*sin(y)"}}}
    (path := tmp_path / "plate.toml").write_text(posed("xy", f"{LAPLACIAN} = 0", **more).to_toml())
    command = ["run", str(path), "--solution", "S", "--range", "x=0..1", "--range", "y=0..1"]
    command += ["--set", "M=5", "--intervals", "8", "--json"]
    for name in ("a.npz", "a.csv"):
        assert main([*command, "-o", str(tmp_path / name)]) == 0
    assert np.load(tmp_path / "a.npz")["u"].shape == (9, 6)
    capsys.readouterr()
    assert main([*command[:-5], "--refine", "2", "--json", "-o", str(tmp_path / "b.npz")]) == 0
    (run,) = json.loads(capsys.readouterr().out)["runs"]
    assert round(run["order"]) == 2 and "has the first run, with 40 intervals" in run["notes"][-1]


def test_a_singular_problem_writes_no_file(tmp_path):
    (path := tmp_path / "ring.toml").write_text(posed("xy", f"{LAPLACIAN} = 1", range={}).to_toml())
    command = ["run", str(path), "--periodic", "--range", "x=0..1", "--range", "y=0..1"]
    assert main([*command, "-o", str(tmp_path / "a.png")]) == 3
    assert not (tmp_path / "a.png").exists()


def test_an_end_for_the_new_layer_leaves_the_data_alone():
    ends = {"left": "u[n+1,0] = 1 + t", "right": "u[n+1,N] = u[n+1,N-1]"}
    run = posed("tx", HEAT, ends).run(**unit("tx", initial="sin(x)", intervals=5, steps=10))
    u = np.sin(np.linspace(0, 1, 6))
    for n in range(10):
        u[1:-1] += np.diff(u, 2) / 4
        u[0], u[-1] = 1 + n / 100, u[-2]
    assert run.values["u"] == pytest.approx(u) and not run.notes


def test_a_ghost_for_the_new_layer_serves_the_first_too():
    ends = {side: equation.replace("[n,", "[n+1,") for side, equation in MIRRORED.items()}
    assert posed("tx", HEAT, ends).run(**COSINE).error == pytest.approx(3.78609e-4, rel=1e-5)


def test_a_small_change_of_the_data_is_said_too():
    rod = posed("tx", HEAT, COLD)
    assert "by up to 1e-06" in rod.run(**unit("tx", 0.01, initial="sin(pi*x) + x/10^6")).notes[0]
    assert not rod.run(**unit("tx", 0.01, initial="sin(pi*x)")).notes


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    "faraday",
    [
        "(H[n+1/2,i+1/2] - H[n-1/2,i+1/2])/dt = (E[n,i+1] - E)/dx",
        "(H[n+3/2,i+1/2] - H[n+1/2,i+1/2])/dt = (E[n+1,i+1] - E[n+1,i])/dx",
    ],
)
def test_staggered_data_are_those_of_the_first_time(faraday, periodic):
    yee = {"F": faraday, "A": "(E[n+1,i] - E)/dt = (H[n+1/2,i+1/2] - H[n+1/2,i-1/2])/dx"}
    walls = {"left": "E[n,0] = 0", "right": "E[n,N] = 0"}
    scheme = posed("tx", yee, (), "EH", range={}) if periodic else posed("tx", yee, walls, "EH")
    exact = [
        "E = sin(2*pi*x)*(cos(2*pi*t) - sin(2*pi*t))",
        "H = cos(2*pi*x)*(sin(2*pi*t) + cos(2*pi*t))",
    ]
    first = ["E = sin(2*pi*x)", "H = cos(2*pi*x)"]
    setting = unit("tx", 0.3, exact=exact, initial=first, intervals=20, steps=20)
    run = scheme.run(**setting, periodic=periodic, refine=2)
    assert run.order == pytest.approx(2, abs=0.1) and "takes the half step" in run.notes[0]


def test_a_solution_in_the_indices():
    mode = {"u": "(1 - 4*sin(pi/(2*N))^2*dt/dx^2)^n*sin(pi*i/N)"}
    rod = posed("tx", HEAT, COLD, solutions={"mode": mode, "far": mode | {"x": "1 + i*dx"}})
    assert rod.run(solution="mode", **unit("tx", intervals=10, steps=40)).error < 1e-14
    with pytest.raises(verifier.InputError, match="the run on other nodes"):
        rod.run(solution="far", **unit("tx", intervals=10, steps=40))


def test_a_broken_position_is_shown_with_its_cure():
    rod = posed("tx", HEAT, COLD | {"b": "x[n,N] = 2"})
    with pytest.raises(
        verifier.InputError, match=r"x\[n,N\] = 2: --range x must end at 2, not at 1"
    ):
        rod.run(**SINE)


def test_an_ordinary_scheme_has_no_intervals(cli, tmp_path):
    euler = verifier.Scheme("y[n+1] = y - dt*y", grid={"t": {"index": "n"}}, dependent=["y"])
    (path := tmp_path / "euler.toml").write_text(euler.to_toml())
    _, out, _ = cli("run", str(path), "--exact", "exp(-t)", "--range", "t=0..1", "--refine", "2")
    assert "\n  200 steps: " in out and "intervals" not in out


def test_numpy_scalars_are_numbers():
    for value, plain in ((np.int64(2), 2), (np.float32(0.1), "1/10")):
        found, wanted = (verifier.load("advection/upwind", fixed={"a": a}) for a in (value, plain))
        assert found.equations == wanted.equations
