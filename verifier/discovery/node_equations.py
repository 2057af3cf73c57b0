"""What a scheme's lattice equations say, and the part of that which a group keeps."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import product
from math import comb, prod

from verifier.decide.variety import Variety
from verifier.expressions.space import Space
from verifier.expressions.tree import ZERO, Expr, Orders, Shift, Variable, add
from verifier.lattice.geometry import Geometry
from verifier.lattice.reading import lattice_of, own_window
from verifier.model.case import Case, Equation
from verifier.model.window import Window, stencil
from verifier.symmetry.criterion import manifold
from verifier.symmetry.prolongation import prolong

Equations = Mapping[str, Equation]


def _weights(order: int, central: bool) -> Iterator[dict[int, int]]:
    """Differences of one order along one index that use the base point's place, central first."""
    plain = [(-1) ** (order - k) * comb(order, k) for k in range(order + 1)]
    if order % 2 and central:
        wide = [a + b for a, b in zip([*plain, 0], [0, *plain], strict=True)]
        yield {k: w for k, w in enumerate(wide, -(order + 1) // 2) if w}
    for first in sorted(range(-order, 1), key=lambda k: (abs(2 * k + order), -k)):
        yield dict(enumerate(plain, first))


def difference(
    space: Space, name: str, orders: Orders, points: Collection[Shift], central: bool = True
) -> Expr | None:
    """A multiple of that difference of a variable. Unless `central`, it spans few points."""
    for weights in product(*(_weights(order, central) for order in orders)):
        terms = {
            Shift(place): prod(own[k] for own, k in zip(weights, place, strict=True))
            for place in product(*weights)
        }
        if all(place in points for place in terms):
            return add(*(w * space.at(name, place) for place, w in sorted(terms.items())[::-1]))
    return None


def orders_up_to(space: Space, most: int) -> list[Orders]:
    """The orders of all differences, the lowest first, and among these the earliest index last."""
    found = product(range(most + 1), repeat=len(space.indices))
    return sorted((Orders(k) for k in found if 0 < sum(k) <= most), key=lambda k: (sum(k), k))


class NodeEquations:
    """Some of the equations on the nodes of a case."""

    def __init__(self, case: Case, equations: Equations):
        self.case, self.space, self.equations = case, case.space, equations
        self.residuals = [equation.residual for equation in equations.values()]
        self.window = own_window(case)
        geometry = Geometry(self.space, self.residuals, self.window)
        self.implies, self.is_uniform = geometry.implies, geometry.is_uniform
        self.axes = geometry.axes
        time = lattice_of(case).time_variable
        self.time = self.axes.get(time) if time and len(self.axes) > 1 else None
        """The index along which layers follow one another, if the nodes stand in straight rows."""

    @classmethod
    def of(cls, case: Case) -> "NodeEquations":
        return cls(case, {label: case.equations[label] for label in lattice_of(case).geometric})

    def vanishing(self, most: int, central: bool = True) -> dict[tuple[str, Orders], Expr]:
        """The differences of positions in the window that are zero, up to that order."""
        points = set(self.window.points())
        found = {
            (x, orders): difference(self.space, x, orders, points, central)
            for orders in orders_up_to(self.space, most)
            for x in self.space.independent
        }
        return {key: expr for key, expr in found.items() if expr and self.implies(expr)}

    def without(self, labels: Collection[str]) -> "NodeEquations":
        return NodeEquations(
            self.case, {k: e for k, e in self.equations.items() if k not in labels}
        )

    def across_layers(self) -> list[str]:
        """The equations that say how the nodes move from one layer to the next."""
        return [k for k, span in self._spans().items() if self.time in span]

    def within_layers(self) -> list[str]:
        """The equations that say how the nodes of one layer are spaced."""
        return [k for k, span in self._spans().items() if span and self.time not in span]

    def _spans(self) -> dict[str, set[int]]:
        """For each equation, the indices along which it compares positions in space."""
        spans = {}
        for label, equation in self.equations.items() if self.time is not None else ():
            values = (z for z in equation.residual.leaves if isinstance(z, Variable))
            points = stencil(z for z in values if self.axes[z.name] != self.time)
            columns = enumerate(zip(*points, strict=True))
            spans[label] = {axis for axis, column in columns if len(set(column)) > 1}
        return spans

    def invariant_part(self) -> "NodeEquations":
        """The equations that the generators keep, with such consequences of the others.

        A rotation keeps no row level, but it keeps rows straight and evenly spaced. Where the
        layers stay flat, no consequence is drawn from how the nodes move: that is left free.
        """
        kept = invariant_ones(self.case, self.equations, self.window)
        if len(kept) == len(self.equations):
            return self
        own = NodeEquations(self.case, kept)
        time = lattice_of(self.case).time_variable
        flat = all(
            own.implies(expr) for (x, k), expr in self.vanishing(1).items() if x == time
        )  # fmt: skip
        source = self.without(self.across_layers()) if flat else self
        implied = {
            self._label(x, orders): Equation(expr, ZERO)
            for (x, orders), expr in source.vanishing(2, central=False).items()
            if sum(orders) == 2 and not own.implies(expr)
        }
        found = invariant_ones(self.case, {**self.equations, **implied}, self.window)
        own = NodeEquations(self.case, {k: e for k, e in found.items() if k not in implied})
        for label, equation in found.items():
            if label in implied and not own.implies(equation.residual):
                own = NodeEquations(self.case, {**own.equations, label: equation})
        return own

    def _label(self, name: str, orders: Orders) -> str:
        letters = "".join(i * k for i, k in zip(self.space.indices, orders, strict=True))
        return unused_label(f"even_{name}_{letters}", self.case.equations)


def nearest_first(points: Iterable[Shift]) -> list[Shift]:
    return sorted(points, key=lambda point: (sum(map(abs, point)), -sum(point), point))


def unused_label(label: str, taken: Collection[str]) -> str:
    return unused_label(f"{label}_", taken) if label in taken else label


def invariant_ones(case: Case, equations: Equations, window: Window) -> Equations:
    """The largest part of the equations that is seen to be invariant."""
    variety = Variety(manifold(case, [e.residual for e in equations.values()], window), 0)
    kept = {
        label: equation
        for label, equation in equations.items()
        if all(
            goal is ZERO or (not variety.nonzero_at(goal) and variety.proves(goal))
            for generator in case.generators.values()
            for goal in [prolong(generator, equation.residual)]
        )
    }
    return equations if len(kept) == len(equations) else invariant_ones(case, kept, window)
