"""Every verdict comes with what it is about, and with all its conditions."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import CASES, catalogue_case, decide, on_grid, run

import verifier
from verifier.claims.fuzz import FUZZ
from verifier.claims.registry import KINDS
from verifier.claims.statements import is_worded, stated
from verifier.cli.main import main
from verifier.loading.cases import load_case
from verifier.model.results import Report, Result, finding
from verifier.model.statements import Math, Statement
from verifier.reports.contents import chapter
from verifier.reports.typesetting import mathml, typeset
from verifier.symmetry.proof_lines import write_proof

TESTS = Path(__file__).parents[1]
BOUNDED = str(TESTS / "inputs/bounded-viscosity.toml")
HEAT = "(u[n+1,i] - u)/dt = Dxx(u)"


def _statement(case, claim):
    """As for a claim that ran out of time, with no finding to go by."""
    return stated(case, Result(verdict="undecided", id=claim)).statement


@pytest.mark.parametrize(
    ("words", "parts"),
    [
        (["check"], ["If dt <= dx^2/777,", "555 < nu < 556", "g = 1 - 4*r*sin(k/2)^2/555"]),
        (["check", "--json"], ["If dt <= dx^2/777,", '["dt <= dx^2/777", "555 < nu < 556"']),
        (["stability"], ["555 < nu < 556", "with r = dt*nu/dx^2"]),
        (["report", "--format", "html"], ["<mn>777</mn>", "<mn>556</mn>", "<msup>"]),
        (["report", "--format", "tex"], [r"^{2}}{777}", r"555 < {\nu} < 556", r"{sin}}^{2}"]),
        (["report", "--format", "md"], [r"^{2}}{777}", r"555 \lt  {\nu} \lt  556"]),
    ],
)
def test_stability_is_stated_with_its_conditions(words, parts, capfd):
    assert main([*words, BOUNDED]) == 0
    shown = capfd.readouterr().out
    assert [part for part in parts if part not in shown] == []


def test_each_kind_of_claim_has_its_words():
    assert [kind.prefix for kind in KINDS if not is_worded(kind.prefix)] == []


@pytest.mark.parametrize(
    ("name", "claim", "parts"),
    [
        ("heat/explicit", "generator/V5", ["V5 = 2*t*d_x - x*u*d_u", "tau > 0"]),
        ("heat/explicit", "equivalence/standard", ["standard-explicit", "restricted to sigma = 0"]),
        ("heat/explicit", "limit/drifting", ["x = delta*n + c*eps*m", "u_t = u_xx"]),
        ("heat/explicit", "transformation/general", ["where 1 - 4*e6*exp(2*e4)*(t + e2) > 0"]),
        ("advection/upwind", "solution/courant_one", ["any smooth f", "where a > 0 and dt > 0"]),
        ("advection/upwind", "orbit/courant_one", ["where a > 0 and dt > 0"]),
        ("advection/upwind", "stability/sharp", ["0 <= c <= 1 fails, with c = a*tau/h"]),
        ("burgers/invariants", "invariant/I1", ["where Tp = 0"]),
        ("burgers/formulas", "identity/cole_hopf", ["diff(u(x, t), t) = diff(u(x, t), x, x)"]),
        ("ends/rod", "conserved/heat", ["total of", "over 0 <= i <= N", "so large that"]),
        ("ends/rod", "generator/Add", ["the end equations included"]),
        ("ends/rod", "order", ["in the interior", "O(dt^2 + dx^2)"]),
        ("ends/rod", "order/left", ["order 2 or higher", "u_t = u_xx with u_x = 0"]),
        ("lines/burgers", "stability", ["If nu >= 0", "re(rate) <= 0"]),
    ],
)
def test_the_conditions_of_a_claim(name, claim, parts):
    statement = _statement(catalogue_case(name), claim)
    assert [part for part in parts if part not in statement] == []


def test_a_value_that_was_set_is_a_condition():
    result = verifier.load("advection/upwind", fixed={"a": "1/2"}).limit()
    assert "a = 1/2" in result.details["conditions"] and "any a" not in result.statement


def test_what_a_check_left_out_is_in_the_statement():
    report = verifier.load("heat/explicit").check("flow/V6", "stability", "order")
    assert report["flow/V6"].statement.endswith("Scope: where 1 - 4*eps*t > 0.")
    assert report["stability"].statement.endswith("Scope: on a uniform lattice at rest.")
    assert report["order"].statement.endswith("Scope: on smooth lattices only.")
    assert "uniform lattice at rest" in report._repr_html_()


def test_an_object_from_python_is_stated_as_it_was_given():
    heat = verifier.load("heat/standard-explicit")
    assert "given = u^2*d_u annihilates" in heat.check_generator({"u": "u^2"}).statement
    assert "u -> -u takes" in heat.check_transformation({"u": "-u"}).statement


def test_a_lone_formula_is_stated_as_an_equation():
    case = on_grid(HEAT, identities={"lone": "u if i == 0 else 0", "full": "u == u"})
    assert _statement(case, "identity/lone").startswith("u if i == 0 else 0 = 0 holds")
    assert _statement(case, "identity/full").startswith("u == u holds")


def test_every_claim_of_the_catalogue_is_stated_and_typeset():
    formats = map(load_case, map(str, TESTS.glob("format-1*.toml")))
    untypeset = set()
    for case in (*map(catalogue_case, CASES), *formats):
        claims = (*case.claims, *FUZZ.ids(case))
        results = tuple(stated(case, Result(verdict="undecided", id=own)) for own in claims)
        own = chapter(case, Report(case=case.name, results=results))
        formulas = {z for entry in own.entries for z in entry.statement if isinstance(z, Math)}
        formulas |= {formula for listing in own.listings for _, formula in listing.rows}
        untypeset |= {formula for formula in formulas if not typeset(formula, own.own_names)}
        for result in results:
            assert set(case.written.get("assume", ())) <= set(finding(result, Statement).conditions)
    assert untypeset == set()


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("a/b*c", r"\frac{a}{b}c"),
        ("a/b/c", r"\frac{a}{bc}"),
        ("a - (b - c)", "a-(b-c)"),
        ("a*-b", "a(-b)"),
        ("-a^2", "-a^2"),
        ("(a/b)^2", r"\left(\frac{a}{b}\right)^2"),
        ("a^b^c", "a^b^c"),
        ("2*3", r"2\cdot3"),
        ("2*(1/2)", r"2\left(\frac{1}{2}\right)"),
        ("u[n+1/2]^2", "u_n+1/2^2"),
        ("sin(k)^2", r"\mathrmsin^2(k)"),
        ("x -> 1 - x", r"x\mapsto1-x"),
        ("2^(a/b*c)", "2^(a/b)c"),
    ],
)
def test_typesetting_keeps_the_meaning(formula, latex):
    def bare(body):
        return re.sub(r"[{} ]|\\,", "", body)

    assert bare("".join(typeset(formula))) == bare(latex)


@pytest.mark.parametrize(
    "text", [r"\input{x}", "<b>", "a $ b", "два + 1", "(" * 99 + "1" + ")" * 99]
)
def test_what_is_no_formula_stays_text(text):
    assert typeset(text) == ()


def test_a_long_formula_can_be_broken():
    formula = "(" + " + ".join(f"u[n+{k}]^2" for k in range(30)) + ")/h"
    page = mathml(typeset(formula), formula)
    assert page.count("<math>") >= 30 and "\\" not in page


def test_fluxes_remainders_and_proofs_are_typeset():
    batch = verifier.check("advection/upwind", only=["cons*", "gen*/Du", "gen*/Square"], proof=True)
    text = batch.document("latex")
    assert re.search(r"flux along n: \$.*\\frac", text) and re.search(
        r"remainder: \$.*\\frac", text
    )
    assert r"\mathrm{pr}" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no LaTeX")
def test_the_latex_compiles_without_a_package_and_fits_the_page(tmp_path):
    batch = verifier.check("heat/explicit", only=["*/V6", "*/general", "stab*"], proof=True)
    document = (
        rf"\documentclass{{article}}\begin{{document}}{batch.document('latex')}\end{{document}}"
    )
    (tmp_path / "a.tex").write_text(document)
    command = ["pdflatex", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("order", "term"), [({"n": 2, "i": 2}, "dt*u_tt/2"), ({"n": 1, "i": 1}, "-dx^2*u_tt/12")]
)
def test_a_refuted_order_shows_the_term(order, term):
    result = decide(on_grid(HEAT, pde="u_t = u_xx", limit={"order": order}), "order")
    assert result.to_json()["witness"]["term"] == term
    assert result.witness.term in str(result) and "residual" not in str(result)


def test_a_proof_has_no_placeholder_and_no_substitution_from_a_grid():
    plane = "(u[n+1,i,j] - u)/dt = (u[n,i+1,j] - 2*u + u[n,i-1,j])/dx^2 + (u[n,i,j+1] - u)/dy"
    case = on_grid({"E": plane}, 2, generators={"V": "x*d_u"})
    assert run(case, write_proof, "V") == [
        "pr V[E] = 0 on the grid",
        "pr V annihilates every equation of the grid",
    ]


@pytest.mark.parametrize(("formula", "is_named"), [("a^n", True), ("2^n*a^2", False)])
def test_a_base_that_may_not_be_zero_is_among_the_conditions(formula, is_named):
    scheme = verifier.Scheme(
        "u[n+1] = a*u",
        indices=["n"],
        dependent=["u"],
        parameters=["a"],
        solutions={"S": {"u": formula}},
    )
    assert ("has the base 0" in scheme.check_solution("S").statement) == is_named
