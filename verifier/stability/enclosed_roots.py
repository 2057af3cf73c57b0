"""Amplification factors in ball arithmetic, at one point: the second opinion on stability.

Nothing here is factored or projected. The coefficients of the linear scheme are evaluated, its
determinant is interpolated in g, and a root is enclosed by the fact that a polynomial of degree d
has one within d*|p/p'| of any point.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate, product
from math import exp, log
from random import Random
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly, arb, ctx

from verifier.errors import NoValue
from verifier.expressions.conditions import Condition
from verifier.expressions.functions import ATAN
from verifier.expressions.substitution import ConcreteFunction
from verifier.expressions.tree import Expr, Index, add, leaves_of, parameter
from verifier.numeric.balls import Evaluator, Number, exact
from verifier.stability.linearisation import Linearised

BITS = 320
Values = Mapping[Expr, Number]
Waves = Sequence[arb]
_DRAWS, _POINTS, _HALVINGS = 400, 4, 30
_SCATTER, _NEGLIGIBLE = 2.0**-4, 2.0**-150
"""Roots have some 200 bits, so one of multiplicity m scatters by about 2^(-200/m)."""


def _no_function(name: str, arity: int) -> ConcreteFunction:
    raise NoValue


def some_function(name: str, arity: int) -> ConcreteFunction:
    """A positive, increasing one, to stand in for an arbitrary function."""
    arguments = tuple(parameter(f"(argument {k})") for k in range(arity))
    return ConcreteFunction(arguments, 2 + ATAN(add(*arguments)))


def evaluator(values: Values) -> Evaluator:
    """A symbol without a value has no bearing on the question, and is 1."""
    return Evaluator(BITS, lambda leaf: values.get(leaf, exact(1)), {}, _no_function)


class Growth(NamedTuple):
    """A factor whose modulus is certainly above 1."""

    values: Values
    waves: Waves
    factor: acb


class Multiple(NamedTuple):
    value: acb
    defect: int
    """How many modes it lacks, of as many as its multiplicity."""


class Modes:
    """The scheme at one point. Raises NoValue."""

    def __init__(self, scheme: Linearised, values: Values, bits: int = BITS):
        self.scheme, self.values, self._bits, at = scheme, values, bits, evaluator(values)
        with ctx.workprec(self._bits):
            self._matrix = [
                [{k: acb(at(z.real), at(z.imaginary)) for k, z in own.items()} for own in row]
                for row in scheme.matrix
            ]
        levels = [[k[scheme.along] for own in row for k in own] or [0] for row in scheme.matrix]
        self._lowest = list(map(min, levels))
        self._count = 1 + sum(max(own) - min(own) for own in levels)

    def _turn(self, wave: arb) -> acb:
        return acb(0, wave).exp()

    def _entries(self, waves: Waves) -> list[acb_poly]:
        along, across, count = self.scheme.along, self.scheme.across, self._count
        turns = list(map(self._turn, waves))
        entries = []
        for row, lowest in zip(self._matrix, self._lowest, strict=True):
            for own in row:
                terms = [acb(0)] * count
                for k, value in own.items():
                    for axis, turn in zip(across, turns, strict=True):
                        value *= turn ** k[axis]
                    terms[k[along] - lowest] += value
                entries.append(acb_poly(terms))
        return entries

    def _polynomial(self, waves: Waves) -> acb_poly:
        entries, size, count = self._entries(waves), len(self._matrix), self._count
        if size == 1:
            return entries[0]
        nodes = [(acb(2 * j) / count).exp_pi_i() for j in range(count)]
        values = [acb_mat(size, size, [entry(g) for entry in entries]).det() for g in nodes]
        return acb_poly.interpolate(nodes, values)

    def factors(self, waves: Waves) -> list[acb]:
        """Approximate ones, the largest first."""
        with ctx.workprec(self._bits):
            return _approximate_roots(self._polynomial(waves))

    def enclosures(self, waves: Waves) -> list[acb]:
        """A ball about each approximate factor that holds a true one. Raises NoValue."""
        with ctx.workprec(self._bits):
            polynomial = self._polynomial(waves)
            centres = [(z + 2.0**-90).mid() for z in _approximate_roots(polynomial)]
            balls = [_ball(centre, _radius(polynomial, centre)) for centre in centres]
        if not all(ball.is_finite() for ball in balls):
            raise NoValue
        return balls

    def growth(self, waves: Waves) -> Growth | None:
        with ctx.workprec(self._bits):
            polynomial = self._polynomial(waves)
            for root in _approximate_roots(polynomial)[:1]:
                if abs(root) > 1:
                    # A little aside, since p' is 0 at a multiple root.
                    centre = (root * (1 + (abs(root) - 1) / 2**80)).mid()
                    radius = _radius(polynomial, centre)
                    if abs(centre) - radius > 1:
                        return Growth(self.values, waves, _ball(centre, radius))
        return None

    def growth_near(self, waves: Waves) -> Growth | None:
        """Growth at these waves or near them, as a factor is infinite where its divisor is 0."""
        with ctx.workprec(self._bits):
            beside = [
                [k + arb(3 + i) ** -digits for i, k in enumerate(waves)] for digits in (10, 40)
            ]
        return next(filter(None, map(self.growth, [waves, *beside])), None)

    def multiple_roots(self, waves: Waves) -> list[Multiple]:
        found = []
        with ctx.workprec(self._bits):
            polynomial, entries = self._polynomial(waves), self._entries(waves)
            roots = _approximate_roots(polynomial)
            while roots:
                roots = sorted(roots, key=partial(_distance, roots[0]))
                mean, count = _cluster(polynomial, roots)
                roots = roots[count:]
                if count > 1:
                    found.append(Multiple(mean, max(count - self._nullity(entries, mean), 0)))
        return found

    def _nullity(self, entries: Sequence[acb_poly], root: acb) -> int:
        """The kernel's dimension by full pivoting, each row scaled by its largest coefficient."""
        size, rows = len(self._matrix), []
        for i, row in enumerate(self._matrix):
            scale = max((abs(z).mid() for own in row for z in own.values()), default=arb(1))
            rows.append([(own(root) / scale).mid() for own in entries[i * size : (i + 1) * size]])
        while rows:
            places = product(range(len(rows)), repeat=2)
            i, j = max(places, key=lambda at: abs(rows[at[0]][at[1]]).mid())
            if not abs(rows[i][j]) > _NEGLIGIBLE:
                break
            top = rows.pop(i)
            rows = [
                [(z - row[j] / top[j] * top[k]).mid() for k, z in enumerate(row) if k != j]
                for row in rows
            ]
        return len(rows)


