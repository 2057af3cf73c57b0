"""Generalised symmetries, commutators and consequences."""

import pytest
from helpers import catalogue_case, decide, make, run, verdicts

import verifier
from verifier.errors import InputError, Undecided
from verifier.symmetry.proof_lines import write_proof

H1 = {
    "include": ["quad/h1"],
    "define": {"R": "1/(u[m+1,n] - u[m-1,n])", "S": "1/(u[m,n+1] - u[m,n-1])"},
}
FIELDS = {
    "K": "R*d_u",
    "L": "S*d_u",
    "K2": "R^2*(R[m+1,n] + R[m-1,n])*d_u",
    "M": "m*R*d_u",
    "D": "u*d_u + 2*p*d_p + 2*q*d_q",
    "P": "d_p",
}
LYNESS = {"indices": ["n"], "dependent": ["x"], "parameters": ["a"], "assume": ["a > 0", "x > 0"]}


@pytest.mark.parametrize(
    ("field", "verdict"),
    [
        ("R^2*(R[m+1,n] + R[m-1,n])*d_u", "proved"),
        ("R^2*(R[m+1,n] - R[m-1,n])*d_u", "refuted"),
        ("m*R*d_u - d_p", "proved"),
        ({"u": "m*R", "p": "1"}, "refuted"),
        ("(m*R + n*S)*d_u", "proved"),
    ],
)
def test_the_goal_sets_the_window(field, verdict):
    case = make(**H1, generators={"V": field})
    assert verdicts(case, "generator/V") == verdict
    assert "flow/V" not in case.claims


def test_division_proves_what_has_too_many_branches():
    assert verdicts(catalogue_case("quad/q3"), "generator/K") == "proved"
    wrong = make(include=["quad/q3"], generators={"V": "m*R*d_u - p*d_p"})
    assert verdicts(wrong, "generator/V") == "refuted"


def test_a_field_that_is_zero_on_the_scheme_is_trivial():
    fields = {"V": "u*(u[n+1] - 2*u)*d_u", "W": "u[n+1]*d_u"}
    case = make("u[n+1] = 2*u", generators=fields)
    assert [decide(case, f"generator/{v}").details.get("trivial") for v in "VW"] == [True, None]


def test_a_proof_line_names_the_rows_beyond_the_window():
    field = "(x + 1)*(x[n+1] - x[n-1])*d_x"
    case = make("x[n+2]*x = a + x[n+1]", **LYNESS, generators={"K": field})
    assert run(case, write_proof, "K") == [
        "pr K[E1] = (x[n+3] - x[n-1])*E1 - (x[n+3] + 1)*E1[n-1] + (x[n-1] + 1)*E1[n+1]"
    ]


def test_a_parameter_that_is_set_cannot_move():
    result = verifier.load("quad/h1-hierarchy", fixed={"p": 2}).check_generator("Extended")
    assert result.verdict == "undecided" and "set to a value" in result.reason


def test_what_needs_points_leaves_such_fields_out():
    tables = {
        "generators": {"V": "u[n+1]*d_u", "W": "u*d_u"},
        "solutions": {"S": {"x": "n", "u": "2^n"}},
    }
    case = make(["u[n+1] = 2*u", "x[n+1] = x + 1"], **tables, pde="u_x = u")
    assert decide(case, "orbit/S").details["generators"] == ["W"]
    assert "pde/V" not in case.claims
    scheme = verifier.load("quad/h1-hierarchy")
    for refused in (scheme.generator("Km").flow, scheme.invariants):
        with pytest.raises(Undecided, match="generalised"):
            refused()


def test_an_algebra_closes_on_the_scheme_and_with_constant_weights():
    def closure(*names):
        tables = {"define": H1["define"], "generators": {v: FIELDS[v] for v in names}}
        own = {k: e for k, e in catalogue_case("quad/h1").written.items() if k != "expect"}
        return verdicts(make(**own | tables, algebra={"closed": True}), "algebra/closed")

    assert (closure("K", "L", "D"), closure("K", "M")) == ("proved", "undecided")


