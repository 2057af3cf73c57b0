"""Formulas in the terms of the engines: real, and in the values that the lattice has."""

from collections.abc import Sequence
from math import trunc

from verifier.errors import FormulaError
from verifier.expressions.complexes import (
    Parts,
    parts,
    real_condition,
    real_value,
    without_idle_roots,
)
from verifier.expressions.conditions import NOT_NEGATIVE, Condition
from verifier.expressions.printing import full_name
from verifier.expressions.sites import all_halves, as_steps, missing_values, moved, on_values
from verifier.expressions.substitution import replacing, shift
from verifier.expressions.tree import ZERO, Expr, Halves, Shift, Variable, symbols_of
from verifier.expressions.wedges import wedges_in
from verifier.model.case import Equation
from verifier.parsing.parser import Parser
from verifier.parsing.scope import Scope


def parse_as_written(formula: str, scope: Scope) -> Expr:
    """Parse a formula, keeping the imaginary unit, a grid's steps and values at half indices."""
    parser = Parser(formula, scope)
    expr = parser.expression()
    parser.finish()
    return expr


def parse_sides(formula: str, scope: Scope) -> Equation:
    """An equation as it is written."""
    parser = Parser(formula, scope)
    equation = Equation(*parser.sides())
    parser.finish()
    return equation


def parse_parts(formula: str, scope: Scope) -> Parts:
    return lowered([parse_as_written(formula, scope)], scope)[0]


def parse_expression(formula: str, scope: Scope) -> Expr:
    return real_value(parse_parts(formula, scope).joined, "this")


def real_equations(equation: Equation, scope: Scope) -> list[Equation]:
    """The equation itself if it is real, and else its real and its imaginary part."""
    left, right = lowered([equation.left, equation.right], scope)
    found = [Equation(left.real, right.real), Equation(left.imaginary, right.imaginary)]
    return found[:1] if left.imaginary is right.imaginary is ZERO else found


def parse_equation(formula: str, scope: Scope) -> Equation:
    first, *others = real_equations(parse_sides(formula, scope), scope)
    if others:
        raise FormulaError("this must be real; take re(...), im(...) or abs(...)", 0)
    return first


def parse_conditions(formula: str, scope: Scope) -> list[Condition]:
    """One condition for each link of a chain such as 0 < a < 1."""
    parser = Parser(formula, scope)
    written = parser.inequalities()
    parser.finish()
    return [real_condition(lowered([c.expr], scope)[0].joined, c.relation) for c in written]


def parse_conditions_or_equation(formula: str, scope: Scope) -> list[Condition]:
    """An equation counts as two weak inequalities."""
    parser = Parser(formula, scope)
    parser.sum()
    if parser.next.kind not in ("=", "=="):
        return parse_conditions(formula, scope)
    residual = parse_equation(formula, scope).residual
    return [Condition(residual, NOT_NEGATIVE), Condition(-residual, NOT_NEGATIVE)]


def lowered(exprs: Sequence[Expr], scope: Scope) -> list[Parts]:
    """The formulas are moved by halves together, if they need values that the scheme lacks."""
    space = scope.space
    if not scope.has_forms and wedges_in(exprs):
        raise FormulaError("wedge(...) is a differential form, and belongs in [conserved]", 0)
    if space.sites or any(leaf.site for leaf in symbols_of(Variable, exprs)):
        exprs = [_with_differences(expr, scope) for expr in _fitted(exprs, scope)]
        exprs = [on_values(space, expr) if scope.on_lattice else expr for expr in exprs]
    else:
        exprs = [_with_differences(expr, scope) for expr in exprs]
    if not scope.is_complex:
        return list(map(Parts, exprs))
    return [Parts(*map(without_idle_roots, parts(expr))) for expr in exprs]


def _fitted(exprs: Sequence[Expr], scope: Scope) -> Sequence[Expr]:
    space = scope.space
    held = [space.indices.index(name) for name in scope.at_end]
    places = [own for own in all_halves(space) if not any(own[axis] for axis in held)]
    for halves in places if scope.on_lattice else ():
        if not missing_values(space, exprs, halves):
            _require_even(exprs, halves, scope)
            return [moved(expr, as_steps(halves), space.indices) for expr in exprs]
    lacking = missing_values(space, exprs, places[0])
    if scope.any_values or not lacking:
        return exprs
    own = (full_name(space.value(name)) for name in space.unknowns)
    cause = f"the scheme has no value {full_name(lacking[0])}; it has {', '.join(own)}"
    raise FormulaError(cause + " and their whole shifts", 0)


def _require_even(exprs: Sequence[Expr], halves: Halves, scope: Scope) -> None:
    """Refuse half a step on an uneven grid, where a mean of positions does not move to a mean."""
    uneven = (a for a, half in zip(scope.grid, halves, strict=False) if half and not a.uniform)
    names = {name for axis in uneven for name in (axis.variable, axis.step)}
    for leaf in symbols_of(Variable, exprs) if any(halves) else ():
        is_mean = not scope.grid and leaf.site and leaf.field in scope.space.independent
        if leaf.field in names or is_mean:
            own = ", ".join(full_name(scope.space.value(name)) for name in scope.space.unknowns)
            cause = (
                f"with {leaf.field} in it this cannot be moved by half a step; write it in {own}"
            )
            raise FormulaError(cause, 0)


def _with_differences(expr: Expr, scope: Scope) -> Expr:
    """A step that does not change along an index is taken at a whole one: stencils stay small."""
    space, values = scope.space, dict[Expr, Expr]()
    axes = {axis.step: axis for axis in reversed(scope.grid)}  # A shared step is the first's.
    for leaf in symbols_of(Variable, [expr]) if axes else ():
        if axis := axes.get(leaf.field):
            own = space.indices.index(axis.index)
            whole = [leaf.shift[own] if i == own else trunc(k) for i, k in enumerate(leaf.position)]
            step = shift(axis.difference(space), Shift(tuple(whole)), space.indices)
            if leaf.halves[own] and not axis.uniform:
                step = (step + shift(step, space.along(own), space.indices)) / 2
            values[leaf] = step
    return replacing(values)(expr)
