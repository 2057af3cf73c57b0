"""Lie's criterion on each piece of an equation with kinks and jumps."""

import pytest
from helpers import decide, on_grid

import verifier

RAMPS = ["max(u, 0)", "(u + sqrt(u^2))/2", "where(u > 0, u, 0)", "-min(-u, 0)"]
SIGNS = [
    "sign(u)",
    "(u/abs(u) if u != 0 else 0)",
    "(0 if u == 0 else abs(u)/u)",
    "(u/abs(u) if abs(u) > 0 else 0)",
    "(u/sqrt(u^2) if u^2 > 0 else 0)",
    "(1 if u > 0 else (-1 if u < 0 else 0))",
]


def generator(equations, field, names="u", claim="generator", **tables):
    return decide(on_grid(equations, 0, names, generators={"V": field}, **tables), f"{claim}/V")


@pytest.mark.parametrize("ramp", RAMPS)
@pytest.mark.parametrize(("leak", "verdict"), [(" - dt*min(u, 0)", "refuted"), ("", "proved")])
def test_a_root_that_is_0_on_one_side_is_differentiated_there_too(ramp, leak, verdict):
    equation, field = f"u[n+1] = u - dt*sqrt({ramp}){leak}", "t*d_t + 2*u*d_u"
    pde = f"u_t = -sqrt({ramp}){leak.replace('dt*', '')}"
    assert generator(equation, field).verdict == verdict
    assert generator(equation, field, claim="pde", pde=pde).verdict == verdict


@pytest.mark.parametrize(("leak", "verdict"), [(" + dt*min(u, 0)^2", "refuted"), ("", "proved")])
def test_so_is_a_modulus(leak, verdict):
    assert generator(f"u[n+1] = u + dt*abs(max(u, 0)){leak}", "u*d_u").verdict == verdict


@pytest.mark.parametrize("sign", SIGNS)
def test_a_guarded_sign_jumps(sign):
    assert generator(f"u[n+1] = u - dt*{sign}", "d_u").verdict == "refuted"
    assert generator(f"u[n+1] = u - dt*{sign}", "t*d_t + u*d_u").verdict == "proved"


@pytest.mark.parametrize("guard", ["q[n+1] != q", "abs(q[n+1] - q) > 0"])
@pytest.mark.parametrize(("seam", "verdict"), [("q", "proved"), ("2*q", "refuted")])
def test_a_discrete_gradient_is_continuous_on_its_seam(guard, seam, verdict):
    slope = f"((q[n+1]^2 - q^2)/(2*(q[n+1] - q)) if {guard} else {seam})"
    equations = ["q[n+1] - q = dt*(p[n+1] + p)/2", f"p[n+1] - p = -dt*{slope}"]
    assert generator(equations, "p*d_q - q*d_p", "q p").verdict == verdict


@pytest.mark.parametrize(("seam", "verdict"), [("1", "proved"), ("0", "refuted")])
def test_a_limit_on_a_seam_is_taken_by_lhopitals_rule(seam, verdict):
    sinc = f"(sin(u)/u if u != 0 else {seam})"
    equations = ["u[n+1] = u", f"w[n+1] = w + {sinc} - (sin(u)/u if u != 0 else 1)"]
    assert generator(equations, "d_u", "u w").verdict == verdict


def test_solutions_that_lie_on_a_seam_are_not_left_out():
    equation = "(u[n+1] - u)*(u[n+1] - 2*u) = 0 if u[n+1] != u else 0"
    assert generator(equation.replace("= 0 if", "if"), "u*log(u)*d_u").verdict == "refuted"
    kept = "((u[n+1] - u)*(w[n+1] - w - 1) if u[n+1] != u else 0)"
    assert generator([kept, "w[n+1] + u[n+1] = w + u + 1"], "t*d_u", "u w").verdict == "refuted"


def test_the_search_finds_no_symmetry_that_a_flat_side_or_a_jump_breaks():
    for equation in (
        "u[n+1] = u - dt*sqrt(max(u, 0)) - dt*min(u, 0)",
        "u[n+1] = u - dt*(u/abs(u) if u != 0 else 0) + dt^2",
    ):
        found = verifier.Scheme._of(on_grid(equation, 0)).symmetries(degree=1)
        assert list(map(str, found.generators)) == ["d_t"]


@pytest.mark.parametrize(("weight", "verdict"), [("1.001", "undecided"), ("0.5", "numeric")])
def test_sampling_passes_no_claim_that_a_narrow_fold_could_break(weight, verdict):
    equation = f"u[n+1] + {weight}*sin(u[n+1]) = u + {weight}*sin(u)"
    case = on_grid(equation, 0, transformations={"T": {"u": "2*u"}})
    assert decide(case, "transformation/T").verdict in (
        verdict,
        verdict.replace("undecided", "refuted"),
    )


@pytest.mark.parametrize(("assume", "verdict"), [([], "undecided"), (["u > 0"], "proved")])
def test_a_symbolic_power_drops_no_region_in_silence(assume, verdict):
    other = {"N": {"scheme": {"F": "u[n+1] = u - dt*abs(u)^p"}}}
    tables = {"parameters": ["p"], "assume": ["p > 1", *assume], "equivalences": other}
    case = on_grid("u[n+1] = u - dt*max(u, 0)^p", 0, **tables)
    assert decide(case, "equivalence/N").verdict == verdict


def test_godunovs_flux_has_a_flat_modulus_and_scales():
    flux = {"G": "max(max(u, 0)^2, min(u[n,i+1], 0)^2)/2"}
    scheme = "u[n+1,i] = u - dt/dx*(G - G[n,i-1])"
    case = on_grid(scheme, define=flux, generators={"V": "x*d_x + u*d_u"})
    assert decide(case, "generator/V").verdict == "proved"


def test_no_root_is_certified_on_a_jump():
    case = on_grid("u[n+1] = u + sign(u - 1)", 0, transformations={"T": {"u": "2 - u"}})
    assert decide(case, "transformation/T").verdict == "proved"


@pytest.mark.parametrize(("start", "verdict"), [("0", "proved"), ("-1", "refuted")])
def test_a_branch_that_an_assumption_makes_dead_has_no_jump(start, verdict):
    switched_on = "(u[n+1] - u)/dt = -u + (1 if t >= 0 else 0)"
    case = on_grid(switched_on, 0, assume=[f"t >= {start}"], generators=["d_t"])
    assert decide(case, "generator/V1").verdict == verdict
