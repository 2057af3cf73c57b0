"""What the claims of one case share while they are checked."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from verifier.deciding.locus import Locus
from verifier.deciding.vanishing import Question
from verifier.expressions.tree import Expr
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.results import UNDECIDED, Result
from verifier.model.settings import Settings
from verifier.model.window import Window, stencil

_NO_LATTICE_SOLUTION = (
    "there is no real solution on the whole lattice: the equations contradict each other as soon "
    "as the window grows by one point"
)


class Session:
    def __init__(self, case: Case, settings: Settings):
        self.case, self.settings = case, settings
        self.results: dict[str, Result] = {}
        self._loci: dict[Premises, Locus] = {}
        self._wider: dict[tuple[Expr, ...], Premises] = {}

    def forget(self) -> None:
        """Drop everything that lives in a polynomial ring."""
        self._loci.clear()

    def locus(self, premises: Premises) -> Locus:
        if premises not in self._loci:
            self._loci[premises] = Locus(premises, self.settings.seed)
        return self._loci[premises]

    def ask(self, premises: Premises, needs_rank: bool = False) -> Question:
        return Question(
            self.locus(premises), self.settings.digits, needs_rank, self.case.abbreviations
        )

    def window_around(self, exprs: Iterable[Expr]) -> Window:
        return Window.around(stencil(exprs), self.case.space.indices)

    @cached_property
    def scheme(self) -> Premises:
        return Premises.laid(self.case, self.case.residuals.values(), self.case.window)

    def unless_vacuous(self, result: Result, given: tuple[Expr, ...] = ()) -> Result:
        """More equations than variables may agree on the window and still have no solution."""
        case = self.case
        equations = [*case.residuals.values(), *given]
        if not result.holds or len(equations) <= len(case.space.variables):
            return result
        if given not in self._wider:
            self._wider[given] = Premises.laid(case, equations, self.window_around(equations).grown())
        if self.locus(self._wider[given]).root is None:
            return Result(verdict=UNDECIDED, reason=_NO_LATTICE_SOLUTION)
        return result
