"""[solutions] and [lattices]: variables as functions of the indices."""

from collections.abc import Iterable, Mapping

from verifier.expressions.derivatives import differentiate
from verifier.expressions.sites import as_steps, moved, on_values
from verifier.expressions.substitution import placing, substitute
from verifier.expressions.tree import Expr, Index, Variable, arbitrary, index, parameter, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.lattice.stages import written_out
from verifier.model.case import EXACT, Axis, Case, LatticeSolution, ParticularLattice
from verifier.parsing.declarations import items, local_scope, table
from verifier.parsing.definitions import cycle_error
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.objects import (
    by_variable,
    choose,
    read_conditions,
    require_one_point,
    variable_formulas,
)
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import names_in

Formulas = Mapping[str, tuple[Expr, Entry]]


def read_solution(entry: Entry, scope: Scope, case: Case) -> LatticeSolution:
    """Read a solution. A [grid] gives the positions left out, and explicit stages are derived."""
    space, plain = scope.space, scope.at_a_point().space
    entries = by_variable(entry, scope, ("parameters", "functions", "assume", "of"))
    scope = local_scope(scope, entries)
    of = entries.get("of") if "of" not in scope.variables else None
    if of and choose(of, ("pde", "scheme"), '"pde" or "scheme"') == "pde":
        return _of_pde(entry, entries, scope, case)
    steps = {axis.step: _step(axis, scope, entries) for axis in scope.grid}
    scope = scope.extended(name for name, step in steps.items() if step is parameter(name))
    for t in (t for t in space.continuous if t in entries):
        raise entries[t].error(f"{t} is continuous, and so needs no formula; remove this line")
    formulas = variable_formulas(entries, scope)
    for axis in scope.grid:
        if axis.variable in formulas:
            _require_own_step(axis, *formulas[axis.variable])
        else:
            formulas[axis.variable] = _any_positions(axis, steps[axis.step], scope), entry
    lattice = lattice_of(case)
    stages = lattice.half_stages
    if missing := [u for u in space.dependent if u not in formulas]:
        stages = [*stages, *(u for u in missing if u in (*lattice.auxiliary, *lattice.defined))]
    follow = written_out(case, stages)
    given = (*space.positions, *space.dependent)
    _require(entry, formulas, [z for z in given if z not in follow.values])
    resolved = _resolved(formulas, scope) | {t: space.at(t) for t in space.continuous}
    guessed = tuple(u for u in stages if u not in follow.values)
    values = {}
    for name in (z for z in space.lattice_variables if z not in follow.values):
        site = space.site_of(name)
        there = moved(resolved[site.field], as_steps(site.halves), space.indices)
        values[name] = on_values(space, there)
    place = placing({x: values[x] for x in space.independent})
    values = {name: place(value) for name, value in values.items()}
    values |= {name: placing(values)(value) for name, value in follow.values.items()}
    return LatticeSolution(
        {name: values[name] for name in space.lattice_variables},
        read_conditions(items(entries, "assume"), scope),
        {z: on_values(plain, formulas[z][0]) if z in formulas else values[z] for z in given},
        guessed,
        tuple(follow.values),
    )


def _of_pde(entry: Entry, entries: Tables, scope: Scope, case: Case) -> LatticeSolution:
    space, what = scope.space, "a solution of [pde]"
    if not case.pde:
        raise entries["of"].error("this needs a [pde] table")
    for x in (x for x in space.independent if x in entries):
        raise entries[x].error(f"{what} has no lattice; remove {x}, or remove of")

    def at_one_point(expr: Expr, own: Entry) -> Expr:
        for n in symbols_of(Index, [expr]):
            raise own.error(f"{what} has no lattice, so it cannot use the index {n}")
        return require_one_point(expr, own, what)

    formulas = variable_formulas(entries, scope)
    _require(entry, formulas, (u for u in space.dependent if u in lattice_of(case).stated))
    for formula, own in formulas.values():
        at_one_point(formula, own)
    conditions = []
    for item in items(entries, "assume"):
        for condition in read_conditions([item], scope.at_a_point()):
            conditions.append(condition._replace(expr=at_one_point(condition.expr, item)))
    values = _resolved(formulas, scope, space.independent)
    return LatticeSolution(values, tuple(conditions), values, of_pde=True)


