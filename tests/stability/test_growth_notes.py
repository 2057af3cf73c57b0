"""What is said beside a verdict: whose growth it is, and where a Jordan block lies."""

import pytest
from helpers import YEE, decide, on_grid, run

from verifier.loading.cases import load_case
from verifier.stability.von_neumann import find_range

SOURCE, PARABOLIC = "u[n+1,i] = u + dt*(Dxx(u) + u)", ["2*dt <= dx^2"]
OWN, FASTER = "the growth is the equation's own", "grows faster"
ODE, PAIR, PLANE = {"dimension": 0}, {"dependent": "u w"}, {"dimension": 2}
LAPLACE = "(u[n,i+1,j] - 2*u + u[n,i-1,j])/dx^2 + (u[n,i,j+1] - 2*u + u[n,i,j-1])/dy^2"
WAVE = "u[n+1,i] - 2*u + u[n-1,i] = dt^2*Dxx(u)"
WAVE_2D = f"u[n+1,i,j] - 2*u + u[n-1,i,j] = dt^2*({LAPLACE})"
LEAPFROG = "u[n+1,i] = u[n-1,i] - 2*dt*Dx(u)"
COMPACT = "M(u[n+1,i] - u[n-1,i]) + 2*dt*Dx(u) = 0"
MASS = {"define": {"M(f)": "(f[n,i-1] + 3*f + f[n,i+1])/5"}}


def result(equations, when, tables):
    return decide(on_grid(equations, stability={"when": when}, **tables), "stability")


@pytest.mark.parametrize(
    ("equations", "when", "tables", "rest"),
    [
        (SOURCE, PARABOLIC, {}, "for dt/dx^2 <= 1/2"),
        (SOURCE, PARABOLIC, {"pde": {"E": "u_t = u_xx + u"}}, "for dt/dx^2 <= 1/2"),
        ("u[n+1,i] = u + dt*(Dxx(u) + 1000*u)", PARABOLIC, {}, "for dt/dx^2 <= 1/2"),
        ("u[n+1,i] = u + dt*(Dxx(u) + u/1000)", PARABOLIC, {}, "for dt/dx^2 <= 1/2"),
        ("u[n+1,i] = u + dt*(Dxx(u) + u*(1 - u))", PARABOLIC, {}, "for dt/dx^2 <= 1/2"),
        (
            "u[n+1,i] = u + dt*(Dxx(u) + b*u)",
            PARABOLIC,
            {"parameters": ["b"], "assume": ["b > 0"]},
            "for dt/dx^2 <= 1/2",
        ),
        ("u[n+1,i] = exp(dt)*(u + dt*Dxx(u))", PARABOLIC, {}, "for dt/dx^2 <= 1/2"),
        ("u[n+1,i] = u + dt*(Dxx(u[n+1,i]) + u)", [], {}, "for all steps"),
        ("u[n+1,i] = u - dt*(u - u[n,i-1])/dx + dt*u", ["dt <= dx"], {}, "for dt/dx <= 1"),
        (
            ["w = u + dt/2*(Dxx(u) + u)", "u[n+1,i] = u + dt*(Dxx(w) + w)"],
            ["4*dt <= dx^2"],
            PAIR,
            "for dt/dx^2 <= 1/2",
        ),
        (
            ["u[n+1,i] = u + dt*(Dxx(u) + w)", "w[n+1,i] = w + dt*(Dxx(w) + u)"],
            ["4*dt <= dx^2"],
            PAIR,
            "for dt/dx^2 <= 1/2",
        ),
        (f"{WAVE} + dt^2*u", ["dt <= dx"], {}, "for dt/dx <= 1"),
        (f"u[n+1,i,j] = u + dt*({LAPLACE} + u)", ["4*dt <= min(dx, dy)^2"], PLANE, "<= 1/2"),
        ("u[n+1] = u + dt*u", [], ODE, "for all steps"),
    ],
)
def test_growth_that_is_the_equations_own(equations, when, tables, rest):
    found = result(equations, when, tables)
    assert found.verdict == "refuted"
    assert found.details["growth"].startswith(OWN) and found.details["growth"].endswith(rest)


