"""Two schemes that tell how another behaves as its steps shrink."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from verifier.errors import NoValue
from verifier.exact.field import Field
from verifier.expressions.complexes import Parts
from verifier.expressions.conditions import NOT_NEGATIVE, Condition
from verifier.expressions.functions import EXP, is_call
from verifier.expressions.substituting import replacing, substitute
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Parameter,
    Shift,
    add,
    leaves_of,
    number,
    parameter,
    walk,
)
from verifier.numeric.balls import as_fraction
from verifier.stability.amplifying import Amplification, Term
from verifier.stability.linearising import Linearised
from verifier.stability.modes import Values, evaluator

_MOST_ORDER = 6
_SMALL = Fraction(1, 2**12)
_SCALE = parameter("(scale)")


class Principal(NamedTuple):
    scheme: Linearised
    order: int
    """The p of dt/dx^p."""


def principal_part(scheme: Linearised, polynomial: Amplification) -> Principal | None:
    """What is left as the steps shrink with dt/dx^p fixed: no source and no term of lower order.

    p is the least power for which the newest layer stays, also at the wave number 0.
    """
    degree = max(term.level for term in polynomial)
    for order in range(1, _MOST_ORDER + 1):
        try:
            limit = _lowest_terms(scheme, polynomial, order)
        except NoValue:
            return None
        newest = [z for term, z in limit.items() if term.level == degree]
        if not all(Field().is_zero(add(*parts)) for parts in zip(*newest, strict=True)):
            entry = {_shift(scheme, k): z for k, z in limit.items()}
            return Principal(replace(scheme, matrix=[[entry]]), order)
    return None


def _shift(scheme: Linearised, term: Term) -> Shift:
    places = zip((scheme.along, *scheme.across), (term.level, *term.waves), strict=True)
    return Shift(tuple(k for _, k in sorted(places)))


def _lowest_terms(scheme: Linearised, polynomial: Amplification, order: int) -> Amplification:
    """The coefficients are polynomials. A function such as exp(dt) takes its value at 0."""
    field, steps = Field(), scheme.steps.items()
    scaled = replacing(
        {
            h: h * _SCALE ** (order if axis == scheme.along else 1)
            for axis, h in steps
            if isinstance(h, Parameter)
        }
    )

    def by_powers(part: Expr) -> list[Expr]:
        value = field.value(scaled(part))
        if not value.bottom.is_constant():
            raise NoValue
        own = map(field.write.polynomial, field.ring.coefficients(value.top, field.slot(_SCALE)))
        return [c / field.write.polynomial(value.bottom) for c in own]

    series = {term: [by_powers(part) for part in z] for term, z in polynomial.items()}
    lowest = min(
        k for z in series.values() for own in z for k, c in enumerate(own) if c is not ZERO
    )

    def first(own: list[Expr]) -> Expr:
        return field.simplified(substitute(add(*own[lowest : lowest + 1]), {_SCALE: ZERO}))

    return {term: Parts(*map(first, z)) for term, z in series.items()}


def small_steps(scheme: Linearised, scale: Fraction = Fraction(1)) -> Linearised:
    """With the assumption that each step is small."""
    bounds = (_SMALL * scale - step for step in scheme.steps.values())
    return replace(scheme, assumed=[*scheme.assumed, *(Condition(z, NOT_NEGATIVE) for z in bounds)])


def damped(scheme: Linearised, values: Values, rate: Fraction) -> Linearised:
    """With each factor divided by 1 + rate*dt, and with the parameters at these values.

    The steps of space keep their proportions, so that two steps are left to vary.
    """
    at, time = evaluator(values), scheme.steps[scheme.along]
    spaces: list[Expr] = [
        h for h in scheme.steps.values() if isinstance(h, Parameter) and h is not time
    ]
    first, *others = spaces or [time]
    symbols = leaves_of(
        [*scheme.coefficients, time, *(c.expr for c in (*scheme.assumed, *scheme.when))]
    )
    fixed = {z: number(as_fraction(at(z))) for z in symbols if z not in scheme.steps.values()}
    put = replacing(fixed | {h: as_fraction(at(h) / at(first)) * first for h in others})
    factor = 1 + rate * put(time)
    lowest = min(k[scheme.along] for row in scheme.matrix for entry in row for k in entry)

    def entry(k: Shift, z: Parts) -> Parts:
        return Parts(*(put(part) * factor ** (k[scheme.along] - lowest) for part in z))

    # Algebra takes an exponential for a symbol, and so needs exp(z)*(1 - z) <= 1.
    powers = [put(z) for z in walk(*scheme.coefficients) if is_call(z, EXP)]
    bounds = [Condition(1 - e * (1 - z), NOT_NEGATIVE) for e in powers for z in e.args]
    return replace(
        scheme,
        matrix=[[{k: entry(k, z) for k, z in own.items()} for own in row] for row in scheme.matrix],
        steps={axis: put(step) for axis, step in scheme.steps.items()},
        assumed=[*(c.map(put) for c in scheme.assumed), *bounds],
        when=[c.map(put) for c in scheme.when],
    )
