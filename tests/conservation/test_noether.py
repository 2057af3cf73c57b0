"""Lagrangians: their Euler equations, their variational symmetries and Noether's laws."""

import json

import numpy as np
import pytest
from helpers import catalogue_case, decide, on_grid, verdicts

import verifier
from verifier.api.python_cases import case_from_python
from verifier.cli.main import main
from verifier.errors import InputError

KINETIC = "(y[n+1] - y)^2/(2*dt)"
SPRING = "(y[n+1] - 2*y + y[n-1])/dt^2 = -y"
TODA = {
    "indices": ["n"],
    "continuous": ["t"],
    "dependent": ["u"],
    "define": {"a": "exp(u - u[n+1])"},
}


def particle(formula, generator=None, equations=(), uneven="", dependent="y", **keys):
    tables = {"generators": {"V": generator}} if generator else {}
    action = {"L": formula, "symmetries": ["V"] * bool(generator), **keys}
    return on_grid(
        equations,
        0,
        dependent,
        uneven,
        parameters=["g"],
        functions=["f"],
        lagrangian=action,
        **tables,
    )


@pytest.mark.parametrize(
    ("equations", "verdict", "broken"),
    [
        (SPRING, "proved", None),
        (SPRING.replace("-y", "y"), "refuted", "other"),
        ("y = 0", "refuted", "this"),
        (["y[n+1] = y + dt*p[n+1]", "p[n+1] = p - dt*y"], "proved", None),
    ],
)
def test_a_scheme_is_held_against_the_euler_equations(equations, verdict, broken):
    dependent = "y p" if isinstance(equations, list) else "y"
    result = decide(
        particle(f"{KINETIC} - dt*y^2/2", None, equations, dependent=dependent), "lagrangian"
    )
    assert (result.verdict, result.details.get("broken")) == (verdict, broken)


@pytest.mark.parametrize("uneven", ["", "t"])
@pytest.mark.parametrize(("generator", "term"), [("d_y", "-g*t"), ("t*d_y", "y - g*t^2/2")])
def test_a_divergence_may_grow_with_time(uneven, generator, term):
    case = particle(f"{KINETIC} - dt*g*(y + y[n+1])/2", generator, uneven=uneven)
    assert decide(case, "variational/V").details["divergence"] == {"n": term}
    assert verdicts(case, "noether/V") == "proved"


@pytest.mark.parametrize(
    ("formula", "generator", "keys", "expected"),
    [
        (
            f"{KINETIC} - dt*y^2/2",
            "y*d_y",
            {},
            "refuted refuted",
        ),  # A difference on solutions only.
        (f"{KINETIC} - dt*y^2/2", "d_t", {}, "proved refuted"),
        (f"{KINETIC} - dt*y^2/2", "d_t", {"uneven": "t", "vary": ["t", "y"]}, "proved proved"),
        (KINETIC, "t^2*d_t + t*y*d_y", {}, "refuted refuted"),  # It does not keep equal steps.
        (KINETIC, "t^2*d_t + t*y*d_y", {"uneven": "t"}, "proved proved"),
        (KINETIC, "t*d_y", {"divergence": {"V": "y"}}, "proved proved"),
        (KINETIC, "t*d_y", {"divergence": {"V": "2*y"}}, "refuted refuted"),
        (KINETIC, "(y[n+1] - y[n-1])*d_y", {}, "proved proved"),
        (f"{KINETIC} + 2^n*y", "d_y", {}, "proved proved"),
        (f"{KINETIC} + dt*f(t)*y", "d_y", {}, "undecided undecided"),
        (f"{KINETIC} + (1 if y > 0 else 0)", "d_y", {}, "undecided undecided"),
    ],
)
def test_variational_symmetries_and_their_laws(formula, generator, keys, expected):
    assert verdicts(particle(formula, generator, **keys), "variational/V", "noether/V") == expected


def test_a_symmetry_without_a_law_is_explained():
    reason = decide(catalogue_case("variational/kepler"), "noether/Pt").reason
    assert "moves t, which is not varied" in reason and "varying the lattice" in reason


def test_a_law_needs_the_scheme_of_the_lagrangian():
    case = particle(KINETIC, "d_y", SPRING)
    assert verdicts(case, "variational/V", "noether/V") == "proved refuted"


@pytest.mark.parametrize(
    ("generator", "verdict"),
    [("d_t", "proved"), ("(u_t^2 + a + a[n-1])*d_u", "proved"), ("u_t^2*d_u", "refuted")],
)
def test_continuous_time(generator, verdict):
    action = {"L": "u_t^2/2 - a", "symmetries": ["V1"]}
    case = case_from_python((), TODA | {"lagrangian": action, "generators": [generator]})
    assert verdicts(case, "variational/V1", "noether/V1") == f"{verdict} {verdict}"


