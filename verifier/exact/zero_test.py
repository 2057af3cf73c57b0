"""Proving that an expression is zero: reduce it on each branch, and on each side of its kinks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from verifier import effort
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.branches import Branch
from verifier.exact.budget import current_budget
from verifier.exact.field import Field
from verifier.expressions.conditions import domain
from verifier.expressions.functions import ATAN, EXP, LOG, has_kink, is_call
from verifier.expressions.tree import Expr, Power, leaves_of, walk


@dataclass(frozen=True)
class Unproved:
    """A branch on which there is no proof, with what is left of the expression if that is known."""

    branch: Branch
    remainder: Expr | None
    signs_open: bool = False
    """Whether it still depends on signs that were too many to go through."""
    undefined: bool = False
    """Whether the expression has a value nowhere on the branch."""
    may_jump: bool = False
    """Whether an arc tangent in it may change branch, in a place that sampling need not find."""
    is_unsplit: bool = False
    """Whether its kinks were not split into cases, so that sampling has to reach their sides."""


def _vanishes_written_out(branch: Branch, expr: Expr) -> bool:
    """Held sums are not factored under a logarithm, and hide what cancels in a soliton."""
    parts, about = list(walk(expr)), branch.about
    if branch.implicit or any(map(has_kink, parts)):
        return False
    exponents = (part.exponent for part in parts if isinstance(part, Power))
    if not (any(is_call(part, LOG, EXP) for part in parts) or leaves_of(exponents)):
        return False
    try:
        field = Field(about.conditions, about.bindings, branch.premises.rules, len(expr.leaves))
        return field.is_zero(expr)
    except (NoValue, Contradiction, TooLarge):
        return False


def unproved_branches(branch: Branch, expr: Expr, sign_splits: int = 0) -> Iterator[Unproved]:
    """The parts of the branch on which the expression was not proved to be zero."""
    if (special := branch.left_by_division(expr)) is not None:
        for child in special:
            yield from unproved_branches(child, expr, sign_splits)
        return
    work, remainder, undefined = branch.fresh(), None, False
    try:
        if work.field.signs.zeros_matter:
            # Nothing is claimed where the goal has no value, and that may rule those zeros out.
            work.field.assume(domain([expr]))
        remainder = work.held_remainder(expr)
        if work.is_multiple(remainder):
            return
        for (opened,) in islice(work.field.holding.openings(remainder), 1, None):
            if work.is_multiple(remainder := work.reduced(opened)):
                return
    except (NoValue, Contradiction):
        undefined = remainder is None
    except TooLarge:
        pass
    if work.field.holding.is_on and _vanishes_written_out(branch, expr):
        return
    if branch.components is not None:
        for child in branch.components:
            yield from unproved_branches(child, expr, sign_splits)
        for child in branch.strata:
            yield from unproved_branches(child, expr, sign_splits)
        return
    # Each case of a large formula is dear, so these are begun only if they can be finished.
    is_hopeless = current_budget().is_sparing or (
        remainder is not None
        and work.field.holding.is_on
        and work.count_signs(remainder) > effort.MOST_SIGN_SPLITS
    )
    cases = None if remainder is None or is_hopeless else work.sign_cases(remainder)
    if cases is None or sign_splits == effort.MOST_SIGN_SPLITS:
        written = None
        if remainder is not None and len(remainder.top) < effort.MOST_REMAINDER_TERMS:
            written = work.field.write.expanded(remainder)
        if remainder is None:
            parts = walk(expr, *work.field.bindings.values())
            may_jump = not undefined and any(is_call(part, ATAN) for part in parts)
        else:
            may_jump = work.may_change_branch(remainder)
        signs_open = cases is not None
        is_unsplit = not undefined and (remainder is None or is_hopeless)
        yield Unproved(branch, written, signs_open, undefined, may_jump, is_unsplit)
        return
    for case in cases:
        # Where the expression has no value nothing is claimed, but only a thin case may go so.
        yield from (
            unproved
            for unproved in unproved_branches(case, expr, sign_splits + 1)
            if not unproved.undefined or unproved.branch.about.strata == branch.about.strata
        )
