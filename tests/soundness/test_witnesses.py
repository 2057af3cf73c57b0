"""Every witness in the catalogue's JSON is rechecked without the engines."""

import json

import mpmath
import pytest
from helpers import FIELD_CASES, PLAIN_CASES, catalogue_case
from plain import Plain, number, read_tables
from recheck import recheck

from verifier.cli.main import main
from verifier.parsing import catalogue


def recheck_growth(tables, point):
    """A small mode with the witness's factor, on a lattice at rest, satisfies the equation E1."""
    plain, equation = Plain(tables), tables["scheme"]["E1"]
    g = complex(point["g"].replace("*I", "j").replace(" ", ""))
    k, h, tau, state = (number(point.get(name, "0")) for name in ("k", "hp", "tau", "u"))

    def residual(size):
        values = {"x": lambda m, n: n * h, "t": lambda m, n: m * tau}
        values["u"] = lambda m, n: state + size * g**m * mpmath.expj(k * n)
        return plain.value(equation, {key: values[key[0]](*key[1]) for key in plain.uses(equation)})

    assert abs(g) > 1
    assert abs(mpmath.diff(residual, 0)) < 1e-9


def _refutations(name, capsys):
    only = [
        word for claim in sorted(catalogue_case(name).expected_false) for word in ("--only", claim)
    ]
    assert main(["check", name, "--json", *only]) == 0
    return json.loads(capsys.readouterr().out)["cases"][0]["claims"]


@pytest.mark.parametrize(
    "name", [name for name in PLAIN_CASES + FIELD_CASES if catalogue_case(name).expected_false]
)
def test_each_witness_can_be_rechecked(name, capsys):
    path = catalogue.find_file(name)
    for claim in _refutations(name, capsys):
        if claim["id"] == "stability":
            recheck_growth(read_tables(path), claim["witness"]["point"])
        else:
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
