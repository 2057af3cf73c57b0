"""The shape of the package: its imports, its types, and what a new kind of claim needs."""

import ast
import json
import re
import shutil
import subprocess
import sys
import tomllib
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from pathlib import Path
from typing import get_args

import pytest

from verifier.loading.includes import KEYS
from verifier.model.case_tables import TableKey

ROOT = Path(__file__).parents[1]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in (ROOT / "verifier").rglob("*.py")
}


def _python(*arguments, cwd=ROOT):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)


def _imports(node):
    """Also those inside functions, but not those that only the type check sees."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        for alias in node.names:
            inner = f"{node.module}.{alias.name}"
            yield inner if inner in TREES else node.module
    for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if for_types else ast.iter_child_nodes(node):
        yield from _imports(child)


MODULES = {name: set(_imports(tree)) & TREES.keys() for name, tree in TREES.items()}


def _folders():
    def folder(module):
        return module.removeprefix("verifier.").partition(".")[0]

    graph = defaultdict(set)
    for module, imported in MODULES.items():
        graph[folder(module)] |= set(map(folder, imported)) - {folder(module)}
    return graph


@pytest.mark.parametrize("graph", [MODULES, _folders()], ids=["modules", "folders"])
def test_there_is_no_import_cycle(graph):
    assert any(graph.values())
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(("engine", "other"), [("exact", "numeric"), ("numeric", "exact")])
def test_neither_engine_reaches_the_other(engine, other):
    graph, reached = _folders(), {engine}
    while more := set().union(*(graph[folder] for folder in reached)) - reached:
        reached |= more
    assert "expressions" in reached and other not in reached


def _nodes(kind):
    for name, tree in TREES.items():
        yield from ((name, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_only_results_read_their_details():
    readers = {name for name, node in _nodes(ast.Attribute) if node.attr == "details"}
    assert readers == {"verifier.model.results"}


def test_no_class_name_means_two_things():
    names = Counter(node.name for _, node in _nodes(ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def _foreign_private_names(tree):
    """Those that a module imports, or reads from another object without defining them itself."""
    own, read = {"_replace", "_exit", "_mpf_"}, set()  # of NamedTuple, os and mpmath
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name) | ast.Name(name, ast.Store()):
                own.add(name)
            case ast.Attribute(_, name, ast.Store()):
                own.add(name)
            case ast.Attribute(owner, name) if ast.unparse(owner) not in ("self", "super()"):
                read.add(name)
            case ast.alias(name):
                read.add(name)
    return {name for name in read - own if re.match("_[^_]", name)}


def test_private_names_stay_in_their_module_outside_the_api():
    planted = ast.parse("from a import _b\nscheme._case\nself._own = other._own")
    assert _foreign_private_names(planted) == {"_b", "_case"}
    outside = (name for name in TREES if not name.startswith("verifier.api."))
    assert {name: found for name in outside if (found := _foreign_private_names(TREES[name]))} == {}


def test_the_typed_keys_are_those_of_case_files():
    assert set(get_args(TableKey)) <= set(KEYS)


ENGINES = {"flint", "mpmath", "sympy"}


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        ("main(['--help'])", {"rich", "dataclasses", "verifier.api", "verifier.model"}),
        ("main(['list'])", {"rich", "verifier.claims"}),
        ("assert main(['check', 'heat/explicit', '--only', 'generator/*', '-v']) == 0", set()),
        ("assert main(['symmetries', 'ode/exact-riccati', '--degree', '1']) == 0", set()),
        ("verifier.load('heat/explicit')", {"rich", "verifier.reports"}),
    ],
)
def test_the_start_loads_no_engine(program, unwanted):
    start = "import atexit, sys, verifier; from verifier.cli.main import main"
    done = _python("-c", f"{start}; atexit.register(lambda: print(*sys.modules)); {program}")
    loaded = set(done.stdout.splitlines()[-1].split())
    assert (done.returncode, done.stderr) == (0, "")
    assert "verifier" in loaded and not loaded & (ENGINES | unwanted)


SLIPS = """
from flint import fmpz_mpoly

from verifier.claims import registry
from verifier.cli.checks import CheckClaims
from verifier.limits.findings import TruncationError
from verifier.expressions import tree
from verifier.symmetry import operations
from verifier.model.case import Case
from verifier.model.case_tables import written_tables
from verifier.model.ids import ClaimId
from verifier.model.results import Result
from verifier.model.settings import Settings
from verifier.workers.process import compute


