"""A constant state on a uniform lattice must not answer another question than the one asked."""

import pytest
from helpers import decide, make, on_grid, run

from verifier.errors import Undecided
from verifier.stability.von_neumann import find_range

ONE_SIDED = {
    "Dp(f)": "(f[n,i+1] - f)/dx",
    "Dm(f)": "(f - f[n,i-1])/dx",
    "Dt(f)": "(f[n+1,i] - f)/dt",
}
IN_PLANE = {
    "Px(f)": "(f[n,i+1,j] - f)/dx",
    "Mx(f)": "(f - f[n,i-1,j])/dx",
    "Py(f)": "(f[n,i,j+1] - f)/dy",
    "My(f)": "(f - f[n,i,j-1])/dy",
    "Dt(f)": "(f[n+1,i,j] - f)/dt",
}
PLANE, ODE, PAIR = {"dimension": 2}, {"dimension": 0}, {"dependent": "u w"}
HEAT, PARABOLIC, COURANT = "Dt(u) = Dxx(u)", ["2*dt <= dx^2"], ["abs(u)*dt <= dx"]
MEAN = "(u[n,i+1] + u[n,i-1])/2"
BURGERS = f"u[n+1,i] = {MEAN} - dt*Dx(u^2/2)"
UNDIVIDED = "u[n+1,i] = u + r*(F(u[n,i+1] - u) - F(u - u[n,i-1]))"
BDF2 = "(1 + 2*w)/(1 + w)*u[n+1] - (1 + w)*u + w^2/(1 + w)*u[n-1] = 0"
RATIO = ODE | {"define": {"w": "dt/dt[n-1]"}}
STORED = ODE | {"dependent": "u k", "define": {"w": "dt/k"}}
UNEVEN = "Dt(u) = 2*(Dp(u) - (u - u[n,i-1])/dx[n,i-1])/(dx + dx[n,i-1])"
SLOPE, COUPLING, DIFFERENCES = "slope of the solution", "coupling along", "differences of"
MOVES = "does not solve"


def stated(equations, when, tables):
    own = {0: {}, 1: ONE_SIDED, 2: IN_PLANE}[tables.get("dimension", 1)]
    tables = tables | {"define": own | tables.get("define", {})}
    return on_grid(equations, stability={"when": when, "sharp": True}, **tables)


def with_flux(formula):
    return {"parameters": ["r"], "define": {"F(s)": formula}}


