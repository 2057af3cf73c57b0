"""An assumption on an index says where the lattice ends, and the rows there count."""

import pytest
from helpers import decide, on_grid, verdicts

import verifier

COLD = "u[n+1,i] = 0 if i == 0 or i == {end} else u + dt*Dxx(u)"
MODE = "(1 - 4*dt/dx^2*sin(pi/(2*{end}))^2)^n*{wave}(pi*i/{end})"


@pytest.mark.parametrize(("end", "parameters"), [("10", []), ("N", ["N"])])
def test_a_cosine_does_not_solve_a_problem_with_cold_ends(end, parameters):
    solutions = {"cos": {"u": MODE.format(end=end, wave="cos")}, "zero": {"u": "0"}}
    tables = {"assume": [f"0 <= i <= {end}"], "parameters": parameters, "solutions": solutions}
    case = on_grid(COLD.format(end=end), **tables)
    result = decide(case, "solution/cos")
    assert result.verdict == "undecided" and "edge" in result.reason
    assert decide(case, "solution/zero").verdict == "proved"


@pytest.mark.parametrize(
    ("equation", "bound"),
    [
        (COLD.format(end=10), "0 <= i <= 10"),
        ("u[n+1,i] = 0 if x == 0 else u + dt*Dxx(u)", "x >= 0"),
        ("u[n+1,i] = 0 if x < dx/2 else u + dt*Dxx(u)", "x >= 0"),
        ("u[n+1,i] = 0 if x == 0 else u + dt*Dxx(u)", "x > -dx"),
        (COLD.format(end=10), "i*(10 - i) >= 0"),
        ("u[n+1,i] = i*Dxx(u) + sign(i)*u", "2*i >= 0"),
        ("u[n+1,i] = 0 if i == 0 and u^2 > 0 else u[n,i-1]", "i >= 0"),
        ("u[n+1,i] = 2*u if t < dt else 2*u - u[n-1,i]", "t >= 0"),
        ("u[n+1,i] = u + dt*i*(u[n,i-1] - u) + u*(abs(i - 1) - i + 1)", "i >= 0"),
    ],
)
def test_no_claim_passes_by_leaving_out_the_row_at_an_end(equation, bound):
    case = on_grid(equation, assume=[bound], generators={"V": "d_u"})
    assert decide(case, "generator/V").verdict == "undecided"
    with pytest.raises(verifier.Undecided, match="edge"):
        verifier.Scheme._of(case).symmetries(degree=0)


def test_nor_if_the_switch_stands_in_a_stage():
    equations = ["m = (0 if i == 0 else 1)", "u[n+1,i] = m*(u + dt*Dxx(u))"]
    case = on_grid(equations, dependent="u m", assume=["i >= 0"], solutions={"S": {"u": "1"}})
    assert decide(case, "solution/S").verdict == "undecided"


def test_a_switch_that_keeps_the_stencil_adds_no_row():
    equations = ["k = (1 if x < 1/2 else 2)", "u[n+1,i] = u + dt*k*Dxx(u)"]
    case = on_grid(equations, dependent="u k", assume=["0 <= x <= 1"], generators={"V": "d_u"})
    assert decide(case, "generator/V").verdict == "proved"


def test_a_bound_alone_adds_no_row():
    tables = {"assume": ["0 <= i <= 10", "n >= 0"], "conserved": {"N": "u"}}
    case = on_grid("u[n+1,i] = u + dt*Dxx(u)", generators={"V": "d_u"}, **tables)
    assert decide(case, "generator/V").verdict == decide(case, "conserved/N").verdict == "proved"


@pytest.mark.parametrize("claim", ["generator/V", "superposition", "equivalence/N", "conserved/N"])
@pytest.mark.parametrize(("step", "verdict"), [(0, "refuted"), (9, "refuted"), (10, "proved")])
def test_the_first_and_the_last_step_count(claim, step, verdict):
    tables = {
        "assume": ["0 <= n <= 10"],
        "generators": {"V": "u*d_u"},
        "superposition": {"linear_in": ["u"]},
        "equivalences": {"N": {"scheme": {"E": "u[n+1] = u"}}},
        "conserved": {"N": "u"},
    }
    case = on_grid(f"u[n+1] = u + where(n == {step}, 1, 0)", 0, **tables)
    expected = {"proved": ("proved", "undecided"), "refuted": ("refuted",)}[verdict]
    assert decide(case, claim).verdict in expected


def test_an_identity_is_asked_at_the_last_point():
    case = on_grid((), 0, assume=["n <= 10"], identities={"N": "abs(9 - n)*u = (9 - n)*u"})
    assert decide(case, "identity/N").witness.point["n"] == "10"


HEAT = "u + (u[n,i+1] - 2*u + u[n,i-1])/4"


