"""Generators acting on expressions: on a lattice, in the continuum, and on each other."""

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce

from verifier.errors import Undecided
from verifier.expressions.derivatives import derive, gradient, lowered
from verifier.expressions.rates import is_shared, rate, require_no_jump, speed_of
from verifier.expressions.sites import moved, on_sites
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
    symbols_of,
    variable,
)
from verifier.model.case import Case, VectorField, is_generalised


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
    """The same with values at half indices and derivatives. Raises Undecided."""
    return derive(expr, speeds_on(space, generator))


def speeds_on(space: Space, generator: VectorField) -> Callable[[Expr], Expr]:
    """Gives how fast each symbol of the lattice moves. Raises Undecided.

    If all sites share the new continuous variables, these move. That differs from the evolutionary
    form by a multiple of D expr, and needs no higher derivatives.
    """
    if space.continuous:
        require_no_jump(generator.values(), "a coefficient of the generator", space.resting)
    if not all(is_shared(generator.get(t, ZERO)) for t in space.continuous):
        generator = evolutionary(space, generator)
    return partial(coefficient_at, on_sites(space, generator), continuous=space.continuous)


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


def require_movable(case: Case, generator: VectorField) -> None:
    """Raises Undecided if it moves a parameter that the formulas do not show in full."""
    for name in (z for z in generator if z in case.fixed):
        raise Undecided(f"it moves {name}, which has been set to a value")
    for function, rule in case.function_rules.items():
        for z in (z for z in symbols_of(Parameter, [rule.value.body]) if z.name in generator):
            raise Undecided(f"it moves {z}, and does not say how {function} changes with that")


def commutator_on(space: Space, first: VectorField, second: VectorField) -> VectorField:
    """That of any two fields, in evolutionary form. Raises Undecided."""
    first, second = evolutionary(space, first), evolutionary(space, second)
    _require_continuous(first)
    _require_continuous(second)
    if space.sites and any(is_generalised(space, own) for own in (first, second)):
        return _between_points(space, first, second)
    return commutator(first, second)


def _between_points(space: Space, first: VectorField, second: VectorField) -> VectorField:
    """A coefficient is a formula of the place where its variable lives, and so are its values."""

    def applied(field: VectorField, expr: Expr) -> Expr:
        def speed(leaf: Expr) -> Expr:
            if not isinstance(leaf, Variable):
                return coefficient_at(field, leaf)
            own = reduce(rate, leaf.rates, field.get(leaf.field, ZERO))
            return moved(own, leaf.position, space.indices)

        return derive(expr, speed)

    return {
        name: applied(first, second.get(name, ZERO)) - applied(second, first.get(name, ZERO))
        for name in {**first, **second}
    }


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
