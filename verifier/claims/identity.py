"""identity/N: a formula holds wherever the assumptions do, on the [grid] if there is one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result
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
    result = question.all({label: [part] for label, part in parts.items()})
    if result.verdict == REFUTED and _holds_on_scheme(session, parts):
        reason = (
            "it is no identity, but it does hold on the scheme; a balance belongs in [conserved]"
        )
        return replace(result, reason=reason)
    return result


def _holds_on_scheme(session: Session, parts: Mapping[str, Expr]) -> bool:
    case = session.case
    if not case.equations:
        return False
    window = session.window_around([*parts.values(), *case.residuals.values()])
    premises = Premises.laid(case, case.residuals.values(), window)
    question = session.ask(premises.plus((), domain(parts.values())))
    return all(map(question.confirms, parts.values()))


IDENTITY = ClaimKind(prefix="identity", names=IDENTITIES.of, check=_check, table=IDENTITIES)
