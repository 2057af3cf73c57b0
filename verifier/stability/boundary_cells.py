"""A point in every cell that some polynomials cut out, also in those on their zeros.

A variable takes each root of the projection, and a value between them. The polynomials are then
cut anew in the other variables. At an irrational root their norms stand in for them, which have
the same zeros and more.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from flint import arb, ctx, fmpq

from verifier import effort
from verifier.errors import TooLarge
from verifier.numeric.balls import Number, as_fraction, exact
from verifier.stability.cylindrical_decomposition import (
    Poly,
    Root,
    Tower,
    distinct,
    irreducible,
    put,
    resultant,
    univariate,
    variables_in,
)
from verifier.stability.enclosed_roots import BITS

RealPoint = Mapping[int, Number]
_TERM_PAIRS = 100
"""So many take about as long to eliminate as one fibre to cut."""


def value_at(poly: Poly, point: RealPoint) -> Number:
    total: Number = fmpq(0)
    with ctx.workprec(BITS):
        for powers, coefficient in poly.terms():
            term: Number = coefficient
            for i, k in enumerate(powers):
                for _ in range(k):
                    term = term * point[i]
            total = total + term
    return total


def norms(polys: Sequence[Poly], variable: int, minimal: Poly) -> list[Poly]:
    """Irreducible ones without the variable, which is a root of `minimal`. Raises TooLarge."""
    others = (f for f in irreducible(polys) if variables_in(f) != [variable])
    return irreducible(
        resultant(f, minimal, variable) if variable in variables_in(f) else f for f in others
    )


@dataclass
class WorkAllowance:
    """A note must not use up the time of its claim. This counts work, so that it is repeatable."""

    left: int

    def spend(self, work: int) -> None:
        self.left -= work
        if self.left < 0:
            raise TooLarge


@dataclass
class Lifting:
    budget: WorkAllowance
    positive: Collection[int]
    is_wanted: Callable[[RealPoint], bool]
    """It is asked of each point as far as that is built."""
    is_generic: bool
    """Whether to avoid simple fractions, at which other polynomials may happen to vanish."""

    def points(
        self, polys: list[Poly], order: Sequence[int], point: RealPoint
    ) -> Iterator[RealPoint]:
        """The polynomials are irreducible. Raises TooLarge."""
        if not order:
            yield point
            return
        variable, *later = order
        for value, minimal in self._values(polys, order):
            if self.is_wanted(extended := {**point, variable: value}):
                if not later:
                    lower = []
                elif isinstance(value, fmpq):
                    lower = irreducible(put(f, {variable: value}) for f in polys)
                else:
                    assert minimal is not None
                    lower = norms(polys, variable, minimal)
                yield from self.points(lower, later, extended)

    def _values(self, polys: list[Poly], order: Sequence[int]) -> list[tuple[Number, Poly | None]]:
        used = {v for f in polys if len(f) > 1 for v in variables_in(f)}
        if len(used) > effort.MOST_BOUNDARY_VARIABLES:
            raise TooLarge
        self.budget.spend(1)
        # With the axes among the zeros the projection is Lazard's, which misses no isolated point.
        axes = [f.context().gen(v) for f in polys for v in variables_in(f)]
        lower = [*polys, *axes]
        for variable in reversed(order[1:]):
            own = [f for f in distinct(lower) if variable in variables_in(f)]
            self.budget.spend(sum(map(len, own)) ** 2 // _TERM_PAIRS)
            lower = Tower(lower, [variable], self.positive).below
        tower = Tower(lower, order[:1], self.positive)
        roots, samples = tower.stack({}, order[0])
        between = [self._moved(z, roots, order[0]) if self.is_generic else z for z in samples]
        on_roots = [(_exactly(root, order[0]), root.of) for root in roots]
        return [*reversed(on_roots), *((z, None) for z in reversed(between))]

    def _moved(self, sample: fmpq, roots: Sequence[Root], variable: int) -> fmpq:
        """Upwards, by less than the distance to any root."""
        gaps = (abs(exact(as_fraction(root.value)) - sample) for root in roots)
        room = min([fmpq(1), *gaps])
        return sample + fmpq(17, 101 + 2 * variable) / (1 / room).ceil()


def _exactly(root: Root, variable: int) -> fmpq | arb:
    line = univariate(root.of, variable)
    return -line[0] / line[1] if line.degree() == 1 else root.value
