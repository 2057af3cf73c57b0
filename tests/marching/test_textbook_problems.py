"""Problems as textbooks pose them, each with the order that its analysis gives."""

import pytest
from posing import HEAT, LAPLACIAN, STRING, posed, unit

SECOND = {"D(f)": "(f[n,i+1] - 2*f + f[n,i-1])/dx^2"}
PLANE = {
    "X(f)": "(f[n,i+1,j] - 2*f + f[n,i-1,j])/dx^2",
    "Y(f)": "(f[n,i,j+1] - 2*f + f[n,i,j-1])/dy^2",
}


def crank_nicolson_with_a_robin_end():
    ends = {
        "left": "(u[n,1] - u[n,-1])/(2*dx) = u[n,0]",
        "right": "u[n,N] = exp(-t)*(sin(1) + cos(1))",
    }
    inner = "(u[n+1,i] - u)/dt = (D(u) + D(u[n+1,i]))/2"
    scheme = posed("tx", inner, ends, define=SECOND, pde={"inner": "u_t = u_xx"})
    return scheme, unit("tx", 1, exact="exp(-t)*(sin(x) + cos(x))", steps=10), 2


def a_plucked_string_with_its_first_step():
    ends = {
        "left": "u[n,0] = 0",
        "right": "u[n,N+1] = u[n,N-1]",
        "shape": "u[0,i] = sin(pi*x/2)",
        "rest": "u[-1,i] = u[1,i]",
    }
    scheme = posed("tx", STRING, ends, range={"n": "0..", "i": "0..N"})
    return scheme, unit("tx", 0.7, exact="cos(pi*t/2)*sin(pi*x/2)", steps=14), 2


def an_open_end_with_a_ghost():
    ends = {
        "left": "u[n,0] = sin(3*t)",
        "right": "(u[n+1,N] - u[n-1,N])/(2*dt) + (u[n,N+1] - u[n,N-1])/(2*dx) = 0",
    }
    start = {"initial": ["sin(-3*x)", "u_t = 3*cos(3*x)"], "steps": 20}
    return posed("tx", STRING, ends), unit("tx", 1, exact="sin(3*(t - x))", **start), 2


def lax_wendroff_with_an_upwind_outflow():
    inner = "u[n+1,i] = u - dt*(u[n,i+1] - u[n,i-1])/(2*dx) + dt^2/2*D(u)"
    ends = {"inflow": "u[n,0] = sin(-t)", "outflow": "u[n+1,N] = u[n,N] - dt/dx*(u - u[n,N-1])"}
    scheme = posed("tx", inner, ends, define=SECOND)
    return scheme, unit("tx", 1, exact="sin(x - t)", steps=20), 2


def a_cavity_on_yees_lattice():
    inner = {
        "H": "H[n+1/2,i+1/2] = H[n-1/2,i+1/2] + dt/dx*(E[n,i+1] - E)",
        "E": "E[n+1,i] = E + dt/dx*(H[n+1/2,i+1/2] - H[n+1/2,i-1/2])",
    }
    scheme = posed("tx", inner, {"left": "E[n,0] = 0", "right": "E[n,N] = 0"}, "EH")
    exact = {"E": "sin(pi*x)*cos(pi*t)", "H": "cos(pi*x)*sin(pi*t)"}
    return scheme, unit("tx", 0.7, exact=exact, steps=14), 2


def peaceman_rachford_on_a_square():
    inner = {
        "first": "(v - u)/(dt/2) = X(v) + Y(u)",
        "second": "(u[n+1,i,j] - v)/(dt/2) = X(v) + Y(u[n+1,i,j])",
    }
    sides = {"w": "u[n,0,j]", "e": "u[n,N,j]", "s": "u[n,i,0]", "no": "u[n,i,M]"}
    sides |= {"vw": "v[n,0,j]", "ve": "v[n,N,j]"}
    scheme = posed("txy", inner, {k: f"{z} = 0" for k, z in sides.items()}, "uv", define=PLANE)
    return scheme, unit("txy", exact="exp(-2*pi^2*t)*sin(pi*x)*sin(pi*y)", steps=5), 2


