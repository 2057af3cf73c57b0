"""Steps such as L/N, which go to zero as L does, and also as N grows.

The series take N as fixed. If N cancels once L is written in the step, both readings give the same
equations, except that an N which divides two steps ties them as it grows.
"""

from dataclasses import dataclass

from verifier.errors import Contradiction, FixedStep, NoValue, Undecided
from verifier.expressions.tree import Expr, Parameter, symbols_of
from verifier.lattice.differences import Differences
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case
from verifier.model.results import UNDECIDED, Result


@dataclass(frozen=True)
class Divisor:
    constant: Expr
    only_ties: bool
    """Then a limit that holds for independent steps holds in both readings."""

    @property
    def undecided(self) -> Result:
        reason = (
            f"{self.constant} divides a step, and the answer may depend on whether it grows or "
            "stays fixed; name each small step as a parameter, as in x[n+1] = x + k, and write "
            f"{self.constant} and the other steps in terms of it"
        )
        return Result(verdict=UNDECIDED, reason=reason)


def divisor_that_matters(case: Case, small: tuple[Expr, ...]) -> Divisor | None:
    geometric = lattice_of(case).geometric.values()
    if not symbols_of(Parameter, geometric):
        return None
    try:
        differences = Differences(case, small)
    except (Undecided, FixedStep, Contradiction, NoValue):
        return None  # It fails again when it is examined, and says why.
    assumed = (c.expr for c in case.assumptions if not c.expr.leaves <= case.constants)
    formulas = [*lattice_of(case).equations.values(), *assumed]
    for constant in differences.divisors:
        try:
            remains = differences.outlasts_steps(constant, formulas)
        except NoValue:
            remains = True
        if remains:
            return Divisor(constant, only_ties=False)
    shared = (z for z, labels in differences.divisors.items() if len(labels) > 1)
    return next((Divisor(z, only_ties=True) for z in shared), None)
