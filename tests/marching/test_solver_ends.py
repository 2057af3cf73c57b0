"""Solvers with ends, in other dimensions, and the faults that rough data miss."""

import numpy as np
import pytest
from posing import BACKWARD, COLD, HEAT, MIRRORED, PLATE, STRING, posed

import verifier

DTYPES = pytest.mark.parametrize("dtype", ["float64", "float32"])
CELLS = (
    "(u[n+1,i+1/2,j+1/2] - u[n,i+1/2,j+1/2])/dt"
    " = (u[K,i+3/2,j+1/2] - 2*u[K,i+1/2,j+1/2] + u[K,i-1/2,j+1/2])/dx^2"
    " + (u[K,i+1/2,j+3/2] - 2*u[K,i+1/2,j+1/2] + u[K,i+1/2,j-1/2])/dy^2"
)
INSULATED = {
    "west": "u[n,-1/2,j+1/2] = u[n,1/2,j+1/2]",
    "east": "u[n,N+1/2,j+1/2] = u[n,N-1/2,j+1/2]",
    "south": "u[n,i+1/2,-1/2] = u[n,i+1/2,1/2]",
    "north": "u[n,i+1/2,M+1/2] = u[n,i+1/2,M-1/2]",
}


def equations(scheme, step, **options):
    return scheme.check_solver(step, only="solver/equations", **options)["solver/equations"]


def padded(mode):
    def step(x, t, u, dt):
        return u + dt / float(x[1] - x[0]) ** 2 * np.diff(np.pad(u, 1, mode), 2)

    return step


@DTYPES
def test_ghosts_are_the_solvers_own_and_must_be_right(dtype):
    rod = posed("tx", HEAT, MIRRORED)
    right = equations(rod, padded("reflect"), dtype=dtype)
    assert right.verdict == "numeric" and right.details["ends"] == ["left", "right"]
    assert not right.reason
    empty, edge = (equations(rod, padded(mode), dtype=dtype) for mode in ("constant", "edge"))
    assert empty.verdict == edge.verdict == "refuted" and "inner with" in edge.reason
    assert "never filled" in empty.reason and "never filled" not in edge.reason


def test_ends_that_the_file_lacks_are_said_to_be_untested():
    found = equations(posed("tx", HEAT, range={}), padded("constant"))
    assert found.holds and "the ends were not tested" in found.reason
    half = posed("tx", HEAT, {"left": MIRRORED["left"]}, range={"i": "0.."})
    found = equations(half, lambda *a: np.r_[padded("reflect")(*a)[:-1], 7])
    assert found.holds and "the last x" in found.reason


@DTYPES
def test_the_input_meets_the_ends(dtype):
    def keeps(x, t, u, dt):
        u[1:-1] = padded("edge")(x, t, u, dt)[1:-1]
        return u

    def driven(lag):
        def step(x, t, u, dt):
            keeps(x, t, u, dt)[-1] = np.sin(t + dt - lag * dt)
            return u

        return step

    assert equations(posed("tx", HEAT, COLD), keeps, dtype=dtype).verdict == "numeric"
    rod = posed("tx", HEAT, COLD | {"right": "u[n,N] = sin(t)"})
    assert equations(rod, driven(0), dtype=dtype).verdict == "numeric"
    assert equations(rod, driven(1), dtype=dtype).witness.equation == "right"


def test_an_implicit_step_with_a_ghost_on_the_new_layer():
    def step(x, t, u, dt, weight=2):
        second = np.diff(np.eye(len(u) + 2), 2)[1:-1]
        second[0, 1], second[-1] = weight, 0
        return np.linalg.solve(np.eye(len(u)) - dt / (x[1] - x[0]) ** 2 * second, u)

    rod = posed("tx", BACKWARD, MIRRORED | {"right": COLD["right"]})
    assert equations(rod, step).verdict == "numeric"
    assert equations(rod, lambda *a: step(*a, weight=1)).verdict == "refuted"


