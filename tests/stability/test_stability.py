import json

import pytest
from helpers import YEE, decide, make, on_grid, run

import verifier
from verifier.cli.main import main
from verifier.errors import InputError
from verifier.stability import analysis, schur_cohn
from verifier.stability.von_neumann import find_range

HEAT = "u[n+1,i] = u + dt*Dxx(u)"
UPWIND = "u[n+1,i] = u - a*dt/dx*(u - u[n,i-1])"
CENTRED = "u[n+1,i] = u - a*dt*Dx(u)"
AIRY = "u[n+1,i] = u[n-1,i] - 2*dt*Dx(Dxx(u))"
RK4 = "u[n+1,i] = u + L(u + L(u + L(u + L(u)/4)/3)/2)"
A = {"parameters": ["a"]}
LAPLACE_3D = " + ".join(
    f"(u[n,{ahead}] - 2*u + u[n,{ahead.replace('+', '-')}])/d{x}^2"
    for x, ahead in zip("xyz", ("i+1,j,l", "i,j+1,l", "i,j,l+1"), strict=True)
)
WAVE_3D = f"(u[n+1,i,j,l] - 2*u + u[n-1,i,j,l])/dt^2 = {LAPLACE_3D}"
FRIEDRICHS_2D = (
    "u[n+1,i,j] = (u[n,i+1,j] + u[n,i-1,j] + u[n,i,j+1] + u[n,i,j-1])/4"
    " - dt/dx*a*(u[n,i+1,j] - u[n,i-1,j])/2 - dt/dy*b*(u[n,i,j+1] - u[n,i,j-1])/2"
)
PLANE = {"dimension": 2, "parameters": ["a", "b"]}
GAS = {"dependent": "h u", "parameters": ["g"], "assume": ["g > 0", "h > 0"]}
SHALLOW = [
    "h[n+1,i] = (h[n,i+1] + h[n,i-1])/2 - dt*Dx(h*u)",
    "u[n+1,i] = (u[n,i+1] + u[n,i-1])/2 - dt*Dx(u^2/2 + g*h)",
]


def both(equations, when, **tables):
    case = on_grid(equations, stability={"when": when, "sharp": True}, **tables)
    return f"{decide(case, 'stability').verdict} {decide(case, 'stability/sharp').verdict}"


@pytest.mark.parametrize(
    ("equations", "when", "tables", "verdicts"),
    [
        (HEAT, ["dt <= dx^2/2"], {}, "proved proved"),
        (HEAT, ["dt < dx^2/2"], {}, "proved refuted"),
        (HEAT, ["dt <= (1/2 + 10^-30)*dx^2"], {}, "refuted proved"),
        (HEAT, ["dt <= dx/2"], {}, "refuted refuted"),
        (HEAT, ["dt <= dx^2", "dt >= dx^2"], {}, "refuted refuted"),
        (HEAT, ["2*dt <= dx^2", "2*dt >= dx^2"], {}, "proved refuted"),
        (HEAT, ["dt < 0"], {}, "undecided refuted"),
        (UPWIND, ["0 <= a*dt <= dx"], A, "proved proved"),
        (UPWIND, ["0 < a*dt <= dx"], A, "proved refuted"),
        (UPWIND, ["a*dt <= dx"], A, "refuted proved"),
        (UPWIND, ["a*dt <= dx"], A | {"assume": ["a > 0"]}, "proved proved"),
        (CENTRED, ["a^2 <= 0"], A, "proved proved"),
        (CENTRED, ["a > 0"], A, "refuted refuted"),
        (AIRY, ["dt <= 2*sqrt(3)/9*dx^3"], {}, "proved proved"),
        (AIRY, ["dt < 2*sqrt(3)/9*dx^3"], {}, "proved refuted"),
        (AIRY, ["dt <= 0.384901*dx^3"], {}, "refuted proved"),
        (AIRY, ["dt <= 0.3849*dx^3"], {}, "proved refuted"),
        (RK4, ["dt <= sqrt(8)*dx"], {"define": {"L(f)": "-dt*Dx(f)"}}, "proved proved"),
        ("u[n+1,i] = u[n-1,i] - 2*a*dt*Dx(u)", ["dt <= dx/abs(a)"], A, "proved proved"),
        (YEE, ["dt <= dx"], {"dependent": "E H"}, "proved proved"),
        (SHALLOW, ["(abs(u) + sqrt(g*h))*dt <= dx"], GAS, "proved proved"),
        (SHALLOW, ["sqrt(g*h)*dt <= dx"], GAS, "refuted proved"),
        (
            "I*(u[n+1,i] - u[n-1,i]) = 2*dt*Dxx(u)",
            ["4*dt <= dx^2"],
            {"complex": ["u"]},
            "proved proved",
        ),
        ("I*(u[n+1,i] - u) = dt*Dxx(u)", [], {"complex": ["u"]}, "refuted proved"),
        (WAVE_3D, ["dt <= 1/sqrt(1/dx^2 + 1/dy^2 + 1/dz^2)"], {"dimension": 3}, "proved proved"),
        (WAVE_3D, ["dt <= min(dx, dy, dz)"], {"dimension": 3}, "refuted proved"),
        (FRIEDRICHS_2D, ["(a/dx)^2 + (b/dy)^2 <= 1/(2*dt^2)"], PLANE, "proved proved"),
        (FRIEDRICHS_2D, ["(a/dx)^2 + (b/dy)^2 <= 0.500001/dt^2"], PLANE, "refuted proved"),
        ("u[n+1] = u + a*dt*u", ["-2 <= a*dt <= 0"], A | {"dimension": 0}, "proved proved"),
        ("a*(u[n+1,i] - u) = a*dt*Dxx(u)", ["2*dt <= dx^2"], A, "undecided proved"),
    ],
)
def test_a_range_and_its_sharpness(equations, when, tables, verdicts):
    assert both(equations, when, **tables) == verdicts


