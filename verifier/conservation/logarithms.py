"""Logarithms of products as sums, so that summation by parts sees their terms cancel."""

from collections.abc import Iterator
from itertools import islice, product

from verifier import effort
from verifier.exact.field import Field
from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.functions import ABS, EXP, LOG, is_call
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import ZERO, Expr, Power, Product, add
from verifier.lattice.reading import Lattice
from verifier.model.window import Window, stencil


def split(lattice: Lattice, expr: Expr) -> Expr:
    """An equal formula, in which a logarithm is taken of irreducible factors only."""
    window = Window.around(stencil([expr]), lattice.space.indices)
    field = Field(window.lay_conditions(lattice.case.assumptions), symbols=len(expr.leaves))

    def of_size(z: Expr) -> Expr:
        if isinstance(z, Product):
            return add(*map(of_size, z.args))
        if isinstance(z, Power):
            return z.exponent * of_size(z.base)
        if is_call(z, EXP, ABS):
            return z.args[0] if is_call(z, EXP) else of_size(z.args[0])
        return LOG(z if field.implies(Condition(z, POSITIVE)) else ABS(z))

    def rule(part: Expr) -> Expr:
        return of_size(field.simplified(part.args[0])) if is_call(part, LOG) else part

    return Rewriter(rule)(expr)


def sums_of_logarithms(lattice: Lattice) -> Iterator[Expr]:
    """Of the quotients left/right of the equations, which are 1 unless both sides are 0."""
    sides = (lattice.case.equations[label] for label in lattice.equations)
    logs = [LOG(ABS(own.left / own.right)) for own in sides if ZERO not in (own.left, own.right)]
    for weights in islice(product((0, 1, -1), repeat=len(logs)), 1, effort.MOST_LOGARITHM_SUMS):
        yield add(*(k * own for k, own in zip(weights, logs, strict=True)))
