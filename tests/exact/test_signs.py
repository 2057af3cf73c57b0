"""What conditions tell about signs, held against every point of a small grid."""

from itertools import combinations, product

import pytest

from verifier.errors import Contradiction
from verifier.exact.field import Field
from verifier.exact.ring import Kind
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition
from verifier.expressions.functions import ABS
from verifier.expressions.tree import HALF, number, parameter
from verifier.numeric.balls import Evaluator, exact

a, b, c = map(parameter, "abc")
PRODUCTS = [a, -a, b, a * b, -b * c, a * c, a**2 * b, ABS(a) * c, a * b * c, a - b]
CONDITIONS = [Condition(e, r) for e in PRODUCTS for r in (POSITIVE, NOT_NEGATIVE)]
CONDITIONS += [Condition(a, NONZERO), Condition(b, NONZERO)]
GRID = [
    Evaluator(64, dict(zip((a, b, c), map(exact, values), strict=True)).get, {}, None)
    for values in product((-2, -1, 0, 1), repeat=3)
]


def _is_own_modulus(field, expr):
    return field.is_zero(ABS(expr) - expr)


def test_nothing_is_concluded_that_a_point_contradicts():
    concluded = 0
    for given in combinations(CONDITIONS, 3):
        points = [at for at in GRID if all(map(at.holds, given))]
        try:
            field = Field(given)
        except Contradiction:
            assert not points, given
            continue
        for expr in (a, -b, c, -c, a * c, -a * c, b * c):
            if _is_own_modulus(field, expr):
                concluded += 1
                assert all(at(expr) >= 0 for at in points), (given, expr)
            if field.signs.is_nonzero(field.value(expr).top):
                assert all(at(expr) != 0 for at in points), (given, expr)
    assert concluded > 1000


@pytest.mark.parametrize("order", [1, -1])
def test_a_weak_product_gives_a_sign_once_the_other_factor_is_positive(order):
    field = Field([Condition(a * b, NOT_NEGATIVE), Condition(a, POSITIVE)][::order])
    assert _is_own_modulus(field, b)
    assert not field.implies(Condition(b, POSITIVE))


def test_opposite_strict_signs_contradict_each_other():
    with pytest.raises(Contradiction):
        Field([Condition(e, POSITIVE) for e in (a * b, b * c, -a * c)])


@pytest.mark.parametrize("exponent", [HALF, number(333) / 1000, number(3333) / 10000])
def test_a_root_may_vanish_just_where_its_radicand_may(exponent):
    for relation in (POSITIVE, NOT_NEGATIVE):
        field = Field([Condition(a, relation)])
        assert field.implies(Condition(a**exponent, POSITIVE)) == (relation == POSITIVE)


def test_a_copy_learns_on_its_own():
    field = Field()
    twin = field.copy()
    twin.assume([Condition(a, POSITIVE)])
    assert _is_own_modulus(twin, a)
    assert not _is_own_modulus(field, a)


def test_factors_with_large_coefficients():
    ring = Field().ring
    x, y = (ring.generator(ring.new(Kind.SYMBOL)).top for _ in range(2))
    factors = [10**30 * x + y, 10**31 * x + 7 * y, 10**30 * x - 3]
    content, found = ring.factor(-6 * factors[0] * factors[1] * factors[2] ** 2)
    product = content * ring.one.top
    for factor, k in found:
        product *= factor**k
    assert len(found) == 3 and product == -6 * factors[0] * factors[1] * factors[2] ** 2


def test_a_sign_that_becomes_evident_is_replaced():
    w = parameter("w")
    field = Field([Condition(4 - w**2, NOT_NEGATIVE), Condition(w, POSITIVE)])
    assert field.is_zero(((4 - w**2) ** HALF) ** 2 - (4 - w**2))
