"""The expression parser: what it reads, what it refuses, and that printing undoes it."""

import pytest
from helpers import make
from hypothesis import given, settings
from hypothesis import strategies as st

from verifier.errors import FormulaError
from verifier.expressions.printing import text
from verifier.parsing.declarations import scope_of
from verifier.parsing.formulas import parse_conditions, parse_equation, parse_expression
from verifier.parsing.objects import parse_operator

SCOPE = scope_of(make(include=["heat"], parameters=["a", "nu", "E", "lambda"], functions=["f"]))


def parse(formula):
    return parse_expression(formula, SCOPE)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("x − 2×t", "x - 2*t"),
        ("x² + t⁻¹", "x^2 + 1/t"),
        ("u[ m + 1 , n ]", "u[m+1,n]"),
        ("u[1+m,n-0]", "u[m+1,n]"),
        ("ν*τ*λ", "nu*tau*lambda"),
        ("Exp[x]*Sqrt[t]", "exp(x)*sqrt(t)"),
        ("x\u00a0+\u00a0t", "x + t"),
        ("0.1 + 1e-3", "101/1000"),
        ("x**2", "x^2"),
        ("-x^2", "-(x^2)"),
        ("2^3^2", "512"),
        ("ln(x)", "log(x)"),
        ("hp[m+1,n-1]", "x[m+1,n] - x[m+1,n-1]"),
        ("diff(f(x), x, 2)", "f''(x)"),
    ],
)
def test_a_formula_as_typed_is_the_clean_one(typed, clean):
    assert parse(typed) is parse(clean)


def test_equations_and_assumptions_as_typed():
    assert parse_equation("u == x", SCOPE) == parse_equation("u = x", SCOPE)
    assert list(map(str, parse_conditions("0 < a <= 1", SCOPE))) == ["a > 0", "1 - a >= 0"]


@pytest.mark.parametrize(
    "typed",
    ["2*t*d_x - x*u*d_u", "2*t ∂_x − x*u ∂_u", "2*t*d/dx - x*u*D[u]", "2*t*∂/∂x - x*u*partial_u"],
)
def test_a_generator_may_be_one_operator(typed):
    assert {name: text(speed.real) for name, speed in parse_operator(typed, SCOPE).items()} == {
        "x": "2*t",
        "u": "-x*u",
    }


@pytest.mark.parametrize(
    ("formula", "cure", "position"),
    [
        ("2hp", "2*hp", 1),
        ("0,5*x", "decimal comma", 1),
        ("“x”", "curly quote", 0),
        (r"\frac{x}{t}", "LaTeX", 0),
        ("u[m,2*n]", "plus or minus a whole number", 4),
        ("u[n,m]", "in the order [m,n]", 2),
        ("u[m]", "declares [m,n]", 1),
        ("sigam", "did you mean 'sigma'", 0),
        ("e^x", "exp(...)", 0),
        ("x(t + 1)", "not a function", 1),
        ("u_x", "belongs in [pde]", 0),
        ("__import__('os')", "not declared", 0),
        ("(x + 1", "closing )", 6),
        ("x/0", "division by zero", 1),
        ("9^9^9^9", "limit", 3),
        ("(" * 10_000 + "x", "limit", 100),
        ("u[m,n+1000000]", "limit", 4),
        ("1e999999999", "limit", 0),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_ambiguous_or_vast_is_refused_with_its_place_and_cure(formula, cure, position):
    with pytest.raises(FormulaError) as refusal:
        parse(formula)
    assert cure in refusal.value.cause
    assert refusal.value.position == position


PIECES = [
    "x",
    "u",
    "u[m+1,n]",
    "tau",
    "f",
    "a",
    "n",
    "pi",
    "exp",
    "sqrt",
    "diff",
    "0",
    "2",
    "9",
    ".",
    "e",
    *"+-*/^()[],'=< ²½√∂_",
]


@settings(max_examples=600)
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=14).map("".join))
def test_any_text_gives_an_expression_or_our_own_error(formula):
    for parser in (parse_equation, parse_conditions, parse_operator):
        try:
            assert parser(formula, SCOPE) is not None
        except FormulaError as error:
            assert error.cause


ATOMS = st.sampled_from(
    ["x", "u[m+1,n-1]", "a", "n", "pi", "1", "2", "0.25", "(-1)", "(-3/2)", "f'(t)"]
)
FORMULAS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/*/^"), inner)
        | st.builds(
            "{}({})".format, st.sampled_from(["exp", "sqrt", "abs", "-", "f", "log"]), inner
        )
    ),
    max_leaves=12,
)


@settings(max_examples=600)
@given(FORMULAS)
def test_printing_and_then_parsing_is_the_identity(formula):
    try:
        expr = parse(formula)
    except FormulaError:
        return
    assert parse(text(expr)) is expr
