"""A program written for the first release. It uses every name, argument, flag and JSON field.

It imports nothing that is internal. Add to it, but change nothing that is here.
"""

import dataclasses
import json
import os
import pickle
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import sympy
from hypothesis import find

import verifier
from verifier.strategies import Sample, group_elements, lattices, points

FORMAT_1 = Path(__file__).with_name("format-1.toml")
OPTIONS = {"seed": 1, "digits": 30, "timeout": 50, "memory": 1024, "patch": 3}
FLAGS = "--seed 1 --digits 30 --timeout 50 --memory 1024"
LINE = {"indices": ["n"], "independent": ["x"], "dependent": ["u"]}
CLAIM = "id verdict ok expected seconds"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(verifier.__file__).parents[1])}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, status=0, module="verifier"):
    command = [sys.executable, "-m", module, *shlex.split(line)]
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def data(line, status=0):
    found = json.loads(run(f"{line} --json", status))
    assert found["format"] == 1
    return found


def has(found, fields):
    assert set(fields.split()) <= found.keys()


def test_schemes_and_results():
    line = verifier.Scheme(
        equations=["u[n+1] - 2*u + u[n-1] = 0", "x[n+1] = x + 1"], generators=["x*d_u"], **LINE
    )
    assert line.claims == ["generator/V1", "flow/V1"] and list(line.equations) == ["E1", "E2"]
    assert line.prolong(generator={"u": 1}, expression="u^2") == line.prolong("2*u*d_u", "u")
    assert "[scheme]" in line.to_toml()
    report = line.check("generator/*", "flow/*", **OPTIONS)
    assert isinstance(report, verifier.Report) and report and report.ok and len(report) == 2
    assert (report.case, report.title, report.results) == ("Scheme", "", tuple(report))
    assert list(report.to_json()) == ["case", "title", "claims"]
    verifier.assert_holds(outcome=report, proved=True)
    assert line.fuzz("fuzz/scheme", examples=2, **OPTIONS)["fuzz/scheme"].verdict == "numeric"
    assert line.check_transformation(which={"u": "-u"}, **OPTIONS).holds
    assert line.check_solution(which={"x": "n", "u": "x"}, **OPTIONS).ok
    result = line.check_generator(which={"u": "x^2"}, **OPTIONS)
    assert (result.id, result.verdict, result.expected) == ("generator/given", "refuted", "holds")
    assert not result and result.reason == "" and result.seconds > 0
    assert result.details["equations"]["E1"] == "broken"
    witness = result.witness
    assert (witness.equation, witness.residual, witness.remainder) == ("E1", "2", "2")
    assert "x[n]" in witness.point and not witness.functions and witness.formula is None
    assert result.to_json()["witness"] == witness.to_json()
    with pytest.raises(AssertionError, match="residual 2"):
        verifier.assert_holds(result)
    for shown in (result, report):
        assert "<table" in shown._repr_html_()


def test_results_are_plain_dataclasses():
    limit = verifier.load(case="advection/upwind", fixed={"a": "1/2"}).limit(**OPTIONS)
    fields = json.loads(json.dumps(dataclasses.asdict(limit)))
    assert list(fields) == ["verdict", "id", "reason", "witness", "details", "expected", "seconds"]
    for copy in (pickle.loads(pickle.dumps(limit)), dataclasses.replace(limit)):
        assert copy == limit and copy._repr_html_() == limit._repr_html_()
    assert verifier.Result(**fields) == limit
    assert set(dataclasses.replace(limit, details={}).to_json()) == set(CLAIM.split())
    witness = verifier.Witness(
        equation="E1", point={"a": "1"}, residual="2", functions={}, remainder="2", formula="2*a"
    )
    made = verifier.Result(verdict="refuted", id="a", witness=witness, expected="refuted")
    assert verifier.Report(case="c", title="t", results=(made,)).ok
    assert verifier.Symmetries(generators=(), complete=True, surviving=()).dimension == 0
    assert verifier.Invariants(invariants=(), dimension=1, rank=1, manifolds=()).rank == 1


