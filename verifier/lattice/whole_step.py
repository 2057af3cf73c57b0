"""The whole step of a scheme: its stages written out, with the help of exact algebra."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, Condition, domain
from verifier.expressions.linear import affine_parts
from verifier.expressions.substitution import placing, substitute
from verifier.expressions.tree import ZERO, Expr, Variable, add, symbols_of
from verifier.lattice.stages import WrittenOut, is_nonzero_by_form, written_out
from verifier.model.case import Case, Equation


def whole_step(case: Case, names: Collection[str]) -> WrittenOut:
    """Write out these stages, also where only a difference of two equations gives one (ADI)."""
    found = written_out(case, names, is_nonzero)
    left = [u for u in names if u not in found.values]
    for combined in (own for name in left for own in _combinations(found.case, name)):
        further = written_out(combined, left, is_nonzero)
        if further.values:
            rest = whole_step(further.case, [u for u in left if u not in further.values])
            values = {**found.values, **further.values, **rest.values}
            for later in (further, rest):
                values = {u: placing(later.values)(value) for u, value in values.items()}
            return WrittenOut(rest.case, values)
    return found


def is_nonzero(case: Case, slope: Expr) -> bool:
    if is_nonzero_by_form(case, slope):
        return True
    try:
        known = [*case.window.lay_conditions(case.assumptions), *domain([slope])]
        return Field(known).implies(Condition(slope, NONZERO))
    except (Contradiction, NoValue):
        return False


def _combinations(case: Case, name: str) -> Iterator[Case]:
    """The case with one equation less a multiple of another, if that leaves one value of `name`.

    The multiple has a value everywhere, so the two cases have the same solutions.
    """
    linear = {k: own for k, e in case.residuals.items() if (own := _slopes(case, e, name))}
    for (label, first), (other, second) in combinations(linear.items(), 2):
        field, values = Field(), list({**first, **second})
        for shared in (z for z in first if z in second):
            with suppress(NoValue, TooLarge):
                multiple = field.simplified(first[shared] / second[shared])
                slopes = (first.get(z, ZERO) - multiple * second.get(z, ZERO) for z in values)
                terms = [z * field.simplified(s) for z, s in zip(values, slopes, strict=True)]
                is_finite = all(
                    c.relation is NONZERO and is_nonzero(case, c.expr) for c in domain([multiple])
                )
                if is_finite and sum(term is not ZERO for term in terms) == 1:
                    difference = case.residuals[label] - multiple * case.residuals[other]
                    rest = substitute(difference, dict.fromkeys(values, ZERO))
                    equation = Equation(add(*terms, rest), ZERO)
                    yield replace(case, equations={**case.equations, label: equation})


def _slopes(case: Case, equation: Expr, name: str) -> dict[Expr, Expr]:
    """The coefficient of each value of the unknown. Empty unless they are free of the solution."""
    values = [z for z in symbols_of(Variable, [equation]) if z.unknown == name]
    if any(z.rates for z in values):
        return {}
    slopes: dict[Expr, Expr] = {z: own.slope for z in values if (own := affine_parts(equation, z))}
    is_linear = len(slopes) == len(values)
    return slopes if is_linear and not any(map(case.space.has_dependent, slopes.values())) else {}