@pytest.mark.parametrize(
    ("relation", "verdict", "reason"),
    [
        ("[M, K] = -K2", "proved", ""),
        ("[M, K] = K2", "refuted", ""),
        ("[K, L] = 0", "proved", "on the scheme"),
        ("[D, [M, K]] = 4*K2", "proved", ""),
        ("[D, P] = -2*P", "proved", ""),
        ("[D, P] = 0", "refuted", ""),
        ("[P, p*K + L] = K", "proved", ""),
    ],
)
def test_a_commutator(relation, verdict, reason):
    result = decide(make(**H1, generators=FIELDS, commutators={"N": relation}), "commutator/N")
    assert (result.verdict, result.reason) == (verdict, reason)


def test_a_commutator_on_a_scheme_with_a_stage():
    fields = {"K": "(x + 1)*(x[n+1] - x[n-1])*d_x", "R": "(x + 1)*(x[n+1] - (a + x)/x[n+1])*d_x"}
    equations = ["x[n+1/2] = x[n+2]*x", "x[n+1/2] = a + x[n+1]"]
    case = make(equations, **LYNESS, generators=fields, commutators={"N": "[K, R] = 0"})
    assert verdicts(case, "commutator/N") == "proved"


def test_a_clock_gives_a_stage_no_component():
    fields = {"V": "d_t", "W": "t*d_t - u*d_u", "U": "-u_t*d_u"}
    case = make(
        ["w = u[n+1] - u", "u_t = u*w"], indices=["n"], continuous=["t"], dependent=["u", "w"],
        generators=fields, commutators={"N": "[V, W] = U"},
    )  # fmt: skip
    assert verdicts(case, "commutator/N") == "proved"


COLE_HOPF = {
    "indices": ["m", "n"],
    "dependent": ["f"],
    "parameters": ["r"],
    "assume": ["f > 0", "r > 0"],
    "scheme": {"E": "f[m+1,n] = f + r*f[m,n+1]"},
}
BURGERS = "u[m+1,n]*(1 + r*u) = u*(1 + r*u[m,n+1])"


def test_a_consequence_goes_one_way():
    where = {"u": "f[m,n+1]/f"}
    case = make(
        **COLE_HOPF,
        define=where,
        consequences={"A": BURGERS, "B": BURGERS.replace("n+1", "n-1")},
        equivalences={
            "alone": {"where": where, "scheme": {"B": BURGERS}},
            "both": {"where": where, "scheme": {"B": BURGERS, **COLE_HOPF["scheme"]}},
        },
    )
    assert verdicts(case, *case.claims) == "refuted proved proved refuted"


def test_a_consequence_may_follow_by_way_of_far_points():
    steps = zip("abcd", "bcda", (1, 1, 1, -3), strict=True)
    equations = [f"{u}[m+1,n] = {u}/2 + {v}[m,n+({k})]" for u, v, k in steps]
    stated = "a[m+4,n] - 2*a[m+3,n] + 3*a[m+2,n]/2 - a[m+1,n]/2 + a/16 = a"
    case = make(equations, indices=["m", "n"], dependent=list("abcd"), consequences={"N": stated})
    assert verdicts(case, "consequence/N") == "proved"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"generators": {"V": "u*d_p"}}, "only parameters"),
        ({"commutators": {"N": "[K, M] = u*K"}}, "only parameters"),
        ({"commutators": {"N": "[K, M] = K*M"}}, "one generator"),
        ({"commutators": {"N": "[K, M] = K3"}}, "no generator"),
        ({"commutators": {"N": "[K, M, L] = 0"}}, "two entries"),
        ({"commutators": {"N": "[K, M]"}}, "write a relation"),
        ({"equivalences": {"N": {"where": {"p": "u"}, "scheme": {"E": "u = 0"}}}}, "no variable"),
    ],
)
def test_slips_are_named(tables, message):
    with pytest.raises(InputError, match=message):
        make(**H1 | {"generators": FIELDS} | tables)
