import numpy as np
import pytest
from findiff import Diff

import verifier

A = 0.75
WENDROFF = verifier.load("advection/lax-wendroff", fixed={"a": A})
DTYPES = pytest.mark.parametrize("dtype", ["float64", "float32"])


def neighbours(x, u, dt):
    return A * dt / float(x[1] - x[0]), np.roll(u, -1), np.roll(u, 1)


def correct(x, t, u, dt):
    c, right, left = neighbours(x, u, dt)
    return u - c / 2 * (right - left) + c * c / 2 * (right - 2 * u + left)


def wrong_sign(x, t, u, dt):
    return correct(x, t, u, -dt)


def shifted(x, t, u, dt):
    return np.roll(correct(x, t, u, dt), 1)


def stops_early(x, t, u, dt):
    new = correct(x, t, u, dt)
    new[-1] = u[-1]
    return new


def aliased(x, t, u, dt):
    for i in range(len(u)):
        u[i] = correct(x, t, u, dt)[i]
    return u


def no_half(x, t, u, dt):
    c, right, left = neighbours(x, u, dt)
    return u - c / 2 * (right - left) + c * c * (right - 2 * u + left)


def wrong_wrap(x, t, u, dt):
    return correct(x, t, np.concatenate([u[-2:-1], u, u[1:2]]), dt)[1:-1]


def slightly_off(x, t, u, dt):
    return correct(x, t, u, dt * 1.001)


BUGS = [wrong_sign, shifted, stops_early, aliased, no_half, wrong_wrap, slightly_off]


def equations(scheme, step, seed=0, **options):
    report = scheme.check_solver(step, only="solver/equations", seed=seed, **options)
    return report["solver/equations"]


@DTYPES
def test_a_correct_solver_passes_every_test(dtype):
    report = WENDROFF.check_solver(correct, periodic=True, dtype=dtype)
    verifier.assert_holds(report)
    assert {"solver/generator/Scale", "solver/solution/mode"} <= {result.id for result in report}


@DTYPES
@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_caught_and_can_be_replayed(bug, dtype):
    result = equations(WENDROFF, bug, periodic=True, dtype=dtype)
    assert result.verdict == "refuted" and "E1 at point" in result.reason
    replay = result.details["replay"]
    found, wanted = (eval(replay, {"step": step, "array": np.array}) for step in (bug, correct))
    assert len(found) < 8 and not np.allclose(found, wanted, rtol=1e-6)


def test_the_ends_are_the_solvers_own_business():
    assert equations(WENDROFF, wrong_wrap).holds


def by_findiff(x, t, u, dt):
    second = Diff(0, float(x[1] - x[0]), periodic=True) ** 2
    return u + dt * second(u).astype(u.dtype)


def implicit(x, t, u, dt):
    identity = np.eye(len(u), dtype=u.dtype)
    second = np.roll(identity, 1, 0) - 2 * identity + np.roll(identity, -1, 0)
    return np.linalg.solve(identity - dt / float(x[1] - x[0]) ** 2 * second, u)


def leapfrog(x, t, u, dt, previous):
    ratio = (dt / float(x[1] - x[0])) ** 2
    return 2 * u - previous[0] + ratio * (np.roll(u, 1) - 2 * u + np.roll(u, -1))


def yee(x, t, u, dt):
    ratio = dt / float(x[1] - x[0])
    h = u["H"] + ratio * (np.roll(u["E"], -1) - u["E"])
    return {"H": h, "E": u["E"] + ratio * (h - np.roll(h, 1))}


def maccormack(x, t, u, dt):
    ratio = dt / float(x[1] - x[0])
    w = u - ratio * (np.roll(u, -1) ** 2 - u**2) / 2
    return (u + w) / 2 - ratio * (w**2 - np.roll(w, 1) ** 2) / 4


def schroedinger(x, t, u, dt):
    return (2 * implicit(x, t, u, 1j * dt / 2) - u).astype(u.dtype)


def lagrangian(x, t, u, dt, period):
    after = np.append(x[1:], x[:1] + period) - x
    rise = np.roll(u, -1) - u
    slopes = rise / after
    return x + dt * u, u + dt * np.roll(after, 1) / (after + dt * rise) ** 2 * (
        slopes - np.roll(slopes, 1)
    )


CORRECT = [
    ("advection/lax-wendroff", {"a": A}, correct),
    ("heat/standard-explicit", {}, by_findiff),
    ("heat/standard-implicit", {}, implicit),
    ("wave/leapfrog", {}, leapfrog),
    ("maxwell/yee", {"mu": 1, "eps": 1}, yee),
    ("hopf/maccormack", {}, maccormack),
    ("schroedinger/crank-nicolson", {}, schroedinger),
    ("burgers/moving-explicit", {}, lagrangian),
]