def test_a_ghost_that_comes_with_the_next_layer():
    def step(x, t, u, dt, previous, sign=1):
        c, (old,) = dt / (x[1] - x[0]), previous
        new = 2 * u - old + c * c * np.diff(np.pad(u, 1, "reflect"), 2)
        new[0], new[-1] = 0, (new[-1] + sign * c * old[-1]) / (1 + c)
        return new

    right = "(u[n+1,N] - u[n-1,N])/dt + (u[n,N+1] - u[n,N-1])/dx = 0"
    ends = COLD | {"right": right, "rest": "u[-1,i] = u[1,i]"}
    string = posed("tx", STRING, ends, range={"n": "0..", "i": "0..N"})
    found = equations(string, step)
    assert found.verdict == "numeric" and found.reason == "one step does not test rest"
    assert not equations(string, lambda *a, previous: step(*a, previous, -1)).holds


def test_the_flux_of_a_stage_at_a_wall():
    def step(x, t, u, dt, mode="constant"):
        assert len(u) == len(x) - 1
        return u - dt / (x[1] - x[0]) * np.diff(np.pad((u[1:] ** 2 + u[:-1] ** 2) / 4, 1, mode))

    inner = {
        "cell": "u[n+1,i+1/2] = u[n,i+1/2] - dt/dx*(F[n,i+1] - F)",
        "face": "F = (u[n,i-1/2]^2 + u[n,i+1/2]^2)/4",
    }
    box = posed("tx", inner, {"left": "F[n,0] = 0", "right": "F[n,N] = 0"}, "uF")
    assert equations(box, step).details["ends"] == ["left", "right"]
    assert equations(box, lambda *a: step(*a, "edge")).verdict == "refuted"


def test_generators_and_solutions_are_tried_with_the_ends():
    mode = "(1 - 4*dt/dx^2*sin(pi/(2*N))^2)^n*cos(pi*i/N)"
    claims = {"generators": {"Add": "d_u", "Scale": "x*d_x + 2*t*d_t"}}
    rod = posed("tx", HEAT, MIRRORED, solutions={"mode": {"u": mode}}, **claims)
    assert [result.verdict for result in rod.check_solver(padded("reflect"))] == ["numeric"] * 4
    assert not any(result.holds for result in rod.check_solver(padded("edge")))


def test_a_predictor_may_keep_its_end_value():
    def step(x, t, u, dt, first=1):
        c, s = dt / (x[1] - x[0]), u.copy()
        s[first:-1] -= c * (u[first + 1 :] - u[first:-1])
        u[1:-1] = (u[1:-1] + s[1:-1] - c * (s[1:-1] - s[:-2])) / 2
        return u

    inner = {
        "a": "s = u - dt/dx*(u[n,i+1] - u)",
        "b": "u[n+1,i] = (u + s - dt/dx*(s - s[n,i-1]))/2",
    }
    scheme = posed("tx", inner, dependent="us", range={})
    assert equations(scheme, step).verdict == "numeric"
    assert equations(scheme, lambda *a: step(*a, first=2)).verdict == "refuted"
    # With ends, the file says what the predictor is there.
    closed = posed("tx", inner, COLD, "us")
    assert equations(closed, lambda *a: step(*a, first=0)).holds
    assert not equations(closed, step).holds


def limited(limiter):
    def step(x, t, u, dt):
        c = dt / float(x[1] - x[0])
        face = u + (1 - c) / 2 * limiter(u - np.roll(u, 1), np.roll(u, -1) - u).astype(u.dtype)
        return u - c * (face - np.roll(face, 1))

    return step


def with_limiter(formula):
    define = {"a": "u - u[n,i-1]", "b": "u[n,i+1] - u", "F": f"u + (1 - dt/dx)/2*({formula})"}
    return posed("tx", "u[n+1,i] = u - dt/dx*(F - F[n,i-1])", range={}, define=define)


MINMOD = "max(min(a, b), 0) + min(max(a, b), 0)"


