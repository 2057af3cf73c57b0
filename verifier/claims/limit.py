"""limit and order: the scheme tends to the differential equations, and how fast.

With a name, as in limit/L, they are about that lattice or that end equation.

A verdict that a likely slip in the file has spoilt gets a note with the cure.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.claims.missing_grid import unplaced, with_grid_note
from verifier.errors import InputError, Undecided
from verifier.expressions.tree import Variable
from verifier.lattice.reading import lattice_of
from verifier.limits.findings import Order, TruncationError
from verifier.model.case import Case, written_name
from verifier.model.findings import Note
from verifier.model.results import REFUTED, UNDECIDED, Result, adding, finding, note_of
from verifier.parsing.decimals import DECIMAL, rounded_from
from verifier.parsing.declarations import scope_of, table
from verifier.parsing.entries import Entry, Origin, Place
from verifier.parsing.objects import split_scheme
from verifier.parsing.ranges import read_sides
from verifier.parsing.solutions import read_order

if TYPE_CHECKING:
    from verifier.decide.session import Session
    from verifier.limits.verdicts import LimitVerdicts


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
    from verifier.decide.session import Session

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
    mended = replace(case, written={**case.written, **tables})
    try:
        scope = scope_of(mended)
        entries = {k: Entry(text, Place(Origin(case.name))) for k, text in tables["scheme"].items()}
        written = {label: read_sides(entry, scope) for label, entry in entries.items()}
        inner, ends = split_scheme(entries, written, scope)
        mended = replace(mended, equations={**case.equations, **inner}, ends=ends)
        holds = decide(Session(mended, session.settings)).holds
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


@dataclass(frozen=True)
class ClaimedOrders:
    by_index: Mapping[str, Order]
    by_end: Mapping[str, Order]


def end_names(case: Case) -> list[str]:
    """Those of the end equations on the solution, as the file has them."""
    labels = (k for k, end in case.ends.items() if case.space.has_dependent(end.equation.residual))
    return list(dict.fromkeys(map(written_name, labels)))


def ends_with_condition(case: Case) -> list[str]:
    return list(dict.fromkeys(map(written_name, case.end_conditions)))


def _read(source: Source) -> ClaimedOrders:
    case, entries = source.case, table(source.tables, "limit", ["order", "ends"])
    orders = table(entries, "order", case.space.indices)
    if "ends" in entries and not case.ends:
        raise entries["ends"].error("[scheme] has no end equation, such as u[n,0] = 0")
    ends = table(entries, "ends", end_names(case))
    for name in (name for name in ends if name not in ends_with_condition(case)):
        raise ends[name].error(f'this needs the condition at that end: add {name} = "..." to [pde]')
    for name in (name for name in map(written_name, case.ends) if name in case.lattices):
        cause = f"an end equation has this name too, so limit/{name} would be two claims"
        raise table(source.tables, "lattices")[name].error(f"{cause}; rename one")
    found = ClaimedOrders(*({k: read_order(e) for k, e in own.items()} for own in (orders, ends)))
    if orders:
        source.require("limit", "pde", case.pde)
    return found


ORDERS = Table("limit", _read)


def limit_and_order(session: Session, name: str = "") -> LimitVerdicts:
    """Of the end or the lattice of this name, or the most general. The two share the series."""
    from verifier.limits.end_verdicts import EndQuestion, decide_end
    from verifier.limits.verdicts import LimitQuestion, decide_limit

    case, claimed = session.case, ORDERS.of(session.case)
    if name and name not in case.lattices:
        return session.once(decide_end, EndQuestion(name, claimed.by_end.get(name)))
    orders = case.lattices[name].orders if name else tuple(claimed.by_index.items())
    return session.once(decide_limit, LimitQuestion(name or None, orders))


def _check_order(session: Session, name: str) -> Result:
    return with_remedy(session, lambda own: _order(limit_and_order(own, name)))


def _order(verdicts: LimitVerdicts) -> Result:
    limit, order = verdicts
    if order is not None and limit.holds:
        return order
    cause = f": {limit.reason}" if limit.verdict == UNDECIDED else ""
    return replace(limit, reason=f"the limit itself is {limit.verdict}{cause}")


ORDER = ClaimKind(
    prefix="order",
    names=lambda case: [None] if case.equations and ORDERS.of(case).by_index else [],
    check=_check_order,
    can_be_sampled=False,
    advice="`verifier limit {case}` prints the leading error terms",
    table=ORDERS,
)


def _check(session: Session, name: str) -> Result:
    """Decide the limit. Without a [pde], the claim is that the scheme has some limit."""
    return with_remedy(session, lambda own: limit_and_order(own, name).limit)


LIMIT = ClaimKind(
    prefix="limit",
    names=lambda case: [None] if case.equations and case.pde else [],
    check=_check,
    can_be_sampled=False,
    advice="`verifier limit {case}` prints what the scheme does tend to",
)
LIMIT_ON_LATTICE = replace(LIMIT, names=lambda case: case.lattices if case.equations else ())
ORDER_ON_LATTICE = replace(
    ORDER,
    names=lambda case: [k for k, own in case.lattices.items() if case.equations and own.orders],
    table=None,
)
LIMIT_AT_END = replace(LIMIT, names=ends_with_condition)
ORDER_AT_END = replace(ORDER, names=lambda case: ORDERS.of(case).by_end, table=None)
