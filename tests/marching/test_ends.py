"""Textbook schemes on a bounded interval. The figures come from marchers written for each."""

import pytest

import verifier

GRID = {"t": {"index": "n"}, "x": {"index": "i"}}
UPWIND = "(u[n+1,i] - u)/dt + (u - u[n,i-1])/dx = 0"
UNIT = {"range": ["x=0..1", "t=0..0.1"], "intervals": 10, "steps": 20}
WAVE = UNIT | {"exact": "sin(x - t)", "range": ["x=0..2*pi", "t=0..0.5"]}


def scheme(equations, dependent="u", grid=GRID, **more):
    return verifier.Scheme(equations, dependent=list(dependent), grid=grid, **more)


def ordinary(equations, dependent="u"):
    return scheme(equations, dependent, {"t": {"index": "n", "step": "h"}})


def test_the_outflow_node_is_computed():
    run = scheme(UPWIND).run(initial="x^2", ends="0", **UNIT)
    assert run.values["u"][-2:] == pytest.approx([0.6495, 0.8195], abs=1e-4)


def test_a_stage_takes_its_ends_or_a_note_asks_for_them():
    heun = scheme(
        ["p = u + dt*L(u)", "u[n+1,i] = (u + p + dt*L(p))/2"],
        "up",
        define={"L(f)": "(f[n,i+1] - 2*f + f[n,i-1])/dx^2"},
    )
    setting = UNIT | {"exact": "exp(-pi^2*t)*sin(pi*x)", "steps": 40}
    assert heun.run(ends=["u = 0", "p = 0"], **setting).error == pytest.approx(0.003065, rel=1e-3)
    assert "give --ends for p too" in heun.run(ends="0", **setting).notes[0]


def test_a_one_sided_implicit_scheme_is_given_its_inflow():
    equation = "(u[n+1,i] - u)/dt + (3*u[n+1,i] - 4*u[n+1,i-1] + u[n+1,i-2])/(2*dx) = 0"
    assert scheme(equation).run(**WAVE).error == pytest.approx(0.065215, rel=1e-4)


def test_an_implicit_system_is_given_a_value_at_each_end():
    box = "A[n+1,i+1] + A[n+1,i] - A[n,i+1] - A = dt/dx*(B[n+1,i+1] - B[n+1,i] + B[n,i+1] - B)"
    system = scheme([box.replace("A", a).replace("B", b) for a, b in ("uv", "vu")], "uv")
    exact = dict.fromkeys("uv", "sin(x + t)")
    assert system.run(exact=exact, range=["x=0..1", "t=0..2"], intervals=20, steps=20).error < 2e-3


def test_newton_converges_as_an_unknown_tends_to_zero():
    midpoint = ordinary(["k = 1 - (u + h/2*k)^2", "u[n+1] = u + h*k"], "uk")
    assert midpoint.run(exact="tanh(t)", range="t=0..20").error < 1e-12
    run = ordinary("(u[n+1] - u)/h = 1 - exp(u[n+1])").run(initial="1", range="t=0..40")
    assert not run.reason and abs(run.values["u"]) < 1e-12


def test_notes_say_where_values_lie_and_what_is_left_out():
    verlet = ordinary(["v[n+1/2] = v[n-1/2] - h*q", "q[n+1] = q + h*v[n+1/2]"], "qv")
    run = verlet.run(exact=["q = cos(t)", "v = -sin(t)"], range="t=0..1")
    assert run.notes == ("the values of v lie at t - 1/2 step",)
    flux = scheme(["(u[n+1,i] - u)/dt = (q - q[n,i-1])/dx", "q = (u[n,i+1] - u)/dx"], "uq")
    assert "leave out q" in flux.run(exact=["u = x", "q = 1"], **UNIT).notes[-1]


def test_an_exact_solution_without_a_value_gives_no_error():
    run = scheme(UPWIND).run(initial="1", ends="1", **WAVE | {"exact": "sqrt(0.3 - t)"})
    assert run.error is None and "exact solution has no value" in run.reason


def test_a_periodic_poisson_equation_is_singular():
    poisson = scheme(["(u[n+1,i] - u)/dt = p", "(p[n,i+1] - 2*p + p[n,i-1])/dx^2 = u"], "up")
    assert "singular" in poisson.run(periodic=True, **WAVE).reason


def test_time_need_not_be_the_first_index():
    turned = scheme("(u[i,n+1] - u)/dt + (u - u[i-1,n])/dx = 0", grid=dict(reversed(GRID.items())))
    usual = scheme("(u[n+1,i] - u)/dt + (u - u[n,i-1])/dx = 0")
    assert turned.run(**WAVE).values["u"].tolist() == usual.run(**WAVE).values["u"].tolist()


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ({"range": ["x=0...1", "t=0..1"]}, "write it as"),
        ({"range": {"x": 1, "t": (0, 1)}}, "write it as"),
        ({"ends": "0", "periodic": True}, "has no ends"),
    ],
)
def test_a_setting_that_could_be_misread(setting, said):
    with pytest.raises(verifier.InputError, match=said):
        scheme(UPWIND).run(**WAVE | setting)
