"""The reference figures come from plain NumPy marchers, written for each scheme."""

import csv
import gc
import json
import tracemalloc
from fnmatch import fnmatch

import numpy as np
import pytest
from helpers import CASES, catalogue_case

import verifier
from verifier.cli.main import main

SINE = {
    "exact": "exp(-pi^2*t)*sin(pi*x)",
    "range": ["x=0..1", "t=0..0.1"],
    "intervals": 20,
    "steps": 160,
}
SPREADING = {"range": ["x=-4..4", "t=1..2"], "intervals": 40, "steps": 100, "velocity": "x = x/t"}
KERNEL = SPREADING | {"exact": "u = exp(-x^2/(4*t))/sqrt(4*pi*t)"}
RAMP = SPREADING | {"exact": "-x/t", "intervals": 20, "steps": 20}


def wave(c, **more):
    bump = "2*exp(-t)*sin(y)/(2 + exp(-t)*cos(y))".replace("y", f"(x - {c}*t)")
    lattice = {"range": ["x=0..2*pi", "t=0..0.5"], "intervals": 64, "steps": 400, "periodic": True}
    return lattice | {"exact": f"{c} + {bump}"} | more


@pytest.mark.parametrize(
    ("case", "setting", "error"),
    [
        ("heat/standard-explicit", SINE, 3.78609e-4),
        ("heat/explicit", SINE, 3.78609e-4),
        ("heat/implicit", SINE, 1.88575e-3),
        ("heat/explicit", KERNEL, 0),
        ("heat/implicit", KERNEL, 0),
        ("heat/standard-explicit", KERNEL, 6.24053e-5),
        ("heat/explicit", SPREADING | {"exact": 1}, 2.71854e-2),
        ("burgers/standard-explicit", wave(0), 2.01785e-2),
        ("burgers/standard-explicit", wave(10), 3.43480e-1),
        ("burgers/explicit", wave(20, velocity=20), 2.01785e-2),
        ("burgers/explicit", wave(10, velocity="mean(v)"), 2.00752e-2),
        ("burgers/moving-explicit", wave(20), 2.42609e-2),
        ("kdv/implicit", RAMP, 0),
        ("kdv/standard-implicit", RAMP, 4.24912e-2),
        ("ode/ermakov", {"exact": "sqrt(1 + x^2)", "range": "x=0..1", "steps": 20}, 3.94301e-4),
    ],
)
def test_the_reference_figures(case, setting, error):
    assert verifier.load(case).run(**setting).error == pytest.approx(error, rel=1e-5, abs=1e-13)


def test_an_ordinary_scheme_may_place_its_own_points():
    run = verifier.load("ode/ermakov").run(exact="sqrt(1 + x^2)", range="x=0..1", steps=20)
    assert run.values["x"] == pytest.approx(1.554018517) and "its own nodes" in run.notes[0]


@pytest.mark.parametrize(
    ("case", "setting", "reason"),
    [
        ("burgers/standard-explicit", wave(20), "blows up"),
        (
            "burgers/moving-explicit",
            wave(0, range=["x=0..2*pi", "t=0..1"], steps=800),
            "tangles, at step 5",  # about 590: the instability grows from round-off
        ),
        ("heat/explicit", SINE | {"velocity": "x^2"}, "breaks the equation E3, at step 1"),
        ("diffusion/one-sixth", SINE, "breaks the equation"),
        ("potential-burgers/standard", SINE | {"exact": "log(x - 1/2)"}, "no finite values"),
        ("ode/ermakov", {"exact": "-sqrt(1 + x^2)", "range": "x=0..1"}, "y > 0 fails"),
    ],
)
def test_a_run_stops_with_its_cause_and_keeps_its_layers(case, setting, reason):
    run = verifier.load(case).run(keep=True, **setting)
    assert run.error is None and reason in run.reason
    assert all(len(own) for own in run.layers.values()) and run.layers


def test_newtons_method_may_fail():
    scheme = verifier.Scheme("u[n+1]^2 = u - 1", grid={"t": {"index": "n"}}, dependent=["u"])
    assert "Newton" in scheme.run(initial="3/10", range="t=0..1").reason


def test_a_group_element_shows_what_invariance_buys():
    errors = {
        case: verifier.load(f"burgers/{case}").run(moved="V3=10", **wave(0)).error
        for case in ("explicit", "moving-explicit", "standard-explicit")
    }
    assert list(errors.values()) == pytest.approx([2.01785e-2, 2.42609e-2, 3.43480e-1], rel=1e-5)


