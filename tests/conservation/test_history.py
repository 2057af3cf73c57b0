"""A law is refuted only if no flux exists, however far it reaches, and a source is no flux."""

import pytest
from helpers import decide, on_grid

import verifier

WAVE = "u[n+1,i] - 2*u + u[n-1,i] = dt^2*Dxx(u)"
ADAMS = "u[n+1,i] = u + dt*(55*F - 59*F[n-1,i] + 37*F[n-2,i] - 9*F[n-3,i])/24"
BDF2 = "3*u[n+1,i] - 4*u + u[n-1,i] = 2*dt*Dxx(u)[n+1,i]"


def law(equations, density, names="u", **tables):
    return decide(
        on_grid(equations, dependent=names, conserved={"N": density}, **tables), "conserved/N"
    )


def search(equations, names, dimension=1, **tables):
    return verifier.Scheme._of(on_grid(equations, dimension, names, **tables)).conserved()


@pytest.mark.parametrize(
    ("equations", "names", "kept", "lost"),
    [
        (["v = (u[n+1,i] - u)/dt", WAVE], "u v", "v", "v^2"),
        (["v = (u[n+3,i] - u[n+2,i])/dt", WAVE], "u v", "v", "u"),
        (["F = -Dx(u)", ADAMS], "u F", "u", "u^2"),
        (["F = -Dx(u^2)", ADAMS], "u F", "u", "u^2"),
        (["F = Dxx(u)", "u[n+1,i] = u + dt*(5*F[n+1,i] + 8*F - F[n-1,i])/12"], "u F", "u", "u^2"),
        (
            ["a[n+1,i] = Dx(u)", "b[n+1,i] = a", "c[n+1,i] = b", "u[n+1,i] = u + dt*c"],
            "u a b c",
            "u",
            "u^2",
        ),
    ],
)
def test_stored_values_and_those_that_look_ahead(equations, names, kept, lost):
    assert [law(equations, z, names).verdict for z in (kept, lost)] == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("equations", "names", "density", "verdict"),
    [
        (["F - Dxx(F) = -Dx(u)", ADAMS], "u F", "u", "proved"),
        (["v - Dxx(v) = u[n+1,i] - u", WAVE], "u v", "v", "undecided"),
    ],
)
def test_nor_do_implicit_ones_refute_a_true_law(equations, names, density, verdict):
    assert law(equations, density, names).verdict == verdict
    assert law(equations, f"{density}^2", names).verdict == "refuted"


@pytest.mark.parametrize(
    ("equation", "density", "uneven"),
    [
        ("u[n+1,i] = u + dt*(Dxx(u) + x^2)", "u", ""),
        ("u[n+1,i] = u + dt*(Dxx(u) + i)", "u", ""),
        ("u[n+1,i] = u + dt*(Dxx(u) + 1)", "x*u", ""),
        ("u[n+1,i] = u + dt*(u[n,i+1] - u)/dx + dt", "dx*u", "x"),
    ],
)
def test_a_flux_that_sums_a_source_proves_nothing(equation, density, uneven):
    result = law(equation, density, uneven=uneven)
    assert result.verdict == "undecided" and "each point gains" in result.reason


def test_a_total_that_differs_only_between_the_starting_layers_says_so():
    result = law(BDF2, "u")
    assert result.verdict == "refuted" and "conserves 3*u - u[n-1,i]" in result.details["note"]
    assert "note" not in law(BDF2 + " + dt*u", "u").details


@pytest.mark.parametrize("assume", [[], ["S > 0", "J > 0"]])
def test_the_search_sees_an_integral_of_a_rational_step(assume):
    found = search(
        ["S[n+1] = S - dt*S[n+1]*J", "J[n+1] = J + dt*S[n+1]*J"], "S J", 0, assume=assume
    )
    assert found.complete and found.densities[0] == "S + J"


def test_the_search_writes_a_stored_value_out():
    found = search(["F = Dxx(u)", "u[n+1,i] = u + dt*(3*F - F[n-1,i])/2"], "u F")
    assert found.densities == ("u",) and "with F written out" in found.ansatz


def test_positivity_is_not_shown_by_assuming_it():
    flux = {"F": "max(min(G(x, t), u), -u[n,i+1])"}
    claims = {"old": "min(u - (F - F[n,i-1]), 0) = 0", "new": "abs(u[n+1,i]) = u[n+1,i]"}
    tables = {"define": flux, "functions": ["G"], "assume": ["u >= 0"], "identities": claims}
    case = on_grid("u[n+1,i] = u - (F - F[n,i-1])", conserved={"N": "abs(u)"}, **tables)
    assert "circular" in decide(case, "identity/old").reason
    assert "taken for granted" in decide(case, "identity/new").details["note"]


def test_what_the_step_itself_gives_is_not_called_circular():
    case = on_grid("u[n+1,i] = 2*u", assume=["u >= 0"], identities={"N": "u[n+1,i] = 2*abs(u)"})
    assert "it does hold on the scheme" in decide(case, "identity/N").reason


def test_nor_is_clipping_shown_to_be_idle_by_assuming_it():
    step, notes = "u - dt/dx*(u - u[n,i-1])", []
    for clipped in (f"max({step}, 0)", f"max(u, 0) - u + {step}"):
        other = {"N": {"scheme": {"F": f"u[n+1,i] = {clipped}"}}}
        result = decide(
            on_grid(f"u[n+1,i] = {step}", assume=["u > 0"], equivalences=other), "equivalence/N"
        )
        notes.append((result.verdict, "note" in result.details))
    assert notes == [("proved", True), ("proved", False)]


@pytest.mark.parametrize(("assume", "answer"), [(["a > 0"], (("u",), True)), ([], ((), False))])
def test_the_search_is_complete_only_on_one_side_of_a_kink_in_a_parameter(assume, answer):
    scheme = "u[n+1,i] = u + dt*((a if a > 0 else 0)*u[n,i-1] - a*u)/dx"
    found = search(scheme, "u", parameters=["a"], assume=assume)
    assert (found.densities, found.complete) == answer


def test_a_total_that_the_first_step_may_change_says_so():
    clipping = on_grid("u[n+1,i] = max(u[n,i-1], 0)", conserved={"mass": "u"})
    assert "earlier steps" in decide(clipping, "conserved/mass").reason
    equations = ["u[n+1,i] = u + v", "v[n+1,i] = u[n,i+1] - u"]
    storing = on_grid(equations, dependent="u v", conserved={"mass": "u"})
    assert "first values of v" in decide(storing, "conserved/mass").reason
