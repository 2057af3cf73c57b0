"""A generator written as one operator, such as `2*t*d_x - x*u*d_u` or `t ∂_x + ∂_v`."""

import re

from verifier.errors import FormulaError
from verifier.expressions.complexes import Parts
from verifier.expressions.differentiating import differentiate
from verifier.expressions.substituting import substitute
from verifier.expressions.tree import ZERO, Expr, parameter
from verifier.reading.formulas import lowered
from verifier.reading.parser import Parser
from verifier.reading.scope import Scope


class _OperatorParser(Parser):
    def _operator(self) -> tuple[str, int] | None:
        """The variable of the derivative that starts here, and its length in tokens."""
        words = [token.text for token in self.tokens[self.place : self.place + 4]] + [""] * 3
        first = words[0]
        if first == "∂":
            found = (words[3], 4) if words[1:3] == ["/", "∂"] else (words[1].removeprefix("_"), 2)
        elif self.scope.declares(first):
            return None
        elif first == "d" and words[1] == "/" and words[2].startswith("d"):
            found = words[2][1:], 3
        elif first == "D" and words[1] in ("(", "[") and words[3] in (")", "]"):
            found = words[2], 4
        elif match := re.fullmatch(r"(?:partial|[dD])_?(.+)", first):
            found = match.group(1), 1
        else:
            return None
        name = self.scope.spelling(found[0])
        return (name, found[1]) if name in self.scope.variables else None

    def implies_product(self) -> bool:
        return self._operator() is not None

    def primary(self) -> Expr:
        found = self._operator()
        if found is None:
            return super().primary()
        self.place += found[1]
        return _marker(found[0])


def _marker(name: str) -> Expr:
    return parameter(f"∂{name}")


def parse_operator(formula: str, scope: Scope) -> dict[str, Parts]:
    parser = _OperatorParser(formula, scope)
    expr = parser.sum()
    parser.finish()
    markers = {name: _marker(name) for name in scope.variables}
    field = {name: differentiate(expr, m) for name, m in markers.items() if m in expr.leaves}
    rest = substitute(expr, dict.fromkeys(markers.values(), ZERO))
    if rest is not ZERO or any(c.leaves & set(markers.values()) for c in field.values()):
        example = f"d_{scope.space.variables[0]}"
        raise FormulaError(f"each term of a generator has one derivative, such as {example}", 0)
    return dict(zip(field, lowered(list(field.values()), scope), strict=True))
