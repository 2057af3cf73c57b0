"""The searches with indices, on stencils and in a continuous time."""

import pytest

import verifier
from verifier.cli.main import main


def recurrence(equation, **tables):
    return verifier.Scheme(equation, indices=["n"], dependent=["u"], **tables)


@pytest.mark.parametrize(
    ("equation", "wanted", "dimension"),
    [
        ("u[n+2] = u*u[n+1]/(2*u - u[n+1])", "n*u^2*d_u", 3),
        ("u[n+2]*u[n+1]*u = 1", "u*cos(2*pi*n/3)*d_u", 2),
        ("u[n+1]*u = 2", "(-1)^n*u*d_u", 3),
        ("u[n+1] = u + n^2/(1 + u^2)", None, 0),
    ],
)
def test_a_recurrence_has_symmetries_with_its_index(equation, wanted, dimension):
    found = recurrence(equation).symmetries(degree=2)
    assert (found.dimension, found.complete, found.indexed) == (dimension, True, ())
    assert wanted is None or wanted in map(str, found.generators)


def test_a_factor_that_is_given_is_not_counted_twice():
    scheme = recurrence("u[n+2] = u*u[n+1]/(2*u - u[n+1])")
    assert scheme.symmetries(degree=2, factors=["n"]).dimension == 3


def test_toda_has_its_scaling_apart_and_its_second_flow():
    found = verifier.load("chains/toda").symmetries(degree=2, width=3)
    assert (found.dimension, list(map(str, found.indexed))) == (3, ["t*d_t + 2*n*d_u"])
    assert list(map(str, found.generalised)) == [
        "u_t*d_u",
        "(u_t^2 + exp(u[n-1] - u) + exp(u - u[n+1]))*d_u",
    ]


def test_a_chain_that_is_not_integrable_has_only_its_own_flow():
    scheme = recurrence("u_t = u*(u[n+1] - 2*u[n-1])", continuous=["t"])
    assert len(scheme.symmetries(width=5).generalised) == 1
    assert scheme.conserved(degree=3, width=3).densities == ()


def test_a_discrete_time_has_generalised_symmetries_too():
    found = verifier.load("advection/upwind").symmetries(degree=1, width=3)
    assert sorted(map(str, found.generalised)) == ["u[m,n+1]*d_u", "u[m,n-1]*d_u"]


@pytest.mark.parametrize(("name", "width", "count"), [("toda", 2, 3), ("volterra", 3, 4)])
def test_the_first_densities_can_be_pasted(name, width, count):
    scheme = verifier.load(f"chains/{name}")
    laws = scheme.conserved(degree=3, width=width).laws
    tables = {
        f"law{k}": {key: law[key] for key in ("density", "flux")} for k, law in enumerate(laws)
    }
    report = verifier.Scheme(include=[f"chains/{name}"], conserved=tables).check("conserved/*")
    assert [result.verdict for result in report] == ["proved"] * count


def test_the_free_particle_has_eight_symmetries(tmp_path, capsys):
    path = tmp_path / "free.toml"
    path.write_text('independent = ["x"]\ndependent = ["y"]\npde.E = "y_xx = 0"\n')
    assert main(["symmetries", str(path)]) == 0
    assert capsys.readouterr().out.startswith("# Dimension 8:")
