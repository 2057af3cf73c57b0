"""Invariants, symmetries of PDEs, algebras, superposition, equivalence and identities."""

import pytest
from helpers import STEP, decide, make

from verifier.loading.cases import load_case

PLANE = {"indices": ["m", "n"], "independent": ["x", "t"]}


@pytest.mark.parametrize(
    ("name", "dimension", "rank"),
    [("heat", 14, 6), ("burgers", 14, 5), ("potential-burgers", 14, 6), ("kdv", 22, 4)],
)
def test_the_papers_invariants_are_counted(name, dimension, rank):
    result = decide(load_case(f"{name}/invariants"), "invariants/complete")
    assert result.verdict == "proved"
    assert result.details == {"dimension": dimension, "rank": rank, "count": dimension - rank}


def _complete(functions, generators=("d_x", "d_u"), on=()):
    define = {f"I{k}": function for k, function in enumerate(functions)}
    invariants = {"names": list(define), "complete": True, "on": list(on)}
    case = make(generators=list(generators), define=define, invariants=invariants, functions=["f"])
    return decide(case, "invariants/complete")


@pytest.mark.parametrize(
    ("functions", "said"),
    [
        (["x[n+1] - x"], "1 invariants are listed"),
        (["x[n+1] - x", "exp(x[n+1] - x)"], "functionally independent"),
        (["x[n+1] - x", "u[n+1] - u", "(u[n+1] - u)/(x[n+1] - x)"], "functionally independent"),
        (["x[n+1] - x", "u[n+1]/u"], "is not zero"),
    ],
)
def test_an_incomplete_or_dependent_set_is_refuted(functions, said):
    result = _complete(functions)
    assert result.verdict == "refuted"
    assert said in result.reason


def test_rank_z_is_not_the_number_of_generators():
    assert (
        _complete(["x[n+1] - x", "u[n+1] - u"], ["d_x", "d_u", "d_x + 2*d_u"]).verdict == "proved"
    )


def test_an_arbitrary_function_counts_for_as_many_generators_as_it_can():
    assert _complete(["u", "u[n+1]"], ["f(x)*d_x"]).verdict == "proved"


def test_the_manifold_of_the_invariants_must_be_invariant_itself():
    assert _complete(["u[n+1] - u"], on=["x[n+1] = x + 1"]).verdict == "proved"
    assert _complete(["u[n+1] - u"], on=["x[n+1] = 2*x"]).verdict == "refuted"


@pytest.mark.parametrize(
    ("pde", "dependent", "generator", "verdict"),
    [
        (["u_t = u_xx"], ["u"], "2*t*d_x - x*u*d_u", "proved"),
        (["u_t = u_xx"], ["u"], "t*d_x - x*u*d_u", "refuted"),
        (["u_t = u*u_x"], ["u"], "(x + t*u)*d_x", "proved"),
        (["u_x = v_t", "u_t = -v_x"], ["u", "v"], "(x^2 - t^2)*d_x + 2*x*t*d_t", "proved"),
        (["u_x = v_t", "u_t = -v_x"], ["u", "v"], "(x^2 + t^2)*d_x + 2*x*t*d_t", "refuted"),
        (["v_x = u", "v_t = u_x"], ["u", "v"], "2*t*d_x - (x*u + v)*d_u - x*v*d_v", "proved"),
        (["u_x = v", "u_t = v_x"], ["u", "v"], "x*d_x + t*d_t", "refuted"),
        # It holds only by the integrability condition v_t = 0 of the system.
        (["u_x = v", "u_t = 0", "w_x = v_t"], ["u", "v", "w"], "w*d_w", "proved"),
        (["(u_t - u_xx)^2 = 0"], ["u"], "u^2*d_u", "undecided"),
    ],
)
def test_a_symmetry_of_a_pde_is_decided_by_the_continuous_prolongation(
    pde, dependent, generator, verdict
):
    case = make(pde=pde, generators={"V": generator}, dependent=dependent, **PLANE)
    assert decide(case, "pde/V").verdict == verdict


@pytest.mark.parametrize(
    ("rule", "verdict"), [("diff(f(x, t), x, x)", "proved"), ("2*diff(f(x, t), x, x)", "refuted")]
)
def test_a_function_may_be_bound_by_an_equation(rule, verdict):
    rules = {"f": f"diff(f(x, t), t) = {rule}"}
    case = make(
        include=["heat"], functions=["f"], function_equations=rules, generators={"V": "f(x, t)*d_u"}
    )
    assert decide(case, "pde/V").verdict == verdict


def _closure(*generators, **tables):
    return decide(
        make(generators=list(generators), algebra={"closed": True}, **tables), "algebra/closed"
    )


def test_the_commutator_table_of_sl2():
    result = _closure("d_x", "x*d_x", "x^2*d_x")
    assert result.verdict == "proved"
    assert result.details["commutators"] == {"[V1, V2]": "V1", "[V1, V3]": "2*V2", "[V2, V3]": "V3"}


def test_generators_that_do_not_close_are_refuted():
    result = _closure("d_x", "x^2*d_x")
    assert (result.verdict, result.witness.remainder) == ("refuted", "2*x*d_x")
    assert _closure("d_u", "(-1)^n*u*d_u").verdict == "refuted"


def test_closure_is_about_every_value_of_a_parameter():
    assert _closure("d_x", "exp(a*x)*d_u", parameters=["a"]).verdict == "proved"
    assert _closure("d_x", "x*d_u", "a*d_u", parameters=["a"]).verdict == "undecided"


@pytest.mark.parametrize(
    ("equation", "function", "verdict"),
    [
        ("u[n+1] = x*u", "u", "proved"),
        ("u[n+1]/u = x", "u", "proved"),
        ("u[n+1] = u + 1", "u", "refuted"),
        ("u[n+1] = abs(u)", "u", "refuted"),
        ("u[n+1] = u + x", "exp(u)", "proved"),
        ("u[n+1] = u/(x + u)", "1/u", "refuted"),
        ("u[n+1]*u[n-1] = u*(u[n+1] + u[n-1])", "1/u", "proved"),
        ("u[n+1] = u^2", "log(u)", "proved"),
    ],
)
def test_superposition(equation, function, verdict):
    case = make([equation, STEP], superposition={"linear_in": [function]})
    assert decide(case, "superposition").verdict == verdict


@pytest.mark.parametrize(
    ("other", "given", "broken"),
    [
        ("exp(u[n+1] - u) = exp(x)", [], None),
        ("u[n+2] - u[n+1] = x + 1", [], None),
        ("(u[n+1] - u)^2 = x^2", [], "this"),
        ("u[n+1] = u + x^2", [], "other"),
        ("u[n+1] = 2*u", ["u = x"], "vacuous"),
    ],
)
def test_equivalence_is_checked_in_both_directions(other, given, broken):
    table = {"scheme": {"F1": other, "F2": STEP}, "given": given}
    result = decide(make(["u[n+1] = u + x", STEP], equivalences={"Q": table}), "equivalence/Q")
    assert result.verdict == {None: "proved", "vacuous": "undecided"}.get(broken, "refuted")
    assert result.details.get("broken") == (broken if result.witness else None)


@pytest.mark.parametrize(("assume", "verdict"), [([], "refuted"), (["x > 0"], "proved")])
def test_an_identity_holds_under_the_assumptions(assume, verdict):
    assert (
        decide(make(identities={"I": "sqrt(x^2) = x"}, assume=assume), "identity/I").verdict
        == verdict
    )
