"""Going through every cell of the parameters that a claim about stability depends on.

The stable points form a closed set. So a region is stable if its open cells are, and those of its
parts that lie beside no open cell. To show that a region is unstable, every cell counts. The zeros
of a polynomial that is linear in a parameter are a smaller problem of the same kind. Other zeros
are visited in ball arithmetic, and where that fails there is a gap.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from itertools import islice, product

from flint import arb, arb_poly, ctx, fmpq

from verifier import effort
from verifier.errors import NoValue, TooLarge
from verifier.stability.certificates import Certificates
from verifier.stability.cylindrical_decomposition import (
    ROOT_BITS,
    Point,
    Poly,
    Root,
    Tower,
    eliminants,
    put,
    resultant,
    univariate,
    variables_in,
)
from verifier.stability.radical_signs import SignOf, at_point, polynomials, sign
from verifier.stability.region_shape import is_empty, is_solid
from verifier.stability.root_conditions import Mode, RootProblem, Stratum

_CONFIRMING_SAMPLES = 6


class SearchedPart(Enum):
    CLAIMED = "where `when` holds"
    REST = "where it does not"
    CANDIDATES = "the points of the rest that pass the tests at the wave numbers 0 and pi"


@dataclass(frozen=True)
class CellPoint:
    problem: RootProblem
    point: Mapping[int, fmpq | arb]
    mode: Mode | None
    """One that grows, if there is any."""

    @property
    def is_in_an_open_cell(self) -> bool:
        return not self.problem.solved and all(isinstance(z, fmpq) for z in self.point.values())


@dataclass(frozen=True)
class Gap:
    """A stratum that was not decided."""

    problem: RootProblem
    zeros_of: Poly | None = None
    """None if the scheme is void on the whole of the problem."""


Found = Iterator[CellPoint | Gap]


def search(problem: RootProblem, part: SearchedPart) -> Found:
    """The open cells come first. Raises TooLarge."""
    return _CellSearch(part).through(problem)


def single_points(problem: RootProblem, part: SearchedPart) -> Iterator[CellPoint]:
    """Some rational points of the part, each decided alone. This can refute, and never prove."""
    is_claimed = part is SearchedPart.CLAIMED
    if not is_claimed:
        with suppress(TooLarge):
            corners = (test for own in problem.root_conditions for test in own.corners())
            problem = replace(problem, assumed=(*problem.assumed, *corners))
    cells = _CellSearch(part if is_claimed else SearchedPart.CANDIDATES, is_proved=True)
    with suppress(TooLarge):
        for found in islice(cells.through(problem), effort.MOST_SINGLE_POINTS):
            if isinstance(found, CellPoint) and (fixed := _fixed(found)) and not fixed.is_void:
                yield CellPoint(fixed, {}, fixed.failing_mode({}))


def _fixed(sample: CellPoint) -> RootProblem | None:
    problem, one = sample.problem, sample.problem.factors[0][0].real ** 0
    for variable, value in sample.point.items():
        own = isinstance(value, fmpq) and problem.where(Stratum(variable, one * value, one))
        if not own:
            return None
        problem = own
    return problem


class _CellSearch:
    def __init__(self, part: SearchedPart, is_proved: bool = False):
        """If the claimed part `is_proved` stable already, only its sample points are wanted."""
        self.part, self._is_proved = part, is_proved
        self._seen: set[frozenset[str]] = set()

    def _is_inside(self, problem: RootProblem, sign_of: SignOf) -> bool:
        is_claimed = self.part is SearchedPart.CLAIMED
        return problem.claims(sign_of) == is_claimed and problem.allows(sign_of)

    def through(self, problem: RootProblem) -> Found:
        if self.part is SearchedPart.CLAIMED and not problem.when:
            return
        if is_empty(partial(self._is_inside, problem), problem.positive):
            return
        if self.part is not SearchedPart.CANDIDATES and problem.is_void:
            inside = _CellSearch(SearchedPart.CANDIDATES).through(self._as_rest(problem))
            yield from (Gap(problem) for _ in islice(inside, 1))
        elif self.part is SearchedPart.REST and not _has_candidates(problem):
            with suppress(TooLarge):  # The samples serve only the second opinion.
                yield from islice(
                    self._open_cells(problem), 0 if problem.solved else _CONFIRMING_SAMPLES
                )
        else:
            yield from self._open_cells(problem)
            polys = problem.critical if self.part is SearchedPart.REST else problem.boundaries
            is_covered = self.part is SearchedPart.CLAIMED and is_solid(problem)
            edges = self if self._is_proved else _CellSearch(self.part, is_proved=True)
            for poly in polys:
                if is_covered and not any((own % poly).is_zero() for own in problem.voiding):
                    yield from _as_samples(edges._on_zeros(problem, poly, polys))
                else:
                    yield from self._on_zeros(problem, poly, polys)

    def _as_rest(self, problem: RootProblem) -> RootProblem:
        """A claim has one piece. Of a range, the assumptions alone are asked."""
        if self.part is SearchedPart.REST:
            return problem
        own = problem.when[0] if len(problem.when) == 1 else ()
        return replace(problem, assumed=(*problem.assumed, *own), when=())

    def _open_cells(self, problem: RootProblem) -> Iterator[CellPoint]:
        if self.part is SearchedPart.CLAIMED:
            yield from self._claimed_cells(problem)
        elif self.part is SearchedPart.CANDIDATES:
            points = self._cut(problem, problem.boundaries)
            yield from (CellPoint(problem, own, None) for own in points)
        elif self._has_open_cell(problem):
            points = self._cut(problem, problem.critical)
            yield from (CellPoint(problem, own, problem.failing_mode(own)) for own in points)

    def _cut(self, problem: RootProblem, polys: Sequence[Poly]) -> Iterator[Point]:
        points = Tower(polys, problem.parameters[::-1], problem.positive).points({})
        return (point for point in points if self._is_inside(problem, at_point(point)))

    def _claimed_cells(self, problem: RootProblem) -> Iterator[CellPoint]:
        """Each factor is taken alone, and by a decomposition only if no certificate serves."""
        certificates = Certificates(problem, partial(self._is_inside, problem))
        if not certificates.samples:
            return
        rootless = tuple(factor for factor in problem.factors if len(factor) == 1)
        stable = []
        for factor in () if self._is_proved else problem.factors:
            if len(factor) > 1 and not certificates.is_stable(factor):
                for found in self._decomposed(replace(problem, factors=(*rootless, factor))):
                    if found.mode:
                        yield found
                        return
                    stable.append(found.point)
        yield from (CellPoint(problem, point, None) for point in stable or certificates.samples)

    def _decomposed(self, problem: RootProblem) -> Iterator[CellPoint]:
        try:
            points = self._cut(problem, problem.critical)
        except TooLarge:
            return self._as_one_cell(problem)
        return (CellPoint(problem, point, problem.failing_mode(point)) for point in points)

    def _as_one_cell(self, problem: RootProblem) -> Iterator[CellPoint]:
        """Whether a mode grows anywhere in the region, without cutting it by stability."""
        is_inside = partial(self._is_inside, problem)
        for condition in problem.root_conditions:
            if found := condition.failing_point(is_inside):
                yield CellPoint(problem, *found)
                return
        points = Tower(problem.boundaries, problem.parameters, problem.positive).points({})
        yield from (CellPoint(problem, own, None) for own in points if is_inside(at_point(own)))

    def _has_open_cell(self, problem: RootProblem) -> bool:
        points = Tower(problem.boundaries, problem.parameters, problem.positive).points({})
        return any(self._is_inside(problem, at_point(point)) for point in points)

    def _on_zeros(self, problem: RootProblem, poly: Poly, others: Sequence[Poly] | None) -> Found:
        """Search the zeros of a polynomial. Without `others`, unsolvable ones leave a gap."""
        solved = problem.linear_solution(poly)
        if solved is None:
            if others is not None:
                yield from self._on_sections(problem, poly, others)
            elif _may_vanish(problem, poly):
                yield Gap(problem, poly)
            return
        key = frozenset(map(str, (*problem.solved, solved)))
        if key not in self._seen:
            self._seen.add(key)
            if stratum := problem.where(solved):
                yield from self.through(stratum)
            for factor in Tower([solved.bottom], (), problem.positive).below:
                yield from self._on_zeros(problem, factor, None)

    def _on_sections(self, problem: RootProblem, poly: Poly, others: Sequence[Poly]) -> Found:
        """Search the zeros as graphs over the other variables, trying each variable in turn."""
        edges = {v: _edges(problem, poly, v, others) for v in variables_in(poly)}
        hard = {
            v: [f for f in own if not problem.linear_solution(f) and _may_vanish(problem, f)]
            for v, own in edges.items()
        }
        first, *more = sorted(edges, key=lambda v: (len(hard[v]), len(edges[v]), poly.degrees()[v]))
        helping = (
            v for v in more if all(_apart(poly, *pair) for pair in product(hard[first], hard[v]))
        )
        charts = [first, *islice(helping, 1)] if hard[first] else [first]
        for variable in charts:
            yield from self._on_sheets(problem, poly, variable, others)
            for factor in edges[variable]:
                if len(charts) == 1 or factor not in hard[variable]:
                    yield from self._on_zeros(problem, factor, None)

    def _on_sheets(
        self, problem: RootProblem, poly: Poly, variable: int, others: Sequence[Poly]
    ) -> Found:
        order = [*(v for v in problem.parameters if v != variable), variable]
        tower = Tower(others, order, problem.positive)
        for base in tower.points({}, len(order) - 1):
            roots, samples = tower.stack(base, variable)
            for i, root in enumerate(roots):
                if root.of == poly:
                    beside = [{**base, variable: value} for value in samples[i : i + 2]]
                    yield from self._on_section(problem, base, variable, root, beside)

    def _on_section(
        self, problem: RootProblem, base: Point, variable: int, root: Root, beside: Sequence[Point]
    ) -> Found:
        sign_of = _on_root(base, variable, root)
        point: dict[int, fmpq | arb] = {**base, variable: root.value}
        with suppress(NoValue):
            if not self._is_inside(problem, sign_of):
                return
            if self.part is SearchedPart.CANDIDATES:
                yield CellPoint(problem, point, None)
                return
            if any((f % root.of).is_zero() for f in problem.voiding):
                raise NoValue
            if self.part is SearchedPart.CLAIMED:
                is_stable = any(self._is_inside(problem, at_point(own)) for own in beside)
            else:
                is_stable = not all(map(problem.failing_mode, beside))
            if is_stable or self.part is SearchedPart.REST:
                mode = None if is_stable else _mode_on_root(problem, base, variable, root, beside)
                yield CellPoint(problem, point, mode)
                return
        yield Gap(problem, root.of)


def _edges(problem: RootProblem, poly: Poly, variable: int, others: Sequence[Poly]) -> list[Poly]:
    """Off their zeros, each root of `poly` in the variable is a smooth sheet that meets nothing."""
    if len(problem.parameters) == 1:
        return []
    meeting = [f for f in others if f != poly and f.degrees()[variable] > 0]
    edges = [*eliminants(poly, meeting, variable, problem.positive)]
    edges += [f for f in others if f.degrees()[variable] <= 0]
    return Tower(edges, (), problem.positive).below


def _as_samples(found: Found) -> Found:
    """An edge of stable cells is stable, so its points serve only the second opinion."""
    with suppress(TooLarge):
        yield from (own for own in found if not (isinstance(own, Gap) and own.zeros_of))


def _apart(poly: Poly, first: Poly, second: Poly) -> bool:
    """Whether the three have no common zero. At one, every resultant of them would vanish."""
    for x, y in product(variables_in(first), variables_in(second)):
        inner = resultant(poly, first, x) if poly.degrees()[x] > 0 else first
        outer = resultant(inner, second, y) if inner.degrees()[y] > 0 else inner
        if outer.is_constant() and not outer.is_zero():
            return True
    return False


def _has_candidates(problem: RootProblem) -> bool:
    """Whether some cell passes the corner tests. One corner often rules all out, and is cheap."""
    corners = [test for condition in problem.root_conditions for test in condition.corners()]
    everywhere = replace(problem, assumed=(*problem.assumed, *corners))
    if is_empty(partial(_CellSearch(SearchedPart.REST)._is_inside, everywhere), problem.positive):
        return False
    for chosen in (*([test] for test in reversed(corners) if test.truth is None), corners):
        narrower = replace(problem, assumed=(*problem.assumed, *chosen)).changed(lambda poly: poly)
        if narrower is None or not any(_CellSearch(SearchedPart.CANDIDATES).through(narrower)):
            return False
    return True


def _may_vanish(problem: RootProblem, poly: Poly) -> bool:
    variable, *more = variables_in(poly)
    if more:
        return True
    roots = Tower([poly], [variable], problem.positive).stack({}, variable).roots
    return not all(_is_assumed_away(problem, variable, root) for root in roots)


def _is_assumed_away(problem: RootProblem, variable: int, root: Root) -> bool:
    """Whether an assumption on this variable alone certainly fails at the root."""
    for test in problem.assumed:
        if all(set(variables_in(f)) <= {variable} for f in polynomials(test.formula)):
            with suppress(NoValue):
                if not test.holds(_on_root({}, variable, root)):
                    return True
    return False


def _on_root(base: Point, variable: int, root: Root) -> SignOf:
    """The signs of polynomials at an algebraic root. Raises NoValue where a ball cannot tell."""

    def sign_of(poly: Poly) -> int:
        if (poly % root.of).is_zero():
            return 0
        with ctx.workprec(ROOT_BITS):
            value = arb_poly(univariate(put(poly, base), variable))(root.value)
        if not (value > 0 or value < 0):
            raise NoValue
        return 1 if value > 0 else -1

    return sign_of


def _mode_on_root(
    problem: RootProblem, base: Point, variable: int, root: Root, beside: Sequence[Point]
) -> Mode:
    """A mode that grows near the root, and certainly still grows on it. Raises NoValue."""
    mantissa, exponent = root.value.mid().man_exp()
    middle = fmpq(mantissa) * fmpq(2) ** int(exponent)
    # Between the root and the sample beside it lies no other root.
    close = [{**base, variable: middle + (own[variable] - middle) / 2**20} for own in beside]
    for point in (*beside, *close):
        for condition in problem.root_conditions:
            mode = condition.failing_mode(point)
            with suppress(NoValue):
                sign_of = mode and _on_root({**base, **mode.values}, variable, root)
                if mode and sign_of and sign(condition.formula, sign_of) < 0:
                    return mode
    raise NoValue
