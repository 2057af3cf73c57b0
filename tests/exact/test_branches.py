"""Splitting the solutions of a system, and reducing on the parts."""

import pytest

from verifier.errors import Contradiction
from verifier.exact.branches import Branch
from verifier.exact.linear_stage import eliminate_linear
from verifier.exact.zero_test import unproved_branches
from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.functions import COS, EXP, SIN
from verifier.expressions.tree import HALF, index, number, variable
from verifier.model.premises import Premises

u, v, w = (variable(name, (0,), ("n",)) for name in "uvw")


def _root(*equations, positive=()):
    premises = Premises().plus(equations, [Condition(expr, POSITIVE) for expr in positive])
    return Branch.root(premises, eliminate_linear(premises))


def _proves(branch, expr):
    return not list(unproved_branches(branch, expr))


def test_each_factor_is_a_component():
    leaves = list(_root((u - 1) * (u - v) ** 2).leaves())
    found = {(leaf.remainder(u - 1).is_zero, leaf.about.repeated) for leaf in leaves}
    assert found == {(True, False), (False, True)}


def test_a_pivot_that_may_vanish_leaves_a_stratum():
    equation = u * v - w * (u + v)
    assert any(leaf.about.strata for leaf in _root(equation).leaves(with_strata=True))
    safe = _root(equation, positive=[u, v])
    assert list(safe.leaves(with_strata=True)) == [safe]


def test_a_factor_is_cancelled_only_if_it_cannot_vanish():
    assert not _proves(_root(u * (v - w)), v - w)
    assert _proves(_root(u * (v - w), positive=[u]), v - w)


@pytest.mark.parametrize("equation", [u**2 + 1, EXP(u), 2 * index("n") - 1])
def test_an_equation_without_a_solution_is_a_contradiction(equation):
    with pytest.raises(Contradiction):
        _root(equation)


REFINED = {
    "exponential": (lambda z: EXP(z), EXP(u / 2) + EXP(v / 2)),
    "angle": (lambda z: COS(z), SIN(u / 2) + SIN(v / 2)),
    "root": (lambda z: z**HALF, u ** (number(1) / 4) + v ** (number(1) / 4)),
}


@pytest.mark.parametrize("name", REFINED)
def test_an_implicit_equation_still_reduces_rightly_after_a_refinement(name):
    function, finer = REFINED[name]
    equation = function(u) + u**3 - function(v) - v**3 - 1
    (leaf,) = _root(equation, positive=[u, v]).leaves()
    assert leaf.remainder(equation).is_zero
    assert not leaf.remainder(finer).is_zero
    assert leaf.remainder(finer * equation).is_zero


def test_a_proof_leaves_the_branch_as_it_was():
    root = _root(u - EXP(v))
    before = dict(root.field.ring.atoms)
    assert _proves(root, u - EXP(v / 2) ** 2)
    assert root.field.ring.atoms == before
