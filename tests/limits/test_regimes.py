"""A limit is about every parameter value, sign and parity, and about every solution of a system."""

import pytest
from helpers import decide, make

STEP = {"define": {"h": "x[n+1] - x"}, "assume": ["h > 0"]}
FREE = {"define": {"h": "x[n+1] - x"}}
A = STEP | {"parameters": ["a"]}
PAIR = STEP | {"dependent": ["u", "v"]}
TRIPLE = STEP | {"dependent": ["u", "v", "w"]}
GRID = {"include": ["grid"], "dependent": ["u"]}
UX = "(u[n+1] - u)/h"
HEAT = "(u[m+1,n] - u)/tau - (u[m,n+1] - 2*u + u[m,n-1])/h^2"
VERLET = ["w = v - h/2*u", "u[n+1] = u + h*w", "v[n+1] = w - h/2*u[n+1]"]
OSCILLATOR = ["u_x = v", "v_x = -u"]


def assuming(tables, *more):
    return tables | {"assume": [*tables.get("assume", []), *more]}


LIMITS = {
    "a + h at a = 0": (f"{UX} = a/(a + h)*u", "u_x = u", A, "refuted", "for a = 0"),
    "a + h where a > 0": (f"{UX} = a/(a + h)*u", "u_x = u", assuming(A, "a > 0"), "proved", ""),
    "a pivot that is 0 at a = 7/3": (
        f"{UX} = (3*a - 7)/(3*a - 7 + h)*u", "u_x = u", A, "refuted", "for a = 7/3",
    ),
    "a pivot at the edge of an assumption": (
        f"{UX} = (a - 2)/(a - 2 + h)*u", "u_x = u", assuming(A, "a >= 2"), "refuted", "for a = 2",
    ),
    "a pivot that is 0 for irrational values": (
        f"{UX} = (a^2 - 2)/(a^2 - 2 + h)*u", "u_x = u", A, "undecided", "a^2 - 2 = 0",
    ),
    "a pivot that is harmless at a = 0": (f"{UX} = u + h^2/(a + h)", "u_x = u", A, "proved", ""),
    "a pivot with two parameters": (
        f"{UX} = u + h/(a*u + b + h)", "u_x = u",
        assuming(STEP | {"parameters": ["a", "b"]}, "u > 0", "a >= 0", "b >= 0"),
        "undecided refuted", "",
    ),
    "a kink in a parameter": (
        f"{UX} = (abs(a + h) - abs(a - h) - 2*h)/h + u", "u_x = u", assuming(A, "a >= 0"),
        "refuted", "for a = 0",
    ),
    "x + h at x = 0": (f"{UX} = x/(x + h)*u", "u_x = u", STEP, "undecided", "assume x != 0"),
    "u + h at u = 0": (f"{UX} = u/(u + h)", "u_x = 1", STEP, "undecided", "assume u != 0"),
    "a harmonic mean": (
        f"{UX} = 2*u*u[n+1]/(u + u[n+1])", "u_x = u", STEP, "proved", "",
    ),
    "a pole of the differential equation": (
        f"{UX} = 2*u/(x + x[n+1])", "u_x = u/x", STEP, "proved", "",
    ),
    "a constant factor": (f"a*({UX} - u)", "u_x = u", A, "refuted", "for a = 0"),
    "the same factor on both sides": (f"a*({UX} - u)", "a*u_x = a*u", A, "proved", ""),
    "a factor that is 0 on a half-line": (
        f"(abs(x) + x)*({UX} - u)", "u_x = u", STEP, "refuted", "for -x > 0",
    ),
    "a factor that is small on a half-line": (
        f"(abs(x) + x + h)*({UX} - u)", "u_x = u", STEP, "proved", "",
    ),
    "a factor that is 0 at one point": (f"x*({UX} - u)", "u_x = u", STEP, "proved", ""),
    "a factor with solutions of its own": (
        f"(u - 1)*({UX} - u)", "u_x = u", STEP, "refuted", "has solutions",
    ),
    "an arbitrary factor": (
        f"f(x)*({UX} - u)", "u_x = u", STEP | {"functions": ["f"]}, "undecided refuted", "",
    ),
    "a factor of the differential equation": (
        f"{UX} = u", "(u - 1)*(u_x - u) = 0", STEP, "refuted", "tends to",
    ),
    "a step whose sign is that of a parameter": (
        f"{UX} = a*u", "u_x = abs(a)*u", FREE | {"parameters": ["a"], "assume": ["a*h > 0"]},
        "refuted", "tends to",
    ),
    "a step whose sign is that of the solution": (
        f"{UX} = u", "u_x = abs(u)", FREE | {"assume": ["u[n+1]*h > 0"]}, "refuted", "tends to",
    ),
    "an alternating source": (f"{UX} = (-1)^n", "u_x = 1", STEP, "refuted", "for n = 1 mod 2"),
    "a source of period four": (
        f"{UX} = (-1)^(n*(n - 1)/2)", "u_x = 1", STEP, "refuted", "for n = 2 mod 4",
    ),
    "explicit and implicit in turn": (
        f"{UX} = ((1 + (-1)^n)*u + (1 - (-1)^n)*u[n+1])/2", "u_x = u", STEP, "proved", "",
    ),
    "a power of a step hidden in an exponential": (
        f"{UX} = u + h^20*exp(a*log(h))", "u_x = u", A, "undecided", "",
    ),
    "a term that goes to zero like a logarithm": (
        f"{UX} = u + 1/log(h)", "u_x = u", STEP, "undecided", "logarithm",
    ),
    "a harmonic mean of an arbitrary function": (
        f"{UX} = 2*f(u)*f(u[n+1])/(f(u) + f(u[n+1]))", "u_x = f(u)", STEP | {"functions": ["f"]},
        "proved", "",
    ),
    "a kink on which all solutions lie at a = 0": (
        f"{UX} = a + (sqrt(({UX})^2 + h^2) - abs({UX}))/h", "u_x = a", A, "undecided", "for a = 0",
    ),
    "the same without a = 0": (
        f"{UX} = a + (sqrt(({UX})^2 + h^2) - abs({UX}))/h", "u_x = a", assuming(A, "a != 0"),
        "proved", "",
    ),
    "a kink in an arbitrary function": (
        f"{UX} = u + (sqrt(f(x)^2 + h^2) - abs(f(x)))/h", "u_x = u", STEP | {"functions": ["f"]},
        "refuted", "for f(z1) = 0",
    ),
    "a harmless kink in an arbitrary function": (
        f"{UX} = u + h*abs(f'(u[n+1]))", "u_x = u", STEP | {"functions": ["f"]}, "proved", "",
    ),
    "a step that is a product": (
        ["(u[n+1] - u)/(c*k) = (1 + k)*u", "x[n+1] - x = c*k"], "u_x = u",
        {"parameters": ["c", "k"], "assume": ["c > 0", "k > 0"]}, "proved", "as k goes to zero",
    ),
    "a product that is wrong whichever is small": (
        ["(u[n+1] - u)/(c*k) = (2 + c + k)*u", "x[n+1] - x = c*k"], "u_x = u",
        {"parameters": ["c", "k"], "assume": ["c > 0", "k > 0"]}, "refuted", "",
    ),
    "a step tied to the solution": (
        [f"{UX} = u", "h = a*u"], "u_x = u", assuming(A, "a > 0", "u > 0"), "proved", "",
    ),
    "a step tied to the new value": (
        [f"{UX} = u", "h*u[n+1] = a"], "u_x = u", assuming(A, "a > 0"), "proved", "",
    ),
    "a wrong scheme on such steps": (
        [f"{UX} = 2*u", "h = a*u"], "u_x = u", assuming(A, "a > 0", "u > 0"), "refuted", "E1",
    ),
    "a time step from the solution": (
        [HEAT + " + tau/h*u", "tau = h^2*u^2"], "u_t = u_xx", GRID, "undecided", "",
    ),
    "Stoermer-Verlet": (VERLET, [*OSCILLATOR, "w = v"], TRIPLE, "proved", ""),
    "Stoermer-Verlet, last row first": (VERLET[::-1], [*OSCILLATOR, "w = v"], TRIPLE, "proved", ""),
    "Stoermer-Verlet with a wrong kick": (
        [*VERLET[:2], "v[n+1] = w - h*u[n+1]"], [*OSCILLATOR, "w = v"], TRIPLE, "refuted", "E3",
    ),
    "a system that needs differentiating": (
        [f"{UX} = v", "(u[n+1] - 2*u + u[n-1])/h^2 = -u", "h = h[n-1]"], OSCILLATOR, PAIR,
        "proved", "",
    ),
    "a system with a missing equation": (
        [f"{UX} = v", "(u[n+2] - u[n+1])/h[n+1] = v[n+1]"], OSCILLATOR, PAIR,
        "undecided refuted", "",
    ),
    "heat in flux form": (
        ["q = (u[m,n+1] - u)/h", "u[m+1,n] = u + tau/h*(q - q[m,n-1])"], ["u_t = u_xx", "q = u_x"],
        GRID | {"dependent": ["u", "q"]}, "proved", "",
    ),
    "MacCormack": (
        ["s = u - tau/h*(u[m,n+1]^2 - u^2)/2", "2*u[m+1,n] = u + s - tau/h*(s^2 - s[m,n-1]^2)/2"],
        ["u_t + u*u_x = 0", "s = u"], GRID | {"dependent": ["u", "s"]}, "proved", "",
    ),
    "Lax-Friedrichs with a stage": (
        ["s = (u[m,n+1] + u[m,n-1])/2", "u[m+1,n] = s - tau/h*(u[m,n+1] - u[m,n-1])/2"],
        ["u_t + u_x = 0", "s = u"], GRID | {"dependent": ["u", "s"]}, "refuted", "h^2/tau -> 0",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", LIMITS)
def test_limit(name):
    equations, pde, tables, verdicts, said = LIMITS[name]
    result = decide(make(equations, pde=pde, **tables), "limit")
    assert result.verdict in verdicts.split(), result.reason
    assert said in result.reason
    assert "internal error" not in result.reason


@pytest.mark.parametrize(
    ("scheme", "pde", "x", "verdict"),
    [
        (f"{UX} = (1 + x)*u", "u_x = u", "d^2*n", "refuted"),
        (f"{UX} = (1 + x)*u", "u_x = (1 + x)*u", "d^2*n", "proved"),
        (f"{UX} = (1 + x)*u", "u_x = u", "d^3*n^2 + d*n*d", "undecided"),
        (f"{UX} = u + (x - n*h)/h", "u_x = u", "d*n + d/2", "refuted"),
        (f"{UX} = u + (x - n*h)/h", "u_x = u + 1/2", "d*n + d/2", "proved"),
        (f"{UX} = u*abs(x)", "u_x = u*x", "exp(d*n)", "proved"),
        (f"{UX} = u*abs(x)", "u_x = u*x", "sinh(d*n)", "refuted"),
        (f"{UX} = (-1)^n", "u_x = 1", "d*n", "refuted"),
        (f"{UX} = u", "u_x = u", "d*(3*n/2 + (-1)^n/4)", "proved"),
        ("(u[n+1] - 2*u + u[n-1])/h^2 = u", "u_xx = u", "d*(3*n/2 + (-1)^n/4)", "refuted"),
    ],
)
def test_limit_on_a_stated_lattice(scheme, pde, x, verdict):
    case = make(scheme, pde=pde, lattices={"L": {"steps": ["d"], "x": x}}, **STEP)
    assert decide(case, "limit/L").verdict == verdict


COMPACT = (
    "(u[m+1,n] - u)/tau + (d2[m+1,n] - d2)/(12*tau) = (d2[m+1,n] + d2)/(2*h^2)",
    GRID | {"define": {"d2": "u[m,n+1] - 2*u + u[m,n-1]"}},
)


@pytest.mark.parametrize(
    ("extra", "order", "verdict"),
    [
        ("tau*h*u", {"m": 2, "n": 4}, "refuted"),
        ("tau*h*u", {"m": 2, "n": 2}, "proved"),
        ("tau*h*u", {"m": 2, "n": 1}, "refuted"),
        ("tau*h*u", {"n": 4}, "proved"),
        ("tau*h^2*u", {"m": 2, "n": 4}, "proved"),
    ],
)
def test_mixed_terms_count_in_an_order(extra, order, verdict):
    case = make(f"{COMPACT[0]} + {extra}", pde="u_t = u_xx", limit={"order": order}, **COMPACT[1])
    assert decide(case, "order").verdict == verdict


@pytest.mark.parametrize(
    ("source", "tables", "order", "verdict", "exceptions"),
    [
        ("a*u[n+1] + (1 - a)*u", A, 1, "proved", ["a = 1/2"]),
        ("a*u[n+1] + (1 - a)*u", assuming(A, "0 <= a <= 1"), 1, "proved", ["a = 1/2"]),
        ("a*u[n+1] + (1 - a)*u", assuming(A, "a > 1"), 1, "proved", None),
        ("a*u[n+1] + (1 - a)*u", A, 2, "refuted", None),
        ("(u + u[n+1])/2 + h*(a^2 - 2)", A, 1, "proved", ["a^2 - 2 = 0"]),
        ("(u + u[n+1])/2 + h*(exp(a*u) - exp(u))", A, 1, "proved", ["a = 1"]),
        ("(u + u[n+1])/2 + h*(abs(a) - a)", A, 1, "proved", ["a = 0", "a > 0"]),
        ("(u + u[n+1])/2 + h^2/(a + h)", assuming(A, "a >= 0"), 2, "refuted", None),
        ("(u + u[n+1])/2 + h*(1 - (-1)^n)", STEP, 2, "refuted", None),
        ("(u + u[n+1])/2 + h*(1 - (-1)^n)", STEP, 1, "proved", None),
    ],
)
def test_an_order_is_about_all_parameters(source, tables, order, verdict, exceptions):
    case = make(f"{UX} = {source}", pde="u_x = u", limit={"order": {"n": order}}, **tables)
    result = decide(case, "order")
    assert (result.verdict, result.details.get("except")) == (verdict, exceptions), result.reason


def test_an_error_term_that_is_only_sampled_proves_no_order():
    scheme = f"{UX} = (u + u[n+1])/2 + h*(atan(tan(a/1000)) - a/1000)*u"
    case = make(scheme, pde="u_x = u", limit={"order": {"n": 2}}, **A)
    assert decide(case, "order").verdict == "refuted"


@pytest.mark.parametrize(
    ("pde", "generator", "verdict"),
    [
        (["u*v_x = 0", "u_x = 0"], "d_u", "refuted"),
        (["u*u_x = 0"], "d_u", "proved"),
        (["u*u_x = 0"], "x*d_u", "refuted"),
        (["u_x = v^2*t", "u_t = x", "v_t = 0"], "d_t + x*d_u", "proved"),
        (["u_x = v^2*t", "u_t = x", "v_t = 0"], "d_v", "refuted"),
        (["u_x = v^3*t", "u_t = 2*x", "v_t = 0"], "d_t + 2*x*d_u", "proved"),
        (["u = 0", "v^2 + u_x = 0"], "d_v", "undecided"),
        (["u_x = abs(u_x)"], "x*d_u", "undecided"),
        (["u_x = t", "u_t = 0"], "d_u", "undecided"),
        (["u_t^2 + u_x^2 = 1"], "x*d_t - t*d_x", "proved"),
        (["u_t^2 + u_x^2 = 1"], "x*d_x", "refuted"),
    ],
)
def test_a_pde_symmetry_is_about_its_solutions(pde, generator, verdict):
    plane = {"indices": ["m", "n"], "independent": ["x", "t"], "dependent": ["u", "v"]}
    assert decide(make(pde=pde, generators={"V": generator}, **plane), "pde/V").verdict == verdict


@pytest.mark.parametrize(
    ("pde", "generator", "assume", "verdicts"),
    [
        ("u_x = abs(u)", "exp(x)*d_u", ["u[n+1] > 0"], "proved"),
        ("u_x = abs(u)", "exp(x)*d_u", ["u[n+1] < 1"], "refuted"),
        ("u_x = abs(a)*u", "exp(a*x)*d_u", ["0 < h < a"], "proved undecided"),
        ("u_x = abs(a)*u", "exp(a*x)*d_u", ["0 < h < a^2"], "refuted"),
        ("u_xx = abs(u_x)", "exp(x)*d_u", ["u[n+1] > u", "h > 0"], "undecided"),
        ("u_xx = abs(u_x)", "exp(x)*d_u", ["u[n+1] < u", "h > 0"], "refuted"),
        ("u_xx = 0", "x^2*u*d_u", ["u >= 0", "u <= 0"], "undecided"),
        ("u_xx = 0", "x^2*u*d_u", ["u >= 0"], "refuted"),
    ],
)
def test_a_pde_symmetry_keeps_the_assumptions(pde, generator, assume, verdicts):
    tables = FREE | {"assume": assume, "parameters": ["a"], "generators": {"V": generator}}
    assert decide(make(f"{UX} = u", pde=pde, **tables), "pde/V").verdict in verdicts.split()
