"""Right verdicts on limits and orders that would mislead without a note."""

import pytest
from helpers import decide, on_grid

from verifier.model.results import note_of

GAMMA = "0.2928932188134524"
DIAGONAL = ["k = y + g*dt*f(k)", "y[n+1] = y + (1 - g)*dt*f(k) + g*dt*f(y[n+1])"]


def _ordinary(scheme, dependent, pde="y_t = f(y)", order=2, **tables):
    tables |= {"functions": ["f"], "pde": pde, "limit": {"order": {"n": order}}}
    return on_grid(scheme, dimension=0, dependent=dependent, **tables)


@pytest.mark.parametrize(
    ("weight", "order", "is_rounding"),
    [
        (GAMMA, 2, True),
        ("0.292893219", 2, True),
        ("2 - sqrt(2)/2 - 0.7071067811865476 - sqrt(2)/2 + 1.414213562373095 - 1", 2, True),
        (GAMMA, 3, False),
        ("0.2928832188134524", 2, False),
        ("1 - sqrt(2)/2 + 1e-17", 2, False),
    ],
)
def test_an_order_that_only_rounding_breaks(weight, order, is_rounding):
    result = decide(_ordinary(DIAGONAL, "y k", order=order, define={"g": weight}), "order")
    assert result.verdict == "refuted"
    assert ("the level of the rounding" in note_of(result)) == is_rounding


@pytest.mark.parametrize(("weight", "is_rounding"), [(GAMMA, True), ("0.3928932188134524", False)])
def test_an_order_that_is_found_says_that_rounding_lowers_it(weight, is_rounding):
    result = decide(_ordinary(DIAGONAL, "y k", define={"g": weight}), "limit")
    assert result.details["order"] == {"n": 1}
    assert (f"rounding in {weight}" in note_of(result)) == is_rounding


@pytest.mark.parametrize("scale", ["1", "1e11", "1e-20"])
@pytest.mark.parametrize(
    ("scheme", "is_rounding"),
    [
        ("y[n+1] - y - dt*(0.2928932188134524*f(y) + 0.7071067811865475*f(y[n+1]))", True),
        ("y[n+1] - 0.2928932188134524*y - 0.7071067811865475*y - dt*f(y)", True),
        ("y[n+1] - 0.2928932188134524*y - 0.7071067811865475*y - 2*dt*f(y)", False),
    ],
)
def test_a_limit_that_only_rounding_breaks(scheme, is_rounding, scale):
    result = decide(_ordinary([f"{scale}*({scheme}) = 0"], "y"), "limit")
    assert result.verdict == "refuted"
    assert ("all that breaks the limit" in note_of(result)) == is_rounding


CARRIED = {
    "symplectic Euler": ["v[n+1] = v + dt*f(y)", "y[n+1] = y + dt*v[n+1]"],
    "solved for the rate": ["v[n+1] = (y[n+1] - y)/dt", "(v[n+1] - v)/dt = f(y)"],
    "Verlet": ["y[n+1] = y + dt*v + dt^2*f(y)/2", "v[n+1] = v + dt*(f(y) + f(y[n+1]))/2"],
    "kick, drift, kick": ["w = v + dt*f(y)/2", "y[n+1] = y + dt*w", "v[n+1] = w + dt*f(y[n+1])/2"],
    "staggered": ["v[n+1/2] = v[n-1/2] + dt*f(y)", "y[n+1] = y + dt*v[n+1/2]"],
}
DEFINED = {
    "Heun": ["v = y + dt*f(y)", "y[n+1] = y + dt*(f(y) + f(v))/2"],
    "slopes": ["v = f(y)", "w = f(y + dt*v)", "y[n+1] = y + dt*(v + w)/2"],
    "implicit midpoint": ["v = y + dt*f(v)/2", "y[n+1] = y + dt*f(v)"],
    "a stored right side": ["v = f(y)", "y[n+1] = y + dt*(3*v - v[n-1])/2"],
    "one stored a step late": ["v[n+1] = dt*f(y)", "y[n+1] = y + (3*dt*f(y) - v)/2"],
    "one stored between layers": ["v = f((y + y[n-1])/2)", "y[n+1] = y + dt*(2*v - v[n-1])"],
    "a half step": ["y[n+1/2] = y + dt*f(y)/2", "v = f(y[n+1/2])", "y[n+1] = y + dt*v"],
}


