"""A slip is reported at its own line, with its cure."""

import warnings
from pathlib import Path

import pytest
import sympy
from helpers import CASES, make

import verifier
from verifier.parsing.decimals import rounded_from

INPUTS = Path(__file__).parents[1] / "inputs"
HEAD = 'indices = ["n"]\ndependent = ["u"]\nparameters = ["au", "x"]\n'


def _load(tmp_path, content):
    path = tmp_path / "a.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return verifier.load(path)


@pytest.mark.parametrize(
    ("name", "line", "cure"),
    [
        ("backslash-nu", 5, r"write nu for \nu"),
        ("slip-dt", 5, "the step in t is called tau here"),
        ("slip-key-after-table", 4, "move it above the first table"),
        ("slip-name-of-include", 3, 'the included grid.toml has it as h = "x[m,n+1] - x"'),
        ("slip-own-indices", 2, "remove this line and write [m,n]"),
        ("slip-step-in-solution", 9, 'add parameters = ["h"] to this table'),
        ("slip-undeclared", 4, 'is not declared; add it to parameters = ["nu"]'),
        ("slip-uxx", 7, "did you mean 'u_xx'?"),
    ],
)
def test_a_slip_in_a_file(name, line, cure):
    with pytest.raises(verifier.InputError) as error:
        verifier.load(INPUTS / f"{name}.toml")
    assert f"{name}.toml, line {line}:" in str(error.value)
    assert cure in str(error.value)


@pytest.mark.parametrize(
    ("formula", "cure"),
    [
        ("u[n+1,j]", r"the indices are \[n,i\]"),
        ("u/h", "the steps here are dt in t, dx in x"),
        ("u/delta_x", "the step in x is called dx"),
        ("minmod(u, 1)", r"give its formula in \[define\]"),
        ("v[n+1,i]", "add it to dependent"),
        ("uxx", r"belongs in \[pde\]"),
    ],
)
def test_a_name_that_means_nothing(formula, cure):
    grid = {"t": {"index": "n"}, "x": {"index": "i"}}
    with pytest.raises(verifier.InputError, match=cure):
        verifier.Scheme(formula, grid=grid, dependent=["u"])


@pytest.mark.parametrize("word", ["nu", "tau", "beta", "rho", "frac", "nabla", "times", "right"])
@pytest.mark.parametrize("quotes", ['"', '"""', "'"])
def test_a_latex_word_is_refused(tmp_path, word, quotes):
    with pytest.raises(verifier.InputError, match="LaTeX is not read"):
        _load(tmp_path, f"{HEAD}[scheme]\nE = {quotes}u[n+1] = \\{word}*u{quotes}")


@pytest.mark.parametrize("formula", ['"""u[n+1] = x +\nu"""', r'"u[n+1] = u +\nx"'])
def test_line_breaks_titles_and_comments_are_no_latex(tmp_path, formula):
    scheme = _load(tmp_path, f'title = "a\\nu"\n{HEAD}[scheme]  # "\\tau"\nE = {formula}')
    assert str(scheme.equations["E"]) == "-x + u[n + 1] - u[n]"
    assert scheme._case.title == "a\nu"


@pytest.mark.parametrize("encoding", ["cp932", "euc_jp", "iso2022_jp"])
def test_japanese_text(tmp_path, encoding):
    text = f'# 差分の表\ntitle = "予測の表"\n{HEAD}[scheme]\nE = "u[n+1] = u"  # 可能 ソ\n'
    with pytest.warns(UserWarning, match="title: this is not UTF-8"):
        assert list(_load(tmp_path, text.encode(encoding)).equations) == ["E"]


def test_python_warns_of_an_escape_and_of_a_rounded_float():
    with pytest.warns(UserWarning, match=r"Python reads \\nu as white space") as caught:
        make("u[n+1] = \nu")
    assert "verifier/api" not in caught[0].filename
    u, n = sympy.IndexedBase("u"), sympy.Symbol("n")
    with pytest.warns(UserWarning, match=r"Rational\(1, 6\)"):
        make(u[n + 1] - 1 / 6 * u[n])
    with warnings.catch_warnings(action="error"):
        make([u[n + 1] - 0.1 * u[n], "x[n+1] =\n u"], title="a\nu")


def test_which_decimals_are_rounded_fractions():
    decimals = ("0.0833333333", "0.6666", "1.1667", "0.125", "0.7071067812")
    assert [str(rounded_from(d)) for d in decimals] == ["1/12", "2/3", "7/6", "None", "None"]


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_written_so_that_it_opens_anywhere(tmp_path, name):
    scheme = verifier.load(name)
    again = _load(tmp_path, scheme.to_toml())
    assert again.claims == scheme.claims
    assert again._case.residuals == scheme._case.residuals
    assert again._case.stated == scheme._case.stated
