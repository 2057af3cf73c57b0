"""The rows at an end of the lattice, which no window of the whole stencil reaches."""

from collections.abc import Callable
from functools import partial

from verifier.decide.session import Session
from verifier.lattice.extent import edge_text, edge_with_rows, with_edge_rows
from verifier.lattice.reading import lattice_of
from verifier.model.results import UNDECIDED, Result, attempt, weakest


def at_the_edges(session: Session, inside: Result, check: Callable[[Session], Result]) -> Result:
    """`inside` holds. A failure further out refutes nothing, as that row may not exist."""
    lattice = lattice_of(session.case)
    bound = edge_with_rows(lattice)
    if bound is None:
        return inside
    # With several equations, one that does not exist at the edge could serve as a premise there.
    longer = with_edge_rows(lattice) if len(lattice.equations) == len(lattice.defined) + 1 else None
    if longer and (result := attempt(partial(check, Session(longer, session.settings)))).holds:
        return weakest([inside, result])
    return Result(verdict=UNDECIDED, reason=f"it holds inside, but {edge_text(bound)}")
