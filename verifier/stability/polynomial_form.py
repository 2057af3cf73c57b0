"""From a linear scheme to problems about real polynomials in few ratios.

Each sign under an absolute value gives a problem of its own. Square roots in the conditions are
eliminated exactly. Any other function becomes one more parameter, which can only make the problem
more general. A positive parameter that a scaling of all polynomials can move is set to 1.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations
from math import gcd

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpz

from verifier import effort
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.complexes import Parts
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    domain,
    linear_form,
)
from verifier.expressions.functions import ABS, COS, EXP, JUMP, SIGN, SIN, TAN, has_kink, is_call
from verifier.expressions.substitution import Rewriter, replacing, substitute
from verifier.expressions.tree import (
    HALF,
    ONE,
    ZERO,
    Expr,
    Power,
    Product,
    Rational,
    Sum,
    Symbol,
    as_integer,
    leaves_of,
    parameter,
    walk,
)
from verifier.stability.amplification import Amplification, Term
from verifier.stability.cylindrical_decomposition import (
    Poly,
    coefficients,
    irreducible,
    put,
    put_quotient,
)
from verifier.stability.function_ranges import range_of
from verifier.stability.linearisation import Linearised
from verifier.stability.radical_signs import ALLOWED, Radical, Test, polynomials, signed
from verifier.stability.root_conditions import RootProblem
from verifier.stability.schur_cohn import Complex


@dataclass(frozen=True)
class PolynomialForm:
    """A problem, and what its variables stand for."""

    problem: RootProblem
    sides: Sequence[Condition]
    """The signs that it is for."""
    symbols: Mapping[int, Expr]
    """Of each parameter of the ring. Those that the problem does not have are 1."""
    ratios: Mapping[int, Mapping[int, Fraction]]
    """Each parameter of the problem, as a product of powers of those."""
    meanings: Mapping[Expr, Expr]
    """Of the symbols that are not the scheme's own."""
    replaced: Mapping[Expr, Expr]
    """The scheme's symbols that are written in others."""
    is_general: bool
    """Whether a function has become a parameter, so that a point may be none of the scheme's."""
    time_step: Sequence[int]
    """Its place, if it is a symbol of the ring."""


@dataclass(frozen=True)
class _Statement:
    polynomial: Amplification
    assumed: Sequence[Condition]
    when: Sequence[Condition]
    is_general: bool = False

    def map(self, change: Callable[[Expr], Expr]) -> "_Statement":
        return _Statement(
            {term: Parts(*map(change, z)) for term, z in self.polynomial.items()},
            [c.map(change) for c in self.assumed],
            [c.map(change) for c in self.when],
            self.is_general,
        )

    def assuming(self, *conditions: Condition) -> "_Statement":
        return replace(self, assumed=[*self.assumed, *conditions])

    @property
    def coefficients(self) -> list[Expr]:
        return [part for z in self.polynomial.values() for part in z]

    @property
    def formulas(self) -> list[Expr]:
        return [*self.coefficients, *(c.expr for c in (*self.assumed, *self.when))]


def polynomial_forms(scheme: Linearised, polynomial: Amplification) -> Iterator[PolynomialForm]:
    """The problem in polynomials, by sides of its kinks, off poles of `when`. Raises TooLarge."""
    poles = [
        Condition(c.expr, NONZERO)
        for c in domain(c.expr for c in scheme.when)
        if c.relation is not NOT_NEGATIVE
    ]
    statement = _Statement(polynomial, [*scheme.assumed, *poles], scheme.when)
    for signed_part in _by_signs(statement, ()):
        for own, sides in _by_half_angles(*signed_part):
            if algebraic := _ToPolynomials(own, scheme).result(sides):
                yield algebraic


