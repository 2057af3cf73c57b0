"""Every example in the manual runs, and its tables agree with the catalogue."""

import doctest
import io
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from fnmatch import filter as matching
from pathlib import Path

import nbformat
import pytest
from helpers import CASES, catalogue_case
from nbclient import NotebookClient

from verifier.claims.limit import ORDERS
from verifier.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = {"README.md": ROOT / "README.md"} | {
    path.relative_to(ROOT / "docs").as_posix(): path for path in sorted(ROOT.glob("docs/**/*.md"))
}
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def _text(page):
    return PAGES[page].read_text(encoding="utf-8")


def _blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", _text(page), re.MULTILINE | re.DOTALL)


def _run(program, *arguments):
    """The status, and both streams as one. `verifier` runs here, so all examples share a worker."""
    if program != "verifier":
        command = [sys.executable, "-X", "utf8", "-m", program, *arguments]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        return done.returncode, done.stdout.decode()
    screen = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with redirect_stdout(screen), redirect_stderr(screen):
        return main(arguments), screen.buffer.getvalue().decode()


def _run_commands(block):
    for example in block.split("$ ")[1:]:
        line, _, shown = example.partition("\n")
        command, _, expected = line.partition("# exit")
        status, output = _run(*shlex.split(command))
        assert status == int(expected or 0), f"{command}\n{output}"
        assert doctest.OutputChecker().check_output(shown or "...", output, LOOSELY), (
            f"{command}\n{output}"
        )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(kind != "sh" for kind, _ in _blocks(page))]
)
def test_the_examples_of_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, block in _blocks(page):
        if kind in ("toml", "python"):
            path = tmp_path / re.match(r"# (\S+)\n", block)[1]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(block, encoding="utf-8")
        elif kind == "console":
            _run_commands(block)
    session = "\n".join(block for kind, block in _blocks(page) if kind == "pycon")
    examples = doctest.DocTestParser().get_doctest(session, {}, page, page, 0)
    assert doctest.DocTestRunner(optionflags=LOOSELY).run(examples).failed == 0


def test_the_notebook_runs_and_shows_mathematics(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tour.ipynb", as_version=4)
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    kinds = {
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        for kind in output.get("data", {})
    }
    assert {"text/latex", "text/html"} <= kinds


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", _text(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page_and_counts_the_catalogue():
    readme = _text("README.md")
    assert [page for page in PAGES if page != "README.md" and f"(docs/{page})" not in readme] == []
    paper = ("uxt/", "heat/", "burgers/", "potential-burgers/", "kdv/")
    assert f"and {sum(not name.startswith(paper) for name in CASES)} other cases" in readme


@pytest.mark.parametrize("page", PAGES)
def test_the_modules_that_a_page_names_exist(page):
    named = re.findall(r"`(\w+/[\w/]+\.py)`", _text(page))
    assert [
        n for n in named if not (ROOT / n).exists() and not (ROOT / "verifier" / n).exists()
    ] == []


def _rows(page):
    rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in _text(page).splitlines())
    return [row for row in rows if "`" in "".join(row)]


def _quoted(cell):
    return re.findall("`(.*?)`", cell)


def test_the_errata_list_every_printed_case_with_what_it_expects_to_fail():
    listed = set()
    for *_, claims, command in _rows("errata.md"):
        name = command.strip("`").removeprefix("verifier check ")
        assert set(_quoted(claims)) <= catalogue_case(name).expected_false, name
        listed.add(name)
    assert set(matching(CASES, "*/printed-*")) <= listed


def test_each_statement_of_the_paper_has_its_claims():
    for *_, cases, patterns in _rows("paper.md"):
        for name in _quoted(cases):
            assert all(
                matching(catalogue_case(name).claims, pattern) for pattern in _quoted(patterns)
            ), name


def test_the_catalogue_page_says_what_each_scheme_keeps_and_loses():
    rows = {name.strip("`"): rest for name, *rest in _rows("catalogue.md") if len(rest) == 4}
    cases = (
        catalogue_case(name) for name in CASES if "printed" not in name and "added" not in name
    )
    schemes = [case for case in cases if case.equations and case.generators]
    assert rows.keys() == {case.name for case in schemes}
    for case in schemes:
        keeps, loses, order, solutions = rows[case.name]
        lost = [v for v in case.generators if f"generator/{v}" in case.expected_false]
        assert (keeps, loses) == (
            ", ".join(v for v in case.generators if v not in lost),
            ", ".join(lost),
        )
        assert solutions == ", ".join(
            s for s in case.solutions if f"solution/{s}" not in case.expected_false
        )
        claimed = ORDERS.of(case).by_index
        assert not claimed or order == ", ".join(map(str, claimed.values()))


def test_the_catalogue_page_says_what_each_scheme_conserves_and_where_it_is_stable():
    rows = {name.strip("`"): rest for name, *rest in _rows("catalogue.md") if len(rest) == 2}
    for case in map(catalogue_case, CASES):
        laws, stability = case.written.get("conserved", {}), case.written.get("stability")
        laws = [name for name in laws if f"conserved/{name}" not in case.expected_false]
        if laws or stability is not None:
            when = " and ".join(f"`{bound}`" for bound in (stability or {}).get("when", ()))
            if when and not stability.get("sharp"):
                when = f"at least for {when}"
            always = "never" if "stability" in case.expected_false else "always"
            stable = "" if stability is None else when or always
            assert rows.pop(case.name) == [", ".join(laws), stable]
    assert not rows
