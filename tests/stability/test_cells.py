from fractions import Fraction
from itertools import product

import pytest
from flint import fmpq, fmpq_mpoly_ctx
from hypothesis import given
from hypothesis import strategies as st

from verifier.errors import TooLarge
from verifier.stability.cylindrical_decomposition import Tower, simplest
from verifier.stability.radical_signs import Radical, at_point, sign, signed

RING = fmpq_mpoly_ctx.get(("v", 2), "lex")
x, y = RING.gens()
SMALL = st.integers(-3, 3)
CONICS = st.tuples(*[SMALL] * 6).map(
    lambda c: c[0] * x * x + c[1] * x * y + c[2] * y * y + c[3] * x + c[4] * y + c[5]
)


def patterns(polys, points):
    return {tuple(map(at_point(point), polys)) for point in points}


@given(st.lists(CONICS, min_size=1, max_size=3), st.booleans())
def test_every_pattern_of_signs_has_a_point(polys, positive):
    values = [fmpq(k, 3) for k in range(1 if positive else -9, 10)]
    seen = patterns(polys, ({0: a, 1: b} for a, b in product(values, repeat=2)))
    found = patterns(polys, Tower(polys, [0, 1], {0, 1} if positive else ()).points({}))
    assert {own for own in seen if all(own)} <= found


def test_a_thin_cell_is_found():
    polys = [x * x - 2, 10**30 * x * x - 2 * 10**30 - 1]
    assert (1, -1) in patterns(polys, Tower(polys, [0], ()).points({}))


def test_a_projection_that_would_not_end_is_refused():
    with pytest.raises(TooLarge):
        Tower([x**40 * y**3 + y**41 + 1, x**39 + y**37 * x - 7], [0, 1], ())


@given(st.fractions(-5, 5, max_denominator=30), st.fractions(0, 1, max_denominator=30).filter(bool))
def test_the_simplest_fraction_between(low, width):
    found = simplest(low, low + width)
    assert low < found < low + width
    smaller = (Fraction(p, q) for q in range(1, found.denominator) for p in range(-6 * q, 7 * q))
    assert not any(low < other < low + width for other in smaller)


@given(st.lists(SMALL, min_size=1, max_size=6), st.integers(0, 6), st.sampled_from([1, 2, -2]))
def test_the_sign_of_a_polynomial_in_a_root(coefficients, root, bottom):
    poly = sum((c * x**k for k, c in enumerate(coefficients)), 0 * x)
    formula = signed(poly, [Radical(0, y * bottom, RING.constant(bottom))])
    assert sign(formula, at_point({1: fmpq(root**2)})) == at_point({0: fmpq(root)})(poly)
