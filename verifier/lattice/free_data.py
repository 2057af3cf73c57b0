"""Whether the data of an implicit step can make any local solution meet any ends.

Under u[n+1,i] - u = u[n+1,i-1] - u[n,i-1] they cannot: the change at an end is the change
everywhere. Then a sum of the rows cancels inside, and the rows that touch a stretch are dependent
in the values of that stretch.
"""

from contextlib import suppress
from functools import cache
from random import Random

from verifier.errors import NoValue
from verifier.expressions.derivatives import jacobian
from verifier.expressions.substitution import replacing, shift
from verifier.expressions.tree import Expr, Shift, Variable, symbols_of, variable
from verifier.lattice.reading import Lattice
from verifier.numeric.balls import Evaluator, exact
from verifier.numeric.certified_rank import certain_rank
from verifier.numeric.random_values import Style, draw_function, draw_value

_BITS = 512


def has_free_data(lattice: Lattice, axis: int) -> bool:
    """Along one index of space, for values that do not change along the others."""
    space, equations = lattice.space, list(lattice.equations.values())
    used = [list(filter(space.has_dependent, symbols_of(Variable, [e]))) for e in equations]
    newest = ([z for z in own if lattice.layer(z) == max(map(lattice.layer, own))] for own in used)
    if all(
        len({(z.name, z.shift[axis]) for z in own}) == len({z.name for z in own}) for own in newest
    ):
        return True
    reach = max(abs(z.shift[axis]) for own in used for z in own)
    moved = [
        shift(e, space.along(axis, k), space.indices)
        for e in equations
        for k in range(-3 * reach, 3 * reach + 1)
    ]

    def on_the_line(z: Variable) -> Expr:
        kept = (k * (a in (axis, lattice.time)) for a, k in enumerate(z.shift))
        return variable(z.name, Shift(tuple(kept)), z.indices, z.site)

    values = filter(space.has_dependent, symbols_of(Variable, moved))
    flat = replacing({z: on_the_line(z) for z in values})
    rows = [lattice.geometry.normal(flat(e)) for e in moved]
    inside = [
        z
        for z in symbols_of(Variable, rows)
        if space.has_dependent(z) and abs(z.shift[axis]) <= 2 * reach
    ]
    rows = [e for e in rows if not e.leaves.isdisjoint(inside)]
    random = Random(0)
    # Positive values suit roots and logarithms, and a rank at any point is a lower bound.
    at = Evaluator(
        _BITS,
        cache(lambda z: abs(exact(draw_value(z, Style.GENERIC, random))) + 1),
        {},
        cache(lambda _, arity: draw_function(arity, Style.GENERIC, random)),
    )
    with suppress(NoValue):
        return certain_rank([list(map(at, row)) for row in jacobian(rows, inside)], _BITS) == len(
            rows
        )
    return False
