"""Stages that an equation gives outright, such as the predictor of MacCormack's scheme."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from verifier.expressions.differentiating import differentiate
from verifier.expressions.space import Space
from verifier.expressions.substituting import placing, shift, substitute
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Product,
    Shift,
    Sum,
    Variable,
    symbols_of,
)


class Elimination(NamedTuple):
    values: dict[str, Expr]
    """The stages that were solved for, in the base cell."""
    equations: dict[str, Expr]
    """Those that were not used up, with the values put in."""


def explicit_stages(
    space: Space,
    residuals: Mapping[str, Expr],
    stages: Iterable[str],
    is_nonzero: Callable[[Expr], bool],
) -> Elimination:
    """Solves each equation that has one value of a stage, linearly and free of the solution.

    Equations with fewer stages go first, which for a scheme of several stages is their order.
    """
    left, equations, values = set(stages), dict(residuals), dict[str, Expr]()

    def stages_in(label: str) -> list[Variable]:
        return [z for z in symbols_of(Variable, [equations[label]]) if z.name in left]

    def solved(label: str, leaf: Variable) -> Expr | None:
        equation = equations[label]
        alone = sum(z.name == leaf.name for z in stages_in(label)) == 1
        if not alone or not is_affine(equation, leaf):
            return None
        slope = differentiate(equation, leaf)
        if slope is ZERO or space.has_dependent(slope) or not is_nonzero(slope):
            return None
        back = Shift(tuple(-k for k in leaf.shift))
        return shift(-substitute(equation, {leaf: ZERO}) / slope, back, space.indices)

    while left:
        ranked = sorted(equations, key=lambda label: len({z.name for z in stages_in(label)}))
        found = (
            (label, leaf.name, value)
            for label in ranked
            for leaf in stages_in(label)
            if (value := solved(label, leaf))
        )
        label, name, value = next(found, ("", "", None))
        if value is None:
            break
        left.remove(name)
        put = placing({name: value})
        equations = {k: put(equation) for k, equation in equations.items() if k != label}
        values = {k: put(earlier) for k, earlier in values.items()} | {name: value}
    return Elimination(values, equations)


def is_affine(expr: Expr, leaf: Expr) -> bool:
    """By its form, so that the value 0 is within its domain."""
    inner = [arg for arg in expr.args if leaf in arg.leaves]
    if isinstance(expr, Sum) or (isinstance(expr, Product) and len(inner) == 1):
        return all(is_affine(arg, leaf) for arg in inner)
    return expr is leaf
