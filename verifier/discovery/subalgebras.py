"""Which of some generators close under commutation. This only guides a search."""

from collections.abc import Mapping
from itertools import combinations

from verifier.deciding.session import Session
from verifier.discovery.briefs import Brackets
from verifier.discovery.lattices import unused_label
from verifier.discovery.tidying import tidied
from verifier.expressions.tree import ZERO
from verifier.groups.algebras import Combinations, components
from verifier.groups.prolonging import commutator
from verifier.model.case import VectorField

_MOST_ADDED = 6


class _Span:
    def __init__(self, session: Session, generators: Mapping[str, VectorField]):
        self._case, self.generators = session.case, dict(generators)
        speeds = (speed for field in generators.values() for speed in field.values())
        self._combinations = Combinations(session, speeds)

    def bracket(self, a: str, b: str) -> VectorField:
        return tidied(self._combinations.field, commutator(self.generators[a], self.generators[b]))

    def needed_for(self, field: VectorField) -> frozenset[str] | None:
        """The generators of which it is a combination, if it is seen to be one."""
        if not field:
            return frozenset()
        vectors = {k: components(self._case, g) for k, g in self.generators.items()}
        weights = self._combinations.weights(components(self._case, field), vectors)
        return (
            None if weights is None else frozenset(k for k, w in weights.items() if w is not ZERO)
        )


def brackets(session: Session, generators: Mapping[str, VectorField]) -> Brackets:
    span = _Span(session, generators)
    return Brackets(
        {pair: span.needed_for(span.bracket(*pair)) for pair in combinations(generators, 2)}
    )


def missing_commutators(
    session: Session, generators: Mapping[str, VectorField]
) -> dict[tuple[str, str], tuple[str, VectorField]]:
    """With these they close: a name and a field for each pair. Empty if a few do not suffice."""
    span = _Span(session, generators)
    added: dict[tuple[str, str], tuple[str, VectorField]] = {}
    pairs = list(combinations(generators, 2))
    while pairs:
        pair = pairs.pop(0)
        if span.needed_for(field := span.bracket(*pair)) is None:
            if len(added) == _MOST_ADDED:
                return {}
            name = unused_label("_".join(pair), span.generators)
            pairs += [(other, name) for other in span.generators]
            span.generators[name], added[pair] = field, (name, field)
    return added
