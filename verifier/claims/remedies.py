"""Slips in a file that spoil a limit or an order, each with its cure."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from verifier.claims.unplaced import unplaced, with_grid_note
from verifier.continuum.findings import TruncationError
from verifier.errors import InputError, Undecided
from verifier.expressions.tree import Variable
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case
from verifier.model.findings import Note
from verifier.model.results import REFUTED, Result, adding, finding, note_of
from verifier.reading.decimals import DECIMAL, rounded_from
from verifier.reading.declarations import scope_of
from verifier.reading.entries import Entry
from verifier.reading.formulas import parse_sides
from verifier.reading.objects import split_equation
from verifier.reading.places import Origin, Place

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def with_remedy(session: Session, decide: Callable[[Session], Result]) -> Result:
    """The verdict of `decide`, which a note never changes."""
    case, result = session.case, decide(session)
    if not result.holds and unplaced(case):
        return with_grid_note(case, result)
    note = _exact_weights(session, decide) if result.verdict == REFUTED else ""
    error = finding(result, TruncationError)
    if error and 1 in error.order.values():
        note = note or _stage_in_pde(case)
    notes = [note or note_of(result), _matching_start(case) if error else ""]
    return adding(result, Note("\n".join(filter(None, notes)))) if any(notes) else result


def _exact_weights(session: Session, decide: Callable[[Session], Result]) -> str:
    """Fractions are named only if the claim holds with them."""
    from verifier.deciding.session import Session

    case, fractions = session.case, dict[str, Fraction]()

    def exact(decimal: re.Match[str]) -> str:
        near = rounded_from(decimal.group())
        return f"({fractions.setdefault(decimal.group(), near)})" if near else decimal.group()

    tables = {
        key: {
            name: DECIMAL.sub(exact, str(text)) for name, text in case.written.get(key, {}).items()
        }
        for key in ("define", "scheme")
    }
    if not fractions:
        return ""
    mended, equations = replace(case, written={**case.written, **tables}), dict(case.equations)
    try:
        scope = scope_of(mended)
        for label, formula in tables["scheme"].items():
            entry = Entry(formula, Place(Origin(case.name)))
            equations |= split_equation(label, entry, entry.parse(parse_sides, scope), scope)
        holds = decide(Session(replace(mended, equations=equations), session.settings)).holds
    except (InputError, Undecided):
        return ""
    changes = ", ".join(f"{fraction} for {decimal}" for decimal, fraction in fractions.items())
    return (
        f"decimals are exact, and only their rounding breaks this; write {changes}" if holds else ""
    )


def _stage_in_pde(case: Case) -> str:
    for label, equation in case.pde.items():
        sides = [z for z in (equation.left, equation.right) if isinstance(z, Variable)]
        if len(sides) == 2 and all(z.name in case.space.dependent for z in sides):
            others = (own.residual for key, own in case.pde.items() if key != label)
            found = (case.space.as_derivative(z) for own in others for z in own.leaves)
            mentioned = {derivative[0] for derivative in found if derivative}
            for stage in (z.name for z in sides if z.name not in mentioned):
                return (
                    f"{label} of [pde] counts the gap between {sides[0]} and {sides[1]} as an "
                    f"error. If {stage} is a stage, remove {label}: a variable that [pde] does not "
                    "mention is eliminated, and the order is that of the whole step"
                )
    return ""


def _matching_start(case: Case) -> str:
    """Eliminating a carried variable leaves a recurrence of more steps, which needs more data."""
    lattice = lattice_of(case)
    unstated = lattice.named_auxiliary
    names = ", ".join(
        u for u in unstated if u in lattice.structure.given_by and u not in lattice.defined
    )
    others = ", ".join(u for u in case.space.dependent if u not in unstated)
    return names and (
        f"[pde] does not mention {names}, which the scheme carries from step to step. The order "
        f"is that of the recurrence for {others}, and a run reaches it only from a matching start "
        f"of {names}. To count the error in {names} too, add a differential equation for it"
    )
