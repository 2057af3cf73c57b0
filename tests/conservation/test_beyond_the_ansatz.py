"""Laws with logarithms, laws on moving meshes, and the totals of implicit schemes."""

import pytest
from helpers import decide, make, on_grid, run

from verifier.conservation.flux_reach import depth_of_weights
from verifier.conservation.local_changes import by_local_change
from verifier.lattice.reading import lattice_of

FORWARD = {"U": "u[n+1,i]", "D(f)": "f[n,i+1] - f"}


def conserved(equation, density, **tables):
    return decide(on_grid(equation, conserved={"C": density}, **tables), "conserved/C")


@pytest.mark.parametrize(
    ("equation", "density", "holds"),
    [
        ("u[n+1,i] = u*(1 + u[n,i+1])/(1 + u[n,i-1])", "log(u)", True),
        ("u[n+1,i] = u*(1 + u[n,i+1])/(1.01 + u[n,i-1])", "log(u)", False),
        ("u[n+1,i] = u*exp(dt*(u[n,i+1] - u[n,i-1]))", "log(u)", True),
        ("u[n+1,i]*(1 + u[n+1,i-1]) = u*(1 + u[n,i+1])", "log(u*(1 + u))", True),
        ("u[n+1,i] = 2*u*(1 + u[n,i+1])/(1 + u[n,i-1])", "log(u)", False),
    ],
)
def test_logarithms_are_summed_by_their_factors(equation, density, holds):
    assert conserved(equation, density, assume=["u > 0"]).holds == holds


@pytest.mark.parametrize("new", ["u[n+1,i]", "(u + u[n+1,i])/2"])
def test_an_implicit_scheme_with_a_varying_coefficient_keeps_only_a_weighted_total(new):
    equation, tables = f"u[n+1,i] = u + dt*D(x)*Dxx({new})", {"functions": ["D"]}
    result = conserved(equation, "u", **tables)
    assert result.verdict == "refuted"
    assert "other_u[n+1,i]" in result.witness.point
    assert conserved(equation, "u/D(x)", **tables).verdict == "proved"


@pytest.mark.parametrize(
    ("equations", "density", "tables"),
    [
        ("U = u + dt*Dxx(u + U)", "x*u", {}),
        ("U = u + dt*exp(x)*Dxx(U)", "exp(-x)*u", {}),
        (["2*w = U", "U = u + dt*Dxx(w)"], "w", {"dependent": "u w"}),
        ("D(U) = u", "i*u", {}),
        (
            "U = u + dt*Dxx(U) + (abs(a) - a)*u",
            "u",
            {"parameters": ["a"], "assume": ["a > (u - u[n+3,i])^2"]},
        ),
    ],
)
def test_two_solutions_never_tell_against_a_law(equations, density, tables):
    """Its flux may hold positions, look ahead or reach other layers."""
    case = on_grid(equations, define={**FORWARD, "G": density}, **tables)
    lattice = lattice_of(case)
    change = lattice.change(case.definitions["G"])
    assert (
        run(case, by_local_change, lattice, change, 1 + depth_of_weights(lattice, change)) is None
    )


@pytest.mark.parametrize(
    ("equation", "density", "verdict"),
    [
        ("U = D(u)", "i*u", "proved"),
        ("U = D(u)", "i^2*u", "proved"),
        ("U = D(u) + u/2", "i^2*u", "refuted"),
        ("D(U - u) = dt*u", "u", "undecided"),  # Its flux needs the next layer but one.
    ],
)
def test_a_flux_may_reach_further_than_the_scheme(equation, density, verdict):
    found = conserved(equation, density, define=FORWARD).verdict
    assert found == verdict or (found, verdict) == ("proved", "undecided")


@pytest.mark.parametrize(
    ("equations", "density", "names"),
    [
        (["U = v", "v[n+1,i] = D(u)"], "i*u", "u v"),
        ("D(u[n+2,i]) = u", "i*u", "u"),
        ("D(U - u) = dt*2^(-i)*u", "4^(-i)*u", "u"),
        (["U = u + dt*i^3*v", "v[n+1,i] = dt*D(v)"], "u", "u v"),
        ("U = D(u)", "sinh(asinh(i^3))*u", "u"),
        ("U = D(2^i*u)", "2^(-i)*u", "u"),
        ("U = (1 - (-1)^i)*u[n,i+1]", "u", "u"),
    ],
)
def test_a_change_that_some_steps_put_an_end_to_refutes_nothing(equations, density, names):
    assert conserved(equations, density, define=FORWARD, dependent=names).verdict != "refuted"


@pytest.mark.parametrize(
    "equations",
    [
        ["x*(U - u)/dt = D(x^2*u)^2", "F = u"],
        ["F = exp(x)*Dxx(u)", "U = u + dt*F"],
        ["F = x*Dx(u)", "U = (u[n,i+1] + u[n,i-1])/2 - dt*F"],
    ],
)
def test_positions_that_go_with_the_time_step_stand_in_no_way(equations):
    assert conserved(equations, "u", define=FORWARD, dependent="u F").verdict == "refuted"


@pytest.mark.parametrize(("weight", "verdict"), [("1", "proved"), ("1.01", "refuted")])
def test_the_flux_of_a_conservation_form_on_a_moving_mesh_is_read_off(weight, verdict):
    define = {
        "h": "x[n,i+1] - x",
        "tau": "t[n+1,i] - t",
        "w": "h + h[n,i-1]",
        "Du": "(u[n,i+1] - u)/h",
        "F": "u^2/2 - (x[n+1,i] - x)/tau*u + 2*(Du - Du[n,i-1])/w",
    }
    case = make(
        [
            f"(w[n+1,i]*u[n+1,i] - w*u)/tau + F[n,i+1] - {weight}*F[n,i-1] = 0",
            "x[n+1,i] = x + tau*u",
            "t[n,i+1] = t",
        ],
        indices=["n", "i"],
        independent=["t", "x"],
        dependent=["u"],
        assume=["h > 0", "tau > 0"],
        define=define,
        conserved={"C": "w*u"},
    )
    assert decide(case, "conserved/C").verdict == verdict