def test_the_group():
    heat, (x, t, a) = verifier.load("heat/explicit"), sympy.symbols("x t a")
    shift = heat.generator(which="V1")
    assert isinstance(shift, verifier.Generator) and shift.coefficients == {"x": 1}
    flow = shift.flow(eps="a")
    assert isinstance(flow, verifier.Transformation) and flow.domain == []
    word = flow.at(a=1).then(other=heat.transformation(which={"t": "2*t"}))
    assert (word.inverse().images["x"], word.images["t"]) == (x - 1, 2 * t)
    image = flow(solution=heat.solution(which="linear").at(a=1, b=0))
    assert isinstance(image, verifier.Solution) and image.domain == []
    assert image.formulas["u"] == x - a
    assert all(shown._repr_latex_().startswith("$") for shown in (heat, shift, flow, image))
    new = heat.in_variables(old={"u": "exp(w)"}, independent=["x", "t"], dependent=["w"], assume=[])
    assert new.generator("V3").coefficients == {"w": 1}
    with pytest.raises(verifier.Undecided):
        heat.generator("exp(x^2)*d_x").flow()
    with pytest.raises(verifier.InputError):
        heat.generator("V9")
    assert all(
        issubclass(e, verifier.VerifierError) for e in (verifier.InputError, verifier.Undecided)
    )


def test_the_searches():
    riccati = verifier.load("ode/exact-riccati")
    found = riccati.symmetries(degree=1, factors=["exp(x)"], **OPTIONS)
    assert found.complete and found.dimension == len(found.generators) == 2
    assert found.surviving == ("Px", "Scale", "Along")
    found = riccati.invariants(stencil=[[0], [1]], on=[], **OPTIONS)
    assert (found.dimension, found.rank, len(found.invariants)) == (4, 3, 1)
    assert isinstance(found.manifolds, tuple)
    assert verifier.load("kdv/standard-explicit").invariantize(**OPTIONS).check_generator("V3")


def test_constructing_from_a_pde():
    found = verifier.load("heat/standard-explicit").symmetries(pde=True)
    assert found.dimension == 6 and isinstance(found.superposition[0], verifier.Generator)
    standard = verifier.load("burgers/standard-explicit")
    assert standard.invariantize(close=True, partial=True, degree=2, factors=["t"]).notes
    has(data("symmetries heat/standard-explicit --pde"), "of linear superposition")
    line = "invariantize burgers/standard-explicit --close --degree 2 --factor t"
    has(data(line), "method complete left_out closing warnings")


def test_the_strategies():
    kdv = verifier.load("kdv/explicit")
    sample = find(points(scheme=kdv), lambda _: True)
    element = find(group_elements(sample=sample, generators=["V3"]), lambda _: True)
    assert abs(sample.moved(element=element).residuals(digits=30)["E1"]) < 1e-25
    box = find(lattices(scheme=kdv, shape=(2, 3)), lambda _: True)
    assert isinstance(box, Sample) and box.value(formula="t[m,n+1] - t", digits=30) == 0


def test_the_plugin():
    Path("schemes").mkdir()
    Path("schemes/kdv.toml").write_text('include = ["kdv/explicit"]')
    Path("pytest.ini").write_text("[pytest]\nverifier_cases = schemes")
    flags = "--verifier-seed 1 --verifier-digits 30 --verifier-timeout 50 --verifier-fuzz 2"
    chosen = "-k 'generator/V1 or fuzz/scheme'"
    assert "2 passed" in run(f"-p verifier.pytest_plugin {flags} {chosen}", module="pytest")


def claims(line, status=0):
    cases = data(line, status)["cases"]
    for case in cases:
        has(case, "case title claims")
    return {claim["id"]: claim for case in cases for claim in case["claims"]}


def test_a_file_in_textbook_notation_keeps_its_claims():
    found = claims(f"check '{FORMAT_1.with_name('format-1-textbook.toml')}'")
    assert " ".join(found) == (
        "generator/turn flow/turn solution/ramp orbit/ramp conserved/mass conserved/stated "
        "conserved/modulus stability stability/sharp identity/switch identity/guard identity/parts"
    )


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        (
            "ends",
            "solution/wave orbit/wave limit limit/square order/square limit/left order/left "
            "stability",
        ),
        (
            "continuous",
            "generator/Scale generator/Rate generator/K flow/Scale equivalence/exponential "
            "consequence/logarithm conserved/mass commutator/weight",
        ),
        (
            "lagrangian",
            "generator/Lift flow/Lift conserved/area lagrangian variational/Lift noether/Lift",
        ),
    ],
)
def test_a_file_with_later_keys_keeps_its_claims(name, ids):
    found = claims(f"check '{FORMAT_1.with_name(f'format-1-{name}.toml')}'")
    assert " ".join(found) == ids
    for claim in found.values():
        has(claim, f"{CLAIM} statement conditions")


def test_the_fields_of_claims():
    found = claims(f"check '{FORMAT_1}' --set a=2 {FLAGS} --patch 3 --jobs 2", 3)
    for claim, fields in {
        "generator/shift": "equations",
        "flow/shift": "map parameter domain",
        "solution/line": "patch",
        "limit": "order limit error expanded_to",
        "order": "order error expanded_to",
        "superposition": "combination",
        "algebra/closed": "commutators",
    }.items():
        has(found[claim], f"{CLAIM} {fields}")
    has(found["solution/line"]["patch"], "points outside digits residual equation at")
    has(found["orbit/line"], "patch generators word")
    found = claims("check kdv/invariants --only invariants/complete")
    has(found["invariants/complete"], "dimension rank count")


