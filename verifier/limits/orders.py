"""The truncation error on solutions, and its order in each step."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from verifier.expressions.tree import Expr, add
from verifier.limits.continuum import Continuum
from verifier.limits.truncation import Monomial

EXACT = "exact"
_SPARE_ORDERS = 6


@dataclass(frozen=True)
class Errors:
    order: dict[str, int | float | str]
    leading: dict[str, Expr]
    followed_to: int
    """The total order in the steps up to which terms were computed."""


def errors(
    limit: Continuum, factors: Mapping[str, Expr], on_solutions: Callable[[Expr], Expr | None]
) -> Errors:
    """Each equation is divided by its factor. `on_solutions` is None where a term vanishes."""
    truncator = limit.truncator
    write, count = truncator.field.write, len(truncator.lattice.steps)
    terms: dict[str, dict[Monomial, Expr]] = {label: {} for label in limit.equations}
    for k in range(1, truncator.roots * (max(truncator.case.window.shape) + _SPARE_ORDERS) + 1):
        for label, found in limit.equations.items():
            ((start, _),) = truncator.terms(found, [0])
            for powers, coefficient in truncator.terms(found, [k]):
                powers = tuple(a - b for a, b in zip(powers, start, strict=True))
                if not any(all(map(Fraction.__ge__, powers, known)) for known in terms[label]):
                    term = on_solutions(write.expanded(coefficient) / factors[label])
                    terms[label] |= {} if term is None else {powers: term}
        monomials = [powers for own in terms.values() for powers in own]
        if all(any(p[i] == sum(p) for p in monomials) for i in range(count)):
            break
    lowest = [
        min(
            (p[i] for p in monomials if p[i] == sum(p)),
            default=min((p[i] for p in monomials if p[i]), default=None),
        )
        for i in range(count)
    ]
    return Errors(
        order={
            name: _order(truncator.leading_monomial(step), lowest)
            for name, step in truncator.lattice.step_of.items()
        },
        leading={
            label: add(*(truncator.written(p) * c for p, c in own.items()))
            for label, own in terms.items()
        },
        followed_to=k // truncator.roots,
    )


def _order(step: Monomial | None, lowest: list[Fraction | None]) -> int | float | str:
    """If tau is tied to h^2, an error of order 2 in h is of order 1 in tau."""
    weights = step or [Fraction(1)] * len(lowest)
    found = [
        order / weight
        for order, weight in zip(lowest, weights, strict=True)
        if order and weight > 0
    ]
    if not found:
        return EXACT
    return int(min(found)) if min(found).denominator == 1 else float(min(found))
