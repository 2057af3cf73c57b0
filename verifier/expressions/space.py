"""The variables of a case, on the lattice and in the continuum."""

from dataclasses import dataclass

from verifier.expressions.differentiating import derive, raised
from verifier.expressions.tree import ONE, ZERO, Expr, Jet, Orders, Shift, Variable, jet, variable


@dataclass(frozen=True)
class Space:
    """The names of a case's indices and variables."""

    indices: tuple[str, ...]
    independent: tuple[str, ...]
    dependent: tuple[str, ...]

    @property
    def variables(self) -> tuple[str, ...]:
        return self.independent + self.dependent

    @property
    def origin(self) -> Shift:
        return Shift((0,) * len(self.indices))

    def along(self, axis: int, length: int = 1) -> Shift:
        return Shift(tuple(length * (i == axis) for i in range(len(self.indices))))

    def at(self, name: str, offsets: Shift | None = None) -> Expr:
        """A variable at a lattice point. At the base point it is also the PDE's variable."""
        return variable(name, self.origin if offsets is None else offsets, self.indices)

    def derivative(self, name: str, orders: Orders) -> Expr:
        return jet(name, orders, self.independent) if any(orders) else self.at(name)

    def as_derivative(self, leaf: Expr) -> tuple[str, Orders] | None:
        """Name and orders, if the symbol is a dependent variable or a derivative of one."""
        if isinstance(leaf, Jet):
            return leaf.name, leaf.orders
        if isinstance(leaf, Variable) and leaf.name in self.dependent:
            return leaf.name, Orders((0,) * len(self.independent))
        return None

    def has_dependent(self, expr: Expr) -> bool:
        return any(self.as_derivative(leaf) for leaf in expr.leaves)

    def total_derivative(self, expr: Expr, name: str) -> Expr:
        position = self.independent.index(name)

        def of_leaf(leaf: Expr) -> Expr:
            found = self.as_derivative(leaf)
            if found is None:
                return ONE if leaf is self.at(name) else ZERO
            return self.derivative(found[0], raised(found[1], position))

        return derive(expr, of_leaf)
