"""A density or a flux in the file's own abbreviations, as short as a paper writes it.

The terms are grouped by what is not polynomial in them. Each group is then written in several
coordinates: the values themselves, and with abbreviations such as h and yx in the place of some.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, product
from math import lcm
from typing import Any, NamedTuple

from verifier import effort
from verifier.conservation.summation_by_parts import shown
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.linear import affine_parts
from verifier.expressions.printing import point_text, text
from verifier.expressions.substitution import Rewriter, in_case_language, replacing, shift
from verifier.expressions.tree import (
    MINUS_ONE,
    Expr,
    Power,
    Product,
    Rational,
    Shift,
    Sum,
    Variable,
    add,
    is_divisor,
    multiply,
    parameter,
    parts_of,
    symbols_of,
)
from verifier.lattice.reading import Lattice
from verifier.model.window import Window, stencil

_MOST_TERMS = 12


class ShortForm(NamedTuple):
    formula: Expr
    """Equal to the given one on the lattice."""
    text: str


def shortened(lattice: Lattice, expr: Expr) -> ShortForm:
    normal = lattice.geometry.normal(expr)
    if normal.size < effort.MOST_BALANCE_SIZE // 4:
        with suppress(NoValue, TooLarge):
            return _Abbreviations(lattice, normal).shortest()
    return ShortForm(expr, shown(lattice, normal))


class _Abbreviations:
    def __init__(self, lattice: Lattice, expr: Expr):
        self.lattice, self.expr, self.field = lattice, _in_roots(expr), Field(symbols=48)
        self.symbols: dict[Expr, Expr] = {}
        """For each formula that has a name, a symbol that prints as that name."""
        space, geometry = lattice.space, lattice.geometry
        for step in geometry.differences:
            name = shown(lattice, step)
            self.symbols[step] = parameter(name if name.isidentifier() else f"({name})")
        window = Window.around(stencil([expr]), space.indices)
        for name, value in sorted(lattice.case.definitions.items(), key=lambda own: own[1].size):
            for move in window.moves(value):
                there = geometry.normal(shift(value, move, space.indices))
                point = f"[{point_text(move, space.indices)}]" if any(move) else ""
                if there.args:
                    self.symbols.setdefault(_in_roots(there), parameter(name + point))

    def shortest(self) -> ShortForm:
        groups: dict[frozenset[Expr], list[Expr]] = {}
        for term in self._terms(self.expr):
            groups.setdefault(frozenset(self._curved(term)), []).append(term)
        systems = [*self._coordinates(lambda z: z.shift), *self._coordinates(_distance)]
        parts = [self._written(add(*terms), systems) for terms in groups.values()]
        named = min(add(*parts), self._written(self.expr, systems), key=_length)
        back = replacing({symbol: value for value, symbol in self.symbols.items()})
        return ShortForm(self.lattice.geometry.restored(back(named)), text(named))

    def _curved(self, expr: Expr) -> Iterator[Expr]:
        """The parts in which the solution stands under a function, a root or a fraction bar."""
        if isinstance(expr, (Sum, Product)) or (isinstance(expr, Power) and _is_natural(expr)):
            yield from (part for arg in expr.args for part in self._curved(arg))
        elif expr.args and self.lattice.space.has_dependent(expr):
            yield expr.args[0] if is_divisor(expr) else expr

    def _terms(self, expr: Expr) -> list[Expr]:
        """Multiplies out no more than it takes to part the terms by what is curved in them."""
        if not (isinstance(expr, (Sum, Product)) and any(self._curved(expr))):
            return [expr]
        parts = list(map(self._terms, expr.args))
        if isinstance(expr, Sum):
            return [term for part in parts for term in part]
        return [multiply(*factors) for factors in product(*parts)]

    def _coordinates(self, rank: Callable[[Variable], Any]) -> Iterator[Mapping[Expr, Expr]]:
        """Each abbreviation in turn takes the place of its value of the highest rank."""
        has_dependent, solved = self.lattice.space.has_dependent, dict[Expr, Expr]()
        yield solved
        linear = (
            own for own in self.symbols.items() if own[0].args and not any(self._curved(own[0]))
        )
        for value, symbol in sorted(linear, key=lambda own: has_dependent(own[0])):
            equation = replacing(solved)(value) - symbol
            leaves = (z for z in symbols_of(Variable, [equation]) if z in self.expr.leaves)
            latest = max(leaves, key=lambda z: (has_dependent(z), rank(z)), default=None)
            parts = latest and affine_parts(equation, latest)
            if (
                latest
                and parts
                and not (has_dependent(parts.slope) or self.field.is_zero(parts.slope))
            ):
                put = replacing({latest: parts.root})
                solved = {z: put(own) for z, own in solved.items()} | {latest: parts.root}
                yield solved

    def _written(self, expr: Expr, systems: list[Mapping[Expr, Expr]]) -> Expr:
        steps = {z: self.symbols[z] for z in self.lattice.geometry.differences}
        atoms = {z: self._atom(z) for z in self._curved(expr) if z.args}
        held = replacing(atoms)(expr)
        forms = (replacing(steps)(replacing(own)(held)) for own in systems)
        options = (in_case_language(self.field.shortest(form)) for form in forms)
        return self._merged(min(map(Rewriter(_with_one_sign), options), key=_length))

    def _merged(self, total: Expr) -> Expr:
        """Joins two terms at a time, as long as that is shorter."""
        terms = total.args if isinstance(total, Sum) else ()
        for i, j in combinations(range(len(terms) * (len(terms) <= _MOST_TERMS)), 2):
            joined = in_case_language(self.field.simplified(terms[i] + terms[j]))
            if _length(joined) < _length(terms[i] + terms[j]):
                return self._merged(add(*terms[:i], joined, *terms[i + 1 : j], *terms[j + 1 :]))
        return total

    def _atom(self, expr: Expr) -> Expr:
        """A symbol for a part that stays as it is."""
        if expr not in self.symbols:
            name = text(in_case_language(expr), {z: str(own) for z, own in self.symbols.items()})
            self.symbols[expr] = parameter(
                f"({name})" if isinstance(expr, (Sum, Product, Power)) else name
            )
        return self.symbols[expr]


def _distance(value: Variable) -> tuple[int, Shift]:
    return sum(map(abs, value.shift)), value.shift


def _in_roots(expr: Expr) -> Expr:
    """Writes every power of a base that has a root in the formula as a whole power of that root."""
    degrees: dict[Expr, int] = {}
    for part in parts_of(Power, [expr]):
        if isinstance(part.exponent, Rational):
            degrees[part.base] = lcm(degrees.get(part.base, 1), part.exponent.value.denominator)

    def rule(part: Expr) -> Expr:
        degree = degrees.get(part.base, 1) if isinstance(part, Power) else 1
        if degree == 1 or not isinstance(part.args[1], Rational):
            return part
        return (part.args[0] ** Fraction(1, degree)) ** (part.args[1] * degree)

    return Rewriter(rule)(expr)


def _with_one_sign(part: Expr) -> Expr:
    """(-1)^(m + n) for (-1)^m*(-1)^n."""
    factors = part.args if isinstance(part, Product) else ()
    signs = [f for f in factors if isinstance(f, Power) and f.base is MINUS_ONE]
    if len(signs) < 2:
        return part
    return multiply(
        MINUS_ONE ** add(*(f.exponent for f in signs)), *(f for f in factors if f not in signs)
    )


def _is_natural(power: Power) -> bool:
    return (power.exponent.whole or 0) > 0


def _length(expr: Expr) -> int:
    return len(text(expr))
