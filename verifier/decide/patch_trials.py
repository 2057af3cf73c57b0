"""Setting up mpmath patches from certified sample points."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache

from verifier import effort
from verifier.errors import NoValue, Undecided
from verifier.expressions.conditions import Condition
from verifier.expressions.substitution import Rewriter, choosing_functions
from verifier.expressions.tree import Expr, index
from verifier.model.case import Case, LatticeSolution, PointMap
from verifier.model.findings import OnPatch
from verifier.model.window import Window
from verifier.numeric.balls import as_fraction
from verifier.numeric.mpmath_values import Float, float_text, from_fraction
from verifier.numeric.patches import NumericFlow, Patch, Reading, Trial, Values
from verifier.numeric.points import Point, functions_at
from verifier.numeric.sampling import SEARCH_BITS

Word = Sequence[PointMap | NumericFlow]


def _floats(point: Point) -> Callable[[Expr, int], Float]:
    return cache(lambda leaf, bits: from_fraction(as_fraction(point.at(2 * bits)(leaf)), 2 * bits))


def _particular(point: Point, exprs: Iterable[Expr]) -> Rewriter:
    return choosing_functions(functions_at(point, exprs))


def _trial(case: Case, point: Point, size: int, start: Callable[[Patch, int], Values],
           own: Sequence[Condition], word: Word) -> Trial:  # fmt: skip
    if word and case.space.sites:
        raise Undecided("a flow without a closed form is not integrated at half indices")
    indices = case.space.indices
    corner = tuple(int(as_fraction(point.at(SEARCH_BITS)(index(name)))) for name in indices)
    patch = Patch(case.window, Window.box(indices, corner, [size] * len(indices)), _floats(point))
    conditions = [condition.expr for condition in (*case.assumptions, *own)]
    choose = _particular(point, [*case.residuals.values(), *conditions])
    return Trial(
        patch,
        start,
        {name: choose(residual) for name, residual in case.residuals.items()},
        [condition.map(choose) for condition in case.assumptions],
        [condition.map(choose) for condition in own],
        word,
    )


def solution_trial(
    case: Case, solution: LatticeSolution, point: Point, size: int, word: Word = ()
) -> Trial:
    """`point` gives the parameters, the arbitrary functions and the corner of the patch."""
    choose = _particular(point, solution.values.values())

    def start(patch: Patch, bits: int) -> Values:
        at = patch.columns({}, bits)
        return {name: at(choose(value)) for name, value in solution.values.items()}

    return _trial(case, point, size, start, solution.conditions, word)


def window_trial(case: Case, point: Point, word: Word) -> Trial:
    """A trial of a word on one window, which starts from a point of the scheme."""

    def start(patch: Patch, bits: int) -> Values:
        space, points = case.space, list(case.window.points())
        names = space.lattice_variables
        return {v: [patch.constant(space.value(v, k), bits) for k in points] for v in names}

    return _trial(case, point, 1, start, (), word)


def guard_bits(point: Point, exprs: Iterable[Expr]) -> int:
    """Enough to span the sizes of the values met, as with steps of 1e-30 beside x = 1."""
    at = replace(point, _evaluators={}).at(SEARCH_BITS)
    try:
        for expr in exprs:
            at(expr)
    except NoValue:
        pass
    return min(2 * max(at.spread() - 32, 0), effort.MOST_GUARD_BITS)


def patch_finding(reading: Reading, indices: tuple[str, ...], digits: int) -> OnPatch:
    return OnPatch(
        points=reading.inside,
        outside=reading.outside,
        digits=digits,
        residual=float_text(reading.largest),
        equation=reading.equation,
        at=dict(zip(indices, reading.index, strict=True)),
    )
