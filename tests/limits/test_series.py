"""Laurent series, against known expansions."""

import pytest
from helpers import make

from verifier.errors import Fractional, Singular
from verifier.exact.field import Field
from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.tree import parameter
from verifier.limits.laurent_series import Expansion
from verifier.parsing.declarations import scope_of
from verifier.parsing.formulas import parse_expression

CASE = make(parameters=["h", "a"])


def read(formula):
    return parse_expression(formula, scope_of(CASE))


def expansion():
    field = Field([Condition(parameter("h"), POSITIVE)])
    return Expansion.in_symbol(field, CASE.space, parameter("h"), 10)


@pytest.mark.parametrize(
    ("formula", "first", "terms"),
    [
        ("1/(1 - a*h)", 0, ["1", "a", "a^2"]),
        ("1/sin(h)", -1, ["1", "0", "1/6", "0", "7/360"]),
        ("sqrt(4 + h)", 0, ["2", "1/4", "-1/64"]),
        ("log(1 + h) - h", 2, ["-1/2", "1/3"]),
        ("abs(h^3 - h^2)", 2, ["1", "-1", "0"]),
        ("(1 + h)^(1/h)", 0, ["exp(1)", "-exp(1)/2", "11*exp(1)/24"]),
        ("atan(a + h)", 0, ["atan(a)", "1/(1 + a^2)"]),
    ],
)
def test_the_first_terms(formula, first, terms):
    expand = expansion()
    series = expand(read(formula))
    assert series.valuation(10) == first
    for k, term in enumerate(terms, first):
        assert (series[k] - expand.field.value(read(term))).is_zero


@pytest.mark.parametrize(
    "formula", ["exp(1/h)", "h^a", "exp(a*log(h))", "(h - 1)^(1/h)", "a^(1/h)"]
)
def test_what_has_no_series_is_refused(formula):
    with pytest.raises(Singular):
        expansion()(read(formula))


def test_a_root_of_the_small_symbol_asks_for_a_finer_one():
    with pytest.raises(Fractional, match="3"):
        expansion()(read("(h + h^2)^(1/3)"))


@pytest.mark.parametrize("formula", ["1/(a + h)", "abs(a + h)", "sqrt(a + h)", "log(a + h)"])
def test_each_pivot_is_recorded(formula):
    expand = expansion()
    expand(read(formula))
    assert list(map(expand.field.write.expanded, expand.pivots)) == [parameter("a")]
