"""Lattices with small steps: the most general smooth one, or one that the user states."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from verifier.errors import Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition, linear_form
from verifier.expressions.functions import LOG, has_kink, is_call
from verifier.expressions.linear import determinant
from verifier.expressions.sites import mean_position
from verifier.expressions.space import Space
from verifier.expressions.substitution import Rewriter, replacing, shift
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Orders,
    Power,
    Shift,
    Variable,
    arbitrary,
    as_integer,
    index,
    leaves_of,
    multiply,
    parameter,
    walk,
)
from verifier.lattice.differences import Differences, require_resting_nodes
from verifier.lattice.reading import assumed_window
from verifier.model.case import Case, ParticularLattice
from verifier.model.window import stencil


@dataclass(frozen=True)
class SmallLattice:
    steps: Sequence[Expr]
    """Positive symbols that go to zero independently."""
    step_of: Mapping[str, Expr]
    """The step along each index. Where two are tied, one is written in the other."""
    geometry: Callable[[Expr], Expr]
    """Writes the independent variables in the steps and the jets."""
    jets: Mapping[Expr, tuple[str, Orders]] = field(default_factory=dict)
    """The derivatives of the lattice functions that are still free, such as x_m = sigma/tau."""
    conditions: Sequence[Condition] = ()
    base: Mapping[Expr, Expr] = field(default_factory=dict)
    """The position of the base point, where the equations or the steps vary with the indices."""
    held: Mapping[Expr, Expr] = field(default_factory=dict)
    """For each index of a stated lattice, the symbol for that index times its step."""
    pivots: Sequence[Expr] = ()
    """What was divided by to solve the lattice equations."""
    is_stated: bool = False

    @property
    def steps_vary(self) -> bool:
        """Whether neighbouring steps were written as differing by a term of second order."""
        return any(sum(orders) > 1 for _, orders in self.jets.values())

    @property
    def symbols(self) -> list[Expr]:
        """The symbols that describe the lattice near the base point, and vary along it."""
        return [*self.jets, *self.held.values()]


def sampling(case: Case, lattice: SmallLattice) -> Callable[[Expr], Expr]:
    """Puts the lattice for the independent variables, and smooth functions for the dependent."""
    space = case.space

    def rule(expr: Expr) -> Expr:
        if not isinstance(expr, Variable) or expr.field not in space.dependent:
            return expr if expr.args else lattice.geometry(expr)
        orders = Orders(tuple(map(expr.rates.count, space.independent)))
        if not expr.is_at_base or lattice.base:
            position = (lattice.geometry(mean_position(space, x, expr)) for x in space.independent)
            return arbitrary(expr.field, position, orders)
        return space.derivative(expr.field, orders) if expr.rates else expr

    return Rewriter(rule)


def _is_velocity(space: Space, leaf: Expr) -> bool:
    """That of a node. It is 0, by `require_resting_nodes`."""
    return isinstance(leaf, Variable) and bool(leaf.rates) and leaf.unknown in space.positions


def general_lattice(case: Case, differences: Differences) -> SmallLattice:
    space = case.space
    axes = range(len(space.indices))
    symbols = [
        {x: differences.symbol(x, Orders(space.along(a))) for x in space.positions} for a in axes
    ]
    first = [
        {x: differences.field.simplified(differences.express(b)) for x, b in row.items()}
        for row in symbols
    ]
    principal = _principal_variables(first)
    steps: dict[int, Expr] = {}
    values: dict[Expr, Expr] = {}
    for axis in axes:
        own = set(symbols[axis].values())
        tied = [v for v in first[axis].values() if v is not ZERO and own.isdisjoint(v.leaves)]
        symbol = symbols[axis].get(principal.get(axis, ""))
        sign = (
            _sign(case, differences, symbol)
            if symbol and symbol is first[axis][principal[axis]]
            else None
        )
        steps[axis] = (
            tied[0]
            if tied
            else parameter(_step_name(case, differences, axis, principal[axis] if sign else None))
        )
        if symbol and sign and not tied:
            values[symbol] = sign * steps[axis]
    _require_no_cycle(steps, differences)
    jets: dict[Expr, tuple[str, Orders]] = {}

    def rule(expr: Expr) -> Expr:
        if expr not in differences.orders:
            return ZERO if _is_velocity(space, expr) else expr
        name, orders = differences.orders[expr]
        letters = "".join(i * k for i, k in zip(space.indices, orders, strict=True))
        jet = parameter(case.fresh_name(f"{name}_{letters}"))
        jets[jet] = name, orders
        return multiply(jet, *(scale(steps[axis]) ** k for axis, k in enumerate(orders) if k))

    scale: Rewriter = Rewriter(rule, values)
    step_of = {name: scale(steps[axis]) for axis, name in enumerate(space.indices)}
    volume = determinant([[scale(v) for v in row.values()] for row in first])
    return SmallLattice(
        steps=[
            step
            for axis, step in steps.items()
            if step_of[space.indices[axis]] is step and not step.args
        ],
        step_of=step_of,
        geometry=lambda expr: scale(differences.express(expr)),
        jets=jets,
        conditions=[Condition(volume, NONZERO)],
        pivots=[scale(differences.express(pivot)) for pivot in differences.pivots],
    )


def _require_no_cycle(steps: Mapping[int, Expr], differences: Differences) -> None:
    ties = {axis: step.leaves & differences.orders.keys() for axis, step in steps.items()}
    tied = [axis for axis, used in ties.items() if used]
    if any(differences.orders[z][1][axis] for used in ties.values() for z in used for axis in tied):
        raise Undecided(
            "the lattice is not smooth: a step is tied to its change, as in h = 2*h[n-1]"
        )


def _principal_variables(first: Sequence[Mapping[str, Expr]]) -> dict[int, str]:
    """For each index, the variable whose difference cannot vanish if the lattice is regular."""
    found: dict[int, str] = {}
    for _ in first:
        for axis, row in enumerate(first):
            moving = [
                x for x, value in row.items() if value is not ZERO and x not in found.values()
            ]
            if axis not in found and len(moving) == 1:
                found[axis] = moving[0]
    return found


def _sign(case: Case, differences: Differences, symbol: Expr) -> int | None:
    """The sign of a step; 1 also where no equation and no inequality can tell the two apart."""
    field = differences.field
    known = field.signs.of(field.value(symbol)).as_fraction()
    if known is not None:
        return int(known)
    inequalities = [
        next(differences.window.copies(c.expr)) for c in case.assumptions if c.relation != NONZERO
    ]
    for expr in inequalities:
        if len(stencil([expr])) > 1 or not expr.leaves.isdisjoint(differences.small):
            moved = field.leaves(field.value(differences.express(expr)))
            if symbol in moved or case.space.has_dependent(expr):
                return None
    formulas = [*case.residuals.values(), *(condition.expr for condition in case.assumptions)]
    return None if has_kinks(formulas) else 1


def has_kinks(formulas: Sequence[Expr]) -> bool:
    """Whether their series depend on signs."""
    return any(
        (has_kink(part) or is_call(part, LOG))
        or (isinstance(part, Power) and as_integer(part.args[1]) is None)
        for part in walk(*formulas)
    )


def _step_name(case: Case, differences: Differences, axis: int, variable: str | None) -> str:
    """The user's own name for the step, if there is one."""
    space = case.space
    if variable is None:
        return case.fresh_name(f"d{space.indices[axis]}")
    node = differences.first_node(axis)
    there = space.at(variable, space.along(axis, node))
    form = linear_form(node * (there - space.at(variable)))
    named = [name for name, value in case.definitions.items() if linear_form(value) == form]
    return named[0] if named else case.fresh_name(f"d{variable}")


