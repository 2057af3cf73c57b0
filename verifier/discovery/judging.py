"""Whether a candidate is invariant, and as accurate as the scheme that it was made from."""

from collections.abc import Mapping
from dataclasses import replace

from verifier.claims.flow import FLOW
from verifier.claims.generator import GENERATOR
from verifier.claims.limit import LIMIT
from verifier.claims.order import ORDER
from verifier.claims.registry import check_claim
from verifier.continuum.findings import Order, TruncationError
from verifier.continuum.orders import as_number
from verifier.deciding.session import Session
from verifier.discovery.briefs import Judgement
from verifier.discovery.findings import Construction
from verifier.errors import InputError, Undecided
from verifier.loading.cases import build_case
from verifier.model.results import PROVED, REFUTED, Result, finding
from verifier.reading.files import Document
from verifier.reading.places import Origin

_LONGEST_REASON = 120


def judged(session: Session, found: Construction, order: Mapping[str, Order] | None) -> Judgement:
    """The file is read back and checked, as its user would. It claims the order that it has."""
    proof = read_back(session, _claiming(found, order))
    warnings, notes = list[str](), list[str]()
    if proof.case.pde:
        limit = LIMIT.decide(proof)
        if limit.verdict != PROVED:
            return Judgement(None, _failure("limit", limit))
        error = finding(limit, TruncationError)
        own = error.order if error else None
        if own != order:
            proof = read_back(session, _claiming(found, own))
        if not ORDER.ids(proof.case) or ORDER.decide(proof).verdict == PROVED:
            found = _claiming(found, own)
        warnings += _order_warnings(order, own)
        notes += [f"Its order is {_in_words(own)}."] if own and not warnings else []
    for claim in GENERATOR.ids(proof.case):
        result = check_claim(proof, claim)
        if not result.holds:
            return Judgement(None, _failure(claim, result))
        if result.verdict != PROVED:
            warnings.append(f"In this scheme {claim} holds at sample points, but is not proved.")
    found = replace(found, notes=[*notes, *found.notes], warnings=warnings)
    return Judgement(found, " ".join(warnings))


def failing_flow(session: Session, found: Construction) -> tuple[bool, str]:
    """Whether a flow is refuted though its generator holds, and the first that does not hold."""
    proof = read_back(session, found)
    results = ((claim, check_claim(proof, claim)) for claim in FLOW.ids(proof.case))
    failures = ((r.verdict == REFUTED, _failure(claim, r)) for claim, r in results if not r.holds)
    return next(failures, (False, ""))


def read_back(session: Session, found: Construction) -> Session:
    try:
        case = build_case(Document(found.tables, Origin("the invariant scheme")))
    except InputError as error:
        raise Undecided(f"it cannot be written as a case file: {shortened(str(error))}") from None
    return Session(case, session.settings)


def _claiming(found: Construction, order: Mapping[str, Order] | None) -> Construction:
    if not order or not all(isinstance(k, int) for k in order.values()):
        return found
    return replace(found, tables={**found.tables, "limit": {"order": dict(order)}})


def _failure(claim: str, result: Result) -> str:
    return f"{claim} is {result.verdict}" + (
        f" ({shortened(result.reason)})" if result.reason else ""
    )


def _in_words(order: Mapping[str, Order]) -> str:
    return ", ".join(f"{k} in {index}" for index, k in order.items())


def _order_warnings(old: Mapping[str, Order] | None, new: Mapping[str, Order] | None) -> list[str]:
    if old is None:
        return []
    if new is None:
        return [f"Its order is unknown. That of the standard scheme is {_in_words(old)}."]
    if all(as_number(new[index]) >= as_number(k) for index, k in old.items()):
        return []
    return [f"Its order is only {_in_words(new)}. That of the standard scheme is {_in_words(old)}."]


def shortened(reason: str) -> str:
    return reason if len(reason) <= _LONGEST_REASON else f"{reason[:_LONGEST_REASON]} ..."