TRAVELLING, DECAYING = "sin(x - t)", "2 + exp(-t)*sin(x)"
ROUND = {"range": ["x=0..2*pi", "t=0..0.5"], "periodic": True, "intervals": 32, "steps": 32}
BOUNDED = {"range": ["x=1..2", "t=1..1.05"], "intervals": 16, "steps": 64}
PLANE = {
    "range": ["x=0..2*pi", "y=0..2*pi", "t=0..0.5"],
    "periodic": True,
    "intervals": 16,
    "steps": 24,
}
HOPF = BOUNDED | {"exact": "sqrt(x + t^2/4) - t/2"}
PROBLEMS = {
    "advection/box": BOUNDED | {"exact": TRAVELLING},
    "advection/*": ROUND | {"exact": TRAVELLING},
    "burgers/*": wave(0, intervals=64, steps=40, range=["x=0..2*pi", "t=0..0.02"]),
    "diffusion/adi": PLANE | {"exact": "exp(-2*t)*sin(x + y)"},
    "diffusion/five-point-2d": PLANE | {"exact": "exp(-2*t)*sin(x + y)"},
    "diffusion/log-source": BOUNDED | {"exact": "exp(1/2 - x^2/4)"},
    "diffusion/one-sixth": ROUND | {"exact": DECAYING, "range": ["x=0..2*pi", "t=0..pi^2/48"]},
    "diffusion/porous-medium": BOUNDED | {"exact": "x^2/(12*(3 - t))"},
    "diffusion/*": ROUND | {"exact": DECAYING},
    "gas/acoustics-2d": PLANE
    | {
        "exact": {"p": "sin(x + y - sqrt(2)*t)"}
        | dict.fromkeys("uv", "sin(x + y - sqrt(2)*t)/sqrt(2)")
    },
    "heat/*": ROUND | {"exact": DECAYING},
    "hopf/*": HOPF,
    "kdv/*": {
        "exact": "12*sech(x + 4*t)^2",
        "range": ["x=-12..12", "t=0..0.02"],
        "intervals": 120,
        "steps": 10,
        "periodic": True,
    },
    "maxwell/yee": BOUNDED | {"exact": {"E": "sin(x + t)", "H": "sin(x + t)"}},
    "potential-burgers/*": ROUND | {"exact": f"-2*log({DECAYING})", "steps": 100},
    "schroedinger/crank-nicolson": ROUND | {"exact": "exp(I*(x - t))"},
    "schroedinger/*": ROUND
    | {"exact": {"p": "cos(x - t/2)/2", "q": "sin(x - t/2)/2"}, "steps": 160},
    "wave/leapfrog": ROUND | {"exact": TRAVELLING},
}
VALUES = {"a": 1, "mu": 1, "eps": 1, "delta": 1, "p": 2}


def _stable_cases():
    for name in CASES:
        case = catalogue_case(name)
        pattern = next((pattern for pattern in PROBLEMS if fnmatch(name, pattern)), None)
        is_stable = "stability" in case.claims and "stability" not in case.expected_false
        is_stable |= name.startswith(("schroedinger", "diffusion/log"))
        has_order = "order" in case.claims and name != "hopf/characteristics"
        if pattern and is_stable and has_order and len(case.space.indices) < 4:
            yield pytest.param(name, PROBLEMS[pattern], id=name)


@pytest.mark.parametrize(("name", "setting"), list(_stable_cases()))
def test_a_stable_scheme_shows_the_order_that_is_proved(name, setting):
    case = catalogue_case(name)
    scheme = verifier.load(name, fixed={z: VALUES[z] for z in case.parameters})
    run = scheme.run(refine=2, **setting)
    in_space = case.written["limit"]["order"][case.space.indices[1]]
    gain = "moving" in name  # hp - hm is of second order on a smooth lattice
    assert in_space - 0.3 < run.order < in_space + gain + 0.3, run


def test_an_exact_scheme_has_no_order():
    run = verifier.load("hopf/characteristics").run(refine=2, **HOPF)
    assert run.error < 1e-13 and run.order is None


@pytest.mark.parametrize(("start", "order"), [("sin(x)*(1 - t^2/2)", 2), ("sin(x) + t - t", 1)])
def test_the_start_decides_the_order_of_three_levels(start, order):
    setting = ROUND | {"exact": "sin(x)*cos(t)", "initial": start}
    assert round(verifier.load("wave/leapfrog").run(refine=2, **setting).order) == order


def test_stages_of_an_ordinary_scheme():
    tables = verifier.load("ode/rk4")._case.written | {"functions": [], "define": {"f(y)": "y^2"}}
    run = verifier.Scheme(**tables).run(exact="y = 1/(2 - t)", range="t=0..1", steps=10, refine=2)
    assert run.order == pytest.approx(4, abs=0.2)


