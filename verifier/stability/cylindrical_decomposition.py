"""One rational point in each open cell that some polynomials cut out.

This is the open part of Collins's cylindrical decomposition. The real roots of polynomials in their
last variable keep their number and order wherever no leading coefficient, discriminant or
resultant vanishes, so those are the polynomials of the next level down.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, pairwise
from math import floor
from typing import NamedTuple, cast

from flint import acb, arb, ctx, fmpq, fmpq_mpoly, fmpq_poly

from verifier import effort
from verifier.errors import TooLarge

Poly = fmpq_mpoly
Point = Mapping[int, fmpq]
"""Values of variables, by their place in the ring."""

ROOT_BITS = 256


def distinct(polys: Iterable[Poly]) -> list[Poly]:
    return list({str(poly): poly for poly in polys}.values())


def irreducible(polys: Iterable[Poly]) -> list[Poly]:
    return distinct(f for poly in distinct(polys) for f, _ in poly.factor()[1])


def variables_in(poly: Poly) -> list[int]:
    return [i for i, degree in enumerate(poly.degrees()) if degree > 0]


def coefficients(poly: Poly, variable: int) -> list[Poly]:
    """The coefficients of the rising powers of a variable."""
    found, generator = [], poly.context().gen(variable)
    while not poly.is_zero():
        poly, rest = divmod(poly, generator)
        found.append(rest)
    return found


def put(poly: Poly, point: Point) -> Poly:
    return poly.subs(dict(point.items())) if point else poly


def put_quotient(
    poly: Poly, variable: int, top: Poly, bottom: Poly, degree: int | None = None
) -> Poly:
    """With top/bottom for the variable, times bottom^degree. By default that is its own degree."""
    own = coefficients(poly, variable)
    degree = len(own) - 1 if degree is None else degree
    return sum((c * top**k * bottom ** (degree - k) for k, c in enumerate(own)), poly * 0)


def is_semidefinite(poly: Poly, positive: Collection[int]) -> bool:
    """Whether all its terms have one sign. Then it is not 0 where no variable is."""
    terms = list(poly.terms())
    is_even = all(k % 2 == 0 or i in positive for powers, _ in terms for i, k in enumerate(powers))
    return is_even and len({coefficient > 0 for _, coefficient in terms}) == 1


def is_definite(poly: Poly, positive: Collection[int]) -> bool:
    """Whether all its terms have one sign, and one of them is never 0."""
    never_zero = (all(i in positive for i, k in enumerate(own) if k) for own in poly.monoms())
    return is_semidefinite(poly, positive) and any(never_zero)


def eliminants(
    poly: Poly, others: Iterable[Poly], variable: int, positive: Collection[int]
) -> Iterator[Poly]:
    """Polynomials that vanish where a root leaves its range or meets another. Raises TooLarge."""
    own = coefficients(poly, variable)
    yield from (own[-1], own[0]) if variable in positive else own[-1:]
    if len(own) > 2:
        yield resultant(poly, poly.derivative(variable), variable)
    yield from (resultant(poly, other, variable) for other in others)


def resultant(first: Poly, second: Poly, variable: int) -> Poly:
    a, b = first.degrees(), second.degrees()
    degrees = [int(j * b[variable] + k * a[variable]) for j, k in zip(a, b, strict=True)]
    del degrees[variable]
    work = int(a[variable] * b[variable])
    for degree in degrees:
        work *= degree + 1
    if max(degrees, default=0) > effort.MOST_RESULTANT_DEGREE or work > effort.MOST_RESULTANT_WORK:
        raise TooLarge
    return first.resultant(second, variable)


class Root(NamedTuple):
    value: arb
    of: Poly


class Stack(NamedTuple):
    """The roots over a point, in order, and a value before, between and after them."""

    roots: list[Root]
    samples: list[fmpq]


class Tower:
    """`order` has the variables, the last to be eliminated first. Raises TooLarge."""

    def __init__(self, polys: Iterable[Poly], order: Sequence[int], positive: Collection[int]):
        self.order, self.positive = list(order), positive
        self.levels: dict[int, list[Poly]] = {}
        self.below = self._cutting(polys)
        """What is left in the other variables, once those of `order` are eliminated."""
        for variable in reversed(order):
            own = self.levels[variable] = [f for f in self.below if f.degrees()[variable] > 0]
            if len(own) > effort.MOST_PROJECTED_POLYNOMIALS:
                raise TooLarge
            self.below = [f for f in self.below if f.degrees()[variable] <= 0]
            if self.below or any(len(variables_in(f)) > 1 for f in own):
                lower = (e for f in own for e in eliminants(f, (), variable, positive))
                pairs = (resultant(f, g, variable) for f, g in combinations(own, 2))
                self.below = distinct([*self.below, *self._cutting([*lower, *pairs])])

    def _cutting(self, polys: Iterable[Poly]) -> list[Poly]:
        """A factor of one sign cuts nothing, but where it can be 0 a variable of each term is."""
        found = []
        for factor in irreducible(polys):
            if not is_semidefinite(factor, self.positive):
                found.append(factor)
                continue
            terms = (
                [i for i, k in enumerate(powers) if k and i not in self.positive]
                for powers in factor.monoms()
            )
            fewest: list[int] = min(terms, key=len)
            found += map(factor.context().gen, fewest)
        return distinct(found)

    def points(
        self,
        start: Point,
        depth: int | None = None,
        keeps: Callable[[Point], bool] = lambda _: True,
    ) -> Iterator[Point]:
        """A point in each cell above `start`, in the first `depth` variables or in all.

        Nothing is lifted from a point that `keeps` turns down.
        """
        if not keeps(start):
            return
        waiting = [v for v in self.order[:depth] if v not in start]
        if not waiting:
            yield start
            return
        for value in self.stack(start, waiting[0]).samples:
            yield from self.points({**start, waiting[0]: value}, depth, keeps)

    def stack(self, point: Point, variable: int) -> Stack:
        """The point lies in an open cell, so that no two polynomials share a root."""
        lines = [(f, univariate(put(f, point), variable)) for f in self.levels[variable]]
        bits, is_positive = ROOT_BITS, variable in self.positive
        while True:
            with ctx.workprec(bits):
                roots = [Root(z, f) for f, line in lines for z in _real_roots(line)]
            ends = sorted((_ends(root.value), i) for i, root in enumerate(roots))
            ends = [(own, i) for own, i in ends if not is_positive or own[1] > 0]
            bounds = [(Fraction(0), Fraction(0))] if is_positive else []
            bounds += [own for own, _ in ends]
            if all(a[1] < b[0] for a, b in pairwise(bounds)):
                return Stack([roots[i] for _, i in ends], _between(bounds, is_positive))
            if (bits := 4 * bits) > 64 * ROOT_BITS:
                raise TooLarge


def univariate(poly: Poly, variable: int) -> fmpq_poly:
    found = [fmpq(0)] * (max(int(poly.degrees()[variable]), 0) + 1)
    for powers, coefficient in poly.terms():
        found[powers[variable]] = coefficient
    return fmpq_poly(found)


def _real_roots(line: fmpq_poly) -> list[arb]:
    """Arb isolates all roots, and gives the real ones an imaginary part that is exactly 0."""
    if line.degree() == 1:
        return [arb(-line[0] / line[1])]
    roots = cast("list[tuple[acb, int]]", line.numer().complex_roots())
    return [z.real for z, _ in roots if z.imag.is_zero()]


def _ends(ball: arb) -> tuple[Fraction, Fraction]:
    def fraction(value: arb) -> Fraction:
        mantissa, exponent = value.man_exp()
        return int(mantissa) * Fraction(2) ** int(exponent)

    middle, radius = fraction(ball.mid()), fraction(ball.rad())
    return middle - radius, middle + radius


def _between(bounds: Sequence[tuple[Fraction, Fraction]], is_positive: bool) -> list[fmpq]:
    if not bounds:
        return [fmpq(1)]
    values = [simplest(a[1], b[0]) for a, b in pairwise(bounds)]
    values.append(Fraction(floor(bounds[-1][1]) + 1))
    if not is_positive:
        values.insert(0, Fraction(-floor(-bounds[0][0]) - 1))
    return [fmpq(value.numerator, value.denominator) for value in values]


def simplest(low: Fraction, high: Fraction) -> Fraction:
    """The fraction of least denominator strictly between the two, by continued fractions."""
    if low < 0:
        return Fraction(0) if high > 0 else -simplest(-high, -low)
    whole = floor(low)
    if whole + 1 < high:
        return Fraction(whole + 1)
    if low == whole:
        return whole + Fraction(1, floor(1 / (high - whole)) + 1)
    return whole + 1 / simplest(1 / (high - whole), 1 / (low - whole))
