"""order: the truncation error has the orders that are stated."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.claims.remedies import with_remedy
from verifier.continuum.findings import EXACT, Order
from verifier.model.results import UNDECIDED, Result
from verifier.reading.declarations import table

if TYPE_CHECKING:
    from verifier.continuum.verdicts import LimitVerdicts
    from verifier.deciding.session import Session


def _read(source: Source) -> dict[str, Order]:
    indices = source.scope.space.indices
    orders = table(table(source.tables, "limit", ["order"]), "order", indices)
    for entry in orders.values():
        if entry.value != EXACT and (type(entry.value) is not int or entry.value < 1):
            raise entry.error('an order is a positive whole number or "exact"')
    if orders:
        source.require("limit", "pde", source.case.pde)
    return {name: entry.value for name, entry in orders.items()}


ORDERS = Table("limit", _read)


def limit_and_order(session: Session) -> LimitVerdicts:
    """On the most general lattice. The two claims share the series."""
    from verifier.continuum.verdicts import LimitQuestion, decide_limit

    return session.once(decide_limit, LimitQuestion(None, tuple(ORDERS.of(session.case).items())))


def _check(session: Session, name: str) -> Result:
    return with_remedy(session, _decide)


def _decide(session: Session) -> Result:
    limit, order = limit_and_order(session)
    if order is not None and limit.holds:
        return order
    cause = f": {limit.reason}" if limit.verdict == UNDECIDED else ""
    return replace(limit, reason=f"the limit itself is {limit.verdict}{cause}")


ORDER = ClaimKind(
    prefix="order",
    names=lambda case: [None] if case.equations and ORDERS.of(case) else [],
    check=_check,
    advice="`verifier limit {case}` prints the leading error terms",
    table=ORDERS,
)
