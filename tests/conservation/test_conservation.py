import json

import pytest
from helpers import YEE, decide, make, on_grid, run

from verifier.cli.main import main
from verifier.conservation import balance_law
from verifier.conservation.density_search import find_laws
from verifier.errors import InputError
from verifier.loading.cases import load_case

HEAT = "u[n+1,i] = u + dt*Dxx(u)"
CRANK = "(u[n+1,i] - u)/dt = Dxx(u + u[n+1,i])/2"
MIDPOINT = "(u[n+1,i] - u)/dt = Dx(u + u[n+1,i])/2"
KRUSKAL = "(u[n+1,i] - u[n-1,i])/(2*dt) + (u[n,i+1] + u + u[n,i-1])/3*Dx(u) + Dx(Dxx(u)) = 0"
WAVE = "(u[n+1,i] - 2*u + u[n-1,i])/dt^2 = Dxx(u)"
GRADIENT = f"{WAVE} - (G(u[n+1,i]) - G(u[n-1,i]))/(u[n+1,i] - u[n-1,i])"
KDV = "(u[n+1,i] - u)/dt + Dx(u^2 + u*u[n+1,i] + u[n+1,i]^2 + Dxx(u + u[n+1,i])/2) = 0"
VOLUMES = "(u[n+1,i] - u)/dt + (u[n+1,i]^2 - u[n+1,i-1]^2)/dx = 0"
LIMITED = "u[n+1,i] = u - dt/dx*(F - F[n,i-1])"
VAN_LEER = {
    "r": "(u - u[n,i-1])/(u[n,i+1] - u)",
    "F": "u + ((r + abs(r))/(1 + abs(r))*(u[n,i+1] - u) if u[n,i+1] != u else 0)/2",
}
PLANE = {
    "dimension": 2,
    "dependent": "z p",
    "define": {
        "X(f)": "(f[n,i+1,j] - f[n,i-1,j])/(2*dx)",
        "Y(f)": "(f[n,i,j+1] - f[n,i,j-1])/(2*dy)",
        "J(a, b)": "X(a)*Y(b) - Y(a)*X(b) + X(a*Y(b)) - Y(a*X(b)) + Y(b*X(a)) - X(b*Y(a))",
    },
}
ARAKAWA = "z[n+1,i,j] - z = dt*J(p, z + z[n+1,i,j])/6"
STRAUSS = "(u[n+1,i] - u)^2/dt^2 + (u[n+1,i+1] - u[n+1,i])*(u[n,i+1] - u)/dx^2 + G(u[n+1,i]) + G(u)"


def law(equations, stated, **tables):
    return decide(on_grid(equations, conserved={"N": stated}, **tables), "conserved/N")


@pytest.mark.parametrize(
    ("equations", "density", "tables"),
    [
        (HEAT, "(x^2 - 2*t)*u", {}),
        (CRANK, "(x^2 - 2*t)*u", {}),
        (MIDPOINT, "(-1)^i*u", {}),
        (MIDPOINT, "u*u[n,i+1]", {}),
        ("u[n+1,i] = -u - dt*Dxx(u)", "(-1)^n*u", {}),
        (KRUSKAL, "u*u[n-1,i]", {}),
        (GRADIENT, STRAUSS, {"functions": ["G"]}),
        (KDV, "u^3 - (u[n,i+1] - u)^2/dx^2/2", {}),
        (VOLUMES, "u*dx", {"uneven": "xt"}),
        (LIMITED, "u", {"define": VAN_LEER}),
        (ARAKAWA, "z^2", PLANE),
        (YEE, "E^2 + H[n+1/2,i+1/2]*H[n-1/2,i+1/2]", {"dependent": "E H"}),
        ("I*(u[n+1,i] - u) = dt*Dxx(u)", "u", {"complex": ["u"]}),
        ("u[n+1,i] = u[n,i+1] - u", "u", {}),
        ("u[n+1,i] = u[n,i+1]", "log(1 + u^2)", {}),
        (f"{HEAT} + dt", "u - t", {}),
    ],
)
def test_a_flux_is_found_and_can_be_stated(equations, density, tables):
    found = law(equations, density, **tables)
    assert found.verdict == "proved"
    stated = {key: found.details[key] for key in ("density", "flux")}
    assert law(equations, stated, **tables).verdict == "proved"


