"""The commands, their output and their exit statuses."""

import json
import shlex
import subprocess
import sys
import tomllib

import pytest

RAMP = 'indices = ["n"]\ndependent = ["u"]\nparameters = ["a"]\n'
RAMP += '[scheme]\nE = "u[n+1] = a*u"\n[generators]\n'


@pytest.mark.parametrize(
    ("rest", "status"),
    [
        ('V = "u*d_u"', 0),
        ('V = "d_u"', 1),
        ('V = "d_u"\n[expect]\n"generator/V" = "refuted"', 0),
        ('V = "u*d_u"\n[expect]\n"generator/V" = "refuted"', 1),
        ("", 2),
        ('V = "2u"', 2),
        ('V = "sqrt(-1 - u^2)*d_u"', 3),
        ('V = "sqrt(-1 - u^2)*d_u"\nW = "d_u"', 1),
    ],
)
def test_the_exit_status(cli, tmp_path, rest, status):
    (tmp_path / "a.toml").write_text(RAMP + rest)
    assert cli("check", "a.toml")[0] == status


def test_json_is_one_object_with_the_fields_of_the_interface(cli):
    status, out, err = cli(
        "check", "kdv/standard-explicit", "--json", "--only", "generator/V3", "--only", "limit"
    )
    report = json.loads(out)
    (case,) = report["cases"]
    generator, limit = case["claims"]
    assert (status, err, report["format"], case["case"]) == (0, "", 1, "kdv/standard-explicit")
    assert (generator["id"], generator["verdict"], generator["ok"]) == (
        "generator/V3",
        "refuted",
        True,
    )
    assert {"equation", "point", "residual"} <= generator["witness"].keys()
    assert generator["seconds"] >= 0
    assert limit["order"] == {"m": 1, "n": 2}


def test_a_refutation_says_what_broke_and_what_to_try(cli, tmp_path):
    (tmp_path / "a.toml").write_text(RAMP + 'V = "d_u"')
    out = cli("check", "a.toml")[1]
    for part in (
        "broken",
        "E leaves the residual",
        "remainder: 1 - a",
        "verifier symmetries a.toml",
    ):
        assert part in out
    assert "\x1b" not in out


def test_set_fixes_a_parameter(cli, tmp_path):
    (tmp_path / "a.toml").write_text(RAMP + 'V = "d_u"')
    assert cli("check", "a.toml", "--set", "a=2/2")[0] == 0
    status, _, err = cli("check", "a.toml", "--set", "b=1")
    assert (status, "cannot set 'b'" in err) == (2, True)


def test_one_bad_file_does_not_hide_the_others(cli, tmp_path):
    (tmp_path / "bad.toml").write_text(RAMP + 'V = "2u"')
    (tmp_path / "good.toml").write_text(RAMP + 'V = "u*d_u"')
    status, out, err = cli("check", ".", "--json")
    report = json.loads(out)
    assert (status, [case["case"] for case in report["cases"]]) == (2, ["good.toml"])
    assert "bad.toml, line 7" in report["errors"][0] in err


@pytest.mark.parametrize(
    "arguments",
    [
        "check haet/explicit",
        "check heat/explicit --only nothing",
        "check heat/explicit --digits 2",
        "check heat/explicit --timeout nan",
        "check heat/explicit --jobs -1",
        "check heat/explicit --set nu",
        "fuzz heat/explicit --replay V5=1",
        "list nowhere",
        "show heat/nothing",
        "orbit heat/explicit lineal",
        "orbit heat/explicit linear V7=1",
        "orbit heat/explicit linear V6",
        "orbit heat/explicit linear V6=x",
        "limit heat",
        "limit heat/explicit --lattice none",
        "symmetries quad/h1 --pde",
        "symmetries heat/explicit --degree 25",
        "symmetries heat/explicit --factor u[m+1,n]",
        "invariants heat",
        "invariants heat --stencil 0..1",
        "invariants heat --stencil 0..100,0..100",
        "invariantize heat",
        "report heat -o out.docx",
        "plot heat/explicit -o out.bmp",
        "new missing/folder.toml",
    ],
)
def test_bad_input_is_a_message_and_status_2(cli, arguments):
    status, out, err = cli(*arguments.split())
    assert (status, out, err[:7]) == (2, "", "error: ")


def test_jobs_do_not_change_the_results(cli):
    def claims(*more):
        cases = json.loads(cli("check", "--json", "--only", "generator/*", *more)[1])["cases"]
        return [{**claim, "seconds": 0} for case in cases for claim in case["claims"]]

    cases = "kdv/explicit", "kdv/standard-explicit", "kdv/implicit"
    assert claims(*cases, "--jobs", "2") == claims(*cases, "--jobs", "1") == claims(*cases)
    assert claims("heat/printed-32", "--jobs", "3") == claims("heat/printed-32", "--jobs", "1")


