"""Modified equations of linear schemes, held against log(G)/dt for their amplification matrix G."""

import re
from operator import mul

import pytest
import sympy
from helpers import decide, on_grid
from sympy import QQ

RING, DT, DX = sympy.ring("dt dx", QQ)
RATE, DEGREE = QQ(2, 3), 5
"""Of the mode exp(RATE*x), and of the series in the steps."""
STENCILS = {  # the weights by offset, and the power of dx
    "C": ({1: QQ(1, 2), -1: QQ(-1, 2)}, 1),
    "B": ({0: 1, -1: -1}, 1),
    "F": ({1: 1, 0: -1}, 1),
    "L": ({1: 1, 0: -2, -1: 1}, 2),
    "Q": ({2: QQ(-1, 12), 1: QQ(2, 3), -1: QQ(-2, 3), -2: QQ(1, 12)}, 1),
    "M": ({0: 1}, 0),
}
ACOUSTICS = ["p_t + v_x = 0", "v_t + p_x = 0"]
SCHEMES = {  # The time derivative of each variable. P and V are p and v on the new layer.
    "upwind": (["-B(p)"], ["p_t + p_x = 0"]),
    "Lax-Wendroff": (["-C(p) + dt/2*L(p)"], ["p_t + p_x = 0"]),
    "Crank-Nicolson": (["L(p)/2 + L(P)/2 - M(p)/2 - M(P)/2"], ["p_t = p_xx - p"]),
    "a mixed term": (["-Q(p)/2 - Q(P)/2 + dt*dx*L(p)"], ["p_t + p_x = 0"]),
    "one row corrected": (["-C(v) + dt/2*L(p)", "-C(p)"], ACOUSTICS),
    "forward and backward": (["-C(v)", "-C(P)"], ACOUSTICS),
    "one row centred": (["-C(v)/2 - C(V)/2", "-F(P)"], ACOUSTICS),
    "fourth order in one row": (["-Q(v) + dt/2*L(p)", "-B(p) + dt/2*L(v)"], ACOUSTICS),
    "Lax-Wendroff for both": (["-C(v) + dt/2*L(p)", "-C(p) + dt/2*L(v)"], ACOUSTICS),
    "relaxation": (
        ["-C(v) + dt/2*L(p) + dt/2*C(v)", "-B(p) - M(V)"],
        ["p_t + v_x = 0", "v_t + p_x + v = 0"],
    ),
    "an oscillator": (["M(v) - dt/2*M(p)", "-M(p)"], ["p_t = v", "v_t = -p"]),
    "a beam": (["L(v)/2 + L(V)/2", "-L(p)"], ["p_t = v_xx", "v_t = -p_xx"]),
}


def _cut(polynomial):
    return RING({powers: c for powers, c in polynomial.items() if sum(powers) <= DEGREE})


def _times(a, b):
    columns = list(zip(*b, strict=True))
    return [[_cut(sum(map(mul, row, c))) for c in columns] for row in a]


def _series(matrix, weight):
    """The sum of weight(k)*matrix^k*dt^(k-1), from k = 1."""
    found, power = [[RING.zero for _ in row] for row in matrix], matrix
    for k in range(1, DEGREE + 2):
        for row, own in zip(found, power, strict=True):
            row[:] = [
                _cut(a + weight(k) * DT ** (k - 1) * b) for a, b in zip(row, own, strict=True)
            ]
        power = _times(power, matrix)
    return found


def _symbol(name):
    weights, power = STENCILS[name]
    moments = {k: sum(w * (j * RATE) ** k for j, w in weights.items()) for k in range(1, 9)}
    moments[0] = sum(weights.values())
    return sum(m * DX ** (k - power) / int(sympy.factorial(k)) for k, m in moments.items() if m)


def _matrix(rates, names):
    def entry(rate, name):
        def value(call):
            return f"({_symbol(call[1]).as_expr()})" if call[2] == name else "0"

        return RING(sympy.expand(sympy.sympify(re.sub(r"([A-Z])\((\w)\)", value, rate))))

    return [[entry(rate, name) for name in names] for rate in rates]


def _logarithm(rates, names):
    """G = (1 - dt*new)^-1 (1 + dt*old), so (G - 1)/dt = (1 + dt*new + ...)(old + new)."""
    old, new = _matrix(rates, names), _matrix(rates, names.upper())
    both = [[a + b for a, b in zip(*rows, strict=True)] for rows in zip(old, new, strict=True)]
    more = _times(_series(new, lambda _: 1), both)
    slope = [[a + DT * b for a, b in zip(*r, strict=True)] for r in zip(both, more, strict=True)]
    return _series(slope, lambda k: QQ((-1) ** (k + 1), k))


def _printed(error, name):
    def value(jet):
        return f"({RATE})**{len(jet[2] or '')}" if jet[1] == name else "0"

    return RING(sympy.expand(sympy.sympify(re.sub(r"\b([pv])(?:_(x+))?\b", value, error))))


def _case(rates, pde, **tables):
    names = "pv"[: len(rates)]
    operators = {
        f"{name}(f)": f"({' + '.join(f'({w})*f[n,i+({j})]' for j, w in weights.items())})/dx^{k}"
        for name, (weights, k) in STENCILS.items()
    }
    layers = {u.upper(): f"{u}[n+1,i]" for u in names}
    scheme = [f"({u.upper()} - {u})/dt = {rate}" for u, rate in zip(names, rates, strict=True)]
    return on_grid(scheme, dependent=" ".join(names), define=operators | layers, pde=pde, **tables)


@pytest.mark.parametrize("name", SCHEMES)
def test_the_printed_terms_are_the_leading_ones_of_the_logarithm(name):
    rates, pde = SCHEMES[name]
    names, errors = "pv"[: len(rates)], decide(_case(rates, pde), "limit").details["error"]
    printed = [[_printed(error, u) for u in names] for error in errors.values()]
    last = max(sum(powers) for row in printed for entry in row for powers in entry)
    for own, true in zip(printed, _logarithm(rates, names), strict=True):
        there = {powers for entry in true for powers in entry if 0 < sum(powers) <= last}
        leading = {(a, b) for a, b in there if sum(c <= a and d <= b for c, d in there) == 1}
        assert own == [RING({k: -c for k, c in entry.items() if k in leading}) for entry in true]


def test_on_steps_that_vary_a_term_that_would_need_a_correction_is_left_out():
    rates, pde = SCHEMES["one row corrected"]
    errors = decide(_case(rates, pde, uneven="t"), "limit").details["error"]
    assert errors == {"E1": "dx^2*v_xxx/6", "E2": "dt*v_xx/2 + dx^2*p_xxx/6"}
