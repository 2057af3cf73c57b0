import pytest
from helpers import decide, make, on_grid
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from verifier.exact.linear_inequalities import CONSTANT, contradict, inequality

KEYS = [CONSTANT, ((0, 1),), ((1, 1),), ((2, 1),)]
ROWS = st.tuples(st.lists(st.integers(-3, 3), min_size=4, max_size=4), st.booleans())


@given(st.lists(ROWS, min_size=1, max_size=5))
def test_a_contradiction_is_what_a_linear_program_finds(rows):
    left = [[*(-w for w in weights[1:]), is_strict] for weights, is_strict in rows]
    bounds = [(None, None)] * 3 + [(None, 1)]
    widest = linprog([0, 0, 0, -1], left, [weights[0] for weights, _ in rows], bounds=bounds)
    is_empty = not widest.success or -widest.fun < 1e-9
    own = (inequality(dict(zip(KEYS, weights, strict=True)), strict) for weights, strict in rows)
    assert contradict(own) == is_empty


@pytest.mark.parametrize(("least", "verdict"), [("min", "proved"), ("max", "refuted")])
def test_the_two_forms_of_minmod_agree(least, verdict):
    define = {"a": "u - u[n-1]", "b": "u[n+1] - u"}
    same = f"(sign(a) + sign(b))/2*{least}(abs(a), abs(b)) = max(0, min(a, b)) + min(0, max(a, b))"
    assert (
        decide(make(define=define, identities={"same": same}), "identity/same").verdict == verdict
    )


@pytest.mark.parametrize(("right", "verdict"), [("-1", "proved"), ("-1/2", "refuted")])
def test_a_standing_shock_is_taken_switch_by_switch(right, verdict):
    flux = {"F": "max(max(u, 0)^2, min(u[n,i+1], 0)^2)/2"}
    shock = {"S": {"u": f"1 if i <= 0 else {right}"}}
    case = on_grid("u[n+1,i] = u - dt/dx*(F - F[n,i-1])", define=flux, solutions=shock)
    assert decide(case, "solution/S").verdict == verdict


@pytest.mark.parametrize(("factor", "verdict"), [("lam", "proved"), ("conj(lam)", "refuted")])
def test_a_whole_power_of_a_complex_factor(factor, verdict):
    tables = {"complex": ["u", "lam"], "parameters": ["lam"]}
    power = {"S": {"u": f"(1 + dt*{factor})^n"}}
    case = on_grid("u[n+1] = u + dt*lam*u", 0, solutions=power, **tables)
    assert decide(case, "solution/S").verdict == verdict


@pytest.mark.parametrize(
    ("same", "verdict"),
    [
        ("max(a, max(b, c)) = max(max(a, b), c)", "proved"),
        ("max(0, min(a - b, b - c, c - a)) = 0", "proved"),
        ("max(0, min(a - b, b - c, c - a + 1/10^9)) = 0", "refuted"),
    ],
)
def test_a_side_without_an_interior_is_left_to_the_other(same, verdict):
    case = make(parameters=["a", "b", "c"], identities={"same": same})
    assert decide(case, "identity/same").verdict == verdict
