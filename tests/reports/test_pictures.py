"""What the pictures show, held against formulas from books."""

import re
from math import asin, exp, isfinite, pi, sin
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import catalogue_case, on_grid, run

import verifier
from verifier.cli.main import main
from verifier.errors import Undecided
from verifier.marching.output_files import RunValues, contents, figures
from verifier.reports.figures import Figure, mode_figures, region_figure
from verifier.reports.svg import inline_svg
from verifier.stability.dispersion import dispersion
from verifier.stability.stable_region import stable_region

THETA = "(u[n+1,i] - u)/dt = theta*Dxx(u)[n+1,i] + (1 - theta)*Dxx(u)"


def _along(found, formula):
    return pytest.approx([formula(pi * k) for k in found.waves], abs=1e-4)


def test_the_phase_of_leapfrog_follows_the_physical_root():
    found = run(on_grid("(u[n+1,i] - u[n-1,i])/(2*dt) + Dx(u)"), dispersion, 0)
    assert found.chosen == "dt = 4/5, dx = 1" and len(found.parasitic) == 1
    assert found.phase_errors == [_along(found, lambda k: 0.8 * k - asin(0.8 * sin(k)))]


def test_both_waves_of_the_wave_equation_are_physical():
    found = run(catalogue_case("wave/leapfrog"), dispersion, 0)
    assert not found.parasitic and found.exact_name == "exact, of the PDE"
    assert max(found.phases) == _along(found, lambda k: 2 * asin(0.8 * sin(k / 2)))
    assert max(found.exact_phases) == _along(found, lambda k: 0.8 * k)


def test_the_phase_goes_on_beyond_pi():
    found = run(catalogue_case("schroedinger/crank-nicolson"), dispersion, 0)
    assert found.exact_phases == [_along(found, lambda k: -0.8 * k * k)]
    assert np.all(np.diff(found.phase_errors[0]) >= 0)


def test_roots_that_meet_stay_on_the_unit_circle():
    found = run(catalogue_case("gas/acoustics-2d"), dispersion, 0)
    assert np.allclose(np.abs([*found.physical, *found.parasitic]), 1)


@pytest.mark.parametrize(
    ("equation", "tables", "ratio"),
    [
        ("(u[n+1,i] - u)/dt = Dxx(u)", {"pde": "u_t = u_xx"}, 0.4),
        ("(u[n+1,i] - u)/dt = a*Dxx(u)/8", {"parameters": ["a"], "assume": ["7 < a < 9"]}, 0.4),
        ("u[n+1,i] = u + r*(u[n,i+1] - 2*u + u[n,i-1])", {"parameters": ["r"]}, 0.4),
        (THETA.replace("theta", "(1/4)"), {}, 0.8),
    ],
)
def test_diffusion_has_a_signed_factor_and_no_phase(equation, tables, ratio):
    found = run(on_grid(equation, **tables), dispersion, 0)
    (figure,) = mode_figures(found)
    scheme, exact = ([y for _, y in curve.points] for curve in figure.curves)
    assert scheme[-1] < 0 and np.all(np.diff(scheme) <= 0) and not figure.dots
    assert exact == _along(found, lambda k: exp(-ratio * k * k))


def test_a_plot_says_why_it_has_no_factors():
    (note,) = verifier.load("advection/minmod").plot().notes
    assert note.startswith("no amplification factors are drawn: the scheme has no derivative")


def test_the_stable_region_of_advection_with_diffusion():
    tables = {"parameters": ["a", "nu"], "assume": ["nu > 0"], "define": {"c": "a*dt/dx"}}
    found = run(on_grid("(u[n+1,i] - u)/dt + a*Dx(u) = nu*Dxx(u)", **tables), stable_region, 0)
    assert found.ratios == ("c = a*dt/dx", "r = dt*nu/dx^2")
    assert found.strips[0][0] < -0.9 and found.strips[-1][1] > 0.9
    for left, right, bottom, top in found.strips:
        assert (bottom, top) == pytest.approx((((left + right) / 2) ** 2 / 2, 0.5), abs=0.005)
    assert "stable" in inline_svg(region_figure(found))


def test_one_ratio_has_no_region():
    with pytest.raises(Undecided, match="two ratios"):
        run(catalogue_case("advection/upwind"), stable_region, 0)


@pytest.mark.parametrize("size", [1e-7, 1, 123456.789])
@pytest.mark.parametrize("offset", [0, -1e5])
def test_no_label_of_a_page_is_clipped(size, offset):
    dots = [(offset - size, offset - size), (offset + 2 * size, offset)]
    svg = ElementTree.fromstring(
        re.search("<svg.*</svg>", inline_svg(Figure("", ("x", "t"), dots=dots)))[0]
    )
    width, labels = float(svg.get("viewBox").split()[2]), svg.findall("text")
    assert len(labels) >= 4
    for label in labels:
        x, length = float(label.get("x")), 7.6 * len(label.text)
        left = x - length * (1 if label.get("text-anchor") == "end" else 0.5)
        assert 0 <= left <= width - length


def test_the_wave_number_has_no_made_up_name():
    found = run(catalogue_case("advection/crank-nicolson"), dispersion, 0)
    assert {own.axes[0] for own in mode_figures(found)} == {"wave number along n, in units of π"}
    assert all(map(isfinite, found.phase_errors[0]))


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_run_in_the_plane_is_a_field(dimension):
    nodes = np.meshgrid(*[np.arange(3.0 + k) for k in range(dimension)], indexing="ij")
    places = dict(zip("xyz", nodes, strict=False))
    values = {"t": np.array(0.5), **places, "u": places["x"] + 10 * places["y"]}
    table = RunValues("a", ["t", *places], values, has_layers=False, has_time=True)
    (figure,) = figures([table])
    across, up, shown = figure.surface
    assert shown.shape == (3, 4) and np.array_equal(shown, across + 10 * up)
    assert figure.chosen == ("t = 0.5" if dimension == 2 else "t = 0.5, z = 2")
    assert contents([table], "png").startswith(b"\x89PNG")


def test_a_refined_run_has_a_log_log_plot_with_its_slope():
    runs = [{"intervals": n, "steps": 1, "error": 3 / n**2} for n in (10, 20, 40)]
    values = {"t": np.array(1.0), "x": np.arange(3.0), "u": np.ones(3)}
    table = RunValues("a", ["t", "x"], values, False, True, refinements=runs, order=2.0)
    _, figure = figures([table])
    measured, slope = figure.curves
    assert figure.is_logarithmic and measured.label == "a: slope -2.00"
    assert measured.points == [(own["intervals"], own["error"]) for own in runs]
    assert slope.points[0][1] / slope.points[1][1] == pytest.approx(16)
    assert contents([table], "svg").count(b"slope -2.00") == 1


def test_the_command_draws_the_refinement(tmp_path):
    problem = "ode/euler-riccati --exact 1/(1-x) --range x=0..0.5 --steps 40 --refine 3"
    assert main(["run", *problem.split(), "-o", str(tmp_path / "a.svg")]) == 0
    assert "ode/euler-riccati: slope -0.9" in (tmp_path / "a.svg").read_text()
