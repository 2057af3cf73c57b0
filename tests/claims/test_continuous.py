"""Claims about schemes with continuous variables."""

import pytest
import sympy
from helpers import decide, make, verdicts

import verifier
from verifier.errors import InputError

CHAIN = {"indices": ["n"], "continuous": ["t"], "dependent": ["u"]}
LINES = CHAIN | {"grid": {"x": {"index": "i", "step": "h"}}, "indices": ["i"]}
VOLTERRA = "u_t = u*(u[n+1] - u[n-1])"
TODA = "u_tt = exp(u[n-1] - u) - exp(u - u[n+1])"
SINE_GORDON = "u_t[n+1] - u_t = sin(u[n+1] + u)"
TODA_2D = {"scheme": {"E": "u_xy = exp(u[n-1] - u) - exp(u - u[n+1])"}, "continuous": ["x", "y"]}
HEAT = "u_t = (u[i+1] - 2*u + u[i-1])/h^2"
MASS_MATRIX = "(u_t[i+1] + 4*u_t + u_t[i-1])/6 + (u[i+1] - u[i-1])/(2*h) = 0"


def chain(equations=(), **tables):
    return make(equations, **CHAIN | tables)


def lines(equations, **tables):
    return make(equations, **LINES | tables)


@pytest.mark.parametrize(
    ("equation", "field", "verdict", "has_flow"),
    [
        (VOLTERRA, "t*d_t - u*d_u", "proved", True),
        (VOLTERRA, "t*d_t + u*d_u", "refuted", True),
        (VOLTERRA, "(-1)^n*d_t", "refuted", False),
        ("u_t = u*(u[n+2] - u[n-2])", "(-1)^n*d_t", "proved", False),
        (TODA, "t*d_t + 2*n*d_u", "proved", True),
        (TODA, "t^2*d_u", "refuted", True),
        (SINE_GORDON, "(u_ttt + 2*u_t^3)*d_u", "proved", False),
        (SINE_GORDON, "(u_ttt + u_t^3)*d_u", "refuted", False),
    ],
)
def test_a_generator_and_its_flow(equation, field, verdict, has_flow):
    case = chain(equation, generators={"V": field})
    assert case.claims == ("generator/V", "flow/V")[: 1 + has_flow]
    assert set(verdicts(case, *case.claims).split()) == {verdict}


def test_a_flow_without_a_closed_form_moves_the_derivatives_too():
    case = chain("u_t = (2 + sin(u))*n", generators={"V": "(2 + sin(u))*d_u"})
    assert verdicts(case, "flow/V") == "numeric"


@pytest.mark.parametrize(
    ("tables", "images", "verdict"),
    [
        ({"scheme": {"E": VOLTERRA}}, {"t": "-t", "reverse": ["n"]}, "proved"),
        ({"scheme": {"E": VOLTERRA}}, {"t": "-t"}, "refuted"),
        ({"scheme": {"E": VOLTERRA}}, {"t": "t + n"}, "undecided"),
        (TODA_2D, {"x": "y", "y": "x"}, "proved"),
        (TODA_2D, {"x": "x + y"}, "refuted"),
    ],
)
def test_a_map_follows_the_chain_rule(tables, images, verdict):
    case = chain(**tables, transformations={"T": images})
    assert verdicts(case, "transformation/T") == verdict


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [("-n/(2*t)", "proved"), ("-n/t", "refuted"), ("sign(t - 1)", "undecided")],
)
def test_a_solution(formula, verdict):
    case = chain(VOLTERRA, solutions={"S": {"u": formula}})
    assert verdicts(case, "solution/S") == verdict


def test_an_image_is_written_in_the_new_time():
    image = verifier.load("lines/burgers").orbit("ramp", "Pt=2")
    assert (str(image.solution.formulas["u"]), image.result.verdict) == ("x/(t - 2)", "proved")


