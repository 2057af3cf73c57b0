"""Maps that mix variables of different places, as a Lorentz boost does on Yee's scheme."""

from collections.abc import Mapping
from dataclasses import replace

from verifier.deciding.session import Session
from verifier.expressions.sites import is_local
from verifier.expressions.tree import Expr
from verifier.lattice.reading import lattice_of


def lattice_alone(session: Session, formulas: Mapping[str, Expr]) -> Session | None:
    """The lattice equations, if the map acts on these but not on the values. It may break them.

    This is tried only where they are those of a [grid] and no more.
    """
    case, space = session.case, session.case.space
    moving = (formulas[x] for x in space.independent if x in formulas)
    if is_local(space, formulas) or not case.grid or any(map(space.has_dependent, moving)):
        return None
    ties = lattice_of(case).geometric
    if len(ties) > len(case.grid_equations) or not ties:
        return None
    assumed = tuple(c for c in case.assumptions if not space.has_dependent(c.expr))
    lattice = replace(
        case, space=replace(space, sites=()), equations=case.grid_equations, assumptions=assumed
    )
    return Session(lattice, session.settings)
