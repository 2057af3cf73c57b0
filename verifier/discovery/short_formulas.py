"""Writing functions on a stencil briefly, in steps and differences.

Invariants are shortened by a greedy search: one is traded for a shorter function of itself and the
others, from which it can be recovered, so that the set stays complete.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import filterfalse, permutations
from math import gcd, lcm

from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.exact.linear_stage import eliminate_linear
from verifier.exact.quotients import Quotient
from verifier.expressions.conditions import NONZERO, Condition, domain, linear_form
from verifier.expressions.functions import ABS, EXP, SIGN, is_call
from verifier.expressions.printing import split_fraction
from verifier.expressions.substitution import Rewriter, in_case_language
from verifier.expressions.tree import (
    Call,
    Expr,
    Power,
    Product,
    Rational,
    Shift,
    Sum,
    add,
    multiply,
)
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.window import Window
from verifier.symmetry.prolongation import prolong

_ROUNDS = 4
_LONG = 14
_MOST_ROOT = 12
_MOST_TERMS = 100
_SHIFTS = [Fraction(a, b) for b in (1, 2, 3) for a in range(-3, 4) if gcd(a, b) == 1]


def step_names(case: Case, window: Window) -> dict[Expr, str]:
    """The case's names for differences. The others may be invariants, and stay unread."""
    linear = {name: value for name, value in case.definitions.items() if linear_form(value)}
    shaped = Case(case.name, case.space, definitions=linear)
    return shaped.abbreviations_in(window)


def _differences(case: Case, names: Sequence[str], points: Sequence[Shift]) -> Iterator[Condition]:
    """Conditions that each point differs from its neighbour towards the base, last index first."""
    for point in points:
        axis = max((i for i, k in enumerate(point) if k), default=None)
        if axis is not None:
            nearer = Shift(
                tuple(k - (i == axis) * (1 if k > 0 else -1) for i, k in enumerate(point))
            )
            for name in names if nearer in points else ():
                yield Condition(
                    case.space.at(name, max(point, nearer))
                    - case.space.at(name, min(point, nearer)),
                    NONZERO,
                )


def _exponent(expr: Expr) -> Fraction:
    if isinstance(expr, Power) and isinstance(expr.exponent, Rational):
        return expr.exponent.value
    return Fraction(1)


def _length(expr: Expr) -> int:
    return expr.size + sum(_exponent(part).denominator > 1 for part in (expr, *expr.args))


def in_coordinates(expr: Expr) -> Expr:
    """The formula in the case-file language, with a sum of adjacent steps as one difference."""
    return collected(in_case_language(expr))


def collected(expr: Expr) -> Expr:
    """The formula with like terms gathered in every linear sum."""

    def rule(part: Expr) -> Expr:
        form = linear_form(part) if isinstance(part, Sum) else None
        if form is None:
            return part
        return add(
            *(weight * leaf for leaf, weight in sorted(form.items(), key=lambda item: item[1] < 0))
        )

    return Rewriter(rule)(expr)


def _is_exponential(expr: Expr) -> bool:
    """Whether it is made of numbers and of exponentials of one symbol."""
    if isinstance(expr, Sum | Product):
        return len(expr.leaves) == 1 and all(map(_is_exponential, expr.args))
    return isinstance(expr, Rational) or (is_call(expr, EXP) and len(expr.leaves) == 1)


def _multiplied_out(part: Expr) -> Expr:
    """Factoring makes (exp(z) + 1)*(exp(z) - 1) of exp(2*z) - 1, which this undoes."""
    if not isinstance(part, Product):
        return part
    groups: dict[tuple[frozenset[Expr], bool], list[Expr]] = {}
    others: list[Expr] = []
    coefficient, factors = split_fraction(part)
    for factor, divides in factors:
        if _is_exponential(factor):
            groups.setdefault((factor.leaves, divides), []).append(factor)
        else:
            others.append(1 / factor if divides else factor)
    if not any(len(own) > 1 for own in groups.values()):
        return part
    field = Field()
    for (_, divides), own in groups.items():
        whole = min(multiply(*own), field.write.termwise(field.value(multiply(*own))), key=_length)
        others.append(1 / whole if divides else whole)
    return coefficient * multiply(*others)


def _summands(field: Field, total: Expr) -> Sequence[Expr]:
    """The terms of a sum, or its parts of each degree in a symbol that it is divided by."""
    value, ring = field.value(total), field.ring
    if len(value.bottom) == 1:
        total = field.write.termwise(value)
    elif len(value.top) <= _MOST_TERMS and (
        slots := list(ring.degrees(value.bottom.term_content()))
    ):
        parts = enumerate(ring.coefficients(value.top, slots[0]))
        tops = (part * ring.context.gen(slots[0]) ** k for k, part in parts)
        total = add(*(field.write.expanded(Quotient.reduced(top, value.bottom)) for top in tops))
    return total.args if isinstance(total, Sum) else (total,)


