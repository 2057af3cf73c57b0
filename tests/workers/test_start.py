"""What happens in Python before the worker is ready."""

import pytest

import verifier
from verifier.api.scheme_parts import case_of
from verifier.model.ids import ClaimId
from verifier.model.settings import Settings
from verifier.workers import process
from verifier.workers.checks import check_one


def _checked(timeout=60):
    worker, case = process.Worker(), case_of(verifier.load("kdv"))
    try:
        return check_one(case, ClaimId("pde/V1"), Settings(timeout=timeout), worker)
    finally:
        worker.stop()


@pytest.fixture
def customize(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return (tmp_path / "sitecustomize.py").write_text


def test_what_python_prints_at_its_start_is_no_answer(customize):
    customize("import os\nprint('Loading', flush=True)\nprint('later')\nos.write(2, b'x' * 99999)")
    assert _checked().verdict == "proved"


def test_a_worker_that_fails_to_start_shows_its_error(customize):
    customize("import sys\nsys.modules['flint'] = None")
    assert "could not start: ModuleNotFoundError: import of flint" in _checked().reason


def test_a_start_that_hangs_is_ended(customize, monkeypatch):
    monkeypatch.setattr(process, "_LEAST_START_SECONDS", 0)
    customize("input()")
    assert "did not start within 0.2 s" in _checked(0.2).reason


def test_a_missing_interpreter_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.executable", str(tmp_path / "gone"))
    assert "gone" in _checked().reason
