"""Verdicts that are known beforehand, and changes that cannot alter a verdict."""

import re

import mpmath
import pytest
from helpers import decide, make
from hypothesis import given
from hypothesis import strategies as st
from plain import OnSolution, Plain, read_tables

import verifier
from verifier.loading.cases import load_case
from verifier.parsing import catalogue

INVARIANTS = {"heat": 8, "burgers": 9, "potential-burgers": 8, "kdv": 18}
SCHEMES = [
    "heat/printed-32",
    "heat/standard-explicit",
    "burgers/printed-61",
    "burgers/moving-explicit",
    "kdv/standard-implicit",
]
FACTORS = [
    "3/7",
    "-1e-40",
    "1 + x^2",
    "exp(t*x)",
    "tau",
    "1/hp",
    "2 + sin(x)",
    "sqrt(hp)",
    "(-1)^n",
]


def _functions_of(names):
    return st.recursive(
        st.sampled_from(names) | st.sampled_from(["2", "1/3"]),
        lambda inner: (
            st.builds("({}){}({})".format, inner, st.sampled_from("+-*"), inner)
            | st.builds(
                str.format,
                st.sampled_from(
                    [
                        "sin({})",
                        "atan({})",
                        "1/(1 + ({})^2)",
                        "sqrt(1 + ({})^2)",
                        "f({})",
                        "tanh({})",
                    ]
                ),
                inner,
            )
        ),
        max_leaves=4,
    )


@pytest.mark.parametrize("name", INVARIANTS)
@given(data=st.data())
def test_a_random_function_of_invariants_is_proved(name, data):
    solved, *others = data.draw(st.permutations([f"I{k}" for k in range(1, INVARIANTS[name] + 1)]))
    function = data.draw(_functions_of(others))
    case = make(
        [f"{solved} = 1 + 1/(1 + ({function})^2)", "Tp = 0"], include=[name], functions=["f"]
    )
    generator = data.draw(st.sampled_from(list(case.generators)))
    assert decide(case, f"generator/{generator}").verdict == "proved"


def _tables(name):
    return {
        key: value
        for key, value in load_case(name).written.items()
        if key not in ("expect", "equivalences")
    }


def _agrees(name, tables, data):
    original = load_case(name)
    claim = data.draw(
        st.sampled_from([c for c in original.claims if c.startswith(("generator/", "solution/"))])
    )
    return decide(make(**tables), claim).verdict == (
        "refuted" if claim in original.expected_false else "proved"
    )


@given(st.sampled_from(SCHEMES), st.data())
def test_a_verdict_survives_factors_shifts_and_reordering(name, data):
    tables, scheme = _tables(name), {}
    for label in data.draw(st.permutations(list(tables["scheme"]))):
        left, right = tables["scheme"][label].split("=")
        tables["define"] = tables["define"] | {f"{label}_": f"({left}) - ({right})"}
        shift = data.draw(st.sampled_from(["m,n", "m,n+1", "m-1,n"])) if label == "E1" else "m,n"
        scheme[label] = f"({data.draw(st.sampled_from(FACTORS))})*{label}_[{shift}] = 0"
    assert _agrees(name, tables | {"scheme": scheme}, data)


@given(
    st.sampled_from(SCHEMES),
    st.permutations(["E", "I", "S", "N", "zeta", "lambda", "τ", "A"]),
    st.data(),
)
def test_a_verdict_survives_renaming(name, fresh, data):
    names = dict(zip(["x", "t", "u", "v", "m", "n"], fresh, strict=False))

    def renamed(value):
        if isinstance(value, dict):
            return {renamed(key): renamed(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(renamed, value))
        return (
            re.sub(r"\b[xtuvmn]\b", lambda found: names[found.group()], value)
            if isinstance(value, str)
            else value
        )

    tables = {key: value for key, value in _tables(name).items() if key not in ("pde", "limit")}
    assert _agrees(name, renamed(tables), data)


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize(
    ("old", "independent"),
    [
        ({"VALUE": "2*w + x^2"}, ["x", "t"]),
        ({"VALUE": "w*exp(x)", "t": "exp(s)"}, ["x", "s"]),
        ({"VALUE": "1/w", "x": "y + t^2"}, ["y", "t"]),
    ],
)
def test_verdicts_survive_a_change_of_point_variables(name, old, independent):
    (value,) = load_case(name).space.dependent
    old = {key.replace("VALUE", value): formula for key, formula in old.items()}
    carried = verifier.load(name).in_variables(old, independent=independent, dependent=["w"])
    verifier.assert_holds(carried.check("generator/*", "solution/*", "pde/*"), proved=True)


@pytest.mark.parametrize(
    ("name", "solution"),
    [
        ("heat/explicit", {"x": "(1 + H*n)*(1 + t^2)", "u": "exp(x + t) + x"}),
        ("burgers/implicit", {"x": "(1 + H*n)*(1 + t^2)", "v": "-2*tanh(x)"}),
        ("kdv/explicit", {"x": "(1 + H*n)*(1 + t^2)", "u": "12*sech(x + 4*t)^2"}),
        ("diffusion/compact", {"x": "1 + H*n", "u": "exp(x + t)"}),
        ("hopf/lax-wendroff", {"x": "1 + H*n", "u": "sqrt(x + t^2/4) - t/2"}),
    ],
)
def test_the_orders_are_those_that_mpmath_observes(name, solution):
    plain = Plain(read_tables(catalogue.find_file(name)))
    per_step = name == "hopf/lax-wendroff"

    def error(time_step, space_step):
        v = OnSolution(
            plain, solution | {"t": "1/3 + K*m"}, {"K": time_step, "H": space_step, "m": 0, "n": 0}
        )
        return abs(plain.value(plain.tables["scheme"]["E1"], v)) / time_step**per_step

    with mpmath.workdps(400):
        small, tiny = mpmath.mpf("1e-8"), mpmath.mpf("1e-60")
        ratios = (
            error(2 * small, tiny) / error(small, tiny),
            error(tiny, 2 * small) / error(tiny, small),
        )
        observed = [round(float(mpmath.log(ratio, 2)), 3) for ratio in ratios]
    assert observed == list(decide(load_case(name), "limit").details["order"].values())
