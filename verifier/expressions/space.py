"""The variables of a case, on the lattice and in the continuum."""

from dataclasses import dataclass

from verifier.expressions.differentiating import derive
from verifier.expressions.tree import JET, ONE, VARIABLE, ZERO, Expr, Offsets, jet, variable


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
    def origin(self) -> Offsets:
        return (0,) * len(self.indices)

    def at(self, name: str, offsets: Offsets | None = None) -> Expr:
        """A variable at a lattice point. At the base point it is also the PDE's variable."""
        return variable(name, self.origin if offsets is None else offsets, self.indices)

    def derivative(self, name: str, orders: Offsets) -> Expr:
        return jet(name, orders, self.independent) if any(orders) else self.at(name)

    def as_derivative(self, leaf: Expr) -> tuple[str, Offsets] | None:
        """Name and orders, if the symbol is a dependent variable or a derivative of one."""
        if leaf.kind == JET:
            return leaf.data[0], leaf.data[1]
        if leaf.kind == VARIABLE and leaf.data[0] in self.dependent:
            return leaf.data[0], (0,) * len(self.independent)
        return None

    def has_dependent(self, expr: Expr) -> bool:
        return any(self.as_derivative(leaf) for leaf in expr.leaves)

    def total_derivative(self, expr: Expr, name: str) -> Expr:
        position = self.independent.index(name)

        def of_leaf(leaf: Expr) -> Expr:
            found = self.as_derivative(leaf)
            if found is None:
                return ONE if leaf is self.at(name) else ZERO
            orders = tuple(k + (i == position) for i, k in enumerate(found[1]))
            return self.derivative(found[0], orders)

        return derive(expr, of_leaf)

    def total_derivatives(self, expr: Expr, orders: Offsets) -> Expr:
        for name, order in zip(self.independent, orders, strict=True):
            for _ in range(order):
                expr = self.total_derivative(expr, name)
        return expr