@pytest.mark.parametrize("name", CARRIED | DEFINED)
def test_a_carried_variable_needs_a_matching_start(name):
    scheme = (CARRIED | DEFINED)[name]
    dependent = "y v w" if "w" in "".join(scheme) else "y v"
    case = _ordinary(scheme, dependent, "y_tt = f(y)" if name in CARRIED else "y_t = f(y)")
    for result in (decide(case, "limit"), decide(case, "order")):
        assert result.verdict == "proved"
        assert ("matching start of v." in note_of(result)) == (name in CARRIED)


@pytest.mark.parametrize(
    ("scheme", "pde", "is_carried"),
    [
        (["v[n+1,i] = v + dt*Dxx(u)", "u[n+1,i] = u + dt*v[n+1,i]"], "u_tt = u_xx", True),
        (["v = Dxx(u)", "u[n+1,i] = u + dt*(3*v - v[n-1,i])/2"], "u_t = u_xx", False),
        (["v = (u[n,i+1] - u)/dx", "u[n+1,i] = u + dt*(v - v[n,i-1])/dx"], "u_t = u_xx", False),
    ],
)
def test_only_layers_in_time_count(scheme, pde, is_carried):
    result = decide(on_grid(scheme, dependent="u v", pde=pde), "limit")
    assert result.holds and ("matching start" in note_of(result)) == is_carried


@pytest.mark.parametrize(
    ("scheme", "pde"),
    [
        ("u[n+1,i] = u - 0.000120968*dt*u", "u_t = -0.000120968*u"),
        ("(u[n+1,i] - u)/dt + 0.123456*(u - u[n,i-1])/dx = 1e6*u", "u_t + 0.123456*u_x = 1e6*u"),
    ],
)
def test_a_small_physical_constant_is_not_blamed_for_its_rounding(scheme, pde):
    result = decide(on_grid(scheme, pde=pde, limit={"order": {"n": 2}}), "order")
    assert result.verdict == "refuted" and "note" not in result.details


@pytest.mark.parametrize(
    ("scheme", "pde"),
    [
        ("u[n+1] = u/sqrt(1 + 2*dt*u^2)", "u_t = -u^3"),
        ("u[n+1] - u = exp(a*dt)*(u - u[n-1])", "u_tt = a*u_t"),
    ],
)
def test_exactness_under_a_root_and_beside_a_special_parameter(scheme, pde):
    tables = {"parameters": ["a"], "pde": pde, "limit": {"order": {"n": "exact"}}}
    assert decide(on_grid(scheme, 0, **tables), "order").verdict == "proved"
    assert decide(on_grid(f"{scheme} + dt^16", 0, **tables), "order").verdict == "refuted"


@pytest.mark.parametrize(
    ("rate", "pde", "define"),
    [
        ("1.0001*y", "y", {"e": "1.41421"}),
        ("0.50001*y + 0.49999*y[n+1] + 1.23457", "y + 1.23457", {}),
        ("0.500123*y + 0.499877*y[n+1]", "y", {}),
        ("1.00001*y", "1.0004*y", {}),
    ],
)
def test_a_decimal_that_is_not_the_cause_is_not_blamed(rate, pde, define):
    case = _ordinary([f"y[n+1] = y + dt*({rate})"], "y", f"y_t = {pde}", define=define)
    results = [decide(case, claim) for claim in ("limit", "order")]
    assert results[1].verdict == "refuted"
    assert not any("rounding" in note_of(result) for result in results)