@DTYPES
@pytest.mark.parametrize(
    ("formula", "limiter", "holds"),
    [
        (MINMOD, lambda a, b: (a * b > 0) * np.where(abs(a) < abs(b), a, b), True),
        (MINMOD, lambda a, b: (a * b > 0) * (a * (abs(a) < abs(b)) + b * (abs(b) < abs(a))), False),
        (MINMOD, lambda a, b: b * np.clip(a / b, 0, 1), False),
        ("a if abs(a) < abs(b) else b", lambda a, b: np.where(abs(a) < abs(b), a, b), True),
        ("a if abs(a) < abs(b) else b", lambda a, b: np.where(abs(a) <= abs(b), a, b), False),
        ("a if abs(a/3) < abs(b)/3 else b", lambda a, b: np.where(abs(a) <= abs(b), a, b), True),
    ],
)
def test_ties_and_plateaus(formula, limiter, holds, dtype):
    with np.errstate(all="ignore"):
        found = equations(with_limiter(formula), limited(limiter), periodic=True, dtype=dtype)
    assert found.holds == holds and (holds or "equal slopes" in found.reason)


def test_a_repeated_periodic_node_is_named():
    def step(x, t, u, dt):
        return u + dt / (x[1] - x[0]) ** 2 * np.diff(np.r_[u[-2], u, u[1]], 2)

    ring = posed("tx", HEAT, range={})
    assert "last node repeats the first" in equations(ring, step, periodic=True).reason
    assert "repeats" not in equations(ring, padded("edge"), periodic=True).reason


@pytest.mark.parametrize(("third", "is_named"), [(0.333333, True), (0.3, False)])
def test_a_rounded_weight_is_named(third, is_named):
    def step(t, u, dt):
        return u * (1 + dt) * third * 3

    found = equations(posed("t", "u[n+1] = u + dt*u"), step)
    assert found.verdict == "refuted" and ("rounded to about 6 digits" in found.reason) == is_named


@DTYPES
def test_an_ordinary_scheme(dtype):
    def step(t, u, dt, late=1):
        v = u["v"] - dt * np.sin(u["q"]) + dt * t
        return {"q": u["q"] + dt * (v if late else u["v"]), "v": v}

    inner = {"v": "v[n+1] = v - dt*sin(q) + dt*t", "q": "q[n+1] = q + dt*v[n+1]"}
    pendulum = posed("t", inner, dependent="qv")
    assert equations(pendulum, step, dtype=dtype).verdict == "numeric"
    wrong = equations(pendulum, lambda *a: step(*a, late=0), dtype=dtype)
    assert wrong.reason.startswith("q is off")
    assert eval(wrong.details["replay"], {"step": step, "array": np.array}).keys() == {"q", "v"}


def test_the_flows_of_an_ordinary_scheme():
    scheme = posed("t", "u[n+1] = u + dt*u^2", generators={"Scale": "t*d_t - u*d_u"})
    assert [r.verdict for r in scheme.check_solver(lambda t, u, dt: u + dt * u * u)] == [
        "numeric"
    ] * 2


def spread(nodes, u, dt, modes):
    new = u.copy()
    for axis, (x, mode) in enumerate(zip(nodes, modes, strict=True)):
        widths = [(k == axis,) * 2 for k in range(u.ndim)]
        wide = np.pad(u, np.array(widths, int), mode)
        new += dt / float(x[1] - x[0]) ** 2 * np.diff(wide, 2, axis)
    return new


def test_three_dimensions_and_steps_that_are_mixed_up():
    inner = PLATE.replace("]", ",k]") + " + (u[n,i,j,k+1] - 2*u + u[n,i,j,k-1])/dz^2"
    cube = posed("txyz", inner, range={}, generators={"Shift": "d_y"})
    report = cube.check_solver(
        lambda x, y, z, t, u, dt: spread((x, y, z), u, dt, ["wrap"] * 3), periodic=True
    )
    assert [result.verdict for result in report] == ["numeric"] * 2
    mixed = equations(cube, lambda x, y, z, t, u, dt: spread((x, z, y), u, dt, ["wrap"] * 3))
    assert mixed.verdict == "refuted"


@pytest.mark.parametrize(
    ("modes", "holds"), [("wrap reflect", True), ("wrap edge", False), ("edge reflect", False)]
)
def test_a_channel(modes, holds):
    ends = {"south": "u[n,i,-1] = u[n,i,1]", "north": "u[n,i,M+1] = u[n,i,M-1]"}
    channel = posed("txy", PLATE, ends, range={"j": "0..M"})
    found = equations(
        channel, lambda x, y, t, u, dt: spread((x, y), u, dt, modes.split()), periodic=True
    )
    assert found.holds == holds


