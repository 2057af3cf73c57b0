"""Whether sampling may have missed a sheet of the solutions of an implicit equation.

Newton's method finds the roots with wide basins. A goal that is zero on those says nothing about a
narrow fold elsewhere, unless each equation has one root only or the goal does not need it.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from verifier.deciding.variety import Variety
from verifier.errors import NoValue, TooLarge
from verifier.exact.branches import Branch
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, Condition, linear_form
from verifier.expressions.differentiating import gradient
from verifier.expressions.functions import COS, SIN, TANH, is_call
from verifier.expressions.substituting import substitute
from verifier.expressions.tree import ONE, Expr, leaves_of, parameter, walk
from verifier.numeric.balls import as_fraction, is_nonzero
from verifier.numeric.sampling import SEARCH_BITS

_POINTS = 3


def may_have_other_sheets(variety: Variety, branch: Branch, goal: Expr) -> bool:
    equations = variety.region(branch).equations
    if not equations or _vanishes_beside(variety, branch, goal):
        return False
    return not _have_one_root(branch, equations)


def _vanishes_beside(variety: Variety, branch: Branch, goal: Expr) -> bool:
    """Whether it is zero off the implicit equations too, and so on all their sheets alike."""
    seen = False
    for point in islice(variety.search(branch, "sheets"), _POINTS):
        near = {z: as_fraction(value) for z, value in point.unknowns.items()}
        near = near or {z: point.value(z) for z in leaves_of(point.equations)}
        moved = {z: v * (1 + Fraction(1, 1000 + 7 * k)) for k, (z, v) in enumerate(near.items())}
        with suppress(NoValue):
            if is_nonzero(replace(point.moved(moved), unknowns={}).at(SEARCH_BITS)(goal)):
                return False
            seen = True
    return seen


def _have_one_root(branch: Branch, equations: Sequence[Expr]) -> bool:
    """Whether they can be solved one after another, each for a symbol that it is monotone in."""
    field, waiting = branch.fresh().field, list(equations)

    def is_last(equation: Expr) -> bool:
        others = leaves_of(own for own in waiting if own is not equation)
        slopes = (slope for z, slope in gradient(equation).items() if z not in others)
        return any(_keeps_sign(field, slope) for slope in slopes)

    while last := next(filter(is_last, waiting), None):
        waiting.remove(last)
    return not waiting


def _keeps_sign(field: Field, slope: Expr) -> bool:
    """By algebra, or as a number that outweighs the sines beside it."""
    with suppress(NoValue, TooLarge):
        bounded = [part for part in walk(slope) if is_call(part, SIN, COS, TANH)]
        symbols: dict[Expr, Expr] = {z: parameter(f"(wave {k})") for k, z in enumerate(bounded)}
        form = linear_form(field.simplified(substitute(slope, symbols))) or {}
        waves = [abs(Fraction(weight)) for z, weight in form.items() if z in symbols.values()]
        if len(waves) == len(form) - 1 and abs(Fraction(form.get(ONE, 0))) >= sum(waves) > 0:
            return True
        return field.implies(Condition(slope, NONZERO))
    return False
