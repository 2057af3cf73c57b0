"""Going through all regimes of a scheme, and through each choice of the parameter that is small.

A step such as L/N goes to zero as L does, and also as N grows. The series take N as fixed. If N
cancels once L is written in the step, both choices give the same equations, except that an N which
divides two steps ties them as it grows.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations

from verifier import effort
from verifier.decide.session import Session
from verifier.errors import (
    Contradiction,
    FixedStep,
    HiddenStep,
    Kink,
    NeedsMargin,
    NoValue,
    Undecided,
)
from verifier.exact.closed_forms import solve_for
from verifier.exact.field import Field
from verifier.expressions.conditions import POSITIVE, Condition, domain
from verifier.expressions.substitution import replacing, shift
from verifier.expressions.tree import Expr, Parameter, leaves_of, parameter, symbols_of
from verifier.lattice.differences import Differences
from verifier.lattice.reading import assumed_window, lattice_of
from verifier.limits.consistency import Comparison
from verifier.limits.continuum_limit import continuum
from verifier.limits.regimes import Regime, putting, residue_classes, rewritten
from verifier.limits.singular_series import Pivots, SpecialValues, special_values
from verifier.model.case import Case, Equation
from verifier.model.premises import Premises
from verifier.model.results import UNDECIDED, Result


@dataclass(frozen=True)
class Outcome:
    regime: Regime
    result: Result
    comparison: Comparison | None = None


def readings(case: Case) -> list[tuple[Expr, ...]]:
    """The possible sets of parameters that go to zero. A step such as c*k leaves that open."""
    geometric = leaves_of(lattice_of(case).geometric.values())
    rivals = [z for z in map(parameter, case.parameters) if z in geometric]
    try:
        if len(rivals) < 2 or not Differences(case).ambiguous:
            return [()]
    except (FixedStep, Contradiction, NoValue):
        return [()]
    if len(rivals) > effort.MOST_CANDIDATE_STEPS:
        raise Undecided("too many parameters could be the small steps; name them in [lattices]")
    found: dict[frozenset[Expr], tuple[Expr, ...]] = {}
    for ranking in permutations(rivals):
        try:
            small: Sequence[Expr] = Differences(case, ranking).small
        except (Undecided, FixedStep, Contradiction, NoValue):
            small = ranking  # It fails again when it is examined, and says why.
        found.setdefault(frozenset(small), tuple(z for z in ranking if z in small))
    return list(found.values())


def reading_in_words(case: Case, small: tuple[Expr, ...]) -> str:
    names = ", ".join(map(str, small))
    with suppress(Undecided, FixedStep, Contradiction, NoValue):
        if all(map(Differences(case, small).vanishes_with_steps, small)):
            return f"as {names} goes to zero"
    return f"as the step goes to zero by varying {names}"


class Examination:
    """The limit on the most general lattice, or on the one named, in one reading."""

    def __init__(self, session: Session, lattice: str | None, small: tuple[Expr, ...]):
        self._session, self._lattice, self._small = session, lattice, small
        self._count = 0
        self._own_limit: Mapping[str, Expr] = {}
        """Without a [pde], what the first regime tends to stands in for it."""

    def outcomes(self) -> Iterator[Outcome]:
        """The generic regimes come before the special ones that they leave out."""
        case = self._session.case
        given = case.lattices[self._lattice] if self._lattice else None
        for regime in residue_classes(case, given):
            yield from self._within(self._session, replace(regime, smallest_first=self._small))

    def _within(self, session: Session, regime: Regime) -> Iterator[Outcome]:
        self._count += 1
        if self._count > effort.MOST_SERIES_CASES:
            raise Undecided("there are too many signs and special values to go through")
        try:
            comparison = self._compare(session, regime)
            outcome = Outcome(regime, comparison.verdict, comparison)
        except Contradiction:  # No small steps satisfy the assumptions here.
            return
        except Undecided as cause:
            yield Outcome(regime, Result(verdict=UNDECIDED, reason=str(cause)))
        except FixedStep as fixed:
            yield Outcome(regime, _fixed_step(session, fixed.label, fixed.rest))
        except NeedsMargin:
            yield from self._within(session, replace(regime, margin=1))
        except HiddenStep as hidden:
            case = _without_small_parameter(session.case, hidden.label, hidden.small)
            yield from self._within(Session(case, session.settings), regime)
        except Kink as kink:
            yield from self._about_kink(session, regime, kink.argument)
        else:
            yield outcome
            for special in comparison.exclusions.special:
                yield from self._at(session, regime, special)

    def _compare(self, session: Session, regime: Regime) -> Comparison:
        case = session.case
        limit = continuum(case, case.lattices[self._lattice] if self._lattice else None, regime)
        pde = {label: equation.residual for label, equation in case.pde.items()}
        if not self._session.case.pde:
            pde = {k: putting(regime.values)(e) for k, e in self._own_limit.items()}
        if not (limit.rows or pde or regime.values):
            raise Undecided("no equation with a dependent variable in it is left in the limit")
        stated = pde if self._session.case.pde or pde else None
        comparison = Comparison(session, limit, Pivots(session, limit).exclusions(), stated)
        self._own_limit = self._own_limit or comparison.pde
        return comparison

    def _about_kink(self, session: Session, regime: Regime, argument: Expr) -> Iterator[Outcome]:
        for side in (argument, -argument):
            signs = (*regime.signs, Condition(side, POSITIVE))
            yield from self._within(session, replace(regime, signs=signs))
        if argument.leaves <= session.case.constants:
            for special in special_values(session, [argument], session.case.parameter_assumptions):
                yield from self._at(session, regime, special)

    def _at(self, session: Session, regime: Regime, special: SpecialValues) -> Iterator[Outcome]:
        if (case := specialised(session, special)) is None:
            return
        put = putting(special.values)
        values = {z: put(value) for z, value in regime.values.items()} | special.values
        regime = replace(regime, values=values, signs=tuple(c.map(put) for c in regime.signs))
        if special.unsolved:
            yield Outcome(regime, Result(verdict=UNDECIDED, reason=unsolved_reason(special)))
        else:
            yield from self._within(Session(case, session.settings), regime)


def unsolved_reason(special: SpecialValues) -> str:
    return f"the series does not hold for {special}; assume that away, or use --set"


def specialised(
    session: Session, special: SpecialValues, others: Sequence[Expr] = ()
) -> Case | None:
    """The case with these values. None if it, or one of the other formulas, rules them out."""
    put, own = putting(special.values), session.case.parameters
    new = {z.name for z in symbols_of(Parameter, special.values.values())}
    new -= {z.name for z in symbols_of(Parameter, special.values)}
    left = (name for name in (*own, *sorted(new)) if parameter(name) not in special.values)
    case = replace(rewritten(session.case, put), parameters=tuple(dict.fromkeys(left)))
    # The domain is taken first, as putting in a 0 can drop the terms that it rules out.
    formulas = [*session.case.residuals.values(), *(e.residual for e in session.case.pde.values())]
    real = [condition.map(put) for condition in domain([*formulas, *others])]
    pde = [equation.residual for equation in case.pde.values()]
    allowed = Premises.laid(case, (), assumed_window(case)).plus([*special.unsolved, *pde], real)
    return None if session.variety(allowed).root is None else case


def _fixed_step(session: Session, label: str, rest: Expr) -> Result:
    in_pde = leaves_of(equation.residual for equation in session.case.pde.values())
    fixed = [z for z in in_pde if z in rest.leaves]
    if fixed and rest.leaves <= session.case.constants:
        reason = (
            f"{label} makes {fixed[0]} a step, but {fixed[0]} is in [pde] and so stays fixed; "
            "take it out of [pde], or give the step a name of its own"
        )
        return Result(verdict=UNDECIDED, reason=reason)
    known = Premises.of(session.case).plus((), session.case.parameter_assumptions)
    result = session.ask(known).one(label, [rest])
    reason = f"the lattice equation {label} tends to {rest} = 0, not to 0 = 0"
    return (
        Result(verdict=UNDECIDED, reason=reason) if result.holds else replace(result, reason=reason)
    )


def _without_small_parameter(case: Case, label: str, small: Expr) -> Case:
    """h = e*u says that h/u is the same at every point, and that e stands for it."""
    assumed = assumed_window(case).lay_conditions(case.assumptions)
    field = Field([*assumed, *domain([case.residuals[label]])])
    value = solve_for(field, case.residuals[label], small)
    degree = field.ring.degrees(field.value(case.residuals[label]).top).get(field.slot(small))
    if value is None or not (degree == 1 or field.implies(Condition(small, POSITIVE))):
        raise Undecided(f"{label} needs {small} to be small, and could not be solved for it")
    changed, indices = rewritten(case, replacing({small: value})), case.space.indices
    equations = {k: equation for k, equation in changed.equations.items() if k != label}
    for axis, name in enumerate(indices):
        by = case.space.along(axis)
        equations[f"{label} along {name}"] = Equation(shift(value, by, indices), value)
    parameters = tuple(p for p in case.parameters if parameter(p) is not small)
    return replace(changed, equations=equations, parameters=parameters)


@dataclass(frozen=True)
class Divisor:
    constant: Expr
    only_ties: bool
    """Then a limit that holds for independent steps holds in both readings."""

    @property
    def undecided(self) -> Result:
        reason = (
            f"{self.constant} divides a step, and the answer may depend on whether it grows or "
            "stays fixed; name each small step as a parameter, as in x[n+1] = x + k, and write "
            f"{self.constant} and the other steps in terms of it"
        )
        return Result(verdict=UNDECIDED, reason=reason)


def divisor_that_matters(case: Case, small: tuple[Expr, ...]) -> Divisor | None:
    geometric = lattice_of(case).geometric.values()
    if not symbols_of(Parameter, geometric):
        return None
    try:
        differences = Differences(case, small)
    except (Undecided, FixedStep, Contradiction, NoValue):
        return None  # It fails again when it is examined, and says why.
    assumed = (c.expr for c in case.assumptions if not c.expr.leaves <= case.constants)
    formulas = [*lattice_of(case).equations.values(), *assumed]
    for constant in differences.divisors:
        try:
            remains = differences.outlasts_steps(constant, formulas)
        except NoValue:
            remains = True
        if remains:
            return Divisor(constant, only_ties=False)
    shared = (z for z, labels in differences.divisors.items() if len(labels) > 1)
    return next((Divisor(z, only_ties=True) for z in shared), None)
