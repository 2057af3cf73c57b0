"""[range] and end equations are read as they are written, or refused with the cure."""

import pytest
from helpers import on_grid

import verifier
from verifier.api.python_cases import ORIGIN
from verifier.errors import InputError
from verifier.lattice.reading import described, lattice_of
from verifier.loading.cases import build_case
from verifier.model.ends import Side
from verifier.parsing.files import Document
from verifier.reports.case_latex import scheme_lines

HEAT = "u[n+1,i] = u + dt*Dxx(u)"


def rod(end, span="0..N", **tables):
    return on_grid({"inner": HEAT, "end": end}, **{"range": {"i": span}} | tables)


@pytest.mark.parametrize(
    ("end", "span", "side", "stored"),
    [
        ("u[n,-1] = u[n,1]", "0..N", Side.LOW, "u[n,i-1] - u[n,i+1]"),
        ("u[n,N] = sin(t)", "0..N", Side.HIGH, "u - sin(t)"),
        ("u[n,N] = u", "1..N-1", Side.HIGH, "u[n,i+1] - u"),
        ("u[n,1-N] = 0", "-N..N", Side.LOW, "u[n,i+1]"),
        ("u[n,10] = u[n,9]", "0..10", Side.HIGH, "u - u[n,i-1]"),
        ("u[n,0] = u[n,3]", "0..4", Side.LOW, "u - u[n,i+3]"),
        ("(u[n,i+1] - u)[n,-1] = 0", "0..", Side.LOW, "u - u[n,i-1]"),
    ],
)
def test_an_end_equation_has_its_base_point_on_the_end(end, span, side, stored):
    case = rod(end, span)
    assert (case.ends["end"].at, str(case.ends["end"].equation.residual)) == ({"i": side}, stored)
    assert "end" not in case.equations


def test_a_size_that_is_set_moves_no_equation_to_the_other_end():
    case = build_case(Document(rod("u[n,2] = x").written, ORIGIN), None, {"N": "3"})
    assert (case.sizes, str(case.ranges["i"]), case.ends["end"].at) == ((), "0..3", {"i": Side.LOW})


@pytest.mark.parametrize(
    ("end", "tables", "cause"),
    [
        ("u[n,0] = 0", {"range": {}}, r"under \[range\], write i"),
        ("u[n,N] = 0", {"range": {}}, r"0\.\.N. under \[range\]"),
        ("u[n,0] = u[n,N]", {}, "periodic"),
        ("u[n,0] = u[n,10]", {"range": {"i": "0..10"}}, "periodic"),
        ("u[n,0] = u[n,i+1]", {}, "cannot run here"),
        ("u[n,0] = 0", {"range": {"i": "-N..N"}}, "not counted from an end"),
        ("(u[n,1] - u)[n,1] = 0", {}, "fixed already"),
        ("u[n,1/2] = 0", {}, "has no value"),
        ("u[n,0] = 0", {"identities": {"a": "u[n,0] = 1"}}, "only an equation of a scheme"),
        ("u[n,0] = 0", {"range": {"i": "0:N"}}, "write a range as"),
        ("u[n,0] = 0", {"range": {"i": "0...N"}}, "two dots"),
        ("u[n,0] = 0", {"range": {"i": "0..N/2"}}, "whole number"),
        ("u[n,0] = 0", {"range": {"i": "N..0"}}, "must grow"),
        ("u[n,0] = 0", {"range": {"i": "0..x"}}, "no variable"),
        ("u[n,0] = 0", {"range": {"i": "3..3"}}, "two points"),
        ("u[n,0] = 0", {"range": {"j": "0..N"}}, "unknown key 'j'"),
        ("u[n,0] = 0", {"pde": {"end": "u = 0"}}, "differential equation of the interior"),
    ],
)
def test_a_slip_is_named(end, tables, cause):
    with pytest.raises(InputError, match=cause):
        rod(end, **tables)


@pytest.mark.parametrize("size", ["5/2", "0", "pi"])
def test_a_size_is_a_whole_number(size):
    with pytest.raises(InputError, match="range.i: this is 0"):
        verifier.load("ends/poisson", fixed={"N": size})


def test_the_reading_and_the_latex_name_the_points():
    case = rod("u[n,N+1] = u[n,N-1] + dx*t")
    assert described(lattice_of(case))[-3:] == [
        "Range: i = 0..N",
        "end is an equation of the end i = N",
        "Ghosts: u[n,N+1]",
    ]
    lines = dict(scheme_lines(case))
    assert lines["end"] == r"{u}_{{n},{N}+1} = {u}_{{n},{N}-1} + {\mathit{dx}}\,{t}"
    assert lines["range"] == r"0 \leq {i} \leq {N}"


def test_a_problem_survives_to_toml_with_its_size_set(tmp_path):
    path = tmp_path / "rod.toml"
    path.write_text(verifier.load("ends/rod", fixed={"N": 3}).to_toml())
    report = verifier.load(path).check("conserved/*", "transformation/*")
    assert [result.verdict for result in report] == ["proved", "proved", "refuted"]