def test_the_fields_of_failures():
    Path("wrong.toml").write_text(
        'include = ["ode/exact-riccati"]\ninvariants.names = ["h"]\nmanifolds.M = "h = 1"\n'
        'equivalences.other.scheme.E1 = "y[n+1] = y"\n'
        'identities.sampled = "atan(h) + atan(h + 1) = pi/2 + atan((h^2 + h - 1)/(2*h + 1))"\n'
    )
    found = claims("check wrong.toml", 1)
    has(found["invariant/h"], "generator witness")
    has(found["invariant/h"]["witness"], "equation point residual remainder")
    has(found["manifold/M"], "generator")
    has(found["identity/sampled"], "points digits")
    assert found["equivalence/other"]["broken"] in ("this", "other")
    found = claims("check heat/explicit --only limit/sheared --only limit/diffusive")
    assert all({"condition", "diverges"} & claim.keys() for claim in found.values())
    late = claims("check heat/explicit --only limit --timeout 0.001", 3)["limit"]
    assert late["verdict"] == "undecided" and "time limit" in late["reason"]
    assert data("check nowhere", 2)["errors"]
    fuzz = f"fuzz heat/standard-explicit {FLAGS} --jobs 1 --examples 3"
    found = claims(f"{fuzz} --only fuzz/scheme --only '*/V5'")
    has(found["fuzz/scheme"], "discarded")
    has(found["fuzz/generator/V5"], "word replay")
    assert "refuted" in run(f"{fuzz} --only '*/V5' --replay '0 V5=1' --verbose")


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("list heat", "cases parts"),
        ("show heat/explicit", "case tables claims"),
        (
            f"orbit heat/explicit linear V1=1 --set a=0 --patch 3 {FLAGS}",
            "case word solution toml claims",
        ),
        (f"limit advection/upwind --set a=1 {FLAGS}", f"case {CLAIM} order limit error modified"),
        (
            "stability advection/upwind",
            "case polynomial amplification ratios wave_numbers range exact reason notes",
        ),
        (
            "noether variational/inverse-cube",
            "case euler_equations symmetries conserved ansatz complete notes",
        ),
        ("limit heat/explicit --lattice drifting", f"case {CLAIM}"),
        (f"algebra kdv/explicit {FLAGS}", f"case {CLAIM} commutators flows"),
        (
            f"symmetries ode/exact-riccati --degree 1 --factor exp(x) {FLAGS}",
            "case dimension generators degree factors complete at_most surviving",
        ),
        (
            f"invariants kdv/explicit --stencil 0..1,-1..0 --on Tp=0 {FLAGS}",
            "case dimension rank invariants abbreviated left_out stencil on manifolds",
        ),
        (f"invariantize kdv/standard-explicit {FLAGS}", "case toml tables notes dropped replaced"),
    ],
)
def test_the_fields_of_commands(line, fields):
    has(data(line), fields)


@pytest.mark.parametrize(
    ("line", "content"),
    [
        ("new out.toml", b"[scheme]"),
        ("new -o out.toml", b"[scheme]"),
        ("invariantize kdv/standard-explicit --output out.toml", b"[scheme]"),
        (f"report kdv/explicit --only '*/V1' --jobs 1 {FLAGS} -o out.html", b"<table"),
        ("report advection/upwind --set a=1 --only '*/Px' --format latex -o out.txt", b"tabular"),
        (
            f"plot heat/explicit linear V1=1 --set a=1 --points 0..2,-1..1 {FLAGS} -o out.svg",
            b"<svg",
        ),
    ],
)
def test_the_commands_that_write(line, content):
    target = Path(line.split()[-1])
    target.write_text("mine")
    run(line, 2)
    assert target.read_text() == "mine"
    run(f"{line} --force")
    assert content in target.read_bytes()


def test_the_terminal():
    assert run("--version").startswith("verifier ") and "invariantize" in run("--help")
    assert "residual" in run("check kdv/standard-explicit --only generator/V3 -v")


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_the_progress_bar():
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "verifier", "check", "kdv/explicit", "--only", "*r/V[12]"]
    subprocess.run(
        command, stdout=subprocess.DEVNULL, stderr=theirs, env=ENVIRONMENT | {"TERM": "xterm"}
    )
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        shown = terminal.read(2**16)
    assert b"checking" in shown and b"2/2" in shown