@DTYPES
@pytest.mark.parametrize(("case", "fixed", "step"), CORRECT)
def test_no_correct_solver_is_accused(case, fixed, step, dtype, long):
    """With --long these are 1,008 seeds, each of six inputs."""
    scheme = verifier.load(case, fixed=fixed)
    for seed in range(63 if long else 3):
        assert equations(scheme, step, seed, periodic=True, dtype=dtype).verdict == "numeric"
    report = scheme.check_solver(step, periodic=True, dtype=dtype)
    assert not [result for result in report if result.verdict == "refuted"]


def invariant(x, t, u, dt, x_new, weighted=True):
    h, new, sigma = x[1] - x[0], x_new[1] - x_new[0], x_new - x
    right = np.roll(u, -1) * np.exp(h / (4 * dt) * (2 * sigma - h + new))
    left = np.roll(u, 1) * np.exp(-h / (4 * dt) * (2 * sigma + h - new))
    weight = np.sqrt(new / h) if weighted else 1
    return (u + dt * (right - 2 * u + left) / (new * h)) / (weight * np.exp(sigma**2 / (4 * dt)))


def test_a_free_lattice_is_handed_to_the_solver():
    heat = verifier.load("heat/explicit")
    report = heat.check_solver(invariant)
    assert all(result.holds for result in report if "solution" not in result.id), report
    assert not equations(
        heat, lambda x, t, u, dt, x_new: invariant(x, t, u, dt, x_new, False)
    ).holds
    assert heat.check_solver(by_findiff)["solver/generator/V5"].verdict == "undecided"


def test_a_solver_that_breaks_a_symmetry_only_away_from_the_data():
    def clipped(x, t, u, dt):
        return correct(x, t, np.minimum(u, 1.5), dt)

    report = WENDROFF.check_solver(clipped, periodic=True)
    assert report["solver/equations"].holds
    assert report["solver/generator/AddLinear"].verdict == "refuted"


def test_an_iterative_solver_states_its_tolerance():
    def rough(x, t, u, dt):
        return correct(x, t, u, dt) + 1e-9

    assert equations(WENDROFF, rough).verdict == "refuted"
    assert equations(WENDROFF, rough, tolerance=1e-9).holds


@pytest.mark.parametrize(
    ("step", "said"),
    [
        (lambda x, t, u, dt: u[1:], "the shape"),
        (lambda x, t, u, dt: u.astype("float32"), "returned float32"),
        (lambda x, t, u, dt: None, "NoneType"),
        (3, "must be a function"),
        (lambda u, dt: u, "is called as step"),
        (lambda x, t, u, dt, period: u, "only with periodic=True"),
    ],
)
def test_an_output_of_the_wrong_form(step, said):
    with pytest.raises(verifier.InputError, match=said):
        WENDROFF.check_solver(step)


def test_nan_is_named():
    assert "NaN" in equations(WENDROFF, lambda x, t, u, dt: u * np.nan).reason


def test_an_exception_of_the_solver_is_left_as_it_is():
    with pytest.raises(ZeroDivisionError):
        WENDROFF.check_solver(lambda x, t, u, dt: 1 / 0)


@pytest.mark.parametrize(
    ("case", "said"),
    [("advection/upwind", "fixed="), ("wave/leapfrog", "previous"), ("diffusion/adi", "stage")],
)
def test_a_scheme_that_does_not_suit(case, said):
    with pytest.raises(verifier.InputError, match=said):
        verifier.load(case).check_solver(correct)


UPWIND = "(u[n+1,i]-u)/dt + (u-u[n,i-1])/dx = 0"
HEAT = "(u[n+1,i]-u)/dt = (u[n,i+1]-2*u+u[n,i-1])/dx^2"


@pytest.fixture
def scheme_of(tmp_path):
    def load(*lines, top='dependent = ["u"]'):
        path = tmp_path / "case.toml"
        scheme = "".join(f'E{k} = "{line}"\n' for k, line in enumerate(lines, 1))
        path.write_text(f'{top}\n[grid]\nt = {{index="n"}}\nx = {{index="i"}}\n[scheme]\n{scheme}')
        return verifier.load(path)

    return load


def upwind(x, t, u, dt, flux=None):
    flux = u if flux is None else flux
    return u - dt / (x[1] - x[0]) * (flux - np.roll(flux, 1))


def heat(x, t, u, dt):
    return u + dt / (x[1] - x[0]) ** 2 * (np.roll(u, 1) - 2 * u + np.roll(u, -1))


def test_neither_end_node_is_prescribed(scheme_of):
    def inner(x, t, u, dt):
        u[1:-1] += dt / (x[1] - x[0]) * (u[2:] - u[1:-1])
        return u

    mirrored = scheme_of("(u[n+1,i]-u)/dt = (u[n,i+1]-u)/dx")
    assert equations(mirrored, inner).verdict == "numeric"
    assert equations(mirrored, lambda *a: np.r_[0, 0, inner(*a)[2:]]).verdict == "refuted"


