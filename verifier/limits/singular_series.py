"""Where a series fails because its pivot is 0, and what has to be looked at instead.

A pivot that vanishes only on a thin set of points is harmless, and those points are left out. One
that vanishes for some values of the parameters, or on one side of a kink, needs a series of its
own. It does so when all its coefficients do, as a polynomial in what varies from point to point.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from verifier import effort
from verifier.decide.session import Session
from verifier.errors import Contradiction, Kink, NoValue, Undecided
from verifier.exact.field import Field
from verifier.exact.quotients import Polynomial
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition, domain
from verifier.expressions.functions import ATAN, has_kink, is_call
from verifier.expressions.substitution import (
    ConcreteFunction,
    choosing_functions,
    in_case_language,
)
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Call,
    Expr,
    Power,
    add,
    arbitrary,
    as_integer,
    leaves_of,
    parameter,
    parts_of,
    walk,
)
from verifier.limits.continuum_limit import Continuum
from verifier.limits.differential_elimination import SolvedForm
from verifier.limits.smooth_solutions import Presence, Solutions
from verifier.limits.taylor_expansion import Truncation
from verifier.model.case import Case
from verifier.model.premises import Premises

_TERMS_PAST_A_PIVOT = 4


@dataclass(frozen=True)
class SpecialValues:
    values: dict[Expr, Expr]
    """Of parameters, or of an arbitrary function at its arguments."""
    unsolved: list[Expr]
    """Equations between the other parameters."""

    @property
    def equations(self) -> list[Expr]:
        return [*(z - value for z, value in self.values.items()), *self.unsolved]

    @property
    def written(self) -> list[str]:
        solved = [f"{z} = {in_case_language(value)}" for z, value in self.values.items()]
        return [*solved, *map(_condition_text, self.unsolved)]

    def __str__(self) -> str:
        return " and ".join(self.written)


@dataclass
class Exclusions:
    """What the series of one regime leave out."""

    special: list[SpecialValues] = field(default_factory=list)
    generic: list[Condition] = field(default_factory=list)
    """These hold unless the parameters have the special values."""
    thin: list[Expr] = field(default_factory=list)
    """Pivots whose zeros are isolated points or curves."""

    @property
    def conditions(self) -> list[Condition]:
        return [*self.generic, *(Condition(pivot, NONZERO) for pivot in self.thin)]


def _condition_text(equation: Expr) -> str:
    """abs(a)/a - 1 = 0 reads better as a > 0."""
    for kink in (call for call in parts_of(Call, [equation]) if has_kink(call)):
        for side, relation in ((kink.arg, ">"), (-kink.arg, "<")):
            with suppress(Contradiction, NoValue):
                if Field([Condition(side, POSITIVE)]).is_zero(equation):
                    return f"{kink.arg} {relation} 0"
    return f"{equation} = 0"


def _is_root(expr: Expr) -> bool:
    return isinstance(expr, Power) and as_integer(expr.exponent) is None


def _is_piecewise(atom: Expr) -> bool:
    """Whether it may be two analytic functions, by a kink, a nested root or a branch of atan."""
    return any(
        has_kink(part)
        or (_is_root(part) and any(map(_is_root, walk(part.args[0]))))
        or (is_call(part, ATAN) and bool(domain(part.args)))
        for part in walk(atom)
    )


def coefficients(
    field: Field, polynomial: Polynomial, varies: Callable[[int], bool]
) -> list[Polynomial]:
    """The coefficients of the monomials in those generators of the ring that `varies` picks."""
    moving = list(filter(varies, field.ring.degrees(polynomial)))
    return list(field.ring.by_monomials(polynomial, moving).values())


def special_values(
    session: Session, equations: Sequence[Expr], known: Sequence[Condition]
) -> list[SpecialValues]:
    """All values of the parameters that solve the equations, as far as `known` allows them."""
    constants = session.case.constants
    allowed = [condition for condition in known if condition.expr.leaves <= constants]
    variety = session.variety(Premises.of(session.case).plus(equations, allowed))
    leaves = variety.root.leaves(True) if variety.root else ()
    branches = list(islice(leaves, effort.MOST_BRANCHES + 1))
    if len(branches) > effort.MOST_BRANCHES:
        raise Undecided("there are too many special values of the parameters to go through")
    found = {}
    for branch in branches:
        # A parameter with a bound is held as a step from that bound, and comes back as itself.
        plain = Field()
        values = {
            z: plain.simplified(in_case_language(branch.field.simplified(z)))
            for z in leaves_of([*equations, *(condition.expr for condition in allowed)])
        }
        special = SpecialValues(
            {z: value for z, value in values.items() if value is not z},
            [plain.simplified(in_case_language(e)) for e in branch.implicit],
        )
        found[str(special)] = special
    return list(found.values())


def vanishing_identically(field: Field, factor: Expr, constants: frozenset[Expr]) -> list[Expr]:
    """The equations in the constants that make it 0 everywhere, or none if that cannot be.

    Raises Kink and Undecided.
    """
    ring, top = field.ring, field.value(factor).top
    written = {
        slot: field.write.polynomial(ring.generator(slot).top)
        for slot in ring.degrees(top)
        if not ring.atoms[slot].is_kink
    }
    piecewise = list(filter(_is_piecewise, written.values()))
    # x^a may equal x^2, so nothing in x is independent of it. The same goes for atan(1/x).
    mixed = [own for own in written.values() if not own.leaves.isdisjoint(constants)]
    tied = set(leaves_of([*mixed, *piecewise]))

    def varies(slot: int) -> bool:
        leaves = written[slot].leaves if slot in written else frozenset()
        return bool(leaves) and tied.isdisjoint(leaves)

    parts = coefficients(field, top, varies)
    if any(map(field.signs.is_nonzero, parts)):
        return []
    atoms = [ring.atoms[slot] for part in parts for slot in ring.degrees(part)]
    if kink := next((atom for atom in atoms if atom.is_kink), None):
        raise Kink(field.write.expanded(kink.args[0]))
    if hidden := next(filter(has_kink, parts_of(Call, piecewise)), None):
        raise Kink(hidden.arg)
    equations = list(map(field.write.polynomial, parts))
    if not set(leaves_of(equations)) <= constants:
        where = "on an interval" if piecewise else "for special values of the parameters"
        raise _may_vanish(factor, where)
    return equations


class Pivots:
    def __init__(self, session: Session, limit: Continuum):
        self.session, self.limit, self.truncator = session, limit, limit.truncator
        case, self._moved = session.case, limit.at_limit
        self._constants = case.constants
        real = domain(equation.residual for equation in case.pde.values())
        self.known = [*(condition.map(self._moved) for condition in self.truncator.certain), *real]
        self.field = Field(self.known, self.truncator.field.bindings, case.function_rules.items())

    def exclusions(self) -> Exclusions:
        """Raises Kink and Undecided."""
        truncator, found = self.truncator, Exclusions()
        rows = [row.truncation for row in self.limit.rows.values() if row.truncation.regular]
        starts = [truncator.coefficient(row.leading) for row in rows]
        strict = {truncator.coefficient(own.leading): own for own in truncator.strict}
        pivots = [*truncator.all_pivots(), *strict]
        for factor in dict.fromkeys(f for p in [*pivots, *starts] for f in self._factors(p)):
            self._look_at(factor, found)
        poles = [f for c in domain(starts) for f in self._factors(c.expr)]
        for pivot in pivots:
            for factor in self._factors(pivot):
                if factor not in found.thin and not factor.leaves <= self._constants:
                    found.thin.append(factor)
                if pivot not in strict:
                    self._look_on_solutions(factor, found)
                elif factor not in poles:
                    self._require_outside_domain(factor, strict[pivot])
        return found

    @cached_property
    def _forms(self) -> list[SolvedForm]:
        case = self.session.case
        pde = (equation.residual for equation in case.pde.values())
        return Solutions(self.session, pde, Premises.of(case).plus((), self.known)).forms

    def _look_on_solutions(self, kink: Expr, found: Exclusions) -> None:
        """The zeros of u_x are thin in general, but not if the differential equation is u_x = 0."""
        if isinstance(kink, Arbitrary):
            special = SpecialValues(_flat_function(self.session.case, kink), [])
            found.special += [special] if special not in found.special else []
        if not self.session.case.space.has_dependent(kink):
            return
        for form in self._forms:
            reduced = form.reduce(kink)
            if not self.field.is_zero(reduced):
                for factor in self._factors(reduced) if not form.special else ():
                    self._look_at(factor, found)
            elif form.constants:
                found.special.append(SpecialValues(form.constants, []))
            elif form is self._forms[0]:
                shown = in_case_language(kink)
                raise Undecided(f"the series needs {shown} != 0, but it is 0 on the solutions")

    def _factors(self, pivot: Expr) -> Iterator[Expr]:
        field = self.field
        top = field.value(self._moved(pivot)).top
        if top.is_zero():
            raise Undecided(f"the series needs {pivot} != 0, which the lattice equations rule out")
        for factor, _ in field.ring.factor(top)[1]:
            if not field.signs.factor_is_nonzero(factor):
                yield field.write.polynomial(factor)

    def _look_at(self, factor: Expr, found: Exclusions) -> None:
        equations = vanishing_identically(self.field, factor, self._constants)
        special = equations and special_values(self.session, equations, self.known)
        if special:
            size = equations[0] if len(equations) == 1 else add(*(e**2 for e in equations))
            found.generic.append(Condition(size, NONZERO))
            found.special += [new for new in special if new not in found.special]

    def _require_outside_domain(self, factor: Expr, condition: Truncation) -> None:
        """u + u[n+1] is 0 wherever its pivot u stays 0. But u + h is not, and then u = 0 counts."""
        case, write = self.session.case, self.truncator.field.write
        if factor.leaves <= {*self._constants, *self.truncator.lattice.symbols}:
            return
        later = [
            write.expanded(condition.series[condition.first + k])
            for k in range(1, _TERMS_PAST_A_PIVOT)
        ]
        calls = parts_of(Arbitrary, [factor])
        if calls:
            nothing = choosing_functions({f.name: ConcreteFunction(f.args, ZERO) for f in calls})
            if all(nothing(term) is ZERO for term in (factor, *later)):
                return
        elif case.space.has_dependent(factor):
            zeros = Solutions(self.session, [factor], Premises.of(case).plus((), self.known))
            if all(zeros.presence(term) is Presence.ABSENT for term in later):
                return
        raise _may_vanish(factor, "where the scheme still has a value")


def _flat_function(case: Case, derivative: Arbitrary) -> dict[Expr, Expr]:
    """The functions whose derivative of that order is 0: polynomials of a lower degree."""
    if len(derivative.args) > 1 and any(derivative.orders):
        raise _may_vanish(derivative, "for special functions")
    places = [parameter(case.fresh_name(f"z{k + 1}")) for k in range(len(derivative.args))]
    weights = [parameter(case.fresh_name(f"c{k}")) for k in range(derivative.orders[0])]
    polynomial = add(*(weight * places[0] ** k for k, weight in enumerate(weights)))
    return {arbitrary(derivative.name, places): polynomial}


def _may_vanish(factor: Expr, where: str) -> Undecided:
    shown = in_case_language(factor)
    return Undecided(f"the series needs {shown} != 0, which may fail {where}; assume {shown} != 0")