def test_fuzzing_moves_the_derivatives():
    fields = {"V": "t*d_t - u*d_u", "W": "t*d_t"}
    scheme = verifier.Scheme(
        VOLTERRA, **CHAIN, generators=fields, expect={"generator/W": "refuted"}
    )
    assert [result.verdict for result in scheme.fuzz(examples=3)] == ["numeric", "refuted"]


CONSTRAINED = ["x_t = p", "y_t = q", "p_t = -l*x", "q_t = -l*y - 1", "x^2 + y^2 = 1"]
RELAY = ["u_t = v[n+1]", "v_t = w[n+1]", "w_t = z[n+1]", "z_t = 0"]


@pytest.mark.parametrize(
    ("equations", "tables", "stated", "verdict"),
    [
        (RELAY, {"dependent": list("uvwz")}, "u_tttt = 0", "proved"),
        (RELAY, {"dependent": list("uvwz")}, "u_ttt = 0", "refuted"),
        (CONSTRAINED, {"dependent": list("xypql")}, "l = p^2 + q^2 - y", "proved"),
        (["u_t = u[n+1]", "u_s = t*u"], {"continuous": ["t", "s"]}, "u = 0", "proved"),
        ("u_t = sqrt(u)", {}, "u_tt = 1/2", "undecided"),
        ("u_t = sqrt(u)", {"assume": ["u > 0"]}, "u_tt = 1/2", "proved"),
    ],
    ids=["far rows", "too few", "a constraint", "integrability", "a root at 0", "a positive root"],
)
def test_the_premises_take_in_derivatives(equations, tables, stated, verdict):
    case = chain(equations, **tables, consequences={"N": stated})
    assert verdicts(case, "consequence/N") == verdict


@pytest.mark.parametrize(
    ("tables", "law", "verdict"),
    [
        ({"scheme": {"E": VOLTERRA}}, "(-1)^n*ln(u)", "proved"),
        ({"scheme": {"E": VOLTERRA}}, "u^2", "refuted"),
        ({"scheme": {"E": VOLTERRA}}, {"density": "u", "flux": "-u*u[n+1]"}, "refuted"),
        ({"scheme": {"E": VOLTERRA}}, "sign(u - 1)", "undecided"),
        ({"scheme": {"E": "u_t = 1/(u[n+1] - u[n-1])"}}, "ln((u[n+1] - u[n-1])^2)", "proved"),
        ({"scheme": {"E": "u_t = u[n+1] - u + 1"}}, "u", "undecided"),
        ({"scheme": {"E": SINE_GORDON}}, "cos(u[n+1] - u)", "proved"),
        ({"scheme": {"E": SINE_GORDON}}, {"density": "u_t^2", "along": "n"}, "proved"),
        ({"scheme": {"E": SINE_GORDON}}, "u^2", "undecided"),
        (TODA_2D, "u_y^2", "proved"),
        ({"scheme": {"E": "(I - 1)*u_t = u[n+1] - u"}, "complex": ["u"]}, "u*conj(u)", "refuted"),
    ],
)
def test_a_density(tables, law, verdict):
    assert verdicts(chain(**tables, conserved={"N": law}), "conserved/N") == verdict


@pytest.mark.parametrize(("order", "verdict"), [(4, "proved"), (2, "refuted")])
def test_only_the_lattice_shrinks(order, verdict):
    case = lines(MASS_MATRIX, pde="u_t + u_x = 0", limit={"order": {"i": order}})
    assert verdicts(case, "limit", "order") == f"proved {verdict}"


def test_a_limit_fails_or_needs_nodes_at_rest():
    assert verdicts(lines(HEAT, pde="u_t = 2*u_xx"), "limit") == "refuted"
    moving = chain(["x_t = u", "u_t = 0"], independent=["x"], pde="u_t + u*u_x = 0")
    assert "at rest" in decide(moving, "limit").reason


def test_the_nodes_of_a_grid_rest():
    result = decide(lines("u_t = 0", generators={"V": "t*d_x"}), "generator/V")
    assert result.witness.equation == "x_fixed_in_t"


