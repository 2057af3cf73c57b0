"""manifold/M: an equation on its own is invariant under every generator."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.expressions.tree import Expr
from verifier.model.results import Result
from verifier.reading.declarations import table
from verifier.reading.objects import read_residuals, require_small_window

if TYPE_CHECKING:
    from verifier.deciding.session import Session


def _read(source: Source) -> dict[str, Expr]:
    manifolds = read_residuals(table(source.tables, "manifolds"), source.scope)
    if manifolds:
        source.require("manifolds", "generators", source.case.generators)
    require_small_window(source.tables, "manifolds", manifolds.values(), source.scope)
    return manifolds


MANIFOLDS = Table("manifolds", _read, needs_scheme=False)


def _check(session: Session, name: str) -> Result:
    from verifier.groups.criterion import annihilated, manifold

    equation = MANIFOLDS.of(session.case)[name]
    window = session.window_around([equation])
    return annihilated(session, manifold(session.case, [equation], window), name, equation, window)


MANIFOLD = ClaimKind(prefix="manifold", names=MANIFOLDS.of, check=_check, table=MANIFOLDS)
