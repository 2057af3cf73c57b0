"""Whether the terms that spoil a limit or an order are no larger than the rounding of decimals."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import ceil, factorial, inf
from typing import NoReturn

from verifier.errors import NoValue, Singular, TooLarge
from verifier.exact.field import Field
from verifier.exact.quotients import Polynomial, Quotient
from verifier.expressions.tree import Arbitrary, Expr, Rational, parts_of, unscaled
from verifier.limits.consistency import Comparison
from verifier.limits.error_terms import Errors, height
from verifier.limits.exact_schemes import StepOrders
from verifier.limits.singular_series import coefficients
from verifier.limits.taylor_expansion import Monomial, Truncation
from verifier.model.case import Case
from verifier.model.findings import Note
from verifier.numeric.balls import Evaluator, as_fraction
from verifier.parsing.decimals import long_decimals, precision
from verifier.parsing.tokens import names_in

_UNITS = 100
"""How many units of the last digit the roundings may add up to, and a tenth of it if short."""
_DOUBLE = 1e-14
"""A decimal with finer digits was computed in floating point, and has lost some on the way."""
_MOST_ORDERS = 12
_BITS = 400


def rounding_note(comparison: Comparison, orders: StepOrders | None) -> Note | None:
    """A note if only rounding refutes these orders, or the limit if `orders` is None."""
    decimals = _decimals(comparison.session.case)
    if decimals and comparison.solutions.forms:
        with suppress(Singular, NoValue, TooLarge):
            rows = comparison.rows.values()
            terms = (t for row in rows for t in _offending(comparison, row, decimals, orders))
            largest = Fraction(0)
            for size, order in terms:
                if not _is_rounding(size, order, comparison.session.case):
                    return None
                largest = max(largest, size)
            subject = f"all that breaks the {'order' if orders else 'limit'}"
            return _in_words(subject, largest, decimals) if largest else None
    return None


def leading_rounding_note(errors: Errors) -> Note | None:
    """A note if the order that was found would be higher but for rounded decimals."""
    comparison, decimals = errors.comparison, _decimals(errors.truncator.case)
    for term in errors.terms if decimals else ():
        with suppress(NoValue, TooLarge):
            start = errors.truncator.coefficient(comparison.rows[term.label].leading)
            scale = _size(comparison.field, comparison.field.value(start))
            size = _size_on_solutions(comparison, term.coefficient) / scale
            if size and _is_rounding(size, sum(term.powers, Fraction(0)), errors.truncator.case):
                subject = f"the error term in {errors.truncator.written(term.powers)}"
                return _in_words(subject, size, decimals)
    return None


def _decimals(case: Case) -> list[str]:
    """The long decimals that only one of the scheme and the PDE uses. A shared one does no harm."""
    ours, theirs = (long_decimals(_texts(case, key)) for key in ("scheme", "pde"))
    return long_decimals(d for d in (*ours, *theirs) if (d in ours) != (d in theirs))


def _texts(case: Case, key: str) -> list[str]:
    """The formulas of a table as written, and those of the abbreviations that they lead to."""
    texts = list(map(str, case.written.get(key, {}).values()))
    unused = {name: str(text) for name, text in case.written.get("define", {}).items()}
    for text in texts:
        used = names_in(text)
        texts += [unused.pop(name) for name in list(unused) if name.split("(")[0].strip() in used]
    return texts


def _is_rounding(size: Fraction, order: Fraction, case: Case) -> bool:
    """A true term of order k is small too, and must not be taken for rounding.

    It has about 1/k! in it, and up to k + 1 factors of a constant far from 1, such as a decay rate.
    """
    unit, k = precision(_decimals(case)[0]), max(ceil(order), 0)
    formulas = [unscaled(e.residual) for e in (*case.equations.values(), *case.pde.values())]
    sizes = (abs(z.value) for z in parts_of(Rational, formulas) if z.value)
    least = min((min(own, 1 / own) for own in sizes), default=Fraction(1))
    is_below_taylor = (size * factorial(k)) ** 3 <= unit**2
    is_below_constants = size * _UNITS * factorial(k + 1) <= least ** (k + 1)
    units = _UNITS if unit < _DOUBLE else _UNITS // 10
    return size <= units * unit and is_below_taylor and is_below_constants


def _in_words(subject: str, size: Fraction, decimals: Sequence[str]) -> Note:
    return Note(
        f"decimals are exact, and {subject} is of relative size {float(size):.0e}, the level of "
        f"the rounding in {decimals[0]}; write the weights as fractions or roots"
    )


def _offending(
    comparison: Comparison,
    row: Truncation,
    decimals: Sequence[str],
    orders: StepOrders | None,
) -> Iterator[tuple[Fraction, Fraction]]:
    """The size on solutions, and the order, of each term that the claim needs to vanish.

    Weights that do not quite add up to 0 put tiny terms ahead of the differential equation.
    """
    truncator, field = comparison.truncator, comparison.field
    ahead = range(max(-row.first, 0) + truncator.roots * 2 + 1)
    sizes = {powers: _size(field, value) for powers, value in truncator.terms(row, ahead)}
    least = _UNITS * precision(decimals[0]) * max(sizes.values())
    start = next(powers for powers, size in sizes.items() if size >= least)
    last = min(max(orders or [0]), _MOST_ORDERS)
    for own, value in truncator.terms(row, range(max(len(ahead), ceil(last * truncator.roots)))):
        powers: Monomial = tuple(a - b for a, b in zip(own, start, strict=True))
        if min(powers) < 0 or not any(powers) or (height(powers, orders) if orders else inf) < 1:
            size = _size_on_solutions(comparison, field.write.expanded(value))
            yield size / sizes[start], sum(powers, Fraction(0))


def _size_on_solutions(comparison: Comparison, term: Expr) -> Fraction:
    field = comparison.field
    return _size(field, field.value(comparison.solutions.forms[0].reduce(term)))


def _size(field: Field, value: Quotient) -> Fraction:
    """The largest number in the numerator, over the largest in the denominator."""
    return (
        Fraction(0) if value.is_zero else _largest(field, value.top) / _largest(field, value.bottom)
    )


def _largest(field: Field, polynomial: Polynomial) -> Fraction:
    """Numbers such as sqrt(2) are evaluated, since they may cancel against a decimal."""

    def varies(slot: int) -> bool:
        atom = field.write.atom(slot)
        return bool(atom.leaves or parts_of(Arbitrary, [atom]))

    def nothing(*_: object) -> NoReturn:
        raise NoValue

    evaluate = Evaluator(_BITS, nothing, {}, nothing)
    numbers = map(field.write.polynomial, coefficients(field, polynomial, varies))
    return max(abs(as_fraction(evaluate(number))) for number in numbers) or nothing()
