"""How many layers away a flux could reach, if positions occur in the law or in the scheme.

A step such as u[n+1,i] = u[n,i+1] - u makes one more moment 0 each time that it is taken. So a
total may change in the first steps and in no later one, and a certificate must look that far.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from verifier.conservation.explicit_schemes import levels
from verifier.conservation.periodic_states import is_periodic
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.functions import ABS, COS, COSH, EXP, JUMP, SIN, SINH, is_call
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import (
    Arbitrary,
    Expr,
    Power,
    Product,
    Sum,
    Variable,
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
    """A bound on that in the positions. None if a function might hide a polynomial in them."""
    expr = lattice.geometry.normal(expr)

    def is_placed(part: Expr) -> bool:
        return any(lattice.varies(z) and not lattice.space.has_dependent(z) for z in part.leaves)

    def is_function(part: Expr) -> bool:
        is_whole = isinstance(part, Power) and part.exponent.whole is not None
        return (
            bool(part.args)
            and is_placed(part)
            and not (is_whole or isinstance(part, (Sum, Product)))
        )

    def is_plain(part: Expr) -> bool:
        """An exponential, a wave, a switch or any function, of a formula without functions."""
        is_known = (
            is_call(part, EXP, SIN, COS, SINH, COSH, ABS, JUMP)
            or (isinstance(part, Power) and not is_placed(part.base))
            or (isinstance(part, Arbitrary) and part.name not in lattice.case.function_rules)
        )
        return is_known and not any(map(is_function, walk(*part.args)))

    @cache
    def degree(part: Expr) -> int:
        if not part.args or not is_placed(part):
            return int(is_placed(part))
        if is_function(part) and not is_call(part, ABS):
            return 0
        if isinstance(part, Power):
            return abs(part.exponent.whole or 0) * degree(part.base)
        return (sum if isinstance(part, Product) else max)(list(map(degree, part.args)))

    return degree(expr) if all(map(is_plain, filter(is_function, walk(expr)))) else None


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
            if label not in stages.values() and not _forgets_nothing(lattice, label, leading):
                return False
            used = (stages.get(z.name) for z in symbols_of(Variable, leading))
            labels += (k for k in dict.fromkeys(used) if k and k not in labels)
        return True

    constants = (
        z for z in leaves_of(equations.values()) if not (lattice.varies(z) or has_values(z))
    )
    return any(map(is_small, constants))


def _forgets_nothing(lattice: Lattice, label: str, leading: Sequence[Expr]) -> bool:
    """Whether it still ties its own unknown on its oldest layer to that on its newest."""
    layers, given_by = levels(lattice, lattice.equations[label]), lattice.structure.given_by
    own = (z for z in symbols_of(Variable, leading) if given_by.get(z.name) == label)
    return {layers[0], layers[-1]} <= set(map(lattice.layer, own))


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
