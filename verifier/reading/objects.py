"""Generators, maps, solutions and the other tables of a case, validated as they are read."""

import re
from collections.abc import Iterable
from dataclasses import replace

from verifier.expressions.conditions import Condition
from verifier.expressions.printing import full_name
from verifier.expressions.substituting import ConcreteFunction, shift, substitute
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Index,
    Symbol,
    Variable,
    leaves_of,
    parameter,
    parts_of,
)
from verifier.model.case import (
    Equation,
    FunctionRule,
    InvariantSet,
    LatticeSolution,
    ParticularLattice,
    PointMap,
    VectorField,
)
from verifier.model.window import Window, stencil
from verifier.reading.bounds import MAX_WINDOW_POINTS
from verifier.reading.declarations import cycle_error, items, local_scope, table
from verifier.reading.entries import Entry, Tables
from verifier.reading.operators import parse_operator
from verifier.reading.parser import parse_conditions, parse_equation, parse_expression
from verifier.reading.scope import Scope, did_you_mean


def require_one_point(expr: Expr, entry: Entry, what: str) -> Expr:
    for leaf in leaves_of([expr]):
        if isinstance(leaf, Variable) and any(leaf.shift):
            cause = f"{what} acts at one point, so it cannot use {full_name(leaf)}"
            written = re.search(r"\w+\s*\[", str(entry.value))
            cure = f"use {leaf.name} itself, or a parameter"
            raise entry.error(f"{cause}; {cure}", written.start() if written else 0)
    return expr


def read_conditions(entries: Iterable[Entry], scope: Scope) -> tuple[Condition, ...]:
    return tuple(c for entry in entries for c in entry.parse(parse_conditions, scope))


def read_equation(entry: Entry, scope: Scope) -> Equation:
    equation = entry.parse(parse_equation, scope)
    if not equation.residual.leaves:
        raise entry.error("this equation has no variable in it")
    return equation


def read_pde(entry: Entry, scope: Scope) -> Equation:
    equation = entry.parse(parse_equation, replace(scope, continuous=True))
    require_one_point(equation.residual, entry, "a differential equation")
    if any(isinstance(leaf, Index) for leaf in equation.residual.leaves):
        raise entry.error("a differential equation cannot use a lattice index")
    if not scope.space.has_dependent(equation.residual):
        raise entry.error("this equation has no dependent variable in it")
    return equation


def _by_variable(entry: Entry, scope: Scope, others: tuple[str, ...] = ()) -> Tables:
    spelt = {scope.spelling(key): value for key, value in entry.table().items()}
    if len(spelt) < len(entry.table()):
        raise entry.error("a variable is given twice, under two spellings; remove one")
    return Entry(spelt, entry.place).table((*scope.space.variables, *others))


def _point_formulas(entries: Tables, scope: Scope, what: str) -> dict[str, Expr]:
    return {
        name: require_one_point(entries[name].parse(parse_expression, scope), entries[name], what)
        for name in scope.space.variables
        if name in entries
    }


def read_generator(entry: Entry, scope: Scope) -> VectorField:
    if isinstance(entry.value, str):
        field = entry.parse(parse_operator, scope)
        for coefficient in field.values():
            require_one_point(coefficient, entry, "a generator")
    else:
        field = _point_formulas(_by_variable(entry, scope), scope, "a generator")
    return {name: value for name, value in field.items() if value is not ZERO}


def choose(entry: Entry, choices: Iterable[str], what: str) -> str:
    name, choices = entry.text(), list(choices)
    if name not in choices:
        raise entry.error(f"{name!r} is not {what}{did_you_mean(name, choices)}")
    return name


def read_transformation(entry: Entry, scope: Scope, generators: Iterable[str]) -> PointMap:
    entries = _by_variable(entry, scope, ("parameters", "assume", "flow_of", "reverse"))
    scope = local_scope(scope, entries)
    parameters = tuple(item.name() for item in items(entries, "parameters"))
    flow_of = None
    if "flow_of" in entries:
        flow_of = choose(entries["flow_of"], generators, "a generator of this file")
        if len(parameters) != 1 or "reverse" in entries:
            raise entries["flow_of"].error("a flow has exactly one parameter and reverses no index")
    return PointMap(
        images=_point_formulas(entries, scope, "a point map"),
        conditions=read_conditions(items(entries, "assume"), scope),
        parameters=parameters,
        reversed_indices=tuple(
            choose(item, scope.space.indices, "an index") for item in items(entries, "reverse")
        ),
        flow_of=flow_of,
    )


