"""identity/N: a formula holds wherever the assumptions do."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr
from verifier.model.premises import Premises
from verifier.model.results import Result
from verifier.reading.declarations import table
from verifier.reading.objects import read_residuals, require_small_window

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def _read(source: Source) -> dict[str, Expr]:
    identities = read_residuals(table(source.tables, "identities"), source.scope)
    require_small_window(source.tables, "identities", identities.values(), source.scope)
    return identities


IDENTITIES = Table("identities", _read, needs_scheme=False)


def _check(session: Session, name: str) -> Result:
    identity = IDENTITIES.of(session.case)[name]
    premises = Premises.laid(session.case, (), session.window_around([identity]))
    return session.ask(premises.plus((), domain([identity]))).one(name, [identity])


IDENTITY = ClaimKind(prefix="identity", names=IDENTITIES.of, check=_check, table=IDENTITIES)