def _step(axis: Axis, scope: Scope, entries: Tables) -> Expr:
    """A parameter of the solution, or else a difference, as elsewhere. Axes may share it."""
    given = [a for a in scope.grid if a.step == axis.step and a.variable in entries]
    is_named = any(axis.step in names_in(str(entries[a.variable].value)) for a in given)
    if is_named or (axis.uniform and not given):
        return parameter(axis.step)
    return (given or [axis])[0].difference(scope.space)


def _require_own_step(axis: Axis, position: Expr, entry: Entry) -> None:
    step = parameter(axis.step)
    if step in position.leaves and differentiate(position, index(axis.index)) is not step:
        example = f"{axis.index}*{axis.step}"
        cure = f"write {example}, or use a parameter of another name"
        raise entry.error(f"this lattice does not have the step {axis.step}; {cure}")


def _any_positions(axis: Axis, step: Expr, scope: Scope) -> Expr:
    name = f"{axis.variable}0" if axis.uniform else f"{axis.variable}_at"
    while scope.declares(name):
        name += "_"
    if axis.uniform:
        return parameter(name) + index(axis.index) * step
    return arbitrary(name, [index(axis.index)])


def _require(entry: Entry, formulas: Formulas, names: Iterable[str]) -> None:
    for name in names:
        if name not in formulas:
            raise entry.error(f'{name} is missing; every variable needs a formula, {name} = "..."')


def _resolved(formulas: Formulas, scope: Scope, free: Iterable[str] = ()) -> dict[str, Expr]:
    """Independent variables in the indices alone, and dependent ones in these and the indices."""
    independent, entries = scope.space.independent, {k: e for k, (_, e) in formulas.items()}
    done: dict[tuple[str, bool], Expr] = {}
    free = (*free, *scope.space.continuous)

    def resolve(chain: list[str], wholly: bool) -> Expr:
        name = chain[-1]
        if (name, wholly) not in done:
            expr, known = formulas[name][0], dict[Expr, Expr]()
            expr = on_values(scope.at_a_point().space, expr) if wholly else expr
            for leaf in (z for z in symbols_of(Variable, [expr]) if z.field not in free):
                if leaf.field not in formulas:
                    raise entries[name].error(f"this formula cannot use {leaf.field}")
                if leaf.field in chain:
                    raise cycle_error(entries, chain, leaf.field)
                if wholly or leaf.rates or leaf.field not in independent:
                    value = resolve([*chain, leaf.field], wholly or bool(leaf.rates))
                    value = scope.space.rate(value, *leaf.rates)
                    known[leaf] = moved(value, leaf.position, leaf.indices)
            done[name, wholly] = substitute(expr, known)
        return done[name, wholly]

    return {name: resolve([name], name in independent) for name in formulas}


def read_lattice(entry: Entry, scope: Scope) -> ParticularLattice:
    space = scope.space
    keys = ("steps", "parameters", "functions", "assume", "order")
    entries = entry.table((*space.positions, *keys))
    orders = {} if "order" in space.independent else table(entries, "order", space.indices)
    steps = items(entries, "steps")
    if len(steps) != len(space.indices):
        raise entry.error(f"steps must name one small step for each of {', '.join(space.indices)}")
    scope = local_scope(scope, entries, steps)
    formulas = variable_formulas({x: entries[x] for x in space.positions if x in entries}, scope)
    _require(entry, formulas, space.positions)
    return ParticularLattice(
        values=_resolved(formulas, scope),
        steps=tuple(parameter(item.name()) for item in steps),
        conditions=read_conditions(items(entries, "assume"), scope),
        orders=tuple((name, read_order(own)) for name, own in orders.items()),
    )


def read_order(entry: Entry) -> int | str:
    order: int | str = entry.value
    if order != EXACT and (type(order) is not int or order < 1):
        raise entry.error('an order is a positive whole number or "exact"; a number has no quotes')
    return order
