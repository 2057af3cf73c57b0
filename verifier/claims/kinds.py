"""What a module has to say to add a kind of claim."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Generic, TypeVar, cast

from verifier.expressions.conditions import Condition
from verifier.expressions.tree import Expr
from verifier.lattice.reading import USE_RANGE, lattice_of
from verifier.model.case import Case
from verifier.model.findings import Note
from verifier.model.ids import ClaimId
from verifier.model.results import UNDECIDED, Result, adding, attempt, note_of
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.scope import Scope

if TYPE_CHECKING:
    from verifier.decide.session import Session

Stated = TypeVar("Stated", covariant=True)


@dataclass(frozen=True)
class Source:
    """A case file while it is read. `case` has all but the tables of the claims."""

    tables: Tables
    scope: Scope
    case: Case
    open: Callable[[Entry], Case]
    """Reads the scheme of the other case file that an entry names."""

    def require(self, key: str, needed: str, present: object) -> None:
        """Refuse a claim that lacks what it is about, rather than leave it out in silence."""
        if not present:
            raise self.tables[key].error(f"this needs a [{needed}] table")


@dataclass(frozen=True)
class Table(Generic[Stated]):
    """A table of a case file that belongs to one kind of claim."""

    key: str
    read: Callable[[Source], Stated]
    """It is called for every file, also for one without the table."""
    needs_scheme: bool = True
    has_sections: bool = False
    """Whether each entry is written as a table of its own."""
    is_inherited: bool = True
    """Whether a file that includes another makes these claims too."""

    def of(self, case: Case) -> Stated:
        return cast(Stated, case.stated[self.key])  # The loader stores there what `read` gave.


@dataclass(frozen=True)
class Rows:
    """What a claim adds to the scheme's own assumptions and equations."""

    conditions: Sequence[Condition] = ()
    equations: Sequence[Expr] = ()
    gives_values: bool = False
    """Whether it names the solution, so that no row at an end can rule its witness out."""


def rows_of_the_scheme(case: Case, name: str) -> Rows:
    return Rows()


@dataclass(frozen=True, eq=False)
class ClaimKind:
    prefix: str
    names: Callable[[Case], Iterable[str | None]]
    """Of the claims of this kind that a case makes. None for one whose id is the prefix alone."""
    check: Callable[[Session, str], Result]
    can_be_sampled: bool
    """Whether points alone can decide it if algebra runs out of time. A limit needs its series."""
    advice: str = ""
    """What to try after a refutation. {case} stands for the file."""
    table: Table[object] | None = None
    follows: ClaimKind | None = None
    """The claim of the same name in that kind decides what is expected of this one."""
    rows: Callable[[Case, str], Rows | None] | None = None
    """For a claim about the equations at every point, and so about those at an end too."""

    def id(self, name: str | None = None) -> ClaimId:
        return ClaimId.of(self.prefix, name)

    def ids(self, case: Case) -> list[ClaimId]:
        return [self.id(name) for name in self.names(case)]

    def decide(self, session: Session, name: str = "") -> Result:
        """Decide a claim, once for each session, so that claims can build on one another."""
        return session.once(self._advised, name)

    def _checked(self, session: Session, name: str) -> Result:
        result = attempt(partial(self.check, session, name))
        rows = self.rows(session.case, name) if self.rows else None
        if rows is None or result.verdict == UNDECIDED:
            return result
        from verifier.claims.edge_rows import failing_despite_the_edges, holding_at_the_edges
        from verifier.lattice.extent import Edges

        edges = Edges(lattice_of(session.case), rows.conditions, rows.equations)
        if result.holds:
            return holding_at_the_edges(session, edges, result, lambda own: self.check(own, name))
        return result if rows.gives_values else failing_despite_the_edges(edges, result)

    def _advised(self, session: Session, name: str) -> Result:
        """With a note if the ends of the lattice may not be those that were meant."""
        result, case = self._checked(session, name), session.case
        if self.rows is None:
            return result
        from verifier.lattice.border import notes_on_ends

        advice = [
            USE_RANGE if lattice_of(case).extent else "",
            *(notes_on_ends(case) if case.ends else ()),
        ]
        notes = [note for note in (note_of(result), *advice) if note]
        return adding(result, Note("\n".join(notes))) if notes else result