def test_numpy_scalars_are_arguments():
    rod = posed("tx", HEAT, MIRRORED)
    options = {"dtype": np.float32, "seed": np.int64(3), "tolerance": np.float32(0)}
    assert equations(rod, padded("reflect"), periodic=np.False_, **options).holds
    assert equations(rod, padded("reflect"), dtype=np.dtype(float)).holds
    run = rod.run(initial="1", range={"x": (0, np.int32(1)), "t": (0, 0.01)}, intervals=np.int64(4))
    assert run.values["u"].shape == (5,)
    with pytest.raises(verifier.InputError, match="dtype is"):
        equations(rod, padded("reflect"), dtype=np.int64)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:fipy")
def test_fipy_on_an_insulated_plate():
    import fipy

    def step(x, y, t, u, dt, is_cooled=False):
        mesh = fipy.Grid2D(dx=x[1] - x[0], dy=y[1] - y[0], nx=len(x) - 1, ny=len(y) - 1)
        heat = fipy.CellVariable(mesh=mesh, value=u.T.ravel())
        if is_cooled:
            heat.constrain(0, mesh.facesTop)
        solver = fipy.LinearLUSolver(tolerance=1e-14)
        (fipy.TransientTerm() == fipy.DiffusionTerm()).solve(heat, dt=dt, solver=solver)
        return heat.value.reshape(u.T.shape).T

    plate = posed("txy", CELLS.replace("K", "n+1"), INSULATED)
    assert equations(plate, step, tolerance=1e-12).details["ends"] == list(INSULATED)
    assert "north" in equations(plate, lambda *a: step(*a, True), tolerance=1e-12).reason


@pytest.mark.parametrize(("mode", "holds"), [("reflect", True), ("mirror", False)])
def test_scipys_laplacian_on_an_insulated_plate(mode, holds):
    from scipy.ndimage import laplace

    grid = {"t": {"index": "n"}, "x": {"index": "i", "step": "h"}, "y": {"index": "j", "step": "h"}}
    inner = CELLS.replace("K", "n").replace("dx", "h").replace("dy", "h")
    plate = posed("txy", inner, INSULATED, grid=grid)
    found = equations(
        plate, lambda x, y, t, u, dt: u + dt / (x[1] - x[0]) ** 2 * laplace(u, mode=mode)
    )
    assert found.holds == holds


def test_scipys_runge_kutta_pair():
    from scipy.integrate import RK23, RK45

    def one_step(method):
        def step(t, u, dt):
            pair = method(lambda t, y: np.sin(t * y), t, [u], t + dt, first_step=dt, atol=1e9)
            pair.step()
            return pair.y

        return step

    stages = {"a": "sin(t*u)", "b": "sin((t + dt/2)*(u + dt*a/2))"}
    stages["c"] = "sin((t + 3*dt/4)*(u + 3*dt*b/4))"
    scheme = posed("t", "u[n+1] = u + dt*(2*a + 3*b + 4*c)/9", define=stages)
    assert equations(scheme, one_step(RK23)).verdict == "numeric"
    assert equations(scheme, one_step(RK45)).verdict == "refuted"


@pytest.mark.parametrize(
    "condition",
    [
        "2*i == N",
        "3*i == N + 1",
        "i >= 20",
        "i > 200 and i < 203",
        "N > 50",
        "x > 100",
        "abs(x + 30) < 0.01",
        "x^2 > 1000",
        "t > 50",
    ],
)
def test_each_switch_is_seen_both_ways(condition):
    def step(x, t, u, dt):
        names = [{"i": i, "N": len(x) - 1, "x": own, "t": t} for i, own in enumerate(x)]
        source = [eval(condition.replace("^", "**"), own) for own in names]
        return padded("reflect")(x, t, u, dt) + dt * np.array(source)

    rod = posed("tx", f"{HEAT} + (1 if {condition} else 0)", MIRRORED)
    assert equations(rod, padded("reflect")).verdict == "refuted"
    right = equations(rod, step)
    assert (right.verdict, right.reason) == ("numeric", "")


