"""[lagrangian]: the summand of an action, and the variables that are varied in it."""

from verifier.expressions.sites import value_name
from verifier.expressions.space import Space
from verifier.expressions.tree import ZERO, Expr
from verifier.expressions.variations import euler_expressions
from verifier.model.case import Equation, Lagrangian
from verifier.parsing.declarations import items, table
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.formulas import parse_as_written, parse_expression
from verifier.parsing.objects import choose
from verifier.parsing.scope import Scope

KEYS = ("L", "vary", "symmetries", "divergence")


def _formula(tables: Tables) -> Entry:
    entries = table(tables, "lagrangian", KEYS)
    if "L" not in entries:
        raise tables["lagrangian"].error('the Lagrangian is missing; add L = "..."')
    return entries["L"]


def as_written(tables: Tables, scope: Scope) -> Expr:
    """Before it is known where the values live."""
    return _formula(tables).parse(parse_as_written, scope)


def read_lagrangian(tables: Tables, scope: Scope) -> Lagrangian | None:
    if "lagrangian" not in tables:
        return None
    entry, space = _formula(tables), scope.space
    formula = entry.parse(parse_expression, scope)
    if not space.has_dependent(formula):
        raise entry.error("this Lagrangian has no dependent variable in it")
    expressions, fields = euler_expressions(space, formula), list[str]()
    for item in items(table(tables, "lagrangian", KEYS), "vary"):
        choices = (z for z in scope.variables if z not in space.continuous)
        name = choose(item, choices, "a variable with values on the lattice")
        fields += scope.pairs.get(name, (name,))
        if not any(space.site_of(u).field == fields[-1] for u in expressions):
            raise item.error(f"L does not depend on {name}, so varying that gives no equation")
    varied = (u for u in expressions if space.site_of(u).field in (fields or space.dependent))
    return Lagrangian(formula, tuple(varied))


def euler_equations(lagrangian: Lagrangian, space: Space) -> dict[str, Equation]:
    """E_v = 0 for each variable that is varied."""
    expressions = euler_expressions(space, lagrangian.formula)
    names = {u: u if u in space.variables else value_name(space, u) for u in lagrangian.varied}
    return {f"E_{name}": Equation(expressions[u], ZERO) for u, name in names.items()}
