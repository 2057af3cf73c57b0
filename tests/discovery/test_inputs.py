"""Equations as users bring them: with stages, sources, complex fields and claims of their own."""

import tomllib

import pytest

import verifier

GRID = {"grid": {"t": {"index": "n"}, "x": {"index": "i"}}}
U = {**GRID, "dependent": ["u"]}
BURGERS, GALILEI = "u_t + u*u_x = u_xx", {"X": "d_x", "G": "t*d_x + d_u"}
RAMP = {"exact": {"u": "x/t"}, "range": {"x": (1, 2), "t": (1, 1.05)}, "intervals": 10, "steps": 40}
OPERATORS = {
    "Dt(f)": "(f[n+1,i] - f)/dt",
    "Dxx(f)": "(f[n,i+1] - 2*f + f[n,i-1])/dx^2",
    "F(f)": "Dxx(f) - f*(f[n,i+1] - f[n,i-1])/(2*dx)",
}
HEUN = ["p = u + dt*F(u)", "u[n+1,i] = (u + p + dt*F(p))/2"]


def scheme(equations, pde, **tables):
    return verifier.Scheme(equations, pde=pde, define=OPERATORS, **{**U, **tables})


def tables_of(found):
    return tomllib.loads(found.to_toml())


def test_a_stage_is_no_variable_of_the_pde():
    found = scheme(HEUN, BURGERS, dependent=["u", "p"]).symmetries(pde=True, degree=2)
    assert (found.dimension, found.complete) == (5, True)


def test_factors_with_a_hidden_relation_are_not_counted_twice():
    equation = scheme([], BURGERS, assume=["x > 0"])
    found = equation.symmetries(degree=0, factors=["atan(x) + atan(1/x)"])
    assert (found.dimension, found.complete) == (2, False)


def test_the_modulus_of_the_search_may_be_a_denominator():
    assert scheme([], f"u_t = u_xx/{2**61 - 1}").symmetries(degree=1).dimension == 4


def test_a_factor_that_is_rational_at_a_few_points_lets_the_search_settle():
    equation = scheme([], "u_t = x^2*u_xx + x*u_x", assume=["x > 0"])
    found = equation.symmetries(degree=2, factors=["log(x)"])
    assert (found.dimension, found.complete) == (5, True)


@pytest.mark.parametrize(
    ("equations", "dependent"),
    [
        (HEUN, ["u", "p"]),
        (["u[n+1/2,i] = u + dt*F(u)/2", "Dt(u) = F(u)[n+1/2,i]"], ["u"]),
    ],
)
def test_explicit_stages_are_eliminated(equations, dependent):
    found = scheme(equations, BURGERS, dependent=dependent, generators=GALILEI).invariantize()
    assert tables_of(found)["limit"]["order"] == {"n": 2, "i": 2}
    assert found.run(**RAMP).error < 1e-6


def test_an_implicit_stage_needs_generators_that_move_it():
    equations = ["p = u + dt*F(p)/2", "Dt(u) = F(p)"]
    with pytest.raises(verifier.Undecided, match="the stage p"):
        scheme(equations, BURGERS, dependent=["u", "p"]).invariantize()


def test_a_backward_difference_does_not_wait_for_later_nodes():
    found = scheme("(u - u[n-1,i])/dt = F(u)", BURGERS, generators=GALILEI).invariantize(close=True)
    run = found.run(**RAMP)
    assert run.error < 1e-12 and not any("lie at" in note for note in run.notes)


def test_free_nodes_beyond_the_new_layer_are_marched():
    moved = "(u - u[n-1,i])/dt - (x[n+1,i] - x)*(u[n,i+1] - u[n,i-1])/(2*dt*dx) = F(u)"
    steps = {"dt": "t[n+1,i] - t", "dx": "x[n,i+1] - x"}
    free = verifier.Scheme(
        [moved, "t[n,i+1] = t", "dx = dx[n,i-1]"], define=OPERATORS | steps,
        indices=["n", "i"], independent=["t", "x"], dependent=["u"],
    )  # fmt: skip
    assert free.run(**RAMP, velocity="1").error < 1e-3
    with pytest.raises(verifier.InputError, match="beyond the new layer"):
        free.run(**RAMP, velocity="u")


def test_a_source_term_does_not_cost_a_linear_equation_its_boost():
    found = scheme("Dt(u) = Dxx(u) + x", "u_t = u_xx + x").invariantize()
    assert len(tables_of(found)["generators"]) == 5
    verifier.assert_holds(found.check("generator/*", "pde/*", "order"), proved=True)


def test_of_an_infinite_family_a_linear_scheme_keeps_those_that_leave_it_linear():
    found = scheme("Dt(u) + (u - u[n,i-1])/dx = 0", "u_t + u_x = 0").invariantize(degree=2)
    assert found.run(**{**RAMP, "exact": "sin(x - t)"}).error < 1e-2


def test_a_complex_field_stays_complex():
    generators = {"P": "I*u*d_u"}
    equation = scheme(
        "I*Dt(u) + Dxx(u) + dx*u_re = 0", "I*u_t + u_xx = 0", complex=["u"], generators=generators
    )
    found = equation.invariantize()
    assert tables_of(found)["complex"] == ["u"]
    assert found.run(**{**RAMP, "exact": "exp(I*(x - t))"}).error < 1e-2


def test_what_is_lost_is_named():
    found = scheme(
        "Dt(u) = k*Dxx(u)", "u_t = k*u_xx", parameters=["k"], conserved={"mass": "u"},
        generators={"G": "2*k*t*d_x - x*u*d_u"},
    ).invariantize()  # fmt: skip
    notes = " ".join(found.notes)
    assert "it needs k != 0" in notes and "not carried over: [conserved]" in notes


def test_an_unchanged_scheme_keeps_its_maps_and_what_it_expects():
    equation = scheme(
        "Dt(u) = Dxx(u^2)", "u_t = diff(u^2, x, x)", solutions={"cubic": {"u": "x^3"}},
        transformations={"mirror": {"x": "-x", "reverse": ["i"]}},
        expect={"solution/cubic": "refuted"},
    )  # fmt: skip
    with pytest.warns(UserWarning, match="--close did nothing"):
        tables = tables_of(equation.invariantize(degree=1, close=True))
    assert list(tables["transformations"]) == ["mirror"] and "solution/cubic" in tables["expect"]


def test_a_family_of_generators_that_is_kept_stays():
    equation = scheme("Dt(u) = 0", "u_t = 0", functions=["f"], generators={"A": "f(u)*d_u"})
    assert equation.invariantize().to_toml() == equation.to_toml()


@pytest.mark.parametrize("options", [(), ("--on", "t[n+2,i] - t[n+1,i] = dt")])
def test_printed_invariants_hold_when_they_are_pasted(cli, tmp_path, options):
    (tmp_path / "a.toml").write_text(scheme("Dt(u) = F(u)", BURGERS, generators=GALILEI).to_toml())
    printed = cli("invariants", "a.toml", *options)[1]
    assert ("complete" in tomllib.loads(printed)["invariants"]) == (not options)
    (tmp_path / "b.toml").write_text(f'include = ["a.toml"]\n{printed}')
    assert cli("check", "b.toml", "--only", "invariant*")[0] == 0


def test_a_manifold_is_solved_on_a_part_that_the_assumptions_allow():
    equation = scheme("Dt(u) = F(u)", BURGERS, generators=GALILEI)
    found = equation.invariants(
        stencil="0..1,0..1", on=["t[n,i+1] = t", "(x[n+1,i] - x)*dt = u*dt^2"]
    )
    assert (found.dimension, found.rank) == (8, 2)
