"""Where no mode grows, for a scheme that depends on two ratios: a picture, and no proof.

The plane is sampled in columns, and each edge in a column is found by halving.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise, product
from math import copysign

from flint import acb, arb, ctx

from verifier.decide.session import Session
from verifier.errors import NoValue, TooLarge, Undecided
from verifier.expressions.tree import multiply
from verifier.numeric.balls import exact
from verifier.stability.analysis import plain_power
from verifier.stability.enclosed_roots import BITS, Values, evaluator
from verifier.stability.findings import StableRegion
from verifier.stability.short_factors import FreeRatio, free_ratios
from verifier.stability.von_neumann import StabilityQuestion

Span = tuple[float, float]
_COLUMNS, _ROWS, _HALVINGS, _COARSE = 96, 20, 5, 16
_SIZES = (2.0, 4.0, 0.25, 32.0)
"""Of the squares to look at. The last two serve only if the others show no edge."""
_SLACK = 2.0**-40
"""A root this near the unit circle counts as on it."""


def _is_within_circle(coefficients: list[acb]) -> bool:
    """Whether every root is inside the unit circle, by Schur and Cohn's recursion."""
    while len(coefficients) > 1:
        first, last = coefficients[0], coefficients[-1]
        if not abs(first) < abs(last):
            return False
        ratio, pairs = first / last.conjugate(), zip(coefficients, coefficients[::-1], strict=True)
        coefficients = [(a - ratio * b.conjugate()).mid() for a, b in pairs][1:]
    return True


def _waves(dimension: int) -> list[tuple[Fraction, ...]]:
    """In units of pi. Many bounds are set by the longest waves."""
    count = {1: 24, 2: 4}.get(dimension, 2)
    line = [Fraction(k, count) for k in range(count, -count, -1)]
    return list(product([*line, Fraction(1, 200), Fraction(-1, 200)], repeat=dimension))


