"""What the lattice equations leave free, and a uniform lattice at rest therefore loses."""

from collections.abc import Iterable
from functools import cached_property

from verifier.exact.field import Field
from verifier.expressions.substituting import substitute
from verifier.expressions.tree import ZERO, Expr, Variable, add, parameter, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.lattice.uniform import Rest


class Spacing:
    """Writes positions with a symbol for each step and each displacement that is free.

    A lattice equation that is not understood here fixes nothing, which can only lose a verdict.
    """

    def __init__(self, rest: Rest):
        self.rest = rest
        lattice = lattice_of(rest.case)
        self._equations = lattice.geometric.values()
        self._fixed = {key for key, step in lattice.geometry.steps.items() if step is ZERO}
        self._steps: dict[Expr, tuple[str, int]] = {}
        self._displacements: set[Expr] = set()

    def has_ratio(self, expr: Expr, names: Iterable[str]) -> bool:
        """Whether it depends on two steps of one of these variables that need not be equal."""
        uneven = [x for x in names if x not in self._even]
        return any(len(own) > 1 for own in self._places(expr, uneven).values())

    def has_motion(self, expr: Expr) -> bool:
        """Whether it depends on how a variable changes along an index that is not its own."""
        return not self._leaves(expr).isdisjoint(self._displacements)

    def _places(self, expr: Expr, names: list[str]) -> dict[str, list[int]]:
        leaves = self._leaves(expr) if names else set()
        steps = [self._steps[z] for z in leaves if z in self._steps]
        return {x: [k for name, k in steps if name == x] for x in names}

    def _leaves(self, expr: Expr) -> set[Expr]:
        field = Field()
        loose = substitute(expr, {z: self._loose(z) for z in self._positions(expr)})
        return field.leaves(field.value(loose))

    def _positions(self, expr: Expr) -> list[Variable]:
        return [z for z in symbols_of(Variable, [expr]) if z.name in self.rest.axes]

    def _loose(self, position: Variable) -> Expr:
        x, own = position.name, self.rest.axes[position.name]
        end = position.shift[own]
        steps = {parameter(f"(step {k} of {x})"): (x, k) for k in range(min(end, 0), max(end, 0))}
        self._steps |= steps
        found = parameter(x) + (1 if end > 0 else -1) * add(*steps)
        free = [k * ((x, axis) not in self._fixed) for axis, k in enumerate(position.shift)]
        if any(k for axis, k in enumerate(free) if axis != own):
            displacement = parameter(f"(displacement of {x} at {free})")
            self._displacements.add(displacement)
            return found + displacement
        return found

    @cached_property
    def _even(self) -> set[str]:
        """An equation that gives a step, or gives it from the one before, keeps the steps equal."""
        found = set()
        for equation in self._equations:
            places = self._places(equation, list(self.rest.axes))
            if not self.has_motion(equation):
                found |= {x for x, own in places.items() if own and max(own) - min(own) <= 1}
        return found
