"""Generated Lagrangians and compositions of steps, each beside a near miss.

A Lagrangian in the invariants of a group has that group's laws. The laws that the product prints
are evaluated by Python on a path that mpmath finds by making the action stationary.
"""

import re
from functools import cache
from random import Random

import mpmath
import pytest
from helpers import decide, on_grid, verdicts

QUICK, LONG = 4, 150
GROUPS = {
    "d_x + 2*d_y": ["x[n+1] - x", "y[n+1] - y", "2*x - y"],
    "x*d_y - y*d_x": ["x^2 + y^2", "x*x[n+1] + y*y[n+1]", "x*y[n+1] - y*x[n+1]"],
    "x*d_x - y*d_y": ["x*y", "x*y[n+1]", "x[n+1]*y"],
    "x*d_y": ["x", "x[n+1]", "x*y[n+1] - y*x[n+1]"],
}


@cache
def _compiled(formula):
    """Of a formula in x, y, x[n+1] and y[n+1], whose fractions must not become floats."""
    text = re.sub(r"(\w)\[n\+1\]", r"\1_", formula).replace("^", "**")
    return eval("lambda x, y, x_, y_: " + re.sub(r"/(\d+)", r"/mpf(\1)", text), {"mpf": mpmath.mpf})


def _value(formula, now, later):
    return _compiled(formula)(*now, *later)


def _next_point(formula, before, now):
    def gradient(*later):
        def action(*here):
            return _value(formula, before, here) + _value(formula, here, later)

        return [mpmath.diff(action, now, order) for order in ((1, 0), (0, 1))]

    return tuple(mpmath.findroot(gradient, now, maxsteps=25))


@pytest.mark.parametrize("generator", GROUPS)
def test_a_lagrangian_in_invariants_has_the_law_of_its_group(generator, long):
    followed = 0
    for seed in range(LONG if long else QUICK):
        random = Random(f"{generator}/{seed}")
        a, b, c = (f"({own})" for own in GROUPS[generator])
        terms = [f"{b}^2", f"{c}^2", f"{a}*{b}", f"{a}*{c}", random.choice([f"{a}^3", f"{b}*{c}"])]
        formula = " + ".join(f"{random.choice((-3, -2, -1, 1, 2, 3))}*{own}" for own in terms)
        miss = formula + random.choice([" + x*y^2/1000", " + (x*y[n+1])^2*y/10^9"])
        cases = [
            on_grid(
                (),
                0,
                "x y",
                generators={"V": generator},
                lagrangian={"L": own, "symmetries": ["V"]},
            )
            for own in (formula, miss)
        ]
        assert [verdicts(own, "variational/V") for own in cases] == ["proved", "refuted"], formula
        density = decide(cases[0], "noether/V").details["density"]
        with mpmath.workdps(40):
            path = [tuple(mpmath.mpf(random.randint(10, 40)) / 17 for _ in "xy") for _ in range(2)]
            try:
                path.append(_next_point(formula, *path))
            except (ValueError, ZeroDivisionError):
                continue
            assert abs(_value(density, *path[1:]) - _value(density, *path[:2])) < 1e-15, formula
            followed += 1
    assert followed


def _step(random):
    """A shear of the positions or of the momenta, by a gradient in the others."""
    moved, (a, b) = random.choice([("pr", "xy"), ("xy", "pr")])
    k, m = random.randint(1, 3), random.randint(1, 3)
    return moved, (a, b), [f"{k}*{{0}}*{{1}}*2 + sin({{0}})", f"{k}*{{0}}^2 + {m}*{{1}}"]


@pytest.mark.parametrize("shard", range(2))
def test_a_composition_of_symplectic_steps_is_symplectic(shard, long):
    for seed in range(shard, LONG if long else 2 * QUICK, 2):
        random = Random(seed)
        steps = [_step(random) for _ in range(random.randint(2, 3))]
        for spoilt, verdict in ((None, "proved"), (random.randrange(len(steps)), "refuted")):
            names, equations, stages = {z: z for z in "xypr"}, [], []
            for k, (moved, others, forces) in enumerate(steps):
                first, second = (own.format(*map(names.get, others)) for own in forces)
                second += f" + {names[others[0]]}/1000" * (k == spoilt)
                for z, force in zip(moved, (first, second), strict=True):
                    equations.append(f"{z}{k} = {names[z]} + dt*({force})")
                    names[z] = f"{z}{k}"
                    stages.append(names[z])
            equations += [f"{z}[n+1] = {names[z]}" for z in "xypr"]
            forms = {"area": "wedge(x, p) + wedge(y, r)", "volume": "wedge(x, p, y, r)"}
            case = on_grid(equations, 0, " ".join([*"xypr", *stages]), conserved=forms)
            assert verdicts(case, "conserved/area", "conserved/volume") == f"{verdict} proved", (
                equations
            )
