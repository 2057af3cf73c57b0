"""End equations as series about their end point, with all steps multiples of one scale."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from verifier import effort
from verifier.errors import Fractional, Singular, Undecided
from verifier.expressions.conditions import NONZERO, Condition
from verifier.expressions.tree import ZERO, Expr, Index, symbols_of
from verifier.lattice.differences import Differences
from verifier.lattice.reading import lattice_of
from verifier.limits.regimes import Regime
from verifier.limits.small_steps import general_lattice
from verifier.limits.taylor_expansion import SCALE, Truncation, Truncator
from verifier.model.case import Case, Equation


def expanded(case: Case, rows: Mapping[str, Expr], small: tuple[Expr, ...]) -> EndSeries:
    """`small` are the parameters that go to zero. Raises what `continuum` raises."""
    # The interior's own denominators say nothing here, but the window must hold the rows.
    nodes = {label: case.equations[label] for label in lattice_of(case).geometric}
    own = replace(case, equations=nodes | {k: Equation(row, ZERO) for k, row in rows.items()})
    lattice, roots = general_lattice(own, Differences(own, small)), 1
    while roots <= effort.MOST_STEP_ROOT_DEGREE:
        try:
            return EndSeries(Truncator(own, lattice, Regime(smallest_first=small), roots), rows)
        except Fractional as needed:
            roots *= needed.degree
    raise Undecided("the steps are under roots of too high a degree")


class EndSeries:
    """The steps stay in the terms, where they stand for their ratios to the scale."""

    def __init__(self, truncator: Truncator, rows: Mapping[str, Expr]):
        self.truncator, self.rows = truncator, rows
        self._found = {label: self._truncation(label, row) for label, row in rows.items()}
        steps = (truncator.as_written(step) for step in truncator.lattice.step_of.values())
        self.unit = min(step.first for step in steps if step)
        """The power of the scale in the largest step."""
        self.used: list[Expr] = []
        """The terms that were asked for."""
        self.assumed = list(truncator.certain)
        self.ties = []
        """Assumptions such as dt < dx^2, under which the steps cannot shrink together."""
        for tie in truncator.ties:
            found = truncator.as_written(tie.expr)
            if found and found.series.high == found.first:
                self.assumed.append(Condition(truncator.in_steps(found.leading), tie.relation))
            else:
                self.ties.append(tie)
        pivots = [*map(truncator.in_steps, truncator.divisors), *truncator.pivots]
        self.generic = [c for c in truncator.conditions if c not in truncator.certain]
        """Where the series are right."""
        self.generic += [Condition(pivot, NONZERO) for pivot in pivots]

    def _truncation(self, label: str, row: Expr) -> Truncation:
        for n in symbols_of(Index, [row]):
            raise Undecided(f"{label} depends on the index {n}, which has no limit")
        found = self.truncator.as_written(row)
        if found is None:
            raise Undecided(f"every term of {label} that was computed vanishes")
        return found

    @property
    def is_regular(self) -> bool:
        """Whether the first terms stay the first, however the steps go to zero."""
        return all(found.regular for found in self._found.values())

    def start(self, label: str) -> int:
        return self._found[label].first

    def term(self, label: str, power: int) -> Expr:
        term = self.truncator.in_steps(self._found[label].series[power])
        if SCALE in term.leaves:
            raise Singular(f"{label} has the logarithm of a step in it")
        self.used.append(term)
        return term

    def terms(self, label: str, orders: int) -> Iterator[tuple[int, Expr]]:
        """The first term and so many orders more, each with its power of the scale."""
        for power in range(self.start(label), self.start(label) + orders * self.unit + 1):
            yield power, self.term(label, power)