@pytest.mark.parametrize(
    ("equations", "density", "tables", "certificate"),
    [
        ("u[n+1,i] = u - dt/dx*u*(u - u[n,i-1])", "u", {}, "depends on u"),
        (HEAT, "x^2*u", {}, "depends on u"),
        (f"{HEAT} + a*u", "u", {"parameters": ["a"]}, "depends on u"),
        (KRUSKAL, "u", {}, "depends on u"),
        (LIMITED, "u^2", {"define": VAN_LEER}, "depends on u"),
        (YEE, "E^2 + H[n+1/2,i+1/2]^2", {"dependent": "E H"}, "depends on E"),
        (CRANK, "x^2*u", {}, "period 1"),
        (CRANK, "u^2", {}, "period 2"),
        (MIDPOINT, "u^3", {}, "period 3"),
        (VOLUMES, "u", {"uneven": "x"}, "period 2"),
        ("z[n+1,i,j] - z = dt*X(p)*Y(z + z[n+1,i,j])", "z^2", PLANE, "period"),
    ],
)
def test_a_refutation_has_a_certificate(equations, density, tables, certificate):
    result = law(equations, density, **tables)
    assert result.verdict == "refuted" and certificate in result.reason and result.witness


def test_the_multipliers_give_the_balance_as_an_identity():
    found = law(KRUSKAL, "u*u[n-1,i]").details
    define = {"rho": found["density"], "F": found["flux"]["i"], "E1": KRUSKAL.removesuffix("= 0")}
    combination = " + ".join(f"({z})*{label}" for label, z in found["multipliers"].items())
    balance = {"N": f"rho[n+1,i] - rho + F[n,i+1] - F = {combination}"}
    assert decide(on_grid(define=define, identities=balance), "identity/N").verdict == "proved"


def test_a_wrong_flux_is_refuted():
    assert law(HEAT, {"density": "u", "flux": "dt*(u - u[n,i+1])/dx^2"}).verdict == "refuted"
    assert law(HEAT, {"density": "u", "flux": "dt*(u[n,i-1] - u)/dx^2"}).verdict == "proved"


def test_a_flux_from_the_search_is_not_taken_on_its_word(monkeypatch):
    found = balance_law.flux_of

    def doubled(lattice, expr):
        own = found(lattice, expr)
        return own and ([2 * flux for flux in own[0]], own[1])

    monkeypatch.setattr(balance_law, "flux_of", doubled)
    assert law(HEAT, "u").verdict == "undecided"


def test_a_uniform_source_is_not_passed_off_as_a_flux():
    result = law(f"{HEAT} + dt", "u")
    assert result.verdict == "undecided" and "gains dt" in result.reason


def test_a_flux_that_divides_by_a_parameter_proves_nothing_at_zero():
    box = "u[n+1,i] + u[n+1,i+1] - u - u[n,i+1] + a*(u[n,i+1] + u[n+1,i+1] - u - u[n+1,i]) = 0"
    assert law(box, "u^2", parameters=["a"], assume=["a > 0"]).verdict == "proved"
    assert law(box, "u^2", parameters=["a"]).verdict == "undecided"


@pytest.mark.parametrize(("product", "verdict"), [("u*u[n-1]", "proved"), ("u^2", "refuted")])
def test_a_first_integral(product, verdict):
    result = law("u[n+1] - 2*u + u[n-1] = -dt^2*u", f"(u - u[n-1])^2/dt^2 + {product}", dimension=0)
    assert result.verdict == verdict and "flux" not in result.details


def test_along_another_index():
    assert law("u[n,i+1] = u[n+1,i]", {"density": "u^3", "along": "i"}).details["flux"].keys() == {
        "n"
    }


def test_an_identity_that_holds_on_the_scheme_points_to_the_table():
    balance = {"N": "u[n+1,i] - u = dt*Dxx(u)", "M": "u[n+1,i] = u"}
    case = on_grid(HEAT, identities=balance)
    assert "[conserved]" in decide(case, "identity/N").reason
    assert decide(case, "identity/M").reason == ""


