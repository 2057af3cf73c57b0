"""What a claim takes for granted."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from verifier.expressions.conditions import Condition, domain, with_domain
from verifier.expressions.tree import Expr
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
        return cls.of(case).plus(window.lay(equations), window.lay_conditions(case.assumptions))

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
