"""Relations between generators, such as [M, K] = -2*L."""

from collections.abc import Collection
from dataclasses import dataclass

from verifier.errors import FormulaError
from verifier.expressions.complexes import is_real
from verifier.expressions.derivatives import differentiate
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import ZERO, Expr, Parameter, leaves_of, parameter
from verifier.parsing.parser import Parser
from verifier.parsing.scope import Scope, did_you_mean


@dataclass(frozen=True)
class Bracket:
    first: "FieldSum"
    second: "FieldSum"


FieldSum = tuple[tuple[Expr, str | Bracket], ...]
"""Constant weights, each with the name of a generator or with a commutator."""


class _BracketParser(Parser):
    """The name of a generator hides any other meaning."""

    def __init__(self, formula: str, scope: Scope, generators: Collection[str]):
        super().__init__(formula, scope)
        self._generators, self._fields = generators, dict[Expr, str | Bracket]()

    def _marker(self, field: str | Bracket) -> Expr:
        marker = parameter(f"(field {len(self._fields)})")
        self._fields[marker] = field
        return marker

    def primary(self) -> Expr:
        token, scope = self.next, self.scope
        if token.kind == "[":
            entries = self._list()
            if len(entries) != 2:
                raise FormulaError("a commutator has two entries, as in [V, W]", token.position)
            return self._marker(Bracket(*(self.field_sum(*entry) for entry in entries)))
        if token.text in self._generators and self.take("name"):
            return self._marker(token.text)
        name = scope.spelling(token.text)
        is_known = scope.declares(name) or scope.function(name) or name in ("pi", "Pi", "π", "I")
        if token.kind == "name" and not is_known:
            cure = did_you_mean(name, self._generators)
            raise FormulaError(f"{name!r} is no generator and no parameter{cure}", token.position)
        return super().primary()

    def field_sum(self, expr: Expr, position: int) -> FieldSum:
        markers = [z for z in leaves_of([expr]) if z in self._fields]
        weights = [differentiate(expr, marker) for marker in markers]
        is_linear = self._fields.keys().isdisjoint(leaves_of(weights))
        if not is_linear or substitute(expr, dict.fromkeys(markers, ZERO)) is not ZERO:
            raise FormulaError("each term needs one generator or one commutator", position)
        is_constant = all(isinstance(z, Parameter) for z in leaves_of(weights))
        if not (is_constant and all(map(is_real, weights))):
            raise FormulaError("a weight must be real, and may hold only parameters", position)
        return tuple(zip(weights, map(self._fields.__getitem__, markers), strict=True))


def parse_relation(formula: str, scope: Scope, generators: Collection[str]) -> FieldSum:
    """The left side less the right."""
    parser = _BracketParser(formula, scope, generators)
    left = parser.field_sum(parser.sum(), 0)
    if not parser.take("="):
        raise FormulaError("write a relation as [V, W] = 2*U or [V, W] = 0", parser.next.position)
    start = parser.next.position
    right = parser.field_sum(-parser.sum(), start)
    parser.finish()
    return left + right


def generators_in(total: FieldSum) -> list[str]:
    inner = (
        [field] if isinstance(field, str) else generators_in(field.first + field.second)
        for _, field in total
    )
    return list(dict.fromkeys(name for names in inner for name in names))