def _distance(first: acb, second: acb) -> arb:
    return abs(first - second).mid()


def _cluster(polynomial: acb_poly, roots: Sequence[acb]) -> tuple[acb, int]:
    """The first root and its multiplicity. The others come by their distance from it.

    Computed roots scatter widely about a multiple one, but their mean is accurate.
    """
    size = max(abs(c).mid() for c in polynomial.coeffs())
    for count in range(sum(_distance(roots[0], z) < _SCATTER for z in roots), 1, -1):
        mean = (sum(roots[:count], acb(0)) / count).mid()
        derivatives = accumulate(range(count - 1), lambda p, _: p.derivative(), initial=polynomial)
        if not any(abs(p(mean)) > size * _NEGLIGIBLE for p in derivatives):
            return mean, count
    return roots[0], 1


def _radius(polynomial: acb_poly, centre: acb) -> arb:
    slope = polynomial.derivative()(centre)
    return (polynomial.degree() * abs(polynomial(centre) / slope)).upper()


def _ball(centre: acb, radius: arb) -> acb:
    return centre + acb(arb(0, radius), arb(0, radius))


def is_on_circle(root: acb) -> bool:
    with ctx.workprec(BITS):
        return abs(abs(root) - 1) < _NEGLIGIBLE


def _approximate_roots(polynomial: acb_poly) -> list[acb]:
    own = polynomial.coeffs()
    while own and own[-1].contains(0):
        own.pop()
    degree = len(own) - 1
    if degree < 1:
        return []
    rows = [[acb(int(j == i + 1)) for j in range(degree)] for i in range(degree - 1)]
    companion = acb_mat([*rows, [(-c / own[-1]).mid() for c in own[:-1]]])
    roots = [z.mid() for z in companion.eig(algorithm="approx")]
    return sorted(roots, key=lambda z: -abs(z).mid())


