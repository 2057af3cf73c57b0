"""What is shown about each equation of a scheme."""

import pytest
from helpers import STEP, decide, make, run

from verifier.api.python_cases import case_from_python
from verifier.symmetry.proof_lines import write_proof


@pytest.mark.parametrize("claim", ["generator/V", "flow/V", "transformation/T", "solution/S"])
def test_each_has_a_witness_and_the_lattice_comes_last(claim):
    case = make(
        [STEP, "u[n+1] = u + 1"],
        generators={"V": "x*d_x + u*d_u"},
        transformations={"T": {"x": "2*x", "u": "2*u"}},
        solutions={"S": {"x": "2*n", "u": "2*n"}},
    )
    witness = decide(case, claim).witness
    assert [own.equation for own in (witness, *witness.others)] == ["E2", "E1"]


def test_the_zeros_of_a_grid_share_a_line():
    tables = {
        "dependent": ["u"],
        "grid": {"t": {"index": "m", "step": "tau"}, "x": {"index": "n", "step": "h"}},
        "generators": {"V": "u*d_u"},
    }
    case = case_from_python("(u[m+1,n] - u)/tau = (u[m,n+1] - u)/h", tables)
    assert run(case, write_proof, "V") == [
        "pr V[E1] = E1",
        "pr V annihilates every equation of the grid",
    ]
