"""Formulas evaluated on NumPy arrays."""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, assert_never

import numpy as np
from numpy.typing import NDArray
from scipy import special

from verifier.errors import InputError
from verifier.expressions import functions as f
from verifier.expressions.conditionals import is_logical
from verifier.expressions.printing import is_negated
from verifier.expressions.tree import (
    Arbitrary,
    Call,
    Expr,
    Function,
    Pi,
    Power,
    Product,
    Rational,
    Relation,
    Sum,
    Symbol,
    walk,
)

Array = NDArray[np.float64]
Floats = Array | float
Places = NDArray[np.intp]
Values = NDArray[np.number]
"""Real or complex."""
MEAN = "mean"
"""The one function of a whole layer, which a velocity may use."""
_PIECE = 8192

RULES: dict[Function, Callable[[Floats], Floats]] = {
    f.EXP: np.exp,
    f.LOG: np.log,
    f.ABS: np.abs,
    f.SIGN: lambda z: np.where(np.less(z, 0), -1.0, 1.0),
    f.JUMP: lambda z: np.heaviside(z, 0.0),
    f.SIN: np.sin,
    f.COS: np.cos,
    f.TAN: np.tan,
    f.ATAN: np.arctan,
    f.SINH: np.sinh,
    f.COSH: np.cosh,
    f.TANH: np.tanh,
    f.SECH: lambda z: 1 / np.cosh(z),
    f.ERF: special.erf,
    f.ERFC: special.erfc,
}


@lru_cache(maxsize=2_000)
def _shared(expr: Expr) -> frozenset[Expr]:
    """The parts used twice, whose arrays are kept. Others are freed, and their memory reused."""
    uses = Counter(arg for part in walk(expr) for arg in part.args if arg.args)
    return frozenset(part for part, count in uses.items() if count > 1)


@lru_cache(maxsize=20_000)
def _signed_terms(total: Expr) -> list[tuple[Expr, bool]]:
    return [(-term, True) if is_negated(term) else (term, False) for term in total.args]


@lru_cache(maxsize=20_000)
def _gates(product: Expr) -> list[Expr]:
    return [factor for factor in product.args if factor.leaves and is_logical(factor)]


class _Operand(NamedTuple):
    values: Floats
    is_spare: bool
    """Whether nothing else uses the array, so that it may be overwritten."""

    def size(self) -> int:
        return getattr(self.values, "size", 0)

    def combined(self, operation: np.ufunc, other: "_Operand", unused: list[Array]) -> "_Operand":
        for (own, is_spare), (rest, _) in ((self, other), (other, self)):
            is_spare &= getattr(rest, "shape", ()) in ((), getattr(own, "shape", ()))
            if is_spare and isinstance(own, np.ndarray):
                return _Operand(operation(self.values, other.values, out=own), True)
        if unused and unused[0].shape in (getattr(z.values, "shape", ()) for z in (self, other)):
            return _Operand(operation(self.values, other.values, out=unused.pop()), True)
        return _Operand(operation(self.values, other.values), True)


def _as_float(number: Rational) -> float:
    try:
        return number.value.numerator / number.value.denominator
    except OverflowError:
        raise InputError("a number is over 1e308, the largest that a run can hold") from None


def evaluate(expr: Expr, of_symbol: Callable[[Expr], Floats], out: Array | None = None) -> Floats:
    """Outside the domain the values are nan or infinite. The result may be a symbol's own array.

    `out` serves as the first working array, and is often the result. It may hold no symbol.
    """
    if isinstance(expr, Rational):
        return _as_float(expr)
    if isinstance(expr, Symbol):
        return of_symbol(expr)
    shared, known = _shared(expr), dict[Expr, Floats]()
    unused = [out] if out is not None and out.ndim else []

    def value(part: Expr) -> Floats:
        if part not in shared:
            return compute(part)
        if part not in known:
            known[part] = compute(part)
        return known[part]

    def operand(part: Expr) -> _Operand:
        return _Operand(value(part), bool(part.args) and part not in shared)

    def compute(part: Expr) -> Floats:
        match part:
            case Sum():
                total = operand(part.args[0])
                for term, is_taken in _signed_terms(part)[1:]:
                    total = total.combined(
                        np.subtract if is_taken else np.add, operand(term), unused
                    )
                return total.values
            case Product():
                result, *others = sorted(map(operand, part.args), key=_Operand.size)
                for factor in others:
                    result = result.combined(np.multiply, factor, unused)
                values = result.values
                # A branch that is not taken may overflow, and 0 times that is nan.
                for gate in _gates(part) if _gates(part) and np.isnan(values).any() else ():
                    values = np.where(np.equal(value(gate), 0), 0.0, values)
                return values
            case Power():
                return np.asarray(value(part.base)) ** value(part.exponent)
            case Call():
                return f.rule_for(part.function, RULES, "NumPy")(value(part.arg))
            case Arbitrary():
                if part.name != MEAN:
                    raise InputError(f"the function {part.name} needs a formula, in [define]")
                return float(np.mean(value(part.args[0])))
            case Rational():
                return _as_float(part)
            case Pi():
                return np.pi
            case Symbol():
                return of_symbol(part)
        assert_never(part)

    with np.errstate(all="ignore"):
        return value(expr)


def sum_of_squares(values: Array) -> float:
    """By BLAS, in pieces so short that it starts no threads, which a busy machine makes slow."""
    flat = values.ravel()
    rest, pieces = flat[: len(flat) % _PIECE], flat[len(flat) % _PIECE :].reshape(-1, 1, _PIECE)
    with np.errstate(all="ignore"):
        return float(rest @ rest + ((pieces @ pieces.swapaxes(1, 2)).sum() if len(pieces) else 0))


def holds_everywhere(values: Floats, relation: Relation) -> bool:
    if relation is Relation.NONZERO:
        return bool(np.all(values != 0))
    return bool(np.all(values > 0 if relation is Relation.POSITIVE else values >= 0))


def constant(expr: Expr) -> float:
    """Raises InputError for a parameter without a value."""

    def missing(symbol: Expr) -> Floats:
        raise InputError(f"{symbol} has no value; give it one, as in --set {symbol}=1")

    return float(evaluate(expr, missing))
