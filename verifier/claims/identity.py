"""identity/N: a formula holds wherever the assumptions do, on the [grid] if there is one."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.claims.circularity import heeding_new_layer, on_older_layers
from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result
from verifier.parsing.declarations import table
from verifier.parsing.objects import read_parts, require_small_window

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _read(source: Source) -> dict[str, dict[str, Expr]]:
    scope = replace(source.scope, any_values=True)
    identities = read_parts(table(source.tables, "identities"), scope, of_numbers=True)
    used = [part for parts in identities.values() for part in parts.values()]
    require_small_window(source.tables, "identities", used, scope)
    return identities


IDENTITIES = Table("identities", _read, needs_scheme=False)


def _check(session: Session, name: str) -> Result:
    case, parts = session.case, IDENTITIES.of(session.case)[name]
    premises = Premises.laid(case, case.grid_residuals, session.window_around(parts.values()))
    question = session.ask(premises.plus((), domain(parts.values())))
    result = question.all({label: [part] for label, part in parts.items()})
    if result.verdict != REFUTED or not case.equations:
        return heeding_new_layer(case, result, parts.values())
    window = session.window_around([*parts.values(), *case.residuals.values()])
    scheme = Premises.laid(case, case.residuals.values(), window)

    def holds_on(known: Premises) -> bool:
        question = session.ask(known.plus((), domain(parts.values())))
        return all(map(question.confirms, parts.values()))

    if not holds_on(scheme):
        return result
    reason = "it is no identity, but it does hold on the scheme; a balance belongs in [conserved]"
    if (older := on_older_layers(case, scheme)) and not holds_on(older):
        reason = (
            "it is no identity. On the scheme it holds only as `assume` binds the new layer too, "
            "which is circular: that says nothing of what the step does"
        )
    return replace(result, reason=reason)


IDENTITY = ClaimKind(
    prefix="identity", names=IDENTITIES.of, check=_check, can_be_sampled=True, table=IDENTITIES
)
