"""The rows at an end of the lattice, which no window of the whole stencil reaches."""

from collections.abc import Callable
from functools import partial

from verifier.decide.session import Session
from verifier.lattice.extent import Edges, edge_text, with_edge_rows
from verifier.model.results import UNDECIDED, Result, attempt, weakest


def holding_at_the_edges(
    session: Session, edges: Edges, inside: Result, check: Callable[[Session], Result]
) -> Result:
    """`inside` holds. A failure further out refutes nothing, as that row may not exist."""
    if not edges.bounds:
        return inside
    lattice = edges.lattice
    # With several equations, one that does not exist at the edge could serve as a premise there.
    if len(lattice.equations) == len(lattice.defined) + 1:
        longer = with_edge_rows(lattice)
        if longer and (result := attempt(partial(check, Session(longer, session.settings)))).holds:
            return weakest([inside, result])
    return Result(verdict=UNDECIDED, reason=f"it holds inside, but {edge_text(edges.bounds[0])}")


def failing_despite_the_edges(edges: Edges, inside: Result) -> Result:
    """`inside` is refuted, by values that the row at an edge may rule out."""
    if (bound := edges.restricting()) is None:
        return inside
    return Result(verdict=UNDECIDED, reason=f"it fails on some values, but {edge_text(bound)}")
