"""Whose growth it is that refutes a claim: the differential equation's, or the scheme's.

That shows in the scheme without its terms of lower order, and in how its factors behave as the
steps shrink.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from flint import arb, ctx

from verifier.errors import Contradiction, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.expressions.complexes import Parts
from verifier.expressions.conditions import NOT_NEGATIVE, Condition
from verifier.expressions.functions import EXP, is_call
from verifier.expressions.substitution import replacing, substitute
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
from verifier.model.results import PROVED, REFUTED, UNDECIDED, Verdict
from verifier.numeric.balls import as_fraction, number_text
from verifier.stability.amplification import Amplification, Term
from verifier.stability.analysis import Analysis
from verifier.stability.cylindrical_decomposition import simplest
from verifier.stability.enclosed_roots import BITS, Growth, Values, claimed_points, evaluator
from verifier.stability.linearisation import Linearised
from verifier.stability.pde_growth import DifferentialModes
from verifier.stability.stable_range import RatioRange, stable_range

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
    """The scheme, with the assumption that each step is small."""
    bounds = (_SMALL * scale - step for step in scheme.steps.values())
    return replace(scheme, assumed=[*scheme.assumed, *(Condition(z, NOT_NEGATIVE) for z in bounds)])


def damped(scheme: Linearised, values: Values, rate: Fraction) -> Linearised:
    """The scheme with each factor divided by 1 + rate*dt, and its parameters at these values.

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


_FAILURES = (Contradiction, NoValue, TooLarge, Undecided)
_ROOM = Fraction(17, 16)
"""A rate counts as the equation's own up to this multiple, since that is found by sampling."""
_OWN = "the growth is the equation's own{at}: |g| <= 1 + O(dt) as the steps shrink"


def growth_note(analysis: Analysis, growth: Growth) -> str:
    """A note on why this mode refutes the claim. Empty if nothing is certain."""
    with suppress(*_FAILURES):
        if rate := _fastest_rate(analysis.scheme, growth.values):
            return _beside_source(analysis, growth, rate)
    return "; but ".join(filter(None, [_faster(analysis.scheme, growth), _own_elsewhere(analysis)]))


def _own_elsewhere(analysis: Analysis) -> str:
    """The equation may grow at other values of its parameters than the witness has."""
    scheme, seed = analysis.scheme, analysis.seed
    with suppress(*_FAILURES):
        for values in _points(analysis):
            if rate := _fastest_rate(scheme, values):
                principal = principal_part(scheme, analysis.polynomial)
                if _holds(principal, seed) == PROVED and _is_bounded(scheme, values, rate, seed):
                    return _with_range(_own(scheme, values), _without_source(principal, seed))
                break
    return ""


def _points(analysis: Analysis) -> list[Values]:
    """The first has 1 for every symbol."""
    scheme = analysis.scheme
    has_parameters = not set(leaves_of(scheme.coefficients)) <= set(scheme.steps.values())
    return [{}, *(claimed_points(scheme, analysis.seed) if has_parameters else ())]


def _holds(principal: Principal | None, seed: int) -> Verdict:
    """The claim without the source, for small steps and all parameters."""
    return _verdict(small_steps(principal.scheme), seed) if principal else UNDECIDED


def source_note(analysis: Analysis) -> str:
    """A note if the range leaves out small steps only because the equation itself grows."""
    scheme = analysis.scheme
    with suppress(*_FAILURES):
        points = _points(analysis)
        if not any(_fastest_rate(scheme, values) for values in points):
            return ""
        principal = principal_part(scheme, analysis.polynomial)
        found = _without_source(principal, analysis.seed)
        if not (principal and found and found.stable):
            return ""
        for values in ({**point, **found.stable[0]} for point in points):
            path = replace(scheme, when=_same_ratio(principal, values))
            rate = _fastest_rate(scheme, values)
            grows = rate and _verdict(small_steps(path), analysis.seed) == REFUTED
            if rate and grows and _is_bounded(path, values, rate, analysis.seed):
                return _with_range(f"{_own(scheme, values)} at a stable ratio", found)
    return ""


def _same_ratio(principal: Principal, values: Values) -> list[Condition]:
    scheme, at = principal.scheme, evaluator(values)
    if not scheme.across or scheme.across[0] not in scheme.steps:
        return []
    ratio = scheme.steps[scheme.along] / scheme.steps[scheme.across[0]] ** principal.order
    return [Condition(sign * (ratio - as_fraction(at(ratio))), NOT_NEGATIVE) for sign in (1, -1)]


def _beside_source(analysis: Analysis, growth: Growth, rate: Fraction) -> str:
    scheme, seed = analysis.scheme, analysis.seed
    principal = principal_part(scheme, analysis.polynomial)
    verdict = _holds(principal, seed)
    if verdict == REFUTED:
        said = "the equation grows too, but the scheme grows faster"
    elif verdict == PROVED and _is_bounded(scheme, growth.values, rate, seed):
        said = _own(scheme, growth.values)
    else:
        said = _faster(scheme, growth) or "the equation grows too, but the scheme may grow faster"
    return _with_range(said, _without_source(principal, seed))


def _own(scheme: Linearised, values: Values) -> str:
    symbols = (z for z in leaves_of(scheme.coefficients) if z not in scheme.steps.values())
    at = ", ".join(f"{z} = {number_text(evaluator(values)(z), 6)}" for z in symbols)
    return _OWN.format(at=f" at {at}" if at else "")


def _with_range(said: str, found: RatioRange | None) -> str:
    if not found:
        return said
    return f"{said}; without the source and other terms of lower order it is {found.sentence}"


def _without_source(principal: Principal | None, seed: int) -> RatioRange | None:
    with suppress(*_FAILURES):
        if principal:
            found = stable_range(Analysis(replace(principal.scheme, when=()), seed))
            return None if found.doubt else found
    return None


def _verdict(scheme: Linearised, seed: int) -> Verdict:
    with suppress(*_FAILURES):
        return Analysis(scheme, seed).stability().verdict
    return UNDECIDED


def _is_bounded(scheme: Linearised, values: Values, rate: Fraction, seed: int) -> bool:
    """Whether |g| <= 1 + rate*dt is proved, for the small steps in `when`."""
    bound = simplest(rate * (1 + _ROOM) / 2, rate * _ROOM)
    return (
        _verdict(small_steps(damped(scheme, values, bound), min(bound, 1 / bound)), seed) == PROVED
    )


def _faster(scheme: Linearised, growth: Growth) -> str:
    with suppress(NoValue), ctx.workprec(BITS):
        own = DifferentialModes(scheme).growth(growth.values, growth.waves)
        if abs(growth.factor).log() > max(own.upper(), arb(0)) * float(_ROOM):
            return "the scheme grows faster than its equation"
    return ""


def _fastest_rate(scheme: Linearised, values: Values) -> Fraction | None:
    """The fastest certain growth rate among some waves of the PDE, if any. Raises NoValue."""
    equation = DifferentialModes(scheme)
    with ctx.workprec(BITS):
        growths = [equation.growth(values, waves) for waves in _waves(len(scheme.across))]
        rates = (z.mid() / evaluator(values)(scheme.steps[scheme.along]) for z in growths if z > 0)
        return max((rate for rate in map(as_fraction, rates) if rate > 0), default=None)


def _waves(dimension: int) -> Iterator[list[arb]]:
    """The constant one, and from long to short ones along the diagonal."""
    yield [arb(0)] * dimension
    for k in range(-24, 17) if dimension else ():
        yield [(arb(2) ** (k / 4)).mid()] * dimension