@pytest.mark.parametrize(
    ("equations", "dependent", "bound"),
    [
        ([f"u[n+1,i] = 0 if x == t else {HEAT}"], "u", "x >= t"),
        ([f"u[n+1,i] = 0 if r == 0 else {HEAT}", "r = i*dx"], "u r", "r >= 0"),
        ([f"u[n+1,i] = 0 if x == s else {HEAT}", "s[n+1,i] = s", "s[n,i+1] = s"], "u s", "x >= s"),
    ],
)
def test_a_bound_may_be_slanted_or_named(equations, dependent, bound):
    case = on_grid(equations, dependent=dependent, assume=[bound], generators={"V": "d_u"})
    result = decide(case, "generator/V")
    assert result.verdict == "undecided" and "edge" in result.reason


def test_a_claim_may_bring_its_own_bound():
    claims = {
        "solutions": {
            "one": {"u": "1", "assume": ["i >= 0"]},
            "zero": {"u": "0", "assume": ["i >= 0"]},
        },
        "transformations": {"T": {"u": "u + 1", "assume": ["i >= 0"]}},
    }
    case = on_grid(f"u[n+1,i] = 0 if i == 0 else {HEAT}", **claims)
    found = verdicts(case, "solution/one", "transformation/T", "solution/zero")
    assert found == "undecided undecided proved"


def test_a_bound_in_time_adds_no_row_to_a_switch_in_space():
    equation = f"u[n+1,i] = 0 if i == 0 else {HEAT}"
    case = on_grid(equation, assume=["t > 0"], generators={"V": "u*d_u", "W": "d_u"})
    assert verdicts(case, "generator/V", "generator/W") == "proved refuted"
    assert verifier.Scheme._of(case).symmetries(degree=1).generators


def test_the_other_scheme_may_have_the_first_step():
    other = {"E": "u[n+1] = u + dt*u if n == 0 else u[n-1] + 2*dt*u"}
    tables = {"assume": ["n >= 0"], "equivalences": {"N": {"scheme": other}}}
    assert (
        verdicts(on_grid("u[n+1] = u[n-1] + 2*dt*u", 0, **tables), "equivalence/N") == "undecided"
    )


@pytest.mark.parametrize(
    ("equation", "bound", "verdict"),
    [
        ("u[n+1] = u if n == 0 else u[n-1]", "n >= 0", "undecided"),
        ("u[n+1] = u if n == 1 else u[n-1]", "n > 0", "undecided"),
        ("u[n+1] = u if t == 0 else u[n-1]", "t >= 0", "undecided"),
        ("u = 0 if n == 0 else 2*u[n-1]", "n >= 0", "undecided"),
        ("u[n-1] = u if n == 9 else u[n+1]", "n <= 9", "undecided"),
        ("u[n+1] = u if n == 3 else 2*u", "0 <= n <= 9", "refuted"),
        ("u[n+1] = u if n < 5 else 2*u", "n >= 0", "refuted"),
    ],
)
def test_a_first_step_may_rule_a_witness_out(equation, bound, verdict):
    case = on_grid(equation, 0, assume=[bound], conserved={"N": "u"}, solutions={"S": {"u": "n"}})
    assert verdicts(case, "conserved/N", "solution/S") == f"{verdict} refuted"


@pytest.mark.parametrize(
    ("equation", "density", "verdict"),
    [
        (f"u[n+1,i] = u + (u[n,i+1] - u)/4 if i == 0 else {HEAT}", "u", "undecided"),
        (f"u[n+1,i] = {HEAT}", "abs(i)*u", "undecided"),
        (f"u[n+1,i] = {HEAT}", "u^2", "refuted"),
    ],
)
def test_no_flux_is_denied_by_rows_beyond_an_end(equation, density, verdict):
    case = on_grid(equation, assume=["i >= 0"], conserved={"N": density})
    assert verdicts(case, "conserved/N") == verdict


@pytest.mark.parametrize(
    ("equations", "bound"),
    [
        (["u[n+1,i] = u + dt*(1 if x < 1 else 4)*Dxx(v)", "v[n+1,i] = v + dt*u"], "x >= 0"),
        (["u[n+1,i] = u + dt*min(t, 1)*v", "v[n+1,i] = v - dt*u[n+1,i]"], "t >= 0"),
        (["u[n+1,i] = u + dt*(v if t < 1 else 0)", "v[n+1,i] = v - dt*u"], "t > 0"),
    ],
)
def test_a_piecewise_coefficient_leaves_the_stencil_whole(equations, bound):
    generators = {"V": "u*d_u + v*d_v", "W": "u*d_u"}
    case = on_grid(equations, dependent="u v", assume=[bound], generators=generators)
    assert verdicts(case, "generator/V", "generator/W") == "proved refuted"


def test_a_staggered_value_sticks_out_by_its_half_step():
    damping = "(v[n,i-1/2] - 2*v[n,i+1/2] + (0 if i == 9 else v[n,i+3/2]))/4"
    equations = [
        "u[n+1,i] = u + v[n,i+1/2] - v[n,i-1/2]",
        f"v[n+1,i+1/2] = v[n,i+1/2] + u[n,i+1] - u + {damping}",
    ]
    case = on_grid(equations, dependent="u v", assume=["0 <= i <= 10"], generators={"V": "d_v"})
    assert verdicts(case, "generator/V") == "undecided"
