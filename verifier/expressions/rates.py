"""Continuous variables: the derivatives of lattice values by them, and the total derivative D.

A continuous variable is a Variable without indices, which all sites share and no shift moves. A
derivative, such as u_t[n+1], is a Variable with `rates`. So the engines take it for one more
unknown, and D commutes with every shift. `Space.rate` is D for a case, whose grid rests.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from functools import lru_cache

from verifier.errors import Undecided
from verifier.expressions.derivatives import derive
from verifier.expressions.functions import JUMP, has_kink, is_call
from verifier.expressions.linear import cofactor, determinant
from verifier.expressions.tree import (
    ONE,
    RATE_MARK,
    ZERO,
    Expr,
    Parameter,
    Variable,
    add,
    symbols_of,
    variable,
    walk,
)


def with_rates(value: Expr, rates: Iterable[str]) -> Expr:
    """The same lattice value, differentiated by these continuous variables and no others."""
    assert isinstance(value, Variable)
    name = RATE_MARK.join([value.unknown, *sorted(rates)])
    return variable(name, value.shift, value.indices, value.site)


def without_rate(value: Variable, name: str) -> Expr:
    """The value that this one is the derivative of, by the variable `name`."""
    rates = list(value.rates)
    rates.remove(name)
    return with_rates(value, rates)


@lru_cache(maxsize=5_000)
def rate(expr: Expr, name: str, resting: Container[str] = ()) -> Expr:
    """The total derivative by a continuous variable. The variables in `resting` have none."""

    def of_leaf(leaf: Expr) -> Expr:
        if not isinstance(leaf, Variable) or leaf.name in resting:
            return ZERO
        if leaf.is_shared:
            return ONE if leaf.name == name else ZERO
        return with_rates(leaf, [*leaf.rates, name])

    return derive(expr, of_leaf)


def rates_in(exprs: Iterable[Expr]) -> list[Variable]:
    return [z for z in symbols_of(Variable, exprs) if z.rates]


def rate_order(exprs: Iterable[Expr]) -> int:
    """The order of the highest derivative."""
    return max((len(z.rates) for z in rates_in(exprs)), default=0)


def is_shared(expr: Expr) -> bool:
    """Whether it is a formula in continuous variables and parameters, the same at every site."""
    varying = (z for z in expr.leaves if not isinstance(z, Parameter))
    return all(isinstance(z, Variable) and z.is_shared for z in varying)


def rate_after(expr: Expr, name: str, images: Mapping[str, Expr]) -> Expr:
    """The derivative by the new variable `name`, after a map that may move the continuous ones.

    A map that can be undone uses each of those, so they are found among its symbols.
    """
    names = sorted({name, *(z.name for z in symbols_of(Variable, images.values()) if z.is_shared)})
    if images.keys().isdisjoint(names):
        return rate(expr, name)
    rows = [[rate(images[x], y) if x in images else ONE * (x == y) for y in names] for x in names]
    row = names.index(name)
    terms = (cofactor(rows, row, j) * rate(expr, y) for j, y in enumerate(names))
    return add(*terms) / determinant(rows)


def speed_of(field: Mapping[str, Expr], value: Variable, continuous: Sequence[str]) -> Expr:
    """How fast a field moves a value of the base cell, or a derivative of one.

    All sites must share its coefficients along the continuous variables.
    """
    if not value.rates:
        return field.get(value.name, ZERO)
    name = value.rates[0]
    lower = without_rate(value, name)
    assert isinstance(lower, Variable)
    dragged = (rate(field[t], name) * rate(lower, t) for t in continuous if t in field)
    return rate(speed_of(field, lower, continuous), name) - add(*dragged)


def jumps_in(exprs: Iterable[Expr]) -> list[Expr]:
    return [part for part in walk(*exprs) if is_call(part, JUMP)]


def require_no_jump(exprs: Iterable[Expr], what: str, resting: Container[str] = ()) -> None:
    """D takes a jump for a constant. Raises Undecided if one may happen as the values change."""
    if any(z.name not in resting for z in symbols_of(Variable, jumps_in(exprs))):
        raise Undecided(f"{what} jumps, and has no derivative there")


def differentiated_equation(
    equation: Expr, names: Iterable[str], resting: frozenset[str] = frozenset()
) -> Expr:
    """By each of these variables in turn. Raises Undecided rather than pass over a jump."""
    kinks = symbols_of(Variable, filter(has_kink, walk(equation)))
    for k, name in enumerate(names):
        require_no_jump([equation], "an equation of the scheme", resting)
        if k and any(z.name not in resting for z in kinks):
            raise Undecided("an equation of the scheme has a kink, and no second derivative there")
        equation = rate(equation, name, resting)
    return equation