def wave_grid(dimension: int) -> list[tuple[Fraction, ...]]:
    """Wave numbers in units of pi: fine on the diagonal and the axes of a plane, coarse between."""
    fine = [Fraction(k, 12) for k in (0, 12, 6, -6, 8, -8, 4, -4, 10, 2, -2, 1, -1)]
    diagonal = [(k,) * dimension for k in fine]
    if dimension > 2:
        return [*diagonal, *product(fine[:2], repeat=dimension)]
    axes = (tuple(k * (i == j) for j in range(dimension)) for i in range(dimension) for k in fine)
    return list(dict.fromkeys([*diagonal, *product(fine[:4], repeat=dimension), *axes]))


def as_waves(multiples: Sequence[Fraction]) -> list[arb]:
    with ctx.workprec(BITS):
        return [arb.pi() * exact(k) for k in multiples]


def first_growth(scheme: Linearised, values: Values) -> Growth | None:
    """The first mode on the grid of wave numbers that certainly grows."""
    try:
        modes = Modes(scheme, values)
    except NoValue:
        return None
    found = (modes.growth(as_waves(own)) for own in wave_grid(len(scheme.across)))
    return next((growth for growth in found if growth), None)


def nearby(values: Values) -> Iterator[Values]:
    """The point and some beside it, as the first coefficient may be 0 there for every mode."""
    yield values
    for size in (exact(Fraction(sign, 10**digits)) for digits in (6, 24) for sign in (1, -1)):
        with ctx.workprec(BITS):
            moved = {z: v + size / 7**i for i, (z, v) in enumerate(values.items())}
        yield moved


def claimed_points(scheme: Linearised, seed: int) -> Iterator[Values]:
    """Drawn where the assumptions and `when` certainly hold, and moved up to the edge of that."""
    conditions: list[Condition] = [*scheme.assumed, *scheme.when]
    symbols = leaves_of([*scheme.coefficients, *(c.expr for c in conditions)])
    random = Random(f"{seed}/stability")
    inside: list[Values] = []
    outside: list[Values] = []

    def holds(values: Values) -> bool:
        return all(map(evaluator(values).holds, conditions))

    for _ in range(_DRAWS):
        values = {z: exact(_draw(random, isinstance(z, Index))) for z in symbols}
        if holds(values):
            inside.append(values)
        elif all(map(evaluator(values).holds, scheme.assumed)):
            outside.append(values)
        if len(inside) >= _POINTS and (len(outside) >= _POINTS or not scheme.when):
            break
    for i, near in enumerate(inside[:_POINTS]):
        far = outside[i] if i < len(outside) else None
        for _ in range(_HALVINGS) if far else ():
            assert far
            middle = {
                z: near[z] if isinstance(z, Index) else (near[z] + far[z]) / 2 for z in symbols
            }
            near, far = (middle, far) if holds(middle) else (near, middle)
        yield near


def _draw(random: Random, is_whole: bool) -> Fraction:
    if is_whole:
        return Fraction(random.randint(-4, 8))
    size = Fraction(exp(random.uniform(-log(16), log(16)))).limit_denominator(64)
    return size if random.random() < 0.8 else -size