def test_a_nonlinear_system_keeps_its_totals():
    gas = verifier.load("gas/samarskii-popov", fixed={"gamma": "7/5", "alpha": "1/2"})
    start = {"x": "s", "v": "sin(s)/10", "rho": 1, "p": 1}
    run = gas.run(initial=start, range=["s=0..2*pi", "t=0..1"], periodic=True, steps=10)
    assert run.drift.keys() == {"volume", "momentum", "energy"} and max(run.drift.values()) < 1e-11


def test_steps_that_are_parameters_take_the_values_of_the_run():
    lattice = ["x[n+1] = x + k", "u[n+1] = u + k*u"]
    scheme = verifier.Scheme(
        lattice, indices=["n"], independent=["x"], dependent=["u"], parameters=["k"]
    )
    assert scheme.run(initial=1, range="x=0..1", steps=4).values["u"] == pytest.approx(1.25**4)


def test_memory_does_not_grow_with_the_steps(request):
    def peak(steps):
        tracemalloc.start()
        heat.run(**ROUND | {"initial": "sin(x)", "intervals": 2000, "steps": steps})
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    thresholds = gc.get_threshold()
    request.addfinalizer(lambda: gc.set_threshold(*thresholds))
    gc.set_threshold(700)  # Python's own. With a higher one, garbage would count as growth.
    heat = verifier.load("heat/standard-implicit")
    assert peak(5) and peak(400) < 1.5 * peak(20)


@pytest.mark.parametrize(
    ("case", "setting", "said"),
    [
        ("advection/upwind", ROUND | {"exact": "x"}, "--set a=1"),
        ("heat/explicit", {"exact": "1", "range": "x=0..1"}, "t has no range"),
        ("heat/explicit", SINE | {"range": ["x=1..0", "t=0..1"]}, "from low to high"),
        ("heat/explicit", SINE | {"range": "x=0:1"}, "write it as in"),
        ("heat/explicit", SINE | {"exact": "w = 1"}, "no such variable"),
        ("heat/explicit", SINE | {"exact": "u = u"}, "independent variables"),
        ("heat/explicit", SINE | {"exact": (), "ends": "1"}, "--initial"),
        ("heat/explicit", SINE | {"intervals": 1}, "fewer points than the stencil"),
        ("heat/explicit", SINE | {"steps": 0}, "steps"),
        ("wave/leapfrog", ROUND | {"initial": "sin(x)"}, "Taylor step"),
        ("quad/h1", {}, "one independent variable for each index"),
        ("wave/characteristic", {}, "cannot be marched"),
    ],
)
def test_what_cannot_be_run_is_refused_with_the_reason(case, setting, said):
    with pytest.raises(verifier.InputError, match=said):
        verifier.load(case).run(**setting)


COMMAND = ["run", "heat/explicit", "heat/standard-explicit", "--exact", KERNEL["exact"]]
COMMAND += ["--range", "x=-4..4", "--range", "t=1..2", "--velocity", "x = x/t"]


def test_the_command_runs_cases_side_by_side(capsys):
    assert main([*COMMAND, "--refine", "2", "--json"]) == 0
    invariant, standard = json.loads(capsys.readouterr().out)["runs"]
    assert (invariant["order"], round(standard["order"])) == (None, 2)
    assert [own["steps"] for own in standard["refinements"]] == [100, 400]
    assert standard["notes"] == ["the scheme keeps its nodes fixed"]
    assert main([*COMMAND, "--range", "t=1..900", "--json"]) == 3
    assert json.loads(capsys.readouterr().out)["runs"][1]["error"] is None


def test_a_solution_of_the_case_gives_the_data(capsys):
    command = ["run", "maxwell/yee", "--solution", "parabola", "--set", "mu=1", "--set", "eps=2"]
    assert main([*command, "--range", "x=0..1", "--range", "t=0..1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["runs"][0]["error"] < 1e-12


def test_the_files(tmp_path):
    for name in ("a.npz", "a.csv", "a.png"):
        assert main([*COMMAND, "--keep", "-o", str(tmp_path / name)]) == 0
    assert np.load(tmp_path / "a.npz")["heat/explicit:x"][-1, -1] == pytest.approx(8)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert len(rows) == 2 * 101 * 41 and (rows[-1]["t"], rows[-1]["x"]) == ("2.0", "4.0")
    assert (tmp_path / "a.png").read_bytes()[1:4] == b"PNG"
    assert main([*COMMAND, "-o", str(tmp_path / "a.txt")]) == 2