class Shortener:
    def __init__(
        self,
        case: Case,
        premises: Premises,
        points: Sequence[Shift],
        known: Sequence[Condition] = (),
    ):
        """Unlike those of `premises`, the conditions `known` get no step of their own."""
        self._case, self._fields = case, []
        self._invariant: dict[Expr, bool] = {}
        self._written: dict[Expr, Expr] = {}
        self._regroup = Rewriter(_multiplied_out)
        plain = Field(
            bindings=eliminate_linear(premises).bindings,
            symbols=len(points) * len(case.space.variables),
        )
        for names in (case.space.independent, case.space.variables):
            steps = [c for c in _differences(case, names, points) if not plain.is_zero(c.expr)]
            stage = eliminate_linear(premises.plus(conditions=steps))
            self._fields.append(
                Field(
                    [*stage.conditions, *known],
                    stage.bindings,
                    symbols=len(points) * len(case.space.variables),
                )
            )

    def written(self, expr: Expr) -> Expr:
        """Steps stay symbols here; see `written_out`."""
        if expr not in self._written:
            options = (self._regroup(field.shortest(expr)) for field in self._fields)
            self._written[expr] = min(options, key=_length)
        return self._written[expr]

    def written_where_real(self, expr: Expr) -> Expr:
        """The same, for a formula with symbols whose signs only its own roots tell."""
        fields = [field.copy() for field in self._fields]
        for field in fields:
            field.assume(domain([expr]))
        in_steps = Rewriter(
            lambda e: self.written(e) if isinstance(e, Sum) and linear_form(e) else e
        )
        options = [*(field.shortest(expr) for field in fields), in_steps(expr)]
        return min(map(self._regroup, options), key=_length)

    def _moebius(self, expr: Expr) -> Expr:
        """The ratio (f - a)/(f - b) whose two parts fall into the shortest factors."""
        field = self._fields[-1]
        value = field.value(expr)
        if expr.size < _LONG or len(value.bottom) == 1:
            return expr
        parts = [value.bottom, *((value - field.ring.constant(shift)).top for shift in _SHIFTS)]
        top, bottom, *_ = sorted(
            (field.write.factored(field.ring.whole(part)) for part in parts), key=_length
        )
        return min(expr, self._bare(top / bottom), key=_length)

    def _pruned(self, expr: Expr) -> Expr:
        """Drop the terms, also in an exponent, that are invariants of the lattice alone."""
        field, has_values = self._fields[0], self._case.space.has_dependent
        if not has_values(in_case_language(expr)):
            return expr

        def is_redundant(term: Expr) -> bool:
            plain = in_case_language(term)
            if term not in self._invariant:
                changes = (
                    prolong(generator, plain) for generator in self._case.generators.values()
                )
                self._invariant[term] = not has_values(plain) and all(map(field.is_zero, changes))
            return self._invariant[term]

        def pruned(total: Expr) -> Expr:
            terms = _summands(field, total)
            kept = list(filterfalse(is_redundant, terms))
            return total if len(kept) == len(terms) else add(*kept)

        # Only a factor of the whole may lose part of its exponent, as that divides by an invariant.
        factors = expr.args if isinstance(expr, Product) else (expr,)
        return pruned(multiply(*(EXP(pruned(*f.args)) if is_call(f, EXP) else f for f in factors)))

    def _bare(self, expr: Expr) -> Expr:
        """Strip an invariant of a constant term, a constant factor, a sign or an outer power."""
        expr = self.written(self._pruned(self.written(expr)))
        if isinstance(expr, Sum) and isinstance(expr.args[-1], Rational):
            return self._bare(add(*expr.args[:-1]))
        if isinstance(expr, Product):
            expr = multiply(
                *(f for f in expr.args if not isinstance(f, Rational) and not is_call(f, SIGN))
            )
        while _exponent(expr) != 1 or (is_call(expr, ABS)):
            expr = expr.args[0]
        return expr

    def _without_roots(self, expr: Expr) -> Expr:
        degree = lcm(*(_exponent(factor).denominator for factor, _ in split_fraction(expr)[1]))
        algebraic = isinstance(expr, Product) and all(
            not isinstance(factor, Call) for factor in expr.args
        )
        return self._bare(expr**degree) if algebraic and 1 < degree <= _MOST_ROOT else expr

    def shortened(self, functions: Sequence[Expr]) -> list[Expr]:
        """An equivalent set: each step combines one function with another, and can be undone."""
        found = [self._moebius(self._without_roots(self._bare(function))) for function in functions]
        tried: set[tuple[Expr, Expr]] = set()
        for _ in range(_ROUNDS):
            before = list(found)
            for i, j in permutations(range(len(found)), 2):
                pair = found[i], found[j]
                if (
                    pair not in tried
                    and len(pair[1].leaves - pair[0].leaves) <= 1
                    and pair[1].size <= pair[0].size + 4
                ):
                    tried.add(pair)
                    found[i] = min([pair[0], *self._combinations(*pair)], key=_length)
            if found == before:
                break
        return sorted(found, key=lambda expr: (in_coordinates(expr).size, repr(expr)))

    def _combinations(self, a: Expr, b: Expr) -> Iterator[Expr]:
        field = self._fields[-1]
        for combined in (a * b, a / b, a - b, a + b):
            try:
                if field.value(combined).terms > field.value(a).terms:
                    continue
                short = self._bare(combined)
            except (NoValue, TooLarge):
                continue
            if short.leaves:
                yield short
