"""A claimed order held against the error terms of one regime, and against the measured error."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from math import inf, lcm

from verifier.errors import NoValue, Undecided
from verifier.expressions.substituting import substitute
from verifier.expressions.tree import Expr, leaves_of, number, parameter
from verifier.limits.comparing import shown
from verifier.limits.measuring import Measurement, Path, confirm_all, confirm_some
from verifier.limits.orders import EXACT, Errors, ErrorTerm, Orders
from verifier.limits.pivots import SpecialValues, coefficients, special_values
from verifier.limits.solutions import Presence
from verifier.model.premises import Premises


class OrderTest:
    """Raises Undecided wherever a term that matters is neither proved absent nor seen present."""

    def __init__(self, errors: Errors, claimed: Mapping[str, int | str]):
        self.errors, self.comparison, self.truncator = errors, errors.comparison, errors.truncator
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
        self.orders: Orders = [
            min((own[name] for name in own if self.steps[name] == i), default=0)
            for i in range(len(self.truncator.lattice.steps))
        ]
        self.hidden = [name for name in own if own[name] > self.orders[self.steps[name]]]
        """Indices whose order cannot show, as their step is tied to one of a lower order."""

    @cached_property
    def measurement(self) -> Measurement:
        return self.comparison.measurement()

    def written(self, term: ErrorTerm) -> str:
        reduced = self.comparison.solutions.forms[0].reduce(term.coefficient)
        return shown(self.truncator.written(term.powers) * self.truncator.field.simplified(reduced))

    def _path(self) -> tuple[list[Fraction], Fraction, Fraction]:
        """Weights that give each claimed term one order; that order; the gap to any other."""
        finite = [Fraction(min(order, self.errors.reach + 1)) for order in self.orders]
        top = max(finite)
        path = [top / order if order else (top + 1) * self.truncator.roots for order in finite]
        return path, top, Fraction(1, self.truncator.roots * lcm(*(w.denominator for w in path)))

    def _confirm_present(self, term: ErrorTerm, path: Path, resolution: Fraction) -> None:
        self.comparison.require_free_lattice(term.label, term.coefficient)
        order = sum(k * w for k, w in zip(term.powers, path, strict=True)) + resolution
        findings = (
            self.measurement.is_smaller(specimen, path, order, resolution)
            for specimen in self.measurement.against(term.coefficient)
        )
        confirm_some(findings, expected=False)

    def _confirm_bound(self, path: Path, order: Fraction, resolution: Fraction) -> None:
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
    ring, constants = field.ring, set(map(parameter, session.case.parameters))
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
            try:
                if all(field.is_zero(substitute(term, values)) for term in terms):
                    candidates.append(SpecialValues(values, []))
            except NoValue:
                continue
    for form in comparison.solutions.forms:
        own = (form.reduce(term) for test in tests for term in test.attaining(name))
        if form.constants and all(map(field.is_zero, own)):
            candidates.append(SpecialValues(form.constants, []))
    allowed = Premises.of(session.case).plus((), known)
    return [c for c in candidates if not session.locus(allowed.plus(c.equations)).emptiness]