def test_list_and_show(cli):
    assert "heat/explicit " in cli("list")[1]
    assert {"case", "title", "source"} == json.loads(cli("list", "kdv", "--json")[1])["cases"][
        0
    ].keys()
    shown = cli("show", "heat/standard-explicit")[1]
    assert tomllib.loads(shown)["generators"]["V5"] == {"x": "2*t", "u": "-x*u"}
    assert "generator/V5 (expected to be refuted)" in shown
    assert "[solutions.linear]" in cli("show", "heat/solutions")[1]


def test_the_starter_file_passes_and_is_not_overwritten(cli, tmp_path):
    assert cli("new", "mine.toml")[0] == cli("check", "mine.toml")[0] == 0
    (tmp_path / "mine.toml").write_text("precious")
    assert (
        cli("new", "mine.toml")[0]
        == cli("invariantize", "kdv/standard-explicit", "-o", "mine.toml")[0]
        == 2
    )
    assert (tmp_path / "mine.toml").read_text() == "precious"
    assert (
        cli("invariantize", "kdv/standard-explicit", "-o", "mine.toml", "--force")[0]
        == cli("check", "mine.toml")[0]
        == 0
    )


def test_the_table_that_orbit_prints_can_be_pasted_into_a_case(cli, tmp_path):
    status, out, _ = cli(
        "orbit", "heat/explicit", "linear", "V6=1/4", "V2=1", "reflection", "boost=c", "--json"
    )
    (tmp_path / "a.toml").write_text('include = ["heat/explicit"]\n' + json.loads(out)["toml"])
    assert status == cli("check", "a.toml", "--only", "solution/linear_image")[0] == 0


def test_orbit_refutes_an_image_under_a_lost_symmetry(cli):
    status, out, _ = cli("orbit", "heat/standard-explicit", "linear", "V5=1")
    assert (status, "refuted" in out) == (1, True)


def test_orbit_says_when_points_leave_the_domain(cli):
    fixed = ["--set", "dt=1", "--set", "t0=1"]
    assert "leave the domain" in cli("orbit", "heat/explicit", "fundamental", "V6=1/12", *fixed)[1]
    assert cli("orbit", "heat/explicit", "fundamental", "V6=1", *fixed)[0] == 3


def test_orbit_integrates_a_flow_without_a_closed_form(cli, tmp_path):
    (tmp_path / "a.toml").write_text(
        RAMP + 'V = "(2 + sin(u) + u^2)*d_u"\n[solutions.S]\nu = "a^n"'
    )
    status, out, _ = cli("orbit", "a.toml", "S", "V=1/9", "--set", "a=1")
    assert (status, "numeric" in out) == (0, True)
    status, out, _ = cli("orbit", "a.toml", "S", "V=1/999", "--set", "a=2", "--digits", "15")
    assert (status, "mpmath did not settle the patch" in out) == (3, True)


def test_a_fuzz_failure_replays(cli):
    def witness(*arguments):
        (claim,) = json.loads(cli(*arguments, "--json")[1])["cases"][0]["claims"]
        return claim["witness"], claim["replay"]

    found, replay = witness(
        "fuzz", "heat/standard-explicit", "--only", "fuzz/generator/V6", "--seed", "3"
    )
    assert witness(*shlex.split(replay)[1:]) == (found, replay)


def test_limit_prints_the_modified_equation(cli):
    assert (
        "u_t + a*u_x + h^2*a*u_xxx/6 - tau^2*a^3*u_xxx/6 = 0"
        in cli("limit", "advection/lax-wendroff")[1]
    )


def test_algebra_prints_flows_and_commutators(cli):
    out = cli("algebra", "kdv")[1]
    assert "[V2, V3] = V1" in out
    assert "V2: t -> " in out


def test_what_the_searches_print_can_be_pasted_into_a_case(cli, tmp_path):
    for name, command in (
        ("burgers/explicit", ["symmetries"]),
        ("burgers", ["invariants", "--stencil", "[m,n] [m,n+1], [m+1,n]"]),
    ):
        (tmp_path / "a.toml").write_text(f'include = ["{name}"]\n' + cli(*command, name)[1])
        assert cli("check", "a.toml", "--only", "generator/X*", "--only", "invariant*")[0] == 0


def test_the_searches_in_json(cli):
    found = json.loads(cli("symmetries", "kdv/explicit", "--json")[1])
    assert (found["dimension"], found["generators"][0]) == (4, {"x": "1"})
    found = json.loads(cli("invariants", "heat/invariants", "--json")[1])
    assert (found["dimension"], found["rank"], found["invariants"][0]) == (
        14,
        6,
        "(x - x[m,n-1])/(x[m,n+1] - x)",
    )
    assert json.loads(cli("invariantize", "heat/standard-explicit", "--json")[1])["dropped"] == [
        "E4"
    ]


@pytest.mark.parametrize(
    "arguments", [["--help"], ["check", "heat/explicit", "--only", "generator/*"]]
)
def test_the_command_itself_imports_no_mathematics(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "verifier", *arguments],
        capture_output=True,
        text=True,
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "verifier.cli.main" in imported
    assert not imported & {"sympy", "flint", "mpmath", "hypothesis"}
