"""To and from SymPy, by structure. No text is ever handed to `sympify`."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, assert_never

import sympy
from sympy.core.function import AppliedUndef

from verifier.errors import InputError
from verifier.expressions.complexes import UNIT
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import EXP, FACTS, JUMP, rule_for
from verifier.expressions.printing import text
from verifier.expressions.substitution import in_case_language, substitute
from verifier.expressions.tree import (
    ONE,
    Arbitrary,
    Call,
    Expr,
    Pi,
    Power,
    Product,
    Rational,
    Sum,
    Symbol,
    Variable,
    add,
    arbitrary,
    multiply,
    number,
    parameter,
    pi,
    power,
)

_SYMPY_FUNCTIONS = {
    function: getattr(sympy, own.sympy or function.name)
    for function, own in FACTS.items()
    if own.in_files
}
_OUR_FUNCTIONS = {theirs: function for function, theirs in _SYMPY_FUNCTIONS.items()}
_SPELT = {
    sympy.Max: "Max", sympy.Min: "Min", sympy.sign: "Sign", sympy.re: "Re", sympy.im: "Im",
    sympy.conjugate: "Conj", sympy.And: "and", sympy.Or: "or", sympy.Not: "not",
}  # fmt: skip
"""These stay calls, for the parser to read. With a capital, none is a released file's own name."""
CONNECTIVES = ("and", "or", "not", "<", "<=", ">", ">=", "==", "!=")


class Bridge:
    """Converts to and from SymPy, and knows the symbols that it handed out when they come back."""

    def __init__(self, *, indexed: bool = False, real: bool = False):
        """With `indexed`, a variable at the base point is u[m, n] and not u."""
        self._indexed = indexed
        self._assumptions = {"real": True} if real else {}
        self._theirs: dict[Expr, Any] = {}
        self._ours: dict[Any, Expr] = {}

    def to_sympy(self, expr: Expr) -> Any:
        return self._convert(in_case_language(expr))

    def _convert(self, expr: Expr) -> Any:
        if expr not in self._theirs:
            self._theirs[expr] = self._new(expr, [self._convert(arg) for arg in expr.args])
            if isinstance(expr, Symbol):
                self._ours[self._theirs[expr]] = expr
        return self._theirs[expr]

    def _new(self, expr: Expr, args: list[Any]) -> Any:
        match expr:
            case Sum():
                return sympy.Add(*args)
            case Product():
                return sympy.Mul(*args)
            case Power():
                return sympy.Pow(*args)
            case Rational():
                return sympy.Rational(expr.value.numerator, expr.value.denominator)
            case Pi():
                return sympy.pi
            case Call() if expr.function is JUMP:
                return sympy.Piecewise((1, args[0] > 0), (0, True))
            case Call():
                return rule_for(expr.function, _SYMPY_FUNCTIONS, "SymPy")(*args)
            case Arbitrary():
                places = [sympy.Dummy() for _ in args]
                value = sympy.Function(expr.name)(*places)
                for place, order in zip(places, expr.orders, strict=True):
                    value = value.diff(place, order)
                return value.subs(list(zip(places, args, strict=True)))
            case Variable() if expr.indices and (self._indexed or not expr.is_at_base):
                pairs = zip(expr.indices, expr.position, strict=True)
                point = [sympy.Symbol(i) + sympy.Rational(k) for i, k in pairs]
                return sympy.IndexedBase(sympy.Symbol(expr.label))[tuple(point)]
            case Symbol():
                return sympy.Symbol(text(expr), **self._assumptions)
        assert_never(expr)

    def from_sympy(self, value: Any) -> Expr:
        """Symbols that are new to it become parameters that print as their names."""
        if value in self._ours:
            return self._ours[value]
        if isinstance(value, sympy.Rational):
            return number(Fraction(value.p, value.q))
        if isinstance(value, sympy.Float):
            return number(Fraction(str(value)))
        if value in (sympy.pi, sympy.E):
            return pi if value == sympy.pi else EXP(ONE)
        if value is sympy.I:
            return UNIT
        if isinstance(value, sympy.Piecewise):
            return self._pieces(value)
        if isinstance(value, sympy.Symbol):
            return parameter(value.name)
        if isinstance(value, sympy.Indexed):
            point = ",".join(text(self.from_sympy(index)) for index in value.indices)
            return parameter(f"{value.base.name}[{point}]")
        if isinstance(value, sympy.Derivative):
            expr = self.from_sympy(value.expr)
            for symbol in value.variables:
                expr = differentiate(expr, self.from_sympy(symbol))
            return expr
        if isinstance(value, sympy.Subs):
            pairs = zip(value.variables, value.point, strict=True)
            points = {self.from_sympy(old): self.from_sympy(new) for old, new in pairs}
            return substitute(self.from_sympy(value.expr), points)
        return self._operation(value)

    def _pieces(self, value: Any) -> Expr:
        *pieces, (last, condition) = value.args
        if condition is not sympy.true:
            raise InputError("a Piecewise needs a last piece for all other cases, (..., True)")
        expr = self.from_sympy(last)
        for piece, condition in reversed(pieces):
            expr = arbitrary("Where", [self.from_sympy(condition), self.from_sympy(piece), expr])
        return expr

    def _operation(self, value: Any) -> Expr:
        operations: dict[object, Callable[..., Expr]] = {
            sympy.Add: add,
            sympy.Mul: multiply,
            sympy.Pow: power,
        }
        kind = type(value)
        if kind in operations:
            return operations[kind](*map(self.from_sympy, value.args))
        if kind in _OUR_FUNCTIONS:
            return _OUR_FUNCTIONS[kind](self.from_sympy(value.args[0]))
        if isinstance(value, sympy.Rel):
            return arbitrary(value.rel_op, map(self.from_sympy, value.args))
        if kind in _SPELT:
            return arbitrary(_SPELT[kind], map(self.from_sympy, value.args))
        if isinstance(value, AppliedUndef):
            return arbitrary(kind.__name__, map(self.from_sympy, value.args))
        raise InputError(f"{kind.__name__} has no counterpart in the case-file language")
