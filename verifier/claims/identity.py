"""identity/N: a formula holds wherever the assumptions do, on the [grid] if there is one."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr
from verifier.model.premises import Premises
from verifier.model.results import Result
from verifier.reading.declarations import table
from verifier.reading.objects import read_parts, require_small_window

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def _read(source: Source) -> dict[str, dict[str, Expr]]:
    scope = replace(source.scope, any_values=True)
    identities = read_parts(table(source.tables, "identities"), scope)
    used = [part for parts in identities.values() for part in parts.values()]
    require_small_window(source.tables, "identities", used, scope)
    return identities


IDENTITIES = Table("identities", _read, needs_scheme=False)


def _check(session: Session, name: str) -> Result:
    case = session.case
    parts, grid = IDENTITIES.of(case)[name], [e.residual for e in case.grid_equations.values()]
    premises = Premises.laid(case, grid, session.window_around([*parts.values(), *grid]))
    question = session.ask(premises.plus((), domain(parts.values())))
    return question.all({label: [part] for label, part in parts.items()})


IDENTITY = ClaimKind(prefix="identity", names=IDENTITIES.of, check=_check, table=IDENTITIES)
