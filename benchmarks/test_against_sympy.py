"""Generator claims on the paper's schemes, against `solve` and `simplify`."""

import statistics

import pytest
from baseline import seconds_by_sympy
from measuring import time_claims

from verifier.loading.cases import load_case

KINDS = ("explicit", "implicit", "standard-explicit", "standard-implicit")
MOVING = (*KINDS, "moving-explicit", "moving-implicit")
SCHEMES = [
    *(f"uxt/{kind}" for kind in ("orthogonal", "uniform")),
    *(f"heat/{kind}" for kind in KINDS),
    *(f"{pde}/{kind}" for pde in ("burgers", "kdv") for kind in MOVING),
    *(f"potential-burgers/{kind}" for kind in ("explicit", "implicit", "rectangular", "standard")),
]
_RATIOS = []


@pytest.mark.parametrize("name", SCHEMES)
def test_generators(benchmark, report, name):
    ours = time_claims(benchmark, lambda: load_case(name), "generator/")
    theirs = seconds_by_sympy(load_case(name))
    _RATIOS.append(theirs / ours)
    report(f"{name}: SymPy {theirs:.2f} s over {1000 * ours:.1f} ms", _RATIOS[-1], at_least=50)
    if len(_RATIOS) == len(SCHEMES):
        report("geometric mean", statistics.geometric_mean(_RATIOS), at_least=300)
