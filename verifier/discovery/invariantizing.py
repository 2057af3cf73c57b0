"""The candidates for an invariant scheme one by one, and an offer to close its lattice."""

from dataclasses import replace
from itertools import islice

from verifier.claims.generator import GENERATOR
from verifier.deciding.session import Session
from verifier.discovery.drafts import Drafter
from verifier.discovery.findings import Construction
from verifier.discovery.judging import read_back
from verifier.discovery.restating import Restated
from verifier.discovery.writing import Writer
from verifier.model.results import PROVED


def _restated(session: Session, _: None) -> Restated:
    return Restated(session.case)


def _drafter(session: Session, key: tuple[tuple[str, ...], bool]) -> Drafter:
    names, closing = key
    whole = session.once(_restated, None).case
    case = replace(whole, generators={k: whole.generators[k] for k in names})
    if closing and not session.once(_drafter, (names, False)).free:
        return session.once(_drafter, (names, False))
    return Drafter(case, closing)


def candidate(
    session: Session, names: tuple[str, ...], closing: bool, number: int
) -> Construction | str:
    """One candidate that is to keep these generators. After the last, what stood in the way."""
    drafter = session.once(_drafter, (names, closing))
    draft = next(islice(drafter.drafts(), number, None), None)
    if draft is None:
        return drafter.obstacle
    found = Writer(drafter, draft).construction()
    return replace(found, tables=session.once(_restated, None).back(found.tables))


def with_offer(session: Session, names: tuple[str, ...], found: Construction) -> Construction:
    """Where the nodes are free, with proved invariant equations that would place them."""
    free = session.once(_drafter, (names, False))
    if not free.free or found.replaced:
        return found
    note = "The nodes may move freely from layer to layer; `verifier run --velocity` says how."
    drafter = session.once(_drafter, (names, True))
    draft = next((draft for draft, _ in drafter.unfinished()), None)
    if draft is None:
        return replace(found, notes=[*found.notes, note])
    writer = Writer(drafter, draft)
    motion = writer.lattice_equations()
    tables = session.once(_restated, None).back(writer.lattice_tables())
    proof = read_back(session, replace(found, tables=tables))
    if not all(GENERATOR.decide(proof, name).verdict == PROVED for name in names):
        return replace(found, notes=[*found.notes, note])
    spacing = [k for k in free.standard.within_layers() if k in free.kept.equations]
    command = "`verifier invariantize --close`"
    offers = (f'This invariant equation would place them: {k} = "{e}"' for k, e in motion.items())
    cure = f"Add it to [scheme], or let {command} build a scheme around it."
    if spacing:
        cure = f"Such nodes break {' and '.join(spacing)}, so {command} changes the scheme to suit."
    return replace(found, notes=[*found.notes, note, *offers, cure], closing=list(motion.values()))
