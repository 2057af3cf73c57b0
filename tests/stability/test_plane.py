"""Stability in two dimensions, where the decomposition is too large, each with a near miss."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from flint import fmpq_mpoly_ctx
from helpers import decide, on_grid, run
from hypothesis import given, settings
from hypothesis import strategies as st

from verifier import effort
from verifier.errors import Undecided
from verifier.stability import analysis
from verifier.stability.radical_signs import Test as SignTest
from verifier.stability.region_shape import is_empty, is_solid
from verifier.stability.root_conditions import RootProblem
from verifier.stability.von_neumann import find_range

OPERATORS = {
    "Dx(f)": "(f[n,i+1,j] - f[n,i-1,j])/(2*dx)",
    "Dy(f)": "(f[n,i,j+1] - f[n,i,j-1])/(2*dy)",
    "Dxx(f)": "(f[n,i+1,j] - 2*f + f[n,i-1,j])/dx^2",
    "Dyy(f)": "(f[n,i,j+1] - 2*f + f[n,i,j-1])/dy^2",
    "A(f)": "a*Dx(f) + b*Dy(f)",
    "L(f)": "nu*(Dxx(f) + Dyy(f))",
    "U(f)": "-dt*(a*(f - f[n,i-1,j])/dx + b*(f - f[n,i,j-1])/dy)",
    "C(f)": "dt*(L(f) - A(f))",
    "v": "u[n+1,i,j]",
}
POSITIVE = ["a > 0", "b > 0", "nu > 0"]
FTCS = "v = u + C(u)"
LAX_WENDROFF = "v = u - dt*A(u) + dt^2/2*(a^2*Dxx(u) + 2*a*b*Dx(Dy(u)) + b^2*Dyy(u))"
RK3 = "v = u + C(u + C(u + C(u)/3)/2)"
RK4 = "v = u + U(u + U(u + U(u + U(u)/4)/3)/2)"
DIFFUSION, ADVECTION = "2*nu*dt*(1/dx^2 + 1/dy^2) <= {}", "(a^2 + b^2)*dt <= 2*nu*{}"


def case(equation, when=(), assume=POSITIVE):
    stability = {"when": list(when), "sharp": True}
    tables = {"parameters": ["a", "b", "nu"], "assume": assume, "stability": stability}
    return on_grid(equation, dimension=2, define=OPERATORS, **tables)


@pytest.mark.parametrize(
    ("equation", "when", "right", "missed"),
    [
        (FTCS, [DIFFUSION, ADVECTION.format(1)], "1", "1.001"),
        (FTCS, [DIFFUSION.format(1), ADVECTION], "1", "1.001"),
        ("v = u - dt*A(u) + dt*L(v)", [ADVECTION], "1", "1.001"),
        (LAX_WENDROFF, ["8*(a*dt/dx)^2 <= {}", "8*(b*dt/dy)^2 <= 1"], "1", "1.001"),
        (RK4, ["a*dt/dx + b*dt/dy <= {}"], "1.39", "1.394"),
        (RK3, ["a*dt/dx + b*dt/dy <= {}", DIFFUSION.format("1/2")], "1", "2.4"),
    ],
)
def test_a_bound_is_proved_and_its_near_miss_is_not(monkeypatch, equation, when, right, missed):
    good, bad = (case(equation, [own.format(k) for own in when]) for k in (right, missed))
    assert decide(good, "stability").verdict == "proved"
    # Drawn points would cover for a false certificate, and the decomposition is slow to give up.
    monkeypatch.setattr(analysis, "claimed_points", lambda *_: ())
    monkeypatch.setattr(effort, "MOST_CERTIFICATE_SIGNS", 150)
    monkeypatch.setattr(effort, "MOST_RESULTANT_DEGREE", 40)
    result = decide(bad, "stability")
    assert result.verdict != "proved" and "internal" not in result.reason


def test_an_implicit_step_needs_no_bound():
    assert decide(case("v = u + C(v)", assume=["nu > 0"]), "stability").verdict == "proved"


def test_the_bound_of_hindmarsh_gresho_and_griffiths_is_sharp():
    when = [DIFFUSION.format(1), ADVECTION.format(1)]
    assert decide(case(FTCS, when, ["nu > 0"]), "stability/sharp").verdict == "proved"
    narrower = case(FTCS, [DIFFUSION.format("0.99"), when[1]], ["nu > 0"])
    assert decide(narrower, "stability/sharp").verdict != "proved"
    found = run(case(FTCS, assume=["nu > 0"]), find_range, 0)
    assert found.range == "a^2*dt/nu + b^2*dt/nu <= 2 and dt*nu/dx^2 + dt*nu/dy^2 <= 1/2"


@pytest.mark.parametrize(("bound", "claim"), [("0.354", "stability"), ("0.35", "stability/sharp")])
def test_single_points_refute_where_the_decomposition_is_too_large(bound, claim):
    when = [f"a*dt/dx <= {bound}", f"b*dt/dy <= {bound}"]
    assert decide(case(LAX_WENDROFF, when), claim).verdict == "refuted"


def test_without_a_proof_the_range_is_sampled_and_says_so():
    with pytest.raises(Undecided, match=r"without proof, that at a = 1, .* for dt <= 0\.354$"):
        run(case(LAX_WENDROFF), find_range, 0)


CROSS = [(1, 0), (-1, 0), (0, 1), (0, -1)]
WEIGHTS = st.lists(st.integers(-1, 4).map(lambda k: Fraction(k, 8)), min_size=4, max_size=4)


@settings(max_examples=8)
@given(WEIGHTS, WEIGHTS)
def test_drawn_stencils_agree_with_numpy(explicit, implicit):
    def written(weights, n):
        values = (f"u[{n},i+{i},j+{j}]".replace("+-", "-") for i, j in CROSS)
        return " + ".join(f"({w})*({z} - u[{n},i,j])" for w, z in zip(weights, values, strict=True))

    def symbol(weights, k):
        turns = np.exp(1j * k @ np.array(CROSS).T) - 1
        return turns @ np.array(weights, dtype=float)

    equation = f"v = u + {written(explicit, 'n')} + {written(implicit, 'n+1')}"
    verdict = decide(case(equation), "stability").verdict
    k = np.array(list(product(np.linspace(-np.pi, np.pi, 241), repeat=2)))
    excess = (abs(1 + symbol(explicit, k)) - abs(1 - symbol(implicit, k))).max()
    assert verdict != ("proved" if excess > 1e-12 else "refuted")


X, Y = fmpq_mpoly_ctx.get(("v", 2), "lex").gens()


def region(*polys):
    tests = tuple(SignTest(poly, frozenset({0, 1})) for poly in polys)
    return RootProblem((0, 1), frozenset({0}), (), (), (), (), (tests,))


def test_a_region_with_a_thin_part_is_not_solid():
    assert is_solid(region(1 - X * Y**2, 2 - X)) and is_solid(region(Y, 1 - X))
    assert not is_solid(region(X - 1, 1 - X))
    assert not is_solid(region((1 - X) * (X - 2) ** 2))
    assert not is_solid(region(-X * Y**2))


def test_signs_alone_empty_a_region_only_without_its_edge():
    assert is_empty(lambda sign: sign((1 - X) * X) >= 0 > sign(1 - X), {0})
    assert not is_empty(lambda sign: sign((1 - X) * Y**2) >= 0 > sign(1 - X), {0})