def test_a_stage_takes_the_constant_state():
    stages = [
        "w = u - dt/dx*(u[n,i+1]^2 - u^2)/2",
        "u[n+1,i] = (u + w)/2 - dt/dx*(w^2 - w[n,i-1]^2)/4",
    ]
    assert both(stages, ["abs(u)*dt <= dx"], dependent="u w") == "proved proved"


def test_irrational_weights():
    stages = [
        "w = u + c/2*dt*Dxx(u + w)",
        "u[n+1,i] = (w - (1 - c)^2*u)/(c*(2 - c)) + (1 - c)/(2 - c)*dt*Dxx(u[n+1,i])",
    ]
    assert both(stages, [], dependent="u w", define={"c": "2 - sqrt(2)"}) == "proved proved"


def test_coefficients_are_frozen_at_one_point():
    flux = {"F": "q(x[n,i+1/2])*(u[n,i+1] - u)/dx"}
    table = {"when": ["0 <= 2*q(x)*dt <= dx^2"], "sharp": True}
    case = on_grid(
        "u[n+1,i] = u + dt*(F - F[n,i-1])/dx", functions=["q"], define=flux, stability=table
    )
    result = decide(case, "stability")
    assert (result.verdict, result.details["simplified"]) == (
        "proved",
        ["with frozen coefficients"],
    )
    assert decide(case, "stability/sharp").verdict == "proved"


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("u[n+1,i] = u - dt/dx*max(u - u[n,i-1], u[n,i+1] - u)", "no derivative"),
        ("u[n+1,i] = u - dt*(u - u[n,i-1])^2/(u[n,i+1] - u)", "no derivative"),
        ("u[n+1,i] = u + dt*(exp(x[n,i+1]) - exp(x))*Dx(u)", "freezing"),
        ("u[n,i+1] = 2*u", "does not give one layer"),
        ("u[n+1,i] = (-1)^i*u[n,i+1]", "not algebraic"),
    ],
)
def test_what_cannot_be_analysed_is_undecided(equation, cause):
    result = decide(on_grid(equation, stability={}), "stability")
    assert result.verdict == "undecided" and cause in result.reason


def test_time_may_be_another_index():
    case = on_grid("u[n,i+1] = (u + u[n+1,i])/2", stability={"along": "i"})
    assert decide(case, "stability").verdict == "proved"


def test_the_witness_has_steps_wave_number_and_factor():
    point = decide(on_grid(HEAT, stability={}), "stability").witness.point
    r, k = (float(eval(point[name])) for name in ("dt", "k"))
    assert point["dx"] == "1" and abs(k) == pytest.approx(3.14159, abs=1e-4)
    assert float(point["g"]) == pytest.approx(1 - 4 * r) and r > 0.5


def test_a_multiple_root_is_noted_only_where_there_is_one():
    def noted(when):
        case = on_grid("u[n+1,i] = u[n-1,i] - 2*dt*Dx(u)", stability={"when": [when]})
        return decide(case, "stability").details.get("multiple_root")

    assert noted("dt <= dx").startswith("k = pi/2") and noted("dt < dx") is None


