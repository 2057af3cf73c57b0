"""Which exponents a negative number may be raised to."""

import pytest

from verifier.errors import Undecided
from verifier.expressions.conditions import is_integer_valued
from verifier.expressions.tree import index

m, n = index("m"), index("n")


@pytest.mark.parametrize("expr", [n**7, n**100_000 * m, (n**13 - n) / 13, m * n * (m + n) / 2])
def test_a_polynomial_of_any_degree_can_be_whole(expr):
    assert is_integer_valued(expr)


@pytest.mark.parametrize("expr", [n / 2, (n**9 - n) / 9, m * n / 2, 1 / n])
def test_one_fractional_value_is_enough(expr):
    assert not is_integer_valued(expr)


def test_a_degree_past_the_bound_is_undecided():
    with pytest.raises(Undecided):
        is_integer_valued((n**100_000 + n) / 2)
