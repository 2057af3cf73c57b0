"""Proofs of stability from the real weights of a stencil, in any number of dimensions."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

from verifier.stability.cylindrical_decomposition import Poly, coefficients
from verifier.stability.region_signs import RegionSigns
from verifier.stability.schur_cohn import Complex

Offset = tuple[int, ...]
Stencil = Mapping[Offset, Poly]
"""The weights that are not zero."""


def stencils(factor: tuple[Complex, ...], waves: Sequence[int]) -> list[Stencil] | None:
    """Those of the layers of a factor, the oldest first, if all their weights are real."""
    layers = _weights(factor, waves)
    if any(not z.imaginary.is_zero() for layer in layers for z in layer.values()):
        return None
    return [{at: z.real for at, z in layer.items()} for layer in layers]


def is_dominated(layers: Sequence[Stencil], signs: RegionSigns) -> bool:
    """The maximum principle: one weight of the newest layer is as large as all the others.

    For |g| > 1 its term is then larger than their sum, as the older layers have lower powers.
    """
    sizes = signs.sizes(weight for layer in layers for weight in layer.values())
    if sizes is None:
        return False
    total = sum(sizes[1:], sizes[0])
    return any(signs.is_not_negative(2 * size - total) for size in sizes[-len(layers[-1]) :])


def pairs(
    stencil: Stencil, centre: Offset, others: Sequence[Offset], zero: Poly
) -> tuple[list[Poly], list[Poly]]:
    """The p and q of p*cos(k) + I*q*sin(k), which each of the others gives with its opposite."""
    weights = [(stencil.get(at, zero), stencil.get(_opposite(at, centre), zero)) for at in others]
    return [a + b for a, b in weights], [a - b for a, b in weights]


def one_of_each_pair(layers: Sequence[Stencil], centre: Offset) -> list[Offset]:
    return sorted({max(at, _opposite(at, centre)) for own in layers for at in own} - {centre})


def _opposite(at: Offset, centre: Offset) -> Offset:
    return tuple(2 * c - k for c, k in zip(centre, at, strict=True))


def is_sum_of_squares(layers: Sequence[Stencil], signs: RegionSigns) -> bool:
    """Whether |B|^2 - |A|^2 is one, for the step B*g + A = 0. This is sharp for long waves.

    With a = 1 - cos(k) and s = sin(k) for each pair of points, A = alpha - p.a + I*q.s, and B is
    the same in beta, P and Q. Put m = alpha*p - beta*P and c = beta^2 - alpha^2. As
    2*a = a^2 + s^2,

        |B|^2 - |A|^2 = c + m.(a^2 + s^2) + (P.a)^2 - (p.a)^2 + (Q.s)^2 - (q.s)^2.

    No s^2 is above 1, so c >= 0 and m >= 0 give c >= c*m.s^2/sum(m). Two quadratic forms are left.
    """
    if len(layers) != 2 or not all(layers):
        return False
    old, new = layers
    zero = next(iter(new.values())) * 0
    centre = tuple((min(own) + max(own)) // 2 for own in zip(*new, strict=True))
    others = one_of_each_pair(layers, centre)
    (p, q), (big_p, big_q) = (pairs(own, centre, others, zero) for own in layers)
    alpha, beta = sum(old.values(), zero), sum(new.values(), zero)
    m, c = [alpha * x - beta * y for x, y in zip(p, big_p, strict=True)], beta**2 - alpha**2
    if not all(map(signs.is_not_negative, [c, *m])) or (total := sum(m, zero)).is_zero():
        return False

    def form(diagonal: Poly, scale: Poly, plus: list[Poly], minus: list[Poly]) -> list[list[Poly]]:
        places = range(len(m))
        return [
            [
                diagonal * m[i] * int(i == j) + scale * (plus[i] * plus[j] - minus[i] * minus[j])
                for j in places
            ]
            for i in places
        ]

    scale = zero + 1 if c.is_zero() else total
    forms = form(zero + 1, zero + 1, big_p, p), form(scale + c, scale, big_q, q)
    return all(_is_semidefinite_form(own, signs) for own in forms)


def _is_semidefinite_form(matrix: list[list[Poly]], signs: RegionSigns) -> bool:
    """By completing squares. Bareiss's division by the last pivot, which is positive, is exact."""
    previous: Poly | int = 1
    while matrix:
        (pivot, *first), *rows = matrix
        if pivot.is_zero() and all(entry.is_zero() for entry in first):
            matrix = [row[1:] for row in rows]
            continue
        if signs.of(pivot) <= 0:
            return False
        matrix = [
            [
                (pivot * entry - row[0] * top) / previous
                for entry, top in zip(row[1:], first, strict=True)
            ]
            for row in rows
        ]
        previous = pivot
    return True


def _weights(factor: tuple[Complex, ...], waves: Sequence[int]) -> list[dict[Offset, Complex]]:
    """The stencil of each layer, without zeros. As t = -I*(z - 1)/(z + 1), z is exp(I*k) again."""
    layers: list[dict[Offset, Complex]] = [{(): z} for z in factor]
    for t in waves:
        parts = (part for layer in layers for z in layer.values() for part in z)
        degree = max(int(part.degrees()[t]) for part in parts)
        layers = [
            {(*at, k): w for at, z in layer.items() for k, w in enumerate(_along(z, t, degree))}
            for layer in layers
        ]
    return [{at: z for at, z in layer.items() if not z.is_zero} for layer in layers]


def _along(value: Complex, t: int, degree: int) -> list[Complex]:
    z, zero = value.real.context().gen(t), value.real * 0
    total = Complex(zero, zero)
    for k, own in enumerate(_by_powers(value, t)):
        for _ in range(k % 4):
            own = Complex(own.imaginary, -own.real)
        total = total.minus(own.times(Complex(-((z - 1) ** k) * (z + 1) ** (degree - k), zero)))
    return _by_powers(total, t)


def _by_powers(value: Complex, t: int) -> list[Complex]:
    parts = (coefficients(part, t) for part in value)
    return [Complex(*own) for own in zip_longest(*parts, fillvalue=value.real * 0)]
