"""Python and SymPy values as the text of a case file, and expressions back as SymPy's."""

import re
import sys
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

from verifier.api.numpy_arguments import python_scalar
from verifier.errors import InputError
from verifier.expressions.complexes import UNIT
from verifier.expressions.conditions import NOT_NEGATIVE, POSITIVE, Condition
from verifier.expressions.printing import text
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import Arbitrary, Expr, Parameter, parameter
from verifier.parsing.cautions import caution
from verifier.parsing.decimals import rounded_from
from verifier.parsing.escapes import swallowed_words
from verifier.parsing.tokens import is_name

if TYPE_CHECKING:
    import sympy

_ROUNDED_DIGITS = 12
Formula = Any
"""A string in the case-file language, a number, or a SymPy expression or relation."""


def plain(
    value: Any,
    where: str,
    variables: Collection[str] = (),
    continuous: bool = False,
    times: Collection[str] = (),
) -> Any:
    """A SymPy function named in `variables` is a lattice value, or in a PDE the unknown.

    `times` are the continuous variables, which a lattice value may have among its arguments.
    """
    inner = partial(plain, variables=variables, continuous=continuous, times=times)
    value = python_scalar(value)
    if isinstance(value, Mapping):
        return {str(k): inner(v, f"{where}.{k}") for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [inner(item, where) for item in value]
    if isinstance(value, str) and where not in ("title", "source"):
        _warn_of_latex(value, where)
    if isinstance(value, float):
        _warn_of_rounding(str(value), where)
    if isinstance(value, str | int):
        return value
    if isinstance(value, float | Fraction):
        return str(value)
    library = sys.modules.get("sympy")
    if library and isinstance(value, library.IndexedBase | library.FunctionClass):
        return str(value)
    if not (library and isinstance(value, library.Basic)):
        raise InputError(
            f"{where}: give a string, a number or a SymPy expression, not {type(value).__name__}"
        )
    if isinstance(value, library.Rel):
        sides = (inner(side, where) for side in value.args)
        return f" {value.rel_op} ".join(sides)
    for decimal in sorted(map(str, value.atoms(library.Float))):
        _warn_of_rounding(decimal, where)
    try:
        on_lattice = _with_rates(value, variables, times) if times and not continuous else value
        return _from_sympy(on_lattice, variables, continuous)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def formula_texts(formulas: Iterable[Formula], where: str) -> list[str]:
    """One formula will do for a list of them."""
    is_list = isinstance(formulas, Iterable) and not isinstance(formulas, str)
    return list(map(str, plain(list(formulas) if is_list else [formulas], where)))


def _warn_of_latex(formula: str, where: str) -> None:
    for word in swallowed_words(formula).values():
        caution(
            f"{where}: Python reads {word} as white space and {word[2:]!r}. LaTeX is not read: "
            "leave out the backslash, or if a new line is meant, begin it with a space"
        )


def _warn_of_rounding(decimal: str, where: str) -> None:
    if len(Decimal(decimal).normalize().as_tuple().digits) >= _ROUNDED_DIGITS:
        near = rounded_from(decimal.lstrip("-"))
        cure = f'"{near}" or sympy.Rational({near.numerator}, {near.denominator})' if near else ""
        caution(
            f"{where}: the float {decimal} is taken as exactly this decimal, which changes the "
            f"formula if it was rounded; write {cure or 'a string or an exact SymPy number'}"
        )


def _with_rates(value: Any, variables: Collection[str], times: Collection[str]) -> Any:
    """Derivative(u(n, t), t) and Derivative(u[n], t) become the call diff(u[n], t)."""
    import sympy
    from sympy.core.function import AppliedUndef

    if isinstance(value, sympy.Derivative) and any(str(z) in times for z in value.variables):
        return sympy.Function("diff")(_with_rates(value.expr, variables, times), *value.variables)
    if isinstance(value, AppliedUndef) and value.func.__name__ in variables:
        point = [arg for arg in value.args if str(arg) not in times]
        return value.func(*point) if point else sympy.Symbol(value.func.__name__)
    args = [_with_rates(arg, variables, times) for arg in value.args]
    return value if tuple(args) == value.args else value.func(*args)


def _from_sympy(value: "sympy.Expr", variables: Collection[str], continuous: bool) -> str:
    from verifier.expressions.sympy_bridge import CONNECTIVES, Bridge

    def rule(expr: Expr) -> Expr:
        if expr is UNIT:
            if "I" in variables:
                raise InputError("I is declared as a name, so it cannot be the imaginary unit")
            return parameter("I")
        if isinstance(expr, Arbitrary) and expr.name in CONNECTIVES:
            joined = f" {expr.name} ".join(map(text, expr.args))
            return parameter(f"(not {joined})" if expr.name == "not" else f"({joined})")
        if isinstance(expr, Parameter) and not is_name(re.sub(r"\[.*\]$", "", expr.name)):
            raise InputError(
                f"{expr.name!r} is not a name; use a letter, then letters, digits or _"
            )
        if not isinstance(expr, Arbitrary) or expr.name not in variables:
            return expr
        name, orders = expr.name, expr.orders
        if continuous and all(isinstance(arg, Parameter) for arg in expr.args):
            letters = "".join(text(arg) * k for arg, k in zip(expr.args, orders, strict=True))
            return parameter(f"{name}_{letters}" if letters else name)
        return expr if any(orders) else parameter(f"{name}[{','.join(map(text, expr.args))}]")

    return text(Rewriter(rule)(Bridge().from_sympy(value)))


def to_sympy(formulas: Mapping[str, Expr], indexed: bool = False) -> dict[str, "sympy.Expr"]:
    from verifier.expressions.sympy_bridge import Bridge

    bridge = Bridge(indexed=indexed)
    return {name: bridge.to_sympy(value) for name, value in formulas.items()}


def relations(conditions: Iterable[Condition]) -> list["sympy.Rel"]:
    import sympy

    kinds = {POSITIVE: sympy.Gt, NOT_NEGATIVE: sympy.Ge}
    return [
        kinds.get(c.relation, sympy.Ne)(to_sympy({"": c.expr})[""], 0, evaluate=False)
        for c in conditions
    ]
