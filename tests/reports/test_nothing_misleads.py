"""Statements, formulas, warnings and pictures that a reader could take for something else."""

import json
import re
import subprocess
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest
from helpers import decide, make, on_grid, run

import verifier
from verifier.marching.output_files import RunValues, csv_pieces, figures
from verifier.model.results import Report
from verifier.model.statements import Math
from verifier.reports.contents import chapter
from verifier.reports.typesetting import OwnNames, typeset
from verifier.stability.dispersion import dispersion
from verifier.workers import watch

GRID = 'dependent = ["u"]\ngrid = { t = { index = "n" }, x = { index = "i" } }\n'
STEP = "u[n+1,i] = u + dt/dx^2*(u[n,i+1] - 2*u + u[n,i-1])"
HEAT = f'{GRID}scheme.E = "{STEP}"\n'
RUN = ("run", "a.toml", "--exact", "x", "--range", "x=0..1", "--range", "t=0..0.001")


@pytest.fixture
def write(tmp_path):
    def written(text):
        (tmp_path / "a.toml").write_text(text, encoding="utf-8")
        return str(tmp_path / "a.toml")

    return written


def test_an_equation_on_the_steps_is_among_the_conditions(cli, write):
    write(f'{HEAT}scheme.tie = "dt = dx^2/2"\nidentities.a = "2*u = u + u + 0*x"\n[stability]')
    claims = {z.id: z.to_json() for z in verifier.check("a.toml").results}
    assert "dt = dx^2/2" in claims["stability"]["conditions"]
    assert re.match(
        r"For all steps that .* Given: .*dt = dx\^2/2", claims["stability"]["statement"]
    )
    assert "dt = dx^2/2" not in claims["identity/a"]["conditions"]
    assert "stable for all steps, given dt = dx^2/2." in cli("stability", "a.toml")[1]
    assert json.loads(cli("stability", "a.toml", "--json")[1])["conditions"] == ["dt = dx^2/2"]


NAMES = OwnNames(frozenset(["u", "f", "a1", "a_1", "d_t", "I", "u0"]), frozenset("f"))


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("u'[n+1]", r"u^\prime_n+1"),
        ("f'[1,0](x, t)", "f^(1,0)(x,t)"),
        ("2*.5", r"2\cdot0.5"),
        ("½^2", r"\left(\frac12\right)^2"),
        ("diff(u,t)^2", r"(\partial_t(u))^2"),
        ("I*d_t", "Id_t"),
        *((text, "") for text in ("Exp[x]", "f[x]", "a1", "a_1", "u[0]")),
    ],
)
def test_a_formula_is_typeset_right_or_not_at_all(formula, latex):
    assert re.sub(r"[{} ]|\\,", "", "".join(typeset(formula, NAMES))) == latex


def test_a_document_knows_all_the_names_of_the_file():
    solution = {"parameters": ["I"], "u": "I*x"}
    case = on_grid(STEP, parameters=["x0"], solutions={"p": solution})
    own = chapter(case, Report(case=case.name, results=()))
    assert own.own_names.every >= {"I", "dt", "x0"}
    assert ("uniform grid", "dx = x[n,i+1] - x") in own.listings[0].rows


@pytest.mark.parametrize(
    ("label", "cited"), [("a-b", '"a-b"'), ("2", '"2"'), ("u", '"u"'), ("my_own", "my_own")]
)
def test_a_label_is_no_mathematics(write, label, cited):
    case = on_grid({label: STEP}, generators={"V": "u*d_u"})
    (result,) = verifier.check(
        write(f'{GRID}scheme.{label} = "{STEP}"\ngenerators.V = "u*d_u"'),
        only="generator/V",
        proof=True,
    ).results
    assert result.proof[0] == f"pr V[{cited}] = {cited}"
    (entry,) = chapter(case, Report(case=case.name, results=(result,))).entries
    assert not any(isinstance(part, Math) for part in entry.proof[0])


def test_a_csv_file_comes_in_pieces():
    values = {"t": np.arange(300.0), "x": np.ones((300, 100)), "u": np.zeros((300, 100))}
    pieces = list(csv_pieces([RunValues("a", ["t", "x"], values, True, True)]))
    rows = b"".join(pieces).splitlines()
    assert (len(pieces), len(rows), rows[-1]) == (4, 30_001, b"a,u,299.0,1.0,0.0")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the memory in use")
