"""One line of a [grid]."""

from dataclasses import dataclass

from verifier.expressions.space import Space
from verifier.expressions.tree import Expr


@dataclass(frozen=True)
class Axis:
    variable: str
    index: str
    step: str
    uniform: bool

    def difference(self, space: Space) -> Expr:
        """What the step abbreviates."""
        onward = space.along(space.indices.index(self.index))
        return space.at(self.variable, onward) - space.at(self.variable)
