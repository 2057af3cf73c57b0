"""A claimed order held against the error terms of each regime, and against the measured error."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from math import inf, lcm

from verifier.errors import NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import Expr, leaves_of, number
from verifier.limits.consistency import shown
from verifier.limits.error_terms import Errors, ErrorTerm, as_number, generic_ones
from verifier.limits.exact_schemes import StepOrders
from verifier.limits.findings import EXACT, Order, is_bound
from verifier.limits.measured_error import Measurement, Weights, confirm_all, confirm_some
from verifier.limits.rounded_weights import rounding_note
from verifier.limits.singular_series import SpecialValues, coefficients, special_values
from verifier.limits.smooth_solutions import Presence
from verifier.model.findings import Exceptions
from verifier.model.premises import Premises
from verifier.model.results import PROVED, REFUTED, Result, Witness, with_findings


def judge_order(regimes: Sequence[Errors], claimed: Mapping[str, Order]) -> Result:
    """The bound must hold in all regimes, and be attained in a generic one. Raises Undecided."""
    tests = [OrderTest(errors, claimed) for errors in regimes]
    for test in tests:
        if term := test.too_large():
            return test.truncator.regime.placed(test.refutation(term))
    generic = [test for test in tests if test.errors in generic_ones(regimes)]
    finite = [name for name, order in claimed.items() if order != EXACT]
    for name in finite:
        if name not in generic[0].hidden and not any(t.is_attained(name) for t in generic):
            return generic[0].wrong_order(name)
    for name in generic[0].hidden:
        raise Undecided(f"the step along {name} is tied to another, whose error hides its own")
    better = [values.written for name in finite for values in exceptional_values(generic, name)]
    better += [
        test.truncator.regime.written
        for test in tests
        if test.is_about_parameters and not all(map(test.is_attained, finite))
    ]
    for test in tests:
        test.require_exactness()
    return with_findings(Result(verdict=PROVED), Exceptions.widest(better))


class OrderTest:
    """A test of claimed orders in one regime. Raises Undecided if a term is in doubt."""

    def __init__(self, errors: Errors, claimed: Mapping[str, Order]):
        self.errors, self.comparison, self.truncator = errors, errors.comparison, errors.truncator
        self.claimed = claimed
        self.steps: dict[str, int] = {}
        """The place of the step along each index that the claim names."""
        own: dict[str, Fraction | float] = {}
        for name, order in claimed.items():
            powers = self.truncator.leading_monomial(self.truncator.lattice.step_of[name]) or ()
            used = [i for i, k in enumerate(powers) if k]
            if len(used) != 1 or powers[used[0]] < 0:
                raise Undecided(f"the step along {name} is tied to several others")
            self.steps[name] = used[0]
            own[name] = inf if order == EXACT else int(order) * powers[used[0]]
        self.orders: StepOrders = [
            min((own[name] for name in own if self.steps[name] == i), default=0)
            for i in range(len(self.truncator.lattice.steps))
        ]
        self.hidden = [name for name in own if own[name] > self.orders[self.steps[name]]]
        """Indices whose order cannot show, as their step is tied to one of a lower order."""
        errors.settle(self.orders)

    def require_exactness(self) -> None:
        """Raise Undecided unless claimed exactness is proved. No term so far is no proof."""
        if inf in self.orders and not (answer := self.errors.exactness.holds(self.orders)):
            cause = "later ones were not shown to vanish"
            if answer is False:
                cause = "a solution does not satisfy the scheme at finite steps"
            raise Undecided(f"there is no error term up to order {self.errors.reach}, but {cause}")

    @cached_property
    def measurement(self) -> Measurement:
        return self.comparison.measurement()

    @property
    def is_about_parameters(self) -> bool:
        """Whether the regime is one for some values of the parameters."""
        regime, constants = self.truncator.regime, self.truncator.case.constants
        sides = [condition.expr.leaves <= constants for condition in regime.signs]
        return bool(regime.values or (sides and all(sides)))

    def refutation(self, term: ErrorTerm) -> Result:
        found, claimed = self.errors.by_index(), self.claimed
        known = (name for name in claimed if not is_bound(found[name]))
        lower = [name for name in known if as_number(found[name]) < as_number(claimed[name])]
        name = max(lower or claimed, key=lambda name: term.powers[self.steps[name]])
        mixed = sum(map(bool, term.powers)) > 1
        cause = f"the error has the term {self.written(term)}" if mixed else ""
        place = self.steps[name]
        is_alone = not mixed and term.powers[place] > 0
        result = self.wrong_order(name, cause, is_alone and self.truncator.ties_allow(place), term)
        return with_findings(result, rounding_note(self.comparison, self.orders))

    def wrong_order(
        self, name: str, cause: str = "", despite_ties: bool = False, term: ErrorTerm | None = None
    ) -> Result:
        """`term` is one that is too large. Without it, the order is better than claimed."""
        claimed, found = self.claimed[name], self.errors.by_index()[name]
        reason = cause or f"the order in {name} is {found}, not {claimed}"
        if found == claimed and not cause:
            reason = f"with the other orders as claimed, the order in {name} is not {claimed}"
        if self.truncator.ties and not despite_ties:
            raise Undecided(f"{reason}; but an assumption relates the steps, and is not used")
        beyond = self.errors.reach + 1
        first, second = (beyond if k == EXACT else Fraction(as_number(k)) for k in (claimed, found))
        difference = (first - second).limit_denominator(1000) or 1
        term = term or self._leading(name)
        witness = Witness(
            equation=f"the order in {name}",
            point={},
            residual=str(difference),
            term=self.written(term) if term else None,
        )
        return Result(verdict=REFUTED, reason=reason, witness=witness)

    def _leading(self, name: str) -> ErrorTerm | None:
        """The lowest term in this step alone that is certainly there."""
        step, certain = self.steps[name], Presence.GENERIC
        own = (t for t in self.errors.terms if t.powers[step] == sum(t.powers))
        return min((t for t in own if t.presence is certain), key=lambda t: t.powers, default=None)

    def written(self, term: ErrorTerm) -> str:
        reduced = self.comparison.solutions.forms[0].reduce(term.coefficient)
        return shown(self.truncator.written(term.powers) * self.truncator.field.simplified(reduced))

    def _path(self) -> tuple[list[Fraction], Fraction, Fraction]:
        """Weights that give each claimed term one order; that order; the gap to any other."""
        finite = [Fraction(min(order, self.errors.reach + 1)) for order in self.orders]
        top = max(finite)
        path = [top / order if order else (top + 1) * self.truncator.roots for order in finite]
        return path, top, Fraction(1, self.truncator.roots * lcm(*(w.denominator for w in path)))

    def _confirm_present(self, term: ErrorTerm, path: Weights, resolution: Fraction) -> None:
        self.comparison.require_free_lattice(term.label, term.coefficient)
        order = sum(k * w for k, w in zip(term.powers, path, strict=True)) + resolution
        findings = (
            self.measurement.is_smaller(specimen, path, order, resolution)
            for specimen in self.measurement.against(term.coefficient)
        )
        confirm_some(findings, expected=False)

    def _confirm_bound(self, path: Weights, order: Fraction, resolution: Fraction) -> None:
        specimens = list(self.measurement.specimens())
        specimens += [v for first in specimens[:1] for v in self.measurement.variations(first)]
        confirm_all(
            self.measurement.is_smaller(specimen, path, order - resolution, resolution)
            for specimen in specimens
        )

    def too_large(self) -> ErrorTerm | None:
        """A term that the claimed orders do not bound."""
        terms = [term for term in self.errors.terms if term.height(self.orders) < 1]
        path, top, gap = self._path()
        for term in sorted(terms, key=lambda term: term.presence is Presence.UNKNOWN):
            if term.presence is Presence.UNKNOWN:
                raise Undecided(f"the error term {self.written(term)} was not shown to vanish")
            self._confirm_present(term, path, gap / 2)
            return term
        if max(order for order in (0, *self.orders) if order != inf) > self.errors.reach:
            raise Undecided(
                f"there is no error term up to order {self.errors.reach}, where the series ends"
            )
        if self.comparison.rows:
            self._confirm_bound(path, top, gap / 2)
        return None

    def _on_the_line(self, name: str) -> list[ErrorTerm]:
        step = self.steps[name]
        return [t for t in self.errors.terms if t.powers[step] and t.height(self.orders) == 1]

    def is_attained(self, name: str) -> bool:
        """Whether the order along this index is no better than claimed."""
        terms, step = self._on_the_line(name), self.steps[name]
        path, top, gap = self._path()
        for term in terms:
            if term.presence is Presence.GENERIC:
                path[step] *= Fraction(3, 4)
                self._confirm_present(term, path, term.powers[step] * path[step] / 6)
                return True
        for term in terms:
            if term.presence is Presence.UNKNOWN:
                raise Undecided(f"the error term {self.written(term)} was not shown to be there")
        if inf in self.orders:
            raise Undecided(f"no error term of that order in {name} was found, but the series ends")
        if self.comparison.rows:
            share = gap / (top + gap)  # So much leaves every term above the line.
            path[step] *= 1 - share
            self._confirm_bound(path, top, top * share / 2)
        return False

    def attaining(self, name: str) -> list[Expr]:
        """The coefficients whose vanishing would make the order along this index better."""
        return [term.coefficient for term in self._on_the_line(name)]


def exceptional_values(tests: Sequence[OrderTest], name: str) -> list[SpecialValues]:
    """The parameters for which every term that attains the order along an index is 0."""
    comparison = tests[0].comparison
    session, field = comparison.session, comparison.field
    ring, constants = field.ring, session.case.constants
    terms = [
        form.reduce(term)
        for test in tests
        for form in test.comparison.solutions.forms
        for term in test.attaining(name)
        if not form.special
    ]
    if not terms or constants.isdisjoint(leaves_of(terms)):
        return []

    def varies(slot: int) -> bool:
        return not field.leaves(ring.generator(slot)) <= constants

    parts = [part for term in terms for part in coefficients(field, field.value(term).top, varies)]
    known = [c for c in comparison.known.conditions if c.expr.leaves <= constants]
    candidates = special_values(session, list(map(field.write.polynomial, parts)), known)
    # Atoms such as u^a and u are independent only for most values.
    for z in (z for z in leaves_of(terms) if z in constants):
        for values in ({z: number(k)} for k in (0, 1, -1)):
            listed = any(_vanish(field, other.equations, values) for other in candidates)
            if not listed and _vanish(field, terms, values):
                candidates.append(SpecialValues(values, []))
    for form in comparison.solutions.forms:
        own = (form.reduce(term) for test in tests for term in test.attaining(name))
        if form.constants and all(map(field.is_zero, own)):
            candidates.append(SpecialValues(form.constants, []))
    allowed = Premises.of(session.case).plus((), known)
    return [c for c in candidates if not session.variety(allowed.plus(c.equations)).emptiness]


def _vanish(field: Field, exprs: Iterable[Expr], values: Mapping[Expr, Expr]) -> bool:
    try:
        return all(field.is_zero(substitute(expr, values)) for expr in exprs)
    except NoValue:
        return False
