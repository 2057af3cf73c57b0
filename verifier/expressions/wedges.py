"""wedge(a, b, ...), the form da ∧ db ∧ ..., as a node that no engine ever sees."""

from collections.abc import Iterable, Sequence
from itertools import product

from verifier.errors import FormulaError
from verifier.expressions.complexes import UNIT, parts
from verifier.expressions.linear import curved_leaves
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import ZERO, Arbitrary, Expr, add, arbitrary, parameter, parts_of

_NAME = "∧"


def wedge(*args: Expr) -> Expr:
    """It is linear in each argument, so complex ones give a sum of real wedges."""
    choices = product(*(enumerate(parts(arg)) for arg in args))
    real = (own for own in choices if all(part is not ZERO for _, part in own))
    return add(
        *(UNIT ** sum(k for k, _ in own) * arbitrary(_NAME, (z for _, z in own)) for own in real)
    )


def wedges_in(exprs: Iterable[Expr]) -> list[Arbitrary]:
    return [part for part in parts_of(Arbitrary, exprs) if part.name == _NAME]


def degree_of(exprs: Sequence[Expr]) -> int:
    """Of the forms, or 0 for plain formulas. Raises FormulaError unless they have one degree."""
    found = wedges_in(exprs)
    if not found:
        return 0
    if len({len(own.args) for own in found}) > 1:
        raise FormulaError("all wedges of a law must have the same number of arguments", 0)
    if wedges_in(arg for own in found for arg in own.args):
        raise FormulaError("a wedge cannot be an argument of another; list all its arguments", 0)
    symbols: dict[Expr, Expr] = {own: parameter(f"({k})") for k, own in enumerate(found)}
    for expr in (substitute(expr, symbols) for expr in exprs):
        is_linear = curved_leaves(
            substitute(expr, dict.fromkeys(symbols.values(), _ANY))
        ).isdisjoint([_ANY])
        if not is_linear or substitute(expr, dict.fromkeys(symbols.values(), ZERO)) is not ZERO:
            raise FormulaError("each term of a form is a formula times one wedge", 0)
    return len(found[0].args)


_ANY = parameter("(wedge)")
