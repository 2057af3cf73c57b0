"""A standard scheme on nodes that are not quite where it expects them.

The scheme is given the positions that it expects. Its values are carried there from the actual
nodes by interpolation, along one index after another. On its own lattice nothing changes.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from verifier.discovery.lattices import Equations, NodeEquations
from verifier.expressions.substituting import replacing
from verifier.expressions.tree import Expr, Shift, Variable, symbols_of
from verifier.model.case import Equation


@dataclass(frozen=True)
class Regridded:
    equations: Equations
    """With the expected positions, and with the values still as they were."""
    values: Mapping[Expr, Expr]
    """What stands for each value whose node is out of place."""


class Regridder:
    def __init__(self, lattice: NodeEquations, equations: Equations, tidy: Callable[[Expr], Expr]):
        """`tidy` simplifies on the cross-section. The lattice must have axes."""
        self.lattice, self.space, self._equations, self._tidy = (
            lattice,
            lattice.space,
            equations,
            tidy,
        )
        self._used = symbols_of(Variable, (e.residual for e in equations.values()))
        self._values = [z for z in self._used if z.name in self.space.dependent]

    def expected(self, name: str, point: Shift) -> Expr:
        space, axis = self.space, self.lattice.axes[name]

        def on_axis(k: int) -> Expr:
            return space.at(name, space.along(axis, k))

        if not self.lattice.is_uniform(name):
            return self._tidy(on_axis(point[axis]))
        reach = [0, *(z.shift[axis] for z in self._used)]
        ahead, behind = min(max(reach), 1), max(min(reach), -1)
        step = (on_axis(ahead) - on_axis(behind)) / (ahead - behind or 1)
        return self._tidy(on_axis(0) + point[axis] * step)

    def misplaced(self) -> dict[str, list[Shift]]:
        """For each independent variable, the points of the stencil where it is not as expected."""
        points = sorted({z.shift for z in self._used})
        found = {
            x: [p for p in points if self._tidy(self.space.at(x, p)) is not self.expected(x, p)]
            for x in self.space.independent
        }
        return {x: own for x, own in found.items() if own}

    def can_interpolate(self) -> bool:
        """Rows must be straight within the base layer, and every layer must be flat."""
        space, time = self.space, self.lattice.time
        return all(
            self._tidy(space.at(x, z.shift)) is self._tidy(space.at(x, space.along(a, z.shift[a])))
            for x, a in self.lattice.axes.items()
            for z in self._used
            if time is None or a == time or not z.shift[time]
        )

    def regridded(self, interpolating: bool) -> Regridded:
        positions: dict[Expr, Expr] = {
            z: self.expected(z.name, z.shift) for z in self._used if z not in self._values
        }
        put = replacing(positions)
        equations = {k: Equation(put(e.left), put(e.right)) for k, e in self._equations.items()}
        values: dict[Expr, Expr] = {}
        misplaced = self.misplaced() if interpolating else {}
        for x in sorted(misplaced, key=lambda x: self.lattice.axes[x] == self.lattice.time):
            moved = (z for z in self._values if z.shift in misplaced[x])
            values = values | {z: self._carried(x, z, values) for z in moved}
        return Regridded(equations, values)

    def _carried(self, x: str, value: Variable, earlier: Mapping[Expr, Expr]) -> Expr:
        """A value that is alone in its row borrows the polynomial of the nearest longer one."""
        axis = self.lattice.axes[x]
        row = sorted(self._row(value, axis), key=lambda z: abs(z.shift[axis]))
        nodes = {self._tidy(self.space.at(x, z.shift)): earlier.get(z, z) for z in row}
        there, here = self.expected(x, value.shift), self._tidy(self.space.at(x, value.shift))
        if value in row:
            return self._polynomial(nodes, there)
        return (
            earlier.get(value, value)
            + self._polynomial(nodes, there)
            - self._polynomial(nodes, here)
        )

    def _row(self, value: Variable, axis: int) -> Sequence[Variable]:
        rows: dict[tuple[int, ...], list[Variable]] = {}
        for z in self._values:
            if z.name == value.name:
                apart = (a - b for a, b in zip(z.shift, value.shift, strict=True))
                rows.setdefault(tuple(k * (i != axis) for i, k in enumerate(apart)), []).append(z)
        long = [apart for apart, row in rows.items() if len(row) > 1]
        if long:
            return rows[min(long, key=lambda apart: sum(map(abs, apart)))]
        window, space = self.lattice.window, self.space
        reach = range(max(window.low[axis], -1), min(window.high[axis], 1) + 1)
        return symbols_of(Variable, (space.at(value.name, space.along(axis, k)) for k in reach))

    def _polynomial(self, values: Mapping[Expr, Expr], x: Expr) -> Expr:
        """Newton's form, whose divided differences serve every point of the row."""
        nodes, differences = list(values), list(values.values())
        leading = [differences[0]]
        for span in range(1, len(nodes)):
            differences = [
                (differences[k + 1] - differences[k]) / self._tidy(nodes[k + span] - nodes[k])
                for k in range(len(differences) - 1)
            ]
            leading.append(differences[0])
        total = leading.pop()
        for node, coefficient in reversed(list(zip(nodes, leading, strict=False))):
            total = coefficient + self._tidy(x - node) * total
        return total