@pytest.mark.parametrize(
    ("equations", "when", "tables"),
    [
        (SOURCE, ["dt <= dx^2"], {}),
        (SOURCE, ["dt <= dx/10"], {}),
        (SOURCE, PARABOLIC, {"pde": {"E": "u_t = u_xx"}}),
        ("u[n+1,i] = u + dt*(a*Dxx(u) + u)", PARABOLIC, {"parameters": ["a"], "assume": ["a > 0"]}),
        ("u[n+1,i] = u + dt*(Dxx(u) - u)", PARABOLIC, {}),
        ("u[n+1,i] = u - dt*Dx(u)", ["dt <= dx^2"], {}),
        ("u[n+1,i] = u - dt*Dx(u) + dt*u", ["dt <= dx^2"], {}),
        ("u[n+1] = u[n-1] - 2*dt*u", ["dt <= 1"], ODE),
        (["u[n+1] = u + dt*w", "w[n+1] = w - dt*u"], [], ODE | PAIR),
    ],
)
def test_growth_that_is_not(equations, when, tables):
    note = result(equations, when, tables).details["growth"]
    assert FASTER in note and OWN not in note


@pytest.mark.parametrize(
    ("equations", "when"),
    [
        (SOURCE, ["1 <= 2*dt <= dx^2"]),
        ("u[n+1,i] = u - dt*Dxx(u)", PARABOLIC),
        ("u[n+1,i] = 2*u + dt*Dxx(u)", PARABOLIC),
        (f"{LEAPFROG} + 2*dt*u", ["dt <= 9*dx/10"]),
    ],
)
def test_no_other_growth_is_excused(equations, when):
    assert OWN not in result(equations, when, {}).details.get("growth", "")


def test_a_multiple_rate_is_not_taken_for_growth():
    fields = ["u[n+1,i] = u - dt*Dx(v)", "v[n+1,i] = v - dt*Dx(w)", "w[n+1,i] = w - dt*Dx(w)"]
    assert result(fields, [], {"dependent": "u v w"}).details["growth"].endswith("its equation")


def test_a_source_of_either_sign_has_both_notes():
    note = result("u[n+1,i] = u + dt*(Dxx(u) + b*u)", PARABOLIC, {"parameters": ["b"]})
    assert FASTER in note.details["growth"] and f"{OWN} at b = 1:" in note.details["growth"]


def test_a_block_at_a_usual_wave_is_found_where_the_search_is_too_large():
    found = decide(load_case("gas/acoustics-2d"), "stability").details
    assert found["multiple_root"].startswith("k_m = pi/2, k_n = pi/2")


def test_the_command_tells_the_equations_own_growth():
    found = run(on_grid(SOURCE), find_range, 0)
    assert found.range == "unstable for all steps"
    assert found.notes[0].startswith(OWN) and found.notes[0].endswith("dt/dx^2 <= 1/2")
    assert not run(on_grid("u[n+1,i] = u + dt*(u - Dx(u))"), find_range, 0).notes


