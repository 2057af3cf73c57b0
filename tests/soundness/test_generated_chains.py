"""Generated chains u_t = F, held against SymPy and NumPy, and against other spellings."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest
import sympy
from answers import agree, answer
from helpers import decide, make
from recheck import recheck
from spellings import respelled
from symbolic import Symbolic

CHAIN = {"indices": ["n"], "continuous": ["t"], "dependent": ["u"]}
VALUES = ("u[n-1]", "u", "u[n+1]")
SYMBOLS = {
    "u[n+1] - 2*u + u[n-1]": lambda k: 2 * np.cos(k) - 2,
    "u[n+1] - u[n-1]": lambda k: 2j * np.sin(k),
    "u - u[n-1]": lambda k: 1 - np.exp(-1j * k),
    "u": np.ones_like,
}


def _polynomial(random, terms=2):
    monomials = ("*".join(random.choices(VALUES, k=random.randint(1, 2))) for _ in range(terms))
    return " + ".join(f"({random.choice((-2, -1, 1, 3))})*{own}" for own in monomials)


def _generated(random):
    """Tables with claims of each new kind, and whether each claim is true."""
    flux = _polynomial(random)
    right = random.choice([flux, f"({flux})[n+1] - ({flux})", f"u*(({flux})[n+1] - ({flux}))"])
    tables = CHAIN | {"scheme": {"E": f"u_t = {right}"}}
    slip = f" + {_polynomial(random, 1)}"
    fields = [f"({right})*d_u", "t*d_t - u*d_u", "(-1)^n*d_t", "u_tt*d_u", f"({right}{slip})*d_u"]
    tables["generators"] = dict(zip("VW", random.sample(fields, 2), strict=True))
    case = Symbolic(tables)
    first, second = (case.evolutionary(case.field(name)) for name in "VW")
    bracket = case.on_solutions(case.bracket(first, second)["u"])
    second_rate = case.on_solutions(case.read("u_tt"))
    tables["generators"]["U"] = f"({bracket}{random.choice(['', slip])})*d_u"
    tables["commutators"] = {"C": "[V, W] = U"}
    tables["consequences"] = {"Q": f"u_tt = {second_rate}{random.choice(['', slip])}"}
    tables["conserved"] = {"N": random.choice(["u", "ln(u^2)", "u*u[n+1]", "u_t"])}
    change = case.on_solutions(case.rate(case.read(tables["conserved"]["N"]), "t"))
    goals = {
        "generator/V": case.prolonged(first, case.equations["E"]),
        "commutator/C": case.relation("[V, W] = U")["u"],
        "consequence/Q": case.read(tables["consequences"]["Q"]),
        "conserved/N": case.euler(change, "u", ()),
    }
    return tables, {k: sympy.expand(case.on_solutions(goal)) == 0 for k, goal in goals.items()}


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(120 if metafunc.config.getoption("long") else 5))


def test_verdicts_agree_with_sympy_and_with_other_spellings(seed):
    random = Random(seed)
    tables, truths = _generated(random)
    case, spelling = make(**tables), respelled(tables, random)
    for claim, is_true in truths.items():
        result = decide(case, claim)
        is_source = "each point gains" in result.reason
        assert result.verdict == ("proved" if is_true else "refuted") or is_source, (claim, tables)
        if result.witness:
            recheck(tables, None, {**result.to_json(), "id": claim})
        if spelling.keeps(claim):
            other = answer(make(**spelling.tables), claim)
            assert agree(answer(case, claim), other, spelling) is not False, (claim, spelling)


def test_stability_agrees_with_numpy(seed):
    random, waves = Random(seed), np.linspace(-np.pi, np.pi, 241)
    terms = [
        (random.choice((-1, 1, 2)), random.randint(0, 1), random.choice(list(SYMBOLS)), rate)
        for rate in random.choices((0, 0, 1), k=random.randint(1, 3))
    ]
    order = 1 + any(rate for *_, rate in terms)
    right = " + ".join(
        f"({w})*r^{p}*" + (f"diff({own}, t)" if rate else f"({own})") for w, p, own, rate in terms
    )
    low, high = sorted(random.sample(range(-3, 4), 2))
    case = make(
        f"u_{'t' * order} = {right}", **CHAIN, parameters=["r"],
        stability={"when": [f"{low} <= r <= {high}"]},
    )  # fmt: skip

    def growths(r, k):
        rows = np.zeros((order + 1, len(k)), complex)
        rows[0] = 1
        for weight, power, own, rate in terms:
            rows[order - rate] -= weight * r**power * SYMBOLS[own](k)
        return [root.real for column in rows.T for root in np.roots(column)]

    result = decide(case, "stability")
    if result.verdict == "refuted":
        point = result.witness.point
        r, k = float(Fraction(point.get("r", low))), np.array([float(point["k"])])
        assert low <= r <= high
        assert float(result.witness.residual) > 0 and pytest.approx(
            float(result.witness.residual)
        ) in growths(r, k)
    else:
        assert result.verdict == "proved", (right, result)
        assert all(max(growths(r, waves)) < 1e-6 for r in np.linspace(low, high, 5))


def test_a_forged_witness_fails_the_recheck():
    tables = CHAIN | {"scheme": {"E": "u_t = u*u[n+1]"}, "consequences": {"Q": "u_tt = u"}}
    claim = {**decide(make(**tables), "consequence/Q").to_json(), "id": "consequence/Q"}
    recheck(tables, None, claim)
    claim["witness"]["point"]["u_t[n+1]"] = "77"
    with pytest.raises(AssertionError):
        recheck(tables, None, claim)
