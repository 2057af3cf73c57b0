"""An assumption holds on every layer, so it cannot show that a step keeps it."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.expressions.conditions import Condition, domain
from verifier.expressions.functions import has_kink
from verifier.expressions.tree import Expr, Variable, symbols_of, walk
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case
from verifier.model.findings import Note
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, adding

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _on_values(case: Case) -> list[Condition]:
    return [c for c in case.assumptions if case.space.has_dependent(c.expr)]


def on_older_layers(case: Case, scheme: Premises) -> Premises | None:
    """The laid scheme, without what is assumed of its newest values. None if nothing is."""
    assert scheme.layout
    layer = lattice_of(case).layer

    def newest(exprs: Iterable[Expr]) -> int:
        values = (z for z in symbols_of(Variable, exprs) if case.space.has_dependent(z))
        return max(map(layer, values), default=0)

    last = newest(lattice_of(case).equations.values())
    laid = scheme.layout.window.lay_conditions(_on_values(case))
    new = {c for c in laid if newest([c.expr]) >= last} - set(domain(scheme.equations))
    kept = tuple(c for c in scheme.conditions if c not in new)
    return replace(scheme, conditions=kept, layout=None) if new else None


def heeding_new_layer(case: Case, result: Result, formulas: Iterable[Expr]) -> Result:
    """Add a note if the claim has the sign of a new value, and an assumption fixes that sign."""
    if not (result.holds and case.equations):
        return result
    layer = lattice_of(case).layer
    kinks = symbols_of(Variable, (part for part in walk(*formulas) if has_kink(part)))
    new = {z.name for z in kinks if layer(z) > 0 and case.space.has_dependent(z)}
    for condition in _on_values(case):
        if any(z.name in new for z in symbols_of(Variable, [condition.expr])):
            return adding(result, _taken_for_granted(str(condition)))
    return result


def heeding_assumption(
    session: "Session", premises: Premises, result: Result, goals: Collection[Expr]
) -> Result:
    """Add that note if a clipped formula is proved only by what is assumed of new values."""
    case = session.case
    kinks = (part for part in walk(*goals, *premises.equations) if has_kink(part))
    if not (result.holds and any(map(case.space.has_dependent, kinks))):
        return result
    older = on_older_layers(case, premises)
    if older is None or all(session.ask(older).one("", [e]).verdict != REFUTED for e in goals):
        return result
    return adding(result, _taken_for_granted(" and ".join(map(str, _on_values(case)))))


def _taken_for_granted(assumed: str) -> Note:
    return Note(
        f"`assume` binds the new layer too, so {assumed} is taken for granted there; "
        "this does not show that the step keeps it"
    )
