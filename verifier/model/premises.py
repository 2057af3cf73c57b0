"""What a claim takes for granted."""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import dataclass
from itertools import filterfalse

from verifier.expressions.conditions import (
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    domain,
    sign_by_shape,
    with_domain,
)
from verifier.expressions.tree import NUMBER, POWER, PRODUCT, Expr, is_divisor, multiply
from verifier.model.case import Case, FunctionRule
from verifier.model.window import Window


@dataclass(frozen=True)
class Premises:
    """The real points where every equation is 0 and every condition holds."""

    equations: tuple[Expr, ...] = ()
    conditions: tuple[Condition, ...] = ()
    dependent: tuple[str, ...] = ()
    """The variables to solve for where there is a choice."""
    rules: tuple[tuple[str, FunctionRule], ...] = ()

    @classmethod
    def of(cls, case: Case) -> Premises:
        """No equations and no conditions yet."""
        return cls(dependent=case.space.dependent, rules=tuple(case.function_rules.items()))

    @classmethod
    def laid(cls, case: Case, equations: Iterable[Expr], window: Window) -> Premises:
        """The equations and the case's assumptions, at every point of the window."""
        equations, assumed = list(equations), window.lay_conditions(case.assumptions)
        nonzero = {condition.expr for condition in assumed if condition.relation != NOT_NEGATIVE}
        bare = [_without_units(equation, nonzero) for equation in equations]
        changed = (equation for equation in equations if equation not in bare)
        return cls.of(case).plus(window.lay(bare), [*assumed, *domain(window.lay(changed))])

    def plus(
        self, equations: Iterable[Expr] = (), conditions: Iterable[Condition] = ()
    ) -> Premises:
        """More premises, together with the conditions under which they have real values."""
        equations = tuple(equations)
        more = (*with_domain(conditions), *domain(equations))
        return Premises(
            tuple(dict.fromkeys(self.equations + equations)),
            tuple(dict.fromkeys(self.conditions + more)),
            self.dependent,
            self.rules,
        )

    def without_equations(self) -> Premises:
        return Premises((), self.conditions, self.dependent, self.rules)


def _without_units(equation: Expr, nonzero: Container[Expr]) -> Expr:
    """A factor that cannot vanish would widen the stencil, so that fewer shifts fit the window."""

    def is_unit(factor: Expr) -> bool:
        if factor in nonzero or factor.kind == NUMBER or is_divisor(factor):
            return True
        return sign_by_shape(factor) == POSITIVE or (
            factor.kind == POWER and is_unit(factor.args[0])
        )

    factors = equation.args if equation.kind == PRODUCT else ()
    return multiply(*filterfalse(is_unit, factors)) if factors else equation