def _by_half_angles(
    statement: _Statement, sides: tuple[Condition, ...]
) -> Iterator[tuple[_Statement, tuple[Condition, ...]]]:
    """Write cos(z) and sin(z) in tan(z/2), so that their squares add to 1. z = pi stands apart."""
    parts = list(walk(*statement.coefficients))
    z = next((own.args[0] for own in parts if is_call(own, COS) and SIN(*own.args) in parts), None)
    if z is None or len(sides) >= effort.MOST_SIGNS_IN_AMPLIFICATION:
        yield statement, sides
        return
    t, implies = TAN(z / 2), Field(statement.assumed).implies
    statement = statement.assuming(*(c for f in (COS, SIN) for c in range_of(f(z), f(z), implies)))
    for cosine, sine, side in (
        ((1 - t**2) / (1 + t**2), 2 * t / (1 + t**2), Condition(1 + COS(z), POSITIVE)),
        (-ONE, ZERO, Condition(-1 - COS(z), NOT_NEGATIVE)),
    ):
        try:
            own = statement.map(replacing({COS(z): cosine, SIN(z): sine}))
            Field(own.assumed)
        except (Contradiction, NoValue):
            continue
        yield from _by_half_angles(replace(own, is_general=True), (*sides, side))


def _by_signs(
    statement: _Statement, sides: tuple[Condition, ...]
) -> Iterator[tuple[_Statement, tuple[Condition, ...]]]:
    kink = next(filter(has_kink, walk(*statement.formulas)), None)
    if kink is None:
        yield statement, sides
        return
    if len(sides) == effort.MOST_SIGNS_IN_AMPLIFICATION:
        raise TooLarge
    z, weak = kink.args[0], is_call(kink, JUMP)
    above = Condition(z, POSITIVE if weak else NOT_NEGATIVE)
    below = Condition(-z, NOT_NEGATIVE if weak else POSITIVE)
    possible = []
    for side, sign in ((above, 1), (below, -1)):
        values = {JUMP(z): ONE * max(sign, 0)} if weak else {ABS(z): sign * z, SIGN(z): sign * ONE}
        own = statement.assuming(side)
        try:
            Field(own.assumed)
            possible.append((own.map(replacing(values)), side))
        except (Contradiction, NoValue):
            continue
    for own, side in possible:
        yield from _by_signs(own, (*sides, side) if len(possible) > 1 else sides)


