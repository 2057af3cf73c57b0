"""One step name for several axes of a [grid]."""

import pytest

import verifier
from verifier.errors import InputError

SQUARE = {"t": {"index": "n"}, "x": {"index": "i", "step": "h"}, "y": {"index": "j", "step": "h"}}
HEAT = "(u[n+1,i,j] - u)/dt = (u[n,i+1,j] + u[n,i-1,j] + u[n,i,j+1] + u[n,i,j-1] - 4*u)/h^2"


def test_every_claim_knows_that_the_steps_are_equal():
    scheme = verifier.Scheme(
        HEAT,
        grid=SQUARE,
        dependent=["u"],
        pde="u_t = u_xx + u_yy",
        limit={"order": {"n": 1, "i": 2, "j": 2}},
        generators={"Scale": "x*d_x + y*d_y + 2*t*d_t", "Stretch": "y*d_y"},
        solutions={
            "anywhere": {"u": "x^2 + y^2 + 4*t"},
            "given_y": {"y": "j/8", "u": "x^2 - y^2 + h"},
            "given_x": {"x": "i*h", "u": "x^2 - y^2"},
            "oblong": {"x": "i", "y": "2*j", "u": "1"},
        },
        conserved={"heat": "u"},
        stability={"when": ["4*dt <= h^2"], "sharp": True},
    )
    report = scheme.check("generator/*", "solution/*", "limit", "order", "conserved/*", "stab*")
    failing = {result.id: result.verdict for result in report if result.verdict != "proved"}
    assert failing == {"generator/Stretch": "refuted", "solution/oblong": "refuted"}
    assert "h^2" in str(scheme.modified_equation()) and "dy" not in str(scheme.modified_equation())


def test_a_shared_step_cannot_vary():
    grid = SQUARE | {"y": SQUARE["y"] | {"uniform": False}}
    with pytest.raises(InputError, match="x has the step h too"):
        verifier.Scheme(HEAT, grid=grid, dependent=["u"])
