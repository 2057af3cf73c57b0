"""Where an invariant scheme has no value, though the standard one has."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from verifier.deciding.session import Session
from verifier.deciding.variety import Variety
from verifier.discovery.findings import Construction
from verifier.discovery.judging import read_back
from verifier.discovery.lattices import NodeEquations
from verifier.discovery.shortening import step_names, written_out
from verifier.errors import Contradiction, NoValue
from verifier.exact.field import Field
from verifier.exact.linear import eliminate_linear
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, Condition, domain
from verifier.expressions.printing import is_negated
from verifier.expressions.substituting import abbreviated, in_case_language, replacing, shift
from verifier.expressions.tree import ZERO, Expr, Parameter, Shift, Step, symbols_of
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.window import Window, stencil
from verifier.numeric.sampling import SEARCH_BITS

_MOST_SHOWN, _LONGEST, _SAMPLES = 3, 60, 24


def with_new_needs(session: Session, found: Construction) -> Construction:
    """With a note on what its formulas ask for, even where the lattice is the standard one."""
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
    """Each is assumed in its turn. A divisor is named factor by factor."""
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
    """As 1 + dt*u > 0 does, by continuity."""
    for step in symbols_of(Step, [condition.expr]) if condition.relation != NOT_NEGATIVE else ():
        with suppress(NoValue):
            if field.implies(condition.map(replacing({step: ZERO}))):
                return True
    return False


def _at_base(case: Case, expr: Expr) -> Expr:
    """Shifts of one condition then read alike."""
    plain = written_out(expr)
    points = stencil([in_case_language(expr)])
    back = Shift(tuple(-k for k in min(points, default=case.space.origin)))
    return shift(plain, back, case.space.indices)