LOST_FROM_SCHEME = [
    ("Dt(u) = Dm(Dp(u)^3)", [], {}, COUPLING),
    ("Dt(u) = Dm(abs(Dp(u))*Dp(u))", [], {}, COUPLING),
    ("Dt(u) = Dm(Dp(u)^3) - u", ["dt <= 1"], {}, COUPLING),
    ("Dt(u) = Dm(Dp(u)^3) + Dxx(u)", PARABOLIC, {}, SLOPE),
    ("Dt(u) = Dm(Dp(u)^3)/10^11 + Dxx(u)", PARABOLIC, {}, SLOPE),
    ("Dt(u) = Dm(Dp(u)^3) - Dm(u)", ["dt <= dx"], {}, SLOPE),
    ("Dt(u) = Dm(Dp(u) + max(Dp(u) - 50, 0))", PARABOLIC, {}, SLOPE),
    ("Dt(u) = Dm(exp(Dp(u)))", PARABOLIC, {}, SLOPE),
    ("Dt(u) = Dm(Dp(u)/(1 + Dp(u)^2))", PARABOLIC, {}, SLOPE),
    ("Dt(u) = Dm(f(Dp(u)^2)*Dp(u))", ["0 <= 2*f(0)*dt <= dx^2"], {"functions": ["f"]}, SLOPE),
    ("Dt(u) = Dxx(u)*(1 + Dt(u)^2)", PARABOLIC, {}, SLOPE),
    ("Dt(u) = Dxx(u) + Dxx(u)^3", PARABOLIC, {}, SLOPE),
    (f"u[n+1,i] = {MEAN} - dt*Dx(u)^2/2", [], {}, SLOPE),
    (["w = Dp(u)", "Dt(u) = Dm(w^3)"], [], PAIR, COUPLING),
    (["w = Dp(u)", "Dt(u) = Dxx(u) + Dm(w^3)"], PARABOLIC, PAIR, SLOPE),
    (["w = 1 + Dp(u)^2", "Dt(u) = Dm(w*Dp(u))"], PARABOLIC, PAIR, SLOPE),
    (["w[n+1,i] = Dp(u[n+1,i])", "Dt(u) = Dm(w + w^3)"], PARABOLIC, PAIR, SLOPE),
    (["w[n+1,i] = Dp(u)^2", "Dt(u) = Dm((1 + w)*Dp(u))"], PARABOLIC, PAIR, SLOPE),
    (["Dt(u) = Dxx(u)", "Dt(w) = Dm((1 + Dp(u)^2)*Dp(w))"], PARABOLIC, PAIR, SLOPE),
    ("u[n+1,i] - 2*u + u[n-1,i] = dt^2*Dm(Dp(u) + Dp(u)^3)", ["dt <= dx"], {}, SLOPE),
    ("Dt(u) = Mx(Px(u)) + My(Py(u)^3)", PARABOLIC, PLANE, COUPLING),
    ("Dt(u) = Mx((1 + Py(u)^2)*Px(u)) + My(Py(u))", ["4*dt <= min(dx, dy)^2"], PLANE, SLOPE),
    (UNDIVIDED, [], with_flux("s^3"), COUPLING),
    (UNDIVIDED, ["0 <= r <= 1/2"], with_flux("s + s^3"), SLOPE),
    (BDF2, [], RATIO | {"uneven": "t"}, "ratio of time steps"),
    (BDF2, ["dt <= 3", "dt[n-1] >= 1"], RATIO | {"uneven": "t"}, "ratio of time steps"),
    (["k[n+1] = dt", BDF2], [], STORED | {"uneven": "t"}, "ratio of time steps"),
    (HEAT, PARABOLIC, {"assume": ["2*dt <= dx^2*(1 + Dp(u)^2)"]}, DIFFERENCES),
    (UNEVEN, PARABOLIC, {"uneven": "x", "assume": ["dx <= 9*dx[n,i-1]"]}, "neighbouring steps"),
    ("u[n+1] = exp(I*dt*u*conj(u))*u", [], ODE | {"complex": ["u"]}, MOVES),
    (
        [
            "u[n+1] = cos(u^2 + w^2)*u - sin(u^2 + w^2)*w",
            "w[n+1] = sin(u^2 + w^2)*u + cos(u^2 + w^2)*w",
        ],
        [],
        ODE | PAIR,
        MOVES,
    ),
    ("u[n+1] = u + dt*u*(1 - u)", ["u >= 2", "dt*u <= 1"], ODE, MOVES),
    ("u[n+1] = u + dt*(1 + u^2)", [], ODE, MOVES),
    ("Dt(u) = Dxx(u) - u^3", ["4*dt <= dx^2"], {}, MOVES),
    (f"{BURGERS} + dt", COURANT, {}, MOVES),
    (["w = u + dt", f"u[n+1,i] = {MEAN} + dt - dt*Dx(w^2/2)"], ["abs(w)*dt <= dx"], PAIR, MOVES),
    (["w = u - dt*u", "u[n+1,i] = w - dt*Dx(w^2)"], ["dt <= 1"], PAIR, MOVES),
]
LOST_FROM_WHEN = [
    ("u[n+1] = t[n+1]/t*u", ["t[n+1]/t <= 3"], ODE, "neighbouring positions"),
    (
        "u[n+1,i] = x[n,i+1]/x*u",
        ["x[n,i+1] <= 3*x"],
        {"assume": ["x > 0"]},
        "neighbouring positions",
    ),
    ("Dt(u) = Dm(Dp(u)^3)", ["Dp(u)^2*dt <= 100*dx^2"], {}, DIFFERENCES),
    (HEAT, ["2*dt <= dx^2*(1 + Dp(u)^2)"], {}, DIFFERENCES),
    (BURGERS, ["abs(u)*dt <= dx*u[n,i+1]/u"], {}, DIFFERENCES),
    (BURGERS, ["abs(2*u - u[n,i+1])*dt <= dx"], {}, DIFFERENCES),
    (BURGERS, ["abs(u)*dt <= dx + abs(u[n+1,i] - u)"], {}, DIFFERENCES),
    (["w = Dp(u)", "Dt(u) = Dm(w)"], ["2*dt <= dx^2*(1 + w^2)"], PAIR, DIFFERENCES),
    (BDF2, ["w <= 3"], RATIO | {"uneven": "t"}, "neighbouring steps"),
    (UNEVEN, ["2*dt <= max(dx, dx[n,i-1])^2"], {"uneven": "x"}, "neighbouring steps"),
    (UNEVEN, ["8*dt <= (x[n,i+1] - x[n,i-1])^2"], {"uneven": "x"}, "neighbouring steps"),
]


@pytest.mark.parametrize(("equations", "when", "tables", "why"), LOST_FROM_SCHEME + LOST_FROM_WHEN)
def test_another_question_is_not_answered(equations, when, tables, why):
    case = stated(equations, when, tables)
    result = decide(case, "stability")
    assert result.verdict == "undecided" and why in result.reason
    if why != MOVES:
        assert decide(case, "stability/sharp").verdict == "undecided"


@pytest.mark.parametrize(("equations", "when", "tables", "why"), LOST_FROM_SCHEME)
def test_nor_does_the_command_answer_it(equations, when, tables, why):
    with pytest.raises(Undecided, match=why):
        run(stated(equations, when, tables), find_range, 0)


