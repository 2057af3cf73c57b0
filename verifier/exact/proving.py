"""Proving that an expression vanishes on every branch."""

from collections.abc import Iterator
from dataclasses import dataclass

from verifier.errors import NoValue
from verifier.exact.branches import Branch
from verifier.exact.quotients import Quotient, TooLarge
from verifier.expressions.tree import Expr

_MOST_SIGN_SPLITS = 6


@dataclass(frozen=True)
class Gap:
    """A branch on which there is no proof, with what is left of the expression if that is known."""

    branch: Branch
    remainder: Quotient | None
    signs_open: bool = False
    """Whether it still depends on signs that were too many to go through."""


def gaps(branch: Branch, expr: Expr, sign_splits: int = 0) -> Iterator[Gap]:
    """Nothing, if the expression is zero wherever the branch's premises hold."""
    try:
        remainder = branch.remainder(expr)
        if branch.is_multiple(remainder):
            return
    except (NoValue, TooLarge):
        remainder = None
    if branch.components is not None:
        for child in branch.components:
            yield from gaps(child, expr, sign_splits)
        for child in branch.strata:
            yield from gaps(child, expr, sign_splits)
        return
    cases = None if remainder is None else branch.sign_cases(remainder)
    if cases is None or sign_splits == _MOST_SIGN_SPLITS:
        yield Gap(branch, remainder, signs_open=cases is not None)
        return
    for case in cases:
        yield from gaps(case, expr, sign_splits + 1)
