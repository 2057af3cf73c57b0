"""How many layers away a flux could reach, if positions occur in the law or in the scheme.

A step such as u[n+1,i] = u[n,i+1] - u makes one more moment 0 each time that it is taken. So a
total may change in the first steps and in no later one, and a certificate must look that far.
"""

from contextlib import suppress
from functools import cache

from verifier.conservation.periodic_states import is_periodic
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.functions import ABS, EXP, LOG, is_call
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import (
    Expr,
    Power,
    Product,
    Sum,
    Variable,
    as_integer,
    leaves_of,
    symbols_of,
    walk,
)
from verifier.lattice.reading import Lattice


def depth_of_weights(lattice: Lattice, change: Expr) -> int | None:
    """The further layers that weights call for, or None if no number is known to be enough.

    A step that is the same at every point lowers the degree of a weight at least once in as many
    steps as its state has values, or never. Any other could hide a change for any number of steps,
    unless it has a small parameter without which it leaves the values nearly as they are.
    """
    with suppress(NoValue, TooLarge):
        if all(_is_even(lattice, e) for e in lattice.equations.values()) or _is_nearly_idle(
            lattice
        ):
            degree = 0 if _is_even(lattice, change) else _degree(lattice, change)
            return None if degree is None else degree * max(lattice.structure.state_size, 1)
    return None


def _is_even(lattice: Lattice, expr: Expr) -> bool:
    return is_periodic(lattice, expr, (1,) * len(lattice.across))


def _degree(lattice: Lattice, expr: Expr) -> int | None:
    """A bound on that in the positions. An exponential or a sine of them has degree 0."""
    expr = lattice.geometry.normal(expr)
    if any(is_call(z, LOG) for own in walk(expr) if is_call(own, EXP) for z in walk(own)):
        return None

    @cache
    def degree(part: Expr) -> int:
        if not part.args:
            return int(lattice.varies(part) and not lattice.space.has_dependent(part))
        if isinstance(part, Power):
            return abs(as_integer(part.exponent) or 1) * degree(part.base)
        if isinstance(part, Product):
            return sum(map(degree, part.args))
        return max(map(degree, part.args)) if isinstance(part, Sum) or is_call(part, ABS) else 0

    return degree(expr)


def _is_nearly_idle(lattice: Lattice) -> bool:
    """Whether the step becomes idle as one constant, such as dt, tends to 0."""
    equations = {k: lattice.geometry.normal(e) for k, e in lattice.equations.items()}
    given_by, has_values = lattice.structure.given_by, lattice.space.has_dependent
    stages = {u: given_by[u] for u in lattice.defined if u in given_by}

    def is_small(constant: Expr) -> bool:
        labels = [k for k in equations if k not in stages.values()]
        for label in labels:
            leading = _leading_factors(equations[label], constant)
            if leading is None or not all(_is_idle(lattice, z) for z in leading if has_values(z)):
                return False
            used = (stages.get(z.name) for z in symbols_of(Variable, leading))
            labels += (k for k in dict.fromkeys(used) if k and k not in labels)
        return True

    constants = (
        z for z in leaves_of(equations.values()) if not (lattice.varies(z) or has_values(z))
    )
    return any(map(is_small, constants))


def _is_idle(lattice: Lattice, equation: Expr) -> bool:
    """Whether it has no positions, and relates one point to itself or to a mean of older values."""
    values = list(filter(lattice.space.has_dependent, symbols_of(Variable, [equation])))
    if len(set(map(lattice.offset_of, values))) > 1:
        last = max(map(lattice.layer, values))
        constant = replacing(dict.fromkeys(values, values[0]))(equation)
        if sum(lattice.layer(z) == last for z in values) > 1 or not Field().is_zero(constant):
            return False
    return _is_even(lattice, equation)


def _leading_factors(equation: Expr, constant: Expr) -> list[Expr] | None:
    """Those of the lowest power of the constant, unless that occurs inside a function."""
    field = Field(symbols=len(equation.leaves))
    ring, slot, top = field.ring, field.slot(constant), field.value(equation).top
    if any(slot in ring.atoms[own].inside for own in ring.degrees(top)):
        return None
    lowest = next((own for own in ring.coefficients(top, slot) if not own.is_zero()), top)
    return [field.write.polynomial(factor) for factor, _ in ring.factor(lowest)[1]]