def test_the_second_opinion_catches_a_false_proof(monkeypatch):
    monkeypatch.setattr("verifier.stability.root_conditions.schur_cohn_conditions", lambda *_: [])
    case = on_grid(HEAT, stability={"when": ["dt <= 0.5001*dx^2"]})
    assert decide(case, "stability").reason == analysis.DISAGREEMENT


def test_the_second_opinion_catches_a_false_refutation(monkeypatch):
    def turned(*args):
        return [-margin for margin in schur_cohn.schur_cohn_conditions(*args)]

    monkeypatch.setattr("verifier.stability.root_conditions.schur_cohn_conditions", turned)
    case = on_grid("u[n+1,i] = u[n-1,i] - 2*dt*Dx(u)", stability={"when": ["dt <= dx"]})
    assert decide(case, "stability").reason == analysis.DISAGREEMENT


@pytest.mark.parametrize(
    ("equations", "tables", "wanted"),
    [
        (HEAT, {}, "dt/dx^2 <= 1/2"),
        (FRIEDRICHS_2D, PLANE, "a^2*dt^2/dx^2 + b^2*dt^2/dy^2 <= 1/2"),
        (UPWIND, A, "0 <= a*dt/dx <= 1"),
        (AIRY, {}, "dt/dx^3 <= 2*sqrt(3)/9"),
        (CENTRED, A, "unstable for all steps, except where a = 0"),
        ("u[n+1,i] = u[n-1,i] + 2*dt*Dxx(u)", {}, "unstable for all steps"),
        ("u[n+1,i] = u + dt*Dxx(u[n+1,i])", {}, "stable for all steps"),
        ("u[n+1,i] = u - a*dt/dx*(u[n+1,i] - u[n+1,i-1])", A, "a*dt/dx <= -1, or 0 <= a*dt/dx"),
        (f"{CENTRED} + dt*Dxx(u)", A, "dt/dx^2 <= 1/2 and a^2*dt <= 2"),
        (RK4, {"define": {"L(f)": "dt*Dxx(f)"}}, "dt/dx^2 <= 0.696323390851"),
    ],
)
def test_the_range_in_words(equations, tables, wanted):
    found = run(on_grid(equations, **tables), find_range, 0)
    assert (set(found.range.split(" and ")), found.exact) == (set(wanted.split(" and ")), True)


def test_a_moving_lattice_is_analysed_at_rest():
    notes = verifier.load("burgers/moving-explicit").stability().notes
    assert notes == ("on a uniform lattice at rest", "linearised about a constant state with v = 0")


def test_steps_that_are_parameters_keep_their_names():
    lattice = ["x[n+1] = x + k", "u[n+1] = u - k*u"]
    assert run(make(lattice, parameters=["k"], assume=["k > 0"]), find_range, 0).range == "k <= 2"


def test_the_command(capsys):
    assert main(["stability", "wave/leapfrog", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["range"], found["exact"], found["wave_numbers"]) == ("tau/h <= 1", True, ["k"])
    assert main(["stability", "advection/minmod"]) == 3
    assert main(["stability", "wave/leapfrog", "--along", "q"]) == 2


def test_the_tables_are_not_inherited():
    claims = make(include=["advection/upwind"]).claims
    assert "limit" in claims and not {"stability", "stability/sharp", "conserved/mass"} & set(
        claims
    )


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"wen": []}, "did you mean 'when'"),
        ({"along": "x"}, "not an index"),
        ({"sharp": 1}, "true"),
    ],
)
def test_bad_tables(table, said):
    with pytest.raises(InputError, match=said):
        on_grid(HEAT, stability=table)


POSITIVE_X = {"assume": ["x > 0"]}
VARYING = "dx*u[n+1,i] = (dx - x*dt)*u + x*dt*u[n,i-1]"
STAGED = {"dimension": 0, "dependent": "u w"}


