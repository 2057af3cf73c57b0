"""What a scheme's lattice equations say, and the part of that which a group keeps."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import product
from math import comb, prod

from verifier.deciding.variety import Variety
from verifier.exact.linear import Elimination
from verifier.expressions.conditions import linear_form
from verifier.expressions.space import Space
from verifier.expressions.tree import ZERO, Expr, Orders, Shift, Variable, add, leaf_order
from verifier.groups.criterion import manifold
from verifier.groups.prolonging import prolong
from verifier.model.case import Case, Equation
from verifier.model.time import time_variable
from verifier.model.window import Window, stencil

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
    """Of all differences, the lowest first, and among these the earliest index last."""
    found = product(range(most + 1), repeat=len(space.indices))
    return sorted((Orders(k) for k in found if 0 < sum(k) <= most), key=lambda k: (sum(k), k))


class Lattice:
    """Some lattice equations. Only the linear ones are used to tell what follows from them."""

    def __init__(self, case: Case, equations: Equations):
        self.case, self.space, self.equations = case, case.space, equations
        self.residuals = [equation.residual for equation in equations.values()]
        self.window = own_window(case)
        self._system = Elimination()
        for equation in self.window.with_margin().lay(self.residuals):
            form = self._system.reduce(linear_form(equation) or {})
            if variables := [z for z in form if isinstance(z, Variable)]:
                self._system.solve(form, max(variables, key=leaf_order))
        self.axes = self._axes()
        """The index of each independent variable, if the nodes stand in straight rows."""
        time = time_variable(case)
        self.time = self.axes.get(time) if time and len(self.axes) > 1 else None
        """The index along which layers follow one another."""

    @classmethod
    def of(cls, case: Case) -> "Lattice":
        has_values = case.space.has_dependent
        return cls(case, {k: e for k, e in case.equations.items() if not has_values(e.residual)})

    def implies(self, expr: Expr) -> bool:
        form = linear_form(expr)
        return form is not None and not self._system.reduce(form)

    def _axes(self) -> dict[str, int]:
        space, found = self.space, dict[str, int]()
        for x in space.independent:
            steps = (space.at(x, space.along(a)) - space.at(x) for a in range(len(space.indices)))
            moving = [axis for axis, step in enumerate(steps) if not self.implies(step)]
            if len(moving) != 1 or moving[0] in found.values():
                return {}
            found[x] = moving[0]
        return found if len(found) == len(space.indices) else {}

    def is_uniform(self, name: str) -> bool:
        ahead, behind = (self.space.along(self.axes[name], k) for k in (1, -1))
        at = self.space.at
        return self.implies(at(name, ahead) - 2 * at(name) + at(name, behind))

    def vanishing(self, most: int, central: bool = True) -> dict[tuple[str, Orders], Expr]:
        """The differences of positions in the window that are zero, up to that order."""
        points = set(self.window.points())
        found = {
            (x, orders): difference(self.space, x, orders, points, central)
            for orders in orders_up_to(self.space, most)
            for x in self.space.independent
        }
        return {key: expr for key, expr in found.items() if expr and self.implies(expr)}

    def without(self, labels: Collection[str]) -> "Lattice":
        return Lattice(self.case, {k: e for k, e in self.equations.items() if k not in labels})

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

    def invariant_part(self) -> "Lattice":
        """The equations that the generators keep, with such consequences of the others.

        A rotation keeps no row level, but it keeps rows straight and evenly spaced. Where the
        layers stay flat, no consequence is drawn from how the nodes move: that is left free.
        """
        kept = invariant_ones(self.case, self.equations, self.window)
        if len(kept) == len(self.equations):
            return self
        own = Lattice(self.case, kept)
        time = time_variable(self.case)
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
        own = Lattice(self.case, {k: e for k, e in found.items() if k not in implied})
        for label, equation in found.items():
            if label in implied and not own.implies(equation.residual):
                own = Lattice(self.case, {**own.equations, label: equation})
        return own

    def _label(self, name: str, orders: Orders) -> str:
        letters = "".join(i * k for i, k in zip(self.space.indices, orders, strict=True))
        return unused_label(f"even_{name}_{letters}", self.case.equations)


def own_window(case: Case) -> Window:
    """That of the scheme, with the base point in it."""
    corners = [case.window.low, case.window.high, case.space.origin]
    return Window.around(corners, case.space.indices)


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