def _in_indices(
    entry: Entry, entries: Tables, names: tuple[str, ...], scope: Scope
) -> dict[str, Expr]:
    """Each of the variables `names` as a function of the indices alone."""
    for name in names:
        if name not in entries:
            raise entry.error(f'{name} is missing; every variable needs a formula, {name} = "..."')
    values: dict[str, Expr] = {}

    def resolve(chain: list[str]) -> Expr:
        name = chain[-1]
        if name not in values:
            expr, known = entries[name].parse(parse_expression, scope), dict[Expr, Expr]()
            for leaf in leaves_of([expr]):
                if isinstance(leaf, Variable):
                    other, offsets, indices = leaf.name, leaf.shift, leaf.indices
                    if other not in names:
                        raise entries[name].error(f"this formula cannot use {other}")
                    if other in chain:
                        raise cycle_error(entries, chain, other)
                    known[leaf] = shift(resolve([*chain, other]), offsets, indices)
            values[name] = substitute(expr, known)
        return values[name]

    return {name: resolve([name]) for name in names}


def read_solution(entry: Entry, scope: Scope) -> LatticeSolution:
    entries = _by_variable(entry, scope, ("parameters", "functions", "assume"))
    scope = local_scope(scope, entries)
    values = _in_indices(entry, entries, scope.space.variables, scope)
    written = {name: entries[name].parse(parse_expression, scope) for name in values}
    return LatticeSolution(values, read_conditions(items(entries, "assume"), scope), written)


def read_lattice(entry: Entry, scope: Scope) -> ParticularLattice:
    space = scope.space
    entries = entry.table((*space.independent, "steps", "parameters", "functions", "assume"))
    steps = items(entries, "steps")
    if len(steps) != len(space.indices):
        raise entry.error(f"steps must name one small step for each of {', '.join(space.indices)}")
    scope = local_scope(scope, entries, steps)
    return ParticularLattice(
        values=_in_indices(entry, entries, space.independent, scope),
        steps=tuple(parameter(item.name()) for item in steps),
        conditions=read_conditions(items(entries, "assume"), scope),
    )


def read_function_rule(name: str, entry: Entry, scope: Scope) -> FunctionRule:
    equation = entry.parse(parse_equation, scope)
    left, right = equation.left, equation.right
    arguments = left.args
    plain = all(isinstance(arg, Symbol) for arg in arguments) and len(set(arguments)) == len(
        arguments
    )
    if not isinstance(left, Arbitrary) or left.name != name or not plain or not any(left.orders):
        example = f"diff({name}(x, t), t) = diff({name}(x, t), x, x)"
        raise entry.error(f"the left side must be one derivative of {name}, as in {example}")
    orders = left.orders
    if any(isinstance(leaf, (Variable, Index)) for leaf in right.leaves - set(arguments)):
        raise entry.error(f"the right side may use no variable but the arguments of {name}")
    others = parts_of(Arbitrary, [right])
    if any(part.name != name or part.args != arguments for part in others):
        raise entry.error(f"the right side may use no function but {name}, at the same arguments")
    if not any(k and all(part.orders[i] < k for part in others) for i, k in enumerate(orders)):
        raise entry.error("solve the equation for the highest derivative in one of the arguments")
    return FunctionRule(orders, ConcreteFunction(arguments, right))


def read_residuals(entries: Tables, scope: Scope) -> dict[str, Expr]:
    return {key: read_equation(entry, scope).residual for key, entry in entries.items()}


def read_equations(entries: Iterable[Entry], scope: Scope) -> tuple[Expr, ...]:
    return tuple(read_equation(entry, scope).residual for entry in entries)


def read_invariants(tables: Tables, scope: Scope) -> InvariantSet:
    entries = table(tables, "invariants", ["names", "on", "complete"])
    functions = {}
    for item in items(entries, "names"):
        name = choose(Entry(item.name(), item.place), scope.definitions, "in [define]")
        if name in functions:
            raise item.error(f"{name!r} is listed twice; remove one")
        functions[name] = scope.definitions[name]()
    complete = "complete" in entries and entries["complete"].flag()
    if complete and not functions:
        raise entries["complete"].error("list the invariants first, as names = [...]")
    return InvariantSet(functions, read_equations(items(entries, "on"), scope), complete)


def require_small_window(tables: Tables, key: str, exprs: Iterable[Expr], scope: Scope) -> None:
    size = Window.around(stencil(exprs), scope.space.indices).size
    if size > MAX_WINDOW_POINTS:
        cause = f"the window has {size} points, which exceeds the limit of {MAX_WINDOW_POINTS}"
        raise tables[key].error(cause)
