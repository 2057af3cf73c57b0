"""The generic rank of a matrix of expressions, between a certified bound and an exact one."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple

from verifier.decide.variety import Variety
from verifier.errors import NoValue, TooLarge
from verifier.exact.branches import Branch
from verifier.exact.linear_algebra import row_reduce
from verifier.expressions.linear import Rows
from verifier.numeric.certified_rank import certain_rank
from verifier.numeric.points import Certified, Point
from verifier.numeric.random_values import Style

RANK_BITS = 512


def rank_at(point: Certified, rows: Rows) -> int:
    """The rank there is at least this. Raises NoValue."""
    at = point.at(RANK_BITS)
    return certain_rank([list(map(at, row)) for row in rows], RANK_BITS)


class Ranks(NamedTuple):
    """Ranks on one branch of a variety."""

    variety: Variety
    branch: Branch
    point: Point

    def at_least(self, rows: Rows) -> int:
        """A minor of this size is certainly not zero at a point."""
        most, found = min(len(rows), len(rows[0])) if rows else 0, 0
        for point in chain([self.point], islice(self.variety.search(self.branch, "rank"), 2)):
            try:
                found = max(found, rank_at(point, rows))
            except NoValue:
                continue
            if found == most:
                break
        return found

    def may_drop_at(self, rows: Rows, scales: Iterable[Fraction]) -> bool:
        """Whether the rank could not be certified again at some point of one of these scales."""
        rank = self.at_least(rows)
        for scale in scales if rank else ():
            for point in self.variety.sample(self.branch, Style.GENERIC, f"rank/{scale}", 2, scale):
                with suppress(NoValue):
                    if rank_at(point, rows) < rank:
                        return True
        return False

    def at_most(self, rows: Rows) -> int:
        """Exact algebra shows every larger minor to vanish."""
        most = min(len(rows), len(rows[0])) if rows else 0
        if self.at_least(rows) == most:
            return most
        branch = self.branch.fresh()
        try:
            values = [list(map(branch.remainder, row)) for row in rows]
            return len(row_reduce(values, branch.reduced))
        except (NoValue, TooLarge):
            return most
