"""What an end equation says about the variables of the differential equations.

A stage in it is written out where the stage's own equation holds. Where that does not, as for the
flux on a wall, the end equation takes its place. It is then judged by the equations of the step
that use this value.
"""

from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction

from verifier.errors import Undecided
from verifier.expressions.linear import affine_parts
from verifier.expressions.printing import full_name
from verifier.expressions.substitution import shift, substitute
from verifier.expressions.tree import Expr, Shift, Variable, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.lattice.whole_step import is_nonzero
from verifier.model.case import Case
from verifier.model.ends import Side
from verifier.model.region import boundary_of


class EndRows:
    """`kept` are stages that the condition mentions. Raises Undecided."""

    def __init__(self, case: Case, at: Mapping[str, Side], kept: Collection[str]):
        self.case, self.space, self.lattice = case, case.space, lattice_of(case)
        self.stages = [u for u in self.lattice.auxiliary if u not in kept]
        ends = tuple((case.space.indices.index(i), side) for i, side in at.items())
        self._inward = {axis: side.value for axis, side in ends}
        self._face = boundary_of(case).face(ends)
        self._ends = {k: end.equation for k, end in case.ends.items() if end.at == at}
        self._written: dict[Variable, tuple[Expr, set[str]]] = {}

    def of(self, label: str) -> dict[str, Expr]:
        """The equations to expand, by names for people."""
        return {name: self._face.fix(row) for name, row in self._rows(label).items()}

    def _rows(self, label: str) -> dict[str, Expr]:
        residual = self._ends[label].residual
        if not (stages := self._stages_in(residual)):
            return {label: residual}
        if len(self._inward) > 1:
            raise Undecided(f"the stage {stages[0].field} is not written out in a corner")
        if all(self._formula(z) or self._setter(z) != label for z in stages):
            return {label: self._written_out(residual)[0]}
        if not (rows := dict(self._rows_using(label))):
            raise Undecided(f"{label} gives a stage that no equation of the interior uses")
        return rows

    def _stages_in(self, expr: Expr) -> list[Variable]:
        return [z for z in symbols_of(Variable, [expr]) if z.unknown in self.stages]

    def _place(self, value: Variable) -> tuple[str, Fraction]:
        """The unknown, and how far inside the end it lies."""
        ((axis, inward),) = self._inward.items()
        return value.name, value.position[axis] * inward

    def _holds(self, equation: Expr) -> bool:
        return self._face.row("", equation, self.space.origin) is not None

    def _moved(self, equation: Expr, own: Variable, value: Variable) -> Expr:
        by = Shift(tuple(a - b for a, b in zip(value.shift, own.shift, strict=True)))
        return shift(equation, by, self.space.indices)

    def _formula(self, value: Variable) -> Expr | None:
        """The equation of the interior that gives the value, if it holds there."""
        label = self.lattice.structure.given_by.get(value.name, "")
        residuals = [e for k, e in self.case.residuals.items() if k == label]
        own = [z for z in symbols_of(Variable, residuals) if z.name == value.name]
        if len(own) != 1:
            raise Undecided(_not_outright(value))
        equation = self._moved(residuals[0], own[0], value)
        return equation if self._holds(equation) else None

    def _setter(self, value: Variable) -> str:
        """The end equation that gives it: the only one that has it, or that has it on the left."""
        place = self._place(value)
        having = {
            label: equation
            for label, equation in self._ends.items()
            if place in map(self._place, self._stages_in(equation.residual))
        }
        left = [k for k, e in having.items() if place in map(self._place, self._stages_in(e.left))]
        labels = list(having) if len(having) == 1 else left
        if len(labels) != 1:
            raise Undecided(f"no single equation gives the stage {value.field} at this end")
        return labels[0]

    def _value(self, value: Variable, depth: int) -> tuple[Expr, set[str]]:
        if value not in self._written:
            equation, setters = self._formula(value), set()
            if equation is None:
                setters.add(label := self._setter(value))
                residual = self._ends[label].residual
                own = [z for z in self._stages_in(residual) if self._place(z) == self._place(value)]
                equation = self._moved(residual, own[0], value)
            parts = affine_parts(equation, value)
            # In a longer chain an equation comes twice, so the stages are implicit or carried.
            is_endless = depth > len(self.stages) + len(self._ends)
            if is_endless or not parts or not is_nonzero(self.case, parts.slope):
                raise Undecided(_not_outright(value))
            formula, used = self._written_out(parts.root, depth + 1)
            self._written[value] = formula, setters | used
        return self._written[value]

    def _written_out(self, expr: Expr, depth: int = 0) -> tuple[Expr, set[str]]:
        """The formula without stages, and the end equations that this has used."""
        values = {z: self._value(z, depth) for z in self._stages_in(expr)}
        used = {label for _, labels in values.values() for label in labels}
        return substitute(expr, {z: formula for z, (formula, _) in values.items()}), used

    def _rows_using(self, label: str) -> Iterator[tuple[str, Expr]]:
        ((axis, inward),) = self._inward.items()
        defining = {self.lattice.structure.given_by.get(u) for u in self.stages}
        reach = self.case.window.shape[axis] * (len(self.stages) + 1)
        for name, equation in self.lattice.equations.items():
            for k in range(-reach, reach + 1) if name not in defining else ():
                row = shift(equation, self.space.along(axis, k * inward), self.space.indices)
                if self._holds(row) and label in (found := self._written_out(row))[1]:
                    yield f"{name} with {label}, shifted by {k * inward}", found[0]


def _not_outright(value: Variable) -> str:
    return (
        f"the condition does not mention {value.field}, and no equation gives "
        f"{full_name(value)} outright"
    )
