"""Every engine is asked for every function of the table, and held against mpmath."""

import pickle
from fractions import Fraction

import mpmath
import pytest
import sympy
from helpers import STEP, decide, make

from verifier.errors import NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import POSITIVE, Condition, domain
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import FACTS, SPELLINGS, Facts, Smoothness
from verifier.expressions.latex import latex
from verifier.expressions.printing import text
from verifier.expressions.sympy_bridge import Bridge
from verifier.expressions.tree import Function, number, parameter
from verifier.limits.laurent_series import Expansion
from verifier.numeric.balls import Evaluator, exact, satisfies
from verifier.numeric.mpmath_values import Columns, from_fraction
from verifier.parsing.declarations import scope_of
from verifier.parsing.formulas import parse_expression

z, h = parameter("z"), parameter("h")
CASE = make(parameters=["z", "h"])
POINTS = [Fraction(3, 7), Fraction(-5, 4), Fraction(9, 4)]
OWN = {
    "abs": abs,
    "jump": lambda z: int(z > 0),
    "max": lambda z: max(z, 1 - z),
    "min": lambda z: min(z, 1 - z),
}
every_function = pytest.mark.parametrize("function", FACTS, ids=lambda function: function.name)


def ball(expr, at):
    return Evaluator(200, lambda leaf: exact(at), {}, None)(expr)


def inside(expr):
    return [at for at in POINTS if all(satisfies(ball(e, at), r) for e, r in domain([expr]))]


def reference(name, at, order=0):
    function = OWN.get(name) or getattr(mpmath, name)
    return pytest.approx(float(mpmath.diff(function, float(at), order)), rel=1e-9, abs=1e-12)


@every_function
def test_arb_mpmath_and_exact_algebra_give_its_value(function):
    field = Field(domain([function(z)]))
    for at in inside(function(z)):
        wanted = reference(function.name, at)
        assert float(ball(function(z), at)) == wanted
        assert float(ball(field.simplified(function(z)), at)) == wanted
        (value,) = Columns(100, lambda leaf, at=at: [from_fraction(at, 100)])(function(z))
        assert mpmath.libmp.to_float(value) == wanted


@every_function
def test_its_derivative_and_its_series_are_right(function):
    field = Field([Condition(h, POSITIVE), *domain([function(z)])])
    series = Expansion.in_symbol(field, CASE.space, h, 5)(function(z + h))
    for at in inside(function(z)):
        assert float(ball(differentiate(function(z), z), at)) == reference(function.name, at, 1)
        second = 2 * field.write.expanded(series[2])
        assert float(ball(second, at)) == reference(function.name, at, 2)


@every_function
def test_its_domain_sign_and_rational_value_are_right(function):
    facts = FACTS[function]
    for at in POINTS:
        if at not in inside(function(z)):
            with pytest.raises(NoValue):
                ball(function(z), at)
        elif facts.sign:
            assert satisfies(ball(function(z), at), facts.sign)
    if facts.rational_at:
        at, value = facts.rational_at
        assert value == reference(function.name, at)
        assert Field().is_zero(function(number(at)) - value)


@every_function
def test_it_is_printed_read_and_handed_over(function):
    call = function(z + 1)
    assert pickle.loads(pickle.dumps(call)) is call
    assert "z" in latex(call)
    if FACTS[function].in_files:
        assert parse_expression(text(call), scope_of(CASE)) is call
        bridge = Bridge()
        assert bridge.from_sympy(bridge.to_sympy(function(z))) is function(z)


@pytest.mark.parametrize(
    "name", sorted(SPELLINGS.keys() - {f.name for f, own in FACTS.items() if own.in_files})
)
def test_a_function_that_is_written_in_others_has_its_value(name):
    at = Fraction(3, 7)
    args = [z] if SPELLINGS[name].arity == 1 else [z, 1 - z]
    assert float(ball(SPELLINGS[name].build(*args), at)) == reference(name, at)


@pytest.mark.parametrize(
    "engine",
    [
        lambda call: Field().value(call),
        lambda call: ball(call, Fraction(1, 2)),
        lambda call: Columns(53, lambda leaf: [from_fraction(1, 53)])(call),
        lambda call: Bridge().to_sympy(call),
    ],
)
def test_an_engine_without_a_rule_says_so(engine, monkeypatch):
    new = Function("airy")
    facts = Facts(derivative=lambda value, z: value, smoothness=Smoothness.ENTIRE, rational_at=None)
    monkeypatch.setitem(FACTS, new, facts)
    with pytest.raises(Undecided, match="has no rule for the function airy"):
        engine(new(z))


@pytest.mark.parametrize(
    ("identity", "verdict"),
    [
        ("erf(u) = cosh(u)", "refuted"),
        ("erf(u) + erfc(u) = 1", "proved"),
        ("erfc(-u) = 2 - erfc(u)", "proved"),
        ("erf(2*u) = 2*erf(u)", "refuted"),
        ("diff(erf(u), u) = 2*exp(-u^2)/sqrt(pi)", "proved"),
    ],
)
def test_identities_of_the_error_function(identity, verdict):
    assert decide(make(STEP, identities={"I": identity}), "identity/I").verdict == verdict


@pytest.mark.parametrize(("width", "verdict"), [("4*t", "proved"), ("2*t", "refuted")])
def test_the_error_function_solves_the_heat_equation(width, verdict):
    case = make(include=["heat"], generators={"Add": f"erf(x/sqrt({width}))*d_u"})
    assert decide(case, "pde/Add").verdict == verdict


def test_the_error_function_in_a_solution_and_a_limit():
    table = {"x": "n", "u": "erf(n/3)"}
    case = make([STEP, "u[n+1] - u = erfc(x/3) - erfc(x[n+1]/3)"], solutions={"S": table})
    assert decide(case, "solution/S").verdict == "proved"
    case = make("u[n+1] - u = erf(x[n+1]) - erf(x)", pde="u_x = 2*exp(-x^2)/sqrt(pi)")
    assert decide(case, "limit").verdict == "proved"
    assert Bridge().to_sympy(SPELLINGS["erfc"].build(z)) == sympy.erfc(sympy.Symbol("z"))