@pytest.mark.parametrize("name", ["inverse-cube", "kepler-varied", "wave"])
def test_the_printed_laws_can_be_pasted(name):
    written = catalogue_case(f"variational/{name}").written
    laws = verifier.load(f"variational/{name}").noether().conserved
    case = case_from_python((), written | {"conserved": laws, "expect": {}})
    assert len(laws) >= 2 and {decide(case, f"conserved/{k}").verdict for k in laws} == {"proved"}


def test_the_command_finds_the_three_integrals_of_the_inverse_cube(tmp_path, capsys):
    written = catalogue_case("variational/inverse-cube").written
    kept = {k: written[k] for k in ("indices", "independent", "dependent", "assume", "define")}
    action = {k: written["lagrangian"][k] for k in ("L", "vary")}
    (tmp_path / "cube.toml").write_text(verifier.Scheme(lagrangian=action, **kept).to_toml())
    assert main(["noether", str(tmp_path / "cube.toml"), "--degree", "2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["conserved"] == {
        "X1": "-yx^2 - 1/(y*y[n+1])",
        "X2": "2*yx*(y - yx*x) - (h + 2*x)/(y*y[n+1])",
        "X3": "-(yx*x - y)^2 - x*x[n+1]/(y*y[n+1])",
    }


def test_a_null_lagrangian_gives_no_law_to_paste():
    scheme = verifier.Scheme._of(particle("y[n+1]^2 - y^2", "y*d_y", SPRING))
    assert scheme.noether().conserved == {}


def test_the_euler_equations_are_the_scheme_of_a_run():
    run = verifier.load("variational/kepler").run(
        initial=["x = 1", "y = 0", "x_t = 0", "y_t = 1"], range="t=0..3"
    )
    assert run.drift.keys() == {"angular"} and run.drift["angular"] < 1e-12
    assert np.hypot(run.values["x"], run.values["y"]) == pytest.approx(1, abs=0.05)


def test_the_euler_equations_may_have_ends():
    string = "dt*dx*((u[n+1,i] - u)^2/dt^2 - (u[n,i+1] - u)^2/dx^2)"
    tables = {"range": {"i": "0..N"}, "generators": ["d_u"]}
    case = on_grid(["u[n,0] = 0"], lagrangian={"L": string, "symmetries": ["V1"]}, **tables)
    assert verdicts(case, "generator/V1") == "refuted"
    assert decide(case, "noether/V1").details["interior_only"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"L": "dt^2"}, "no dependent variable"),
        ({"L": KINETIC, "vary": ["z"]}, "not a variable"),
        ({"L": "y*y[n+1]", "vary": ["t"]}, "does not depend on t"),
        ({"L": KINETIC, "symmetries": ["W"]}, "not a generator"),
        ({"L": KINETIC, "divergence": {"W": "y"}}, "not among `symmetries`"),
        ({"vary": ["y"]}, "Lagrangian is missing"),
    ],
)
def test_a_slip_is_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        on_grid((), 0, "y", lagrangian=keys)


def test_the_command_needs_a_lagrangian():
    with pytest.raises(InputError, match="no Lagrangian"):
        verifier.load("ode/rk4").noether()


def test_a_stated_divergence_must_have_a_value_wherever_the_lagrangian_has():
    formula = "y[n+1]*abs(y[n+1])/2 - y^2/2 + (y[n+1] - y)^2"
    case = particle(formula, "d_y", divergence={"V": "sqrt(y)^2"})
    assert decide(case, "variational/V").verdict == "undecided"


def test_the_search_tries_the_indices():
    free = verifier.Scheme(indices=["n"], dependent=["y"], lagrangian={"L": "(y[n+1] - y)^2/2"})
    assert "n*d_y" in str(free.noether(degree=1))


def test_a_source_that_is_a_polynomial_times_a_power_is_summed():
    case = particle("(y[n+1] - y)^2 + 2^n*y", "n*d_y")
    assert verdicts(case, "variational/V", "noether/V") == "proved proved"


def test_a_position_at_rest_may_be_a_coefficient():
    action = {"L": "h*(u_t^2 - ((u[i+1] - u)/h)^2)/2", "symmetries": ["V"]}
    tables = {"continuous": ["t"], "grid": {"x": {"index": "i", "step": "h"}}, "dependent": ["u"]}
    case = case_from_python((), tables | {"generators": {"V": "x*d_u"}, "lagrangian": action})
    assert verdicts(case, "variational/V", "noether/V") == "proved proved"
