"""Closed forms for the roots of equations and for flows. Callers prove what they go on to use.

If z, Vz, V^2 z, ... become linearly dependent, the flow of z along the vector field V is a sum of
powers, exponentials and sines. That covers terminating Lie series and affine fields.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction

from verifier import effort
from verifier.errors import Contradiction, NoValue
from verifier.exact.field import Field
from verifier.exact.linear_algebra import combination
from verifier.exact.quotients import Polynomial, Quotient
from verifier.exact.ring import Kind
from verifier.expressions.conditions import NOT_NEGATIVE, POSITIVE, Condition
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import ABS, ATAN, COS, COSH, EXP, LOG, SIN, SINH, TAN, is_call
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import HALF, ONE, ZERO, Expr, add, parameter


def solve_for(field: Field, equation: Expr, leaf: Expr) -> Expr | None:
    """One root of `equation`, where a factor is a*z^k + b for the symbol or an atom z around it."""
    value = field.value(equation)
    if value.is_zero or leaf not in field.leaves(value):
        return None
    for factor, _ in field.ring.factor(value.top)[1]:
        for root in _roots(field, factor, leaf):
            if root is not None:
                return root
    return None


def _roots(field: Field, factor: Polynomial, leaf: Expr) -> Iterator[Expr | None]:
    ring, write, own = field.ring, field.write, field.slot(leaf)
    slots = [s for s in ring.degrees(factor) if s == own or own in ring.atoms[s].inside]
    if not slots or field.signs.factor_is_nonzero(factor):
        return
    if [ring.atoms[slot].kind for slot in slots] == [Kind.SIN, Kind.COS]:
        sine, cosine = (factor.derivative(slot) for slot in slots)
        if factor == sine * ring.context.gen(slots[0]) + cosine * ring.context.gen(slots[1]):
            angle = ATAN(write.factored(Quotient.reduced(-cosine, sine)))
            yield solve_for(field, write.atom(slots[0]).args[0] - angle, leaf)
        return
    if len(slots) > 1:
        yield _by_logarithms(field, factor, leaf)
        return
    rest, *middle, leading = ring.coefficients(factor, slots[0])
    if any(not coefficient.is_zero() for coefficient in middle):
        return
    atom = ring.atoms[slots[0]]
    value = write.factored(Quotient.reduced(-rest, leading)) ** Fraction(1, len(middle) + 1)
    if slots[0] == own:
        yield field.simplified(value)
    elif atom.kind in (Kind.EXP, Kind.LOG, Kind.ROOT, Kind.ATAN):
        inverse = {Kind.EXP: LOG, Kind.LOG: EXP, Kind.ATAN: TAN}.get(atom.kind)
        if atom.kind in (Kind.EXP, Kind.ROOT):
            field.assume([Condition(value, POSITIVE if inverse else NOT_NEGATIVE)])
        undone = inverse(value) if inverse else value**atom.degree
        inner = (
            write.atom(slots[0]).args[0]
            if atom.kind is not Kind.EXP
            else write.expanded(atom.args[0])
        )
        if is_call(inner, ABS):
            inner = inner.args[0]
        yield solve_for(field, inner - undone, leaf)


def _by_logarithms(field: Field, factor: Polynomial, leaf: Expr) -> Expr | None:
    """Solve a*exp(f) + b*exp(g) = 0 for a symbol that only f and g hold."""
    if len(factor) != 2:
        return None
    first, second = field.write.polynomial(factor).args
    field.assume([Condition(-first / second, POSITIVE)])
    logarithm = field.value(LOG(-first / second))
    own, ring = field.slot(leaf), field.ring
    hidden = any(own in ring.atoms[slot].inside for slot in ring.degrees(logarithm.top))
    return None if hidden else solve_for(field, field.write.expanded(logarithm), leaf)


def solve_system(
    field: Field, equations: Sequence[Expr], unknowns: Sequence[Expr]
) -> dict[Expr, Expr] | None:
    """One solution, found by solving for one unknown after another."""
    solved: dict[Expr, Expr] = {}
    pending = list(equations)
    try:
        while pending:
            pairs = [(e, z) for e in pending for z in unknowns if z in e.leaves]
            pairs.sort(key=lambda pair: (len(pair[0].leaves & set(unknowns)), pair[0].size))
            roots = ((e, z, solve_for(field, e, z)) for e, z in pairs)
            found = next(((e, z, root) for e, z, root in roots if root is not None), None)
            if found is None:
                return None
            equation, unknown, root = found
            pending.remove(equation)
            pending = [field.simplified(substitute(e, {unknown: root})) for e in pending]
            solved = {z: substitute(v, {unknown: root}) for z, v in solved.items()} | {
                unknown: root
            }
        return {unknown: field.simplified(value) for unknown, value in solved.items()}
    except (NoValue, Contradiction):
        return None


_TIME = parameter("(time)")


def by_recurrence(
    field: Field, start: Expr, derive: Callable[[Expr], Expr], varying: Collection[Expr]
) -> list[tuple[Expr, Callable[[Expr], Expr]]] | None:
    """Pairs (d, f) such that `start` has become sum(d*f(s)) after a time s of `derive`."""
    derivatives = [start]
    most = effort.MOST_RECURRENCE_ORDER
    while len(derivatives) <= most and derivatives[-1].size < effort.MOST_RECURRENCE_SIZE:
        following = field.simplified(derive(derivatives[-1]))
        weights = combination(field, [following], [[d] for d in derivatives], varying)
        if weights is not None:
            functions = _fundamental_system(field, weights)
            return None if functions is None else list(zip(derivatives, functions, strict=True))
        derivatives.append(following)
    return None


def _fundamental_system(field: Field, weights: list[Expr]) -> list[Callable[[Expr], Expr]] | None:
    """The solutions of f^(n) = sum(weight*f^(k)) whose derivatives at 0 are the unit vectors."""
    order = len(weights)
    characteristic = _TIME**order - add(*(w * _TIME**k for k, w in enumerate(weights)))
    basis: list[Expr] = []
    for factor, multiplicity in field.ring.factor(field.value(characteristic).top)[1]:
        modes = _modes(field, factor)
        if modes is None:
            return None
        basis += [mode * _TIME**k for mode in modes for k in range(multiplicity)]
    columns = []
    for function in basis:
        columns.append([function])
        while len(columns[-1]) < order:
            columns[-1].append(differentiate(columns[-1][-1], _TIME))
    columns = [[substitute(entry, {_TIME: ZERO}) for entry in column] for column in columns]
    functions = []
    for k in range(order):
        shares = combination(field, [ONE if i == k else ZERO for i in range(order)], columns, ())
        if shares is None:
            return None
        functions.append(add(*(share * mode for share, mode in zip(shares, basis, strict=True))))
    return [lambda time, f=f: substitute(f, {_TIME: time}) for f in functions]  # type: ignore[misc]


def _modes(field: Field, factor: Polynomial) -> list[Expr] | None:
    """The real exponentials that belong to one factor of the characteristic polynomial."""
    *others, leading = field.ring.coefficients(factor, field.slot(_TIME))
    lower = [field.write.factored(Quotient.reduced(c, leading)) for c in others]
    if len(lower) < 2:
        return [EXP(-c * _TIME) for c in lower]
    if len(lower) > 2:
        return None
    middle = -lower[1] / 2
    discriminant = field.value(middle**2 - lower[0])
    sign = field.signs.of(discriminant).as_fraction()
    if sign is None:
        return None
    angle = square_root(field, discriminant.scaled(sign)) * _TIME
    functions = (COSH, SINH) if sign > 0 else (COS, SIN)
    return [EXP(middle * _TIME) * function(angle) for function in functions]


def square_root(field: Field, value: Quotient) -> Expr:
    """A root of either sign, so that a^2 gives a and not abs(a)."""
    outside = field.ring.one
    for factor, multiplicity in field.ring.factor_quotient(value)[1]:
        outside *= field.ring.whole(factor) ** int(Fraction(multiplicity, 2))
    return field.write.factored(outside) * field.write.factored(value / outside**2) ** HALF
