"""The signs that polynomials keep at almost all points of a region of the parameters."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product

from verifier import effort
from verifier.errors import TooLarge
from verifier.stability.cylindrical_decomposition import (
    Point,
    Poly,
    Tower,
    is_semidefinite,
    variables_in,
)
from verifier.stability.radical_signs import SignOf, at_point, polynomials, sign, signed
from verifier.stability.root_conditions import RootProblem


class RegionSigns:
    """Raises TooLarge."""

    def __init__(self, problem: RootProblem, is_inside: Callable[[SignOf], bool]):
        self.problem, self._is_inside = problem, is_inside
        self._known: dict[str, int] = {}
        tests = [*problem.assumed, *(problem.when[0] if len(problem.when) == 1 else ())]
        self._bounds = [
            test.formula * side
            for test in tests
            for side in (1, -1)
            if isinstance(test.formula, Poly) and -side not in test.allowed
        ]
        """Polynomials that are not negative in the region."""
        self._tests = [
            (test, {v for poly in polynomials(test.formula) for v in variables_in(poly)})
            for test in tests
        ]
        self.samples = list(self._points(()))
        """A point in each open cell of the region."""

    def _points(self, polys: Sequence[Poly]) -> Iterator[Point]:
        problem = self.problem
        tower = Tower([*problem.boundaries, *polys], problem.parameters, problem.positive)
        points = tower.points({}, keeps=self._may_lead_inside)
        return (point for point in points if self._is_inside(at_point(point)))

    def _may_lead_inside(self, point: Point) -> bool:
        """By the tests that its last coordinate has settled."""
        last = next(reversed(list(point)), None)
        settled = (test for test, used in self._tests if last in used and used <= point.keys())
        return all(test.holds(at_point(point)) for test in settled)

    def of(self, poly: Poly) -> int:
        """The sign that a polynomial in the parameters has in all open cells, or else 0."""
        if (key := str(poly)) not in self._known:
            if len(self._known) == effort.MOST_CERTIFICATE_SIGNS:
                raise TooLarge
            formula = signed(poly, self.problem.radicals)
            found = common(sign(formula, at_point(point)) for point in self.samples)
            if found and not (formula is poly and self._is_evident(found * poly)):
                points = self._points(list(polynomials(formula)))
                found *= all(sign(formula, at_point(point)) == found for point in points)
            self._known[key] = found
        return self._known[key]

    def _is_evident(self, poly: Poly) -> bool:
        """Whether it has positive terms only, or those and a bound times a positive term."""

        def is_plain(own: Poly) -> bool:
            return own.is_zero() or (
                is_semidefinite(own, self.problem.positive) and own.leading_coefficient() > 0
            )

        def negative_terms(own: Poly) -> list[Poly]:
            return [own.context().from_dict({p: -c}) for p, c in own.terms() if c < 0]

        if is_plain(poly):
            return True
        for bound in self._bounds:
            for ours, theirs in product(negative_terms(poly), negative_terms(bound)[:1]):
                shared = ours.gcd(theirs)
                a, b = theirs / shared, ours / shared
                if is_plain(a) and is_plain(b) and is_plain(a * poly - b * bound):
                    return True
        return False

    def is_not_negative(self, poly: Poly) -> bool:
        return poly.is_zero() or self.of(poly) > 0

    def sizes(self, polys: Iterable[Poly]) -> list[Poly] | None:
        """Their absolute values, if each keeps its sign."""
        found = []
        for poly in polys:
            if not (poly.is_zero() or self.of(poly)):
                return None
            found.append(poly if self.is_not_negative(poly) else -poly)
        return found

    def with_waves(self, poly: Poly) -> int:
        """The sign in all open cells of the parameters and of positive waves, or else 0."""
        problem = self.problem
        formula = signed(poly, problem.radicals)
        waves = [t for t in problem.waves if poly.degrees()[t] > 0]
        polys, order = [*problem.boundaries, *polynomials(formula)], [*problem.parameters, *waves]
        tower = Tower(polys, order, problem.positive | set(waves))
        bases = tower.points({}, len(problem.parameters))
        inside = (base for base in bases if self._is_inside(at_point(base)))
        return common(sign(formula, at_point(own)) for base in inside for own in tower.points(base))


def common(signs: Iterator[int]) -> int:
    """The sign that all have, or else 0."""
    first = next(signs, 0)
    return first if first and all(own == first for own in signs) else 0
