"""What time is, and which values are carried and which defined, however a scheme is spelt."""

from itertools import permutations
from random import Random

import pytest
from helpers import decide, make, on_grid

import verifier
from verifier.lattice.reading import USE_RANGE, described, lattice_of
from verifier.lattice.structural_analysis import best_matching

SPACE_FIRST = {"x": {"index": "i"}, "t": {"index": "n"}}
HEAT = "(u[i,n+1] - u)/dt = (u[i+1,n] - 2*u + u[i-1,n])/dx^2"
PLANE = {"indices": ["i", "n"], "independent": ["x", "t"], "dependent": ["u"]}


def test_the_matching_has_the_highest_sum():
    random = Random(0)
    for _ in range(200):
        rows, columns = random.randint(1, 4), random.randint(1, 4)
        weights = [[random.choice((0, 0, 1, 2, 5)) for _ in range(columns)] for _ in range(rows)]
        found = best_matching(weights)
        sums = (
            sum(weights[i][j] for i, j in enumerate(order[:rows]) if j < columns)
            for order in permutations(range(4))
        )
        assert len(set(found.values())) == len(found)
        assert sum(weights[i][j] for i, j in found.items()) == max(sums)


@pytest.mark.parametrize(
    ("equations", "tables", "time", "is_guessed"),
    [
        (["u[i,n+1] = u[i+1,n]", "t[i+1,n] = t"], PLANE, "n", False),
        (["u[i,n+1] = u[i+1,n]", "(t[i+1,n] - t)/(x[i+1,n] - x) = 0"], PLANE, "n", False),
        (["u[i,n+1] = u + (t[i,n+1] - t)*u[i+1,n]"], PLANE, "n", False),
        (["u[i,n+1] = u[i+1,n]"], PLANE | {"stability": {"along": "n"}}, "n", False),
        (["u[i,t+1] = u[i+1,t]"], {"indices": ["i", "t"], "dependent": ["u"]}, "t", False),
        (["u[i,n+1] = u[i+1,n]"], {"indices": ["i", "n"], "dependent": ["u"]}, "i", True),
    ],
)
def test_time(equations, tables, time, is_guessed):
    lattice = lattice_of(make(equations, **tables))
    assert (lattice.time_index, bool(lattice.time_note)) == (time, is_guessed)


def test_every_command_takes_t_for_time():
    scheme = verifier.Scheme(HEAT, grid=SPACE_FIRST, dependent=["u"], conserved={"mass": "u"})
    assert scheme.stability().range == "dt/dx^2 <= 1/2"
    assert scheme.conserved(degree=1).densities == ("u",)
    assert list(scheme.check()["conserved/mass"].details["flux"]) == ["i"]
    run = scheme.run(exact="x^2 + 2*t", range=["x=0..1", "t=0..0.1"], intervals=10, steps=50)
    assert run.error < 1e-14 and run.coordinates == ("t", "x") and run.drift["mass"] > 0


def test_a_solver_is_tested_with_time_second():
    def step(x, t, u, dt, weight=1):
        new = u.copy()
        new[1:-1] += weight * dt / (x[1] - x[0]) ** 2 * (u[2:] - 2 * u[1:-1] + u[:-2])
        return new

    claims = {"generators": ["u*d_u"], "solutions": {"S": {"u": "x^2 + 2*t"}}}
    scheme = verifier.Scheme(HEAT, grid=SPACE_FIRST, dependent=["u"], **claims)
    assert [result.verdict for result in scheme.check_solver(step)] == ["numeric"] * 3
    wrong = scheme.check_solver(lambda x, t, u, dt: step(x, t, u, dt, 2))
    assert wrong["solver/equations"].verdict == "refuted"


def test_a_result_says_when_only_the_order_tells_time():
    grid = {"s": {"index": "n"}, "x": {"index": "i"}}
    tables = {"stability": {"when": ["ds <= dx"]}, "conserved": {"mass": "u"}}
    scheme = verifier.Scheme(
        "u[n+1,i] = u - ds/dx*(u - u[n,i-1])", grid=grid, dependent=["u"], **tables
    )
    note = "time is taken to be n, the first index"
    assert [result.details["time"] for result in scheme.check()] == [note, note]
    assert note in scheme.stability().notes and note in scheme.conserved().ansatz


