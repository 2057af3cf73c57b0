"""consequence/N: an equation holds wherever the scheme does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.claims.circularity import heeding_assumption
from verifier.claims.kinds import ClaimKind, Rows, Source, Table
from verifier.expressions.conditions import Condition, domain
from verifier.expressions.sites import value_name
from verifier.expressions.substitution import placing
from verifier.expressions.tree import ZERO, Expr
from verifier.lattice.reading import lattice_of
from verifier.model.case import Equation
from verifier.model.findings import WholeStep
from verifier.model.results import PROVED, Result, adding
from verifier.parsing.declarations import table
from verifier.parsing.objects import read_parts, require_small_window

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _read(source: Source) -> dict[str, dict[str, Expr]]:
    found = read_parts(table(source.tables, "consequences"), source.scope)
    used = [part for parts in found.values() for part in parts.values()]
    require_small_window(source.tables, "consequences", used, source.scope)
    return found


CONSEQUENCES = Table("consequences", _read)


def _check(session: Session, name: str) -> Result:
    from verifier.decide.end_rows import RowClaim, row_holds, with_ends

    case, goals = session.case, CONSEQUENCES.of(session.case)[name]
    equations = {label: Equation(goal, ZERO) for label, goal in goals.items()}
    asked = replace(case, equations=equations, ends={})
    return with_ends(session, follows_from_scheme(session, goals), RowClaim(row_holds, case, asked))


def follows_from_scheme(
    session: Session, goals: Mapping[str, Expr], real: Sequence[Condition] = ()
) -> Result:
    """Whether the goals vanish on the scheme, in its interior, where `real` holds.

    The equation of a defined value may lie beyond the window, so those are written out.
    """
    from verifier.lattice.whole_step import whole_step

    case, defined = session.case, lattice_of(session.case).defined
    values = whole_step(case, defined).values
    if not values:
        return _follows(session, goals, real)
    if (result := _follows(session.for_proofs(), goals, real)).verdict == PROVED:
        return result
    put = placing(values)
    step, plain = session.written_out(defined), {k: put(goal) for k, goal in goals.items()}
    result = _follows(step, plain, [condition.map(put) for condition in real])
    return adding(result, WholeStep([value_name(case.space, u) for u in values]))


def _follows(session: Session, goals: Mapping[str, Expr], real: Sequence[Condition]) -> Result:
    """In a system, a value may follow from others by way of points that no goal has."""
    from verifier.conservation.explicit_schemes import explicit, levels

    lattice, reach = lattice_of(session.case), list(goals.values())
    if len(lattice.equations) > 1 and (evolution := explicit(lattice)):
        reach += (z for e in goals.values() for z in evolution.needed_for(e, levels(lattice, e)[0]))
    premises = session.scheme.covering(reach).plus((), [*real, *domain(goals.values())])
    result = session.ask(premises).all({label: premises.rows(e) for label, e in goals.items()})
    return session.unless_vacuous(heeding_assumption(session, premises, result, goals.values()))


CONSEQUENCE = ClaimKind(
    prefix="consequence",
    names=lambda case: CONSEQUENCES.of(case) if case.equations else (),
    check=_check,
    can_be_sampled=True,
    rows=lambda case, name: Rows(equations=list(CONSEQUENCES.of(case)[name].values())),
    table=CONSEQUENCES,
)
