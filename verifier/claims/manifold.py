"""manifold/M: an equation on its own is invariant under every generator."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.expressions.tree import Expr
from verifier.model.results import Result, weakest
from verifier.parsing.declarations import table
from verifier.parsing.objects import read_parts, require_small_window

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _read(source: Source) -> dict[str, dict[str, Expr]]:
    manifolds = read_parts(table(source.tables, "manifolds"), source.scope)
    if manifolds:
        source.require("manifolds", "generators", source.case.generators)
    used = [part for parts in manifolds.values() for part in parts.values()]
    require_small_window(source.tables, "manifolds", used, source.scope)
    return manifolds


MANIFOLDS = Table("manifolds", _read, needs_scheme=False)


def _check(session: Session, name: str) -> Result:
    from verifier.symmetry.criterion import annihilated, manifold

    parts = MANIFOLDS.of(session.case)[name]
    window = session.window_around(parts.values())
    premises = manifold(session.case, [*parts.values(), *session.case.grid_residuals], window)
    return weakest(annihilated(session, premises, k, part, window) for k, part in parts.items())


MANIFOLD = ClaimKind(
    prefix="manifold", names=MANIFOLDS.of, check=_check, can_be_sampled=True, table=MANIFOLDS
)
