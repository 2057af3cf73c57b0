"""Generators acting on expressions: on a lattice, in the continuum, and on each other."""

from collections.abc import Sequence
from functools import cache, partial

from verifier.expressions.derivatives import derive, gradient, lowered
from verifier.expressions.rates import is_shared, rate, require_no_jump, speed_of
from verifier.expressions.sites import on_sites
from verifier.expressions.space import Space
from verifier.expressions.substitution import shift
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Jet,
    Orders,
    Parameter,
    Shift,
    Variable,
    add,
    variable,
)
from verifier.model.case import VectorField


def coefficient_at(generator: VectorField, leaf: Expr, continuous: Sequence[str] = ()) -> Expr:
    """How fast the generator moves one symbol."""
    if isinstance(leaf, Parameter):
        return generator.get(leaf.name, ZERO)
    if not isinstance(leaf, Variable):
        return ZERO
    at_base = variable(leaf.name, Shift((0,) * len(leaf.shift)), leaf.indices, leaf.site)
    assert isinstance(at_base, Variable)
    speed = speed_of(generator, at_base, continuous) if leaf.rates else generator.get(leaf.name)
    return shift(speed, leaf.shift, leaf.indices) if speed else ZERO


def prolong(generator: VectorField, expr: Expr) -> Expr:
    """pr V[expr]: the generator acts at every lattice point that the expression uses."""
    return derive(expr, partial(coefficient_at, generator))


def prolong_on(space: Space, generator: VectorField, expr: Expr) -> Expr:
    """The same with values at half indices and derivatives. Raises Undecided.

    If all sites share the new continuous variables, these move. That differs from the evolutionary
    form by a multiple of D expr, and needs no higher derivatives.
    """
    if space.continuous:
        require_no_jump(generator.values(), "a coefficient of the generator", space.resting)
    if not all(is_shared(generator.get(t, ZERO)) for t in space.continuous):
        generator = evolutionary(space, generator)
    speeds = on_sites(space, generator)
    return derive(expr, partial(coefficient_at, speeds, continuous=space.continuous))


def evolutionary(space: Space, generator: VectorField) -> VectorField:
    """The field with Q = phi - tau*u_t for each lattice variable, which leaves t where it is."""
    clocks = {t: generator[t] for t in space.continuous if t in generator}
    others = {name: speed for name, speed in generator.items() if name not in clocks}
    for name in (*space.positions, *space.dependent) if clocks else ():
        dragged = (tau * rate(space.at(name), t) for t, tau in clocks.items())
        others[name] = others.get(name, ZERO) - add(*dragged)
    return others


def prolong_to_derivatives(generator: VectorField, expr: Expr, space: Space) -> Expr:
    """pr V[expr] for a differential expression. Raises Undecided."""
    _require_continuous(generator)

    @cache
    def speed(name: str, orders: Orders) -> Expr:
        if not any(orders):
            return generator.get(name, ZERO)
        axis, lower = lowered(orders)
        along = space.independent[axis]
        dragged = (
            space.total_derivative(generator.get(x, ZERO), along)
            * space.total_derivative(space.derivative(name, lower), x)
            for x in space.independent
        )
        return space.total_derivative(speed(name, lower), along) - add(*dragged)

    slopes = gradient(expr).items()
    derivatives = (
        speed(leaf.name, leaf.orders) * slope for leaf, slope in slopes if isinstance(leaf, Jet)
    )
    return add(prolong(generator, expr), *derivatives)


def _require_continuous(generator: VectorField) -> None:
    require_no_jump(generator.values(), "a coefficient of the generator")


def commutator(first: VectorField, second: VectorField) -> VectorField:
    """Raises Undecided."""
    _require_continuous(first)
    _require_continuous(second)
    return {
        name: prolong(first, second.get(name, ZERO)) - prolong(second, first.get(name, ZERO))
        for name in {**first, **second}
    }
