"""Runs in a continuous time, against exact solutions and against solve_ivp on plain NumPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import verifier
from verifier.errors import InputError

SECOND = "(u[i+1] - 2*u + u[i-1])/dx^2"
HEAT, COLD = f"u_t = {SECOND}", {"left": "u[0] = 0", "right": "u[N] = 0"}
MIRRORED = {"left": "u[-1] = u[1]", "right": "u[N+1] = u[N-1]"}
UNIT = {"range": ["x=0..1", "t=0..0.1"]}


def lines(inner, ends=None, dependent="u", **tables):
    equations = ({"E": inner} if isinstance(inner, str) else inner) | (ends or {})
    usual = {"grid": {"x": {"index": "i"}}} | ({"range": {"i": "0..N"}} if ends else {})
    return verifier.Scheme(equations, continuous=["t"], dependent=list(dependent), **usual | tables)


def chain(equations, dependent="u", **tables):
    names = {"indices": ["n"], "continuous": ["t"], "dependent": list(dependent)}
    return verifier.Scheme(equations, **names | tables)


def reference(rates, first, time):
    return solve_ivp(rates, (0, time), first, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("toda", {"k": "1/2", "c": 1}),
        ("volterra", {"k": 1, "c": 2}),
        ("ablowitz-ladik", {"b": 1, "k": 1}),
    ],
)
def test_solitons_of_the_catalogue(name, values):
    scheme = verifier.load(f"chains/{name}")
    soliton = scheme.solution("soliton").at(**values)
    run = scheme.run(solution=soliton, range=["n=-30..30", "t=0..4"])
    assert run.error < 1e-8 and not run.reason and run.coordinates == ("t", "n")
    assert list(run.values["n"]) == list(range(-30, 31)) and "Radau" not in run.notes[0]


def test_a_ring_of_toda_keeps_its_totals():
    first = ["sin(n)", "u_t = cos(2*n)"]
    toda = verifier.load("chains/toda")
    run = toda.run(initial=first, range=["n=1..7", "t=0..3"], periodic=True, keep=True, steps=6)

    def rates(t, y):
        force = np.exp(y[:7] - np.roll(y[:7], -1))
        return np.r_[y[7:], np.roll(force, 1) - force]

    n = np.arange(1, 8)
    for layer in (3, 6):
        found = np.r_[run.layers["u"][layer], run.layers["u_t"][layer]]
        true = reference(rates, np.r_[np.sin(n), np.cos(2 * n)], layer / 2)
        assert found == pytest.approx(true, abs=1e-8)
    assert len(run.drift) == 4 and max(run.drift.values()) < 1e-8


def test_a_density_that_is_not_conserved_drifts():
    ring = {"range": ["n=0..8", "t=0..1"], "periodic": True}
    drift = verifier.load("chains/volterra").run(initial="2 + sin(n)", **ring).drift
    assert drift["third"] < 1e-7 and drift["square"] > 1e-2


def test_a_lagrangian_is_a_scheme():
    springs = chain((), lagrangian={"L": "u_t^2/2 - (u[n+1] - u)^2/2"})
    run = springs.run(exact="cos(n - 2*sin(1/2)*t)", range=["n=0..9", "t=0..2"])
    assert run.error < 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_generated_rods_agree_with_solve_ivp(seed):
    a, b, c = np.random.default_rng(seed).integers(1, 5, 3)
    ends = {"left": f"u[0] = sin({a}*t)", "right": f"(u[N+1] - u[N-1])/(2*dx) = -{b}*u[N]"}
    run = lines(f"{HEAT} - {c}*u^3 + x", ends).run(initial="x", intervals=8, **UNIT)
    x = np.arange(1, 9) / 8

    def rates(t, u):
        return np.diff(np.r_[np.sin(a * t), u, u[-2] - b * u[-1] / 4], 2) * 64 - c * u**3 + x

    assert run.values["u"] == pytest.approx([np.sin(a / 10), *reference(rates, x, 0.1)], abs=1e-8)


MASS = f"(u_t[i-1] + 10*u_t + u_t[i+1])/12 = {SECOND}"
SINE, COSINE = "exp(-pi^2*t)*sin(pi*x)", "exp(-pi^2*t)*cos(pi*x)"
CELLS = {"cell": "u_t[i+1/2] = (F[i+1] - F)/dx", "face": "F = (u[i+1/2] - u[i-1/2])/dx"}
SOUND = {"P": "p_t[i+1/2] = (v - v[i+1])/dx", "V": "v_t = (p[i-1/2] - p[i+1/2])/dx"}
ABSORBING = {"left": "u[0] = sin(-t)", "right": "u_t[N] = (u[N-1] - u[N+1])/(2*dx)"}
BEAM = {"E": "u_t = -(w[i+1] - 2*w + w[i-1])/dx^2", "W": f"w = {SECOND}"}
SMOOTHED = {"E": "u_t = w - u", "W": "w - (w[i+1] - 2*w + w[i-1])/dx^2 = u"}
PROBLEMS = {
    "cold ends": (lines(HEAT, COLD), SINE, 2),
    "ghosts": (lines(HEAT, MIRRORED), COSINE, 2),
    "given ends": (lines(HEAT), "exp(x + t)", 2),
    "a one-sided end": (lines(HEAT, MIRRORED | {"left": "u[0] = u[1]"}), COSINE, 1),
    "a mass matrix": (
        lines(MASS, {"left": "u[0] = exp(9*t)", "right": "u[N] = exp(3 + 9*t)"}),
        "exp(3*x + 9*t)",
        4,
    ),
    "a mass matrix and ghosts": (lines(MASS, MIRRORED), COSINE, 4),
    "fluxes": (lines(CELLS, {"left": "F[0] = 0", "right": "F[N] = 0"}, "uF"), f"u = {COSINE}", 2),
    "an absorbing end": (lines(f"u_tt = {SECOND}", ABSORBING), "sin(x - t)", 2),
    "a staggered system": (
        lines(SOUND, {"left": "v[0] = 0", "right": "v[N] = 0"}, "pv"),
        ["p = cos(pi*x)*cos(pi*t)", "v = sin(pi*x)*sin(pi*t)"],
        2,
    ),
    "a complex field": (
        lines(f"I*u_t = -{SECOND}", COLD, complex=["u"]),
        "exp(-I*pi^2*t)*sin(pi*x)",
        2,
    ),
    "a stage at open ends": (lines(BEAM, dependent="uw"), "u = exp(-t)*sin(x + 1)", 2),
    "an implicit stage": (
        lines(SMOOTHED, {"left": "w[0] = 0", "right": "w[N] = 0"}, "uw"),
        "u = exp(-pi^2*t/(1 + pi^2))*sin(pi*x)",
        2,
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_order_in_space(name):
    scheme, exact, order = PROBLEMS[name]
    run = scheme.run(exact=exact, intervals=12, refine=2, **UNIT)
    assert run.order == pytest.approx(order, abs=0.4), run


def test_a_plate_that_is_periodic_one_way():
    inner = "u_t = (u[i+1,j] - 2*u + u[i-1,j])/dx^2 + (u[i,j+1] - 2*u + u[i,j-1])/dy^2"
    grid = {"x": {"index": "i"}, "y": {"index": "j"}}
    plate = lines(inner, {"left": "u[0,j] = 0", "right": "u[N,j] = 0"}, grid=grid)
    ranges = ["x=0..pi", "y=0..2*pi", "t=0..1"]
    run = plate.run(initial="sin(x)*cos(y)", range=ranges, periodic=True, intervals=8, refine=3)
    assert run.order == pytest.approx(2, abs=0.1)


def test_a_stiff_problem_takes_few_steps():
    run = lines(HEAT, COLD).run(exact=SINE, intervals=1000, **UNIT)
    rate = 4e6 * np.sin(np.pi / 2000) ** 2
    assert run.error == pytest.approx(np.exp(-rate / 10) - np.exp(-(np.pi**2) / 10), rel=1e-3)
    assert sum(int(word) for word in run.notes[0].split() if word.isdigit()) < 300


@pytest.mark.parametrize("inner", [HEAT, MASS])
def test_so_does_one_with_zeros_or_a_mass_matrix(inner):
    wave = "exp(-4*pi^2*t)*sin(2*pi*x)"
    run = lines(inner).run(exact=wave, intervals=400, periodic=True, **UNIT)
    assert run.error < 1e-5 and sum(map(int, filter(str.isdigit, run.notes[0].split()))) < 600


def test_a_nonlinear_end_holds_at_every_time():
    radiating = {"left": "(u[1] - u[0])/dx = u[0]^4", "right": "u[N] = 1"}
    u = lines(HEAT, radiating).run(initial="1", keep=True, steps=4, **UNIT).layers["u"]
    assert len(u) == 5 and 40 * (u[:, 1] - u[:, 0]) == pytest.approx(u[:, 0] ** 4) and u.min() > 0


def test_errors_within_the_tolerance_have_no_order():
    burgers = verifier.load("lines/burgers", fixed={"nu": 1})
    run = burgers.run(solution="ramp", range=["x=0..1", "t=1..1.1"], intervals=5, refine=2)
    assert run.error < 1e-9 and run.order is None


def test_what_the_ends_do_to_the_data_is_said():
    assert "overrule" in lines(HEAT, COLD).run(initial="1", intervals=5, **UNIT).notes[1]
    held = lines(f"u_tt = {SECOND}").run(initial=["x^2", "u_t = 0"], intervals=5, **UNIT)
    assert "held" in held.notes[1] and held.values["u"][-1] == 1


RING = {"range": ["n=0..3", "t=0..2"], "periodic": True}


@pytest.mark.parametrize(
    ("scheme", "reason"),
    [
        (chain("u_t = u*u[n+1]"), "blows up"),
        (chain("u_t = -u[n+1]/u", assume=["u > 0"]), "u > 0 fails"),
        (chain("u_t[n+1] - u_t = sin(u)"), "not evolutionary"),
    ],
)
def test_a_run_stops_with_its_reason(scheme, reason):
    assert reason in scheme.run(initial="1", **RING).reason


@pytest.mark.parametrize(
    ("scheme", "setting", "message"),
    [
        (chain(["u_t = v", "u[n+1] = u^2"], "uv"), {}, "not evolutionary: E. is a constraint"),
        (chain("u_t^2 = u[n+1]"), {}, "not linear in u_t"),
        (chain("u_xt = u[n+1]", continuous=["t", "x"]), {}, "not evolutionary"),
        (chain("u_tt = u[n+1]"), {}, "give --exact or --initial u_t="),
        (chain("u_t = u[n+1]"), {"initial": ["1", "u_t = 0"]}, "leave out --initial u_t"),
        (chain("u_t = u[n+1]"), {"refine": 2}, "no step in space"),
        (chain("u_t = u[n+1]"), {"range": "t=0..1"}, "n has no range"),
        (chain("u_t = u[n+1]"), {"range": ["t=0..1", "n=0..1/2"]}, "whole number"),
    ],
)
def test_what_is_refused(scheme, setting, message):
    with pytest.raises(InputError, match=message):
        scheme.run(**RING | {"initial": "u = 1"} | setting)


def test_a_third_derivative_and_the_range_of_the_file():
    scheme = chain({"E": "u_ttt = u[n+1] - u", "last": "u[N] = 0"}, range={"n": "1..N"})
    first = ["u = 0", "u_t = 0", "u_tt = N - n"]
    run = scheme.run(initial=first, range=["n=1..2", "t=0..1"])
    true = reference(lambda t, y: [y[1], y[2], -y[0]], [0, 0, 1], 1)
    assert run.values["u"] == pytest.approx([true[0], 0], abs=1e-9)
    with pytest.raises(InputError, match=r"does not fit n = 1\.\.N"):
        scheme.run(initial=first, range=["n=0..2", "t=0..1"])


def test_there_is_no_step_to_test():
    with pytest.raises(InputError, match="continuous, so there is no step"):
        verifier.load("lines/burgers").check_solver(lambda x, t, u, dt: u)


def test_the_command_writes_its_layers(cli, tmp_path):
    flags = "--solution plane_wave --set A=1 --set k=pi/2 --range n=0..7 --range t=0..1 --periodic"
    status, out, _ = cli(
        "run", "chains/dnls", *flags.split(), "--keep", "-o", str(tmp_path / "a.npz")
    )
    assert status == 0 and "the total of norm drifts" in out
    assert np.load(tmp_path / "a.npz")["psi"][-1] == pytest.approx(1j ** np.arange(8), abs=1e-8)
