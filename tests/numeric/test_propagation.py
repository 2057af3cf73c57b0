"""The solver behind the second opinion."""

from fractions import Fraction
from random import Random

import pytest
from flint import fmpq

from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.functions import EXP, SIN
from verifier.expressions.tree import index, number, parameter
from verifier.numeric.points import Guesses, Point, SolutionSet
from verifier.numeric.probes import Probe
from verifier.numeric.propagation import System, complete, continues
from verifier.numeric.random_values import Style

a, b, c = map(parameter, "abc")
n = index("n")
SOLVABLE = {
    "affine": ([a * b - c, a + b - 5], []),
    "transcendental": ([EXP(a) + a**3 - SIN(b) - 7], []),
    "coupled": ([a**2 + b**2 - 7, a * b - 1], []),
    "chained": ([a**2 - 2, b - EXP(a), c**3 + c - b], []),
    "narrow": ([a - b], [a - 1000, number(1000001) / 1000 - b]),
}


def _found(equations, positive=()):
    system = System(equations, [Condition(expr, POSITIVE) for expr in positive])
    probes = [Probe(str(k), None) for k in range(8)]
    return [p for k, p in enumerate(probes) if complete(p, system, Random(k), special=k % 2 == 0)]


@pytest.mark.parametrize("name", SOLVABLE)
def test_a_probe_solves_its_system_to_any_precision(name):
    equations, positive = SOLVABLE[name]
    found = _found(equations, positive)
    assert len(found) >= 4
    for at in (probe.at(2000) for probe in found):
        assert all(abs(at(equation)) * 2**1500 < 1 for equation in equations)
        assert all(at(expr) > 0 for expr in positive)


@pytest.mark.parametrize("equations", [[a**2 + 1], [a - b, a - b - 1], [2 * n - 1]])
def test_no_probe_is_found_where_there_is_no_solution(equations):
    assert not _found(equations)


def test_relaxation_finds_and_certifies_a_point_of_coupled_equations():
    equations = [a**2 + b**2 + c**2 - 5, a * b * c - SIN(a + b) / 4]
    probe = Probe("", None)
    assert continues(probe, System(equations, []), Random(0), certify=True)
    assert all(abs(probe.at(1000)(equation)) * 2**700 < 1 for equation in equations)
    assert not continues(Probe("", None), System([a**2 + b**2 + 1], []), Random(0))


def test_a_new_guess_reaches_every_value_that_depends_on_it():
    point = Point(SolutionSet({c: a + 1}, [], []), Style.GENERIC, Random(0), {b: Fraction(5)})
    point.unknowns = {a: None}
    trial = Guesses(point, 64)
    assert [trial({a: fmpq(k)})(b**2 * c + a) for k in (0, 1, 2)] == [25, 51, 77]