def test_stability_is_about_rates():
    stated = {"when": ["c*h + 2 >= 0"], "sharp": True}
    case = lines(f"{HEAT} - c*(u - u[i-1])/h", parameters=["c"], stability=stated)
    assert verdicts(case, "stability", "stability/sharp") == "proved proved"
    growing = decide(chain("u_t = 3*u", stability={}), "stability")
    assert float(growing.witness.point["rate"]) == 3
    assert "dt" not in verifier.load("lines/burgers").stability().range


def test_staggered_values_and_stages_have_derivatives():
    yee = ["E_t = (H[i+1/2] - H[i-1/2])/h", "H_t[i+1/2] = (E[i+1] - E)/h"]
    case = lines(
        yee, dependent=["E", "H"], pde=["E_t = H_x", "H_t = E_x"], limit={"order": {"i": 2}},
        conserved={"N": "E^2 + H[i+1/2]^2"}, generators={"V": "t*d_E + x*d_H"}, stability={},
    )  # fmt: skip
    assert set(verdicts(case, *case.claims).split()) == {"proved"}
    staged = chain(
        ["w = u^2", "w_t = 2*u*(u[n+1] - u)*u"], dependent=["u", "w"], assume=["u > 0"],
        generators={"V": "t*d_t - u*d_u"}, consequences={"N": "u_t = u*(u[n+1] - u)"},
    )  # fmt: skip
    assert verdicts(staged, "generator/V", "consequence/N") == "proved proved"


def test_a_method_of_lines_answers_for_its_ends():
    case = lines(
        {"E": HEAT, "left": "u[-1] = u[1]", "right": "u[N] = 0"},
        range={"i": "0..N"},
        pde={"E": "u_t = u_xx", "left": "u_x = 0"},
        generators={"V": "u_t*d_u", "W": "d_u", "S": "u[i+1]*d_u"},
        conserved={"N": "u"},
    )
    claims = ("generator/V", "generator/W", "generator/S", "limit/left", "conserved/N")
    assert verdicts(case, *claims) == "proved refuted undecided proved refuted"


def test_a_total_uses_the_derivatives_of_the_end_equations():
    string = ["u_tt = u[n+1] - 2*u + u[n-1]", "u[0] = 0", "u[N] = 0"]
    case = chain(string, range={"n": "0..N"}, conserved={"N": "u_t^2 + (u[n+1] - u)^2"})
    assert verdicts(case, "conserved/N") == "proved"


def test_superposition_and_equivalence():
    linear = {"superposition": {"linear_in": ["u"]}}
    assert verdicts(chain("u_t = u[n+1]", **linear), "superposition") == "proved"
    assert verdicts(chain(VOLTERRA, **linear), "superposition") == "refuted"
    other = {"scheme": {"E": "2*u_t = u*(u[n+1] - u[n-1])"}}
    case = chain(VOLTERRA, equivalences={"A": other | {"where": {"t": "2*t"}}, "B": other})
    assert verdicts(case, "equivalence/A", "equivalence/B") == "proved refuted"


@pytest.mark.parametrize("command", ["invariants", "invariantize"])
def test_what_does_not_apply_says_so(command, cli):
    status, out, error = cli(command, "chains/volterra")
    assert status in (2, 3) and "continuous" in out + error


def test_sympy_derivatives_are_read_and_written():
    (n, t), u = sympy.symbols("n t"), sympy.Function("u")
    equation = sympy.Eq(u(n, t).diff(t, 2), u(n + 1, t).diff(t))
    scheme = verifier.Scheme(equation, indices=[n], continuous=[t], dependent=[u])
    assert str(scheme.equations["E1"]) == "-u_t[n + 1] + u_tt[n]"
    assert verifier.Scheme(scheme.equations, **CHAIN).equations == scheme.equations
    indexed = sympy.Derivative(sympy.IndexedBase("u")[n + 1], t)
    assert r"({u}_{{t}})_{{n}+1}" in verifier.Scheme("u_t[n+1] = u", **CHAIN)._repr_latex_()
    assert str(verifier.Scheme(indexed, **CHAIN).equations["E1"]) == "u_t[n + 1]"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"scheme": {"E": "u_t = t[n+1]"}}, "the same at every point"),
        ({"scheme": {"E": "diff(sign(u), t) = u"}}, "jumps"),
        ({"solutions": {"S": {"t": "n", "u": "1"}}}, "needs no formula"),
        ({"transformations": {"T": {"u": "u_t"}}}, "acts at one point"),
        ({"dependent": ["t"]}, "declared twice"),
    ],
)
def test_slips_are_named(tables, message):
    with pytest.raises(InputError, match=message):
        chain(**{"scheme": {"E": VOLTERRA}} | tables)


