"""A run keeps to the limits that are given, and has none otherwise."""

import json
import subprocess
import sys
import threading

import numpy as np
import pytest
from posing import posed

from verifier.cli import progress
from verifier.errors import LimitReached, Stopped
from verifier.model.settings import Settings
from verifier.workers import watch

HEAT = "(u[n+1,i] - u)/dt = (u[n,i+1] - 2*u + u[n,i-1])/dx^2"
GRID = 'dependent = ["u"]\ngrid = { t = { index = "n" }, x = { index = "i" } }\n'
RUN = ("run", "a.toml", "--exact", "x", "--range", "x=0..1", "--range", "t=0..0.01")
UNIT = {"x": (0, 1), "t": (0, 0.01)}


@pytest.fixture(autouse=True)
def heat(tmp_path):
    (tmp_path / "a.toml").write_text(f'{GRID}scheme.E = "{HEAT}"')


def test_a_run_stops_at_its_time_limit_with_the_last_layer(cli, tmp_path):
    flags = ("--steps", "1000000000", "--timeout", "0.5", "--json", "-o", "out.npz")
    status, out, _ = cli(*RUN, *flags)
    assert status == 3
    assert "time limit of 0.5 s was reached, at step" in json.loads(out)["runs"][0]["reason"]
    assert np.load(tmp_path / "out.npz")["u"] == pytest.approx(np.linspace(0, 1, 41))


def test_an_integration_stops_too(cli, tmp_path):
    ring = (
        'dependent = ["u"]\ncontinuous = ["t"]\nindices = ["n"]\nscheme.E = "u_tt = u[n+1] - 3*u"'
    )
    (tmp_path / "b.toml").write_text(ring)
    flags = ("--range", "n=0..3", "--range", "t=0..1e7", "--periodic", "--timeout", "0.5")
    status, out, _ = cli("run", "b.toml", "--initial", "1", "--initial", "u_t=0", *flags)
    assert (status, "time limit of 0.5 s" in out) == (3, True)


def test_the_default_limits_of_claims_do_not_bound_a_run(monkeypatch):
    short = Settings(timeout=0.001, memory=16)
    monkeypatch.setattr("verifier.api.scheme_evolution.settings_of", lambda _: short)
    assert posed("tx", HEAT).run(exact="x", range=UNIT, steps=5000).reason == ""


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        ("--keep --steps 10000000 --memory 200", "limit of 200 MB; use fewer --steps, or leave"),
        ("--keep --steps 1000000000 --intervals 100000", "this machine's memory"),
        ("--intervals 50000000 --memory 500", "50,000,000 points need at least"),
        ("--intervals 40000 --refine 12 --memory 500", "a smaller --refine"),
    ],
)
def test_what_cannot_fit_is_refused_at_once(cli, flags, cure):
    status, _, error = cli(*RUN, *flags.split())
    assert (status, cure in error) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the memory in use")
def test_memory_that_was_not_foreseen_stops_the_work(monkeypatch):
    monkeypatch.setattr(watch, "_SECONDS_BETWEEN_LOOKS", 0)
    own = watch.Watch(None, 16)
    own.look()
    held = np.ones(10**7)
    with pytest.raises(Stopped, match="memory limit of 16 MB"):
        own.look()
    assert held.all()


def test_a_step_that_never_ends_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(watch, "_GRACE_SECONDS", 0)
    released = threading.Event()
    with pytest.raises(LimitReached, match="time limit of 0.05 s"):
        watch.Watch(0.05, None).over(released.wait, "within one step")
    released.set()


def test_the_command_ends_though_such_a_step_goes_on(tmp_path):
    program = (
        "import time, verifier.workers.watch as watch, verifier.marching.time_stepping as own\n"
        "from verifier.cli.main import main\n"
        "watch._GRACE_SECONDS, own.March.run = 0, lambda *_: time.sleep(600)\n"
        "raise SystemExit(main())"
    )
    command = [sys.executable, "-c", program, *RUN, "--timeout", "0.2"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert (done.returncode, "time limit of 0.2 s" in done.stderr) == (3, True)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_time_left_is_shown(monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(progress, "monotonic", iter([0, 0.5, 2]).__next__)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    counter = progress.StepCounter(slows_down=False)
    for done in (0, 500, 2000):
        counter(done, 36_000_000)
    assert capsys.readouterr().err.strip() == "step 2,000 of 36,000,000, about 10 h left"


def test_a_start_from_zero_is_no_instability():
    forced = posed("tx", f"{HEAT} + cos(10*pi*x)")
    setting = {"initial": "0", "ends": "0", "intervals": 10}
    assert not any("grew" in z or "unstable" in z for z in forced.run(range=UNIT, **setting).notes)
    assert "unstable" in forced.run(range=UNIT | {"t": (0, 0.6)}, **setting).notes[-1]