def test_the_command_counts_its_whole_process(write, tmp_path, monkeypatch):
    write(HEAT)
    command = [sys.executable, "-m", "verifier", *RUN, "--memory", "20"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert (done.returncode, "in use before the run starts" in done.stderr) == (2, True)
    monkeypatch.setattr(watch.Watch, "counts_whole_process", True)
    monkeypatch.setattr(watch, "_resident", lambda: 0)
    assert "limit of 20 MB" in watch.Watch(None, 20).passed()


def test_a_steady_solve_that_overruns_says_so(cli, write, monkeypatch):
    monkeypatch.setattr(watch, "_GRACE_SECONDS", 100)
    write('dependent = ["u"]\ngrid.x.index = "i"\nscheme.E = "u[i+1] + u[i-1] = 2*u"')
    status, out, _ = cli(*RUN[:6], "--intervals", "20000", "--timeout", "0.001")
    assert (status, "time limit of 0.001 s" in out) == (3, True)


@pytest.mark.parametrize(
    "lines",
    [
        'range.i = "-N..-1"\nscheme.right = "u[n,-1] = 0"',
        'range.i = "0..N"\nscheme.elastic_wall = "u[n,-1] = u[n,1]"',
        'range.i = "0..N"\nscheme.rightgoing = "u[n,-1] = 0"',
        'scheme.rhs = "u[n,i+1] - u"',
        'scheme.u_t = "(u[n+1,i] - u)/dt"',
        'pde.u_t = "diff(u, t) - u_xx"',
        'scheme.F = "u[n+1,i] = u^(n+1)"',
    ],
)
def test_a_correct_file_gets_no_warning(write, lines):
    with warnings.catch_warnings(action="error"):
        assert verifier.load(write(HEAT + lines)).name


def test_a_ratio_of_abbreviations_keeps_its_name(cli, write):
    scheme = f'scheme.E = "{STEP.replace("dt/dx^2", "r")}"\nstability.when = ["r <= 1/2"]'
    write(f'{GRID}parameters = ["a"]\ndefine = {{ b = "a^2", r = "b*dt/dx^2" }}\n{scheme}')
    (result,) = verifier.check("a.toml").results
    assert "with b = a^2 and r = b*dt/dx^2" in result.statement
    assert result.to_json()["amplification"] == "g = 1 - 4*r*sin(k/2)^2"


def test_the_factors_of_a_conjugate_are_mentioned(cli, write):
    write(f'complex = ["u"]\n{HEAT.replace("dt/dx", "I*dt/dx")}')
    assert "factors of conj(u) alone are not shown" in cli("stability", "a.toml")[1]


def test_a_document_has_no_machine_path_and_warns_of_lost_letters(write, tmp_path):
    (tmp_path / "b.toml").write_text(HEAT)
    tables = 'title = "Схема"\nequivalences.b.to = "b.toml"\nsolutions.q.u = "x"'
    batch = verifier.check(write(HEAT + tables))
    statements = {result.id: result.statement for result in batch.results}
    assert "the scheme of b.toml." in statements["equivalence/b"]
    assert "generator" not in statements["orbit/q"]
    with pytest.warns(UserWarning, match="lacks letters of 'Схема'"):
        batch.document("latex")


def test_a_coefficient_that_is_used_as_a_mesh_ratio_gets_a_note(cli, write):
    scheme = 'scheme.E = "u[n+1,i] = u - c*(u - u[n,i-1])"\npde.E = "u_t + c*u_x = 0"'
    write(f'{GRID}parameters = ["c"]\n{scheme}')
    assert "c*dt/dx in its place" in cli("check", "a.toml")[1]


@pytest.mark.parametrize(
    ("text", "flags", "cure"),
    [
        (HEAT, ["--only", "stability"], "add a [stability] table"),
        (HEAT.replace('"n"', '"n", step = 0.1'), [], 'step = "dt"'),
        (HEAT.replace("= u +", "= O(dx) +"), [], "only examples"),
    ],
)
def test_a_message_leads_to_its_cure(cli, write, text, flags, cure):
    assert cure in cli("check", write(text), *flags)[2]


@pytest.mark.parametrize(
    ("identity", "verdict"),
    [
        ("cos(pi/5) = (1 + sqrt(5))/4", "proved"),
        ("1/6 + 1/3 + 1/3 + 1/6 = 1", "proved"),
        ("1/6 + 1/3 = 1", "refuted"),
        ("sqrt(5 - 2*sqrt(6)) = sqrt(2) - sqrt(3)", "refuted"),
    ],
)
def test_an_identity_of_numbers(identity, verdict):
    assert decide(make(identities={"a": identity}), "identity/a").verdict == verdict


def test_a_picture_takes_steps_and_names_all_values(cli, write):
    pytest.importorskip("matplotlib")
    write(f'parameters = ["a"]\n{HEAT.replace("dt/dx", "a*dt/dx")}')
    flags = ("--set", "dt=1/8", "--set", "dx=0.5", "--set", "a=3")
    assert "drawn with a = 3, dt = 1/8, dx = 1/2" in cli("plot", "a.toml", *flags)[2]
    assert cli("plot", "a.toml", "--force", "--set", "dt=-1")[0] == 2


def test_curves_in_a_plane_name_the_other_wave_number():
    case = on_grid("u[n+1,i,j] = (u[n,i+1,j] + u[n,i,j+1])/2", 2)
    assert run(case, dispersion, 0).chosen.endswith("k_j = 0")


def test_a_staggered_value_has_its_own_time(write):
    steps = 'A = "H[n+1/2,i] = H[n-1/2,i] + dt*u", B = "u[n+1,i] = u - dt*H[n+1/2,i]"'
    scheme = verifier.load(write(GRID.replace('"u"', '"u", "H"') + f"scheme = {{ {steps} }}"))
    own = scheme.run(initial=["u = x", "H = 0"], range=["x=0..1", "t=0..1"], periodic=True)
    assert own.time_offsets == {"H": Fraction(-1, 2)}
    table = RunValues("a", own.coordinates, own.values, False, True, time_offsets=own.time_offsets)
    assert {figure.title for figure in figures([table])} == {"t = 1", "t = 1 - 1/2 step"}


def test_a_complex_factor_is_shown_with_both_its_parts(cli, tmp_path):
    (tmp_path / "centred.toml").write_text(
        'dependent = ["u"]\ngrid = { t = { index = "n" }, x = { index = "i" } }\n'
        'scheme.E = "u[n+1,i] = u - dt/dx*(u[n,i+1] - u[n,i-1])/3 + (u[n,i+1] - u)/7"\n'
        'stability.when = ["dt <= dx"]\n'
    )
    (line,) = (
        own for own in cli("check", "centred.toml")[1].splitlines() if own.startswith("  at ")
    )
    assert line.endswith("*I")
