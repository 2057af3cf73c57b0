"""Generators, point maps and solutions, as a scheme hands them out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.api.values import Formula, plain, relations, to_sympy
from verifier.errors import InputError
from verifier.expressions.conditions import Condition
from verifier.expressions.substituting import replacing
from verifier.expressions.tree import Expr, add, parameter
from verifier.model.case import Case, LatticeSolution, PointMap, VectorField
from verifier.model.settings import Settings
from verifier.model.writing import formulas_table
from verifier.reading.words import named, new_names, own_parameters, read_value
from verifier.reports.mathematics import display, formula_lines, generator_latex
from verifier.workers.process import compute

if TYPE_CHECKING:
    import sympy


def _constant(case: Case, value: Formula, what: str) -> Expr:
    """Any name that the scheme does not declare is a new parameter."""
    written = str(plain(value, what))
    return read_value(case, written, what, new_names(case, written))


def require_same_space(case: Case, other: Case) -> None:
    if case.space != other.space:
        raise InputError(f"{case.name} and {other.name} have different indices or variables")


def _shown(parts: Sequence[str], conditions: Sequence[Condition]) -> str:
    return ", ".join(parts) + f", where {', '.join(map(str, conditions))}" * bool(conditions)


class Generator:
    """A vector field on the variables of a scheme. Get one from the scheme."""

    def __init__(self, case: Case, field: VectorField):
        self._case, self._field = case, field

    @property
    def coefficients(self) -> dict[str, sympy.Expr]:
        return to_sympy(self._field)

    def flow(self, eps: Formula = "eps") -> Transformation:
        """exp(eps V) in a closed form that its Lie equations prove. Raises Undecided."""
        time = self._case.fresh_name("eps") if isinstance(eps, str) and eps == "eps" else eps
        from verifier.groups import operations

        action = compute(
            operations.exponential,
            self._case,
            Settings(),
            self._field,
            _constant(self._case, time, "eps"),
        )
        return Transformation(self._case, action)

    def __repr__(self) -> str:
        return str(add(*(speed * parameter(f"d_{name}") for name, speed in self._field.items())))

    def _repr_latex_(self) -> str:
        return f"${generator_latex(self._field)}$"


class Transformation:
    """A point map with its domain. Get one from a scheme, or as the flow of a generator."""

    def __init__(self, case: Case, action: PointMap):
        free = case.new_parameters(action.images, action.conditions)
        self._case, self._action = case, replace(action, parameters=tuple(free), flow_of=None)

    @property
    def images(self) -> dict[str, sympy.Expr]:
        """The new value of every variable."""
        space = self._case.space
        return to_sympy(
            {name: self._action.images.get(name, space.at(name)) for name in space.variables}
        )

    @property
    def domain(self) -> list[sympy.Rel]:
        return relations(self._action.conditions)

    def at(self, **values: Formula) -> Transformation:
        """The member of the family for these values of its parameters."""
        put = _values(self._case, values, self._action.parameters)
        return Transformation(self._case, self._action.map(put))

    def then(self, other: Transformation) -> Transformation:
        """This map first, and `other` after it. Parameters of the same name are the same."""
        require_same_space(self._case, other._case)
        from verifier.groups import operations

        return Transformation(
            self._case,
            compute(operations.product, self._case, Settings(), [self._action, other._action]),
        )

    def inverse(self) -> Transformation:
        """Raises Undecided if none is found in closed form."""
        from verifier.groups import operations

        return Transformation(
            self._case, compute(operations.inverse, self._case, Settings(), self._action)
        )

    def __call__(self, solution: Solution) -> Solution:
        """The image of a solution, lattice and all."""
        require_same_space(self._case, solution._case)
        from verifier.groups import operations

        return Solution(
            self._case,
            compute(operations.image, self._case, Settings(), solution._solution, self._action),
        )

    def __repr__(self) -> str:
        action = self._action
        moves = [f"{name} -> {image}" for name, image in formulas_table(action.images).items()]
        moves += [f"{name} -> -{name}" for name in action.reversed_indices]
        return _shown(moves or ["identity"], action.conditions)

    def _repr_latex_(self) -> str:
        return display(formula_lines(self._action.images, self._action.conditions, new=True))


class Solution:
    """A lattice with values on it. Get one from a scheme, or as the image of another."""

    def __init__(self, case: Case, solution: LatticeSolution):
        self._case, self._solution = case, solution

    @property
    def formulas(self) -> dict[str, sympy.Expr]:
        """Every variable, in the indices or in the other variables."""
        return to_sympy(self._solution.written)

    @property
    def domain(self) -> list[sympy.Rel]:
        return relations(self._solution.conditions)

    @property
    def parameters(self) -> list[str]:
        """Its own, apart from those of the scheme."""
        return own_parameters(self._case, self._solution)

    def at(self, **values: Formula) -> Solution:
        """The solution for these values of its parameters."""
        put = _values(self._case, values, self.parameters)
        return Solution(self._case, self._solution.map(put))

    def __repr__(self) -> str:
        formulas = formulas_table(self._solution.written)
        return _shown([f"{k} = {v}" for k, v in formulas.items()], self._solution.conditions)

    def _repr_latex_(self) -> str:
        return display(formula_lines(self._solution.written, self._solution.conditions))


def _values(
    case: Case, values: Mapping[str, Formula], names: Sequence[str]
) -> Callable[[Expr], Expr]:
    return replacing(
        {
            parameter(named(case, k, names, "parameter")): _constant(case, v, k)
            for k, v in values.items()
        }
    )
