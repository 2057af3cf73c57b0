"""A witness must survive the equations just beyond the window."""

import pytest
from helpers import decide, make

from verifier.claims.identity import IDENTITIES
from verifier.model.premises import Premises

XYZ = {"indices": ["n"], "independent": [], "dependent": ["x", "y", "z"]}


def _shift_of_z(equations, claim="generator", vector="d_z", **tables):
    return decide(make(equations, generators={"V": vector}, **XYZ | tables), f"{claim}/V")


@pytest.mark.parametrize("claim", ["generator", "flow"])
@pytest.mark.parametrize("next_point", ["n+1", "n-1"])
def test_an_equation_that_the_margin_forces_counts(next_point, claim):
    equations = [f"x[{next_point}] = x + y", "x = 0", f"z[{next_point}] = z + y[{next_point}]*z"]
    assert _shift_of_z(equations, claim).verdict == "proved"


def test_so_does_one_along_a_second_index():
    equations = ["x[m,n+1] = x + y", "x = 0", "z[m+1,n] = z + y[m,n+1]*z"]
    assert _shift_of_z(equations, indices=["m", "n"]).verdict == "proved"


def test_a_witness_is_exchanged_for_one_that_extends():
    equations = ["x[n+1] = x + y*(y - 7)", "x = 0", "z[n+1] = z + y[n+1]*z"]
    assert _shift_of_z(equations).witness.point["y[n+1]"] == "7"


def test_the_next_value_must_be_real():
    assert _shift_of_z(["y[n+1]^2 = y", "z[n+1] = z + (abs(y[n+1]) - y[n+1])*z"]).holds


@pytest.mark.parametrize("least", [1, 1000000])
def test_a_solution_may_begin_with_values_that_have_no_predecessor(least):
    result = _shift_of_z(f"z[n+1] = abs(z) + {least}")
    assert result.verdict == "refuted"
    assert result.witness.point["z[n]"].startswith("-")


def test_a_solution_may_begin_at_the_first_index():
    case = make(identities={"I": "abs(n - 1)*x = (n - 1)*x"}, assume=["n >= 0"], **XYZ)
    assert decide(case, "identity/I").witness.point["n"] == "0"


def test_a_failure_where_the_assumptions_end_is_not_proved_away():
    vector = "(abs(z - 1) - z + 1)*d_z"
    result = _shift_of_z("z[n+1] = z - 1", vector=vector, assume=["z > 0"])
    assert result.verdict == "undecided"
    assert "assumption" in result.reason


def test_a_witness_is_found_on_a_lattice_that_moves_with_the_solution():
    slopes = {"Lp": "log(u[m,n+1]/u)/hp", "Lm": "Lp[m,n-1]"}
    equations = [
        "sigma^2 + 4*tau*log(u[m+1,n]/u) = 8*tau^2*(Lp - Lm)/(hp + hm)",
        "sigma + 2*tau*(hm*Lp + hp*Lm)/(hp + hm) = 0",
        "Tp = 0",
    ]
    tables = {"include": ["lattice"], "dependent": ["u"], "define": slopes, "assume": ["u > 0"]}
    assert decide(make(equations, generators={"V": "d_u"}, **tables), "generator/V").witness


def test_widening_lays_more_and_keeps_what_was_added():
    case = make("x[n+1] = x", identities={"I": "z = 1"}, assume=["y > 0"], **XYZ)
    added = IDENTITIES.of(case)["I"]["I"]
    premises = Premises.laid(case, case.residuals.values(), case.window).plus([added])
    sizes = [
        (len(p.equations), len(p.conditions))
        for p in (premises, premises.widened(), premises.widened(backwards=False))
    ]
    assert sizes == [(2, 2), (4, 4), (3, 3)]
    assert added in premises.widened().equations
