"""Conditionals, as sums of their two branches times an indicator that is 1 or 0."""

from verifier.expressions.conditions import NOT_NEGATIVE, POSITIVE, Condition, own_condition
from verifier.expressions.functions import JUMP, is_call
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import ONE, ZERO, Expr, Product, Rational, Sum, rebuild


def indicator(condition: Condition) -> Expr:
    z = condition.expr
    above, below = _jump(z), _jump(-z)
    if condition.relation is POSITIVE:
        return above
    return 1 - below if condition.relation is NOT_NEGATIVE else above + below


def _jump(z: Expr) -> Expr:
    if isinstance(z, Rational):
        return ONE if z.value > 0 else ZERO
    return JUMP(z)


def is_logical(expr: Expr) -> bool:
    """Whether it is made of jumps and numbers alone, as an indicator is."""
    if isinstance(expr, Sum | Product):
        return all(map(is_logical, expr.args))
    return isinstance(expr, Rational) or is_call(expr, JUMP)


def both(first: Expr, second: Expr) -> Expr:
    """The indicator of `first and second`. As in Python, the second counts only after the first."""
    return first * _guarded(second, first)


def either(first: Expr, second: Expr) -> Expr:
    return 1 - both(1 - first, 1 - second)


def conditional(holds: Expr, then: Expr, otherwise: Expr) -> Expr:
    return holds * _guarded(then, holds) + (1 - holds) * _guarded(otherwise, 1 - holds)


def _guarded(branch: Expr, taken: Expr) -> Expr:
    """The same where the branch is taken, and with a value everywhere else.

    There 1 is put for whatever is divided by or is under a root, a logarithm or a tangent.
    """

    def rule(part: Expr) -> Expr:
        if own_condition(part) is None or not part.args[0].leaves:
            return part
        return rebuild(part, [taken * part.args[0] + (1 - taken), *part.args[1:]])

    return Rewriter(rule)(branch)