@pytest.mark.parametrize("formula", ["t/abs(t)", "t/sqrt(t^2)", "atan(1/t) + atan(t)"])
def test_a_formula_that_divides_by_zero_on_its_jump_is_no_solution_across_it(formula):
    tables = {"indices": ["n"], "continuous": ["t"], "dependent": ["u"]}
    for assumed, expected in (([], "undecided"), (["t > 0"], "proved")):
        solutions = {"s": {"u": formula, "assume": assumed}}
        case = make("u_t = u[n+1] - u", solutions=solutions, **tables)
        assert decide(case, "solution/s").verdict == expected


@pytest.mark.parametrize(
    ("equations", "dependent", "consequence", "verdict"),
    [
        ("u_t = sign(t)", "u", "u_tt = 0", "undecided"),
        ("u_t = abs(t)", "u", "u_ttt = 0", "undecided"),
        ("t*u_t = u", "u", "u_tt = 0", "undecided"),
        ("t*u_t = u", "u", "u_tt = 1", "refuted"),
        (["t*u_t + v_t = u", "v_t = 0"], "uv", "u_tt = 0", "undecided"),
        (["u_t = 1", "u*v = 0"], "uv", "v = 0", "undecided"),
        ("diff(u^2, t) = 0", "u", "u_t = 0", "undecided"),
        (["a_t = b", "b_t = c", "c_t = u", "u_t = 0", "a = 0"], "abcu", "u = 0", "proved"),
        (["a_t = b", "b_t = u", "u_t = 0", "a = t^2"], "abu", "u = 0", "refuted"),
        (
            ["u_t + v_t + w = 0", "u + v = sin(t)", "u_t + v_t + w_t + u = 0"],
            "uvw",
            "u = -cos(t) - sin(t)",
            "undecided",
        ),
    ],
)
def test_jumps_singular_points_and_hidden_constraints(equations, dependent, consequence, verdict):
    case = chain(equations, dependent=list(dependent), consequences={"c": consequence})
    assert decide(case, "consequence/c").verdict == verdict


def test_a_density_that_flips_is_not_conserved():
    case = chain("u_tt = -sign(u)", conserved={"flips": "u_tt", "energy": "u_t^2/2 + abs(u)"})
    assert verdicts(case, "conserved/flips", "conserved/energy") == "undecided proved"


def test_a_stated_flux_that_narrows_the_claim_says_so():
    law = {"density": "u", "flux": {"n": "-sqrt(u)^2"}}
    result = decide(chain("u_t = abs(u[n+1]) - u", conserved={"c": law}), "conserved/c")
    assert result.reason == "only where the stated flux has a value"


def test_the_symmetries_of_a_staggered_chain():
    equations = ["u_t = (v[i+1/2] - v[i-1/2])/h", "v_t[i+1/2] = (u[i+1] - u)/h"]
    wave = verifier.Scheme(equations, **LINES | {"dependent": ["u", "v"]})
    assert wave.symmetries(degree=0).dimension == 4


def test_a_jump_does_not_stand_in_the_way_of_a_law_that_needs_no_derivative_of_it():
    equations = ["u_t = F[n-1] - F", "F = u^2/2 if u + u[n+1] > 0 else u[n+1]^2/2"]
    case = chain(equations, dependent=["u", "F"], conserved={"mass": "u", "square": "u^2"})
    assert verdicts(case, "conserved/mass", "conserved/square") == "proved refuted"
