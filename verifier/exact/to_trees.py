"""From quotients of polynomials back to expression trees."""

from fractions import Fraction
from functools import lru_cache
from typing import assert_never

from verifier.exact.quotients import Polynomial, Quotient, total
from verifier.exact.ring import Kind, Ring
from verifier.expressions.functions import ABS, ATAN, COS, EXP, JUMP, LOG, SIGN, SIN
from verifier.expressions.printing import is_negated
from verifier.expressions.tree import (
    ZERO,
    Call,
    Expr,
    Index,
    Jet,
    Parameter,
    Power,
    Rational,
    Step,
    Variable,
    add,
    leaf_order,
    leaves_of,
    multiply,
    number,
    pi,
    rebuild,
)

_KIND_ORDER = (Parameter, Step, Index, Variable, Jet)


class Expresser:
    def __init__(self, ring: Ring):
        self.ring = ring
        self._atoms: dict[int, Expr] = {}
        self._exponentials: dict[tuple[str, str], Expr] = {}
        """By their arguments. Like the atoms they stay true, as a slot keeps its value."""

    def atom(self, slot: int) -> Expr:
        if slot not in self._atoms:
            self._atoms[slot] = self._atom(slot)
        return self._atoms[slot]

    def _atom(self, slot: int) -> Expr:
        atom = self.ring.atoms[slot]
        match atom.kind:
            case Kind.SYMBOL | Kind.HELD:
                return atom.node
            case Kind.PI:
                return pi
            case Kind.EXP:
                return self._exponential(atom.args[0])
            case Kind.LOG:
                return LOG(self._absolute(atom.args[0]))
            case Kind.ROOT:
                return self._absolute(atom.args[0]) ** Fraction(1, atom.degree)
            case Kind.SIGN:
                return SIGN(self.expanded(atom.args[0]))
            case Kind.NONZERO:
                return JUMP(self.expanded(atom.args[0])) + JUMP(self.expanded(-atom.args[0]))
            case Kind.PARITY:
                return self.factored(atom.args[0]) ** self.factored(atom.args[1])
            case Kind.SIN:
                return SIN(self.factored(atom.args[0]))
            case Kind.COS:
                return COS(self.factored(atom.args[0]))
            case Kind.ATAN:
                return ATAN(self.factored(atom.args[0]))
            case Kind.OPAQUE:
                return rebuild(atom.node, [self.factored(arg) for arg in atom.args])
        assert_never(atom.kind)

    def _absolute(self, value: Quotient) -> Expr:
        """The argument of a root or a logarithm: a factor times its sign."""
        monomial = value.top.term_content()
        signs = [s for s in self.ring.degrees(monomial) if self.ring.atoms[s].kind is Kind.SIGN]
        for slot in signs:
            value /= self.ring.generator(slot)
        return ABS(self.expanded(value)) if signs else self.expanded(value)

    def _exponential(self, argument: Quotient) -> Expr:
        """exp(argument), with exp(k*log(z)) as z^k."""
        ring, factors = self.ring, []
        for slot, degree in ring.degrees(argument.top).items():
            if (
                degree == 1
                and ring.atoms[slot].kind is Kind.LOG
                and slot not in ring.degrees(argument.bottom)
            ):
                exponent = Quotient.reduced(argument.top.derivative(slot), argument.bottom)
                factors.append(self.atom(slot).args[0] ** self.factored(exponent))
                argument -= exponent * ring.generator(slot)
        return multiply(*factors, EXP(self.factored(argument)))

    def _monomial(self, powers: dict[int, int]) -> list[Expr]:
        """The factors of a monomial in a fixed order, with its exponentials joined."""
        factors, exponents = [], []
        for slot, k in powers.items():
            atom = self.ring.atoms[slot]
            if atom.kind is Kind.EXP:
                exponents.append(atom.args[0].scaled(k))
            elif atom.kind is Kind.ROOT:
                factors.append(self.atom(slot).args[0] ** Fraction(k, atom.degree))
            else:
                factors.append(self.atom(slot) if k == 1 else self.atom(slot) ** k)
        factors.sort(key=_reading_order)
        if exponents:
            argument = self.ring.normal(total(exponents))
            if (key := argument.key) not in self._exponentials:
                self._exponentials[key] = self._exponential(argument)
            factors.append(self._exponentials[key])
        return factors

    def monomial(self, powers: dict[int, int]) -> Expr:
        return multiply(*self._monomial(powers))

    def polynomial(self, polynomial: Polynomial) -> Expr:
        return _in_order(self._terms(polynomial))

    def _terms(self, polynomial: Polynomial) -> list[Expr]:
        return [multiply(number(c), *self._monomial(p)) for p, c in self.ring.terms(polynomial)]

    def balanced(self, polynomial: Polynomial) -> Expr:
        """The polynomial over the exponentials of its first term, so that only ratios are left."""
        terms = self.ring.terms(polynomial)
        common = {s: k for s, k in terms[0][0].items() if self.ring.atoms[s].kind is Kind.EXP}
        lowered = (({**p, **{s: p.get(s, 0) - k for s, k in common.items()}}, c) for p, c in terms)
        return add(*(c * self.monomial(powers) for powers, c in lowered))

    def expanded(self, value: Quotient) -> Expr:
        top = self.polynomial(value.top)
        return top if value.bottom.is_one() else top / self.polynomial(value.bottom)

    def termwise(self, value: Quotient) -> Expr:
        """The value as a sum: each term of the numerator over the denominator."""
        context = self.ring.context
        terms = (context.from_dict({powers: c}) for powers, c in value.top.terms())
        written = (self.factored(Quotient.reduced(term, value.bottom)) for term in terms)
        return add(*sorted(written, key=lambda term: (is_negated(term), term.size)))

    def factored(self, value: Quotient) -> Expr:
        if value.is_zero:
            return ZERO
        ring = self.ring
        content, factors = ring.factor_quotient(value)
        powers, sums = {}, []
        for factor, k in factors:
            slot = ring.as_slot(factor)
            if slot is None:
                sums.append((factor, k))
            else:
                powers[slot] = k
        parts = []
        for slot in [slot for slot in powers if ring.atoms[slot].kind is Kind.ROOT]:
            radicand, degree = ring.atoms[slot].args[0].top, ring.atoms[slot].degree
            below = [(f, k) for f, k in factors if k < 0 and radicand in (f, -f)]
            if below:  # sqrt(z)/z reads better as 1/sqrt(z)
                factor, k = below[0]
                content *= 1 if radicand == factor else (-1) ** (k % 2)
                exponent = -k - Fraction(powers.pop(slot), degree)
                parts.append(1 / self.atom(slot).args[0] ** exponent)
                sums = [pair for pair in sums if pair[0] != factor]
                powers = {s: k for s, k in powers.items() if s != ring.as_slot(factor)}
        for factor, k in sums:
            terms = self._terms(factor)
            written, opposite = _in_order(terms), _in_order([-term for term in terms])
            if _reads_better(opposite, written, k < 0, content < 0 and k % 2 == 1):
                written, content = opposite, content * (-1) ** (k % 2)
            parts.append(written**k)
        parts += self._monomial(powers)
        parts.sort(key=lambda part: (isinstance(part, Call), _reading_order(part)))
        return multiply(number(content), *parts)


def _in_order(terms: list[Expr]) -> Expr:
    if len(terms) > 1:
        terms = sorted(terms, key=lambda term: (is_negated(term), _reading_order(term)))
    return add(*terms)


def _reads_better(opposite: Expr, written: Expr, divides: bool, saves_a_sign: bool) -> bool:
    """A denominator is 1 - z rather than z - 1. Elsewhere the fewer minus signs win."""
    if divides and isinstance(written.args[-1], Rational):
        return is_negated(written.args[-1])
    return _minuses(opposite) < _minuses(written) + saves_a_sign


def _minuses(expr: Expr) -> int:
    return sum(map(is_negated, expr.args))


@lru_cache(maxsize=5_000)
def _reading_order(expr: Expr) -> tuple[object, ...]:
    """Parameters before variables, and small things before large ones."""
    expr = expr.args[0] if isinstance(expr, Power) and isinstance(expr.args[1], Rational) else expr
    leaves = leaves_of([expr])
    keys = [(_KIND_ORDER.index(type(leaf)), leaf_order(leaf)) for leaf in leaves]
    return expr.depth > 2 or isinstance(expr, Call), keys, expr.size
