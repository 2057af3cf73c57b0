"""The grammar of inequalities, conditions and conditionals."""

from functools import reduce
from itertools import pairwise

from verifier.errors import FormulaError
from verifier.expressions.complexes import real_condition
from verifier.expressions.conditionals import both, conditional, either, indicator
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition
from verifier.expressions.tree import (
    Expr,
    arbitrary,
)
from verifier.parsing.arithmetic import Arithmetic
from verifier.parsing.tokens import Token

_RELATIONS = {">": POSITIVE, "<": POSITIVE, ">=": NOT_NEGATIVE, "<=": NOT_NEGATIVE, "!=": NONZERO}


class Comparisons(Arithmetic):
    def expression(self) -> Expr:
        """A sum, or A if condition else B."""
        expr = self.sum()
        if not (token := self._word("if")):
            return expr
        holds = self._condition()
        if not self._word("else"):
            raise FormulaError("a conditional is written A if condition else B", self.next.position)
        return self._conditional(holds, expr, self._nested(self.expression), token)

    def inequalities(self) -> list[Condition]:
        left, conditions = self.sum(), []
        while relation := self.take(*_RELATIONS):
            right = self.sum()
            difference = right - left if relation.kind in ("<", "<=") else left - right
            conditions.append(Condition(difference, _RELATIONS[relation.kind]))
            left = right
        if not conditions and self.next.kind in ("=", "end"):
            cure = (
                "an assumption needs >, <, >=, <= or !=; an equation belongs in [scheme], and a "
                "value or a ratio in [define]"
            )
            raise FormulaError(cure, self.next.position)
        return conditions

    def _conditional(self, holds: Expr, then: Expr, otherwise: Expr, token: Token) -> Expr:
        if self.scope.literal:
            return arbitrary("where", [holds, then, otherwise])
        return self._bounded(conditional(holds, then, otherwise), token.position)

    def _where(self, token: Token) -> Expr:
        self.take("(")
        holds, branches = self._condition(), []
        while self.take(","):
            branches.append(self.expression())
        if len(branches) != 2:
            raise FormulaError("write where(condition, A, B)", token.position)
        self._close("(")
        return self._conditional(holds, branches[0], branches[1], token)

    def _condition(self) -> Expr:
        """Parse a condition into its indicator. `and` binds more tightly than `or`."""
        holds = self._conjunction()
        while token := self._word("or"):
            holds = self._bounded(either(holds, self._conjunction()), token.position)
        return holds

    def _conjunction(self) -> Expr:
        holds = self._nested(self._comparison)
        while token := self._word("and"):
            holds = self._bounded(both(holds, self._nested(self._comparison)), token.position)
        return holds

    def _comparison(self) -> Expr:
        if not self.scope.declares("not") and self._word("not"):
            return 1 - self._nested(self._comparison)
        if self._brackets_a_condition():
            self.take("(")
            holds = self._condition()
            self._close("(")
            return holds
        left, links, start = self.sum(), list[Expr](), self.next.position
        while relation := self.take("=", *_RELATIONS):
            right = self.sum()
            difference = right - left if relation.kind in ("<", "<=") else left - right
            kind = _RELATIONS.get(relation.kind, NONZERO)
            link = indicator(real_condition(difference, kind))
            links.append(1 - link if relation.kind == "=" else link)
            left = right
        if not links:
            raise FormulaError("a condition needs >, <, >=, <=, == or !=", start)
        return reduce(both, links)

    def _brackets_a_condition(self) -> bool:
        """Whether the bracket that opens here is followed by no more of a formula."""
        depth = 0
        for token, following in pairwise(self.tokens[self.place :]):
            depth += (token.kind == "(") - (token.kind == ")")
            if depth == 0:
                ends = following.kind in (")", ",") or following.text in ("and", "or", "else")
                return token.kind == ")" and ends
        return False
