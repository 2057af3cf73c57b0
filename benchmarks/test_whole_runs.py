"""Whole processes, against the wall time of `python -c "import sympy"`."""

import pytest
from measuring import wall_time

PAPER = "uxt heat burgers potential-burgers kdv"
RUNS = {
    "check heat/explicit --only generator/*": (1, 300),
    f"check {PAPER}": (11, 400),
    "check diffusion/seven-point-3d": (5, None),
    **{
        f"check advection/{case} --only generator/{generator}": (10, 500)
        for case in ("weno5", "muscl-heun")
        for generator in ("Px", "Pt", "Scale", "AddConstant", "Du", "AddLinear")
    },
    # With --json, the lines of the proof are written too.
    **{
        f"check advection/{case} --only generator/Scale --json": (10, 500)
        for case in ("weno5", "muscl-heun")
    },
    "--help": (None, None),
    **{f"symmetries {pde}/explicit": (20, None) for pde in PAPER.split()[1:]},
    **{f"invariants {pde}/invariants": (20, None) for pde in PAPER.split()[1:]},
    **{f"invariantize {pde}/standard-explicit": (20, None) for pde in ("heat", "burgers", "kdv")},
}


@pytest.mark.parametrize("command", RUNS)
def test_command(benchmark, report, sympy_import, command):
    arguments, (most_time, most_memory) = ["-m", "verifier", *command.split()], RUNS[command]
    benchmark.pedantic(wall_time, args=arguments, rounds=3)
    report(f"{command}: in imports", benchmark.stats.stats.median / sympy_import, at_most=most_time)
    if most_memory:
        report(f"{command}: MB", wall_time(*arguments, watch_memory=True)[1], at_most=most_memory)
