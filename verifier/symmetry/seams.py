"""The sets on which a formula may have a kink or a jump, though it is analytic on either side.

Each is the zero set of a kink's argument, of a root's base, or of a divisor. It is harmless if the
assumptions exclude it, if the formula has values on one side only, or if it is a pole.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from enum import Enum
from itertools import combinations

from verifier.errors import NoValue
from verifier.exact.field import Field
from verifier.expressions import functions as f
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    Condition,
    domain,
    own_condition,
    sign_by_shape,
)
from verifier.expressions.derivatives import differentiate, jacobian
from verifier.expressions.linear import affine_parts, determinant
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import (
    Expr,
    Power,
    Product,
    Sum,
    Variable,
    add,
    symbols_of,
    unscaled,
    walk,
)


class _Setting(Enum):
    """What the rest of the formula makes of a pole of one of its parts.

    A sum of meromorphic functions times their exponentials and logarithms is one function on both
    sides of a pole. Any other function of a pole may have two limits, as atan(1/x) has.
    """

    POLYNOMIAL = "the formula is a polynomial in it"
    LOGARITHM = "it is a factor under a logarithm, which takes out powers and signs"
    RATIONAL = "it is divided by, or is in an exponent or under a logarithm"
    OTHER = "it is under any other function"


def _varies(expr: Expr) -> bool:
    return bool(symbols_of(Variable, [expr]))


def _suspects(formulas: Sequence[Expr]) -> Iterator[Expr]:
    """The parts whose kink, root or pole is not seen to be harmless from where they stand."""
    waiting = [(formula, _Setting.POLYNOMIAL) for formula in formulas]
    seen = set(waiting)
    while waiting:
        part, setting = waiting.pop()
        inner, is_harmless = _within(part, setting)
        if not is_harmless and (f.has_kink(part) or own_condition(part)):
            yield part
        for k, arg in enumerate(part.args):
            own = arg, (_Setting.OTHER if k and isinstance(part, Power) else inner)
            if own not in seen and _varies(arg):
                seen.add(own)
                waiting.append(own)


def _within(part: Expr, setting: _Setting) -> tuple[_Setting, bool]:
    """The setting of its arguments, and whether it is harmless itself."""
    is_power = isinstance(part, Power) and not _varies(part.exponent)
    if setting is _Setting.LOGARITHM:
        if is_power or isinstance(part, Product) or f.is_call(part, f.ABS):
            return setting, True
        setting = _Setting.RATIONAL
    if setting is _Setting.OTHER or isinstance(part, Sum | Product):
        return setting, False
    if isinstance(part, Power) and part.exponent.whole is not None:
        return setting if part.exponent.whole > 0 else _Setting.RATIONAL, True
    if setting is _Setting.POLYNOMIAL and f.is_call(part, f.LOG):
        return _Setting.LOGARITHM, True
    if setting is _Setting.POLYNOMIAL and f.is_call(part, f.EXP, f.SIN, f.COS, f.SINH, f.COSH):
        return _Setting.RATIONAL, True
    return _Setting.OTHER, f.is_call(part, f.TAN)


class Seams:
    def __init__(self, formulas: Sequence[Expr], assumed: Iterable[Condition]):
        assumed = list(assumed)
        self.formulas, self._field = formulas, Field()
        self._positions = symbols_of(Variable, formulas)
        self._edges: set[Expr] = set()
        """These change sign wherever they are 0, and the formulas need one of the signs."""
        self._needs = domain(formulas)
        self._excluded = {own.expr for own in assumed if own.relation is not NOT_NEGATIVE}
        needs = [own for own in self._needs if own.relation is not NONZERO or not _varies(own.expr)]
        for condition in [*assumed, *needs, *assumed]:
            is_weakened = condition not in assumed and _varies(condition.expr)
            # That a divisor is not 0 must not be learnt from a formula that divides by it.
            if all(map(self._is_known, domain([condition.expr]))):
                relation = NOT_NEGATIVE if is_weakened else condition.relation
                self._field.assume([Condition(condition.expr, relation)])
            if condition.relation is not NONZERO and _varies(condition.expr):
                self._leave_out_edges(condition)

    def _is_known(self, condition: Condition) -> bool:
        is_open = condition.relation is not NOT_NEGATIVE and _varies(condition.expr)
        return not is_open or self._is_nonzero(condition.expr)

    def __iter__(self) -> Iterator[Expr]:
        for part in _suspects(self.formulas):
            needs = own_condition(part)
            z = needs.expr if needs else part.args[0]
            if z in self._edges or z in self._excluded:
                continue
            if not any(_varies(own) for own, _ in self._factors_of(z)):
                continue
            sides = (Condition(own, NOT_NEGATIVE) for own in (z, -z))
            if f.is_call(part, f.ABS) and any(map(self._field.implies, sides)):
                continue
            if not (needs and self._is_hole(z)):
                yield z

    def _factors_of(self, expr: Expr) -> list[tuple[Expr, int]]:
        """Those above the line that may be 0. The divisors have their own turn."""
        field = self._field
        found = field.ring.factor(field.value(expr).top)[1]
        return [
            (field.write.polynomial(own), k)
            for own, k in found
            if not field.signs.factor_is_nonzero(own)
        ]

    def _leave_out_edges(self, condition: Condition) -> None:
        """Where just one factor changes sign, the condition holds on one side only."""
        value, write = self._field.value(condition.expr), self._field.write.polynomial
        if any(map(f.has_kink, walk(write(value.top), write(value.bottom)))):
            return
        factors = self._factors_of(condition.expr)
        both = (*factors, *self._factors_of(write(value.bottom)))
        odd = [own for own, k in both if k % 2 and _varies(own)]
        edges = [
            own
            for own in odd
            if self._changes_sign(own)
            and all(self._are_apart(own, other) for other in odd if other is not own)
        ]
        constants = [own for own, _ in factors if not _varies(own)]
        if all(own in edges or own in constants for own, _ in factors):
            self._edges.add(condition.expr)
        # If a parameter makes the whole of it 0, a weak condition holds on both sides.
        if condition.relation is not NOT_NEGATIVE or not constants:
            self._field.assume(Condition(own, NONZERO) for own in edges)

    def _changes_sign(self, factor: Expr) -> bool:
        """Whether it does so at each of its zeros, unless it is 0 everywhere."""
        slopes = [self._field.simplified(differentiate(factor, x)) for x in self._positions]
        return not any(map(_varies, slopes)) or self._never_all_zero([factor, *slopes])

    def _are_apart(self, first: Expr, second: Expr) -> bool:
        """Whether their zeros share no hypersurface."""
        pairs = combinations(self._positions, 2)
        minors = (determinant(jacobian([first, second], list(pair))) for pair in pairs)
        return self._never_all_zero([first, second, *minors])

    def _never_all_zero(self, exprs: Sequence[Expr]) -> bool:
        """One is solved for a position, factor by factor, and put into the others."""
        with suppress(NoValue):
            exprs = [expr for expr in exprs if not self._field.is_zero(expr)]
            if any(map(self._is_nonzero, [*exprs, add(*(expr**2 for expr in exprs))])):
                return True
            for expr in exprs:
                roots = [self._root(own) for own, _ in self._factors_of(expr)]
                if all(roots):
                    return all(
                        self._never_all_zero([substitute(e, root) for e in exprs if e is not expr])
                        for root in roots
                    )
        return False

    def _root(self, factor: Expr) -> dict[Expr, Expr]:
        for x in symbols_of(Variable, [factor]):
            if (parts := affine_parts(factor, x)) and self._is_nonzero(parts.slope):
                return {x: parts.root}
        return {}

    def _is_nonzero(self, expr: Expr) -> bool:
        return not self._field.is_zero(expr) and self._field.implies(Condition(expr, NONZERO))

    def _is_hole(self, z: Expr) -> bool:
        """Whether the formulas have no value at z = 0, and that set is too thin to have sides."""
        if not (isinstance(z, Sum) and sign_by_shape(z)):
            return False
        terms = (unscaled(term) for term in z.args)
        bases = [term.base for term in terms if isinstance(term, Power)]
        minors = (
            determinant(jacobian(list(pair), list(positions)))
            for pair in combinations(bases, 2)
            for positions in combinations(self._positions, 2)
        )
        is_excluded = Field(self._needs).implies(Condition(z, NONZERO))
        return is_excluded and any(map(self._is_nonzero, minors))
