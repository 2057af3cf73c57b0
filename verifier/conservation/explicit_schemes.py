"""Explicit schemes: each equation gives one value from earlier ones."""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

from verifier import effort
from verifier.conservation.summation_by_parts import implies
from verifier.expressions.conditions import NONZERO, Condition, domain
from verifier.expressions.linear import affine_parts
from verifier.expressions.substitution import Rewriter, shift, substitute
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Power,
    Product,
    Shift,
    Sum,
    Variable,
    add,
    as_integer,
    multiply,
    symbols_of,
)
from verifier.lattice.reading import Lattice

Multipliers = dict[tuple[str, Shift], Expr]
"""By the label of an equation and its shift."""


class Rule(NamedTuple):
    """The equation `label` is slope*(leader - value)."""

    label: str
    leader: Variable
    slope: Expr
    value: Expr


class Evolution:
    def __init__(self, lattice: Lattice, rules: list[Rule]):
        self.lattice, self.rules = lattice, {rule.leader.name: rule for rule in rules}

    def _lowest(self, rule: Rule) -> int:
        return min(levels(self.lattice, self.lattice.equations[rule.label]))

    def _rule_for(self, leaf: Expr, first: int) -> tuple[Rule, Shift] | None:
        """The update that gives this value, with its shift, if it needs no layer before `first`."""
        if not isinstance(leaf, Variable) or leaf.name not in self.rules:
            return None
        rule = self.rules[leaf.name]
        move = Shift(tuple(map(int.__sub__, leaf.shift, rule.leader.shift)))
        return (rule, move) if self._lowest(rule) + move[self.lattice.time] >= first else None

    def from_layer(self, first: int) -> Rewriter:
        """Writes every value in the free data of the layers from `first` on."""
        indices = self.lattice.space.indices

        def rule(expr: Expr) -> Expr:
            found = self._rule_for(expr, first)
            return reduce(shift(found[0].value, found[1], indices)) if found else expr

        reduce = Rewriter(rule)
        return reduce

    def needed_for(self, expr: Expr, first: int) -> list[Variable]:
        """Its values, and all that these follow from, back to the layer `first`."""
        values, indices = symbols_of(Variable, [expr]), self.lattice.space.indices
        for value in values:
            if found := self._rule_for(value, first):
                used = symbols_of(Variable, [shift(found[0].value, found[1], indices)])
                values += [z for z in used if z not in values]
        return values

    def multipliers(self, expr: Expr, first: int) -> Multipliers | None:
        """Write a polynomial, less its value in the free data, as a combination of equations."""
        indices, found = self.lattice.space.indices, Multipliers()
        while True:
            pending = ((z, self._rule_for(z, first)) for z in symbols_of(Variable, [expr]))
            ready = [(z, own) for z, own in pending if own]
            if not ready:
                return found
            leaf, (rule, move) = max(ready, key=lambda pair: pair[0].shift[self.lattice.time])
            value, slope = (shift(e, move, indices) for e in (rule.value, rule.slope))
            quotient = _divided_difference(expr, leaf, value)
            if quotient is None:
                return None
            found[rule.label, move] = found.get((rule.label, move), ZERO) + quotient / slope
            expr = substitute(expr, {leaf: value})


def _divided_difference(expr: Expr, leaf: Expr, value: Expr) -> Expr | None:
    """(f(leaf) - f(value))/(leaf - value), without the division."""
    if leaf not in expr.leaves or expr is leaf:
        return ONE if expr is leaf else ZERO
    whole = (as_integer(expr.exponent) or 0) if isinstance(expr, Power) else 0
    if not isinstance(expr, (Sum, Product)) and whole < 1:
        return None
    args = [expr.args[0]] * whole or list(expr.args)
    parts = [own for arg in args if (own := _divided_difference(arg, leaf, value)) is not None]
    if len(parts) < len(args):
        return None
    if isinstance(expr, Sum):
        return add(*parts)
    after = [substitute(arg, {leaf: value}) for arg in args]
    return add(*(multiply(*after[:i], part, *args[i + 1 :]) for i, part in enumerate(parts)))


def levels(lattice: Lattice, expr: Expr) -> list[int]:
    """The layers of the values that evolve: those of the solution, and nodes that move with it."""
    values = [] if lattice.continuous_time else symbols_of(Variable, [expr])
    found = {z.shift[lattice.time] for z in values if z.name not in fixed_names(lattice)}
    return sorted(found) or [0]


def fixed_names(lattice: Lattice) -> set[str]:
    """The independent variables that lattice equations of their own constrain."""
    return {z.name for z in symbols_of(Variable, lattice.geometric.values())}


def explicit(lattice: Lattice) -> Evolution | None:
    """The scheme as updates, if each equation gives a variable of its own and there is no cycle."""
    case = lattice.case
    if case.space.continuous:
        return None
    known = [*case.window.lay_conditions(case.assumptions), *domain(lattice.equations.values())]
    choices = [list(_rules(lattice, label, known)) for label in lattice.equations]
    for rules in islice(product(*choices), effort.MOST_EXPLICIT_FORMS):
        if len({rule.leader.name for rule in rules}) == len(rules) and _ends(lattice, list(rules)):
            return Evolution(lattice, list(rules))
    return None


def _rules(lattice: Lattice, label: str, known: list[Condition]) -> Iterator[Rule]:
    equation, along = lattice.equations[label], lattice.time
    values = [z for z in symbols_of(Variable, [equation]) if z.name not in fixed_names(lattice)]
    last = levels(lattice, equation)[-1]
    for leaf in sorted(values, key=lambda z: not lattice.space.has_dependent(z)):
        newest = [z for z in values if z.name == leaf.name and z.shift[along] == last]
        parts = affine_parts(equation, leaf) if newest == [leaf] else None
        if parts and implies(lattice, known, [Condition(parts.slope, NONZERO)]):
            yield Rule(label, leaf, parts.slope, parts.root)


def _ends(lattice: Lattice, rules: list[Rule]) -> bool:
    """Whether the variables can be ordered so that each needs only earlier ones on its layer."""
    needs = {
        rule.leader.name: {
            z.name
            for z in symbols_of(Variable, [rule.value])
            if z.shift[lattice.time] == rule.leader.shift[lattice.time]
        }
        for rule in rules
    }
    while ready := [name for name, own in needs.items() if own.isdisjoint(needs)]:
        needs = {name: own for name, own in needs.items() if name not in ready}
    return not needs
