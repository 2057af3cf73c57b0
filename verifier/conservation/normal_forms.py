"""Conditions and text for formulas in the normal form of the lattice."""

from collections.abc import Iterable

from verifier.errors import Contradiction, NoValue
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, linear_form
from verifier.expressions.substituting import abbreviated, substitute
from verifier.expressions.tree import Expr, parameter
from verifier.lattice.reading import Lattice


def implies(lattice: Lattice, known: Iterable[Condition], needed: Iterable[Condition]) -> bool:
    """Whether the conditions are seen to follow, on the lattice."""

    def has_values(expr: Expr) -> bool:
        return any(map(lattice.is_free, expr.leaves)) or lattice.space.has_dependent(expr)

    normal = lattice.geometry.normal
    given = dict.fromkeys(condition.map(normal) for condition in known)
    rest = [own for c in needed if (own := c.map(normal)) not in given]
    symbols = frozenset[Expr]().union(*(condition.expr.leaves for condition in rest))
    related = [c for c in given if c.expr.leaves <= symbols or not has_values(c.expr)]
    try:
        return all(map(Field(related if rest else ()).implies, rest))
    except (Contradiction, NoValue):
        return False


def shown(lattice: Lattice, expr: Expr) -> str:
    """With the file's own names for the steps."""
    steps = dict(lattice.geometry.differences)
    for name, value in reversed(list(lattice.case.definitions.items())):
        if linear_form(value) and (symbol := lattice.geometry.normal(value)) in steps:
            steps[symbol] = parameter(name)
    return abbreviated(substitute(expr, steps), lattice.case.abbreviations)
