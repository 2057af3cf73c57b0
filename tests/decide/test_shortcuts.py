"""Work that is left out by reasoning: probes that cannot object, and equations that are marched."""

import pytest
from helpers import STEP, decide, make, on_grid

from verifier.decide.marching_order import unmarched
from verifier.decide.session import Session
from verifier.model.settings import Settings
from verifier.numeric.balls import exact
from verifier.numeric.propagation import System
from verifier.numeric.residues import Residues


def premises_and_formula(equations, formula, **tables):
    case = make(equations, define={"G": formula}, parameters=["a"], **tables)
    return Session(case, Settings()).scheme, case.definitions["G"]


@pytest.mark.parametrize(
    ("equation", "goal", "is_zero"),
    [
        ("u[n+1] = u^2 + x", "sin(u[n+1]) - sin(u^2 + x[n+1] - 1)", True),
        ("u[n+1] = u^2 + x", "sin(u[n+1]) - cos(u^2 + x)", False),
        ("u[n+1] = u^2", "exp(2*x - u) - exp(x)^2/exp(u)", True),
        ("u[n+1] = u^2", "exp(x*u) - exp(x)*exp(u)", False),
        # Each of these is 0 in general, and not on a part of the solutions.
        ("a*u[n+1] = a*u^2", "u[n+1] - u^2", False),
        ("u*u[n+1] = u^3", "u[n+1] - u^2", False),
        ("u[n+1] = u^2", "sqrt(u[n+1]) - u", False),
    ],
)
def test_a_residue_is_zero_only_if_the_goal_is_on_all_branches(equation, goal, is_zero):
    premises, goal = premises_and_formula([equation, STEP], goal)
    assert Residues(premises, 0).is_zero(goal) == is_zero


@pytest.mark.parametrize(
    ("equation", "assume", "a", "is_marched"),
    [
        ("a*u[n+1] = u^2", [], 1, True),
        ("a*u[n+1] = u^2", [], 0, False),
        ("u[n+1] = u^2 - 1", ["u > 0"], 1, False),
        ("u[n+1]^2 = u^2 + a", [], 1, False),
        ("x*u[n+1] = x^2*u^2 + 1", [], 1, False),
    ],
)
def test_only_an_equation_that_always_has_a_solution_is_left_out(equation, assume, a, is_marched):
    premises, given = premises_and_formula([equation], "a", assume=assume)
    system = System(premises.equations, premises.conditions)
    assert (not unmarched(system, [given], lambda _: exact(a)).equations) == is_marched


def test_a_witness_is_marched_where_no_step_can_be_undone():
    define = {"m": "(u - u[n,i-1])/dx", "p": "(u[n,i+1] - u)/dx"}
    maps = {"flip": {"u": "-u"}, "raise": {"u": "u + 1"}}
    scheme = "u[n+1,i] = u - dt*sqrt(max(m, 0)^2 + min(p, 0)^2)"
    case = on_grid(scheme, define=define, transformations=maps)
    assert decide(case, "transformation/flip").verdict == "refuted"
    assert decide(case, "transformation/raise").verdict == "proved"
