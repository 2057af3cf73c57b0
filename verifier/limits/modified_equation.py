"""The modified equation: the error without the derivatives that the equations give.

On solutions of a scheme, u_t is what the modified equation says, and not the differential one. So
replacing it in one error term adds products with the others. For one equation those lie beyond
the leading terms. In a system, the error of one equation reaches the leading terms of another.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from operator import ge

from verifier.errors import Contradiction, NoValue, Singular, TooLarge
from verifier.exact.quotients import Quotient, total
from verifier.expressions.conditions import NONZERO, domain
from verifier.expressions.derivatives import raised
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import Expr, Jet, Orders, add, leaves_of, parameter
from verifier.lattice.reading import lattice_of
from verifier.limits.consistency import Comparison
from verifier.limits.differential_elimination import SolvedForm
from verifier.limits.error_terms import Errors, ErrorTerm
from verifier.limits.laurent_series import Expansion, Series
from verifier.limits.smooth_solutions import Presence
from verifier.limits.taylor_expansion import SCALE, Monomial, Truncation

Terms = Mapping[str, Sequence[tuple[Monomial, Expr]]]
"""For each equation, monomials in the steps with their coefficients."""


def modified_equations(errors: Errors) -> dict[str, tuple[Expr, Expr]]:
    """The limit and error of each equation. A multiple of the user's PDE is written as that."""
    comparison, truncator = errors.comparison, errors.truncator
    limits = {label: _limit(comparison, label) for label in comparison.rows}
    terms = _corrected(errors, limits) or _on_solutions(errors, limits)
    own_names, found = _step_parameters(comparison), {}
    for label, limit in limits.items():
        parts = (truncator.written(k) * truncator.field.simplified(c) for k, c in terms[label])
        found[label] = limit, substitute(add(*parts), own_names)
    return found


def _is_multiple(powers: Monomial, of: Iterable[Monomial]) -> bool:
    return any(all(map(ge, powers, other)) for other in of)


def _on_solutions(errors: Errors, limits: Mapping[str, Expr]) -> Terms:
    """The terms that are the same on solutions of the scheme: no multiples of any other."""
    comparison, truncator = errors.comparison, errors.truncator
    solutions, powers = comparison.solutions, {term.powers for term in errors.terms}
    form = _solved_for_time(comparison, solutions.equations) or solutions.forms[0]

    def coefficient(term: ErrorTerm) -> Expr:
        start = truncator.coefficient(comparison.rows[term.label].leading)
        factor = truncator.field.simplified(start / limits[term.label])
        return form.reduce(term.coefficient / factor)

    lowest = [
        term for term in errors.terms if not _is_multiple(term.powers, powers - {term.powers})
    ]
    return {k: [(t.powers, coefficient(t)) for t in lowest if t.label == k] for k in limits}


def _corrected(errors: Errors, limits: Mapping[str, Expr]) -> Terms | None:
    """Leading error terms with the modified equations put in. None if not needed or not found."""
    comparison, truncator = errors.comparison, errors.truncator
    last = max((sum(term.powers) for term in errors.terms), default=0)
    certain = [term for term in errors.terms if term.presence is Presence.GENERIC]
    is_needed = any(
        not _is_multiple(term.powers, (own.powers for own in certain if own.label == label))
        for term in errors.terms
        for label in limits
        if sum(term.powers) < last
    )
    if is_needed and comparison.has_equal_steps:
        with suppress(Singular, NoValue, TooLarge):
            exact = _Modified(comparison, limits)
            return {label: exact.leading(label, int(last * truncator.roots)) for label in limits}
    return None


