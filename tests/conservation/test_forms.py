"""wedge(...) in [conserved]: symplectic maps, invariant measures and multisymplectic schemes."""

from fractions import Fraction

import pytest
from helpers import decide, make, on_grid

from verifier.errors import InputError

AREA = "wedge(q, p)"
EULER = ["q[n+1] = q + dt*p[n+1]", "p[n+1] = p - dt*V'(q)"]
TRAPEZOID = ["q[n+1] = q + dt*(p + p[n+1])/2", "p[n+1] = p - dt*(sin(q) + sin(q[n+1]))/2"]
WAVE = "(u[n+1,i] - 2*u + u[n-1,i])/dt^2 = Dxx(u) - V'(u)"


def form(equations, law, dependent="q p", dimension=0, **tables):
    case = on_grid(equations, dimension, dependent, functions=["V"], conserved={"F": law}, **tables)
    return decide(case, "conserved/F")


@pytest.mark.parametrize(
    ("equations", "law", "verdict"),
    [
        (EULER, AREA, "proved"),
        (EULER, "wedge(q, q[n+1])", "proved"),
        (EULER, "wedge(q^2, p)", "refuted"),
        (EULER, "wedge(q, t)", "undecided"),  # A grid is not varied, so this form is 0.
        (TRAPEZOID, AREA, "refuted"),
        (TRAPEZOID, f"(1 + dt^2/4*cos(q))*{AREA}", "proved"),
        (["q[n+1] = 2*q", "p[n+1] = p/2 + V(q)"], "wedge(q)/q", "proved"),
    ],
)
def test_forms_under_a_map(equations, law, verdict):
    assert form(equations, law).verdict == verdict


def test_a_witness_has_tangents_that_can_be_checked_by_hand():
    witness = form(["q[n+1] = q + dt*p", "p[n+1] = p - dt*q^2"], AREA).witness
    at = {name: Fraction(value) for name, value in witness.point.items()}
    h, areas = at["t[n+1]"] - at["t[n]"], []
    for k in (1, 2):
        assert at[f"δ{k}_q[n+1]"] == at[f"δ{k}_q[n]"] + h * at[f"δ{k}_p[n]"]
        assert at[f"δ{k}_p[n+1]"] == at[f"δ{k}_p[n]"] - 2 * h * at["q[n]"] * at[f"δ{k}_q[n]"]
    for n in ("n", "n+1"):
        areas.append(at[f"δ1_q[{n}]"] * at[f"δ2_p[{n}]"] - at[f"δ2_q[{n}]"] * at[f"δ1_p[{n}]"])
    assert areas[1] - areas[0] == Fraction(witness.residual) != 0


def test_a_step_that_follows_the_state_is_varied_and_a_free_one_is_not():
    assert form(EULER, AREA, uneven="t").verdict == "proved"
    assert form([*EULER, "dt = 1/(1 + q^2)"], AREA, uneven="t").verdict == "refuted"


def test_a_constraint_restricts_the_tangents():
    shake = ["x[n+1] - 2*x + x[n-1] = -l*x", "y[n+1] - 2*y + y[n-1] = l", "y = x^2/2"]
    assert form(shake, "wedge(x, x[n+1]) + wedge(y, y[n+1])", "x y l").verdict == "proved"


def test_what_is_left_out_is_named():
    assert "singular" in form(TRAPEZOID, f"(1 + dt^2/4*cos(q))*{AREA}").reason
    assert "kink" in form([EULER[0], "p[n+1] = p - dt*abs(q)"], AREA).reason


def test_a_flux_is_found_in_wedges_and_can_be_pasted():
    law = "wedge(u, u[n+1,i])"
    flux = form(WAVE, law, "u", 1).details["flux"]
    assert flux == {"i": "-dt^2/dx^2*wedge(u[n+1,i-1], u[n+1,i])"}
    fluxes = (flux["i"], flux["i"].removeprefix("-"))
    found = [form(WAVE, {"density": law, "flux": own}, "u", 1).verdict for own in fluxes]
    assert found == ["proved", "refuted"]


@pytest.mark.parametrize(("end", "verdict"), [("sin(t)", "proved"), ("u[n-1,N-1]", "refuted")])
def test_a_total_form_over_a_range(end, verdict):
    equations = [WAVE, "u[n,0] = 0", f"u[n,N] = {end}"]
    assert form(equations, "wedge(u, u[n+1,i])", "u", 1, range={"i": "0..N"}).verdict == verdict


def test_a_complex_field():
    turn = "z[n+1] = z*(1 + I*dt)/(1 - I*dt)"
    found = [form(own, "I*wedge(z, conj(z))", "z", complex=["z"]) for own in (turn, f"{turn}*2")]
    assert [own.verdict for own in found] == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (f"{AREA} + q", "times one wedge"),
        (f"{AREA}^2", "times one wedge"),
        ("wedge(q)*wedge(p)", "times one wedge"),
        (f"{AREA} + wedge(q)", "same number"),
        ("wedge(wedge(q))", "argument of another"),
    ],
)
def test_a_slip_is_named(law, cause):
    with pytest.raises(InputError, match=cause):
        form(EULER, law)


def test_a_wedge_belongs_in_a_law_unless_the_file_has_its_own():
    with pytest.raises(InputError, match="belongs in"):
        form(EULER, AREA, identities={"A": f"{AREA} = 0"})
    assert form(EULER, AREA, define={"wedge(a, b)": "a*b"}).verdict == "refuted"


@pytest.mark.parametrize(("rule", "verdict"), [("4*x*(1 - x)", "refuted"), ("x + 1", "proved")])
def test_an_independent_variable_is_varied_if_the_form_is_about_it(rule, verdict):
    case = make([f"x[n+1] = {rule}", "u[n+1] = u + x"], conserved={"F": "wedge(x, u)"})
    assert decide(case, "conserved/F").verdict == verdict


def test_a_position_that_is_held_is_named():
    equations = ["x[n+1] = 2*x", "u[n+1] = u + x"]
    assert (
        "x held fixed" in decide(make(equations, conserved={"F": "wedge(u)"}), "conserved/F").reason
    )


@pytest.mark.parametrize(("force", "verdict"), [("", "refuted"), (" + f", "undecided")])
def test_a_further_variable_does_not_hide_an_adaptive_step(force, verdict):
    equations = ["dt = 1 + q^2", f"p[n+1] = p - dt*q{force}", "q[n+1] = q + dt*p[n+1]"]
    assert form(equations, AREA, "q p f", uneven="t").verdict == verdict


def test_a_redundant_equation_is_not_called_a_contradiction():
    equations = ["p[n+1] = p - dt*q", "q[n+1] = q + dt*p[n+1]", "q[n+1] = q + dt*p - dt^2*q"]
    assert "redundant" in form(equations, AREA, uneven="t").reason


def test_a_control_elsewhere_does_not_hide_an_adaptive_step():
    equations = ["dt*(2 + q^2 + q[n+1]^2) = 1", "p[n+1] = p - dt*q", "q[n+1] = q + dt*p[n+1]"]
    assert form([*equations, "a[n+1] = a + dt*b"], AREA, "q p a b", uneven="t").verdict == "refuted"


def test_a_position_inside_a_wedge_is_not_held_in_silence():
    case = make(["x[n+1] = 2*x", "u[n+1] = u"], conserved={"F": "wedge(x + u)"})
    assert "if x is held fixed" in decide(case, "conserved/F").reason
