"""Freezing the coefficients of a scheme at one point."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import combinations

from verifier.errors import Undecided
from verifier.expressions.conditions import linear_form
from verifier.expressions.tree import (
    Arbitrary,
    Expr,
    Product,
    Rational,
    Sum,
    Variable,
    add,
    parameter,
    rebuild,
)
from verifier.lattice.uniform import UniformLattice
from verifier.model.case import Case


class FrozenLattice(UniformLattice):
    """A uniform lattice at rest, on which each coefficient is taken at one point."""

    def __init__(self, case: Case, axes: Mapping[str, int]):
        super().__init__(case, axes)
        self.has_frozen = False
        """Whether something that was asked for varies with the position."""
        self._frozen: dict[Expr, Expr] = {}

    def frozen(self, expr: Expr) -> Expr:
        """Differences of positions become steps, and any other position is the base point's."""
        if expr not in self._frozen:
            self._frozen[expr] = self._freeze(expr)
        return self._frozen[expr]

    def _freeze(self, expr: Expr) -> Expr:
        if not self.space.has_dependent(expr):
            exact = self.exact(expr)
            simple = self._field.simplified(exact) if self.varies(exact) else exact
            if not self.varies(simple):
                return simple
            self.has_frozen = True
        if isinstance(expr, Variable) and expr.name in self.axes:
            return parameter(expr.name)
        if isinstance(expr, Arbitrary):
            return rebuild(expr, list(map(self._argument, expr.args)))
        if isinstance(expr, Sum):
            return self._sum(expr)
        return rebuild(expr, list(map(self.frozen, expr.args)))

    def _argument(self, expr: Expr) -> Expr:
        """Freeze the argument of a coefficient function: x + dx/2 is a position like any other."""
        form = linear_form(expr) or {}
        names = {z.name if isinstance(z, Variable) else "" for z in form}
        if len(names) == 1 and names <= self.axes.keys() and sum(form.values()) == 1:
            self.has_frozen = True
            return parameter(names.pop())
        return self.frozen(expr)

    def _sum(self, expr: Sum) -> Expr:
        """Terms whose positions cancel are steps, and stay. Raises Undecided if some cancel partly.

        A step stands in a sum as two terms of opposite signs, and a mean of positions has one sign.
        """
        terms = list(_terms(expr, Fraction(1)))
        exact = {term: self.exact(term) for term in terms}
        steps = []
        for x in self.axes:
            own = [term for term in terms if _is_multiple_of(term, x)]
            total = self._field.simplified(add(*(exact[term] for term in own)))
            if not self.varies(total):
                steps.append(total)
                terms = [term for term in terms if term not in own]
        plain = [term for term in terms if not self.space.has_dependent(term)]
        total = add(*(exact[term] for term in plain))
        if self.varies(total) and not self.varies(total := self._field.simplified(total)):
            steps.append(total)
            terms = [term for term in terms if term not in plain]
        varying = [term for term in terms if self.varies(exact[term])]
        for a, b in combinations(varying, 2):
            if self._is_difference(a, b):
                raise Undecided(
                    f"{expr} has a difference of coefficients or positions, and freezing would "
                    "lose it; write a position as a value of the lattice, such as x[n,i+1/2]"
                )
        return add(*map(self.frozen, terms), *steps)

    def _is_difference(self, first: Expr, second: Expr) -> bool:
        """Whether freezing makes two terms cancel, wholly or partly, that otherwise do not."""
        a, b = self.frozen(first), self.frozen(second)
        if a.leaves != b.leaves or self._field.is_zero(b):
            return False
        ratio = self._field.value(a / b).as_fraction()
        if ratio is None or ratio >= 0:
            return False
        return not self._field.is_zero(self.exact(first - ratio * second))


def _terms(expr: Expr, weight: Fraction) -> Iterator[Expr]:
    """The terms of a sum, with numbers multiplied into brackets and nothing collected."""
    first, *others = expr.args or (expr,)
    if isinstance(expr, Sum):
        for arg in expr.args:
            yield from _terms(arg, weight)
    elif isinstance(expr, Product) and isinstance(first, Rational) and len(others) == 1:
        yield from _terms(others[0], weight * first.value)
    else:
        yield weight * expr


def _is_multiple_of(term: Expr, name: str) -> bool:
    return any(isinstance(z, Variable) and z.name == name for z in linear_form(term) or ())