def bratus_problem():
    inner = "(u[i+1] - 2*u + u[i-1])/dx^2 + exp(u) = 0"
    return posed("x", inner, {"left": "u[0] = 0", "right": "u[N] = 0"}), unit("x"), 2


def a_clamped_beam():
    inner = "(u[i-2] - 4*u[i-1] + 6*u - 4*u[i+1] + u[i+2])/dx^4 = 24"
    ends = {"a": "u[0] = 0", "b": "u[-1] = u[1]", "c": "u[N] = 0", "d": "u[N+1] = u[N-1]"}
    return posed("x", inner, ends), unit("x", exact="x^2*(1 - x)^2"), 2


def the_nine_point_laplacian():
    corners = "u[i+1,j+1] + u[i+1,j-1] + u[i-1,j+1] + u[i-1,j-1]"
    inner = f"{corners} + 4*(u[i+1,j] + u[i-1,j] + u[i,j+1] + u[i,j-1]) = 20*u"
    ends = {"w": "u[0,j] = 0", "e": "u[N,j] = 0", "s": "u[i,0] = 0", "top": "u[i,M] = sin(pi*x)"}
    return posed("xy", inner, ends), unit("xy", exact="sin(pi*x)*sinh(pi*y)/sinh(pi)"), 6


def a_plate_in_cells_with_mixed_sides():
    inner = (
        "(u[i+3/2,j+1/2] - 2*u[i+1/2,j+1/2] + u[i-1/2,j+1/2])/dx^2"
        " + (u[i+1/2,j+3/2] - 2*u[i+1/2,j+1/2] + u[i+1/2,j-1/2])/dy^2 = 0"
    )
    ends = {
        "w": "u[-1/2,j+1/2] = u[1/2,j+1/2]",
        "e": "u[N+1/2,j+1/2] = u[N-1/2,j+1/2]",
        "s": "u[i+1/2,-1/2] = -u[i+1/2,1/2]",
        "top": "(u[i+1/2,M+1/2] + u[i+1/2,M-1/2])/2 = cos(pi*x[i+1/2,M])",
    }
    return posed("xy", inner, ends), unit("xy", exact="cos(pi*x)*sinh(pi*y)/sinh(pi)"), 2


def a_first_order_insulated_end():
    ends = {"left": "u[n,0] = u[n,1]", "right": "u[n,N] = 0"}
    scheme = posed("tx", HEAT, ends, pde={"inner": "u_t = u_xx"})
    return scheme, unit("tx", exact="exp(-pi^2*t/4)*cos(pi*x/2)", steps=25), 1


def a_channel_that_is_periodic_along_x():
    inner = f"{LAPLACIAN} = -5*pi^2*sin(2*pi*x)*sin(pi*y)"
    scheme = posed("xy", inner, {"s": "u[i,0] = 0", "top": "u[i,M] = 0"}, range={"j": "0..M"})
    return scheme, unit("xy", exact="sin(2*pi*x)*sin(pi*y)", periodic=True), 2


@pytest.mark.parametrize(
    "problem",
    [
        crank_nicolson_with_a_robin_end,
        a_plucked_string_with_its_first_step,
        an_open_end_with_a_ghost,
        lax_wendroff_with_an_upwind_outflow,
        a_cavity_on_yees_lattice,
        peaceman_rachford_on_a_square,
        bratus_problem,
        a_clamped_beam,
        the_nine_point_laplacian,
        a_plate_in_cells_with_mixed_sides,
        a_first_order_insulated_end,
        a_channel_that_is_periodic_along_x,
    ],
)
def test_the_order(problem):
    scheme, setting, order = problem()
    run = scheme.run(intervals=10, refine=3, **setting)
    assert not run.reason and run.order == pytest.approx(order, abs=0.15), run
