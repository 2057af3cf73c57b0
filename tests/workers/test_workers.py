"""Limits on time and memory, and that no process is left behind."""

import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import verifier

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
SLOW = ["--only", "solution/S", "--only", "identity/small", "--digits", "10000", "--patch", "1000"]


@pytest.fixture
def heavy(tmp_path):
    (tmp_path / "heavy.toml").write_text(
        'include = ["heat/explicit"]\n[identities]\nsmall = "u = u"\n'
        '[solutions.S]\nt = "m"\nx = "n + 2*m"\nu = "exp(t - x)"\n'
    )
    return tmp_path / "heavy.toml"


def _verdicts(heavy, **limits):
    report = verifier.load(heavy).check(
        "solution/S", "identity/small", digits=10_000, patch=1000, **limits
    )
    return report["solution/S"], report["identity/small"]


def test_a_time_limit_gives_undecided_and_the_other_claims_still_run(heavy):
    slow, quick = _verdicts(heavy, timeout=2, memory=100_000)
    assert (slow.verdict, quick.verdict) == ("undecided", "proved")
    assert "time limit of 2 s" in slow.reason


def test_the_time_limit_holds_where_a_pipe_cannot_be_polled(heavy, monkeypatch):
    monkeypatch.delattr(select, "poll", raising=False)
    slow = verifier.load(heavy).check("solution/S", digits=10_000, patch=1000, timeout=0.2)
    assert "time limit of 0.2 s" in slow["solution/S"].reason


@linux_only
def test_a_memory_limit_gives_undecided_and_the_other_claims_still_run(heavy):
    slow, quick = _verdicts(heavy, memory=64)
    assert (slow.verdict, quick.verdict) == ("undecided", "proved")
    assert "memory limit of 64 MB" in slow.reason


def _wait_for(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("it never happened")


def _stat(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return ["Z"]


def _busy_children(pid):
    try:
        children = [
            child
            for task in Path(f"/proc/{pid}/task").iterdir()
            for child in (task / "children").read_text().split()
        ]
        ticks = [int(_stat(child)[11]) for child in children]
    except (OSError, IndexError):  # a thread or a child ended while it was being read
        return []
    return children if any(used > os.sysconf("SC_CLK_TCK") for used in ticks) else []


@linux_only
@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize(
    "stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda s: s.name
)
def test_stopping_the_command_leaves_no_process(heavy, stop, jobs):
    command = [
        sys.executable,
        "-m",
        "verifier",
        "check",
        str(heavy),
        *SLOW,
        "--jobs",
        jobs,
        "--timeout",
        "600",
    ]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=restore
    ) as process:
        children = _wait_for(lambda: _busy_children(process.pid))
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    assert _wait_for(lambda: all(_stat(child)[0] == "Z" for child in children))


def test_a_script_needs_no_main_guard_and_its_folder_shadows_nothing(tmp_path):
    (tmp_path / "flint.py").write_text("raise SystemExit")
    (tmp_path / "script.py").write_text(
        "import verifier\nprint(verifier.load('kdv').check('pde/V1'))"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("pde/V1: proved\n", "")
