"""The variables of a case, on the lattice and in the continuum."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from verifier.expressions.derivatives import derive, raised
from verifier.expressions.rates import rate, rates_in
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import (
    ONE,
    RATE_MARK,
    ZERO,
    Expr,
    Halves,
    Jet,
    Orders,
    Shift,
    Site,
    Variable,
    jet,
    variable,
)


@dataclass(frozen=True)
class Space:
    """The names of a case's indices and variables."""

    indices: tuple[str, ...]
    independent: tuple[str, ...]
    dependent: tuple[str, ...]
    sites: tuple[tuple[str, Site], ...] = ()
    """The values at half indices: staggered variables by their own names, and stages."""
    implicit: tuple[str, ...] = ()
    """The dependent variables that a limit has to eliminate as series."""
    continuous: tuple[str, ...] = ()
    """The independent variables that have no lattice. They come first among those."""
    resting: tuple[str, ...] = ()
    """The positions and steps of a [grid], which do not depend on the continuous variables."""

    @property
    def positions(self) -> tuple[str, ...]:
        """The independent variables that have a value of their own at each lattice point."""
        return self.independent[len(self.continuous) :]

    @cached_property
    def unknowns(self) -> tuple[str, ...]:
        """The dependent variables, and their stages at half indices."""
        return tuple(dict.fromkeys([*self.dependent, *dict(self.sites)]))

    @property
    def lattice_variables(self) -> tuple[str, ...]:
        return self.independent + self.unknowns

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
        if name in self.continuous:
            return variable(name, self.origin, ())
        return variable(name, self.origin if offsets is None else offsets, self.indices)

    def value(self, name: str, cell: Shift | None = None) -> Expr:
        """The same for a lattice variable, which may live inside the cell at that point."""
        if name in self.continuous:
            return self.at(name)
        site = dict(self.sites).get(name.partition(RATE_MARK)[0])
        return variable(name, self.origin if cell is None else cell, self.indices, site)

    def values_on(self, points: Collection[Shift]) -> list[Expr]:
        """The values of all lattice variables that lie on these points, or between them."""
        found = [self.value(name, point) for name in self.lattice_variables for point in points]
        return [z for z in found if isinstance(z, Variable) and set(z.corners) <= set(points)]

    def site_of(self, name: str) -> Site:
        return dict(self.sites).get(name) or Site(name, Halves((False,) * len(self.indices)))

    def name_at(self, field: str, halves: Halves) -> str | None:
        """The unknown that holds the values of a variable in that place of the cell, if any."""
        return next((u for u in self.unknowns if self.site_of(u) == (field, halves)), None)

    def derivative(self, name: str, orders: Orders) -> Expr:
        return jet(name, orders, self.independent) if any(orders) else self.at(name)

    def as_derivative(self, leaf: Expr) -> tuple[str, Orders] | None:
        """Name and orders, if the symbol is a dependent variable or a derivative of one."""
        if isinstance(leaf, Jet):
            return leaf.name, leaf.orders
        if isinstance(leaf, Variable) and leaf.field in self.dependent:
            return leaf.unknown, Orders(tuple(map(leaf.rates.count, self.independent)))
        return None

    def in_continuum(self, expr: Expr) -> Expr:
        """With the PDE's symbol for each derivative at the base point."""
        used = ((z, self.as_derivative(z)) for z in rates_in([expr]) if z.is_at_base)
        return substitute(expr, {z: self.derivative(*own) for z, own in used if own})

    def has_dependent(self, expr: Expr) -> bool:
        return any(self.as_derivative(leaf) for leaf in expr.leaves)

    def rate(self, expr: Expr, *names: str) -> Expr:
        """The total derivative D of a formula on the lattice, by these continuous variables."""
        for name in names:
            expr = rate(expr, name, self.resting)
        return expr

    def total_derivative(self, expr: Expr, name: str) -> Expr:
        """That of a formula in the continuum."""
        position = self.independent.index(name)

        def of_leaf(leaf: Expr) -> Expr:
            found = self.as_derivative(leaf)
            if found is None:
                return ONE if leaf is self.at(name) else ZERO
            return self.derivative(found[0], raised(found[1], position))

        return derive(expr, of_leaf)
