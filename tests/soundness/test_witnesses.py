"""Every witness in the catalogue's JSON is rechecked without the engines."""

import json

import pytest
from helpers import CASES
from plain import read_tables
from recheck import recheck

from verifier.cli.main import main
from verifier.loading.cases import load_case
from verifier.reading import catalogue


def _refutations(name, capsys):
    only = [word for claim in sorted(load_case(name).expected_false) for word in ("--only", claim)]
    assert main(["check", name, "--json", *only]) == 0
    return json.loads(capsys.readouterr().out)["cases"][0]["claims"]


@pytest.mark.parametrize("name", [name for name in CASES if load_case(name).expected_false])
def test_each_witness_can_be_rechecked(name, capsys):
    path = catalogue.find_file(name)
    for claim in _refutations(name, capsys):
        recheck(read_tables(path), path.parent, claim)


@pytest.mark.parametrize("field", ["residual", "point"])
def test_a_forged_witness_fails_the_recheck(field, capsys):
    path = catalogue.find_file("kdv/standard-explicit")
    claim = _refutations("kdv/standard-explicit", capsys)[0]
    claim["witness"][field] = {
        "residual": "12345",
        "point": claim["witness"]["point"] | {"u[m+1,n]": "77"},
    }[field]
    with pytest.raises(AssertionError):
        recheck(read_tables(path), path.parent, claim)
