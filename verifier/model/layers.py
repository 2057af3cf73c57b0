"""The layers of time on which a system of equations has each of its unknowns."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import permutations

from verifier.expressions.tree import Expr, Variable, symbols_of

_MOST_MATCHED = 8


class Layers:
    """Each equation is aligned by its newest layer: the age of a value is how far it lies back."""

    def __init__(self, equations: Iterable[Expr], names: Sequence[str], along: int):
        self._names = names
        self._ages: list[dict[str, set[int]]] = []
        self.written: dict[str, set[int]] = {name: set() for name in names}
        """The layers of each unknown, without any alignment."""
        for equation in equations:
            values = [z for z in symbols_of(Variable, [equation]) if z.name in names]
            newest = max((z.shift[along] for z in values), default=0)
            self._ages.append({z.name: set() for z in values})
            for z in values:
                self._ages[-1][z.name].add(newest - z.shift[along])
                self.written[z.name].add(z.shift[along])

    def carried(self, name: str) -> int:
        """How many of its layers start the scheme. A stage has none."""
        if sum(map(self._aligned, self._names)) >= self.order:
            return self._aligned(name)
        # An equation on one layer fits any alignment, so some layers pass through it unseen.
        return self._aligned(name) or max(self.written[name]) - min(self.written[name])

    def _aligned(self, name: str) -> int:
        within = (max(own[name]) - min(own[name]) for own in self._ages if name in own)
        advancing = (own for own in self._ages if any(map(max, own.values())))
        ages = {age for own in advancing for age in own.get(name, ())}
        return max(within, default=0) or (max(ages) if 0 in ages else 0)

    @cached_property
    def order(self) -> int:
        """The layers of all unknowns that start a square system, by Jacobi's bound; else 0."""
        if not len(self._ages) == len(self._names) <= _MOST_MATCHED:
            return 0
        matchings = [
            [own[name] for own, name in zip(self._ages, names, strict=True)]
            for names in permutations(self._names)
            if all(name in own for own, name in zip(self._ages, names, strict=True))
        ]
        oldest = max((sum(map(max, own)) for own in matchings), default=0)
        return oldest - min((sum(map(min, own)) for own in matchings), default=0)
