"""Case files as people save them, and the errors in them."""

import tomllib
from pathlib import Path

import pytest
from helpers import CASES, catalogue_case

from verifier.errors import InputError
from verifier.loading.cases import load_case
from verifier.loading.targets import load_targets
from verifier.reports.toml import toml_text

CLEAN = """\
# Schéma de Müller
indices = ["n"]
independent = ["x"]
dependent = ["u"]
parameters = ["nu"]

[define]
h = "x[n+1] - x"

[scheme]
E1 = "u[n+1] = nu*u^2 - h"

[generators]
V = { x = "1" }
"""


def _load(folder, content, name="case.toml"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_case(folder / name)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" = ", "\u00a0=\u00a0"),
        CLEAN.replace("nu*u^2 -", "ν×u² −").replace("u[n+1] =", "u[ n + 1 ] =="),
        CLEAN.replace('x = "1"', "x = 1"),
        CLEAN.replace('x = "1"', "x = 1.0"),
        CLEAN.replace('{ x = "1" }', '"∂_x"'),
    ],
    ids=range(11),
)
def test_a_file_as_saved_reads_as_the_clean_one(tmp_path, saved):
    clean, found = _load(tmp_path, CLEAN), _load(tmp_path, saved)
    assert (found.residuals, found.generators) == (clean.residuals, clean.generators)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("nu*u^2", "2u", ["line 11", "scheme.E1", "2*u", "\n    " + " " * 10 + "^"]),
        ('"u[n+1] = nu*u^2 - h"', "“u = 1”", ["line 11", "E1", "curly quotes"]),
        ("[scheme]", "[schem]", ["line 10", "did you mean 'scheme'"]),
        ('["nu"]', '["nu", "h"]', ["line 8", "define.h", "declared twice"]),
        ('["nu"]', '["nu", "nu"]', ["line 5", "parameters", "declared twice"]),
        ('"x[n+1] - x"', '"g"\ng = "h"', ["define.g", "h -> g -> h"]),
        ("# Sch", 'include = ["case.toml"]\n#', ["line 1", "include", "cycle"]),
        ("# Sch", 'include = ["haet"]\n#', ["did you mean 'heat'"]),
        ("# Sch", "format = 2\n#", ["format", "upgrade"]),
        (
            "[generators]",
            '[expect]\n"generator/W" = "refuted"\n[generators]',
            ["line 14", "did you mean 'generator/V'"],
        ),
        (
            "[generators]",
            '[expect]\n"generator/V" = "false"\n[generators]',
            ["expect.generator/V", '"refuted"'],
        ),
        ('x = "1"', 'x = "u[n+1/2]"', ["line 14", "generators.V.x", "no value"]),
        ('x = "1"', 'y = "1"', ["generators.V.y", "unknown key"]),
        ('x = "1"', "x = 0,5", ["line 14", "decimal comma"]),
        ("V = ", 'V = "d_x"\nV = ', ["line 15", "declared twice"]),
        ('["u"]', "3", ["dependent", "a list"]),
        ('\ndependent = ["u"]', "", ["dependent is missing"]),
        ("[generators]", '[solutions.S]\nx = "n"\n[generators]', ["solutions.S", "u is missing"]),
        ("[generators]", "[limit]\norder = { n = 2 }\n[generators]", ["limit", "needs a [pde]"]),
        ("# Sch", "#" * 1_000_001, ["exceeds the limit"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_an_error_names_file_line_key_and_cure(tmp_path, old, new, said):
    with pytest.raises(InputError) as error:
        _load(tmp_path, CLEAN.replace(old, new, 1))
    for part in ["case.toml", *said]:
        assert part in str(error.value)


def test_a_vast_window_is_refused(tmp_path):
    with pytest.raises(InputError, match="window has"):
        _load(tmp_path, 'include = ["heat"]\n[scheme]\nE = "u[m+100,n+100] = u"')


def test_includes_merge_and_the_including_file_wins(tmp_path):
    _load(tmp_path, 'title = "base"\n' + CLEAN + '[expect]\n"generator/V" = "refuted"', "base.toml")
    case = _load(
        tmp_path,
        'include = ["base.toml"]\nparameters = ["a"]\n[define]\nh = "a"\n[generators]\nW = "d_u"',
    )
    assert (case.title, case.expected_false) == ("", frozenset())
    assert (case.parameters, list(case.generators)) == (("nu", "a"), ["V", "W"])
    assert str(case.residuals["E1"]) == "u[n+1] - (nu*u^2 - a)"


def test_a_folder_skips_parts_and_other_toml_but_no_broken_case(tmp_path):
    files = {
        "pyproject.toml": '[project]\nname = "x"',
        "lattice.toml": '[scheme]\nE2 = "x[n+1] = x + 1"',
        "good.toml": 'include = ["lattice.toml"]\n' + CLEAN,
        "variant.toml": 'include = ["good.toml"]\n[scheme]\nE1 = "u[n+1] = u"',
        "orphan.toml": '[scheme]\nE1 = "u[n+1] = u"',
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content, encoding="utf-8")
    cases, errors = load_targets([str(tmp_path)], {})
    assert [Path(case.name).name for case in cases] == ["good.toml", "variant.toml"]
    assert ["orphan.toml" in str(error) for error in errors] == [True]


def test_a_file_of_format_1_with_every_key_keeps_its_claims():
    case = load_case(Path(__file__).parents[1] / "format-1.toml")
    assert list(case.claims) == [
        *("generator/shift", "generator/scale", "generator/any", "flow/shift", "flow/scale"),
        *("transformation/scaling", "transformation/mirror", "solution/line", "orbit/line"),
        *("superposition", "equivalence/short", "limit", "order", "limit/uniform"),
        *("invariant/ratio", "invariants/complete", "manifold/uniform", "identity/step"),
        *("pde/shift", "pde/scale", "pde/any", "algebra/closed"),
    ]


def test_written_tables_read_back_as_they_were():
    odd = {
        "title": 'a "b" \\ \x1b\nc"',
        "define": {"τ": "1"},
        "expect": {"generator/a b": "refuted"},
    }
    for tables in [odd, *(catalogue_case(name).written for name in CASES)]:
        assert tomllib.loads(toml_text(tables)) == tables
