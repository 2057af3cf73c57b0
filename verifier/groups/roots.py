"""Roots of coordinates as coordinates themselves, so that no square is buried under one."""

from collections.abc import Container, Iterable
from fractions import Fraction
from math import lcm

from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.substituting import replacing
from verifier.expressions.tree import Expr, Power, Rational, parts_of


class Roots:
    """Each root goes by the name of its coordinate. That is one to one where both are positive."""

    def __init__(self, exprs: Iterable[Expr], among: Container[Expr]):
        self.degrees: dict[Expr, int] = {}
        for power in parts_of(Power, exprs):
            if power.base in among and isinstance(power.exponent, Rational):
                degree = lcm(self.degrees.get(power.base, 1), power.exponent.value.denominator)
                self.degrees |= {power.base: degree} if degree > 1 else {}
        self.raised = replacing({z: z**k for z, k in self.degrees.items()})
        self.rooted = replacing({z: z ** Fraction(1, k) for z, k in self.degrees.items()})
        self.positive = [Condition(z, POSITIVE) for z in self.degrees]

    def conditions(self, known: Iterable[Condition]) -> list[Condition]:
        return [*self.positive, *(c.map(self.raised) for c in known)]