@pytest.mark.parametrize(
    ("equations", "when", "tables", "verdicts"),
    [
        (
            "u[n+1,i] = u - a(x)*dt*Dx(u)",
            ["abs(a(x))*dt <= dx"],
            {"functions": ["a"]},
            "refuted proved",
        ),
        ("u[n+1,i] = u - dt/x*u", ["dt <= 2*x"], POSITIVE_X, "proved proved"),
        ("u[n+1,i] = u - dt/x*u", ["dt <= 2*x"], {"assume": ["x[n,i+1] > 0"]}, "proved proved"),
        ("u[n+1,i] = u - dt/x*u", ["dt <= 2*x + dx"], POSITIVE_X, "refuted proved"),
        ("x*u[n+1,i] = (x - dt)*u", ["dt <= 2*x"], POSITIVE_X, "proved proved"),
        (VARYING, ["0 <= x*dt <= dx"], {}, "proved proved"),
        ("u[n+1,i] = u - dt*x[n,i+1/2]*u", ["0 <= x*dt <= 2"], {}, "proved proved"),
        (
            "u[n+1,i] = u - dt*q(x + dx/2)*u",
            ["0 <= q(x)*dt <= 2"],
            {"functions": ["q"]},
            "proved proved",
        ),
        ("x*u[n+1,i] = (x - dx)*u", [], POSITIVE_X, "undecided undecided"),
        ("u[n+1,i] = (1 + x[n,i+1]^2 - x^2)*u", [], {}, "undecided undecided"),
        (["w = u + (w - w^3)/2", "u[n+1] = 2*w - u"], ["u >= 1/2"], STAGED, "undecided undecided"),
        (["u[n+1] = u*w", "w[n+1] = u"], ["u >= 1/2"], STAGED, "refuted undecided"),
        (["u[n+1] = u + w^2", "w = (u + u[n+1])/2"], ["u <= 0"], STAGED, "undecided undecided"),
        (["w = u^2", "u[n+1] = w + 3/16"], ["4*w <= 1"], STAGED, "proved undecided"),
        (
            ["u[n+1] = (7/2 - dt)*u", "(dt - 1)*(dt - 3) = 0"],
            [],
            {"dimension": 0},
            "undecided undecided",
        ),
        (
            "u[n+1] = u + a*dt*u[n+1]",
            ["a*dt*(a*dt - 2) >= 0"],
            A | {"dimension": 0},
            "proved proved",
        ),
        ("u[n+1] = u + a*dt*u[n+1]", ["0 < a*dt < 2"], A | {"dimension": 0}, "refuted refuted"),
        ([HEAT, "dt = a*dx^2"], ["a <= 1/2"], A, "proved proved"),
        ("u[n+1,i] - u = a*dt*Dxx(u + u[n+1,i])/2", ["a >= 0"], A, "proved proved"),
        ("u[n+1,i] - u = a*dt*Dxx(u[n+1,i])", ["a >= 0"], A, "proved proved"),
    ],
)
def test_what_is_analysed_is_the_scheme_that_was_stated(equations, when, tables, verdicts):
    assert both(equations, when, **tables) == verdicts


def test_a_step_beside_a_position_stays_in_the_range():
    assert run(on_grid(VARYING), find_range, 0).range == "0 <= x*dt/dx <= 1"


def test_a_restricted_state_is_stated():
    case = on_grid(["w = 2*u", "u[n+1,i] = u - dt*w*Dx(u)"], stability={}, dependent="u w")
    notes = decide(case, "stability").details["simplified"]
    assert notes == ["linearised about a constant state with w = 2*u"]


def test_a_tied_step_keeps_its_sign():
    scheme = ["(u[m+1,n] - u)/tau = (u[m,n+1] - 2*u + u[m,n-1])/h^2", "tau = a*h^2"]
    case = make(scheme, include=["grid"], dependent=["u"], stability={"when": ["a <= 1/2"]}, **A)
    assert decide(case, "stability").verdict == "proved"


def test_a_step_may_occur_in_when_alone():
    case = make(["u[n+1] = u + a*u"], stability={"when": ["-2 <= a", "a <= x[n+1] - x"]}, **A)
    assert decide(case, "stability").verdict == "refuted"


def test_a_range_says_nothing_twice():
    found = run(on_grid("u[n+1] = (1 + abs(a))*u", dimension=0, **A), find_range, 0)
    assert found.range == "unstable for all steps, except where a = 0"


@pytest.mark.parametrize(("bound", "verdict"), [("dx^2/pi", "proved"), ("pi*dx^2/6", "refuted")])
def test_a_bound_may_hold_pi(bound, verdict):
    case = on_grid(HEAT, stability={"when": [f"dt <= {bound}"]})
    assert decide(case, "stability").verdict == verdict


@pytest.mark.parametrize("size", ["10^(-100)", "(10^400 + 7)"])
def test_numbers_too_long_for_the_second_opinion_are_no_internal_error(size):
    bound = {"when": [f"{size}*dt <= dx^2/2"], "sharp": True}
    case = on_grid([f"u[n+1,i] = u + {size}*dt*Dxx(u)"], stability=bound)
    assert "too many digits" in decide(case, "stability/sharp").reason
