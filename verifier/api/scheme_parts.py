"""The parts of a scheme: its equations, generators, point maps and solutions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from verifier.api.formulas import Formula, plain, relations, to_sympy
from verifier.api.python_cases import ORIGIN
from verifier.errors import InputError
from verifier.expressions.conditions import Condition
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import Expr, parameter
from verifier.model.case import Case, LatticeSolution, PointMap, VectorField
from verifier.model.case_tables import formulas_table, operator_text
from verifier.model.settings import Settings
from verifier.parsing import objects
from verifier.parsing.arguments import named, new_names, own_parameters, read_value
from verifier.parsing.declarations import scope_of
from verifier.parsing.entries import Entry, Place
from verifier.parsing.formulas import parse_equation
from verifier.parsing.solutions import read_solution
from verifier.workers.process import compute

if TYPE_CHECKING:
    import sympy


class SchemeParts:
    """The methods of `Scheme` that hand out its parts. All the others build on these."""

    _case: Case

    def _entry(self, value: Any, what: str) -> Entry:
        space = self._case.space
        texts = plain(value, what, space.variables, times=space.continuous)
        return Entry.of(texts, Place(ORIGIN, (what,)))

    @property
    def name(self) -> str:
        """Its catalogue id or its path, or "Scheme" if it was made in Python."""
        return self._case.name

    @property
    def claims(self) -> list[str]:
        """The ids of all that `check` decides, in that order."""
        return list(map(str, self._case.claims))

    @property
    def equations(self) -> dict[str, sympy.Expr]:
        """Each left side minus its right side, with the abbreviations written out.

        These are the equations of the interior. `to_toml` has those of the ends too.
        """
        return to_sympy(self._case.residuals, indexed=True)

    def generator(self, which: str | Mapping[str, Formula] | Generator) -> Generator:
        """By its name, by its coefficients, or as an operator such as "t*d_x - d_u".

        >>> heat = verifier.load("heat/explicit")
        >>> heat.generator("V4"), heat.generator({"u": "x"})
        (x*d_x + 2*t*d_t, x*d_u)
        """
        case = self._case
        if isinstance(which, Generator):
            require_same_space(case, which._case)
            return which
        if isinstance(which, str) and (which in case.generators or which.isalnum()):
            return Generator(
                case, case.generators[named(case, which, case.generators, "generator")]
            )
        return Generator(
            case, objects.read_generator(self._entry(which, "generator"), scope_of(case), case)
        )

    def transformation(self, which: str | Mapping[str, Formula] | Transformation) -> Transformation:
        """A point map by its name, or by a table as in a case file.

        >>> verifier.load("heat/explicit").transformation({"x": "-x", "reverse": ["n"]})
        x -> -x, n -> -n
        """
        case = self._case
        if isinstance(which, Transformation):
            require_same_space(case, which._case)
            return which
        if isinstance(which, str):
            return Transformation(
                case,
                case.transformations[named(case, which, case.transformations, "transformation")],
            )
        return Transformation(
            case,
            objects.read_transformation(self._entry(which, "transformation"), scope_of(case), ()),
        )

    def solution(self, which: str | Mapping[str, Formula] | Solution) -> Solution:
        """A lattice with values on it, by its name or by a table as in a case file.

        >>> verifier.load("heat/explicit").solution({"t": "m", "x": "n", "u": "x"})
        x = n, t = m, u = x
        """
        case = self._case
        if isinstance(which, Solution):
            require_same_space(case, which._case)
            return which
        if isinstance(which, str):
            return Solution(case, case.solutions[named(case, which, case.solutions, "solution")])
        return Solution(case, read_solution(self._entry(which, "solution"), scope_of(case), case))

    def prolong(
        self, generator: str | Mapping[str, Formula] | Generator, expression: Formula
    ) -> sympy.Expr:
        """pr V[expression], not simplified. The expression may be the name of an equation.

        >>> verifier.load("heat/explicit").prolong("u*d_u", "u[m+1,n] + x")
        u[m + 1, n]
        """
        from verifier.symmetry.prolongation import prolong_on

        case = self._case
        if isinstance(expression, str) and expression in case.equations:
            target = case.residuals[expression]
        else:
            target = (
                self._entry(expression, "expression").parse(parse_equation, scope_of(case)).residual
            )
        return to_sympy(
            {"": prolong_on(case.space, self.generator(generator)._field, target)}, indexed=True
        )[""]


def _constant(case: Case, value: Formula, what: str) -> Expr:
    """Any name that the scheme does not declare is a new parameter."""
    written = str(plain(value, what))
    return read_value(case, written, what, new_names(case, written))


def require_same_space(case: Case, other: Case) -> None:
    if case.space != other.space:
        raise InputError(f"{case.name} and {other.name} have different indices or variables")


def _shown(parts: Sequence[str], conditions: Sequence[Condition]) -> str:
    where = f", where {', '.join(map(str, conditions))}" if conditions else ""
    return ", ".join(parts) + where


class Generator:
    """A vector field on the variables of a scheme. Get one from `Scheme.generator`.

    >>> boost = verifier.load("heat/explicit").generator("V5")
    >>> boost.coefficients
    {'x': 2*t, 'u': -u*x}
    """

    def __init__(self, case: Case, field: VectorField):
        self._case, self._field = case, field

    @property
    def coefficients(self) -> dict[str, sympy.Expr]:
        """The component along each variable that moves, in SymPy."""
        return to_sympy(self._field)

    def flow(self, eps: Formula = "eps") -> Transformation:
        """exp(eps V) in a closed form that its Lie equations prove.

        `eps` is a number or a formula, in which a new name is a new parameter. Raises Undecided if
        no closed form is found.

        >>> heat = verifier.load("heat/explicit")
        >>> heat.generator("x*d_x").flow("a")
        x -> x*exp(a)
        >>> heat.generator("exp(x^2)*d_x").flow()
        Traceback (most recent call last):
        verifier.errors.Undecided: ...
        """
        time = self._case.fresh_name("eps") if isinstance(eps, str) and eps == "eps" else eps
        from verifier.symmetry import operations

        action = compute(
            operations.exponential,
            self._case,
            Settings(),
            self._field,
            _constant(self._case, time, "eps"),
        )
        return Transformation(self._case, action)

    def __repr__(self) -> str:
        return operator_text(self._field)

    def _repr_latex_(self) -> str:
        from verifier.reports.case_latex import generator_latex

        return f"${generator_latex(self._field)}$"


class Transformation:
    """A point map with its domain. Get one from `Scheme.transformation` or `Generator.flow`.

    Call it on a solution for the image.

    >>> heat = verifier.load("heat/explicit")
    >>> move = heat.generator("t^2*d_t").flow(1)
    >>> move.images["t"], move.domain
    (t/(1 - t), [1 - t > 0])
    >>> heat.generator("V1").flow(1)(heat.solution("linear")).formulas["x"]
    dx*n + x0 + 1
    """

    def __init__(self, case: Case, action: PointMap):
        free = case.new_parameters(action.images, action.conditions)
        self._case, self._action = case, replace(action, parameters=tuple(free), flow_of=None)

    @property
    def images(self) -> dict[str, sympy.Expr]:
        """The new value of every variable, in SymPy."""
        space = self._case.space
        return to_sympy(
            {name: self._action.images.get(name, space.at(name)) for name in space.variables}
        )

    @property
    def domain(self) -> list[sympy.Rel]:
        """The conditions under which the map is defined, as SymPy relations."""
        return relations(self._action.conditions)

    def at(self, **values: Formula) -> Transformation:
        """The member of the family for these values of its parameters.

        Raises InputError for a name that is not one of them.

        >>> verifier.load("heat/explicit").generator("V1").flow("a").at(a=2)
        x -> x + 2
        """
        put = _values(self._case, values, self._action.parameters)
        return Transformation(self._case, self._action.map(put))

    def then(self, other: Transformation) -> Transformation:
        """This map first, and `other` after it. Parameters of the same name are the same.

        Raises InputError if the two act on different variables.

        >>> heat = verifier.load("heat/explicit")
        >>> heat.generator("V1").flow(1).then(heat.transformation({"x": "2*x"})).images["x"]
        2*x + 2
        """
        require_same_space(self._case, other._case)
        from verifier.symmetry import operations

        return Transformation(
            self._case,
            compute(operations.product, self._case, Settings(), [self._action, other._action]),
        )

    def inverse(self) -> Transformation:
        """The map that undoes this one. Raises Undecided if none is found in closed form.

        >>> verifier.load("heat/explicit").transformation({"x": "x + t"}).inverse().images["x"]
        -t + x
        """
        from verifier.symmetry import operations

        return Transformation(
            self._case, compute(operations.inverse, self._case, Settings(), self._action)
        )

    def __call__(self, solution: Solution) -> Solution:
        """The image of a solution, lattice and all."""
        require_same_space(self._case, solution._case)
        from verifier.symmetry import operations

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
        from verifier.reports.case_latex import display, formula_lines

        return display(formula_lines(self._action.images, self._action.conditions, new=True))


class Solution:
    """A lattice with values on it. Get one from `Scheme.solution`, or as the image of another.

    >>> source = verifier.load("heat/explicit").solution("fundamental")
    >>> source.formulas["t"], source.parameters, source.domain
    (dt*m + t0, ['dt', 'dx', 't0', 'x0'], [dx > 0, dt > 0, t > 0])
    """

    def __init__(self, case: Case, solution: LatticeSolution):
        self._case, self._solution = case, solution

    @property
    def formulas(self) -> dict[str, sympy.Expr]:
        """Every variable, in the indices or in the other variables, in SymPy."""
        return to_sympy(self._solution.written)

    @property
    def domain(self) -> list[sympy.Rel]:
        """The conditions under which it is claimed to be a solution, as SymPy relations."""
        return relations(self._solution.conditions)

    @property
    def parameters(self) -> list[str]:
        """The names that `at` takes: its own, apart from those of the scheme."""
        return own_parameters(self._case, self._solution)

    def at(self, **values: Formula) -> Solution:
        """The solution for these values of its parameters.

        Raises InputError for a name that is not one of them.

        >>> verifier.load("heat/explicit").solution("linear").at(a=2, b=0).formulas["u"]
        2*x
        """
        put = _values(self._case, values, self.parameters)
        return Solution(self._case, self._solution.map(put))

    def __repr__(self) -> str:
        formulas = formulas_table(self._solution.written)
        return _shown([f"{k} = {v}" for k, v in formulas.items()], self._solution.conditions)

    def _repr_latex_(self) -> str:
        from verifier.reports.case_latex import display, formula_lines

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


# What the public objects wrap, for the commands and the strategies. `verifier` exports none of it.


def case_of(owner: SchemeParts | Transformation) -> Case:
    return owner._case


def point_map_of(transformation: Transformation) -> PointMap:
    return transformation._action


def lattice_solution_of(solution: Solution) -> LatticeSolution:
    return solution._solution
