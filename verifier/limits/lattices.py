"""Lattices with small steps: the most general smooth one, or one that the user states."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from verifier.errors import Undecided
from verifier.expressions.conditions import NONZERO, Condition, linear_form
from verifier.expressions.determinants import determinant
from verifier.expressions.substituting import Rewriter, replacing, shift
from verifier.expressions.tree import (
    CALL,
    POWER,
    VARIABLE,
    ZERO,
    Expr,
    Offsets,
    arbitrary,
    as_integer,
    index,
    multiply,
    parameter,
    walk,
)
from verifier.limits.differences import Differences
from verifier.model.case import Case, ParticularLattice


@dataclass(frozen=True)
class SmallLattice:
    steps: Sequence[Expr]
    """Positive symbols that go to zero independently."""
    step_of: Mapping[str, Expr]
    """The step along each index. Where two are tied, one is written in the other."""
    geometry: Callable[[Expr], Expr]
    """Writes the independent variables in the steps and the jets."""
    jets: Mapping[Expr, tuple[str, Offsets]] = field(default_factory=dict)
    """The derivatives of the lattice functions that are still free, such as x_m = sigma/tau."""
    conditions: Sequence[Condition] = ()
    base: Mapping[Expr, Expr] = field(default_factory=dict)
    """The position of the base point, where the lattice prescribes it."""


def sampling(case: Case, lattice: SmallLattice) -> Callable[[Expr], Expr]:
    """Puts the lattice for the independent variables, and smooth functions for the dependent."""
    space = case.space

    def rule(expr: Expr) -> Expr:
        if expr.kind == VARIABLE and expr.data[0] in space.dependent and any(expr.data[1]):
            position = (lattice.geometry(space.at(x, expr.data[1])) for x in space.independent)
            return arbitrary(expr.data[0], position)
        return expr if expr.args else lattice.geometry(expr)

    return Rewriter(rule)


def general_lattice(case: Case) -> SmallLattice:
    space, differences = case.space, Differences(case)
    axes = range(len(space.indices))
    symbols = [
        {x: differences.symbol(x, tuple(int(i == a) for i in axes)) for x in space.independent}
        for a in axes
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
    jets: dict[Expr, tuple[str, Offsets]] = {}

    def rule(expr: Expr) -> Expr:
        if expr not in differences.orders:
            return expr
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
    """The sign of a step; 1 also where it is not known and the equations cannot tell."""
    known = differences.field.signs.of(differences.field.value(symbol)).as_fraction()
    if known is not None:
        return int(known)
    for part in walk(*case.residuals.values()):
        if (part.kind == CALL and part.data in ("abs", "log")) or (
            part.kind == POWER and as_integer(part.args[1]) is None
        ):
            return None
    return 1


def _step_name(case: Case, differences: Differences, axis: int, variable: str | None) -> str:
    """The user's own name for the step, if there is one."""
    space = case.space
    if variable is None:
        return case.fresh_name(f"d{space.indices[axis]}")
    node = differences.first_node(axis)
    there = space.at(variable, tuple(node * (i == axis) for i in range(len(space.indices))))
    form = linear_form(node * (there - space.at(variable)))
    named = [name for name, value in case.definitions.items() if linear_form(value) == form]
    return named[0] if named else case.fresh_name(f"d{variable}")


def particular_lattice(case: Case, given: ParticularLattice) -> SmallLattice:
    """Each index times its step is held fixed."""
    space = case.space
    step_of = dict(zip(space.indices, given.steps, strict=True))
    held = replacing(
        {index(i): parameter(case.fresh_name(f"{i}_{step}")) / step for i, step in step_of.items()}
    )

    def geometry(expr: Expr) -> Expr:
        if expr.kind != VARIABLE or expr.data[0] not in given.values or not any(expr.data[1]):
            return held(expr)
        value = given.values[expr.data[0]]
        return space.at(expr.data[0]) + held(shift(value, *expr.data[1:]) - value)

    return SmallLattice(
        steps=given.steps,
        step_of=step_of,
        geometry=Rewriter(lambda expr: expr if expr.args else geometry(expr)),
        conditions=[condition.map(held) for condition in given.conditions],
        base={space.at(x): held(value) for x, value in given.values.items()},
    )