def test_a_branch_that_was_not_reached_is_named():
    rod = posed("tx", f"{HEAT} + (1 if i > 10^6 else 0) + (1 if u > 100 else 0)", MIRRORED)
    reason = equations(rod, padded("reflect")).reason
    assert "i - 1000000 > 0" in reason and "u - 100 > 0" in reason


@DTYPES
def test_the_ends_lie_where_the_file_says(dtype):
    def step(x, t, u, dt):
        own = np.linspace(0, 1, len(u), dtype=dtype)
        return padded("reflect")(own, t, u, dt) + dt * own

    places = {"a": "x[n,0] = 0", "b": "x[n,N] = 1"}
    right = equations(posed("tx", f"{HEAT} + x", MIRRORED | places), step, dtype=dtype)
    assert (right.verdict, right.reason) == ("numeric", "")
    longer = posed("tx", f"{HEAT} + x", MIRRORED | places | {"b": "x[n,N] = 2"})
    assert equations(longer, step, dtype=dtype).verdict == "refuted"


def test_corners_where_two_ends_differ_are_named():
    def step(x, y, t, u, dt):
        inner = np.diff(u, 2, 0)[:, 1:-1] / (x[1] - x[0]) ** 2
        u[1:-1, 1:-1] += dt * (inner + np.diff(u, 2, 1)[1:-1] / (y[1] - y[0]) ** 2)
        return u

    ends = {"w": "u[n,0,j] = 1", "e": "u[n,N,j] = 0", "s": "u[n,i,0] = 0", "top": "u[n,i,M] = 0"}
    result = equations(posed("txy", PLATE, ends), step)
    assert result.holds and "two ends differ: w and s, w and top" in result.reason


@pytest.mark.parametrize(
    ("own", "value", "holds"),
    [(False, 0, True), (False, 1, True), (False, 77, False), (True, 0.5, True), (True, 1, False)],
)
def test_a_corner_takes_only_the_values_of_the_file(own, value, holds):
    def step(x, y, t, u, dt):
        inner = np.diff(u, 2, 0)[:, 1:-1] / (x[1] - x[0]) ** 2
        u[1:-1, 1:-1] += dt * (inner + np.diff(u, 2, 1)[1:-1] / (y[1] - y[0]) ** 2)
        u[0, -1] = value
        return u

    ends = {"w": "u[n,0,j] = 0", "e": "u[n,N,j] = 0", "s": "u[n,i,0] = 0", "top": "u[n,i,M] = 1"}
    ends |= {"corner": "u[n,0,M] = 1/2"} if own else {}
    assert equations(posed("txy", PLATE, ends), step).verdict == ("numeric" if holds else "refuted")


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("10*i < N", "10*i <= N"),
        ("N > 100", "N >= 100"),
        ("97*i < N", "97*i <= N"),
        ("i/N <= 3/10", "i/N < 3/10"),
    ],
)
def test_a_switch_on_the_size_is_tried_at_its_tie(right, wrong):
    def verdict(condition):
        def step(x, t, u, dt):
            is_on = eval(condition, {"i": np.arange(len(u)), "N": len(u) - 1})
            return padded("reflect")(x, t, u, dt) + dt * is_on

        return equations(posed("tx", f"{HEAT} + (1 if {right} else 0)", MIRRORED), step).verdict

    assert (verdict(right), verdict(wrong)) == ("numeric", "refuted")


def test_a_tie_that_was_not_reached_is_named():
    rod = posed(
        "tx", f"{HEAT} + (u - u if N^2 > 500 else 0) + (u - u if 2*N > 41 else 0)", MIRRORED
    )
    assert equations(rod, padded("reflect")).reason == "no data reached the tie where N^2 - 500 = 0"


def test_a_coefficient_with_two_values_is_seen_with_both():
    def step(x, t, u, dt):
        return padded("reflect")(x, t, u, dt) + dt * np.where(x > 100, 3, 1)

    rod = posed("tx", f"{HEAT} + (3 if x > 100 else 1)", MIRRORED)
    right = equations(rod, step)
    assert (right.verdict, right.reason) == ("numeric", "")
    lacking = equations(rod, lambda x, t, u, dt: padded("reflect")(x, t, u, dt) + dt)
    assert lacking.verdict == "refuted"