@pytest.mark.parametrize(
    ("equations", "when", "tables", "where"),
    [
        (LEAPFROG, ["dt <= dx"], {}, "k = pi/2"),
        (COMPACT, ["5*dt^2 <= dx^2"], MASS, "k = 2.30052"),
        ("u[n+1,i] = u[n-1,i] - 2*dt*Dx(u - dx^2*Dxx(u)/6)", [], {}, None),
        (WAVE, ["dt <= dx"], {}, "k = pi"),
        (
            [LEAPFROG.replace("u", u) for u in "abcd"],
            ["dt <= dx"],
            {"dependent": "a b c d"},
            "k = pi/2",
        ),
        (WAVE, ["dt < dx"], {"pde": {"E": "u_t = u_x"}}, "k = 0"),
        ("u[n+1,i] - 2*u + u[n-1,i] = dt^2*Dx(Dx(u))", ["dt <= dx"], {}, "k = pi"),
        (YEE, ["dt <= dx"], {"dependent": "E H"}, "k = pi"),
        (WAVE_2D, ["dt^2/dx^2 + dt^2/dy^2 <= 1"], PLANE, "k_i = pi, k_j = pi"),
        (
            "u[n+1,i,j] = u[n-1,i,j] - dt/dx*(u[n,i+1,j] - u[n,i-1,j])"
            " - dt/dy*(u[n,i,j+1] - u[n,i,j-1])",
            ["dt/dx + dt/dy <= 1"],
            PLANE,
            "k_i = pi/2, k_j = pi/2",
        ),
        (
            "u[n+2,i] + u[n+1,i] - u - u[n-1,i] + 2*dt*Dx(u[n+1,i] + u) = 0",
            ["2*dt <= dx"],
            {},
            "k = ",
        ),
        ("I*(u[n+1,i] - u[n-1,i]) = 2*dt*Dxx(u)", ["4*dt <= dx^2"], {"complex": ["u"]}, "k = pi"),
        ("u[n+1,i] = u[n-1,i] - 2*sqrt(2)*dt*Dx(u)", ["2*dt^2 <= dx^2"], {}, "k = pi/2"),
        (
            ["u[n+1] = -u + (a - 1)*a*(a + 1)*w", "w[n+1] = -w"],
            [],
            ODE | PAIR | {"parameters": ["a"]},
            "a = ",
        ),
        (
            ["u[n+1,i] = u + dt*Dxx(u) + w - w[n,i-1]", "w[n+1,i] = w + dt*Dxx(w)"],
            PARABOLIC,
            PAIR,
            "k = pi",
        ),
        (
            "u[n+2] + (1 + a)*u[n+1] + a*u = 0",
            ["0 <= a <= 1"],
            ODE | {"parameters": ["a"]},
            "a = 1",
        ),
    ],
)
def test_a_jordan_block_is_found(equations, when, tables, where):
    if where is None:
        (note,) = run(on_grid(equations, **tables), find_range, 0).notes
        assert "at k = 1.79748" in note
    else:
        assert result(equations, when, tables).details["multiple_root"].startswith(where)


@pytest.mark.parametrize(
    ("equations", "when", "tables"),
    [
        (LEAPFROG, ["dt <= (1 - 10^-30)*dx"], {}),
        (COMPACT, ["5*dt^2 < dx^2"], MASS),
        (WAVE, ["dt < dx"], {}),
        (WAVE, ["dt < dx"], {"pde": {"E": "u_tt = u_xx"}}),
        (["u[n+1,i] = u + dt*w[n+1,i]", "w[n+1,i] = w + dt*Dxx(u)"], ["dt < dx"], PAIR),
        ("u[n+1,i] - 2*u + u[n-1,i] = a^2*dt^2*Dxx(u)", ["abs(a)*dt < dx"], {"parameters": ["a"]}),
        (
            "u[n+1,i] - 2*u + u[n-1,i] = a*(u[n,i+1] - 2*u + u[n,i-1])",
            ["0 < a < 1"],
            {"parameters": ["a"]},
        ),
        (WAVE_2D, ["dt^2/dx^2 + dt^2/dy^2 < 1"], PLANE),
        (YEE, ["dt < dx"], {"dependent": "E H"}),
        (["u[n+1,i] = u + dt*Dxx(u)", "w[n+1,i] = w + dt*Dxx(w)"], PARABOLIC, PAIR),
        (
            [f"{u}[n+1,i] = ({u}[n,i+1] + {u}[n,i-1])/2 - dt*Dx({w})" for u, w in ("uw", "wu")],
            ["dt <= dx"],
            PAIR,
        ),
        (["u[n+1] = -u", "w[n+1] = -w"], [], ODE | PAIR),
        ("u[n+2] - u[n+1] + u/4 = 0", [], ODE),
        ("u[n+1,i] - u[n-1,i] = 2*dt/dx^2*(u[n,i+1] - u[n+1,i] - u[n-1,i] + u[n,i-1])", [], {}),
    ],
)
def test_a_harmless_scheme_has_no_note(equations, when, tables):
    found = result(equations, when, tables)
    assert found.verdict == "proved" and not any("multiple_root" in key for key in found.details)


def test_what_is_not_settled_is_said():
    details = result("u[n+1] - 2*cos(dt)*u + u[n-1] = 0", [], ODE).details
    assert "not algebraic" in details["multiple_root_unsettled"] and "multiple_root" not in details