def test_a_flux_along_t_keeps_a_law_along_the_first_index():
    law = {"density": "u", "flux": {"n": "dx/dt*u"}}
    case = make("(u[i,n+1] - u)/dt + (u[i+1,n] - u)/dx = 0", **_turned(conserved={"N": law}))
    assert decide(case, "conserved/N").verdict == "proved"


def _turned(**tables):
    return {"include": [], "grid": SPACE_FIRST, "dependent": ["u"], **tables}


@pytest.mark.parametrize(
    ("equations", "stages", "ambiguous"),
    [
        (["p = u + dt*u^2", "u[n+1] = u + dt*p^2"], ["p"], []),
        (["p[n+1] = u + dt*u^2", "u[n+1] = u + dt*p[n+1]^2"], ["p"], []),
        (["p[n+2] = u[n+1]^2", "u[n+1] = u + dt*p[n+1]"], ["p"], []),
        (["p = -u", "u[n+1] = u + dt*(5*p[n+1] + 8*p - p[n-1])/12"], ["p"], []),
        (["p = u + dt*p^2/2", "u[n+1] = 2*p - u"], ["p"], []),
        (["p = (u[n+1] - u)/dt", "u[n+1] - 2*u + u[n-1] = dt^2*u"], ["p"], []),
        (["p[n+1] = u", "u[n+1] = p + u"], [], ["p"]),
        (["p[n+1] = p - dt*u", "u[n+1] = u + dt*p[n+1]"], [], []),
        (["p[n+1] = p - dt*u[n+1]", "u[n+1] = u + dt*p[n+1]"], [], []),
    ],
)
def test_carried_and_defined_values(equations, stages, ambiguous):
    for order in (equations, equations[::-1]):
        for names in ("u p", "p u"):
            lattice = lattice_of(on_grid(order, 0, names))
            assert (lattice.stages, lattice.ambiguous_besides(())) == (stages, ambiguous)


def test_a_variable_of_the_pde_is_no_stage():
    equations = ["q = Dx(u)", "u[n+1,i] = u + dt*Dx(q)"]
    lattice = lattice_of(on_grid(equations, dependent="u q", pde=["q = u_x", "u_t = q_x"]))
    assert (lattice.defined, lattice.stages) == (["q"], [])


def test_a_half_index_without_a_spare_equation_is_just_the_variable():
    wall = "(-8*u + 9*u[n+1/2] - u[n+3/2])/(3*dt) = g(t)"
    tables = {"functions": ["g"], "pde": "u_t = g(t)"}
    verdicts = [
        decide(on_grid(wall, 0, limit={"order": {"n": k}}, **tables), "order").verdict
        for k in (1, 2, 3)
    ]
    assert verdicts == ["refuted", "proved", "refuted"]


def test_the_reading_in_words():
    equations = ["F = Dx(u)", "u[n+1,i] = u + dt*(3*F - F[n-1,i])/2"]
    assert described(lattice_of(on_grid(equations, dependent="u F", assume=["n >= 0"]))) == [
        "Nodes: t has equal steps along n; x has equal steps along i",
        "Time goes along n",
        "Carried from step to step: u",
        "Defined: F by E1",
        "Stages, which limit and order eliminate: F",
        "The lattice ends where this does: n >= 0",
        f"T{USE_RANGE[1:]}",
    ]


def test_invariants_and_manifolds_hold_on_the_grid():
    tables = {"generators": ["x*d_u"], "manifolds": {"M": "Dxx(u) = 1"}, "define": {"L": "Dxx(u)"}}
    even, uneven = (on_grid(uneven=k, invariants={"names": ["L"]}, **tables) for k in ("", "x"))
    for claim in ("invariant/L", "manifold/M"):
        assert (decide(even, claim).verdict, decide(uneven, claim).verdict) == ("proved", "refuted")


def test_completeness_keeps_its_own_manifold():
    invariants = {"names": ["L"], "complete": True}
    case = on_grid(generators=["x*d_u"], define={"L": "Dxx(u)"}, invariants=invariants)
    assert "pr V1[L]" in decide(case, "invariants/complete").reason
