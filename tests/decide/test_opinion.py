"""Which goals the second opinion passes without a probe."""

import pytest

from verifier.decide.cross_check import SecondOpinion
from verifier.expressions.tree import parameter
from verifier.model.premises import Premises

a, b, c = map(parameter, "abc")
PREMISES = Premises((a - b, b - c - 1))


@pytest.mark.parametrize("goal", [a + b - b - a, 3 * b - 3 * a, a + b - b - c - 1])
def test_a_combination_of_linear_equations_needs_no_probe(goal, monkeypatch):
    monkeypatch.delattr(SecondOpinion, "probes")
    assert not list(SecondOpinion(PREMISES, 0).objections(goal))


@pytest.mark.parametrize("goal", [a - b + 1, a + b - b - c, a + b, a - a + 1, a * (b - c)])
def test_any_other_goal_is_still_broken(goal):
    assert any(objection.certain for objection in SecondOpinion(PREMISES, 0).objections(goal))
