"""The Python interface."""

from fractions import Fraction

import pytest
import sympy

import verifier

m, n, a = sympy.symbols("m n a")
u, x, t = map(sympy.IndexedBase, "uxt")
LINE = {"indices": ["n"], "independent": ["x"], "dependent": ["u"]}


def test_the_public_names():
    assert set(verifier.__all__) == {
        *("Scheme", "load", "assert_holds", "Generator", "Transformation", "Solution"),
        *("Symmetries", "Invariants", "Report", "Result", "Witness"),
        *("VerifierError", "InputError", "Undecided"),
        *("check", "fuzz", "Batch", "Watcher", "catalogue", "CatalogueEntry", "starter"),
        *(
            "Algebra",
            "ModifiedEquation",
            "Orbit",
            "Picture",
            "ConservationLaws",
            "StabilityRange",
            "NoetherLaws",
            "Run",
        ),
    }
    assert all(getattr(verifier, name).__name__ == name for name in verifier.__all__)


def test_strings_and_sympy_give_the_same_scheme():
    typed = verifier.Scheme(
        ["u[n+1] = a*exp(u)/10", "x[n+1] - x - 1/2"], parameters=["a"], assume=["a > 0"], **LINE
    )
    function = sympy.Function("u")
    for new, old in ((u[n + 1], u[n]), (function(n + 1), function(n))):
        equations = [
            sympy.Eq(new, 0.1 * a * sympy.exp(old)),
            x[n + 1] - x[n] - sympy.Rational(1, 2),
        ]
        built = verifier.Scheme(
            equations,
            indices=[n],
            independent=[x],
            dependent=[function],
            parameters=[a],
            assume=[a > 0],
        )
        assert built.equations == typed.equations


def test_a_pde_may_use_sympys_derivatives():
    place = sympy.Symbol("x")
    unknown = sympy.Function("u")(place)
    scheme = verifier.Scheme(
        "(u[n+1] - u)/(x[n+1] - x) = u", pde=sympy.Eq(unknown.diff(place), unknown), **LINE
    )
    assert scheme.limit().details["order"] == {"n": 1}


def test_prolonging_gives_a_sympy_expression():
    heat = verifier.load("heat/standard-explicit")
    assert sympy.expand(heat.prolong("V5", "E4")) == 2 * t[m + 1, n] - 2 * t[m, n]
    assert heat.prolong({"u": sympy.Symbol("x")}, u[m + 1, n] ** 2) == 2 * x[m + 1, n] * u[m + 1, n]


def test_a_result_is_true_only_if_the_claim_holds():
    scheme = verifier.Scheme("u[n+1] = u + 1", **LINE)
    assert scheme.check_generator({"u": Fraction(1, 2)})
    false, vacuous = map(scheme.check_generator, ["u*d_u", "sqrt(-1 - u^2)*d_u"])
    assert (false.verdict, vacuous.verdict) == ("refuted", "undecided")
    assert not false and not vacuous


def test_the_assertion_helper_shows_the_witness():
    scheme = verifier.load("heat/standard-explicit")
    verifier.assert_holds(scheme.check("generator/*"))
    with pytest.raises(
        AssertionError,
        match=r"generator/V5 is refuted\nE1 leaves the residual .*\n +n-1 +n +n\+1\n",
    ):
        verifier.assert_holds(scheme.check_generator("V5"))


def test_the_assertion_helper_can_insist_on_a_proof():
    scheme = verifier.Scheme("u[n+1] = u*4*(atan(1/2) + atan(1/3))/pi", **LINE)
    result = scheme.check_generator("d_u")
    verifier.assert_holds(result)
    with pytest.raises(AssertionError, match="numeric"):
        verifier.assert_holds(result, proved=True)


def test_transformations_compose_invert_and_print():
    heat = verifier.load("heat/explicit")
    boost = heat.transformation("boost").at(c=2)
    assert boost.images["x"] == sympy.Symbol("x") + 4 * sympy.Symbol("t")
    assert repr(boost.then(boost.inverse())) == "identity"
    assert (
        repr(heat.generator("V2").flow(1).then(heat.generator("V4").flow("log(3)")))
        == "x -> 3*x, t -> 9*(t + 1)"
    )
    assert (
        heat.check_transformation(boost.then(heat.transformation("reflection"))).verdict == "proved"
    )


def test_a_map_that_is_not_one_to_one_has_no_inverse():
    with pytest.raises(verifier.Undecided, match="one to one"):
        verifier.load("heat").transformation({"u": "u^2"}).inverse()


def test_a_parameter_can_be_fixed_on_loading():
    assert (
        verifier.load("ode/power-slope", fixed={"k": 2}).check_generator("Shear").verdict
        == "proved"
    )


@pytest.mark.parametrize(
    ("use", "said"),
    [
        (lambda heat: verifier.Scheme("u[n+1] = 2u", **LINE), "scheme.E1"),
        (
            lambda heat: verifier.Scheme("u[n+1] = u", generator=[], **LINE),
            "did you mean 'generators'",
        ),
        (lambda heat: verifier.Scheme(sympy.I * u[n], **LINE), "add complex"),
        (lambda heat: verifier.Scheme(sympy.Symbol("u+x"), **LINE), "not a name"),
        (lambda heat: verifier.Scheme([None], **LINE), "NoneType"),
        (lambda heat: heat.check("generators/*"), "nothing to check"),
        (lambda heat: heat.check(digits=1), "digits"),
        (lambda heat: heat.generator("V9"), "no generator"),
        (lambda heat: heat.generator("V1").flow("x"), "constant"),
        (lambda heat: heat.solution("linear").at(z=1), "no parameter"),
        (lambda heat: heat.check_generator(verifier.load("burgers").generator("V1")), "different"),
        (lambda heat: heat.in_variables({"u": "exp(w)"}, dependent=["w", "z"]), "in_variables"),
    ],
    ids=range(12),
)
def test_bad_input_raises_input_error(use, said):
    with pytest.raises(verifier.InputError, match=said):
        use(verifier.load("heat/explicit"))


def test_a_scheme_written_as_toml_keeps_its_fixed_parameters(tmp_path):
    scheme = verifier.load("ode/power-slope", fixed={"k": 3})
    (tmp_path / "a.toml").write_text(scheme.to_toml())
    assert verifier.load(tmp_path / "a.toml").equations == scheme.equations


def test_objects_display_as_mathematics():
    heat = verifier.load("heat/explicit")
    assert r"\sqrt" in heat._repr_latex_()
    assert heat.generator("V5")._repr_latex_() == r"$2\,{t}\,\partial_{x} - {x}\,{u}\,\partial_{u}$"
    assert r"\tilde{t}" in heat.generator("V6").flow()._repr_latex_()
    assert r"\pi" in heat.solution("fundamental")._repr_latex_()
    assert "<table" in heat.check("generator/V1")._repr_html_()


def test_a_batch_says_what_it_found_and_can_be_asserted():
    batch = verifier.check("kdv/explicit", only="generator/V1")
    assert repr(batch) == "kdv/explicit: 1 proved"
    verifier.assert_holds(batch)
    with pytest.raises(AssertionError, match="nowhere: no such file"):
        verifier.assert_holds(verifier.check("kdv/explicit", "nowhere", only="generator/V1"))


def test_a_word_is_not_drawn_without_its_solution():
    with pytest.raises(verifier.InputError, match="name the solution"):
        verifier.load("heat/explicit").plot(None, "V1=1")
