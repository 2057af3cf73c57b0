"""Where two ends give a corner different values, claims and runs take the same one."""

import pytest
from helpers import decide, on_grid, verdicts

import verifier

SHIFT = {"E": "u[n+1,i] = u[n,i-1]", "start": "u[0,i] = 0"}
STRIP = {"range": {"i": "0..N", "n": "0.."}}
FRONTS = {"behind": {"u": "1 if i < n else 0"}, "ahead": {"u": "1 if i <= n else 0"}}
NEIGHBOURS = "4*(u[i+1,j] + u[i-1,j] + u[i,j+1] + u[i,j-1])"
DIAGONAL = "u[i+1,j+1] + u[i-1,j+1] + u[i+1,j-1] + u[i-1,j-1]"


@pytest.mark.parametrize(
    ("end", "right", "wrong"), [("u[n+1,0]", "behind", "ahead"), ("u[n,0]", "ahead", "behind")]
)
def test_an_end_for_the_new_layer_comes_after_the_start(end, right, wrong):
    equations, tables = SHIFT | {"left": f"{end} = 1"}, STRIP | {"solutions": FRONTS}
    found = verdicts(on_grid(equations, **tables), f"solution/{right}", f"solution/{wrong}")
    assert found == "proved refuted"
    grid = {"t": {"index": "n"}, "x": {"index": "i"}}
    scheme = verifier.Scheme(equations, grid=grid, dependent=["u"], **tables)
    run = scheme.run(range={"x": (0, 1), "t": (0, 1)}, intervals=8, steps=4, solution=right)
    assert run.error == 0


def test_so_the_two_spellings_of_that_end_are_not_equivalent():
    other = {"late": {"scheme": SHIFT | {"left": "u[n+1,0] = 1"}}}
    case = on_grid(SHIFT | {"left": "u[n,0] = 1"}, equivalences=other, **STRIP)
    assert decide(case, "equivalence/late").verdict == "refuted"


def test_of_two_sides_the_earlier_index_is_taken():
    equations = {"E": f"{NEIGHBOURS} + {DIAGONAL} = 20*u", "top": "u[i,2] = 1"}
    equations |= {"bottom": "u[i,0] = 0", "left": "u[0,j] = 0", "right": "u[2,j] = 0"}
    sides = "(1 if j == 2 else 1/5 if j == 1 else 0) if i == 1 else 0"
    plate = verifier.Scheme(
        equations,
        grid={"x": {"index": "i"}, "y": {"index": "j"}},
        dependent=["u"],
        range={"i": "0..2", "j": "0..2"},
        solutions={"sides": {"u": sides}},
    )
    assert plate.check()["solution/sides"].verdict == "proved"
    assert plate.run(range={"x": (0, 1), "y": (0, 1)}, solution="sides").error < 1e-14
