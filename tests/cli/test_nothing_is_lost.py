"""Failed writes, odd names, large inputs and internal errors."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from verifier.cli.whole_files import write_new

STILL = 'dependent = ["file"]\ngrid = { t = { index = "n" }, x = { index = "i" } }\n'
STILL += 'scheme.E = "file[n+1,i] = file"\n'
RUN = ("--range", "t=0..0.01", "--intervals", "4")
PLAIN = (*RUN, "--exact", "x", "--range", "x=0..1")


def test_a_failed_write_leaves_the_old_file(cli, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "old.html").write_text("precious")
    monkeypatch.setattr(Path, "replace", fail)
    status, _, error = cli("report", "advection/upwind", "-o", "old.html", "--force")
    assert (status, "No space left" in error) == (2, True)
    assert {own.name: own.read_text() for own in tmp_path.iterdir()} == {"old.html": "precious"}


def test_a_failed_write_leaves_no_part_of_a_new_file(tmp_path):
    with pytest.raises(TypeError):
        write_new(str(tmp_path / "new.csv"), None)
    assert not list(tmp_path.iterdir())


def test_a_folder_is_no_output(cli):
    status, _, error = cli("run", "nowhere.toml", "-o", ".", "--force")
    assert (status, "this is a folder" in error) == (2, True)


def test_a_factor_without_a_value_is_no_internal_error(cli):
    status, _, error = cli("symmetries", "ode/exact-riccati", "--degree", "1", "--factor=log(0)")
    assert (status, "no real value" in error) == (3, True)


def test_a_missing_folder_is_seen_before_the_work(cli):
    status, _, error = cli("run", "nowhere.toml", "-o", "missing/out.npz")
    assert (status, "no such folder" in error) == (2, True)


def test_any_name_reaches_the_files_of_a_run_as_text(cli, tmp_path):
    (tmp_path / "=1+1.toml").write_text(STILL)
    assert cli("run", "=1+1.toml", *PLAIN, "-o", "out.npz")[0] == 0
    assert np.load(tmp_path / "out.npz")["file"].tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert cli("run", "=1+1.toml", *PLAIN, "-o", "out.csv")[0] == 0
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert {row["case"][:5] for row in rows} == {"'=1+1"}


@pytest.mark.parametrize(("exact", "end"), [("10^400*x", "1"), ("x", "1e400")])
def test_a_number_beyond_the_floats_is_bad_input(cli, tmp_path, exact, end):
    (tmp_path / "a.toml").write_text(STILL)
    status, _, error = cli("run", "a.toml", *RUN, "--exact", exact, "--range", f"x=0..{end}")
    assert (status, "1e308" in error) == (2, True)


def test_brackets_may_nest_as_deep_as_the_limit_says(tmp_path):
    """In a process of its own, as the tests run with a higher limit of recursion."""
    deep = f"u[n+1] = u + {'sin(' * 90}n{')' * 90}"
    tables = f'indices = ["n"]\ndependent = ["u"]\nscheme.E = "{deep}"\ngenerators.V = "d_u"'
    (tmp_path / "a.toml").write_text(tables)
    command = [sys.executable, "-m", "verifier", "check", str(tmp_path / "a.toml")]
    assert subprocess.run(command, capture_output=True, check=False).returncode == 0


def test_an_internal_error_has_a_status_of_its_own(cli, monkeypatch):
    monkeypatch.setattr("verifier.cli.case_files.ListCatalogue.run", lambda _: 1 / 0)
    status, _, error = cli("list")
    assert (status, "internal error" in error, "Traceback" in error) == (4, True, False)