def particular_lattice(
    case: Case, given: ParticularLattice, at_residues: Callable[[Expr], Expr]
) -> SmallLattice:
    """`at_residues` gives each power of -1 its value.

    If nothing else depends on the indices, the lattice is affine and its base point is anywhere.
    Otherwise each index times its step is held fixed.
    """
    space = case.space
    require_resting_nodes(case)
    step_of = dict(zip(space.indices, given.steps, strict=True))
    held = {index(i): parameter(case.fresh_name(f"{i}_{step}")) for i, step in step_of.items()}
    hold = replacing({index(i): held[index(i)] / step for i, step in step_of.items()})
    algebra = Field([Condition(step, POSITIVE) for step in given.steps])

    def position(name: str, point: Shift = space.origin) -> Expr:
        return at_residues(shift(given.values[name], point, space.indices))

    differences = {
        space.at(x, point): algebra.simplified(position(x, point) - position(x))
        for x in space.positions
        for point in assumed_window(case).points()
    }
    conditions = [condition.map(at_residues) for condition in given.conditions]
    formulas = [*case.residuals.values(), *(c.expr for c in (*case.assumptions, *conditions))]
    affine = held.keys().isdisjoint(leaves_of([*differences.values(), *map(at_residues, formulas)]))

    def geometry(leaf: Expr) -> Expr:
        if not isinstance(leaf, Variable) or leaf.name not in given.values:
            return ZERO if _is_velocity(space, leaf) else hold(leaf)
        base = space.at(leaf.name)
        return (
            base + differences.get(leaf, ZERO) if affine else hold(position(leaf.name, leaf.shift))
        )

    return SmallLattice(
        steps=given.steps,
        step_of=step_of,
        geometry=Rewriter(lambda expr: expr if expr.args else geometry(expr)),
        conditions=[condition.map(hold) for condition in conditions],
        base={} if affine else {space.at(x): hold(position(x)) for x in given.values},
        held={} if affine else held,
        is_stated=True,
    )
