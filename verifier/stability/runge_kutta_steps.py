"""An explicit Runge-Kutta step on a stencil: g = R(z), for a polynomial R and the stencil's symbol.

All z lie in a disc or a rectangle of the left half-plane, whose size is bounded by the weights. By
the maximum modulus principle it is enough that |R| <= 1 on its edge, which is one variable.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

from flint import fmpq, fmpq_mpoly_ctx

from verifier.stability.cylindrical_decomposition import Poly, Tower, put, simplest
from verifier.stability.radical_signs import at_point
from verifier.stability.region_signs import RegionSigns
from verifier.stability.schur_cohn import Complex
from verifier.stability.stencil_weights import Offset, Stencil, one_of_each_pair, pairs

_NARROWINGS, _WIDEST = 14, 64
_LINE = fmpq_mpoly_ctx.get(("s",), "lex")


def is_bounded_step(layers: Sequence[Stencil], signs: RegionSigns) -> bool:
    if len(layers) != 2 or len(layers[1]) != 1 or signs.problem.radicals:
        return False
    ((centre, b),) = layers[1].items()
    if not (side := signs.of(b)):
        return False
    step = {_relative(at, centre): -side * weight for at, weight in layers[0].items()}
    found = next(_compositions(step, side * b, signs.problem.parameters), None)
    return found is not None and _is_bounded(*found, side * b, signs)


def _relative(at: Offset, centre: Offset) -> Offset:
    return tuple(map(int.__sub__, at, centre))


def _compositions(
    step: Stencil, b: Poly, parameters: Sequence[int]
) -> Iterator[tuple[list[fmpq], Stencil]]:
    """R and b*z, with step/b = R(z). z is the part that is linear in the ratios that hold dt."""
    free = [v for v in parameters if b.degrees()[v] == 0]
    origin = tuple(0 for _ in next(iter(step), ()))
    for chosen in (own for k in range(len(free)) for own in combinations(free, k + 1)):
        parts: dict[int, dict[Offset, Poly]] = {}
        for at, weight in step.items():
            for powers, c in weight.terms():
                own = parts.setdefault(sum(int(powers[v]) for v in chosen), {})
                own[at] = own.get(at, b * 0) + b.context().from_dict({powers: c})
        if parts.get(0) != {origin: b} or len(parts) < 3 or max(parts) >= len(parts):
            continue
        power, series = parts[1], [fmpq(1), fmpq(1)]
        for k in range(2, len(parts)):
            power, scaled = (
                _product(power, parts[1]),
                {at: w * b ** (k - 1) for at, w in parts[k].items()},
            )
            at, weight = next(iter(power.items()))
            ratio = scaled.get(at, b * 0).leading_coefficient() / weight.leading_coefficient()
            if scaled != {at: w * ratio for at, w in power.items()}:
                break
            series.append(ratio)
        else:
            yield series, parts[1]


def _product(first: Stencil, second: Stencil) -> dict[Offset, Poly]:
    found: dict[Offset, Poly] = {}
    for here, a in first.items():
        for there, c in second.items():
            at = tuple(map(int.__add__, here, there))
            found[at] = found.get(at, a * 0) + a * c
    return {at: weight for at, weight in found.items() if not weight.is_zero()}


def _is_bounded(series: Sequence[fmpq], symbol: Stencil, b: Poly, signs: RegionSigns) -> bool:
    """z = (middle + sum(p*cos(k) + I*q*sin(k)))/b, and b is positive."""
    origin, zero = tuple(0 for _ in next(iter(symbol))), b * 0
    middle, s, one = symbol.get(origin, zero), _LINE.gen(0), _LINE.constant(1)

    def fits(sizes: list[Poly] | None) -> bool:
        return sizes is not None and signs.is_not_negative(-middle - sum(sizes, zero))

    if fits(signs.sizes(weight for at, weight in symbol.items() if at != origin)):
        # Discs that touch the imaginary axis at 0 lie inside one another.
        radius = _upper_bound(-middle, b, signs)
        circle = radius and Complex(-2 * radius * s**2, 2 * radius * s)
        if circle and _is_at_most_one(series, circle, 1 + s**2):
            return True
    others = one_of_each_pair([symbol], origin)
    even, odd = map(signs.sizes, pairs(symbol, origin, others, zero))
    if even is None or odd is None or not fits(even):
        return False
    width, height = (_upper_bound(own, b, signs) for own in (sum(even, -middle), sum(odd, zero)))
    if width is None or height is None:
        return False
    # R is real, so the upper half is enough. s/(1 + s) runs from 0 to 1.
    edges = [(one * 0, height * s), (-width * s, height * (1 + s)), (-width * (1 + s), height * s)]
    return all(_is_at_most_one(series, Complex(*edge), 1 + s) for edge in edges)


def _upper_bound(top: Poly, bottom: Poly, signs: RegionSigns) -> fmpq | None:
    """A number that top/bottom does not exceed in the region, and a small one if it can be."""

    def holds(bound: Fraction) -> bool:
        return signs.is_not_negative(bottom * fmpq(bound.numerator, bound.denominator) - top)

    if top.is_zero():
        return fmpq(0)
    ratios = (
        put(top, at).leading_coefficient() / put(bottom, at).leading_coefficient()
        for at in signs.samples
    )
    low, high = Fraction(str(max(ratios))), Fraction(_WIDEST)
    if low >= high or not holds(high):
        return None
    for _ in range(3 * _NARROWINGS):  # A round bound is met exactly, as the simplest fraction.
        if high - low < high / 2**_NARROWINGS:
            break
        tried = simplest(low + (high - low) / 4, high - (high - low) / 4)
        low, high = (low, tried) if holds(tried) else (tried, high)
    return fmpq(high.numerator, high.denominator)


def _is_at_most_one(series: Sequence[fmpq], top: Complex, bottom: Poly) -> bool:
    """Whether |R(top/bottom)| <= 1 for all s > 0."""
    zero = bottom * 0
    value = Complex(zero, zero)
    for k, weight in enumerate(reversed(series)):
        value = value.times(top).minus(Complex(-weight * bottom**k, zero))
    margin = bottom ** (2 * len(series) - 2) - value.real**2 - value.imaginary**2
    return all(at_point(at)(margin) >= 0 for at in Tower([margin], [0], {0}).points({}))
