"""The set of stable steps and parameters, in words.

It is built piece by piece. Each stable point that no piece holds yet lies on a stratum, whose
stable open cells are described by the signs of as few polynomials as tell them from the unstable
ones. The pieces are then checked like a claim.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from verifier import effort
from verifier.errors import TooLarge, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import NOT_NEGATIVE, POSITIVE, Condition
from verifier.expressions.printing import is_negated, text
from verifier.expressions.substitution import in_case_language, substitute
from verifier.expressions.tree import HALF, ZERO, Expr, add, multiply, number
from verifier.numeric.balls import as_fraction, number_text
from verifier.stability.analysis import (
    DISAGREEMENT,
    TOO_LARGE,
    Analysis,
    gap_text,
    in_ratios,
    plain_power,
    values_of,
)
from verifier.stability.cell_search import CellPoint, Gap, SearchedPart, search
from verifier.stability.cylindrical_decomposition import (
    Point,
    Poly,
    Root,
    Tower,
    irreducible,
    is_definite,
    univariate,
    variables_in,
)
from verifier.stability.enclosed_roots import Values, first_growth
from verifier.stability.polynomial_form import PolynomialForm
from verifier.stability.radical_signs import Test, at_point
from verifier.stability.root_conditions import RootProblem

_NO_INEQUALITIES = "the stable steps could not be described by inequalities"
EVERYWHERE, NOWHERE = "stable for all steps", "unstable for all steps"


class Bound(NamedTuple):
    """side * poly >= 0."""

    poly: Poly
    side: int


class RangeWords(NamedTuple):
    pieces: list[tuple[Test, ...]]
    words: list[list[str]]
    """Alternatives, each a list of statements that hold together."""
    is_thin: bool


class RatioRange(NamedTuple):
    words: str
    doubt: str
    """Why it is not exact, if it is not."""
    regions: list[PolynomialForm]
    """The problems, with the range for their `when`."""
    stable: list[Values]
    """Some of its points, those of open cells first."""

    @property
    def sentence(self) -> str:
        is_whole = self.words.startswith((EVERYWHERE, NOWHERE))
        return self.words if is_whole else f"stable for {self.words}"


def stable_range(analysis: Analysis) -> RatioRange:
    """Raises Undecided."""
    regions = []
    found, doubts, stable = list[RangeWords](), list[str](), list[Values]()
    try:
        for algebraic in analysis.problems:
            try:
                own = list(_descriptions(algebraic, doubts))
            except TooLarge:
                own = [_by_corners(algebraic)]
            sides = _side_texts(algebraic.sides)
            found += (d._replace(words=[[*sides, *words] for words in d.words]) for d in own)
            pieces = tuple(piece for d in own for piece in d.pieces)
            stable += _checked(algebraic, pieces, doubts)
            regions.append(replace(algebraic, problem=replace(algebraic.problem, when=pieces)))
    except TooLarge:
        raise Undecided(TOO_LARGE) from None
    if any(first_growth(analysis.scheme, values) for values in stable[-8:]):
        raise Undecided(DISAGREEMENT)
    if any(algebraic.is_general for algebraic in analysis.problems):
        doubts.append("each function in it is taken to vary freely")
    return RatioRange(_sentence(found), next(iter(doubts), analysis.scheme.doubt), regions, stable)


def _side_texts(sides: Sequence[Condition]) -> list[str]:
    """The inequalities as text, without those that a later one implies."""
    mirrored = {POSITIVE: "<", NOT_NEGATIVE: "<="}
    return [
        f"{_shown(-z)} {mirrored[relation]} 0" if is_negated(z) else f"{_shown(z)} {relation} 0"
        for z, relation in reversed(Field().assume_new(reversed(sides)))
    ]


def _joined(statements: Sequence[str]) -> str:
    """Join statements, each once, without the weak inequalities that an equation implies."""
    zeros = [own.removesuffix(" = 0") for own in statements if own.endswith(" = 0")]
    implied = {own for z in zeros for own in (f"{z} <= 0", f"{z} >= 0", f"0 <= {z}")}
    return " and ".join(own for own in dict.fromkeys(statements) if own not in implied)


def _sentence(found: Sequence[RangeWords]) -> str:
    words = ", or ".join(dict.fromkeys(_joined(own) for d in found for own in d.words))
    if all(description.is_thin for description in found):
        return f"{NOWHERE}, except where {words}" if found else NOWHERE
    return words or EVERYWHERE


def _descriptions(algebraic: PolynomialForm, doubts: list[str]) -> Iterator[RangeWords]:
    pieces: list[tuple[Test, ...]] = []
    seen: list[str] = []
    while True:
        rest = list(
            _until_stable(search(replace(algebraic.problem, when=tuple(pieces)), SearchedPart.REST))
        )
        if not rest or not isinstance(last := rest[-1], CellPoint) or last.mode:
            doubts += (gap_text(algebraic, gap) for gap in rest if isinstance(gap, Gap))
            return
        if str(last.problem.solved) in seen or len(seen) == effort.MOST_BOUNDARY_STRATA:
            doubts.append("some stable points on its edge, or apart from it, are not described")
            return
        seen.append(str(last.problem.solved))
        description = _described(algebraic, replace(last.problem, when=()))
        pieces += description.pieces
        yield description


def _by_corners(algebraic: PolynomialForm) -> RangeWords:
    """What the longest and the shortest waves need. Raises TooLarge unless that is enough."""
    problem = algebraic.problem
    corners = (test for condition in problem.root_conditions for test in condition.corners())
    tests = list({repr(test): test for test in corners if test.truth is None}.values())
    for test in sorted(tests, key=lambda own: -len(repr(own))):
        others = [own for own in tests if own is not test]
        outside = replace(problem, assumed=(*problem.assumed, *others), when=((test,),))
        if not any(isinstance(own, CellPoint) for own in search(outside, SearchedPart.CANDIDATES)):
            tests = others
    polys = [test.formula for test in tests if isinstance(test.formula, Poly)]
    found = search(replace(problem, when=(tuple(tests),)), SearchedPart.CLAIMED)
    if len(polys) < len(tests) or any(isinstance(own, CellPoint) and own.mode for own in found):
        raise TooLarge
    words = [_relation(algebraic, _essential(poly, problem.positive)) for poly in polys]
    return RangeWords([tuple(tests)], [words], False)


def _essential(poly: Poly, positive: Collection[int]) -> Poly:
    """Without the factors that are positive everywhere."""
    for factor, power in poly.factor()[1]:
        if is_definite(factor, positive) and factor.leading_coefficient() > 0:
            poly /= factor**power
    return poly


def _until_stable(found: Iterator[CellPoint | Gap]) -> Iterator[CellPoint | Gap]:
    for own in found:
        yield own
        if isinstance(own, CellPoint) and own.mode is None:
            return


def _checked(
    algebraic: PolynomialForm, pieces: Sequence[tuple[Test, ...]], doubts: list[str]
) -> list[Values]:
    """Points of the pieces. Weak inequalities can take in more than the edges of their cells."""
    stable = []
    for piece in pieces:
        for found in search(replace(algebraic.problem, when=(piece,)), SearchedPart.CLAIMED):
            if isinstance(found, Gap):
                doubts.append(gap_text(algebraic, found))
            elif found.mode and found.is_in_an_open_cell:
                raise Undecided(_NO_INEQUALITIES)
            elif found.mode:
                doubts.append("some points where its bounds meet are unstable")
            elif not algebraic.is_general:
                stable.append(values_of(algebraic, found))
    return stable


def _described(
    algebraic: PolynomialForm, problem: RootProblem, further: Sequence[Poly] = ()
) -> RangeWords:
    """A bound must keep its sign on each cell, so the cells are cut by those that were needed."""
    tower = Tower([*problem.critical, *further], problem.parameters[::-1], problem.positive)
    cells = [point for point in tower.points({}) if problem.allows(at_point(point))]
    stable = [point for point in cells if problem.failing_mode(point) is None]
    polys = sorted(problem.critical, key=lambda poly: (poly.total_degree(), len(poly)))
    lower = [f for level in tower.levels.values() for f in level if f not in polys]
    lower += irreducible(f.derivative(v) for f in (*polys, *lower) for v in variables_in(f))
    used = sorted({v for poly in polys for v in variables_in(poly)})
    if len(used) == 1:
        samples = tower.stack({}, used[0]).samples
        lower = [polys[0].context().gen(used[0]) - value for value in samples]
    bounds = _cover([*polys, *lower], stable, [point for point in cells if point not in stable])
    cutting = [f for level in tower.levels.values() for f in level]
    new = [b.poly for own in bounds for b in own if b.poly not in (*polys, *cutting, *further)]
    if new and len(used) > 1:
        return _described(algebraic, problem, [*further, *new])
    equations = [s.bottom * s.bottom.context().gen(s.variable) - s.top for s in problem.solved]
    fixed = [Test(poly, frozenset({0})) for poly in equations]
    fixed += [Test(solved.bottom, frozenset({-1, 1})) for solved in problem.solved]
    pieces = [(*fixed, *(Test(b.poly, frozenset({0, b.side})) for b in own)) for own in bounds]
    if len(used) == 1:
        alternatives = list(_intervals(algebraic, tower, used[0], cells, stable))
    else:
        alternatives = [[_relation(algebraic, b.side * b.poly) for b in own] for own in bounds]
    stated = [_relation(algebraic, poly, is_equation=True) for poly in equations]
    return RangeWords(pieces, [[*stated, *own] for own in alternatives], bool(equations))


def _cover(
    polys: Sequence[Poly], stable: Sequence[Point], unstable: Sequence[Point]
) -> list[list[Bound]]:
    """The signs at a stable cell, less those that no unstable cell needs, the last first."""
    good, bad = ([[at_point(p)(f) for f in polys] for p in own] for own in (stable, unstable))
    found: list[list[Bound]] = []
    while good:
        signs, kept = good[0], [i for i, sign in enumerate(good[0]) if sign]

        def fits(other: list[int], places: list[int], signs: list[int] = signs) -> bool:
            return all(other[i] in (0, signs[i]) for i in places)

        if any(fits(other, kept) for other in bad):
            raise Undecided(_NO_INEQUALITIES)
        excluded = {i: sum(other[i] == -signs[i] for other in good) for i in kept}
        for i in sorted(kept, key=lambda i: (excluded[i], i), reverse=True):
            fewer = [j for j in kept if j != i]
            kept = kept if any(fits(other, fewer) for other in bad) else fewer
        found.append([Bound(polys[i], signs[i]) for i in kept])
        good = [other for other in good if not fits(other, kept)]
    return found


def _intervals(
    algebraic: PolynomialForm,
    tower: Tower,
    variable: int,
    cells: Sequence[Point],
    stable: Sequence[Point],
) -> Iterator[list[str]]:
    """An end is left out where nothing beyond it is both allowed and unstable."""
    roots, samples = tower.stack({}, variable)
    allowed, good = ([point[variable] for point in own] for own in (cells, stable))
    places = [i for i, value in enumerate(samples) if value in allowed]
    ratio = _shown(in_ratios(algebraic, tower.levels[variable][0].context().gen(variable)))
    for is_stable, group in groupby(places, key=lambda i: samples[i] in good):
        run = list(group)
        low = "" if run[0] == places[0] else f"{_root_text(roots[run[0] - 1], variable)} <= "
        high = "" if run[-1] == places[-1] else f" <= {_root_text(roots[run[-1]], variable)}"
        if is_stable:
            yield [low + ratio + high] if low or high else []


def _root_text(root: Root, variable: int) -> str:
    line = univariate(root.of, variable)
    own = [number(as_fraction(c / line[line.degree()])) for c in line.coeffs()]
    if len(own) == 2:
        return text(-own[0])
    if len(own) == 3:
        side = 1 if 2 * root.value > -line[1] / line[2] else -1
        return _shown(_surd(own, side))
    if all(c is ZERO for c in own[1:-1]) and root.value > 0:
        return text((-own[0]) ** Fraction(1, len(own) - 1))
    return number_text(root.value, 12)


def _surd(monic: Sequence[Expr], side: int) -> Expr:
    return -monic[1] / 2 + side * Field().simplified((monic[1] ** 2 / 4 - monic[0]) ** HALF)


def _shown(expr: Expr) -> str:
    return text(in_case_language(expr))


def _relation(algebraic: PolynomialForm, poly: Poly, is_equation: bool = False) -> str:
    """poly >= 0, or = 0, with a number on one side if a term can be divided by."""
    positive, ratios = algebraic.problem.positive, algebraic.ratios
    terms = [
        (
            as_fraction(c),
            {
                i: Fraction(sum(int(powers[v]) * ratios[v].get(i, 0) for v in ratios))
                for i in algebraic.symbols
            },
        )
        for powers, c in poly.terms()
    ]
    units = [own for own in terms if all(i in positive for i, k in own[1].items() if k)]
    if units and len(terms) > 1:
        unit = min(units, key=lambda own: ([own[1][i] for i in algebraic.time_step], -abs(own[0])))
        scale = unit[1]
    else:
        scale = {
            i: min(own[1][i] for own in terms) if i in positive else Fraction(0)
            for i in algebraic.symbols
        }
        unit = None
    others = [own for own in terms if own is not unit]
    weight = min((c for c, _ in others), key=abs)

    def total(chosen: Sequence[tuple[Fraction, dict[int, Fraction]]], divisor: Fraction) -> str:
        monomials = (
            c
            / divisor
            * multiply(
                *(plain_power(algebraic.symbols[i], k - scale[i]) for i, k in powers.items())
            )
            for c, powers in chosen
        )
        return _shown(substitute(add(*monomials), algebraic.meanings))

    if unit:
        sign = "=" if is_equation else "<=" if weight < 0 else ">="
        return f"{total(others, weight)} {sign} {-unit[0] / weight}"
    above, below = ([own for own in terms if own[0] * side > 0] for side in (1, -1))
    left, right = total(below, -abs(weight)), total(above, abs(weight))
    if is_equation:
        return f"{left} = {right}" if below else f"{right} = 0"
    return f"{left} <= {right}" if below else f"{right} >= 0"
