"""The short form of the amplification factors has the roots of the polynomial."""

import cmath
import re
from random import Random

import numpy as np
import pytest
from helpers import CASES, catalogue_case, on_grid, run

from verifier.lattice.reading import lattice_of
from verifier.stability.short_factors import short_factors
from verifier.stability.von_neumann import StabilityQuestion


def _polynomial(session):
    time = lattice_of(session.case).time
    return StabilityQuestion(session.interior, time, ()).analysis.polynomial_text


def _value(formula, values):
    """By Python's own arithmetic."""
    known = {"I": 1j, "sin": cmath.sin, "cos": cmath.cos, "sqrt": cmath.sqrt, "abs": abs}
    return eval(formula.replace("^", "**"), {"__builtins__": {}}, known | values)


def _short(equation, **tables):
    case = on_grid(equation, **tables)
    return short_factors(case, run(case, _polynomial)).breakdown()


def test_the_heat_equation_as_a_book_writes_it():
    assert _short("(u[n+1,i] - u)/dt = Dxx(u)") == "g = 1 - 4*r*sin(k/2)^2, with r = dt/dx^2"


def test_the_ratio_of_the_file_comes_first():
    tables = {"parameters": ["nu"], "define": {"mu": "2*nu*dt/dx^2"}}
    found = _short("(u[n+1,i] - u)/dt = nu*Dxx(u)", **tables)
    assert found == "g = 1 - 2*mu*sin(k/2)^2, with mu = 2*dt*nu/dx^2"


def test_a_new_ratio_takes_no_name_of_the_file():
    found = _short("(u[n+1,i] - u)/dt = r*Dxx(u)", parameters=["r"])
    assert found == "g = 1 - 4*s*sin(k/2)^2, with s = dt*r/dx^2"


def test_the_roots_are_those_of_the_polynomial():
    random, count = Random(0), 0
    for case in (own for own in map(catalogue_case, CASES) if "stability" in own.written):
        polynomial = run(case, _polynomial)
        short, root = short_factors(case, polynomial), "rate" if case.space.continuous else "g"
        names = set(re.findall(r"\b[a-zA-Z]\w*\b(?!\()", polynomial)) - {"I"}
        values = {name: random.uniform(0.5, 1.5) for name in sorted(names)}
        ratios = {name: _value(formula, values) for name, formula in short.ratios.items()}
        left, right = short.equation.split(" = ")
        quotients = [
            _value(f"{left} - ({right})", values | ratios | {root: z})
            / _value(polynomial, values | {root: z})
            for z in (0.3 + 2j, -1.7, 4j)
        ]
        assert np.allclose(quotients, quotients[0]), case.name
        count += len(short.equation) < len(polynomial)
    assert count > 30


@pytest.mark.parametrize("name", ["I", "a"])
def test_what_cannot_be_shortened_stays(name):
    polynomial = "g - 1 + " + " + ".join(f"cos({k}*k)" for k in range(1, 2 if name == "I" else 500))
    case = on_grid("u[n+1,i] = u", parameters=[name])
    assert short_factors(case, polynomial).equation == f"{polynomial} = 0"
