"""Nothing passes in silence, and what is printed can be acted on."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import decide, make, on_generator

import verifier
from verifier.cli.main import main
from verifier.model.display import value_lines
from verifier.model.results import note_of, remark
from verifier.model.settings import Settings
from verifier.reports.case_latex import scheme_lines
from verifier.reports.figures import stencil_figure
from verifier.workers import process

INPUTS = Path(__file__).parents[1] / "inputs"
GRID = {"t": {"index": "n"}, "x": {"index": "i"}}
HEAT = "(u[n+1,i] - u)/dt = (u[n,i+1] - 2*u + u[n,i-1])/dx^2"


def _printed(capsys, command, name):
    status = main([command, str(INPUTS / f"{name}.toml")])
    return status, capsys.readouterr().out


def test_steps_that_are_mere_parameters(capsys):
    status, out = _printed(capsys, "check", "no-lattice")
    assert status == 3
    assert "x and t occur in no equation" in out
    assert '[grid]\nt = { index = "m", step = "dt" }\nx = { index = "n", step = "dx" }' in out
    assert "[grid]" in _printed(capsys, "limit", "no-lattice")[1]


@pytest.mark.parametrize(
    ("equation", "generator", "verdict", "noted"),
    [
        ("u[n+1] = u + r*u^2", "x*d_x", "undecided", True),
        ("u[n+1] = u + r*u^2", "d_x", "proved", True),
        ("u[n+1] = r*u*(1 - u)", "x*d_x", "proved", True),
        ("u[n+1] = u + r*u", "u*d_u", "proved", False),
    ],
)
def test_moving_a_variable_that_is_in_no_equation(equation, generator, verdict, noted):
    result = on_generator(equation, generator, parameters=["r"])
    assert (result.verdict, bool(note_of(result))) == (verdict, noted)


def test_a_map_of_a_variable_that_is_in_no_equation():
    case = make("(u[n+1] - u)/h = u", parameters=["h"], transformations={"T": {"x": "2*x"}})
    assert decide(case, "transformation/T").verdict == "undecided"


def test_rounded_weights_are_named_only_if_fractions_mend_the_claim(capsys):
    status, out = _printed(capsys, "check", "rounded-weights")
    assert status == 1
    assert "write 1/12 for 0.0833333333, 2/3 for 0.666666667" in out
    wrong = make("u[n+1] = u + 0.333333*(x[n+1] - x)", pde="u_x = 1")
    assert note_of(decide(wrong, "limit")) == ""


def test_an_order_on_a_free_lattice_is_for_smooth_ones():
    report = verifier.load(INPUTS / "rough-grid.toml").check()
    assert remark(report["limit"]) == "order 2 in i on smooth lattices only"
    assert remark(report["limit/alternating"]) == "order 1 in i"


def test_a_stage_in_the_differential_equations():
    heun = ["w = u + dx*u", "u[n+1] = u + dx*(u + w)/2"]
    tables = {"grid": {"x": {"index": "n"}}, "dependent": ["u", "w"], "limit": {"order": {"n": 2}}}
    order = verifier.Scheme(heun, pde=["u_x = u", "w = u"], **tables).check("order")["order"]
    assert order.verdict == "refuted"
    assert "If w is a stage, remove E2" in note_of(order)
    assert verifier.Scheme(heun, pde="u_x = u", **tables).check("order").ok


def test_each_broken_equation_has_a_witness_and_the_scheme_comes_first(capsys):
    _, out = _printed(capsys, "check", "slip-wrong-generator")
    assert out.index("E1 leaves") < out.index("fixed_nodes leaves") < out.index("remainder: tau")
    assert "G is no symmetry of the PDE either" in out


def test_a_witness_is_laid_out_like_the_stencil():
    values = {"u[n,i+1/2]": "3", "u[n,i-1]": "-1", "u[n+1/2,i]": "2", "a": "5"}
    assert value_lines(values) == [
        "               i-1   i   i+1/2",
        "  u[n+1/2,.]         2",
        "  u[n,.]        -1           3",
        "with a = 5",
    ]


def test_a_grid_is_one_column_and_a_witness_leaves_out_what_does_not_matter():
    scheme = verifier.Scheme(HEAT, grid=GRID, dependent=["u"])
    result = scheme.check_generator("t*d_x")
    assert "E1 weak, grid broken" in result._repr_html_()
    assert [label for label, _ in scheme_lines(scheme._case)] == ["E1", "grid"]
    assert "x_fixed_in_n" in result.to_json()["equations"]
    assert set(result.witness.shown) == {"t[n,i]", "t[n+1,i]"} < set(result.witness.point)


def test_the_modified_equation_has_the_names_of_the_file(capsys):
    _, out = _printed(capsys, "limit", "constant-steps")
    assert "+ dx^2*(" in out
    assert "- dt^2*(" in out
    _, out = _printed(capsys, "limit", "variable-order")
    assert "u_t + a*u_x - h*a*u_xx/2 + tau*a^2*u_xx/2 = 0" in out


@pytest.mark.parametrize("order", [["t", "x"], ["x", "t"]])
@pytest.mark.parametrize("factor", ["1", "c"])
def test_time_derivatives_are_eliminated(order, factor):
    upwind = f"{factor}*(u[n+1,i] - u)/dt + (u - u[n,i-1])/dx"
    if order[0] == "x":
        upwind = upwind.replace("n+1,i", "i,n+1").replace("n,i-1", "i-1,n")
    tables = {"dependent": ["u"], "parameters": ["c"], "pde": f"{factor}*u_t + u_x"}
    scheme = verifier.Scheme(upwind, grid={z: GRID[z] for z in order}, **tables)
    names = {z.name for z in scheme.modified_equation().error["E1"].free_symbols}
    assert names - {"c"} == {"dt", "dx", "u_xx"}


def test_a_plot_states_the_values_that_it_chose():
    scheme = verifier.Scheme(HEAT, grid=GRID, dependent=["u"])
    (note,) = scheme.plot({"parameters": ["a"], "u": "a*x"}, points="0..1,0..1").notes
    assert all(f" {name} = " in note for name in ("a", "dt", "dx", "t0", "x0"))
    assert " = 0," not in f"{note},"


def test_a_stencil_shows_half_indices():
    scheme = verifier.Scheme("u[n+1,i] - u = v[n+1/2,i+1/2]", grid=GRID, dependent=["u", "v"])
    assert (0.5, 0.5) in stencil_figure(scheme._case).dots


def _writing_to(output, *arguments):
    command = [sys.executable, "-m", "verifier", *arguments]
    return subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("arguments", [["check", "kdv/explicit", "--only", "*r/V1"], ["new"]])
def test_a_closed_pipe_is_no_verdict(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = _writing_to(writer, *arguments)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
@pytest.mark.parametrize("arguments", [["check", "kdv/explicit", "--only", "*r/V1"], ["new"]])
def test_a_full_disk_is_an_error_of_one_line(arguments):
    with open("/dev/full", "w") as full:
        done = _writing_to(full, *arguments)
    assert done.returncode == 2
    assert done.stderr == "error: the output cannot be written: No space left on device\n"


def test_an_abort_is_no_memory_limit_where_none_is_set(monkeypatch):
    monkeypatch.setattr(process, "can_limit_memory", lambda: False)
    worker, aborted = process.Worker(), SimpleNamespace(wait=lambda: -signal.SIGABRT)
    worker._ready = True
    cause = worker._cause_of_death(aborted, False, Settings())
    assert cause == "the worker process was aborted (SIGABRT)"
