"""`verifier invariantize`, as a whole process, in imports of SymPy."""

from pathlib import Path

import pytest
from measuring import wall_time

EQUATIONS = Path(__file__).parents[1] / "tests/discovery/equations"


@pytest.mark.parametrize("path", sorted(EQUATIONS.glob("*.toml")), ids=lambda path: path.stem)
def test_invariantize(benchmark, report, sympy_import, path):
    benchmark.pedantic(wall_time, args=["-m", "verifier", "invariantize", str(path)], rounds=1)
    imports = benchmark.stats.stats.median / sympy_import
    most = 100 if path.stem == "heat-2d" else 20
    report(f"invariantize {path.stem}: in imports", imports, at_most=most)
