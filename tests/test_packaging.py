"""The wheel holds the catalogue inside the package."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder


def test_an_unpacked_wheel_checks_its_catalogue_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[1])).build(
        directory=str(tmp_path), versions=["standard"]
    )
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        archive.extractall(tmp_path / "site")
    assert {
        "verifier/py.typed",
        "verifier/api/starter.toml",
        "verifier/cases/heat/explicit.toml",
    } <= set(names)
    assert {name.split("/")[0].split("-")[0] for name in names} == {"verifier", "symmetry_verifier"}
    (tmp_path / "site/verifier/cases/only-here.toml").write_text('include = ["kdv/explicit"]')
    command = [
        sys.executable,
        "-m",
        "verifier",
        "check",
        "only-here",
        "--only",
        "generator/V3",
        "--json",
    ]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
    assert json.loads(done.stdout)["cases"][0]["claims"][0]["verdict"] == "proved"
