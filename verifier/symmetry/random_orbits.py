"""Random group parameters for Hypothesis, and a certified point on its way through their flows.

The parameters shrink towards small whole numbers.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from flint import ctx
from hypothesis import strategies as st

from verifier.expressions.conditions import Condition
from verifier.expressions.substitution import Rewriter, placing
from verifier.expressions.tree import Expr, Sum
from verifier.model.case import Case, PointMap
from verifier.model.window import Window
from verifier.numeric.balls import Number, absolute, is_nonzero, magnitude
from verifier.numeric.points import Point
from verifier.symmetry.point_maps import at_time, on_lattice, whole_domain


class Edge(NamedTuple):
    """A parameter that lies within 2^-closeness of the end of the flow's domain."""

    direction: int
    closeness: int


Time = Fraction | Edge
DrawnWord = list[tuple[str, Time]]


def times() -> st.SearchStrategy[Time]:
    signs = st.sampled_from((1, -1))
    moderate = st.builds(
        lambda a, b, sign: Fraction(sign * a, b), st.integers(1, 12), st.integers(1, 12), signs
    )
    small = st.builds(lambda time, k: time / 10**k, moderate, st.integers(1, 30))
    large = st.builds(lambda time, k: time * 10**k, moderate, st.integers(1, 3))
    return st.one_of(moderate, small, large, st.builds(Edge, signs, st.integers(1, 40)))


def words(generators: Sequence[str], longest: int = 4) -> st.SearchStrategy[DrawnWord]:
    return st.lists(st.tuples(st.sampled_from(generators), times()), min_size=1, max_size=longest)


BITS = 1024
_FARTHEST = 2**10


@dataclass(frozen=True)
class OrbitPoint:
    case: Case
    window: Window
    point: Point
    values: Mapping[str, Expr] = field(default_factory=dict)
    """What each variable has become, in the symbols of the point."""

    @cached_property
    def place(self) -> Rewriter:
        return placing(self.values)

    def value(self, expr: Expr, bits: int = BITS, relative: bool = False) -> Number:
        """The value at this point, or that over its largest term. Raises NoValue."""
        at, terms = self.point.at(bits), expr.args if relative and isinstance(expr, Sum) else ()
        sizes = [v for term in terms if is_nonzero(v := at(self.place(term)))]
        value = at(self.place(expr))
        with ctx.workprec(bits):
            return value / absolute(max(sizes, key=magnitude)) if sizes else value

    def satisfies(self, conditions: Iterable[Condition]) -> bool:
        """Certainly, at every point of the window."""
        at = self.point.at(BITS)
        return all(at.holds(c.map(self.place)) for c in self.window.lay_conditions(conditions))

    def after(self, action: PointMap) -> OrbitPoint | None:
        """The image of this point. None if it leaves the map's domain or breaks an assumption."""
        action = on_lattice(action, self.case.space)
        if not self.satisfies(whole_domain(action)):
            return None
        images = {name: self.place(image) for name, image in action.images.items()}
        moved = replace(self, values={**self.values, **images})
        return moved if moved.satisfies(self.case.assumptions) else None

    def resolve(self, flow: PointMap, time: Time) -> Fraction:
        """The edge of a domain is found by doubling and bisection."""
        if not isinstance(time, Edge):
            return time
        inside, outside = Fraction(0), Fraction(time.direction, 16)
        flow = on_lattice(flow, self.case.space)
        while self.satisfies(at_time(flow, outside).conditions):
            if not flow.conditions or abs(outside) >= _FARTHEST:
                return Fraction(time.direction * time.closeness)
            inside, outside = outside, 2 * outside
        for _ in range(time.closeness):
            middle = (inside + outside) / 2
            if self.satisfies(at_time(flow, middle).conditions):
                inside = middle
            else:
                outside = middle
        return inside
