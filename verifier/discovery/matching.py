"""Invariants in place of a frame, for a field f(u) d_u whose flow has no closed form.

The time that the flow takes from one value to another is an integral of 1/f, and is invariant. It
is as small as the steps. So a few terms of the flow's series in that time match the frame in the
limit, and like any function of invariants they are invariant exactly.
"""

from collections.abc import Mapping, Sequence
from math import factorial
from typing import NamedTuple

from verifier.discovery.following import EPS
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition
from verifier.expressions.substituting import substitute
from verifier.expressions.tree import Expr, add
from verifier.groups.flows import Speeds, along
from verifier.groups.integrals import Path


class Match(NamedTuple):
    times: Mapping[Expr, Expr]
    """From the base value to each of the others."""
    series: Mapping[Expr, Expr]
    """Each of the others on the cross-section. Its own name stands for its time."""
    conditions: Sequence[Condition]


def matched(
    conditions: Sequence[Condition], speeds: Speeds, base: Expr, value: Expr, degree: int
) -> Match | None:
    """For the cross-section base = value. Raises NoValue."""
    field, speed = Field(conditions), speeds.get(base)
    if speed is None or not value.leaves.isdisjoint(speeds):
        return None
    if not all(field.is_zero(own - substitute(speed, {base: z})) for z, own in speeds.items()):
        return None
    path = Path(field, EPS, with_sympy=False)
    clock = path.integral(1 / substitute(speed, {base: value + EPS}))
    if clock is None or not (speed.leaves - {base}).isdisjoint(speeds):
        return None
    derivatives = [base]
    for _ in range(degree):
        derivatives.append(field.simplified(along({base: speed}, derivatives[-1])))
    weights = [field.simplified(substitute(d, {base: value})) for d in derivatives]
    reading = {z: substitute(clock, {EPS: z - value}) for z in speeds}
    others = [z for z in speeds if z is not base]
    return Match(
        {z: reading[z] - reading[base] for z in others},
        {z: add(*(w / factorial(k) * z**k for k, w in enumerate(weights))) for z in others},
        [
            Condition(substitute(c.expr, {EPS: z - value}), c.relation)
            for c in path.conditions
            for z in speeds
        ],
    )
