"""[solutions] and [lattices]: variables as functions of the indices."""

from collections.abc import Iterable, Mapping

from verifier.expressions.derivatives import differentiate
from verifier.expressions.sites import as_steps, moved, on_values
from verifier.expressions.substitution import placing, substitute
from verifier.expressions.tree import Expr, Variable, arbitrary, index, parameter, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.lattice.stages import written_out
from verifier.model.case import Axis, Case, LatticeSolution, ParticularLattice
from verifier.parsing.declarations import items, local_scope
from verifier.parsing.definitions import cycle_error
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.objects import by_variable, read_conditions, variable_formulas
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import names_in

Formulas = Mapping[str, tuple[Expr, Entry]]


def read_solution(entry: Entry, scope: Scope, case: Case) -> LatticeSolution:
    """Read a solution. A [grid] gives the positions left out, and explicit stages are derived."""
    space, plain = scope.space, scope.at_a_point().space
    entries = by_variable(entry, scope, ("parameters", "functions", "assume"))
    scope = local_scope(scope, entries)
    scope = scope.extended(a.step for a in scope.grid if _has_constant_step(a, entries))
    formulas = variable_formulas(entries, scope)
    for axis in scope.grid:
        if axis.variable in formulas:
            _require_own_step(axis, *formulas[axis.variable])
        else:
            formulas[axis.variable] = _any_positions(axis, scope), entry
    lattice = lattice_of(case)
    stages = lattice.half_stages
    if missing := [u for u in space.dependent if u not in formulas]:
        stages = [*stages, *(u for u in missing if u in (*lattice.auxiliary, *lattice.defined))]
    follow = written_out(case, stages)
    _require(entry, formulas, [z for z in space.variables if z not in follow.values])
    resolved = _resolved(formulas, scope)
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
        {
            z: on_values(plain, formulas[z][0]) if z in formulas else values[z]
            for z in space.variables
        },
        guessed,
        tuple(follow.values),
    )


def _has_constant_step(axis: Axis, entries: Tables) -> bool:
    """Whether the step is a parameter of the solution. If not, it is a difference, as elsewhere."""
    if axis.variable not in entries:
        return axis.uniform
    return axis.step in names_in(str(entries[axis.variable].value))


def _require_own_step(axis: Axis, position: Expr, entry: Entry) -> None:
    step = parameter(axis.step)
    if step in position.leaves and differentiate(position, index(axis.index)) is not step:
        example = f"{axis.index}*{axis.step}"
        cure = f"write {example}, or use a parameter of another name"
        raise entry.error(f"this lattice does not have the step {axis.step}; {cure}")


def _any_positions(axis: Axis, scope: Scope) -> Expr:
    name = f"{axis.variable}0" if axis.uniform else f"{axis.variable}_at"
    while scope.declares(name):
        name += "_"
    if axis.uniform:
        return parameter(name) + index(axis.index) * parameter(axis.step)
    return arbitrary(name, [index(axis.index)])


def _require(entry: Entry, formulas: Formulas, names: Iterable[str]) -> None:
    for name in names:
        if name not in formulas:
            raise entry.error(f'{name} is missing; every variable needs a formula, {name} = "..."')


def _resolved(formulas: Formulas, scope: Scope) -> dict[str, Expr]:
    """Independent variables in the indices alone, and dependent ones in these and the indices."""
    independent, entries = scope.space.independent, {k: e for k, (_, e) in formulas.items()}
    done: dict[tuple[str, bool], Expr] = {}

    def resolve(chain: list[str], wholly: bool) -> Expr:
        name = chain[-1]
        if (name, wholly) not in done:
            expr, known = formulas[name][0], dict[Expr, Expr]()
            expr = on_values(scope.at_a_point().space, expr) if wholly else expr
            for leaf in symbols_of(Variable, [expr]):
                if leaf.field not in formulas:
                    raise entries[name].error(f"this formula cannot use {leaf.field}")
                if leaf.field in chain:
                    raise cycle_error(entries, chain, leaf.field)
                if wholly or leaf.field not in independent:
                    value = resolve([*chain, leaf.field], wholly)
                    known[leaf] = moved(value, leaf.position, leaf.indices)
            done[name, wholly] = substitute(expr, known)
        return done[name, wholly]

    return {name: resolve([name], name in independent) for name in formulas}


def read_lattice(entry: Entry, scope: Scope) -> ParticularLattice:
    space = scope.space
    entries = entry.table((*space.independent, "steps", "parameters", "functions", "assume"))
    steps = items(entries, "steps")
    if len(steps) != len(space.indices):
        raise entry.error(f"steps must name one small step for each of {', '.join(space.indices)}")
    scope = local_scope(scope, entries, steps)
    formulas = variable_formulas(entries, scope)
    _require(entry, formulas, space.independent)
    return ParticularLattice(
        values=_resolved(formulas, scope),
        steps=tuple(parameter(item.name()) for item in steps),
        conditions=read_conditions(items(entries, "assume"), scope),
    )
