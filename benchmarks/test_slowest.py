"""The ten slowest claims, each in a process of its own, against the import of SymPy."""

from pathlib import Path

import pytest
from measuring import wall_time

OWN = Path(__file__).with_name("cases")
CLAIMS = [
    ("advection/muscl-heun", "generator/Scale", 10),
    ("advection/muscl-heun", "flow/Scale", 10),
    ("advection/muscl-heun", "generator/Du", 10),
    ("quad/q3-soliton", "solution/soliton", 10),
    ("gas/samarskii-popov", "stability", 5),
    ("kdv/explicit", "equivalence/galilei_lattice", 5),
    ("hopf/characteristics", "limit", 5),
    (OWN / "cavity.toml", "flow/Galilei", 5),
    (OWN / "gauss-energy.toml", "conserved/c0", 5),
    (OWN / "two-fields-3d.toml", "stability", 5),
]


@pytest.mark.parametrize(("case", "claim", "most"), CLAIMS)
def test_claim(benchmark, report, sympy_import, case, claim, most):
    benchmark.pedantic(wall_time, args=["-m", "verifier", "check", case, "--only", claim], rounds=3)
    name = case.stem if isinstance(case, Path) else case
    report(f"{name} {claim}: in imports", benchmark.stats.stats.median / sympy_import, at_most=most)
