"""Pages, documents and pictures. Users' text stays text in each of them."""

import re
from fractions import Fraction
from xml.etree import ElementTree

import pytest
from helpers import CASES, catalogue_case, run
from latex2mathml.converter import convert

from verifier.cli.main import main
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import number, parameter
from verifier.model.window import Window
from verifier.reports.case_latex import definition_lines, scheme_lines
from verifier.symmetry.words import tabulate

HOSTILE = r"""
title = "<script>alert(1)</script> \\input{x} $5 & 100% [red]a|b\u001b[2J"
include = ["heat/standard-explicit"]
[generators]
"<b>_\\bye$" = "u^2*d_u"
"""


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(HOSTILE)

    def write(name):
        assert main(["report", "a.toml", "--only", "generator/*", "-o", name]) == 1
        return (tmp_path / name).read_text(encoding="utf-8")

    return write


def test_the_page_is_self_contained_and_has_formulas_witnesses_and_pictures(written):
    page = written("out.html")
    assert not re.search(r"https?:|<script|<link|<img|<b>|\x1b", page)
    for part in (
        "&lt;script&gt;",
        "<mfrac>",
        "leaves the residual",
        "Stencil",
        "Solution fundamental",
    ):
        assert part in page
    pictures = list(map(ElementTree.fromstring, re.findall("<svg.*?</svg>", page)))
    assert pictures and all(svg.findall("circle") for svg in pictures)


def test_markdown_escapes_users_text(written):
    text = written("out.md")
    assert r"&lt;script&gt;alert(1)&lt;/script&gt; \\input\{x\} \$5 &amp; 100% \[red\]a\|b" in text
    assert "| generator/V1 | proved |" in text


def test_latex_escapes_users_text(written):
    text = written("out.tex")
    assert r"\textbackslash{}input\{x\} \$5 \& 100\%" in text
    assert r"\bye" not in text
    assert "generator/V1 & proved" in text


def test_the_terminal_shows_markup_as_text_and_colour_only_when_wanted(
    written, capsys, monkeypatch
):
    def shown():
        main(["check", "a.toml", "--only", "generator/V1"])
        return capsys.readouterr().out

    assert "[red]a|b?[2J" in shown()
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert "\x1b[32m" in shown()
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b[32m" not in shown()


def test_every_scheme_of_the_catalogue_is_typeset():
    for case in map(catalogue_case, CASES):
        for _, formula in scheme_lines(case) + definition_lines(case):
            assert "\\" not in convert(formula), (case.name, formula)


def test_the_lattice_of_the_papers_figure():
    case = catalogue_case("heat/explicit")
    values = {"dx": "0.05", "x0": "0", "dt": "0.005", "t0": "10"}
    solution = case.solutions["fundamental"].map(
        replacing({parameter(k): number(Fraction(v)) for k, v in values.items()})
    )
    word = [("V2", (number(1),))]
    (before, after), _ = run(case, tabulate, solution, word, Window(("m", "n"), (0, -2), (200, 2)))
    assert (before[200, 2]["x"], before[200, 2]["t"], after[200, 2]["t"]) == pytest.approx(
        (1.1, 11, 12)
    )


@pytest.mark.parametrize(
    "arguments",
    [
        "heat/explicit fundamental V6=-1/9",
        "ode/schwarz general X3=1/9",
        "quad/h1 soliton",
        "diffusion/seven-point-3d quadratic",
        "kdv/invariants",
    ],
)
def test_plot_draws_a_picture(tmp_path, arguments):
    assert main(["plot", *arguments.split(), "-o", str(tmp_path / "out.png")]) == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_plot_says_how_many_points_leave_the_domain(tmp_path, capsys):
    fixed = ["--set", "dt=1", "--set", "t0=1", "--points", "0..3,0..1"]
    main(
        ["plot", "heat/explicit", "fundamental", "V6=1/10", *fixed, "-o", str(tmp_path / "out.svg")]
    )
    assert "4 points lie outside the domain" in capsys.readouterr().err
