"""Equations, generators, maps and the other tables of a case, validated as they are read.

A generator may be one operator, such as `2*t*d_x - x*u*d_u` or `t ∂_x + ∂_v`.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from verifier.errors import FormulaError
from verifier.expressions.complexes import Parts
from verifier.expressions.conditions import Condition
from verifier.expressions.derivatives import differentiate
from verifier.expressions.printing import full_name
from verifier.expressions.sites import all_halves, missing_values, on_values
from verifier.expressions.substitution import ConcreteFunction, substitute
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Index,
    Parameter,
    Symbol,
    Variable,
    leaves_of,
    parameter,
    parts_of,
    symbols_of,
)
from verifier.lattice.reading import lattice_of
from verifier.model.case import (
    Case,
    EndEquation,
    Equation,
    FunctionRule,
    InvariantSet,
    PointMap,
    VectorField,
)
from verifier.model.ends import Side
from verifier.model.window import Window, stencil
from verifier.parsing.declarations import items, local_scope, real_formulas, table
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.formulas import (
    lowered,
    parse_conditions,
    parse_equation,
    parse_expression,
    parse_parts,
    parse_sides,
    real_equations,
)
from verifier.parsing.input_limits import MAX_WINDOW_POINTS
from verifier.parsing.parser import Parser
from verifier.parsing.ranges import size_symbols, with_sizes_set
from verifier.parsing.respelling import examples
from verifier.parsing.scope import Scope, did_you_mean
from verifier.parsing.tokens import names_in


class _OperatorParser(Parser):
    def _operator(self) -> tuple[str, int] | None:
        """The variable of the derivative that starts here, and its length in tokens."""
        words = [token.text for token in self.tokens[self.place : self.place + 4]] + [""] * 3
        first = words[0]
        if first == "∂":
            found = (words[3], 4) if words[1:3] == ["/", "∂"] else (words[1].removeprefix("_"), 2)
        elif self.scope.declares(first):
            return None
        elif first == "d" and words[1] == "/" and words[2].startswith("d"):
            found = words[2][1:], 3
        elif first == "D" and words[1] in ("(", "[") and words[3] in (")", "]"):
            found = words[2], 4
        elif match := re.fullmatch(r"(?:partial|[dD])_?(.+)", first):
            found = match.group(1), 1
        else:
            return None
        name = self.scope.spelling(found[0])
        return (name, found[1]) if name in _movable(self.scope) else None

    def implies_product(self) -> bool:
        return self._operator() is not None

    def primary(self) -> Expr:
        found = self._operator()
        if found is None:
            return super().primary()
        self.place += found[1]
        return _marker(found[0])


def _movable(scope: Scope) -> tuple[str, ...]:
    """The variables and the parameters."""
    return tuple(dict.fromkeys([*scope.variables, *scope.constants, *scope.pairs]))


def _marker(name: str) -> Expr:
    return parameter(f"∂{name}")


def parse_operator(formula: str, scope: Scope) -> dict[str, Parts]:
    parser = _OperatorParser(formula, scope)
    expr = parser.sum()
    parser.finish()
    markers = {name: _marker(name) for name in _movable(scope)}
    field = {name: differentiate(expr, m) for name, m in markers.items() if m in expr.leaves}
    rest = substitute(expr, dict.fromkeys(markers.values(), ZERO))
    if rest is not ZERO or any(c.leaves & set(markers.values()) for c in field.values()):
        example = f"d_{scope.space.variables[0]}"
        steps = sorted(
            names_in(formula.replace("/d", "")) & {f"d{x}" for x in scope.space.independent}
        )
        cure = "".join(f"; {dx} is a step, so write d_{dx[1:]}" for dx in steps[:1])
        raise FormulaError(
            f"each term of a generator has one derivative, such as {example}{cure}", 0
        )
    return dict(zip(field, lowered(list(field.values()), scope), strict=True))


def require_one_point(expr: Expr, entry: Entry, what: str) -> Expr:
    for leaf in leaves_of([expr]):
        if isinstance(leaf, Variable) and (leaf.rates or not leaf.is_at_base):
            cause = f"{what} acts at one point, so it cannot use {full_name(leaf)}"
            written = re.search(r"\w+\s*\[", str(entry.value))
            cure = f"use {leaf.field} itself, or a parameter"
            if what == "a differential equation":
                cure += "; steps and shifted values belong in [scheme]"
            raise entry.error(f"{cause}; {cure}", written.start() if written else 0)
    return expr


def read_conditions(entries: Iterable[Entry], scope: Scope) -> tuple[Condition, ...]:
    return tuple(c for entry in entries for c in entry.parse(parse_conditions, scope))


def split_equation(
    label: str, entry: Entry, sides: Equation, scope: Scope, of_numbers: bool = False
) -> dict[str, Equation]:
    """A complex equation E becomes re(E) and im(E). With `of_numbers` it needs no variable."""
    found = entry.parse(lambda _, own: real_equations(sides, own), scope)
    is_constant = not any(equation.residual.leaves for equation in found)
    if is_constant and not (of_numbers and "=" in str(entry.value)):
        cure = "; a name for a value belongs under [define]" if "=" not in str(entry.value) else ""
        if cure and re.match("(?i)left|right|bc|bound|ic$|init", label):
            cure = f"; {examples(scope)['ends']}"
        raise entry.error(f"this equation has no variable in it{cure}")
    labels = [label] if len(found) == 1 else [f"re({label})", f"im({label})"]
    return {
        k: e for k, e in zip(labels, found, strict=True) if is_constant or e.residual is not ZERO
    }


def split_scheme(
    entries: Tables, written: Mapping[str, tuple[Equation, Mapping[str, Side]]], scope: Scope
) -> tuple[dict[str, Equation], dict[str, EndEquation]]:
    """The real equations of the interior, and those of the ends."""
    inner, ends = dict[str, Equation](), dict[str, EndEquation]()
    for key, entry in entries.items():
        sides, at = written[key]
        for label, equation in split_equation(key, entry, sides, replace(scope, at_end=at)).items():
            if label in inner or label in ends:
                raise entry.error(f"two equations are called {label}; rename one")
            if at:
                ends[label] = EndEquation(equation, at)
            else:
                inner[label] = equation
    return inner, ends


def read_equation(
    label: str, entry: Entry, scope: Scope, of_numbers: bool = False
) -> dict[str, Equation]:
    return split_equation(label, entry, entry.parse(parse_sides, scope), scope, of_numbers)


def read_pde(label: str, entry: Entry, scope: Scope) -> dict[str, Equation]:
    equations = read_equation(label, entry, replace(scope.at_a_point(), continuous=True))
    put = scope.space.in_continuum  # An abbreviation was read for the lattice.
    equations = {k: Equation(put(e.left), put(e.right)) for k, e in equations.items()}
    residuals = [equation.residual for equation in equations.values()]
    for step in sorted(names_in(str(entry.value)) & {axis.step for axis in scope.grid}):
        if any(not z.is_at_base for z in symbols_of(Variable, residuals)):
            cause = f"a differential equation cannot use the step {step}; that belongs in [scheme]"
            raise entry.error(cause, max(str(entry.value).find(step), 0))
    for residual in residuals:
        require_one_point(residual, entry, "a differential equation")
    if indices := symbols_of(Index, residuals):
        cure = "; the imaginary unit is I" if indices[0].name in ("i", "j") else ""
        cure += f', in a file with complex = ["{scope.space.dependent[0]}"]' if cure else ""
        raise entry.error("a differential equation cannot use a lattice index" + cure)
    if not any(map(scope.space.has_dependent, residuals)):
        cure = "; a name for a value belongs under [define]" if "=" not in str(entry.value) else ""
        raise entry.error(f"this equation has no dependent variable in it{cure}")
    return equations


def by_variable(entry: Entry, scope: Scope, others: tuple[str, ...] = ()) -> Tables:
    spelt = {scope.spelling(key): value for key, value in entry.table().items()}
    twice = [z for z, own in scope.pairs.items() if z in spelt and spelt.keys() & own]
    if len(spelt) < len(entry.table()) or twice:
        raise entry.error("a variable is given twice, under two spellings; remove one")
    return Entry(spelt, entry.place).table((*scope.variables, *others))


def variable_formulas(entries: Tables, scope: Scope) -> dict[str, tuple[Expr, Entry]]:
    """The formulas of a solution or a lattice. A step cannot both follow from x and give it."""
    formulas = _given_formulas(entries, scope)
    for x, (value, entry) in formulas.items():
        own = {z for z in symbols_of(Variable, [value]) if z.field == x and not z.is_at_base}
        for name in sorted(names_in(str(entry.value)) & scope.definitions.keys()):
            if own & (step := scope.definitions[name]()).leaves:
                cause = (
                    f"{name} stands for {step}, so {x} is given by itself; to make it a "
                    f'constant here, add parameters = ["{name}"] to this table'
                )
                raise entry.error(cause, max(str(entry.value).find(name), 0))
    return formulas


def _given_formulas(entries: Tables, scope: Scope) -> dict[str, tuple[Expr, Entry]]:
    """The formulas that are given, for the real variables and in their order."""
    found: dict[str, tuple[Expr, Entry]] = {}
    for name, entry in entries.items():
        if name in scope.variables:
            value = entry.parse(parse_parts, scope.at_a_point())
            found |= {z: (e, entry) for z, e in real_formulas(name, value, entry, scope).items()}
    return {name: found[name] for name in scope.space.variables if name in found}


def point_formulas(entries: Tables, scope: Scope, what: str) -> dict[str, Expr]:
    formulas = _given_formulas(entries, scope).items()
    return {name: require_one_point(value, entry, what) for name, (value, entry) in formulas}


def read_generator(entry: Entry, scope: Scope, case: Case) -> VectorField:
    """A coefficient 0 is dropped, unless it says that a stage stays where it is."""
    field = _coefficients(entry, scope)
    unmoved = [u for u in scope.space.dependent if field.get(u) is ZERO]
    lattice, moving = lattice_of(case), [z for z in field if z not in unmoved]
    named = [
        u
        for u in unmoved
        if u in (*lattice.stages_besides(moving), *lattice.ambiguous_besides(moving))
    ]
    movable = (*scope.space.variables, *scope.constants)
    found = {z: field[z] for z in movable if field.get(z, ZERO) is not ZERO or z in named}
    for name in (z for z in found if z in scope.constants):
        if name in size_symbols(scope):
            raise entry.error(f"{name} counts the points of a range, and cannot be moved")
        if not all(isinstance(z, Parameter) for z in found[name].leaves):
            cause = f"the parameter {name} is the same at every point"
            raise entry.error(f"{cause}, so its coefficient may hold only parameters")
    return found


def _coefficients(entry: Entry, scope: Scope) -> dict[str, Expr]:
    """They are formulas of the point where their variable lives, which may reach to others."""
    if isinstance(entry.value, str):
        given = {
            z: (own, entry) for z, own in entry.parse(parse_operator, scope.at_a_point()).items()
        }
    else:
        entries = by_variable(entry, scope, _movable(scope)[len(scope.variables) :])
        given = {z: (own.parse(parse_parts, scope.at_a_point()), own) for z, own in entries.items()}
    field: dict[str, Expr] = {}
    for name, (coefficient, own) in given.items():
        for part, value in real_formulas(name, coefficient, own, scope).items():
            field[part] = field.get(part, ZERO) + _on_whole_points(value, own, scope)
    return field


def _on_whole_points(formula: Expr, entry: Entry, scope: Scope) -> Expr:
    """Where the scheme has values at half indices, the claim puts a formula in its place."""
    space = scope.space
    if space.sites:
        return formula
    for value in missing_values(space, [formula], all_halves(space)[0]):
        raise entry.error(f"the scheme has no value {full_name(value)}")
    return on_values(space, formula)


def choose(entry: Entry, choices: Iterable[str], what: str) -> str:
    name, choices = entry.text(), list(choices)
    if name not in choices:
        listed = f"; choose from {', '.join(choices)}" if choices and '"' not in what else ""
        raise entry.error(f"{name!r} is not {what}{did_you_mean(name, choices) or listed}")
    return name


def read_time(entry: Entry, scope: Scope) -> str:
    """What `along` names."""
    space = scope.space
    what = "an index or a continuous variable" if space.continuous else "an index"
    return choose(entry, (*space.indices, *space.continuous), what)


def read_transformation(entry: Entry, scope: Scope, generators: Iterable[str]) -> PointMap:
    entries = by_variable(entry, scope, ("parameters", "assume", "flow_of", "reverse"))
    scope = local_scope(scope, entries)
    parameters = tuple(item.name() for item in items(entries, "parameters"))
    flow_of = None
    if "flow_of" in entries:
        flow_of = choose(entries["flow_of"], generators, "a generator of this file")
        if len(parameters) != 1 or "reverse" in entries:
            raise entries["flow_of"].error("a flow has exactly one parameter and reverses no index")
    turned = tuple(
        choose(own, scope.space.indices, "an index") for own in items(entries, "reverse")
    )
    ranges = with_sizes_set(scope.ranges, scope)
    return PointMap(
        images=point_formulas(entries, scope, "a point map"),
        conditions=read_conditions(items(entries, "assume"), scope.at_a_point()),
        parameters=parameters,
        reversed_indices=turned,
        flow_of=flow_of,
        mirrors={name: ranges[name].mirror for name in turned if name in ranges},
    )


def read_function_rule(name: str, entry: Entry, scope: Scope) -> FunctionRule:
    equation = entry.parse(parse_equation, scope.at_a_point())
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


def read_parts(
    entries: Tables, scope: Scope, of_numbers: bool = False
) -> dict[str, dict[str, Expr]]:
    """For each entry the residuals of its real equations, by their labels."""
    return {
        key: {
            label: e.residual for label, e in read_equation(key, entry, scope, of_numbers).items()
        }
        for key, entry in entries.items()
    }


def read_equations(entries: Iterable[Entry], scope: Scope) -> tuple[Expr, ...]:
    return tuple(e.residual for entry in entries for e in read_equation("", entry, scope).values())


def read_invariants(tables: Tables, scope: Scope) -> InvariantSet:
    entries = table(tables, "invariants", ["names", "on", "complete"])
    functions = {}
    for item in items(entries, "names"):
        name = choose(Entry(item.name(), item.place), scope.definitions, "in [define]")
        if name in functions:
            raise item.error(f"{name!r} is listed twice; remove one")
        functions[name] = Entry(name, item.place).parse(parse_expression, scope)
    complete = "complete" in entries and entries["complete"].flag()
    if complete and not functions:
        raise entries["complete"].error("list the invariants first, as names = [...]")
    return InvariantSet(functions, read_equations(items(entries, "on"), scope), complete)


def require_small_window(tables: Tables, key: str, exprs: Iterable[Expr], scope: Scope) -> None:
    size = Window.around(stencil(exprs), scope.space.indices).size
    if size > MAX_WINDOW_POINTS:
        cause = f"the window has {size} points, which exceeds the limit of {MAX_WINDOW_POINTS}"
        raise tables[key].error(cause)