class _Plane:
    def __init__(self, session: Session, along: int):
        question = StabilityQuestion(session.interior, along, ())
        analysis = question.analysis
        forms = [] if question.erased or question.drift else analysis.problems
        if not forms or len(forms[0].ratios) != 2:
            raise Undecided("the scheme does not depend on two ratios")
        form, self.scheme, self.polynomial = forms[0], analysis.scheme, analysis.polynomial
        self.symbols = [form.symbols[place] for place in form.ratios]
        if any(own.is_general or own.replaced or own.meanings for own in forms):
            raise Undecided("the ratios are not made of the scheme's own symbols")
        of_search = [
            FreeRatio(
                str(multiply(*(plain_power(form.symbols[i], k) for i, k in powers.items()))),
                Fraction(1),
                {form.symbols[i]: k for i, k in powers.items()},
            )
            for powers in form.ratios.values()
        ]
        written = free_ratios(analysis.case, analysis.polynomial_text)
        self.ratios = written if self._can_span(written) else of_search
        if not self._can_span(self.ratios):
            raise Undecided("the ratios are not independent")
        with ctx.workprec(BITS):
            self.modes = [
                [
                    acb(
                        arb(exact(sum(k * j for k, j in zip(own, term.waves, strict=True))))
                    ).exp_pi_i()
                    * (1 + arb(_SLACK)) ** term.level
                    for term in self.polynomial
                ]
                for own in _waves(len(self.scheme.across))
            ]

    def _exponents(self, ratios: Sequence[FreeRatio]) -> list[Fraction | int]:
        return [own.powers.get(z, 0) for own in ratios for z in self.symbols]

    def _can_span(self, ratios: Sequence[FreeRatio]) -> bool:
        """Whether they take any two values while every symbol but the two of the search is 1."""
        if len(ratios) != 2 or any(z.args for own in ratios for z in own.powers):
            return False
        a, b, c, d = self._exponents(ratios)
        return a * d != b * c

    def _points(self, x: float, y: float) -> Iterator[Values]:
        """Those at which the ratios have these values, which are not 0."""
        a, b, c, d = map(float, self._exponents(self.ratios))
        x, y = x / self.ratios[0].weight, y / self.ratios[1].weight
        determinant = a * d - b * c
        first = (abs(x) ** d / abs(y) ** b) ** (1 / determinant)
        second = (abs(y) ** a / abs(x) ** c) ** (1 / determinant)
        for s, t in product((1, -1), repeat=2):
            if s**a * t**b == copysign(1, x) and s**c * t**d == copysign(1, y):
                values = (exact(Fraction(own)) for own in (s * first, t * second))
                yield dict(zip(self.symbols, values, strict=True))

    def is_stable(self, x: float, y: float) -> bool | None:
        """None where the assumptions do not hold."""
        levels = [term.level for term in self.polynomial]
        with ctx.workprec(BITS):
            try:
                points = map(evaluator, self._points(x or _SLACK, y or _SLACK))
                at = next((at for at in points if all(map(at.holds, self.scheme.assumed))), None)
                if at is None:
                    return None
                weights = [acb(at(z.real), at(z.imaginary)) for z in self.polynomial.values()]
            except NoValue:
                return None
            for place, mode in enumerate(self.modes):
                coefficients = [acb(0)] * (max(levels) + 1)
                for level, weight, turn in zip(levels, weights, mode, strict=True):
                    coefficients[level] += weight * turn
                if not _is_within_circle([z.mid() for z in coefficients]):
                    self.modes.insert(0, self.modes.pop(place))  # It is likely to grow nearby too.
                    return False
        return True

    def frame(self) -> tuple[Span, Span]:
        """What the assumptions allow, cut to the stable points with some room around them.

        The first size that holds all of them is taken, or else the first that shows an edge.
        """
        frames: list[tuple[Span, Span]] = []
        for size in _SIZES:
            if frames and size in _SIZES[2:]:
                break
            line, cell = _middles((-size, size), _COARSE), 2 * size / _COARSE
            found = {point: self.is_stable(*point) for point in product(line, line)}
            stable = [point for point, own in found.items() if own]
            if stable and False in found.values():
                allowed = [point for point, own in found.items() if own is not None]
                across, up = (
                    _with_room([p[k] for p in stable], [p[k] for p in allowed], cell)
                    for k in (0, 1)
                )
                frames.append((across, up))
                if max(abs(z) for point in stable for z in point) < line[-1]:
                    return frames[-1]
        if not frames:
            raise Undecided("no edge of the stable region was found")
        return frames[0]

    def column(self, x: float, span: Span) -> Iterator[Span]:
        inset = (span[1] - span[0]) / 2**12
        rows = [span[0] + inset, *_middles(span, _ROWS), span[1] - inset]
        marks = [bool(self.is_stable(x, y)) for y in rows]
        edges = [span[0]] * marks[0]
        for (low, below), (high, above) in pairwise(zip(rows, marks, strict=True)):
            if below != above:
                for _ in range(_HALVINGS):
                    middle = (low + high) / 2
                    is_below = bool(self.is_stable(x, middle)) == below
                    low, high = (middle, high) if is_below else (low, middle)
                edges.append((low + high) / 2)
        edges += [span[1]] * marks[-1]
        return zip(edges[::2], edges[1::2], strict=True)


def _with_room(stable: Sequence[float], allowed: Sequence[float], cell: float) -> Span:
    low = max(min(allowed) - cell / 2, min(stable) - 2.5 * cell)
    return low, min(max(allowed) + cell / 2, max(stable) + 2.5 * cell)


def _middles(span: Span, count: int) -> Sequence[float]:
    return [span[0] + (span[1] - span[0]) * (k + 0.5) / count for k in range(count)]


def stable_region(session: Session, along: int) -> StableRegion:
    """Raises Undecided, also if all that was sampled is stable, or none of it."""
    try:
        plane = _Plane(session, along)
    except TooLarge:
        raise Undecided("the ratios of the scheme were not found") from None
    across, up = plane.frame()
    half = (across[1] - across[0]) / _COLUMNS / 2
    columns = _middles(across, _COLUMNS)
    strips = [(x - half, x + half, *own) for x in columns for own in plane.column(x, up)]
    return StableRegion((plane.ratios[0].label, plane.ratios[1].label), (*across, *up), strips)