@pytest.mark.parametrize(
    ("equations", "when", "tables"),
    [
        (BURGERS, COURANT, {}),
        (BURGERS, ["max(abs(u), abs(u[n,i+1]))*dt <= dx"], {}),
        (BURGERS, [f"abs({MEAN})*dt <= dx"], {}),
        (
            f"u[n+1,i] = {MEAN} - r*u*(u[n,i+1] - u[n,i-1])/2",
            ["abs(r*u) <= 1"],
            {"parameters": ["r"]},
        ),
        ("Dt(u) = Dxx(u) - Dx(u)^2/2", PARABOLIC, {}),
        (["w = Dx(u)", "Dt(u) = Dxx(u) - w^2/2"], PARABOLIC, PAIR),
        ("Dt(u) = Dxx(u^3)", ["6*u^2*dt <= dx^2"], {}),
        ("Dt(u) = Dm(f((u + u[n,i+1])/2)*Dp(u))", ["0 <= 2*f(u)*dt <= dx^2"], {"functions": ["f"]}),
        ("Dt(u) = Dxx(u) + dx^2*Dm(Dp(u)^3)", PARABOLIC, {}),
        ("Dt(u) = Dxx(u) + sin(x) + 1", PARABOLIC, {}),
        ("Dt(u) = Dxx(u) - Dx(u)^2/2 + 1", PARABOLIC, {}),
        (HEAT, PARABOLIC, {"assume": ["u[n,i+1] >= u"]}),
        (HEAT, ["2*dt <= dx*dx[n,i-1]"], {}),
        (UNEVEN, PARABOLIC, {"uneven": "tx"}),
        (BDF2, ["w <= 3"], RATIO),
        (["k[n+1] = dt", BDF2], ["w <= 3"], STORED),
        ("Dt(u) = Dm(x[n,i+1/2]*Dp(u))/x", PARABOLIC, {"assume": ["x > 0"]}),
        (["u[n+1,i] = w - dt*Dx(u^2)", "w[n+1,i] = u"], COURANT, PAIR),
        (["u[n+1,i] = u[n-1,i] + 2*dt*w", "w[n+1,i] = -Dx(u[n+1,i]^2/2)"], COURANT, PAIR),
        ([BURGERS, "Dt(w) = u"], COURANT, PAIR),
        ([f"{BURGERS} + dt*w", "Dt(w) = -w"], [*COURANT, "dt <= 2"], PAIR),
    ],
)
def test_an_ordinary_question_is(equations, when, tables):
    case = stated(equations, when, tables)
    assert [decide(case, c).verdict for c in ("stability", "stability/sharp")] == ["proved"] * 2


@pytest.mark.parametrize(
    ("equations", "when", "tables"),
    [
        ("Dt(u) = Dm(Dp(u)^3) + Dxx(u)", ["dt*(1 + Dp(u)^2) <= dx^2"], {}),
        (UNEVEN, ["dt <= dx*dx[n,i-1]"], {"uneven": "x"}),
    ],
)
def test_growth_on_the_uniform_lattice_still_refutes(equations, when, tables):
    assert decide(stated(equations, when, tables), "stability").verdict == "refuted"


@pytest.mark.parametrize(
    ("lattice", "verdict"),
    [([], "undecided"), (["h = h[n-1]"], "proved"), (["h[n+1] = h[n-1]"], "undecided")],
)
def test_lattice_equations_may_fix_the_ratio(lattice, verdict):
    define = {"h": "x[n+1] - x", "w": "h/h[n-1]"}
    case = make([BDF2, *lattice], define=define, assume=["h > 0"], stability={"when": ["w <= 3"]})
    assert decide(case, "stability").verdict == verdict


def test_a_bound_on_the_motion_of_the_lattice_is_not_proved_at_rest():
    when = ["tau <= hp^2/2 + sigma^2"]
    case = make(include=["heat/explicit"], stability={"when": when})
    assert "motion of the lattice" in decide(case, "stability").reason


@pytest.mark.parametrize(
    ("equation", "when", "verdict", "note"),
    [
        ("u[n+1] = u + dt*u*(1 - u)", ["u >= 1/2", "dt <= 3"], "refuted", "with u = 1"),
        ("u[n+1] = u + dt*u*(1 - u)", ["dt <= 1"], "refuted", "with u = 0"),
        ("u[n+1] = u + dt*u*(1 - u)", ["1/2 <= u <= 3/2", "dt <= 1"], "proved", "that solve"),
        ("u[n+1] = u - dt*u^3", ["3*u^2*dt <= 2"], "proved", "that solve"),
        ("u[n+1] - 2*u + u[n-1] = -dt^2*sin(u)", ["dt <= 3"], "refuted", "with u = 0"),
    ],
)
def test_equilibria_decide_and_are_named(equation, when, verdict, note):
    result = decide(stated(equation, when, ODE), "stability")
    assert result.verdict == verdict and note in result.details["simplified"][-1]


def test_states_that_move_do_not_make_a_bound_sharp():
    case = stated("u[n+1] = u - dt*u^3", ["3*u^2*dt <= 2"], ODE)
    assert MOVES in decide(case, "stability/sharp").reason