class _Modified:
    """The equations limit + error = 0, solved as series. Raises Singular if they cannot be.

    A term of an error needs only earlier terms of the derivatives, so the recursion ends. The
    steps must be constant, as they are not differentiated.
    """

    def __init__(self, comparison: Comparison, limits: Mapping[str, Expr]):
        self.truncator, self.field = comparison.truncator, comparison.field
        self.space = self.truncator.case.space
        self._errors = {label: parameter(f"(error of {label})") for label in limits}
        equations = [limit + self._errors[label] for label, limit in limits.items()]
        form = _solved_for_time(comparison, equations, self._errors.values())
        if form is None:
            raise Singular
        self._form, own = form, leaves_of(equations)
        self._rules = {
            key: value
            for z in own
            if (value := form.value_of(z)) and (key := self.space.as_derivative(z))
        }
        # Otherwise the equations were differentiated to solve them, and so were the errors.
        others = (z for z in leaves_of(self._rules.values()) if z not in own)
        if not len(limits) == len(self._rules) == len(dict(self._rules.keys())) or any(others):
            raise Singular
        self._expanded: dict[Expr, Series] = {}
        self._series: dict[Expr, Series | None] = {
            self._errors[label]: self._new(1, partial(self._error, row, limits[label]))
            for label, row in comparison.rows.items()
        }

    def _new(self, low: int, term: Callable[[int], Quotient]) -> Series:
        return Series(self.field.ring.zero, low, inf, term)

    def _error(self, row: Truncation, limit: Expr, k: int) -> Quotient:
        field = self.field
        share = field.value(limit) / row.leading
        terms = {j: field.ring.normal(row.series[row.first + j] * share) for j in range(1, k + 1)}
        return self._collected({j: field.write.expanded(term) for j, term in terms.items()}, k)

    def _collected(self, terms: Mapping[int, Expr], k: int) -> Quotient:
        """The term of order k, once the series of the derivatives are put into those given."""
        return self.field.ring.normal(total(self._expand(e)[k - j] for j, e in terms.items()))

    def _expand(self, expr: Expr) -> Series:
        if expr not in self._expanded:
            given = {z: series for z in leaves_of([expr]) if (series := self._of(z))}
            series = Expansion(self.field, self.space, SCALE, given, self.truncator.depth)(expr)
            if series.low < 0:
                raise Singular
            self._expanded[expr] = series
        return self._expanded[expr]

    def _of(self, leaf: Expr) -> Series | None:
        """The series of a derivative, or None if the equations leave it free."""
        if leaf not in self._series:
            self._series[leaf] = self._principal(leaf) if self._form.value_of(leaf) else None
        return self._series[leaf]

    def _principal(self, leaf: Expr) -> Series:
        name, orders = self.space.as_derivative(leaf) or ("", Orders(()))
        for (own, lowest), value in self._rules.items():
            if own == name and all(map(ge, orders, lowest)):
                axis = next((i for i, k in enumerate(lowest) if orders[i] > k), None)
                if axis is None:
                    return self._new(0, partial(self._collected, {0: value}))
                lower = self._expand(self.space.derivative(name, raised(orders, axis, -1)))
                return self._new(0, partial(self._derivative, lower, self.space.independent[axis]))
        raise Singular

    def _derivative(self, of: Series, along: str, k: int) -> Quotient:
        terms = (self.field.write.expanded(of[j]) for j in range(k + 1))
        return self._collected(
            dict(enumerate(self.space.total_derivative(e, along) for e in terms)), k
        )

    def leading(self, label: str, last: int) -> list[tuple[Monomial, Expr]]:
        """The terms of an error, up to that order, that are no multiples of earlier ones."""
        found: dict[Monomial, Expr] = {}
        for k in range(1, last + 1):
            parts = self.truncator.monomials(self._expand(self._errors[label])[k])
            if parts is None:
                raise Singular
            write = self.field.write.expanded
            found |= {p: write(c) for p, c in parts.items() if not _is_multiple(p, found)}
        return list(found.items())


def _solved_for_time(
    comparison: Comparison, equations: Sequence[Expr], varying: Iterable[Expr] = ()
) -> SolvedForm | None:
    """The generic case of differential equations, with time derivatives ranked highest."""
    case = comparison.truncator.case
    space, time = case.space, lattice_of(case).time_variable
    axes = sorted(range(len(space.independent)), key=lambda k: (space.independent[k] != time, -k))
    known = comparison.known.plus((), domain(equations))
    with suppress(Contradiction):
        form = SolvedForm(space, axes, equations, known, varying)
        while cases := form.advance():
            if [c.relation for c in cases[0].pivots[len(form.pivots) :]] != [NONZERO]:
                break
            form = cases[0]
        if cases is None and form.passive and not (form.constraints or form.special):
            return form
    return None


def _step_parameters(comparison: Comparison) -> dict[Expr, Expr]:
    """The parameter that each step equals, where a lattice equation says so."""
    truncator = comparison.truncator
    constants = map(parameter, reversed(truncator.case.parameters))
    values = {truncator.field.simplified(truncator.lattice.geometry(z)): z for z in constants}
    return {step: values[step] for step in truncator.lattice.steps if step in values}


def _limit(comparison: Comparison, label: str) -> Expr:
    start = comparison.truncator.coefficient(comparison.rows[label].leading)
    stated = (e for e in comparison.pde.values() if _is_factor(comparison, start / e))
    return next(stated, comparison.limits[label])


def _is_factor(comparison: Comparison, ratio: Expr) -> bool:
    field, space = comparison.field, comparison.truncator.case.space
    factors = field.ring.factor_quotient(field.value(ratio))[1]
    written = (field.write.polynomial(f) for f, _ in factors if not field.signs.is_nonzero(f))
    has_derivative = any(isinstance(z, Jet) for z in field.leaves(field.value(ratio)))
    return not has_derivative and not any(map(space.has_dependent, written))