def test_a_wide_stencil_is_tested(scheme_of):
    wide = scheme_of("u[n+1,i] = u + dt/dx*(u[n,i+9]-u[n,i-9])")

    def step(x, t, u, dt):
        return u + dt / (x[1] - x[0]) * (np.roll(u, -9) - np.roll(u, 9))

    assert equations(wide, step).verdict == "numeric"
    assert equations(wide, lambda x, t, u, dt: 0 * u).verdict == "refuted"


@pytest.mark.parametrize("end", [np.inf, np.nan, 1e20])
def test_an_end_value_does_not_widen_the_bound(scheme_of, end):
    scheme = scheme_of(HEAT)
    assert equations(scheme, lambda x, t, u, dt: np.r_[end, u[1:]]).verdict == "refuted"
    assert equations(scheme, lambda *a: np.r_[end, heat(*a)[1:]]).verdict == "numeric"


def test_a_huge_end_that_spreads_does_not_pass():
    def step(x, t, u, dt):
        identity = np.eye(len(u))
        matrix = identity - dt / (x[1] - x[0]) ** 2 * np.diff(np.eye(len(u) + 2), 2)[1:-1]
        return np.linalg.solve(matrix, 1e60 * identity[0])

    assert equations(verifier.load("heat/standard-implicit"), step).verdict == "undecided"


@DTYPES
def test_a_coefficient_that_the_period_does_not_suit(scheme_of, dtype):
    scheme = scheme_of("u[n+1,i] = u - dt/dx*((2+sin(x))*u - (2+sin(x[n,i-1]))*u[n,i-1])")

    def step(x, t, u, dt):
        return upwind(x, t, u, dt, (2 + np.sin(x)) * u)

    result = equations(scheme, step, periodic=True, dtype=dtype)
    assert result.verdict == "numeric" and result.details["unwrapped"] == ["E1"]
    assert equations(scheme, upwind, periodic=True, dtype=dtype).verdict == "refuted"


@DTYPES
@pytest.mark.parametrize(
    ("line", "step"),
    [
        (
            "u[n+1,i] = u - dt/dx*(u^(3/2)-u[n,i-1]^(3/2))",
            lambda x, t, u, dt: upwind(x, t, u, dt, u**1.5),
        ),
        (
            UPWIND + "+ sqrt(1-x^2)",
            lambda x, t, u, dt: upwind(x, t, u, dt) + dt * np.sqrt(1 - x * x),
        ),
        (
            UPWIND + "+ (1 if x<1/2 else 0)",
            lambda x, t, u, dt: upwind(x, t, u, dt) + dt * (x < 0.5).astype(u.dtype),
        ),
        (
            UPWIND + "+ (1 if t<1/2 else 0)",
            lambda x, t, u, dt: upwind(x, t, u, dt) + dt * (t < 0.5),
        ),
    ],
)
def test_the_data_cover_the_domain_and_stay_in_it(scheme_of, line, step, dtype):
    assert equations(scheme_of(line), step, dtype=dtype).verdict == "numeric"
    assert equations(scheme_of(line), upwind, dtype=dtype).verdict == "refuted"


@pytest.mark.parametrize(
    ("assume", "verdict"),
    [('"u>0", "u<1"', "numeric"), ('"u<0"', "numeric"), ('"u>1000"', "undecided")],
)
def test_the_data_follow_the_assumptions(scheme_of, assume, verdict):
    scheme = scheme_of(UPWIND, top=f'dependent = ["u"]\nassume = [{assume}]')
    assert equations(scheme, upwind, periodic=True).verdict == verdict


def test_a_refutation_names_the_half_layers():
    scheme = verifier.load("maxwell/yee", fixed={"mu": 1, "eps": 1})
    assert "H at n-1/2" in equations(scheme, lambda x, t, u, dt: u).reason


def test_the_tolerance_is_for_the_new_values_alone(scheme_of):
    scheme = scheme_of(HEAT)
    assert equations(scheme, lambda x, t, u, dt: u, tolerance=1e-2).verdict == "refuted"
    off = equations(scheme, lambda x, t, u, dt: heat(x, t, u, 1.05 * dt), tolerance=1e-3)
    assert off.verdict == "refuted"
    assert equations(scheme, lambda *a: heat(*a) * 1.001, tolerance=1e-3).verdict == "numeric"
    with pytest.raises(verifier.InputError, match="not None"):
        equations(scheme, heat, tolerance=None)


def test_an_explicit_stage_needs_no_pde(scheme_of):
    scheme = scheme_of(
        "p = u - dt/dx*(u-u[n,i-1])", "u[n+1,i] = (u+p)/2", top='dependent = ["u", "p"]'
    )
    assert scheme.check_solver(lambda x, t, u, dt: upwind(x, t, u, dt / 2)).ok
    assert scheme.check_solver(upwind)["solver/equations"].verdict == "refuted"


def test_a_type_error_of_the_solver_is_left_as_it_is():
    with pytest.raises(TypeError, match="has no len"):
        WENDROFF.check_solver(lambda x, t, u, dt: len(t))
