"""The pytest plugin, in a project of a user's."""

import pytest

CASE = """\
indices = ["n"]
dependent = ["u"]
[scheme]
E = "u[n+1] = 2*u"
[generators]
scale = "u*d_u"
shift = "d_u"
"""
EXPECTED = CASE + '[expect]\n"generator/shift" = "refuted"\n'


@pytest.fixture
def project(pytester):
    def write(name, content):
        (pytester.path / name).parent.mkdir(exist_ok=True)
        (pytester.path / name).write_text(content)

    pytester.write = write
    return pytester


def test_each_claim_is_a_test_and_a_failure_shows_the_witness(project):
    project.write("mine.scheme.toml", CASE)
    result = project.runpytest_subprocess("-k", "generator", "--junitxml=out.xml")
    result.assert_outcomes(passed=1, failed=1, deselected=2)
    result.stdout.fnmatch_lines(
        ["E leaves the residual -1", "FAILED mine.scheme.toml::generator/shift*"]
    )
    assert 'name="generator/scale"' in (project.path / "out.xml").read_text()


def test_only_named_suffixed_and_listed_files_are_collected(project):
    for name in ("a.scheme.toml", "named.toml", "other.toml", "schemes/listed.toml"):
        project.write(name, EXPECTED)
    project.write("broken.toml", "not TOML")
    project.write("pyproject.toml", '[tool.pytest.ini_options]\nverifier_cases = ["schemes"]')
    project.runpytest_subprocess().assert_outcomes(passed=8)
    project.runpytest_subprocess("named.toml").assert_outcomes(passed=4)


def test_an_expected_refutation_must_be_refuted_and_undecided_never_passes(project):
    never = 'empty = "sqrt(-1 - u^2)*d_u"\n[expect]\n'
    never += '"generator/empty" = "refuted"\n"generator/scale" = "refuted"'
    project.write("a.scheme.toml", CASE.replace('shift = "d_u"\n', never))
    project.runpytest_subprocess("-k", "generator").assert_outcomes(failed=2, deselected=2)


def test_a_bad_file_is_a_collection_error_without_a_traceback(project):
    project.write("a.scheme.toml", CASE.replace("2*u", "2u"))
    result = project.runpytest_subprocess()
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["*a.scheme.toml, line 4: scheme.E: *2*u*"])
    result.stdout.no_fnmatch_line("*Traceback*")


def test_fuzzing_adds_tests_and_runs_on_two_workers(project):
    project.write("a.scheme.toml", EXPECTED)
    project.runpytest_subprocess("-n", "2", "--verifier-fuzz", "10").assert_outcomes(passed=6)


def test_an_unrelated_run_imports_no_mathematics(project):
    project.makepyfile(
        """
        import sys

        def test_imports():
            assert "verifier.pytest_plugin" in sys.modules
            assert not sys.modules.keys() & {"sympy", "flint", "mpmath", "verifier.parsing"}
        """
    )
    project.runpytest_subprocess().assert_outcomes(passed=1)


def test_listed_folders_are_collected_beside_testpaths_and_must_exist(project):
    project.write("schemes/a.toml", EXPECTED)
    project.write("tests/test_a.py", "def test_a(): pass")
    project.write("pytest.ini", "[pytest]\ntestpaths = tests\nverifier_cases = schemes")
    project.runpytest_subprocess().assert_outcomes(passed=5)
    project.runpytest_subprocess("-n", "1").assert_outcomes(passed=5)
    project.runpytest_subprocess("tests").assert_outcomes(passed=1)
    project.write("pytest.ini", "[pytest]\nverifier_cases = shemes")
    result = project.runpytest_subprocess()
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    result.stderr.fnmatch_lines(["*verifier_cases: there is no folder *shemes"])


def test_the_note_on_a_claim_that_passes_is_shown(project):
    case = 'independent = ["t"]\n' + CASE.replace('shift = "d_u"', 'shift = "d_t"')
    project.write("a.scheme.toml", case)
    result = project.runpytest_subprocess("-k", "generator")
    result.assert_outcomes(passed=2, deselected=2)
    result.stdout.fnmatch_lines(["a.scheme.toml: t occurs in no equation*"])
