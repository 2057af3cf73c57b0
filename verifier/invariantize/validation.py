"""Whether a candidate is invariant, as accurate as the standard scheme, and defined where it is."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from verifier.claims.flow import FLOW
from verifier.claims.generator import GENERATOR
from verifier.claims.limit import LIMIT, ORDER
from verifier.claims.registry import check_claim
from verifier.decide.session import Session
from verifier.decide.variety import Variety
from verifier.discovery.findings import Construction
from verifier.discovery.node_equations import NodeEquations
from verifier.discovery.short_formulas import in_coordinates, step_names
from verifier.errors import Contradiction, InputError, NoValue, Undecided
from verifier.exact.field import Field
from verifier.exact.linear_stage import eliminate_linear
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, Condition, domain
from verifier.expressions.printing import is_negated
from verifier.expressions.substitution import abbreviated, in_case_language, replacing, shift
from verifier.expressions.tree import ZERO, Expr, Parameter, Shift, Step, symbols_of
from verifier.invariantize.findings import Validation
from verifier.limits.error_terms import as_number
from verifier.limits.findings import Order, TruncationError
from verifier.loading.cases import build_case
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.results import PROVED, REFUTED, Result, finding
from verifier.model.window import Window, stencil
from verifier.numeric.sampling import SEARCH_BITS
from verifier.parsing.entries import Origin
from verifier.parsing.files import Document

_LONGEST_REASON = 120


def validated(
    session: Session, found: Construction, order: Mapping[str, Order] | None
) -> Validation:
    """The file is read back and checked, as its user would. It claims the order that it has."""
    proof = read_back(session, _claiming(found, order))
    warnings, notes = list[str](), list[str]()
    if proof.case.pde:
        limit = LIMIT.decide(proof)
        if limit.verdict != PROVED:
            return Validation(None, _failure("limit", limit))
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
            return Validation(None, _failure(claim, result))
        if result.verdict != PROVED:
            warnings.append(f"In this scheme {claim} holds at sample points, but is not proved.")
    found = replace(found, notes=[*notes, *found.notes], warnings=warnings)
    return Validation(found, " ".join(warnings))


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


_MOST_SHOWN, _LONGEST, _SAMPLES = 3, 60, 24


def with_new_needs(session: Session, found: Construction) -> Construction:
    """Add a note on what the new formulas need, even where the lattice is the standard one."""
    old, new = session.case, read_back(session, found).case
    window = Window.around(
        stencil([*old.residuals.values(), *new.residuals.values()]), old.space.indices
    )
    standard = Premises.laid(old, NodeEquations.of(old).residuals, window)
    stage, real = eliminate_linear(standard), domain(window.lay(old.residuals.values()))
    field = Field(stage.conditions, stage.bindings)
    field.assume(real)
    before = field.copy()
    try:
        needs = list(_unmet(field, domain(new.residuals.values())))
    except (Contradiction, NoValue):
        return replace(found, notes=[*found.notes, "It has no value on the standard lattice."])
    lattices = session.variety(standard.plus((), real))
    needs = [c for c in needs if old.space.has_dependent(c.expr) or _may_fail(lattices, c)]
    if not needs:
        return found
    names = step_names(old, window)
    mild = [need for need in needs if _holds_for_small_steps(before, need)]
    texts = {
        f"{abbreviated(_at_base(old, expr), names)} {relation} 0": None
        for expr, relation in needs
        if (expr, relation) not in mild
    }
    shown = [own for own in sorted(texts, key=len) if len(own) <= _LONGEST][:_MOST_SHOWN]
    if len(shown) < len(texts):
        shown.append(f"{'further' if shown else 'some'} divisors and roots to have values")
    shown += ["small enough steps"] if mild else []
    note = (
        f"Unlike the standard scheme, it needs {' and '.join(shown)}, even on the standard "
        "lattice. It may be inaccurate where that nearly fails."
    )
    return replace(found, notes=[*found.notes, note])


def _unmet(field: Field, conditions: list[Condition]) -> Iterator[Condition]:
    """The conditions that do not follow from those before. A divisor is named factor by factor."""
    for condition in conditions:
        if field.implies(condition):
            continue
        parts = [field.essence(condition)]
        if condition.relation is NONZERO:
            factors = field.ring.factor_quotient(field.value(condition.expr))[1]
            own = (field.write.polynomial(factor) for factor, _ in factors)
            parts = [Condition(-e if is_negated(e) else e, NONZERO) for e in own]
        yield from field.assume_new(parts)
        field.assume([condition])


def _may_fail(variety: Variety, condition: Condition) -> bool:
    """Algebra does not know the sign of exp(2*dt) - 1. Samples do, and this is only for a note."""
    expr, signs = in_case_language(condition.expr), set()
    if symbols_of(Parameter, [expr]):
        return True
    for branch, _ in variety.samples.points:
        for point in islice(variety.search(branch, "needs"), _SAMPLES):
            with suppress(NoValue):
                signs.add(point.at(SEARCH_BITS)(expr) > 0)
    return signs != {True} and (signs != {False} or condition.relation is not NONZERO)


def _holds_for_small_steps(field: Field, condition: Condition) -> bool:
    """Whether a condition holds for small steps by continuity, as 1 + dt*u > 0 does."""
    for step in symbols_of(Step, [condition.expr]) if condition.relation != NOT_NEGATIVE else ():
        with suppress(NoValue):
            if field.implies(condition.map(replacing({step: ZERO}))):
                return True
    return False


def _at_base(case: Case, expr: Expr) -> Expr:
    """Shifts of one condition then read alike."""
    plain = in_coordinates(expr)
    points = stencil([in_case_language(expr)])
    back = Shift(tuple(-k for k in min(points, default=case.space.origin)))
    return shift(plain, back, case.space.indices)
