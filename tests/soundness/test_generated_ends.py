"""Generated problems with ends, held against their steps on small lattices, taken in fractions.

Each piece of a problem is written twice: as text for the product, and as Python that shares no code
with it. All claims here are polynomial, so random data that do not break one confirm it.
"""

from fractions import Fraction
from random import Random

import pytest
from helpers import decide, on_grid

QUICK, LONG = 16, 600
RATIO = Fraction(2, 7)


def _flux(random):
    a, b, c = (random.choice(own) for own in ((1, 2), (0, 0, 1), (0, 0, 1)))
    text = f"{a}*(L - R) + {b}*(L^2 + R^2) + {c}*(L + R)"
    return (
        text,
        lambda left, right: a * (left - right) + b * (left**2 + right**2) + c * (left + right),
    )


def _end(random, kind, last, value):
    """The text of an end, and how it fills the ghost or the flux, or sets the new value."""
    at, beyond, inner = ("N", "N+1", "N-1") if last else ("0", "-1", "1")
    sign = random.choice((1, 1, 1, -1))
    if kind == "node":
        return f"u[n,{beyond}] = {sign}*u[n,{inner}] + {value}", lambda u: sign * u[1] + value
    if kind == "cell":
        return f"u[n,{beyond}] = {sign}*u[n,{at}] + {value}", lambda u: sign * u[0] + value
    return f"u[n,{beyond}] = {value}", lambda u: Fraction(value)


class Problem:
    def __init__(self, seed):
        random = Random(seed)
        text, self.flux = _flux(random)
        kinds = [random.choice(("node", "cell", "fixed"))] * 2
        kinds[1] = random.choice((kinds[0], kinds[0], "node", "cell"))
        ends = [_end(random, own, k, random.choice((0, 0, 0, 1))) for k, own in enumerate(kinds)]
        self.ghosts = [fill for _, fill in ends]
        flux = text.replace("L", "u[n,i-1]").replace("R", "u")
        staged = random.random() < 0.3
        equations = [f"u[n+1,i] = u - {RATIO}*(F[n,i+1] - F)", *(own for own, _ in ends)]
        # As a stage, the flux beyond the last node is a ghost that its own equation gives.
        equations += [f"F = {flux}", f"F[n,N+1] = ({flux})[n,N+1]"] if staged else []
        self.case = on_grid(
            equations,
            dependent="u F" if staged else "u",
            range={"i": "0..N"},
            define={} if staged else {"F": flux},
            transformations={
                "mirror": {"reverse": ["i"], "x": "-x"},
                "odd": {"reverse": ["i"], "x": "-x", "u": "-u"},
                "lift": {"u": "u + 1"},
                "double": {"u": "2*u"},
            },
            solutions={"zero": {"u": "0"}, "one": {"u": "1"}},
            conserved={"plain": "u", "trapezoid": "u/2 if i == 0 or i == N else u"},
        )

    def step(self, u):
        padded = [self.ghosts[0](u), *u, self.ghosts[1](u[::-1])]
        fluxes = list(map(self.flux, padded, padded[1:]))
        return [
            own - RATIO * (right - left)
            for own, left, right in zip(u, fluxes, fluxes[1:], strict=False)
        ]

    def truths(self, u):
        maps = {
            "mirror": lambda v: v[::-1],
            "odd": lambda v: [-k for k in v[::-1]],
            "lift": lambda v: [k + 1 for k in v],
            "double": lambda v: [2 * k for k in v],
        }
        totals = {"plain": sum, "trapezoid": lambda v: sum(v) - (v[0] + v[-1]) / 2}
        for name, image in maps.items():
            yield f"transformation/{name}", self.step(image(u)) == image(self.step(u))
        for name, total in totals.items():
            yield f"conserved/{name}", total(self.step(u)) == total(u)
        for name, level in (("zero", 0), ("one", 1)):
            yield f"solution/{name}", self.step([level] * len(u)) == [level] * len(u)


@pytest.mark.parametrize("shard", range(4))
def test_generated_problems_get_the_verdicts_of_their_steps(shard, long):
    seen = set()
    for seed in range(shard, LONG if long else QUICK, 4):
        problem, random = Problem(seed), Random(seed)
        data = [Fraction(random.randint(-999, 999), 101) for _ in range(15)]
        for claim, holds in problem.truths(data):
            verdict = decide(problem.case, claim).verdict
            assert verdict == ("proved" if holds else "refuted"), (claim, problem.case.written)
            seen.add(verdict)
    assert seen == {"proved", "refuted"}
