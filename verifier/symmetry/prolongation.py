"""Generators acting on expressions: on a lattice, in the continuum, and on each other."""

from functools import cache, partial

from verifier.errors import Undecided
from verifier.expressions.derivatives import derive, gradient, lowered
from verifier.expressions.functions import JUMP, is_call
from verifier.expressions.sites import on_sites
from verifier.expressions.space import Space
from verifier.expressions.substitution import shift
from verifier.expressions.tree import ZERO, Expr, Jet, Orders, Variable, add, symbols_of, walk
from verifier.model.case import VectorField


def coefficient_at(generator: VectorField, leaf: Expr) -> Expr:
    """How fast the generator moves one symbol."""
    if not isinstance(leaf, Variable) or leaf.name not in generator:
        return ZERO
    return shift(generator[leaf.name], leaf.shift, leaf.indices)


def prolong(generator: VectorField, expr: Expr) -> Expr:
    """pr V[expr]: the generator acts at every lattice point that the expression uses."""
    return derive(expr, partial(coefficient_at, generator))


def prolong_on(space: Space, generator: VectorField, expr: Expr) -> Expr:
    """The same on a lattice that may have values at half indices. Raises Undecided."""
    return prolong(on_sites(space, generator), expr)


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
    jumps = (part for part in walk(*generator.values()) if is_call(part, JUMP))
    if symbols_of(Variable, jumps):
        raise Undecided("a coefficient of the generator jumps, and has no derivative there")


def commutator(first: VectorField, second: VectorField) -> VectorField:
    """Raises Undecided."""
    _require_continuous(first)
    _require_continuous(second)
    return {
        name: prolong(first, second.get(name, ZERO)) - prolong(second, first.get(name, ZERO))
        for name in {**first, **second}
    }