def densities(case, degree=2, width=2):
    found = run(case, find_laws, 0, degree, width)
    return [own.density for own in found.laws], found.complete


def test_the_search_finds_mass_and_momentum_of_zabusky_and_kruskal():
    assert densities(on_grid(KRUSKAL)) == (["u + u[n-1,i]", "u*u[n-1,i]"], True)


def test_the_search_spans_the_energy_of_leapfrog():
    (_, momentum, quadratic), complete = densities(on_grid(WAVE))
    energy = "dx^2*(u - u[n-1,i])^2 + dt^2*(u[n,i+1] - u)*(u[n-1,i+1] - u[n-1,i])"
    rest = f"{energy} - ({quadratic}) + dt^2*({momentum})"
    assert complete and law("u[n+1,i] = u^2", rest).verdict == "proved"


def test_the_multipliers_of_a_search_may_hold_a_step_that_varies():
    assert densities(load_case("diffusion/crank-nicolson")) == (["u"], True)


def test_a_search_is_not_called_complete_where_functions_may_cancel():
    assert densities(on_grid("u[n+1,i] = u + Dx(abs(u))")) == (["u"], False)


def test_the_command_prints_a_table_that_checks(capsys, tmp_path):
    assert main(["conserved", "maxwell/yee"]) == 0
    path = tmp_path / "found.toml"
    path.write_text(f'include = ["maxwell/yee"]\n{capsys.readouterr().out}')
    assert main(["check", str(path), "--only", "conserved/*", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["cases"][0]["claims"]) == 5
    assert main(["conserved", "maxwell/yee", "--degree", "0"]) == 2


@pytest.mark.parametrize(
    ("stated", "said"),
    [
        ({"flux": "u"}, "density is missing"),
        ({"density": "u", "flux": {"n": "u"}}, "unknown key 'n'"),
        ({"density": "u", "along": "t"}, "not an index"),
        ("1", "no variable"),
        ("u + u[n,i+1/2]", "has no value"),
    ],
)
def test_bad_tables(stated, said):
    with pytest.raises(InputError, match=said):
        on_grid(HEAT, conserved={"N": stated})


def test_a_law_needs_a_scheme():
    with pytest.raises(InputError, match=r"needs a \[scheme\]"):
        make(conserved={"N": "u"})


@pytest.mark.parametrize(
    ("equations", "flux", "tables"),
    [
        (["u[n+1,i] = u + dt*w", "w[n,i+1] = w"], "-dt*x*w/dx", {"dependent": "u w"}),
        ("u[n+1,i+1] - u[n+1,i] = u[n,i+1] - u", "-x*(u[n+1,i] - u)/dx", {}),
        (
            ["u[n+1,i,j] = u + dt*w", "(v[n,i+1,j] - v)/dx + (w[n,i,j+1] - w)/dy = 0"],
            {"i": "-dt*y[n,i,j+1]*v/dx", "j": "-dt*y*w/dy"},
            {"dependent": "u v w", "dimension": 2},
        ),
        (f"{CRANK} + 1", "-dt*(u + u[n+1,i] - u[n,i-1] - u[n+1,i-1])/(2*dx^2) - dt*x/dx", {}),
    ],
)
def test_a_law_whose_flux_holds_a_position_is_not_refuted(equations, flux, tables, monkeypatch):
    assert law(equations, {"density": "u", "flux": flux}, **tables).verdict == "proved"
    monkeypatch.setattr(balance_law, "find_multipliers", lambda *_, **__: None)
    assert law(equations, "u", **tables).verdict == "undecided"


def test_a_source_that_is_no_polynomial_is_undecided():
    assert "gains" in law(f"{HEAT} + dt*sin(x)", "u").reason


def test_the_search_has_a_variable_whose_layers_are_in_two_equations():
    case = on_grid(["v[n+1,i] = u", "u[n+1,i] = v + dt*Dx(u)"], dependent="u v")
    assert densities(case, degree=1) == (["u + v"], True)


def test_a_witness_has_only_the_positions_that_matter():
    point = law("u[n+1,i] = u + dt*u^2", "u").witness.point
    assert {name for name in point if name[0] in "tx"} == {"t[n,i]", "t[n+1,i]"}
