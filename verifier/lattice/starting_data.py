"""What a search builds its polynomials from: the values that start a step, and their functions."""

from collections.abc import Iterable, Iterator, Sequence

from verifier.errors import Undecided
from verifier.expressions.rates import with_rates
from verifier.expressions.substitution import shift
from verifier.expressions.tree import Expr, Power, Product, Sum, Variable, symbols_of, walk
from verifier.lattice.reading import Lattice, Offset
from verifier.model.window import Window, stencil


def starting_values(lattice: Lattice, offsets: Sequence[Offset]) -> list[Expr]:
    """A variable that the scheme has on k layers needs k - 1 to start. A stage needs none."""
    space, time = lattice.space, lattice.continuous_time

    def value(name: str, offset: Offset, layer: int) -> Expr:
        own = space.value(name, lattice.as_shift(offset, -layer))
        return with_rates(own, [time] * layer) if time else own

    found = [
        value(name, offset, layer)
        for name in lattice.structure.unknowns
        for layer in range(lattice.structure.starting_layers(name))
        for offset in offsets
    ]
    if not found:
        raise Undecided("no variable advances from one layer to the next, along this index")
    return found


def functions_of(lattice: Lattice, values: Sequence[Expr]) -> list[Expr]:
    """The parts of the scheme that are no polynomials, at each shift within these values."""
    space, window = lattice.space, Window.around(stencil(values), lattice.space.indices)

    def fitting(part: Expr) -> Iterator[Expr]:
        for move in window.moves(part):
            there = shift(part, move, space.indices)
            if set(values).issuperset(symbols_of(Variable, [there])):
                yield there

    parts = filter(space.has_dependent, _curved(lattice.equations.values()))
    return list(dict.fromkeys(own for part in parts for own in fitting(part)))


def _curved(exprs: Iterable[Expr]) -> Iterator[Expr]:
    for part in walk(*exprs):
        is_natural = isinstance(part, Power) and (part.exponent.whole or 0) > 0
        if part.args and not (is_natural or isinstance(part, (Sum, Product))):
            yield part
