"""What the claims of one case share while they are checked."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar, cast

from verifier.decide.question import Question
from verifier.decide.variety import Variety
from verifier.expressions.tree import Expr, Variable
from verifier.lattice.border import Border
from verifier.lattice.differentiated import with_derivatives
from verifier.lattice.reading import lattice_of
from verifier.lattice.whole_step import whole_step
from verifier.model.case import Case, Equation
from verifier.model.premises import Layout, Premises
from verifier.model.region import PointNames
from verifier.model.results import UNDECIDED, Result, weakest
from verifier.model.settings import Settings
from verifier.model.window import Window, stencil

_NO_LATTICE_SOLUTION = (
    "there is no real solution on the whole lattice: the equations contradict each other as soon "
    "as the window grows by one point"
)
Key = TypeVar("Key", bound=Hashable)
Answer = TypeVar("Answer")


class Session:
    def __init__(self, case: Case, settings: Settings):
        self.case, self.settings = case, settings
        self._answers: dict[Hashable, object] = {}
        self._varieties: dict[Premises, Variety] = {}
        self._solvable: dict[tuple[Expr, ...], bool] = {}
        self._looks_beyond = True
        self._steps: dict[frozenset[str], Session] = {}

    def forget(self) -> None:
        """Drop everything that lives in a polynomial ring."""
        self._varieties.clear()
        for session in self._steps.values():
            if session is not self:
                session.forget()

    def written_out(self, names: Iterable[str]) -> Session:
        """A session for the scheme with these unknowns replaced by their formulas, if any."""
        if (key := frozenset(names)) not in self._steps:
            case = whole_step(self.case, [u for u in self.case.space.unknowns if u in key]).case
            self._steps[key] = self if case is self.case else Session(case, self.settings)
        return self._steps[key]

    @cached_property
    def interior(self) -> Session:
        """A session for the scheme as it reads far from the ends of its range."""
        case = self.case
        if not case.ranges:
            return self
        middle = Border([case]).middle
        equations = {
            k: Equation(middle(e.left), middle(e.right)) for k, e in case.equations.items()
        }
        if equations == case.equations:
            return self
        return Session(replace(case, equations=equations), self.settings)

    def for_proofs(self) -> Session:
        """A session that only seeks proofs, and skips the slow check of witnesses."""
        twin = copy(self)
        twin._answers, twin._looks_beyond = {}, False
        return twin

    def once(self, task: Callable[[Session, Key], Answer], key: Key) -> Answer:
        """The answer must hold nothing of a ring, since `forget` keeps it."""
        if (task, key) not in self._answers:
            self._answers[task, key] = task(self, key)
        return cast(Answer, self._answers[task, key])

    def variety(self, premises: Premises) -> Variety:
        if premises not in self._varieties:
            self._varieties[premises] = Variety(premises, self.settings.seed)
        return self._varieties[premises]

    def ask(self, premises: Premises, needs_rank: bool = False) -> Question:
        return Question(
            self.variety(premises),
            self.settings.digits,
            needs_rank,
            partial(self._names, premises.layout),
            self._looks_beyond,
        )

    def _names(self, layout: Layout | None) -> Mapping[Expr, str]:
        """For showing a formula. At an end, values are called by their points."""
        if layout is None or layout.region is None:
            return self.case.abbreviations
        return PointNames(layout.region, self.case, layout.window)

    def together(self, results: Mapping[str, Result]) -> Result:
        """Join the equations' results. Each broken one keeps a witness, the lattice's last."""
        labels = sorted(results, key=lattice_of(self.case).geometric.__contains__)
        result = weakest(results[label] for label in labels)
        if result.witness is None:
            return result
        witnesses = (results[label].witness for label in labels)
        others = tuple(own for own in witnesses if own and own is not result.witness)
        return replace(result, witness=replace(result.witness, others=others))

    def window_around(self, exprs: Iterable[Expr]) -> Window:
        return Window.around(stencil(exprs), self.case.space.indices)

    @cached_property
    def scheme(self) -> Premises:
        return Premises.laid(self.case, self.case.residuals.values(), self.case.window)

    def unless_vacuous(self, result: Result, given: tuple[Expr, ...] = ()) -> Result:
        """More equations than variables may agree on the window and still have no solution."""
        if result.holds and given not in self._solvable:
            equations = [*self.case.residuals.values(), *given]
            crowded, window = _overdetermined(equations), self.window_around(equations).grown()
            wider = crowded and Premises.laid(self.case, crowded, window)
            wider = wider and with_derivatives(wider, ())
            self._solvable[given] = not wider or Variety(wider, self.settings.seed).root is not None
        if result.holds and not self._solvable[given]:
            return Result(verdict=UNDECIDED, reason=_NO_LATTICE_SOLUTION)
        return result


def _overdetermined(equations: Sequence[Expr]) -> list[Expr]:
    """The equations that compete for too few variables, by matching each to one of its own."""
    values = (
        [z for z in e.leaves if isinstance(z, Variable) and not z.is_shared] for e in equations
    )
    names = [sorted({z.unknown for z in own}) for own in values]
    owners: dict[str, int] = {}

    def matched(i: int, seen: set[int]) -> bool:
        seen.add(i)
        for name in names[i]:
            if name not in owners or (owners[name] not in seen and matched(owners[name], seen)):
                owners[name] = i
                return True
        return False

    crowded: set[int] = set()
    for i in range(len(equations)):
        if not matched(i, seen := set[int]()):
            crowded |= seen
    return [equations[i] for i in sorted(crowded)]