def slips(
    case: Case, claim: ClaimId, result: Result, error: TruncationError, node: tree.Expr,
    power: tree.Power, command: CheckClaims, polynomial: fmpz_mpoly, scheme: verifier.Scheme,
) -> None:
"""
RIGHT_AND_WRONG = [
    ("compute(operations.flows, case, Settings())", "flows", "flos"),
    ("compute(registry.check_claim, case, Settings(), claim)", ", claim", ", 7"),
    ("error.expanded_to", "expanded_to", "expandedto"),
    ("isinstance(node, tree.Pi)", "Pi", "Pie"),
    ("registry.kind_of(claim) is registry.LIMIT", "LIMIT", "LIMES"),
    ("result.verdict == 'proved'", "proved", "proven"),
    ("power.exponent.size", "size", "nonsense"),
    ("power.base", "power", "node"),
    ("command.verbose", "verbose", "verbos"),
    ("verifier.check(seed=1)", "seed", "sead"),
    ("scheme.run(intervals=8)", "intervals", "interval"),
    ("scheme.run().refinements[0]['steps']", "steps", "step"),
    ("scheme.conserved().laws[0]['density']", "density", "densty"),
    ("written_tables(case).get('define')", "define", "defines"),
    ("polynomial.total_degree()", "total_degree", "totaldegree"),
]


def test_the_type_check_catches_each_slip_and_passes_its_correction(tmp_path):
    lines, planted = ["import verifier", *SLIPS.splitlines()], set()
    for line, right, wrong in RIGHT_AND_WRONG:
        lines += [f"    print({line})", f"    print({line.replace(right, wrong)})"]
        planted.add(len(lines))
    (tmp_path / "slips.py").write_text("\n".join(lines))
    done = _python("-m", "mypy", "--config-file", "pyproject.toml", str(tmp_path / "slips.py"))
    caught = set(map(int, re.findall(r"slips\.py:(\d+): error", done.stdout)))
    assert caught == planted, done.stdout + done.stderr


def test_a_new_claim_is_its_module_and_one_line(tmp_path):
    """The module and the line are those of the recipe in the manual."""
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    path, module = re.search(r"```python\n# (\S+)\n(.*?)```", manual, re.DOTALL).groups()
    line = re.search(r"`(from verifier\.claims\.\w+ import .*?)`", manual)[1]
    shutil.copytree(ROOT / "verifier", tmp_path / "verifier")
    shutil.copytree(ROOT / "cases", tmp_path / "cases")
    (tmp_path / path).write_text(module)
    registry = tmp_path / "verifier/claims/registry.py"
    registry.write_text(registry.read_text().replace("# isort: on", f"{line}\n# isort: on"))
    (tmp_path / "case.toml").write_text(
        'indices = ["n"]\ndependent = ["u"]\nscheme = { E1 = "u[n+2] = u" }\n'
        'constants = { sum = "u[n+1] + u", still = "u" }\n'
        'expect = { "constant/still" = "refuted" }\n'
    )

    def output(*arguments):
        done = _python(*arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    shown = json.loads(output("-m", "verifier", "show", "case.toml", "--json"))
    assert shown["claims"] == ["constant/sum", "constant/still"]
    checked = json.loads(output("-m", "verifier", "check", "case.toml", "--json"))
    assert [claim["verdict"] for claim in checked["cases"][0]["claims"]] == ["proved", "refuted"]
    written = output("-c", "import verifier; print(verifier.load('case.toml').to_toml())")
    assert tomllib.loads(written) == tomllib.loads((tmp_path / "case.toml").read_text())


def test_the_modules_that_guide_a_reader_exist():
    package = ROOT / "verifier"
    guides = {path: path.parent for path in package.glob("*/__init__.py")}
    named = [
        (folder, name)
        for path, folder in (guides | {ROOT / "docs" / "architecture.md": package}).items()
        for name in re.findall(r"`([\w/]+(?:\.py|/))`", path.read_text(encoding="utf-8"))
    ]
    missing = [
        name
        for folder, name in named
        if not any((f / name).exists() for f in (folder, package, ROOT))
    ]
    assert len(named) > 100 and not missing
