"""A case: a scheme and everything that is claimed about it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from verifier.expressions.conditions import Condition
from verifier.expressions.printing import point_text
from verifier.expressions.rates import is_shared
from verifier.expressions.space import Space
from verifier.expressions.substitution import ConcreteFunction, shift
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Orders,
    Parameter,
    Variable,
    index,
    leaves_of,
    parameter,
    symbols_of,
    walk,
)
from verifier.model.ends import Range, Side
from verifier.model.ids import ClaimId
from verifier.model.window import Window, stencil

EXACT = "exact"
"""The order of an error that is 0."""


@dataclass(frozen=True)
class Axis:
    variable: str
    index: str
    step: str
    uniform: bool

    def difference(self, space: Space) -> Expr:
        """What the step abbreviates."""
        onward = space.along(space.indices.index(self.index))
        return space.at(self.variable, onward) - space.at(self.variable)


VectorField = Mapping[str, Expr]
"""The coefficient of each variable that moves, and of each parameter that does."""
Letter = tuple[str, tuple[Expr, ...]]
"""The name of a generator or a transformation, and the values of its parameters."""


@dataclass(frozen=True)
class Equation:
    left: Expr
    right: Expr

    @cached_property
    def residual(self) -> Expr:
        return self.left - self.right


@dataclass(frozen=True)
class EndEquation:
    """The base point of `equation` lies on the end: u[n,-1] = u[n,1] is u[n,i-1] = u[n,i+1]."""

    equation: Equation
    at: Mapping[str, Side]
    """The end of each index that it fixes. The other indices run."""


@dataclass(frozen=True)
class PointMap:
    """The new value of each variable that changes, and where the map is defined."""

    images: Mapping[str, Expr]
    conditions: tuple[Condition, ...] = ()
    parameters: tuple[str, ...] = ()
    reversed_indices: tuple[str, ...] = ()
    flow_of: str | None = None
    mirrors: Mapping[str, Expr] = field(default_factory=dict)
    """The sum of the two ends of each reversed index that has them."""

    def turned(self, name: str) -> Expr:
        """The value that a reversed index had before."""
        return self.mirrors.get(name, ZERO) - index(name)

    @property
    def variables(self) -> set[str]:
        """The variables that the map changes or uses."""
        used = symbols_of(Variable, (condition.expr for condition in self.conditions))
        return variables_in(self.images) | {z.unknown for z in used}

    def map(self, change: Callable[[Expr], Expr]) -> PointMap:
        return replace(
            self,
            images={name: change(image) for name, image in self.images.items()},
            conditions=tuple(condition.map(change) for condition in self.conditions),
        )


@dataclass(frozen=True)
class LatticeSolution:
    """Every lattice variable as a function of the indices of its cell."""

    values: Mapping[str, Expr]
    conditions: tuple[Condition, ...] = ()
    written: Mapping[str, Expr] = field(default_factory=dict)
    """The same for people to read: these formulas may use the other variables."""
    guessed: tuple[str, ...] = ()
    """Implicit stages, for which the formula of their variable stands in."""
    derived: tuple[str, ...] = ()
    """The stages that follow from their equations, in the interior."""
    of_pde: bool = False
    """Whether it solves [pde] instead. It then has no lattice: `values` and `written` give the
    dependent variables, at least those of [pde], in the independent ones."""

    def map(self, change: Callable[[Expr], Expr]) -> LatticeSolution:
        return replace(
            self,
            values={name: change(value) for name, value in self.values.items()},
            conditions=tuple(condition.map(change) for condition in self.conditions),
            written={name: change(value) for name, value in self.written.items()},
        )


@dataclass(frozen=True)
class ParticularLattice:
    """The independent variables as functions of the indices and of one step for each index."""

    values: Mapping[str, Expr]
    steps: tuple[Expr, ...]
    conditions: tuple[Condition, ...] = ()
    orders: tuple[tuple[str, int | str], ...] = ()
    """Those that are claimed on it, by index."""


@dataclass(frozen=True)
class Lagrangian:
    """The action is the sum of `formula` over the lattice."""

    formula: Expr
    varied: tuple[str, ...]


@dataclass(frozen=True)
class InvariantSet:
    functions: Mapping[str, Expr] = field(default_factory=dict)
    on: tuple[Expr, ...] = ()
    complete: bool = False


@dataclass(frozen=True)
class FunctionRule:
    """An equation that binds a function: its derivative of `orders` equals `value`."""

    orders: Orders
    value: ConcreteFunction

    def rewrite(self, derivative: Arbitrary) -> Expr | None:
        """What the equation makes of a derivative of the function, if it says anything."""
        further = Orders(
            tuple(k - own for k, own in zip(derivative.orders, self.orders, strict=True))
        )
        return self.value.at(derivative.args, further) if min(further) >= 0 else None


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    space: Space
    title: str = ""
    source: str = ""
    parameters: tuple[str, ...] = ()
    functions: tuple[str, ...] = ()
    assumptions: tuple[Condition, ...] = ()
    definitions: Mapping[str, Expr] = field(default_factory=dict)
    equations: Mapping[str, Equation] = field(default_factory=dict)
    grid: tuple[Axis, ...] = ()
    grid_equations: Mapping[str, Equation] = field(default_factory=dict)
    """What `grid` says about the lattice. If there is a scheme, `equations` end with these."""
    ranges: Mapping[str, Range] = field(default_factory=dict)
    ends: Mapping[str, EndEquation] = field(default_factory=dict)
    """These are not among `equations`, which are those of the interior."""
    end_conditions: Mapping[str, Equation] = field(default_factory=dict)
    """The equations of [pde] that are named as an end equation. They are not in `pde`."""
    along: str | None = None
    """The index that the file names as time."""
    generators: Mapping[str, VectorField] = field(default_factory=dict)
    transformations: Mapping[str, PointMap] = field(default_factory=dict)
    solutions: Mapping[str, LatticeSolution] = field(default_factory=dict)
    pde: Mapping[str, Equation] = field(default_factory=dict)
    function_rules: Mapping[str, FunctionRule] = field(default_factory=dict)
    lagrangian: Lagrangian | None = None
    invariants: InvariantSet = InvariantSet()
    lattices: Mapping[str, ParticularLattice] = field(default_factory=dict)
    stated: Mapping[str, object] = field(default_factory=dict)
    """What each kind of claim has read from its own table."""
    claims: tuple[ClaimId, ...] = ()
    """In the order of checking."""
    expected_false: frozenset[ClaimId] = frozenset()
    fixed: Mapping[str, Expr] = field(default_factory=dict)
    """Parameters that were given values."""
    written: Mapping[str, Any] = field(default_factory=dict)
    """The merged tables as their author wrote them, for showing and for deriving new files."""

    @cached_property
    def residuals(self) -> dict[str, Expr]:
        return {name: equation.residual for name, equation in self.equations.items()}

    @cached_property
    def sizes(self) -> tuple[str, ...]:
        """The parameters that the ranges are counted from, which are whole numbers."""
        bounds = (bound for own in self.ranges.values() for bound in own.sides.values())
        return tuple(size.name for size in symbols_of(Parameter, bounds))

    @property
    def grid_residuals(self) -> list[Expr]:
        return [equation.residual for equation in self.grid_equations.values()]

    @cached_property
    def window(self) -> Window:
        return Window.around(stencil(self.residuals.values()), self.space.indices)

    @cached_property
    def constants(self) -> frozenset[Expr]:
        """The parameters, as symbols."""
        return frozenset(map(parameter, self.parameters))

    @cached_property
    def parameter_assumptions(self) -> tuple[Condition, ...]:
        return tuple(
            c for c in self.assumptions if all(isinstance(z, Parameter) for z in c.expr.leaves)
        )

    @cached_property
    def generators_with_flow(self) -> dict[str, VectorField]:
        return {name: v for name, v in self.generators.items() if self.has_flow(v)}

    @cached_property
    def generators_of_points(self) -> dict[str, VectorField]:
        """Those that are not generalised."""
        return {k: v for k, v in self.generators.items() if not is_generalised(self.space, v)}

    def has_flow(self, generator: VectorField) -> bool:
        return moves_points(self.space, generator) and not is_family(generator)

    def new_parameters(
        self, formulas: Mapping[str, Expr], conditions: Iterable[Condition]
    ) -> list[str]:
        """The parameters that a solution or a map uses and the case does not declare."""
        used = leaves_of([*formulas.values(), *(condition.expr for condition in conditions)])
        return [z.name for z in used if isinstance(z, Parameter) and z.name not in self.parameters]

    def fresh_name(self, wanted: str) -> str:
        """`wanted`, lengthened until it means nothing yet in this case."""
        space = self.space
        local = [v for s in self.solutions.values() for v in s.values.values()]
        used = {*space.indices, *space.variables, *self.parameters, *self.functions}
        used |= {*self.definitions, *(z.name for z in leaves_of(local) if isinstance(z, Parameter))}
        while wanted in used:
            wanted += "_"
        return wanted

    @cached_property
    def abbreviations(self) -> dict[Expr, str]:
        return self.abbreviations_in(self.window)

    def abbreviations_in(self, window: Window) -> dict[Expr, str]:
        """The name of each definition, also where a short one is shifted within the window."""
        indices, names = self.space.indices, dict[Expr, str]()
        defined = {
            value: name for name, value in list(self.definitions.items())[::-1] if value.args
        }
        for value, name in defined.items():
            for move in window.moves(value) if value.size < 8 else ():
                names[shift(value, move, indices)] = f"{name}[{point_text(move, indices)}]"
        return names | defined


def written_name(label: str) -> str:
    """What the file calls an equation: E, also for the parts re(E) and im(E)."""
    return label[3:-1] if label.startswith(("re(", "im(")) and label.endswith(")") else label


def variables_in(formulas: Mapping[str, Expr]) -> set[str]:
    """The variables that a generator or a map moves or uses."""
    return {*formulas, *(z.unknown for z in symbols_of(Variable, formulas.values()))}


def is_generalised(space: Space, generator: VectorField) -> bool:
    """Whether it moves a parameter, or has a shifted value or a derivative in a coefficient."""
    used = symbols_of(Variable, generator.values())
    moves_constants = not generator.keys() <= set(space.lattice_variables)
    return moves_constants or any(z.rates or not z.is_at_base for z in used)


def moves_points(space: Space, generator: VectorField) -> bool:
    """Whether it moves each point on its own, and all sites still share their time."""
    clocks = (generator[t] for t in space.continuous if t in generator)
    return not is_generalised(space, generator) and all(map(is_shared, clocks))


def is_family(generator: VectorField) -> bool:
    """A generator with an arbitrary function is a whole family, and has no one flow."""
    return any(isinstance(part, Arbitrary) for part in walk(*generator.values()))