class _ToPolynomials:
    def __init__(self, statement: _Statement, scheme: Linearised):
        self.scheme, self.statement = scheme, statement
        self.meanings: dict[Expr, Expr] = {}
        self.replaced: dict[Expr, Expr] = {}
        self._take_roots_as_parameters()
        self.is_general = statement.is_general
        self._facts: list[Condition] = []
        self._powers: dict[Expr, Expr] = {}
        rewrite = Rewriter(self._algebraic)
        for part in sorted(walk(*self.statement.formulas), key=lambda part: part.size):
            rewrite(part)  # exp(z) comes before exp(2*z), which is its square.
        self.statement = self.statement.map(rewrite).assuming(*self._facts)
        formulas = self.statement.formulas
        roots = [
            part for part in walk(*formulas) if isinstance(part, Power) and part.exponent is HALF
        ]
        self.roots = sorted(roots, key=lambda root: not isinstance(root.base, Rational))
        self.symbols = leaves_of(formulas)
        self.waves = range(first := len(roots) + len(self.symbols), first + len(scheme.across))
        self.ring = fmpq_mpoly_ctx.get(("v", self.waves.stop + 2), "lex")
        self.one = self.ring.constant(1)
        places = enumerate([*self.roots, *self.symbols])
        self._values = {expr: (self.ring.gen(i), self.one) for i, expr in places}
        self.radicals = [
            Radical(i, *self._quotient(root.base)) for i, root in enumerate(self.roots)
        ]

    def _take_roots_as_parameters(self) -> None:
        """Make the root of a parameter a new parameter, which takes that one's place."""
        while root := next(filter(_is_root_of_linear, walk(*self.statement.coefficients)), None):
            assert isinstance(root, Power) and isinstance(root.exponent, Rational)
            form, degree = linear_form(root.base) or {}, root.exponent.value.denominator
            old = next(z for z in form if z is not ONE)
            new = parameter(f"(root {len(self.meanings)})")
            value = (new**degree - substitute(root.base, {old: ZERO})) / Fraction(form[old])
            self.meanings[new] = substitute(root.base ** Fraction(1, degree), self.meanings)
            put = replacing({root: new**root.exponent.value.numerator, old: value})
            self.replaced = {z: put(own) for z, own in self.replaced.items()} | {old: value}
            is_strict = self._implies(Condition(root.base, POSITIVE))
            sign = Condition(new, POSITIVE if is_strict else NOT_NEGATIVE)
            self.statement = self.statement.map(put).assuming(sign)

    def _implies(self, condition: Condition) -> bool:
        return Field(self.statement.assumed).implies(condition)

    def _algebraic(self, expr: Expr) -> Expr:
        """Rewrite a formula in sums, products, whole powers and square roots."""
        if isinstance(expr, (Rational, Symbol, Sum, Product)):
            return expr
        if isinstance(expr, Power) and isinstance(expr.exponent, Rational):
            top, bottom = expr.exponent.value.as_integer_ratio()
            is_wanted = isinstance(expr.base, Rational) or expr not in self._in_polynomial
            if bottom == 1 or (bottom == 2 and is_wanted):
                return expr if bottom == 1 else (expr.base**HALF) ** top
        for other, symbol in self._powers.items():
            if (related := self._in_terms_of(expr, other, symbol)) is not None:
                return related
        symbol, self.is_general = parameter(f"(function {len(self.meanings)})"), True
        self.meanings[symbol] = substitute(expr, self.meanings)
        self._facts += range_of(expr, symbol, self._implies)
        if is_call(expr, EXP) or (
            isinstance(expr, Power) and self._implies(Condition(expr.base, POSITIVE))
        ):
            self._powers[expr] = symbol
        return symbol

    def _in_terms_of(self, expr: Expr, other: Expr, symbol: Expr) -> Expr | None:
        """exp(2*z) from exp(z), and u^(2*m) or u^(m - 1) from u^m, whose base is positive."""
        if isinstance(expr, Power) and isinstance(other, Power) and expr.base is other.base:
            own, known = expr.exponent, other.exponent
            if (more := _whole(own - known)) is not None:
                return symbol * expr.base**more
        elif is_call(expr, EXP) and is_call(other, EXP):
            own, known = expr.args[0], other.args[0]
        else:
            return None
        return None if (times := _whole(own / known)) is None else symbol**times

    @property
    def _in_polynomial(self) -> set[Expr]:
        return set(walk(*self.statement.coefficients))

    def _quotient(self, expr: Expr) -> tuple[Poly, Poly]:
        if expr not in self._values:
            top, bottom = self._operation(expr)
            if bottom.is_zero():
                raise NoValue
            common = top.gcd(bottom)
            self._values[expr] = top / common, bottom / common
        return self._values[expr]

    def _operation(self, expr: Expr) -> tuple[Poly, Poly]:
        if isinstance(expr, Rational):
            return self.one * fmpq(*expr.value.as_integer_ratio()), self.one
        if isinstance(expr, Power):
            (top, bottom), k = self._quotient(expr.base), as_integer(expr.exponent) or 0
            return (top**k, bottom**k) if k > 0 else (bottom**-k, top**-k)
        (top, bottom), *others = map(self._quotient, expr.args)
        for a, b in others:
            top, bottom = top * b + a * bottom if isinstance(expr, Sum) else top * a, bottom * b
        return top, bottom

    def _test(self, condition: Condition) -> Test:
        top, bottom = self._quotient(condition.expr)
        return Test(signed(top * bottom, self.radicals), ALLOWED[condition.relation])

    def _polynomial(self) -> Poly:
        """The last two variables are g and I, and for now each wave stands for exp(I*k)."""
        *_, g, unit = self.ring.gens()
        terms = [
            (self._quotient(part), self._monomial(term) * g**term.level * unit**turns)
            for term, z in self.statement.polynomial.items()
            for turns, part in enumerate(z)
        ]
        common = self.one
        for (_, bottom), _ in terms:
            common *= bottom / bottom.gcd(common)
        total = sum((top * (common / bottom) * own for (top, bottom), own in terms), self.one * 0)
        used = [r for r in self.radicals if total.degrees()[r.variable] > 0]
        numbers = [as_integer(self.roots[r.variable].base) or 0 for r in used]
        if not all(k > 1 and fmpz(k).moebius_mu() for k in numbers):
            raise TooLarge
        if any(gcd(a, b) > 1 for a, b in combinations(numbers, 2)):
            raise TooLarge
        self.numbers = tuple(used)
        for variable, top, _ in used:
            total %= self.ring.gen(variable) ** 2 - top
        return total

    def _monomial(self, term: Term) -> Poly:
        found = self.one
        for t, k in zip(self.waves, term.waves, strict=True):
            found *= self.ring.gen(t) ** k
        return found

    def _on_circle(self, factor: Poly) -> tuple[Complex, ...]:
        """The coefficients of the powers of g, with (1 + I*t)/(1 - I*t) for each wave."""
        g, unit = self.waves.stop, self.waves.stop + 1
        for t in self.waves:
            turn = self.ring.gen(unit) * self.ring.gen(t)
            factor = put_quotient(factor, t, 1 + turn, 1 - turn)
        found = []
        for coefficient in coefficients(factor, g):
            parts = [self.one * 0, self.one * 0]
            for turns, part in enumerate(coefficients(coefficient, unit)):
                parts[turns % 2] += part * (-1) ** (turns // 2)
            found.append(Complex(*parts))
        while found and found[-1].is_zero:
            found.pop()
        return tuple(found)

    def result(self, sides: Sequence[Condition]) -> PolynomialForm | None:
        statement, first = self.statement, len(self.roots)
        assumed, when = (
            [self._test(c) for c in own] for own in (statement.assumed, statement.when)
        )
        polynomial = self._polynomial()
        factors = irreducible([polynomial]) if not polynomial.is_zero() else [polynomial]
        symbols = dict(enumerate(self.symbols, first))
        field = Field(statement.assumed)
        positive = frozenset(i for i, z in symbols.items() if field.implies(Condition(z, POSITIVE)))
        tests = irreducible(p for test in (*assumed, *when) for p in polynomials(test.formula))
        ratios = _ratios(
            [*factors, *tests],
            sorted(symbols, key=lambda i: self._rank(symbols[i], i in positive)),
            positive,
        )
        ones = {i: fmpq(1) for i in symbols if i not in ratios}
        problem = RootProblem(
            parameters=tuple(ratios),
            positive=positive,
            waves=tuple(self.waves),
            radicals=self.numbers,
            factors=tuple(self._on_circle(put(factor, ones)) for factor in factors),
            assumed=tuple(assumed),
            when=(tuple(when),),
        ).changed(lambda poly: put(poly, ones))
        if problem is None:
            return None
        step = [i for i, z in symbols.items() if z is self.scheme.steps.get(self.scheme.along)]
        return PolynomialForm(
            problem, sides, symbols, ratios, self.meanings, self.replaced, self.is_general, step
        )

    def _rank(self, symbol: Expr, is_positive: bool) -> tuple[bool, int]:
        """The earlier a symbol comes, the likelier it is to stay."""
        steps = self.scheme.steps
        order = [self.scheme.along, None, *reversed(self.scheme.across)]
        axis = next((axis for axis, step in steps.items() if step is symbol), None)
        return is_positive, order.index(axis)


def _whole(expr: Expr) -> int | None:
    value = Field().value(expr).as_fraction()
    return value.numerator if value is not None and value.denominator == 1 else None


def _is_root_of_linear(expr: Expr) -> bool:
    if not isinstance(expr, Power) or not isinstance(expr.exponent, Rational):
        return False
    return as_integer(expr.exponent) is None and bool(expr.leaves and linear_form(expr.base))


def _ratios(
    polys: Sequence[Poly], order: Sequence[int], positive: frozenset[int]
) -> dict[int, dict[int, Fraction]]:
    """The variables that stay, each with the powers of the others that it takes along.

    Take the differences between the exponents of the terms of each polynomial. If the column of v
    is sum(c_u * column of u), then v enters only through the products u*v^c_u.
    """
    rows = {
        tuple(int(powers[i] - poly.monomial(0)[i]) for i in order)
        for poly in polys
        for powers in poly.monoms()
    }
    reduced, rank = fmpq_mat(sorted(rows)).rref() if order and rows else (fmpq_mat(0, 0), 0)
    table = reduced.tolist()[:rank]
    pivots = [next(j for j, value in enumerate(row) if value) for row in table]
    ratios = {v: {v: Fraction(1)} for j, v in enumerate(order) if j in pivots or v not in positive}
    for pivot, row in zip(pivots, table, strict=True):
        for v, value in zip(order, row, strict=True):
            if value and v not in ratios:
                ratios[order[pivot]][v] = Fraction(int(value.p), int(value.q))
    return ratios
