"""Each of these faults in the series gives a wrong verdict, unless the measurement stops it."""

from dataclasses import replace
from fractions import Fraction

import pytest
from helpers import decide, make, on_grid
from test_regimes import COMPACT, FREE, GRID, HEAT, STEP, UX, A

from verifier.expressions.tree import ONE, ZERO
from verifier.limits import (
    case_analysis,
    consistency,
    error_terms,
    order_of_accuracy,
    small_steps,
    taylor_expansion,
)
from verifier.limits.regimes import Regime
from verifier.limits.singular_series import Exclusions, Pivots
from verifier.limits.smooth_solutions import Presence, Solutions


def pivots_never_vanish(patch):
    patch.setattr(Pivots, "exclusions", lambda self: Exclusions())


def factors_never_vanish(patch):
    pivots_never_vanish(patch)
    patch.setattr(consistency.Comparison, "_may_stay_zero", lambda self, factor: False)


def steps_are_positive(patch):
    patch.setattr(small_steps, "_sign", lambda *_: 1)


def minus_one_is_one(patch):
    patch.setattr(case_analysis, "residue_classes", lambda *_: [Regime()])
    patch.setattr(Regime, "__str__", lambda self: "")


def the_base_point_is_zero(patch):
    learn = taylor_expansion.Truncator._learn_conditions

    def bound(self):
        self.field.bind(self.case.space.at("x"), ZERO)
        learn(self)

    patch.setattr(taylor_expansion.Truncator, "_learn_conditions", bound)


def steps_shrink_together(patch):
    patch.setattr(taylor_expansion.Truncator, "_is_regular", lambda *_: True)


def mixed_terms_are_ignored(patch):
    height = error_terms.ErrorTerm.height
    patch.setattr(
        error_terms.ErrorTerm,
        "height",
        lambda self, claimed: Fraction(2) if all(self.powers) else height(self, claimed),
    )


def terms_with_kinks_vanish(patch):
    presence = Solutions.presence
    patch.setattr(
        Solutions,
        "presence",
        lambda self, e: Presence.ABSENT if "sign" in str(e) else presence(self, e),
    )


def a_wrong_first_term(patch):
    in_steps = taylor_expansion.Truncator.in_steps
    patch.setattr(taylor_expansion.Truncator, "in_steps", lambda self, v: in_steps(self, v) + ONE)


def a_term_that_is_not_there(patch):
    start = error_terms.Errors.__init__

    def with_more(self, comparison):
        start(self, comparison)
        self.terms.append(replace(self.terms[0], powers=(Fraction(1),)))

    patch.setattr(error_terms.Errors, "__init__", with_more)


TRAPEZOID = f"{UX} = (u + u[n+1])/2"
SECOND = {"limit": {"order": {"n": 2}}}
FAULTS = {
    pivots_never_vanish: (f"{UX} = a/(a + h)*u", "u_x = u", A, "limit"),
    factors_never_vanish: (f"(abs(x) + x)*({UX} - u)", "u_x = u", STEP, "limit"),
    steps_are_positive: (
        f"{UX} = a*u", "u_x = abs(a)*u", FREE | {"parameters": ["a"], "assume": ["a*h > 0"]},
        "limit",
    ),
    minus_one_is_one: (f"{UX} = (-1)^n", "u_x = 1", STEP, "limit"),
    the_base_point_is_zero: (
        f"{UX} = (1 + x)*u", "u_x = u", STEP | {"lattices": {"L": {"steps": ["d"], "x": "d^2*n"}}},
        "limit/L",
    ),
    steps_shrink_together: (f"{HEAT} + h^9/tau*u", "u_t = u_xx", GRID, "limit"),
    mixed_terms_are_ignored: (
        f"{COMPACT[0]} + tau*h*u", "u_t = u_xx",
        COMPACT[1] | {"limit": {"order": {"m": 2, "n": 4}}}, "order",
    ),
    terms_with_kinks_vanish: (f"{TRAPEZOID} + h*(abs(a) - a)", "u_x = u", A | SECOND, "order"),
    a_wrong_first_term: (f"{UX} = u", "u_x = u", STEP, "limit"),
    a_term_that_is_not_there: (TRAPEZOID, "u_x = u", STEP | SECOND, "order"),
}  # fmt: skip


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.__name__)
def test_the_measurement_catches_a_fault_in_the_series(fault, monkeypatch):
    equation, pde, tables, claim = FAULTS[fault]
    case = make(equation, pde=pde, **tables)
    right = decide(case, claim).verdict
    fault(monkeypatch)
    caught = decide(case, claim)
    assert (caught.verdict, "please report it" in caught.reason) == ("undecided", True), caught
    for module in (consistency, order_of_accuracy):
        monkeypatch.setattr(module, "confirm_all", lambda findings: None)
        monkeypatch.setattr(module, "confirm_some", lambda findings, expected=True: None)
    assert {right, decide(case, claim).verdict} == {"proved", "refuted"}


@pytest.mark.parametrize("nodes", ["exp(h*i)", "sinh(h*i)", "(h*i)^2", "h*i + (h*i)^3"])
def test_the_order_on_a_stretched_lattice(nodes):
    lattices = {f"L{k}": {"steps": ["h"], "x": nodes, "order": {"i": k}} for k in (1, 2, 3)}
    case = make(
        "2*((u[i+1] - u)/dx - (u - u[i-1])/dx[i-1])/(dx + dx[i-1]) = u",
        grid={"x": {"index": "i", "uniform": False}},
        indices=["i"],
        dependent=["u"],
        pde="u_xx = u",
        lattices=lattices,
    )
    verdicts = [decide(case, f"order/{name}").verdict for name in lattices]
    assert verdicts == ["refuted", "proved", "refuted"]


def test_a_lattice_whose_step_jumps_has_no_order_by_its_smooth_parts():
    slopes = "(u[n,i+1] - u)/dx - (u - u[n,i-1])/dx[n,i-1]"
    lattice = {"steps": ["k", "h"], "t": "k*n", "x": "h*i + abs(h*i)/2", "order": {"i": 2}}
    tables = {"uneven": "x", "pde": {"E": "u_t = u_xx"}, "lattices": {"L": lattice}}
    case = on_grid(f"(u[n+1,i] - u)/dt = 2*({slopes})/(dx + dx[n,i-1])", **tables)
    assert "changes with i" in decide(case, "order/L").reason


@pytest.mark.parametrize(("tie", "verdict"), [("dt <= dx", "refuted"), ("dt^2 >= dx", "undecided")])
def test_an_order_is_refuted_where_an_assumption_lets_the_other_step_be_tiny(tie, verdict):
    tables = {"pde": {"E": "u_t + u_x = 0"}, "limit": {"order": {"n": 1, "i": 2}}}
    case = on_grid("(u[n+1,i] - u)/dt + (u - u[n,i-1])/dx = 0", assume=[tie], **tables)
    assert decide(case, "order").verdict == verdict
