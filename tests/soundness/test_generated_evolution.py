"""Generated schemes, whose stability and conservation are held against NumPy and fractions."""

from fractions import Fraction
from random import Random

import numpy as np
from helpers import decide, on_grid
from hypothesis import given
from hypothesis import strategies as st

WAVES = np.linspace(-np.pi, np.pi, 241)
SYMBOLS = {
    "f[n,i+1] - 2*f + f[n,i-1]": 2 * np.cos(WAVES) - 2,
    "f[n,i+1] - f[n,i-1]": 2j * np.sin(WAVES),
    "f - f[n,i-1]": 1 - np.exp(-1j * WAVES),
    "f[n,i+1] - f": np.exp(1j * WAVES) - 1,
    "f": np.ones_like(WAVES),
}
QUARTERS = st.integers(-4, 4).map(lambda k: Fraction(k, 4))
TERMS = st.tuples(QUARTERS, st.integers(0, 2), st.sampled_from(list(SYMBOLS)), st.integers(-1, 1))
ENDS = st.lists(st.integers(-8, 8), min_size=2, max_size=2).map(sorted)


def _largest_factor(terms, oldest, r):
    """Of u[n+1] = u[n+oldest] + the terms. The layers n+1, n and n-1 give g^2, g and 1."""
    rows = np.zeros((3, len(WAVES)), complex)
    rows[0], rows[1 - oldest] = 1, -1
    for weight, power, operator, layer in terms:
        rows[1 - layer] -= float(weight) * r**power * SYMBOLS[operator]
    a, b, c = rows[:, abs(rows[0]) > 1e-9]
    root = np.sqrt(b * b - 4 * a * c)
    return (np.maximum(abs(b + root), abs(b - root)) / abs(2 * a)).max(initial=0)


@given(st.lists(TERMS, min_size=1, max_size=3), st.sampled_from([0, -1]), ENDS)
def test_stability_agrees_with_numpy(terms, oldest, ends):
    names = {operator: f"D{k}" for k, operator in enumerate(SYMBOLS)}
    right = " + ".join(f"({w})*r^{p}*{names[op]}(u[n+({k}),i])" for w, p, op, k in terms)
    low, high = (k / 4 for k in ends)
    case = on_grid(
        f"u[n+1,i] = u[n+({oldest}),i] + {right}",
        parameters=["r"],
        define={f"{name}(f)": operator for operator, name in names.items()},
        stability={"when": [f"{low} <= r <= {high}"], "sharp": True},
    )
    stable, sharp = decide(case, "stability"), decide(case, "stability/sharp")
    assert "internal" not in stable.reason + sharp.reason
    if stable.verdict == "proved":
        assert all(_largest_factor(terms, oldest, r) < 1 + 1e-6 for r in np.linspace(low, high, 9))
    if stable.verdict == "refuted":
        r = float(Fraction(stable.witness.point.get("r", low)))
        assert low <= r <= high and _largest_factor(terms, oldest, r) > 1
    if sharp.verdict == "proved":
        outside = (r for k in (0.3, 1.1) for r in (low - k, high + k))
        assert all(_largest_factor(terms, oldest, r) > 1 for r in outside)
    if sharp.verdict == "refuted":
        r = float(Fraction(sharp.witness.point["r"]))
        assert not low <= r <= high and _largest_factor(terms, oldest, r) < 1 + 1e-6


FORMS = {
    "{a}*{b}": lambda a, b: a * b,
    "{a}": lambda a, b: a,
    "abs({a} - {b})": lambda a, b: abs(a - b),
    "max({a}, {b})": max,
    "{a}/(1 + {b}^2)": lambda a, b: a / (1 + b * b),
    "sign({a})*{b}": lambda a, b: ((a > 0) - (a < 0)) * b,
}
PLACES = st.integers(-1, 1)
PIECES = st.tuples(st.sampled_from(list(FORMS)), PLACES, PLACES)


def _written(piece, by=0):
    form, a, b = piece
    return form.format(a=f"u[n,i+({a + by})]", b=f"u[n,i+({b + by})]")


def _total(piece, state):
    form, a, b = piece
    size = len(state)
    return sum(FORMS[form](state[(i + a) % size], state[(i + b) % size]) for i in range(size))


@given(PIECES, PIECES, st.booleans(), st.booleans())
def test_conservation_agrees_with_periodic_totals(gained, lost, in_flux_form, implicit):
    taken = _written(gained, -1) if in_flux_form else _written(lost)
    smoothing = "Dxx(u[n+1,i])" if implicit else "Dxx(u)"
    case = on_grid(
        f"u[n+1,i] = u + dt*({smoothing} + {_written(gained)} - ({taken}))", conserved={"N": "u"}
    )
    random = Random(0)
    states = [[Fraction(random.randint(-9, 9), 4) for _ in range(7)] for _ in range(30)]
    conserves = in_flux_form or all(_total(gained, u) == _total(lost, u) for u in states)
    verdict = decide(case, "conserved/N").verdict
    assert verdict in (("proved", "undecided") if conserves else ("refuted", "undecided"))
    assert verdict == "proved" or not in_flux_form
