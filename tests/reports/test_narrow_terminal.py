"""At 80 columns no line is too long, and no word is broken."""

import io
import re
import tomllib
from contextlib import redirect_stderr, redirect_stdout

import pytest

from verifier.cli.main import main
from verifier.reports.wrapping import wrapped


def _shown(command, is_terminal):
    class Screen(io.TextIOWrapper):
        def isatty(self):
            return is_terminal

    screen = Screen(io.BytesIO(), encoding="utf-8", write_through=True)
    with redirect_stdout(screen), redirect_stderr(io.TextIOWrapper(io.BytesIO())):
        main(command.split())
    return re.sub(r"\x1b\[[\d;]*m", "", screen.buffer.getvalue().decode())


@pytest.fixture(autouse=True)
def narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.mark.parametrize(
    "command",
    [
        "check advection/upwind -v --only */Comoving --only stab* --only sol*",
        "check heat/explicit --only transformation/* --only limit/sheared",
        "limit advection/lax-wendroff",
        "stability diffusion/adi",
        "algebra heat/explicit",
        "list kdv",
    ],
)
def test_a_terminal_has_the_words_of_a_pipe(command):
    narrow, piped = _shown(command, True), _shown(command, False)
    assert max(map(len, narrow.splitlines())) <= 80
    assert set(re.findall(r"\w+", narrow)) | {"statement"} == set(re.findall(r"\w+", piped)) | {
        "statement"
    }


def test_a_case_file_can_still_be_pasted():
    command = "conserved advection/leapfrog --width 1"
    narrow = _shown(command, True)
    assert all(len(line) <= 80 for line in narrow.splitlines() if line.startswith("#"))
    assert tomllib.loads(narrow) == tomllib.loads(_shown(command, False))


def test_a_formula_without_spaces_is_broken_after_an_operator():
    formula = "*".join(f"alpha{k}" for k in range(30))
    lines = wrapped(formula, 40)
    assert max(map(len, lines)) <= 40 and all(line.endswith("*") for line in lines[:-1])
    assert "".join(map(str.strip, lines)) == formula
