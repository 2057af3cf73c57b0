"""Particular functions for those that an equation binds."""

from random import Random

from verifier.errors import NoValue
from verifier.exact.field import Field
from verifier.expressions.substituting import ConcreteFunction, choosing_functions
from verifier.expressions.tree import Arbitrary, arbitrary, walk
from verifier.model.case import FunctionRule
from verifier.numeric.draws import draw_bound_function

Rules = tuple[tuple[str, FunctionRule], ...]


def polynomials_suffice(rule: FunctionRule) -> bool:
    """Whether one polynomial solution makes all polynomials, as for f''(x) = 6*x.

    Two solutions then differ by a polynomial below the order, and its coefficients are drawn.
    """
    unknown = any(isinstance(part, Arbitrary) for part in walk(rule.value.body))
    return len(rule.orders) == 1 and not unknown


def bound_function(rules: Rules, name: str, random: Random) -> ConcreteFunction | None:
    """A polynomial that is proved to satisfy the function's equation. None if it has no rule."""
    rule = dict(rules).get(name)
    if rule is None:
        return None
    formula = draw_bound_function(name, rule, random)
    equation = arbitrary(name, rule.value.arguments, rule.orders) - rule.value.body
    field = Field()
    if not field.is_zero(choosing_functions({name: formula})(equation)):
        raise NoValue
    return ConcreteFunction(formula.arguments, field.write.expanded(field.value(formula.body)))
