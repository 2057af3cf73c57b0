"""Short sources, fields of unlike sizes and jumps at the ends, against values known by hand."""

import numpy as np
import pytest
from test_integration import COLD, HEAT, MIRRORED, SECOND, SINE, chain, lines

import verifier


def ring(last):
    return {"range": ["n=0..3", f"t=0..{last}"], "periodic": True}


@pytest.mark.parametrize(
    ("source", "total"),
    [
        ("(1 if 31 < t and t < 33 else 0)", 2),
        ("(1000 if abs(t - 32.1) < 1/1000 else 0)", 2),
        ("(1000 if (t - 32.1)^2 <= 1/10^6 else 0)", 2),
        ("(1 if 0 < t - 7*n and t - 7*n < 1/100 else 0)", 0.01),
        ("exp(-25*(t - 58)^2)", np.sqrt(np.pi) / 5),
        ("exp(-10^8*(t - 58.3)^2)", np.sqrt(np.pi) / 1e4),
        ("tanh(10^4*(t - 31.2)) - tanh(10^4*(t - 31.21))", 0.02),
    ],
)
def test_a_short_source_is_not_stepped_over(source, total):
    run = chain(f"u_t = {source} + 0*u[n+1]").run(initial="0", keep=True, steps=4, **ring(100))
    assert run.values["u"] == pytest.approx([total] * 4, rel=1e-7) and len(run.layers["u"]) == 5
    assert any("no step is longer than 1 " in note for note in run.notes)


def test_more_steps_lower_the_bound():
    run = chain("u_t = t*u[n+1]").run(exact="exp(t^2/2)", steps=200, **ring(1))
    assert run.error < 1e-9 and int(run.notes[0].split()[2]) >= 200


def test_each_field_has_its_own_scale():
    scheme = chain(["u_t = v[n+1]", "v_t = -u", "w_t = 0"], "uvw")
    run = scheme.run(initial=["u = 1", "v = 0", "w = 1e19"], **ring(20))
    assert run.values["u"] == pytest.approx([np.cos(20)] * 4, abs=1e-8)


def test_the_scale_follows_a_field_down_and_up():
    assert chain("u_t = (t - 10)*u[n+1]").run(exact="exp(t^2/2 - 10*t)", **ring(20)).error < 1e-7
    run = lines(HEAT, COLD).run(exact=SINE, range=["x=0..1", "t=0..3"], intervals=10, refine=2)
    assert run.order == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("rate", ["1 - exp(u)", "-u"])
def test_a_field_that_vanishes_gets_an_absolute_tolerance(rate):
    run = chain(f"u_t = {rate} + 0*u[n+1]").run(initial="1", **ring(200))
    assert abs(run.values["u"]).max() < 1e-12 and "absolute" in run.notes[1]


def test_growth_is_no_blow_up():
    run = chain("u_t = u[n+1]").run(exact="exp(t)", **ring(100))
    assert not run.reason and run.error < 1e-7 * np.exp(100)


def test_a_jump_under_a_mass_matrix_stops_the_run():
    def run(inner, ends):
        return lines(inner, ends).run(initial="0", range=["x=0..1", "t=0..0.11"], intervals=10)

    mass, jump = f"(u_t[i-1] + 4*u_t + u_t[i+1])/6 = {SECOND}", "(1 if t > 0.1 else 0)"
    assert "u[0], which jumps" in run(mass, COLD | {"left": f"u[0] = {jump}"}).reason
    assert "u[-1], which jumps" in run(mass, MIRRORED | {"left": f"u[-1] = u[1] + {jump}"}).reason
    assert not run(HEAT, COLD | {"left": f"u[0] = {jump}"}).reason
    ramp = run(mass, COLD | {"left": "u[0] = min(1, max(0, (t - 0.1)/1e-6))"})
    assert ramp.values["u"][1] == pytest.approx(0.4842, abs=1e-4)


def test_the_drift_of_a_complex_density_is_a_modulus():
    scheme = chain("u_t = I*u[n+1]", complex=["u"], conserved={"Q": "u"})
    assert scheme.run(initial="1", **ring(1)).drift["Q"] == pytest.approx(4 * abs(np.exp(1j) - 1))


def test_a_run_without_an_error_has_a_headline(cli):
    flags = "--initial 1 --range n=0..3 --range t=0..1 --periodic"
    assert "chains/volterra: finished" in cli("run", "chains/volterra", *flags.split())[1]


def test_a_field_of_round_off_does_not_stall_a_stiff_run():
    ends = {"a": "u[0] = 1", "b": "u[N] = 1/3", "c": "v[0] = 0", "d": "v[N] = 0"}
    scheme = lines({"U": HEAT, "V": f"v_t = {SECOND} - v"}, ends, "uv")
    run = scheme.run(exact=["u = 1 - 2*x/3", "v = 0"], range=["x=0..1", "t=0..50"], intervals=50)
    assert run.error < 1e-11 and sum(map(int, filter(str.isdigit, run.notes[0].split()))) < 2000


def test_the_drift_of_a_complex_density_counts_its_imaginary_part_in_a_march_too():
    grid = {"t": {"index": "n"}}
    tables = {"grid": grid, "dependent": ["u"], "complex": ["u"], "conserved": {"mass": "u"}}
    rising = verifier.Scheme("u[n+1] = u + I*dt", **tables)
    assert rising.run(range={"t": (0, 2)}, initial="1").drift["mass"] == pytest.approx(2)


def _on_a_ring(equation, end, **keywords):
    chain = verifier.Scheme(equation, indices=["n"], continuous=["t"], dependent=["u"])
    return chain.run(range={"n": (0, 3), "t": (0, end)}, periodic=True, **keywords)


def test_a_kink_in_the_state_is_not_stepped_over():
    run = _on_a_ring("u_tt = max(0, 1 - abs(u - 30))", 100, initial={"u": "0", "u_t": "1"})
    assert run.values["u"][0] == pytest.approx(151.383, abs=1e-3)
    assert any("depends on the solution" in note for note in run.notes)


def test_a_branch_that_is_not_taken_may_overflow():
    run = _on_a_ring("u_t = exp(-50*(t - 20)) if t > 20 else 0", 100, initial="0")
    assert run.values["u"][0] == pytest.approx(0.02)


def test_a_smooth_pulse_in_the_state_gets_a_note_and_yields_to_more_steps():
    start = {"u": "0", "u_t": "1"}
    run = _on_a_ring("u_tt = 100*exp(-10^4*(u - 30)^2)", 100, initial=start, steps=2000)
    assert run.values["u"][0] == pytest.approx(179.23, abs=0.02)
    assert any("depends on the solution" in note for note in run.notes)
